//! Runs one program in every kind of build, and compares each run with the reference's.

use std::time::Duration;

use tstc_backend::{Loaded, Mode};
use tstc_frontend::Symbol;
use tstc_runtime::{Fault, Input, Outcome, Run, Status};
use tstc_testsuite::reference::{Certainty, Overflow, Printed, Report, Request, Surplus};

use crate::isolation::Watchdog;
use crate::native::{Accepted, load, texts, timed_run};
use crate::pipes;

/// Silence on live input ends only by the wall clock.
const TICK: Duration = Duration::from_micros(50);

pub struct Comparison<'a> {
    pub accepted: &'a Accepted,
    pub request: &'a Request,
    pub expected: &'a Report,
    pub watchdog: &'a Watchdog,
}

impl Comparison<'_> {
    pub fn in_every_build(&self) -> Result<(), String> {
        let mut first = None;
        for mode in [Mode::Plain, Mode::Checked] {
            self.watchdog.begin(&format!("compiling a {mode:?} build"));
            let (loaded, is_checked) = (load(self.accepted.lower(), mode), mode == Mode::Checked);
            let stresses = [None, Some(self.request.seed)];
            for (workers, stress) in [1, 2, 8].into_iter().flat_map(|n| stresses.map(|it| (n, it)))
            {
                let name = format!("{mode:?}, {workers} workers, stress {stress:?}");
                let mut run = timed_run(self.request, workers);
                run.stress = stress;
                let outcome = self.run(&name, &loaded, run, is_checked)?;
                // What the reference leaves open still depends on nothing but the program and its input.
                let provided = crate::native::without_ticks(&texts(&outcome).0[0]);
                let fault = outcome.fault.filter(|fault| !is_surplus_error(fault));
                let found = format!("{provided}, {:?}", fault.map(|it| it.status));
                let (other, wanted) = first.get_or_insert_with(|| (name.clone(), found.clone()));
                require_equal(&found, wanted)
                    .map_err(|it| format!("{name}, against {other}: {it}"))?;
            }
            if is_checked && let Some(work) = self.expected.work {
                let mut run = timed_run(self.request, 1);
                run.count = true;
                let outcome = self.run("--stats", &loaded, run, is_checked)?;
                let counted = outcome.counts.expect("a checked build counts").work;
                // On a busy machine, the time that processes get to finish may not be enough.
                if counted != work && !(outcome.unsettled && counted < work) {
                    return Err(format!("--stats counts {counted} work, and the reference {work}"));
                }
            }
        }
        Ok(())
    }

    fn run(
        &self,
        name: &str,
        loaded: &Loaded,
        mut run: Run,
        is_checked: bool,
    ) -> Result<Outcome, String> {
        self.watchdog.begin(name);
        let decl = &self.accepted.program.process(Symbol::new(&self.request.process)).unwrap().decl;
        let channels = [&decl.provides].into_iter().chain(&decl.uses);
        let names: Vec<_> = channels.map(|it| it.name.to_string()).collect();
        let outcome = if self.expected.pieces.len() > names.len() {
            pipes::run_piped(loaded, run, &names, self.expected, is_checked)
        } else {
            let mut silent_pipes = Vec::new();
            for (at, name) in names.into_iter().enumerate() {
                let mut input = Input::Text(self.expected.transcript.inputs[at].clone().into());
                if self.expected.silent.contains(&at) {
                    let ends = std::io::pipe().unwrap();
                    (input, run.tick) = (Input::File(pipes::path(&ends.0)), Some(TICK));
                    silent_pipes.push(ends);
                }
                run.inputs.push((name, input));
            }
            loaded.run(run).expect("the run starts")
        };
        let verdict = judge(self.expected, &outcome, is_checked);
        verdict.map_err(|problem| format!("{name}: {:?}: {problem}", outcome.fault))?;
        Ok(outcome)
    }
}

fn judge(expected: &Report, outcome: &Outcome, is_checked: bool) -> Result<(), String> {
    // A used channel is followed only as far as the program asks for its input, which decides its mark.
    let for_others = match expected.transcript.is_finished {
        true => Certainty::Whole,
        false => Certainty::Messages,
    };
    let (outputs, asides) = texts(outcome);
    for (at, (found, wanted)) in outputs.iter().zip(&expected.outputs).enumerate() {
        let certainty = wanted.certainty().max(if at == 0 { Certainty::Whole } else { for_others });
        let (found, wanted) =
            (sure_part(found, certainty), sure_text(wanted, certainty, is_checked));
        if certainty != Certainty::Start || !found.starts_with(&wanted) {
            require_equal(found, &wanted).map_err(|it| format!("channel {at}, {it}"))?;
        }
    }
    if expected.outputs.iter().chain(&expected.asides).all(|it| it.certainty() != Certainty::Start)
    {
        let mut found: Vec<_> = asides.iter().map(|it| sure_part(it, for_others)).collect();
        let mut wanted: Vec<_> =
            expected.asides.iter().map(|it| sure_text(it, for_others, is_checked)).collect();
        found.sort();
        wanted.sort();
        require_equal(&found.join("\n"), &wanted.join("\n"))
            .map_err(|it| format!("asides, {it}"))?;
    }
    let may_get_further = expected.outputs.iter().any(|it| it.certainty() == Certainty::Start);
    let has_surplus_error = outcome.fault.as_ref().is_some_and(is_surplus_error);
    // On a busy machine, a pipe may end too late to count as finite.
    let is_piped = expected.pieces.len() > expected.outputs.len();
    match expected.surplus {
        Surplus::None if has_surplus_error => return Err("the reference uses all input".into()),
        Surplus::Certain if !has_surplus_error && !is_piped => {
            return Err("the reference leaves input unread".into());
        }
        _ => {}
    }
    match (expected.overflow, outcome.fault.as_ref().filter(|_| !has_surplus_error)) {
        (Overflow::None | Overflow::Aside, None) => Ok(()),
        (overflow, Some(fault))
            if (overflow != Overflow::None || may_get_further)
                && fault.status == Status::Failed
                && fault.message.contains("overflow") =>
        {
            Ok(())
        }
        (overflow, _) => Err(format!("the reference has no fault but overflow: {overflow:?}")),
    }
}

fn is_surplus_error(fault: &Fault) -> bool {
    let phrases = ["the rest of the input is unused", "as the run has ended"];
    fault.status == Status::BadInput && phrases.iter().any(|it| fault.message.contains(it))
}

fn sure_text(printed: &Printed, certainty: Certainty, is_checked: bool) -> String {
    if certainty == Certainty::Whole {
        printed.text(is_checked)
    } else {
        printed.messages(is_checked)
    }
}

/// Unless the whole is certain, this drops the marks and parentheses after the last message.
fn sure_part(mut text: &str, certainty: Certainty) -> &str {
    if certainty == Certainty::Whole {
        return text;
    }
    loop {
        let untimed = text.trim_end_matches(|c: char| c.is_ascii_digit());
        let shorter = [" ; ", "-", "...", ")"].iter().find_map(|end| text.strip_suffix(end));
        let Some(shorter) = shorter.or(untimed.strip_suffix(")@")) else { return text };
        text = shorter;
    }
}

fn require_equal(found: &str, expected: &str) -> Result<(), String> {
    if found == expected {
        return Ok(());
    }
    let same = found.bytes().zip(expected.bytes()).take_while(|(a, b)| a == b).count();
    let from = same.saturating_sub(40);
    let (found, expected) = (&found[from..], &expected[from..]);
    Err(format!("at byte {same}\n  found    {found:.120}\n  expected {expected:.120}"))
}
