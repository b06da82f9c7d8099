//! Finds the processes that map each record of a stream to one of the same shape, for rows.

use super::facts::Facts;
use super::fold::{Folder, constant, small, substituting};
use crate::graph::Stage;
use crate::words::Words;
use std::collections::HashMap;
use tstc_ir::{
    Binder, BlockId, Chan, Comparison, Compound, Condition, Exit, Expr, Instr, Message, Num,
    Primitive, ProcessId, Site, Sort,
};
use tstc_runtime::layout::{MAX_COLUMNS, MAX_STAGE_LABELS};

const INPUT: Chan = Chan(1);
const MAX_STATE: u32 = 16;

/// What one turn computes, from some block on.
#[derive(Clone, Default)]
struct Turn {
    values: HashMap<Num, Expr>,
    received: usize,
    outputs: Vec<Expr>,
    next_state: Vec<Expr>,
    checks: Vec<Expr>,
}

struct Finder<'a> {
    facts: &'a Facts<'a>,
    words: &'a Words,
    id: ProcessId,
    /// The variable of the label. The other columns follow it.
    label: Num,
    labels: Vec<String>,
}

pub(super) fn find(facts: &Facts, words: &Words, id: ProcessId) -> Option<Stage> {
    let process = facts.program.process(id);
    let (start, loops) = (&process.blocks[0], &facts.plan.loops[id.0]);
    let Exit::Case { channel: INPUT, arms, .. } = &start.exit else { return None };
    let arms = Vec::from_iter(arms.iter().filter(|(_, block)| loops[block.0]));
    let is_simple = process.channels == 1 && !process.clocked && process.numbers <= MAX_STATE;
    if !is_simple
        || !facts.of(id).is_repeated
        || !start.instrs.is_empty()
        || arms.len() > MAX_STAGE_LABELS
    {
        return None;
    }
    let labels = arms.iter().map(|(label, _)| label.clone()).collect();
    let finder = Finder { facts, words, id, label: Num(process.numbers), labels };
    let values = (0..process.numbers).map(|it| (Num(it), Compound::Word(Num(it)).into())).collect();
    let first = Turn { values, ..Turn::default() };
    let mut turns =
        arms.iter().rev().map(|(label, block)| (label, finder.turn(*block, first.clone())));
    let (_, last) = turns.next()?;
    let Turn { mut outputs, next_state, checks, .. } =
        turns.try_fold(last?, |otherwise, (label, then)| {
            let label = Expr::Constant(words.label(label));
            merge(
                Condition::Compare(Comparison::Equal, Compound::Word(finder.label).into(), label),
                then?,
                otherwise,
            )
        })?;
    outputs[0] = finder.simplify_label(outputs[0].clone());
    Some(Stage { process: id, labels: finder.labels, outputs, next_state, checks })
}

impl Finder<'_> {
    fn turn(&self, block: BlockId, mut turn: Turn) -> Option<Turn> {
        let block = &self.facts.program.process(self.id).blocks[block.0];
        for instr in &block.instrs {
            match instr {
                // A row takes whole records, so nothing may be sent before one has come.
                Instr::Receive { channel: INPUT, binder, .. } if turn.outputs.is_empty() => {
                    let (sort, number) = match *binder {
                        Binder::Number(number) => (Sort::Nat, number),
                        Binder::Value(sort, number) => (sort, number),
                        _ => return None,
                    };
                    self.words.tag(sort).is_none().then_some(())?;
                    turn.received += 1;
                    turn.values.insert(
                        number,
                        Compound::Word(Num(self.label.0 + turn.received as u32)).into(),
                    );
                }
                Instr::Let { number, value } | Instr::ExactLet { number, value, .. } => {
                    let value = turn.evaluate(value)?;
                    turn.checks.extend(value.can_overflow().then(|| value.clone()));
                    turn.values.insert(*number, value);
                }
                Instr::Send { channel: Chan::PROVIDED, messages, .. } => {
                    for message in messages {
                        let output = match (message, turn.outputs.is_empty()) {
                            (Message::Label(label), true) if self.labels.contains(label) => {
                                Expr::Constant(self.words.label(label))
                            }
                            (Message::Number(value), false) => turn.evaluate(value)?,
                            (Message::Value(sort, value), false)
                                if self.words.tag(*sort).is_none() =>
                            {
                                turn.evaluate(value)?
                            }
                            _ => return None,
                        };
                        turn.outputs.push(output);
                    }
                }
                Instr::Work { .. } => {}
                _ => return None,
            }
        }
        match &block.exit {
            Exit::Loop(call) if call.callee == self.id => {
                turn.next_state =
                    call.numbers.iter().map(|it| turn.evaluate(it)).collect::<Option<_>>()?;
                let width = turn.outputs.len();
                (width == 1 + turn.received && width <= MAX_COLUMNS).then_some(turn)
            }
            Exit::If { condition, then, otherwise } => {
                let condition = substituting(&turn.values).condition(condition);
                merge(condition, self.turn(*then, turn.clone())?, self.turn(*otherwise, turn)?)
            }
            _ => None,
        }
    }

    /// A stage that keeps its labels, or swaps two, needs no test for that.
    fn simplify_label(&self, output: Expr) -> Expr {
        let column = Expr::from(Compound::Word(self.label));
        let change = |label: &String| {
            let word = self.words.label(label);
            let value_of = |it, _| {
                if it == self.label { Expr::Constant(word) } else { Compound::Word(it).into() }
            };
            Some(constant(&Folder::new(value_of).expr(&output))? ^ word)
        };
        match self
            .labels
            .iter()
            .map(change)
            .reduce(|first, second| first.filter(|_| first == second))
            .flatten()
        {
            Some(0) => column,
            Some(bits) => Compound::Apply(
                Primitive::BitXor,
                vec![column, Expr::Constant(bits)],
                Site::default(),
            )
            .into(),
            None => output,
        }
    }
}

impl Turn {
    fn evaluate(&self, expr: &Expr) -> Option<Expr> {
        small(substituting(&self.values).expr(expr))
    }
}

/// The turn that does one of two.
fn merge(condition: Condition, then: Turn, otherwise: Turn) -> Option<Turn> {
    let select = |operands: [Expr; 2]| small(Compound::Select(condition.clone(), operands).into());
    let either = |(first, second): (Expr, Expr)| {
        if first == second { Some(first) } else { select([first, second]) }
    };
    let pairs = |first: Vec<Expr>, second: Vec<Expr>| {
        first.into_iter().zip(second).map(either).collect::<Option<_>>()
    };
    let nothing = || Expr::Constant(0);
    let padded = |checks: Vec<Expr>| checks.into_iter().chain(std::iter::repeat_with(nothing));
    let count = then.checks.len().max(otherwise.checks.len());
    let checks = padded(then.checks).zip(padded(otherwise.checks)).take(count).map(either);
    let test = condition.can_overflow().then(|| select([nothing(), nothing()]));
    (then.received == otherwise.received).then_some(())?;
    Some(Turn {
        checks: checks.chain(test).collect::<Option<_>>()?,
        outputs: pairs(then.outputs, otherwise.outputs)?,
        next_state: pairs(then.next_state, otherwise.next_state)?,
        ..then
    })
}
