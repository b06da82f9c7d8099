//! Values of every sort, as text, raw numbers and CSV, through compiled programs and the library.

use crate::common::Folder;
use std::io::{Read, Write};
use tstc::{Checker, DecimalMark, ErrorKind, Format, Mode, Run, Value};

const SOURCE: &str = include_str!("sources/formats.tst");

fn program() -> Folder {
    Folder::with_program(SOURCE, "")
}

/// The bytes of these numbers, one after the other.
macro_rules! raw {
    ($($number:expr),*) => { [$(&$number.to_le_bytes()[..]),*].concat() };
}

#[test]
fn text_is_read_by_the_sort_that_the_type_wants() {
    for folder in [program(), Folder::with_program(SOURCE, "--checked")] {
        for (command, input, output) in [
            ("ints", "-3 next {-0} +4,-9223372036854775808", "-3\n0\n4\n-9223372036854775808"),
            ("bools", "true next false { true }", "true\nfalse\ntrue"),
            ("floats", "2 +2. .5 1E-7 {-0}; 0.10", "2.0\n2.0\n0.5\n1e-7\n-0.0\n0.1"),
            ("floats", "inf -inf nan 10000000000000000000000", "inf\n-inf\nnan\n1e22"),
            ("floats --timed", "0.5@0 -1.5@1", "0.5@0\n-1.5@1"),
            ("scaler", "scale -1.25 scale 2 stop", "-2.5\n4.0"),
        ] {
            let finished = folder.shell(&format!("./prog {command} --numbers"), input.as_bytes());
            finished.expect(&format!("{output}\n"));
        }
        for (command, input, output) in [
            ("ints", "-1 -", "next ; {-1} ; -"),
            ("floats", ".5 ...", "next ; {0.5} ; -"),
            (
                "words",
                "true flag true {true} false",
                "true ; flag ; {true} ; flag ; {true} ; flag ; {false} ; end ; close",
            ),
            ("limits", "inf {inf} limit inf", "inf ; limit ; {inf} ; limit ; {inf} ; end ; close"),
            ("parts", "part (-1e3)", "part ; ({-1000.0} ; close) ; end ; close"),
            ("hidden", "", "[_] ; {-0.25} ; {-7} ; {false} ; close"),
        ] {
            folder
                .shell(&format!("./prog {command}"), input.as_bytes())
                .expect(&format!("{output}\n"));
        }
    }
}

#[test]
fn text_of_the_wrong_sort_or_size_is_refused() {
    let folder = program();
    for (process, input, output, problem) in [
        (
            "nats",
            "1 -3",
            "1\n",
            "stdin:1:3: on `y`, expected `next`, `end` or a natural number, found `-3`",
        ),
        ("nats", "next 2.50", "", "expected a natural number, found `2.50`"),
        (
            "nats",
            "9223372036854775808",
            "",
            "expected a number up to 9223372036854775807, found `9223372036854775808`",
        ),
        ("ints", "2.0", "", "expected `next`, `end` or a whole number, found `2.0`"),
        (
            "ints",
            "{-9223372036854775809}",
            "",
            "expected a whole number from -9223372036854775808 to",
        ),
        ("bools", "next 1", "", "expected a truth value (`true` or `false`), found the number 1"),
        ("floats", "1 true", "1.0\n", "or a float, found `true`"),
        ("floats", "1e999", "", "expected a float from -1.7976931348623157e308 to"),
    ] {
        folder
            .shell(&format!("./prog {process} --numbers"), input.as_bytes())
            .expect_error(2, output, problem);
    }
}

#[test]
fn arguments_have_sorts() {
    let folder = program();
    for command in ["./prog", "tstc run prog.tst"] {
        let run = |arguments: &str| folder.shell(&format!("{command} {arguments}"), b"");
        run("tap 0.5 -3 true").expect("{0.5} ; {-3} ; {true} ; close\n");
        run("tap on=false -inf shift=4").expect("{-inf} ; {4} ; {false} ; close\n");
        run("").expect("exec tap\nz = {1.5} ; {-2} ; {true} ; close\n");
        run("--write csv").expect("g,s,b\n1.5,-2,true\n");
        run("tap 0,5 1 true").expect_error(2, "", "`gain` must be a float");
        run("tap 1 1.5 true").expect_error(2, "", "`shift` must be a whole number from -9");
        run("tap 1 1 1").expect_error(2, "", "`on` must be `true` or `false`, not `1`");
        run("tap 1").expect_error(2, "", "write `tap gain=X shift=N on=true|false`");
        assert!(run("--help").stdout.contains("tap{gain:float}{shift:int}{on:bool}"));
    }
}

