//! What is shown beside the source: reconstructed actions, inferred times, and the tick of each action.

use std::ops::Range;

use tstc_frontend::syntax::{ActionKind, Origin};
use tstc_frontend::{Compilation, Observation, Span};

use crate::document::bytes;
use crate::holes::is_writable;

#[derive(Debug)]
pub struct Hint {
    pub offset: usize,
    pub label: String,
    pub kind: HintKind,
}

#[derive(Debug)]
pub enum HintKind {
    /// Reconstructed actions that lead to a written one.
    BeforeAction,
    /// Reconstructed actions that follow a written one.
    AfterAction,
    /// The value of a `?`, with the text that replaces it if that can be written.
    Inferred { hole: Range<usize>, replacement: Option<String> },
}

/// When the written action at `offset` happens.
#[derive(Debug)]
pub struct Tick {
    pub offset: usize,
    /// As source text.
    pub tick: String,
    /// The channel of the `when` that it is counted from, unless that is the start of the process.
    pub after_when: Option<String>,
}

#[derive(Default)]
pub(crate) struct Hinter {
    hints: Vec<Hint>,
    ticks: Vec<Tick>,
    /// The last spawn. If it was written as a tail call, what follows it has the same span.
    spawn: Option<Span>,
    /// Whether the actions are those of the cut that coerces an argument.
    is_in_coercion: bool,
}

impl Hinter {
    /// Those in the first `length` bytes, in order. Offsets past the document are in the files that it includes.
    pub fn finish(
        mut self,
        compilation: &Compilation,
        length: usize,
        is_finished: bool,
    ) -> (Vec<Hint>, Vec<Tick>) {
        self.hints.extend(compilation.inferred.iter().map(|inferred| Hint {
            offset: inferred.hole.end as usize,
            label: format!("= {}", inferred.time),
            kind: HintKind::Inferred {
                hole: bytes(inferred.hole),
                replacement: is_writable(inferred, is_finished).then(|| inferred.time.clone()),
            },
        }));
        self.hints.retain(|hint| hint.offset <= length);
        self.hints.sort_by_key(|hint| hint.offset);
        self.ticks.retain(|tick| tick.offset < length);
        self.ticks.sort_by_key(|tick| tick.offset);
        self.ticks.dedup_by_key(|tick| tick.offset);
        (self.hints, self.ticks)
    }

    pub fn observe(&mut self, seen: &Observation<'_>) {
        self.ticks.extend((seen.origin == Origin::Written).then(|| Tick {
            offset: seen.span.start as usize,
            tick: seen.tick(),
            after_when: seen.last_when().map(|channel| channel.to_string()),
        }));
        match seen.action {
            None => self.is_in_coercion = false,
            Some(ActionKind::Spawn(_)) => self.spawn = Some(seen.span),
            Some(_) if seen.origin != Origin::Reconstructed => {}
            Some(ActionKind::Cut(_)) => self.is_in_coercion = true,
            Some(action) => {
                let is_after = self.spawn == Some(seen.span);
                let offset = if is_after { seen.span.end } else { seen.span.start } as usize;
                let label = match (self.is_in_coercion, is_after) {
                    (true, _) => format!("({action})"),
                    (_, true) => format!("; {action}"),
                    (_, false) => format!("{action} ;"),
                };
                let kind = if is_after { HintKind::AfterAction } else { HintKind::BeforeAction };
                match self.hints.last_mut().filter(|hint| hint.offset == offset) {
                    Some(hint) => hint.label.extend([" ", &label]),
                    None => self.hints.push(Hint { offset, label, kind }),
                }
            }
        }
    }
}
