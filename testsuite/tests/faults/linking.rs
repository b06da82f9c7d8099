//! `--link` and the files that a build writes.

use crate::common::Folder;
use crate::faults::{copy_case, run_case};

const IS_LINKED: &str = "it is an input of `--link`";
const IS_FOREIGN: &str = "tstc did not write what is in it";

/// A directory with `prog.tst`, and its function `get_gain` as `gain.o`, `lib/libgain.so` and `lib/libgain.a`.
fn create_gain_libraries() -> Folder {
    let directory = copy_case("build-overwrites-linked-library");
    directory.write("gain.c", "double get_gain(double x) { return 2*x; }");
    let command = "mv *.tst prog.tst; mkdir lib; cc -fPIC -c gain.c && \
                   cc -shared gain.o -o lib/libgain.so && ar rcs lib/libgain.a gain.o";
    directory.shell(command, b"").expect("");
    directory
}

/// Asserts that `command` ends with exit code 2 and `problem`, and that it changes no file.
#[track_caller]
fn assert_refused(directory: &Folder, command: &str, problem: &str) {
    let read_checksums = || directory.shell("find . -type f | sort | xargs cksum", b"");
    let before = read_checksums();
    directory.shell(command, b"").expect_error(2, "", problem);
    assert_eq!(read_checksums(), before, "{command}");
}

#[test]
fn a_module_does_not_overwrite_its_linked_library() {
    // `cmp` prints nothing, and the import then fails.
    let finished = run_case("build-overwrites-linked-library");
    assert!(finished.stderr.starts_with(&format!("error: cannot write `libgain.so`: {IS_LINKED}")));
    assert_eq!(finished.stdout, "");
}

#[test]
fn no_output_replaces_a_linked_file() {
    let directory = create_gain_libraries();
    let writers = [
        "build prog.tst -o",
        "build prog.tst --emit obj -o",
        "build prog.tst --emit ir -o",
        "time prog.tst send_gain 1 --html",
        "time prog.tst send_gain 1 --svg",
    ];
    for (library, file) in [
        ("gain.o", "gain.o"),
        ("lib/libgain.a", "lib/libgain.a"),
        ("lib/libgain.so", "lib/libgain.so"),
        ("gain", "lib/libgain.so"),
    ] {
        directory.shell(&format!("ln -sf {file} symbolic; ln -f {file} hard"), b"").expect("");
        for writer in writers {
            for output in [file, "symbolic", "hard"] {
                let command = format!("LIBRARY_PATH=lib tstc {writer} {output} --link {library}");
                assert_refused(&directory, &command, IS_LINKED);
            }
        }
    }
    for command in [
        "LD_LIBRARY_PATH=lib tstc time prog.tst send_gain 1 --html hard --link gain",
        "CC='cc -Llib' tstc build prog.tst --emit python -o lib/gain.py --link gain",
        "tstc build prog.tst --emit lib -o lib/libgain.a --link lib/libgain.a",
        "tstc build prog.tst --emit lib -o lib/libgain.so --link lib/../lib/libgain.so",
        "tstc run prog.tst send_gain 1 --link lib/libgain.so --out output=hard",
        "tstc run prog.tst send_gain 1 --out=output=gain.o --link gain.o",
        "tstc run prog.tst send_gain 1 --link gain.o --trace gain.o",
    ] {
        assert_refused(&directory, command, IS_LINKED);
    }
    directory.shell("ln gain.o prog.h", b"").expect("");
    assert_refused(&directory, "tstc build prog.tst --emit lib --link gain.o", IS_LINKED);
}

#[test]
fn a_library_cannot_have_the_soname_of_its_dependency() {
    let command = "LIBRARY_PATH=lib tstc build prog.tst --emit python -o gain.py --link gain";
    assert_refused(&create_gain_libraries(), command, "is loaded under that name");
}

#[test]
fn a_library_that_tstc_did_not_write_is_kept() {
    let directory = create_gain_libraries();
    let build = "tstc build prog.tst --link gain.o --emit";
    directory.write("extra.c", "int wrapper_version(void) { return 1; }");
    directory.write("libtext.so", "INPUT(-lm)");
    let command = format!(
        "{build} lib -o libwrapper.a && cc -fPIC -c extra.c && ar r libwrapper.a extra.o && \
         cc -shared -Wl,--whole-archive libwrapper.a -Wl,--no-whole-archive -o libwrapper.so"
    );
    directory.shell(&command, b"").expect("");
    for flags in [
        "python -o lib/gain.py",
        "lib -o lib/libgain.so",
        "lib -o lib/libgain.a",
        "python -o text.py",
        "lib -o libwrapper.so",
        "lib -o libwrapper.a",
    ] {
        assert_refused(&directory, &format!("{build} {flags}"), IS_FOREIGN);
    }
}

