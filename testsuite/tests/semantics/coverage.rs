//! What the generated programs must cover together. Where it can, this goes by what a run has reached.

use std::collections::BTreeSet;

use tstc_backend::Mode;
use tstc_testsuite::generate::Scenario;
use tstc_testsuite::reference::{Certainty, Report};

use crate::native::Accepted;

/// The words that a queue holds before its sender has to wait, on one worker and between two.
const QUEUE: usize = 1024;
const QUEUE_BETWEEN_WORKERS: usize = 10_500;

pub const REQUIRED: &str = "⊕C, &C, ⊗C, ⊸C, 1C, ○C, ◇C, □C, ∃nC, ∀nC, ∃aC, ∀aC, ?C, !C, ▷C, ◁C, \
    id⁺C, id⁻C, cutC, defC, then, else, \
    forward with unread messages from the provider, forward with unread messages from the client, \
    recursion, recursion over a used channel, fork and join, polymorphism, abstract type, \
    indexed type, symbolic time, symbolic delay, temporal subtyping, written coercion, \
    structural subtyping of ⊕, structural subtyping of &, burst, input, holes, \
    --time=free, --time=recv, --time=send, --time=recvsend, --syntax=explicit, --syntax=implicit, \
    --work=free, --work=recv, --work=send, --work=recvsend, \
    work of a finished run, work of an unfinished run, work beyond 64 bits, \
    output ends with `...`, output ends with `-`, \
    loop PastUntil, spin PastUntil, guarded_spin PastUntil, wide_spin PastUntil, \
    wide_parent AwaitsMessage, wide_relay PastUntil, only_proofs PastUntil, only_nows PastUntil, \
    mute_client PastUntil, guest PastUntil, message of a hidden type, \
    input stops at the end of the file, input stops at `-`, input stalls, input stays silent, \
    output is due before input, full queue beside stalled input, full queue beside stopped input, \
    full queue between workers beside stalled input, \
    debtor AwaitsPotential, liar AwaitsPotential, earner AwaitsPotential, \
    overflow in an index argument, overflow in a sent number, overflow in an `if`, overflow in a `let`, \
    ∃nC of an int, ∀nC of an int, ∃nC of a bool, ∀nC of a bool, ∃nC of a float, ∀nC of a float, \
    another sort in the input, another sort in a hidden type, another sort in an argument of the run, \
    only naturals, other sorts beside channels, other sorts without channels or types, \
    the least int, the greatest int, nan, an infinity, minus zero, \
    let, `let` in an expression, `if` in an expression, constant, element of a table, length of a table, \
    call, extern call, call with a constraint, recursive call, deep recursion, function in a time, \
    guarded partial operation in a type, \
    Min, Max, Abs, Power, Log, BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight, ToFloat, Floor, Round, \
    FloatAdd, FloatSubtract, FloatMultiply, FloatDivide, FloatNegate, FloatMin, FloatMax, FloatAbs, \
    FloatPower, FloatEqual, FloatNotEqual, FloatLess, FloatLessOrEqual, FloatGreater, \
    FloatGreaterOrEqual, Sqrt, Exp, Ln, Log2, Log10, Sin, Cos, Tan, Atan2, \
    split of a label, split of a `nat`, split of another sort, split of a proof, split of a `now`, \
    split of a `close`, split among three or more, split after the first tick, split of a reader, \
    split with unread messages, split in explicit syntax, split in implicit syntax, split with holes, \
    readers in step, blend PastUntil, a reader lags beside stalled input, \
    a reader lags until the outside comes to it, a reader lags until another has finished, \
    fused loop, fused split, call of a child, fork for an idle worker, several machines";

/// What fusion can do, each with words that it then leaves in the graph, the explanation or the code.
pub const PASSES: [(&str, &str); 11] = [
    ("fused loop", "both ends run in one loop"),
    ("chain of constant length", " channels): removed, since both"),
    ("fused split", " = split k"),
    ("call of a child", "  call "),
    ("expanded call", "  unwind then "),
    ("successor", "kept from running far ahead"),
    ("fork for an idle worker", "  idle then "),
    ("several machines", "frame machine "),
    ("row", "\nstage "),
    ("row on vectors", "#1x2"),
    ("cut for a core", "worth a core"),
];

