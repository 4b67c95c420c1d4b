//! What each hit of a scan lies on, as its neighbours show: a straight wall, a corner or post, or nothing sure.

use ferronav_geometry::{BeamReturn, Point, Scan, tuning};

use crate::Surfel;

tuning! {
    struct OutlineParams {
        /// A hit's normal is taken from beams that end at least this far away, so that noise hardly tilts it, m.
        shortest_chord: f64 = 0.08,
        /// Beams that end further apart are on different things, m.
        longest_chord: f64 = 0.7,
        /// A hit further than this from the chord between them is on no straight wall, m.
        bulge: f64 = 0.035,
        /// A lone hit further away than this may be a sample of a wall, and so is no landmark, m.
        lone_range: f64 = 4.0,
        /// Hits further apart than this in bearing have beams between them that said nothing, rad.
        blind_angle: f64 = 0.06,
    }
}

/// How many hits to each side are looked at.
const NEIGHBOURS: usize = 60;

/// The hits of a scan, in the order of its beams.
pub(crate) struct Outline {
    origin: Point,
    pub(crate) hits: Vec<Point>,
    /// For each hit and then for the scan's end, how many beams before it found nothing in range.
    empty_beams: Vec<usize>,
}

impl Outline {
    /// Hits further than `longest` from the base count as out of range.
    pub(crate) fn of(scan: &Scan, longest: f64) -> Self {
        let (mut outline, mut empty) = (Self { origin: scan.origin, hits: Vec::new(), empty_beams: Vec::new() }, 0);
        for beam in scan.beams.iter().filter(|beam| beam.echo != BeamReturn::Missing) {
            if beam.echo == BeamReturn::Hit && beam.end.norm_squared() < longest * longest {
                outline.hits.push(beam.end);
                outline.empty_beams.push(empty);
            } else {
                empty += 1;
            }
        }
        outline.empty_beams.push(empty);
        outline
    }

    /// The surfel of a hit, unless it may be a mere sample of a wall whose direction is not known.
    pub(crate) fn surfel(&self, index: usize) -> Option<Surfel> {
        let (hits, position) = (&self.hits, self.hits[index]);
        let is_beyond = |other: Point, distance: f64| (other - position).norm_squared() > distance * distance;
        let is_apart = |&other: &usize| is_beyond(hits[other], PARAMS.shortest_chord);
        let sides =
            [(0..index).rev().take(NEIGHBOURS).find(is_apart), (index + 1..hits.len()).take(NEIGHBOURS).find(is_apart)];
        let ends = sides.map(|side| side.map(|other| hits[other]).filter(|&end| !is_beyond(end, PARAMS.longest_chord)));
        let towards = (self.origin - position).try_normalize(1e-9)?;
        let is_landmark = match ends {
            [Some(before), Some(after)] => {
                let along = (after - before).try_normalize(1e-9).unwrap_or(towards);
                let normal = Point::new(-along.y, along.x);
                if normal.dot(&(position - before)).abs() < PARAMS.bulge {
                    return Some(Surfel { position, normal: normal * normal.dot(&towards).signum(), is_flat: true });
                }
                true
            }
            [None, None] => true,
            // The last sample of a wall seen at a glancing angle is no corner.
            [Some(end), None] | [None, Some(end)] if is_beyond(end, 2.0 * PARAMS.shortest_chord) => false,
            [Some(_), None] => self.is_edge(index, sides[1].map(|next| (next - 1, next)), hits.len()),
            [None, Some(_)] => self.is_edge(index, sides[0].map(|next| (next + 1, next)), usize::MAX),
        };
        (is_landmark && !is_beyond(self.origin, PARAMS.lone_range)).then_some(Surfel {
            position,
            normal: towards,
            is_flat: false,
        })
    }

    /// Whether a surface really ends near a hit, and does not just pass into a shadow, which moves with the robot.
    /// `gap` is the last hit on it and the next one, if there is any before the scan's `end`.
    fn is_edge(&self, index: usize, gap: Option<(usize, usize)>, end: usize) -> bool {
        let empty_before = |hit: usize| self.empty_beams.get(hit).copied().unwrap_or(0);
        let Some((last, next)) = gap else { return empty_before(index) != empty_before(end) };
        let [near, far] = [last, next].map(|hit| self.hits[hit] - self.origin);
        empty_before(last) != empty_before(next)
            || (far.norm_squared() > near.norm_squared() && near.angle(&far) < PARAMS.blind_angle)
    }
}
