//! Expressions are defined: every divisor is proved positive, every index into a table in range, every
//! `nat` not negative and every constraint of a function true. So nothing tests them at run time.

use super::fault::{Cause, Claim, Judged, Quantity};
use crate::arith::{Condition, Facts, Poly, Verdict};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

/// Proves `goal`, which stands for `claim`.
pub(super) fn require(
    facts: &Facts,
    goal: Condition,
    span: Span,
    claim: impl FnOnce() -> Claim,
) -> Judged<()> {
    match facts.prove(&goal) {
        Verdict::Valid => Ok(()),
        verdict => {
            Err(Cause::Unproved { claim: claim(), goal, facts: facts.clone(), verdict }.at(span))
        }
    }
}

pub(super) fn natural(expr: &Expr, quantity: Quantity, facts: &Facts) -> Judged<Poly> {
    value(expr, Sort::Nat, quantity, facts)
}

/// `expr`, whose sort is like `sort`, is defined and has that sort.
pub(super) fn sorted(expr: &Expr, sort: Sort, quantity: Quantity, facts: &Facts) -> Judged<()> {
    if !expr.has_compound() {
        return value(expr, sort, quantity, facts).map(drop);
    }
    defined(expr, facts)?;
    if sort == Sort::Nat { not_negative(expr, quantity, facts) } else { Ok(()) }
}

/// The same, with what it stands for.
pub(super) fn value(expr: &Expr, sort: Sort, quantity: Quantity, facts: &Facts) -> Judged<Poly> {
    let value = defined_value(expr, facts)?;
    if sort == Sort::Nat && !value.is_plainly_natural() {
        not_negative(expr, quantity, facts)?;
    }
    Ok(value)
}

/// Data may be computed in ways that are too large to represent, and is then any integer.
fn defined_value(expr: &Expr, facts: &Facts) -> Judged<Poly> {
    defined(expr, facts)?;
    let value = Poly::of(expr);
    if value.has_overflowed() && !expr.has_compound() {
        return Err(Cause::TooLarge.at(expr.span));
    }
    Ok(value)
}

/// `expr` must be defined.
fn not_negative(expr: &Expr, quantity: Quantity, facts: &Facts) -> Judged<()> {
    match expr.compound() {
        _ if expr.is_natural() => Ok(()),
        Some(Compound::If(test, then, otherwise)) => {
            let tested = Condition::of(test);
            not_negative(then, quantity, &facts.with(tested.clone()))?;
            not_negative(otherwise, quantity, &facts.with(tested.negated()))
        }
        Some(Compound::Let(name, value, body)) => {
            not_negative(body, quantity, &facts.with_let(name.name, value))
        }
        _ => require(facts, Condition::at_least(&Poly::of(expr), &Poly::ZERO), expr.span, || {
            Claim::Natural(expr.clone(), quantity)
        }),
    }
}

/// The arguments of `owner` have the sorts of its parameters, and meet their constraints.
pub(super) fn arguments(
    owner: Symbol,
    parameters: &[IndexParameter],
    arguments: &[Expr],
    facts: &Facts,
) -> Judged<()> {
    let pairs = || parameters.iter().zip(arguments);
    pairs().try_for_each(|(it, argument)| {
        sorted(argument, it.name.name.sort(), Quantity::Index, facts)
    })?;
    let value_of = |name| pairs().find(|(it, _)| it.name.name == name).map(|(_, it)| Poly::of(it));
    for (parameter, argument) in pairs() {
        let Some(constraint) = &parameter.constraint else { continue };
        require(facts, Condition::of(constraint).substitute(&value_of), argument.span, || {
            Claim::MeetsConstraint { owner, constraint: constraint.span }
        })?;
    }
    Ok(())
}

/// The left side of a connective may guard what is on its right.
pub(super) fn condition(prop: &Prop, facts: &Facts) -> Judged<Condition> {
    Ok(match &prop.kind {
        PropKind::Compare(relation, left, right) => {
            Condition::Compare(*relation, defined_value(left, facts)?, defined_value(right, facts)?)
        }
        PropKind::Not(operand) => Condition::Not(condition(operand, facts)?.into()),
        PropKind::Binary(connective, left, right) => {
            let left = condition(left, facts)?;
            let guard = if *connective == Connective::Or { left.negated() } else { left.clone() };
            let right = condition(right, &facts.with(guard))?;
            left.connect(*connective, right)
        }
    })
}

/// The facts after `let name = value`.
pub(super) fn binding(name: Ident, value: &Expr, facts: &Facts) -> Judged<Facts> {
    defined(value, facts)?;
    if name.name.sort() == Sort::Nat {
        not_negative(value, Quantity::Value, facts)?;
    }
    Ok(facts.with_let(name.name, value))
}

fn defined(expr: &Expr, facts: &Facts) -> Judged<()> {
    match expr.compound() {
        Some(Compound::Truth(prop)) => return condition(prop, facts).map(drop),
        Some(Compound::If(test, then, otherwise)) => {
            let tested = condition(test, facts)?;
            defined(then, &facts.with(tested.clone()))?;
            return defined(otherwise, &facts.with(tested.negated()));
        }
        Some(Compound::Let(name, value, body)) => {
            return defined(body, &binding(*name, value, facts)?);
        }
        Some(Compound::Call(function, given)) => {
            return arguments(function.name.name, &function.parameters, given, facts);
        }
        _ => expr.operands().into_iter().try_for_each(|operand| defined(operand, facts))?,
    }
    match (&expr.kind, expr.compound()) {
        (ExprKind::Binary(Operator::Divide | Operator::Modulo, _, divisor), _) => {
            let is_positive = Condition::Compare(Relation::Greater, Poly::of(divisor), Poly::ZERO);
            require(facts, is_positive, divisor.span, || {
                Claim::PositiveDivisor((**divisor).clone())
            })
        }
        (_, Some(Compound::Primitive(primitive, operands))) => {
            let naturals =
                operands.iter().zip(primitive.operands()).filter(|it| *it.1 == Sort::Nat);
            naturals.into_iter().try_for_each(|(it, _)| not_negative(it, Quantity::Exponent, facts))
        }
        (_, Some(Compound::Element(table, index)))
            if !facts.bounds_index(index, table.words.len()) =>
        {
            let (position, length) = (Poly::of(index), Poly::constant(table.words.len() as i128));
            let claim = || Claim::InRange(index.clone(), table.name.name);
            if !index.is_natural() {
                require(facts, Condition::at_least(&position, &Poly::ZERO), index.span, claim)?;
            }
            require(facts, Condition::Compare(Relation::Less, position, length), index.span, claim)
        }
        _ => Ok(()),
    }
}
