//! Errors at run time, surplus input and closed output.

use crate::common::{Finished, Folder};
use crate::faults::run_case;

const SOURCE: &str = include_str!("../sources/sessions.tst");
const SCHEDULES: [&str; 3] = ["--workers 1", "--workers 2", "--workers 3 --stress 1"];
const MAX: i64 = i64::MAX;

/// Runs shell commands in which `prog` is one build of `SOURCE` under one schedule.
struct Runner<'a> {
    directory: &'a Folder,
    schedule: &'a str,
}

impl Runner<'_> {
    fn run_command(&self, command: &str) -> Finished {
        println!("{command}: {}", self.schedule);
        let function = format!("prog() {{ ./prog \"$@\" {}; }}", self.schedule);
        self.directory.shell(&format!("set -o pipefail; {function}; {command}"), b"")
    }
}

/// Calls `test` for the plain and the checked build, under each of `schedules`.
fn run_each_build(schedules: &[&str], test: impl Fn(&Runner)) {
    for flags in ["", "--checked"] {
        println!("build flags: {flags}");
        let directory = Folder::with_program(SOURCE, flags);
        for schedule in schedules {
            test(&Runner { directory: &directory, schedule });
        }
    }
}

fn format_lines(numbers: impl Iterator<Item = i64>) -> String {
    numbers.map(|number| format!("{number}\n")).collect()
}

#[test]
fn overflow_lost_behind_assume() {
    run_case("overflow-lost-behind-assume").expect_error(0, "exit 3\n", ".tst:4:57: overflow");
}

#[test]
fn error_precedence_differs() {
    let finished = run_case("error-precedence-differs");
    assert_eq!(finished.stdout, "exit 3\nexit 3\n");
    let errors = Vec::from_iter(finished.stderr.lines());
    assert!(errors.len() == 2 && errors[0] == errors[1], "{errors:?}");
    assert!(errors[0].contains(".tst:7:75: overflow"), "{errors:?}");
}

#[test]
fn command_drops_surplus_input() {
    let problem = "right.txt: after number 1: on `right`, the rest of the input is unused";
    run_case("command-drops-surplus-input").expect_error(2, "11.0\n", problem);
}

#[test]
fn closed_pipe_truncates_file() {
    run_case("closed-pipe-truncates-file").expect("0\n200000\n");
}

#[test]
fn an_overflow_that_withholds_a_proof_is_reported() {
    run_each_build(&SCHEDULES, |runner| {
        for process in [
            "diverge",
            "behind_guard",
            "behind_wide_guard",
            "behind_successors",
            "behind_split",
            "behind_silence",
            "behind_payment",
            "behind_client",
        ] {
            runner
                .run_command(&format!("prog {process} 99999999999"))
                .expect_error(3, "", "overflow");
        }
        runner
            .run_command("prog behind_guard 99999999999 --until 5")
            .expect_error(3, "", "overflow");
        runner.run_command("seq 5 | prog starve_guard 7").expect("-\n");
    });
}

#[test]
fn an_overflow_in_a_request_without_a_reply_is_reported() {
    run_each_build(&SCHEDULES, |runner| {
        runner.run_command("echo add 1 add 2 | prog accumulate 0").expect("-\n");
        for later_request_count in [0, 1, 2000] {
            let requests = format!("echo add 1; seq {later_request_count} | sed 's/^/add /'");
            runner
                .run_command(&format!(
                    "({requests}) > input; prog accumulate {MAX} --numbers < input"
                ))
                .expect_error(3, "", "overflow");
        }
    });
}

#[test]
fn an_overflow_takes_precedence_over_later_bad_input() {
    run_each_build(&SCHEDULES, |runner| {
        for distance in [0, 300, 100_000] {
            let input = format!("(echo 1 {MAX}; seq {distance}; echo bogus) > input");
            runner
                .run_command(&format!("{input}; prog increment --numbers < input"))
                .expect_error(3, "2\n", "overflow");
        }
        for command in [
            format!("printf 'value\\n1\\n{MAX}\\nbogus\\n' | prog increment --numbers --read csv"),
            format!("echo 1 {MAX} done surplus | prog increment --numbers"),
            // The last number is incomplete.
            r"printf '\1\0\0\0\0\0\0\0\377\377\377\377\377\377\377\177\1' | prog increment --numbers --read s64".to_owned(),
            format!("echo 1 1 5 bogus > right; echo 1 {MAX} 3 | prog add --in right=right --numbers"),
        ] {
            runner.run_command(&command).expect_error(3, "2\n", "overflow");
        }
        runner
            .run_command(&format!("echo add 1 add 2 bogus | prog accumulate {MAX}"))
            .expect_error(3, "", "overflow");
        runner.run_command(&format!("echo 1 bogus {MAX} | prog increment --numbers")).expect_error(
            2,
            "2\n",
            "stdin:1:3: ",
        );
    });
}

