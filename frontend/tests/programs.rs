//! Whole programs: the paper's examples, the benchmarks, and the two corpora where they are present.

mod support;

use std::path::PathBuf;

use libtest_mimic::{Arguments, Trial};
use support::{assert_elaboration_checks, corpus, errors, programs, read};
use tstc_frontend::syntax::{Action, ActionKind, ItemKind, Process, Ticks, TypeKind, parse};
use tstc_frontend::{Compilation, Symbol};

/// Files with their verdicts.
type Corpus = [(PathBuf, String)];

macro_rules! named {
    ($($test:ident),* $(,)?) => { [$((stringify!($test), $test as _)),*] };
}

/// The built-in harness cannot find out at run time that a test is to be ignored.
fn main() {
    let tests: [(_, fn()); _] = named![
        the_examples_check_unless_they_are_named_rejected,
        inference_finds_the_times_in_the_first_comment,
        explicit_programs_reconstruct_with_their_timing_removed,
        a_hole_in_place_of_any_written_time_gets_no_greater_a_time,
    ];
    let mut trials = Vec::from(tests.map(|(name, test)| trial(name, test)));
    let tests: [(_, fn(&Corpus)); _] =
        named![gets_its_verdicts, reconstructs_with_its_timing_removed];
    for folder in ["rast-corpus", "timing-corpus"] {
        trials.extend(tests.map(|(name, test)| {
            let files = corpus(folder);
            let is_absent = files.is_none();
            let run = move || test(&files.expect("the corpus is in ../shared"));
            trial(&format!("{folder} {name}"), run).with_ignored_flag(is_absent)
        }));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn trial(name: &str, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

fn assert_verdict(name: &str, source: &str, is_accepted: bool) {
    let compilation = Compilation::of(name, source);
    assert_eq!(compilation.result.is_ok(), is_accepted, "{name}\n{}", errors(&compilation));
    compilation.result.iter().for_each(assert_elaboration_checks);
}

fn gets_its_verdicts(corpus: &Corpus) {
    assert!(!corpus.is_empty());
    for (path, verdict) in corpus.iter().filter(|(_, verdict)| verdict != "either") {
        assert_verdict(&path.display().to_string(), &read(path), verdict == "accept");
    }
}

fn the_examples_check_unless_they_are_named_rejected() {
    for (path, source) in
        ["explicit", "implicit", "bench", "reconstruction", "infer"].into_iter().flat_map(programs)
    {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert_verdict(name, &source, !name.starts_with("rejected-"));
    }
}

fn inference_finds_the_times_in_the_first_comment() {
    for (path, source) in programs("infer") {
        let comment = source.lines().find(|line| line.starts_with('%')).unwrap();
        let expected =
            comment.split_once(": ").unwrap().1.trim_end_matches('.').replace(" and", ",");
        let found: Vec<String> =
            Compilation::of("infer.tst", &source).inferred.into_iter().map(|it| it.time).collect();
        assert_eq!(found.join(", "), expected, "{}", path.display());
    }
}

fn strip(process: &mut Process) {
    use ActionKind::{Assert, Assume, Cut, Delay, Get, Now, Pay, When};
    process.actions.retain(|Action { kind, .. }| {
        !matches!(kind, Delay(_) | Now(_) | When(_) | Assert(..) | Assume(..) | Pay(..) | Get(..))
    });
    for action in &mut process.actions {
        if let Cut(cut) = &mut action.kind {
            strip(&mut cut.body);
        }
    }
    process.ending.branches_mut().into_iter().for_each(strip);
}

fn explicit_programs_reconstruct_with_their_timing_removed() {
    assert_reconstructed(["bench", "explicit"].into_iter().flat_map(programs));
}

fn reconstructs_with_its_timing_removed(corpus: &Corpus) {
    let accepted = corpus.iter().filter(|(_, verdict)| verdict == "accept");
    assert_reconstructed(accepted.map(|(path, _)| (path.clone(), read(path))));
}

fn assert_reconstructed(sources: impl Iterator<Item = (PathBuf, String)>) {
    let explicit: Vec<_> = sources.filter(|(_, it)| it.contains("--syntax=explicit")).collect();
    assert!(!explicit.is_empty());
    for (path, source) in &explicit {
        let mut stripped = String::new();
        for mut item in parse(source).items {
            if let ItemKind::Proc(definition) = &mut item.kind {
                strip(&mut definition.body);
            }
            stripped += &format!("{}\n", item.kind).replace("--syntax=explicit", "");
        }
        assert!(!stripped.contains("delay ") && !stripped.contains("when "));
        assert_verdict(&path.display().to_string(), &stripped, true);
    }
}

fn a_hole_in_place_of_any_written_time_gets_no_greater_a_time() {
    let mut replaced = 0;
    for (path, source) in programs("implicit") {
        let file = parse(&source);
        let types = file.items.iter().flat_map(|item| match &item.kind {
            ItemKind::Type(def) => vec![&def.body],
            ItemKind::Decl(decl) => decl.types(),
            _ => Vec::new(),
        });
        let mut times = Vec::new();
        types.for_each(|ty| {
            ty.for_each(&mut |part| match &part.kind {
                TypeKind::Next(Ticks::Count(count), _) => {
                    times.push((count.span.start..count.span.end, "?", count.to_string()))
                }
                TypeKind::Next(Ticks::One, _) => {
                    times.push((part.span.start..part.span.start + 2, "({?})", "1".to_owned()))
                }
                _ => {}
            });
        });
        for (range, hole, written) in times {
            let mut changed = source.clone();
            changed.replace_range(range.start as usize..range.end as usize, hole);
            let compilation = Compilation::of(&path.display().to_string(), &changed);
            assert_eq!(errors(&compilation), "");
            let found = &compilation.inferred[0].time;
            for seed in 0..20 {
                assert!(
                    value(found, seed) <= value(&written, seed),
                    "{}: {found} for {written}",
                    path.display()
                );
            }
            replaced += 1;
        }
    }
    assert!(replaced > 50);
}

/// The value of a time at a point that depends on `seed`.
fn value(time: &str, seed: u64) -> i64 {
    let ItemKind::Exec(exec) = parse(&format!("exec f{{{time}}}")).items.remove(0).kind else {
        panic!("{time}")
    };
    let index = |name: Symbol| {
        Some(
            fastrand::Rng::with_seed(seed * 256 + u64::from(name.as_str().as_bytes()[0]))
                .i64(0..10),
        )
    };
    exec.process.indices[0].evaluate(&index).unwrap()
}
