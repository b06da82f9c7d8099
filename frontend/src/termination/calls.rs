//! The calls of each process and function, with what is known when each is made.

use rpds::{HashTrieMap, List};

use super::one_way::OneWay;
use crate::arith::{Condition, Facts, Poly};
use crate::program::{ProcessItem, Program};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{self, *};

/// A process or a function.
pub(super) struct Routine {
    pub name: Ident,
    pub is_defined: bool,
    pub parameters: Vec<Symbol>,
    /// The used channels, and then the provided one. A function has none.
    pub channels: Vec<Channel>,
    pub calls: Vec<Call>,
    /// The functions that a process calls.
    pub functions: Vec<usize>,
}

pub(super) struct Channel {
    pub name: Symbol,
    /// Whether the messages that come on it must run out within a tick.
    pub is_finite: bool,
}

#[derive(Clone)]
pub(super) struct Call {
    /// Positions among the routines.
    pub caller: usize,
    pub callee: usize,
    pub span: Span,
    pub known: Known,
    pub arguments: Vec<Poly>,
    /// For each channel of the callee, the caller's own that it is, if any.
    pub channels: Vec<Option<Thread>>,
}

/// What has become of a channel that the caller was started with.
#[derive(Clone, Copy)]
pub(super) struct Thread {
    pub position: usize,
    /// Whether a label, a number or a channel has come on it.
    pub has_received: bool,
}

#[derive(Clone, Default)]
pub(super) struct Known {
    pub facts: Facts,
    /// The same, the latest first.
    pub conditions: List<Condition>,
    /// The ticks that have passed for certain.
    elapsed: Poly,
    /// Short `let`s are written out, so that conditions and arguments speak of the parameters.
    values: HashTrieMap<Symbol, Poly>,
}

const LONGEST_WRITTEN_OUT: usize = 32;

impl Known {
    fn value(&self, expr: &Expr) -> Poly {
        Poly::of(expr).substitute(&|name| self.values.get(&name).cloned())
    }

    fn condition(&self, prop: &Prop) -> Condition {
        Condition::of(prop).substitute(&|name| self.values.get(&name).cloned())
    }

    fn with(&self, condition: Condition) -> Known {
        let facts = self.facts.with(condition.clone());
        Known { facts, conditions: self.conditions.push_front(condition), ..self.clone() }
    }

    fn with_let(&self, name: Symbol, expr: &Expr) -> Known {
        let value = self.value(expr);
        if name.sort() == Sort::Float {
            self.clone()
        } else if value.size() <= LONGEST_WRITTEN_OUT && !value.has_overflowed() {
            Known { values: self.values.insert(name, value), ..self.clone() }
        } else {
            self.with(Condition::equal(&Poly::variable(name), &value))
        }
    }
}

impl Call {
    /// The same call, made in the tick in which its caller started. `None` if that cannot happen.
    pub fn in_no_time(&self) -> Option<Call> {
        let known = self.known.with(Condition::equal(&self.known.elapsed, &Poly::ZERO));
        (!known.facts.is_contradictory()).then(|| Call { known, ..self.clone() })
    }

    /// The value that it gives a parameter of its `callee`.
    pub fn argument(&self, callee: &Routine, parameter: Symbol) -> Option<Poly> {
        let position = callee.parameters.iter().position(|it| *it == parameter)?;
        Some(self.arguments[position].clone())
    }

    /// Whether its `callee` may go on to make the call `next`.
    pub fn may_lead_to(&self, next: &Call, callee: &Routine) -> bool {
        let needed = next.known.conditions.iter().filter(|it| callee.has_all(it.variables()));
        let needed = needed.map(|it| it.substitute(&|name| self.argument(callee, name)));
        !needed.fold(self.known.facts.clone(), |facts, it| facts.with(it)).is_contradictory()
    }
}

impl Routine {
    /// Whether these are all parameters.
    pub fn has_all(&self, variables: impl IntoIterator<Item = Symbol>) -> bool {
        variables.into_iter().all(|name| self.parameters.contains(&name))
    }
}

/// The processes in their order, and then one for each function and constant.
pub(super) fn routines(program: &Program) -> Vec<Routine> {
    let one_way = OneWay::of(program);
    let finder = |caller| Finder { program, caller, calls: Vec::new(), functions: Vec::new() };
    let processes = program.processes.iter().enumerate();
    let processes = processes.map(|(at, item)| finder(at).process_item(item, &one_way));
    let definitions = (program.processes.len()..).zip(program.definitions());
    processes.chain(definitions.map(|(at, it)| finder(at).definition(it))).collect()
}

