//! Watches a run on the bus, and keeps what the results and the report need.

use std::collections::VecDeque;
use std::rc::Rc;

use ferronav_geometry::{Grid, Occupancy, OccupancyGrid, Point, Pose, Scan, Stamp, TransformTree, squared_distances};
use ferronav_messages::Message;
use ferronav_nodes::{Bus, Event, Level, topics};
use ferronav_replay::Poses;
use ferronav_sim::GROUND_TRUTH;

use crate::states::States;
use crate::timeline::Timeline;

/// Only beam ends nearer than this are judged, as an error of heading moves the far ones most, m.
pub(crate) const FIT_RANGE: f64 = 8.0;
/// A beam end fits within this of a wall, which is two cells of a usual map, m.
pub(crate) const FIT_TOLERANCE: f64 = 0.1;
const MAX_FRAMES: usize = 1000;
const MAX_EVENTS: usize = 2000;
const HITS_SHOWN: usize = 240;
const PARTICLES_SHOWN: usize = 100;
const PLAN_POINTS_SHOWN: usize = 150;
/// How many scans may wait for their pose.
const WAITING_SCANS: usize = 128;

/// One instant of a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub(crate) stamp: Stamp,
    pub(crate) pose: Pose,
    /// In the base's frame.
    pub(crate) hits: Vec<Point>,
    pub(crate) particles: Vec<Point>,
    pub(crate) plan: Rc<[Point]>,
    pub(crate) fit: Option<f64>,
    /// The standard deviation of the position, m.
    pub(crate) sigma: Option<f64>,
    pub(crate) speed: Option<f64>,
}

/// A node's log line, at the stamp of the latest estimate.
#[derive(Clone, Debug)]
pub(crate) struct Remark {
    pub(crate) stamp: Option<Stamp>,
    pub(crate) level: Level,
    pub(crate) node: String,
    pub(crate) text: String,
}

#[derive(Debug, Default)]
pub(crate) struct Trace {
    /// The estimates, and how many of them the localiser stood by.
    pub(crate) trajectory: Vec<(Stamp, Pose)>,
    pub(crate) trusted: usize,
    pub(crate) states: States,
    /// Whether a node has been able to interpret a scan.
    pub(crate) has_usable_scan: bool,
    pub(crate) truth: Vec<(Stamp, Pose)>,
    /// The highest true speed, m/s.
    pub(crate) top_speed: f64,
    /// Evenly spaced, and never more than [`MAX_FRAMES`].
    pub(crate) frames: Vec<Frame>,
    pub(crate) remarks: Vec<Remark>,
    pub(crate) timeline: Timeline,
    /// The first plan for each goal.
    pub(crate) plans: Vec<Rc<[Point]>>,
    /// The topological planner's graph and doors, as the two ends of each line, and its rooms.
    pub(crate) topology: [Vec<Point>; 3],
    /// How many beam ends were judged, and how many of them fitted.
    beam_ends: (u64, u64),
    near_walls: Option<Grid<bool>>,
    estimate_topic: &'static str,
    /// The base's frame, if raw scans are used.
    raw_scans_in: Option<String>,
    tree: TransformTree,
    scans: VecDeque<Rc<Message>>,
    /// What the next frame carries over.
    latest: Frame,
    /// Every 2ⁿ-th estimate becomes a frame.
    thinning: u32,
}

impl Trace {
    /// Follows the poses on `estimate_topic`, each with its scan as the node interpreted it.
    pub(crate) fn new(bus: &mut Bus, estimate_topic: &'static str) -> Self {
        use topics::{BEST_GUESS, FILTERED, LOCALIZATION_FIT, PARTICLES, PLAN, SCAN_POINTS, TRAJECTORY};
        for topic in [estimate_topic, BEST_GUESS, FILTERED, LOCALIZATION_FIT, PARTICLES, PLAN, SCAN_POINTS, TRAJECTORY]
        {
            bus.watch(topic);
        }
        bus.watch(topics::BEHAVIOR_TREE_LOG);
        bus.watch(topics::LOCALIZATION_STATE);
        bus.watch(topics::TOPOLOGY);
        Self { estimate_topic, ..Self::default() }
    }

