//! Choosing how far beside its path the robot drives, and how fast, so that it keeps its distance from those who move.
//!
//! Each pair of an offset and a speed is rolled out along the path for some seconds, against where the others will be
//! if they keep their velocities. That is further than a controller looks, and a slow robot needs it to get out of a
//! walker's way in time. The costs are heuristics.

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use super::MovingObstacle;
use super::footsteps::Footsteps;
use crate::tracking::is_nimble;
use crate::{ControllerParams, Obstacles};

tuning! {
    struct LaneParams {
        /// How far ahead the rollouts look, s.
        horizon: f64 = 5.0,
        /// The path is looked at in steps of this, m.
        spacing: f64 = 0.1,
        /// The offsets that are tried on each side are this far apart, m.
        lane_width: f64 = 0.2,
        /// The largest offset, m.
        widest: f64 = 0.8,
        /// A lane keeps this gap to whatever stands, m.
        wall_gap: f64 = 0.1,
        /// It must be clear for this far, which is about as far as a controller looks, m.
        clear_for: f64 = 1.2,
        /// For a robot that is held up this is enough, as any niche will do, m.
        least_clear: f64 = 0.3,
        /// The robot heads for the point of its lane that is this far ahead, m.
        lookahead: f64 = 0.3,
        /// A fast one looks this much further, s.
        lookahead_time: f64 = 0.4,
        /// The time constant with which its heading follows, s.
        steering_lag: f64 = 0.4,
        /// It turns on the spot until it faces within this of the path's direction, rad.
        steepest: f64 = 1.0,
        /// Someone who goes the robot's way is overtaken only with this gap to them, m.
        overtaking_gap: f64 = 0.3,
        /// Otherwise they are followed with this one, m.
        following_gap: f64 = 0.7,
        /// An error of that gap is made up in this long, which is gentle enough for a steady pace, s.
        following_time: f64 = 3.0,
        /// The time constant with which that pace follows, which evens out the noise of their speed, s.
        pacing_time: f64 = 0.7,
        /// The gap to a walker that costs nothing, m.
        comfort: f64 = 0.45,
        /// The cost of having no gap to someone who crosses, and to someone head-on, for whom stopping is no answer.
        /// That of standing all through the horizon is 1.
        contact_cost: [f64; 2] = [1.0, 3.0],
        /// The time constant with which a predicted meeting counts less, as they may well turn before, s.
        foresight: f64 = 3.0,
        /// The cost of driving where people have lately walked, for a robot that gets on and for one that they hold up.
        crowding_cost: [f64; 2] = [0.8, 4.0],
        /// The time constant with which it comes to count as held up, and ceases to, s.
        holding_time: f64 = 2.0,
        /// It counts as wholly held up if it loses the inverse of this share of its speed.
        holding_gain: f64 = 1.5,
        /// The cost of each metre of offset.
        offset_cost: f64 = 0.4,
        /// What each metre to the left adds while someone comes the other way, so that the robot keeps right. It
        /// outweighs the error of their course while they are still far off.
        left_cost: f64 = 0.6,
        /// The cost of each metre between this cycle's lane and the last one's, likewise. It keeps the robot to
        /// its choice.
        swerve_cost: [f64; 2] = [0.15, 1.0],
        /// The cost of a change by the whole top speed, which keeps the pace steady.
        surge_cost: f64 = 0.3,
        /// The shares of the top speed that are tried.
        speeds: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.0],
        /// So are the last one, and those that differ from it by this.
        speed_step: f64 = 0.04,
    }
}

/// A rollout has this many steps.
const STEPS: usize = 16;
/// Bounds the work at any speed, m.
const LONGEST_WAY: f64 = 15.0;

/// How the robot is to drive along its path in one cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    /// By how much the path is moved, m.
    pub shift: Point,
    /// The top speed, m/s.
    pub speed: f64,
}

/// Chooses a [`Lane`] in each cycle.
#[derive(Clone, Debug, Default)]
pub struct LaneChooser {
    footsteps: Footsteps,
    /// The share of its speed that people have lately cost the robot.
    held: f64,
    /// The speed at which it has followed someone in the last cycle, m/s.
    following: Option<f64>,
    /// A point of the last lane a little way ahead, and the share of the top speed. A new plan starts at the robot,
    /// so an offset would not keep its meaning.
    last: Option<(Point, f64)>,
}

