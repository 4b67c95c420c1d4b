//! The kind of the base, from the keys of the controllers and the planners.

use ferronav_formats::params::Value;
use ferronav_geometry::Kinematics;

use super::fact::Fact;
use super::plugin_ids::controller_ids;
use super::robot_keys::Y;
use super::velocity_smoother::smoothed;
use crate::{NodeKind, Params};

/// MPPI's turning radius where the file has none, m.
const USUAL_RADIUS: f64 = 0.2;
/// No vehicle turns wider than this, m.
const MAX_RADIUS: f64 = 100.0;

/// What the first controller's block says of the base.
pub(crate) fn kinematics(params: &mut Params) -> Fact<Kinematics> {
    let id = controller_ids(params).swap_remove(0);
    let key = |name: &str| format!("{id}.{name}");
    let positive = |name: &str| params.given(&key(name))?.as_number().filter(|&number| number > 0.0);
    let car = |turning_radius| Kinematics::Ackermann { turning_radius: f64::min(turning_radius, MAX_RADIUS) };
    let by_model = || {
        let model = match params.given(&key("motion_model"))?.as_text()?.to_lowercase().as_str() {
            "omni" => Kinematics::Omnidirectional,
            "ackermann" => car(positive("AckermannConstraints.min_turning_r").unwrap_or(USUAL_RADIUS)),
            _ => Kinematics::Differential,
        };
        Some(params.fact(&key("motion_model"), model))
    };
    let by_radius = || Some(params.fact(&key("min_turning_radius"), car(positive("min_turning_radius")?)));
    let by_side = || positive("max_vel_y").map(|_| params.fact(&key("max_vel_y"), Kinematics::Omnidirectional));
    // Smac also plans curves for bases that can turn on the spot, so its radius counts only if the controller may not.
    let by_planner = || {
        params.given(&key("use_rotate_to_heading")).and_then(Value::as_bool).filter(|rotates| !rotates)?;
        let radii = params.statements(NodeKind::Planner.blocks(), |key| key.ends_with(".minimum_turning_radius"));
        let Fact { value, origin } = radii.into_iter().next_back()?;
        Some(Fact { value: car(value.as_number().filter(|&radius| radius > 0.0)?), origin })
    };
    let stated = by_model().or_else(by_radius).or_else(by_side).or_else(by_planner);
    let stated = stated.unwrap_or(Fact::default(Kinematics::Differential));
    claim_keys(params, &id, stated.value);
    // Under Nav2, such a smoother lets no sideways command through either.
    let cap = (stated.value == Kinematics::Omnidirectional).then(|| smoothed(params, "max_velocity", Y)).flatten();
    cap.filter(|cap| cap.value == 0.0).map_or(stated, |cap| cap.map(|_| Kinematics::Differential))
}

/// Makes the stated keys that describe such a base the node's own, so that they are not listed as without effect.
fn claim_keys(params: &mut Params, id: &str, kinematics: Kinematics) {
    let model = format!("{id}.motion_model");
    if params.has(&model) {
        params.optional_text(&model, "The kind of the base: `DiffDrive`, `Omni` or `Ackermann`");
    }
    for key in ["min_turning_radius", "AckermannConstraints.min_turning_r"].map(|name| format!("{id}.{name}")) {
        if params.has(&key) && !kinematics.turns_on_the_spot() {
            params.optional_number(&key, 0.0..=f64::MAX, "A car's turning radius, m");
        }
    }
}
