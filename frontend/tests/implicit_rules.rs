//! Reconstruction and temporal subtyping against direct searches of the paper's figures.
//!
//! Set `TSTC_TEST_SCALE` to a number to run that many times as many random processes.

mod oracle;
mod support;

use fastrand::Rng;
use oracle::{Modality, Sample, is_subtype, show};
use tstc_frontend::Compilation;

fn prefixes(longest: usize) -> Vec<Vec<Modality>> {
    let mut all = vec![Vec::new()];
    let mut next = 0;
    while all[next].len() < longest {
        all.extend(Modality::ALL.map(|modality| [&all[next][..], &[modality]].concat()));
        next += 1;
    }
    all
}

/// Checks one definition for each pair, all in one program, and compares the verdicts with the figure.
fn assert_agrees_with_the_figure(
    longest: usize,
    definition: impl Fn(usize, String, String) -> String,
) {
    let prefixes = prefixes(longest);
    let pairs: Vec<_> =
        prefixes.iter().flat_map(|a| prefixes.iter().map(move |b| (a, b))).collect();
    let lines: Vec<String> = pairs
        .iter()
        .enumerate()
        .map(|(number, (a, b))| definition(number, show(a) + "1", show(b) + "1"))
        .collect();
    let compilation = Compilation::of("pairs.tst", &lines.join("\n"));
    let mut is_accepted = vec![true; lines.len()];
    for error in compilation.result.as_ref().unwrap_err() {
        is_accepted[compilation.sources.locate(error.primary.span).line - 1] = false;
    }
    for (number, (a, b)) in pairs.iter().enumerate() {
        assert_eq!(is_accepted[number], is_subtype(a, b), "{}", lines[number]);
    }
}

#[test]
fn a_forward_reconstructs_exactly_for_subtypes() {
    assert_agrees_with_the_figure(4, |n, a, b| {
        format!("decl f{n} : (y : {a}) |- (x : {b}) proc x <- f{n} y = x <-> y")
    });
}

#[test]
fn a_tail_call_is_accepted_at_least_for_subtypes() {
    let prefixes = prefixes(3);
    let mut source = String::new();
    for (n, (a, b)) in prefixes
        .iter()
        .flat_map(|a| prefixes.iter().map(move |b| (a, b)))
        .filter(|(a, b)| is_subtype(a, b))
        .enumerate()
    {
        source += &format!(
            "decl g{n} : . |- (x : {}1) decl f{n} : . |- (x : {}1) proc x <- f{n} = x <- g{n}\n",
            show(a),
            show(b)
        );
    }
    assert_eq!(support::errors(&Compilation::of("calls.tst", &source)), "");
}

#[test]
fn a_channel_is_sent_exactly_at_its_supertypes() {
    assert_agrees_with_the_figure(3, |n, a, b| {
        format!("decl f{n} : (y : {a}) |- (x : ({b}) * 1) proc x <- f{n} y = send x y ; close x")
    });
}

/// The same program where each tick lasts `unit` ticks, which has the same derivations.
fn with_symbolic_ticks(source: &str, unit: &str) -> String {
    let is_process = |word: &str| {
        word == "main" || word.strip_prefix('g').is_some_and(|number| number.parse::<u32>().is_ok())
    };
    let words = source.split_inclusive([' ', '\n']).map(|word| match word.trim_end() {
        name if is_process(name) => format!("{name}{{n}}{{k}} "),
        "tick" => format!("delay {{{unit}}} "),
        _ => word.replace("()", &format!("({{{unit}}})")),
    });
    words.collect()
}

/// Random timings are nearly all wrong, so each process walks from one that is right to its neighbours.
#[test]
fn reconstruction_agrees_with_an_exhaustive_search() {
    let (mut counts, mut late) = ([0, 0], 0);
    for seed in 0..30 * support::scale() {
        let mut rng = Rng::with_seed(seed);
        let mut sample = Sample::random(&mut rng);
        for _ in 0..400 {
            let neighbour = sample.mutated(&mut rng);
            let is_derivable = neighbour.is_derivable();
            if rng.usize(..if is_derivable { 16 } else { 24 }) == 0 {
                let source = neighbour.source();
                let errors = support::errors(&Compilation::of("random.tst", &source));
                let is_right = is_derivable || neighbour.is_derivable_with_late_spawns();
                assert_eq!(errors.is_empty(), is_right, "seed {seed}:\n{source}\n{errors}");
                assert!(
                    !errors.contains("too many ways") && !errors.contains('\''),
                    "seed {seed}:\n{source}\n{errors}"
                );
                counts[usize::from(is_right)] += 1;
                late += usize::from(is_right && !is_derivable);
                if is_right && rng.bool() {
                    let scaled =
                        with_symbolic_ticks(&source, ["n", "n*k+1", "k+2"][rng.usize(..3)]);
                    assert_eq!(
                        support::errors(&Compilation::of("scaled.tst", &scaled)),
                        "",
                        "seed {seed}:\n{scaled}"
                    );
                }
            }
            if is_derivable {
                sample = neighbour;
            }
        }
    }
    assert!(counts[0] > 80 && counts[1] > 300, "the sample is lopsided: {counts:?}");
    assert!(late > 0, "no sample needs a late spawn");
}
