//! The short-term map, which is the scan before.
//!
//! However much a building has changed since it was mapped, it hardly changes from one scan to the next. So two scans
//! that agree show that the robot has neither slipped nor been carried off, whatever the map says.

use std::f64::consts::{PI, TAU};

use ferronav_geometry::{BeamReturn, Pose, tuning};

use super::View;
use super::view::Patch;

const SECTORS: usize = 180;

tuning! {
    struct ContinuityParams {
        /// A hit this far in front of what the other scan saw contradicts it, m.
        tolerance: f64 = 0.15,
        /// So much surface is taken to agree in any case, which outweighs a person or two in an empty hall, m.
        padding: f64 = 4.0,
        /// Hits this near each other are on one thing, m.
        gap: f64 = 0.2,
        /// A thing with no more surface than this may be a person, m.
        person: f64 = 0.6,
        /// If this share of the surface contradicts, the scans have nothing to do with each other.
        broken_share: f64 = 0.4,
    }
}

/// Lengths of surface, m.
#[derive(Default)]
struct Tally {
    /// On what the other scan saw.
    agreeing: f64,
    /// In space that it saw to be free: of things that may be people, and of larger ones.
    small: f64,
    large: f64,
}

/// How well `now` follows on from `before` if the base made this `step`: 1 for fully, and 0 for not at all.
pub fn continuity(before: &View, now: &View, step: Pose) -> f64 {
    let mut tally = Tally::default();
    compare(before, now, step, &mut tally);
    compare(now, before, step.inverse(), &mut tally);
    // However many people come and go, they show no break unless something larger does too.
    let (agreeing, contradicting) = (tally.agreeing, tally.large + tally.small.min(PARAMS.person + 2.0 * tally.large));
    (1.0 - contradicting / (agreeing + contradicting + PARAMS.padding) / PARAMS.broken_share).max(0.0)
}

/// Adds `other`'s surface to the `tally`, by what `own` saw in its place.
fn compare(own: &View, other: &View, own_from_other: Pose, tally: &mut Tally) {
    let sector = |end: ferronav_geometry::Point| ((end.y.atan2(end.x) + PI) / TAU * SECTORS as f64) as usize % SECTORS;
    let mut spans = [(f64::INFINITY, f64::NEG_INFINITY); SECTORS];
    for beam in own.scan.beams.iter().filter(|beam| beam.echo != BeamReturn::Missing) {
        let (span, range) = (&mut spans[sector(beam.end - own.scan.origin)], own.scan.range(beam));
        *span = (span.0.min(range), if beam.echo == BeamReturn::Hit { span.1.max(range) } else { span.1 });
    }
    let place = own_from_other.mapper();
    for (patch, is_small) in by_size(&other.patches) {
        let end = place(patch.surfel.position) - own.scan.origin;
        let (middle, range) = (sector(end), end.norm());
        let around = [SECTORS - 1, 0, 1].map(|shift| spans[(middle + shift) % SECTORS]);
        let nearest = around.iter().map(|span| span.0).fold(f64::INFINITY, f64::min);
        if nearest.is_finite() && range < nearest - PARAMS.tolerance {
            *if is_small { &mut tally.small } else { &mut tally.large } += patch.length;
        } else if around.iter().any(|span| (span.0 - PARAMS.tolerance..span.1 + PARAMS.tolerance).contains(&range)) {
            tally.agreeing += patch.length;
        }
    }
}

/// Each patch, with whether it is on something small enough to be a person.
fn by_size(patches: &[Patch]) -> impl Iterator<Item = (&Patch, bool)> {
    let things = patches.chunk_by(|a, b| (a.surfel.position - b.surfel.position).norm() < PARAMS.gap);
    things.flat_map(|thing| {
        // A lone hit may be a sample of a far wall.
        let is_small = thing.len() > 1 && thing.iter().map(|patch| patch.length).sum::<f64>() < PARAMS.person;
        thing.iter().map(move |patch| (patch, is_small))
    })
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Grid, GridFrame, Occupancy, Point, Scan, Stamp};

    use super::*;

    /// The view from the middle of a hall that is empty but for eight discs on a circle.
    fn among_discs(radius: f64, first_bearing: f64) -> View {
        let frame = GridFrame { width: 400, height: 400, resolution: 0.025, origin: Pose::new(-5.0, -5.0, 0.0) };
        let centres =
            (0..8).map(|n| Pose::new(0.0, 0.0, first_bearing + TAU * f64::from(n) / 8.0) * Point::new(2.5, 0.0));
        let (centres, mut hall) = (Vec::from_iter(centres), Grid::filled(frame, Occupancy::FREE));
        for (index, cell) in hall.cells_mut().iter_mut().enumerate() {
            if centres.iter().any(|centre| (centre - frame.centre(frame.cell(index))).norm() < radius) {
                *cell = Occupancy::OCCUPIED;
            }
        }
        View::new(Scan::ideal(Stamp(0), &hall, Pose::default(), 360, 3.5))
    }

    #[test]
    fn a_crowd_in_an_empty_hall_is_no_break_and_larger_things_are() {
        let moved = |radius| continuity(&among_discs(radius, 0.0), &among_discs(radius, TAU / 16.0), Pose::default());
        assert!(moved(0.15) > 0.6, "{}", moved(0.15));
        assert_eq!(moved(0.4), 0.0);
    }
}
