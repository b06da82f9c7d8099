//! Finds the sort of each number that a process sends or receives, by following the types of its channels.
//!
//! Only the order of messages counts here. Whatever is wrong with it is for a later pass to report.

use rustc_hash::FxHashMap;

use crate::cursor::TypeCursor;
use crate::program::Program;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

/// How many steps that carry no data are passed on the way to a message.
const MAX_SILENT_STEPS: usize = 100_000;

/// By the span of each `send` and `recv` of a number. One that its channel's type does not allow has none.
pub(super) type MessageSorts = FxHashMap<Span, Sort>;

type Cursor<'a> = TypeCursor<'a, ()>;
/// A channel whose type has been lost is left out.
type Channels<'a> = FxHashMap<Symbol, Cursor<'a>>;

/// `definition` is as the parser made it.
pub(super) fn sorts_of(definition: &ProcDef, program: &Program) -> MessageSorts {
    let mut walk = Walk { program, sorts: MessageSorts::default() };
    let mut channels = Channels::default();
    if let Some(process) = program.process(definition.name.name) {
        let names = definition.uses.iter().chain([&definition.provides]);
        channels.extend(names.map(|it| it.name).zip(process.decl.types().into_iter().map(start)));
    }
    walk.process(&definition.body, channels);
    walk.sorts
}

fn start(ty: &Type) -> Cursor<'_> {
    TypeCursor::new(ty, ())
}

struct Walk<'a> {
    program: &'a Program,
    sorts: MessageSorts,
}

impl<'a> Walk<'a> {
    fn process(&mut self, process: &'a Process, mut channels: Channels<'a>) {
        for action in &process.actions {
            self.action(action, &mut channels);
        }
        let EndingKind::Case(channel, branches) = &process.ending.kind else {
            let branches = process.ending.branches().into_iter();
            return branches.for_each(|branch| self.process(branch, channels.clone()));
        };
        let choice = self.next_message(*channel, &mut channels);
        for Branch { label, body } in branches {
            let rest = choice.clone().and_then(|choice| choice.pass(Some(label.name.as_str())));
            let mut in_branch = channels.clone();
            bind(*channel, rest, &mut in_branch);
            self.process(body, in_branch);
        }
    }

    fn action(&mut self, action: &'a Action, channels: &mut Channels<'a>) {
        use ActionKind::*;
        match &action.kind {
            Spawn(call) => bind(call.provides, self.provided_by(&call.process), channels),
            Cut(cut) => {
                bind(cut.provides, Some(start(&cut.ty)), channels);
                self.process(&cut.body, channels.clone());
            }
            Split(stream, readers) => {
                let stream = channels.remove(&stream.name);
                readers.iter().for_each(|reader| bind(*reader, stream.clone(), channels));
            }
            SendLabel(channel, _)
            | SendChannel(channel, _)
            | ReceiveChannel(channel, _)
            | SendNumber(channel, _)
            | ReceiveNumber(channel, _)
            | SendType(channel, _)
            | ReceiveType(channel, _) => {
                let message = self.next_message(*channel, channels);
                if let ReceiveChannel(_, received) = &action.kind {
                    bind(*received, message.as_ref().and_then(Cursor::payload), channels);
                }
                bind(*channel, message.and_then(|message| self.pass(message, action)), channels);
            }
            _ => {}
        }
    }

    /// What is left of a type after `action`, if that is the message that it has next.
    fn pass(&mut self, message: Cursor<'a>, action: &'a Action) -> Option<Cursor<'a>> {
        use ActionKind::*;
        match (&action.kind, message.kind()) {
            (SendLabel(_, label), TypeKind::Choice(..)) => message.pass(Some(label.name.as_str())),
            (SendType(_, sent), TypeKind::Type(..)) => message.pass_type(start(sent)),
            (SendNumber(..) | ReceiveNumber(..), TypeKind::Number(_, binder, _)) => {
                self.sorts.insert(action.span, binder.name.sort());
                message.pass(None)
            }
            (SendChannel(..) | ReceiveChannel(..), TypeKind::Channel(..))
            | (ReceiveType(..), TypeKind::Type(..)) => message.pass(None),
            _ => None,
        }
    }

    fn provided_by(&self, callee: &'a Instance) -> Option<Cursor<'a>> {
        let decl = &self.program.process(callee.name.name)?.decl;
        // The caller's own type variables are never known, so any cursor without some will do for it.
        let provided = start(&decl.provides.ty);
        Some(provided.clone().applied(&decl.parameters, callee, &provided))
    }

    /// Takes `channel` out, and brings it to its next message other than `now`.
    fn next_message(&self, channel: Ident, channels: &mut Channels<'a>) -> Option<Cursor<'a>> {
        let mut cursor = channels.remove(&channel.name)?;
        for _ in 0..MAX_SILENT_STEPS {
            if cursor.is_at_message() && !matches!(cursor.kind(), TypeKind::Now(..)) {
                return Some(cursor);
            }
            cursor = cursor.skip(|used, ()| Some((self.program.type_def(used.name.name)?, ())))?;
        }
        None
    }
}

fn bind<'a>(channel: Ident, cursor: Option<Cursor<'a>>, channels: &mut Channels<'a>) {
    match cursor {
        Some(cursor) => channels.insert(channel.name, cursor),
        None => channels.remove(&channel.name),
    };
}
