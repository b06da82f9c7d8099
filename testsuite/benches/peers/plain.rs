//! The section that compares fused programs with plain sequential code, and filters with Go and Faust too.

use crate::measure::{Job, compare, geometric_mean};
use crate::signals::{Signal, are_equal};
use crate::table::{header, row, title};
use crate::workshop::Workshop;
use std::path::Path;
use std::process::Command;

const ROUNDS: usize = 9;

/// The processes of `fused.tst`, with their sizes.
const CLOSED: [(&str, &[u64]); 4] = [
    ("chain", &[50_000_000]),
    ("pull", &[10_000_000]),
    ("quarters", &[13, 0]),
    ("ackermann", &[3, 10]),
];

struct Filter {
    name: &'static str,
    source: &'static str,
    /// The process, and then its arguments and flags.
    words: &'static str,
    signal: Signal,
    megabytes: usize,
    /// The C++ type of a sample, and how many samples late Faust's output is.
    faust: Option<(&'static str, usize)>,
}

const fn filter(
    name: &'static str,
    source: &'static str,
    words: &'static str,
    signal: Signal,
    megabytes: usize,
) -> Filter {
    Filter { name, source, words, signal, megabytes, faust: None }
}

const FILTERS: [Filter; 8] = [
    filter("average", "examples/average.tst", "average --numbers", Signal::Numbers, 35),
    filter("average-csv", "examples/average.tst", "average --read csv --numbers", Signal::Csv, 60),
    Filter {
        faust: Some(("short", 0)),
        ..filter(
            "fir",
            "testsuite/programs/values/fir.tst",
            "fir --read s16 --write s16",
            Signal::S16,
            30,
        )
    },
    filter(
        "detail",
        "testsuite/programs/values/detail.tst",
        "detail --read f64 --write f64",
        Signal::F64,
        60,
    ),
    filter(
        "crc32",
        "testsuite/programs/values/crc32.tst",
        "crc32 --read u8 --numbers",
        Signal::Prose,
        40,
    ),
    filter(
        "peaks",
        "testsuite/benches/peers/fused.tst",
        "peaks --read f64 --write f64",
        Signal::F64,
        60,
    ),
    filter("wc", "testsuite/programs/values/wc.tst", "wc --read u8 --numbers", Signal::Prose, 40),
    Filter {
        faust: Some(("double", 60)),
        ..filter(
            "equaliser",
            "examples/equaliser.tst",
            "equalise 2 1 0.5 --read f64 --write f64",
            Signal::F64,
            20,
        )
    },
];

/// The programs of this section, by name.
pub fn sources(workshop: &Workshop) -> impl Iterator<Item = (&'static str, String)> {
    FILTERS.iter().map(|it| (it.name, workshop.read(it.source)))
}

pub fn section(workshop: &Workshop) {
    header(&[
        "Milliseconds",
        "tstc 1",
        "tstc 2",
        "Sequential",
        "tstc 1 ÷ sequential",
        "Go 2",
        "Faust",
        "tstc 1 ÷ Faust",
        "Peak MB",
        "10× the input",
    ]);
    let program = workshop.compile("fused", include_str!("fused.tst"));
    let mut ratios = Vec::new();
    for (name, size) in CLOSED {
        let mut sequential = own_command(&["sequential", name]);
        sequential.args(size.iter().map(u64::to_string));
        let samples = compare(
            ROUNDS,
            [program.entry(name, size, 1), program.entry(name, size, 2), sequential],
        );
        let times = samples.iter().map(|it| format!("{:.0}", it.milliseconds));
        let ratio = samples[0].ratio_to(&samples[2]);
        let rest = [
            format!("{ratio:.2}"),
            String::new(),
            String::new(),
            String::new(),
            samples[0].megabytes(),
            String::new(),
        ];
        row([title(name, size)].into_iter().chain(times).chain(rest));
        ratios.push(ratio);
    }
    let go = workshop.go_peer();
    ratios.extend(FILTERS.iter().map(|filter| filter.measure(workshop, &go)));
    row([
        "geometric mean",
        "",
        "",
        "",
        &format!("**{:.2}**", geometric_mean(&ratios)),
        "",
        "",
        "",
        "",
        "",
    ]);
}

fn own_command(words: &[&str]) -> Command {
    let mut command = Command::new(std::env::current_exe().expect("the benchmark has a path"));
    command.args(words);
    command
}

impl Filter {
    /// Prints its row, and gives its ratio to the sequential code.
    fn measure(&self, workshop: &Workshop, go: &Path) -> f64 {
        let Filter { name, signal, megabytes, .. } = *self;
        let file = |role: &str| workshop.folder.join(format!("{role}.data"));
        signal.write(&file("input"), megabytes * 1_000_000);
        signal.write(&file("short-input"), megabytes * 100_000);
        let job =
            |command, input, output| Job { command, files: Some([file(input), file(output)]) };
        let program = workshop.compile(name, &workshop.read(self.source));
        let own = |workers| {
            let mut words = self.words.split(' ');
            let mut command =
                program.entry(words.next().expect("it names a process"), &[], workers);
            command.args(words);
            command
        };
        let faust =
            self.faust.map_or("true".into(), |(sample, _)| workshop.faust_peer(name, sample));
        let [one, two, sequential, faust, short] = compare(
            ROUNDS,
            [
                job(own(1), "input", "one"),
                job(own(2), "input", "two"),
                job(own_command(&["filter", name]), "input", "sequential"),
                job(Command::new(faust), "input", "faust"),
                job(own(1), "short-input", "short"),
            ],
        );
        let mut channels = Command::new(go);
        channels.args(["filter", name]);
        let [go] = compare(1, [job(channels, "input", "go")]);
        assert!(
            ["two", "sequential"].iter().all(|it| are_equal(&file("one"), &file(it))),
            "{name} disagrees"
        );
        // Go has a sine of its own.
        let is_close = |other, lag| signal.is_close(&file("one"), &file(other), lag);
        assert!(
            are_equal(&file("one"), &file("go")) || signal == Signal::F64 && is_close("go", 0),
            "Go's {name} disagrees"
        );
        assert!(
            self.faust.is_none_or(|(_, lag)| is_close("faust", lag)),
            "Faust's {name} disagrees"
        );
        let with_faust = |cell: String| self.faust.map_or(String::new(), |_| cell);
        row([
            format!("{name}, {megabytes} MB"),
            format!("{:.0}", one.milliseconds),
            format!("{:.0}", two.milliseconds),
            format!("{:.0}", sequential.milliseconds),
            format!("{:.2}", one.ratio_to(&sequential)),
            format!("{:.0}", go.milliseconds),
            with_faust(format!("{:.0}", faust.milliseconds)),
            with_faust(format!("{:.2}", one.ratio_to(&faust))),
            if one.peak_bytes > two.peak_bytes { one.megabytes() } else { two.megabytes() },
            format!("{:.1}×", one.ratio_to(&short)),
        ]);
        one.ratio_to(&sequential)
    }
}
