//! Builds each program of `cases.tsv` and each Rast program with a known output, plain and checked,
//! and compares what the executable prints.

mod common;

use common::implicit::without_inserted_actions;
use common::{Folder, programs};
use libtest_mimic::{Arguments, Trial};
use std::fs;
use tstc_testsuite::cases;

/// Arguments, standard input and standard output.
type Run = [String; 3];

fn main() {
    let mut trials = Vec::new();
    for (file, rows) in cases::by_file() {
        let runs = rows.into_iter().map(|it| [it.arguments, it.input, it.output + "\n"]);
        let runs: Vec<Run> = runs.collect();
        let source = fs::read_to_string(programs().join(file)).unwrap();
        if file.starts_with("bench/") {
            let implicit = without_inserted_actions(&source);
            assert!(!implicit.contains("delay") && implicit.len() < source.len(), "{implicit}");
            trials.extend(both_builds(&format!("reconstructed {file}"), &implicit, &runs));
        }
        trials.extend(both_builds(file, &source, &runs));
    }
    trials.extend(rast_corpus());
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn rast_corpus() -> Vec<Trial> {
    let corpus = common::corpus("rast-corpus");
    let Ok(verdicts) = fs::read_to_string(corpus.join("verdicts.tsv")) else {
        let name = "the Rast corpus is skipped, because ../shared/rast-corpus is absent";
        return vec![
            Trial::test(name, || Err("there is no corpus".into())).with_ignored_flag(true),
        ];
    };
    let files = verdicts.lines().filter_map(|row| row.split('\t').next());
    let with_output = files.filter_map(|file| {
        let output = fs::read_to_string(corpus.join(file).with_extension("out")).ok()?;
        let source = fs::read_to_string(corpus.join(file)).unwrap();
        Some(both_builds(
            &format!("rast {file}"),
            &source,
            &[[String::new(), String::new(), output]],
        ))
    });
    with_output.flatten().collect()
}

fn both_builds(name: &str, source: &str, runs: &[Run]) -> [Trial; 2] {
    ["", "--checked"].map(|flags| {
        let (source, runs) = (source.to_owned(), runs.to_vec());
        Trial::test(format!("{name} {flags}").trim_end(), move || {
            let folder = Folder::with_program(&source, flags);
            for [arguments, input, output] in &runs {
                for workers in ["", "--workers 1", "--workers 3 --stress 1"] {
                    folder
                        .shell(&format!("./prog {arguments} {workers}"), input.as_bytes())
                        .expect(output);
                }
            }
            Ok(())
        })
    })
}