/// A point of the path, and the unit vector along it.
type Station = (Point, Point);

impl LaneChooser {
    /// The length of path that [`Self::choose`] needs, m.
    pub fn reach(params: &ControllerParams) -> f64 {
        (params.limits.speed.linear * PARAMS.horizon).clamp(2.0 * PARAMS.clear_for, LONGEST_WAY)
            + 2.0 * params.xy_tolerance
    }

    /// Takes note that giving way has left only `allowed` of the `wanted` command for one cycle.
    pub fn note_giving_way(&mut self, wanted: Twist, allowed: Twist, params: &ControllerParams) {
        let lost = 1.0 - (allowed.speed() + 1e-9) / (wanted.speed() + 1e-9);
        self.held += lost.clamp(0.0, 1.0) * params.period / PARAMS.holding_time * PARAMS.holding_gain;
    }

    /// Whether giving way has lately cost the robot most of its speed.
    pub fn is_held_up(&self) -> bool {
        self.held > 0.5 * PARAMS.holding_gain
    }

    /// The lane for a robot at `pose` that has this `path` ahead.
    pub fn choose(
        &mut self,
        path: &[Point],
        pose: Pose,
        others: &[MovingObstacle],
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Lane {
        let (top, last, followed) = (params.limits.speed.linear, self.last.take(), self.following.take());
        let mut others: Vec<_> = others.iter().filter(|other| !other.has_stopped).collect();
        self.held *= (-params.period / PARAMS.holding_time).exp();
        let held = self.held.min(1.0);
        let by_holding = |[free, stuck]: [f64; 2]| free + (stuck - free) * held * held;
        self.footsteps.update(others.iter().map(|other| other.position), pose.position(), params.period);
        let way = if others.is_empty() { Vec::new() } else { stations(path) };
        let Some(&(start, ahead)) = way.first() else { return Lane { shift: Point::zeros(), speed: top } };
        let (aim, aim_ahead) = way[(way.len() - 1).min((2.0 * PARAMS.lookahead / PARAMS.spacing) as usize)];
        let (last_offset, last_share) =
            last.map_or((0.0, 1.0), |(point, share)| (aim_ahead.perp(&(point - aim)), share));
        let is_meeting = others.iter().any(|other| {
            ahead.dot(&(other.position - start)) > 0.0
                && -ahead.dot(&other.velocity) > ahead.perp(&other.velocity).abs()
        });
        let (right, left) = room(&way, by_holding([PARAMS.clear_for, PARAMS.least_clear]), obstacles, params);
        let touching = others.iter().map(|other| touching(other, params)).fold(0.0, f64::max);
        let mut following = top;
        others.retain(|other| {
            let speed = following_speed(other, &way, pose, (right, left), params);
            following = speed.map_or(following, |speed| speed.min(following));
            // Whoever comes from behind sees the robot, and is better served by its keeping its course.
            let is_behind = ahead.dot(&(other.position - pose.position())) < 0.0 && ahead.dot(&other.velocity) > 0.0;
            speed.is_none() && !is_behind
        });
        if following < top {
            let kept = (-params.period / PARAMS.pacing_time).exp();
            following = followed.map_or(following, |before| following + kept * (before - following)).min(top);
            self.following = Some(following);
        }
        let rollout = Rollout::new(&way, pose, &others, following, params);
        let lanes = (PARAMS.widest / PARAMS.lane_width).round() as i32;
        let mut offsets: Vec<f64> =
            (-lanes..=lanes).map(|lane| (f64::from(lane) * PARAMS.lane_width).max(-right).min(left)).collect();
        offsets.dedup();
        let near_last = [-1.0, 0.0, 1.0].map(|step| (last_share + step * PARAMS.speed_step).clamp(0.0, 1.0));
        let stretch = || way.iter().take((PARAMS.clear_for / PARAMS.spacing) as usize).skip(1).step_by(2);
        let crowding = |offset: &f64| {
            let places = stretch().map(|&(point, ahead)| point + to_left(ahead) * *offset);
            places.map(|place| self.footsteps.crowding(place, touching)).sum::<f64>() / stretch().count().max(1) as f64
        };
        let crowding: Vec<f64> = offsets.iter().map(crowding).collect();
        let mut best = (f64::INFINITY, 0.0, 1.0);
        for share in PARAMS.speeds.into_iter().chain(near_last) {
            for (&offset, crowding) in offsets.iter().zip(&crowding) {
                let habit = PARAMS.offset_cost * offset.abs()
                    + by_holding(PARAMS.crowding_cost) * crowding
                    + if is_meeting { PARAMS.left_cost * offset.max(0.0) } else { 0.0 }
                    + by_holding(PARAMS.swerve_cost) * (offset - last_offset).abs()
                    + PARAMS.surge_cost * (share - last_share).powi(2);
                // No rollout costs less than the speed that it gives up.
                if habit + 1.0 - share < best.0 {
                    let cost = habit + rollout.cost(offset, share);
                    best = if cost < best.0 { (cost, offset, share) } else { best };
                }
            }
        }
        let (_, offset, share) = best;
        self.last = Some((aim + to_left(aim_ahead) * offset, share));
        Lane { shift: to_left(aim_ahead) * offset, speed: share * following }
    }
}

struct Rollout<'a> {
    way: &'a [Station],
    /// How far to the left of the path the robot is, m.
    offset: f64,
    /// The unit vector along which it sets off, with x along the path.
    heading: Point,
    /// How long it turns on the spot before that, s.
    turning: f64,
    top_speed: f64,
    /// For each of the others, the distance at which the two touch, what that costs, and where they are at each step.
    others: Vec<(f64, f64, [Point; STEPS + 1])>,
    /// How much a meeting in each step counts.
    weights: [f64; STEPS],
}

