//! Full queues, `--until`, idle channels, and the causes that diagnostics name.

use std::time::Duration;

use crate::common::{Finished, Folder};
use crate::faults::read_case;

const BUILDS: [&str; 2] = ["", "--checked"];

/// A folder with one of the programs, as `f.tst`.
fn with(name: &str) -> Folder {
    let folder = Folder::new();
    folder.write("f.tst", read_case(name));
    folder
}

fn run(name: &str, command: &str) -> Finished {
    with(name).shell(command, b"")
}

/// Makes `pipe`, which says `text` and then stays open and silent.
fn live(text: &str) -> String {
    format!("mkfifo pipe; exec 3<> pipe; echo {text} >&3")
}

#[test]
fn queue_full_deadlocks() {
    for build in BUILDS {
        let command = format!(
            "mkfifo pipe; tstc run f.tst main 2000 {build} < pipe | \
             {{ exec 3> pipe; head -c 5; echo go >&3; exec 3>&-; cat; }}"
        );
        run("queue-full-deadlocks", &command).expect("ready ; close\n");
    }
}

#[test]
fn queue_full_loses_output() {
    let expected: String = (0..=500).map(|tick| format!("a@{tick} ; ")).collect();
    for build in BUILDS {
        let command = format!("echo a a a | tstc run f.tst main --until 500 --timed {build}");
        run("queue-full-loses-output", &command).expect(&format!("{expected}...\n"));
    }
}

#[test]
fn until_hangs() {
    for build in BUILDS {
        run("until-hangs", &format!("tstc run f.tst spin 1 --until 5 {build}")).expect("...\n");
    }
}

#[test]
fn until_hangs_on_live_input() {
    let command = format!("{}; tstc run f.tst relay --tick 10ms --until 5 < pipe", live(""));
    let ended = run("until-hangs-on-live-input", &command);
    assert_eq!((ended.code, ended.stdout.as_str()), (Some(0), "...\n"));
}

#[test]
fn until_loses_messages() {
    let command = "tstc run f.tst main 1000000 --until 5 --timed --checked --workers 1";
    run("until-loses-messages", command).expect("done@0 ; ...\n");
}

#[test]
fn work_is_never_paid() {
    let report = run("work-is-never-paid", "echo a a | tstc time f.tst main --repeat 0 --json");
    assert_eq!(report.code, Some(0), "{}", report.stdout);
    let report: serde_json::Value = serde_json::from_str(&report.stdout).unwrap();
    assert_eq!((&report["runs"][0]["work"], &report["held"]), (&0.into(), &true.into()));
}

#[test]
fn overflow_differs() {
    let folder = with("overflow-differs");
    for build in BUILDS {
        let run =
            |process| folder.shell(&format!("tstc run f.tst {process} 9999999999 {build}"), b"");
        run("f").expect_error(3, "", "f.tst:5:25: overflow");
        run("w").expect("a ; close\n");
    }
    let stats = folder.shell("tstc run f.tst w 9999999999 --checked --stats", b"").stderr;
    assert!(stats.contains("work: 99999999980000000001\n"), "{stats}");
}

#[test]
fn max_lag_is_no_watchdog() {
    // The limit is wider than a busy machine could need for the first message.
    let command = format!("{}; tstc run f.tst copy --tick 10ms --max-lag 2s < pipe", live("1"));
    let ended = run("max-lag-is-no-watchdog", &command);
    ended.expect_error(4, "next ; {1} \n", "`next` or `done` at tick 2 was ");
}

#[test]
fn silence_spins() {
    let folder = with("silence-spins");
    folder.shell("tstc build f.tst -o prog", b"").expect("");
    // A hung program would take no processor time either, but would not get to its last tick.
    let ended = folder.shell("./prog idle --tick 1ms --until 1100", b"");
    assert_eq!((ended.code, ended.stdout.as_str()), (Some(0), "...\n"));
    let command = "timeout 1 ./prog idle --tick 10ms 2>&1 | grep -c '^lag: '";
    let usage = wait4::Wait4::wait4(folder.command(command).spawn().unwrap()).unwrap();
    assert!(usage.status.success());
    assert!(usage.rusage.utime + usage.rusage.stime < Duration::from_millis(250));
}

