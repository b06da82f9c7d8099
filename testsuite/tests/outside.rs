//! What a compiled program does with its arguments, its input and its output.

use crate::common::Folder;
use std::io::{BufRead, BufReader, Read, Write};

const SOURCE: &str = include_str!("sources/outside.tst");

/// Runs `test` on the plain build and on the checked one.
fn each_build(test: impl Fn(&Folder)) {
    ["", "--checked"].iter().for_each(|flags| test(&Folder::with_program(SOURCE, flags)));
}

#[test]
fn good_input() {
    each_build(|folder| {
        for (command, input, output) in [
            ("./prog copy", "b0,b1;$ close", "b0 ; b1 ; $ ; close"),
            ("./prog copy --timed", "b0@0 $@1 close@2", "b0@1 ; $@2 ; close@3"),
            ("./prog copy", "", "$ ; close"),
            ("./prog copy | ./prog copy --lines", "b1", "b1\n$\nclose"),
            ("./prog copy", "b1 -", "b1 ; -"),
            ("./prog copy --until 1", "b1 b1 b1", "b1 ; ..."),
            ("./prog copy --until 1", "b1 b1 ) too late to be read", "b1 ; ..."),
            ("./prog once --until 10 --timed", "", "ring@0 ; ..."),
            ("./prog nested --until 10 --workers 2", "", "(ring ; ...)"),
            ("./prog once --until 10 --workers 3 --stress 1", "", "ring ; ..."),
            (
                "./prog reframe --until 5 | ./prog reframe",
                "frame (3) frame (4)",
                "frame ; ({3} ; close) ; frame ; (-) ; -",
            ),
            (
                "./prog reframe --until 6 | ./prog reframe",
                "frame (3) frame (4)",
                "frame ; ({3} ; close) ; frame ; ({4} ; close) ; -",
            ),
            ("./prog future --timed", "5@7", "{5}@8 ; close@8"),
            ("seq 100 | ./prog sum", "", "{5050} ; close"),
            (
                "./prog same --timed",
                "next 1 {2}@10 done@20",
                "next@0 ; {1}@1 ; next@9 ; {2}@10 ; done@20 ; close@21",
            ),
            ("./prog same --numbers --timed", "4 5", "4@1\n5@2"),
            ("./prog same --until 5", "1 2@50", "next ; {1} ; ..."),
            ("./prog double", "1 2", "{2} ; {4} ; -"),
            ("./prog exactly 2", "8 9", "cons ; {8} ; cons ; {9} ; nil ; close"),
            ("./prog positive k=9 n=2", "never read", "{4} ; close"),
            ("./prog positive 9 --workers=2 n=2", "", "{4} ; close"),
            (
                "./prog serve --timed",
                "ask@5 1 ask 9223372036854775806 stop",
                "{2}@6 ; {9223372036854775807}@7 ; close@8",
            ),
            ("./prog serve", "ask", "-"),
            ("./prog echo --timed", "(5)", "({5}@1 ; close@1)@1 ; close@1"),
            ("./prog echo --lines", "({5} ; close)@0", "({5} ; close)\nclose"),
            ("./prog hidden", "", "[_] ; ({5} ; close) ; close"),
            ("./prog any", "[_] ()", "close"),
            (
                "./prog trust 4000000000000000000",
                "4000000000000000001",
                "{4000000000000000001} ; close",
            ),
            ("./prog rounding 1 9", "", "{18} ; {6} ; close"),
            ("./prog from 0 --numbers | head -2; echo ${PIPESTATUS[0]}", "", "0\n1\n0"),
            ("echo 3 > 'a b'; ./prog both --in 'a=a b'", "4", "{7} ; close"),
            (
                "./prog client --out s=asked --timed && cat asked",
                "8",
                "{8}@3 ; close@3\nask@0 ; {7}@1 ; stop@1",
            ),
            ("./prog client 2>&1 | grep -F {8}", "8", "{8} ; close"),
            ("./prog client 2>&1 >/dev/null", "8", "ask ; {7} ; stop"),
        ] {
            println!("{command} < {input}");
            folder.shell(command, input.as_bytes()).expect(&format!("{output}\n"));
        }
    });
}

