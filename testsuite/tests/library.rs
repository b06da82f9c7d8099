//! The library, through its public interface alone.

use std::num::NonZeroUsize;
use std::os::unix::fs::PermissionsExt;

use crate::common::Folder;
use tstc::{Checker, CostModel, Error, ErrorKind, Loaded, Mode, Program, Run, Syntax};

const BITS: &str = "#options --time=recv
type bits = +{ b0 : ()bits, b1 : ()bits, $ : ()1 }
decl neg : (y : bits) |- (x : ()bits)
proc x <- neg y =
  case y ( b0 => x.b1 ; x <- neg y | b1 => x.b0 ; x <- neg y | $ => x.$ ; wait y ; close x )
decl square{n | n > 0} : . |- (x : ({n*n}) 1)
proc x <- square{n} = close x
";

fn checked(text: &str) -> Program {
    Checker::new().check_text("a.tst", text).unwrap_or_else(|error| panic!("{error}"))
}

fn loaded(text: &str) -> Loaded {
    checked(text).load(Mode::Plain).unwrap()
}

#[test]
fn diagnostics_have_their_places_and_the_words_of_the_command() {
    let text =
        "type bits = +{ b0 : bitz }\ndecl f : . |- (x : ()1)\nproc x <- f = x.b0 ; close x\n";
    let error = Checker::new().check_text("a.tst", text).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Rejected);
    let [misspelt, protocol] = error.diagnostics() else { panic!("{error}") };
    let (start, end) = (misspelt.primary().start(), misspelt.primary().end());
    assert_eq!((start.file(), start.line(), start.column(), end.column()), ("a.tst", 1, 21, 25));
    assert_eq!(misspelt.help().collect::<Vec<_>>(), ["did you mean `bits`?"]);
    assert_eq!(protocol.primary().start().line(), 3);
    assert!(protocol.to_coloured_string().contains('\x1b'));
    let folder = Folder::new();
    folder.write("a.tst", text);
    assert_eq!(folder.shell("tstc check a.tst", b"").stderr, format!("{error}\n\n"));
}

#[test]
fn options_win_over_those_of_the_file() {
    let accepts = |checker: Checker, text| checker.check_text("a.tst", text).is_ok();
    assert!(!accepts(Checker::new().syntax(Syntax::Explicit), BITS));
    assert!(!accepts(Checker::new().work(CostModel::Send), BITS));
    assert!(!accepts(Checker::new().time("recvsend".parse().unwrap()), BITS));
    assert!(accepts(Checker::new().time(CostModel::Receive).syntax(Syntax::Implicit), BITS));
    assert_eq!("slow".parse::<CostModel>().unwrap_err().kind(), ErrorKind::BadInput);
}

#[test]
fn only_a_file_may_include_files() {
    let folder = Folder::new();
    folder.write("bits.tst", BITS);
    let (root, text) = (folder.path("a.tst"), "#include \"bits.tst\"\n");
    let missing = Checker::new().check_file(&root).unwrap_err();
    assert_eq!((missing.kind(), missing.diagnostics().len()), (ErrorKind::BadInput, 0));
    assert!(Checker::new().check_text(root.to_str().unwrap(), text).is_err());
    let unsaved = Checker::new().check_text_as_file(&root, text).unwrap();
    folder.write("a.tst", text);
    for program in [unsaved, Checker::new().check_file(&root).unwrap()] {
        assert!(
            program.files().eq([&root, &folder.path("bits.tst")].map(|it| it.to_str().unwrap()))
        );
    }
}

#[test]
fn a_text_beyond_the_limit_is_rejected() {
    let error = Checker::new().check_text("a.tst", &" ".repeat((64 << 20) + 1)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Rejected);
    assert!(error.to_string().contains("limit of 64 MiB"), "{error}");
}

#[test]
fn inferred_times_and_the_elaborated_text_check_again() {
    let text = BITS.replace("(x : ()bits)", "(x : ({?})bits)");
    let program = checked(&text);
    let [found] = &program.inferred_times().collect::<Vec<_>>()[..] else { panic!("one hole") };
    assert_eq!((found.location().to_string().as_str(), found.time()), ("a.tst:3:31", "1"));
    assert_eq!(&text[found.hole()], "?");
    let explicit = program.elaborate();
    assert!(explicit.contains("(x : ({1})bits)") && explicit.contains("delay {n*n}"), "{explicit}");
    assert!(checked(&explicit).elaborate().split_whitespace().eq(explicit.split_whitespace()));
}

#[test]
fn a_built_executable_and_a_run_in_memory_agree() {
    let (folder, program) = (Folder::new(), checked(BITS));
    let expected = "b1@1 ; b0@2 ; $@3 ; close@4\n";
    for mode in [Mode::Plain, Mode::Checked] {
        let run = Run::new("neg").input_on("y", "b0 b1").timed(true).workers(NonZeroUsize::MAX);
        assert_eq!(program.load(mode).unwrap().run(&run).unwrap().provided(), expected);
        // A copy is run, since another test's child may still hold this file open for writing.
        folder.write("built", program.build(mode).unwrap());
        std::fs::set_permissions(folder.path("built"), PermissionsExt::from_mode(0o755)).unwrap();
        folder.shell("cp built neg; ./neg neg --timed", b"b0 b1").expect(expected);
    }
    assert!(program.ir(Mode::Plain).unwrap().contains("process neg"));
    assert!(program.clif(Mode::Plain).unwrap().contains("function"));
    let object_file = program.object_file(Mode::Plain).unwrap();
    assert!(object_file.as_bytes().starts_with(b"\x7fELF"));
    assert!(object_file.link_unless(|| true).is_err());
}

