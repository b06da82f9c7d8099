//! Causes for which a hole can have no polynomial. Each is claimed only with a witness, which it shows.
//!
//! A hole is any function of its indices here, so what is found holds of every time that could be written.

mod rounds;
mod samples;

use super::groups::{Member, member};
use super::holes::{Hole, Holes};
use super::{HIGHEST_DEGREE, Misfit, Request};
use crate::arith::{Atom, Poly};
use crate::diagnostic::{Diagnostic, join_words};
use crate::kernel::Env;
use crate::program::Program;
use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;
use crate::syntax::Operator;
use samples::{NEAR, Samples};

/// An error, at one of the holes of `misfit`, that says why `process` leaves no polynomial for it.
pub(crate) fn witnessed_cause(
    program: &mut Program,
    sources: &SourceMap,
    process: Symbol,
    misfit: &Misfit,
) -> Option<Diagnostic> {
    let holes = Holes::of(program, sources);
    let types = holes.types(program, application);
    let env = Env { program, types: &types };
    if let Some(error) = rounds::depends_on_the_data(env, &holes, process, misfit) {
        return Some(error);
    }
    // Callers are left out, since a time that is written in one of them may be the real fault.
    let mut called = vec![process];
    let mut position = 0;
    while let Some(&caller) = called.get(position).filter(|_| position < MAX_PROCESSES) {
        let definition = program.process(caller)?.definition.as_ref()?;
        for callee in definition.body.callees() {
            called.extend(
                (misfit.fitting.contains(&callee) && !called.contains(&callee)).then_some(callee),
            );
        }
        position += 1;
    }
    let members: Vec<Member> = (called.iter().take(MAX_PROCESSES))
        .filter_map(|&name| member(env, program.process(name)?, Request::USUAL.placement()))
        .collect();
    let samples = Samples::of(&members);
    // The time of a callee is settled by its own definition, and is not at fault if a caller is.
    let own = (0..).zip(&holes.all).filter(|(_, hole)| {
        misfit.holes.contains(&hole.span) && hole.owner.is_none_or(|owner| owner == process)
    });
    let error = own.take(MAX_HOLES).find_map(|(position, hole)| {
        hidden_index(&samples, position, hole).or_else(|| growth(&samples, position, hole))
    })?;
    Some(error.label_once(misfit.culprit, "no such time suits this".to_owned()))
}

/// How many processes are sampled, how many holes are suspected, and how many indices for each.
const MAX_PROCESSES: usize = 12;
const MAX_HOLES: usize = 3;
const MAX_HIDDEN: usize = 3;

/// The time of a hole as a function that is applied to its indices. It is a quotient only so that
/// substitution reaches the arguments, each of which is tagged with an unknown, and nothing simplifies.
fn application(position: u32, hole: &Hole) -> Poly {
    let unknown = |number| Poly::atom(Atom::Unknown(number));
    let arguments =
        (0..).zip(&hole.scope).map(|(at, it)| &unknown(at) * &Poly::variable(it.resolved));
    &unknown(position) * &Poly::total(arguments).apply(Operator::Divide, &unknown(0))
}

/// The position of the hole and its arguments, if `monomial` is an [`application`].
fn applied(monomial: &[Atom]) -> Option<(u32, impl Fn(u32) -> Poly)> {
    let [Atom::Quotient(call), Atom::Unknown(hole)] = monomial else { return None };
    let argument = move |at: u32| {
        let tagged = call.dividend.retaining(|term| term.contains(&Atom::Unknown(at)));
        tagged.replace_atoms(&|atom| matches!(atom, Atom::Unknown(_)).then(|| Poly::constant(1)))
    };
    Some((*hole, argument))
}

fn no_polynomial(hole: Span, title: impl Into<String>) -> Diagnostic {
    Diagnostic::new(hole, title).saying("no polynomial fits here")
}

pub(crate) fn out_of_scope(hole: Span, index: impl std::fmt::Display) -> Diagnostic {
    no_polynomial(hole, format!("this time depends on `{index}`, which is not in scope here"))
}

/// The witness is that the least time keeps growing with an index that the hole is not given.
fn hidden_index(samples: &Samples<'_>, position: u32, hole: &Hole) -> Option<Diagnostic> {
    // Great values say more, but a callee's time is known only as far as the samples reach.
    let within_reach = samples.reach().filter(|_| samples.has_callees());
    let within_reach =
        within_reach.map(|reach| ([1, 2, 3].map(|it| (it * reach / 3) as i128), reach));
    let scales = || [([10, 100, 1000], NEAR)].into_iter().chain(within_reach);
    samples.hidden_from(position).into_iter().take(MAX_HIDDEN).find_map(|index| {
        scales().find_map(|(values, reach)| {
            let least =
                values.iter().map(|&value| samples.least_with(position, (index, value), reach));
            let least: Vec<i128> = least.collect::<Option<_>>()?;
            least.is_sorted_by(|a, b| a < b).then(|| {
                let (values, least) = (listed(&values), listed(&least));
                out_of_scope(hole.span, index)
                    .note(format!("for {index} = {values}, it must be at least {least}"))
            })
        })
    })
}

/// The witness is the least times along one index. Either they curve upward as no cubic does, or no
/// other times will do and no cubic passes through them.
fn growth(samples: &Samples<'_>, position: u32, hole: &Hole) -> Option<Diagnostic> {
    let rays = samples.rays(position, hole.scope.len())?;
    let differences = |times: &[i128]| {
        let step = |it: Vec<i128>, _| it.windows(2).map(|pair| pair[1] - pair[0]).collect();
        (0..=HIGHEST_DEGREE).fold(times.to_vec(), step)
    };
    rays.iter().find_map(|ray| {
        let curve = |times: &[i128]| {
            let differences = differences(times);
            let outgrows =
                differences.len() > 1 && differences.iter().rev().take(3).all(|&it| it > 0);
            (outgrows, differences.iter().any(|&it| it != 0))
        };
        if !curve(&ray.together).1 {
            return None;
        }
        let least = ray.least()?;
        let (title, bound) = match curve(&least) {
            (true, _) => (format!("this time outgrows degree {HIGHEST_DEGREE}"), "at least"),
            (_, true) if ray.is_forced(&least) => (
                format!("this time is no polynomial of degree {HIGHEST_DEGREE} or less"),
                "exactly",
            ),
            _ => return None,
        };
        let name = |at: usize| hole.scope[at].written;
        let others: String =
            ray.others.iter().map(|&(at, value)| format!("{} = {value} and ", name(at))).collect();
        Some(no_polynomial(hole.span, title).note(format!(
            "for {others}{} = {} to {}, it must be {bound} {}",
            name(ray.index),
            ray.first,
            ray.first + least.len() as i128 - 1,
            listed(&least)
        )))
    })
}

fn listed(numbers: &[i128]) -> String {
    join_words(&numbers.iter().map(i128::to_string).collect::<Vec<_>>(), "and")
}
