//! Libraries in their hosts: the programs in `testsuite/hosts/` and `examples/embed/`.

use crate::common::Folder;
use tstc_frontend::{Compilation, Symbol};
use tstc_runtime::description::Sort;
use tstc_testsuite::generate;
use tstc_testsuite::reference::{self, Request, Value};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const WARNINGS: &str = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror";
const TOUR: &str = "\
fir: a latency of 8 ticks, and a gain of 1
fir: a latency of 8 ticks, and a gain of 1
magnitude: waits on right, and then sends 5 at tick 1
bank: asked at tick 10, it says 120 at tick 12
error: client:1: on `client`, expected `deposit`, `balance` or `quit`, found `withdraw`
error: `row` requires `i <= 8`, which here is 9 <= 8
error: filters.tst:62:69: overflow: an index or a tick is too large for 64 bits
error: out of memory: more is needed than the limit of 2.0 MB
sum: still busy
";

/// Compiles a host in `folder`, as `./host`.
fn compile(folder: &Folder, source: &str, libraries: &str) {
    let flags = format!("-std=c99 {WARNINGS} -I. -L. -Wl,-rpath,. -pthread -lm -ldl");
    folder.shell(&format!("${{CC:-cc}} {source} {libraries} {flags} -o host"), b"").expect("");
}

/// A folder with the library of `guest.tst`, and what `emit` writes beside it.
fn with_guest(emit: &str) -> Folder {
    let folder = Folder::new();
    folder
        .shell(&format!("tstc build {ROOT}/testsuite/hosts/guest.tst --emit {emit}"), b"")
        .expect("");
    folder
}

fn with_example(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.write("filters.tst", include_str!("../../examples/embed/filters.tst"));
    folder.shell(&format!("tstc build filters.tst {flags}"), b"").expect("");
    folder
}

#[test]
fn the_example_runs_with_every_kind_of_library() {
    for (library, flags) in
        [("libfilters.so", ""), ("libfilters.a", "--native"), ("libfilters.so", "--checked")]
    {
        let folder = with_example(&format!("--emit lib -o {library} {flags}"));
        compile(&folder, &format!("{ROOT}/examples/embed/host.c"), "-lfilters");
        folder.shell("./host", b"").expect(TOUR);
    }
}

#[test]
#[ignore = "needs valgrind, which `.ci/run` installs"]
fn a_thousand_sessions_are_clean_under_valgrind() {
    let folder = with_example("--emit lib");
    compile(&folder, &format!("{ROOT}/examples/embed/host.c"), "-lfilters");
    let flags = "--quiet --error-exitcode=9 --leak-check=full --show-leak-kinds=all --errors-for-leak-kinds=all";
    folder.shell(&format!("valgrind {flags} ./host 1000"), b"").expect(&TOUR.repeat(100));
}

#[test]
fn the_header_keeps_its_promises() {
    let folder = with_guest("lib");
    compile(&folder, &format!("{ROOT}/testsuite/hosts/edges.c"), "-lguest");
    for test in [
        "misuse",
        "latencies",
        "faults_in_blocks",
        "blocks_on_many_threads",
        "change_of_thread",
        "failing_allocator",
        "constant_memory",
    ] {
        folder.shell(&format!("./host {test}"), b"").expect("");
    }
}

#[test]
#[cfg_attr(not(target_env = "gnu"), ignore = "it replaces the allocator of glibc")]
fn a_fused_stream_allocates_nothing_after_it_is_opened() {
    let folder = with_guest("lib");
    compile(&folder, &format!("{ROOT}/testsuite/hosts/callback.c"), "");
    folder.shell("./host", b"").expect("");
}