#[test]
fn the_bad_input_that_the_output_waits_for_takes_precedence() {
    run_each_build(&SCHEDULES, |runner| {
        runner
            .run_command(
                "(seq 400; echo x) > a; echo 1 x > b; prog add --in left=a --in right=b --numbers",
            )
            .expect_error(2, "2\n", "b:1:3: ");
        runner
            .run_command("(seq 400; echo x) > a; echo 1 | prog add --in left=a --numbers")
            .expect_error(2, "2\n", "a: after number 1: ");
    });
}

#[test]
fn surplus_input_is_an_error_after_all_output() {
    run_each_build(&SCHEDULES, |runner| {
        // The shorter input has one number fewer, or more than a queue and a chunk fewer.
        for (short_length, long_length) in [(0, 1), (1, 2), (3000, 3001), (3000, 40_000)] {
            let position = match short_length {
                0 => "at its start".to_owned(),
                _ => format!("after number {short_length}"),
            };
            for (process, factor, short, long) in [
                ("add", 2, "left", "right"),
                ("add", 2, "right", "left"),
                ("add_doubled", 3, "left", "right"),
            ] {
                let files = format!("seq {short_length} > {short}; seq {long_length} > {long}");
                let expected = format_lines((1..=short_length).map(|number| factor * number));
                let flags = "--in left=left --in right=right --numbers";
                // The position of a large surplus is an upper bound if a stage has consumed it.
                let is_exact = process == "add" || long_length < 4000;
                let problem =
                    if is_exact { format!("{long}: {position}: ") } else { format!("{long}: ") };
                runner
                    .run_command(&format!("{files}; prog {process} {flags}"))
                    .expect_error(2, &expected, &problem);
            }
        }
    });
}

#[test]
fn surplus_input_is_an_error_in_every_format_and_channel() {
    run_each_build(&SCHEDULES, |runner| {
        runner.directory.write("one", "1\n");
        for (input, flags, stdout, problem) in [
            ("seq 3", "add --in left=one", "2\n", "stdin: after number 1: on `right`"),
            ("seq 100000", "add --in left=one", "2\n", "stdin: after number 1: on `right`"),
            ("seq 3", "add --in left=one --until 9", "2\n", "stdin: after number 1: "),
            ("echo x; seq 3", "add --in left=one --read csv", "2\n", "stdin: after number 1: "),
            (r"printf '\1\2\3'", "add --in left=one --read u8", "2\n", "stdin: after number 1: "),
            ("seq 3", "scale_list --in factors=one", "1\n", "after number 1: on `values`"),
            (
                "echo take take take",
                "dispense --in source=one --in server=-",
                "1\n",
                "stdin:1:11: ",
            ),
            ("seq 3", "dispense --in server=/dev/null", "", "stdin: at its start: "),
            ("seq 3", "ignore_input --out input=/dev/null", "", "stdin:1:1: on `input`"),
            ("true", "count_down 1 --in output=one", "1\n", "one:1:1: on `output`"),
        ] {
            runner
                .run_command(&format!("({input}) | prog {flags} --numbers"))
                .expect_error(2, stdout, problem);
        }
    });
}

#[test]
fn inputs_that_end_together_have_no_surplus() {
    run_each_build(&SCHEDULES, |runner| {
        runner.directory.write("three", "1 2 3\n");
        for (input, flags, stdout) in [
            ("seq 3", "add --in left=three", "2\n4\n6\n"),
            ("echo 1 2 3 -", "add --in right=three", "2\n4\n6\n"),
            ("seq 3", "add_delayed --in left=three", "1\n3\n5\n"),
            ("echo 1 2; sleep 0.1; echo 3", "add_delayed --in left=three", "1\n3\n5\n"),
            ("echo 1 2 3 done close", "scale_list --in factors=three", "1\n4\n9\n"),
            ("seq 9", "add --in left=three --until 1", "2\n4\n"),
            ("echo unread", "count_down 1", "1\n"),
        ] {
            runner.run_command(&format!("({input}) | prog {flags} --numbers")).expect(stdout);
        }
    });
}

