//! Parses the arguments of a compiled program.

use crate::description::{Description, Entry, Sort, Tables};
use crate::fault::Fault;
use crate::formats::{
    DecimalMark, EmptyRows, Format, Input, IrregularRows, Notation, Output, SkipCount, listed,
    read_value,
};
use crate::run::Run;
use crate::system::process::argument_from;
use crate::system::{file_identity, named_descriptor};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::Duration;

const MAX_WORKERS: usize = 1024;
const MAX_TRACED_EVENTS: usize = 1_000_000;

pub(super) struct Command {
    /// With an empty entry if no process is named.
    pub run: Run,
    pub help: bool,
    pub max_memory: Option<u64>,
    pub trace: Option<PathBuf>,
}

impl Command {
    pub fn parse(description: &Tables, arguments: &[OsString]) -> Result<Command, Fault> {
        let run = Run { input: Some(Input::Stdin), output: Output::Stdout, ..Run::new("", &[]) };
        let mut command = Command { run, help: false, max_memory: None, trace: None };
        let (mut arguments, mut words) = (arguments.iter(), Vec::new());
        while let Some(argument) = arguments.next() {
            let bytes = argument.as_encoded_bytes();
            // `-inf` is no flag.
            if !matches!(bytes, [b'-', b'-' | b'a'..=b'z', ..])
                || read_value(bytes, Sort::Float).is_some()
            {
                words.push(argument.to_string_lossy());
                continue;
            }
            let (flag, mut attached) = split_at_equals(argument);
            let missing = || Fault::bad_input(format!("`{flag}` needs a value"));
            let value = || {
                attached
                    .take()
                    .or_else(|| arguments.next().map(OsString::as_os_str))
                    .ok_or_else(missing)
            };
            command.apply(&flag, value)?;
            if attached.is_some() {
                return Err(Fault::bad_input(format!("`{flag}` takes no value")));
            }
        }
        if let Some((name, values)) = words.split_first().filter(|_| !command.help) {
            let (index, entry) = description.entry(name)?;
            let sorts = &description.appendix.parameter_sorts[index];
            command.run.arguments = index_arguments(entry, sorts, values)?;
            command.run.entry = name.to_string();
        }
        command.check(description)?;
        Ok(command)
    }