#[test]
fn a_wrong_request_is_an_error_before_anything_runs() {
    let loaded = loaded(BITS);
    for (run, words) in [
        (Run::new("nge"), "did you mean `neg`?"),
        (Run::new("square"), "takes 1"),
        (Run::new("square").indices([0]), "requires"),
        (Run::new("square").indices([u64::MAX]), "must be at most"),
        (Run::new("neg").input_on("z", ""), "no channel `z`"),
    ] {
        let error = loaded.run(&run).unwrap_err();
        assert_eq!((error.kind(), error.transcript()), (ErrorKind::BadInput, None), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_run_that_fails_keeps_what_it_sent_and_harms_no_later_run() {
    let loaded = checked(BITS).load(Mode::Checked).unwrap();
    let error = loaded.run(&Run::new("neg").input("b0 b2")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert!(error.transcript().unwrap().provided().starts_with("b1"), "{error:?}");
    let overflow = loaded.run(&Run::new("square").indices([1 << 40])).unwrap_err();
    assert_eq!((overflow.kind(), overflow.kind().exit_code()), (ErrorKind::Failed, 3));
    let run = Run::new("square").indices([3]).timed(true).until(u64::MAX);
    assert_eq!(loaded.run(&run).unwrap().provided(), "close@9\n");
}

#[test]
fn a_transcript_has_what_was_sent_on_every_channel() {
    let loaded = loaded(
        "decl ask : (y : &{ go : 1 }) |- (x : &{ stop : 1 } -o 1)
         proc x <- ask y = z <- recv x ; y.go ; wait y ; z.stop ; wait z ; close x",
    );
    let run = Run::new("ask").input_on("y", "close").input_on("x", "(close)");
    let transcript = loaded.run(&run).unwrap();
    assert!(transcript.provided().contains("close"), "{transcript:?}");
    assert!(transcript.used().map(str::trim).eq(["go"]), "{transcript:?}");
    assert!(transcript.passed_in().contains("stop"), "{transcript:?}");
}

#[test]
fn threads_may_share_a_program_and_its_code() {
    fn shareable<T: Send + Sync + 'static>() {}
    let _ = (shareable::<Program>, shareable::<Error>, shareable::<Loaded>);
    let loaded = &loaded(BITS);
    std::thread::scope(|scope| {
        for n in 1..5 {
            scope.spawn(move || {
                let transcript = loaded.run(&Run::new("square").indices([n]).timed(true)).unwrap();
                assert_eq!(transcript.provided(), format!("close@{}\n", n * n));
            });
        }
    });
}

#[test]
fn a_deep_program_needs_no_deep_stack_from_its_host() {
    let (open, close) = ("+{ a : ".repeat(900), " }".repeat(900));
    let (sum, sends) = ("+n".repeat(900), "x.a ; ".repeat(900));
    let text = format!(
        "decl f{{n}} : . |- (x : ({{n{sum}}}) {open}1{close})  proc x <- f{{n}} = {sends}close x"
    );
    let work = move || {
        let program = checked(&text);
        assert!(program.elaborate().contains("delay"));
        assert!(!program.ir(Mode::Plain).unwrap().is_empty());
        let run = Run::new("f").indices([1]).timed(true);
        let transcript = program.load(Mode::Checked).unwrap().run(&run).unwrap();
        assert!(transcript.provided().ends_with("close@901\n"));
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
}

/// Runs itself again in a process of its own, whose output and signals it can see.
#[test]
fn the_library_prints_nothing_and_handles_no_signal() {
    const NAME: &str = "the_library_prints_nothing_and_handles_no_signal";
    if std::env::var_os(NAME).is_none() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child
            .args([&format!("library::{NAME}"), "--exact", "--nocapture"])
            .env(NAME, "1")
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        assert!(String::from_utf8_lossy(&output.stdout).contains("<start><end>"), "{output:?}");
        return assert!(output.status.success());
    }
    let handled = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        // The C library takes higher signals for its threads.
        u64::from_str_radix(mask.trim(), 16).unwrap() & 0x7fff_ffff
    };
    let before = handled();
    print!("<start>");
    std::io::Write::flush(&mut std::io::stdout()).unwrap();
    Checker::new().check_text("a.tst", "type").unwrap_err();
    let program = checked(BITS);
    program.build(Mode::Plain).unwrap();
    let loaded = program.load(Mode::Checked).unwrap();
    loaded.run(&Run::new("neg").input("b0 b1")).unwrap();
    loaded.run(&Run::new("neg").input("b0 b2")).unwrap_err();
    println!("<end>");
    assert_eq!(handled(), before);
}
