//! A correct compiler misses no bound, so these tests damage the IR to see one reported.

use tstc_backend::{Accepted, Loaded, Mode};
use tstc_frontend::{Compilation, Settings, Source};
use tstc_ir::{Expr, Instr};

use super::{Experiment, Sweep};
use crate::report::Failure;

const SOURCE: &str = "#options --syntax=explicit
decl inner{n} : . |- (y : ({n}) 1)
proc y <- inner{n} = delay {n} ; close y

decl main{n} : . |{2}- (x : ({n+2}) +{ done : 1 })
proc x <- main{n} = y <- inner{n} ; delay {n} ; wait y ; work {2} ; delay {2} ; x.done ; close x
";

/// The report of `main n=3` and its exit code, after `damage` has seen each instruction of `process`.
fn time_damaged(process: &str, damage: fn(&mut Instr)) -> (String, u8) {
    let Compilation { sources, result, .. } = Compilation::of("late.tst", SOURCE);
    let program = result.expect("the source is well typed");
    let mut ir = tstc_frontend::lower(&program, &sources);
    let target = ir.processes.iter_mut().find(|it| it.name == process).expect("it is defined");
    target.blocks.iter_mut().flat_map(|block| &mut block.instrs).for_each(damage);
    tstc_ir::passes::optimise(&mut ir, Mode::Checked).expect("the damage is to ticks only");
    #[expect(deprecated, reason = "no source gives damaged IR")]
    let checked = Loaded::new(&ir, Mode::Checked).expect("it compiles");
    let accepted = Accepted::check(Source::new("late.tst", SOURCE), Settings::default());
    let ticks_as_work =
        Loaded::with_ticks_as_work(&accepted.expect("it is well typed"), &Default::default())
            .expect("it compiles");
    let experiment = Experiment {
        program: &program,
        checked: &checked,
        plain: &checked,
        ticks_as_work: &ticks_as_work,
        random: None,
        is_patient: false,
        flags: Vec::new(),
        every_message: false,
        repeat: 0,
        draws: true,
    };
    let sweep = Sweep::new(&program, "main", &["n=3".to_owned()]).expect("main exists");
    let results = experiment.run(&sweep).expect("it runs");
    let code = match results.status() {
        Ok(()) => 0,
        Err(Failure::Exit(code) | Failure::Message(code, _)) => code,
    };
    assert_eq!(results.html("late.tst").contains("verdict missed"), code != 0);
    assert_eq!(results.json().contains("\"held\": false"), code != 0);
    (results.text(), code)
}

fn set_constant_delay<const TICKS: i64>(instr: &mut Instr) {
    if let Instr::Delay { ticks: ticks @ Expr::Constant(_), .. } = instr {
        *ticks = Expr::Constant(TICKS);
    }
}

#[test]
fn undamaged_code_keeps_its_bound() {
    let (report, code) = time_damaged("main", set_constant_delay::<2>);
    assert!(report.ends_with("Every bound held: 2 messages on `x` in 1 run.\n"), "{report}");
    assert_eq!(code, 0);
}

#[test]
fn a_miscompiled_delay_is_reported() {
    let (report, code) = time_damaged("main", set_constant_delay::<3>);
    assert_eq!(
        report,
        "\
n  sends  bound  value  observed  needed  messages  processes  alive  work  potential  parallelism
3  done   n+2        5         6       0         3          2      2     2          2          0.9  MISSED

Termination is proved.
A bound was missed in 1 of 1 run: in `main n=3`, `done` came at tick 6, but the type says 5.
"
    );
    assert_eq!(code, 4);
}

#[test]
fn early_is_as_wrong_as_late() {
    let (report, code) = time_damaged("main", set_constant_delay::<1>);
    assert!(report.contains("`done` came at tick 4, but the type says 5"), "{report}");
    assert_eq!(code, 4);
}

#[test]
fn a_miss_between_processes_is_reported_though_the_result_is_on_time() {
    let (report, code) = time_damaged("inner", |instr| {
        if let Instr::Delay { ticks, .. } = instr {
            *ticks = Expr::Constant(1);
        }
    });
    assert!(report.contains("sent at tick 1, but its receiver expects it at tick 3"), "{report}");
    assert_eq!(code, 4);
}

#[test]
fn work_beyond_the_potential_is_reported() {
    let (report, code) = time_damaged("main", |instr| {
        if let Instr::Work { amount } = instr {
            *amount = Expr::Constant(3);
        }
    });
    assert!(report.contains("it did 3 work, but its potential is 2"), "{report}");
    assert_eq!(code, 4);
}
