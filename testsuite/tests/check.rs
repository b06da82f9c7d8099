//! `tstc check`, `elaborate` and `infer` as a user runs them: files, includes, flags and exit codes.

use crate::common::Folder;
use serde_json::Value;

const COPY: &str = "#options --time=recv
% café
type bits = +{ b0 : `bits, $ : `1 }
decl copy : (y : bits) |- (x : ({?}) bits)
proc x <- copy y = case y ( b0 => x.b0 ; x <- copy y | $ => x.$ ; wait y ; close x )
";

const LATE: &str = "decl f : . |- (x : 1)\nproc x <- f = tick ; close x\n";

fn folder(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for (name, text) in files {
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.write(name, text);
    }
    folder
}

#[test]
fn check_goes_on_past_a_bad_file_and_ends_with_the_worst_code() {
    let folder = folder(&[("good one.tst", COPY), ("late.tst", LATE), ("empty.tst", "")]);
    folder.shell("tstc check 'good one.tst' empty.tst", b"").expect("");
    folder.shell("tstc check late.tst 'good one.tst'", b"").expect_error(1, "", "late.tst:2:22");
    let both = folder.shell("tstc check absent.tst late.tst .", b"");
    both.expect_error(2, "", "cannot read `absent.tst`: no such file");
    assert!(both.stderr.contains("one tick late") && both.stderr.contains("cannot read `.`"));
}

#[test]
fn flags_override_options() {
    let folder = folder(&[("copy.tst", COPY)]);
    folder.shell("tstc infer copy.tst", b"").expect("4:32: 1\n");
    folder.shell("tstc infer copy.tst --time=free", b"").expect("4:32: 0\n");
    folder.shell("tstc check copy.tst --work=send", b"").expect_error(1, "", "potential");
    folder.shell("tstc check copy.tst --time=often", b"").expect_error(2, "", "recvsend");
}

#[test]
fn an_elaborated_program_checks_in_explicit_syntax() {
    let folder = folder(&[("copy.tst", COPY)]);
    folder
        .shell("tstc elaborate copy.tst > out.tst && tstc check --syntax=explicit out.tst", b"")
        .expect("");
    assert!(folder.read("out.tst").contains("b0 => tick ;"));
}

#[test]
fn files_as_people_save_them_give_the_same_result_and_keep_their_bytes() {
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let ways: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        utf16,
        |text| text.replace('\n', "\r\n").into_bytes(),
        |text| text.replace('\n', "\r").into_bytes(),
        |text| text.replace(' ', "\t").into_bytes(),
        |text| text.replace(' ', "\u{a0}").into_bytes(),
        |text| text.chars().map(|it| it as u8).collect(),
        |text| text.trim_end().into(),
    ];
    let folder = Folder::new();
    for saved in ways {
        folder.write("copy.tst", saved(COPY));
        folder.shell("tstc infer --write copy.tst", b"").expect("4:32: 1\n");
        assert_eq!(std::fs::read(folder.path("copy.tst")).unwrap(), saved(&COPY.replace('?', "1")));
    }
}

#[test]
fn write_leaves_a_rejected_file_alone_and_a_link_a_link() {
    let rejected = format!("{COPY}{LATE}");
    let folder = folder(&[("bad.tst", &rejected), ("copy.tst", COPY)]);
    folder.shell("tstc infer --write bad.tst", b"").expect_error(1, "", "one tick late");
    assert_eq!(folder.read("bad.tst"), rejected);
    let through_link = "chmod 640 copy.tst; ln -s copy.tst link.tst; tstc infer --write link.tst; stat -c '%a %F' copy.tst; readlink link.tst";
    folder.shell(through_link, b"").expect("4:32: 1\n640 regular file\ncopy.tst\n");
    assert_eq!(folder.read("copy.tst"), COPY.replace('?', "1"));
}

#[test]
fn includes_are_relative_read_once_and_keep_their_options() {
    let folder = folder(&[
        ("lib/copy.tst", COPY),
        (
            "lib/twice.tst",
            "#include \"copy.tst\"\ndecl twice : (y : bits) |- (x : ()()bits)\nproc x <- twice y = z <- copy y ; x <- copy z",
        ),
        (
            "app/main.tst",
            "#include \"../lib/twice.tst\"\n#include \"../lib/./copy.tst\"\ndecl main : (y : bits) |- (x : ({?}) bits)\nproc x <- main y = x <- twice y",
        ),
    ]);
    folder.shell("tstc infer app/main.tst --time=send", b"").expect("3:32: 2\n");
}

#[test]
fn bad_includes_are_explained() {
    let folder = folder(&[
        ("a.tst", "#include \"b.tst\""),
        ("b.tst", "#include \"a.tst\""),
        ("one.tst", "type t = 1"),
        ("clash.tst", "#include \"one.tst\"\ntype t = 1"),
        ("missing.tst", "#include \"absent.tst\"\ntype u = from_there"),
        ("device.tst", "#include \"/dev/null\""),
    ]);
    folder.shell("tstc check a.tst", b"").expect_error(1, "", "a.tst -> b.tst -> a.tst");
    let clash = folder.shell("tstc check clash.tst", b"");
    clash.expect_error(1, "", "`t` is given twice");
    assert!(clash.stderr.contains("clash.tst:2:6") && clash.stderr.contains("one.tst:1:6"));
    let missing = folder.shell("tstc check missing.tst", b"");
    missing.expect_error(1, "", "cannot include `absent.tst`");
    assert!(!missing.stderr.contains("from_there`"));
    folder.shell("tstc check device.tst", b"").expect_error(1, "", "not a regular file");
}

#[test]
fn errors_come_as_json_or_in_colour_only_on_request() {
    let folder = folder(&[("late.tst", LATE)]);
    let finished = folder.shell("tstc check --message-format json late.tst absent.tst", b"");
    let lines: Vec<Value> =
        finished.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((finished.code, lines.len(), finished.stderr.as_str()), (Some(2), 2, ""));
    assert_eq!(lines[0]["message"], "`x` is one tick late");
    assert_eq!([&lines[0]["line"], &lines[0]["column"], &lines[0]["end_column"]], [2, 22, 29]);
    assert_eq!(lines[0]["help"][0], "declare `x : ()1`");
    assert!(!folder.shell("tstc check late.tst", b"").stderr.contains('\u{1b}'));
    assert!(folder.shell("tstc check --color=always late.tst", b"").stderr.contains('\u{1b}'));
}

#[test]
fn input_past_a_limit_is_refused_under_a_cap_on_memory_and_time() {
    let deep = format!("type t = {}1", "(".repeat(1_000_000));
    let chain =
        format!("proc x <- f = {} close x", "if {0 = 0} then close x else ".repeat(200_000));
    let folder = folder(&[("deep.tst", &deep), ("chain.tst", &chain)]);
    let capped = |command: &str| folder.shell(&format!("ulimit -v 800000 -t 60; {command}"), b"");
    capped("truncate -s 10G huge.tst; tstc check huge.tst").expect_error(1, "", "limit of 64 MiB");
    capped("tstc check <(yes)").expect_error(1, "", "limit of 64 MiB");
    capped("tstc check deep.tst").expect_error(1, "", "nests more than 1000 deep");
    capped("tstc check chain.tst").expect_error(1, "", "nests more than 1000 deep");
}
