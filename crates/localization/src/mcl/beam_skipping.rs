//! Leaving out the beams that few particles can explain, which have most likely hit people. The rule is Nav2's.

use ferronav_geometry::{Beam, BeamReturn, Scan};
use ferronav_matching::{DistanceField, subsample};

use super::ParticleFilter;
use crate::BeamSkipping;

/// How many particles vote. More would not change the shares.
const VOTERS: usize = 32;

/// The scan with only the hits that enough particles put near a wall. `None` if so many would go that the filter is
/// more likely wrong than they are.
pub(super) fn agreed_beams(
    filter: &ParticleFilter,
    scan: &Scan,
    field: &DistanceField,
    params: &BeamSkipping,
) -> Option<Scan> {
    let voters: Vec<_> = filter.typical_poses(VOTERS).into_iter().map(|pose| pose.mapper()).collect();
    let hits: Vec<Beam> = scan.beams.iter().copied().filter(|beam| beam.echo == BeamReturn::Hit).collect();
    let mut beams: Vec<Beam> = subsample(&hits, filter.params.sensor.max_beams).collect();
    let count = beams.len() as f64;
    beams.retain(|beam| {
        let votes = voters.iter().filter(|to_map| field.distance(to_map(beam.end)).abs() < params.distance).count();
        votes as f64 > params.threshold * voters.len() as f64
    });
    (count - (beams.len() as f64) < params.error_threshold * count).then_some(Scan { beams, ..*scan })
}
