//! The answers of the editor layer, as JSON.

use serde_json::{Value, json};
use tstc_frontend::Source;
use tstc_ide::{Document, HintKind, Paragraph, Problem, QuickFix};

use crate::entries::entries;
use crate::offsets::Offsets;

fn each<T>(items: &[T], convert: impl Fn(&T) -> Value) -> Value {
    items.iter().map(convert).collect()
}

pub fn review(source: &Source) -> Value {
    let (review, offsets) = (Document::alone(source).review(), Offsets::of(&source.text));
    json!({
        "problems": each(&review.problems, |it| problem(it, &offsets)),
        "suggestions": each(&review.suggestions, |it| offsets.ranged(&it.range, json!({ "fix": fix(&it.fix, &offsets) }))),
        "hints": each(&review.hints, |it| json!({
            "at": offsets.units(it.offset),
            "label": it.label,
            "kind": match it.kind {
                HintKind::Inferred { .. } => "inferred",
                HintKind::BeforeAction => "before",
                HintKind::AfterAction => "after",
            },
        })),
        "ticks": each(&review.ticks, |it| json!({ "at": offsets.units(it.offset), "tick": it.tick, "afterWhen": it.after_when })),
        "entries": review.program.as_ref().map(entries),
    })
}

fn problem(problem: &Problem, offsets: &Offsets) -> Value {
    let fields = json!({
        "message": problem.message,
        "related": each(&problem.related, |(place, message)| offsets.ranged(&place.range, json!({ "message": message }))),
        "fixes": each(&problem.fixes, |it| fix(it, offsets)),
    });
    offsets.ranged(&problem.range, fields)
}

fn fix(fix: &QuickFix, offsets: &Offsets) -> Value {
    let changes =
        each(&fix.edits, |it| offsets.ranged(&it.replaces.range, json!({ "insert": it.text })));
    json!({ "title": fix.title, "changes": changes })
}

pub fn hover(source: &Source, cursor: usize) -> Value {
    let offsets = Offsets::of(&source.text);
    let paragraph = |it: &Paragraph| match it {
        Paragraph::Prose(text) => json!({ "isCode": false, "text": text }),
        Paragraph::Code(text) => json!({ "isCode": true, "text": text }),
    };
    json!(Document::alone(source).hover(offsets.bytes(cursor)).map(|it| {
        let paragraphs: Vec<_> = it.paragraphs.iter().map(paragraph).collect();
        offsets.ranged(&it.range, json!({ "paragraphs": paragraphs }))
    }))
}

pub fn complete(source: &Source, cursor: usize) -> Value {
    let offsets = Offsets::of(&source.text);
    let offers = Document::alone(source).completions(offsets.bytes(cursor)).unwrap_or_default();
    each(&offers, |it| {
        offsets.ranged(&it.replaces, json!({ "label": it.offer.name, "detail": it.offer.detail }))
    })
}

/// Null if the text does not parse.
pub fn format(text: &str) -> Value {
    let offsets = Offsets::of(text);
    let change =
        |(range, new): &tstc_frontend::Edit| offsets.ranged(range, json!({ "insert": new }));
    json!(tstc_frontend::format(text).ok().map(|edits| each(&edits, change)))
}
