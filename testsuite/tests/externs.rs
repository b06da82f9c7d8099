//! `extern fun`, in every command. The generated programs have such calls too.

use crate::common::Folder;
use tstc::{Checker, ErrorKind, Mode};

const LIBRARY: &str = "
#include <stdbool.h>
#include <stdint.h>
double mix(int64_t a, double b, bool c, int64_t d, int64_t e, int64_t f, int64_t g, int64_t h, bool i, double j) {
    return a + b + c * 10 + d + e + f + g + h + i * 100 + j;
}
bool is_odd(int64_t n) { return n & 1; }
int64_t less(int64_t n) { return n - 5; }
int64_t answer(void) { return 42; }
int64_t total = 42;
";

const PROGRAM: &str = "\
extern fun mix(a:int, b:float, c:bool, d, e, f, g, h, i:bool, j:float) : float
extern fun is_odd(n:int) : bool
extern fun less(n) : nat
extern fun answer() : nat
extern fun hypot(x:float, y:float) : float
fun twice(n) = 2*less(n)
type results = +{ result : ?x:float. ?odd:bool. ?n. results, end : 1 }
type numbers = +{ number : ?n. numbers, end : 1 }
decl each : (y : numbers) |- (x : results)
proc x <- each y =
  case y ( number => {n} <- recv y ; x.result ;
                     send x {mix(-1, hypot(3, 4), is_odd(n), 1, 1, 1, 1, n, true, 0.5)} ;
                     send x {is_odd(n)} ; send x {twice(n) + answer()} ; x <- each y
         | end => x.end ; x <-> y )
decl main : (y : numbers) |- (x : results)
proc x <- main y = z <- each y ; x <-> z
";
const OUTPUT: &str = "114.5\nfalse\n44\n125.5\ntrue\n46\n";

fn with_libraries() -> Folder {
    let folder = Folder::new();
    folder.write("own.c", LIBRARY);
    folder.write("prog.tst", PROGRAM);
    let commands = "mkdir 'my, libs'; cc=${CC:-cc}; $cc -O2 -fPIC -c own.c && ar rcs libown.a own.o && \
                    $cc -shared own.o -Wl,-soname,libown.so -o 'my, libs/libown.so'";
    folder.shell(commands, b"").expect("");
    folder
}

#[test]
fn every_command_calls_into_every_kind_of_library() {
    let folder = with_libraries();
    for library in ["own.o", "libown.a", "'my, libs/libown.so'"] {
        for mode in ["", "--checked"] {
            let flags = format!("--link {library} --link m {mode}");
            let built = format!("tstc build prog.tst {flags} && cd / && $TSTC_RUNNER $OLDPWD/prog");
            for command in
                [built, format!("tstc run prog.tst {flags}"), format!("tstc run {flags} prog.tst")]
            {
                folder.shell(&format!("{command} main --numbers"), b"6 7").expect(OUTPUT);
            }
        }
        let timed =
            folder.shell(&format!("tstc time prog.tst main --link {library} --repeat 1"), b"6 7");
        assert!(timed.stdout.contains("Every bound held"), "{timed:?}");
    }
}

#[test]
fn a_library_takes_in_the_functions_that_it_is_linked_with() {
    let folder = with_libraries();
    folder.write("input", "6");
    let talk = concat!(env!("CARGO_MANIFEST_DIR"), "/testsuite/hosts/talk.c");
    for library in ["libprog.so", "libprog.a"] {
        let command = format!(
            "tstc build prog.tst --emit lib -o {library} --link libown.a && ${{CC:-cc}} {talk} -I. ./{library} -lm -pthread \
             -Wl,-rpath,. -o host && ./host eager main x=/dev/null y=input | grep -o '{{44}}'"
        );
        folder.shell(&command, b"").expect("{44}\n");
    }
}

#[test]
fn a_negative_result_is_no_nat() {
    let folder = with_libraries();
    for mode in ["", "--checked"] {
        let run =
            folder.shell(&format!("tstc run prog.tst main --numbers --link own.o {mode}"), b"6 4");
        run.expect_error(
            3,
            "114.5\nfalse\n44\n112.5\nfalse\n",
            "prog.tst:3:12: `less` gave a negative number",
        );
    }
}

