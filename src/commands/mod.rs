//! One thin module for each subcommand: its arguments, and a `run` function.

pub mod build;
pub mod check;
pub mod elaborate;
mod flags;
pub mod fmt;
pub mod infer;
mod library;
pub mod lsp;
pub mod run;
pub mod time;
