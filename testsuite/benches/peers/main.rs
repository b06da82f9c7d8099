//! Runs the benchmark programs beside the same programs in Go and on Tokio, and prints Markdown.
//!
//! `cargo bench --bench peers [-- SECTION...]`, with the sections `plain`, `python`, `peers`, `scaling`, `shapes`,
//! `memory`, `implicit`, `build`, `forecast` and `baseline`. It needs Debian's `golang-go`, `faust` and `g++`, and a
//! `python3` with SciPy.

mod filters;
mod forecast;
#[path = "../../tests/common/implicit.rs"]
mod implicit;
mod measure;
mod plain;
mod sequential;
mod signals;
mod table;
mod workshop;

use measure::{Sample, compare, compare_groups, geometric_mean};
use std::process::Command;
use table::{header, row, title};
use workshop::Workshop;

type Section = fn(&Workshop);

struct Benchmark {
    name: &'static str,
    /// The sizes for the comparison with the peers.
    size: &'static [u64],
    /// Sizes that take half a second or more on one worker, and those with a tenth of their work.
    large: &'static [u64],
    tenth: &'static [u64],
    /// How many times more work `large` really is.
    growth: f64,
}

const BENCHMARKS: [Benchmark; 7] = [
    Benchmark {
        name: "pipeline",
        size: &[1_000_000, 64],
        large: &[40_000_000, 64],
        tenth: &[4_000_000, 64],
        growth: 10.0,
    },
    Benchmark {
        name: "counter",
        size: &[20_000_000],
        large: &[100_000_000],
        tenth: &[10_000_000],
        growth: 10.0,
    },
    Benchmark { name: "queue", size: &[8000], large: &[31_623], tenth: &[10_000], growth: 10.0 },
    Benchmark { name: "tree", size: &[19], large: &[26], tenth: &[23], growth: 8.0 },
    Benchmark {
        name: "pingpong",
        size: &[5_000_000],
        large: &[500_000_000],
        tenth: &[50_000_000],
        growth: 10.0,
    },
    // The work is the square of the number of primes: 29,977 and 9,592.
    Benchmark {
        name: "sieve",
        size: &[100_000],
        large: &[350_000],
        tenth: &[100_000],
        growth: 9.77,
    },
    Benchmark { name: "fib", size: &[30], large: &[38], tenth: &[33], growth: 11.09 },
];

/// The processes of `shapes.tst`, with their sizes.
const SHAPES: [(&str, &[u64], &str); 11] = [
    ("sort", &[20], "Merge sort, as a tree of streams"),
    ("search", &[3_000_000, 1000], "Insertions into a tree of processes"),
    ("stages", &[25_000, 4, 1000], "Four stages of 1.5 µs a message"),
    ("fan", &[10_000, 10_000], "A flat fork into tasks of 15 µs"),
    ("fan", &[1_000_000, 100], "The same, 0.15 µs"),
    ("futures", &[10_000, 10_000], "A stream of channels to tasks of 15 µs"),
    ("futures", &[100_000, 1000], "The same, 1.5 µs"),
    ("farm", &[250, 100_000], "Rounds of requests to four servers, 150 µs each"),
    ("farm", &[2500, 10_000], "The same, 15 µs"),
    ("relay", &[1_000_000, 4], "A stream of channels through four stages that spawn"),
    ("successors", &[2_000_000, 30], "A producer that spawns its successor, and a slower consumer"),
];

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    match arguments.split_first().map(|(first, rest)| (first.as_str(), rest)) {
        Some(("sequential", rest)) => return sequential::main(rest),
        Some(("filter", [name])) => return filters::main(name),
        _ => {}
    }
    let workshop = Workshop::new();
    let sections: [(&str, Section); 10] = [
        ("plain", plain::section),
        ("python", Workshop::compare_with_scipy),
        ("peers", peers),
        ("scaling", scaling),
        ("shapes", shapes),
        ("memory", memory),
        ("implicit", implicit),
        ("build", build),
        ("forecast", forecast::section),
        ("baseline", baseline),
    ];
    for (name, section) in sections {
        if arguments.is_empty() || arguments.iter().any(|wanted| wanted == name) {
            section(&workshop);
            println!();
        }
    }
}