#[test]
fn timing_sweeps_over_any_sort_and_reads_any_format() {
    let folder = program();
    let runs = |arguments: &str, input: &[u8]| {
        let finished = folder
            .shell(&format!("tstc time prog.tst {arguments} --repeat 1 --json --messages"), input);
        assert_eq!(finished.code, Some(0), "{}", finished.stderr);
        serde_json::from_str::<serde_json::Value>(&finished.stdout).unwrap()["runs"].take()
    };
    let swept = runs("tap -0.5 shift=-1..1 true", b"");
    assert_eq!(swept.as_array().unwrap().len(), 3);
    assert_eq!(swept[0]["args"], serde_json::json!({"gain": -0.5, "shift": -1, "on": true}));
    let read =
        runs("readings --read csv --column amps=I --decimal comma", b"I;volts\n1,500;2\n3;4\n");
    let sent = &read[0]["sent"];
    assert_eq!((&sent[2]["message"], &sent[5]["predicted"]), (&"{1.5}".into(), &1.into()));
    let table = folder.shell("tstc time prog.tst tap gain=1..2 0 false --repeat 0", b"").stdout;
    assert!(table.lines().nth(2).unwrap().trim_start().starts_with("2.0      0  false"), "{table}");
}

#[test]
fn raw_input() {
    let folder = program();
    let run =
        |command: &str, input: &[u8]| folder.shell(&format!("./prog {command} --numbers"), input);
    run("nats --read u8", b"\xFF\xFE\0%").expect("255\n254\n0\n37\n");
    run("ints --read s16", &raw![-2_i16, i16::MAX]).expect("-2\n32767\n");
    run("ints --read s32", &raw![i32::MIN]).expect("-2147483648\n");
    run("nats --read y=s64", &raw![i64::MAX]).expect("9223372036854775807\n");
    run("floats --read s16", &raw![-16384_i16]).expect("-16384.0\n");
    run("floats --read f32", &raw![0.25_f32, f32::NAN]).expect("0.25\nnan\n");
    run("readings --read f64", &raw![0.1_f64, -0.0_f64]).expect("0.1\n-0.0\n");
    run("bools --read u8", b"\x01\0\x02").expect_error(2, "true\nfalse\n", "byte offset 2");
    run("nats --read s16", &raw![7_i16, -1_i16]).expect_error(
        2,
        "7\n",
        "stdin: byte offset 2: on `y`, expected `next`, `end` or a natural number, found the number -1",
    );
    run("ints --read s32", b"\x01\0\0\0\x02").expect_error(
        2,
        "1\n",
        "byte offset 4: the input ends inside a number",
    );
    run("ints --read f32", b"").expect_error(
        2,
        "",
        "f32 gives floats, but `y` takes a whole number",
    );
    run("counts --read u8", b"abc").expect_error(2, "97\n98\n", "expected nothing more");
}

/// Doubles move several at a time, so what ends a run has to be tried in every place among those.
#[test]
fn long_runs_of_doubles_may_be_broken_anywhere() {
    let folder = program();
    let is_break = |index: u32| (0..40).any(|nth| index == nth * (nth + 1) / 2 * 3 + nth);
    let bytes_with = |odd: Option<f64>| -> Vec<u8> {
        let number = |index| if is_break(index) { odd } else { Some(f64::from(index)) };
        (0..3000).filter_map(number).flat_map(f64::to_le_bytes).collect()
    };
    let text_with = |odd: &str| -> Vec<u8> {
        let line = |index| if is_break(index) { odd.to_owned() } else { format!("up {index}\n") };
        (0..3000).map(line).collect::<String>().into()
    };
    for (command, input, odd) in [
        ("floats --read f64", bytes_with(Some(f64::from_bits(u64::MAX))), Some(f64::NAN)),
        ("swings", text_with("down 0.5\n"), Some(0.5)),
        ("swings", text_with("rest\n"), None),
    ] {
        folder.write("input", input);
        folder.shell(&format!("./prog {command} --write f64 < input > out.f64"), b"").expect("");
        assert!(std::fs::read(folder.path("out.f64")).unwrap() == bytes_with(odd), "{odd:?}");
    }
}

