//! No two modules of a crate import each other, directly or through others.
//!
//! The rule holds among all files and folders directly under `src/`. Inside a folder it holds for
//! every cycle that passes through a further folder, so the files of one folder may need each other.
//! A `lib.rs` or `mod.rs` stands above its modules and takes no part, but a name that it imports
//! counts for the module that it comes from. Code under `#[cfg(test)]` is left out.

mod cycles;
mod mocks;
mod modules;

use std::path::Path;

/// The root of each crate that keeps the rule.
const CRATES: &[&str] = &[
    "src/lib.rs",
    "backend/src/lib.rs",
    "diagram/src/lib.rs",
    "frontend/src/lib.rs",
    "ide/src/lib.rs",
    "ir/src/lib.rs",
    "runtime/src/lib.rs",
    "testsuite/src/lib.rs",
];

#[test]
fn no_modules_of_a_crate_import_each_other() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR"));
    let found: Vec<_> = CRATES.iter().flat_map(|root| cycles::of(workspace, root)).collect();
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}
