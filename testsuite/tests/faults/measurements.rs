//! `tstc time`.

use serde_json::{Value, json};

use crate::common::{Finished, Folder};
use crate::faults::{copy_case, run_case};

fn run_time(source: &str, arguments: &str, input: &str) -> Finished {
    let directory = Folder::new();
    directory.write("prog.tst", source);
    directory.shell(&format!("tstc time prog.tst {arguments}"), input.as_bytes())
}

#[track_caller]
fn parse_report(finished: &Finished) -> Value {
    assert_eq!((finished.code, finished.stderr.as_str()), (Some(0), ""));
    serde_json::from_str(&finished.stdout).unwrap()
}

/// The values of `field` in all messages that the first run sends.
fn collect_sent(report: &Value, field: &str) -> Vec<Value> {
    report["runs"][0]["sent"].as_array().unwrap().iter().map(|it| it[field].clone()).collect()
}

#[test]
fn needed_excludes_slack_behind_a_box() {
    run_case("needed-includes-slack").expect("1\n");
}

#[test]
fn needed_counts_only_ticks_and_the_time_of_the_input() {
    let provided = ". |- (x : ";
    let cases: [(&str, &str, &str, &str, &[i64]); 13] = [
        (provided, "({10}) []({5}) []()1)", "= tick ; close x", "", &[1]),
        (provided, "({10}) <>[]()1)", "= tick ; close x", "", &[1]),
        (provided, "+{ a : ({10}) []()1 })", "= x.a ; tick ; close x", "", &[0, 1]),
        // A payload cannot be requested before it has been received.
        (provided, "({10}) ([]()1) * 1)", "= tick ; y <- one ; send x y ; close x", "", &[1, 2, 1]),
        // A reply does not inherit the slack of the message that it answers.
        (
            provided,
            "({9}) +{ a : &{ b : ()1 } })",
            "= x.a ; case x ( b => tick ; close x )",
            "b",
            &[0, 1],
        ),
        (
            provided,
            "({9}) +{ a : ({3}) []&{ b : ()1 } })",
            "= x.a ; case x ( b => tick ; close x )",
            "b",
            &[0, 4],
        ),
        (provided, "<>&{ b : ()1 })", "= delay {9} ; case x ( b => tick ; close x )", "b", &[1]),
        ("(y : []1) |- (x : ", "({11}) 1)", "y = delay {10} ; wait y ; tick ; close x", "", &[1]),
        (
            "(y : ({10}) &{ a : ({2}) 1 }) |- (x : ",
            "({13}) 1)",
            "y = y.a ; wait y ; tick ; close x",
            "",
            &[3],
        ),
        ("(y : ({10}) []1) |- (x : ", "({10}) []1)", "y = x <-> y", "", &[0]),
        // The time that the environment takes for its own input counts.
        (provided, "({10}) []&{ b : ()1 })", "= case x ( b => tick ; close x )", "b", &[11]),
        (
            provided,
            "({9}) +{ a : []&{ b : ()1 } })",
            "= x.a ; case x ( b => tick ; close x )",
            "b@20",
            &[0, 21],
        ),
        ("(y : <>1) |- (x : ", "<>1)", "y = wait y ; tick ; delay {5} ; close x", "close@7", &[8]),
    ];
    for (context, ty, body, input, expected) in cases {
        let source = format!(
            "decl one : . |- (y : []()1)  proc y <- one = tick ; close y
             decl main : {context}{ty}  proc x <- main {body}"
        );
        let finished = run_time(&source, "main --messages --json --repeat 0", input);
        assert_eq!(finished.stderr, "", "{source}");
        assert_eq!(
            json!(collect_sent(&parse_report(&finished), "needed")),
            json!(expected),
            "{source}"
        );
    }
}

