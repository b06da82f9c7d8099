//! Checks that a well-typed explicit program is the written one, with nothing changed or left out.
//!
//! In implicit syntax, these may have been inserted:
//!
//! - a *step*: `delay`, `now`, `when`, `assert`, `assume`, `pay`, `get` or `work`;
//! - a branch that only takes steps and receives numbers, until it is `impossible`;
//! - a coercion, `z : A <- ( steps ; z <-> y )`, after which `z` stands for `y`;
//! - the cut that starts a spawn late, `z : A <- ( steps and coercions ; z <- f y )`.
//!
//! A tail call may have become a spawn, steps and a forward, and a delay may have been split around steps.
//!
//! An action's [`Origin`] only says which check it gets. One that claims to be inserted must have one of
//! the forms above, and any other must be the next that was written, so a false claim is refused.

use std::sync::Arc;

use rpds::{HashTrieMap, List};

use super::Env;
use super::fault::{Alteration, Cause, Judged};
use super::sameness::SameAs;
use crate::arith::{Condition, Facts, Poly};
use crate::options::Syntax;
use crate::program::{ProcessItem, Program};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

pub(super) fn check(env: Env<'_>, written: &Program) -> Judged<()> {
    let Program { options, types, processes, eqtypes, execs, included_execs, definitions, .. } =
        env.program;
    let is_same = *options == written.options
        && (Arc::ptr_eq(definitions, &written.definitions)
            || definitions.all.is_empty() && written.definitions.all.is_empty())
        && types.is_same_as(&written.types)
        && eqtypes.is_same_as(&written.eqtypes)
        && execs.is_same_as(&written.execs)
        && included_execs.is_same_as(&written.included_execs)
        && processes.len() == written.processes.len();
    ensure(is_same, Alteration::Declaration, Span::default())?;
    processes.iter().zip(&written.processes).try_for_each(|(it, written)| item(env, it, written))
}

fn item(env: Env<'_>, explicit: &ProcessItem, written: &ProcessItem) -> Judged<()> {
    let ProcessItem { decl, definition, options } = explicit;
    let is_same = decl.is_same_as(&written.decl)
        && *options == written.options
        && definition.is_some() == written.definition.is_some();
    ensure(is_same, Alteration::Declaration, decl.name.span)?;
    let (Some(definition), Some(written)) = (definition, &written.definition) else {
        return Ok(());
    };
    let is_same = definition.parameters.is_same_as(&written.parameters)
        && definition.provides.is_same_as(&written.provides)
        && definition.uses.is_same_as(&written.uses);
    ensure(is_same, Alteration::Declaration, definition.name.span)?;
    let may_insert = options.syntax == Syntax::Implicit;
    let eraser =
        Eraser { env, definition, may_insert, names: Names::default(), known: List::new() };
    eraser.process(&definition.body, &written.body)
}

fn ensure(holds: bool, alteration: Alteration, span: Span) -> Judged<()> {
    if holds { Ok(()) } else { Err(Cause::Altered(alteration).at(span)) }
}

/// Which channel of the explicit process is which of the written one. A name that is not listed is
/// its own counterpart. Binding either name of a pair again breaks the pair, so none can be captured.
#[derive(Clone, Default)]
struct Names {
    written: HashTrieMap<Symbol, Symbol>,
    explicit: HashTrieMap<Symbol, Symbol>,
}

impl Names {
    fn bind(&mut self, explicit: Symbol, written: Symbol) {
        for (map, from, to) in
            [(&mut self.written, explicit, written), (&mut self.explicit, written, explicit)]
        {
            if from != to {
                map.insert_mut(from, to);
            } else if !map.is_empty() {
                map.remove_mut(&from);
            }
        }
    }

    fn as_written(&self, explicit: Symbol) -> Option<Symbol> {
        if self.written.is_empty() && self.explicit.is_empty() {
            return Some(explicit);
        }
        let written = *self.written.get(&explicit).unwrap_or(&explicit);
        (*self.explicit.get(&written).unwrap_or(&written) == explicit).then_some(written)
    }

