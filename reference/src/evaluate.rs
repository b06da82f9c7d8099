//! Computes expressions, and verifies on the way what the checker has proved of them.
//!
//! What remains to be done is a list on the heap, so a function may recurse to any depth.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use num_traits::ToPrimitive;
use tstc_frontend::syntax::{
    Compound, Connective, Contents, Definition, DefinitionKind, Expr, ExprKind, Function, Operator,
    Primitive, Prop, PropKind, Sort,
};
use tstc_frontend::{Program, Symbol};

use super::operations::{self, Computed, Operand, Stop, violated};
use super::value::Value;
use super::{Checked, Violation};

/// Past this many steps an expression counts as endless.
const STEPS: u64 = 10_000_000;
/// With so many open calls, a recursion counts as deep.
const DEEP: usize = 10_000;

/// The functions of a program, and its constants and tables as the reference computes them.
pub(super) struct Globals<'p> {
    pub program: &'p Program,
    /// A constant is a table of one element.
    tables: HashMap<Symbol, Vec<Value>>,
    /// What processes have used. The constants do not count.
    pub rules: RefCell<BTreeSet<&'static str>>,
    pub primitives: RefCell<BTreeSet<Primitive>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    /// For what a program computes: each part has to fit a word.
    Words,
    /// For proofs, times and potential.
    Exact,
}

