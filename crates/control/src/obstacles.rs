//! The obstacles round the robot, as points: those in view, and those that it saw and cannot now.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use ferronav_geometry::{Beam, Cell, Echo, Footprint, Point, Pose, Scan, Stamp};

/// Neighbouring hits are averaged over this length, which takes out most range noise, m.
const GRAIN: f64 = 0.02;
/// Hits further apart than this in range are on different things, m.
const DEPTH_STEP: f64 = 0.06;
/// A point that is hidden behind another is kept this long, s.
const HIDDEN_MEMORY: f64 = 5.0;
/// A point outlasts this many scans that have no reading for it. Dark things answer now and then.
const MISSES: u8 = 2;
/// No robot is smaller than this, so a nearer hit is the robot itself, m.
const OWN_BODY: f64 = 0.07;

#[derive(Clone, Copy, Debug)]
struct Seen {
    point: Point,
    stamp: Stamp,
    misses: u8,
    /// Whether it is a hit of the last scan.
    is_in_view: bool,
}

/// What the lasers have seen nearby. A laser clears only its own points.
#[derive(Clone, Debug, Default)]
pub struct Obstacles {
    by_source: Vec<Vec<Seen>>,
    fence: Vec<Point>,
    revision: u64,
}

impl Obstacles {
    /// Takes a scan of laser number `source`, made with the base at `pose`. Points further than
    /// `horizon` metres are dropped.
    pub fn observe(&mut self, source: usize, scan: &Scan, pose: Pose, horizon: f64) {
        self.by_source.resize_with(self.by_source.len().max(source + 1), Vec::new);
        let (to_world, to_base) = (pose.mapper(), pose.inverse().mapper());
        let fresh = averaged_hits(scan).into_iter().filter(|hit| (OWN_BODY..horizon).contains(&hit.norm()));
        let mut points: Vec<Seen> =
            fresh.map(|hit| Seen { point: to_world(hit), stamp: scan.stamp, misses: 0, is_in_view: true }).collect();

        let (bearings, mut taken) = (Bearings::new(scan), BTreeSet::new());
        points.extend(self.by_source[source].iter().filter_map(|&seen| {
            let in_base = Some(to_base(seen.point)).filter(|point| point.norm() < horizon)?;
            let range = (in_base - scan.origin).norm();
            let kept = match bearings.beam_towards(in_base).filter(|_| range > scan.blind_radius + GRAIN) {
                None => seen,
                Some(beam) if beam.echo == Echo::Missing && seen.misses < MISSES => {
                    Seen { misses: seen.misses + 1, ..seen }
                }
                Some(beam)
                    if scan.range(beam) < range - 2.0 * DEPTH_STEP
                        && scan.stamp.since(seen.stamp).abs() < HIDDEN_MEMORY =>
                {
                    seen
                }
                Some(_) => return None,
            };
            taken.insert(Cell::containing(seen.point / GRAIN)).then_some(Seen { is_in_view: false, ..kept })
        }));
        self.by_source[source] = points;
        self.revision += 1;
    }

    /// Replaces the points that no laser sees, such as the rim of a keep-out zone.
    pub fn set_fence(&mut self, fence: Vec<Point>) {
        self.revision += u64::from(fence != self.fence);
        self.fence = fence;
    }

    /// Forgets what is out of view. What the last scans saw stays, and so does what is within `reach`
    /// metres of the `robot`: it may be about to turn or back into that.
    pub fn forget_unseen(&mut self, robot: Point, reach: f64) {
        self.keep_unseen(|point| (point - robot).norm() < reach);
    }

    /// Forgets what is out of view and more than `depth` metres inside the outline of the robot at
    /// `pose`. Nothing can be there: the robot was carried, or its wheels slipped. No laser would ever
    /// clear those points, and they would pin the robot down.
    pub fn forget_inside(&mut self, footprint: &Footprint, pose: Pose, depth: f64) {
        let to_base = pose.inverse().mapper();
        self.keep_unseen(|point| footprint.distance(to_base(point)) > -depth);
    }

    /// Every point.
    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.by_source.iter().flatten().map(|seen| seen.point).chain(self.fence.iter().copied())
    }

    /// Changes whenever the points do.
    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    fn keep_unseen(&mut self, is_kept: impl Fn(Point) -> bool) {
        for points in &mut self.by_source {
            points.retain(|seen| seen.is_in_view || is_kept(seen.point));
        }
        self.revision += 1;
    }
}