    fn apply<'a>(
        &mut self,
        flag: &str,
        mut value: impl FnMut() -> Result<&'a OsStr, Fault>,
    ) -> Result<(), Fault> {
        let run = &mut self.run;
        match flag {
            "--help" | "-h" => self.help = true,
            "--timed" => run.style.timed = true,
            "--lines" if run.style.notation == Notation::Numbers => {}
            "--lines" => run.style.notation = Notation::Lines,
            "--numbers" => run.style.notation = Notation::Numbers,
            "--until" => run.until = Some(parsed(flag, value()?, "a tick", natural)?),
            "--workers" => {
                let count = |text: &str| {
                    text.parse().ok().filter(|count| usize::from(*count) <= MAX_WORKERS)
                };
                run.workers =
                    parsed(flag, value()?, &format!("a number from 1 to {MAX_WORKERS}"), count)?;
            }
            "--max-memory" => {
                self.max_memory = Some(parsed(flag, value()?, "a size such as 512M", size)?)
            }
            "--tick" => {
                let period = |text: &str| duration(text).filter(|period| !period.is_zero());
                run.tick = Some(parsed(flag, value()?, "a time such as 10ms", period)?);
            }
            "--max-lag" => {
                run.max_lag = Some(parsed(flag, value()?, "a time such as 2ms", duration)?)
            }
            "--in" => {
                let (channel, path) = channel_and_file(flag, value()?)?;
                run.inputs.push((channel, path.map_or(Input::Stdin, Input::File)));
            }
            "--out" => {
                let (channel, path) = channel_and_file(flag, value()?)?;
                run.outputs.push((channel, path.map_or(Output::Stdout, Output::File)));
            }
            "--read" => match channel_and_format(flag, value()?)? {
                (Some(channel), format) => run.reads.push((channel, format)),
                (None, format) => run.read = format,
            },
            "--write" => match channel_and_format(flag, value()?)? {
                (Some(channel), format) => run.writes.push((channel, format)),
                (None, format) => run.write = format,
            },
            "--column" => {
                let pair = |text: &str| {
                    let (name, heading) =
                        text.split_once('=').filter(|it| !it.1.trim().is_empty())?;
                    Some((name.to_owned(), heading.trim().to_owned()))
                };
                let expected = "a name that the type binds, `=` and a column's heading or `#N`";
                run.input_options.columns.push(parsed(flag, value()?, expected, pair)?);
            }
            "--decimal" => {
                let mark = |text: &str| match text {
                    "point" | "." => Some(DecimalMark::Point),
                    "comma" | "," => Some(DecimalMark::Comma),
                    _ => None,
                };
                run.input_options.decimal_mark =
                    Some(parsed(flag, value()?, "`point` or `comma`", mark)?);
            }
            "--skip-rows" => run.input_options.skip_rows.push(parse_skip_count(flag, value()?)?),
            "--skip-bytes" => run.input_options.skip_bytes.push(parse_skip_count(flag, value()?)?),
            "--empty-rows" => {
                let parse_policy = |text: &str| match text.trim() {
                    "" => None,
                    "skip" => Some(EmptyRows::Skip),
                    cell => Some(EmptyRows::Fill(cell.to_owned())),
                };
                let expected = "`skip` or a value such as `nan`";
                run.input_options.empty_rows =
                    Some(parsed(flag, value()?, expected, parse_policy)?);
            }
            "--irregular-rows" => {
                let parse_policy = |text: &str| match text {
                    "skip" => Some(IrregularRows::Skip),
                    "keep" => Some(IrregularRows::Keep),
                    _ => None,
                };
                run.input_options.irregular_rows =
                    Some(parsed(flag, value()?, "`skip` or `keep`", parse_policy)?);
            }
            "--stats" => run.count = true,
            "--trace" => (self.trace, run.trace) = (Some(value()?.into()), MAX_TRACED_EVENTS),
            "--stress" => {
                run.stress = Some(parsed(flag, value()?, "a seed", |text| text.parse().ok())?)
            }
            _ => {
                return Err(Fault::bad_input(format!(
                    "unknown flag `{flag}`; `--help` lists the flags"
                )));
            }
        }
        Ok(())
    }

    fn check(&self, description: &Description) -> Result<(), Fault> {
        let run = &self.run;
        let has_files = !run.inputs.is_empty() || !run.outputs.is_empty();
        let problem = if (run.count || run.trace > 0) && !description.checked {
            "`--stats` and `--trace` need a program built with `--checked`"
        } else if run.max_lag.is_some() && run.tick.is_none() {
            "`--max-lag` needs `--tick`"
        } else if run.entry.is_empty()
            && (has_files || run.trace > 0 && description.execs.len() > 1)
        {
            "`--in`, `--out` and `--trace` need the name of a process"
        } else if run.entry.is_empty() && !(run.reads.is_empty() && run.writes.is_empty()) {
            "`--read` and `--write` for one channel need the name of a process"
        } else if run.inputs.iter().filter(|(_, input)| matches!(input, Input::Stdin)).count() > 1 {
            "standard input can feed only one channel"
        } else {
            return self.check_files_differ();
        };
        Err(Fault::bad_input(problem))
    }

    /// Opening an output empties it, which must not lose a source, an input or another output.
    fn check_files_differ(&self) -> Result<(), Fault> {
        let identity = |path: &Path| match path.metadata() {
            Ok(metadata) => metadata.is_file().then(|| Ok(file_identity(&metadata))),
            Err(_) => std::path::absolute(path).ok().map(Err),
        };
        let mut taken = vec![identity(Path::new("/dev/stdin"))];
        for (_, input) in &self.run.inputs {
            if let Input::File(path) = input {
                taken.push(identity(path));
            }
        }
        let outputs = self.run.outputs.iter().filter_map(|(_, output)| match output {
            Output::File(path) => Some(path),
            _ => None,
        });
        let inputs = taken.len();
        for path in outputs.chain(self.trace.iter().filter(|path| *path != "-")) {
            if is_named_as_source(path) {
                let problem = format!(
                    "cannot write {}: it is a source file; choose another name",
                    path.display()
                );
                return Err(Fault::bad_input(problem));
            }
            let file = identity(path);
            // Outputs may share a descriptor, since none of them empties it.
            let rivals = if named_descriptor(path).is_some() { &taken[..inputs] } else { &taken };
            if file.is_some() && rivals.contains(&file) {
                let problem =
                    format!("{} is already an input or output of this run", path.display());
                return Err(Fault::bad_input(problem));
            }
            taken.push(file);
        }
        Ok(())
    }
}

/// Whether `path`, or the file that it links to, has the extension of a source. No output goes there.
pub fn is_named_as_source(path: &Path) -> bool {
    let has_extension = |path: &Path| {
        path.extension()
            .is_some_and(|found| ["tst", "rast"].iter().any(|own| found.eq_ignore_ascii_case(own)))
    };
    has_extension(path) || path.canonicalize().is_ok_and(|target| has_extension(&target))
}

