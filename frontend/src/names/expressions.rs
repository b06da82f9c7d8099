//! Resolves the names in an expression, finds its sort, and picks each operation's form for that sort.

use std::sync::Arc;

use super::help::{get_function_help, get_value_help};
use super::mismatch::{hidden_in_time, mismatch};
use super::scope::{Resolver, Value};
use crate::diagnostic::{Diagnostic, counted};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

/// As [`Expr::sort`] gives it. `None` after an error, so that no others follow from that.
type Found = Option<Sort>;

impl Resolver<'_> {
    /// An expression that stands where one of `sort` must.
    pub fn sorted(&mut self, expr: &mut Expr, sort: Sort) {
        let found = self.expr(expr);
        self.convert(expr, found, sort);
    }

    /// The same, in a time, a potential or a constraint.
    pub fn transparent(&mut self, expr: &mut Expr, sort: Sort) {
        let found = self.expr(expr);
        if sort == Sort::Float || found.is_none() || self.require_transparent(expr) {
            self.convert(expr, found, sort);
        }
    }

    pub fn constraint(&mut self, prop: &mut Prop) {
        self.prop(prop);
        prop.sides().into_iter().for_each(|side| _ = self.require_transparent(side));
    }

    fn require_transparent(&mut self, expr: &Expr) -> bool {
        hidden_in_time(expr).map(|error| self.fail(error)).is_none()
    }

    /// Binds `name`, which takes the sort of its value unless it is given one.
    pub fn local(&mut self, name: &mut Ident, value: &mut Expr) {
        let found = self.expr(value);
        let sort = match name.name.written_sort() {
            Some(written) => {
                self.convert(value, found, written);
                written
            }
            None if value.is_natural() => Sort::Nat,
            None => found.unwrap_or_default(),
        };
        self.bind_index(name, sort);
        self.unsorted.extend(found.is_none().then_some(name.name));
    }

    /// A whole-number literal serves as a float. Nothing else converts.
    pub fn convert(&mut self, expr: &mut Expr, found: Found, sort: Sort) {
        match found {
            Some(Sort::Int) if sort == Sort::Float && is_literal(expr) => make_float(expr),
            Some(found) if !found.is_like(sort) => {
                self.fail_on_sort(mismatch(expr, found, sort, false));
                *expr = Expr::literal(sort, 1, expr.span);
            }
            _ => {}
        }
    }

    pub fn prop(&mut self, prop: &mut Prop) {
        let is_held = prop.held().is_some();
        match &mut prop.kind {
            PropKind::Not(operand) => self.prop(operand),
            PropKind::Binary(_, left, right) => {
                [left, right].into_iter().for_each(|it| self.prop(it))
            }
            PropKind::Compare(_, value, _) if is_held => {
                if let Some(found) = self.expr(value).filter(|found| *found != Sort::Bool) {
                    self.fail_on_sort(mismatch(value, found, Sort::Bool, true));
                    *value = Expr::literal(Sort::Bool, 1, value.span);
                }
            }
            PropKind::Compare(relation, left, right) => {
                let has_bools = matches!(relation, Relation::Equal | Relation::NotEqual);
                if self.alike(&mut [left, right], has_bools) == Some(Sort::Float) {
                    let test = Compound::Primitive(
                        relation_on_floats(*relation),
                        vec![take(left), take(right)],
                    );
                    *prop = Prop::holding(Expr::of(test, prop.span));
                }
            }
        }
    }

    /// Operands that must all have one sort, which it gives.
    pub fn alike(&mut self, operands: &mut [&mut Expr], may_be_bools: bool) -> Found {
        let found: Vec<Found> = operands.iter_mut().map(|operand| self.expr(operand)).collect();
        let sort = match found.first() {
            _ if found.contains(&Some(Sort::Float)) => Sort::Float,
            Some(Some(Sort::Bool)) if may_be_bools => Sort::Bool,
            _ => Sort::Int,
        };
        (!found.contains(&None)).then_some(())?;
        operands
            .iter_mut()
            .zip(found)
            .for_each(|(operand, found)| self.convert(operand, found, sort));
        Some(sort)
    }

    pub fn expr(&mut self, expr: &mut Expr) -> Found {
        let span = expr.span;
        match &mut expr.kind {
            ExprKind::Number(_) => {}
            ExprKind::Variable(name) => expr.kind = self.variable(Ident { name: *name, span })?,
            ExprKind::Negate(operand) => {
                if self.alike(&mut [operand], false)? == Sort::Float {
                    *expr = Expr::of(
                        Compound::Primitive(Primitive::FloatNegate, vec![take(operand)]),
                        span,
                    );
                }
            }
            ExprKind::Binary(operator, left, right) => match operator_on_floats(*operator) {
                Some(on_floats) if self.alike(&mut [left, right], false)? == Sort::Float => {
                    *expr = Expr::of(
                        Compound::Primitive(on_floats, vec![take(left), take(right)]),
                        span,
                    );
                }
                Some(_) => {}
                None => self.resolve_remainder([left, right], span)?,
            },
            ExprKind::Compound(compound) => self.compound(compound, span)?,
        }
        Some(expr.sort())
    }

    fn resolve_remainder(&mut self, mut operands: [&mut Expr; 2], span: Span) -> Option<()> {
        let sorts = operands.each_mut().map(|operand| self.expr(operand));
        if sorts.contains(&Some(Sort::Float)) {
            let help = "the remainder of floats `x` and `m` is `x - m*float(floor(x/m))`";
            self.fail(
                Diagnostic::new(span, "`mod` takes integers, but has a float here").help(help),
            );
            return None;
        }
        for (operand, sort) in operands.into_iter().zip(sorts) {
            self.convert(operand, sort, Sort::Int);
        }
        Some(())
    }

    fn compound(&mut self, compound: &mut Compound, span: Span) -> Option<()> {
        match compound {
            Compound::Truth(prop) => self.prop(prop),
            Compound::Hole(_, shape) => self.sorted(shape, Sort::Int),
            Compound::Primitive(primitive, operands) => self.primitive(primitive, operands)?,
            Compound::If(test, then, otherwise) => {
                self.prop(test);
                self.alike(&mut [then, otherwise], true)?;
            }
            Compound::Let(name, value, body) => {
                _ = self.scoped(|this| {
                    this.local(name, value);
                    this.expr(body)
                })?
            }
            Compound::Application(name, arguments) => {
                *compound = self.application(*name, std::mem::take(arguments), span)?
            }
            Compound::Subscript(name, index) => {
                self.sorted(index, Sort::Int);
                *compound = Compound::Element(self.table(*name)?, take(index));
            }
            _ => {}
        }
        Some(())
    }

    fn primitive(&mut self, primitive: &mut Primitive, operands: &mut [Expr]) -> Option<()> {
        match on_floats(*primitive) {
            Some(other) => {
                let sort = self.alike(&mut operands.iter_mut().collect::<Vec<_>>(), false)?;
                *primitive = if sort == Sort::Float { other } else { *primitive };
            }
            None => operands
                .iter_mut()
                .zip(primitive.operands())
                .for_each(|(it, sort)| self.sorted(it, *sort)),
        }
        Some(())
    }

    fn variable(&mut self, name: Ident) -> Option<ExprKind> {
        if let Some(renamed) = self.index(name.name) {
            if self.unsorted.contains(&renamed) {
                self.fail_silently();
                return None;
            }
            return Some(ExprKind::Variable(renamed));
        }
        let misuse = match self.global(name)? {
            Some(Value::Constant(it)) if !it.is_table => {
                return Some(Expr::of(Compound::Constant(it), name.span).kind);
            }
            Some(Value::Constant(_)) => {
                Diagnostic::new(name.span, format!("`{name}` is a table, and not one number"))
                    .help(format!("`{name}[i]` is an element, and `length({name})` its size"))
            }
            Some(Value::Function(_)) => {
                Diagnostic::new(name.span, format!("`{name}` is a function, and not a number"))
                    .help(format!("call it: `{name}(...)`"))
            }
            None if let Some(value) = built_in_value(name) => return Some(value.kind),
            None if let Some(help) = get_value_help(name.name.as_str()) => {
                self.unknown("constant", name, std::iter::empty()).help(help)
            }
            None => {
                let constants = self
                    .globals
                    .values_that(|it| matches!(it, Value::Constant(it) if !it.is_table));
                self.unknown("index", name, self.indices_in_scope().chain(constants))
                    .saying("not in scope here")
            }
        };
        self.fail(misuse);
        None
    }

    fn table(&mut self, name: Ident) -> Option<Arc<Constant>> {
        let error = match (self.global(name)?, self.index(name.name)) {
            (Some(Value::Constant(table)), _) if table.is_table => return Some(table),
            (None, None) => {
                let tables =
                    self.globals.values_that(|it| matches!(it, Value::Constant(it) if it.is_table));
                self.unknown("table", name, tables)
            }
            _ => Diagnostic::new(name.span, format!("`{name}` is not a table")),
        };
        self.fail(error);
        None
    }

    fn application(
        &mut self,
        name: Ident,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Option<Compound> {
        let (text, given) = (name.name.as_str(), arguments.len());
        let takes = |count: usize| {
            let count = counted(count, "argument");
            Diagnostic::new(span, format!("`{name}` takes {count}, but has {given} here"))
        };
        let error = match (self.global(name)?, built_in(text)) {
            (Some(Value::Function(function)), _) if function.parameters.len() == given => {
                let pairs = arguments.iter_mut().zip(&function.parameters);
                pairs.for_each(|(argument, it)| self.sorted(argument, it.name.name.sort()));
                return Some(Compound::Call(function, arguments));
            }
            (Some(Value::Function(function)), _) => {
                takes(function.parameters.len()).label(function.name.span, "defined here")
            }
            (_, Some(mut primitive)) if primitive.operands().len() == given => {
                self.primitive(&mut primitive, &mut arguments)?;
                return Some(Compound::Primitive(primitive, arguments));
            }
            (_, Some(primitive)) => takes(primitive.operands().len()),
            _ if text == "length" => match arguments[..] {
                [Expr { kind: ExprKind::Variable(table), span }] => {
                    return self.table(Ident { name: table, span }).map(Compound::Length);
                }
                _ => Diagnostic::new(span, "`length` takes the name of a table"),
            },
            (Some(Value::Constant(constant)), _) if constant.is_table => {
                Diagnostic::new(span, format!("`{name}` is a table, and not a function"))
                    .help(format!("an element is written `{name}[i]`"))
            }
            (defined, _) if defined.is_some() || self.index(name.name).is_some() => {
                Diagnostic::new(span, format!("`{name}` is a number, and not a function"))
                    .help(format!("a product needs its `*`, as in `{name}*(a+b)`"))
            }
            _ => self.unknown_function(name, given),
        };
        self.fail(error);
        None
    }

    fn unknown_function(&self, name: Ident, arity: usize) -> Diagnostic {
        if let Some(help) = get_function_help(name.name.as_str()) {
            return self.unknown("function", name, std::iter::empty()).help(help);
        }
        let fits = |it: &Value| matches!(it, Value::Function(it) if it.parameters.len() == arity);
        let candidates =
            self.globals.values_that(fits).chain(built_in_names(arity).map(Symbol::new));
        self.unknown("function", name, candidates)
    }
}

