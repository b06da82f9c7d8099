//! Joins consecutive sends on one channel, so that they share one test for room and one wake-up.
//!
//! A number that may overflow starts a new send: the messages before it must still go out.

use super::MAX_JOINED;
use crate::{Instr, Message, Program};

pub(super) fn run(program: &mut Program) {
    for block in super::blocks(program) {
        block.instrs.dedup_by(|second, first| match (first, second) {
            (
                Instr::Send { channel, messages, wake, .. },
                Instr::Send { channel: next, messages: more, wake: next_wake, .. },
            ) if channel == next
                && messages.len() + more.len() <= MAX_JOINED
                && !more.iter().any(Message::can_overflow) =>
            {
                messages.append(more);
                *wake = *next_wake;
                true
            }
            _ => false,
        });
    }
}
