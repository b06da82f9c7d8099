//! Rewrites that keep every message and every tick that the outside world can see.

mod clocks;
mod coercions;
mod graphs;
mod handoff;
mod join;
mod loops;
mod payments;
mod rendezvous;
mod silence;
mod tails;

pub use crate::process::MAX_JOINED;
pub use payments::erase_payments;

use crate::{Block, Program, VerifyError, verify};

pub struct Pass {
    pub name: &'static str,
    pub run: fn(&mut Program),
    /// Whether it keeps every message, process and clock inside the program too.
    observable: bool,
}

/// All passes, in the order in which they run.
pub const ALL: [Pass; 8] = [
    Pass { name: "coercions", run: coercions::run, observable: false },
    Pass { name: "rendezvous", run: rendezvous::run, observable: false },
    Pass { name: "clocks", run: clocks::run, observable: false },
    Pass { name: "tails", run: tails::run, observable: false },
    Pass { name: "join", run: join::run, observable: false },
    Pass { name: "turns", run: handoff::at_turns, observable: true },
    Pass { name: "in-place", run: handoff::at_spawns, observable: true },
    Pass { name: "loops", run: loops::run, observable: true },
];

/// Whether a build verifies the tick of every message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Plain,
    Checked,
}

/// Runs the passes that suit `mode`, and verifies the program before and after each.
pub fn optimise(program: &mut Program, mode: Mode) -> Result<(), VerifyError> {
    verify(program)?;
    for pass in ALL.iter().filter(|pass| pass.observable || mode == Mode::Plain) {
        (pass.run)(program);
        verify(program)?;
    }
    Ok(())
}

fn blocks(program: &mut Program) -> impl Iterator<Item = &mut Block> {
    program.processes.iter_mut().flat_map(|process| &mut process.blocks)
}
