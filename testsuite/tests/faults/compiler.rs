//! Lowering, cost models, inference and the checker.

use crate::common::Folder;
use crate::faults::{copy_case, run_case};

const BUILDS: [&str; 2] = ["", "--checked"];

/// Creates a temporary directory with the given files.
fn create_directory(files: &[(&str, &str)]) -> Folder {
    let directory = Folder::new();
    files.iter().for_each(|(name, contents)| directory.write(name, contents));
    directory
}

#[track_caller]
fn assert_accepted(source: &str) {
    create_directory(&[("main.tst", source)]).shell("tstc check main.tst", b"").expect("");
}

#[track_caller]
fn assert_rejected(source: &str, message: &str) {
    let checked = create_directory(&[("main.tst", source)]).shell("tstc check main.tst", b"");
    checked.expect_error(1, "", message);
    assert_eq!(checked.stderr.matches("error: ").count(), 1, "{}", checked.stderr);
}

#[test]
fn guard_protects_a_table_access() {
    run_case("hoisted-guard-reads-outside-table").expect("{0} ; close\n");
}

#[test]
fn rewritten_argument_does_not_overflow() {
    run_case("rewritten-argument-overflows").expect("{3} ; close\n");
    let directory = copy_case("rewritten-argument-overflows");
    for build in BUILDS {
        let command =
            format!("tstc run rewritten-argument-overflows.tst main 5000000000 0 {build}");
        directory.shell(&command, b"").expect_error(3, "", "overflow");
    }
}

#[test]
fn sent_number_in_a_guarded_type() {
    let source = "\
decl divide : . |- (x : !n. ?q. ?{n = 0 \\/ q = (if n > 1 then 100/n else 100)}. 1)
proc x <- divide = {n} <- recv x ; send x {if n > 1 then 100/n else 100} ; close x
decl main{f:float} : . |- (x : ?q. 1)
proc x <- main{f} = y <- divide ; send y {abs(floor(f))} ; {q} <- recv y ; send x {q} ; x <-> y";
    let directory = create_directory(&[("main.tst", source)]);
    for build in BUILDS {
        let command = format!("for f in 0.5 7.5; do tstc run main.tst main $f {build}; done");
        directory.shell(&command, b"").expect("{100} ; close\n{14} ; close\n");
    }
}

#[test]
fn capped_power_is_exact() {
    run_case("capped-power-delay-differs").expect(&"{0}@60 ; close@60\n".repeat(2));
}

#[test]
fn delays_with_huge_powers_are_exact() {
    // The expected ticks are for n = 9,000 and for n = 10^18.
    let delays = [
        ("min(3^n, 60)", [60, 60]),
        ("min((n + 1) * (1 << n) - 1, 60)", [60, 60]),
        ("max(0, 60 - 2^n)", [0, 0]),
        ("if 2^n > n*n then 5 else 6", [5, 5]),
        ("1000 / 2^n", [0, 0]),
        ("(3^n + 1) mod 7", [2, 5]),
        ("(2^n - 1) & 15", [15, 15]),
        ("min(log(2^n), 10000)", [9000, 10_000]),
        ("min(2^(2^n), 60)", [60, 60]),
        ("2^(n+3) / 2^n", [8, 8]),
    ];
    let declare = |(index, (delay, _))| {
        format!(
            "decl p{index}{{n}} : . |- (x : ({{{delay}}}) 1)\nproc x <- p{index}{{n}} = close x\n"
        )
    };
    let source: String = delays.into_iter().enumerate().map(declare).collect();
    for build in BUILDS {
        let directory = Folder::with_program(&source, build);
        for (index, (_, [small, large])) in delays.into_iter().enumerate() {
            let command =
                format!("for n in 9000 1000000000000000000; do ./prog p{index} $n --timed; done");
            directory.shell(&command, b"").expect(&format!("close@{small}\nclose@{large}\n"));
        }
    }
}