/// Those that fire for a program.
pub fn passes(accepted: &Accepted) -> Vec<&'static str> {
    let mut program = accepted.lower();
    tstc_ir::passes::optimise(&mut program, Mode::Plain).expect("the passes keep the IR valid");
    let stages = [tstc_backend::graph, tstc_backend::explanation, tstc_backend::clif];
    let text =
        stages.map(|stage| stage(&program, Mode::Plain).expect("valid IR compiles")).join("\n");
    PASSES.iter().filter(|(_, words)| text.contains(words)).map(|(pass, _)| *pass).collect()
}

/// `source` is the form of the program that has run.
pub fn covered(scenario: &Scenario, source: &str, report: &Report) -> BTreeSet<String> {
    let Report { transcript, backlog, work, .. } = report;
    let stalls = report.pieces.len() > transcript.inputs.len();
    let mut due = report.pieces.iter().flat_map(|piece| &piece.after);
    let output = report.outputs[0].text(true);
    let ends_with =
        |mark| report.outputs[0].certainty() == Certainty::Whole && output.ends_with(mark);
    let (rules, features) = (&transcript.rules, &scenario.program.features);
    let has_rule = |start: &str| rules.iter().any(|rule| rule.starts_with(start));
    let has_sorts = [":int.", ":bool.", ":float."].iter().any(|sort| source.contains(sort));
    let sends_sorts = has_rule("∃nC of") || has_rule("∀nC of");
    let has_only_data = !["-o", ") * ", "[a]."].iter().any(|mark| source.contains(mark));
    let lags = |feature| features.contains(feature) && has_rule("a reader lags");
    let prints = |value: &str| output.contains(&format!("{{{value}}}"));
    let facts = [
        ("only naturals", !has_sorts && has_rule("∃nC")),
        ("other sorts beside channels", sends_sorts && has_rule("⊗C")),
        ("other sorts without channels or types", sends_sorts && has_only_data),
        (
            "another sort in an argument of the run",
            scenario.program.arguments.iter().any(|&it| it < 0),
        ),
        ("the least int", prints(&i64::MIN.to_string())),
        ("the greatest int", prints(&i64::MAX.to_string())),
        ("nan", prints("nan")),
        ("an infinity", prints("inf") || prints("-inf")),
        ("minus zero", prints("-0.0")),
        ("split in explicit syntax", has_rule("split of") && source.contains("--syntax=explicit")),
        ("split in implicit syntax", has_rule("split of") && source.contains("--syntax=implicit")),
        ("split with holes", has_rule("split of") && source.contains("({?})")),
        ("a reader lags beside stalled input", stalls && lags("reader beside stalled input")),
        (
            "a reader lags until the outside comes to it",
            lags("readers that the outside takes in turn"),
        ),
        (
            "a reader lags until another has finished",
            lags("reader that waits for another to finish"),
        ),
        ("burst", transcript.longest_run > QUEUE),
        ("input", transcript.inputs.iter().any(|it| !["", "..."].contains(&it.as_str()))),
        ("holes", source.contains("({?})")),
        ("work of a finished run", work.is_some_and(|it| it > 0) && transcript.is_finished),
        ("work of an unfinished run", work.is_some_and(|it| it > 0) && !transcript.is_finished),
        ("work beyond 64 bits", work.is_some_and(|it| it > u64::MAX.into())),
        ("output ends with `...`", ends_with("...")),
        ("output ends with `-`", ends_with("-")),
        (
            "only the start of the output is certain",
            report.outputs[0].certainty() == Certainty::Start,
        ),
        ("input stalls", stalls),
        ("input stays silent", !report.silent.is_empty()),
        ("output is due before input", due.any(|it| !it.messages(true).is_empty())),
        ("full queue beside stalled input", stalls && *backlog > QUEUE),
        ("full queue beside stopped input", !stalls && *backlog > QUEUE),
        (
            "full queue between workers beside stalled input",
            stalls && *backlog > QUEUE_BETWEEN_WORKERS,
        ),
    ];
    let facts = facts.into_iter().filter_map(|(fact, holds)| holds.then_some(fact));
    let options = source.lines().next().unwrap().split(' ').skip(1);
    let is_implicit = source.contains("--syntax=implicit");
    let features = features.iter().copied();
    let features = features.filter(|it| is_implicit || *it != "temporal subtyping");
    let named = features.chain(transcript.rules.iter().copied()).chain(options).chain(facts);
    let left = report.left.iter().map(|(name, halt)| {
        format!("{} {halt:?}", name.trim_end_matches(|c: char| c.is_ascii_digit()))
    });
    let primitives = report.primitives.iter().map(|it| format!("{it:?}"));
    named.map(String::from).chain(left).chain(primitives).collect()
}
