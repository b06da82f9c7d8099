//! `--tick` and `--max-lag`. A busy machine only makes things later, so each test asserts what
//! lateness cannot change: an order of events, a lower bound, or processor time.

mod common;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};
use std::thread::sleep;
use std::time::{Duration, Instant};

use common::Folder;

const SOURCE: &str = "
type beats = +{ beat : ()beats }
decl clock : . |- (x : beats)
proc x <- clock = x.beat ; x <- clock

decl copy : (y : beats) |- (x : beats)
proc x <- copy y = case y ( beat => x.beat ; x <- copy y )

type server = []&{ ping : +{ pong : server } }
decl serve : . |- (x : +{ ready : server })
proc x <- serve = x.ready ; x <- answer
decl answer : . |- (x : server)
proc x <- answer = case x ( ping => x.pong ; x <- answer )

type events = <>+{ ping : events, end : 1 }
decl relay : (y : events) |- (x : +{ ready : events })
proc x <- relay y = x.ready ; x <-> y

type poll = &{ ask : !v. ()()+{ told : poll } }
decl polled : . |- (x : poll)
proc x <- polled = case x ( ask => {v} <- recv x ; x.told ; x <- polled )

decl deaf : (y : beats) |- (x : events)
proc x <- deaf y = case y ( beat => x <- deaf y )
decl listening : . |- (x : events)
proc x <- listening = y <- clock ; x <- deaf y

type calls = []()calls
decl answering : . |- (x : calls)
proc x <- answering = when x ; delay ; x <- answering

type proofs = ?{0 = 0}. ()proofs
decl proving : . |- (x : proofs)
proc x <- proving = assert x {0 = 0} ; delay ; x <- proving

decl pause{n} : . |- (x : <>1)
proc x <- pause{n} = if {n = 0} then close x else tick ; x <- pause{n-1}
";

const TICK: Duration = Duration::from_millis(20);

/// A running program, to talk to.
struct Live {
    child: Child,
    output: BufReader<ChildStdout>,
    /// A moment before the program's tick 0.
    spawned: Instant,
    _folder: Folder,
}

impl Live {
    fn start(command: &str) -> Live {
        let folder = Folder::with_program(SOURCE, "");
        let spawned = Instant::now();
        let mut child = folder.command(&format!("{command} --lines --timed")).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Live { child, output, spawned, _folder: folder }
    }

    fn say(&mut self, message: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{message}").unwrap();
    }

    /// Waits for a message, and gives its tick.
    fn hear(&mut self, message: &str) -> u32 {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        let tick = line.trim_end().strip_prefix(&format!("{message}@"));
        tick.and_then(|tick| tick.parse().ok()).unwrap_or_else(|| panic!("heard `{line}`"))
    }

    /// Ends the input, and gives the exit code and the standard error.
    fn finish(mut self) -> (Option<i32>, String) {
        drop(self.child.stdin.take());
        self.output.read_to_end(&mut Vec::new()).unwrap();
        let output = self.child.wait_with_output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }
}

#[test]
fn no_message_is_early() {
    let mut live = Live::start("./prog clock --tick 20ms --until 15");
    for tick in 0..=15 {
        assert_eq!(live.hear("beat"), tick);
        assert!(live.spawned.elapsed() >= TICK * tick);
    }
    let (code, report) = live.finish();
    assert_eq!(code, Some(0));
    assert!(
        report.starts_with("lag: worst ") && report.ends_with("over 16 messages\n"),
        "{report}"
    );
}

#[test]
fn live_input_gets_the_tick_in_which_it_arrives() {
    for (process, answer) in [("serve", "pong"), ("relay", "ping")] {
        let mut live = Live::start(&format!("./prog {process} --tick 20ms"));
        live.hear("ready");
        let running = Instant::now();
        for _ in 0..3 {
            sleep(TICK * 3);
            let earliest = running.elapsed();
            live.say("ping");
            let tick = live.hear(answer);
            assert!(TICK * (tick + 1) > earliest && TICK * tick <= live.spawned.elapsed());
        }
        assert_eq!(live.finish().0, Some(0));
    }
}

