//! Forecasts of `tstc time --predict` beside the runs that they forecast, at eight times the largest work.

use std::process::Command;

use serde_json::Value;

use crate::table::{header, row};
use crate::workshop::Workshop;

const ROUNDS: usize = 5;

/// A file, its process, the sweep, and the run to forecast.
const PROGRAMS: [[&str; 4]; 2] = [
    ["testsuite/programs/implicit/tree.tst", "main", "h=12..18", "h=21"],
    ["examples/sort.tst", "sort", "n=175..1400:175", "n=3960"],
];

pub fn section(_: &Workshop) {
    header(&[
        "Program",
        "Workers",
        "Forecast, ms",
        "Run, ms",
        "Forecast ÷ run",
        "Lowest",
        "Highest",
        "Runs within the margin",
    ]);
    for [file, process, sweep, target] in PROGRAMS {
        let time = |arguments: &[&str]| -> Value {
            let mut command = Command::new(env!("CARGO_BIN_EXE_tstc"));
            command.current_dir(env!("CARGO_MANIFEST_DIR"));
            let output = command
                .args(["time", file, process, "--random", "1", "--json"])
                .args(arguments)
                .output()
                .unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            serde_json::from_slice(&output.stdout).unwrap()
        };
        let round = |_| {
            [
                time(&[sweep, "--predict", target])["forecast"].take(),
                time(&[target])["runs"][0].take(),
            ]
        };
        let rounds: Vec<[Value; 2]> = (0..ROUNDS).map(round).collect();
        for (workers, field) in [("1", "wall_ns"), ("all", "parallel_wall_ns")] {
            let number = |value: &Value| value.as_f64().unwrap();
            let sorted = |of: &dyn Fn(&[Value; 2]) -> f64| {
                let mut values: Vec<f64> = rounds.iter().map(of).collect();
                values.sort_by(f64::total_cmp);
                values
            };
            let [forecast, run] =
                [0, 1].map(|side| sorted(&|round| number(&round[side][field]))[ROUNDS / 2] / 1e6);
            let ratios = sorted(&|[forecast, run]| number(&forecast[field]) / number(&run[field]));
            let is_within = |[forecast, run]: &&[Value; 2]| {
                let range = &forecast[format!("{field}_range")];
                (number(&range[0])..=number(&range[1])).contains(&number(&run[field]))
            };
            let mut cells = vec![
                format!("{file} {target}"),
                workers.to_owned(),
                format!("{forecast:.1}"),
                format!("{run:.1}"),
            ];
            cells.extend([ROUNDS / 2, 0, ROUNDS - 1].map(|at| format!("{:.2}", ratios[at])));
            cells.push(format!("{} of {ROUNDS}", rounds.iter().filter(is_within).count()));
            row(&cells);
        }
    }
}