/// An expression or a condition.
#[derive(Clone, Copy)]
pub(super) enum Formula<'a> {
    Expr(&'a Expr),
    Prop(&'a Prop),
}

enum Task<'a> {
    /// Leaves one more operand.
    Start(Formula<'a>),
    /// Goes on with the operands that the start has asked for.
    Resume(Formula<'a>),
    /// Leaves a `let`.
    Unbind,
    /// Leaves a function, for a caller whose variables start at this place.
    Return(&'a Function, usize),
}

struct Machine<'a> {
    globals: &'a Globals<'a>,
    precision: Precision,
    tasks: Vec<Task<'a>>,
    operands: Vec<Operand>,
    /// The variables of the process, which no function sees.
    outer: &'a [(Symbol, Value)],
    /// Those of every open call and `let`. The current function's start at `frame`.
    locals: Vec<(Symbol, Operand)>,
    frame: usize,
    open_calls: usize,
}

impl<'p> Globals<'p> {
    pub fn of(program: &'p Program) -> Checked<Globals<'p>> {
        let pi = (Symbol::new("pi"), vec![Value::Float(std::f64::consts::PI)]);
        let (rules, primitives) = Default::default();
        let mut globals = Globals { program, tables: HashMap::from([pi]), rules, primitives };
        for definition in program.definitions() {
            if definition.parameters().is_none() {
                let elements = globals.elements(definition);
                let elements = elements.map_err(|stop| stop.in_value_of(&definition.name))?;
                globals.tables.insert(definition.name.name, elements);
            }
        }
        (globals.rules, globals.primitives) = Default::default();
        Ok(globals)
    }

    pub fn evaluate(
        &self,
        formula: Formula<'_>,
        variables: &[(Symbol, Value)],
        precision: Precision,
    ) -> Computed {
        Machine::new(self, variables, precision).run(formula)
    }

    /// The word that a program computes where one of `sort` must stand.
    pub fn value(&self, expr: &Expr, sort: Sort, variables: &[(Symbol, Value)]) -> Computed<Value> {
        let value = self.evaluate(Formula::Expr(expr), variables, Precision::Words)?;
        require_sort(&value, sort, expr)?;
        value.stored()
    }

    fn elements(&self, definition: &Definition) -> Computed<Vec<Value>> {
        let sort = definition.sort.unwrap_or_default();
        let size = |expr| self.value(expr, Sort::Nat, &[]).map(Value::word);
        let (length, contents) = match &definition.kind {
            DefinitionKind::Constant(value) => return Ok(vec![self.value(value, sort, &[])?]),
            DefinitionKind::Table(length, contents) => (length, contents),
            _ => return violated(format!("no rule for `{definition}`")),
        };
        let elements: Vec<_> = match contents {
            Contents::Listed(all) => {
                all.iter().map(|it| self.value(it, sort, &[])).collect::<Computed<_>>()?
            }
            Contents::Generated { element, index, count } => (0..size(count)?)
                .map(|at| self.value(element, sort, &[(index.name, Value::Whole(at))]))
                .collect::<Computed<_>>()?,
            Contents::Text(bytes) => bytes.iter().map(|&it| Value::Whole(it.into())).collect(),
        };
        match length {
            Some(length) if size(length)? != elements.len() as i64 => {
                violated(format!("`{}` has {} elements", definition.name, elements.len()))
            }
            _ => Ok(elements),
        }
    }

    fn table(&self, name: Symbol) -> Computed<&[Value]> {
        self.tables
            .get(&name)
            .map_or_else(|| violated(format!("`{name}` is unknown")), |it| Ok(&it[..]))
    }
}

impl Stop {
    /// Where an overflow does not just stop a process.
    pub fn in_value_of(self, subject: &dyn std::fmt::Display) -> Violation {
        match self {
            Stop::Overflow => Violation(format!("`{subject}` is too large to compute")),
            Stop::Violated(violation) => violation,
        }
    }
}

impl<'a> Machine<'a> {
    fn new(globals: &'a Globals, outer: &'a [(Symbol, Value)], precision: Precision) -> Self {
        let (tasks, operands, locals, frame, open_calls) = Default::default();
        Machine { globals, precision, tasks, operands, outer, locals, frame, open_calls }
    }

    fn run(mut self, formula: Formula<'a>) -> Computed {
        self.tasks.push(Task::Start(formula));
        for _ in 0..STEPS {
            match self.tasks.pop() {
                None => return Ok(self.take(1).remove(0)),
                Some(Task::Start(formula)) => self.start(formula),
                Some(Task::Resume(Formula::Expr(expr))) => self.resume(expr)?,
                Some(Task::Resume(Formula::Prop(prop))) => self.decide(prop)?,
                Some(Task::Unbind) => drop(self.locals.pop()),
                Some(Task::Return(function, frame)) => {
                    let result = &self.operands[self.operands.len() - 1];
                    require_sort(result, function.result, &function.name)?;
                    self.locals.truncate(self.frame);
                    (self.frame, self.open_calls) = (frame, self.open_calls - 1);
                }
            }
        }
        violated(format!("still computing after {STEPS} steps"))
    }

    /// Asks for the operands that are always needed, from the left.
    fn start(&mut self, formula: Formula<'a>) {
        use Formula::{Expr, Prop};
        self.tasks.push(Task::Resume(formula));
        let mut ask = |all: &[Formula<'a>]| {
            self.tasks.extend(all.iter().rev().copied().map(Task::Start));
        };
        match formula {
            Prop(prop) => match &prop.kind {
                PropKind::Compare(_, left, right) => ask(&[Expr(left), Expr(right)]),
                PropKind::Not(first) | PropKind::Binary(_, first, _) => ask(&[Prop(first)]),
            },
            Expr(expr) => match &expr.kind {
                ExprKind::Number(_) | ExprKind::Variable(_) => {}
                ExprKind::Negate(operand) => ask(&[Expr(operand)]),
                ExprKind::Binary(_, left, right) => ask(&[Expr(left), Expr(right)]),
                ExprKind::Compound(compound) => match &**compound {
                    Compound::Truth(test) | Compound::If(test, ..) => ask(&[Prop(test)]),
                    Compound::Let(_, it, _) | Compound::Element(_, it) | Compound::Int(it) => {
                        ask(&[Expr(it)])
                    }
                    Compound::Primitive(_, all) | Compound::Call(_, all) => {
                        ask(&Vec::from_iter(all.iter().map(Expr)))
                    }
                    _ => {}
                },
            },
        }
    }

    fn resume(&mut self, expr: &'a Expr) -> Computed<()> {
        let result = match &expr.kind {
            ExprKind::Number(number) => Value::Whole(*number).into(),
            ExprKind::Variable(name) => self.variable(*name)?,
            ExprKind::Negate(_) => {
                let operands = [Value::Whole(0).into(), self.take(1).remove(0)];
                operations::arithmetic(Operator::Subtract, &operands)?
            }
            ExprKind::Binary(operator, ..) => operations::arithmetic(*operator, &self.take(2))?,
            ExprKind::Compound(compound) => match self.compound(compound, expr)? {
                Some(result) => result,
                None => return Ok(()),
            },
        };
        if self.precision == Precision::Words {
            result.stored()?;
        }
        self.operands.push(result);
        Ok(())
    }

    /// The result, unless it is that of another expression.
    fn compound(&mut self, compound: &'a Compound, whole: &Expr) -> Computed<Option<Operand>> {
        let rest = match compound {
            Compound::Truth(_) | Compound::Int(_) => return Ok(None),
            Compound::If(_, then, otherwise) => {
                self.note("`if` in an expression");
                if self.take_truth()? { then } else { otherwise }
            }
            Compound::Let(name, _, body) => {
                self.note("`let` in an expression");
                let value = self.take(1).remove(0);
                require_sort(&value, name.name.sort(), name)?;
                self.locals.push((name.name, value));
                self.tasks.push(Task::Unbind);
                body
            }
            Compound::Call(function, arguments) => {
                self.enter(function, arguments.len())?;
                match self.globals.program.function_body(function.name.name) {
                    Some(body) => body,
                    None => return self.call_extern(function).map(Some),
                }
            }
            _ => return self.operation(compound, whole).map(Some),
        };
        self.tasks.push(Task::Start(Formula::Expr(rest)));
        Ok(None)
    }

    fn operation(&mut self, compound: &Compound, whole: &Expr) -> Computed {
        Ok(match compound {
            Compound::Float(float) => Operand::Float(*float),
            Compound::Bool(truth) => Operand::Bool(*truth),
            Compound::Primitive(primitive, operands) => {
                self.globals.primitives.borrow_mut().insert(*primitive);
                operations::primitive(*primitive, &self.take(operands.len()))?
            }
            Compound::Constant(constant) => {
                self.note("constant");
                self.globals.table(constant.name.name)?[0].into()
            }
            Compound::Length(table) => {
                self.note("length of a table");
                Operand::Whole(self.globals.table(table.name.name)?.len().into())
            }
            Compound::Element(table, _) => {
                self.note("element of a table");
                let (elements, index) = (self.globals.table(table.name.name)?, self.take(1));
                let position =
                    if let [Operand::Whole(it)] = &index[..] { it.to_usize() } else { None };
                let Some(&element) = position.and_then(|it| elements.get(it)) else {
                    return violated(format!("the index of `{whole}` is {:?}", index[0]));
                };
                element.into()
            }
            _ => return violated(format!("no rule for `{whole}`")),
        })
    }

    /// The result of a function of C that has been entered.
    fn call_extern(&mut self, function: &Function) -> Computed {
        self.note("extern call");
        let arguments = Vec::from_iter(self.locals[self.frame..].iter().map(|it| it.1.clone()));
        operations::c_function(function.name.name.as_str(), &arguments)
    }

    /// Binds the parameters, and verifies their sorts and constraints.
    fn enter(&mut self, function: &'a Function, arity: usize) -> Computed<()> {
        if arity != function.parameters.len() {
            return violated(format!("there is no `{}` of {arity} arguments", function.name));
        }
        let is_own = |task: &Task| matches!(task, Task::Return(it, _) if it.name == function.name);
        if !self.globals.rules.borrow().contains("recursive call") && self.tasks.iter().any(is_own)
        {
            self.note("recursive call");
        }
        self.tasks.push(Task::Return(function, self.frame));
        (self.frame, self.open_calls) = (self.locals.len(), self.open_calls + 1);
        self.note(if self.open_calls == DEEP { "deep recursion" } else { "call" });
        for (parameter, argument) in function.parameters.iter().zip(self.take(arity)) {
            require_sort(&argument, parameter.name.name.sort(), &parameter.name)?;
            self.locals.push((parameter.name.name, argument));
        }
        for constraint in function.parameters.iter().flat_map(|it| &it.constraint) {
            self.note("call with a constraint");
            let mut proof = Machine::new(self.globals, &[], Precision::Exact);
            proof.locals = self.locals[self.frame..].to_vec();
            let truth = proof.run(Formula::Prop(constraint));
            let truth = truth.map_err(|stop| Stop::Violated(stop.in_value_of(constraint)))?;
            if !matches!(truth, Operand::Bool(true)) {
                return violated(format!("`{}` is called against `{constraint}`", function.name));
            }
        }
        Ok(())
    }

    fn decide(&mut self, prop: &'a Prop) -> Computed<()> {
        let truth = match &prop.kind {
            PropKind::Compare(relation, ..) => operations::compare(*relation, &self.take(2))?,
            PropKind::Not(_) => Operand::Bool(!self.take_truth()?),
            PropKind::Binary(connective, _, right) => match (connective, self.take_truth()?) {
                (Connective::And, false) => Operand::Bool(false),
                (Connective::Or, true) | (Connective::Implies, false) => Operand::Bool(true),
                _ => {
                    self.tasks.push(Task::Start(Formula::Prop(right)));
                    return Ok(());
                }
            },
        };
        self.operands.push(truth);
        Ok(())
    }

    fn variable(&self, name: Symbol) -> Computed {
        let local = self.locals[self.frame..].iter().rfind(|(bound, _)| *bound == name);
        let outer = || self.outer.iter().rfind(|(bound, _)| *bound == name && self.open_calls == 0);
        let value = local.map(|(_, it)| it.clone()).or_else(|| outer().map(|it| it.1.into()));
        value.map_or_else(|| violated(format!("`{name}` has no value")), Ok)
    }

    fn take(&mut self, count: usize) -> Vec<Operand> {
        self.operands.split_off(self.operands.len() - count)
    }

    fn take_truth(&mut self) -> Computed<bool> {
        match self.operands.pop() {
            Some(Operand::Bool(truth)) => Ok(truth),
            other => violated(format!("{other:?} stands for a condition")),
        }
    }

    fn note(&self, rule: &'static str) {
        self.globals.rules.borrow_mut().insert(rule);
    }
}

fn require_sort(value: &Operand, sort: Sort, subject: &dyn std::fmt::Display) -> Computed<()> {
    match value.has_sort(sort) {
        true => Ok(()),
        false => violated(format!("`{subject}` is {value:?}, which is no `{sort}`")),
    }
}