#[test]
fn a_library_that_tstc_wrote_is_replaced() {
    let directory = create_gain_libraries();
    let build = "tstc build prog.tst --link gain.o --emit";
    for flags in ["lib -o libprog.a", "lib", "python"] {
        let command =
            format!("{build} {flags} && strip --strip-unneeded libprog.* && {build} {flags}");
        directory.shell(&command, b"").expect("");
    }
    // Release 0.1.0 exports all but this function.
    let command = format!(
        "objcopy --localize-symbol=prog_receive_many libprog.a && {build} lib -o libprog.a"
    );
    directory.shell(&command, b"").expect("");
}

#[test]
fn nothing_is_written_if_one_output_is_refused() {
    let directory = create_gain_libraries();
    let command = "echo old > locked; chmod 444 locked; echo 1 > input; ln input hard; \
                   ln -s libprog.so prog.h; ln -s new dangling";
    directory.shell(command, b"").expect("");
    let time = "tstc time prog.tst send_gain 1 --link gain.o";
    for (command, problem) in [
        (format!("{time} --html new --svg locked"), "it is read-only"),
        (format!("{time} --html new --svg dangling"), "already an input or output"),
        (format!("{time} --html new --svg hard --in output=input"), "already an input or output"),
        ("tstc build prog.tst --emit lib --link gain.o".to_owned(), "it is the same file as"),
    ] {
        assert_refused(&directory, &command, problem);
    }
}

#[test]
fn a_linked_symbol_does_not_replace_the_logarithm() {
    run_case("linked-symbol-replaces-builtin")
        .expect(&"{4.605170185988092} ; {1} ; close\n".repeat(2));
}

/// Only `pow` and `get_limit` are declared as `extern`. The latter must reach the library's own `log`.
const CONFLICTING_LIBRARY: &str = "
double pow(double x, double y) { return 7; }
double log(double x) { return 8; }
long get_limit(long n) { return n + log(1); }
#define TRAP(name) void name(void) { __builtin_trap(); }
TRAP(sin) TRAP(cos) TRAP(exp) TRAP(read) TRAP(write) TRAP(clock_gettime) TRAP(pthread_key_create)
#ifndef FOR_HOST
TRAP(malloc) TRAP(calloc) TRAP(free) TRAP(memcpy) TRAP(dlopen) TRAP(main) TRAP(rust_eh_personality)
#endif
long tan;
";

const CALLER: &str = "\
extern fun pow(x:float, y:float) : float
extern fun get_limit(n) : nat
extern fun hypot(x:float, y:float) : float
decl compute{x:float} : . |- (output : ?own:float. ?limit. ?length:float. ?builtin:float. 1)
proc output <- compute{x} =
  send output {pow(x, x)} ; send output {get_limit(1)} ; send output {hypot(3, 4)} ;
  send output {sin(x) + ln(x+1) + cos(x) + exp(x) + tan(x) + (x+2)^(x+1)} ; close output
";
const COMPUTED: &str = "7.0\n9\n5.0\n4.0\n";

const HOST: &str = r#"
#include "prog.h"
#include <stdio.h>
int main(void) {
    prog_session *session;
    prog_message m[4];
    size_t count;
    if (prog_open_compute(&session, 0, NULL) || prog_receive_many(session, NULL, m, 4, &count))
        return puts(prog_error(session)), 1;
    return printf("%.1f\n%d\n%.1f\n%.1f\n", m[0].real, (int)m[1].whole, m[2].real, m[3].real) < 0;
}
"#;

/// Each argument of `--link` that names the library of [`create_conflicting_libraries`].
const CONFLICTING_LINKS: [&str; 5] =
    ["helper.o", "libarchive.a", "archive", "./libshared.so", "shared"];
const SEARCH_PATHS: &str = "export LIBRARY_PATH=$PWD LD_LIBRARY_PATH=$PWD";

fn create_conflicting_libraries(flags: &str) -> Folder {
    let directory = Folder::new();
    for (name, contents) in
        [("helper.c", CONFLICTING_LIBRARY), ("prog.tst", CALLER), ("host.c", HOST)]
    {
        directory.write(name, contents);
    }
    let command = format!(
        "cc -w -fno-builtin -fcommon -fPIC {flags} -c helper.c && ar rcs libarchive.a helper.o && \
         cc -shared helper.o -o libshared.so"
    );
    directory.shell(&command, b"").expect("");
    directory
}

