//! Runs and type-checks Python files that import the modules in a test's directory.

use super::Folder;

impl Folder {
    #[track_caller]
    pub fn check_python_types(&self, files: &str) {
        let command = format!(
            "MYPYPATH=. python3 -m mypy --strict --no-error-summary --cache-dir {}/mypy {files}",
            env!("CARGO_TARGET_TMPDIR")
        );
        self.shell(&command, b"").expect("");
    }

    /// Runs the `unittest` cases in `file`, and then checks its types.
    #[track_caller]
    pub fn run_python_tests(&self, file: &str) {
        let finished = self.shell(&format!("PYTHONPATH=. python3 -W error {file}"), b"");
        assert!(
            finished.code == Some(0) && finished.stderr.ends_with("OK\n"),
            "{}",
            finished.stderr
        );
        self.check_python_types(file);
    }
}
