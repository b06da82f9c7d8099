//! The witness that a time depends on the data: a round of calls that the messages received can make a
//! process go through any number of times, and that takes ticks while a channel waits for its turn.

use rustc_hash::FxHashSet;

use super::no_polynomial;
use super::samples::facts;
use crate::arith::{Condition, Facts, Poly};
use crate::diagnostic::Diagnostic;
use crate::infer::groups::{Member, member};
use crate::infer::holes::Holes;
use crate::infer::{Misfit, Request};
use crate::kernel::Env;
use crate::reconstruct::Requirements;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::{Signature, View};

/// A channel of a process: a position among those that it uses, or `None` for the one that it provides.
type Channel = (Symbol, Option<usize>);

/// A way from the start of a process to a call that takes over a channel on which nothing has happened.
#[derive(Clone)]
struct Step<'a> {
    call: &'a Call,
    span: Span,
    next: Channel,
    /// The last place on the way where what was received chose the branch, with words for it.
    choice: Option<(Span, String)>,
    /// The least time that passes.
    ticks: i128,
}

/// How many processes a round is looked for in.
const MAX_VISITS: usize = 32;

pub(super) fn depends_on_the_data(
    env: Env<'_>,
    holes: &Holes,
    process: Symbol,
    misfit: &Misfit,
) -> Option<Diagnostic> {
    let definition = env.program.process(process)?.definition.as_ref()?;
    let channels = [None].into_iter().chain((0..definition.uses.len()).map(Some));
    channels.take(MAX_VISITS).find_map(|position| {
        let start = (process, position);
        let hole = fixed_time(env, start)?.unknowns().next()?;
        let hole = Some(holes.all[hole as usize].span).filter(|it| misfit.holes.contains(it))?;
        let round = round(env, start, start, &mut Vec::new(), &mut FxHashSet::default())?;
        let (choice, words) = round.iter().find_map(|step| step.choice.clone())?;
        let ticks: i128 = round.iter().map(|step| step.ticks).sum();
        let name = position.map_or(definition.provides, |at| definition.uses[at]).name;
        let again = format!("each time, `{name}` is put off by {}", Poly::constant(ticks).ticks());
        let error = no_polynomial(hole, "this time depends on the data")
            .label_once(choice, words)
            .label_once(round[0].span, again);
        Some(error.note(format!(
            "after 10 such rounds it must be at least {}, and after 100 at least {}, for the same indices",
            10 * ticks,
            100 * ticks
        )))
    })
}

fn signature(env: Env<'_>, process: Symbol) -> Option<Signature> {
    let process = env.program.process(process)?;
    Some(env.types.signature_inside(&process.decl, process.definition.as_ref()?))
}

/// The tick of the first message on `channel`, if its type fixes that.
fn fixed_time(env: Env<'_>, (process, position): Channel) -> Option<Poly> {
    let Signature { uses, provides, .. } = signature(env, process)?;
    let (ticks, core) = env.types.head(position.map_or(provides, |at| uses[at]));
    let may_wait =
        matches!(env.types.view(core), View::Now(..) | View::Constraint(..) | View::Potential(..));
    (!may_wait).then_some(ticks)
}

/// Extends `steps`, which lead from `start` to `from`, to a round with a choice that takes time.
fn round<'a>(
    env: Env<'a>,
    start: Channel,
    from: Channel,
    steps: &mut Vec<Step<'a>>,
    visited: &mut FxHashSet<Channel>,
) -> Option<Vec<Step<'a>>> {
    (visited.len() < MAX_VISITS && visited.insert(from)).then_some(())?;
    fixed_time(env, from)?;
    let process = env.program.process(from.0)?;
    let definition = process.definition.as_ref()?;
    let member = member(env, process, Request::USUAL.placement())?;
    let parameters: Vec<Symbol> =
        definition.parameters.indices.iter().map(|it| it.name.name).collect();
    let constraints = signature(env, from.0)?.constraints;
    let given = Facts::from_iter(constraints);
    let Requirements { bounds, moments, branches_on_data, .. } = &member.requirements;
    let has_choice =
        *branches_on_data || moments.iter().any(|scope| scope.len() > parameters.len());
    let name = from.1.map_or(definition.provides, |at| definition.uses[at]).name;
    let mut ways = Vec::new();
    silent_ways(&definition.body, (name, from.1.is_none()), &parameters, None, &mut ways);
    // A process that receives no choice can only be on the way to one that does.
    for step in ways.into_iter().filter(|step| has_choice || step.next != from) {
        let Some(bound) = bounds.iter().find(|bound| bound.span == step.span) else { continue };
        // The indices must not be what ends the rounds: any will do, or the call can repeat them.
        let ignores_indices = facts(&member, bound).iter().all(|fact| {
            given.entails(fact) || fact.variables().iter().all(|it| !parameters.contains(it))
        });
        let repeated = parameters.iter().zip(&step.call.process.indices);
        let repeated =
            repeated.map(|(&name, it)| Condition::equal(&Poly::variable(name), &Poly::of(it)));
        let needed = match ignores_indices {
            true => bound.facts.clone(),
            false if from == start && step.next == start => {
                repeated.fold(bound.facts.clone(), |facts, it| facts.with(it))
            }
            false => continue,
        };
        if needed.example().is_none() {
            continue;
        }
        let next = step.next;
        steps.push(Step { ticks: earliest(&member, bound.later), ..step });
        if next != start {
            if let Some(round) = round(env, start, next, steps, visited) {
                return Some(round);
            }
        } else if steps.iter().any(|it| it.choice.is_some()) && steps.iter().any(|it| it.ticks > 0)
        {
            return Some(steps.clone());
        }
        steps.pop();
    }
    None
}

