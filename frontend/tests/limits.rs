//! Programs that are large, deep or hostile get an answer, and never a panic or a hang.

mod support;

use fastrand::Rng;
use support::{accepts, errors, generated, programs};
use tstc_frontend::Compilation;
use tstc_frontend::limits::NESTING;

/// Programs that nest `depth` deep, each in one way.
fn nested(depth: usize) -> Vec<String> {
    let around =
        |open: &str, middle: &str, close: &str| open.repeat(depth) + middle + &close.repeat(depth);
    let forward = |from: String, to: String| {
        format!("decl f : (y : {from}) |- (x : {to}) proc x <- f y = x <-> y")
    };
    let closing = |body: String| format!("decl f{{n}} : . |- (x : 1) proc x <- f{{n}} = {body}");
    vec![
        forward(around("(", "1", ")"), "1".to_owned()),
        forward(around("+{ a : ", "1", "}"), around("+{ b : 1, a : ", "1", "}")),
        forward(around("1 * ", "+{ a : 1 }", ""), around("1 * ", "+{ a : 1, b : 1 }", "")),
        forward(around("[]", "1", ""), around("<>", "1", "")),
        forward(around("()", "1", ""), format!("({{{depth}}})1")),
        forward(around("?n. ", "1", ""), around("?k. ", "1", "")),
        "type l[A] = A * l[A] ".to_owned()
            + &forward(around("l[", "+{ a : 1 }", "]"), around("l[", "+{ a : 1, b : 1 }", "]")),
        closing(around("(", "close x", ")")),
        closing(format!("if {{{} >= 0}} then close x else impossible", around("(1+", "n", ")"))),
        closing(format!("if {{{} >= 0}} then close x else impossible", around("", "n", "+1"))),
        closing(format!("if {{{}}} then close x else close x", around("~", "n > 0", ""))),
        closing(around("if {1 = 0} then close x else ", "close x", "")),
        closing(format!(
            "z : 1 <- ( {} ) ; x <-> z",
            (0..depth).map(|it| format!("z{it} : 1 <- ( ")).collect::<String>()
                + &(0..depth)
                    .rev()
                    .map(|it| format!("close z{it} ) ; wait z{it} ; "))
                    .collect::<String>()
                + "close z"
        )),
        format!(
            "type t = +{{ a : t }} decl f : (y : t) |- (x : t) proc x <- f y = {}",
            around("case y ( a => ", "x <-> y", ")")
        ),
        format!("fun f(n) : nat = {}", around("if n = 7 then 1 else ", "n", "")),
        format!("fun f(if) = {}", around("if - ", "1", "")),
        format!("fun f(n) : nat = {}", around("let n = n+1 in ", "n", "")),
        format!("fun g(n) = n+1 const c = {}", around("g(", "0", ")")),
        format!("const t = [1, 0] fun f() = {}", around("t[", "0", "]")),
        format!("fun f(x:float) = {}", around("x ^ ", "x", "")),
    ]
}

#[test]
fn nesting_up_to_the_limit_is_checked() {
    for source in nested(NESTING - 10) {
        let compilation = Compilation::of("deep.tst", &source);
        assert!(compilation.result.is_ok(), "{source:.120}\n{:.600}", errors(&compilation));
    }
}

#[test]
fn nesting_past_the_limit_is_refused() {
    for source in nested(NESTING + 10).into_iter().chain(nested(20 * NESTING)) {
        let errors = errors(&Compilation::of("deep.tst", &source));
        assert!(errors.contains("nests more than"), "{source:.120}\n{errors:.600}");
    }
}

#[test]
fn every_family_of_the_benchmark_checks() {
    for (name, generate, small, _) in generated::FAMILIES {
        assert_eq!(errors(&Compilation::of(name, &generate(small.min(200)))), "");
    }
}

#[test]
fn a_long_chain_of_tests_on_one_index_is_decided() {
    let tests: String =
        (0..150).map(|it| format!("if {{n = {it}}} then send x {{0}} ; close x else ")).collect();
    let program = |less: usize| {
        format!(
            "decl f{{n}} : . |- (x : ?v. 1) proc x <- f{{n}} = {tests} send x {{n-{less}}} ; close x"
        )
    };
    assert!(accepts(&program(150)));
    let errors = errors(&Compilation::of("tests.tst", &program(151)));
    let column = program(151).find("n-151").unwrap() + 1;
    assert!(
        errors.contains("it fails for n = 150")
            && errors.contains(&format!("tests.tst:1:{column}")),
        "{errors}"
    );
}

#[test]
fn long_chains_of_definitions_need_no_stack() {
    let count = 5000;
    let chain = |name: &str, body: &dyn Fn(usize) -> String, last: &str| {
        (0..count).map(|it| format!("type {name}{it} = {}\n", body(it + 1))).collect::<String>()
            + &format!("type {name}{count} = {last}\n")
    };
    let forward = "decl f : (y : a0) |- (x : b0) proc x <- f y = x <-> y";
    assert!(accepts(
        &(chain("a", &|it| format!("()a{it}"), "1")
            + &format!("type b0 = ({{{count}}})1 {forward}"))
    ));
    let choices = chain("a", &|it| format!("+{{ l : a{it}, r : a{it} }}"), "1")
        + &chain("b", &|it| format!("+{{ l : b{it}, r : b{it} }}"), "1");
    assert!(accepts(&(choices + forward)));
}

