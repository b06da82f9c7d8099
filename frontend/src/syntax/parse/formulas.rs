//! Expressions and constraints: operator precedence, and telling the two apart.

use super::literals::is_least_int_negated;
use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::expr::*;
use crate::syntax::spelling::{Infix, Level};

enum Formula {
    Expr(Expr),
    Prop(Prop),
}

/// A formula and the height of its tree: a left-leaning chain grows with no recursion.
type Built = Checked<(Formula, usize)>;

/// The operands and operators of one formula that are still to be read, last first.
struct Chain<'a> {
    parts: Vec<Pair<'a>>,
    /// If so, an `if` before a minus is no variable.
    has_then: bool,
}

impl<'a> Chain<'a> {
    fn next_is(&self, rule: Rule) -> bool {
        self.parts.last().is_some_and(|pair| pair.as_rule() == rule)
    }

    /// The next operator, if `binds` is true of its level.
    fn operator(&mut self, binds: impl Fn(Level) -> bool) -> Option<(Pair<'a>, Infix, Level)> {
        let (infix, level) =
            Infix::written(self.parts.last()?.as_str()).filter(|it| binds(it.1))?;
        Some((self.parts.pop()?, infix, level))
    }
}

impl Builder {
    pub(super) fn expr(&self, pair: Pair<'_>) -> Checked<Expr> {
        Ok(self.formula(pair)?.0.into_expr())
    }

    pub(super) fn prop(&self, pair: Pair<'_>) -> Checked<Prop> {
        self.formula(pair)?.0.into_prop()
    }

    fn formula(&self, pair: Pair<'_>) -> Built {
        let mut parts: Vec<Pair<'_>> = Parts::of(pair).collect();
        parts.reverse();
        let has_then =
            parts.iter().any(|it| it.as_rule() == Rule::operator && it.as_str() == "then");
        let mut chain = Chain { parts, has_then };
        let built = self.above(Level::Open, &mut chain)?;
        let Some(stray) = chain.parts.pop() else { return Ok(built) };
        let opening = if stray.as_str() == "in" { "let" } else { "if" };
        let error = format!("this `{}` belongs to no `{opening}`", stray.as_str());
        Err(Diagnostic::new(self.span(&stray), error).note(
            "an expression may be `if c then a else b` or `let y = a in b`, and a process says `let y = e ; P`",
        ))
    }

    /// An operand, and what the operators that bind more tightly than `weakest` join to it.
    fn above(&self, weakest: Level, chain: &mut Chain<'_>) -> Built {
        let (mut left, mut height) = self.term(chain)?;
        let binds =
            |level: Level| level > weakest || level == weakest && level.groups_to_the_right();
        let mut has_compared = false;
        while let Some((pair, operator, level)) = chain.operator(binds) {
            let (right, right_height) = self.after_operator(level, &pair, chain)?;
            height = height.max(right_height);
            if level == Level::Relation && std::mem::replace(&mut has_compared, true) {
                let error =
                    Diagnostic::new(left.span().to(right.span()), "comparisons do not chain");
                return Err(error.help("write `a < b /\\ b < c`"));
            }
            height += 1;
            left = self.nested(height, self.span(&pair), || combine(operator, left, right))?;
        }
        Ok((left, height))
    }

    fn after_operator(&self, level: Level, operator: &Pair<'_>, chain: &mut Chain<'_>) -> Built {
        self.nested(1, self.span(operator), || self.above(level, chain))
    }

    fn term(&self, chain: &mut Chain<'_>) -> Built {
        let pair = chain.parts.pop().expect("the grammar requires an operand");
        let span = self.span(&pair);
        let is_before_minus = chain.parts.last().is_some_and(|next| next.as_str() == "-");
        let expr = match pair.as_rule() {
            Rule::formula => {
                let (mut inner, height) = self.formula(pair.clone())?;
                // Take in the parentheses, so that the span of a larger formula is balanced.
                let text = pair.get_input();
                let before = text[..pair.as_span().start()].trim_end().len() - 1;
                let after = text.len() - text[pair.as_span().end()..].trim_start().len() + 1;
                inner.set_span(Span::new(self.base + before, self.base + after));
                return Ok((inner, height));
            }
            Rule::unary | Rule::operator => return self.unary(&pair, chain),
            Rule::if_prefix => return self.conditional(&pair, chain),
            Rule::let_prefix => return self.local(pair, chain),
            Rule::number => self.number(&pair)?,
            Rule::character => self.character(&pair)?,
            Rule::hole => self.coefficient(span)?,
            _ if pair.as_str() == "if" && is_before_minus && chain.has_then => {
                return self.conditional(&pair, chain);
            }
            _ if chain.next_is(Rule::arguments) || chain.next_is(Rule::subscript) => {
                return self.applied(self.ident(pair), chain);
            }
            _ => Expr { kind: ExprKind::Variable(Symbol::new(pair.as_str())), span },
        };
        Ok((Formula::Expr(expr), 0))
    }

