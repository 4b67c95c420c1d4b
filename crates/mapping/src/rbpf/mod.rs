//! SLAM by a Rao-Blackwellised particle filter: each particle is a trajectory with a map of its own.
//!
//! The method is that of Grisetti, Stachniss and Burgard, "Improved Techniques for Grid Mapping With Rao-Blackwellized
//! Particle Filters", 2007: a proposal round each particle's scan match, and resampling only when the weights have
//! spread. A loop closes as the particles that fit the old walls survive. Our proposal takes its covariance from the
//! matcher and not from samples, the maps are surfels, and the steps come from the front end and not from the wheels.

mod filter;
mod tiles;

use ferronav_geometry::{Pose, Scan, Stamp, tuning};
use ferronav_matching::{PoseGaussian, State, Surfel};

use crate::slam::front_end::FrontEnd;
use crate::{Edge, Keyframe, MappingParams, Session, SlamMethod};
use filter::Filter;
use tiles::Tiles;

tuning! {
    struct RbpfParams {
        /// The filter updates at the first keyframe after this much travel, m, or turning, rad.
        update_after: (f64, f64) = (0.45, 0.5),
        /// A saved session has a submap for every this many updates.
        submap: usize = 6,
        /// Its submaps are joined as if they were known to this, m and rad.
        joint_sigmas: (f64, f64) = (0.02, 0.005),
        /// A robot that stays in one place keeps only this many of its latest keyframes there.
        resting_keyframes: usize = 24,
    }
}

/// Builds a map and tracks the robot in it. Its time and memory grow with the distance that is driven.
#[derive(Clone, Debug)]
pub struct Rbpf {
    params: MappingParams,
    keeps_trajectory: bool,
    front_end: FrontEnd,
    filter: Filter,
    /// The session that it goes on with.
    earlier: Session,
    /// One for each update of the filter.
    stretches: Vec<Stretch>,
    /// The last update's keyframe in the front end's frame, and the latest keyframe as seen from it.
    origin: Pose,
    moved: PoseGaussian,
}

/// What came between two updates, as seen from the first.
#[derive(Clone, Debug, Default)]
struct Stretch {
    keyframes: Vec<Keyframe>,
    trajectory: Vec<(Stamp, Pose)>,
}

impl Rbpf {
    /// Goes on with a `session`, which may be empty, in whose map the robot is at `start`.
    pub fn new(
        params: MappingParams,
        session: &Session,
        start: Pose,
        keeps_trajectory: bool,
        (particles, seed): (usize, u64),
    ) -> Self {
        let mut map = Tiles::default();
        session.keyframes().iter().for_each(|keyframe| map.insert(&Surfel::of_scan(&keyframe.scan), keyframe.pose));
        Self {
            params,
            keeps_trajectory,
            front_end: FrontEnd::new(start),
            filter: Filter::new(particles, start, map, seed),
            earlier: session.clone(),
            stretches: Vec::new(),
            origin: start,
            moved: PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0),
        }
    }

    /// `found` is the keyframe's pose, with its uncertainty relative to the one before.
    fn add_keyframe(&mut self, keyframe: &Keyframe, found: &PoseGaussian) {
        let from_last = PoseGaussian::with_sigmas((self.origin * self.moved.mean).inverse(), 0.0, 0.0).then(found);
        self.moved = self.moved.then(&from_last);
        let (travel, turn) = (self.moved.mean.position().norm(), self.moved.mean.yaw.abs());
        if self.stretches.is_empty() || travel >= PARAMS.update_after.0 || turn >= PARAMS.update_after.1 {
            let mut hits = Surfel::of_scan(&keyframe.scan);
            hits.retain(|hit| hit.position.norm() < self.params.max_range);
            self.filter.update(&self.moved, &hits);
            (self.origin, self.moved) = (keyframe.pose, PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0));
            self.stretches.push(Stretch::default());
        }
        if let Some(Stretch { keyframes, .. }) = self.stretches.last_mut() {
            keyframes.drain(..keyframes.len().saturating_sub(PARAMS.resting_keyframes - 1));
            keyframes.push(keyframe.moved(self.origin.inverse()));
        }
    }
}

