//! A run for a person, who gives each channel its input, and gets a trace and all the output up to any fault.

use tstc_diagram::Trace;
use tstc_frontend::Program;

use super::configuration::Configuration;
use super::evaluate::Globals;
use super::tracer::Tracer;
use super::{Delivery, Overflow, Violation, declaration, notation, quiescence, start};

#[derive(Debug)]
pub struct Playback {
    /// What the program sent on the provided channel and then on each used one, as under `--timed`.
    pub outputs: Vec<String>,
    /// The same, of the channels that were part of its input.
    pub asides: Vec<String>,
    pub trace: Trace,
    /// What was wrong with the input, or has ended the run.
    pub fault: Option<String>,
}

/// `inputs` are for the provided channel and then for each used one. Fails if the run cannot start.
pub fn play(
    program: &Program,
    process: &str,
    arguments: &[i64],
    inputs: &[String],
    until: Option<i64>,
) -> Result<Playback, Violation> {
    let (globals, decl) = (Globals::of(program)?, declaration(program, process)?);
    let names: Vec<_> = [&decl.provides].into_iter().chain(&decl.uses).map(|it| it.name).collect();
    let on = |channel: usize, Violation(problem)| match names.get(channel) {
        Some(name) => format!("on `{name}`, {problem}"),
        None => format!("on a channel in the input, {problem}"),
    };
    let script = |at: usize| {
        let script = notation::parse(inputs.get(at).map_or("", String::as_str));
        script.map(Some).map_err(|it| Violation(on(at, it)))
    };
    let scripts = (0..names.len()).map(script).collect::<Result<_, _>>()?;
    let mut configuration = Configuration::new(program, 0, until);
    (configuration.tracer, configuration.input_faults) = (Tracer::recording(), Some(Vec::new()));
    start(&mut configuration, &globals, decl, arguments, scripts, Delivery::default())?;

    let ending = quiescence::run_out(&mut configuration);
    let input_faults = configuration.input_faults.take().into_iter().flatten();
    let bad_input = input_faults.min_by_key(|it| it.0).map(|(channel, it)| on(channel, it));
    let describe_surplus = || {
        let (channel, message) = configuration.find_unread_input()?;
        let problem = Violation(format!("the input from `{message}` on is unused"));
        (!configuration.records.is_cut_off()).then(|| on(channel, problem))
    };
    // The program never receives bad input, so an overflow follows from the input before it.
    let fault = match ending {
        Ok(ending) if ending.overflow == Overflow::None => bad_input.or_else(describe_surplus),
        Ok(_) => Some("overflow: a number is too large for 64 bits".to_owned()),
        Err(Violation(problem)) => bad_input.or(Some(problem)),
    };
    let records = &configuration.records;
    Ok(Playback {
        outputs: (0..names.len()).map(|at| records.output(at).text(true)).collect(),
        asides: records.asides(names.len()).iter().map(|it| it.text(true)).collect(),
        trace: configuration.tracer.finish(),
        fault,
    })
}
