//! Index arithmetic: decides whether facts about whole numbers entail a goal.
//!
//! The answer is valid, a counterexample, or undecided. Linear constraints are decided exactly, within
//! a limit on effort. Nonlinear ones are proved by sound heuristics, and refuted only by values that
//! have been checked against the original constraint.

mod axioms;
mod bounds;
mod condition;
mod facts;
mod formula;
mod growth;
mod interval;
mod omega;
mod operation;
mod poly;
mod print;
mod solve;
#[cfg(test)]
mod tests;
mod translate;
pub(crate) mod work;

pub(crate) use condition::Condition;
pub(crate) use facts::{Counterexample, Facts, Verdict};
pub(crate) use formula::Formula;
pub(crate) use poly::{Atom, Division, Monomial, Poly};