impl<'a> Rollout<'a> {
    const STEP: f64 = PARAMS.horizon / STEPS as f64;

    fn new(
        way: &'a [Station],
        pose: Pose,
        others: &[&MovingObstacle],
        top_speed: f64,
        params: &ControllerParams,
    ) -> Self {
        let ((start, ahead), top) = (way[0], params.limits.speed);
        let course =
            |other: &MovingObstacle| std::array::from_fn(|step| other.position_after(step as f64 * Self::STEP));
        let cost = |other: &MovingObstacle| {
            let head_on = -ahead.dot(&other.velocity.try_normalize(1e-9).unwrap_or_default());
            PARAMS.contact_cost[0] + (PARAMS.contact_cost[1] - PARAMS.contact_cost[0]) * head_on.max(0.0).powi(4)
        };
        // A base that may reverse or go sideways need not be facing the way that it goes.
        let faces_its_way = params.limits.reverse == 0.0 && top.lateral == 0.0;
        let turn = if faces_its_way { wrap_angle(pose.yaw - ahead.y.atan2(ahead.x)) } else { 0.0 };
        let bearing = turn.clamp(-PARAMS.steepest, PARAMS.steepest);
        Self {
            way,
            offset: ahead.perp(&(pose.position() - start)),
            turning: (turn - bearing).abs() / top.angular.max(0.1),
            heading: Point::new(bearing.cos(), bearing.sin()),
            top_speed,
            others: others.iter().map(|other| (touching(other, params), cost(other), course(other))).collect(),
            weights: std::array::from_fn(|step| (-(step as f64) * Self::STEP / PARAMS.foresight).exp()),
        }
    }

    /// The share of progress that is lost, and the cost of the closest meeting with each of the others.
    fn cost(&self, lane: f64, share: f64) -> f64 {
        let speed = share * self.top_speed;
        let lookahead = PARAMS.lookahead + PARAMS.lookahead_time * speed;
        let (mut along, mut offset, mut heading) = (0.0, self.offset, self.heading);
        let places: [Point; STEPS + 1] = std::array::from_fn(|step| {
            let place = self.place(along, offset);
            let stride = speed * ((step + 1) as f64 * Self::STEP - self.turning).clamp(0.0, Self::STEP);
            if step < STEPS {
                let wanted = Point::new(lookahead.max(stride), lane - offset).normalize();
                heading = heading.lerp(&wanted, Self::STEP / (Self::STEP + PARAMS.steering_lag)).normalize();
                (along, offset) = (along + stride * heading.x, offset + stride * heading.y);
            }
            place
        });
        let meeting = |(touching, cost, course): &(f64, f64, [Point; STEPS + 1])| {
            let closeness = |step: usize| {
                let (from, to) = (course[step] - places[step], course[step + 1] - places[step + 1]);
                let share = -from.dot(&(to - from)) / (to - from).norm_squared().max(1e-12);
                // Someone who is drawing away costs nothing more, however near they are.
                let gap = if share > 0.0 { from.lerp(&to, share.min(1.0)).norm() - touching } else { f64::INFINITY };
                self.weights[step] * (1.0 - gap.max(0.0) / PARAMS.comfort).max(0.0).powi(2)
            };
            cost * (0..STEPS).map(closeness).fold(0.0, f64::max)
        };
        1.0 - along / (self.top_speed * PARAMS.horizon).max(1e-9) + self.others.iter().map(meeting).sum::<f64>()
    }

