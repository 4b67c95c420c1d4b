//! The command, run as a user runs it.

mod bad_input;
mod calibration;
mod jobs;
mod map_updates;
mod recordings;
mod robot;
mod sensors;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A folder to work in. In a command line, `maps/` is the project's and `data/` the shared data's.
struct Desk(tempfile::TempDir);

struct Ended {
    code: i32,
    stderr: String,
    summary: Value,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(project().join("maps"), desk.path("maps")).unwrap();
        desk
    }

    /// For the tests that are ignored unless `scripts/test` finds the data.
    fn with_data() -> Self {
        let data = project().join(std::env::var_os("FERRONAV_DATA").unwrap_or("../shared/data".into()));
        assert!(data.is_dir(), "no recordings in {}; set FERRONAV_DATA", data.display());
        let desk = Self::new();
        std::os::unix::fs::symlink(data, desk.path("data")).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn run(&self, line: &str) -> Ended {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ferronav"));
        let output = command.args(line.split_whitespace()).arg("--json").current_dir(self.0.path()).output().unwrap();
        let summary = serde_json::from_slice(&output.stdout).unwrap_or_default();
        Ended { code: output.status.code().unwrap(), stderr: String::from_utf8(output.stderr).unwrap(), summary }
    }

    /// Runs a command that has no summary, and returns its exit code and what it printed.
    fn print(&self, line: &str) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ferronav"));
        let output = command.args(line.split_whitespace()).current_dir(self.0.path()).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    /// Runs a job that must succeed, and returns its summary.
    fn succeed(&self, line: &str) -> Value {
        let ended = self.run(line);
        assert_eq!(ended.code, 0, "{line}: {}", ended.stderr);
        ended.summary
    }

    /// Runs a job that must end with `code` and one line that holds `cause`.
    fn fail(&self, line: &str, code: i32, cause: &str) {
        let ended = self.run(line);
        let errors: Vec<&str> = ended.stderr.lines().filter(|line| !line.starts_with("warning: ")).collect();
        assert!(
            ended.code == code && errors.len() == 1 && errors[0].contains(cause),
            "{line}: {} {}",
            ended.code,
            ended.stderr
        );
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