    fn agree(&self, explicit: &Ident, written: &Ident) -> bool {
        self.as_written(explicit.name) == Some(written.name)
    }

    fn all_agree(&self, explicit: &[Ident], written: &[Ident]) -> bool {
        explicit.len() == written.len()
            && explicit.iter().zip(written).all(|(a, b)| self.agree(a, b))
    }

    /// Whether the calls are the same but for the channels that they provide.
    fn same_call(&self, explicit: &Call, written: &Call) -> bool {
        explicit.process.is_same_as(&written.process)
            && self.all_agree(&explicit.uses, &written.uses)
    }
}

/// The walk along one path through a definition.
#[derive(Clone)]
struct Eraser<'a> {
    env: Env<'a>,
    definition: &'a ProcDef,
    may_insert: bool,
    names: Names,
    /// The latest comes first.
    known: List<Known<'a>>,
}

#[derive(Clone, Copy)]
enum Known<'a> {
    /// It has been assumed or tested, and has this truth.
    Tested(&'a Prop, bool),
    Let(Symbol, &'a Expr),
}

/// What is left of a written block.
struct Rest<'a> {
    actions: &'a [Action],
    /// The delays that have been inserted since the last written action that is no delay.
    pieces: Vec<&'a Expr>,
    /// The written delays since then that were not kept whole.
    split: Vec<&'a Action>,
    /// The channel of the spawn that has stood in for the tail call.
    called: Option<Symbol>,
}

impl<'a> Eraser<'a> {
    fn process(mut self, explicit: &'a Process, written: &'a Process) -> Judged<()> {
        let mut rest =
            Rest { actions: &written.actions, pieces: Vec::new(), split: Vec::new(), called: None };
        for action in &explicit.actions {
            let is_inserted = action.origin == Origin::Reconstructed;
            ensure(self.may_insert || !is_inserted, Alteration::Insertion, action.span)?;
            if is_inserted_step(action) {
                if let ActionKind::Delay(length) = &action.kind {
                    rest.pieces.push(length);
                }
            } else {
                ensure(rest.called.is_none(), Alteration::Action, action.span)?;
                if !is_inserted {
                    self.kept(action, &mut rest, &written.ending)?;
                } else if !self.coerces(action) {
                    let (cut, call, inner) = self.late_spawn(action)?;
                    self.spawn(call, &inner, cut.provides, &mut rest, &written.ending)?;
                }
            }
            match &action.kind {
                ActionKind::Assume(_, prop) => self.known.push_front_mut(Known::Tested(prop, true)),
                ActionKind::Let(name, value) => {
                    self.known.push_front_mut(Known::Let(name.name, value))
                }
                _ => {}
            }
        }
        if let Some(dropped) = self.next_written(&mut rest)? {
            return Err(Cause::Altered(Alteration::Action).at(dropped.span));
        }
        self.ending(&explicit.ending, &written.ending, rest.called)
    }

    /// An action that claims to be the next that was written.
    fn kept(&mut self, action: &'a Action, rest: &mut Rest<'a>, ending: &Ending) -> Judged<()> {
        if let ActionKind::Spawn(call) = &action.kind {
            return self.spawn(call, &self.names.clone(), call.provides, rest, ending);
        }
        if is_delay(action) {
            while let Some(written) = rest.actions.split_off_first().filter(|it| is_delay(it)) {
                if self.is_same(action, written)? {
                    return Ok(());
                }
                rest.split.push(written);
            }
        } else if let Some(written) = self.next_written(rest)?
            && self.is_same(action, written)?
        {
            return Ok(());
        }
        Err(Cause::Altered(Alteration::Action).at(action.span))
    }

