//! Native code against the reference semantics.

mod cases;
mod comparison;
mod coverage;
mod folding;
mod generated;
mod isolation;
mod native;
mod networks;
mod pipes;
mod shapes;
mod termination;
