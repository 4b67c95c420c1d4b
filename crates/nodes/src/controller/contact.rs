//! Running into what no sensor showed: noticing it from a stall, a bump, a cliff or a tilt, and backing off.

use ferronav_control::RelativeMove;
use ferronav_costmap::Contact;
use ferronav_geometry::{Footprint, History, Point, Pose, Stamp, wrap_angle};
use ferronav_messages::irobot_create_msgs::{HazardDetection, HazardDetectionVector};
use ferronav_messages::{Kind, sensor_msgs::Imu};
use ferronav_perception::ScanStep;
use ferronav_safety::{Stall, StallDetector, TiltDetector};

use crate::inputs::Frames;
use crate::safety_stage::SafetyStage;
use crate::{Params, Port, Qos, Role, topics};

/// How far to either side of its bearing a stall may be, and what a bumper or a cliff sensor reports, rad.
const STALL_SPREAD: f64 = 1.15;
const BUMP_SPREAD: f64 = 0.45;
/// The bearings of the Create 3's sensors by the end of their frames' names, for when tf lacks them, rad.
const BEARINGS: [(&str, f64); 4] = [("front_left", 0.5), ("front_right", -0.5), ("left", 1.1), ("right", -1.1)];
/// How far and how fast the robot backs off, in m and m/s, and turns back, in rad and rad/s.
const BACK_OFF: f64 = 0.17;
const BACK_OFF_SPEED: f64 = 0.15;
const TURN_BACK: f64 = 0.3;
const TURN_BACK_SPEED: f64 = 0.5;
/// A bumper may stay pressed until the robot has moved this far, m.
const RELEASED: f64 = 0.015;
/// A bumper that has sent this many reports of nothing sends them all the time, so its silence is a fault.
const STREAMING: u32 = 20;
/// How long the wheels' odometry is kept, s.
const WHEEL_HISTORY: f64 = 3.0;

/// Something that the robot has run into.
#[derive(Clone, Debug)]
pub(super) struct Hazard {
    /// Completes "stopping the robot:".
    pub(super) cause: String,
    pub(super) parts: Vec<Contact>,
    /// Whether it is known only from the robot's not moving.
    pub(super) is_stall: bool,
    /// Whether it is known from the bumper, which a person can press too.
    pub(super) is_bump: bool,
    /// Which way the robot was going, as a unit vector in the base's frame.
    way: Point,
}

impl Hazard {
    /// `axis` is the direction that counts as forwards.
    fn of_stall(stall: Stall, axis: Point) -> Self {
        let cause = "it has stalled against something that its sensors do not show".into();
        match stall {
            Stall::Turning(is_anticlockwise) => Self {
                cause,
                parts: vec![Contact::Turning(is_anticlockwise)],
                is_stall: true,
                is_bump: false,
                way: axis,
            },
            _ => Self { is_stall: true, ..Self::ahead(cause, if stall == Stall::Backwards { -axis } else { axis }) },
        }
    }

    /// Something across the way that the robot was going.
    fn ahead(cause: String, way: Point) -> Self {
        let parts = vec![Contact::Towards { bearing: way.y.atan2(way.x), spread: STALL_SPREAD }];
        Self { cause, parts, is_stall: false, is_bump: false, way }
    }

    /// The way back. A body with corners goes further, to have room to turn.
    pub(super) fn retreat(&self, footprint: &Footprint) -> RelativeMove {
        let corners = (footprint.circumscribed_radius() - footprint.inscribed_radius()).min(BACK_OFF);
        match self.parts[..] {
            [Contact::Turning(is_anticlockwise)] => {
                RelativeMove::spin(if is_anticlockwise { -TURN_BACK } else { TURN_BACK }, TURN_BACK_SPEED)
            }
            _ => RelativeMove::along(-self.way, BACK_OFF + corners, BACK_OFF_SPEED),
        }
    }
}

/// The retreat from a hazard that is under way.
#[derive(Clone, Debug)]
pub(super) struct Escape {
    pub(super) hazard: Hazard,
    pub(super) retreat: RelativeMove,
    pub(super) began: Stamp,
    /// Whether the retreat has run into something in turn.
    pub(super) is_stuck: bool,
    /// When and where the robot had come to rest and the place was marked.
    pub(super) marked: Option<(Stamp, Pose)>,
}

/// The sensors that tell of a contact.
#[derive(Debug)]
pub(super) struct ContactSensors {
    pub(super) hazard_topic: String,
    imu_topic: String,
    pub(super) stall: StallDetector,
    /// The wheels' own odometry.
    pub(super) wheels: History<Pose>,
    tilt: TiltDetector,
    empty_reports: u32,
    /// Whether the last report had a wheel hanging free.
    pub(super) is_lifted: bool,
    /// The last hazard that a sensor reported, and where the robot was.
    last: Option<(String, Pose)>,
}

impl ContactSensors {
    pub(super) fn new(params: &mut Params) -> Self {
        Self {
            hazard_topic: params.topic(
                "hazard_topic",
                "hazard_detection",
                "Where a Create 3 base reports bumps and cliffs",
            ),
            imu_topic: params.topic("imu_topic", topics::IMU, "The IMU, by which a sudden tilt is noticed"),
            stall: StallDetector::default(),
            wheels: History::new(WHEEL_HISTORY),
            tilt: TiltDetector::default(),
            empty_reports: 0,
            is_lifted: false,
            last: None,
        }
    }

