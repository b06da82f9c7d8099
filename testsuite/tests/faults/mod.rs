//! Regression tests for the programs in `testsuite/faults/`.

mod compiler;
mod edges;
mod formats;
mod linking;
mod measurements;
mod python;
mod rename;
mod sessions;

use std::path::Path;

use crate::common::{Finished, Folder};

/// Returns the source of `testsuite/faults/{name}.tst`.
fn read_case(name: &str) -> String {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("testsuite/faults");
    std::fs::read_to_string(directory.join(format!("{name}.tst"))).unwrap()
}

/// Creates a temporary directory that contains `{name}.tst`.
fn copy_case(name: &str) -> Folder {
    let directory = Folder::new();
    directory.write(&format!("{name}.tst"), read_case(name));
    directory
}

/// Runs the shell command on line 1 of `{name}.tst` in a temporary directory.
fn run_case(name: &str) -> Finished {
    let source = read_case(name);
    let command = source.lines().next().and_then(|line| line.strip_prefix("% $ "));
    copy_case(name).shell(command.expect("line 1 starts with `% $ `"), b"")
}
