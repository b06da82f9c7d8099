//! Runs `tstc` and the programs that it builds, in a folder of their own.

#![allow(dead_code, reason = "each test target uses a part of this")]

pub mod formatter;
pub mod implicit;
mod python;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(Debug, PartialEq)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub struct Folder(tempfile::TempDir);

pub fn programs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testsuite/programs")
}

/// Where a corpus of other people's programs is, if this machine has it.
pub fn corpus(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name)
}

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// A folder in which `source` has been built as `./prog`.
    pub fn with_program(source: &str, flags: &str) -> Folder {
        let folder = Folder::new();
        folder.write("prog.tst", source);
        folder.shell(&format!("tstc build prog.tst -o prog {flags}"), b"").expect("");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A shell command with `tstc` on its path. A hang ends in exit code 124.
    ///
    /// If `TSTC_RUNNER` names an emulator, `./prog` and `./host` run through it.
    pub fn command(&self, line: &str) -> Command {
        let tools = Path::new(env!("CARGO_BIN_EXE_tstc")).parent().unwrap();
        let mut command = Command::new("timeout");
        let emulated =
            |name| format!("{name}() {{ $TSTC_RUNNER \"$(type -P {name})\" \"$@\"; }}; ");
        let line = match std::env::var_os("TSTC_RUNNER") {
            Some(_) => ["./prog", "./host"].map(emulated).concat() + line,
            None => line.to_owned(),
        };
        command.args(["120", "bash", "-c", &line]).current_dir(self.0.path());
        command.env("PATH", format!("{}:{}", tools.display(), std::env::var("PATH").unwrap()));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn shell(&self, line: &str, input: &[u8]) -> Finished {
        let mut child = self.command(line).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // A program need not read all of its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Finished {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Finished {
    /// Asserts success with exactly this output.
    #[track_caller]
    pub fn expect(&self, stdout: &str) {
        assert_eq!((self.code, self.stdout.as_str(), self.stderr.as_str()), (Some(0), stdout, ""));
    }

    /// Asserts failure after exactly this output, with a message that contains `problem`.
    ///
    /// The output may have a space before its final line end, if a delimiter was due before the error.
    #[track_caller]
    pub fn expect_error(&self, code: i32, stdout: &str, problem: &str) {
        let delimited = stdout.strip_suffix('\n').map(|line| format!("{line} \n"));
        let expected = delimited.filter(|it| *it == self.stdout).unwrap_or(stdout.to_owned());
        assert_eq!((self.code, &self.stdout), (Some(code), &expected), "{}", self.stderr);
        assert!(self.stderr.contains(problem), "`{problem}` is not in: {}", self.stderr);
    }
}