/// Values by name go to their index, and the others fill the remaining ones in order.
fn index_arguments(
    entry: &Entry,
    sorts: &[Sort],
    words: &[impl AsRef<str>],
) -> Result<Vec<i64>, Fault> {
    let placeholder = |(name, sort): (&String, &Sort)| match sort {
        Sort::Nat | Sort::Int => format!(" {name}=N"),
        Sort::Bool => format!(" {name}=true|false"),
        Sort::Float => format!(" {name}=X"),
    };
    let usage: String = entry.parameters.iter().zip(sorts).map(placeholder).collect();
    let wrong =
        |problem: String| Fault::bad_input(format!("{problem}; write `{}{usage}`", entry.name));
    let mut values = vec![None; entry.parameters.len()];
    let (named, positional): (Vec<&str>, Vec<&str>) =
        words.iter().map(AsRef::as_ref).partition(|word| word.contains('='));
    for word in named.into_iter().chain(positional) {
        let (place, text) = match word.split_once('=') {
            Some((name, text)) => {
                let place = entry.parameters.iter().position(|parameter| parameter == name);
                (place.ok_or_else(|| wrong(format!("there is no index `{name}`")))?, text)
            }
            None => {
                let place = values.iter().position(Option::is_none);
                (place.ok_or_else(|| wrong(format!("`{word}` is one argument too many")))?, word)
            }
        };
        let name = &entry.parameters[place];
        let expected = match sorts[place] {
            Sort::Nat => format!("a whole number from 0 to {}", i64::MAX),
            Sort::Int => format!("a whole number from {} to {}", i64::MIN, i64::MAX),
            Sort::Bool => "`true` or `false`".to_owned(),
            Sort::Float => "a float, such as 0.5 or 1e-3".to_owned(),
        };
        let value =
            parsed(name, text.as_ref(), &expected, |it| read_value(it.as_bytes(), sorts[place]))?;
        if values[place].replace(value).is_some() {
            return Err(wrong(format!("`{name}` is given twice")));
        }
    }
    let values = values.into_iter().zip(&entry.parameters);
    values
        .map(|(value, name)| value.ok_or_else(|| wrong(format!("`{name}` needs a value"))))
        .collect()
}

fn split_at_equals(argument: &OsStr) -> (String, Option<&OsStr>) {
    let mut parts = argument.as_encoded_bytes().splitn(2, |byte| *byte == b'=');
    let name = String::from_utf8_lossy(parts.next().unwrap_or_default()).into_owned();
    (name, parts.next().map(argument_from))
}

/// The file is `None` for `-`.
fn channel_and_file(flag: &str, value: &OsStr) -> Result<(String, Option<PathBuf>), Fault> {
    match split_at_equals(value) {
        (channel, Some(file)) if !file.is_empty() => {
            Ok((channel, (file != "-").then(|| file.into())))
        }
        _ => parsed(flag, value, "CHANNEL=FILE", |_| None),
    }
}

/// Splits `[CHANNEL=]VALUE`.
fn split_channel(argument: &OsStr) -> (Option<String>, &OsStr) {
    match split_at_equals(argument) {
        (channel, Some(value)) => (Some(channel), value),
        (_, None) => (None, argument),
    }
}

fn channel_and_format(flag: &str, value: &OsStr) -> Result<(Option<String>, Format), Fault> {
    let (channel, name) = split_channel(value);
    let formats = Format::NAMES.into_iter().filter(|it| flag == "--read" || it.1 != Format::List);
    let names = listed(formats.clone().map(|(name, _)| format!("`{name}`")), "or");
    let find = |name: &str| formats.clone().find(|it| it.0.eq_ignore_ascii_case(name));
    Ok((channel, parsed(flag, name, &names, find)?.1))
}

fn parse_skip_count(flag: &str, value: &OsStr) -> Result<SkipCount, Fault> {
    let (channel, count) = split_channel(value);
    Ok(SkipCount { channel, count: parsed(flag, count, "a natural number", |it| it.parse().ok())? })
}

fn parsed<T>(
    name: &str,
    value: &OsStr,
    expected: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<T, Fault> {
    let wrong =
        || Fault::bad_input(format!("`{name}` must be {expected}, not `{}`", value.display()));
    value.to_str().and_then(parse).ok_or_else(wrong)
}

fn natural(text: &str) -> Option<i64> {
    text.parse().ok().filter(|value| *value >= 0)
}

/// A number, and the unit after it in lower case.
fn quantity(text: &str) -> Option<(f64, String)> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    Some((text[..text.len() - unit.len()].parse().ok()?, unit.trim().to_lowercase()))
}

fn size(text: &str) -> Option<u64> {
    let (number, unit) = quantity(text)?;
    let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)?;
    Some((number * 1024_f64.powi(power as i32)) as u64).filter(|bytes| *bytes > 0)
}

fn duration(text: &str) -> Option<Duration> {
    let (number, unit) = quantity(text)?;
    let nanoseconds = match unit.as_str() {
        "ns" => 1.0,
        "us" | "µs" | "μs" => 1e3,
        "ms" => 1e6,
        "s" => 1e9,
        "min" => 60e9,
        _ => return None,
    };
    Some(Duration::from_nanos((number * nanoseconds + 0.5) as u64))
}
