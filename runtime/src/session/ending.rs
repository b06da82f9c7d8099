//! The conditions under which a run ends, and the error that it ends with.

use super::conversation::{Conversation, Phase};
use super::driver::{Driver, Flow};
use super::precedence::{RankedFault, compute_deadline};
use crate::fault::Fault;
use crate::system::OutputMonitor;
use std::time::Instant;

impl Driver<'_> {
    /// Returns the error of a run that has produced all its output.
    pub fn conclude(&mut self) -> Option<Fault> {
        if self.select_fault().is_some_and(RankedFault::is_awaited) {
            return self.worst_fault();
        }
        // The check may wait for a pipe, so the output goes first.
        if let Err(Some(write_fault)) = self.flush() {
            return self.worst_fault().or(Some(write_fault));
        }
        self.check_surplus().or_else(|| self.worst_fault())
    }

    /// Ends a run that has not become idle in time after a fault.
    pub fn check_fault_timeout(&mut self) -> Flow {
        let mut pending_faults = self.pending.iter_mut().chain(&mut self.stalls.failure);
        if !pending_faults.any(|pending| pending.check_timeout(&self.context)) {
            return Ok(());
        }
        // A failure that an output waits for may not have been noticed yet.
        self.inspect()?;
        let Some(mut fault) = self.worst_fault() else { return Ok(()) };
        fault.message += "\nnote: the rest of the program was stopped, so output may be missing";
        Err(Some(fault))
    }

    /// Returns whether a provider may still be working on the requests of an abandoned channel, and so may
    /// still overflow. Call it when all conversations are done.
    pub fn awaits_abandoned_providers(&mut self) -> bool {
        if self.stalls.are_abandoned_providers_idle {
            self.final_deadline = None;
            return false;
        } else if !self.context.abandoned_channels.is_empty() {
            let deadline = self.final_deadline.unwrap_or_else(|| compute_deadline(&self.context));
            self.final_deadline = Some(deadline);
            if Instant::now() < deadline {
                return true;
            }
            (self.stalls.are_abandoned_providers_idle, self.final_deadline) = (true, None);
            return false;
        }
        // The failure of a process does not count once all the output that was asked for has come.
        self.stalls.failure = None;
        false
    }

    /// Notes that the reader of output `index` has gone. Ends the run unless another output is unfinished.
    pub fn handle_closed_output(&mut self, index: usize) -> Flow {
        self.output_monitors[index] = None;
        // An output that ends in a fault is unfinished, so that the fault is reported.
        let is_unfinished = |conversation: &Conversation| match conversation.phase {
            Phase::Talking => conversation.may_show(&self.context),
            _ => conversation.has_output && conversation.has_failed,
        };
        let mut outputs = self.iter_top_level().zip(&self.output_monitors);
        let is_needed = outputs.any(|(conversation, monitor)| {
            is_unfinished(conversation) && monitor.as_ref().is_some_and(OutputMonitor::has_reader)
        });
        // Each printed message is at least one event of the trace.
        if is_needed || self.context.shown < self.context.trace_capacity {
            Ok(())
        } else {
            Err(None)
        }
    }
}