    /// Takes the next written action that is no delay. The delays before it must have passed.
    fn next_written(&self, rest: &mut Rest<'a>) -> Judged<Option<&'a Action>> {
        let (delays, others) =
            rest.actions.split_at(rest.actions.iter().take_while(|it| is_delay(it)).count());
        rest.split.extend(delays);
        rest.actions = others;
        if let Some(first) = rest.split.first() {
            ensure(self.make_up_for(&rest.pieces, &rest.split), Alteration::Time, first.span)?;
        }
        rest.pieces.clear();
        rest.split.clear();
        Ok(rest.actions.split_off_first())
    }

    /// Whether the `pieces` last as long as the `delays`, and are pieces of them at all.
    fn make_up_for(&self, pieces: &[&Expr], delays: &[&Action]) -> bool {
        let pieces: Vec<Poly> = pieces.iter().map(|piece| Poly::of(piece)).collect();
        let length = |delay: &&Action| match &delay.kind {
            ActionKind::Delay(length) => Poly::of(length),
            _ => Poly::constant(1),
        };
        let lengths: Vec<Poly> = delays.iter().map(length).collect();
        let shortest = pieces.iter().map(|piece| piece.as_constant().unwrap_or(0)).min();
        let mut constants = lengths.iter().filter_map(Poly::as_constant);
        let are_split = constants.all(|whole| whole == 0 || shortest.is_some_and(|it| it < whole));
        let spare = &Poly::total(pieces) - &Poly::total(lengths);
        are_split
            && (spare.is_plainly_natural() || self.facts().entails_at_least(&spare, &Poly::ZERO))
    }

    fn facts(&self) -> Facts {
        let decl = self.env.decl(self.definition.name.name);
        let declared = self.env.types.signature_inside(decl, self.definition).constraints;
        let known = self.known.reverse();
        known.iter().fold(Facts::from_iter(declared), |facts, &known| match known {
            Known::Tested(prop, true) => facts.with(Condition::of(prop)),
            Known::Tested(prop, false) => facts.with(Condition::of(prop).negated()),
            Known::Let(name, value) => facts.with_let(name, value),
        })
    }

    /// Binds what the actions bind. Spawns are compared elsewhere.
    fn is_same(&mut self, explicit: &'a Action, written: &'a Action) -> Judged<bool> {
        use ActionKind::*;
        let channels = [explicit, written].map(|action| action.kind.channel());
        if explicit.origin != written.origin
            || !self.names.all_agree(channels[0].as_slice(), channels[1].as_slice())
        {
            return Ok(false);
        }
        Ok(match (&explicit.kind, &written.kind) {
            (Wait(_), Wait(_)) | (Now(_), Now(_)) | (When(_), When(_)) | (Tick, Tick) => true,
            (SendLabel(_, a), SendLabel(_, b))
            | (ReceiveNumber(_, a), ReceiveNumber(_, b))
            | (ReceiveType(_, a), ReceiveType(_, b)) => a.is_same_as(b),
            (SendNumber(_, a), SendNumber(_, b))
            | (Pay(_, a), Pay(_, b))
            | (Get(_, a), Get(_, b))
            | (Work(a), Work(b))
            | (Delay(a), Delay(b)) => a.is_same_as(b),
            (Assert(_, a), Assert(_, b)) | (Assume(_, a), Assume(_, b)) => a.is_same_as(b),
            (SendType(_, a), SendType(_, b)) => a.is_same_as(b),
            (SendChannel(_, a), SendChannel(_, b)) => self.names.agree(a, b),
            (ReceiveChannel(_, a), ReceiveChannel(_, b)) => {
                self.names.bind(a.name, b.name);
                true
            }
            (Let(x, a), Let(y, b)) => x.is_same_as(y) && a.is_same_as(b),
            (Split(x, a), Split(y, b)) if self.names.agree(x, y) && a.len() == b.len() => {
                a.iter().zip(b).for_each(|(a, b)| self.names.bind(a.name, b.name));
                true
            }
            (Cut(a), Cut(b))
                if a.ty.is_same_as(&b.ty) && self.names.all_agree(&a.takes, &b.takes) =>
            {
                self.names.bind(a.provides.name, b.provides.name);
                self.clone().process(&a.body, &b.body)?;
                true
            }
            _ => false,
        })
    }

    /// Whether `action` is a coercion. If so, its channel stands for the one that it takes.
    fn coerces(&mut self, action: &Action) -> bool {
        if let ActionKind::Cut(cut) = &action.kind
            && let EndingKind::Forward(_, used) = cut.body.ending.kind
            && matches!(cut.takes[..], [only] if only.name == used.name)
            && cut.body.actions.iter().all(is_inserted_step)
            && let Some(written) = self.names.as_written(used.name)
        {
            self.names.bind(cut.provides.name, written);
            return true;
        }
        false
    }

    /// The cut that `action` must be, with its call and the names there.
    fn late_spawn(&self, action: &'a Action) -> Judged<(&'a Cut, &'a Call, Names)> {
        let mut inner = self.clone();
        if let ActionKind::Cut(cut) = &action.kind
            && let EndingKind::TailCall(call) = &cut.body.ending.kind
            && cut.body.actions.iter().all(|it| is_inserted_step(it) || inner.coerces(it))
        {
            return Ok((cut, call, inner.names));
        }
        Err(Cause::Altered(Alteration::Insertion).at(action.span))
    }

    /// `call`, under `names`, must be the next written spawn or else the tail call. It makes `result`.
    fn spawn(
        &mut self,
        call: &Call,
        names: &Names,
        result: Ident,
        rest: &mut Rest<'a>,
        ending: &Ending,
    ) -> Judged<()> {
        match (self.next_written(rest)?.map(|action| &action.kind), &ending.kind) {
            (Some(ActionKind::Spawn(written)), _) if names.same_call(call, written) => {
                self.names.bind(result.name, written.provides.name)
            }
            (None, EndingKind::TailCall(written))
                if self.may_insert && names.same_call(call, written) =>
            {
                rest.called = Some(result.name)
            }
            _ => return Err(Cause::Altered(Alteration::Action).at(call.process.name.span)),
        }
        Ok(())
    }

    fn ending(
        self,
        explicit: &'a Ending,
        written: &'a Ending,
        called: Option<Symbol>,
    ) -> Judged<()> {
        use EndingKind::*;
        let names = &self.names;
        let is_same = match (&explicit.kind, &written.kind, called) {
            (Forward(x, y), TailCall(call), Some(result)) => {
                names.agree(x, &call.provides) && y.name == result
            }
            (Close(a), Close(b), None) => names.agree(a, b),
            (Forward(a, c), Forward(b, d), None) => names.agree(a, b) && names.agree(c, d),
            (TailCall(a), TailCall(b), None) => {
                names.agree(&a.provides, &b.provides) && names.same_call(a, b)
            }
            (Impossible, Impossible, None) => true,
            (If(test, a, c), If(written, b, d), None) if test.is_same_as(written) => {
                for (explicit, written, is_true) in [(a, b, true), (c, d, false)] {
                    let known = self.known.push_front(Known::Tested(test, is_true));
                    Eraser { known, ..self.clone() }.process(explicit, written)?;
                }
                true
            }
            (Case(x, all), Case(y, written), None)
                if names.agree(x, y) && all.len() >= written.len() =>
            {
                for (Branch { label, body }, written) in all.iter().zip(written) {
                    ensure(label.is_same_as(&written.label), Alteration::Action, label.span)?;
                    self.clone().process(body, &written.body)?;
                }
                for Branch { label, body } in &all[written.len()..] {
                    let is_allowed = self.may_insert && is_refutation(body);
                    ensure(is_allowed, Alteration::Insertion, label.span)?;
                }
                true
            }
            _ => false,
        };
        ensure(is_same, Alteration::Action, explicit.span)
    }
}

fn is_delay(action: &Action) -> bool {
    matches!(action.kind, ActionKind::Delay(_) | ActionKind::Tick)
}

fn is_inserted_step(action: &Action) -> bool {
    use ActionKind::*;
    action.origin == Origin::Reconstructed
        && matches!(
            action.kind,
            Delay(_) | Now(_) | When(_) | Assert(..) | Assume(..) | Pay(..) | Get(..) | Work(_)
        )
}

fn is_refutation(branch: &Process) -> bool {
    let receives = |action: &Action| matches!(action.kind, ActionKind::ReceiveNumber(..));
    matches!(branch.ending.kind, EndingKind::Impossible)
        && branch.actions.iter().all(|action| is_inserted_step(action) || receives(action))
}