fn peers(workshop: &Workshop) {
    let (go, tokio) = (workshop.go_peer(), workshop.tokio_peer());
    let contenders = ["tstc 1", "tstc 2", "Go 1", "Go 2", "Tokio 1", "Tokio 2", "Sequential"];
    header(&[&["Milliseconds"], &contenders[..], &["Best peer ÷ tstc 1", "÷ tstc 2"]].concat());
    let (mut ratios, mut memory) = ([Vec::new(), Vec::new()], Vec::new());
    for Benchmark { name, size, .. } in BENCHMARKS {
        let program = workshop.benchmark(name);
        let peer = |path: &std::path::Path, words: &[&str], threads: &str| {
            let mut command = Command::new(path);
            command.args(words).arg(name).args(size.iter().map(u64::to_string));
            command
                .env("GOMAXPROCS", threads)
                .env("WORKERS", threads)
                .env("TOKIO_WORKER_THREADS", threads);
            command
        };
        let samples = compare(
            3,
            [
                program.command(size, 1),
                program.command(size, 2),
                peer(&go, &[], "1"),
                peer(&go, &[], "2"),
                peer(&tokio, &[], "1"),
                peer(&tokio, &[], "2"),
                peer(
                    &std::env::current_exe().expect("the benchmark has a path"),
                    &["sequential"],
                    "1",
                ),
            ],
        );
        let best = samples[2..6].iter().map(|peer| peer.milliseconds).fold(f64::MAX, f64::min);
        let ahead = [0, 1].map(|own| best / samples[own].milliseconds);
        let times = samples.iter().map(|sample| format!("{:.1}", sample.milliseconds));
        row([title(name, size)]
            .into_iter()
            .chain(times)
            .chain(ahead.map(|ratio| format!("{ratio:.1}"))));
        ratios.iter_mut().zip(ahead).for_each(|(ratios, ratio)| ratios.push(ratio));
        memory.push((name, samples));
    }
    let means = ratios.map(|ratios| format!("**{:.1}**", geometric_mean(&ratios)));
    row(["geometric mean".to_owned()]
        .into_iter()
        .chain(contenders.map(|_| String::new()))
        .chain(means));
    println!();
    header(&[&["Peak MB"], &contenders[..]].concat());
    for (name, samples) in memory {
        row([name.to_owned()].into_iter().chain(samples.iter().map(Sample::megabytes)));
    }
}

fn scaling(workshop: &Workshop) {
    header(&[
        "Program",
        "1 worker, ms",
        "2 workers, ms",
        "Speed-up",
        "Two copies",
        "Peak MB",
        "Time for 10× the work, 1 worker",
        "2 workers",
    ]);
    let programs = BENCHMARKS.map(|benchmark| workshop.benchmark(benchmark.name));
    // A round has every program in it, so that a bad minute on the machine falls on all alike.
    let groups: [_; 2 * BENCHMARKS.len()] = std::array::from_fn(|group| {
        let (program, Benchmark { large, tenth, .. }) =
            (&programs[group / 2], &BENCHMARKS[group / 2]);
        let size = [large, tenth][group % 2];
        [program.command(size, 1), program.command(size, 2), program.two_copies(size)]
    });
    let samples = compare_groups(11, groups);
    for (benchmark, [[one, two, copies], small]) in BENCHMARKS.iter().zip(samples.as_chunks().0) {
        let Benchmark { name, large, growth, .. } = benchmark;
        let tenfold = |large: &Sample, small: &Sample| {
            format!("{:.1}×", large.ratio_to(small) * 10.0 / growth)
        };
        row([
            title(name, large),
            format!("{:.0}", one.milliseconds),
            format!("{:.0}", two.milliseconds),
            format!("{:.2}", one.ratio_to(two)),
            format!("{:.2}", 2.0 * one.ratio_to(copies)),
            if one.peak_bytes > two.peak_bytes { one.megabytes() } else { two.megabytes() },
            tenfold(one, &small[0]),
            tenfold(two, &small[1]),
        ]);
    }
}

