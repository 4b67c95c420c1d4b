//! Getting round a corner that the robot stands against. Every arc in the window then either grazes
//! it or turns from the way downhill, so the robot turns on the spot and drives a little way straight.

use ferronav_geometry::{Point, Pose, Velocity, wrap_angle};

use crate::manoeuvre::{head_for, turn_by};
use crate::trajectories::Place;
use crate::wavefront::Wavefront;
use crate::{ControlParams, Envelope, Obstacles, Robot, Step};

/// How far it drives, m, and how fast, m/s.
const STRIDE: (f64, f64) = (0.08, 0.1);
const HEADINGS: u32 = 48;

/// Where a sidestep starts, and its heading.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sidestep(Pose);

impl Sidestep {
    /// The clear heading that gets furthest downhill, if any does.
    pub(crate) fn find(
        pose: Pose,
        wavefront: &Wavefront,
        obstacles: &Obstacles,
        params: &ControlParams,
    ) -> Option<Self> {
        let cost = |point: Point| {
            let Place { x, y, .. } = Place::new(Pose::at(point, 0.0), wavefront.frame());
            wavefront.at(x, y).cost_to_go
        };
        let envelope_at = |pose| Envelope::standing(pose, obstacles, params);
        let is_open = |start: Pose| {
            // Open a little to either side too, as the turn will not be exact.
            envelope_at(pose).has_room_to_turn(wrap_angle(start.yaw - pose.yaw))
                && [-0.15, 0.15]
                    .iter()
                    .all(|turn| envelope_at(Pose { yaw: start.yaw + turn, ..start }).has_room_ahead(STRIDE.0))
        };
        let starts =
            (0..HEADINGS).map(|n| Pose { yaw: f64::from(n) * std::f64::consts::TAU / f64::from(HEADINGS), ..pose });
        let mut ranked: Vec<(f32, Pose)> =
            starts.map(|start| (cost(start * Point::new(STRIDE.0, 0.0)), start)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let downhill = ranked.into_iter().take_while(|&(end, _)| end < cost(pose.position()));
        downhill.map(|(_, start)| start).find(|&start| is_open(start)).map(Self)
    }

    /// The next command, until the sidestep is done or blocked.
    pub(crate) fn command(self, robot: &Robot, envelope: &Envelope<'_>, params: &ControlParams) -> Option<Velocity> {
        let pose = robot.pose_at_command(params);
        let error = Some(wrap_angle(self.0.yaw - pose.yaw)).filter(|_| pose.distance_to(self.0) < STRIDE.0)?;
        let step = if error.abs() > 0.1 {
            turn_by(error, robot, envelope, params)
        } else {
            head_for(Velocity::new(STRIDE.1.min(params.limits.speed.linear), 0.0), robot, envelope, params)
        };
        if let Step::Drive(command) = step { Some(command) } else { None }
    }
}
