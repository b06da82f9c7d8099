//! What each definition asks of the potentials that are being inferred: that it never spends more than it has.

use std::collections::BTreeSet;

use super::groups::Member;
use super::visit::for_each_type;
use crate::arith::{Condition, Facts, Poly};
use crate::kernel::Env;
use crate::options::Syntax;
use crate::program::{ProcessItem, Program};
use crate::reconstruct::{Bound, Requirements, draft};
use crate::source::Span;
use crate::syntax::*;
use crate::types::TimeEquation;

/// `None` if it has no definition, or one with a fault that no potential mends.
pub(super) fn member(env: Env<'_>, item: &ProcessItem) -> Option<Member> {
    let written = item.definition.as_ref()?;
    let (body, equations) = draft(env, written, item.options)?;
    let mut ledger = Ledger { env, syntax: item.options.syntax, bounds: equations };
    let signature = env.types.signature_inside(&item.decl, written);
    let facts = Facts::from_iter(signature.constraints);
    ledger.process(&body, Account::new(facts, signature.potential));
    let requirements = Requirements {
        moments: vec![Vec::new()],
        bounds: ledger.bounds,
        ..Requirements::default()
    };
    Some(Member { process: Some(written.name.name), requirements, is_faulty: false })
}

struct Ledger<'a> {
    env: Env<'a>,
    syntax: Syntax,
    bounds: Vec<Bound>,
}

#[derive(Clone)]
struct Account {
    facts: Facts,
    potential: Poly,
    /// Those of every amount so far, even where they cancel in `potential`.
    unknowns: BTreeSet<u32>,
    /// The last of some expenses in a row. If it is covered, so are the others.
    unchecked: Option<Span>,
}

impl Account {
    fn new(facts: Facts, potential: Poly) -> Account {
        Account { facts, unknowns: potential.unknowns().collect(), potential, unchecked: None }
    }

    fn spend(&mut self, amount: &Poly, span: Span) {
        self.get(&-amount);
        self.unchecked = Some(span);
    }

    fn get(&mut self, amount: &Poly) {
        self.potential = &self.potential + amount;
        self.unknowns.extend(amount.unknowns());
    }
}

impl Ledger<'_> {
    fn require(&mut self, account: &Account, is_exact: bool, span: Span) {
        if !account.unknowns.is_empty() {
            let equation =
                TimeEquation { facts: account.facts.clone(), difference: -&account.potential };
            let unknowns = account.unknowns.iter().copied().collect();
            self.bounds.push(Bound { is_exact, unknowns, ..Bound::equation(equation, span) });
        }
    }

    /// Comes before the process gets more potential, or learns more.
    fn settle(&mut self, account: &mut Account) {
        if let Some(span) = account.unchecked.take() {
            self.require(account, false, span);
        }
    }

    fn potential_of(&self, call: &Call) -> Poly {
        self.env.types.signature_at(self.env.decl(call.process.name.name), &call.process).potential
    }

    fn process(&mut self, process: &Process, mut account: Account) {
        for action in &process.actions {
            match &action.kind {
                // That is only what was left over.
                ActionKind::Work(_) if action.origin == Origin::Reconstructed => {}
                ActionKind::Work(amount) | ActionKind::Pay(_, amount) => {
                    account.spend(&Poly::of(amount), action.span)
                }
                ActionKind::Spawn(call) => account.spend(&self.potential_of(call), action.span),
                ActionKind::Get(_, amount) => {
                    self.settle(&mut account);
                    account.get(&Poly::of(amount));
                }
                ActionKind::Assume(_, prop) => {
                    self.settle(&mut account);
                    account.facts = account.facts.with(Condition::of(prop));
                }
                ActionKind::Let(name, value) => {
                    account.facts = account.facts.with_let(name.name, value)
                }
                ActionKind::Cut(cut) => {
                    let facts = account.facts.clone();
                    self.process(&cut.body, Account::new(facts, Poly::ZERO));
                }
                _ => {}
            }
        }
        let Ending { kind, span, .. } = &process.ending;
        if let EndingKind::TailCall(call) = kind {
            account.spend(&self.potential_of(call), *span);
        }
        self.settle(&mut account);
        match kind {
            EndingKind::Case(_, branches) => {
                branches.iter().for_each(|it| self.process(&it.body, account.clone()))
            }
            EndingKind::If(test, then, otherwise) => {
                for (body, known) in
                    [(then, Condition::of(test)), (otherwise, Condition::of(test).negated())]
                {
                    self.process(
                        body,
                        Account { facts: account.facts.with(known), ..account.clone() },
                    );
                }
            }
            EndingKind::Impossible => {}
            _ if self.syntax == Syntax::Explicit => self.require(&account, true, *span),
            _ => {}
        }
    }
}

/// A copy in which nothing costs work, for finding the times before the potentials. `None` if no potential is
/// to be inferred.
pub(crate) fn without_potential(program: &mut Program) -> Option<Program> {
    let mut has_holes = false;
    for_each_potential(program, &mut |amount| has_holes |= amount.shape().is_some());
    let mut copy = has_holes.then(|| program.clone())?;
    for_each_potential(&mut copy, &mut make_zero);
    copy.processes
        .iter_mut()
        .flat_map(|it| &mut it.definition)
        .for_each(|it| make_free(&mut it.body));
    Some(copy)
}

fn for_each_potential(program: &mut Program, visit: &mut dyn FnMut(&mut Expr)) {
    program.processes.iter_mut().flat_map(|it| &mut it.decl.potential).for_each(&mut *visit);
    for_each_type(program, &mut |ty, _| {
        if let TypeKind::Potential(_, amount, _) = &mut ty.kind {
            visit(amount);
        }
    });
}

fn make_zero(amount: &mut Expr) {
    *amount = Expr::number(0, amount.span);
}

fn make_free(process: &mut Process) {
    process.for_each_block_mut(&mut |block| {
        for action in &mut block.actions {
            if let ActionKind::Work(amount)
            | ActionKind::Pay(_, amount)
            | ActionKind::Get(_, amount) = &mut action.kind
            {
                make_zero(amount);
            }
        }
    });
}
