//! What the sensors have seen: the obstacles in view, and those that were and are not now.

use ferronav_geometry::{Cell, Footprint, Point, Pose, Stamp, tuning};
use ferronav_perception::{Observation, Sight};
use rustc_hash::{FxHashMap, FxHashSet};

tuning! {
    struct ObstacleLayerParams {
        /// One remembered mark is kept for each square of this side, m.
        grain: f64 = 0.02,
        /// A mark within this of where an earlier one first was is the same thing, standing still, m.
        same_place: f64 = 0.05,
        /// What has stood for this long is established, s. No reading never clears it, because dark and shiny things
        /// give none.
        established: f64 = 0.5,
        /// Anything else, such as the trail of a person in open space, outlasts only this many readings of that kind.
        misses: u8 = 2,
        /// A robot that tries again at each scan would creep up to a wall on the noise. So near the robot the marks of
        /// this long count together, s.
        lingering: f64 = 0.9,
        /// A mark that the robot has stood on for this long without seeing it again was never there, s.
        overrun: f64 = 2.0,
    }
}

/// The most marks of one source. The oldest go first.
const MAX_MARKS: usize = 50_000;

/// What one source may do to a costmap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SourceRules {
    /// Obstacles up to this far from the sensor are marked, m; zero for none.
    pub marking_range: f64,
    /// Marks up to this far from it are cleared when it sees through them, m. If that is zero, the other
    /// sensors of its kind clear its marks.
    pub clearing_range: f64,
}

impl SourceRules {
    /// The rules with these ranges.
    pub fn new(marking_range: f64, clearing_range: f64) -> Self {
        Self { marking_range, clearing_range }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub(crate) position: Point,
    height: f64,
    /// Where and when the thing was first seen, and when last.
    first_position: Point,
    first_seen: Stamp,
    last_seen: Stamp,
    misses: u8,
    /// Whether it is of the source's last observation.
    pub(crate) is_in_view: bool,
}

#[derive(Clone, Debug, Default)]
struct Source {
    marks: Vec<Mark>,
    last: Option<Observation>,
    clears: bool,
}

/// How a view of the layer places an observation, and what it keeps of it.
pub(crate) struct Placement<F> {
    /// The base in the layer's frame.
    pub(crate) pose: Pose,
    /// How far behind the surface a mark is put, m.
    pub(crate) depth: f64,
    /// How long a mark is kept while something else hides it from its laser, s.
    pub(crate) hidden_memory: f64,
    /// Marks within this of the base linger, m.
    pub(crate) near: f64,
    /// Whether a point in the layer's frame is worth a mark.
    pub(crate) keeps: F,
}

/// The marks of every source. A source clears only its own, so none can clear what only another sees.
#[derive(Clone, Debug, Default)]
pub(crate) struct ObstacleLayer {
    sources: Vec<Source>,
}

impl ObstacleLayer {
    pub(crate) fn observe(
        &mut self,
        source: usize,
        observation: &Observation,
        rules: &SourceRules,
        placement: &Placement<impl Fn(Point) -> bool>,
    ) {
        self.sources.resize_with(self.sources.len().max(source + 1), Source::default);
        let (to_layer, to_base) = (placement.pose.mapper(), placement.pose.inverse().mapper());
        let (stamp, sensor) = (observation.stamp, to_layer(observation.origin));
        let sight = |mark: &Mark| match (mark.position - sensor).norm_squared() < rules.clearing_range.powi(2) {
            true => observation.sight(to_base(mark.position), mark.height),
            false => Sight::OutOfView,
        };
        let old = std::mem::take(&mut self.sources[source].marks);
        let earlier = Neighbours::of(old.iter().filter(|mark| mark.is_in_view));
        let fresh = observation.obstacles.iter().filter_map(|obstacle| {
            let ray = to_layer(obstacle.position) - sensor;
            let position = sensor + ray * (1.0 + placement.depth / ray.norm().max(1e-9));
            (ray.norm() <= rules.marking_range && (placement.keeps)(position)).then_some(())?;
            let same =
                earlier.near(position).filter(|mark| (mark.first_position - position).norm() < PARAMS.same_place);
            let (first_seen, first_position) = same
                .min_by_key(|mark| mark.first_seen)
                .map_or((stamp, position), |mark| (mark.first_seen, mark.first_position));
            Some(Mark {
                position,
                height: obstacle.height,
                first_position,
                first_seen,
                last_seen: stamp,
                misses: 0,
                is_in_view: true,
            })
        });
        let fresh: Vec<Mark> = fresh.collect();

        let (renewed, is_laser) = (Neighbours::of(fresh.iter()), observation.scan().is_some());
        let mut taken: FxHashSet<Cell> =
            fresh.iter().map(|mark| Cell::containing(mark.position / PARAMS.grain)).collect();
        let remembered = old.iter().filter_map(|mark| {
            let misses = match sight(mark) {
                Sight::Surface
                    if stamp.since(mark.last_seen).abs() < PARAMS.lingering
                        && (mark.position - placement.pose.position()).norm() < placement.near =>
                {
                    mark.misses
                }
                // What is never forgotten behind other things is not forgotten behind its own front either.
                Sight::Surface
                    if placement.hidden_memory.is_infinite() && renewed.near(mark.position).next().is_none() =>
                {
                    mark.misses
                }
                Sight::Through | Sight::Surface => return None,
                Sight::Occluded if is_laser && stamp.since(mark.last_seen).abs() > placement.hidden_memory => {
                    return None;
                }
                // Beside a thing's edge, drift would leave a smear that nothing clears.
                Sight::NoReading if renewed.near(mark.position).next().is_some() => return None,
                Sight::NoReading if mark.last_seen.since(mark.first_seen).abs() < PARAMS.established => mark.misses + 1,
                _ => mark.misses,
            };
            let is_kept = misses <= PARAMS.misses && (placement.keeps)(mark.position);
            (is_kept && taken.insert(Cell::containing(mark.position / PARAMS.grain))).then_some(Mark {
                misses,
                is_in_view: false,
                ..*mark
            })
        });
        let marks = fresh.iter().copied().chain(remembered).take(MAX_MARKS).collect();
        self.sources[source] = Source { marks, last: Some(observation.clone()), clears: rules.clearing_range > 0.0 };

        let is_its_to_clear = |other: &&mut Source| {
            !other.clears && other.last.as_ref().is_some_and(|last| last.is_of_same_kind(observation))
        };
        for other in self.sources.iter_mut().filter(is_its_to_clear) {
            other.marks.retain(|mark| mark.is_in_view || sight(mark) != Sight::Through);
        }
    }

