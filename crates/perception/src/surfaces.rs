//! A scan as short lines, by direction, for comparing it with the next one point to line.

use std::f64::consts::TAU;

use ferronav_geometry::{BeamReturn, Point, Scan, tuning};

use crate::bearings::{beam_spacing, sector};

/// The most sectors, each with one patch.
const MAX_SECTORS: usize = 240;

tuning! {
    struct SurfaceParams {
        /// A normal is taken over at least this length, so that range noise does not turn it, m.
        baseline: f64 = 0.14,
        /// Neighbouring hits are on one thing if they are no further apart than this, m.
        gap: f64 = 0.08,
        /// Beams spread, so each metre of range adds this, m.
        gap_per_metre: f64 = 0.1,
        /// A thing no longer than this could be a person, m.
        person: f64 = 0.6,
    }
}

/// A hit, with the surface that it lies on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    pub(crate) position: Point,
    pub(crate) normal: Point,
    /// The beam's stated delay, s.
    pub(crate) delay: f32,
    /// How many patches the thing has, if it is small enough to be a person.
    pub(crate) small_thing: Option<u16>,
}

#[derive(Clone, Debug)]
pub(crate) struct Surfaces {
    origin: Point,
    pub(crate) patches: Vec<Patch>,
    /// The patch in each direction.
    sectors: Vec<Option<u16>>,
}

impl Surfaces {
    pub(crate) fn new(scan: &Scan) -> Self {
        let count = ((TAU / beam_spacing(scan)) as usize).clamp(1, MAX_SECTORS);
        let mut taken = vec![false; count];
        let hits = scan.beams.iter().filter(|beam| beam.echo == BeamReturn::Hit);
        let hits = hits.map(|beam| (beam.end, beam.delay, sector(beam.end - scan.origin, count)));
        let hits: Vec<_> = hits.filter(|&(.., sector)| !std::mem::replace(&mut taken[sector], true)).collect();

        let mut surfaces = Self { origin: scan.origin, patches: Vec::new(), sectors: vec![None; count] };
        for thing in
            hits.chunk_by(|a, b| (a.0 - b.0).norm() < PARAMS.gap + PARAMS.gap_per_metre * (a.0 - scan.origin).norm())
        {
            let is_small = thing.iter().all(|hit| (hit.0 - thing[0].0).norm_squared() < PARAMS.person * PARAMS.person);
            for (index, &(position, delay, sector)) in thing.iter().enumerate().filter(|_| thing.len() >= 2) {
                let chord = |by: usize| thing[(index + by).min(thing.len() - 1)].0 - thing[index.saturating_sub(by)].0;
                let by = (1..thing.len()).find(|&by| chord(by).norm_squared() > PARAMS.baseline * PARAMS.baseline);
                let Some(along) = chord(by.unwrap_or(thing.len())).try_normalize(1e-6) else { continue };
                let (normal, small_thing) = (Point::new(-along.y, along.x), is_small.then_some(thing.len() as u16));
                surfaces.sectors[sector] = Some(surfaces.patches.len() as u16);
                surfaces.patches.push(Patch { position, normal, delay, small_thing });
            }
        }
        surfaces
    }

    /// The patch that lies in the direction of a point, or else one beside it.
    #[inline]
    pub(crate) fn towards(&self, point: Point) -> Option<&Patch> {
        let count = self.sectors.len();
        let place = sector(point - self.origin, count);
        let index = [0, 1, count - 1].into_iter().find_map(|step| self.sectors[(place + step) % count])?;
        self.patches.get(usize::from(index))
    }
}
