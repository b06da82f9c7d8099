//! The integration tests of the `tstc` executable and library. Tests that need a harness of their own or an idle
//! machine are separate targets.

mod bounds;
mod build;
mod check;
mod common;
mod examples;
mod externs;
mod faults;
mod files;
mod fmt;
mod formats;
mod fusion;
mod guest;
mod highlighting;
mod imports;
mod library;
mod links;
mod lsp;
mod outside;
mod scheduling;
mod splits;
mod stalls;
mod streams;
mod time;
mod values;
