//! `tstc time`, and what a checked build counts and traces. No test looks at how long a run took.

use std::collections::HashMap;

use crate::common::{Finished, Folder, programs};
use serde_json::{Value, json};

const SOURCE: &str = "#options --work=send
type nums = +{ next : ?v. ({v}) nums, end : 1 }
decl spaced{n} : . |{n+2}- (x : ({1+n}) nums)
proc x <- spaced{n} = x <- count{n}{1+n}
decl count{n}{d} : . |{n+2}- (x : ({d}) nums)
proc x <- count{n}{d} =
  if {n = 0} then x.end ; close x else x.next ; send x {n} ; x <- count{n-1}{n}

decl sometime{n} : . |{1}- (x : ({2}) <>()1)
proc x <- sometime{n} = delay {n+2} ; close x

decl paid : . |{0}- (x : <{1}| 1)
proc x <- paid = close x

decl gap{a}{b | b > a} : . |{1}- (x : ({b-a}) 1)
proc x <- gap{a}{b} = close x

decl square{n} : . |{1}- (x : ?v. 1)
proc x <- square{n} = send x {n*n} ; close x

type turns{n} = <{1}| +{ turn : ({n}) turns{(n*n+1) mod 5} }
decl wheel{n} : . |- (x : turns{n})
proc x <- wheel{n} = x.turn ; x <- wheel{(n*n+1) mod 5}

decl secret : . |{2}- (x : ?[a]. a)
proc x <- secret = send x [()+{ hush : 1 }] ; x.hush ; close x
";

/// Runs `tstc time` on one of the paper's examples, or on `prog.tst`.
fn time(arguments: &str, input: &str) -> Finished {
    let folder = Folder::new();
    folder.write("prog.tst", SOURCE);
    let command = format!("cp '{}'/implicit/* . && tstc time {arguments}", programs().display());
    folder.shell(&command, input.as_bytes())
}

fn runs(arguments: &str, input: &str) -> Vec<Value> {
    let finished = time(&format!("{arguments} --json"), input);
    assert_eq!((finished.code, finished.stderr.as_str()), (Some(0), ""), "{}", finished.stdout);
    let mut document: Value = serde_json::from_str(&finished.stdout).unwrap();
    serde_json::from_value(document["runs"].take()).unwrap()
}

fn column(objects: &[Value], field: &str) -> Value {
    objects.iter().map(|object| object[field].clone()).collect()
}

#[track_caller]
fn assert_ticks(arguments: &str, input: &str, bound: &str, ticks: &[i64]) {
    let runs = runs(&format!("{arguments} --repeat 0"), input);
    assert_eq!(column(&runs, "bound"), json!(vec![bound; ticks.len()]), "{arguments}");
    assert_eq!(column(&runs, "predicted"), json!(ticks), "{arguments}");
    assert_eq!(column(&runs, "observed"), json!(ticks), "{arguments}");
}

/// The messages of a single run that are in no parentheses, each as `text@observed=bound`.
fn conversation(arguments: &str, input: &str) -> String {
    let runs = runs(&format!("{arguments} --messages --repeat 0"), input);
    let outer = runs[0]["sent"].as_array().unwrap().iter().filter(|it| it["depth"] == 0);
    let shown = outer.map(|it| {
        assert!(it["bound"].is_null() || it["predicted"] == it["observed"], "{it}");
        format!("{}@{}={}", it["message"], it["observed"], it["bound"]).replace('"', "")
    });
    shown.collect::<Vec<_>>().join(" ")
}

#[test]
fn streams_have_latencies_0_1_and_2() {
    assert_ticks("bits.tst id", "b0 b1", "0", &[0]);
    assert_ticks("bits.tst neg", "b0 b1", "1", &[1]);
    assert_ticks("bits.tst negneg", "b0 b1", "2", &[2]);
}

#[test]
fn the_counter_takes_a_request_on_every_tick() {
    assert_ticks("counter.tst empty", &format!("{}val", "inc ".repeat(1000)), "1001", &[1001]);
    let waited = conversation("counter.tst empty", "inc@10 val@20");
    assert_eq!(waited, "b1@21=21 $@22=22 close@23=23");
}

#[test]
fn a_stack_fills_in_2n_and_a_queue_in_4n() {
    assert_ticks("stack.tst filled n=0..3", "", "2*n", &[0, 2, 4, 6]);
    assert_ticks("queue.tst filled n=0..3", "", "4*n", &[0, 4, 8, 12]);
}

#[test]
fn append_keeps_the_rate_across_the_join() {
    assert_eq!(
        conversation("append.tst main n=1 k=1 r=3", ""),
        "cons@2=2 (...)@3=3 cons@9=r+6 (...)@10=r+7 nil@16=2*r+10 close@17=2*r+11"
    );
}

