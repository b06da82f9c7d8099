//! From text to the syntax tree: runs the grammar on each piece of a file, and folds its flat output.

pub(super) mod concrete;
mod definitions;
mod errors;
mod formulas;
mod holes;
mod literals;
pub(super) mod percent;
mod processes;
mod types;

use std::cell::{Cell, RefCell};

use pest::Parser;

use super::ast::*;
use super::expr::*;
use super::scan::{Piece, Scanned, is_name_character, scan};
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::{NESTING, SOURCE_BYTES, with_deep_stack};
use crate::source::Span;
use crate::symbol::Symbol;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// Parses one file on its own. Spans are byte offsets into `text`.
pub fn parse(text: &str) -> File {
    with_deep_stack(|| parse_at(text, 0))
}

/// Parses a file that starts at offset `base` of a source map.
pub(crate) fn parse_at(text: &str, base: usize) -> File {
    let mut file = File::default();
    if base + text.len() > SOURCE_BYTES {
        let title = format!("the program is larger than the limit of {} MiB", SOURCE_BYTES >> 20);
        file.errors.push(Diagnostic::new(Span::new(base, base), title));
        return file;
    }
    let scanned = pieces(text);
    file.comments =
        scanned.comments.iter().map(|it| Span::new(base + it.start, base + it.end)).collect();
    for (position, piece) in scanned.pieces.iter().enumerate() {
        let text = &scanned.blanked[piece.range.clone()];
        let builder = Builder { base: base + piece.range.start, ..Builder::default() };
        match builder.piece(text, piece, &mut file) {
            Ok(()) => {
                file.has_sorted_messages |= builder.has_sorted_messages.get();
                file.unfinished.extend(builder.unfinished.take());
            }
            Err(error) => {
                note_broken_name(text, &mut file);
                let is_cut_off =
                    scanned.open_comment.is_some() && position + 1 == scanned.pieces.len();
                file.errors.extend((!is_cut_off).then_some(error));
            }
        }
    }
    if let Some(at) = scanned.open_comment {
        let error =
            Diagnostic::new(Span::new(base + at, base + at + 2), "this comment is never closed");
        file.errors.push(
            error.help("end it with `*)`; comments nest, so each `(*` inside it needs one too"),
        );
    }
    file
}

/// `'` is a name too, and a file that parses with that reading has it.
fn pieces(text: &str) -> Scanned {
    let scanned = scan(text, true);
    let parses = |plain: &Scanned| {
        plain.pieces.iter().all(|piece| {
            let text = &plain.blanked[piece.range.clone()];
            piece.too_deep.is_none() && Grammar::parse(Rule::item, text).is_ok()
        })
    };
    scanned.is_ambiguous.then(|| scan(text, false)).filter(parses).unwrap_or(scanned)
}

/// Remembers what a piece that does not parse meant to declare, so that its uses raise no errors.
fn note_broken_name(text: &str, file: &mut File) {
    let mut words =
        text.split(|c| !is_name_character(c)).filter(|word| !word.is_empty()).map(Symbol::new);
    match words.next().map(Symbol::as_str) {
        Some("type") => file.broken_types.extend(words.next()),
        Some("decl") => file.broken_processes.extend(words.next()),
        Some("fun" | "const") => file.broken_definitions.extend(words.next()),
        Some("extern") => file.broken_definitions.extend(words.nth(1)),
        _ => {}
    }
    // A misspelt keyword leaves its declaration at the end of the piece before it.
    let words: Vec<&str> =
        text.split(|c| !is_name_character(c)).filter(|word| !word.is_empty()).collect();
    for pair in words.windows(2) {
        match errors::misspelt_keyword(pair[0]) {
            Some("type") => file.broken_types.push(Symbol::new(pair[1])),
            Some("decl") => file.broken_processes.push(Symbol::new(pair[1])),
            Some("fun" | "const") => file.broken_definitions.push(Symbol::new(pair[1])),
            _ => {}
        }
    }
}

