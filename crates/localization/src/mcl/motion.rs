//! Moving the particles by odometry, with Nav2's meaning of the five alphas.
//!
//! This is the sampling odometry model of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section 5.4.2 and
//! table 5.6. As in Nav2, the alphas scale variances, reversing is no half turn, and there is a variant for
//! omnidirectional bases.

use std::f64::consts::PI;

use ferronav_geometry::{Pose, wrap_angle};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::mcl::particles::{Particles, sin_cos, wrap};
use crate::{Instructions, MotionModel, MotionParams, Rng};

/// Under this travel the direction of a step is noise, m.
const SHORTEST_TRAVEL: f64 = 0.01;

/// Moves each particle by `step`, given in its own frame, plus noise.
pub(crate) fn sample(
    particles: &mut Particles,
    step: Pose,
    params: &MotionParams,
    resolution: f64,
    instructions: Instructions,
    rng: &mut Rng,
) {
    let (travel, bearing) = travel_and_bearing(step);
    let noise: Vec<f32> = (0..3 * particles.len()).map(|_| rng.sample(StandardNormal)).collect();
    let (first, rest) = noise.split_at(particles.len());
    let (second, third) = rest.split_at(particles.len());

    // Both models are a bearing, a travel along and across it, and a turn. They differ in what the
    // first noise does: it bends a differential base's bearing, and shifts the other sideways.
    let (bend, across, along, turn) = sigmas(step, params);
    let [bearing, bend, yaw, turn] = [bearing, bend, step.yaw, turn].map(|angle| angle as f32);
    let [travel, across, along] = [travel, across, along].map(|length| (length / resolution) as f32);
    let poses = particles.x.iter_mut().zip(&mut particles.y).zip(&mut particles.yaw);
    instructions.run(
        #[inline(always)]
        || {
            for (((x, y), heading), ((first, second), third)) in poses.zip(first.iter().zip(second).zip(third)) {
                let (sin, cos) = sin_cos(*heading + bearing + bend * first);
                let (forward, sideways) = (travel + along * second, across * first);
                *x += forward * cos - sideways * sin;
                *y += forward * sin + sideways * cos;
                *heading = wrap(*heading + yaw + bend * first + turn * third);
            }
        },
    );
}

pub(crate) fn travel_and_bearing(step: Pose) -> (f64, f64) {
    let travel = step.position().norm();
    (travel, if travel < SHORTEST_TRAVEL { 0.0 } else { step.y.atan2(step.x) })
}

/// The standard deviations of a step's bearing, of the travel across and along that, and of the last turn.
pub fn sigmas(step: Pose, params: &MotionParams) -> (f64, f64, f64, f64) {
    let (travel, bearing) = travel_and_bearing(step);
    let turning = |turn: f64| (params.turn_from_turn * turn * turn + params.turn_from_travel * travel * travel).sqrt();
    let moving = |factor: f64, turn: f64| (factor * travel * travel + params.travel_from_turn * turn * turn).sqrt();
    match params.model {
        MotionModel::Differential => {
            // Reversing is no half turn.
            let size = |turn: f64| wrap_angle(turn).abs().min(PI - wrap_angle(turn).abs());
            let (first, last) = (size(bearing), size(step.yaw - bearing));
            (turning(first), 0.0, moving(params.travel_from_travel, first.hypot(last)), turning(last))
        }
        MotionModel::Omnidirectional => {
            let across = moving(params.sideways_from_travel, step.yaw);
            (0.0, across, moving(params.travel_from_travel, step.yaw), turning(step.yaw))
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::FilterParams;

    /// The means and standard deviations of x, y and yaw after one step.
    fn spread(model: MotionModel, step: Pose) -> [(f32, f32); 3] {
        let quiet =
            MotionParams { turn_from_travel: 0.0025, travel_from_travel: 0.01, ..FilterParams::default().motion };
        let params = MotionParams { model, sideways_from_travel: 0.04, ..quiet };
        let mut particles = Particles::uniform(20_000);
        sample(&mut particles, step, &params, 1.0, Instructions::Simd, &mut Rng::seed_from_u64(1));
        [particles.x, particles.y, particles.yaw].map(|values| {
            let mean = values.iter().sum::<f32>() / 20_000.0;
            (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / 20_000.0).sqrt())
        })
    }

    fn assert_spread(found: [(f32, f32); 3], expected: [(f32, f32); 3]) {
        let close = found.iter().zip(expected).all(|(a, b)| (a.0 - b.0).abs() < 0.01 && (a.1 - b.1).abs() < 0.005);
        assert!(close, "{found:?}");
    }

    #[test]
    fn reversing_is_as_certain_as_driving_forward() {
        for x in [1.0, -1.0] {
            let found = spread(MotionModel::Differential, Pose::new(x, 0.0, 0.0));
            assert_spread(found, [(x as f32, 0.1), (0.0, 0.05), (0.0, 0.0707)]);
        }
    }

    #[test]
    fn an_omnidirectional_base_moves_sideways_without_turning() {
        assert_spread(
            spread(MotionModel::Omnidirectional, Pose::new(0.0, 1.0, 0.0)),
            [(0.0, 0.2), (1.0, 0.1), (0.0, 0.05)],
        );
    }
}
