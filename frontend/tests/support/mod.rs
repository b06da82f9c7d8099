//! Helpers that several test programs share.

#![allow(dead_code, reason = "each test program uses some of these")]

pub mod generated;

use std::path::{Path, PathBuf};

use tstc_frontend::{Compilation, Program};

/// Every error as the user sees it. Empty for a program that is accepted.
pub fn errors(compilation: &Compilation) -> String {
    let errors = compilation.result.as_ref().err().into_iter().flatten();
    errors.map(|error| error.render(&compilation.sources, false) + "\n").collect()
}

pub fn accepts(source: &str) -> bool {
    Compilation::of("test.tst", source).result.is_ok()
}

/// The printed program must check with nothing reconstructed, and print as itself again.
pub fn assert_elaboration_checks(program: &Program) {
    let printed = program.to_string();
    let again = Compilation::of("elaborated.tst", &printed);
    let Ok(reread) = &again.result else { panic!("{printed}\n{}", errors(&again)) };
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(words(&reread.to_string()), words(&printed));
}

pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
}

/// How many times as long as in CI the random tests run: `TSTC_TEST_SCALE`, or one.
pub fn scale() -> u64 {
    std::env::var("TSTC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// The programs in a folder of the test suite, with their texts.
pub fn programs(folder: &str) -> Vec<(PathBuf, String)> {
    let entries = std::fs::read_dir(workspace().join("testsuite/programs").join(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), read(&path))).collect()
}

/// The files of a corpus with their verdicts, or `None` where the corpus is absent.
pub fn corpus(name: &str) -> Option<Vec<(PathBuf, String)>> {
    let folder = workspace().join("../shared").join(name);
    let verdicts = std::fs::read_to_string(folder.join("verdicts.tsv")).ok()?;
    let row = |line: &str| {
        let mut fields = line.split('\t');
        Some((folder.join(fields.next()?), fields.next()?.to_owned()))
    };
    Some(verdicts.lines().filter_map(row).collect())
}
