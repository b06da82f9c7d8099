//! Lowers the expressions of a process, with the instructions that their calls need.
//!
//! A function that cannot be expanded runs as a process that sends its result and closes. So it has a frame
//! on the heap, recurses as deep as memory allows, and gives up its time slice like any other.

use std::sync::Arc;

use tstc_ir::{self as ir, Binder, Chan, Exit, FUNCTION_MARK, Instr, Message, Wake};

use super::builder::{Lowering, stuck};
use super::indices::{Indices, read};
use crate::symbol::Symbol;
use crate::syntax::*;

/// Whether `expr` calls a function that runs as a process.
fn contains_call(expr: &Expr) -> bool {
    expr.find(&mut |part| part.own_traits().has_calls).is_some()
}

impl Lowering<'_, '_> {
    pub fn expr(&mut self, expr: &Expr) -> ir::Expr {
        self.exprs(std::slice::from_ref(expr)).remove(0)
    }

    /// They are computed from the left.
    pub fn exprs(&mut self, exprs: &[Expr]) -> Vec<ir::Expr> {
        if !exprs.iter().any(contains_call) {
            return exprs.iter().map(|expr| self.indices(|it| it.expr(expr))).collect();
        }
        let mut exprs = exprs.to_vec();
        self.hoist_calls(exprs.iter_mut().collect());
        self.exprs(&exprs)
    }

    pub fn condition(&mut self, prop: &Prop) -> ir::Condition {
        let mut test = Expr::of(Compound::Truth(prop.clone()), prop.span);
        self.hoist_calls(vec![&mut test]);
        self.indices(|it| it.condition(&Prop::holding(test)))
    }

    /// `let name = value`
    pub fn name(&mut self, name: Symbol, value: &Expr) {
        let value = self.expr(value);
        let number = self.bind_number(name);
        self.body.instrs.push(Instr::Let { number, value });
    }

    /// Writes the code of the functions that have been called, and of those that they call.
    pub fn finish_functions(&mut self) {
        while let Some(function) = self.unlowered.pop() {
            let name = function.name.name;
            let body = self.program.function_body(name).expect("the program has its functions");
            let parameters = function.parameters.iter().map(|parameter| parameter.name.name);
            let position = self.functions[&name].0 - self.program.processes.len();
            self.lifted[position] =
                self.computing(format!("{name}.{FUNCTION_MARK}"), parameters, body);
        }
    }

    fn indices<T>(&mut self, lower: impl FnOnce(&mut Indices<'_, '_>) -> T) -> T {
        let variable = |name| ir::Num(self.body.numbers.variables[&name]);
        lower(&mut Indices::new(self.sites, &variable))
    }

    /// Replaces the calls in operands that are computed in this order by variables. What comes before
    /// a call is computed before it too, since it may overflow.
    fn hoist_calls(&mut self, mut operands: Vec<&mut Expr>) {
        let Some(last) = operands.iter().rposition(|it| contains_call(it)) else { return };
        operands[..last].iter_mut().for_each(|earlier| self.hoist(earlier));
        let expr = &mut *operands[last];
        let call = match expr.compound() {
            Some(Compound::Call(function, arguments)) if function.traits.has_calls => {
                self.function_call(function, arguments)
            }
            Some(Compound::Truth(Prop { kind: PropKind::Compare(..), .. }))
            | Some(
                Compound::Call(..)
                | Compound::Primitive(..)
                | Compound::Element(..)
                | Compound::Int(_),
            )
            | None => return self.hoist_calls(expr.operands_mut()),
            // Blocks never join, so what branches is a function of its own.
            _ => self.lift_expression(expr),
        };
        let (sort, site) = (expr.sort(), self.sites.of(expr.span));
        let channel = self.bind_channel(Symbol::new(""));
        let number = self.temporary(expr);
        self.body.instrs.extend([
            Instr::Spawn { channel, call, wake: Wake::Ready },
            Instr::Receive { channel, binder: Binder::number(sort, number), site },
            Instr::Wait { channel, site },
        ]);
    }

