//! `tstc` and the system: the files and streams that it writes, the linker, and signals.
//!
//! The tests run as root and as an ordinary user. Root gives up its rights where they would matter.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::common::{Finished, Folder};
use rustix::process::{Pid, Signal, getgid, getgroups, getuid, kill_process, kill_process_group};

const UNTIDY: &str = "decl f:.|-(x:({?})1)\nproc x<-f=tick;close x\nexec f\n";
const RUN: &str = "exec f\nx = close\n";
/// The commands that rewrite `a.tst`, each with a part of its result.
const REWRITES: [(&str, &str); 2] =
    [("tstc fmt a.tst", "proc x <- f = tick"), ("tstc infer --write a.tst > /dev/null", "({1})1")];
/// The commands that write to the path that follows them.
const WRITERS: [&str; 5] = [
    "tstc build a.tst -o",
    "tstc build a.tst --emit obj -o",
    "tstc build a.tst --emit ir -o",
    "tstc time a.tst f --repeat 0 --svg",
    "tstc time a.tst f --repeat 0 --html",
];
const NOBODY: u32 = 65534;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("a.tst", UNTIDY);
    folder
}

/// Runs `line` as an ordinary user who owns the folder, but under root not what is already in it.
fn as_user(folder: &Folder, line: &str) -> Finished {
    if !getuid().is_root() {
        return folder.shell(line, b"");
    }
    // That user may have no way to the folder of the build.
    let tools = Folder::new();
    tools
        .shell("chmod 755 .; t=$(command -v tstc); ln \"$t\" . 2>&- || cp \"$t\" .", b"")
        .expect("");
    chown(folder.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
    let mut command = folder.command(&format!("PATH='{}':$PATH; {line}", tools.path("").display()));
    let done = command.env_remove("TMPDIR").uid(NOBODY).gid(NOBODY).output().unwrap();
    let [stdout, stderr] = [done.stdout, done.stderr].map(|it| String::from_utf8(it).unwrap());
    Finished { code: done.status.code(), stdout, stderr }
}

fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(100), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Whether a process is asleep (`S`), has ended (`Z`), or else what it does.
fn state(process: &str) -> char {
    let status = fs::read_to_string(format!("/proc/{process}/stat")).unwrap_or_default();
    status.rsplit_once(") ").and_then(|(_, rest)| rest.chars().next()).unwrap_or('Z')
}

/// `tstc` with no shell in between, and with `tmp` for its temporary files.
fn tstc(folder: &Folder, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tstc"));
    command.args(arguments.split(' ')).current_dir(folder.path(""));
    command.env("TMPDIR", folder.path("tmp"));
    command
}

#[test]
fn a_rewritten_source_keeps_its_mode_owner_group_and_attributes() {
    for (command, result) in REWRITES {
        let folder = folder();
        let path = folder.path("a.tst");
        let (owner, group) = match getuid().is_root() {
            true => (Some(NOBODY), Some(NOBODY - 1)),
            false => {
                let mut groups = getgroups().unwrap().into_iter();
                (None, groups.find(|it| *it != getgid()).map(|it| it.as_raw()))
            }
        };
        chown(&path, owner, group).unwrap();
        folder.shell("chmod 4751 a.tst", b"").expect("");
        // Not every file system has them.
        let _ = xattr::set(&path, "user.course", b"15-814");
        let facts = || {
            let file = fs::metadata(&path).unwrap();
            (file.mode(), file.uid(), file.gid(), xattr::get(&path, "user.course").ok())
        };
        let before = facts();
        folder.shell(&format!("{command}; ls -A"), b"").expect("a.tst\n");
        assert!(folder.read("a.tst").contains(result));
        assert_eq!(facts(), before);
    }
}

#[test]
fn hard_links_stay_together_whether_the_file_grows_or_shrinks() {
    for (command, result) in REWRITES {
        for text in [UNTIDY.to_owned(), format!("{UNTIDY}{}", "\n".repeat(100))] {
            let folder = Folder::new();
            folder.write("a.tst", &text);
            let line = format!("{command}; mv a.tst alone; cat > a.tst; ln a.tst b; {command}");
            folder.shell(&line, text.as_bytes()).expect("");
            assert!(folder.read("b").contains(result));
            folder.shell("cmp alone b; stat -c %h b; ls -A", b"").expect("2\na.tst\nalone\nb\n");
        }
    }
}

#[test]
fn a_file_that_may_not_be_written_is_left_alone() {
    for (command, _) in REWRITES {
        let folder = folder();
        // Others may write it, but not its owner.
        let line = format!("cp a.tst b; mv -f b a.tst; chmod 464 a.tst; {command}");
        as_user(&folder, &line).expect_error(2, "", "cannot write `a.tst`: permission denied");
        let line = format!("chmod 444 a.tst; {command}");
        folder.shell(&line, b"").expect_error(2, "", "cannot write `a.tst`: it is read-only");
        assert_eq!(folder.read("a.tst"), UNTIDY);
    }
}

#[test]
fn a_file_that_may_be_written_need_not_be_ours_nor_its_folder() {
    for (command, result) in REWRITES {
        for mode in ["755", "555"] {
            let folder = folder();
            folder.shell("chmod 666 a.tst", b"").expect("");
            as_user(&folder, &format!("chmod {mode} .; {command}; chmod 755 .; ls -A"))
                .expect("a.tst\n");
            assert!(folder.read("a.tst").contains(result));
            assert_eq!(fs::metadata(folder.path("a.tst")).unwrap().uid(), getuid().as_raw());
        }
    }
}

#[test]
fn a_write_that_fails_half_way_loses_nothing() {
    // The source is below the limit of 4 KiB, and the formatted one above it.
    let text = "type t=1\n".repeat(400);
    for prepare in ["touch b", "ln a.tst b"] {
        let folder = Folder::new();
        folder.write("a.tst", &text);
        let limited = folder.shell(&format!("{prepare}; ulimit -f 4; tstc fmt a.tst"), b"");
        limited.expect_error(3, "", "cannot write `a.tst`: file too large");
        assert_eq!(folder.read("a.tst"), text);
        folder.shell("ls -A", b"").expect("a.tst\nb\n");
    }
    for writer in WRITERS {
        let folder = folder();
        let line =
            format!("mkdir tmp; echo old > out; ulimit -f 0; TMPDIR=tmp {writer} out >/dev/null");
        folder.shell(&line, b"").expect_error(3, "", "file too large");
        folder.shell("cat out; ls -A . tmp", b"").expect("old\n.:\na.tst\nout\ntmp\n\ntmp:\n");
    }
}

#[test]
fn a_full_disk_is_exit_3() {
    let folder = folder();
    let commands = WRITERS.iter().flat_map(|it| [format!("{it} -"), format!("{it} full")]);
    let others = ["elaborate a.tst", "infer a.tst", "fmt --check a.tst", "--help"];
    let json = ["check --message-format json absent", "check --message-format json bad"];
    folder.shell("ln -s /dev/full full; echo type > bad", b"").expect("");
    for command in commands.chain(others.iter().chain(&json).map(|it| format!("tstc {it}"))) {
        let stdout = if command.ends_with("full") { "/dev/null" } else { "full" };
        folder.shell(&format!("{command} > {stdout}"), b"").expect_error(3, "", "no space left");
    }
    let linker = "CC='sh -c \"echo ld: No space left on device >&2; exit 1\"' tstc build a.tst";
    folder.shell(linker, b"").expect_error(3, "", "No space left");
}

#[test]
fn a_stream_is_added_to_wherever_it_leads() {
    for writer in WRITERS {
        let folder = folder();
        folder.shell(&format!("{writer} plain > table; ln -s /dev/stdout link"), b"").expect("");
        for (path, number) in
            [("-", 1), ("/dev/stdout", 1), ("link", 1), ("/dev/stderr", 2), ("/dev/fd/7", 7)]
        {
            let table = if number == 1 { "table" } else { "" };
            let line = format!(
                "echo one > log; {{ {writer} {path}; echo two >&{number}; }} >/dev/null {number}>> log
                 cmp log <(echo one; cat {table} plain; echo two); test ! -e ./-"
            );
            folder.shell(&line, b"").expect("");
        }
    }
    let folder = folder();
    let line = "{ echo one; tstc build a.tst --emit ir -o /dev/stdout; echo two; } > log
        cmp log <(echo one; tstc build a.tst --emit ir; echo two)";
    folder.shell(line, b"").expect("");
    folder.shell("tstc build a.tst -o /dev/stdout > prog; ./prog", b"").expect(RUN);
    folder.shell("cp a.tst ./-.tst; tstc build ./-.tst; ./-", b"").expect(RUN);
    folder.write("b.tst", "decl f : (y : 1) |- (x : 1)\nproc x <- f y = x <-> y");
    folder.shell("tstc time b.tst f --in y=- --svg - | grep -c '<svg'", b"close").expect("1\n");
}

#[test]
fn pipes_and_links_are_written_through() {
    for writer in WRITERS {
        let line = format!(
            "mkdir sub; mkfifo pipe; ln -s made sub/last; ln -s sub/last first; cat pipe > piped &
             for path in plain pipe first; do {writer} $path > /dev/null; done; wait
             cmp plain piped; cmp plain sub/made; stat -c %F pipe first sub/last"
        );
        folder().shell(&line, b"").expect("fifo\nsymbolic link\nsymbolic link\n");
    }
    let line = "echo > ir; chmod 600 ir; ln ir same; tstc build a.tst --emit ir -o ir; cmp ir same";
    folder().shell(&format!("{line}; stat -c %a ir"), b"").expect("600\n");
}

#[test]
fn a_path_that_leads_nowhere_is_refused() {
    let folder = folder();
    folder.shell("ln -s loop loop; ln -s no/file lost; ln -s new.tst source", b"").expect("");
    for (path, problem) in [
        ("loop", "too many levels of symbolic links"),
        ("lost", "its folder does not exist"),
        ("source", "it is a source file"),
        ("/dev/stdout >> a.tst", "it is a source file"),
        ("/dev/stdin", "it is not open for writing"),
        ("/dev/fd/3 3>&-", "it is not open for writing"),
    ] {
        folder.shell(&format!("tstc build a.tst -o {path}"), b"").expect_error(2, "", problem);
    }
    let own = folder.shell("tstc time a.tst f --html - --svg /dev/fd/3 3>&-", b"");
    own.expect_error(2, "", "it is not open for writing");
    folder.shell("find . -type f", b"").expect("./a.tst\n");
    assert_eq!(folder.read("a.tst"), UNTIDY);
}

#[test]
fn what_is_meant_for_a_closed_stream_lands_in_no_file() {
    let folder = folder();
    let line = "tstc time a.tst f --svg open > /dev/null; tstc time a.tst f --svg closed >&- 2>&-
        cmp open closed; tstc infer --write a.tst >&- 2>&- <&-; tstc build a.tst >&- 2>&- <&-; ./a";
    folder.shell(line, b"").expect(RUN);
    assert_eq!(folder.read("a.tst"), UNTIDY.replace('?', "1"));
}

#[test]
fn a_non_blocking_stream_gets_all_of_the_output() {
    let folder = folder();
    folder.shell("mkdir tmp; echo type > bad", b"").expect("");
    let request = r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;
    folder.write("input", format!("Content-Length: {}\r\n\r\n{request}", request.len()));
    for arguments in [
        "elaborate a.tst",
        "build a.tst --emit obj -o /dev/stdout",
        "check bad",
        "check bad --message-format json",
        "check absent",
        "--help",
        "--wrong",
        "lsp",
    ] {
        let command = || {
            let mut command = tstc(&folder, arguments);
            command.stdin(File::open(folder.path("input")).unwrap());
            command
        };
        let expected = command().output().unwrap();
        let (mut reader, mut writer) = UnixStream::pair().unwrap();
        writer.set_nonblocking(true).unwrap();
        let mut filled = 0;
        let full = loop {
            match writer.write(&[0; 4096]) {
                Ok(count) => filled += count,
                Err(error) => break error,
            }
        };
        assert_eq!(full.kind(), ErrorKind::WouldBlock);
        let [stdout, stderr] = [writer.try_clone().unwrap(), writer].map(OwnedFd::from);
        let mut child = command().stdout(stdout).stderr(stderr).spawn().unwrap();
        // By then it has tried to write.
        let threads = || fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count();
        wait_until(|| threads() == 1 && matches!(state(&child.id().to_string()), 'S' | 'Z'));
        let mut received = Vec::new();
        reader.read_to_end(&mut received).unwrap();
        assert!(received[filled..] == [expected.stdout, expected.stderr].concat(), "{arguments}");
        assert_eq!(child.wait().unwrap(), expected.status, "{arguments}");
    }
}

/// A build whose linker has started a program that waits, and that program's id.
fn linking(folder: &Folder, prelude: &str) -> (Child, String) {
    folder.shell("mkdir tmp; echo old > a", b"").expect("");
    folder.write(
        "slow",
        format!("{prelude}\nsh -c 'echo $$ > id; mv id waits; exec sleep 300'\nexit 1"),
    );
    let child = tstc(folder, "build a.tst").env("CC", "sh slow").process_group(0).spawn().unwrap();
    wait_until(|| folder.path("waits").exists());
    (child, folder.read("waits").trim().to_owned())
}

#[test]
fn a_signal_while_linking_leaves_nothing_behind() {
    // A terminal signals the whole group, and `kill` only `tstc`.
    for (signal, to_group, prelude) in [
        (Signal::TERM, true, ""),
        (Signal::TERM, false, ""),
        (Signal::TERM, false, "trap '' TERM"),
        (Signal::INT, true, ""),
        (Signal::HUP, false, ""),
    ] {
        let folder = folder();
        // The tests themselves may run in the background or under `nohup`.
        let probe =
            Command::new("sh").args(["-c", &format!("kill -{} $$", signal.as_raw())]).status();
        if probe.unwrap().success() {
            continue;
        }
        let (mut child, linker) = linking(&folder, prelude);
        let id = Pid::from_child(&child);
        if to_group { kill_process_group(id, signal) } else { kill_process(id, signal) }.unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        wait_until(|| state(&linker) == 'Z');
        folder.shell("rmdir tmp; cat a; ls -A", b"").expect("old\na\na.tst\nslow\nwaits\n");
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = folder();
    folder.write("hangs-up", "kill -HUP $PPID; exec cc \"$@\"");
    folder.shell("trap '' HUP; CC='sh hangs-up' tstc build a.tst && ./a", b"").expect(RUN);
}

#[test]
fn a_signal_ends_the_wait_for_a_reader_after_linking() {
    let folder = folder();
    folder.shell("mkdir tmp; mkfifo pipe", b"").expect("");
    folder.write("tells", "cc \"$@\"; touch linked");
    let mut child = tstc(&folder, "build a.tst -o pipe").env("CC", "sh tells").spawn().unwrap();
    let is_clean = || fs::read_dir(folder.path("tmp")).unwrap().count() == 0;
    wait_until(|| folder.path("linked").exists() && is_clean());
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
}

#[test]
fn a_failure_to_link_names_its_cause() {
    let folder = folder();
    for (setting, cause) in [
        ("TMPDIR=absent", "temporary files in `absent`: it does not exist\n  = help: set `TMPDIR`"),
        ("TMPDIR=a.tst", "temporary files in `a.tst`: not a directory\n"),
        ("CC=false", "`false` ended with exit status: 1, and printed nothing"),
        ("CC='sh -c \"kill -9 \\$$\"'", "`sh` ended with signal: 9 (SIGKILL)"),
        ("CC='sh -c \"echo on stdout; exit 1\"'", "the linker failed:\non stdout"),
        ("CC=true", "wrote no file"),
        ("CC='./absent -O2'", "there is no `./absent` on"),
    ] {
        folder.shell(&format!("{setting} tstc build a.tst"), b"").expect_error(2, "", cause);
    }
    folder.shell("ls -A", b"").expect("a.tst\n");
}

#[test]
fn cc_is_split_as_by_a_shell_or_else_taken_literally() {
    let folder = folder();
    folder.write("cc", "#!/bin/sh\nprintf %s \"$1\" > first\nexec cc \"$@\"");
    let names = r#"chmod +x cc; for name in 'my cc' "it's" 'a\b'; do cp cc "$name"; done"#;
    folder.shell(names, b"").expect("");
    for (variable, first) in [
        (r#"'./my cc' "-DA=b c""#, "-DA=b c"),
        (r"./my\ cc  -O1", "-O1"),
        ("./my cc", "program.o"),
        ("./it's -O2", "-O2"),
        (r"./a\b -O3", "-O3"),
    ] {
        let line = "rm -f a first; read -r CC; CC=$CC tstc build a.tst && ./a";
        folder.shell(line, variable.as_bytes()).expect(RUN);
        assert!(folder.read("first").ends_with(first), "{variable}");
    }
}
