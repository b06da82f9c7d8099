//! Finds the holes of a program with the indices in scope at each, and fills them in.

use std::cell::Cell;
use std::cmp::Reverse;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fraction::Fraction;
use super::linear::Point;
use super::positional::index_at;
use super::visit::{for_each_type, in_process_item, in_type_def};
use super::{HIGHEST_DEGREE, InferredTime};
use crate::arith::{Atom, Condition, Facts, Monomial, Poly};
use crate::program::Program;
use crate::reconstruct::Bound;
use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::Types;

pub(super) struct Holes {
    /// In source order.
    pub all: Vec<Hole>,
    /// For each unknown coefficient, its hole and the levels of the search that have its term.
    unknowns: Vec<(usize, RangeInclusive<usize>)>,
    pub last_level: usize,
    /// The terms of polynomials that may still be rewritten for the group that is being solved.
    pub effort: Cell<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Amount {
    Time,
    Potential,
}

/// Its polynomials and conditions are over the positional names of the indices.
pub(super) struct Hole {
    pub span: Span,
    pub prefix: Span,
    pub amount: Amount,
    /// False for the potential of a `decl`.
    pub is_in_type: bool,
    /// The process in whose declaration or definition it is. `None` in a type definition.
    pub owner: Option<Symbol>,
    /// The indices that can be written here. Where either of two would do, the earlier is avoided.
    pub scope: Vec<Index>,
    /// The variables of every sort.
    variables: Vec<Index>,
    /// Those of the parameters, and of the types around it.
    pub constraints: Vec<Condition>,
    pub shape: Option<Shape>,
    pub terms: Vec<(u32, Poly)>,
    fixed: Poly,
}

/// `fixed + ?*terms[0] + ?*terms[1] + ...`
pub(super) struct Shape {
    pub fixed: Poly,
    pub terms: Vec<Poly>,
}

/// The three names of an index.
#[derive(Clone, Copy)]
pub(super) struct Index {
    pub written: Symbol,
    /// It differs from the written one where the index hides another.
    pub resolved: Symbol,
    pub positional: Symbol,
}

/// Where very many indices are in scope, the degree is lowered to keep a polynomial below this size.
const MAX_TERMS: usize = 300;
/// With more indices than this, their constraints are not asked which is the greater.
const MAX_COMPARED: usize = 8;

impl Holes {
    /// The times, each as a polynomial whatever shape it has. The level of a term is its degree.
    pub fn of(program: &mut Program, sources: &SourceMap) -> Holes {
        Holes::with_terms(find(program, sources, Amount::Time), HIGHEST_DEGREE, |hole| {
            hole.shape = None;
            let rank = |atom: &Atom| {
                hole.scope.iter().position(|index| *atom == Atom::Variable(index.positional))
            };
            let mut terms = monomials(hole.scope.iter().map(|it| it.positional), HIGHEST_DEGREE);
            terms.sort_by_cached_key(|monomial| {
                let mut ranks: Vec<_> = monomial.iter().map(rank).collect();
                ranks.sort();
                (monomial.len(), ranks)
            });
            terms.into_iter().map(|it| (Poly::term(it.clone(), 1), it.len()..=usize::MAX)).collect()
        })
    }

    pub fn with_terms(
        mut all: Vec<Hole>,
        last_level: usize,
        terms: impl Fn(&mut Hole) -> Vec<(Poly, RangeInclusive<usize>)>,
    ) -> Holes {
        let mut unknowns = Vec::new();
        for (position, hole) in all.iter_mut().enumerate() {
            for (term, levels) in terms(hole) {
                hole.terms.push((unknowns.len() as u32, term));
                unknowns.push((position, levels));
            }
            hole.fixed = hole.shape.as_ref().map_or(Poly::ZERO, |shape| shape.fixed.clone());
        }
        Holes { all, unknowns, last_level, effort: Cell::new(0) }
    }

    pub fn unknowns(&self) -> u32 {
        self.unknowns.len() as u32
    }

    pub fn levels(&self, unknown: u32) -> &RangeInclusive<usize> {
        &self.unknowns[unknown as usize].1
    }

    /// The types of `program`, with `time` for each hole, which it gets with its position.
    pub fn types(&self, program: &Program, time: impl Fn(u32, &Hole) -> Poly) -> Types {
        let times = (0..).zip(&self.all).map(|(position, hole)| (hole.span, time(position, hole)));
        Types::with_holes(program, times.collect())
    }

    /// `None` once the effort is used up.
    pub fn spend(&self, terms: usize) -> Option<()> {
        self.effort.set(self.effort.get().saturating_sub(terms));
        (self.effort.get() > 0).then_some(())
    }

