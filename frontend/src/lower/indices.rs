//! Lowers the expressions and constraints that need no instructions: those that call no function that
//! runs as a process.

use tstc_ir as ir;

use super::Sites;
use crate::symbol::Symbol;
use crate::syntax::{
    Compound, Connective, Expr, ExprKind, Operator, Prop, PropKind, Relation, Sort,
};

pub(super) struct Indices<'a, 's> {
    sites: &'a mut Sites<'s>,
    variable: &'a dyn Fn(Symbol) -> ir::Num,
    /// What the `let`s around here bind, innermost last. An argument has no name until all are computed.
    locals: Vec<Option<Symbol>>,
}

impl<'a, 's> Indices<'a, 's> {
    pub fn new(sites: &'a mut Sites<'s>, variable: &'a dyn Fn(Symbol) -> ir::Num) -> Self {
        Indices { sites, variable, locals: Vec::new() }
    }

    pub fn expr(&mut self, expr: &Expr) -> ir::Expr {
        let (operator, left, right) = match &expr.kind {
            ExprKind::Number(value) => return ir::Expr::Constant(*value),
            ExprKind::Variable(name) => return self.read(*name),
            ExprKind::Compound(compound) => return self.compound(compound, expr),
            ExprKind::Negate(operand) => {
                (ir::Operator::Subtract, ir::Expr::Constant(0), self.expr(operand))
            }
            ExprKind::Binary(operator, left, right) => {
                let operator = match operator {
                    Operator::Add => ir::Operator::Add,
                    Operator::Subtract => ir::Operator::Subtract,
                    Operator::Multiply => ir::Operator::Multiply,
                    Operator::Divide => ir::Operator::Divide,
                    Operator::Modulo => ir::Operator::Modulo,
                };
                (operator, self.expr(left), self.expr(right))
            }
        };
        ir::Expr::binary(operator, left, right, self.sites.of(expr.span))
    }

    fn read(&self, name: Symbol) -> ir::Expr {
        match self.locals.iter().rev().position(|local| *local == Some(name)) {
            Some(index) => ir::Compound::Local(index as u32).into(),
            None => read((self.variable)(name), name.sort()),
        }
    }

    fn compound(&mut self, compound: &Compound, whole: &Expr) -> ir::Expr {
        match compound {
            Compound::Float(value) => ir::Compound::Float(value.to_bits()).into(),
            Compound::Bool(truth) => ir::Expr::Constant((*truth).into()),
            Compound::Constant(constant) if constant.sort == Sort::Float => {
                ir::Compound::Float(constant.words[0] as u64).into()
            }
            Compound::Constant(constant) => ir::Expr::Constant(constant.words[0]),
            Compound::Length(table) => ir::Expr::Constant(table.words.len() as i64),
            Compound::Truth(prop) if let Some(value) = prop.held() => self.expr(value),
            Compound::Truth(prop) => {
                ir::Compound::Select(self.condition(prop), [1, 0].map(ir::Expr::Constant)).into()
            }
            Compound::Primitive(primitive, operands) => {
                let operands = operands.iter().map(|operand| self.expr(operand)).collect();
                ir::Compound::Apply(*primitive, operands, self.sites.of(whole.span)).into()
            }
            Compound::If(test, then, otherwise) => ir::Compound::Select(
                self.condition(test),
                [then, otherwise].map(|it| self.expr(it)),
            )
            .into(),
            Compound::Let(name, value, body) => self.beneath([(name.name, value)], body),
            Compound::Element(table, index) => {
                ir::Compound::Element(table.words.clone(), self.expr(index)).into()
            }
            Compound::Call(function, arguments) if function.is_extern => {
                let sorts = function.parameters.iter().map(|it| it.name.name.sort()).collect();
                let (name, site) = (function.name.to_string(), self.sites.of(function.name.span));
                let callee = ir::Extern::new(name, sorts, function.result, site);
                let arguments = arguments.iter().map(|argument| self.expr(argument)).collect();
                ir::Compound::Extern(callee.into(), arguments).into()
            }
            Compound::Call(function, arguments) => {
                let body = function.expansion.as_ref().expect("other calls have been taken out");
                self.beneath(function.parameters.iter().map(|it| it.name.name).zip(arguments), body)
            }
            Compound::Int(operand) => self.expr(operand),
            Compound::Application(..)
            | Compound::Subscript(..)
            | Compound::Hole(..)
            | Compound::Coefficient(_) => {
                unreachable!("names are resolved")
            }
        }
    }

    /// `body`, after each value has been computed and named.
    fn beneath<'e>(
        &mut self,
        bound: impl IntoIterator<Item = (Symbol, &'e Expr)>,
        body: &Expr,
    ) -> ir::Expr {
        let outer = self.locals.len();
        let compute = |(name, value)| {
            let value = self.expr(value);
            self.locals.push(None);
            (Some(name), value)
        };
        let (names, values): (Vec<_>, Vec<_>) = bound.into_iter().map(compute).unzip();
        self.locals.splice(outer.., names);
        let body = self.expr(body);
        self.locals.truncate(outer);
        values.into_iter().rfold(body, |body, value| ir::Compound::Let([value, body]).into())
    }

    pub fn condition(&mut self, prop: &Prop) -> ir::Condition {
        let not = |condition| ir::Condition::Not(Box::new(condition));
        match &prop.kind {
            PropKind::Compare(relation, left, right) => {
                let comparison = match relation {
                    Relation::Equal => ir::Comparison::Equal,
                    Relation::NotEqual => ir::Comparison::NotEqual,
                    Relation::Less => ir::Comparison::Less,
                    Relation::LessOrEqual => ir::Comparison::LessOrEqual,
                    Relation::Greater => ir::Comparison::Greater,
                    Relation::GreaterOrEqual => ir::Comparison::GreaterOrEqual,
                };
                ir::Condition::Compare(comparison, self.expr(left), self.expr(right))
            }
            PropKind::Not(operand) => not(self.condition(operand)),
            PropKind::Binary(connective, left, right) => {
                let (left, right) = (self.condition(left), self.condition(right));
                match connective {
                    Connective::And => ir::Condition::And(Box::new([left, right])),
                    Connective::Or => ir::Condition::Or(Box::new([left, right])),
                    Connective::Implies => ir::Condition::Or(Box::new([not(left), right])),
                }
            }
        }
    }
}

pub(super) fn read(number: ir::Num, sort: Sort) -> ir::Expr {
    if sort == Sort::Nat { ir::Expr::Variable(number) } else { ir::Compound::Word(number).into() }
}
