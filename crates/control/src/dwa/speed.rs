//! How fast the way ahead can be driven. One cycle's window is too small to see that the robot must
//! brake now for a bend or a narrow place later, so this looks further and caps it.

use ferronav_geometry::{Point, Pose, tuning, wrap_angle};

use crate::ControllerParams;
use crate::dwa::navigation_function::NavigationFunction;
use crate::robot::arriving_speed;

tuning! {
    struct SpeedLimitParams {
        /// The way is looked at in steps of this, m.
        step: f64 = 0.05,
        /// The speed with no room to spare, which is a walking pace, m/s.
        narrow_speed: f64 = 0.2,
        /// What each metre of room adds to it, as tracking errors grow with speed, 1/s.
        speed_per_room: f64 = 6.0,
        /// Bends are taken at this share of the top turn rate, which leaves the rest for steering.
        turn_share: f64 = 0.75,
    }
}

/// Bends are measured over this many steps.
const BEND: usize = 8;

pub(crate) fn limit(
    navigation_function: &NavigationFunction,
    pose: Pose,
    is_strafing: bool,
    params: &ControllerParams,
) -> f64 {
    let (limits, frame) = (&params.limits, navigation_function.frame());
    let mut limit = limits.speed.linear;
    let mut point = frame.to_cells(pose.position());
    let mut headings = [(!is_strafing).then_some(pose.yaw); BEND];
    for step in 0..100 {
        let braking = arriving_speed(step as f64 * PARAMS.step, limits.braking(), params);
        let sample = navigation_function.at(point.x as f32, point.y as f32);
        let carrot = Point::new(sample.carrot[0].into(), sample.carrot[1].into());
        if braking >= limit {
            break;
        }
        // At the bottom of the navigation function the robot has to stand.
        if carrot.norm() < 0.5 {
            return braking.max(PARAMS.narrow_speed).min(limit);
        }
        let heading = carrot.y.atan2(carrot.x);
        let turn = headings[step % BEND].replace(heading).map_or(0.0, |before| wrap_angle(heading - before).abs());
        let in_bend = PARAMS.turn_share * limits.speed.angular * BEND as f64 * PARAMS.step / turn.max(1e-6);
        let room = f64::from(sample.distance) - params.footprint.half_width() - params.padding;
        limit = limit.min(in_bend.min(PARAMS.narrow_speed + PARAMS.speed_per_room * room.max(0.0)).hypot(braking));
        point += carrot.normalize() * (PARAMS.step / frame.resolution);
    }
    limit
}
