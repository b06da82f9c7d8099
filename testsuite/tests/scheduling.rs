//! Fairness, depth and memory, in compiled programs. A cap on memory stands in for a measurement.

use crate::common::{Folder, programs};
use std::fs;

const SOURCE: &str = include_str!("sources/scheduling.tst");

#[test]
fn processes_that_never_block_starve_nobody() {
    let folder = Folder::with_program(SOURCE, "");
    for workers in [1, 2] {
        folder
            .shell(&format!("./prog crowd --max-memory 4M --workers {workers}"), b"")
            .expect("{42} ; -\n");
    }
}

#[test]
fn depth_needs_no_stack() {
    let folder = Folder::with_program(SOURCE, "");
    for entry in ["deep", "chain"] {
        folder
            .shell(&format!("ulimit -s 256; ./prog {entry} 1000000"), b"")
            .expect("{1000000} ; close\n");
    }
    folder.shell("./prog chain 300 --workers 8 --stress 7", b"").expect("{300} ; close\n");
}

#[test]
fn a_live_process_takes_at_most_160_bytes() {
    let folder = Folder::with_program(SOURCE, "");
    folder
        .shell("./prog deep 1000000 --workers 1 --max-memory 160000000", b"")
        .expect("{1000000} ; close\n");
    folder.shell("./prog deep 1000000 --workers 1 --max-memory 60M", b"").expect_error(
        3,
        "",
        "out of memory",
    );
}

#[test]
fn running_out_of_memory_is_an_error() {
    let folder = Folder::with_program(SOURCE, "");
    for workers in [1, 2, 8] {
        let limited = format!("./prog hog --workers {workers} --max-memory 20M");
        folder.shell(&limited, b"").expect_error(3, "", "out of memory");
        let capped = format!("ulimit -v 200000; ./prog hog --workers {workers}");
        folder.shell(&capped, b"").expect_error(3, "", "out of memory");
    }
}

#[test]
fn a_false_assumption_stops_its_process() {
    // `heard` is the last thing that the process does before its `assume`.
    let command = "./prog fooled --lines > out &
        until [ -s out ]; do sleep 0.05; done
        sleep 0.3; kill $!; wait $!; echo $?; cat out";
    Folder::with_program(SOURCE, "").shell(command, b"").expect("143\nheard\n");
}

#[test]
fn streams_run_in_constant_memory() {
    let source = |file| fs::read_to_string(programs().join(file)).unwrap();
    for (file, flags) in [
        ("explicit/compress.tst", ""),
        ("implicit/compress.tst", ""),
        ("implicit/compress.tst", "--checked"),
    ] {
        let command = "yes b1 | head -20000000 | ./prog compress --timed --max-memory 8M";
        Folder::with_program(&source(file), flags)
            .shell(command, b"")
            .expect("b1@1 ; $@20000001 ; close@20000002\n");
    }
    for (file, arguments, output) in [
        ("bench/pipeline.tst", "3000000 16", "{1000000}"),
        ("bench/pingpong.tst", "3000000", "{3000000}"),
        ("bench/fib.tst", "32", "{2178309}"),
    ] {
        let command = format!("./prog main {arguments} --workers 2 --max-memory 8M");
        Folder::with_program(&source(file), "")
            .shell(&command, b"")
            .expect(&format!("{output} ; close\n"));
    }
}

#[test]
fn a_producer_stays_near_its_slow_consumer() {
    let folder = Folder::with_program(SOURCE, "");
    for workers in [1, 2, 8] {
        let run = |arguments| folder.shell(&format!("./prog {arguments} --workers {workers}"), b"");
        run("listed 20000000 --max-memory 4M").expect("{20000000} ; close\n");
        run("table 10000 --max-memory 100M").expect("{100000000} ; close\n");
    }
}

/// The output on one worker, which 2, 3 and 8 must give too.
fn same_on_any_workers(folder: &Folder, arguments: &str) -> String {
    let run = |workers| folder.shell(&format!("./prog {arguments} --workers {workers}"), b"");
    let alone = run(1);
    [2, 3, 8].into_iter().for_each(|workers| run(workers).expect(&alone.stdout));
    alone.stdout
}

#[test]
fn the_number_of_workers_changes_nothing() {
    for (file, size) in
        [("sieve", "20000"), ("queue", "3000"), ("counter", "3000000"), ("tree", "18")]
    {
        let folder = Folder::with_program(
            &fs::read_to_string(programs().join(format!("bench/{file}.tst"))).unwrap(),
            "",
        );
        let output = same_on_any_workers(&folder, &format!("main {size} --timed"));
        assert!(output.contains("close@"), "{output}");
    }
}

/// The sizes are such that each of the balancer's rules has its turn.
#[test]
fn other_shapes_of_program_give_one_answer_on_any_number_of_workers() {
    let folder = Folder::with_program(include_str!("../benches/peers/shapes.tst"), "");
    for entry in [
        "sort 17",
        "search 300000 1000",
        "stages 3000 4 1000",
        "fan 10000 1000",
        "futures 3000 5000",
        "farm 30 100000",
    ] {
        let output = same_on_any_workers(&folder, entry);
        assert!(output.ends_with("} ; close\n"), "{output}");
    }
}

#[test]
fn input_is_read_only_for_a_process_that_waits_for_it_on_whatever_worker() {
    let folder = Folder::with_program(SOURCE, "");
    folder.write("bad", "oops");
    for seed in 0..20 {
        let run = format!("./prog offer --workers 3 --stress {seed}");
        // A read of the device would be an error, while an unread file is surplus input.
        folder.shell(&format!("{run} --in y=/dev/zero"), b"").expect("{3} ; -\n");
        folder.shell(&format!("{run} --in y=bad"), b"").expect_error(2, "{3} ; -\n", "bad:1:1");
        folder
            .shell(&format!("{run} --in y=<(seq 30000)"), b"count")
            .expect("{3} ; {30000} ; close\n");
    }
}

#[test]
fn waiting_for_input_takes_no_processor_time() {
    let folder = Folder::with_program(
        &fs::read_to_string(programs().join("explicit/bits.tst")).unwrap(),
        "",
    );
    // Every thread is asleep, and none has been woken between two looks.
    let look = "cat /proc/$!/task/*/status | grep -E '^State|^voluntary'";
    let command = format!(
        "mkfifo pipe; ./prog negneg --workers 4 --stress 1 < pipe > /dev/null & exec 3> pipe; echo b0 b1 >&3
         for attempt in $(seq 100); do
           before=$({look}); sleep 0.2
           [ \"$before\" = \"$({look})\" ] && ! grep -q running <<< \"$before\" && echo asleep && break
         done"
    );
    folder.shell(&command, b"").expect("asleep\n");
}
