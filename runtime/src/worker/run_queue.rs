//! The order in which ready processes run.
//!
//! The newest runs first. That keeps fork/join depth-first, in little memory, and a pipeline's data
//! in the cache. At the end of each time slice the ready list moves to a backlog, whose oldest end
//! serves other workers and, now and then, gets a slice of its own so that nobody starves.

use super::{FrameRef, Kind};
use std::collections::VecDeque;

/// The least number of slices from one that serves the oldest processes to the next.
const FAIR_INTERVAL: usize = 32;

#[derive(Default)]
#[repr(C)]
pub(crate) struct RunQueue {
    /// The head of the ready list, which generated code pushes onto.
    pub(super) newest: Option<FrameRef>,
    pub backlog: Box<Backlog>,
}

#[derive(Default)]
pub(crate) struct Backlog {
    /// Newest first.
    pub frames: VecDeque<FrameRef>,
    /// The length at the start of this slice.
    first_length: usize,
    is_fair: bool,
    unfair_slices: usize,
    /// How many ready processes fair slices have added. Serving the oldest opens new subtrees of a
    /// fork/join, so it has to become rarer as they pile up.
    debt: usize,
    last_preempted: Option<FrameRef>,
}

impl RunQueue {
    pub fn push(&mut self, frame: FrameRef) {
        frame.next.set(self.newest.replace(frame));
    }

    pub fn is_empty(&self) -> bool {
        self.is_shelved() && self.backlog.frames.is_empty()
    }

    /// Whether all that is ready is in the backlog.
    pub fn is_shelved(&self) -> bool {
        self.newest.is_none()
    }

    pub fn pop(&mut self) -> Option<FrameRef> {
        match self.newest {
            Some(frame) => {
                self.newest = frame.next.get();
                Some(frame)
            }
            None if self.backlog.is_fair => self.backlog.frames.pop_back(),
            None => self.backlog.frames.pop_front(),
        }
    }

    /// Requeues a process whose slice ended in a loop. After two in a row it goes behind all others.
    pub(super) fn preempt(&mut self, frame: FrameRef) {
        if self.backlog.last_preempted.replace(frame) == Some(frame) {
            self.backlog.last_preempted = None;
            self.backlog.frames.push_back(frame);
        } else {
            self.push(frame);
        }
    }

    /// Moves the ready processes to the backlog. Portals and the outside world stay on the list,
    /// so that what was sent to them leaves within a slice.
    pub fn shelve(&mut self) {
        let mut oldest_first = None;
        while let Some(frame) = self.newest {
            self.newest = frame.next.replace(oldest_first.replace(frame));
        }
        while let Some(frame) = oldest_first {
            oldest_first = frame.next.get();
            match frame.kind {
                Kind::Portal | Kind::Outside => self.push(frame),
                _ => self.backlog.frames.push_front(frame),
            }
        }
    }
}

impl Backlog {
    /// How many processes this slice has taken, until the ready list is shelved.
    pub fn taken(&self) -> usize {
        self.first_length.saturating_sub(self.frames.len())
    }

    pub(super) fn start_slice(&mut self) {
        let length = self.frames.len();
        let before = std::mem::replace(&mut self.first_length, length);
        let growth = if self.is_fair { length.saturating_sub(before) } else { 0 };
        self.debt = (self.debt + growth).min(length);
        self.unfair_slices += 1;
        self.is_fair =
            self.unfair_slices > FAIR_INTERVAL + self.debt + self.debt * self.debt / 1024;
        if self.is_fair {
            self.unfair_slices = 0;
        }
    }
}
