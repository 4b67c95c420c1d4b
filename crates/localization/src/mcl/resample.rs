//! How many particles to draw, and which.
//!
//! The count is that of Fox, "KLD-Sampling: Adaptive Particle Filters", 2001, and the draw is the low-variance sampler
//! of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, page 110. Fox counts the bins while drawing; ours works
//! the count out first, so that the two can be combined.

use crate::FilterParams;

/// KLD sampling: enough particles to keep the divergence over `bins` occupied bins within its
/// bound, by the Wilson-Hilferty form of the χ² quantile.
pub(crate) fn kld_count(bins: f64, params: &FilterParams) -> usize {
    let freedom = (bins - 1.0).max(1.0);
    let share = 2.0 / (9.0 * freedom);
    let count = freedom / (2.0 * params.kld_error) * (1.0 - share + share.sqrt() * params.kld_quantile).powi(3);
    (count.ceil() as usize).max(params.min_particles).min(params.max_particles)
}

/// Low-variance resampling: `count` evenly spaced picks along the summed weights, from `start` in 0..1.
pub(crate) fn low_variance(weights: &[f32], count: usize, start: f64) -> Vec<u32> {
    let (mut picks, mut reached) = (Vec::with_capacity(count), 1.0 - start);
    for (index, &weight) in (0..).zip(weights) {
        reached += f64::from(weight) * count as f64;
        picks.resize((reached as usize).min(count), index);
    }
    // The weights may sum to a hair under one.
    picks.resize(count, picks.last().copied().unwrap_or(0));
    picks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_particle_gets_its_share_of_the_picks() {
        for start in [0.01, 0.5, 0.99] {
            assert_eq!(low_variance(&[0.5, 0.0, 0.25, 0.25], 8, start), [0, 0, 0, 0, 2, 2, 3, 3]);
        }
    }

    #[test]
    fn the_count_follows_the_chi_squared_quantile_between_the_limits() {
        let params = FilterParams { kld_quantile: 2.326, ..FilterParams::default() };
        // The 99% quantile of χ² with 100 degrees is 135.8.
        assert_eq!([1.0, 101.0, 5000.0].map(|bins| kld_count(bins, &params)), [500, 1359, 2000]);
    }
}
