//! Builds the contenders, in a folder under `target`.

use crate::measure::{median, run};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const BUILDS: usize = 7;

pub struct Workshop {
    pub folder: PathBuf,
    testsuite: PathBuf,
}

pub struct Executable(PathBuf);

impl Executable {
    pub fn command(&self, size: &[u64], workers: usize) -> Command {
        self.entry("main", size, workers)
    }

    pub fn entry(&self, process: &str, size: &[u64], workers: usize) -> Command {
        let mut command = Command::new(&self.0);
        command.arg(process).args(size.iter().map(u64::to_string));
        command.arg(format!("--workers={workers}"));
        command
    }

    /// Two copies at once, with one worker each. They show what the machine's two cores can give.
    pub fn two_copies(&self, size: &[u64]) -> Command {
        let (one, mut shell) = (self.command(size, 1), Command::new("sh"));
        shell.args(["-c", r#""$0" "$@" >/dev/null & "$0" "$@" && wait $!"#]);
        shell.arg(one.get_program()).args(one.get_args());
        shell
    }
}

impl Workshop {
    pub fn new() -> Workshop {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
        fs::create_dir_all(&folder).expect("`target` is writable");
        Workshop { folder, testsuite: Path::new(env!("CARGO_MANIFEST_DIR")).join("testsuite") }
    }

    pub fn source(&self, name: &str) -> String {
        fs::read_to_string(self.testsuite.join(format!("programs/bench/{name}.tst")))
            .expect("it exists")
    }

    pub fn benchmark(&self, name: &str) -> Executable {
        self.compile(name, &self.source(name))
    }

    pub fn compile(&self, name: &str, source: &str) -> Executable {
        run(&mut self.build_command(name, source));
        Executable(self.folder.join(name))
    }

    /// A source file, by its path from the checkout's root.
    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.testsuite.with_file_name(path)).expect("it exists")
    }

    /// The same program from another `tstc`.
    pub fn compile_with(&self, compiler: &Path, name: &str, source: &str) -> Executable {
        let name = format!("{name}-baseline");
        let own = self.build_command(&name, source);
        run(Command::new(compiler).args(own.get_args()).current_dir(&self.folder));
        Executable(self.folder.join(name))
    }

    /// A filter of `testsuite/peers/faust`, in double precision, on samples of a C++ type.
    pub fn faust_peer(&self, name: &str, sample: &str) -> PathBuf {
        let (from, program) =
            (self.testsuite.join("peers/faust"), self.folder.join(format!("{name}-faust")));
        let mut faust = Command::new("faust");
        run(faust
            .arg("-double")
            .arg(from.join(format!("{name}.dsp")))
            .arg("-o")
            .arg(self.folder.join("filter.h")));
        let mut compiler = Command::new("g++");
        compiler.args(["-O3", &format!("-DSAMPLE={sample}"), "-I"]).arg(&self.folder);
        run(compiler.arg(from.join("host.cpp")).arg("-o").arg(&program));
        program
    }

    pub fn time_build(&self, name: &str, source: &str) -> f64 {
        let mut command = self.build_command(name, source);
        median((0..BUILDS).map(|_| run(&mut command).milliseconds))
    }

    fn build_command(&self, name: &str, source: &str) -> Command {
        let file = format!("{name}.tst");
        fs::write(self.folder.join(&file), source).expect("`target` is writable");
        let mut command = Command::new(env!("CARGO_BIN_EXE_tstc"));
        command.args(["build", &file, "-o", name]).current_dir(&self.folder);
        command
    }

    /// Both run in one process of Python, which prints the table.
    pub fn compare_with_scipy(&self) {
        let mut build = Command::new(env!("CARGO_BIN_EXE_tstc"));
        build.arg("build").arg(self.testsuite.join("programs/values/fir.tst"));
        run(build.args(["--emit", "python", "-o"]).arg(self.folder.join("lowpass.py")));
        let mut python = Command::new("python3");
        python.arg(self.testsuite.join("peers/scipy/lfilter.py")).env("PYTHONPATH", &self.folder);
        print!("{}", run(&mut python).answer);
    }

    pub fn go_peer(&self) -> PathBuf {
        self.build_go("");
        self.folder.join("go/peers")
    }

    pub fn time_go_rebuild(&self) -> f64 {
        self.build_go("");
        // Go's cache goes by content, so each edit has to be one that it has never seen.
        let edit =
            |_| self.build_go(&format!("var edit = \"{:?}\"\n", std::time::SystemTime::now()));
        median((0..BUILDS).map(edit))
    }

    fn build_go(&self, added_line: &str) -> f64 {
        let (from, to) = (self.testsuite.join("peers/go"), self.folder.join("go"));
        let read = |name| fs::read_to_string(from.join(name)).expect("it exists");
        fs::create_dir_all(&to).expect("`target` is writable");
        for name in ["go.mod", "filters.go"] {
            fs::write(to.join(name), read(name)).expect("`target` is writable");
        }
        fs::write(to.join("main.go"), read("main.go") + added_line).expect("`target` is writable");
        run(Command::new("go").args(["build", "-buildvcs=false", "-o", "peers"]).current_dir(to))
            .milliseconds
    }

    pub fn tokio_peer(&self) -> PathBuf {
        let target = self.folder.join("tokio");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--release", "--locked", "--target-dir"]).arg(&target);
        run(cargo.current_dir(self.testsuite.join("peers/tokio")));
        target.join("release/peers")
    }
}