#[test]
fn undetermined_delay_is_an_error_under_until() {
    let source = "decl main{n} : . |- (x : ({abs(3^n - 2^n * 2^n) mod 5 xor (3^n | 1)}) 1)
                  proc x <- main{n} = close x";
    for build in BUILDS {
        let finished = Folder::with_program(source, build).shell("./prog main 9000 --until 9", b"");
        finished.expect_error(3, "", "overflow");
    }
}

const STAGE: &str = "\
type bits = +{ b0 : ()bits, b1 : ()bits }
decl invert : (y : bits) |- (x : ({?}) bits)
proc x <- invert y = case y ( b0 => x.b1 ; x <- invert y | b1 => x.b0 ; x <- invert y )";

const TWO_STAGES: &str = "
decl twice : (y : bits) |- (x : ({?}) bits)
proc x <- twice y = z <- invert y ; x <- invert z";

#[test]
fn included_file_takes_the_cost_model_of_the_flag() {
    run_case("cost-model-skips-include").expect("2:39: 1\n5:40: 2\n");
}

#[test]
fn included_file_takes_each_cost_model_that_it_does_not_set() {
    let cases = [
        ("#options --time=recv\n#include \"stage.tst\"", "", 2),
        ("#include \"stage.tst\"\n#options --time=recv", "", 2),
        ("#options --time=recv\n#include \"indirect.tst\"", "", 2),
        ("#options --time=recv\n#include \"stage.tst\"", "#options --work=free\n", 2),
        ("#options --time=recv\n#include \"stage.tst\"", "#options --time=free\n", 0),
    ];
    for (header, stage_options, latency) in cases {
        let directory = create_directory(&[
            ("main.tst", &format!("{header}{TWO_STAGES}")),
            ("indirect.tst", "#include \"stage.tst\""),
            ("stage.tst", &format!("{stage_options}{STAGE}")),
        ]);
        directory.shell("tstc infer main.tst", b"").expect(&format!("3:33: {latency}\n"));
    }
    let directory = create_directory(&[
        ("main.tst", "#options --work=send\n#include \"unit.tst\""),
        ("unit.tst", "decl unit : . |- (x : 1)\nproc x <- unit = close x"),
    ]);
    directory.shell("tstc check main.tst", b"").expect_error(1, "", "unit.tst:2:");
}

#[test]
fn includers_must_agree_on_an_inherited_cost_model() {
    let directory = create_directory(&[
        ("main.tst", "#options --time=recv\n#include \"free.tst\"\n#include \"stage.tst\""),
        ("free.tst", "#options --time=free\n#include \"stage.tst\""),
        ("stage.tst", STAGE),
    ]);
    let message = "`stage.tst` is included under both `--time=free` and `--time=recv`";
    directory.shell("tstc check main.tst", b"").expect_error(1, "", message);
    // No cost model applies to a file without a `proc`.
    directory.write("stage.tst", "type unit = 1");
    directory.shell("tstc check main.tst", b"").expect("");
}

#[test]
fn percent_as_remainder_is_an_error() {
    let finished = run_case("percent-as-modulo");
    finished.expect_error(1, "", "`%` starts a comment");
    finished.expect_error(1, "", "operator is `mod`");
    for source in [
        "fun f(n) = n%2",
        "fun f(n, m) = (n + 1) % m % the next index",
        "fun f(n) = n % 10 % 3\r\n",
        "fun f(n) = n % size\nconst size = 8",
        "const t = [1, 2]\nfun f(n) = n % length(t)",
        "fun f(n) = n % (1 << 8) (* a byte *)",
        "fun f(n) = n % 2\n  + 1",
        "fun f(n) = n % 2 = 0",
        "fun f(n) = if n % 2 = 0 then 1 else 0",
        "fun f(phase:float) = phase % 1.0",
        "const t = [7 % 2,\n  -1]",
        "const t = [i % 2 for i < 4]",
        "decl p{n} : . |- (x : ?v. 1)\nproc x <- p{n} = send x {n % 2} ; close x",
        "decl p{n} : . |- (x : ?v. 1)\nproc x <- p{n} = let k = n % 2\n ; send x {k} ; close x",
    ] {
        assert_rejected(source, "reads as the rest of the expression");
    }
}

