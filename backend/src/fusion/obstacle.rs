//! Why processes are not fused.

use super::network::LinkId;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reason {
    Grows,
    Recurses,
    LongChain,
    Backlog,
    ChannelCrosses,
    Future,
    Speaks,
    Discards,
    Heavy,
    SplitApart,
    TooLarge,
    OutOfEffort,
    /// Fusion was possible, but no channel came to be inside.
    NoGain,
    /// These two are only why a process is no function.
    NeedsRequest,
    LongAnswer,
}

/// `culprit` is the origin of the member that is in the way, if one is.
#[derive(Clone, Copy)]
pub(super) struct Obstacle {
    pub reason: Reason,
    pub culprit: Option<LinkId>,
}

impl Reason {
    pub(super) fn at(self, culprit: LinkId) -> Obstacle {
        Obstacle { reason: self, culprit: Some(culprit) }
    }

    pub(super) fn overall(self) -> Obstacle {
        Obstacle { reason: self, culprit: None }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Reason::Grows => "the number of processes depends on the run",
            Reason::Recurses | Reason::NeedsRequest | Reason::LongAnswer => {
                "a process spawns its own kind, and does more than give a short answer"
            }
            Reason::LongChain => "the chain is too long to write out",
            Reason::Backlog => "one end can get far ahead of the other",
            Reason::ChannelCrosses => "a channel is sent to or from another process",
            Reason::Future => "a running computation is sent away, and may be worth a core",
            Reason::Speaks => "one end sends elsewhere while nothing waits for it",
            Reason::Discards => "one end must keep reading while another computes",
            Reason::Heavy => "both sides compute enough to be worth a core",
            Reason::SplitApart => "the readers of a split are in different loops",
            Reason::TooLarge => "one loop for all would have too many states",
            Reason::OutOfEffort => "the program has used up the effort allowed for fusion",
            Reason::NoGain => "it is handed on before anything is said on it",
        })
    }
}
