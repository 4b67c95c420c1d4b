//! What comes of touching things: a collision, a push against a hidden obstacle, or a person's touch.

use ferronav_geometry::{Footprint, Interpolate, Point, Pose, Twist};
use ferronav_messages::Kind;
use ferronav_messages::std_msgs::{Float32, Text};
use ferronav_nodes::{Level, Outbox, Params, Port, Qos, Role};

use crate::base::Base;
use crate::obstacles::Obstacles;
use crate::{Mover, World};

/// The topic on which a collision is announced.
pub const COLLISION: &str = "collision";
/// The topic of the longest push against a hidden obstacle so far, s.
pub const LONGEST_PUSH: &str = "longest_push";
/// The topic on which it is announced that a person has walked into the robot.
pub const TOUCH: &str = "touch";

/// A hidden obstacle holds the body this far from itself, m.
const SKIN: f64 = 0.001;
/// A gap that shrinks by less than this is the same gap, m.
const ROUNDING: f64 = 1e-9;
/// How often a blocked step is halved to find where it ends.
const HALVINGS: usize = 6;
/// Under this command the robot does not push.
const LEAST_PUSH: Twist = Twist::new(0.005, 0.01);
/// A push ends once the robot has not pushed for this long, s.
const PAUSE: f64 = 0.25;
/// A touch is the robot's doing if its own point closes on the person at least this fast, m/s.
const CLOSING_SPEED: f64 = 0.03;

#[derive(Debug)]
pub(crate) struct Contacts {
    movers_stop: bool,
    pub(crate) has_collided: bool,
    pushes: Pushes,
}

/// All in seconds.
#[derive(Debug, Default)]
struct Pushes {
    current: f64,
    paused: f64,
    longest: f64,
    announced: f64,
}

impl Contacts {
    pub(crate) fn new(params: &mut Params) -> Self {
        let help = "People stop short of the robot; if false, they walk into it and turn back";
        Self { movers_stop: params.flag("movers_stop", true, help), has_collided: false, pushes: Pushes::default() }
    }

    pub(crate) fn ports() -> [Port; 3] {
        [
            Port::new(COLLISION, Role::Publish(Kind::Text, Qos::Latched)),
            Port::new(LONGEST_PUSH, Role::Publish(Kind::Float32, Qos::Latched)),
            Port::new(TOUCH, Role::Publish(Kind::Text, Qos::Reliable)),
        ]
    }

    /// Moves the body by as much of `attempt` as the world allows, and the people with it.
    pub(crate) fn step(
        &mut self,
        seconds: f64,
        attempt: Pose,
        base: &mut Base,
        footprint: &Footprint,
        world: &mut World,
        out: &mut Outbox,
    ) {
        let motion = world.hidden.as_ref().map_or(attempt, |hidden| unblocked(attempt, base.pose, footprint, hidden));
        let is_refused =
            |tried: f64, done: f64, command: f64, least: f64| tried != done && command * tried.signum() > least;
        let is_pushing = is_refused(attempt.x, motion.x, base.target.linear, LEAST_PUSH.linear)
            || is_refused(attempt.y, motion.y, base.target.lateral, LEAST_PUSH.linear)
            || is_refused(attempt.yaw, motion.yaw, base.target.angular, LEAST_PUSH.angular);
        self.pushes.count(seconds, is_pushing);
        base.advance(seconds, attempt, motion);

        let mut has_hit_person = false;
        let to_base = base.pose.inverse().mapper();
        for mover in &mut world.movers {
            let was_at_robot = mover.is_at_robot();
            let has_walked_in = mover.walk(seconds, self.movers_stop, |point| footprint.distance(to_base(point)));
            let person = to_base(mover.position());
            if !has_walked_in && footprint.distance(person) > Mover::RADIUS {
                continue;
            }
            if !mover.is_at_robot() || approach(footprint, motion, person) >= CLOSING_SPEED * seconds {
                has_hit_person = true;
            } else if !was_at_robot && !self.has_collided {
                let text = format!("a person walked into the robot at {}", base.pose);
                out.log(Level::Warn, &text);
                out.publish(TOUCH, Text { data: text });
            }
        }
        let has_hit_wall = || world.walls.nearest(footprint, base.pose, SKIN).is_some_and(|wall| wall.gap <= 0.0);
        if !self.has_collided && (has_hit_person || has_hit_wall()) {
            self.has_collided = true;
            base.jam();
            let text =
                format!("the robot collided at {}{}", base.pose, if has_hit_person { " with a person" } else { "" });
            out.log(Level::Error, &text);
            out.publish(COLLISION, Text { data: text });
        }
    }

    /// Publishes the longest push, if it has grown.
    pub(crate) fn report(&mut self, out: &mut Outbox) {
        if self.pushes.longest > self.pushes.announced {
            self.pushes.announced = self.pushes.longest;
            out.publish(LONGEST_PUSH, Float32 { data: self.pushes.longest as f32 });
        }
    }
}

impl Pushes {
    fn count(&mut self, seconds: f64, is_pushing: bool) {
        if is_pushing {
            (self.current, self.paused) = (self.current + seconds, 0.0);
            self.longest = self.longest.max(self.current);
        } else {
            self.paused += seconds;
            if self.paused >= PAUSE {
                self.current = 0.0;
            }
        }
    }
}

/// The part of `attempt` that takes a body at `pose` no deeper into `hidden`: as far as it gets, and
/// then the rest of the turn if that is free. The body does not slide along the obstacle.
fn unblocked(attempt: Pose, pose: Pose, footprint: &Footprint, hidden: &Obstacles) -> Pose {
    let gap = |motion: Pose| hidden.nearest(footprint, pose * motion, SKIN).map_or(SKIN, |nearest| nearest.gap);
    let least = gap(Pose::default()) - ROUNDING;
    let is_free = |motion: Pose| gap(motion) >= least;
    if is_free(attempt) {
        return attempt;
    }
    let (mut reached, mut blocked) = (Pose::default(), attempt);
    for _ in 0..HALVINGS {
        let middle = reached.interpolate(blocked, 0.5);
        *if is_free(middle) { &mut reached } else { &mut blocked } = middle;
    }
    let turned = Pose { yaw: attempt.yaw, ..reached };
    if is_free(turned) { turned } else { reached }
}

/// How far `motion` takes the point of the outline that is nearest to `person` towards them, m.
fn approach(footprint: &Footprint, motion: Pose, person: Point) -> f64 {
    const PROBE: f64 = 1e-6;
    let distance = footprint.distance(person);
    let slope = |axis: Point| (footprint.distance(person + axis * PROBE) - distance) / PROBE;
    let outward = Point::new(slope(Point::x()), slope(Point::y()));
    let touched = person - outward * distance;
    (motion * touched - touched).dot(&outward)
}
