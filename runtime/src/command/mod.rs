//! The command line of a compiled program.

mod flags;
mod help;
mod signals;

use crate::allocator;
use crate::description::Start;
use crate::fault::Fault;
use crate::formats::{Format, Notation, write_chrome_json};
use crate::program::Program;
use crate::run::Run;
use crate::session::Outcome;
use crate::system::{Destination, Interrupt};
use flags::Command;
pub use flags::is_named_as_source;
use signals::HeldSignals;
use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

/// Does what the arguments say, and gives the exit code. `name` is how the user called the program.
pub fn main(program: &Program, name: &str, arguments: &[OsString]) -> u8 {
    match Command::parse(&program.description, arguments)
        .and_then(|command| execute(program, name, command))
    {
        Ok(()) => 0,
        Err(fault) => {
            note(&mut Destination::stderr(), format_args!("error: {fault}\n"));
            fault.status as u8
        }
    }
}

impl Program {
    /// The run that a compiled program would make of these arguments, whose memory limit now holds.
    pub fn interpret(&self, arguments: &[OsString]) -> Result<Run, Fault> {
        let command = Command::parse(&self.description, arguments)?;
        allocator::set_limit(command.max_memory);
        Ok(command.run)
    }
}

fn execute(program: &Program, name: &str, command: Command) -> Result<(), Fault> {
    let description = &program.description;
    let has_entry = !command.run.entry.is_empty();
    if command.help || !has_entry && description.execs.is_empty() {
        return print(&help::text(description, name)).map(drop);
    }
    allocator::set_limit(command.max_memory);
    if has_entry {
        return run(program, command.run.clone(), &command);
    }
    for exec in &description.execs {
        let (_, entry) = description.entry(&exec.entry)?;
        if let Start::Lacks { .. } = entry.start {
            return Err(entry.cannot_run());
        }
        let arguments = exec.arguments.iter().map(|argument| argument.evaluate(&[]));
        let arguments = arguments
            .collect::<Result<_, _>>()
            .map_err(|site| Fault::overflow(&description.sites[site.0]))?;
        let heading = match command.run.style.notation {
            _ if command.run.write != Format::Text => String::new(),
            Notation::Inline => format!("exec {}\n{} = ", entry.name, entry.provided.name),
            Notation::Lines => format!("exec {}\n{} =\n", entry.name, entry.provided.name),
            Notation::Numbers => String::new(),
        };
        if !print(&heading)? {
            break;
        }
        run(
            program,
            Run { entry: exec.entry.clone(), arguments, input: None, ..command.run.clone() },
            &command,
        )?;
    }
    Ok(())
}

fn run(program: &Program, mut run: Run, command: &Command) -> Result<(), Fault> {
    let create = |path: &Path| match path.as_os_str() == "-" {
        true => Ok(Destination::stdout()),
        false => Destination::create(path).map_err(|error| Fault::cannot_create(path, &error)),
    };
    let has_reports = run.tick.is_some() || run.count || run.trace > 0;
    let interrupt = has_reports.then(Arc::<Interrupt>::default);
    // Without a thread to spare, a signal ends the run at once.
    let _signals = interrupt.clone().map(HeldSignals::new);
    let trace_file = command.trace.as_deref().map(create).transpose()?;
    let mut stderr = Destination::stderr().interruptible(&interrupt);
    let mut note = |text: std::fmt::Arguments| note(&mut stderr, text);
    run.interrupt = interrupt.clone();
    let Outcome { fault, asides, warnings, counts, trace, lag, unsettled, .. } =
        program.run(run)?;
    note(format_args!("{}", String::from_utf8_lossy(&asides)));
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}\n")));
    if let Some(counts) = counts {
        note(format_args!("{counts}"));
    }
    if unsettled {
        note(format_args!("some processes were still busy; what they did later is left out\n"));
    }
    if let Some(lag) = lag {
        note(format_args!(
            "lag: worst {:.1?}, median {:.1?}, over {} message{}\n",
            lag.worst,
            lag.median,
            lag.messages,
            if lag.messages == 1 { "" } else { "s" }
        ));
    }
    if let (Some(trace), Some(file), Some(path)) = (trace, trace_file, &command.trace) {
        let mut file = BufWriter::with_capacity(64 << 10, file.interruptible(&interrupt));
        let written = write_chrome_json(&trace, &mut file).and_then(|()| file.flush());
        was_read(written, &path.display().to_string())?;
        if trace.truncated {
            note(format_args!("the trace has only the first {} events\n", trace.events.len()));
        }
    }
    fault.map_or(Ok(()), Err)
}

/// Writes to standard output, and tells whether anybody still reads it.
fn print(text: &str) -> Result<bool, Fault> {
    was_read(Destination::stdout().write_all(text.as_bytes()), "standard output")
}

/// A reader that has gone is no error.
fn was_read(written: io::Result<()>, name: &str) -> Result<bool, Fault> {
    match written {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Fault::failed(format!("cannot write {name}: {error}"))),
    }
}

/// There is nowhere to report that standard error cannot be written.
fn note(stderr: &mut Destination, text: std::fmt::Arguments) {
    let _ = stderr.write_all(text.to_string().as_bytes());
}