    /// Takes the scans on these topics as they are, for a run in which no node interprets them.
    pub(crate) fn use_raw_scans(&mut self, bus: &mut Bus, scan_topics: &[String], base: &str) {
        scan_topics
            .iter()
            .map(String::as_str)
            .chain([topics::TF, topics::TF_STATIC])
            .for_each(|topic| bus.watch(topic));
        self.raw_scans_in = Some(base.into());
    }

    /// Has every scan judged against `map`.
    pub(crate) fn judge_on(&mut self, map: &OccupancyGrid) {
        let cells = FIT_TOLERANCE / map.frame().resolution + 1e-6;
        let distances = squared_distances(map, (cells + 2.0).min(255.0) as u8, Occupancy::is_occupied);
        self.near_walls = Some(distances.map(|squared| f64::from(squared) <= cells * cells));
    }

    /// The share of beam ends that fitted, if any were judged.
    pub(crate) fn beam_fit(&self) -> Option<f64> {
        (self.beam_ends.0 > 0).then(|| self.beam_ends.1 as f64 / self.beam_ends.0 as f64)
    }

    /// Where the latest plan ends.
    pub(crate) fn plan_end(&self) -> Option<Point> {
        self.latest.plan.last().copied()
    }

    pub(crate) fn observe(&mut self, event: &Event) {
        match event {
            Event::Published { at, topic, message } => self.take_message(*at, topic, message),
            Event::Logged { node, level, text, .. } if self.remarks.len() < MAX_EVENTS => {
                let stamp = self.trajectory.last().map(|&(stamp, _)| stamp);
                self.remarks.push(Remark { stamp, level: *level, node: node.clone(), text: text.clone() });
            }
            _ => {}
        }
    }

    fn take_message(&mut self, at: Stamp, topic: &str, message: &Rc<Message>) {
        let is_estimate = topic == self.estimate_topic;
        match &**message {
            Message::TfMessage(tf) => {
                for edge in &tf.transforms {
                    let stamp = (topic == topics::TF).then(|| edge.header.stamp());
                    // The nodes report the bad edges.
                    if let Ok(transform) = edge.transform.transform() {
                        let _ = self.tree.insert(edge.header.frame(), edge.child(), stamp, transform);
                    }
                }
            }
            Message::MarkerArray(array) if topic == topics::TOPOLOGY => {
                for (points, marker) in self.topology.iter_mut().zip(&array.markers) {
                    *points = marker.points.iter().map(|point| Point::new(point.x, point.y)).collect();
                }
            }
            Message::BehaviorTreeLog(log) => self.timeline.take(log),
            Message::LaserScan(_) if self.raw_scans_in.is_some() => self.keep_scan(message),
            Message::PointCloud2(_) if topic == topics::SCAN_POINTS => {
                self.has_usable_scan = true;
                self.keep_scan(message)
            }
            Message::Odometry(truth) if topic == GROUND_TRUTH => {
                self.truth.extend(truth.pose.pose.planar().map(|pose| (truth.header.stamp(), pose)));
                self.top_speed = self.top_speed.max(truth.twist.twist.linear.x.abs());
            }
            Message::Odometry(fused) if topic == topics::FILTERED => {
                self.latest.speed = Some(fused.twist.twist.planar().unwrap_or_default().linear);
                if let (true, Ok(pose)) = (is_estimate, fused.pose.pose.planar()) {
                    self.take_estimate(at, fused.header.stamp(), pose, Some(&fused.pose.covariance.0));
                }
            }
            Message::PoseWithCovarianceStamped(estimate) if is_estimate => {
                if let Ok(pose) = estimate.pose.pose.planar() {
                    self.take_estimate(at, estimate.header.stamp(), pose, Some(&estimate.pose.covariance.0));
                }
            }
            Message::PoseStamped(guess) if topic == topics::BEST_GUESS => {
                guess
                    .pose
                    .planar()
                    .into_iter()
                    .for_each(|pose| self.take_estimate(at, guess.header.stamp(), pose, None));
            }
            Message::Float32(fit) if topic == topics::LOCALIZATION_FIT => self.latest.fit = Some(fit.data.into()),
            Message::Text(state) if topic == topics::LOCALIZATION_STATE => self.states.change(at, &state.data),
            Message::ParticleCloud(cloud) => {
                let positions = thinned(&cloud.particles, PARTICLES_SHOWN).map(|particle| &particle.pose.position);
                self.latest.particles = positions.map(|position| Point::new(position.x, position.y)).collect();
                if let Some(frame) = self.frames.last_mut().filter(|frame| frame.stamp == cloud.header.stamp()) {
                    frame.particles.clone_from(&self.latest.particles);
                }
            }
            Message::Path(path) if topic == topics::TRAJECTORY && !path.poses.is_empty() => {
                let rows = path.poses.iter().filter_map(|pose| Some((pose.header.stamp(), pose.pose.planar().ok()?)));
                let optimised = Poses::new(rows.collect());
                self.frames.iter_mut().for_each(|frame| frame.pose = optimised.at(frame.stamp).unwrap_or(frame.pose));
                self.trajectory = optimised.rows().into();
            }
            Message::Path(path) if topic == topics::PLAN => {
                let positions = thinned(&path.poses, PLAN_POINTS_SHOWN).chain(path.poses.last());
                let plan: Rc<[Point]> = positions.map(|p| Point::new(p.pose.position.x, p.pose.position.y)).collect();
                if plan.last() != self.latest.plan.last() && self.plans.len() < MAX_FRAMES {
                    self.plans.push(plan.clone());
                }
                self.latest.plan = plan;
            }
            _ => {}
        }
    }

