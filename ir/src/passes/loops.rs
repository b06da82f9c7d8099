//! Marks the tail calls that lie on a cycle of tail calls. The back end puts such a cycle in one
//! function, where the arguments stay in registers.

use super::graphs::components;
use crate::{Exit, Program};

pub(super) fn run(program: &mut Program) {
    let tail_calls = program.processes.iter().enumerate().flat_map(|(caller, process)| {
        let calls = process.blocks.iter().filter_map(|block| block.exit.tail_call());
        calls.map(move |call| (caller, call.callee.0))
    });
    let cycle_of = components(program.processes.len(), tail_calls);
    for (caller, process) in program.processes.iter_mut().enumerate() {
        for block in &mut process.blocks {
            if let Exit::Call(call) = &block.exit
                && cycle_of[call.callee.0] == cycle_of[caller]
            {
                block.exit = Exit::Loop(call.clone());
            }
        }
    }
}
