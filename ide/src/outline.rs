//! The declarations of a file, as a table of contents.

use std::ops::Range;

use tstc_frontend::Span;
use tstc_frontend::syntax::{self, Ident, ItemKind};

use crate::document::{Document, bytes};
use crate::signatures::signature;

#[derive(Debug)]
pub struct Heading {
    pub name: String,
    pub kind: HeadingKind,
    /// The signature, on one line.
    pub detail: String,
    pub range: Range<usize>,
    pub name_range: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeadingKind {
    Type,
    Process,
    Function,
    Constant,
    Exec,
}

impl Document<'_> {
    /// In source order. A `decl` and the `proc` right after it are one heading.
    pub fn outline(&self) -> Vec<Heading> {
        let file = syntax::parse(self.text());
        let heading = |name: Ident, kind, detail: String, span: Span| Heading {
            name: name.to_string(),
            kind,
            detail: detail.split_whitespace().collect::<Vec<_>>().join(" "),
            range: bytes(span),
            name_range: bytes(name.span),
        };
        let items = file.items.iter().filter_map(|item| {
            let (name, kind, detail) = match &item.kind {
                ItemKind::Type(def) => (def.name, HeadingKind::Type, def.to_string()),
                ItemKind::Decl(decl) => (decl.name, HeadingKind::Process, decl.to_string()),
                ItemKind::Proc(it) => (it.name, HeadingKind::Process, "proc".to_owned()),
                ItemKind::Exec(exec) => (exec.process.name, HeadingKind::Exec, exec.to_string()),
                _ => return None,
            };
            Some(heading(name, kind, detail, item.span))
        });
        let values = file.definitions.iter().map(|it| {
            let kind = if it.parameters().is_some() {
                HeadingKind::Function
            } else {
                HeadingKind::Constant
            };
            heading(it.name, kind, signature(it), it.span)
        });
        let mut headings: Vec<Heading> = items.chain(values).collect();
        headings.sort_by_key(|it| it.range.start);
        headings.dedup_by(|next, last| {
            let is_same =
                [next.kind, last.kind] == [HeadingKind::Process; 2] && next.name == last.name;
            last.range.end = if is_same { next.range.end } else { last.range.end };
            is_same
        });
        headings
    }
}