    /// Computes `expr` now, and leaves a variable in its place.
    pub fn hoist(&mut self, expr: &mut Expr) {
        if !expr.operands().is_empty() || expr.own_traits().size > 1 || contains_call(expr) {
            let value = self.expr(expr);
            let number = self.temporary(expr);
            self.body.instrs.push(Instr::Let { number, value });
        }
    }

    /// Puts a new variable in the place of `expr`.
    pub fn temporary(&mut self, expr: &mut Expr) -> ir::Num {
        let name = Symbol::new(&format!("#{}", self.body.numbers.count)).with_sort(expr.sort());
        expr.kind = ExprKind::Variable(name);
        self.bind_number(name)
    }

    fn function_call(&mut self, function: &Arc<Function>, arguments: &[Expr]) -> ir::Call {
        let name = function.name.name;
        let callee = self.functions.get(&name).copied().unwrap_or_else(|| {
            self.unlowered.push(function.clone());
            self.add(stuck(String::new(), 0, 0))
        });
        self.functions.insert(name, callee);
        ir::Call { callee, numbers: self.exprs(arguments), channels: Vec::new() }
    }

    fn lift_expression(&mut self, expr: &Expr) -> ir::Call {
        let captured = self.captured(|visit| expr.for_each_variable(visit));
        let name = format!("{}.{FUNCTION_MARK}", self.source_name());
        let mut process = self.computing(name, captured.iter().map(|(_, name)| *name), expr);
        process.name += &format!(".{}", self.lifted.len() + 1);
        let callee = self.add(process);
        let numbers = captured.iter().map(|&(number, name)| read(number, name.sort())).collect();
        ir::Call { callee, numbers, channels: Vec::new() }
    }

    /// A process that sends the value of `body`, and closes.
    fn computing(
        &mut self,
        name: String,
        parameters: impl Iterator<Item = Symbol>,
        body: &Expr,
    ) -> ir::Process {
        self.process(name, [Symbol::new("")], parameters, |this| this.result(body))
    }

    /// Ends a function's block. A call that is the result is a tail call.
    fn result(&mut self, expr: &Expr) -> Exit {
        let truth = |prop: &Prop| Expr::of(Compound::Truth(prop.clone()), prop.span);
        let [no, yes] = [0, 1].map(|word| Expr::literal(Sort::Bool, word, expr.span));
        match expr.compound().filter(|_| contains_call(expr)) {
            Some(Compound::Call(function, arguments)) if function.traits.has_calls => {
                Exit::Call(self.function_call(function, arguments))
            }
            Some(Compound::Let(name, value, body)) => {
                self.name(name.name, value);
                self.result(body)
            }
            Some(Compound::If(test, then, otherwise)) => self.choose(test, [then, otherwise]),
            Some(Compound::Truth(prop)) => match &prop.kind {
                PropKind::Compare(..) if let Some(value) = prop.held() => self.result(value),
                PropKind::Compare(..) => self.send_result(expr),
                PropKind::Not(operand) => self.choose(operand, [&no, &yes]),
                PropKind::Binary(Connective::And, left, right) => {
                    self.choose(left, [&truth(right), &no])
                }
                PropKind::Binary(Connective::Or, left, right) => {
                    self.choose(left, [&yes, &truth(right)])
                }
                PropKind::Binary(Connective::Implies, left, right) => {
                    self.choose(left, [&truth(right), &yes])
                }
            },
            _ => self.send_result(expr),
        }
    }

    fn choose(&mut self, test: &Prop, results: [&Expr; 2]) -> Exit {
        let condition = self.condition(test);
        let [then, otherwise] = results.map(|result| self.block(|this| this.result(result)));
        Exit::If { condition, then, otherwise }
    }

    fn send_result(&mut self, expr: &Expr) -> Exit {
        let (messages, site) =
            (vec![Message::number(expr.sort(), self.expr(expr))], self.sites.of(expr.span));
        self.body.instrs.push(Instr::Send {
            channel: Chan::PROVIDED,
            messages,
            wake: Wake::Ready,
            site,
        });
        Exit::Close { site }
    }
}
