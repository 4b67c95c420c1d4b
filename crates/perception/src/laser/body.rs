//! Returns from the robot itself: posts, a mast, a load. Some lie inside the outline or under the least
//! range that was set. The rest are found because they stay where they are while the robot moves.

use ferronav_geometry::{Beam, BeamReturn, Pose, Scan, tuning};

use crate::SensorParams;
use crate::bearings::sector;

const SECTORS: usize = 180;

tuning! {
    struct BodyFilterParams {
        /// No part of the robot is looked for further than this from the laser, m.
        reach: f64 = 0.7,
        /// A reading within this of the last ones is the same, m.
        noise: f64 = 0.04,
        /// A step in range of this much ends a thing, m.
        edge: f64 = 0.1,
        /// So do this many sectors without a reading, as fewer may be dropouts.
        empty_sectors: usize = 3,
        /// Motion is travel, m, plus this much for each radian turned.
        lever: f64 = 0.3,
        /// A scan is learned from after at least this much motion, m.
        least_motion: f64 = 0.02,
        /// It counts as at most this much, so that one jump of the odometry proves nothing, m.
        most_motion: f64 = 0.12,
        /// Wheels can spin, so this share of the sectors must have changed too.
        changed: f64 = 0.05,
        /// The motion after which a thing that was there from the start is part of the robot, m.
        fixed_from_start: f64 = 0.25,
        /// Likewise for one that came later, which may be someone walking alongside, m.
        fixed_later: f64 = 3.0,
        /// A part that has been missed over this much motion is forgotten.
        forgotten: f64 = 1.0,
        /// A beam that has always read −inf ends on the robot if its least range is within this of the outline, m.
        too_near_margin: f64 = 0.06,
        /// It has not always, once three scans in a row have hit something further, or this many have had no reading.
        open: u8 = 24,
        /// Within this of the outline, noise puts a return on either side, m. There a direction counts as a whole, or a
        /// wall that the robot comes very near would lose its nearest hits.
        rim: f64 = 0.03,
        /// Such a direction ends on the body if this share of its last readings did.
        inside_share: f64 = 0.3,
        /// How many readings that share is taken over.
        readings: f64 = 300.0,
        /// No reading may be a dropout, so it counts only this much.
        no_reading: f64 = 0.2,
        /// The longest part, as anything longer is a wall that the robot drives along, m.
        longest_part: f64 = 0.4,
        /// The sectors on either side that a part must stand out from.
        beside: usize = 6,
        /// Returns from the body are reported once this many scans in a row have had them.
        lasting: u32 = 10,
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Sector {
    /// The nearest reading at the last scan that was learned from, m; infinite for none.
    last: f64,
    /// The range of what has stayed put, m, and over how much motion it has.
    range: f64,
    fixed_over: f64,
    /// How many scans in a row have read otherwise.
    misses: u8,
    /// The range of a part of the robot, and the motion since it was last found.
    part: Option<(f64, f64)>,
    /// Counts up to `open` while scans read nothing within the least range.
    open: u8,
    /// The share of its readings that lay inside the outline, and how many those were.
    inside: f64,
    readings: f64,
}

#[derive(Clone, Debug)]
pub(super) struct BodyFilter {
    sectors: Vec<Sector>,
    /// The base at the last scan that was learned from, and the motion in all.
    last_pose: Option<Pose>,
    motion: f64,
    /// How many beams the last scan lost, and how many scans in a row have lost some.
    removed: usize,
    streak: u32,
}

impl Default for BodyFilter {
    fn default() -> Self {
        Self { sectors: vec![Sector::default(); SECTORS], last_pose: None, motion: 0.0, removed: 0, streak: 0 }
    }
}

impl BodyFilter {
    pub(super) fn lasting_returns(&self) -> Option<usize> {
        (self.streak >= PARAMS.lasting).then_some(self.removed)
    }

    /// Takes the beams that end on the robot out of a scan and out of its −inf readings.
    pub(super) fn remove(&mut self, scan: &mut Scan, too_near: &mut Scan, pose: Pose, params: &SensorParams) {
        let (origin, before) = (scan.origin, scan.beams.len() + too_near.beams.len());
        let polar = |beam: &Beam| (sector(beam.end - origin, SECTORS), (beam.end - origin).norm());
        let (mut nearest, mut is_inside) = ([f64::INFINITY; SECTORS], [false; SECTORS]);
        for beam in scan.beams.iter().chain(&too_near.beams).filter(|beam| beam.echo == BeamReturn::Hit) {
            let (place, range) = polar(beam);
            nearest[place] = nearest[place].min(range);
            is_inside[place] |= params.is_on_body(beam.end, 0.0);
        }
        self.learn(&nearest, pose);
        for ((sector, range), is_inside) in self.sectors.iter_mut().zip(nearest).zip(is_inside) {
            let weight = if range.is_finite() { 1.0 } else { PARAMS.no_reading };
            sector.readings = (sector.readings + weight).min(PARAMS.readings);
            sector.inside += (f64::from(is_inside) - sector.inside) * weight / sector.readings;
            if sector.open < PARAMS.open {
                let weight = if range.is_finite() { PARAMS.open / 3 } else { 1 };
                sector.open = if range > scan.blind_radius + PARAMS.rim && sector.inside < 0.5 * PARAMS.inside_share {
                    sector.open + weight
                } else {
                    0
                };
            }
        }

        let is_part = |place: usize, range: f64| {
            range < params.min_range
                || self.sectors[place].part.is_some_and(|(own, _)| (range - own).abs() < 1.25 * PARAMS.noise)
        };
        let furthest = (PARAMS.reach + PARAMS.edge).max(params.min_range);
        scan.beams.retain(|beam| {
            let is_fixed = || (beam.end - origin).norm() < furthest && is_part(polar(beam).0, polar(beam).1);
            let is_inside =
                || params.is_on_body(beam.end, -PARAMS.rim) || self.sectors[polar(beam).0].inside > PARAMS.inside_share;
            beam.echo != BeamReturn::Hit || !((params.is_on_body(beam.end, PARAMS.rim) && is_inside()) || is_fixed())
        });
        too_near.beams.retain(|beam| {
            let (place, range) = polar(beam);
            !(is_part(place, range)
                || (self.sectors[place].open < PARAMS.open && params.is_on_body(beam.end, PARAMS.too_near_margin)))
        });
        self.removed = before - scan.beams.len() - too_near.beams.len();
        self.streak = if self.removed > 0 { self.streak.saturating_add(1) } else { 0 };
    }

    fn learn(&mut self, nearest: &[f64; SECTORS], pose: Pose) {
        let step = self.last_pose.map(|last| last.inverse() * pose);
        let motion =
            step.map_or(0.0, |step| (step.position().norm() + PARAMS.lever * step.yaw.abs()).min(PARAMS.most_motion));
        let changes = self.sectors.iter().zip(nearest).map(|(sector, range)| (range - sector.last).abs());
        let changed = changes.filter(|change| change.is_finite() && *change > 1.5 * PARAMS.noise).count();
        if step.is_some() && (motion < PARAMS.least_motion || (changed as f64) < PARAMS.changed * SECTORS as f64) {
            return;
        }
        (self.last_pose, self.motion) = (Some(pose), self.motion + motion);
        for (sector, &range) in self.sectors.iter_mut().zip(nearest) {
            sector.last = range;
            sector.misses =
                if (range - sector.range).abs() < PARAMS.noise { 0 } else { sector.misses.saturating_add(1) };
            // The edge of a post is hit only now and then.
            if sector.misses > 2 || (sector.misses > 0 && sector.fixed_over == 0.0) {
                (sector.range, sector.fixed_over, sector.misses) = (range, 0.0, 0);
            } else {
                sector.fixed_over += motion;
            }
            let is_seen = |own: f64| range < own + PARAMS.noise;
            let part = sector.part.map(|(own, missed)| (own, if is_seen(own) { 0.0 } else { missed + motion }));
            sector.part = part.filter(|&(_, missed)| missed < PARAMS.forgotten);
        }
        self.find_parts(nearest);
    }

    /// A wall that the robot drives along keeps its range too. So a part must stand out in front of what
    /// is beside it, and have stayed put from end to end.
    fn find_parts(&mut self, nearest: &[f64; SECTORS]) {
        // Starting in the furthest direction, no part is cut in two.
        let start = (0..SECTORS).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b])).unwrap_or(0);
        let range = |step: usize| nearest[(start + step) % SECTORS];
        let hits: Vec<usize> = (0..SECTORS).filter(|&step| range(step).is_finite()).collect();
        for thing in hits.chunk_by(|&a, &b| b - a <= PARAMS.empty_sectors && (range(a) - range(b)).abs() < PARAMS.edge)
        {
            let (first, last) = (thing[0], thing[thing.len() - 1]);
            let stands_out = (1..=PARAMS.beside).all(|by| {
                range(first + SECTORS - by) > range(first) + PARAMS.edge && range(last + by) > range(last) + PARAMS.edge
            });
            let turn = (last - first) as f64 * std::f64::consts::TAU / SECTORS as f64;
            let length =
                (range(first).powi(2) + range(last).powi(2) - 2.0 * range(first) * range(last) * turn.cos()).sqrt();
            let is_fixed = |&step: &usize| {
                let Sector { fixed_over, misses, .. } = self.sectors[(start + step) % SECTORS];
                let needed = if self.motion - fixed_over <= PARAMS.most_motion {
                    PARAMS.fixed_from_start
                } else {
                    PARAMS.fixed_later
                };
                misses == 0 && fixed_over >= needed
            };
            let inner = if thing.len() > 2 { &thing[1..thing.len() - 1] } else { thing };
            if stands_out
                && length < PARAMS.longest_part
                && thing.iter().all(|&step| range(step) < PARAMS.reach)
                && inner.iter().all(is_fixed)
            {
                for step in first + SECTORS - 1..=last + SECTORS + 1 {
                    let own = Some(range(step.clamp(first + SECTORS, last + SECTORS))).filter(|own| own.is_finite());
                    let part = &mut self.sectors[(start + step) % SECTORS].part;
                    *part = own.map(|own| (part.map_or(own, |(known, _)| known + 0.2 * (own - known)), 0.0)).or(*part);
                }
            }
        }
    }
}
