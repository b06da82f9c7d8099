//! What the checker knows at a place, and the source does not say.

use std::ops::Range;

use tstc_frontend::syntax::{ItemKind, Origin, Role};
use tstc_frontend::{Observation, Program, Span, Termination};

use crate::document::{Document, Parsed, bytes, touches};
use crate::names::{self, Entity, LocalKind, Occurrence, Sorted};
use crate::scope::Scope;
use crate::signatures::{BUILT_INS, computed, signature};
use crate::{definition, lets};
use Paragraph::{Code, Prose};

#[derive(Debug)]
pub struct Hover {
    pub range: Range<usize>,
    pub paragraphs: Vec<Paragraph>,
}

#[derive(Debug)]
pub enum Paragraph {
    /// Backquotes mark the code in it.
    Prose(String),
    Code(String),
}

impl Document<'_> {
    /// At an action, its tick and the live channels. At a name, what it stands for.
    pub fn hover(&self, cursor: usize) -> Option<Hover> {
        let mut innermost: Option<(Span, Vec<Paragraph>)> = None;
        let mut observe = |seen: &Observation<'_>| {
            // A tail call that needs a coercion has become a spawn.
            let is_written = seen.origin == Origin::Written;
            let is_closer =
                innermost.as_ref().is_none_or(|(it, _)| *it != seen.span && it.contains(seen.span));
            if is_written && touches(seen.span, cursor) && is_closer {
                innermost = Some((seen.span, state(seen)));
            }
        };
        let compilation = self.compile(Some(&mut observe));

        let files = self.parse();
        let checked = compilation.result.as_ref().ok().filter(|_| innermost.is_none());
        let named = names::at(&files, cursor)
            .and_then(|name| Some((name.span, self.describe(name, &files, checked)?)));
        let (spans, parts): (Vec<_>, Vec<_>) = named.into_iter().chain(innermost).unzip();
        Some(Hover {
            range: bytes(*spans.first()?),
            paragraphs: parts.into_iter().flatten().collect(),
        })
    }

    /// With a `checked` program, a process also says whether its termination is proved.
    fn describe(
        &self,
        name: Occurrence,
        files: &[Parsed],
        checked: Option<&Program>,
    ) -> Option<Vec<Paragraph>> {
        Some(match name.entity {
            Entity::Type(symbol) | Entity::Process(symbol) => {
                let (file, item, _) = definition::items(files, name.entity)
                    .find(|(_, item, _)| !matches!(item.kind, ItemKind::Proc(_)))?;
                let checked = checked.filter(|_| matches!(item.kind, ItemKind::Decl(_)));
                let reach = checked.and_then(|program| program.termination(symbol)).map(reach);
                [Code(file.text()[bytes(item.span)].to_owned())].into_iter().chain(reach).collect()
            }
            Entity::Local(binder, LocalKind::Number(sorted)) => {
                let sort = match sorted {
                    Sorted::As(sort) => sort,
                    Sorted::ByValue => lets::sort_of_let(&self.resolve(), binder)?,
                    Sorted::ByProtocol => {
                        let at = binder.start as usize;
                        let scope = Scope::at(files, definition::process_at(&files[0], at)?, at);
                        scope.numbers.iter().find(|it| it.binder.span == binder)?.sort?
                    }
                };
                vec![Code(format!("{} : {sort}", &self.text()[bytes(binder)]))]
            }
            Entity::Value(symbol) => {
                let (program, (_, written)) = (self.resolve(), definition::value(files, symbol)?);
                let resolved = program.definitions().iter().find(|it| it.name.name == symbol);
                let described = || signature(resolved.unwrap_or(written));
                vec![Code(program.constant(symbol).map_or_else(described, computed))]
            }
            Entity::Undefined { name, is_function } => {
                let mut all = BUILT_INS.iter().filter(|it| it.is_function() == is_function);
                let found = all.find(|it| it.name() == name.as_str())?;
                vec![Code(found.signature.to_owned()), Prose(found.meaning.to_owned())]
            }
            Entity::Label(_) | Entity::Local(..) => return None,
        })
    }
}

/// Whether the ticks that a process promises are sure to come.
fn reach(termination: Termination) -> Paragraph {
    Prose(match termination {
        Termination::Unproved(error) => {
            format!("Termination is not proved: {}.", error.title)
        }
        Termination::Undefined(name) => {
            format!("Termination is not proved: `{name}` has no definition.")
        }
        _ => "Termination is proved.".to_owned(),
    })
}

fn state(seen: &Observation<'_>) -> Vec<Paragraph> {
    let mut time = format!("At tick `{}`", seen.tick());
    if let Some(channel) = seen.last_when() {
        time += &format!(" after `when {channel}`");
    }
    if seen.potential() != "0" {
        time += &format!(", with potential `{}`", seen.potential());
    }
    let channels = seen.channels().into_iter().map(|channel| {
        let turnstile = if channel.role == Role::Provider { "|-" } else { "  " };
        format!("{turnstile} ({} : {})", channel.name, channel.ty)
    });
    vec![Prose(time), Code(channels.collect::<Vec<_>>().join("\n"))]
}