#[test]
fn raw_output() {
    let folder = program();
    for (command, input, bytes, code, said) in [
        ("ints --write s16", "1 -2", raw![1_i16, -2_i16], 0, ""),
        ("ints --write f32 --timed", "3", raw![3_f32], 0, ""),
        ("bools --write z=u8", "true false", vec![1, 0], 0, ""),
        ("parts --write f64", "part (0.1) part (nan)", raw![0.1_f64, f64::NAN], 0, ""),
        (
            "floats --write s16",
            "2.5 -2.5 1e9 -inf",
            raw![3_i16, -3_i16, i16::MAX, i16::MIN],
            0,
            "warning: 2 values on `z` were clamped to fit s16\n",
        ),
        (
            "nats --write u8",
            "255 256 1",
            vec![255],
            3,
            "error: the number 256 on `z` does not fit u8, which holds 0 to 255\n",
        ),
    ] {
        let finished = folder.shell(&format!("./prog {command} > out"), input.as_bytes());
        assert_eq!((finished.code, finished.stderr.as_str()), (Some(code), said), "{command}");
        assert_eq!(std::fs::read(folder.path("out")).unwrap(), bytes, "{command}");
    }
}

#[test]
fn each_channel_may_have_its_format() {
    let folder = program();
    folder.write("a.csv", "u,v\n0.5,8\n");
    folder.write("b.txt", "0.25");
    let run =
        |flags: &str, input: &[u8]| folder.shell(&format!("./prog add --numbers {flags}"), input);
    run("--in b=b.txt --read u8", b"A").expect("65.25\n");
    run("--in a=a.csv --read a=csv --column x=u", b"1").expect("1.5\n");
    run("--in a=a.csv --in b=a.csv --read csv --column x=u --column b.x=v", b"").expect("8.5\n");
    run("--in b=b.txt --out z=z.csv --write csv && cat z.csv", b"1").expect("sum\n1.25\n");
    for (flags, problem) in [
        (
            "--read wav",
            "`--read` must be `text`, `list`, `csv`, `u8`, `s16`, `s32`, `s64`, `f32` or `f64`, not `wav`",
        ),
        ("--write c=u8", "`add` has no channel `c`"),
        ("--read a=u8 --read a=csv", "channel `a` is given twice"),
        ("--column x=u", "need `--read csv`"),
        (
            "--read csv --column w=u",
            "`--column` must name `tick`, `label` or `x` before its `=`, not `w`",
        ),
    ] {
        run(&format!("--in b=b.txt {flags}"), b"").expect_error(2, "", problem);
    }
    let refused = folder.shell("./prog parts --write csv --out z=a.csv", b"");
    refused.expect_error(2, "", "`z` carries channels, but CSV holds only labels and numbers");
    assert_eq!(folder.read("a.csv"), "u,v\n0.5,8\n");
}