struct Finder<'a> {
    program: &'a Program,
    caller: usize,
    calls: Vec<Call>,
    functions: Vec<usize>,
}

/// The channels that go back to those of the definition, by their present names.
type Threads = HashTrieMap<Symbol, Thread>;

fn names(parameters: &[IndexParameter]) -> Vec<Symbol> {
    parameters.iter().map(|it| it.name.name).collect()
}

/// The constraints of the `declared` parameters, for those that have these `names`.
fn constraints(declared: &[IndexParameter], names: &[Symbol]) -> Known {
    let renamed = |name| {
        let position = declared.iter().position(|it| it.name.name == name)?;
        Some(Poly::variable(names[position]))
    };
    let constraints = declared.iter().flat_map(|it| &it.constraint);
    constraints
        .fold(Known::default(), |known, it| known.with(Condition::of(it).substitute(&renamed)))
}

impl Finder<'_> {
    fn process_item(mut self, item: &ProcessItem, one_way: &OneWay) -> Routine {
        let (decl, mut channels, mut parameters) = (&item.decl, Vec::new(), Vec::new());
        if let Some(definition) = &item.definition {
            parameters = names(&definition.parameters.indices);
            let used = definition.uses.iter().zip(&decl.uses).map(|it| (it, Role::Client));
            let all = used.chain([((&definition.provides, &decl.provides), Role::Provider)]);
            channels.extend(all.map(|((own, declared), role)| Channel {
                name: own.name,
                is_finite: one_way.is_finite_for(role, &declared.ty),
            }));
            let threads = channels.iter().enumerate();
            let threads =
                threads.map(|(position, it)| (it.name, Thread { position, has_received: false }));
            let known = constraints(&decl.parameters.indices, &parameters);
            self.process(&definition.body, known, threads.collect());
        }
        let name = item.definition.as_ref().map_or(decl.name, |it| it.name);
        let Finder { calls, functions, .. } = self;
        Routine {
            name,
            is_defined: item.definition.is_some(),
            parameters,
            channels,
            calls,
            functions,
        }
    }

    /// A constant has been computed, so it calls nothing any more. The user vouches that an `extern` function returns.
    fn definition(mut self, definition: &Definition) -> Routine {
        let parameters = names(definition.parameters().unwrap_or_default());
        if let DefinitionKind::Function(declared, body) = &definition.kind {
            self.expr(body, &constraints(declared, &parameters));
        }
        let (name, calls) = (definition.name, self.calls);
        Routine {
            name,
            is_defined: true,
            parameters,
            channels: Vec::new(),
            calls,
            functions: Vec::new(),
        }
    }

    fn process(&mut self, process: &Process, mut known: Known, mut threads: Threads) {
        for (position, action) in process.actions.iter().enumerate() {
            // Whoever provides a channel that is then only forwarded to, provides the caller's own.
            let provided = |result: Ident, threads: &Threads| {
                let x = forwarded(result, &process.actions[position + 1..], &process.ending)?;
                threads.get(&x.name).copied()
            };
            match &action.kind {
                ActionKind::Delay(ticks) => known.elapsed = &known.elapsed + &known.value(ticks),
                ActionKind::Tick => known.elapsed = known.elapsed.plus(1),
                ActionKind::Assume(_, prop) => known = known.with(known.condition(prop)),
                ActionKind::SendNumber(_, value) => self.note_functions(value),
                ActionKind::Let(name, value) => {
                    self.note_functions(value);
                    known = known.with_let(name.name, value);
                }
                ActionKind::ReceiveNumber(x, _) => receive(&mut threads, *x),
                ActionKind::ReceiveChannel(x, new) => {
                    receive(&mut threads, *x);
                    bind(&mut threads, *new, None);
                }
                ActionKind::Split(stream, readers) => {
                    let thread = threads.get(&stream.name).copied();
                    readers.iter().for_each(|reader| bind(&mut threads, *reader, thread));
                }
                ActionKind::Spawn(call) => {
                    self.call(
                        call,
                        action.span,
                        &known,
                        &threads,
                        provided(call.provides, &threads),
                    );
                    bind(&mut threads, call.provides, None);
                }
                ActionKind::Cut(cut) => {
                    let mut inner = threads.clone();
                    bind(&mut inner, cut.provides, provided(cut.provides, &threads));
                    self.process(&cut.body, known.clone(), inner);
                    let thread = coerced(cut).and_then(|used| threads.get(&used.name).copied());
                    bind(&mut threads, cut.provides, thread);
                }
                _ => {}
            }
        }
        match &process.ending.kind {
            EndingKind::TailCall(call) => {
                let provided = threads.get(&call.provides.name).copied();
                self.call(call, process.ending.span, &known, &threads, provided);
            }
            EndingKind::Case(x, branches) => {
                receive(&mut threads, *x);
                branches
                    .iter()
                    .for_each(|it| self.process(&it.body, known.clone(), threads.clone()));
            }
            EndingKind::If(test, then, otherwise) => {
                test.sides().into_iter().for_each(|side| self.note_functions(side));
                let tested = known.condition(test);
                self.process(then, known.with(tested.clone()), threads.clone());
                self.process(otherwise, known.with(tested.negated()), threads);
            }
            EndingKind::Close(_) | EndingKind::Forward(..) | EndingKind::Impossible => {}
        }
    }

    fn call(
        &mut self,
        call: &syntax::Call,
        span: Span,
        known: &Known,
        threads: &Threads,
        provided: Option<Thread>,
    ) {
        call.process.indices.iter().for_each(|index| self.note_functions(index));
        let used = call.uses.iter().map(|used| threads.get(&used.name).copied());
        self.calls.push(Call {
            caller: self.caller,
            callee: self.program.process_positions[&call.process.name.name],
            span,
            known: known.clone(),
            arguments: call.process.indices.iter().map(|index| known.value(index)).collect(),
            channels: used.chain([provided]).collect(),
        });
    }

    fn position_of(&self, function: &Function) -> usize {
        self.program.processes.len() + self.program.definitions.functions[&function.name.name].1
    }

    fn note_functions(&mut self, expr: &Expr) {
        if let Some(Compound::Call(function, _)) = expr.compound() {
            self.functions.push(self.position_of(function));
        }
        expr.operands().into_iter().for_each(|operand| self.note_functions(operand));
    }

    fn expr(&mut self, expr: &Expr, known: &Known) {
        match expr.compound() {
            Some(Compound::Truth(prop)) => return self.prop(prop, known),
            Some(Compound::If(test, then, otherwise)) => {
                self.prop(test, known);
                let tested = known.condition(test);
                self.expr(then, &known.with(tested.clone()));
                return self.expr(otherwise, &known.with(tested.negated()));
            }
            Some(Compound::Let(name, value, body)) => {
                self.expr(value, known);
                return self.expr(body, &known.with_let(name.name, value));
            }
            Some(Compound::Call(function, arguments)) => self.calls.push(Call {
                caller: self.caller,
                callee: self.position_of(function),
                span: expr.span,
                known: known.clone(),
                arguments: arguments.iter().map(|argument| known.value(argument)).collect(),
                channels: Vec::new(),
            }),
            _ => {}
        }
        expr.operands().into_iter().for_each(|operand| self.expr(operand, known));
    }

    /// The right side of a connective is computed only if the left one leaves the result open.
    fn prop(&mut self, prop: &Prop, known: &Known) {
        match &prop.kind {
            PropKind::Compare(_, left, right) => {
                [left, right].into_iter().for_each(|it| self.expr(it, known))
            }
            PropKind::Not(operand) => self.prop(operand, known),
            PropKind::Binary(connective, left, right) => {
                self.prop(left, known);
                let left = known.condition(left);
                let guard = if *connective == Connective::Or { left.negated() } else { left };
                self.prop(right, &known.with(guard));
            }
        }
    }
}

