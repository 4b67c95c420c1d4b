//! How fast the way ahead can be driven. One cycle's window is too small to see that the robot must
//! brake now for a bend or a narrow place later, so this looks further and caps it.

use ferronav_geometry::{Point, Pose, wrap_angle};

use crate::ControlParams;
use crate::wavefront::Wavefront;
use crate::window::arriving_speed;

/// The way is looked at in steps of this, m.
const STEP: f64 = 0.05;
/// Bends are measured over this many steps.
const BEND: usize = 8;
/// The speed with no room to spare, m/s, and what each metre of room adds, 1/s.
const NARROW: (f64, f64) = (0.2, 6.0);
/// Bends are taken at this share of the top turn rate, which leaves the rest for steering.
const TURN_SHARE: f64 = 0.75;

pub(crate) fn limit(wavefront: &Wavefront, pose: Pose, params: &ControlParams) -> f64 {
    let (limits, frame) = (&params.limits, wavefront.frame());
    let mut limit = limits.speed.linear;
    let mut point = frame.to_cells(pose.position());
    let mut headings = [pose.yaw; BEND];
    for step in 0..100 {
        let braking = arriving_speed(step as f64 * STEP, limits.deceleration.linear, params);
        let guidance = wavefront.at(point.x as f32, point.y as f32);
        let carrot = Point::new(guidance.carrot[0].into(), guidance.carrot[1].into());
        if braking >= limit {
            break;
        }
        // At the bottom of the wavefront the robot has to stand.
        if carrot.norm() < 0.5 {
            return braking.max(NARROW.0).min(limit);
        }
        let heading = carrot.y.atan2(carrot.x);
        let turn = wrap_angle(heading - std::mem::replace(&mut headings[step % BEND], heading)).abs();
        let in_bend = TURN_SHARE * limits.speed.angular * BEND as f64 * STEP / turn.max(1e-6);
        let room = f64::from(guidance.distance) - params.footprint.half_width() - params.padding;
        limit = limit.min(in_bend.min(NARROW.0 + NARROW.1 * room.max(0.0)).hypot(braking));
        point += carrot.normalize() * (STEP / frame.resolution);
    }
    limit
}
