//! Everything that generated code and the runtime must agree on: how a message is encoded, and
//! where the fields of a worker, a frame and a channel are.

use super::{Channel, Frame, Lane, Worker};
use std::mem::offset_of;

pub use crate::message::{
    CHANNEL_BASE, CHECKED_WORDS, CLOCK_BASE, CLOSE_TOKEN, Direction, FIRST_LABEL, LAST_TICK,
    PAYMENT_LABEL, TYPE_TOKEN, UNRECORDED, VALUE_TAG, WORD, Word,
};

/// The symbol of the program's image: a number of addresses, the length of the encoded
/// [`crate::description::Description`] with its [`crate::description::Appendix`], those addresses, and
/// then those two. The addresses are the code of each entry and, if some is fused, of each function.
pub const IMAGE_SYMBOL: &str = "tstc_program";

/// A size of heap block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Class(pub(crate) u8);

impl Class {
    pub(crate) const COUNT: usize = 32;
    pub const CHANNEL: Class = Class(0);
    /// Sizes go up in steps of 32 bytes to this class, and double from there.
    const LAST_FINE: u8 = 6;

    pub(crate) fn holding(bytes: usize) -> Class {
        match bytes {
            ..=256 => Class((bytes.max(64).div_ceil(32) - 2) as u8),
            _ => Class(Class::LAST_FINE + (bytes.next_power_of_two() / 256).ilog2() as u8),
        }
    }

    pub fn of_frame(slots: usize) -> Class {
        Class::holding(size_of::<Frame>() + slots * size_of::<Word>())
    }

    pub fn index(self) -> u8 {
        self.0
    }

    pub(crate) fn bytes(self) -> usize {
        match self.0.checked_sub(Class::LAST_FINE) {
            Some(doublings) => 256 << doublings,
            None => 64 + 32 * usize::from(self.0),
        }
    }
}

/// The slow paths. Generated code saves its state, calls one as
/// `fn(worker, frame, a, b) -> frame to run next`, and returns the result.
#[derive(Clone, Copy, Debug)]
pub enum Service {
    /// `a` is a channel with no room for `b / 2` words in direction `b % 2`.
    MakeRoom,
    /// `a` is a channel with a buffer of its own, and nothing to receive in direction `b`.
    Drained,
    /// `a` is a closed channel that still has a buffer of its own.
    ReleaseBuffer,
    /// `a` is a class with too few free blocks.
    Refill,
    /// Forwards from the used channel `a`.
    Forward,
    /// A guard is false, so the process waits for ever on a channel: the provided one if `a` is 0, and
    /// otherwise the one in slot `a - 1`.
    AwaitProof,
    /// The time slice is over.
    Preempt,
    /// The process stops for good at site `a`, for the [`Halt`] that `b` is.
    Overflow,
    /// Arithmetic overflowed, so the runtime takes the [exact step](crate::description::ExactStep) with index `a`.
    Decide,
}

/// The slow paths of fused code, which it calls as it does a [`Service`].
#[derive(Clone, Copy, Debug)]
pub enum FusedService {
    /// `a` is a channel with nothing to receive in direction `b`.
    Starve,
    /// Waits on channel `a`.
    Park,
    /// Frees the closed channel `a`. The process goes on, and the result means nothing.
    Release,
    Close,
    /// Takes the steps of [unfusion](crate::description::Appendix::unfusions) `a`, with the values at `b`.
    Unfuse,
    /// Runs the frame as a row of [stage](crate::description::Stage) `a`. Such a frame has point `b`.
    Row,
    /// The frame is a new process, which is to start only when its client turns to it. The caller goes on.
    Defer,
}

/// The distance between the columns of a row. It is no power of two, so that they share no cache set.
pub const COLUMN_WORDS: usize = 520;
/// The most words in a record of a row, and the most labels that it may start with.
pub const MAX_COLUMNS: usize = 6;
pub const MAX_STAGE_LABELS: usize = 4;

/// Why a process stops for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Overflow,
    /// A delay has taken its clock past the last tick of the run.
    PastHorizon,
    /// A tick was missed, or an `impossible` was reached.
    Stuck,
}

/// What a checked build reports, as `fn(worker, frame, clock, a, b, c, d) -> word`.
#[derive(Clone, Copy, Debug)]
pub enum Report {
    /// Payload `a` is sent at site `b`. Returns a ticket. For a number that is no natural, `a` is its
    /// bare word, and `c` its [sort](crate::description::Sort).
    Send,
    /// A message stamped `a` with ticket `b` is received at site `c`, on channel `d`. Returns 0 if that is wrong.
    Receive,
    /// The same for a `now`.
    When,
    /// Frame `a` is spawned as the process with name `b`.
    Spawn,
    /// The frame goes on as the process with name `a`.
    Become,
    /// The process closes or forwards.
    End,
    /// It does `a` units of work.
    Work,
}

/// The functions on floats that are no instructions, as `fn(bits, bits) -> bits`.
#[derive(Clone, Copy, Debug)]
pub enum Routine {
    Exp,
    Ln,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Atan2,
    Power,
}