    fn place(&self, along: f64, offset: f64) -> Point {
        let index = ((along / PARAMS.spacing) as usize).min(self.way.len() - 1);
        let (point, ahead) = self.way[index];
        point + ahead * (along - index as f64 * PARAMS.spacing).min(PARAMS.spacing) + to_left(ahead) * offset
    }
}

/// The speed at which to follow `other`, if they walk slowly ahead along the path and leave no room to overtake, m/s.
fn following_speed(
    other: &MovingObstacle,
    way: &[Station],
    pose: Pose,
    (right, left): (f64, f64),
    params: &ControllerParams,
) -> Option<f64> {
    let (position, touching) = (other.position_after(0.0), touching(other, params));
    let distance = |station: &&Station| (station.0 - position).norm_squared();
    let &(station, ahead) = way.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let (across, speed) = (ahead.perp(&(position - station)), ahead.dot(&other.velocity));
    let is_leading = way[0].1.dot(&(position - pose.position())) > touching
        && speed > ahead.perp(&other.velocity).abs()
        && speed < params.limits.speed.linear
        && other.pace < params.limits.speed.linear + speed;
    let has_room = (left - across).max(across + right) > touching + PARAMS.overtaking_gap;
    let gap = (position - pose.position()).norm() - touching;
    (is_leading && !has_room).then(|| (speed + (gap - PARAMS.following_gap) / PARAMS.following_time).max(0.0))
}

/// The distance between the centres at which the robot touches `other`, m.
fn touching(other: &MovingObstacle, params: &ControllerParams) -> f64 {
    0.5 * (params.footprint.half_width() + params.footprint.circumscribed_radius()) + other.radius
}

fn to_left(ahead: Point) -> Point {
    Point::new(-ahead.y, ahead.x)
}

/// Evenly spaced points of a path. There are none if it is too short to have a direction.
fn stations(path: &[Point]) -> Vec<Station> {
    let (mut points, mut due) = (Vec::new(), 0.0);
    for pair in path.windows(2) {
        let length = (pair[1] - pair[0]).norm();
        while due < length && points.len() as f64 * PARAMS.spacing < 2.0 * LONGEST_WAY {
            points.push(pair[0].lerp(&pair[1], due / length));
            due += PARAMS.spacing;
        }
        due -= length;
    }
    let chord = |index: usize| points[(index + 2).min(points.len() - 1)] - points[index.saturating_sub(2)];
    (0..points.len()).map_while(|index| Some((points[index], chord(index).try_normalize(1e-9)?))).collect()
}

/// How far the next `length` metres of path may be moved to the right and to the left, m.
fn room(way: &[Station], length: f64, obstacles: &Obstacles, params: &ControllerParams) -> (f64, f64) {
    // A goal must be reached where it is, and a car or a long body cannot change lanes as the rollouts do.
    let before_goal = way.len() as f64 * PARAMS.spacing - 2.0 * params.xy_tolerance - PARAMS.lookahead;
    let widest = if is_nimble(params) { before_goal.clamp(0.0, PARAMS.widest) } else { 0.0 };
    let (mut right, mut left) = (widest, widest);
    let radius = params.footprint.half_width() + params.padding + PARAMS.wall_gap;
    let stretch = &way[..way.len().min((length / PARAMS.spacing) as usize)];
    for point in obstacles.standing_points() {
        for (station, ahead) in stretch.iter().step_by(2) {
            let (along, across) = (ahead.dot(&(point - station)), ahead.perp(&(point - station)));
            if along.abs() < radius {
                let side = if across > 0.0 { &mut left } else { &mut right };
                *side = side.min((across.abs() - (radius * radius - along * along).sqrt()).max(0.0));
            }
        }
    }
    (right, left)
}
