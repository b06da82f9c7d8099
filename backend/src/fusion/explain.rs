//! What becomes of each channel, for `tstc build --explain`.

use super::obstacle::Reason;
use std::collections::BTreeMap;
use std::fmt;
use tstc_ir::{ProcessId, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fate {
    Removed,
    Call,
    Row,
    Successor,
    Stays(Reason),
}

/// The channels that a process and its members make, by the process that provides them. A count is of those
/// that it makes as it starts, and is 0 for those that come later.
pub(crate) type Channels = BTreeMap<(ProcessId, Fate), usize>;

#[derive(Default)]
pub(crate) struct Fates(pub BTreeMap<ProcessId, Channels>);

pub(crate) struct Explanation<'a>(pub &'a Fates, pub &'a Program);

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Explanation(Fates(fates), program) = self;
        for (process, channels) in fates.iter().filter(|(_, channels)| !channels.is_empty()) {
            writeln!(f, "{}:", program.process(*process).name)?;
            for ((provider, fate), count) in channels {
                let count = if *count > 1 { format!(" ({count} channels)") } else { String::new() };
                write!(f, "  from {}{count}: ", program.process(*provider).name)?;
                match fate {
                    Fate::Removed => writeln!(f, "removed, since both ends run in one loop"),
                    Fate::Call => writeln!(f, "removed, since it only answers and so is a call"),
                    Fate::Row => {
                        writeln!(f, "removed between equal neighbours, which run over arrays")
                    }
                    Fate::Successor => writeln!(
                        f,
                        "stays, since it is this process's successor, which is kept from running far ahead"
                    ),
                    Fate::Stays(reason) => writeln!(f, "stays, since {reason}"),
                }?;
            }
        }
        match fates.values().all(BTreeMap::is_empty) {
            true => writeln!(f, "no process spawns another"),
            false => Ok(()),
        }
    }
}
