//! The formatter on the two corpora. The test of one that is absent is reported as ignored.

mod common;

use common::formatter::check_folder;
use libtest_mimic::{Arguments, Trial};

fn main() {
    let trials = ["rast-corpus", "timing-corpus"].map(|name| {
        let folder = common::corpus(name);
        let is_absent = !folder.is_dir();
        let test = move || {
            assert!(check_folder(&folder) > 10);
            Ok(())
        };
        Trial::test(format!("{name} keeps_its_meaning_and_comments"), test)
            .with_ignored_flag(is_absent)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit();
}
