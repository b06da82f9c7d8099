//! What must hold at every place of every program that the project has.

use std::path::Path;

use tstc_frontend::Source;
use tstc_frontend::syntax::{self, ItemKind, Process, Ticks, TypeKind, is_name_character};
use tstc_ide::{Document, Edit, Problem};

const FOLDERS: [&str; 5] = [
    "testsuite/programs/explicit",
    "testsuite/programs/implicit",
    "testsuite/programs/infer",
    "testsuite/programs/values",
    "examples/bounds",
];
/// One place in so many is tried. `TSTC_STRIDE=1` tries them all.
const STRIDE: usize = 7;

fn programs() -> Vec<String> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let entries = FOLDERS.iter().flat_map(|it| workspace.join(it).read_dir().unwrap());
    let mut paths: Vec<_> = entries.map(|it| it.unwrap().path()).collect();
    paths.sort();
    let texts = paths.iter().map(|path| std::fs::read_to_string(path).unwrap());
    texts.filter(|text| !text.contains("#include")).collect()
}

fn some<T>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    let stride = std::env::var("TSTC_STRIDE").map_or(STRIDE, |it| it.parse().unwrap());
    let chosen: Vec<T> = all.into_iter().step_by(stride).collect();
    assert!(chosen.len() > 10);
    chosen
}

fn problems(text: &str) -> Vec<Problem> {
    Document::alone(&Source::new("p.tst", text)).problems()
}

fn messages(text: &str) -> Vec<String> {
    problems(text).into_iter().map(|it| it.message).collect()
}

fn edited(text: &str, edits: &[Edit]) -> String {
    let (mut text, mut edits) = (text.to_owned(), edits.to_vec());
    edits.sort_by_key(|it| it.replaces.range.start);
    edits.iter().rev().for_each(|it| text.replace_range(it.replaces.range.clone(), &it.text));
    text
}

fn replaced(text: &str, start: u32, end: u32, new: &str) -> String {
    [&text[..start as usize], new, &text[end as usize..]].concat()
}

/// What `mutate` makes of each block of each process.
fn mutants(mutate: impl Fn(&str, &Process) -> Vec<String>) -> Vec<String> {
    let mut all = Vec::new();
    for text in programs() {
        for item in syntax::parse(&text).items {
            let ItemKind::Proc(definition) = item.kind else { continue };
            definition.body.for_each_block(&mut |block| all.extend(mutate(&text, block)));
        }
    }
    some(all)
}

#[test]
fn a_question_mark_for_the_rest_of_a_branch_is_the_only_error() {
    let unfinish = |text: &str, block: &Process| {
        let steps = block.actions.iter().map(|it| it.span).chain([block.ending.span]);
        let steps = steps.filter(|_| block.ending.branches().is_empty());
        steps.map(|step| replaced(text, step.start, block.ending.span.end, "? ")).collect()
    };
    for text in mutants(unfinish) {
        let errors = messages(&text);
        assert!(
            matches!(&errors[..], [only] if only.starts_with("this process is unfinished\nat tick")),
            "{errors:#?}\n{text}"
        );
    }
}

#[test]
fn an_unknown_callee_is_the_only_error() {
    let misspell = |text: &str, block: &Process| {
        let names = block.calls().map(|call| call.process.name.span);
        names.map(|name| replaced(text, name.start, name.end, "unheard")).collect()
    };
    for text in mutants(misspell) {
        let errors = messages(&text);
        assert!(matches!(&errors[..], [only] if only.contains("`unheard`")), "{errors:#?}\n{text}");
    }
}

#[test]
fn a_suggested_bound_mends_its_error() {
    let mut shortened = Vec::new();
    for text in programs() {
        for item in syntax::parse(&text).items {
            let ItemKind::Decl(decl) = item.kind else { continue };
            let ty = &decl.provides.ty;
            let TypeKind::Next(Ticks::One | Ticks::Count(_), rest) = &ty.kind else { continue };
            let open = if text[..rest.span.start as usize].ends_with('(') { "(" } else { "" };
            for next in ["", "()()()()()()()()()()"] {
                shortened.push(replaced(
                    &text,
                    ty.span.start,
                    rest.span.start,
                    &[next, open].concat(),
                ));
            }
        }
    }
    let mut mended = 0;
    for text in some(shortened) {
        let errors = problems(&text);
        for fix in errors.iter().flat_map(|it| &it.fixes) {
            let text = edited(&text, &fix.edits);
            assert!(problems(&text).len() < errors.len(), "{}\n{text}", fix.title);
            mended += 1;
        }
    }
    assert!(mended > 5, "{mended}");
}

#[test]
fn every_name_can_be_renamed_and_the_program_still_checks() {
    let programs = programs();
    let words = programs.iter().flat_map(|text| {
        let starts = text.char_indices().filter(|&(at, next)| {
            is_name_character(next) && !text[..at].ends_with(is_name_character)
        });
        starts.map(move |(at, _)| (text, at)).step_by(11)
    });
    let mut renamed = 0;
    for (text, at) in some(words) {
        let source = Source::new("p.tst", text.clone());
        let document = Document::alone(&source);
        if document.renamable(at, &Vec::new).is_ok() {
            let edits = document
                .rename(at, "fresh", &Vec::new)
                .unwrap_or_else(|it| panic!("{it}: {}", &text[at..]));
            assert!(edits.iter().any(|it| it.replaces.range.start == at));
            assert_eq!(messages(&edited(text, &edits)), [""; 0], "{}", &text[at..]);
            renamed += 1;
        }
    }
    assert!(renamed > 50, "{renamed}");
}