#[test]
fn bad_input_comes_after_the_output_that_was_due() {
    each_build(|folder| {
        for (arguments, input, output, problem) in [
            (
                "copy",
                "b0 b1\n b2",
                "b0 ; b1\n",
                "stdin:2:2: on `y`, expected `b0`, `b1` or `$`, found `b2`",
            ),
            ("copy", "b0 b1@7", "b0\n", "stdin:1:4: expected `b1` at tick 1, found it at tick 7"),
            ("copy", "$ close@9", "$ ; close\n", "expected `close` at tick 1, found it at tick 9"),
            ("copy", "$ b0", "$ ; close\n", "stdin:1:3: on `y`, expected nothing more"),
            (
                "double",
                "1 - 3",
                "{2}\n",
                "stdin:1:5: on `y`, expected nothing more, as the input has stopped",
            ),
            ("serve", "ask 1 - stop", "{2}\n", "expected nothing more, as the input has stopped"),
            ("sum", "1 2.5", "", "expected `next`, `done` or a natural number, found `2.5`"),
            ("sum", "1 -2", "", "found `-2`"),
            ("sum", "next", "", "expected a number, found the end"),
            (
                "exactly 1",
                "1 2",
                "cons ; {1}\n",
                "stdin:1:3: found the number 2, but the type then requires `n > 0`, which here is 0 > 0",
            ),
            ("exactly 2", "1", "cons ; {1}\n", "requires `n = 0`, which here is 1 = 0"),
            (
                "serve",
                "ask@5 1 ask@2",
                "{2}\n",
                "expected `ask` at tick 6 or later, found it at tick 2",
            ),
            ("serve", "stop stop", "close\n", "expected nothing more"),
            ("echo", "(five)", "", "stdin:1:2: on `x`, expected a number, found `five`"),
            ("trust 4000000000000000000", "4000000000000000000", "", "requires `m*m*m > n*n*n`"),
            ("echo", "5", "", "expected a channel"),
        ] {
            println!("{arguments} < {input}");
            folder
                .shell(&format!("./prog {arguments}"), input.as_bytes())
                .expect_error(2, output, problem);
        }
    });
}

#[test]
fn wrong_usage() {
    let folder = Folder::with_program(SOURCE, "");
    folder.write("data", "b0");
    for (arguments, problem) in [
        ("nothing", "there is no process `nothing`"),
        ("cpoy", "did you mean `copy`?"),
        ("'from{5}'", "as in `from 5`"),
        ("copy --out x=prog.tst", "it is a source file"),
        ("polymorphic", "without type parameters"),
        ("unfinished", "`missing` has a `decl` but no `proc`"),
        ("positive 1", "`k` needs a value; write `positive n=N k=N`"),
        ("positive 1 2 3", "`3` is one argument too many"),
        ("positive 1 m=2", "there is no index `m`"),
        ("positive -1 2", "`n` must be a whole number"),
        ("positive 0 2", "`positive` requires `n > 0`"),
        ("both", "add `--in b=FILE`"),
        ("copy --in z=data", "no channel `z`"),
        ("copy --in y=absent", "cannot read absent"),
        ("copy --in y=.", "cannot read ."),
        ("copy --in y=data --out x=./data", "already an input"),
        ("copy --out x=data < data", "already an input"),
        ("copy --workers 0", "`--workers` must be"),
        ("copy --max-memory lots", "a size such as"),
        ("copy --until", "`--until` needs a value"),
        ("copy --timed=yes", "takes no value"),
        ("copy --stats", "`--checked`"),
        ("copy --fast", "unknown flag `--fast`"),
    ] {
        folder.shell(&format!("./prog {arguments}"), b"").expect_error(2, "", problem);
    }
    assert_eq!(folder.read("data"), "b0");
}

#[test]
fn help_lists_what_can_run() {
    let folder = Folder::with_program(SOURCE, "");
    let help = folder.shell("./prog --help", b"");
    assert!(
        help.stdout.contains("\n  positive{n | n > 0}{k} : . |- (x : num)\n"),
        "{}",
        help.stdout
    );
    assert!(!help.stdout.contains("polymorphic") && !help.stdout.contains("unfinished"));
    assert_eq!(folder.shell("./prog", b""), help);
}

#[test]
fn failures_at_run_time() {
    each_build(|folder| {
        let squares = "65536\n4294967296\n";
        folder.shell("./prog grow 65536 --numbers", b"").expect_error(
            3,
            squares,
            "prog.tst:65:53: overflow",
        );
        folder.shell("./prog from 0 > /dev/full", b"").expect_error(
            3,
            "",
            "cannot write standard output",
        );
        folder.shell("./prog serve", b"ask@9222809086901354496 1").expect_error(3, "", "overflow");
    });
}

#[test]
fn each_answer_comes_before_the_next_request_is_read() {
    let folder = Folder::with_program(SOURCE, "");
    let mut child = folder.command("./prog serve --lines").spawn().unwrap();
    let (mut requests, mut answers) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    for value in [1, 5] {
        writeln!(requests, "ask {value}").unwrap();
        let mut answer = String::new();
        answers.read_line(&mut answer).unwrap();
        assert_eq!(answer, format!("{{{}}}\n", value + 1));
    }
    drop(requests);
    assert_eq!(answers.bytes().map(Result::unwrap).collect::<Vec<u8>>(), b"-\n");
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_channel_that_is_left_open_does_not_hide_the_output_before_bad_input() {
    each_build(|folder| {
        let finished = folder.shell("./prog reframe", b"frame (-) frame (4) oops");
        assert_eq!(finished.code, Some(2), "{}", finished.stderr);
        assert_eq!(finished.stdout, "frame ; (-) ; frame ; ({4} ; close)\n");
    });
}
