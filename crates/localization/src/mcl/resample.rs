//! How many particles to draw.
//!
//! The count is that of Fox, "KLD-Sampling: Adaptive Particle Filters", 2001. He counts the bins while drawing; ours works
//! the count out first, so that it can be combined with the low-variance sampler.

use crate::FilterParams;

/// KLD sampling: enough particles to keep the divergence over `bins` occupied bins within its
/// bound, by the Wilson-Hilferty form of the χ² quantile.
pub(crate) fn kld_count(bins: f64, params: &FilterParams) -> usize {
    let freedom = (bins - 1.0).max(1.0);
    let share = 2.0 / (9.0 * freedom);
    let count = freedom / (2.0 * params.kld_error) * (1.0 - share + share.sqrt() * params.kld_quantile).powi(3);
    (count.ceil() as usize).max(params.min_particles).min(params.max_particles)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_follows_the_chi_squared_quantile_between_the_limits() {
        let params = FilterParams { kld_quantile: 2.326, ..FilterParams::default() };
        // The 99% quantile of χ² with 100 degrees is 135.8.
        assert_eq!([1.0, 101.0, 5000.0].map(|bins| kld_count(bins, &params)), [500, 1359, 2000]);
    }
}