    /// The positions of the holes that take part in `bound`, with repeats.
    pub fn mentioned_by(&self, bound: &Bound) -> impl Iterator<Item = usize> {
        bound.unknowns.iter().map(|&unknown| self.unknowns[unknown as usize].0)
    }
}

/// The holes for one kind of amount, in source order and with no terms yet.
pub(super) fn find(program: &mut Program, sources: &SourceMap, amount: Amount) -> Vec<Hole> {
    let mut finder = Finder {
        sources,
        amount,
        owner: None,
        parameters: Parameters::default(),
        proofs: Vec::new(),
        all: Vec::new(),
    };
    for def in &mut program.types {
        finder.enter(None, &def.parameters);
        in_type_def(def, &mut |ty, binders| finder.ty(ty, binders));
    }
    for process in &mut program.processes {
        let Decl { name, parameters, potential, .. } = &process.decl;
        finder.enter(Some(name.name), parameters);
        if let Some(written) = potential.as_ref().filter(|_| amount == Amount::Potential) {
            let binders: Vec<Ident> = parameters.indices.iter().map(|it| it.name).collect();
            finder.amount(written, &binders, false);
        }
        in_process_item(process, &mut |ty, binders| finder.ty(ty, binders));
    }
    finder.all.sort_by_key(|hole| hole.span);
    finder.all
}

struct Finder<'a> {
    sources: &'a SourceMap,
    amount: Amount,
    owner: Option<Symbol>,
    parameters: Parameters,
    /// Each `?{c}.` and `!{c}.` around the last type that was visited, with the type that it leads in.
    proofs: Vec<(Span, Prop)>,
    all: Vec<Hole>,
}

impl Finder<'_> {
    fn enter(&mut self, owner: Option<Symbol>, parameters: &Parameters) {
        (self.owner, self.parameters) = (owner, parameters.clone());
        self.proofs.clear();
    }

    fn ty(&mut self, ty: &Type, binders: &[Ident]) {
        while self.proofs.pop_if(|(span, _)| !span.contains(ty.span)).is_some() {}
        match (&ty.kind, self.amount) {
            (TypeKind::Constraint(_, prop, _), _) => self.proofs.push((ty.span, (**prop).clone())),
            (&TypeKind::Next(Ticks::Hole(span), _), Amount::Time) => {
                let hole = self.hole(span, ty.span, binders);
                self.all.push(hole);
            }
            (TypeKind::Next(Ticks::Count(written), _), Amount::Time)
            | (TypeKind::Potential(_, written, _), Amount::Potential) => {
                self.amount(written, binders, true)
            }
            _ => {}
        }
    }

    fn amount(&mut self, written: &Expr, binders: &[Ident], is_in_type: bool) {
        let Some(Compound::Hole(opening, shape)) = written.compound() else { return };
        let shape = (!shape.is_coefficient()).then(|| Shape::of(shape, binders));
        let hole = Hole { is_in_type, shape, ..self.hole(written.span, *opening, binders) };
        self.all.push(hole);
    }

    fn hole(&self, span: Span, opening: Span, binders: &[Ident]) -> Hole {
        let parameters: Vec<Ident> = self.parameters.indices.iter().map(|it| it.name).collect();
        let declared = self.parameters.indices.iter().flat_map(|index| &index.constraint);
        let mut constraints: Vec<Condition> = declared
            .map(|prop| Condition::of(prop).substitute(&by_position(&parameters)))
            .collect();
        let variables = binders.iter().enumerate().rev().map(|(position, binder)| Index {
            written: Symbol::new(self.sources.text(binder.span)),
            resolved: binder.name,
            positional: index_at(position).with_sort(binder.name.sort()),
        });
        let variables: Vec<Index> = variables.collect();
        let scope = scope(&variables, constraints.clone());
        let proofs = self.proofs.iter().map(|(_, prop)| Condition::of(prop));
        constraints.extend(proofs.map(|it| it.substitute(&by_position(binders))));
        Hole {
            span,
            prefix: Span { start: opening.start, end: span.end },
            amount: self.amount,
            is_in_type: true,
            owner: self.owner,
            scope,
            variables,
            constraints,
            shape: None,
            terms: Vec::new(),
            fixed: Poly::ZERO,
        }
    }
}

fn by_position(binders: &[Ident]) -> impl Fn(Symbol) -> Option<Poly> {
    |name| {
        let position = binders.iter().rposition(|it| it.name == name)?;
        Some(Poly::variable(index_at(position).with_sort(name.sort())))
    }
}

