//! How long checking takes, and how that grows: `cargo bench -p tstc-frontend [-- WORD]`.
//!
//! Each time is the least processor time of several runs of `compile`, which leaves out starting the process and
//! reading the file. Growth is a ratio of two sizes in the same run.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use support::generated;
use tstc_frontend::Compilation;

fn main() {
    let wanted =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for name in ["rast-corpus", "timing-corpus"].into_iter().filter(|name| name.contains(&wanted)) {
        let Some(files) = support::corpus(name) else {
            println!("{name}: skipped, since ../shared/{name} is absent");
            continue;
        };

        let mut times: Vec<_> =
            files.iter().map(|(path, _)| (time(&support::read(path), false), path)).collect();
        times.sort();
        let (slowest, path) = times[times.len() - 1];
        let file = path.file_name().unwrap().display();
        println!(
            "{name}: {} files, median {:.2?}, slowest {slowest:.2?} ({file})",
            times.len(),
            times[times.len() / 2].0
        );
    }
    for (path, source) in support::programs("infer").iter().filter(|_| "infer".contains(&wanted)) {
        println!("infer/{}: {:.2?}", path.file_name().unwrap().display(), time(source, true));
    }
    for (name, generate, small, large) in
        generated::FAMILIES.into_iter().filter(|(name, ..)| name.contains(&wanted))
    {
        let times = [small, large].map(|size| time(&generate(size), true));
        let ratio = times[1].as_secs_f64() / times[0].as_secs_f64();
        println!(
            "{name}: {small} in {:.2?}, {large} in {:.2?}, ratio {ratio:.1}",
            times[0], times[1]
        );
    }
}

fn processor_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap()
}

fn time(source: &str, must_pass: bool) -> Duration {
    let run = || {
        let start = processor_time();
        let compilation = Compilation::of("bench.tst", source);
        let elapsed = processor_time() - start;
        assert!(
            !must_pass || compilation.result.is_ok(),
            "{:.2000}",
            support::errors(&compilation)
        );
        elapsed
    };
    let first = run();
    let repeats = if first > Duration::from_secs(2) {
        0
    } else if first > Duration::from_millis(100) {
        4
    } else {
        9
    };
    (0..repeats).map(|_| run()).fold(first, Duration::min)
}
