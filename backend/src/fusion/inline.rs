//! Expands the calls in functions, since most of a small recursive one is the cost of calling it.
//!
//! Whole levels of calls are replaced by copies of their functions, as many as fit. The calls that are left get
//! the *base case* of their function before them, since most calls of a recursion end in that.

use super::fold::Folder;
use crate::graph::{
    Block, Body, BodyKind, Exit, Graph, Instr, Operand, Queued, Source, Unfusion, reachable,
};
use tstc_ir::{BlockId, Compound, Expr, Num};

const MAX_LEVELS: usize = 3;
/// The sizes that one function may grow to, and that all may grow by.
const MAX_SIZE: usize = 320;
const MAX_GROWTH: usize = 2_000;
const LARGEST_BASE_CASE: usize = 32;

pub(super) fn expand_calls(graph: &mut Graph) {
    let (originals, mut growth) = (graph.bodies.clone(), 0);
    for body in graph.bodies.iter_mut().filter(|it| matches!(it.kind, BodyKind::Function { .. })) {
        let before = size(&body.blocks);
        let most = MAX_SIZE.min((before + MAX_GROWTH).saturating_sub(growth));
        for _ in 0..MAX_LEVELS {
            let calls = calls_in(body, &originals);
            if size(&body.blocks) + size(calls.iter().flat_map(|it| &it.1.blocks)) <= most {
                calls.into_iter().for_each(|(call, callee)| expand_whole(body, call, callee));
            }
        }
        for (call, callee) in calls_in(body, &originals) {
            let live = reachable(&body.blocks).into_iter().map(|it| &body.blocks[it]);
            if growth + size(live) < MAX_GROWTH {
                expand_base_case(body, call, callee);
            }
        }
        body.tidy();
        growth += size(&body.blocks).saturating_sub(before);
    }
}

fn size<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> usize {
    blocks.into_iter().map(Block::size).sum()
}

/// Each block that ends in a call, with its function.
fn calls_in<'a>(body: &Body, functions: &'a [Body]) -> Vec<(BlockId, &'a Body)> {
    let call = |(index, block): (usize, &Block)| match block.exit {
        Exit::Call { function, .. } => Some((BlockId(index), &functions[function.0])),
        _ => None,
    };
    body.blocks.iter().enumerate().filter_map(call).collect()
}

fn expand_whole(body: &mut Body, call: BlockId, callee: &Body) {
    let first = body.blocks.len();
    let Exit::Call { unfused, .. } = append_copy(body, call, callee) else { return };
    for block in &mut body.blocks[first..] {
        if let Exit::Unfuse(unfusion) = &block.exit {
            block.exit = Exit::Unwind(unfusion.clone(), unfused);
        }
    }
}

/// The copy makes the call after all wherever it would loop, call or overflow. A function has no effects.
fn expand_base_case(body: &mut Body, call: BlockId, callee: &Body) {
    let mut is_base = vec![false; callee.blocks.len()];
    for (index, block) in callee.blocks.iter().enumerate().rev() {
        is_base[index] = match &block.exit {
            Exit::Return { .. } => true,
            Exit::Call { .. } => false,
            exit => exit.successors().iter().any(|next| next.0 > index && is_base[next.0]),
        };
    }
    let base = callee.blocks.iter().zip(&is_base).filter(|it| *it.1).map(|it| it.0);
    if !is_base[0] || size(base) > LARGEST_BASE_CASE {
        return;
    }
    let (first, fallback) = (body.blocks.len(), BlockId(body.blocks.len() + is_base.len()));
    let exit = append_copy(body, call, callee);
    for (index, block) in body.blocks[first..].iter_mut().enumerate() {
        // The blocks before the copy are those of the answers.
        let stays =
            |next: BlockId| next.0 < first || next.0 > first + index && is_base[next.0 - first];
        if let Exit::Jump(next, arguments) = &mut block.exit
            && !stays(*next)
        {
            arguments.clear();
        }
        block.instrs.retain(|it| !matches!(it, Instr::Beat { .. }));
        block.successors_mut().filter(|it| !stays(**it)).for_each(|it| *it = fallback);
    }
    body.blocks.push(Block { parameters: Vec::new(), instrs: Vec::new(), exit });
}

/// Puts a jump to a copy of `callee` in the place of a call, which it gives. The copy returns by jumps.
fn append_copy(body: &mut Body, call: BlockId, callee: &Body) -> Exit {
    let (first, exit) = (body.blocks.len(), body.blocks[call.0].exit.clone());
    let Exit::Call { arguments, answers, .. } = &exit else { unreachable!("it is a call") };
    let shift = Shift(body.values().map(|it| it.0 + 1).max().unwrap_or(0));
    body.blocks[call.0].exit = Exit::Jump(BlockId(first), arguments.clone());
    body.blocks.extend(callee.blocks.iter().cloned().map(|mut block| {
        shift.block(&mut block);
        block.successors_mut().for_each(|next| next.0 += first);
        if let Exit::Return { answer, words } = block.exit {
            block.exit = Exit::Jump(answers[answer], words);
        }
        block
    }));
    exit
}

/// Renames each value to the one that is so much higher.
#[derive(Clone, Copy)]
struct Shift(u32);

impl Shift {
    fn block(self, Block { parameters, instrs, exit }: &mut Block) {
        let mut folder = Folder::new(|Num(value), is_natural| match is_natural {
            true => Expr::Variable(Num(value + self.0)),
            false => Compound::Word(Num(value + self.0)).into(),
        });
        parameters.iter_mut().for_each(|it| it.0 += self.0);
        for instr in instrs {
            match instr {
                Instr::Let { value, expr, .. } => {
                    (value.0, *expr) = (value.0 + self.0, folder.expr(expr))
                }
                Instr::Delay { later, clock, ticks, .. } => {
                    later.0 += self.0;
                    self.operands([clock, ticks]);
                }
                _ => assert!(!instr.may_suspend(), "a function cannot suspend"),
            }
        }
        match exit {
            Exit::Jump(_, operands)
            | Exit::Call { arguments: operands, .. }
            | Exit::Return { words: operands, .. } => self.operands(operands),
            Exit::If { condition, .. } => *condition = folder.condition(condition),
            Exit::Case { label, .. } => label.0 += self.0,
            Exit::Unfuse(unfusion) | Exit::Unwind(unfusion, _) => self.unfusion(unfusion),
            Exit::IfIdle { .. } | Exit::Close => {}
        }
    }

    fn unfusion(self, Unfusion { channels, frames }: &mut Unfusion) {
        for channel in channels {
            if let Source::Value(value) = &mut channel.source {
                value.0 += self.0;
            }
            let queued = channel.to_client.iter_mut().chain(&mut channel.to_provider);
            self.operands(queued.filter_map(|it| match it {
                Queued::Word((_, word)) => Some(word),
                Queued::Channel(_) => None,
            }));
        }
        for frame in frames {
            self.operands(frame.numbers.iter_mut().map(|it| &mut it.1).chain(&mut frame.clock));
        }
    }

    fn operands<'a>(self, operands: impl IntoIterator<Item = &'a mut Operand>) {
        for operand in operands {
            if let Operand::Value(value) = operand {
                value.0 += self.0;
            }
        }
    }
}