pub(crate) fn averaged_hits(scan: &Scan) -> Vec<Point> {
    let mut groups: Vec<(Point, Point, f64)> = Vec::new();
    for hit in scan.hits().map(|hit| hit - scan.origin) {
        match groups.last_mut() {
            Some((first, sum, count))
                if first.perp(&hit).abs() < GRAIN * first.norm() && (hit - *sum / *count).norm() < DEPTH_STEP =>
            {
                (*sum, *count) = (*sum + hit, *count + 1.0);
            }
            _ => groups.push((hit, hit, 1.0)),
        }
    }
    groups.into_iter().map(|(_, sum, count)| scan.origin + sum / count).collect()
}

/// A scan's beams by direction.
pub(crate) struct Bearings<'a> {
    scan: &'a Scan,
    /// The shortest beam in each sector.
    sectors: Vec<Option<&'a Beam>>,
}

impl<'a> Bearings<'a> {
    pub(crate) fn new(scan: &'a Scan) -> Self {
        // A sector is two beams wide, so every one in the field of view has a beam.
        let mut steps: Vec<f64> = scan
            .beams
            .windows(2)
            .take(9)
            .map(|pair| (pair[0].end - scan.origin).angle(&(pair[1].end - scan.origin)))
            .collect();
        steps.sort_by(f64::total_cmp);
        let width = steps.get(steps.len() / 2).map_or(TAU, |step| 2.0 * step).max(0.01);
        let mut bearings = Self { scan, sectors: vec![None; (TAU / width).max(1.0) as usize] };
        for beam in &scan.beams {
            let sector = bearings.sector(beam.end);
            if bearings.sectors[sector].is_none_or(|other| scan.range(beam) < scan.range(other)) {
                bearings.sectors[sector] = Some(beam);
            }
        }
        bearings
    }

    fn sector(&self, point: Point) -> usize {
        let offset = (point - self.scan.origin).cast::<f32>();
        ((f64::from(offset.y.atan2(offset.x)) / TAU + 0.5) * self.sectors.len() as f64) as usize % self.sectors.len()
    }

    pub(crate) fn beam_towards(&self, point: Point) -> Option<&'a Beam> {
        // A sector at the edge of the view is only partly covered, so it may miss what is in it.
        let (sector, count) = (self.sector(point), self.sectors.len());
        let is_inside = [1, count - 1].iter().all(|step| self.sectors[(sector + step) % count].is_some());
        self.sectors[sector].filter(|_| is_inside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Looks at a thing 20° wide, or at nothing over 40°, and returns the rounded distances of the points then held.
    fn look(obstacles: &mut Obstacles, yaw: f64, range: f64, echo: Echo) -> Vec<i32> {
        let beam = |degrees: i32| Beam {
            end: Pose::new(0.0, 0.0, f64::from(degrees).to_radians()) * Point::new(range, 0.0),
            echo,
            delay: 0.0,
        };
        let half = if echo == Echo::Hit { 10 } else { 20 };
        let scan = Scan {
            stamp: Stamp(0),
            origin: Point::zeros(),
            blind_radius: 0.1,
            beams: (-half..=half).map(beam).collect(),
        };
        obstacles.observe(0, &scan, Pose::new(0.0, 0.0, yaw), 3.0);
        obstacles.points().map(|point| point.norm().round() as i32).collect::<BTreeSet<_>>().into_iter().collect()
    }

    #[test]
    fn what_is_hidden_or_out_of_view_stays_and_what_is_seen_through_goes() {
        let mut obstacles = Obstacles::default();
        assert_eq!(look(&mut obstacles, 0.0, 2.0, Echo::Hit), [2]);
        assert_eq!(look(&mut obstacles, 0.0, 1.0, Echo::Hit), [1, 2]);
        assert_eq!(look(&mut obstacles, 2.0, 9.0, Echo::Beyond), [1, 2]);
        assert_eq!(look(&mut obstacles, 0.0, 9.0, Echo::Beyond), []);
    }

    #[test]
    fn what_the_robot_now_stands_on_is_forgotten_unless_it_is_still_seen() {
        let (mut obstacles, footprint) = (Obstacles::default(), Footprint::round(0.3));
        look(&mut obstacles, 0.0, 0.2, Echo::Hit);
        obstacles.forget_inside(&footprint, Pose::default(), 0.03);
        assert_eq!(look(&mut obstacles, 2.0, 1.0, Echo::Hit), [0, 1]);
        obstacles.forget_inside(&footprint, Pose::default(), 0.03);
        assert_eq!(look(&mut obstacles, 2.0, 1.0, Echo::Hit), [1]);
    }

    #[test]
    fn missing_readings_clear_only_when_they_last() {
        let mut obstacles = Obstacles::default();
        look(&mut obstacles, 0.0, 1.0, Echo::Hit);
        assert_eq!([(); 3].map(|()| look(&mut obstacles, 0.0, 9.0, Echo::Missing).len()), [1, 1, 0]);
    }
}
