//! The manual's table of what is trusted lists all that the kernel imports.

mod support;

use std::path::{Path, PathBuf};

use support::{read, workspace};

/// The paths in the table, relative to `frontend/src`. A directory ends in a slash.
fn list_trusted_paths() -> Vec<String> {
    let manual = read(&workspace().join("docs/checker.md"));
    let (_, section) = manual.split_once("### What is trusted").unwrap();
    let lines = section.lines().skip_while(|line| !line.starts_with('|'));
    let rows = lines.take_while(|line| line.starts_with('|')).skip(2);
    let first_cells = rows.map(|row| row.split('|').nth(1).unwrap());
    first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

/// The files at `path`, without tests and printers.
fn files(path: &Path) -> Vec<PathBuf> {
    let path = workspace().join("frontend/src").join(path);
    if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| files(&entry.unwrap().path())).collect();
    }
    let is_left_out = path.ends_with("tests.rs") || path.ends_with("print.rs");
    if is_left_out { Vec::new() } else { vec![path] }
}

#[test]
fn what_is_trusted_imports_nothing_else() {
    let paths = list_trusted_paths();
    let modules: Vec<&str> = paths.iter().map(|it| it.split(['/', '.']).next().unwrap()).collect();
    assert!(modules.contains(&"kernel"));
    for untrusted in ["reconstruct", "infer", "hints", "analysis", "messages", "diagnostic"] {
        assert!(!modules.contains(&untrusted), "{untrusted}");
    }
    for file in paths.iter().flat_map(|path| files(path.as_ref())) {
        let text = read(&file);
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for path in code.flat_map(|line| line.split("crate::").skip(1)) {
            let module = path.split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap();
            // A parsed file carries its syntax errors, and the kernel never sees one.
            let is_for_parser = module == "diagnostic" && file.ends_with("syntax/ast.rs");
            assert!(
                modules.contains(&module) || is_for_parser,
                "{}: crate::{path}",
                file.display()
            );
        }
    }
}
