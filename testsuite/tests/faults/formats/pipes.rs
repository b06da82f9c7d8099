//! `prog | prog` answers each message before the next one arrives.

use std::io::{BufRead, BufReader, Write};

use super::SOURCE;
use crate::common::Folder;
use crate::faults::copy_case;

/// Sends each line to `command` only after the answer to the previous one. Returns the rest of the output.
fn exchange_lines(directory: &Folder, command: &str, exchanges: &[(&str, &str)]) -> String {
    let mut child = directory.command(command).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    for (line, expected) in exchanges {
        writeln!(input, "{line}").unwrap();
        let mut answer = String::new();
        output.read_line(&mut answer).unwrap();
        assert_eq!(answer.trim_end(), *expected, "{command}");
    }
    drop(input);
    let rest = std::io::read_to_string(output).unwrap();
    assert!(child.wait().unwrap().success(), "{command}");
    rest
}

/// The command on line 1 measures wall time, so this test synchronises on the answers instead.
#[test]
fn pipe_lags_one_message() {
    let stage = "tstc run pipe-lags-one-message.tst main";
    let directory = copy_case("pipe-lags-one-message");
    let rest = exchange_lines(
        &directory,
        &format!("{stage} | {stage} --numbers"),
        &[("1", "3"), ("2", "4")],
    );
    assert_eq!(rest, "");
}

#[test]
fn every_output_style_is_answered_at_once() {
    let directory = Folder::with_program(SOURCE, "");
    for (write, read) in [
        ("", ""),
        ("--timed", ""),
        ("--lines", ""),
        ("--numbers --timed", ""),
        ("--workers 3 --stress 1", ""),
        ("--write csv", "--read csv"),
        ("--write s16", "--read s16"),
    ] {
        let command = format!("./prog ints {write} | ./prog ints {read} | ./prog ints --numbers");
        assert_eq!(exchange_lines(&directory, &command, &[("0", "0"), ("-25", "-25")]), "");
    }
    let command = "./prog events | ./prog events --lines";
    assert_eq!(exchange_lines(&directory, command, &[("beep", "beep")]), "end\nclose\n");
    let command = "./prog parts | ./prog parts --numbers";
    assert_eq!(exchange_lines(&directory, command, &[("part (1)", "1.0")]), "");
}

#[test]
fn a_message_is_answered_while_its_sender_computes() {
    let source = "
        type events = <>+{ event : events }
        decl spin{n} : . |- (x : events)
        proc x <- spin{n} = if {n = 1} then x.event ; x <- spin{2} else delay ; x <- spin{2*n mod 6}
        decl copy : (y : events) |- (x : events)
        proc x <- copy y = x <-> y";
    let directory = Folder::with_program(source, "");
    for workers in [1, 2] {
        let command = format!(
            "mkfifo pipe{workers}; ./prog spin 1 --workers {workers} > pipe{workers} & sender=$!
             read line < <(./prog copy --lines < pipe{workers} 2>&1); kill $sender; echo $line"
        );
        directory.shell(&command, b"").expect("event\n");
    }
}

#[test]
fn pauses_in_the_input_do_not_change_the_output() {
    let directory = Folder::with_program(SOURCE, "");
    let finished = directory.shell("(echo 1; sleep 0.2; echo 2; sleep 0.2) | ./prog nats", b"");
    finished.expect("next ; {1} ; next ; {2} ; end ; close\n");
}