#[derive(Default)]
struct Builder {
    /// The offset of the piece in the source map.
    base: usize,
    /// The depth in the tree of the node that is being built.
    depth: Cell<usize>,
    has_sorted_messages: Cell<bool>,
    unfinished: RefCell<Vec<Span>>,
    /// Whether the formula that is being built is a time or a potential of a type or a `decl`.
    may_have_holes: Cell<bool>,
}

/// The children of a pair, without punctuation and fixed keywords.
struct Parts<'a>(pest::iterators::Pairs<'a, Rule>);

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.0.find(|pair| errors::fixed_spelling(pair.as_rule()).is_none())
    }
}

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a>) -> Parts<'a> {
        Parts(pair.into_inner())
    }

    fn required(&mut self) -> Pair<'a> {
        self.next().expect("the grammar requires this part")
    }

    /// The next part, if it is of this rule.
    fn optional(&mut self, rule: Rule) -> Option<Pair<'a>> {
        let mut ahead = Parts(self.0.clone());
        let pair = ahead.next().filter(|pair| pair.as_rule() == rule)?;
        *self = ahead;
        Some(pair)
    }
}

impl Builder {
    fn piece(&self, text: &str, piece: &Piece, file: &mut File) -> Checked<()> {
        if let Some(at) = piece.too_deep {
            let at = self.base + at - piece.range.start;
            return Err(too_deep(Span::new(at, at + 1)));
        }
        let pairs = Grammar::parse(Rule::item, text)
            .map_err(|error| errors::explain(&error, text, self.base))?;
        let pair = Parts(pairs).required();
        let span = Span::new(self.base, self.base + text.len());
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        let kind = match rule {
            Rule::fun_def | Rule::const_def => {
                return self.definition(parts, span).map(|it| file.definitions.push(it));
            }
            Rule::extern_def => {
                return self.extern_function(parts, span).map(|it| file.definitions.push(it));
            }
            Rule::pragma => self.pragma(parts, span)?,
            Rule::type_def => ItemKind::Type(TypeDef {
                name: self.ident(parts.required()),
                parameters: self.parameters(parts.required())?,
                body: self.ty(parts.required())?,
            }),
            Rule::decl => ItemKind::Decl(self.decl(parts)?),
            Rule::proc_def => ItemKind::Proc(self.proc_def(parts)?),
            Rule::eqtype => {
                let left = self.ty(parts.required())?;
                let second = parts.required();
                let both_ways = second.as_rule() != Rule::subtype_of;
                let right = self.ty(if both_ways { second } else { parts.required() })?;
                ItemKind::EqType(EqType { left, right, both_ways })
            }
            _ => ItemKind::Exec(Exec { process: self.instance(parts.required())? }),
        };
        file.items.push(Item { kind, span });
        Ok(())
    }

    fn pragma(&self, mut parts: Parts<'_>, span: Span) -> Checked<ItemKind> {
        let name = self.ident(parts.required());
        let words: Vec<Pair<'_>> = parts.collect();
        let idents = || words.iter().map(|word| self.ident(word.clone())).collect();
        let is_path = matches!(&words[..], [word] if word.as_rule() == Rule::string);
        let fitting: &[&str] = if is_path { &["#include"] } else { &["#options", "#test"] };
        match (name.name.as_str(), &words[..]) {
            ("#options", _) => Ok(ItemKind::Options(idents())),
            ("#test", _) => Ok(ItemKind::Test(idents())),
            ("#include", [path]) if is_path => {
                Ok(ItemKind::Include(path.as_str().trim_matches('"').to_owned()))
            }
            ("#include", _) => {
                Err(Diagnostic::new(span, "`#include` takes one path in double quotes")
                    .help("write `#include \"lib.tst\"`"))
            }
            _ => Err(Diagnostic::new(name.span, format!("there is no pragma `{}`", name.name))
                .suggest(name.name, fitting.iter().copied().map(Symbol::new))),
        }
    }

    fn decl(&self, mut parts: Parts<'_>) -> Checked<Decl> {
        let name = self.ident(parts.required());
        let parameters = self.parameters(parts.required())?;
        let mut uses = Vec::new();
        let mut part = parts.required();
        while part.as_rule() == Rule::channel_decl {
            uses.push(self.channel_decl(part)?);
            part = parts.required();
        }
        let turnstile = self.span(&part);
        let potential =
            Parts::of(part).next().map(|it| self.expr_or_hole(it, turnstile)).transpose()?;
        Ok(Decl {
            name,
            parameters,
            uses,
            potential,
            provides: self.channel_decl(parts.required())?,
        })
    }

