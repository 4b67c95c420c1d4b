//! What a run leaves behind: its files, `summary.json`, a picture, a web page, and a few lines of text.

mod accuracy;
mod backdrop;
mod page;
mod picture;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use ferronav_formats::{FileError, trajectory, write_atomically};
use ferronav_geometry::{Point, Pose, Stamp};
use ferronav_nodes::Level;
use ferronav_replay::Poses;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value};

use crate::args::Output;
use crate::failure::Failure;
use crate::trace::Trace;
pub(crate) use accuracy::{Accuracy, pairs};
pub(crate) use backdrop::Backdrop;

const SUMMARY_VERSION: u32 = 1;
/// Among this many of the nodes' warnings, even those that repeat an earlier one are printed.
const REPEATS_PRINTED: usize = 12;

/// What is drawn besides the [`Trace`].
#[derive(Debug, Default)]
pub(crate) struct Scene {
    pub(crate) backdrop: Option<Backdrop>,
    pub(crate) goals: Vec<Pose>,
    /// The robot's, in the base's frame; empty if unknown.
    pub(crate) outline: Vec<Point>,
    pub(crate) reference: Poses,
    /// Whether the picture has the scans of the whole run, and not just the last.
    pub(crate) shows_all_scans: bool,
}

pub(crate) struct Report {
    pub(crate) scene: Scene,
    /// What the user should know, besides what the nodes said.
    pub(crate) notes: Vec<String>,
    pub(crate) writes_files: bool,
    command: &'static str,
    folder: PathBuf,
    prints_json: bool,
    lines: Vec<String>,
    figures: Map<String, Value>,
    failure: Option<String>,
}

impl Report {
    pub(crate) fn new(command: &'static str, output: &Output) -> Self {
        Self {
            scene: Scene { shows_all_scans: true, ..Scene::default() },
            notes: Vec::new(),
            writes_files: true,
            command,
            folder: output.out.clone().unwrap_or_else(|| ["out", command].iter().collect()),
            prints_json: output.json,
            lines: Vec::new(),
            figures: Map::new(),
            failure: None,
        }
    }

    /// Adds a line to the summary in words, and an empty one if it ends in a line break.
    pub(crate) fn say(&mut self, line: String) {
        self.lines.push(printable(line.trim_end_matches('\n')));
        self.lines.extend(line.ends_with('\n').then(String::new));
    }

    /// Adds a figure to `summary.json`.
    pub(crate) fn put(&mut self, key: &str, value: impl Into<Value>) {
        self.figures.insert(key.into(), value.into());
    }

    /// Marks the job as failed. The first cause stands.
    pub(crate) fn fail(&mut self, cause: String) {
        self.failure.get_or_insert(cause);
    }

    /// Records and returns the length of a trajectory, m.
    pub(crate) fn distance(&mut self, rows: &[(Stamp, Pose)]) -> f64 {
        let distance = rows.windows(2).fold(0.0, |sum, pair| sum + pair[0].1.distance_to(pair[1].1));
        self.put("distance_m", round(distance));
        distance
    }

    /// Records how far `estimates` are from `reference`, if they overlap in time.
    pub(crate) fn compare(&mut self, estimates: &[(Stamp, Pose)], reference: Poses) -> Option<Accuracy> {
        let accuracy = Accuracy::of(estimates, &reference)?;
        self.say(accuracy.to_string());
        self.put("error", accuracy.to_json());
        self.scene.reference = reference;
        Some(accuracy)
    }

    /// A bar on the terminal, if there is one. With no `steps` it only counts.
    pub(crate) fn progress(&self, steps: u64) -> ProgressBar {
        let style = ProgressStyle::with_template(if steps > 0 {
            "{prefix} {wide_bar} {percent}%"
        } else {
            "{prefix} {spinner} {pos}"
        });
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::new(steps).with_style(style).with_prefix(self.command)
    }

    /// Where a result goes. The folder is made if need be.
    pub(crate) fn path_of(&self, name: &str) -> Result<PathBuf, FileError> {
        let made = std::fs::create_dir_all(&self.folder);
        made.map_err(|error| FileError::new(&self.folder, format!("cannot make this folder: {error}")))?;
        Ok(self.folder.join(name))
    }

    pub(crate) fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Failure> {
        Ok(write_atomically(&self.path_of(name)?, bytes)?)
    }

    pub(crate) fn write_trajectory(&self, name: &str, rows: &[(Stamp, Pose)]) -> Result<(), Failure> {
        Ok(trajectory::write(&self.path_of(name)?, rows)?)
    }

    pub(crate) fn write_states(&self, trace: &Trace) -> Result<(), Failure> {
        self.write("state.csv", trace.states.to_csv(&trace.trajectory).as_bytes())
    }

    /// Writes the summary, the picture and the page, tells the user, and returns how the job ended.
    pub(crate) fn finish(self, trace: &Trace) -> Result<(), Failure> {
        let complaints = trace.remarks.iter().filter(|remark| remark.level == Level::Warn);
        let complaints = complaints.map(|remark| format!("{}: {}", remark.node, remark.text));
        let warnings: Vec<String> = self.notes.iter().cloned().chain(complaints).collect();
        let mut summary = Map::new();
        summary.insert("format_version".into(), SUMMARY_VERSION.into());
        summary.insert("command".into(), self.command.into());
        summary.insert("success".into(), self.failure.is_none().into());
        summary.insert("failure".into(), self.failure.clone().into());
        summary.extend(self.figures.clone());
        summary.insert("warnings".into(), warnings.clone().into());
        let summary = format!("{:#}\n", Value::Object(summary));
        if self.writes_files {
            self.write("summary.json", summary.as_bytes())?;
            self.write("picture.png", &picture::draw(&self.scene, trace).map_err(Failure::Job)?)?;
            self.write("report.html", page::render(&self, trace).as_bytes())?;
        }

        // A closed pipe is no reason to fail: the results are on disk.
        let (mut stdout, mut stderr) = (std::io::stdout(), std::io::stderr());
        // Whatever is left out has been said already, but for its numbers, so no warning hides behind the others.
        let (mut kinds, mut repeats) = (BTreeSet::new(), 0);
        for (place, warning) in warnings.iter().enumerate() {
            if kinds.insert(warning.replace(|c: char| c.is_ascii_digit() || c == '-', ""))
                || place < self.notes.len() + REPEATS_PRINTED
            {
                let _ = writeln!(stderr, "warning: {}", printable(warning));
            } else {
                repeats += 1;
            }
        }
        if repeats > 0 {
            let _ = writeln!(stderr, "warning: these come {repeats} more times, as the report shows");
        }
        if self.prints_json {
            let _ = stdout.write_all(summary.as_bytes());
        } else if !self.lines.is_empty() {
            self.lines.iter().for_each(|line| _ = writeln!(stdout, "{line}"));
            if self.writes_files {
                let _ = writeln!(stdout, "Results in {}: open report.html or picture.png", self.folder.display());
            }
        }
        self.failure.map_or(Ok(()), |cause| Err(Failure::Job(cause)))
    }
}

/// A figure to the micrometre.
pub(crate) fn round(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}

/// Text that may hold names from a file, on one line and without a terminal's escape codes.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
