//! A split gives each reader every message, whatever the readers do and wherever they run. A cap on
//! memory stands in for a measurement.

use crate::common::{Finished, Folder};
use std::collections::HashSet;
use std::sync::LazyLock;

const SOURCE: &str = include_str!("sources/splits.tst");
const WORKERS: [&str; 3] = ["--workers 1", "--workers 2", "--workers 8"];
const STRESSED: [&str; 3] =
    ["--workers 1 --stress 1", "--workers 2 --stress 2", "--workers 8 --stress 3"];
const MODULUS: u64 = 1_000_003;

/// The plain build and the checked one. They are kept as bytes, since a static folder is never removed.
static BUILDS: LazyLock<[(&str, Vec<u8>); 2]> = LazyLock::new(|| {
    let build = |flags| std::fs::read(Folder::with_program(SOURCE, flags).path("prog")).unwrap();
    ["", "--checked"].map(|flags| (flags, build(flags)))
});

/// Runs a shell command, in which `prog` is each kind of build under each of `schedules`.
fn run_under(schedules: &[&str], command: &str, check: impl Fn(Finished)) {
    for (flags, executable) in &*BUILDS {
        let folder = Folder::new();
        folder.shell("cat > prog; chmod +x prog", executable).expect("");
        for schedule in schedules {
            println!("{command}: {flags} {schedule}");
            check(folder.shell(&format!("prog() {{ ./prog \"$@\" {schedule}; }}; {command}"), b""));
        }
    }
}

fn prints(command: &str, output: &str) {
    run_under(&[WORKERS, STRESSED].concat(), command, |run| run.expect(output));
}

/// For runs that are too long for stress.
fn prints_at_speed(command: &str, output: &str) {
    run_under(&WORKERS, command, |run| run.expect(output));
}

fn range(n: u64) -> Vec<u64> {
    (0..n).collect()
}

fn digest(list: impl IntoIterator<Item = u64>) -> u64 {
    list.into_iter().fold(0, |digest, value| (31 * digest + value + 1) % MODULUS)
}

fn result(list: impl IntoIterator<Item = u64>) -> String {
    format!("{{{}}} ; close\n", digest(list))
}

fn add(first: &[u64], second: &[u64]) -> Vec<u64> {
    let sums = first.iter().zip(second).map(|(first, second)| (first + second) % MODULUS);
    let rest = first.iter().skip(second.len()).chain(second.iter().skip(first.len()));
    sums.chain(rest.copied()).collect()
}

fn combed(n: u64, depth: usize, lag: usize) -> Vec<u64> {
    (0..depth).fold(range(n), |list, _| add(&list[lag..], &list))
}

fn text(list: impl IntoIterator<Item = u64>) -> String {
    list.into_iter().map(|value| format!("cons ; {{{value}}} ; ")).collect::<String>()
        + "nil ; close"
}

#[test]
fn readers_may_lag_by_less_than_a_queue_or_by_more() {
    for lag in [0, 1, 100, 255, 257, 511, 513, 5000] {
        prints(&format!("prog combed 12000 1 {lag}"), &result(combed(12000, 1, lag)));
        let padded = [vec![0; lag], range(12000)].concat();
        prints(&format!("prog padded 12000 {lag}"), &result(add(&range(12000), &padded)));
    }
}

#[test]
fn readers_may_take_turns_to_lead() {
    for turn in [1, 300, 3000] {
        let woven = range(30000).chunks(turn).flat_map(|it| it.repeat(2)).collect::<Vec<_>>();
        prints(&format!("prog woven 30000 {turn}"), &result(woven));
    }
}

#[test]
fn a_reader_may_wait_for_the_other_to_finish() {
    for n in [0, 1, 30000] {
        prints(&format!("prog repeated {n}"), &result(range(n).repeat(2)));
    }
    prints_at_speed("prog repeated 1000000", &result(range(1000000).repeat(2)));
}

#[test]
fn what_is_held_counts_against_the_limit_on_memory() {
    run_under(&WORKERS, "prog repeated 1000000000 --max-memory 8M", |run| {
        run.expect_error(3, "", "out of memory")
    });
}

#[test]
fn readers_that_keep_their_distance_take_constant_memory() {
    for (lag, limit) in [(0, "4M"), (5000, "8M")] {
        let command = format!("prog combed 3000000 1 {lag} --max-memory {limit}");
        prints_at_speed(&command, &result(combed(3000000, 1, lag)));
    }
    prints_at_speed("prog odd --numbers --max-memory 4M | head -2000000 | tail -1", "3999997\n");
}

#[test]
fn a_fast_reader_stays_near_one_that_slow_output_holds_up() {
    let slow = "{ sleep 0.2; head -c 3000000 > /dev/null; sleep 0.2; tail -1; }";
    let command = format!(
        "prog logged 1500000 --in r=/dev/null --out r=- --out x=sum --numbers --max-memory 4M \
         | {slow}; cat sum"
    );
    prints_at_speed(&command, &format!("1499999\n{}\n", digest(range(1500000))));
}

#[test]
fn a_stream_may_have_three_readers() {
    for lag in [0, 2000] {
        let list = range(10000);
        let expected = [add(&list, &list[lag..]), list].concat();
        prints(&format!("prog three 10000 {lag}"), &result(expected));
    }
}