    fn channel_decl(&self, pair: Pair<'_>) -> Checked<ChannelDecl> {
        let mut parts = Parts::of(pair);
        Ok(ChannelDecl { name: self.ident(parts.required()), ty: self.ty(parts.required())? })
    }

    fn proc_def(&self, mut parts: Parts<'_>) -> Checked<ProcDef> {
        let provides = self.ident(parts.required());
        let name = self.ident(parts.required());
        let parameters = self.parameters(parts.required())?;
        let mut uses = Vec::new();
        let mut part = parts.required();
        while part.as_rule() == Rule::name {
            uses.push(self.ident(part));
            part = parts.required();
        }
        Ok(ProcDef { name, parameters, provides, uses, body: self.process(part)? })
    }

    fn parameters(&self, pair: Pair<'_>) -> Checked<Parameters> {
        let mut parameters = Parameters::default();
        for parameter in Parts::of(pair) {
            if parameter.as_rule() == Rule::type_parameter {
                parameters.types.push(self.ident(Parts::of(parameter).required()));
            } else {
                parameters.indices.push(self.index_parameter(parameter)?);
            }
        }
        Ok(parameters)
    }

    fn index_parameter(&self, pair: Pair<'_>) -> Checked<IndexParameter> {
        let mut parts = Parts::of(pair);
        let name = self.binder(&mut parts)?;
        let constraint = parts.next().map(|constraint| self.prop(constraint)).transpose()?;
        Ok(IndexParameter { name, constraint })
    }

    /// A name, with its sort if one is written. The span is that of the name alone.
    fn binder(&self, parts: &mut Parts<'_>) -> Checked<Ident> {
        let mut binder = self.ident(parts.required());
        if let Some(sort) = parts.optional(Rule::sort) {
            binder.name = binder.name.with_written_sort(self.sort(sort)?);
        }
        Ok(binder)
    }

    fn sort(&self, pair: Pair<'_>) -> Checked<Sort> {
        Sort::named(pair.as_str()).ok_or_else(|| {
            Diagnostic::new(self.span(&pair), format!("there is no sort `{}`", pair.as_str()))
                .help("the sorts are `nat`, `int`, `bool` and `float`")
        })
    }

    fn instance(&self, pair: Pair<'_>) -> Checked<Instance> {
        let mut parts = Parts::of(pair);
        let mut instance =
            Instance { name: self.ident(parts.required()), types: Vec::new(), indices: Vec::new() };
        for argument in parts {
            match argument.as_rule() {
                Rule::type_argument => {
                    instance.types.push(self.ty(Parts::of(argument).required())?)
                }
                _ => instance.indices.push(self.expr(argument)?),
            }
        }
        Ok(instance)
    }

    fn ident(&self, pair: Pair<'_>) -> Ident {
        Ident { name: Symbol::new(pair.as_str()), span: self.span(&pair) }
    }

    /// Without the blanks that pest takes in when a rule ends in an optional part.
    fn span(&self, pair: &Pair<'_>) -> Span {
        let start = self.base + pair.as_span().start();
        Span::new(start, start + pair.as_str().trim_ascii_end().len())
    }

    /// Builds a node `levels` further down the tree.
    fn nested<T>(
        &self,
        levels: usize,
        span: Span,
        build: impl FnOnce() -> Checked<T>,
    ) -> Checked<T> {
        let outer = self.depth.replace(self.depth.get() + levels);
        let built = if self.depth.get() > NESTING { Err(too_deep(span)) } else { build() };
        self.depth.set(outer);
        built
    }
}

fn too_deep(span: Span) -> Diagnostic {
    let start = Span { start: span.start, end: span.end.min(span.start + 1) };
    Diagnostic::new(start, format!("this nests more than {NESTING} deep, which is the limit"))
        .help("give a part of it a name of its own, with `type`, `proc` or `fun`")
}
