//! The particles, as one array for each coordinate so that loops over them vectorise.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use ferronav_geometry::{GridFrame, Point, Pose, wrap_angle};

/// Adding this to a float under 2²² rounds it to a whole number, which is left in the low bits.
/// Unlike `round` and `as`, that is one SIMD instruction everywhere.
pub(crate) const ROUNDING: f32 = 12_582_912.0;

/// Poses in the map's cell units and axes, which single precision holds to well under a millimetre.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Particles {
    pub(crate) x: Vec<f32>,
    pub(crate) y: Vec<f32>,
    /// Within ±π.
    pub(crate) yaw: Vec<f32>,
    /// These sum to one.
    pub(crate) weight: Vec<f32>,
}

impl Particles {
    pub(crate) fn len(&self) -> usize {
        self.weight.len()
    }

    pub(crate) fn pose(&self, index: usize, frame: &GridFrame) -> Pose {
        let position = frame.to_world(Point::new(self.x[index].into(), self.y[index].into()));
        Pose::at(position, wrap_angle(f64::from(self.yaw[index]) + frame.origin.yaw))
    }

    pub(crate) fn set_pose(&mut self, index: usize, pose: Pose, frame: &GridFrame) {
        let position = frame.to_cells(pose.position());
        (self.x[index], self.y[index]) = (position.x as f32, position.y as f32);
        self.yaw[index] = wrap_angle(pose.yaw - frame.origin.yaw) as f32;
    }

    /// `count` particles of equal weight at the grid's corner.
    pub(crate) fn uniform(count: usize) -> Self {
        let zeros = vec![0.0; count];
        Self { x: zeros.clone(), y: zeros.clone(), yaw: zeros, weight: vec![1.0 / count as f32; count] }
    }

    /// Copies of the particles at `indices`, of equal weight.
    pub(crate) fn select(&self, indices: &[u32]) -> Self {
        let pick = |values: &[f32]| indices.iter().map(|&index| values[index as usize]).collect();
        let weight = vec![1.0 / indices.len() as f32; indices.len()];
        Self { x: pick(&self.x), y: pick(&self.y), yaw: pick(&self.yaw), weight }
    }

    /// Multiplies each weight by the exponential of its entry, and returns the logarithm of their sum before it is
    /// made one again.
    pub(crate) fn reweigh(&mut self, log_likelihoods: &[f32]) -> f64 {
        let best = log_likelihoods.iter().copied().fold(f32::MIN, f32::max);
        for (weight, log_likelihood) in self.weight.iter_mut().zip(log_likelihoods) {
            // The floors keep the sum above zero and the products out of the slow subnormal range.
            *weight = weight.max(1e-15) * (log_likelihood - best).max(-50.0).exp();
        }
        let total: f64 = self.weight.iter().copied().map(f64::from).sum();
        self.weight.iter_mut().for_each(|weight| *weight /= total as f32);
        f64::from(best) + total.ln()
    }

    pub(crate) fn effective_sample_size(&self) -> f64 {
        1.0 / self.weight.iter().map(|&weight| f64::from(weight).powi(2)).sum::<f64>()
    }
}

/// The same angle within ±π, without a branch.
#[inline(always)]
pub(crate) fn wrap(angle: f32) -> f32 {
    angle - (angle * (1.0 / TAU) + ROUNDING - ROUNDING) * TAU
}

/// Sine and cosine to 1e-5, without a branch or a call.
#[inline(always)]
pub(crate) fn sin_cos(angle: f32) -> (f32, f32) {
    // Taylor's series, which is that exact within ±π/2.
    let sin = |x: f32| {
        let s = x * x;
        x * (1.0 + s * (-1.0 / 6.0 + s * (1.0 / 120.0 + s * (-1.0 / 5040.0 + s * (1.0 / 362_880.0)))))
    };
    let angle = wrap(angle);
    let size = angle.abs();
    (sin(if size > FRAC_PI_2 { PI - size } else { size }).copysign(angle), sin(FRAC_PI_2 - size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_sine_and_cosine_are_accurate_all_round() {
        for angle in (-1000..1000).map(|step| step as f32 * 0.0123) {
            let (sin, cos) = sin_cos(angle);
            assert!((sin - angle.sin()).abs() < 1e-5 && (cos - angle.cos()).abs() < 1e-5, "{angle}");
        }
    }
}
