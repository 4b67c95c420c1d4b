//! The beam model: a mixture of hits, short readings, missing echoes and random readings.
//!
//! The model is that of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, tables 6.1 and 6.2. Ours takes the
//! beams to be dependent, and so tempers their product.

use std::f64::consts::TAU;

use ferronav_geometry::{Beam, BeamReturn, Scan};
use ferronav_matching::{DistanceField, subsample};

use crate::SensorParams;
use crate::mcl::particles::Particles;

/// Each particle's log-likelihood, and the number of beams used.
pub(super) fn weigh(
    particles: &Particles,
    scan: &Scan,
    field: &DistanceField,
    params: &SensorParams,
) -> (Vec<f32>, usize) {
    let told: Vec<Beam> = scan.beams.iter().copied().filter(|beam| beam.echo != BeamReturn::Missing).collect();
    let beams: Vec<Beam> = subsample(&told, params.max_beams).collect();
    let longest = scan.beams.iter().map(|beam| scan.range(beam)).fold(1.0, f64::max);
    let sums = (0..particles.len()).map(|index| {
        let to_map = particles.pose(index, field.frame()).mapper();
        let origin = to_map(scan.origin);
        let terms = beams.iter().map(|beam| {
            let range = scan.range(beam);
            // A wall further behind the reading than this has the same likelihood as none.
            let far = origin + (to_map(beam.end) - origin) * (1.0 + 4.0 * params.sigma_hit / range);
            likelihood(beam.echo, range, field.cast(origin, far), longest, params).ln()
        });
        terms.sum::<f64>() as f32
    });
    (sums.collect(), beams.len())
}

/// The short part is not scaled to the expected range, as in Nav2.
fn likelihood(echo: BeamReturn, range: f64, expected: Option<f64>, longest: f64, params: &SensorParams) -> f64 {
    let miss = match echo {
        BeamReturn::Hit => expected.map_or(f64::NEG_INFINITY, |expected| range - expected),
        _ => expected.map_or(0.0, |expected| (range - expected).max(0.0)),
    };
    let hit = (-0.5 * (miss / params.sigma_hit).powi(2)).exp() / (params.sigma_hit * TAU.sqrt());
    let short = if miss < 0.0 { params.lambda_short * (-params.lambda_short * range).exp() } else { 0.0 };
    let rest = if echo == BeamReturn::Hit { params.z_rand / longest } else { params.z_max };
    params.z_hit * hit + params.z_short * short + rest + 1e-6
}