fn shapes(workshop: &Workshop) {
    let program = workshop.compile("shapes", include_str!("shapes.tst"));
    row(["Program", "What it is", "1 worker, ms", "2 workers, ms", "Speed-up", "Peak MB"]);
    row(["---", "---", "---:", "---:", "---:", "---:"]);
    for (name, size, shape) in SHAPES {
        let [one, two] = compare(7, [1, 2].map(|workers| program.entry(name, size, workers)));
        let times = [&one, &two].map(|sample| format!("{:.0}", sample.milliseconds));
        let speed_up = format!("{:.2}", one.ratio_to(&two));
        row([title(name, size), shape.to_owned()]
            .into_iter()
            .chain(times)
            .chain([speed_up, two.megabytes()]));
    }
}

/// `tree` runs depth first, so few of its processes exist at once. In `alive` all of them do.
fn memory(workshop: &Workshop) {
    const HEIGHT: u64 = 21;
    let processes = (2_u64 << HEIGHT) - 1;
    header(&["Program", "Processes", "Peak MB, 1 worker", "2 workers", "Bytes a process"]);
    for (name, program) in [
        ("tree", workshop.benchmark("tree")),
        ("alive", workshop.compile("alive", include_str!("alive.tst"))),
    ] {
        let [one, two] = compare(1, [1, 2].map(|workers| program.command(&[HEIGHT], workers)));
        let each = one.peak_bytes.max(two.peak_bytes) as f64 / processes as f64;
        row([
            title(name, &[HEIGHT]),
            processes.to_string(),
            one.megabytes(),
            two.megabytes(),
            format!("{each:.1}"),
        ]);
    }
}

fn implicit(workshop: &Workshop) {
    header(&["Program", "Explicit, ms", "Reconstructed, ms", "Ratio"]);
    for Benchmark { name, size, .. } in BENCHMARKS {
        let source = implicit::without_inserted_actions(&workshop.source(name));
        let programs =
            [workshop.benchmark(name), workshop.compile(&format!("{name}-implicit"), &source)];
        let [explicit, reconstructed] =
            compare(9, programs.map(|program| program.command(size, 1)));
        row([
            title(name, size),
            format!("{:.1}", explicit.milliseconds),
            format!("{:.1}", reconstructed.milliseconds),
            format!("{:.2}", reconstructed.ratio_to(&explicit)),
        ]);
    }
}

fn build(workshop: &Workshop) {
    header(&["Build", "Milliseconds"]);
    let closed = BENCHMARKS.iter().map(|it| (it.name, workshop.source(it.name)));
    let sources = closed.chain(plain::sources(workshop));
    let slowest = sources.map(|(name, source)| (workshop.time_build(name, &source), name));
    let (time, name) = slowest.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are benchmarks");
    row([format!("`tstc build`, the slowest program ({name})"), format!("{time:.0}")]);
    row([
        "`go build` after a one-line edit".to_owned(),
        format!("{:.0}", workshop.time_go_rebuild()),
    ]);
}

/// Compares with the `tstc` that the variable `TSTC_BASELINE` names, such as that of the last release.
fn baseline(workshop: &Workshop) {
    let Some(compiler) = std::env::var_os("TSTC_BASELINE") else { return };
    header(&["Baseline ÷ this build", "1 worker", "2 workers"]);
    let closed = BENCHMARKS.iter().map(|it| (it.name, workshop.source(it.name), "main", it.size));
    let shapes =
        SHAPES.map(|(name, size, _)| (name, include_str!("shapes.tst").to_owned(), name, size));
    for (name, source, process, size) in closed.chain(shapes) {
        let programs = [
            workshop.compile_with(compiler.as_ref(), name, &source),
            workshop.compile(name, &source),
        ];
        let commands =
            [1, 2].map(|workers| programs.each_ref().map(|it| it.entry(process, size, workers)));
        let ratios =
            compare_groups(9, commands).map(|[old, new]| format!("{:.2}", old.ratio_to(&new)));
        row([title(name, size)].into_iter().chain(ratios));
    }
}
