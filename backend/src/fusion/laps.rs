//! Finds the loops of a machine that have only one way round, and what one *lap* of such a loop computes.

use super::fold::{small, substituting};
use crate::graph::{Body, Exit, Instr, Operand};
use crate::words::Words;
use std::collections::HashMap;
use tstc_ir::{BlockId, Chan, Compound, Expr, Num};
use tstc_runtime::layout::TYPE_TOKEN;

/// Its variables are the parameters of its first block, and then the words that it receives.
#[derive(Default)]
pub(crate) struct Lap {
    /// The port of each word that it receives, and the label that it has to be, if it is one.
    pub received: Vec<(Chan, Option<i64>)>,
    /// The port of each of `outputs`.
    pub sent: Vec<Chan>,
    pub outputs: Vec<Expr>,
    pub next_state: Vec<Expr>,
    /// Computed for their overflow alone.
    pub checks: Vec<Expr>,
}

impl Lap {
    /// The one from `head` back to it, if that only receives, computes and sends, each number in one word.
    pub fn from(body: &Body, head: BlockId, words: &Words) -> Option<Lap> {
        let first = &body.blocks[head.0];
        let is_head = body.blocks[head.0..].iter().any(|it| it.successors().contains(&head));
        matches!(first.instrs.first(), Some(Instr::Receive { .. }) if is_head).then_some(())?;
        let variable = |index: usize| Expr::from(Compound::Word(Num(index as u32)));
        let mut values: HashMap<Num, Expr> =
            first.parameters.iter().copied().zip((0..).map(variable)).collect();
        let (mut lap, mut labels, mut block) = (Lap::default(), HashMap::new(), first);
        // A way that is longer has come into another loop.
        for _ in 0..body.blocks.len() {
            for instr in &block.instrs {
                match instr {
                    Instr::Let { value, expr, on_overflow } => {
                        let expr = small(substituting(&values).expr(expr))?;
                        lap.checks.extend(on_overflow.map(|_| expr.clone()));
                        values.insert(*value, expr);
                    }
                    Instr::Receive { port, sort, value, .. } if words.tag(*sort).is_none() => {
                        values
                            .insert(*value, variable(first.parameters.len() + lap.received.len()));
                        labels.insert(*value, lap.received.len());
                        lap.received.push((*port, None));
                    }
                    Instr::Send { port, words: sent }
                        if sent.iter().all(|it| words.tag(it.0).is_none()) =>
                    {
                        lap.sent.extend(sent.iter().map(|_| port));
                        lap.outputs.extend(sent.iter().map(|it| value_of(&it.1, &values, words)));
                    }
                    _ => return None,
                }
            }
            block = match &block.exit {
                Exit::Jump(next, arguments) => {
                    let arguments =
                        Vec::from_iter(arguments.iter().map(|it| value_of(it, &values, words)));
                    if *next == head {
                        let turns_round =
                            lap.received.iter().any(|(port, _)| lap.sent.contains(port));
                        return (!turns_round).then_some(Lap { next_state: arguments, ..lap });
                    }
                    values.extend(body.blocks[next.0].parameters.iter().copied().zip(arguments));
                    &body.blocks[next.0]
                }
                Exit::Case { label, arms } => {
                    let mut looping = arms.iter().filter(|(_, arm)| leads_to(body, *arm, head));
                    let (name, arm) = looping.next().filter(|_| looping.next().is_none())?;
                    lap.received[*labels.get(label)?].1 = Some(words.label(name));
                    &body.blocks[arm.0]
                }
                _ => return None,
            };
        }
        None
    }
}

fn value_of(operand: &Operand, values: &HashMap<Num, Expr>, words: &Words) -> Expr {
    match operand {
        Operand::Value(value) => values[value].clone(),
        Operand::Constant(word) => Expr::Constant(*word),
        Operand::Label(label) => Expr::Constant(words.label(label)),
        Operand::Token => Expr::Constant(TYPE_TOKEN),
    }
}

fn leads_to(body: &Body, start: BlockId, goal: BlockId) -> bool {
    let (mut is_seen, mut pending) = (vec![false; body.blocks.len()], vec![start]);
    while let Some(block) = pending.pop().filter(|_| !is_seen[goal.0]) {
        if !std::mem::replace(&mut is_seen[block.0], true) {
            pending.extend(body.blocks[block.0].successors());
        }
    }
    is_seen[goal.0]
}