#[test]
fn random_input_with_a_mask_is_complete() {
    let finished = run_case("random-input-is-truncated");
    assert_eq!(finished.code, Some(0), "{}", finished.stderr);
    assert!(finished.stdout.contains("Every bound held: 202 messages"), "{}", finished.stdout);
}

/// Runs a process that forwards random input of type `ty`. The runtime checks every constraint.
fn forward_random_input(definitions: &str, ty: &str, seed: u8) -> Finished {
    let source =
        format!("{definitions}\ndecl main : (y : {ty}) |- (x : {ty})\nproc x <- main y = x <-> y");
    run_time(&source, &format!("main --random {seed} --messages --json --repeat 0"), "")
}

/// Asserts that the input has `expected_count` messages `label`, closes, and varies with the seed.
#[track_caller]
fn assert_random_input(definitions: &str, ty: &str, label: &str, expected_count: usize) {
    let [first, second] = [1, 2].map(|seed| {
        let finished = forward_random_input(definitions, ty, seed);
        assert_eq!(finished.stderr, "", "{definitions}");
        let messages = collect_sent(&parse_report(&finished), "message");
        assert_eq!(
            messages.iter().filter(|it| *it == label).count(),
            expected_count,
            "{definitions}"
        );
        assert_eq!(messages.last().unwrap(), "close", "{definitions}");
        messages
    });
    assert_ne!(first, second, "{definitions}");
}

#[test]
fn random_numbers_satisfy_sparse_constraints() {
    for element in [
        "?v. ?{v > 0 /\\ v & 0xFFFFF = 0}",
        "?v. ?{v & 0xFFF00 = 0xABC00}",
        "?v. ?{v > 5000 /\\ v & (v-1) = 0}",
        "?v. ?{v mod 1009 = 17 /\\ v mod 1013 = 5}",
        "?v. ?{v > 9000000000000000000}",
        "?v:int. ?{v < -5000000 /\\ v mod 4096 = n}",
        "?v. ?w. ?{3*v+7*w = 100000+n}",
        "?v. ?w. ?{v > 1 /\\ w > 1 /\\ v*w = 30030}",
        "?v. ?w. ?{w*w = v /\\ v > 1000000}",
        "?v. ?f:float. ?w. ?{w = 2*v /\\ w > 100000}",
        "?b:bool. ?v. ?{(b => v = 77777) /\\ (~b => v = 88888)}",
    ] {
        let list = format!(
            "type list{{n}} = +{{ cons : ?{{n > 0}}. {element}. list{{n-1}}, nil : ?{{n = 0}}. 1 }}"
        );
        assert_random_input(&list, "list{12}", "cons", 12);
    }
}

#[test]
fn random_trees_have_their_size() {
    let tree = |constraint: &str| {
        format!(
            "type tree{{n}} = +{{ leaf : ?{{n = 0}}. 1,
               node : ?l. ?r. ?{{l+r+1 = n}}. {constraint} tree{{l}} * tree{{r}} }}"
        )
    };
    assert_random_input(&tree(""), "tree{1500}", "node", 1500);
    assert_random_input(&tree("?{l <= r+1 /\\ r <= l+1}."), "tree{300}", "node", 300);
}

#[test]
fn random_input_satisfies_constraints_that_span_a_recursive_type() {
    let search_tree = "type tree{n}{low}{high} = +{ leaf : ?{n = 0}. 1,
        node : ?l. ?r. ?{l+r+1 = n}. ?key. ?{low <= key /\\ key < high}.
               tree{l}{low}{key} * tree{r}{key+1}{high} }";
    assert_random_input(search_tree, "tree{60}{0}{60}", "node", 60);
    let sorted = "type list{n}{low} = +{ nil : ?{n = 0}. 1,
        cons : ?{n > 0}. ?v. ?{v > low /\\ v < 256}. list{n-1}{v} }";
    assert_random_input(sorted, "list{200}{0}", "cons", 200);
    let bytes = "type list{n}{sum} = +{ nil : ?{n = 0 /\\ sum = 0}. 1,
        cons : ?{n > 0}. ?v. ?{v < 256 /\\ v <= sum}. list{n-1}{sum-v} }";
    assert_random_input(bytes, "list{100}{25000}", "cons", 100);
    let bits = "type bits{n}{ones} = +{ end : ?{n = 0 /\\ ones = 0}. 1,
        b0 : ?{n > 0}. bits{n-1}{ones}, b1 : ?{n > 0 /\\ ones > 0}. bits{n-1}{ones-1} }";
    assert_random_input(bits, "bits{300}{280}", "b1", 280);
}

