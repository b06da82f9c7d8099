//! Counts the work of checking one program, so that no short file takes long.
//!
//! The limits on one question and on one comparison count steps, but a step on large polynomials costs
//! far more than one on small ones, and a file can ask many questions. So arithmetic and subtyping also
//! charge what they really do to one budget. A unit is some ten nanoseconds of work.
//! No clock is read, so a program gets the same verdict on every machine.
//!
//! The count belongs to the thread, since operators on polynomials have no context to keep it in.

use std::cell::Cell;

/// What any program may spend: a few seconds.
const BASE: u64 = 300_000_000;
/// Far more than an ordinary program needs, so that length alone never exhausts the budget.
const PER_BYTE: u64 = 2_000;
/// What a task may spend past the budget, so that one hard question does not fail the easy ones after it.
const SMALL_TASK: u64 = 100_000;
/// What a task may spend in any case: enough to read or instantiate an ordinary index.
const TRIVIAL_TASK: u64 = 2_000;

thread_local! {
    static SPENT: Cell<u64> = const { Cell::new(0) };
    static BUDGET: Cell<u64> = const { Cell::new(BASE) };
}

/// Starts afresh, for a program with this many bytes of declarations.
pub(crate) fn begin_program(bytes: usize) {
    begin(BASE + PER_BYTE * bytes as u64);
}

fn begin(budget: u64) {
    SPENT.set(0);
    BUDGET.set(budget);
    super::solve::forget_outcomes();
}

/// Gives the next phase the whole budget again. What inference has spent must not fail the times that it
/// found, nor what reconstruction has spent the kernel's repeat of its proofs.
pub(crate) fn renew() {
    if is_overdrawn() {
        super::solve::forget_undecided();
    }
    SPENT.set(0);
}

pub(crate) fn charge(units: usize) {
    SPENT.set(SPENT.get() + units as u64);
}

pub(crate) fn spent() -> u64 {
    SPENT.get()
}

/// Whether only small tasks can still be done.
pub(crate) fn is_overdrawn() -> bool {
    spent() > BUDGET.get()
}

/// Small tasks may overdraw the budget by an eighth. Past that, no question is looked at.
pub(crate) fn is_exhausted() -> bool {
    spent() > BUDGET.get() + BUDGET.get() / 8
}

/// What one task may spend, be it a question, a comparison or a substitution.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    end: u64,
}

impl Allowance {
    /// The rest of the budget, and at least enough for a small task.
    pub fn for_task() -> Allowance {
        let least = if is_exhausted() { TRIVIAL_TASK } else { SMALL_TASK };
        Allowance { end: BUDGET.get().max(spent() + least) }
    }

    pub fn is_spent(self) -> bool {
        spent() > self.end
    }

    /// `operand`, if work on it may go on.
    pub fn permits<T>(self, operand: T) -> Option<T> {
        (!self.is_spent()).then_some(operand)
    }
}

#[cfg(test)]
mod tests;