#[test]
fn a_missing_function_is_an_error_at_its_declaration() {
    let folder = with_libraries();
    folder.write("prog.tst", PROGRAM.replace("answer", "question"));
    for command in [
        "build",
        "build --emit lib",
        "build --emit lib -o libx.a",
        "build --emit python",
        "run",
        "time",
    ] {
        for library in ["own.o", "'my, libs/libown.so'"] {
            let process = if command.starts_with("build") { "" } else { "main" };
            let failed =
                folder.shell(&format!("tstc {command} prog.tst {process} --link {library}"), b"");
            failed.expect_error(
                1,
                "",
                "error: no library has the function `question`\n --> prog.tst:4:12",
            );
            assert_eq!(failed.stderr.matches("error:").count(), 1, "{}", failed.stderr);
        }
    }
    assert_eq!(folder.shell("tstc run prog.tst main", b"").stderr.matches("error:").count(), 4);
    folder
        .shell("tstc check prog.tst && ls", b"")
        .expect("libown.a\nmy, libs\nown.c\nown.o\nprog.tst\n");
}

#[test]
fn a_variable_is_no_function() {
    let folder = with_libraries();
    for (name, library) in
        [("total", "own.o"), ("total", "'my, libs/libown.so'"), ("timezone", "own.o")]
    {
        folder.write("prog.tst", PROGRAM.replace("answer", name));
        for command in ["build prog.tst", "build prog.tst --emit lib", "run prog.tst main"] {
            let problem =
                format!("error: no library has the function `{name}`\n --> prog.tst:4:12");
            folder
                .shell(&format!("tstc {command} --link {library}"), b"6")
                .expect_error(1, "", &problem);
        }
    }
    folder.write("prog.tst", format!("{PROGRAM} extern fun total() : nat"));
    folder.shell("tstc build prog.tst --emit lib --link own.o", b"").expect("");
}

#[test]
fn a_wrong_library_or_name_is_refused() {
    let folder = with_libraries();
    folder.write("broken.so", "no library");
    for command in ["build", "run"] {
        for (library, problem) in [
            ("absent.so", "cannot link `absent.so`: there is no such file"),
            ("own.c", "give a file that ends in `.so`, `.a` or `.o`"),
            ("broken.so", "broken.so"),
            ("no_such_library", "-lno_such_library"),
        ] {
            folder
                .shell(&format!("tstc {command} prog.tst --link {library}"), b"")
                .expect_error(2, "", problem);
        }
        for name in ["main", "tstc_program", "proc_each"] {
            folder.write("taken.tst", PROGRAM.replace("answer", name));
            let failed = folder.shell(&format!("tstc {command} taken.tst"), b"");
            failed.expect_error(
                1,
                "",
                &format!("has a symbol `{name}` of its own\n --> taken.tst:4:12"),
            );
        }
    }
}

#[test]
fn nothing_is_called_at_compile_time() {
    let folder = Folder::new();
    let source = "extern fun abort() : int  extern fun exit(code) : int
        decl f{n} : . |- (x : ?v:int. 1)  proc x <- f{n} = send x {if n = 0 then abort() + exit(9) else 1} ; close x
        decl main : . |- (x : ?v:int. 1)  proc x <- main = y <- f{0} ; x <-> y";
    folder.write("prog.tst", source);
    folder.shell("tstc build prog.tst && tstc run prog.tst f 1", b"").expect("{1} ; close\n");
}

#[test]
fn safe_rust_can_build_such_a_program_but_not_load_it() {
    let source = "extern fun labs(n:int) : nat
        decl f{n:int} : . |- (x : ?v. 1)  proc x <- f{n} = send x {labs(n)} ; close x";
    let program = Checker::new().check_text("f.tst", source).unwrap().linked_with("m").unwrap();
    let error = program.load(Mode::Plain).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Rejected);
    assert_eq!(error.diagnostics()[0].primary().start().to_string(), "f.tst:1:12");
    assert!(program.build(Mode::Plain).is_ok());
    let ir = program.ir(Mode::Plain).unwrap();
    assert!(ir.contains("(extern labs [int] nat [(word n0)] @1:12)"), "{ir}");
    assert_eq!(ir.parse::<tstc_ir::Program>().unwrap().to_string(), ir);
}
