//! The rows of `cases.tsv`, and proof that the comparisons of ticks can fail.

use std::collections::BTreeMap;

use tstc_backend::Mode;
use tstc_frontend::syntax::ActionKind;
use tstc_frontend::{Program, Symbol};
use tstc_ir::{Expr, Instr};
use tstc_runtime::Status;
use tstc_testsuite::cases::{self, Case};
use tstc_testsuite::reference::{self, Input, Request};

use crate::native::{Accepted, expected_outputs, load, outputs, timed_run, without_ticks};

fn read(file: &str) -> String {
    std::fs::read_to_string(format!("{}/programs/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn accepted(file: &str) -> Accepted {
    Accepted::of(file, &read(file)).unwrap_or_else(|errors| panic!("{errors}"))
}

/// The request of a row, which without arguments runs the program's `exec`.
fn request(program: &Program, arguments: &str, input: &str) -> Request {
    let mut words = arguments.split_whitespace();
    let process = words.next().unwrap_or_else(|| program.execs[0].process.name.name.as_str());
    let decl = &program.process(Symbol::new(process)).unwrap().decl;
    let (mut values, mut until) = (BTreeMap::new(), None);
    while let Some(word) = words.next() {
        match (word, word.split_once('=')) {
            ("--timed", _) => {}
            ("--until", _) => until = Some(words.next().unwrap().parse().unwrap()),
            (_, None) => drop(values.insert(values.len(), word.parse().unwrap())),
            (_, Some((name, value))) => {
                let mut names = decl.parameters.indices.iter().map(|it| it.name.name.as_str());
                values.insert(names.position(|it| it == name).unwrap(), value.parse().unwrap());
            }
        }
    }
    let (arguments, input) = (values.into_values().collect(), Input::Text(input.to_owned()));
    Request { process: process.to_owned(), arguments, input, until, seed: 0 }
}

fn with_input(request: &Request, input: &str) -> tstc_runtime::Run {
    let mut run = timed_run(request, 1);
    run.input = Some(tstc_runtime::Input::Text(input.into()));
    run
}

#[test]
fn the_reference_gives_every_row_and_agrees_with_native_code() {
    let files = cases::by_file();
    assert!(files.len() > 20);
    for (file, rows) in files {
        let accepted = accepted(file);
        let builds = [Mode::Plain, Mode::Checked].map(|mode| load(accepted.lower(), mode));
        for Case { arguments, input, output: expected, .. } in &rows {
            let request = request(&accepted.program, arguments, input);
            let native = builds.iter().map(|it| outputs(it, with_input(&request, input)));
            let native: Vec<_> = native.collect();
            for seed in 0..4 {
                let transcript =
                    reference::run(&accepted.program, &Request { seed, ..request.clone() })
                        .unwrap_or_else(|violation| panic!("{file} {arguments}: {violation}"));
                let timed = &transcript.outputs[0];
                let shown = if arguments.contains("--timed") {
                    timed.clone()
                } else {
                    without_ticks(timed)
                };
                // An `exec` prints its name and its channel first.
                assert_eq!(Some(&*shown), expected.rsplit(" = ").next(), "{file} {arguments}");
                assert_eq!(
                    native,
                    vec![(expected_outputs(&transcript), None); 2],
                    "{file} {arguments}"
                );
            }
        }
    }
}

#[test]
fn a_checked_build_catches_one_delay_shifted_in_the_ir() {
    let accepted = accepted("explicit/bits.tst");
    let request = request(&accepted.program, "negneg", "b0 b1");
    let run = |ir| outputs(&load(ir, Mode::Checked), with_input(&request, "b0 b1"));
    assert_eq!(run(accepted.lower()).0[0], "b0@2 ; b1@3 ; $@4 ; close@5");

    for shifted in [0, 2] {
        let mut ir = accepted.lower();
        let neg = ir.processes.iter_mut().find(|process| process.name == "neg").unwrap();
        let mut instrs = neg.blocks.iter_mut().flat_map(|block| &mut block.instrs);
        let Some(Instr::Delay { ticks, .. }) = instrs.find(|it| matches!(it, Instr::Delay { .. }))
        else {
            panic!("`neg` pays for its `case`");
        };
        assert_eq!(std::mem::replace(ticks, Expr::Constant(shifted)), Expr::Constant(1));
        assert_eq!(run(ir).1.map(|fault| fault.status), Some(Status::MissedTiming));
    }
}

#[test]
fn the_reference_catches_one_tick_dropped_from_the_program() {
    let mut program = accepted("explicit/bits.tst").program;
    let request = request(&program, "negneg", "b0 b1");
    let neg = program.processes.iter_mut().find(|it| it.decl.name.name.as_str() == "neg").unwrap();
    let branch = neg.definition.as_mut().unwrap().body.ending.branches_mut().remove(0);
    assert!(matches!(branch.actions.remove(0).kind, ActionKind::Tick));
    let violation = reference::run(&program, &request).unwrap_err().to_string();
    assert!(violation.contains("of tick 0 is received at tick 1"), "{violation}");
}

#[test]
fn input_on_an_eventual_box_counts_on_the_program_to_ask_at_once() {
    let run = |pause: &str| {
        let source = format!(
            "#options --syntax=explicit
             decl ask : (y : <>[]?k. 1) |- (x : <>?k. 1)
             proc x <- ask y = when y ; {pause} now y ; {{k}} <- recv y ; now x ; send x {{k}} ; x <-> y"
        );
        let accepted = Accepted::of("ask.tst", &source).unwrap_or_else(|errors| panic!("{errors}"));
        let request = request(&accepted.program, "ask", "5@7");
        let native = outputs(&load(accepted.lower(), Mode::Checked), with_input(&request, "5@7"));
        (reference::run(&accepted.program, &request), native)
    };
    let (reference, native) = run("");
    assert_eq!(reference.unwrap().outputs[0], "{5}@7 ; close@7");
    assert_eq!((native.0[0].as_str(), native.1), ("{5}@7 ; close@7", None));

    let (reference, native) = run("delay ;");
    assert_eq!(reference.unwrap_err().to_string(), "`5` is due at tick 8");
    assert_eq!(native.1.map(|fault| fault.status), Some(Status::BadInput));
}
