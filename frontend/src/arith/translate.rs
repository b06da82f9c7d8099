//! The polynomial that an expression stands for. It sees through `let`, constants and the functions that
//! have an expansion.

use super::operation::{Defined, Operation};
use super::poly::{Atom, Poly};
use super::work::Allowance;
use crate::symbol::Symbol;
use crate::syntax::{Compound, Connective, Expr, ExprKind, Prop, PropKind, Sort};

impl Poly {
    pub fn of(expr: &Expr) -> Poly {
        let mut translator = Translator { locals: Vec::new(), allowance: Allowance::for_task() };
        translator.expr(expr).unwrap_or_else(|| {
            // Still any integer, but a type that holds it is seen to depend on these variables.
            let mut parts = vec![Poly::opaque()];
            expr.for_each_variable(&mut |name| parts.push(Poly::variable(name)));
            Poly::total(parts)
        })
    }

    fn word(sort: Sort, word: i64) -> Poly {
        match sort {
            Sort::Float => Poly::applied(Operation::Float(word as u64), Vec::new()),
            _ => Poly::constant(word.into()),
        }
    }
}

/// Each method gives `None` if it takes too much work.
struct Translator {
    /// Innermost last. A function's body has no variables but its own.
    locals: Vec<(Symbol, Poly)>,
    allowance: Allowance,
}

impl Translator {
    fn expr(&mut self, expr: &Expr) -> Option<Poly> {
        let allowance = self.allowance;
        Some(match &expr.kind {
            ExprKind::Number(value) => Poly::constant((*value).into()),
            ExprKind::Variable(name) => {
                let local = self.locals.iter().rfind(|(bound, _)| bound == name);
                local.map_or_else(|| Poly::variable(*name), |(_, value)| value.clone())
            }
            ExprKind::Negate(operand) => -&allowance.permits(self.expr(operand)?)?,
            ExprKind::Binary(operator, left, right) => {
                self.expr(left)?.apply(*operator, &allowance.permits(self.expr(right)?)?)
            }
            ExprKind::Compound(compound) => allowance.permits(self.compound(compound)?)?,
        })
    }

    fn compound(&mut self, compound: &Compound) -> Option<Poly> {
        Some(match compound {
            Compound::Float(value) => Poly::word(Sort::Float, value.to_bits() as i64),
            Compound::Bool(truth) => Poly::constant((*truth).into()),
            Compound::Truth(prop) => self.truth(prop)?,
            Compound::Primitive(primitive, operands) => {
                Poly::applied(Operation::Primitive(*primitive), self.exprs(operands)?)
            }
            Compound::If(test, then, otherwise) => {
                let operands = vec![self.truth(test)?, self.expr(then)?, self.expr(otherwise)?];
                Poly::applied(Operation::Select(then.sort()), operands)
            }
            Compound::Let(name, value, body) => {
                let value = self.expr(value)?;
                self.beneath([(name.name, value)], body)?
            }
            Compound::Constant(constant) => Poly::word(constant.sort, *constant.words.first()?),
            Compound::Length(table) => Poly::constant(table.words.len() as i128),
            Compound::Element(table, index) => {
                let table = Defined { name: table.name.name, item: table.clone() };
                Poly::applied(Operation::Element(table), vec![self.expr(index)?])
            }
            Compound::Call(function, arguments) => {
                let arguments = self.exprs(arguments)?;
                let Some(body) = &function.expansion else {
                    let function = Defined { name: function.name.name, item: function.clone() };
                    return Some(Poly::applied(Operation::Call(function), arguments));
                };
                self.beneath(
                    function.parameters.iter().map(|it| it.name.name).zip(arguments),
                    body,
                )?
            }
            Compound::Int(operand) => self.expr(operand)?,
            Compound::Coefficient(unknown) => Poly::atom(Atom::Unknown(*unknown)),
            Compound::Hole(..) => Poly::ZERO,
            Compound::Application(..) | Compound::Subscript(..) => return None,
        })
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Option<Vec<Poly>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn beneath(
        &mut self,
        bound: impl IntoIterator<Item = (Symbol, Poly)>,
        body: &Expr,
    ) -> Option<Poly> {
        let outer = self.locals.len();
        self.locals.extend(bound);
        let value = self.expr(body);
        self.locals.truncate(outer);
        value
    }

    /// 1 or 0. Connectives become choices, so that one side still guards the other when it is written back.
    fn truth(&mut self, prop: &Prop) -> Option<Poly> {
        let (no, yes) = (Poly::ZERO, Poly::constant(1));
        let operands = match &prop.kind {
            PropKind::Compare(..) if let Some(value) = prop.held() => return self.expr(value),
            PropKind::Compare(relation, left, right) => {
                let sides = vec![self.expr(left)?, self.expr(right)?];
                return Some(Poly::applied(Operation::Compare(*relation), sides));
            }
            PropKind::Not(operand) => vec![self.truth(operand)?, no, yes],
            PropKind::Binary(connective, left, right) => {
                let (left, right) = (self.truth(left)?, self.truth(right)?);
                match connective {
                    Connective::And => vec![left, right, no],
                    Connective::Or => vec![left, yes, right],
                    Connective::Implies => vec![left, right, yes],
                }
            }
        };
        Some(Poly::applied(Operation::Select(Sort::Bool), operands))
    }
}
