//! Computes an expression whose names are resolved, as generated code would.

use super::expr::*;
use crate::source::Span;
use crate::symbol::Symbol;

/// Why an expression has no value.
pub(crate) enum Stop {
    Overflow,
    /// An operand is out of its range, which the words describe.
    OutOfRange(String),
    /// A variable has no value, or a function no body.
    Unknown,
    /// A call of this function of C.
    Extern(Symbol),
    TooManySteps,
    TooDeep,
}

/// Has the functions that have no expansion.
pub(crate) trait Bodies {
    fn body(&self, function: Symbol) -> Option<&Expr>;
}

type Evaluated<T = i64> = Result<T, Box<(Stop, Span)>>;

pub(crate) struct Evaluator<'a> {
    value_of: &'a dyn Fn(Symbol) -> Option<i64>,
    bodies: Option<&'a dyn Bodies>,
    /// The parameters and `let`s of all open calls. Resolved names need no marks between those.
    pub locals: Vec<(Symbol, i64)>,
    pub steps_left: u64,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    /// How many operations may wait for their operands. A tail call leaves none waiting.
    pub const MAX_WAITING: usize = 100_000;

    pub fn new(
        value_of: &'a dyn Fn(Symbol) -> Option<i64>,
        bodies: Option<&'a dyn Bodies>,
        steps_left: u64,
    ) -> Evaluator<'a> {
        Evaluator { value_of, bodies, locals: Vec::new(), steps_left, depth: 0 }
    }

    /// The value of an expression that stands where one of `sort` must.
    pub fn sorted(&mut self, expr: &'a Expr, sort: Sort) -> Evaluated {
        let word = self.value(expr)?;
        natural_if(sort == Sort::Nat, word, expr)
    }

    fn value(&mut self, expr: &'a Expr) -> Evaluated {
        if self.depth == Evaluator::MAX_WAITING {
            return Err(Box::new((Stop::TooDeep, expr.span)));
        }
        let outer = self.locals.len();
        self.depth += 1;
        let value = if self.depth.is_multiple_of(32) {
            stacker::maybe_grow(1 << 20, 16 << 20, || self.in_tail_position(expr, outer))
        } else {
            self.in_tail_position(expr, outer)
        };
        self.depth -= 1;
        self.locals.truncate(outer);
        value
    }

    /// The locals from `outer` on are this evaluation's own, so a call may replace them.
    fn in_tail_position(&mut self, mut expr: &'a Expr, outer: usize) -> Evaluated {
        let mut must_be_natural = false;
        loop {
            let span = expr.span;
            self.steps_left = self
                .steps_left
                .checked_sub(1)
                .ok_or_else(|| Box::new((Stop::TooManySteps, span)))?;
            expr = match expr.compound() {
                Some(Compound::If(test, then, otherwise)) => {
                    if self.truth(test)? {
                        then
                    } else {
                        otherwise
                    }
                }
                Some(Compound::Let(name, value, body)) => {
                    let word = self.sorted(value, name.name.sort())?;
                    self.locals.push((name.name, word));
                    body
                }
                Some(Compound::Int(operand)) => operand,
                Some(Compound::Call(function, arguments)) => {
                    must_be_natural |= function.result == Sort::Nat;
                    self.enter(function, arguments, outer, span)?
                }
                _ => return natural_if(must_be_natural, self.operation(expr)?, expr),
            };
        }
    }

    /// Binds the parameters of a function, and gives its body.
    fn enter(
        &mut self,
        function: &'a Function,
        arguments: &'a [Expr],
        outer: usize,
        span: Span,
    ) -> Evaluated<&'a Expr> {
        let mut bound = Vec::with_capacity(arguments.len());
        for (parameter, argument) in function.parameters.iter().zip(arguments) {
            let name = parameter.name.name;
            bound.push((name, self.sorted(argument, name.sort())?));
        }
        self.locals.splice(outer.., bound);
        for constraint in function.parameters.iter().flat_map(|it| &it.constraint) {
            if !self.truth(constraint)? {
                let problem = format!("`{}` requires `{constraint}`", function.name);
                return Err(Box::new((Stop::OutOfRange(problem), span)));
            }
        }
        let body = function.expansion.as_ref().or_else(|| self.bodies?.body(function.name.name));
        let stop =
            if function.is_extern { Stop::Extern(function.name.name) } else { Stop::Unknown };
        body.ok_or_else(|| Box::new((stop, span)))
    }

    fn operation(&mut self, expr: &'a Expr) -> Evaluated {
        let stop = |stop| Box::new((stop, expr.span));
        let fitting = match (&expr.kind, expr.compound()) {
            (ExprKind::Number(value), _) => Some(*value),
            (&ExprKind::Variable(name), _) => {
                let local = self.locals.iter().rfind(|(bound, _)| *bound == name);
                let value = local.map(|(_, word)| *word).or_else(|| (self.value_of)(name));
                return value.ok_or_else(|| stop(Stop::Unknown));
            }
            (ExprKind::Negate(operand), _) => self.value(operand)?.checked_neg(),
            (ExprKind::Binary(operator, left, right), _) => {
                let (a, b) = (self.value(left)?, self.value(right)?);
                match operator {
                    Operator::Add => a.checked_add(b),
                    Operator::Subtract => a.checked_sub(b),
                    Operator::Multiply => a.checked_mul(b),
                    _ if b <= 0 => {
                        let problem = format!("the divisor `{right}` is {b}, and not above zero");
                        return Err(stop(Stop::OutOfRange(problem)));
                    }
                    Operator::Divide => Some(a.div_euclid(b)),
                    Operator::Modulo => Some(a.rem_euclid(b)),
                }
            }
            (_, Some(Compound::Float(value))) => Some(value.to_bits() as i64),
            (_, Some(Compound::Bool(truth))) => Some(i64::from(*truth)),
            (_, Some(Compound::Truth(prop))) => Some(i64::from(self.truth(prop)?)),
            (_, Some(Compound::Primitive(primitive, operands))) => {
                let mut words = [0; 2];
                for ((word, operand), sort) in
                    words.iter_mut().zip(operands).zip(primitive.operands())
                {
                    *word = self.sorted(operand, *sort)?;
                }
                primitive.apply(&words)
            }
            (_, Some(Compound::Constant(constant))) => constant.words.first().copied(),
            (_, Some(Compound::Length(table))) => Some(table.words.len() as i64),
            (_, Some(Compound::Element(table, index))) => {
                let (index, length) = (self.value(index)?, table.words.len());
                return table.words.get(index as usize).copied().ok_or_else(|| {
                    let problem =
                        format!("the index is {index}, and `{}` has length {length}", table.name);
                    stop(Stop::OutOfRange(problem))
                });
            }
            _ => return Err(stop(Stop::Unknown)),
        };
        fitting.ok_or_else(|| stop(Stop::Overflow))
    }

    fn truth(&mut self, prop: &'a Prop) -> Evaluated<bool> {
        Ok(match &prop.kind {
            PropKind::Compare(relation, left, right) => {
                relation.holds(self.value(left)?.cmp(&self.value(right)?))
            }
            PropKind::Not(operand) => !self.inner_truth(operand)?,
            PropKind::Binary(connective, left, right) => {
                match (connective, self.inner_truth(left)?) {
                    (Connective::And, false) => false,
                    (Connective::Or, true) | (Connective::Implies, false) => true,
                    _ => self.inner_truth(right)?,
                }
            }
        })
    }

    fn inner_truth(&mut self, prop: &'a Prop) -> Evaluated<bool> {
        self.steps_left = self.steps_left.saturating_sub(1);
        let outer = self.depth;
        self.depth = Evaluator::MAX_WAITING.min(outer + 1);
        let truth = stacker::maybe_grow(1 << 20, 16 << 20, || self.truth(prop));
        self.depth = outer;
        truth
    }
}

fn natural_if(must_be_natural: bool, word: i64, expr: &Expr) -> Evaluated {
    if must_be_natural && word < 0 {
        let problem = format!("`{expr}` is {word}, where a `nat` is needed");
        return Err(Box::new((Stop::OutOfRange(problem), expr.span)));
    }
    Ok(word)
}

impl Expr {
    /// The value, or `None` on overflow, on an unknown variable, on an operand that is out of its
    /// range, or on a call of a recursive function. A float is its bits, and a `bool` 0 or 1.
    pub fn evaluate(&self, value_of: &impl Fn(Symbol) -> Option<i64>) -> Option<i64> {
        Evaluator::new(value_of, None, u64::MAX).value(self).ok()
    }
}

impl Prop {
    /// The truth value, or `None` where [`Expr::evaluate`] has none.
    pub fn evaluate(&self, value_of: &impl Fn(Symbol) -> Option<i64>) -> Option<bool> {
        Evaluator::new(value_of, None, u64::MAX).truth(self).ok()
    }
}
