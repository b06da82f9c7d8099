//! Properties of inference and of advice, on working programs whose times are opened or made wrong.

mod support;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::LazyLock;

use fastrand::Rng;
use support::{errors, programs, read, scale, workspace};
use tstc_frontend::syntax::{ItemKind, Ticks, Type, TypeKind, parse};
use tstc_frontend::{Compilation, Diagnostic, Note, Span};

fn compile(source: &str) -> Compilation {
    Compilation::of("test.tst", source)
}

fn range(span: Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

/// Programs in implicit syntax that check.
fn working_programs() -> Vec<String> {
    let examples = ["average", "priority", "sort"]
        .map(|name| read(&workspace().join("examples").join(name).with_extension("tst")));
    let suite = ["implicit", "infer"].into_iter().flat_map(programs).map(|(_, source)| source);
    suite.chain(examples).collect()
}

fn for_each_type(source: &str, visit: &mut impl FnMut(&Type)) {
    for item in parse(source).items {
        match &item.kind {
            ItemKind::Type(def) => def.body.for_each(visit),
            ItemKind::Decl(decl) => decl.types().iter().for_each(|ty| ty.for_each(visit)),
            _ => {}
        }
    }
}

/// Each `()` and `({e})`, with its number of ticks.
fn written_times(source: &str) -> Vec<(Range<usize>, String)> {
    let mut times = Vec::new();
    for_each_type(source, &mut |ty| {
        let start = ty.span.start as usize;
        match &ty.kind {
            TypeKind::Next(Ticks::One, _) => times.push((start..start + 2, "1".to_owned())),
            TypeKind::Next(Ticks::Count(count), _) => {
                let end = start + source[start..].find("})").unwrap() + 2;
                times.push((start..end, count.to_string()))
            }
            _ => {}
        }
    });
    times
}

fn edited(source: &str, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
    let mut source = source.to_owned();
    edits.into_iter().for_each(|(range, text)| source.replace_range(range, &text));
    source
}

/// `source` with some of its times as holes, and one that is wrong if there is to be a slip.
fn varied(source: &str, has_slip: bool, rng: &mut Rng) -> String {
    let mut times = written_times(source);
    rng.shuffle(&mut times);
    let slip = times.pop().filter(|_| has_slip).map(|(range, time)| {
        let slips = [format!("({{{time}+1}})"), format!("({{2*({time})}})"), String::new()];
        (range, rng.choice(slips).unwrap())
    });
    let holes =
        times.into_iter().take(rng.usize(..4)).map(|(range, _)| (range, "({?})".to_owned()));
    edited(source, holes.chain(slip).collect())
}

/// Rejected programs with one slip each, and their errors.
static SLIPS: LazyLock<Vec<(String, Vec<Diagnostic>)>> = LazyLock::new(|| {
    let mut rng = Rng::with_seed(3);
    let mut rejected = Vec::new();
    for source in working_programs() {
        for _ in 0..3 * scale() {
            let source = varied(&source, true, &mut rng);
            rejected.extend(compile(&source).result.err().map(|errors| (source, errors)));
        }
    }
    assert!(rejected.len() > 20);
    rejected
});

/// A recursion on two indices, where a bound in either is often as good as one in the other.
fn recursion(rng: &mut Rng) -> String {
    let mut pick = |options: &[&'static str]| rng.choice(options).unwrap().to_owned();
    format!(
        "decl f{{p}}{{q{}}} : . |- (x : ({{?}}) 1)
         proc x <- f{{p}}{{q}} =
           if {{p = 0 \\/ q = 0}} then close x else delay {{{}}} ; x <- f{}",
        pick(&["", " | p <= q", " | q <= p"]),
        pick(&["1", "2", "p", "q", "p+q", "p*q"]),
        pick(&["{p-1}{q-1}", "{p/2}{q/2}", "{p-1}{q/2}", "{q-1}{p-1}"]),
    )
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_'$".contains(character)
}

fn renamed(text: &str, names: &[(String, String)]) -> String {
    let rename = |piece: &str| {
        let word = piece.trim_end_matches(|it| !is_in_name(it));
        let new = names.iter().find(|(old, _)| old == word).map_or(word, |(_, new)| new);
        format!("{new}{}", &piece[word.len()..])
    };
    text.split_inclusive(|it| !is_in_name(it)).map(rename).collect()
}

/// The value of a time where each index is a number that depends on its name.
fn value(time: &str) -> i64 {
    let ItemKind::Exec(exec) = parse(&format!("exec f{{{time}}}")).items.remove(0).kind else {
        panic!("{time}")
    };
    let number = |name: &str| name.bytes().fold(0, |sum, it| (sum * 31 + i64::from(it)) % 997);
    exec.process.indices[0].evaluate(&|name| Some(number(name.as_str()))).unwrap()
}

#[test]
fn renaming_indices_changes_nothing_that_is_inferred() {
    let mut rng = Rng::with_seed(1);
    let mut sources: Vec<String> = (0..30 * scale()).map(|_| recursion(&mut rng)).collect();
    sources.extend(working_programs().iter().map(|source| varied(source, false, &mut rng)));
    let mut compared = 0;
    for source in sources {
        let decls = parse(&source).items.into_iter().filter_map(|item| match item.kind {
            ItemKind::Decl(decl) => Some(decl.parameters.indices),
            _ => None,
        });
        let old: BTreeSet<String> = decls.flatten().map(|it| it.name.name.to_string()).collect();
        // The new names are in the opposite alphabetical order.
        let names: Vec<(String, String)> =
            old.into_iter().rev().zip(100..).map(|(old, at)| (old, format!("v{at}"))).collect();
        let (before, after) = (compile(&source), compile(&renamed(&source, &names)));
        assert_eq!(before.result.is_ok(), after.result.is_ok(), "{source}");
        let expected: Vec<i64> =
            before.inferred.iter().map(|it| value(&renamed(&it.time, &names))).collect();
        let found: Vec<i64> = after.inferred.iter().map(|it| value(&it.time)).collect();
        assert_eq!(found, expected, "{source}");
        compared += found.len();
    }
    assert!(compared > 30);
}

fn texts(error: &Diagnostic) -> Vec<&str> {
    let labels = error.related.iter().chain([&error.primary]).map(|label| &label.message);
    let notes = error.notes.iter().map(|(Note::Note(text) | Note::Help(text))| text);
    labels.chain(notes).chain([&error.title]).map(String::as_str).collect()
}

/// Each of these programs has times that fit but for one slip, so no such cause can be the true one.
#[test]
fn a_slip_is_not_blamed_on_a_hole_and_shows_no_unknown() {
    for (source, errors) in &*SLIPS {
        for text in errors.iter().flat_map(texts) {
            let after_marks = text.replace("({?})", "");
            let mut after_marks = after_marks.split('?').skip(1);
            let is_type = |rest: &str| rest.starts_with(|it| is_in_name(it) || "{[".contains(it));
            assert!(after_marks.all(is_type) && !text.contains("i00"), "{text}\n{source}");
            assert!(!text.starts_with("this time "), "{text}\n{source}");
        }
    }
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

/// The program as a user would change it on reading `error`, if that has advice.
fn advised(source: &str, error: &Diagnostic) -> Option<String> {
    let help = error.notes.iter().find_map(|note| match note {
        Note::Help(text) => Some(text),
        Note::Note(_) => None,
    })?;
    let mut edits = Vec::new();
    for label in error.related.iter().chain([&error.primary]) {
        let (at, words) = (range(label.span), label.message.rsplit("; ").next().unwrap());
        if let Some(time) = between(words, "`", "` fits here") {
            edits.push((at, time.to_owned()));
        } else if let Some(modality) = between(words, "`", "` fits after this") {
            edits.push((at.end + 2..at.end + 2, modality.to_owned()));
        } else if let Some(time) = words.strip_prefix("this checks if it starts at tick ") {
            let times = written_times(source);
            let mut end = at.start;
            while let Some((next, _)) = times.iter().find(|(it, _)| it.start == end) {
                end = source.len() - source[next.end..].trim_start().len();
            }
            edits.push((at.start..end, format!("({{{time}}})")));
        }
    }
    if edits.is_empty() {
        let (declaration, place) = help.strip_prefix("declare `")?.rsplit_once('`')?;
        assert_eq!(place, "", "advice for another process marks its place: {help}");
        let (channel, ty) = declaration.split_once(" : ")?;
        let items = parse(source).items;
        let process = items.iter().find_map(|item| match &item.kind {
            ItemKind::Proc(it) if item.span.contains(error.primary.span) => Some(it.name.name),
            _ => None,
        });
        let channel = items.iter().find_map(|item| match &item.kind {
            ItemKind::Decl(it) if Some(it.name.name) == process => {
                it.uses.iter().chain([&it.provides]).find(|it| it.name.name.as_str() == channel)
            }
            _ => None,
        });
        edits.push((range(channel.unwrap().ty.span), ty.to_owned()));
    }
    Some(edited(source, edits))
}

#[test]
fn advice_that_is_followed_mends_the_error_and_brings_no_other() {
    let mut followed = 0;
    for (source, before) in &*SLIPS {
        let Some(changed) = advised(source, &before[0]) else { continue };
        let after = compile(&changed);
        let left = after.result.as_ref().err().map_or(0, Vec::len);
        assert!(left < before.len(), "{source}\n{changed}\n{}", errors(&after));
        followed += 1;
    }
    assert!(followed > 15, "{followed}");
}

#[test]
fn a_rate_is_never_advised_away() {
    for (period, input) in
        ["r", "r+1", "2*r", "5"].into_iter().flat_map(|it| [(it, "<>"), (it, "")])
    {
        let source = format!(
            "type packets = {input}+{{ pkt : ()packets }}
             type limited{{r}} = {input}+{{ pkt : ({{{period}}}) limited{{r}} }}
             decl limit{{r}} : (i : packets) |- (o : limited{{r}})
             proc o <- limit{{r}} i = case i ( pkt => o.pkt ; o <- limit{{r}} i )"
        );
        let errors = compile(&source).result.unwrap_err();
        let changed = advised(&source, &errors[0]).unwrap_or(source);
        assert!(changed.contains(&format!("({{{period}}}) limited")), "{changed}");
    }
}