fn receive(threads: &mut Threads, channel: Ident) {
    threads.get_mut(&channel.name).into_iter().for_each(|thread| thread.has_received = true);
}

fn bind(threads: &mut Threads, channel: Ident, thread: Option<Thread>) {
    match thread {
        Some(thread) => threads.insert_mut(channel.name, thread),
        None => _ = threads.remove_mut(&channel.name),
    }
}

/// Whether it is one of the actions that carry no data, and that reconstruction may insert.
fn is_step(action: &Action) -> bool {
    use ActionKind::*;
    matches!(
        action.kind,
        Delay(_) | Tick | Now(_) | When(_) | Assert(..) | Assume(..) | Pay(..) | Get(..) | Work(_)
    )
}

/// The provided channel, if the rest of the process only takes steps and forwards it to `result`.
fn forwarded(result: Ident, rest: &[Action], ending: &Ending) -> Option<Ident> {
    let EndingKind::Forward(provided, used) = ending.kind else { return None };
    (used.name == result.name && rest.iter().all(is_step)).then_some(provided)
}

/// The channel that `cut` passes on, if it does nothing else but take steps.
fn coerced(cut: &Cut) -> Option<Ident> {
    let EndingKind::Forward(_, used) = cut.body.ending.kind else { return None };
    cut.body.actions.iter().all(is_step).then_some(used)
}
