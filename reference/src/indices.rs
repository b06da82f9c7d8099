//! The variables of a process or a type, with their values.

use num_traits::ToPrimitive;
use tstc_frontend::Symbol;
use tstc_frontend::syntax::{Expr, Instance, Parameters, Prop, Sort};

use super::evaluate::{Formula, Globals, Precision};
use super::operations::{Computed, Operand};
use super::value::Value;
use super::{Checked, Violation, require};

#[derive(Clone)]
pub(super) struct Indices<'p> {
    pub globals: &'p Globals<'p>,
    /// Innermost last.
    bound: Vec<(Symbol, Value)>,
}

impl<'p> Indices<'p> {
    /// Binds `parameters`, and verifies their sorts and constraints.
    pub fn of(globals: &'p Globals, parameters: &Parameters, values: &[Value]) -> Checked<Self> {
        let expected = parameters.indices.len();
        require(values.len() == expected, || format!("expected {expected} indices"))?;
        let mut indices = Indices { globals, bound: Vec::new() };
        for (parameter, &value) in parameters.indices.iter().zip(values) {
            indices.bind(parameter.name.name, value)?;
        }
        for constraint in parameters.indices.iter().filter_map(|index| index.constraint.as_ref()) {
            indices.require(constraint)?;
        }
        Ok(indices)
    }

    pub fn bind(&mut self, name: Symbol, value: Value) -> Checked<()> {
        let sort = name.sort();
        require(value.has_sort(sort), || format!("`{name}` is {value}, which is no `{sort}`"))?;
        self.bound.push((name, value));
        Ok(())
    }

    /// Binds the number of a message of `sort`.
    pub fn receive(&mut self, name: Symbol, sort: Sort, value: Value) -> Checked<()> {
        let expected = name.sort();
        require(sort == expected, || format!("`{sort}` is sent, and `{expected}` received"))?;
        self.bind(name, value)
    }

    /// What a program computes where a value of `sort` must stand.
    pub fn value(&self, expr: &Expr, sort: Sort) -> Computed<Value> {
        self.globals.value(expr, sort, &self.bound)
    }

    pub fn arguments(&self, instance: &Instance) -> Computed<Vec<Value>> {
        let argument =
            |expr| self.globals.evaluate(Formula::Expr(expr), &self.bound, Precision::Words);
        instance.indices.iter().map(|expr| argument(expr)?.stored()).collect()
    }

    /// The condition of an `if`.
    pub fn test(&self, prop: &Prop) -> Computed<bool> {
        let truth = self.globals.evaluate(Formula::Prop(prop), &self.bound, Precision::Words)?;
        Ok(matches!(truth, Operand::Bool(true)))
    }

    pub fn ticks(&self, expr: &Expr) -> Checked<i64> {
        self.amount(expr)?.try_into().map_err(|_| Violation("a clock overflows".to_owned()))
    }

    /// An amount of time, work or potential.
    pub fn amount(&self, expr: &Expr) -> Checked<u128> {
        let value = self.globals.evaluate(Formula::Expr(expr), &self.bound, Precision::Exact);
        match value.map_err(|stop| stop.in_value_of(expr))? {
            Operand::Whole(whole) if let Some(amount) = whole.to_u128() => Ok(amount),
            _ => Err(Violation(format!("`{expr}` is no natural number of 128 bits"))),
        }
    }

    pub fn require(&self, prop: &Prop) -> Checked<()> {
        let truth = self.globals.evaluate(Formula::Prop(prop), &self.bound, Precision::Exact);
        let truth = truth.map_err(|stop| stop.in_value_of(prop))?;
        require(matches!(truth, Operand::Bool(true)), || format!("`{prop}` is false"))
    }
}