impl SlamMethod for Rbpf {
    fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        let keyframe = self.front_end.update(scan, step, sweep, &self.params);
        keyframe.iter().for_each(|(keyframe, found)| self.add_keyframe(keyframe, found));
        if let Some(stretch) = self.stretches.last_mut().filter(|_| self.keeps_trajectory) {
            stretch.trajectory.push((scan.stamp, self.origin.inverse() * self.front_end.pose().mean));
        }
        keyframe.is_some()
    }

    fn estimate(&self) -> PoseGaussian {
        PoseGaussian::with_sigmas(self.filter.pose() * self.origin.inverse(), 0.0, 0.0).then(&self.front_end.pose())
    }

    fn fit(&self) -> f64 {
        self.front_end.fit()
    }

    fn state(&self) -> State {
        self.front_end.state()
    }

    fn doubtful_keyframes(&self) -> usize {
        self.front_end.doubtful_keyframes
    }

    fn trajectory(&self) -> Vec<(Stamp, Pose)> {
        let stretches = self.filter.trajectory().into_iter().zip(&self.stretches);
        stretches
            .flat_map(|(origin, it)| it.trajectory.iter().map(move |&(stamp, pose)| (stamp, origin * pose)))
            .collect()
    }

    fn session(&self) -> Session {
        let (mut session, poses) =
            (Session { pose: self.estimate().mean, ..self.earlier.clone() }, self.filter.trajectory());
        for (number, (poses, stretches)) in
            poses.chunks(PARAMS.submap).zip(self.stretches.chunks(PARAMS.submap)).enumerate()
        {
            let (origin, to) = (poses[0], session.pieces.len());
            let distance = |piece: &usize| session.pieces[*piece].0.distance_to(origin);
            let from =
                if number > 0 { Some(to - 1) } else { (0..to).min_by(|a, b| distance(a).total_cmp(&distance(b))) };
            if let Some(from) = from {
                let (step, (position, yaw)) = (session.pieces[from].0.inverse() * origin, PARAMS.joint_sigmas);
                session.edges.push(Edge::of_travel(from, to, &PoseGaussian::with_sigmas(step, position, yaw)));
            }
            let keyframes = poses
                .iter()
                .zip(stretches)
                .flat_map(|(&pose, it)| it.keyframes.iter().map(move |it| it.moved(origin.inverse() * pose)));
            session.pieces.push((origin, keyframes.collect()));
        }
        session
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use ferronav_geometry::{Grid, GridFrame, Occupancy};

    use super::*;

    #[test]
    fn thirty_particles_close_a_loop_that_the_odometry_misses_and_share_their_maps_when_resampled() {
        // A corridor round a block, with a buttress every few metres.
        let frame = GridFrame { width: 280, height: 280, resolution: 0.05, origin: Pose::new(-7.0, -7.0, 0.0) };
        let cell = |index| {
            let point = frame.centre(frame.cell(index));
            let outer = if (point.x + 0.7 * point.y).rem_euclid(2.3) < 0.4 { 6.2 } else { 6.6 };
            if (4.4..outer).contains(&point.amax()) { Occupancy::FREE } else { Occupancy::OCCUPIED }
        };
        let world = Grid::from_cells(frame, (0..frame.cell_count()).map(cell).collect()).unwrap();
        let side =
            [[Pose::new(0.2, 0.0, 0.0); 53].to_vec(), [Pose::new(0.0, 0.0, FRAC_PI_2 / 6.0); 6].to_vec()].concat();
        let (mut truth, mut odometry) = (Pose::new(-5.3, -5.3, 0.0), Pose::new(-5.3, -5.3, 0.0));
        let mut rbpf = Rbpf::new(MappingParams::default(), &Session::default(), truth, true, (30, 0));
        let mut least_share = 1.0f64;
        for (number, &step) in (0..).zip([Pose::default()].iter().chain(side.iter().cycle().take(5 * side.len()))) {
            let reported = Pose::new(1.02 * step.x, 0.0, 1.04 * step.yaw + 0.01 * step.x);
            (truth, odometry) = (truth * step, odometry * reported);
            rbpf.update(
                &Scan::ideal(Stamp::from_secs(number.into()), &world, truth, 360, 5.0),
                reported,
                Pose::default(),
            );
            let (all, distinct) = rbpf.filter.tiles();
            least_share = if number > 120 { least_share.min(distinct as f64 / all as f64) } else { 1.0 };
        }
        let error = rbpf.estimate().mean.distance_to(truth);
        assert!(odometry.distance_to(truth) > 2.0 && error < 0.07, "{error}");
        assert!(least_share < 0.8, "{least_share}");
        let last = rbpf.session().keyframes().pop().unwrap();
        assert!(
            rbpf.trajectory().iter().any(|&(stamp, pose)| stamp == last.scan.stamp && pose.gap_to(last.pose) < 1e-9)
        );
    }
}