#[test]
fn random_input_that_cannot_be_completed_is_an_error() {
    for (definitions, expected) in [
        ("type t = ?v. ?{2*v = 7}. 1", "no value of `v` that satisfies the constraint `2*v = 7`"),
        (
            "type t = l{20}{0}  type l{n}{low} = +{ nil : ?{n = 0}. 1,
               cons : ?{n > 0}. ?v. ?{v > low /\\ v < 10}. l{n-1}{v} }",
            "`v > low /\\ v < 10`",
        ),
        ("type t = !n. ?v. ?{v > n}. 1", "`v > n` depends on a number that the program sends"),
        ("type t = &{ a : ?v. 1, b : 1 }", "depends on whether the program sends `a` or `b`"),
    ] {
        forward_random_input(definitions, "t", 1).expect_error(2, "", expected);
    }
}

#[test]
fn random_input_is_not_cut_off_within_a_counted_prefix() {
    let definitions = "type samples = +{ sample : ?v. ()samples }
        type header{n} = +{ byte : ?{n > 0}. header{n-1}, start : ?{n = 0}. samples }";
    let report = parse_report(&forward_random_input(definitions, "header{500}", 1));
    assert_eq!(collect_sent(&report, "message")[500], "start");
    assert!(report["notes"][0].as_str().unwrap().contains("leaves it open"), "{}", report["notes"]);
}

#[test]
fn random_input_follows_a_long_output() {
    let source = "type t{n} = +{ item : ?{n > 0}. t{n-1}, ask : ?{n = 0}. !v. +{ done : 1 } }
        decl main{n} : . |- (x : t{n})
        proc x <- main{n} =
          if {n > 0} then x.item ; x <- main{n-1} else x.ask ; {v} <- recv x ; x.done ; close x";
    let report =
        parse_report(&run_time(source, "main 1000 --random 1 --messages --json --repeat 0", ""));
    assert_eq!(collect_sent(&report, "message")[1001], "done");
}

#[test]
fn a_narrow_sweep_gives_no_forecast() {
    let command = "tstc time forecast-ignores-silent-loop.tst count_up i=0 n=1000000..1000003 \
                   --predict n=1000000000 --workers 1";
    let finished = copy_case("forecast-ignores-silent-loop").shell(command, b"");
    assert!(!finished.stdout.contains("Forecast"), "{}", finished.stdout);
    finished.expect_error(2, &finished.stdout, "there is no forecast: the sweep is too narrow");
    assert!(finished.stderr.contains("; sweep `n="), "{}", finished.stderr);
}

const LOOPS: &str = "
fun add_up(n) : nat = if n = 0 then 0 else 1+add_up(n-1)
fun mix(n, hash) : nat = if n = 0 then hash else mix(n-1, (hash*31+n) mod 1000003)

decl count{n} : . |- (x : 1)
proc x <- count{n} = if {n = 0} then close x else x <- count{n-1}
decl recurse{n} : . |- (x : ?v. 1)
proc x <- recurse{n} = send x {add_up(n)} ; close x
decl square{n} : . |- (x : ?v. 1)
proc x <- square{n} = send x {mix(n*n, 0)} ; close x
decl relay{k}{n} : . |{k}- (x : ({k}) 1)
proc x <- relay{k}{n} = if {k = 0} then close x
  else let hash = mix(n, k) ; work {1} ; y <- relay{k-1}{n} ; wait y ; tick ; close x