#[test]
fn csv_as_people_save_it_gives_the_result_of_the_clean_file() {
    const CLEAN: &str = "volts,amps\n230.5,-2.0\n1200.25,0.125\n";
    let folder = program();
    let check = |flags: &str, input: &[u8]| {
        let finished =
            folder.shell(&format!("./prog readings --read csv --write csv {flags}"), input);
        assert_eq!((&*finished.stdout, &*finished.stderr), (CLEAN, ""), "{}", input.escape_ascii());
    };
    for text in [
        CLEAN,
        "230.5,-2\r1200.25,0.125",
        "Bench 3\n\n230,5;-2;ok\n1200,25;0,125\n",
        "\u{FEFF}\"Volts\",\"AMPS\"\r\n\"230.5\",\"-2\"\r\n\"1,200.25\",\"0.125\"\r\n",
        "Volts, and more\nrate,48000\n,,\nnote,amps,volts\n\"a, \"\"b\"\"\nc\",-2,230.5\n,,\n\né;,.125,1200.25\n",
        "Messung 2024;;\namps;Größe;volts\n-2;1,200;230,5\n0,125;;1.200,25\n",
        "sep=|\nvolts|amps\n230,5|\u{2212}2\n1\u{A0}200,25|1,25E-1\n",
        " volts \t amps \t\n 230.5 \t -2 \t\n\t\t\n1200.25\t0.125\t\n",
        "# volts,amps\n2.305e+02,-2.000e+00\n\u{FEFF}amps,volts\n0.125,1200.25\n",
    ] {
        check("", text.as_bytes());
        check("", &text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        check("", &text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    check(
        "--column volts=Größe --column 'amps=I (A)'",
        b"GR\xD6\xDFE;I (A)\n230,5;-2\n1\xA0200,25;0,125\n",
    );
    check("--decimal point", b"volts;amps\n230.500;-2\n1,200.250;0.125\n");
}

#[test]
fn csv_that_is_wrong_or_ambiguous_names_the_row_the_column_and_the_cause() {
    let folder = program();
    let run = |process: &str, input: &str| {
        folder.shell(&format!("./prog {process} --read csv --numbers"), input.as_bytes())
    };
    for (row, problem) in [
        ("3,\"1,200\"", "row 4, column 2 (`amps`): `1,200` is ambiguous"),
        ("3,", "row 4, column 2 (`amps`): expected a float, found an empty cell"),
        ("3", "row 4, column 2 (`amps`): expected a float, found the end of the row"),
        ("3,n/a", "row 4, column 2 (`amps`): expected a float, found `n/a`"),
        ("1,200,3,ok", "row 4, column 4: the row has 4 cells, but the header has 3"),
        ("1,200,3,", "row 4, column 1 (`volts`): the row has 4 cells"),
        ("3,4,\"a", "row 4, column 3 (`note`): this quote is never closed"),
        (
            &format!("3,4,{}", "x".repeat(70_000)),
            "row 4, column 3 (`note`): the cell is longer than 65536 bytes",
        ),
    ] {
        run("readings", &format!("volts,amps,note\n1,2\n\n{row}\n5,6\n")).expect_error(
            2,
            "1.0\n2.0\n",
            problem,
        );
    }
    for (process, input, problem) in [
        (
            "readings",
            "Log\ntime,volts\n12:00,1\n",
            "row 2: there is no column `amps`, only `time` and `volts`",
        ),
        ("readings", "U,I\n1,2\n", "row 1: there is no column `volts`"),
        ("readings", "U,I\n", "row 1: there is no column `volts`"),
        (
            "readings",
            "1,x\n1,2\n",
            "row 1, column 2: with no header, expected a float for `amps`, found `x`",
        ),
        (
            "readings",
            "VOLTS,amps,Volts\n1,2,3\n",
            "row 1, column 3: `Volts`: column 1 has this heading too",
        ),
        ("readings", "volts;amps\n1.200;3\n", "`1.200` is ambiguous"),
        ("readings", "PK\x03\x04", "this is binary data"),
        ("floats", "signal\n1\n", "choose one with `--column x=HEADING`"),
        ("floats", "0,5\n", "row 1, column 1: `0,5` is ambiguous"),
        ("floats", "x\n1,200\n", "row 2, column 1 (`x`): `1,200` is ambiguous"),
        ("nats", "x\n-1\n", "expected a natural number, found `-1`"),
        ("events", "x,y\n1,2\n", "there is no column `label`"),
        ("events", "label,x,y\nrest\n", "there is no column `ms`"),
        (
            "events",
            "label\njump\n",
            "row 2, column 1 (`label`): expected `move`, `rest`, `beep` or `end`, found `jump`",
        ),
        ("sized", "n,x\n1,5\n", "row 2, column 2 (`x`): expected an empty cell"),
    ] {
        run(process, input).expect_error(2, "", problem);
    }
    run("counts", "lines,words\n1,2\n3,4\n").expect_error(
        2,
        "1\n2\n",
        "row 3: on `y`, expected nothing more",
    );
    run("sized", "n,x\n0,\n,5\n").expect_error(
        2,
        "0\n",
        "row 3: found `cons`, but the type then requires",
    );
}

#[test]
fn csv_that_is_written_reads_back() {
    let folder = program();
    for (process, messages, table) in [
        ("floats", "1.234 nan", "tick,x\n0,1.234\n1,nan\n"),
        ("floats", "", "tick,x\n"),
        ("bools", "true", "tick,x\n0,true\n"),
        ("counts", "3@7 40", "tick,lines,words\n7,3,40\n"),
        ("endless", "1 2", "tick,x\n0,1.0\n1,2.0\n"),
        ("sized", "2 8 9", "tick,n,x\n0,2,\n0,,8\n0,,9\n"),
        ("twice", "1 200 gap", "tick,label_3,label,label_2\n0,pair,1,200\n0,gap,,\n0,end,,\n"),
        (
            "events",
            "move 3 -4 rest 20 beep@9",
            "tick,label,x,y,ms\n0,move,3,-4,\n1,rest,,,20\n9,beep,,,\n10,end,,,\n",
        ),
    ] {
        let run = |flags: &str, input: &str| {
            folder.shell(&format!("./prog {process} {flags}"), input.as_bytes())
        };
        run("--write csv --timed", messages).expect(table);
        run("--read csv --column tick=tick --timed", table)
            .expect(&run("--timed", messages).stdout);
        let (untimed, expected) = (run("--write csv", messages).stdout, run("", messages).stdout);
        for input in [table, &untimed, untimed.split_once('\n').unwrap().1] {
            run("--read csv", input).expect(&expected);
        }
    }
    folder
        .shell("./prog scaler --read csv --write csv", b"label,x\nscale,2\nstop\n")
        .expect("twice\n4.0\n");
    let spaced = folder.shell("./prog twice --read csv --numbers", b"Label 2,LABEL\n1,2\n");
    spaced.expect("2\n1\n");
    folder.shell("./prog events --read csv --numbers", b"beep\nmove,1,2\n").expect("1\n2\n");
    folder.shell("./prog readings --write csv", b"1 2 3 -").expect("volts,amps\n1.0,2.0\n3.0,\n");
}

#[test]
fn another_format_read_as_messages_gets_a_hint() {
    let folder = program();
    folder.write("log.csv", "time;u\n12:00;1\n");
    folder.shell("./prog readings", b"volts,amps\n1,2\n").expect_error(2, "", "add `--read csv`");
    folder.shell("./prog readings --in y=log.csv", b"").expect_error(2, "", "add `--read y=csv`");
    folder.shell("./prog floats", &raw![0.5_f32, 0.3_f32]).expect_error(
        2,
        "",
        "add `--read FORMAT`",
    );
    folder.shell("./prog nats", b"Some plain text\n").expect_error(2, "", "add `--read u8`");
}

#[test]
fn live_input_is_answered_before_more_comes() {
    let folder = program();
    type Exchange<'a> = (&'a [u8], &'a [u8]);
    let exchanges: [(&str, &[Exchange]); 4] = [
        ("floats --numbers", &[(b"-0.5\n", b"-0.5\n"), (b"2 ", b"2.0\n")]),
        ("ints --read s16 --write u8", &[(b"a\0b", b"a"), (b"\0", b"b")]),
        ("floats --read csv --numbers", &[(b"1\n", b"1.0\n"), (b"2\r", b"2.0\n")]),
        (
            "readings --read csv --write csv",
            &[
                (b"Log\r\namps;volts\r\n1;2\r", b"volts,amps\n2.0,1.0\n"),
                (b"\n0,5;3\r", b"3.0,0.5\n"),
            ],
        ),
    ];
    for (command, steps) in exchanges {
        let mut child = folder.command(&format!("./prog {command}")).spawn().unwrap();
        let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        for (question, answer) in steps {
            stdin.write_all(question).unwrap();
            let mut heard = vec![0; answer.len()];
            stdout.read_exact(&mut heard).unwrap();
            assert_eq!(heard, *answer, "{command}");
        }
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn long_input_takes_constant_memory() {
    let folder = program();
    for line in [
        "yes -- -0.0312500000000 | head -500000 | ./prog floats --write u8",
        "head -c 4000000 /dev/zero | ./prog floats --read f64 --write u8",
        "(echo x,note; yes '1.5,\"some text\"' | head -500000) | ./prog floats --read csv --write u8",
    ] {
        folder
            .shell(&format!("{line} --workers 1 --max-memory 3M | wc -c"), b"")
            .expect("500000\n");
    }
}

#[test]
fn the_library_has_the_same_values_and_formats() {
    let loaded =
        Checker::new().check_text("formats.tst", SOURCE).unwrap().load(Mode::Plain).unwrap();
    let tap = |values: [Value; 3]| loaded.run(&Run::new("tap").arguments(values));
    let sent = tap([Value::Nat(2), Value::Int(-3), Value::Bool(true)]).unwrap();
    assert_eq!(sent.provided(), "{2.0} ; {-3} ; {true} ; close\n");
    for wrong in [[Value::Float(1.0); 3], [Value::Nat(1); 3], [Value::Bool(true); 3]] {
        assert_eq!(tap(wrong).unwrap_err().kind(), ErrorKind::BadInput);
    }
    let run = Run::new("floats").input("u\n1,500\n300\n").read(Format::Csv).column("x", "u");
    let sent = loaded.run(&run.decimal_mark(DecimalMark::Comma).write(Format::U8)).unwrap();
    assert_eq!(sent.provided_bytes(), [2, 255]);
    assert_eq!(sent.warnings().collect::<Vec<_>>(), ["1 value on `z` was clamped to fit u8"]);
    let run = Run::new("add").input("0.5").input_on("b", [7]).read_on("b", Format::U8);
    assert_eq!(loaded.run(&run.write_on("z", Format::Csv)).unwrap().provided(), "sum\n7.5\n");
}