#[test]
fn types_with_exponential_unfoldings_are_decided() {
    let doubling: String =
        (1..80).map(|it| format!("type d{it}[A] = d{0}[d{0}[A]]\n", it - 1)).collect();
    assert!(accepts(&format!(
        "type d0[A] = ({{0}})A\n{doubling} decl f : . |- (x : d79[1]) proc x <- f = close x"
    )));
    let body = "y.more ; ".repeat(300);
    let source = format!(
        "type t[A] = &{{ more : t[A * A] }} decl f : (y : t[1]) |- (x : 1) proc x <- f y = {body} x <-> y"
    );
    assert!(errors(&Compilation::of("double.tst", &source)).contains("has the wrong type"));
}

#[test]
fn indices_that_explode_are_undecided() {
    let body = "y.square ; ".repeat(100);
    let source = format!(
        "type t{{n}} = &{{ square : t{{n*n+n+1}}, stop : !{{n = 7}}. 1 }}
         decl f{{k}} : (y : t{{k}}) |- (x : 1) proc x <- f{{k}} y = {body} y.stop ; x <-> y"
    );
    assert!(errors(&Compilation::of("explode.tst", &source)).contains("too large"));
}

#[test]
fn a_search_that_runs_away_says_what_to_write() {
    let each = |show: &dyn Fn(usize) -> String| (0..12).map(show).collect::<String>();
    // Any channel can be opened in many places, but `a` and `b` never fit, and both stay waiting.
    let source = format!(
        "decl pair : . |- (p : (<>1) * <>1)
         decl f : {} |- (x : <>1)
         proc x <- f {} = {} b <- pair ; a <- recv b ; {} wait a ; wait b ; close x",
        each(&|it| format!("(c{it} : []<>[]<>[]1) ")),
        each(&|it| format!("c{it} ")),
        "tick ; ".repeat(6),
        each(&|it| format!("wait c{it} ; ")),
    );
    let errors = errors(&Compilation::of("runaway.tst", &source));
    assert!(errors.contains("too many ways") && errors.contains("write `now c"), "{errors}");
}

/// Swaps, drops and repeats the tokens of working programs.
#[test]
fn mangled_programs_never_panic() {
    let mut rng = Rng::with_seed(8);
    let mut rejected = 0;
    for (_, source) in
        ["explicit", "implicit", "infer", "reconstruction"].into_iter().flat_map(programs)
    {
        let tokens: Vec<&str> = source.split_inclusive(|it: char| !it.is_alphanumeric()).collect();
        for _ in 0..6 * support::scale() {
            let mut mangled = tokens.clone();
            let (at, other) = (rng.usize(..tokens.len()), tokens[rng.usize(..tokens.len())]);
            mangled[at] = rng.choice([other, other, "", "[]", "<>", "({?})", "é", "(*"]).unwrap();
            rejected +=
                usize::from(!errors(&Compilation::of("mangled.tst", &mangled.concat())).is_empty());
        }
    }
    assert!(rejected > 40);
}

#[test]
fn times_that_overflow_inside_a_definition_stay_distinct() {
    let doubling: String = (1..130)
        .map(|it| format!("type d{it}[A]{{n}} = d{0}[d{0}[A]{{n}}]{{n}}\n", it - 1))
        .collect();
    let source = format!(
        "type d0[A]{{n}} = ({{n}})A\n{doubling} decl f : (y : d129[1]{{1}}) |- (x : d129[1]{{2}}) proc x <- f y = x <-> y"
    );
    let errors = errors(&Compilation::of("overflow.tst", &source));
    assert!(errors.contains("cannot rule out that `x` is <too large>"), "{errors:.600}");
}

#[test]
fn an_error_abridges_large_indices() {
    let indices = "{a}{b}{c}{d}{e}{f}{g}{h}";
    let large = format!("t{{{}}} * ", ["(a+b+c+d+e+f+g+h+1)"; 4].join("*"));
    let source = format!(
        "#options --syntax=explicit
         type t{{n}} = +{{ l : ?{{n > 0}}. 1 }}
         decl p{indices} : (y : {}1) |- (x : 1)
         proc x <- p{indices} y = x <-> y",
        large.repeat(4)
    );
    let errors = errors(&Compilation::of("large.tst", &source));
    assert!(errors.contains("+...}") && errors.len() < 2000, "{errors}");
}

#[test]
fn a_constant_that_never_ends_is_refused() {
    let source = "fun spin(n) : nat = spin(n) const c = spin(0) const d = 1 + 1";
    let errors = errors(&Compilation::of("spin.tst", source));
    assert_eq!(errors.matches("error").count(), 1, "{errors}");
    assert!(errors.contains("computing `c` takes too long"), "{errors}");
}

#[test]
fn functions_that_double_or_chain_are_not_expanded_without_bound() {
    let doubling = |it| format!("fun f{}(n) = f{it}(n) xor f{it}(n+1)\n", it + 1);
    let chained =
        |it| format!("fun g{}(n | g{it}(n) >= 0) = n\nconst c{} = c{it}+1\n", it + 1, it + 1);
    let doubled: String = (0..200).map(doubling).collect();
    let call = "decl p{n} : . |- (x : ?v. 1) proc x <- p{n} = send x {f200(n)} ; close x";
    assert!(accepts(&format!("fun f0(n) = n {doubled} {call}")));
    let chain: String = (0..5_000).map(chained).collect();
    let errors =
        errors(&Compilation::of("chain.tst", &format!("fun g0(n) = n const c0 = 0 {chain}")));
    assert!(errors.contains("recursive or very long"), "{errors:.600}");
}
