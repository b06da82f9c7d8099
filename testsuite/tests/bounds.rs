//! `--terminate`, `--tight`, and what `tstc time` reports of termination and slack.

use crate::common::{Finished, Folder, programs};
use serde_json::{Value, json};

const SOURCE: &str = "\
decl idle : . |- (x : ({1000})1)
proc x <- idle = close x

decl ticks{n}{pad} : . |- (x : ({n+pad})1)
proc x <- ticks{n}{pad} = if {n = 0} then close x else tick ; x <- ticks{n-1}{pad}

decl join : . |- (x : ({12})1)
proc x <- join = a <- ticks{2}{7} ; b <- ticks{5}{4} ; wait a ; wait b ; tick ; close x

decl late_forward : . |- (x : ({9})1)
proc x <- late_forward = y <- ticks{1}{8} ; tick ; tick ; tick ; x <-> y

type beats = +{ beat : ({3})beats, end : 1 }
decl echo : (y : beats) |- (x : ({2})beats)
proc x <- echo y = case y ( beat => tick ; x.beat ; x <- echo y | end => wait y ; x.end ; close x )

decl stuck{n} : . |- (x : ({4})1)
proc x <- stuck{n} = delay {3} ; y <- spin{n} ; x <-> y
decl spin{n} : . |- (x : ()1)
proc x <- spin{n} = if {n = 0} then close x else x <- spin{n}

decl burn{n} : . |{3*n}- (x : ({n})1)
proc x <- burn{n} = if {n = 0} then close x else work {3} ; x <- burn{n-1}

type pairs = +{ pair : ?a:int. ?b. ?{b = abs(a)+5000}. ?c:bool. ?d:float. (?v. ?{v < 3}. 1) * pairs, end : 1 }
decl pass : (y : pairs) |- (x : pairs)
proc x <- pass y = x <-> y
";

fn tstc(arguments: &str, input: &str) -> Finished {
    let folder = Folder::new();
    folder.write("prog.tst", SOURCE);
    let (root, paper) = (env!("CARGO_MANIFEST_DIR"), programs().join("implicit"));
    let links = format!("ln -s '{root}/examples' . && ln -s '{}' paper", paper.display());
    folder.shell(&format!("{links} && tstc {arguments}"), input.as_bytes())
}

fn report(arguments: &str, input: &str) -> Value {
    let finished = tstc(&format!("time {arguments} --json"), input);
    assert_eq!((finished.code, finished.stderr.as_str()), (Some(0), ""), "{}", finished.stdout);
    serde_json::from_str(&finished.stdout).unwrap()
}

fn column(objects: &Value, field: &str) -> Value {
    objects.as_array().unwrap().iter().map(|object| object[field].clone()).collect()
}

fn numbers(run: &Value) -> Vec<u32> {
    let sent = run["sent"].as_array().unwrap().iter();
    sent.filter_map(|it| it["message"].as_str()?.trim_matches(['{', '}']).parse().ok()).collect()
}

#[test]
fn the_paper_and_the_examples_terminate() {
    tstc("check --terminate paper/*.tst examples/*.tst examples/bounds/*.tst", "").expect("");
}

#[test]
fn the_flag_asks_for_termination_of_the_root_file_and_what_it_calls() {
    let folder = Folder::new();
    folder.write("lib.tst", "decl never : . |- (x : 1)\nproc x <- never = x <- never\n");
    folder
        .write("apart.tst", "#include \"lib.tst\"\ndecl f : . |- (x : 1)\nproc x <- f = close x\n");
    folder.write(
        "calls.tst",
        "#include \"lib.tst\"\ndecl f : . |- (x : 1)\nproc x <- f = x <- never\n",
    );
    folder.shell("tstc check calls.tst && tstc check --terminate apart.tst", b"").expect("");
    for command in
        ["check calls.tst", "run calls.tst f", "build calls.tst -o f", "elaborate lib.tst"]
    {
        let refused = folder.shell(&format!("tstc {command} --terminate"), b"");
        assert_eq!(refused.code, Some(1), "{command}");
        assert!(refused.stderr.contains("`never` may call itself for ever"), "{}", refused.stderr);
    }
}

#[test]
fn tight_bounds_are_written_and_then_check() {
    let write = "infer --tight --write sum.tst && tstc check sum.tst && grep decl sum.tst";
    let expected = "4:25: 2*n-1\n4:36: 2*log(n)\ndecl sum{n | n > 0} : . |{2*n-1}- (x : ({2*log(n)}) ?total. 1)\n";
    tstc(
        &format!("check examples/bounds/sum.tst && cp examples/bounds/sum.tst . && tstc {write}"),
        "",
    )
    .expect(expected);
    let write = "infer --write mergesort.tst > /dev/null && tstc check mergesort.tst && grep 'decl sort' mergesort.tst";
    let expected = "decl sort{n} : (a : stack{n}) |{3*n*log(n)}- (x : ({3*n}) stack{n})\n";
    tstc(
        &format!("--version > /dev/null && cp examples/bounds/mergesort.tst . && tstc {write}"),
        "",
    )
    .expect(expected);
}

