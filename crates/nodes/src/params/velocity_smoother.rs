//! The lists of limits in the velocity smoother's block.

use ferronav_formats::params::Value;

use super::fact::Fact;
use super::kind::VELOCITY_SMOOTHER;
use super::robot_keys::MOST;
use crate::Params;

/// One number of the velocity smoother's `list`.
pub(super) fn smoothed(params: &mut Params, list: &str, place: usize) -> Option<Fact<f64>> {
    let parse = |value: &Value| {
        let numbers: Vec<f64> = value.as_list()?.iter().map(Value::as_number).collect::<Option<_>>()?;
        // From Kilted on, the lists may have all six axes.
        let ([x, y, theta] | [x, y, _, _, _, theta]) = numbers[..] else { return None };
        Some([x, y, theta]).filter(|axes| axes.iter().all(|axis| axis.is_finite()))
    };
    params.in_block(VELOCITY_SMOOTHER, |params| {
        let axes = params.custom(list, "three numbers", "A limit for x, y and turning; the strictest holds", parse)?;
        Some(params.fact(list, axes[place].clamp(-MOST, MOST)))
    })
}