    /// Without a `covariance`, the pose is a guess.
    fn take_estimate(&mut self, at: Stamp, stamp: Stamp, pose: Pose, covariance: Option<&[f64; 36]>) {
        let is_frame = self.trajectory.len().trailing_zeros() >= self.thinning;
        let hits = (is_frame || self.near_walls.is_some()).then(|| self.take_hits(stamp)).flatten().unwrap_or_default();
        if let Some(near_walls) = &self.near_walls {
            for end in hits.iter().copied().filter(|hit| hit.norm() < FIT_RANGE).map(pose.mapper()) {
                self.beam_ends.0 += 1;
                self.beam_ends.1 += u64::from(near_walls.at(end) == Some(true));
            }
        }
        if is_frame {
            let sigma =
                covariance.map(|covariance| (covariance[0] + covariance[7]).sqrt()).filter(|&sigma| sigma > 0.0);
            let hits = thinned(&hits, HITS_SHOWN).copied().collect();
            self.frames.push(Frame { stamp, pose, hits, sigma, ..self.latest.clone() });
        }
        if self.frames.len() > MAX_FRAMES {
            self.frames = std::mem::take(&mut self.frames).into_iter().step_by(2).collect();
            self.thinning += 1;
        }
        self.trajectory.push((stamp, pose));
        self.trusted += usize::from(covariance.is_some());
        self.states.add_estimate(at, covariance.is_some(), self.latest.fit);
    }

    fn keep_scan(&mut self, message: &Rc<Message>) {
        self.scans.drain(..self.scans.len().saturating_sub(WAITING_SCANS));
        self.scans.push_back(message.clone());
    }

    /// The ends of the beams of the scan at `stamp`, in the base's frame.
    fn take_hits(&mut self, stamp: Stamp) -> Option<Vec<Point>> {
        let has_stamp = |message: &Rc<Message>| match &**message {
            Message::LaserScan(scan) => scan.header.stamp() == stamp,
            Message::PointCloud2(cloud) => cloud.header.stamp() == stamp,
            _ => false,
        };
        let message = self.scans.remove(self.scans.iter().position(has_stamp)?)?;
        let mut hits = Vec::new();
        match &*message {
            Message::LaserScan(scan) => {
                let mount = self.tree.latest(self.raw_scans_in.as_ref()?, scan.header.frame()).ok()?;
                hits.extend(Scan::project(&scan.checked().ok()?, &mount).hits());
            }
            Message::PointCloud2(cloud) => {
                cloud.points().ok()?.for_each(|[x, y, _]| hits.push(Point::new(x.into(), y.into())));
            }
            _ => {}
        }
        Some(hits)
    }
}

/// At most `count` of `items`, evenly spaced from the first.
pub(crate) fn thinned<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(count).max(1))
}