    pub(crate) fn marks(&self) -> impl Iterator<Item = &Mark> + Clone {
        self.sources.iter().flat_map(|source| &source.marks)
    }

    /// The last observation of each laser.
    pub(crate) fn scans(&self) -> impl Iterator<Item = &Observation> + Clone {
        self.sources.iter().filter_map(|source| source.last.as_ref()).filter(|last| last.scan().is_some())
    }

    /// Forgets the marks that have long been inside the outline of the robot at `pose`, where no sensor can clear them.
    pub(crate) fn forget_overrun(&mut self, now: Stamp, footprint: &Footprint, pose: Pose) {
        let (to_base, radius) = (pose.inverse().mapper(), footprint.circumscribed_radius());
        self.retain(|mark| {
            (mark.position - pose.position()).norm_squared() > radius * radius
                || now.since(mark.last_seen) < PARAMS.overrun
                || footprint.distance(to_base(mark.position)) > 0.0
        });
    }

    /// Moves every mark.
    pub(crate) fn shift(&mut self, by: Pose) {
        let shift = by.mapper();
        for mark in self.sources.iter_mut().flat_map(|source| &mut source.marks) {
            (mark.position, mark.first_position) = (shift(mark.position), shift(mark.first_position));
        }
    }

    pub(crate) fn retain(&mut self, is_kept: impl Fn(&Mark) -> bool) {
        self.sources.iter_mut().for_each(|source| source.marks.retain(&is_kept));
    }
}

/// Marks by place, at most one in each small square.
struct Neighbours<'a>(FxHashMap<Cell, &'a Mark>);

impl<'a> Neighbours<'a> {
    fn of(marks: impl Iterator<Item = &'a Mark>) -> Self {
        Self(marks.map(|mark| (Cell::containing(mark.position / PARAMS.same_place), mark)).collect())
    }

    /// Those in the four squares nearest to a point.
    fn near(&self, point: Point) -> impl Iterator<Item = &'a Mark> {
        let corner = Cell::containing((point / PARAMS.same_place).add_scalar(-0.5));
        [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().filter_map(move |(x, y)| self.0.get(&corner.offset(x, y)).copied())
    }
}
