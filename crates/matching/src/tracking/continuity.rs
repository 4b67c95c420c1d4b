//! The short-term map, which is the scan before.
//!
//! However much a building has changed since it was mapped, it hardly changes from one scan to the next. So two scans
//! that agree show that the robot has neither slipped nor been carried off, whatever the map says.

use std::f64::consts::{PI, TAU};

use ferronav_geometry::{BeamReturn, Pose, tuning};

use super::View;

const SECTORS: usize = 180;

tuning! {
    struct ContinuityParams {
        /// A hit this far in front of what the other scan saw contradicts it, m.
        tolerance: f64 = 0.15,
        /// So much surface is taken to agree in any case, which outweighs a person or two in an empty hall, m.
        padding: f64 = 4.0,
        /// If this share of the surface contradicts, the scans have nothing to do with each other.
        broken_share: f64 = 0.4,
    }
}

/// How well `now` follows on from `before` if the base made this `step`: 1 for fully, and 0 for not at all.
pub fn continuity(before: &View, now: &View, step: Pose) -> f64 {
    let (forward, back) = (compare(before, now, step), compare(now, before, step.inverse()));
    let (agreeing, contradicting) = (forward.0 + back.0, forward.1 + back.1);
    (1.0 - contradicting / (agreeing + contradicting + PARAMS.padding) / PARAMS.broken_share).max(0.0)
}

/// How much of `other`'s surface lies on what `own` saw, and how much in space that it saw to be free, m.
fn compare(own: &View, other: &View, own_from_other: Pose) -> (f64, f64) {
    let sector = |end: ferronav_geometry::Point| ((end.y.atan2(end.x) + PI) / TAU * SECTORS as f64) as usize % SECTORS;
    let mut spans = [(f64::INFINITY, f64::NEG_INFINITY); SECTORS];
    for beam in own.scan.beams.iter().filter(|beam| beam.echo != BeamReturn::Missing) {
        let (span, range) = (&mut spans[sector(beam.end - own.scan.origin)], own.scan.range(beam));
        *span = (span.0.min(range), if beam.echo == BeamReturn::Hit { span.1.max(range) } else { span.1 });
    }
    let (place, mut agreeing, mut contradicting) = (own_from_other.mapper(), 0.0, 0.0);
    for patch in &other.patches {
        let end = place(patch.surfel.position) - own.scan.origin;
        let (middle, range) = (sector(end), end.norm());
        let around = [SECTORS - 1, 0, 1].map(|shift| spans[(middle + shift) % SECTORS]);
        let nearest = around.iter().map(|span| span.0).fold(f64::INFINITY, f64::min);
        if nearest.is_finite() && range < nearest - PARAMS.tolerance {
            contradicting += patch.length;
        } else if around.iter().any(|span| (span.0 - PARAMS.tolerance..span.1 + PARAMS.tolerance).contains(&range)) {
            agreeing += patch.length;
        }
    }
    (agreeing, contradicting)
}