#[test]
fn all_commands_bind_only_declared_symbols_to_a_library() {
    let directory = create_conflicting_libraries("");
    for library in CONFLICTING_LINKS {
        let build = format!("tstc build prog.tst --link m --link {library}");
        for command in [
            format!("tstc run prog.tst compute 0 --numbers --link m --link {library}"),
            format!("{build} && ./prog compute 0 --numbers"),
            format!("{build} --emit lib && cc host.c ./libprog.so -o host && ./host"),
            format!("{build} --emit lib -o libprog.a && cc host.c libprog.a -lm -o host && ./host"),
        ] {
            // The host of a static library links the shared ones itself, as the next test does.
            if !(library.contains("shared") && command.contains("libprog.a")) {
                directory.shell(&format!("{SEARCH_PATHS}; {command}"), b"").expect(COMPUTED);
            }
        }
        let command =
            format!("{SEARCH_PATHS}; tstc time prog.tst compute 0 --messages --link {library}");
        let timed = directory.shell(&command, b"");
        assert!(["{7.0}", "{9}", "{4.0}"].iter().all(|it| timed.stdout.contains(it)), "{timed:?}");
    }
}

#[test]
fn the_libraries_of_a_static_host_do_not_capture_the_runtime() {
    let directory = create_conflicting_libraries("-DFOR_HOST");
    for library in ["shared", "archive"] {
        let command = format!(
            "{SEARCH_PATHS}; tstc build prog.tst --link {library} --emit lib -o libprog.a && \
             cc host.c libprog.a -l{library} -lm -pthread -o host && ./host"
        );
        directory.shell(&command, b"").expect(COMPUTED);
    }
}

#[test]
#[ignore = "needs NumPy"]
fn a_module_binds_only_declared_symbols_to_a_library() {
    let directory = create_conflicting_libraries("");
    for library in ["helper.o", "./libshared.so"] {
        let command = format!(
            "tstc build prog.tst --emit python --link {library} && \
             python3 -c 'import prog; print(*prog.compute(0)[0], sep=\"\\n\")'"
        );
        directory.shell(&command, b"").expect(COMPUTED);
    }
}

#[test]
fn a_missing_isolated_library_is_an_error() {
    let directory = create_conflicting_libraries("");
    let build = "tstc build prog.tst --link ./libshared.so";
    let command = format!(
        "{build} && {build} --emit lib && cc host.c ./libprog.so -Wl,-rpath,. -o host && rm libshared.so"
    );
    directory.shell(&command, b"").expect("");
    directory.shell("./prog compute 0", b"").expect_error(2, "", "libshared.so: cannot open");
    let hosted = directory.shell("./host", b"");
    assert!(
        hosted.code == Some(1) && hosted.stdout.contains("libshared.so: cannot open"),
        "{hosted:?}"
    );
}

#[test]
fn a_linked_variable_with_a_name_of_the_c_library_is_no_function() {
    let directory = create_conflicting_libraries("");
    directory.write("prog.tst", CALLER.replace("tan(x)", "0").replace("hypot", "tan"));
    for library in ["helper.o", "./libshared.so"] {
        for command in ["build prog.tst", "run prog.tst compute 0"] {
            let failed = directory.shell(&format!("tstc {command} --link {library}"), b"");
            failed.expect_error(1, "", "no library has the function `tan`");
        }
    }
}

#[test]
fn linked_files_still_call_each_other() {
    let directory = create_gain_libraries();
    directory.write(
        "outer.c",
        "double get_inner(double); double get_gain(double x) { return get_inner(x); }",
    );
    directory.write("inner.c", "double get_inner(double x) { return 3*x; }");
    directory.write("log.c", "void log(void) {}");
    let command = "cc -w -fPIC -c outer.c inner.c log.c && ar rcs libinner.a inner.o && \
                   cc -shared outer.o -o libouter.so && cc -shared inner.o log.o -o libinner.so";
    directory.shell(command, b"").expect("");
    for flags in ["--link outer.o --link ./libinner.so", "--link ./libouter.so --link libinner.a"] {
        let command = format!(
            "tstc run prog.tst send_gain 1 {flags} && tstc build prog.tst {flags} && ./prog send_gain 1"
        );
        directory.shell(&command, b"").expect(&"{3.0} ; close\n".repeat(2));
    }
}

#[test]
fn a_static_executable_links_libraries_by_name() {
    let command = "LIBRARY_PATH=lib CC=\"${CC:-cc} -static\" tstc build prog.tst --link gain --link m && \
                   rm -r lib && ./prog send_gain 1";
    create_gain_libraries().shell(command, b"").expect("{2.0} ; close\n");
}