impl Shape {
    fn of(written: &Expr, binders: &[Ident]) -> Shape {
        fn number(expr: &mut Expr, count: &mut u32) {
            if expr.is_coefficient() {
                *expr = Expr::of(Compound::Coefficient(*count), expr.span);
                *count += 1;
            }
            expr.operands_mut().into_iter().for_each(|operand| number(operand, count));
        }
        let (mut numbered, mut count) = (written.clone(), 0);
        number(&mut numbered, &mut count);
        let shape = Poly::of(&numbered).substitute(&by_position(binders));
        let with_only = |one: Option<u32>| {
            shape.replace_atoms(&|atom| match atom {
                Atom::Unknown(unknown) => Some(Poly::constant((Some(*unknown) == one).into())),
                _ => None,
            })
        };
        let fixed = with_only(None);
        Shape { terms: (0..count).map(|it| &with_only(Some(it)) - &fixed).collect(), fixed }
    }
}

/// The whole numbers that no other hides, of `variables` that start with the innermost. First come those that
/// the `constraints` on the parameters put above others.
fn scope(variables: &[Index], constraints: Vec<Condition>) -> Vec<Index> {
    let mut seen = FxHashSet::from_iter([Symbol::new("_")]);
    let mut scope: Vec<Index> =
        variables.iter().copied().filter(|index| seen.insert(index.written)).collect();
    scope.retain(|index| index.resolved.sort().is_whole());
    if !constraints.is_empty() && scope.len() <= MAX_COMPARED {
        let facts = Facts::from_iter(constraints);
        let all: Vec<Poly> = scope.iter().map(|it| Poly::variable(it.positional)).collect();
        scope.sort_by_cached_key(|index| {
            let index = Poly::variable(index.positional);
            Reverse(all.iter().filter(|other| facts.entails_at_least(&index, other)).count())
        });
    }
    scope
}

impl Hole {
    pub fn template(&self) -> Poly {
        &template(&self.terms) + &self.fixed
    }

    /// `None` if it has no small denominator.
    pub fn value(&self, point: &Point) -> Option<Fraction> {
        Fraction::of(&self.terms, &self.fixed, point)
    }

    pub fn shown(&self, time: &Fraction, processes: Arc<[Symbol]>) -> InferredTime {
        let renamed = |name_of: fn(&Index) -> Symbol| {
            time.substitute(&|name| {
                let index = self.variables.iter().find(|index| index.positional == name)?;
                Some(Poly::variable(name_of(index)))
            })
        };
        let count = renamed(|index| index.resolved).to_poly().to_expr(self.span);
        InferredTime {
            prefix: self.prefix,
            hole: self.span,
            time: renamed(|index| index.written).to_string(),
            shadowing_function: None,
            count: count.unwrap_or(Expr::number(0, self.span)),
            processes,
        }
    }
}

/// The sum of the terms, each times its unknown.
pub(super) fn template(terms: &[(u32, Poly)]) -> Poly {
    let terms = terms.iter().map(|(unknown, term)| term * &Poly::atom(Atom::Unknown(*unknown)));
    Poly::total(terms)
}

/// All products of up to `degree` of the variables, lowest degree first.
pub(super) fn monomials(variables: impl Iterator<Item = Symbol>, degree: usize) -> Vec<Monomial> {
    let mut atoms: Vec<Atom> = variables.map(Atom::Variable).collect();
    atoms.sort();
    let mut all = vec![Monomial::from([])];
    for length in 0..degree {
        let shorter = all.iter().filter(|monomial| monomial.len() == length);
        let longer = shorter.flat_map(|monomial| {
            let allowed =
                atoms.iter().filter(|&atom| monomial.last().is_none_or(|last| last <= atom));
            allowed.map(|atom| monomial.iter().chain([atom]).cloned().collect::<Monomial>())
        });
        let longer: Vec<Monomial> = longer.take(MAX_TERMS).collect();
        if all.len() + longer.len() > MAX_TERMS {
            break;
        }
        all.extend(longer);
    }
    all
}

/// Writes the `times` and potentials into their holes. A hole that has none stays.
pub(crate) fn fill<'a>(program: &mut Program, times: impl IntoIterator<Item = &'a InferredTime>) {
    let times: FxHashMap<Span, &Expr> = times.into_iter().map(|it| (it.hole, &it.count)).collect();
    let fill_shape = |amount: &mut Expr| {
        if let Some(&value) = amount.shape().and_then(|_| times.get(&amount.span)) {
            *amount = value.clone();
        }
    };
    program.processes.iter_mut().flat_map(|it| &mut it.decl.potential).for_each(fill_shape);
    for_each_type(program, &mut |ty, _| {
        ty.exprs_mut().into_iter().for_each(fill_shape);
        if let TypeKind::Next(ticks, _) = &mut ty.kind
            && let Ticks::Hole(span) = *ticks
            && let Some(&count) = times.get(&span)
        {
            *ticks = Ticks::Count(count.clone());
        }
    });
}