/// A tick that `moment` cannot come before, whatever the indices and the holes are.
fn earliest(member: &Member, moment: usize) -> i128 {
    let mut ticks = vec![0; member.requirements.moments.len()];
    for bound in member.requirements.bounds.iter().filter(|it| it.earlier < it.later) {
        if !bound.links_holes && bound.gap.terms().iter().all(|(_, coefficient)| *coefficient > 0) {
            let after = bound.gap.constant_term().saturating_add(ticks[bound.earlier]);
            ticks[bound.later] = after.min(i64::MAX.into()).max(ticks[bound.later]);
        }
    }
    ticks[moment]
}

/// The calls in `block` whose own channel must speak before the channel `name` can.
fn silent_ways<'a>(
    block: &'a Process,
    (name, is_provided): (Symbol, bool),
    parameters: &[Symbol],
    choice: Option<(Span, String)>,
    ways: &mut Vec<Step<'a>>,
) {
    let step = |call: &'a Call, span, position| Step {
        call,
        span,
        next: (call.process.name.name, position),
        choice: choice.clone(),
        ticks: 0,
    };
    let mut spawned: Vec<(&Call, Span)> = Vec::new();
    let mut awaits = |spawned: &mut Vec<(&'a Call, Span)>, channel: Ident| {
        let awaited = spawned.extract_if(.., |(call, _)| call.provides.name == channel.name);
        ways.extend(awaited.map(|(call, span)| step(call, span, None)));
    };
    for action in &block.actions {
        let handed_on = match &action.kind {
            ActionKind::Spawn(call) => &call.uses[..],
            ActionKind::Cut(cut) => &cut.takes,
            ActionKind::SendChannel(_, payload) | ActionKind::Split(payload, _) => {
                std::slice::from_ref(payload)
            }
            _ => &[],
        };
        if handed_on.iter().chain(&action.kind.channel()).any(|it| it.name == name) {
            return;
        }
        spawned.retain(|(call, _)| handed_on.iter().all(|it| it.name != call.provides.name));
        action.kind.channel().into_iter().for_each(|channel| awaits(&mut spawned, channel));
        if let ActionKind::Spawn(call) = &action.kind {
            spawned.push((call, action.span));
        }
    }
    let go_on = |ways: &mut _, body, own: Option<(Span, String)>| {
        silent_ways(body, (name, is_provided), parameters, own.or(choice.clone()), ways)
    };
    match &block.ending.kind {
        EndingKind::Forward(_, used) if is_provided => awaits(&mut spawned, *used),
        EndingKind::TailCall(call) => {
            let position = call.uses.iter().position(|it| it.name == name);
            ways.push(step(call, block.ending.span, position));
        }
        EndingKind::Case(channel, branches) if channel.name != name => {
            awaits(&mut spawned, *channel);
            for Branch { label, body } in branches {
                let words = format!("`{}` may send this any number of times", channel.name);
                go_on(ways, body, (branches.len() > 1).then_some((label.span, words)));
            }
        }
        EndingKind::If(prop, then, otherwise) => {
            let mut is_on_data = false;
            prop.for_each_variable(&mut |it| is_on_data |= !parameters.contains(&it));
            for (body, verdict) in [(then, "true"), (otherwise, "false")] {
                let words = format!("what is received may make this {verdict} any number of times");
                go_on(ways, body, is_on_data.then_some((block.ending.span, words)));
            }
        }
        _ => {}
    }
}