pub mod worker {
    use super::*;

    pub const READY: i32 = offset_of!(Worker, ready.newest) as i32;
    pub const FUEL: i32 = offset_of!(Worker, fuel) as i32;
    /// The clock of the last tick that the run may reach.
    pub const HORIZON: i32 = offset_of!(Worker, horizon) as i32;
    /// The heads of the free lists, by class. A free block starts with the link to the next.
    pub const FREE: i32 = offset_of!(Worker, heap.free) as i32;
    /// A function that is called like a [`Service`]. It leaves the used channel `a` to one reader of its
    /// stream, puts the channel of a second in slot `b`, and returns the frame. The frame's point is
    /// already the one after the split.
    pub const SPLIT: i32 = offset_of!(Worker, split) as i32;

    /// `fn(worker, a, b) -> channel`: [`FusedService::Unfuse`] for a call, which has no frame.
    pub const UNWIND: i32 = offset_of!(Worker, unwind) as i32;
    /// A call must unwind when the fuel falls below the one, or the stack pointer below the other.
    pub const FUEL_FLOOR: i32 = offset_of!(Worker, calls.fuel_floor) as i32;
    pub const STACK_FLOOR: i32 = offset_of!(Worker, calls.stack_floor) as i32;

    /// Unless it is 0, a machine that would call its forks in turn spawns them instead.
    pub const FORKS_EAGERLY: i32 = offset_of!(Worker, calls.forks_eagerly) as i32;
    /// Has the address of room for the values of any unfusion.
    pub const HANDOVER: i32 = offset_of!(Worker, calls.handover) as i32;

    /// Counts down the producers that spawn their successors. Below 0, one is [deferred](FusedService::Defer).
    pub const SUCCESSORS: i32 = offset_of!(Worker, successors) as i32;
    pub const ITERATION_COUNT: i32 = offset_of!(Worker, iteration_count) as i32;

    pub fn fused_service(service: FusedService) -> i32 {
        offset_of!(Worker, fused_services) as i32 + WORD * service as i32
    }

    pub fn service(service: Service) -> i32 {
        offset_of!(Worker, services) as i32 + WORD * service as i32
    }

    pub fn report(report: Report) -> i32 {
        offset_of!(Worker, reports) as i32 + WORD * report as i32
    }

    pub fn routine(routine: Routine) -> i32 {
        offset_of!(Worker, routines) as i32 + WORD * routine as i32
    }
}

pub mod frame {
    use super::*;

    pub const NEXT: i32 = offset_of!(Frame, next) as i32;
    /// `fn(worker, frame) -> frame to run next, or null`.
    pub const CODE: i32 = offset_of!(Frame, code) as i32;
    pub const PROVIDED: i32 = offset_of!(Frame, provided) as i32;
    /// 32 bits: where the process goes on. It starts the word that [`header`] gives.
    pub const POINT: i32 = offset_of!(Frame, point) as i32;
    pub const CLASS: i32 = offset_of!(Frame, class) as i32;

    /// The point of a frame that has no generated code.
    pub const STUCK: u32 = 0;

    /// The low byte of a point says where in its function the process goes on.
    pub fn point(function: usize, case: u8) -> u32 {
        (function as u32 + 1) << 8 | u32::from(case)
    }

    pub fn header(point: u32, class: Class) -> i64 {
        i64::from(point) | i64::from(class.0) << (8 * (CLASS - POINT))
    }

    /// A process starts with its used channels, its numbers and its clock in the first slots.
    pub fn slot(index: usize) -> i32 {
        (size_of::<Frame>() + index * size_of::<Word>()) as i32
    }
}

pub mod channel {
    use super::*;

    /// The address just past the buffer. Cursors are 32-bit byte offsets from it, so a lane has
    /// room while its tail stays at or below zero, and is empty when its head meets its tail.
    pub const END: i32 = offset_of!(Channel, end) as i32;
    /// The one process, if any, that waits on the channel.
    pub const WAITER: i32 = offset_of!(Channel, waiter) as i32;
    /// Null once the channel is closed.
    pub const PROVIDER: i32 = offset_of!(Channel, provider) as i32;
    /// A new channel's buffer is its own last words.
    pub const INLINE_END: i32 = size_of::<Channel>() as i32;
    pub const INLINE_START: i32 = offset_of!(Channel, inline) as i32 - INLINE_END;

    pub fn head(direction: Direction) -> i32 {
        (offset_of!(Channel, lanes) + direction as usize * size_of::<Lane>()) as i32
    }

    pub fn tail(direction: Direction) -> i32 {
        head(direction) + offset_of!(Lane, tail) as i32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_is_the_smallest_that_holds_its_size() {
        for bytes in 65..20_000 {
            let class = Class::holding(bytes);
            assert!(Class(class.0 - 1).bytes() < bytes && bytes <= class.bytes(), "{bytes}");
        }
        assert_eq!(Class::CHANNEL.bytes(), size_of::<Channel>());
    }
}