#[test]
fn live_and_endless_inputs_are_neither_awaited_nor_rejected() {
    run_each_build(&SCHEDULES[..1], |runner| {
        runner.directory.write("one", "1\n");
        let command = "prog add --in left=one --numbers";
        let open_pipe = |text| format!("rm -f pipe; mkfifo pipe; exec 3<> pipe; echo {text} >&3");
        runner.run_command(&format!("{command} --read u8 < /dev/zero")).expect("1\n");
        runner.run_command(&format!("{}; {command} < pipe", open_pipe("1"))).expect("2\n");
        runner
            .run_command(&format!("{}; {command} --tick 1ms < pipe 2> /dev/null", open_pipe("1 2")))
            .expect("2\n");
        let warning = "warning: stdin: after number 1: ";
        runner
            .run_command(&format!("{}; {command} < pipe", open_pipe("1 2")))
            .expect_error(0, "2\n", warning);
        runner.run_command(&format!("{command} < <(yes 1)")).expect_error(0, "2\n", warning);
    });
}

#[test]
fn a_closed_output_truncates_no_other_output() {
    run_each_build(&SCHEDULES[..2], |runner| {
        let command = "prog log_range 0 100000 --numbers";
        for redirection in [
            "--out log=result | head -n 1 > /dev/null",
            "2> result | head -n 1 > /dev/null",
            "2>&1 > result | head -n 1 > /dev/null",
            "--out log=>(head -n 1 > /dev/null) > result",
        ] {
            runner
                .run_command(&format!("{command} {redirection} && wc -l < result"))
                .expect("100000\n");
        }
    });
}

#[test]
fn a_closed_output_does_not_truncate_the_trace() {
    let command = "./prog count_down 20000 --trace whole > /dev/null
        ./prog count_down 20000 --trace piped | true; cmp whole piped";
    Folder::with_program(SOURCE, "--checked").shell(command, b"").expect("");
}

#[test]
fn a_file_that_is_also_standard_output_gets_both_channels() {
    let command = "./prog log_range 0 1 --out log=both > both; sort both";
    Folder::with_program(SOURCE, "")
        .shell(command, b"")
        .expect("next ; {0} ; done ; close\nrecord ; {0} ; finish\n");
}

#[test]
fn a_run_ends_when_no_output_is_left_to_complete() {
    run_each_build(&SCHEDULES[..2], |runner| {
        for command in [
            "prog count_from 0 --numbers".to_owned(),
            "prog finish_log_first --numbers --out log=log".to_owned(),
            "prog keep_log_silent --numbers 2>&1".to_owned(),
            format!("prog log_range 0 {MAX} --numbers --out log=/dev/null"),
            format!("prog log_range 0 {MAX} --numbers --out log=>(true)"),
        ] {
            runner.run_command(&format!("{command} | head -n 1")).expect("0\n");
        }
    });
}

#[test]
fn bad_input_stops_only_endless_output() {
    let directory = Folder::with_program(SOURCE, "");
    let command = |process| {
        format!("set -o pipefail; echo 1100000 surplus | ./prog {process} --write s32 | wc -c")
    };
    directory.shell(&command("expand"), b"").expect_error(2, "4400000\n", "stdin:1:9: ");
    let endless = directory.shell(&command("expand_for_ever"), b"");
    assert_eq!(endless.code, Some(2));
    assert!(endless.stderr.ends_with("so output may be missing\n"), "{}", endless.stderr);
}

#[test]
fn a_library_reports_the_errors_of_the_command_line() {
    let directory = Folder::new();
    directory.write("prog.tst", SOURCE);
    let host = concat!(env!("CARGO_MANIFEST_DIR"), "/testsuite/hosts/talk.c");
    for flags in ["", "--checked"] {
        let link = format!("${{CC:-cc}} {host} -I. -L. -lprog -Wl,-rpath,. -o host");
        directory
            .shell(&format!("tstc build prog.tst --emit lib {flags} && {link}"), b"")
            .expect("");
        for (arguments, first, second, problem) in [
            ("behind_guard 99999999999 output=empty", "", "", "overflow"),
            ("diverge 99999999999 output=empty", "", "", "overflow"),
            ("accumulate 9223372036854775807 server=first", "add 1", "", "overflow"),
            ("accumulate 9223372036854775807 server=first", "add 1 bogus", "", "overflow"),
            ("increment output=empty input=first", "9223372036854775807 bogus", "", "overflow"),
            ("add output=empty left=first right=second", "1", "1 2 3", "right: after number 1: "),
            ("add output=empty left=first right=second", "1 2", "1", "left: after number 1: "),
        ] {
            for (name, text) in [("empty", ""), ("first", first), ("second", second)] {
                directory.write(name, text);
            }
            for pace in ["eager", "lazy"] {
                let stderr = directory.shell(&format!("./host {pace} {arguments}"), b"").stderr;
                assert!(stderr.contains(problem), "{flags} {pace} {arguments}: {stderr}");
            }
        }
    }
}