#[test]
fn needed_leaves_out_every_delay() {
    for (run, observed, needed) in
        [("idle", 1000, 0), ("ticks 3 4", 7, 3), ("join", 12, 6), ("late_forward", 9, 3)]
    {
        let first = &report(&format!("prog.tst {run} --repeat 0"), "")["runs"][0];
        assert_eq!([&first["observed"], &first["needed"]], [observed, needed], "{run}");
    }
    let tree = report("paper/tree.tst main h=0..3 --repeat 0", "");
    assert_eq!(column(&tree["runs"], "needed"), json!([1, 7, 12, 17]));
}

#[test]
fn nothing_is_needed_before_its_input_has_come() {
    let sent = &report("prog.tst echo --messages --repeat 0", "beat beat beat")["runs"][0]["sent"];
    assert_eq!(column(sent, "observed"), json!([2, 5, 8, 11, 11]));
    assert_eq!(column(sent, "needed"), json!([1, 4, 7, 9, 9]));
}

#[test]
fn time_says_whether_termination_is_proved() {
    for (run, is_reached, words) in [
        ("idle", true, "Termination is proved."),
        (
            "stuck 0",
            false,
            "Termination is not proved: `spin` may call itself for ever within one tick.",
        ),
    ] {
        assert_eq!(report(&format!("prog.tst {run} --repeat 0"), "")["reached"], is_reached);
        assert!(
            tstc(&format!("time prog.tst {run} --repeat 0"), "").stdout.contains(words),
            "{run}"
        );
    }
}

#[test]
fn a_run_that_is_stuck_in_a_tick_is_given_up() {
    let finished = tstc("time prog.tst stuck n=0..2 --repeat 0", "");
    assert_eq!(finished.code, Some(3));
    assert!(finished.stdout.contains("in 1 run."), "{}", finished.stdout);
    assert!(
        finished.stderr.contains("`stuck n=1`: the run seems stuck in tick 3"),
        "{}",
        finished.stderr
    );
}

#[test]
fn random_input_meets_the_types_and_follows_the_seed() {
    let sorted = |seed: u8| {
        let runs = &report(
            &format!("examples/sort.tst sort n=0..6 --random {seed} --messages --repeat 0"),
            "",
        )["runs"];
        assert_eq!(column(runs, "observed"), json!([0, 2, 4, 6, 8, 10, 12]));
        numbers(&runs[6])
    };
    let numbers = sorted(1);
    assert!(
        numbers.len() == 6 && numbers.is_sorted() && numbers == sorted(1) && numbers != sorted(2),
        "{numbers:?}"
    );
    for run in [
        "prog.tst pass",
        "examples/priority.tst new",
        "examples/uart.tst receive 2",
        "examples/pid.tst control 30 40 8",
        "examples/bounds/bitonic.tst sort 4 true",
        "examples/bounds/mergesort.tst sort 20",
        "examples/bounds/queue.tst new",
        "paper/counter.tst empty",
        "paper/queue.tst numbers",
    ] {
        let report = report(&format!("{run} --random 3 --repeat 0"), "");
        assert!(
            report["held"] == true && report["runs"][0]["message"].is_string(),
            "{run}: {report}"
        );
    }
}

#[test]
fn the_sorters_sort() {
    for (run, count) in [("bitonic.tst sort 4 true", 16), ("mergesort.tst sort 21", 21)] {
        let report = report(&format!("examples/bounds/{run} --random 5 --messages --repeat 0"), "");
        let numbers = numbers(&report["runs"][0]);
        assert!(
            numbers.len() == count && numbers.is_sorted() && numbers[0] < numbers[count - 1],
            "{numbers:?}"
        );
    }
}

#[test]
fn a_forecast_needs_a_sweep_over_its_index() {
    for (arguments, problem) in [
        ("burn 1..4 --predict k=9", "names no index of `burn`"),
        ("burn 1..2 --predict n=9", "needs the wall times of 4 runs"),
        ("ticks 1..5 0 --predict pad=9", "only one value of `pad`"),
    ] {
        let finished = tstc(&format!("time prog.tst {arguments} --repeat 1"), "");
        assert!(
            finished.code == Some(2) && finished.stderr.contains(problem),
            "{}",
            finished.stderr
        );
    }
}