    pub(super) fn ports(&self) -> Vec<Port> {
        vec![
            Port::new(&self.hazard_topic, Role::Subscribe(Kind::HazardDetectionVector, Qos::Sensor)),
            Port::new(&self.imu_topic, Role::Subscribe(Kind::Imu, Qos::Sensor)),
        ]
    }

    pub(super) fn is_streaming(&self) -> bool {
        self.empty_reports >= STREAMING
    }

    /// Takes note that the robot has done what it could to back off from a hazard that it met at `pose`.
    pub(super) fn note_retreat(&mut self, hazard: &Hazard, pose: Pose) {
        self.last = (!hazard.is_stall).then(|| (hazard.cause.clone(), pose));
    }

    /// Whether the robot is still where it met this hazard. The place is marked, so it may turn and drive away.
    pub(super) fn is_known(&mut self, hazard: &Hazard, safety: &SafetyStage) -> bool {
        let motion = &safety.inputs.motion;
        let pose = motion.newest().and_then(|stamp| motion.predict(stamp));
        self.last.take_if(|(_, then)| pose.is_none_or(|pose| pose.distance_to(*then) > RELEASED));
        self.last.as_ref().is_some_and(|(cause, _)| *cause == hazard.cause)
    }

    pub(super) fn take_step(&mut self, step: ScanStep, safety: &mut SafetyStage) -> Option<Hazard> {
        let [from, to] = [step.from, step.to].map(|stamp| self.wheels.near(stamp, 0.1));
        let wheel_turn = from.zip(to).map_or(step.odometry.yaw, |(from, to)| wrap_angle(to.yaw - from.yaw));
        safety.scrub.update(&step, wheel_turn);
        self.stall.set_scrub(safety.scrub);
        let expected = safety.latency.expected_motion(step.from, step.to);
        // The detector judges travel along x, so a base that goes more sideways than ahead is turned for it.
        let axis = if expected.lateral.abs() > expected.linear.abs() { Point::y() } else { Point::x() };
        let step = if axis == Point::x() { step } else { step.sideways() };
        let stall = self.stall.update(step, (expected.translation().dot(&axis), expected.angular), wheel_turn)?;
        // A base that steers by skidding fails to turn now and then with nothing in its way.
        (!matches!(stall, Stall::Turning(_)) || !safety.scrub.is_skid_steered()).then(|| Hazard::of_stall(stall, axis))
    }

    pub(super) fn take_report(
        &mut self,
        report: &HazardDetectionVector,
        frames: &Frames,
        way: Point,
    ) -> Option<Hazard> {
        let has = |kind| report.detections.iter().any(|detection| detection.kind == kind);
        self.empty_reports = self.empty_reports.saturating_add(report.detections.is_empty().into());
        self.is_lifted = has(HazardDetection::WHEEL_DROP);
        let bearing = |detection: &HazardDetection| {
            let frame = detection.header.frame();
            let by_tf = frames.mount(frame, detection.header.stamp()).ok().map(|mount| mount.translation.vector.xy());
            let by_name = || BEARINGS.iter().find(|(end, _)| frame.ends_with(end)).map_or(0.0, |&(_, bearing)| bearing);
            by_tf.filter(|place| place.norm() > 0.03).map_or_else(by_name, |place| place.y.atan2(place.x))
        };
        let touched =
            report.detections.iter().filter(|one| [HazardDetection::BUMP, HazardDetection::CLIFF].contains(&one.kind));
        let bearings: Vec<f64> = touched.take(16).map(bearing).collect();
        let Some(first) = bearings.first() else {
            return has(HazardDetection::STALL).then(|| Hazard::ahead("its base reports stalled wheels".into(), way));
        };
        let cause = if has(HazardDetection::CLIFF) { "it has come to a cliff" } else { "its bumper is pressed" };
        let parts = bearings.iter().map(|&bearing| Contact::Towards { bearing, spread: BUMP_SPREAD }).collect();
        let is_bump = !has(HazardDetection::CLIFF);
        Some(Hazard {
            parts,
            is_bump,
            ..Hazard::ahead(cause.into(), if first.cos() < -0.3 { -Point::x() } else { Point::x() })
        })
    }

    pub(super) fn take_imu(&mut self, imu: &Imu, frames: &Frames, way: Point) -> Option<Hazard> {
        let base_from_imu =
            frames.mount(imu.header.frame(), imu.header.stamp()).map(|mount| mount.rotation).unwrap_or_default();
        let orientation = imu.orientation.checked().ok().filter(|_| imu.orientation_covariance.0[0] >= 0.0);
        let rates = base_from_imu * imu.angular_velocity.checked("the turn rate").ok()?;
        let tilt = self.tilt.update(imu.header.stamp(), orientation.map(|own| own * base_from_imu.inverse()), rates)?;
        Some(Hazard::ahead(format!("it has tilted by {:.0}°", tilt.to_degrees()), way))
    }
}