    fn unary(&self, pair: &Pair<'_>, chain: &mut Chain<'_>) -> Built {
        let (is_not, start) = (pair.as_str() == "~", self.span(pair));
        let is_raised = chain.parts.iter().nth_back(1).is_some_and(|next| next.as_str() == "^");
        let is_least = |next: &mut Pair<'_>| {
            !is_not
                && !is_raised
                && next.as_rule() == Rule::number
                && is_least_int_negated(next.as_str())
        };
        if let Some(number) = chain.parts.pop_if(is_least) {
            let least = Expr::literal(Sort::Int, i64::MIN, start.to(self.span(&number)));
            return Ok((Formula::Expr(least), 2));
        }
        let level = if is_not { Level::Not } else { Level::Negation };
        let (operand, height) = self.after_operator(level, pair, chain)?;
        let span = start.to(operand.span());
        let formula = if is_not {
            Formula::Prop(Prop { kind: PropKind::Not(Box::new(operand.into_prop()?)), span })
        } else {
            Formula::Expr(Expr { kind: ExprKind::Negate(Box::new(operand.into_expr())), span })
        };
        Ok((formula, height + 1))
    }

    /// A call, or an element of a table.
    fn applied(&self, name: Ident, chain: &mut Chain<'_>) -> Built {
        let list = chain.parts.pop().expect("the caller has seen it");
        let (is_call, span) = (list.as_rule() == Rule::arguments, name.span.to(self.span(&list)));
        let (mut operands, mut height) = (Vec::new(), 0);
        for part in Parts::of(list) {
            let (operand, own_height) = self.nested(1, span, || self.formula(part))?;
            operands.push(operand.into_expr());
            height = height.max(own_height);
        }
        let compound = if is_call {
            Compound::Application(name, operands)
        } else {
            Compound::Subscript(name, operands.remove(0))
        };
        Ok((Formula::Expr(Expr::of(compound, span)), height + 1))
    }

    fn conditional(&self, opening: &Pair<'_>, chain: &mut Chain<'_>) -> Built {
        let (test, test_height) = self.after_operator(Level::Open, opening, chain)?;
        let (then, then_height) = self.after_word("then", opening, chain)?;
        let (otherwise, height) = self.after_word("else", opening, chain)?;
        let span = self.span(opening).to(otherwise.span());
        let choice = Compound::If(test.into_prop()?, then.into_expr(), otherwise.into_expr());
        Ok((Formula::Expr(Expr::of(choice, span)), 1 + height.max(test_height).max(then_height)))
    }

    fn local(&self, opening: Pair<'_>, chain: &mut Chain<'_>) -> Built {
        let name = self.binder(&mut Parts::of(opening.clone()))?;
        let (value, value_height) = self.after_operator(Level::Open, &opening, chain)?;
        let (body, height) = self.after_word("in", &opening, chain)?;
        let span = self.span(&opening).to(body.span());
        let local = Compound::Let(name, value.into_expr(), body.into_expr());
        Ok((Formula::Expr(Expr::of(local, span)), 1 + height.max(value_height)))
    }

    /// The part of an `if` or a `let` that `word` leads in.
    fn after_word(&self, word: &str, opening: &Pair<'_>, chain: &mut Chain<'_>) -> Built {
        match chain.parts.pop_if(|next| next.as_str() == word) {
            Some(found) => self.after_operator(Level::Open, &found, chain),
            None => {
                let opening_word = if word == "in" { "let" } else { "if" };
                let title = format!("this `{opening_word}` has no `{word}`");
                Err(Diagnostic::new(self.span(opening), title))
            }
        }
    }
}

fn combine(operator: Infix, left: Formula, right: Formula) -> Checked<Formula> {
    let span = left.span().to(right.span());
    Ok(match operator {
        Infix::Arithmetic(operator) => {
            let kind =
                ExprKind::Binary(operator, left.into_expr().into(), right.into_expr().into());
            Formula::Expr(Expr { kind, span })
        }
        Infix::Primitive(primitive) => {
            let operands = vec![left.into_expr(), right.into_expr()];
            Formula::Expr(Expr::of(Compound::Primitive(primitive, operands), span))
        }
        Infix::Relation(relation) => {
            let kind = PropKind::Compare(relation, left.into_expr(), right.into_expr());
            Formula::Prop(Prop { kind, span })
        }
        Infix::Logic(connective) => {
            let (left, right) = (left.into_prop()?.into(), right.into_prop()?.into());
            Formula::Prop(Prop { kind: PropKind::Binary(connective, left, right), span })
        }
    })
}

impl Formula {
    fn span(&self) -> Span {
        let (Formula::Expr(Expr { span, .. }) | Formula::Prop(Prop { span, .. })) = self;
        *span
    }

    fn set_span(&mut self, wider: Span) {
        let (Formula::Expr(Expr { span, .. }) | Formula::Prop(Prop { span, .. })) = self;
        *span = wider;
    }

    fn into_expr(self) -> Expr {
        let span = self.span();
        match self {
            Formula::Expr(expr) => expr,
            Formula::Prop(prop) => Expr::of(Compound::Truth(prop), span),
        }
    }

    fn into_prop(self) -> Checked<Prop> {
        match self {
            Formula::Prop(prop) => Ok(prop),
            Formula::Expr(
                expr @ Expr { kind: ExprKind::Variable(_) | ExprKind::Compound(_), .. },
            ) => Ok(Prop::holding(expr)),
            Formula::Expr(expr) => {
                Err(Diagnostic::new(expr.span, "expected a constraint, found a number")
                    .help("compare it with something, as in `n > 0`"))
            }
        }
    }
}
