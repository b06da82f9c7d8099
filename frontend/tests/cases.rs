//! Small programs with what the front end makes of them, as snapshots: the explicit program and the
//! inferred times, or the errors.
//!
//! Each `tests/cases/*.cases` file holds programs under headings `=== accept NAME` or `=== reject NAME`.
//! `INSTA_UPDATE=always cargo test -p tstc-frontend --test cases` rewrites the snapshots.

mod support;

use std::fs;
use std::path::Path;

use libtest_mimic::{Arguments, Trial};
use tstc_frontend::Compilation;

fn main() -> std::process::ExitCode {
    let mut trials = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")).unwrap() {
        let path = entry.unwrap().path();
        let topic = path.file_stem().unwrap().to_str().unwrap();
        for case in format!("\n{}", fs::read_to_string(&path).unwrap()).split("\n=== ").skip(1) {
            let (heading, source) = case.split_once('\n').unwrap();
            let name = format!("{topic}-{}", heading.replace(' ', "-"));
            let (is_accepted, source) = (heading.starts_with("accept "), source.to_owned());
            trials.push(Trial::test(name.clone(), move || {
                check(&name, &source, is_accepted);
                Ok(())
            }));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn check(name: &str, source: &str, is_accepted: bool) {
    let compilation = Compilation::of("case.tst", source);
    let outcome = match &compilation.result {
        Ok(_) if !compilation.inferred.is_empty() => {
            let line = |found: &tstc_frontend::InferredTime| {
                format!("{}: {}\n", compilation.sources.locate(found.prefix), found.time)
            };
            compilation.inferred.iter().map(line).collect()
        }
        Ok(program) => program
            .processes
            .iter()
            .flat_map(|it| &it.definition)
            .map(|it| format!("{it}\n"))
            .collect(),
        Err(_) => support::errors(&compilation),
    };
    assert_eq!(compilation.result.is_ok(), is_accepted, "{outcome}");
    compilation.result.iter().for_each(support::assert_elaboration_checks);
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(name, format!("{}\n-----\n{outcome}", source.trim_end()));
    });
}