#[test]
fn alternate_doubles_the_rate() {
    let messages = conversation("alternate.tst main k=3 --until 11", "");
    assert_eq!(messages, "(...)@1=1 (...)@6=k+3 (...)@11=2*k+5");
}

#[test]
fn trees_have_their_spans() {
    assert_ticks("tree.tst main h=0..4", "", "5*h+3", &[3, 8, 13, 18, 23]);
    assert_ticks("tree-xor-cost.tst main 0..4", "", "h", &[0, 1, 2, 3, 4]);
    // Each run gets the request, though it is read once.
    assert_ticks("tree.tst build h=1..3 i=0 d=0", "parity", "d+5*h+3", &[8, 13, 18]);
}

#[test]
fn fold_takes_k_plus_6_a_round() {
    assert_ticks("fold.tst main n=1..3 k=0..1", "", "(k+6)*n+4", &[10, 11, 16, 18, 22, 25]);
}

#[test]
fn a_row_has_counts_and_wall_times() {
    let run = &runs("tree.tst main h=3 --workers 3", "")[0];
    assert_eq!(run["args"], json!({ "h": 3 }));
    // Each of the 15 nodes gets a request, answers and closes. All exist from tick 0, as `main` does.
    assert_eq!([&run["messages"], &run["processes"], &run["most_alive"]], [45, 16, 16]);
    assert_eq!([&run["actions"], &run["last_tick"], &run["workers"]], [104, 19, 3]);
    assert_eq!([&run["parallelism"], &run["brent_at_most"]], [5.2, 3.0]);
    let measured = ["wall_ns", "parallel_wall_ns", "ns_per_message", "speed_up"];
    assert!(measured.iter().all(|field| run[field].as_f64().is_some_and(|it| it > 0.0)), "{run}");
}

#[test]
fn work_that_outlasts_the_output_is_counted() {
    // The i-th element passes i cells, in three messages each, long after the queue has been sent.
    let run = &runs("queue.tst filled 600 --repeat 1", "")[0];
    // On a very busy machine the time for that may run out, and then the report has to say so.
    assert!(run["messages"] == 3 + 3 * 600 * 601 / 2 || run["ns_per_message"].is_null(), "{run}");
}

#[test]
fn bounds_follow_the_numbers_that_are_sent() {
    assert_eq!(
        conversation("prog.tst spaced 2", ""),
        "next@3=1+n {2}@3=1+n next@5=n+3 {1}@5=n+3 end@6=n+4 close@6=n+4"
    );
}

#[test]
fn a_bound_stays_short_however_often_its_index_is_rewritten() {
    let runs = runs("prog.tst wheel 1 --until 300 --messages --repeat 0", "");
    let sent = runs[0]["sent"].as_array().unwrap();
    assert_eq!(column(sent, "predicted"), column(sent, "observed"));
    assert!(sent.len() > 200 && sent.iter().all(|it| it["bound"].as_str().unwrap().len() < 80));
}

#[test]
fn a_hidden_type_has_no_bound() {
    assert_eq!(conversation("prog.tst secret", ""), "[_]@0=0 hush@1=null close@1=null");
}

#[test]
fn eventually_gives_only_a_lower_bound() {
    let run = &runs("prog.tst sometime 5", "")[0];
    assert_eq!(json!([run["predicted"], run["at_least"], run["observed"]]), json!([null, 3, 8]));
    assert!(time("prog.tst sometime 5", "").stdout.contains(">=3"));
}

#[test]
fn work_stands_against_potential() {
    let counted = runs("prog.tst spaced 0..2", "");
    assert_eq!(column(&counted, "work"), json!([2, 3, 4]));
    assert_eq!(column(&counted, "potential"), json!([2, 3, 4]));
    let paid = &runs("prog.tst paid", "")[0];
    assert_eq!(json!([paid["work"], paid["potential"], paid["held"]]), json!([1, 0, true]));
}

#[test]
fn a_sweep_leaves_out_what_the_constraints_rule_out() {
    assert_ticks("prog.tst gap 0..2 0..2", "", "b-a", &[1, 2, 1]);
    time("prog.tst gap 2 1", "").expect_error(2, "", "requires `b > a`");
}

#[test]
fn an_endless_stream_is_stopped() {
    let report = time("alternate.tst main k=0 --repeat 1", "").stdout;
    assert!(report.contains("showed no sign of ending") && report.contains("Every bound held"));
}

#[test]
fn input_is_read_only_as_far_as_it_is_needed() {
    assert_ticks("tree.tst main 1 < /dev/zero", "", "5*h+3", &[8]);
    assert_ticks("bits.tst neg --until 50 --in y=<(yes b0)", "", "1", &[1]);
}

#[test]
fn silence_is_not_called_success() {
    let report = time("counter.tst empty", "inc").stdout;
    assert!(report.contains("No bound was tested"), "{report}");
}