#[test]
fn other_comments_after_an_expression_are_accepted() {
    assert_accepted(
        "const rate = 48000 % Hz
         const size = 1024 % size
         const window = 1024 % 4 KB, as in the paper
         const gain = 0.5 % -6 dB
         const taps = 8 %% 2^3
         const order = 8 (* 2^3 *)
         const t = [1, % 0
                    2]
         fun successor(n) = n + 1 % successor
         fun double(n) = 2 * n
         % 2
         decl p{n} : . |- (x : 1) % 1
         proc x <- p{n} = close x % n",
    );
}

#[test]
fn infer_write_leaves_a_file_that_hides_a_built_in() {
    let directory = copy_case("infer-write-captures-builtin");
    let original = directory.read("infer-write-captures-builtin.tst");
    // A function of the same sorts would check, but give the bound another meaning.
    for source in
        [original.clone(), original.replace("log(x:float) : float = ln(x)", "log(n) = 9*n")]
    {
        directory.write("copy.tst", &source);
        let finished = directory.shell("tstc infer --tight --write copy.tst", b"");
        finished.expect_error(1, "", "the built-in `log`");
        assert_eq!(directory.read("copy.tst"), source);
    }
}

#[test]
fn infer_write_leaves_a_file_that_would_not_check() {
    // After an operand, this comment would read as a remainder.
    let main = "decl main{n} : . |- (x : ({? % n
                }) 1)
                proc x <- main{n} = delay {n} ; close x";
    let directory = create_directory(&[("main.tst", main)]);
    let finished = directory.shell("tstc infer --write main.tst", b"");
    finished.expect_error(1, "", "`main.tst` is left unchanged");
    assert_eq!(directory.read("main.tst"), main);
}

#[test]
fn non_finite_constant_equals_itself() {
    run_case("infinite-constant-differs-from-itself").expect("");
    let source = crate::faults::read_case("infinite-constant-differs-from-itself");
    for value in ["-1.0/0.0", "0.0/0.0", "-(0.0/0.0)", "sqrt(-1.0)", "-0.0"] {
        assert_accepted(&source.replace("1.0/0.0", value));
    }
}

#[test]
fn help_leads_to_the_intended_operation() {
    let finished = run_case("misleading-help");
    let snippets = ["extern fun tanh(x:float) : float", "1.0/0.0", "x - m*float(floor(x/m))"];
    snippets.iter().for_each(|snippet| finished.expect_error(1, "", &format!("`{snippet}`")));
    let [tanh, infinity, remainder] = snippets;
    let source = format!(
        "{tanh}\ndecl main{{x:float}}{{m:float}} : . |- (y : ?a:float. ?b:float. ?c:float. 1)
         proc y <- main{{x}}{{m}} = send y {{tanh({infinity})}} ; send y {{{infinity}}} ; send y {{{remainder}}} ; close y"
    );
    let finished =
        create_directory(&[("main.tst", &source)]).shell("tstc run main.tst main -0.25 1", b"");
    finished.expect("{1.0} ; {inf} ; {0.75} ; close\n");
}

#[test]
fn types_share_one_copy_of_a_table() {
    let measure_size = |type_count: usize| {
        let declare = |index| {
            format!(
                "type t{index} = +{{ next : ?key. ?{{key < 100000}}. ({{durations[key]}}) t{index}, done : 1 }}
                 decl copy{index} : (y : t{index}) |- (x : t{index})
                 proc x <- copy{index} y = x <-> y\n"
            )
        };
        let types: String = (0..type_count).map(declare).collect();
        let directory = Folder::with_program(
            &format!("const durations = [i mod 7 for i < 100000]\n{types}"),
            "",
        );
        let finished = directory.shell("./prog copy0 --timed --max-memory 5M", b"13");
        finished.expect("next@0 ; {13}@0 ; done@6 ; close@6\n");
        std::fs::metadata(directory.path("prog")).unwrap().len()
    };
    // An encoded copy of the table takes at least a byte for each element.
    assert!(measure_size(100) - measure_size(1) < 100_000);
}

