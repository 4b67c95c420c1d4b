//! The noise of the wheels, as the alphas of the particle filter's own motion model.

use ferronav_geometry::{Pose, tuning};
use ferronav_localization::{FilterParams, MotionParams, internal::motion_sigmas};
use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};

use crate::{Estimate, Quantity};

tuning! {
    struct NoiseParams {
        /// The alphas that the first fit of the wheels assumes.
        first: f64 = 0.01,
        /// No alpha is less, as a filter that trusts the wheels wholly cannot correct them.
        least: f64 = 1e-4,
        /// A miss of more than this many standard deviations counts as one of that many.
        outlier: f64 = 4.0,
        /// The usual noise is the scale of Student's distribution with this many degrees of freedom, which a slip or a
        /// lifted robot hardly moves.
        freedom: f64 = 3.0,
        /// The rounds of Fisher's scoring.
        rounds: usize = 20,
    }
}

/// A step of the wheels, what the scans make it differ by, and the covariance of the scans' word.
pub(crate) struct Sample {
    pub(crate) step: Pose,
    pub(crate) miss: Vector3<f64>,
    pub(crate) covariance: Matrix3<f64>,
}

/// `alpha1` and `alpha2`, which are of the heading, and `alpha3` and `alpha4`, which are of the travel.
pub(crate) struct MotionNoise([Vector2<f64>; 2]);

impl Default for MotionNoise {
    fn default() -> Self {
        Self([Vector2::repeat(PARAMS.first); 2])
    }
}

impl MotionNoise {
    /// The matrix that gives a sample's miss in standard deviations.
    pub(crate) fn whitening(&self, sample: &Sample) -> Matrix3<f64> {
        let factors = factors(sample.step);
        let [turn, travel] = [0, 1].map(|part| factors[part].dot(&self.0[part]));
        let wheels = Matrix3::from_diagonal(&Vector3::new(travel, travel, turn));
        (sample.covariance + wheels).cholesky().and_then(|root| root.unpack().try_inverse()).unwrap_or_default()
    }

    /// Takes the noise of the usual sample, by which the samples are to be weighed.
    pub(crate) fn fit_usual(&mut self, samples: &[Sample]) {
        self.fit(samples, |ratio| ratio * (PARAMS.freedom + 1.0) / (PARAMS.freedom + ratio));
    }

    /// The likeliest alphas for a filter, which must also hold the slips.
    pub(crate) fn alphas(samples: &[Sample]) -> Vec<(Quantity, Estimate)> {
        Self::default().fit(samples, |ratio| ratio.min(PARAMS.outlier * PARAMS.outlier))
    }

    /// `temper` says what a squared miss counts for, as a multiple of its variance.
    fn fit(&mut self, samples: &[Sample], temper: fn(f64) -> f64) -> Vec<(Quantity, Estimate)> {
        let mut estimates = Vec::new();
        for (part, axis) in [2, 0].into_iter().enumerate() {
            let (alphas, mut covariance) = (&mut self.0[part], Matrix2::identity());
            let rows: Vec<_> = samples
                .iter()
                .map(|it| (factors(it.step)[part], it.miss[axis].powi(2), it.covariance[(axis, axis)]))
                .collect();
            for _ in 0..PARAMS.rounds {
                let (mut information, mut score) = (Matrix2::identity(), Vector2::zeros());
                for &(factors, square, of_scans) in &rows {
                    let variance = of_scans + factors.dot(alphas);
                    information += factors * factors.transpose() / (2.0 * variance * variance);
                    score += factors * (temper(square / variance) - 1.0) / (2.0 * variance);
                }
                covariance = information.try_inverse().unwrap_or_else(Matrix2::identity);
                *alphas =
                    (*alphas + 0.5 * score.component_div(&information.diagonal())).map(|alpha| alpha.max(PARAMS.least));
            }
            estimates.extend([0, 1].map(|it| Estimate { value: alphas[it], sigma: covariance[(it, it)].sqrt() }));
        }
        [Quantity::Alpha1, Quantity::Alpha2, Quantity::Alpha3, Quantity::Alpha4].into_iter().zip(estimates).collect()
    }
}

/// What each alpha is multiplied by in the variance of a step's heading, and in that of its travel.
fn factors(step: Pose) -> [Vector2<f64>; 2] {
    let [first, second] = [(1.0, 0.0), (0.0, 1.0)].map(|(first, second)| {
        let (turn_from_turn, turn_from_travel, travel_from_travel, travel_from_turn) = (first, second, first, second);
        let params = MotionParams {
            turn_from_turn,
            turn_from_travel,
            travel_from_travel,
            travel_from_turn,
            ..FilterParams::default().motion
        };
        let (bend, _, along, turn) = motion_sigmas(step, &params);
        [bend * bend + turn * turn, along * along]
    });
    [0, 1].map(|part| Vector2::new(first[part], second[part]))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn planted_alphas_are_recovered_within_their_uncertainty() {
        let (mut rng, planted) = (Xoshiro256PlusPlus::seed_from_u64(0), [0.02, 0.005, 0.01, 0.003]);
        let mut sample = |is_turn: bool| {
            // Table 5.6 of Probabilistic Robotics, for a turn on the spot and for a straight step.
            let (step, turn, travel) = match is_turn {
                true => (Pose::new(0.0, 0.0, 0.3), planted[0] * 0.09, planted[3] * 0.09),
                false => (Pose::new(0.3, 0.0, 0.0), 2.0 * planted[1] * 0.09, planted[2] * 0.09),
            };
            let miss = Vector3::new(travel, 0.0, turn)
                .map(|variance: f64| (variance + 1e-5).sqrt() * rng.sample::<f64, _>(StandardNormal));
            Sample { step, miss, covariance: Matrix3::identity() * 1e-5 }
        };
        let samples: Vec<Sample> = (0..2000).map(|number| sample(number % 2 == 0)).collect();
        for ((_, found), planted) in MotionNoise::alphas(&samples).into_iter().zip(planted) {
            assert!((found.value - planted).abs() < 3.0 * found.sigma && found.sigma < 0.06 * planted, "{found:?}");
        }
    }
}