decl stages{n} : . |{n}- (x : ({n}) 1)
proc x <- stages{n} = x <- relay{n}{n}
decl erratic{n} : . |- (x : 1)
proc x <- erratic{n} = x <- count{n*(1+n*n*n mod 7)}
decl pair{n}{k} : . |- (x : 1)
proc x <- pair{n}{k} = x <- count{n*n*k}
";

#[test]
fn silent_loops_and_recursive_functions_are_counted() {
    for (process, expected) in [("count", 100), ("recurse", 101), ("square", 10_001)] {
        let report =
            parse_report(&run_time(LOOPS, &format!("{process} 100 --json --repeat 0"), ""));
        assert_eq!(report["runs"][0]["iterations"], expected, "{process}");
    }
}

#[test]
fn brent_bounds_follow_causes_and_not_ticks() {
    let source = "decl chain{n} : . |- (x : 1)
        proc x <- chain{n} = if {n = 0} then close x else y <- chain{n-1} ; wait y ; close x
        decl tree{h}{d} : . |- (x : ({d}) 1)
        proc x <- tree{h}{d} = if {h = 0} then close x
          else l <- tree{h-1}{d} ; r <- tree{h-1}{d} ; wait l ; wait r ; close x";
    let get_bounds = |arguments: &str| {
        let finished = run_time(source, &format!("{arguments} --workers 2 --repeat 1 --json"), "");
        let run = parse_report(&finished)["runs"][0].take();
        ["brent_at_least", "brent_at_most"].map(|field| run[field].as_f64().unwrap())
    };
    // The chain is sequential within one tick, and the tree is parallel with a long delay.
    assert!(get_bounds("chain 100").iter().all(|bound| *bound < 1.01));
    assert!(get_bounds("tree 10 1000000").iter().all(|bound| *bound > 1.9));
}

#[test]
fn a_forecast_follows_the_iterations_and_not_the_potential() {
    let arguments = "stages n=300..800:50 --predict n=1000 --workers 1 --repeat 9 --json";
    let forecast = parse_report(&run_time(LOOPS, arguments, ""))["forecast"].take();
    assert_eq!([&forecast["iterations"], &forecast["potential"]], [1_001_001, 1000]);
    assert_eq!(forecast["actions"], 3 * 1000 + 2);
    assert_eq!([&forecast["args"], &forecast["predicted"]], [&json!({ "n": 1000 }), &json!(1000)]);
    let range = &forecast["wall_ns_range"];
    let times = [&range[0], &forecast["wall_ns"], &range[1]].map(|it| it.as_u64().unwrap());
    assert!(times.is_sorted(), "{forecast}");
}

#[test]
fn an_unsupported_forecast_is_refused_with_its_reason() {
    for (arguments, expected) in [
        ("count 1..3 --predict n=9", "needs the wall times of 4 runs"),
        ("count 1..40 --predict n=900 --repeat 25", "too little to rise above the start-up time"),
        ("count 100..800:100 --predict n=900000", "`n` is more than 1000 times as large"),
        ("square 10..80:10 --predict n=8000", "times the steps of the largest in the sweep"),
        ("erratic 4..20 --predict n=200", "no formula fits the counts"),
        ("pair 100..101 1..9 --predict n=900", "the sweep has 2 values of `n`"),
        ("pair 100..104 1..9 --predict n=900", "too narrow: `n` goes only from 100 to 104"),
        ("stages 10..80:10 --predict n=500 --until 200", "--until 200 would cut off the run"),
        ("count 1..9:0 --predict n=90", "with a positive step"),
    ] {
        let finished = run_time(LOOPS, &format!("{arguments} --workers 1"), "");
        assert!(!finished.stdout.contains("Forecast"), "{}", finished.stdout);
        finished.expect_error(2, &finished.stdout, expected);
    }
}
