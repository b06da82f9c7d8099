//! Types. A prefix takes everything to its right, and so do `*` and `-o`.

use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::*;
use crate::syntax::expr::{Expr, Sort};

impl Builder {
    pub(super) fn ty(&self, pair: Pair<'_>) -> Checked<Type> {
        let end = self.span(&pair).end;
        let start = self.span(&pair).start;
        self.rest_of_type(&mut Parts::of(pair), Span { start, end }, None)
    }

    /// The type made of all remaining `parts`, which cover `span`. `modality` is the span of a
    /// Unicode modality among the prefixes directly before them.
    fn rest_of_type(
        &self,
        parts: &mut Parts<'_>,
        span: Span,
        modality: Option<Span>,
    ) -> Checked<Type> {
        let first = parts.required();
        let after = |pair: &Pair<'_>| {
            let blanks = pair.get_input()[pair.as_span().end()..]
                .bytes()
                .take_while(|&byte| byte == b' ')
                .count();
            Span::new(self.base + pair.as_span().end() + blanks, span.end as usize)
        };
        if !matches!(
            first.as_rule(),
            Rule::instance | Rule::one | Rule::internal | Rule::external | Rule::ty
        ) {
            let modality = modality.or((!first.as_str().is_ascii() && first.as_str().len() == 3)
                .then(|| self.span(&first)));
            let rest =
                self.nested(1, span, || self.rest_of_type(parts, after(&first), modality))?;
            return Ok(Type { kind: self.prefixed(first, Box::new(rest))?, span });
        }
        let left = self.nested(1, span, || self.operand(first))?;
        let Some(operator) = parts.next() else { return Ok(left) };
        if let Some(modality) = modality {
            return Err(self.two_readings(modality, &operator, span.end));
        }
        let right = self.nested(1, span, || self.rest_of_type(parts, after(&operator), None))?;
        let sender = if operator.as_rule() == Rule::tensor { Role::Provider } else { Role::Client };
        Ok(Type { kind: TypeKind::Channel(sender, Box::new(left), Box::new(right)), span })
    }

    fn operand(&self, pair: Pair<'_>) -> Checked<Type> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::ty => return self.ty(pair),
            Rule::one => TypeKind::One,
            Rule::instance => TypeKind::Name(self.instance(pair)?),
            rule => {
                let sender = if rule == Rule::internal { Role::Provider } else { Role::Client };
                let alternatives = Parts::of(pair).map(|alternative| {
                    let mut parts = Parts::of(alternative);
                    Ok(Alternative {
                        label: self.ident(parts.required()),
                        ty: self.ty(parts.required())?,
                    })
                });
                TypeKind::Choice(sender, alternatives.collect::<Checked<_>>()?)
            }
        };
        Ok(Type { kind, span })
    }

    fn prefixed(&self, prefix: Pair<'_>, rest: Box<Type>) -> Checked<TypeKind> {
        let (rule, span) = (prefix.as_rule(), self.span(&prefix));
        let sender = if matches!(rule, Rule::eventually | Rule::exists | Rule::pays) {
            Role::Provider
        } else {
            Role::Client
        };
        Ok(match (rule, Parts::of(prefix.clone()).next()) {
            (Rule::cost_next, _) => TypeKind::Next(Ticks::Cost, rest),
            (Rule::next, None) => TypeKind::Next(Ticks::One, rest),
            (Rule::next, Some(part)) => match self.expr_or_hole(part, span)? {
                hole if hole.shape().is_some_and(Expr::is_coefficient) => {
                    TypeKind::Next(Ticks::Hole(hole.span), rest)
                }
                count => TypeKind::Next(Ticks::Count(count), rest),
            },
            (Rule::pays | Rule::gets, None) => {
                TypeKind::Potential(sender, self.amount(None, span)?, rest)
            }
            (Rule::pays | Rule::gets, Some(part)) => {
                TypeKind::Potential(sender, self.expr_or_hole(part, span)?, rest)
            }
            (_, None) => TypeKind::Now(sender, rest),
            (_, Some(part)) => match part.as_rule() {
                Rule::name => {
                    let binder = self.binder(&mut Parts::of(prefix))?;
                    self.has_sorted_messages.update(|has| has || binder.name.sort() != Sort::Nat);
                    TypeKind::Number(sender, binder, rest)
                }
                Rule::type_parameter => {
                    TypeKind::Type(sender, self.ident(Parts::of(part).required()), rest)
                }
                _ => TypeKind::Constraint(sender, Box::new(self.prop(part)?), rest),
            },
        })
    }

    /// An amount in braces, which is one where it is left out.
    pub(super) fn amount(&self, written: Option<Pair<'_>>, span: Span) -> Checked<Expr> {
        written.map_or(Ok(Expr::number(1, span)), |pair| self.expr(pair))
    }

    /// The paper and Rast disagree on `□A ⊗ B`, so neither reading is safe to assume.
    fn two_readings(&self, modality: Span, operator: &Pair<'_>, end: u32) -> Diagnostic {
        let text = |start: u32, end: u32| {
            operator.get_input()[start as usize - self.base..end as usize - self.base].trim()
        };
        let middle = self.span(operator);
        let (prefix, left) = (text(modality.start, modality.end), text(modality.end, middle.start));
        let (operator, right) = (operator.as_str(), text(middle.end, end));
        Diagnostic::new(Span { start: modality.start, end }, "this type can be read in two ways")
            .note(format!("the paper reads it as `({prefix}{left}) {operator} {right}`"))
            .note(format!("Rast's precedence reads it as `{prefix}({left} {operator} {right})`"))
            .help("write the parentheses that you mean")
    }
}
