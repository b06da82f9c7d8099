//! Runs every example of the README and of `docs/`, each page from top to bottom in a new folder
//! that holds only copies of `examples/` and `testsuite/programs/`.
//!
//! - A `tst` block that starts with `% NAME.tst` is saved as that file, and one that starts with
//!   `% NAME.tst, continued` is added to it. Any other must pass `tstc check`.
//! - In a `console` block, each `$ ` line is run, and what follows it is its output, in which a line
//!   of `...` stands for any lines. It must succeed, unless it prints an error or `echo $?` follows.
//! - Other blocks are not run, but must say what they are: `text`, or `sh` for what CI cannot run.
//!
//! With `BLESS=1`, outputs that differ are rewritten.

mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use common::Folder;
use libtest_mimic::{Arguments, Failed, Trial};
use regex_lite::Regex;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const ANY_LINES: &str = "...";

fn main() {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|it| it.unwrap().path());
    let pages = docs.chain([Path::new(ROOT).join("README.md")]);
    let pages = pages.filter(|path| path.is_file() && path.extension() == Some("md".as_ref()));
    let trial = |path: PathBuf| {
        Trial::test(path.file_stem().unwrap().to_string_lossy().into_owned(), move || check(&path))
    };
    let mut trials: Vec<Trial> = pages.map(trial).collect();
    trials.push(Trial::test("a_wrong_example_fails", a_wrong_example_fails));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn check(path: &Path) -> Result<(), Failed> {
    let Page { problems, mismatches, corrected, .. } = Page::run(&fs::read_to_string(path)?);
    let problems = if std::env::var_os("BLESS").is_some() {
        fs::write(path, corrected)?;
        problems
    } else {
        [problems, mismatches].concat()
    };
    let placed = problems.iter().map(|problem| format!("{}:{problem}\n", path.display()));
    if problems.is_empty() { Ok(()) } else { Err(placed.collect::<String>().into()) }
}

struct Page {
    folder: Folder,
    /// What `cd` has been given so far.
    directory: PathBuf,
    last_code: Option<i32>,
    problems: Vec<String>,
    mismatches: Vec<String>,
    /// The page with the outputs that its commands really have.
    corrected: String,
}

/// With its number.
type Line<'a> = (&'a str, usize);

