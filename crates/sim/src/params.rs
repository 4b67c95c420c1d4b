//! Kinds of parameter that only the simulator has.

use ferronav_formats::params::Value;
use ferronav_nodes::Params;

/// The simulator's block in a parameter file.
pub(crate) const BLOCK: &str = "sim";
/// The latest time that a parameter can name, s.
const LATEST: f64 = 1e9;

/// A flat list of numbers, in rows of `N` that each pass `is_valid`; empty if unset. ROS has no lists of lists.
pub(crate) fn rows<const N: usize>(
    params: &mut Params,
    key: &str,
    rule: &str,
    help: &'static str,
    is_valid: impl Fn(&[f64; N]) -> bool,
) -> Vec<[f64; N]> {
    let parse = |value: &Value| {
        let numbers: Vec<f64> = value.as_list()?.iter().map(Value::as_number).collect::<Option<_>>()?;
        let (rows, []) = numbers.as_chunks::<N>() else { return None };
        rows.iter().all(is_valid).then(|| rows.to_vec())
    };
    params.custom(key, rule, help, parse).unwrap_or_default()
}

/// Seconds since the start; infinity if unset.
pub(crate) fn moment(params: &mut Params, key: &str, help: &'static str) -> f64 {
    let parse = |value: &Value| value.as_number().filter(|seconds| (0.0..=LATEST).contains(seconds));
    params.custom(key, &format!("a number from 0 to {LATEST}"), help, parse).unwrap_or(f64::INFINITY)
}