/// What a name means where the program does not bind it.
fn built_in_value(name: Ident) -> Option<Expr> {
    let compound = match name.name.as_str() {
        "true" => Compound::Bool(true),
        "false" => Compound::Bool(false),
        "pi" => {
            let word = std::f64::consts::PI.to_bits() as i64;
            Compound::Constant(Arc::new(Constant::new(name, Sort::Float, [word].into(), false)))
        }
        text => return character(text).map(|code| Expr::number(code, name.span)),
    };
    Some(Expr::of(compound, name.span))
}

/// Whether its value is written as a whole number, however it is chosen.
fn is_literal(expr: &Expr) -> bool {
    match (&expr.kind, expr.compound()) {
        (ExprKind::Negate(operand), _) => is_literal(operand),
        (_, Some(Compound::If(_, then, otherwise))) => is_literal(then) && is_literal(otherwise),
        (_, Some(Compound::Let(_, _, body))) => is_literal(body),
        (kind, _) => matches!(kind, ExprKind::Number(_)),
    }
}

fn make_float(literal: &mut Expr) {
    let compound = match &mut literal.kind {
        ExprKind::Number(value) => Compound::Float(*value as f64),
        ExprKind::Negate(operand) => {
            make_float(operand);
            Compound::Primitive(Primitive::FloatNegate, vec![take(operand)])
        }
        ExprKind::Compound(compound) => {
            return match &mut **compound {
                Compound::If(_, then, otherwise) => {
                    [then, otherwise].into_iter().for_each(make_float)
                }
                Compound::Let(_, _, body) => make_float(body),
                _ => {}
            };
        }
        _ => return,
    };
    *literal = Expr::of(compound, literal.span);
}

fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::number(0, expr.span))
}