/// A stage that mixes each input word for `round_count` lines, and then runs `ending`.
fn generate_bit_mixer(round_count: usize, ending: &str) -> String {
    let round = "let a = (a+b) & 0xFFFFFFFF ; let d = rotate_left(d xor a, 16) ; \
                 let c = (c+d) & 0xFFFFFFFF ; let b = rotate_left(b xor c, 12) ;\n";
    format!(
        "fun rotate_left(v, k | k < 32) = ((v << k) | (v >> (32-k))) & 0xFFFFFFFF
         const digits = \"0123456789abcdef\"
         type words = +{{ next : ?value. ()words, done : 1 }}
         decl main : (y : words) |- (x : words)
         proc x <- main y = case y (
           next => {{a}} <- recv y ; let a = a & 0xFFFFFFFF ; let b = 1 ; let c = 2 ; let d = 3 ;
                   {} x.next ; {ending}
         | done => x.done ; x <-> y )",
        round.repeat(round_count)
    )
}

#[test]
fn bit_mixing_is_accepted() {
    for ending in [
        "send x {digits[a & 15]} ; x <- main y",
        "send x {digits[b >> 28]} ; x <- main y",
        "if {a = 12345} then send x {0} ; x <- main y else send x {a / (b + 1)} ; x <- main y",
    ] {
        assert_accepted(&generate_bit_mixer(30, ending));
    }
    assert_rejected(&generate_bit_mixer(30, "send x {digits[a & 31]} ; x <- main y"), "`digits`");
}

/// The `let`s of an odd-even transposition sort of `v0`, `v1` and so on, each followed by `separator`.
fn generate_sorting_network(width: usize, separator: &str) -> String {
    let pairs = (0..width).flat_map(|layer| (layer % 2..width - 1).step_by(2));
    let compare = |low: usize| {
        let high = low + 1;
        format!(
            "let least = min(v{low}, v{high}) {separator} let v{high} = max(v{low}, v{high}) {separator} \
             let v{low} = least {separator}\n"
        )
    };
    pairs.map(compare).collect()
}

/// A process that sorts `width` parameters, each declared as `parameter`, and then runs `ending`.
fn generate_sorter(width: usize, parameter: &str, ending: &str) -> String {
    let list = |template: &str| {
        String::from_iter((0..width).map(|it| template.replace('#', &format!("v{it}"))))
    };
    format!(
        "const table = [255 - i for i < 256]
         decl main{} : . |- (x : ?v:int. ()1)
         proc x <- main{} = {} {ending}",
        list(parameter),
        list("{#}"),
        generate_sorting_network(width, ";")
    )
}

#[test]
fn sorting_network_is_accepted() {
    assert_accepted(&generate_sorter(31, "{#:int}", "send x {v15} ; close x"));
    let ending = "if {v15 > 100} then send x {1} ; close x else send x {0} ; close x";
    assert_accepted(&generate_sorter(31, "{#:int}", ending));
}

#[test]
fn impossible_sees_through_a_chain_of_lets() {
    let chain = "let n = n + n mod 2 + 1 ; ".repeat(12);
    assert_accepted(&format!(
        "decl main{{start}} : . |- (x : 1)
         proc x <- main{{start}} = let n = start ; {chain} if {{n <= start}} then impossible else close x"
    ));
}

#[test]
fn median_of_bytes_indexes_a_table() {
    let ending = "send x {table[v12]} ; close x";
    assert_accepted(&generate_sorter(25, "{# | # < 256}", ending));
    assert_accepted(&generate_sorter(25, "{#:int | 0 <= # /\\ # <= 255}", ending));
    assert_rejected(&generate_sorter(25, "{# | # <= 256}", ending), "`table`");

    let parameters = Vec::from_iter((0..9).map(|it| format!("v{it}"))).join(", ");
    let bytes = Vec::from_iter((0..9).map(|it| format!("(n >> {it}) & 255"))).join(", ");
    assert_accepted(&format!(
        "const table = [255 - i for i < 256]
         fun median({parameters}) = {} v4
         fun look_up(n) = table[median({bytes})]",
        generate_sorting_network(9, "in")
    ));
}
