//! Several workers, which share no frames and no channels.
//!
//! A channel between two workers is two ordinary channels, each with a *portal* at its far end. A
//! portal is woken like any process, and passes whole batches over a *link* in the [`pool::Pool`].
//! So generated code knows nothing of threads, and moving a group of processes means cutting the
//! channels that leave the group.

mod balance;
mod batch;
mod forest;
mod holders;
mod links;
mod member;
mod migrate;
#[cfg(test)]
mod model;
mod offload;
mod pool;
mod portal;
mod snapshot;
mod sync;
mod throttle;
mod trial;
mod waits;

pub(crate) use member::{Member, Sleep};
pub(crate) use waits::{Chain, Outside, Waits};
