//! Follows one conversation through the type of a provided channel, and adds up the type's delays
//! as a formula in the process's own indices.

use std::rc::Rc;

use crate::arith::{Atom, Poly};
use crate::cursor::TypeCursor;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Decl, Expr, Instance, Role, Sort, Ticks, TypeDef, TypeKind};

/// A formula with more terms, or of a higher degree, tells a reader less than its value does.
const MAX_TERMS: usize = 6;

/// What the type says of the tick of one message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    pub formula: String,
    pub value: i64,
    /// Whether the message comes at exactly that tick. After a `<>` it may come later.
    pub is_exact: bool,
}

/// A place in a conversation. Every method gives `None` where the type is hidden from the client.
#[derive(Clone)]
pub struct Timeline<'a> {
    program: &'a Program,
    arguments: Rc<[(Symbol, i64)]>,
    place: Option<TypeCursor<'a, Indices>>,
    /// The delays so far, and the ticks that the client chose to wait.
    elapsed: Poly,
    /// The declaration's own words for `elapsed`, if that is a single delay.
    written: Option<&'a Expr>,
    /// How many ticks the provider chose to wait. `None` before its first chance.
    slack: Option<i64>,
}

/// The indices in scope, innermost last, as formulas in those of the process.
type Indices = Vec<(Symbol, Poly)>;

impl<'a> Timeline<'a> {
    /// The start of the channel that `decl` provides, for these values of its indices.
    pub fn new(program: &'a Program, decl: &'a Decl, values: &[i64]) -> Timeline<'a> {
        let names = || decl.parameters.indices.iter().map(|index| index.name.name);
        let indices = names().map(|name| (name, Poly::variable(name))).collect();
        Timeline {
            program,
            arguments: names().zip(values.iter().copied()).collect(),
            place: Some(TypeCursor::new(&decl.provides.ty, indices)),
            elapsed: Poly::ZERO,
            written: None,
            slack: None,
        }
    }

    /// The bound of the next message.
    pub fn bound(&mut self) -> Option<Bound> {
        self.settle()?;
        let formula = self.written.map_or_else(|| self.elapsed.to_string(), Expr::to_string);
        Some(Bound { formula, value: self.value()?, is_exact: self.slack.is_none() })
    }

    /// Steps over a `now` that was sent at `tick`.
    pub fn pass_now(&mut self, tick: i64) -> Option<()> {
        let TypeKind::Now(sender, _) = self.settle()? else { return None };
        let waited = (tick - self.value()? - self.slack.unwrap_or(0)).max(0);
        match sender {
            Role::Provider => *self.slack.get_or_insert(0) += waited,
            Role::Client if waited > 0 => self.add(&Poly::constant(waited.into())),
            Role::Client => {}
        }
        self.place = self.place.take()?.pass(None);
        Some(())
    }

    /// Steps over any other message, as it is printed. For a channel, gives that channel's timeline.
    pub fn pass(&mut self, message: &str) -> Option<Timeline<'a>> {
        let kind = self.settle()?;
        let mut place = self.place.take()?;
        match kind {
            TypeKind::Now(..) => return None,
            TypeKind::Number(_, name, _) => {
                // No time depends on a float.
                let value = match (message.trim_matches(['{', '}']), name.name.sort()) {
                    (text, Sort::Bool | Sort::Float) => i128::from(text == "true"),
                    (text, _) => text.parse().ok()?,
                };
                place.context_mut().push((name.name, Poly::constant(value)));
            }
            _ => {}
        }
        let carried = place.payload().map(|it| Timeline { place: Some(it), ..self.clone() });
        self.place = place.pass(Some(message));
        carried
    }

    /// Takes the steps that are no messages, and gives the one that is.
    fn settle(&mut self) -> Option<&'a TypeKind> {
        let mut place = self.place.take()?;
        while !place.is_at_message() {
            if let TypeKind::Next(ticks, _) = place.kind() {
                self.delay(ticks, place.context());
            }
            place = place.skip(|instance, indices| self.define(instance, indices))?;
        }
        Some(self.place.insert(place).kind())
    }

    /// The definition of `instance`, and the indices of its body.
    fn define(&self, instance: &Instance, indices: &Indices) -> Option<(&'a TypeDef, Indices)> {
        let definition = self.program.type_def(instance.name.name)?;
        let pairs = definition.parameters.indices.iter().zip(&instance.indices);
        let inner = pairs.map(|(it, index)| (it.name.name, self.readable(formula(index, indices))));
        Some((definition, inner.collect()))
    }

    fn delay(&mut self, ticks: &'a Ticks, indices: &Indices) {
        let Ticks::Count(count) = ticks else { return self.add(&Poly::constant(1)) };
        let (is_first, ticks) = (self.elapsed.is_zero(), formula(count, indices));
        self.add(&ticks);
        if is_first && ticks == Poly::of(count) {
            self.written = Some(count);
        }
    }

    fn add(&mut self, ticks: &Poly) {
        if !ticks.is_zero() {
            (self.elapsed, self.written) = (self.readable(&self.elapsed + ticks), None);
        }
    }

    /// Keeps a formula from growing with every round of a type such as `t{n} = ... t{n/2+1}`.
    fn readable(&self, formula: Poly) -> Poly {
        let inner = formula.atoms().flat_map(Atom::operands).flat_map(Poly::atoms);
        let is_nested = inner.flat_map(Atom::operands).next().is_some();
        let is_long = is_nested || formula.terms().len().max(formula.degree()) > MAX_TERMS;
        is_long.then(|| self.evaluate(&formula)).flatten().map_or(formula, Poly::constant)
    }

    fn value(&self) -> Option<i64> {
        self.evaluate(&self.elapsed)?.try_into().ok()
    }

    fn evaluate(&self, formula: &Poly) -> Option<i128> {
        formula.evaluate(&|name| lookup(&self.arguments, name).map_or(0, i128::from))
    }
}

fn formula(index: &Expr, indices: &Indices) -> Poly {
    Poly::of(index).substitute(&|name| lookup(indices, name))
}

fn lookup<T: Clone>(scope: &[(Symbol, T)], name: Symbol) -> Option<T> {
    scope.iter().rfind(|(bound, _)| *bound == name).map(|(_, value)| value.clone())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Compilation;

    #[test]
    fn a_type_argument_may_grow_with_every_message() {
        let source = "type t[A] = +{ more : ()t[()A] } decl f : . |- (x : t[1])";
        let program = Compilation::of("grow.tst", source).result.expect("it is well formed");
        let mut timeline = Timeline::new(&program, &program.processes[0].decl, &[]);
        (0..50_000).for_each(|_| _ = timeline.pass("more"));
        assert_eq!(timeline.bound().map(|bound| bound.value), Some(50_000));
    }
}
