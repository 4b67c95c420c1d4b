//! Timing, statistics and tables.

use std::hint::black_box;
use std::time::Instant;

/// The job's result, and the seconds that it took.
pub(crate) fn timed<T>(job: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = black_box(job());
    (result, start.elapsed().as_secs_f64())
}

/// The median seconds of `count` runs.
pub(crate) fn median_time<T>(count: usize, mut job: impl FnMut() -> T) -> f64 {
    quantile((0..count).map(|_| timed(&mut job).1), 0.5)
}

pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get((values.len().saturating_sub(1) as f64 * share).round() as usize).copied().unwrap_or(f64::NAN)
}

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub(crate) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// Starts a table with these `|`-separated headings.
pub(crate) fn heading(columns: &str) {
    println!("\n| {} |\n|{}", columns.replace('|', " | "), "---|".repeat(columns.split('|').count()));
}

/// A figure of this process's memory from the kernel, such as `VmRSS`, in MB.
pub(crate) fn memory(figure: &str) -> f64 {
    memory_of("self", figure)
}

/// The same for the process with this id.
pub(crate) fn memory_of(process: &str, figure: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let line = status.lines().find(|line| line.starts_with(figure));
    line.and_then(|line| line.split_whitespace().nth(1)?.parse().ok()).map_or(f64::NAN, |kb: f64| kb / 1000.0)
}

/// The job's result, and by how many MB it raised the process's memory at its peak.
pub(crate) fn peak_memory<T>(job: impl FnOnce() -> T) -> (T, f64) {
    // This resets the kernel's high-water mark.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let before = memory("VmRSS");
    (black_box(job()), memory("VmHWM") - before)
}

pub(crate) type Table = (&'static str, fn() -> crate::Outcome);

/// Prints the table with the name `only`, or all.
pub(crate) fn tables(only: Option<&str>, all: &[Table]) -> crate::Outcome {
    let mut chosen = all.iter().filter(|(name, _)| only.is_none_or(|only| only == *name)).peekable();
    chosen.peek().ok_or("there is no such table")?;
    chosen.try_for_each(|(_, table)| table())
}