impl Page {
    fn run(text: &str) -> Page {
        let folder = Folder::new();
        let copy =
            format!("cp -r '{ROOT}/examples' . && cp -r '{ROOT}/testsuite/programs' testsuite");
        folder.shell(&format!("mkdir testsuite && {copy}"), b"").expect("");
        let mut page = Page {
            folder,
            directory: PathBuf::from("."),
            last_code: Some(0),
            problems: Vec::new(),
            mismatches: Vec::new(),
            corrected: String::new(),
        };
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            page.keep(&[(line, number)]);
            let Some((indent, language)) = line.split_once("```") else { continue };
            if !indent.trim().is_empty() {
                continue;
            }
            let block: Vec<Line> =
                lines.by_ref().take_while(|(it, _)| it.trim() != "```").collect();
            match language {
                "console" => page.run_commands(&block, indent),
                _ => page.keep(&block),
            }
            match language {
                "tst" => page.take_source(&block, number),
                "" => page.problems.push(format!("{number}: this block names no language")),
                _ => {}
            }
            page.corrected += &format!("{indent}```\n");
        }
        page
    }

    fn keep(&mut self, lines: &[Line]) {
        self.corrected += &joined(lines);
    }

    fn take_source(&mut self, block: &[Line], number: usize) {
        let heading = block.first().and_then(|(line, _)| line.trim().strip_prefix("% "));
        let (name, is_continued) = match heading.and_then(|it| it.strip_suffix(", continued")) {
            Some(name) => (Some(name), true),
            None => (heading, false),
        };
        let name = name.filter(|name| name.ends_with(".tst") && !name.contains(' '));
        let path = self.directory.join(name.unwrap_or("unnamed.tst")).display().to_string();
        let earlier = if is_continued { self.folder.read(&path) } else { String::new() };
        fs::create_dir_all(self.folder.path(&path).parent().unwrap()).unwrap();
        self.folder.write(&path, earlier + &joined(block));
        if name.is_none() {
            let (code, output) = self.shell("tstc check unnamed.tst");
            if code != Some(0) {
                self.problems.push(format!("{number}: this program is rejected:\n{output}"));
            }
        }
    }

    fn run_commands(&mut self, block: &[Line], indent: &str) {
        let command_in = |(line, _): &Line| Some(line.trim_start().strip_prefix("$ ")?.to_owned());
        // An output line may start with the label `$`.
        let is_command = |line: &Line| command_in(line).is_some_and(|it| !it.starts_with(';'));
        let mut steps = block.chunk_by(|_, next| !is_command(next)).peekable();
        while let Some(step) = steps.next() {
            let (expected, number) = (joined(&step[1..]), step[0].1);
            let Some(command) = command_in(&step[0]) else {
                self.problems.push(format!("{number}: this is no command, and follows none"));
                self.keep(step);
                continue;
            };
            let (code, output) = self.shell(&command);
            let shows_code = steps.peek().is_some_and(|next| next[0].0.contains("echo $?"));
            let shows_error = expected.lines().any(|line| line.trim_start().starts_with("error"));
            if code != Some(0) && !shows_code && !shows_error {
                self.problems.push(format!("{number}: `{command}` exits with {code:?}:\n{output}"));
            }
            if matches(&masked(&expected), &masked(&output)) {
                self.keep(step);
            } else {
                self.mismatches.push(format!("{number}: `{command}` prints:\n{output}"));
                self.keep(&step[..1]);
                let lines = output.trim_end().lines();
                self.corrected.extend(lines.map(|line| format!("{indent}{line}\n")));
            }
        }
    }

    fn shell(&mut self, command: &str) -> (Option<i32>, String) {
        let (directory, code) = (self.directory.display(), self.last_code.unwrap_or(1));
        let script = format!("exec 2>&1; cd '{directory}'; (exit {code})\n{command}");
        let finished = self.folder.shell(&script, b"");
        self.directory.extend(command.strip_prefix("cd ").filter(|path| !path.contains(' ')));
        self.last_code = finished.code;
        (finished.code, finished.stdout)
    }
}

fn joined(lines: &[Line]) -> String {
    lines.iter().map(|(line, _)| format!("{line}\n")).collect()
}

/// The lines of an output, without what depends on the machine, or on the widths of that.
fn masked(output: &str) -> Vec<String> {
    static MEASURED: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\b\d+(\.\d+)?(ns|µs|ms|s|x| workers?)\b").unwrap());
    let words =
        |line| MEASURED.replace_all(line, "#").split_whitespace().collect::<Vec<_>>().join(" ");
    output.trim_end().lines().map(words).collect()
}

fn matches(expected: &[String], actual: &[String]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((line, rest)) if line == ANY_LINES => {
            (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..]))
        }
        Some((line, rest)) => actual.first() == Some(line) && matches(rest, &actual[1..]),
    }
}

fn a_wrong_example_fails() -> Result<(), Failed> {
    let faults = |text: &str| {
        let page = Page::run(text);
        page.problems.len() + page.mismatches.len()
    };
    assert_eq!(
        faults("```console\n$ seq 4; echo 3ms\n1\n...\n4\n1.5µs\n$ false\n$ echo $?\n1\n```"),
        0
    );
    assert_eq!(faults("```console\n$ seq 4\n1\n...\n5\n```"), 1);
    assert_eq!(faults("```console\n$ seq 2\n1\n```"), 1);
    assert_eq!(faults("```console\n$ false\n```"), 1);
    assert_eq!(faults("```tst\ntype t = t\n```"), 1);
    assert_eq!(faults("```\nunknown\n```"), 1);
    Ok(())
}