#[test]
fn a_reader_may_split_its_stream_again() {
    let nested = |n: u64, width: usize| {
        let list = range(n);
        (0..width).rev().fold(list[width..].to_vec(), |sums, start| add(&list[start..], &sums))
    };
    prints("prog nested 3000 12", &result(nested(3000, 12)));
    prints_at_speed("prog nested 1000 300", &result(nested(1000, 300)));
    prints("prog combed 6000 4 700", &result(combed(6000, 4, 700)));
}

#[test]
fn splits_may_be_many() {
    prints_at_speed("prog combed 1500 3000 1", &result(combed(1500, 3000, 1)));
    prints_at_speed("prog combed 5000 200 1500", &result(combed(5000, 200, 1500)));
    let brief = |n: usize| result(range(3).repeat(2 * n));
    prints("prog brief 300 0", &brief(300));
    prints_at_speed("prog brief 200000 0 --max-memory 4M", &brief(200000));
}

#[test]
fn a_split_may_come_before_its_provider_has_begun_or_after_it_has_closed() {
    prints("prog asked 3000", &result(range(3000).repeat(2)));
    prints("prog closed", &(text([7, 7]) + "\n"));
    prints("prog spent", "close\n");
}

#[test]
fn the_outside_world_may_provide_the_stream_and_be_its_readers() {
    let list = text(range(5000));
    prints("seq 0 4999 | prog twice", &(text(range(5000).repeat(2)) + "\n"));
    prints("seq 0 4999 > in; prog both < in", &format!("({list}) ; {list}\n"));
    prints(
        "echo 1 2 - | prog both",
        "(cons ; {1} ; cons ; {2} ; -) ; cons ; {1} ; cons ; {2} ; -\n",
    );
}

#[test]
fn live_input_is_answered_before_more_comes() {
    let peer =
        "exec 3> pipe; for n in 1 2 3; do echo $n >&3; read sum; echo $sum; done; exec 3>&-; cat";
    let command = format!("rm -f pipe; mkfifo pipe; prog comb 0 --numbers < pipe | {{ {peer}; }}");
    prints(&command, "2\n4\n6\n");
}

#[test]
fn a_reader_that_waits_for_input_holds_up_no_output_that_is_due() {
    let sum = digest(range(30000));
    let peer = "exec 3> pipe; read sum; echo $sum; echo go >&3; exec 3>&-; cat";
    let command =
        format!("rm -f pipe; mkfifo pipe; prog early 30000 --numbers < pipe | {{ {peer}; }}");
    prints(&command, &format!("{sum}\n{sum}\n"));
    prints("echo - | prog early 30000", &format!("{{{sum}}} ; -\n"));
    // Here nothing is due, so nothing is held.
    prints("(sleep 0.1; echo -) | prog late 1000000000 --max-memory 4M", "-\n");
}

#[test]
fn a_reader_that_overflows_holds_up_no_output_that_is_due() {
    let due = format!("{{{}}}\n", digest(range(30000)));
    run_under(&WORKERS, "prog failing 30000 9999999999", |run| {
        run.expect_error(3, &due, "overflow")
    });
}

#[test]
fn a_program_that_never_rests_gets_its_queues_enlarged_too() {
    for lag in [1, 2000] {
        let sum = digest(combed(6000, 1, lag));
        prints_at_speed(&format!("prog busy 6000 {lag} < /dev/null"), &format!("{{{sum}}} ; -\n"));
    }
}

#[test]
fn each_reader_gets_a_message_at_its_tick() {
    prints("prog odd --timed --until 3", "{0}@0 ; {1}@1 ; {3}@2 ; {5}@3 ; ...\n");
    prints("prog odd --numbers --until 5000 | tail -1", "9999\n");
    prints("prog odd --tick 1ms --until 20 --numbers 2> /dev/null | tail -1", "39\n");
    prints(
        "echo hit@2 hit@7 - | prog mirrored --timed",
        "(hit@2 ; hit@7 ; -)@0 ; hit@2 ; hit@7 ; -\n",
    );
}

#[test]
fn a_message_is_counted_once_and_traced_to_each_reader() {
    let folder = Folder::with_program(SOURCE, "--checked");
    let run = folder.shell("./prog spent --stats --trace trace.json", b"");
    assert!(run.stderr.starts_with("messages: 2\nprocesses: 2\n"), "{}", run.stderr);
    let trace: serde_json::Value = serde_json::from_str(&folder.read("trace.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let count = |name: &str| events.iter().filter(|event| event["name"] == name).count();
    assert_eq!((count("send close"), count("receive close")), (1, 2));
    let arrows = events.iter().filter(|event| event["ph"] == "f").map(|it| it["id"].as_u64());
    assert_eq!(arrows.collect::<HashSet<_>>().len(), 3);
}

#[test]
fn a_split_stays_with_the_channels_that_its_provider_has_yet_to_receive() {
    let list = range(digest(range(80)) % 7);
    let command = "for seed in $(seq 100); do prog lent --stress $seed; done | uniq -c";
    let expected = format!("    100 {}", result(add(&list, &list)));
    run_under(&WORKERS[1..], command, |run| run.expect(&expected));
}