#[test]
fn a_failed_run_keeps_the_rows_before_it() {
    let finished = time("prog.tst square 3037000499..3037000501 --repeat 0", "");
    assert!(finished.stdout.contains("{9223372030926249001}"), "{}", finished.stdout);
    finished.expect_error(3, &finished.stdout, "`square n=3037000500`: prog.tst:");
}

#[test]
fn wrong_usage_is_explained() {
    for (arguments, problem) in [
        ("tree.tst main", "`h` needs a value"),
        ("tree.tst main n=0..1", "there is no index `n`"),
        ("tree.tst main h=3..1", "the smaller first"),
        ("tree.tst main 0..9223372036854775807", "more than 100000 runs"),
        ("tree.tst mian 1", "these can be timed: `xor`"),
        ("queue.tst empty", "has type parameters"),
        ("tree.tst main 1 --html tree.tst", "it is a source file"),
        ("bits.tst neg --in y=<(echo b0) --html a --svg a", "is already"),
        ("bits.tst neg", "stdin:1:4: on `y`, expected `b0`"),
    ] {
        time(arguments, "b0 b2").expect_error(2, "", problem);
    }
    let command = "bits.tst neg --in y=bits --html ./bits; cat bits";
    let kept = time(&format!("--help > /dev/null; echo b1 > bits; tstc time {command}"), "");
    assert_eq!(kept.stdout, "b1\n", "{}", kept.stderr);
}

#[test]
fn the_page_draws_every_message_and_process() {
    let page = time("tree.tst main h=0..9 --html page > /dev/null && cat page", "").stdout;
    assert!(page.contains("Space-time diagram of <code>main h=2</code>"));
    assert_eq!(page.matches("<path class=\"message\"").count(), 21);
    assert_eq!(page.matches(">build → leaf<").count(), 4);
    assert!(page.contains("decides that <code>b0</code> comes at tick 13"));
    assert_eq!(page.matches("<figure>").count(), 2);
    assert!(["cut off", "<script", "src=", "href="].iter().all(|text| !page.contains(text)));
}

#[test]
fn the_page_says_when_a_run_is_cut_off() {
    for arguments in ["tree.tst main h=10", "alternate.tst main k=0", "bits.tst neg"] {
        let command = format!("{arguments} --repeat 0 --html page > /dev/null && cat page");
        let page = time(&command, &"b0 ".repeat(5000)).stdout;
        assert!(page.contains("is cut off") && page.len() < 300_000, "{arguments}");
    }
}

#[test]
fn text_from_the_source_stays_text() {
    let folder = Folder::new();
    folder.write("<img src=x>&.tst", SOURCE);
    assert_eq!(folder.shell("tstc time *.tst sometime 1 --html page", b"").code, Some(0));
    let page = folder.read("page");
    assert!(page.contains("&lt;img src=x&gt;&amp;.tst") && page.contains("&lt;&gt;()1"));
    assert!(!page.contains("<img") && !page.contains("<>"));
}

#[test]
fn a_checked_build_counts_and_traces() {
    let source = std::fs::read_to_string(programs().join("implicit/tree.tst")).unwrap();
    let folder = Folder::with_program(&source, "--checked");
    let finished = folder.shell("./prog main 2 --stats --trace trace.json", b"");
    assert_eq!(finished.stdout, "b0 ; close\n");
    assert!(finished.stderr.starts_with("messages: 21\nprocesses: 8\nmost alive: 8\n"));

    let trace: Value = serde_json::from_str(&folder.read("trace.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let of_phase = |phase| events.iter().filter(move |event| event["ph"] == phase);
    assert_eq!(of_phase("M").count(), 9);
    let starts: HashMap<_, _> = of_phase("s").map(|start| (&start["id"], start)).collect();
    assert_eq!((starts.len(), of_phase("f").count()), (21, 21));
    // A viewer draws an arrow only forwards in time, and between two slices.
    let slice_at =
        |end: &Value| of_phase("X").find(|it| it["tid"] == end["tid"] && it["ts"] == end["ts"]);
    for finish in of_phase("f") {
        let start = starts[&finish["id"]];
        assert!(start["ts"].as_f64() < finish["ts"].as_f64());
        let [send, receive] = [start, finish].map(|end| &slice_at(end).unwrap()["args"]["tick"]);
        assert_eq!(send, receive);
    }
}

#[test]
fn counts_stop_at_until() {
    let source = "type t = +{ a : ()t } decl f : . |- (x : t) proc x <- f = x.a ; x <- f";
    let finished =
        Folder::with_program(source, "--checked").shell("./prog f --until 2 --stats", b"");
    assert!(finished.stderr.starts_with("messages: 3\n"), "{}", finished.stderr);
}