#[test]
fn two_libraries_export_only_their_own_names_and_share_a_program() {
    let host = "#include \"one.h\"\n#include \"two.h\"\n#include <stdio.h>\nint main(void) {
        one_session *a; two_session *b; one_message x; two_message y;
        if (one_open_number(&a, NULL) || two_open_number(&b, NULL)) return 1;
        if (one_receive(a, NULL, &x) || two_receive(b, NULL, &y)) return 2;
        one_close(a); two_close(b);
        return printf(\"%d %d\", (int)x.whole, (int)y.whole) < 0; }\n";
    for (ending, listing) in [("so", "-D"), ("a", "-g")] {
        let folder = Folder::new();
        for (name, number) in [("one", 1), ("two", 2)] {
            let process = format!("proc x <- number = send x {{{number}}} ; close x");
            folder.write("prog.tst", format!("decl number : . |- (x : ?n. 1) {process}"));
            folder
                .shell(&format!("tstc build prog.tst --emit lib -o lib{name}.{ending}"), b"")
                .expect("");
            let symbols = folder
                .shell(&format!("nm {listing} -j --defined-only lib{name}.{ending}"), b"")
                .stdout;
            assert_eq!(
                symbols.lines().filter(|it| it.starts_with(&format!("{name}_"))).count(),
                12
            );
            assert_eq!(symbols.lines().count(), 12, "{symbols}");
        }
        folder.write("host.c", host);
        compile(&folder, "host.c", "-lone -ltwo");
        folder.shell("./host", b"").expect("1 2");
    }
}

/// Names and comments that mean something in C or in Python.
const ODD_NAMES: &str = "\
% Ends a comment */ or starts one /* ??/ \"\"\" \\
decl class{int}{errno:float}{session:bool}{é}{n'} : (lambda : 1) |- (NULL : ?x. ?x. 1)
proc x <- class{a}{b}{c}{d}{e} y = send x {a} ; send x {d} ; x <-> y
decl f' : . |- (x : 1)  proc x <- f' = close x
decl f_prime : . |- (x : 1)  proc x <- f_prime = close x
decl größe$ : . |- (x : 1)  proc x <- größe$ = close x
decl _run : . |- (x : 1)  proc x <- _run = close x
decl Stream : . |- (x : 1)  proc x <- Stream = close x
decl undefined : . |- (x : 1)
";

fn with_odd_names() -> Folder {
    let folder = Folder::new();
    folder.write("odd.tst", ODD_NAMES);
    folder.shell("tstc build odd.tst --emit lib", b"").expect("");
    let body = "odd_session *s; return odd_open_f_prime_(&s, NULL) + odd_open_gru00f6u00dfeu0024(&s, NULL);";
    folder.write(
        "host.c",
        format!("#include \"odd.h\"\n#include \"odd.h\"\nint main(void) {{ {body} }}\n"),
    );
    folder
}

#[test]
fn a_header_is_valid_whatever_the_names_are() {
    let folder = with_odd_names();
    compile(&folder, "host.c", "-lodd");
    folder.shell("./host", b"").expect("");
    assert!(!folder.read("odd.h").contains("undefined"));
}

#[test]
#[ignore = "needs g++, which `.ci/run` installs"]
fn a_header_is_valid_in_cpp() {
    let folder = with_odd_names();
    for standard in ["c++11", "c++20"] {
        let command = format!(
            "g++ -std={standard} {WARNINGS} -Wold-style-cast -x c++ host.c -L. -lodd -Wl,-rpath,."
        );
        folder.shell(&format!("{command} && ./a.out"), b"").expect("");
    }
}

#[test]
fn a_wrong_name_or_a_file_of_the_users_is_refused() {
    let folder = with_example("--emit lib");
    folder.write("mine.py", "print('my work')\n");
    for (flags, problem) in [
        ("lib -o filters", "`-o` must name a file such as `libNAME.so` or `libNAME.a`"),
        ("lib -o -", "`-o` must name a file"),
        ("python -o filters.so", "such as `NAME.py`"),
        ("lib -o libmy-filters.so", "`my-filters` cannot be the name of a library"),
        ("python -o lambda.py", "Python has another use for the name `lambda`"),
        ("python -o numbers.py", "Python has another use for the name `numbers`"),
        ("python -o mine.py", "tstc did not write what is in it"),
        ("lib -o absent/libfilters.a", "its folder does not exist"),
    ] {
        folder
            .shell(&format!("tstc build filters.tst --emit {flags}"), b"")
            .expect_error(2, "", problem);
    }
    folder
        .shell("tstc build filters.tst --emit lib; cat mine.py; ls", b"")
        .expect("print('my work')\nfilters.h\nfilters.tst\nlibfilters.so\nmine.py\n");
}

/// A folder with the library of `source`, and `talk.c` as its host.
fn with_talker(source: &str) -> Folder {
    let folder = Folder::new();
    folder.write("prog.tst", source);
    folder.shell("tstc build prog.tst --emit lib", b"").expect("");
    compile(&folder, &format!("{ROOT}/testsuite/hosts/talk.c"), "-lprog");
    folder
}

/// The lines that `talk.c` prints, with floats as the command line has them and the asides sorted.
fn talk(folder: &Folder, arguments: &str, channels: usize) -> (Vec<String>, String) {
    let finished = folder.shell(&format!("./host {arguments}"), b"");
    let mut parts = finished.stdout.split("{f");
    let first = parts.next().unwrap_or_default().to_owned();
    let text = parts.fold(first, |text, part| match part.split_once('}').unwrap() {
        ("alse", rest) => format!("{text}{{false}}{rest}"),
        (bits, rest) => format!("{text}{{{}}}{rest}", Sort::Float.show(bits.parse().unwrap())),
    });
    let mut lines = Vec::from_iter(text.lines().map(str::to_owned));
    assert!(lines.len() >= channels, "{arguments}: {finished:?}");
    lines[channels..].sort();
    (lines, finished.stderr)
}

#[test]
fn a_host_gets_the_messages_and_the_errors_of_the_command_line() {
    let source = "
        type choice = &{ question : +{ left : 1, right : 1 } }
        type office{n} = (?a. 1) -o ![t]. [] !k. !{k <= n}. (?s. 1) * choice -o &{ stop : 1 }
        decl number{v} : . |- (x : ?s. 1)  proc x <- number{v} = send x {v} ; close x
        decl clerk{n} : . |- (x : office{n})
        proc x <- clerk{n} =
          y <- recv x ; {a} <- recv y ; wait y ; let v = a+n ; [t] <- recv x ; {k} <- recv x ;
          z <- number{v} ; send x z ; c <- recv x ; c.question ;
          case c ( left => wait c ; case x ( stop => close x ) | right => wait c ; case x ( stop => close x ) )";
    let (folder, command) = (with_talker(source), Folder::with_program(source, ""));
    for (process, input) in [
        ("clerk 2", "( {4} ) [_] {1}@3 ( left ) stop"),
        ("clerk 2", "( {4} ) [_] {1}@3 ( - )"),
        ("clerk 2", "( {4} ) [_] -"),
        ("clerk 2", "( {4} {5} )"),
        ("clerk 2", "( nonsense )"),
        ("clerk 2", "{4}"),
        ("clerk 2", "( {4} ) [_] {3}"),
        ("clerk 2", "( {4} ) [_] {1}@3 ( left ) stop@9"),
        ("clerk 2", "( {4} ) [_] {1}@3 ( left ) stop stop"),
        ("clerk 9223372036854775807", "( {4} ) [_] {1}"),
    ] {
        folder.write("input", input);
        let expected = command.shell(&format!("./prog {process} --timed"), input.as_bytes());
        let (asides, error) =
            expected.stderr.split_once("error: ").unwrap_or((&expected.stderr, ""));
        let without_place = |error: &str| error.split_once(": ").map(|it| it.1.to_owned());
        for pace in ["eager", "lazy"] {
            let (lines, problem) = talk(&folder, &format!("{pace} {process} x=input"), 1);
            let printed =
                Vec::from_iter([expected.stdout.trim_end()].into_iter().chain(asides.lines()));
            assert_eq!(lines, printed, "{pace} {input}");
            assert_eq!(
                without_place(problem.trim_start_matches("error: ")),
                without_place(error),
                "{pace} {input}"
            );
        }
    }
}

/// `TSTC_SEEDS=0..500` chooses others.
#[test]
fn a_host_gets_what_the_reference_sends_in_generated_programs() {
    let seeds = std::env::var("TSTC_SEEDS").unwrap_or("0..12".to_owned());
    let (first, last) = seeds.split_once("..").unwrap();
    let mut compared = 0;
    for seed in first.parse().unwrap()..last.parse().unwrap() {
        let generated = generate::generate(seed);
        let Ok(program) = Compilation::of("prog.tst", &generated.explicit_source).result else {
            continue;
        };
        let (process, arguments) = (generated.process.clone(), generated.arguments.clone());
        let request = Request { process, arguments, seed, ..Request::default() };
        let Some(expected) = reference::run(&program, &request).ok().filter(|it| it.is_finished)
        else {
            continue;
        };
        let (folder, decl) = (
            with_talker(&generated.explicit_source),
            &program.process(Symbol::new(&request.process)).unwrap().decl,
        );
        let indices = decl.parameters.indices.iter().zip(&request.arguments);
        let mut words = Vec::from_iter(
            indices.map(|(it, word)| format!("{{{}}}", Value::of_word(it.name.name.sort(), *word))),
        );
        for (channel, input) in [&decl.provides].into_iter().chain(&decl.uses).zip(&expected.inputs)
        {
            folder.write(&format!("{}.in", channel.name), input);
            words.push(format!("{0}={0}.in", channel.name));
        }
        for pace in ["eager", "lazy"] {
            let found = talk(
                &folder,
                &format!("{pace} {} {}", request.process, words.join(" ")),
                expected.outputs.len(),
            );
            assert_eq!(
                found,
                ([&expected.outputs[..], &expected.asides].concat(), String::new()),
                "seed {seed}, {pace}"
            );
        }
        compared += 1;
    }
    assert!(compared >= 6, "only {compared} programs have run to their end");
}

/// `.ci/run` puts a `python3` with NumPy and mypy on the path.
mod python {
    use super::*;

    #[test]
    #[ignore = "needs NumPy"]
    fn the_example_runs_without_a_compiler() {
        let folder = with_example("--emit python");
        let command = format!(
            "python=$(which python3); PYTHONPATH=. PATH= $python {ROOT}/examples/embed/host.py"
        );
        folder.shell(&command, b"").expect(
            "fir: the peak falls from 2.00 to 1.00\n\
             in blocks: the same is True, 8 ticks late\n\
             magnitude: [ 5. 13.]\n\
             bank: Message(value=120, tick=12)\n\
             error: client:4: on `client`, expected `deposit`, `balance` or `quit`, found `withdraw`\n",
        );
        folder.check_python_types(&format!("{ROOT}/examples/embed/host.py"));
        folder
            .shell("sed -i 's/({2})/({3})/' filters.tst; tstc build filters.tst --emit lib", b"")
            .expect("");
        folder.shell("python3 -c 'import filters'", b"").expect_error(
            1,
            "",
            "built from another program",
        );
    }

    #[test]
    #[ignore = "needs NumPy"]
    fn the_module_passes_its_tests() {
        with_guest("python").run_python_tests(&format!("{ROOT}/testsuite/hosts/test_module.py"));
    }

    #[test]
    #[ignore = "needs NumPy"]
    fn a_process_may_have_any_name() {
        let folder = Folder::new();
        let builtins =
            folder.shell("python3 -c 'import builtins; print(*dir(builtins))'", b"").stdout;
        let names = builtins.split_whitespace().filter(|it| !matches!(*it, "type" | "exec"));
        let processes = names.map(|it| {
            format!("decl {it} : . |- (x : ?n. 1)  proc x <- {it} = send x {{7}} ; close x\n")
        });
        folder.write("odd.tst", String::from_iter(processes) + ODD_NAMES);
        let script = "import odd; print(odd.len(), odd.int_(), odd.class_([], 1, 2.5, True, 4, n_prime=5), odd.p_run())";
        folder
            .shell(
                &format!("tstc build odd.tst --emit python && python3 -W error -c '{script}'"),
                b"",
            )
            .expect("[7] [7] [[1 4]] []\n");
        // It sees each use of a built-in name that a process hides.
        folder.check_python_types("odd.py");
    }
}
