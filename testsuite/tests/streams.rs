//! A compiled program's standard streams, output files and signals.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::common::Folder;
use rustix::fs::{OFlags, fcntl_setfl};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

const SOURCE: &str = "
type nums = +{ next : ?v. ()nums, done : 1 }
decl from{n} : . |- (x : nums)
proc x <- from{n} = x.next ; send x {n} ; x <- from{n+1}
decl copy : (y : nums) |- (x : nums)
proc x <- copy y = x <-> y
decl one : . |- (x : +{ one : 1 })
proc x <- one = x.one ; close x
";

fn is_whole_trace(text: &str) -> bool {
    serde_json::from_str::<Value>(text)
        .is_ok_and(|it| it["traceEvents"].as_array().is_some_and(|all| all.len() > 2))
}

#[test]
fn a_signal_leaves_the_reports_whole_and_ends_the_program() {
    let folder = Folder::with_program(SOURCE, "--checked");
    // The first blocks on its output, which nobody reads, and the second on its input.
    for (arguments, signal) in [(&["from", "0"][..], Signal::INT), (&["copy"], Signal::TERM)] {
        let mut command = Command::new("env");
        command.arg("--default-signal").arg(folder.path("prog")).args(arguments);
        command.args(["--stats", "--trace"]).arg(folder.path("trace.json"));
        let (input, mut feeder) = std::io::pipe().unwrap();
        std::io::Write::write_all(&mut feeder, b"1 2 3\n").unwrap();
        let mut child =
            command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut output = child.stdout.take().unwrap();
        output.read_exact(&mut [0; 4]).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert_eq!(ended.status.signal(), Some(signal.as_raw()));
        let stats = String::from_utf8(ended.stderr).unwrap();
        assert!(stats.starts_with("messages: ") && stats.contains("\nparallelism: "), "{stats}");
        assert!(is_whole_trace(&folder.read("trace.json")));
    }
}

#[test]
fn a_signal_ends_a_program_that_waits_to_open_a_pipe() {
    let folder = Folder::with_program(SOURCE, "--checked");
    folder
        .shell("mkfifo pipe; echo 1 > pipe & ./prog copy --in y=pipe --numbers", b"")
        .expect("1\n");
    // With no writer, it falls asleep after it has set a handler for SIGTERM, which is bit 14.
    let command = "./prog copy --stats --in y=pipe &
        field() { sed -n \"s/^$1:\\s*//p\" /proc/$!/status; }
        until [ $(field Name) = prog ] && (( 0x$(field SigCgt) >> 14 & 1 )) && [[ $(field State) = S* ]]
        do sleep 0.05; done
        kill $!; wait $!; echo $?";
    folder.shell(command, b"").expect("143\n");
}

#[test]
fn output_for_a_closed_stream_lands_in_no_file() {
    let folder = Folder::with_program(SOURCE, "--checked");
    for closed in [">&-", "<&- >&- 2>&-"] {
        folder
            .shell(&format!("./prog one --stats --trace trace.json 2> /dev/null {closed}"), b"")
            .expect("");
        assert!(is_whole_trace(&folder.read("trace.json")));
    }
}

#[test]
fn a_stream_that_does_not_block_gets_all_output() {
    let folder = Folder::with_program(SOURCE, "");
    let (mut reader, writer) = std::io::pipe().unwrap();
    fcntl_setfl(&writer, OFlags::NONBLOCK).unwrap();
    let mut child =
        folder.command("./prog from 0 --numbers --until 99999").stdout(writer).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(200));
    let mut output = String::new();
    reader.read_to_string(&mut output).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(output, (0..100_000).map(|it| format!("{it}\n")).collect::<String>());
}

#[test]
fn the_name_of_a_stream_writes_where_that_stream_stands() {
    let folder = Folder::with_program(SOURCE, "--checked");
    for redirected in ["x=/dev/stdout >>", "x=/dev/fd/3 3>>"] {
        let command = format!("echo before > log; ./prog one --out {redirected} log; cat log");
        folder.shell(&command, b"").expect("before\none ; close\n");
    }
    for name in ["-", "/dev/stdout"] {
        folder.shell(&format!("./prog one --trace {name} > both; test ! -e ./-"), b"").expect("");
        assert!(folder.read("both").strip_prefix("one ; close\n").is_some_and(is_whole_trace));
    }
}

#[test]
fn a_tick_past_the_limit_is_named() {
    let run = Folder::with_program(SOURCE, "").shell("./prog copy", b"1@9223372036854775807");
    run.expect_error(2, "", "`9223372036854775807` is past tick 9222809086901354496, the last");
}