#[test]
fn an_answer_is_not_late_for_the_part_of_its_tick_before_the_question() {
    let mut live = Live::start("./prog serve --tick 60min");
    live.hear("ready");
    let started_by = live.spawned.elapsed();
    sleep(Duration::from_millis(300));
    let asked = Instant::now();
    live.say("ping");
    assert_eq!(live.hear("pong"), 0);
    live.say("ping");
    live.hear("pong");
    let (_, report) = live.finish();
    assert!(lag(&report, "worst") <= started_by + asked.elapsed(), "{report}");
}

#[test]
fn a_late_message_is_named() {
    let late = Folder::with_program(SOURCE, "").shell("./prog clock --tick 1ns --max-lag 1ns", b"");
    assert_eq!(late.code, Some(4));
    assert!(late.stderr.contains("error: `beat` at tick 0 was "), "{}", late.stderr);
}

#[test]
fn an_overdue_message_ends_the_run_before_it_comes() {
    for (process, named) in
        [("copy", "`beat` at tick 0"), ("polled", "the next output on `x` at tick 2")]
    {
        let mut live = Live::start(&format!("./prog {process} --tick 20ms --max-lag 100ms"));
        let input = live.child.stdin.take();
        let spawned = live.spawned;
        let (code, report) = live.finish();
        drop(input);
        assert_eq!(code, Some(4));
        assert!(report.contains(&format!("error: {named} was ")), "{report}");
        assert!(spawned.elapsed() >= Duration::from_millis(100));
    }
}

#[test]
fn silence_takes_no_processor_time() {
    let folder = Folder::with_program(SOURCE, "");
    for process in ["listening", "answering", "proving", "listening --workers 3 --stress 1"] {
        // A hung program would take none either. This one gets past the ticks that it may run ahead.
        let ended = folder.shell(&format!("./prog {process} --tick 1ms --until 1100"), b"");
        assert_eq!((ended.code, ended.stdout.as_str()), (Some(0), "...\n"), "{process}");
        let command = format!("timeout 1 ./prog {process} --tick 10ms 2>&1 | grep -c '^lag: '");
        let usage = wait4::Wait4::wait4(folder.command(&command).spawn().unwrap()).unwrap();
        assert!(usage.status.success(), "{process}");
        assert!(usage.rusage.utime + usage.rusage.stime < Duration::from_millis(250), "{process}");
    }
}

#[test]
fn a_process_that_has_slept_is_woken_in_time_for_its_message() {
    let woken =
        Folder::with_program(SOURCE, "").shell("./prog pause 130000 --tick 10us --timed", b"");
    assert_eq!((woken.code, woken.stdout.as_str()), (Some(0), "close@130000\n"));
}

#[test]
fn waiting_takes_no_processor_time() {
    let folder = Folder::with_program(SOURCE, "");
    for command in ["./prog clock --tick 250ms --until 4", "sleep 1 | ./prog serve --tick 1ms"] {
        let usage = wait4::Wait4::wait4(folder.command(command).spawn().unwrap()).unwrap();
        assert!(usage.status.success());
        assert!(usage.rusage.utime + usage.rusage.stime < Duration::from_millis(250), "{command}");
    }
}

#[test]
fn a_run_that_is_told_to_stop_reports_its_lag() {
    let mut live = Live::start("echo pid@$$; exec ./prog serve --tick 20ms");
    let process = live.hear("pid");
    live.hear("ready");
    // The input stays open, so that nothing else ends the run.
    let input = live.child.stdin.take();
    Folder::new().shell(&format!("kill {process}"), b"").expect("");
    let (code, report) = live.finish();
    drop(input);
    assert!(code != Some(0) && report.starts_with("lag: worst "), "{code:?} {report}");
}

/// The time after `word` in a report of lag.
fn lag(report: &str, word: &str) -> Duration {
    let text = report.split([' ', ',']).skip_while(|it| *it != word).nth(1).unwrap();
    let units = [("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)];
    let seconds =
        |(unit, scale): (&str, f64)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * scale);
    Duration::from_secs_f64(units.into_iter().find_map(seconds).unwrap())
}