#[test]
fn time_never_stops() {
    for (name, process, tick) in [
        ("time-never-stops", "pulse", 998),
        ("silence-spins", "idle", 1000),
        ("until-hangs", "spin 1", 1000),
    ] {
        let report = run(name, &format!("tstc time f.tst {process} --repeat 1 --max-memory 100M"));
        let note = format!("`x` showed no sign of ending, and was stopped after tick {tick};");
        assert!(report.code == Some(0) && report.stdout.contains(&note), "{report:?}");
    }
}

/// What `tstc check` says of a program that it rejects.
fn rejection(name: &str) -> String {
    let checked = run(name, "tstc check f.tst");
    assert_eq!(
        (checked.code, checked.stderr.matches("error: ").count()),
        (Some(1), 1),
        "{checked:?}"
    );
    checked.stderr
}

#[track_caller]
fn assert_says(error: &str, present: &[&str], absent: &[&str]) {
    let is_right =
        present.iter().all(|it| error.contains(it)) && !absent.iter().any(|it| error.contains(it));
    assert!(is_right, "{error}");
}

#[test]
fn check_never_ends() {
    assert_says(&rejection("check-never-ends"), &["error: could not decide"], &[]);
}

#[test]
fn eqtype_captures() {
    assert_says(&rejection("eqtype-captures"), &["is not equal to"], &[]);
}

#[test]
fn spawn_holds_up_its_parent() {
    let command = "tstc elaborate f.tst > explicit.tst && tstc check explicit.tst && grep -c 'delay {3} ; z <- stage late' explicit.tst";
    run("spawn-holds-up-its-parent", command).expect("1\n");
}

#[test]
fn error_blames_the_data() {
    let error = rejection("error-blames-the-data");
    assert_says(&error, &["`0` fits here", "help: declare `i : s`"], &["data", "<>"]);
    run("error-blames-the-data", "sed -i 's/(i : ({m}) s)/(i : s)/' f.tst && tstc check f.tst")
        .expect("");
}

#[test]
fn error_shows_a_template() {
    let error = rejection("error-shows-a-template");
    assert_says(&error, &["`b` is one tick early for `f`", "at tick 2"], &["*?", "+?"]);
}

#[test]
fn help_deletes_the_limit() {
    assert_says(
        &rejection("help-deletes-the-limit"),
        &["`o` is r ticks early"],
        &["help:", "fits here"],
    );
}

#[test]
fn hole_hides_the_error() {
    let written =
        run("hole-hides-the-error", "sed -i 's/({?})/({0})/' f.tst && tstc check f.tst").stderr;
    let expected = [
        written.lines().next().unwrap(),
        "cannot happen before tick 2",
        "this checks if it starts at tick 1",
    ];
    assert_says(&written, &expected, &[]);
    assert_says(&rejection("hole-hides-the-error"), &expected, &[]);
}

#[test]
fn suggests_itself() {
    assert_says(&rejection("suggests-itself"), &["there is no type `rout`"], &["did you mean"]);
}

#[test]
fn inference_depends_on_names() {
    run("inference-depends-on-names", "tstc infer f.tst").expect("3:34: 2*h\n7:34: 2*h\n");
}

#[test]
fn inference_doubles_a_leaf() {
    run("inference-doubles-a-leaf", "tstc infer f.tst")
        .expect("3:30: 1\n5:35: h\n7:34: h*(h+1)/2\n");
}

#[test]
fn fmt_last_comment() {
    let formatted = "type t = +{ a : t,\n            e : 1\n            % c : t\n          }\n";
    run("fmt-last-comment", "tstc fmt f.tst && tail -n 4 f.tst").expect(formatted);
}
