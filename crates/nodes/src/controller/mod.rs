//! The `controller` node: the only one that moves the robot. It follows paths, spins and backs up.

mod job;
mod params;
mod vitals;
mod zones;

use ferronav_control::{ControlParams, Envelope, LocalMap, Movers, Obstacles, Robot, Step};
use ferronav_geometry::{Grid, GridFrame, Point, Pose, Stamp, Velocity};
use ferronav_messages::geometry_msgs::TwistStamped;
use ferronav_messages::std_msgs::{Empty, Header};
use ferronav_messages::{Action, Kind, Message, Service, nav_msgs};

use crate::senses::{Frames, PlacedScan, Senses};
use crate::{
    CallId, Health, Input, Level, Node, Outbox, Outcome, Params, Port, Qos, Role, costmap_params, retune, topics,
};
pub(crate) use job::job_name;
use job::{Failure, Job, Task};
use params::Patience;
use vitals::Vitals;
use zones::Zones;

const LOCAL_PLAN: &str = "local_plan";
const COSTMAP: &str = "local_costmap/costmap";
const FOOTPRINT: &str = "local_costmap/published_footprint";
/// Zero is repeated for this long after a stop, in case a message is lost, and after the start,
/// while DDS finds the base, s. Then the topic is left to others.
const ZEROS: (f64, f64) = (0.3, 2.0);
/// Hits this near the base's origin are the robot itself, m.
const OWN_BODY: f64 = 0.07;
/// A remembered obstacle can seem this far inside the outline by noise and drift alone, m.
const GRAZE: f64 = 0.03;
/// Clearing the costmap keeps what is this near the outline, m.
const KEPT_ON_CLEARING: f64 = 0.4;
/// What is left each second of the memory of a late cycle, and the longest time between cycles
/// that is planned for, s.
const LATENESS: (f64, f64) = (0.7, 1.0);

pub(crate) struct Controller {
    params: ControlParams,
    patience: Patience,
    stamped: Option<bool>,
    wheels_topic: String,
    spin_speed: f64,
    senses: Senses,
    vitals: Vitals,
    zones: Zones,
    /// The navigator's last heartbeat, and when it came.
    heartbeat: Option<(String, Stamp)>,
    /// By how much cycles have been late of late, s.
    lateness: f64,
    obstacles: Obstacles,
    /// Each laser's last hits as they came, on the track, and what it has seen move.
    lasers: Vec<(Vec<Point>, Movers)>,
    job: Option<Job>,
    /// The frame of the last path.
    path_frame: String,
    commanded: Velocity,
    /// Why the robot is being held, as last reported.
    held_for: Option<String>,
    /// The time of the last input, of the next cycle, and until which zero is sent.
    now: Stamp,
    next_cycle: Stamp,
    zeros_until: Stamp,
    /// The time between costmaps for display, s, and when the last went out.
    display: (f64, Option<Stamp>),
}

impl Controller {
    pub(crate) fn new(params: &mut Params) -> Self {
        let frames = Frames::new(params, "global_frame", "robot_base_frame");
        let odometry = params.text(
            "fused_odom_topic",
            topics::FILTERED,
            "The fused motion; while it is silent, tf's odometry stands in",
        );
        let lasers = costmap_params::lasers(params).into_iter().map(|(topic, _)| topic).collect();
        Self {
            params: params::control(params),
            patience: params::patience(params),
            stamped: params.optional_flag(
                "enable_stamped_cmd_vel",
                "Send TwistStamped if true and Twist if false; unset, whichever the base subscribes to",
            ),
            wheels_topic: params.text(
                "odom_topic",
                topics::ODOM,
                "The wheel odometry; once it has come, its silence stops the robot",
            ),
            spin_speed: params.number("max_rotational_vel", 1.0, 0.05..=100.0, "The top turn rate of a spin, rad/s"),
            senses: Senses::new(frames, Some(odometry), lasers),
            vitals: Vitals::default(),
            zones: Zones::new(params),
            heartbeat: None,
            lateness: 0.0,
            obstacles: Obstacles::default(),
            lasers: Vec::new(),
            job: None,
            path_frame: "map".into(),
            commanded: Velocity::ZERO,
            held_for: None,
            now: Stamp(0),
            next_cycle: Stamp(0),
            zeros_until: Stamp(0),
            display: (
                1.0 / params.number(
                    "publish_frequency",
                    2.0,
                    0.0..=100.0,
                    "How often the costmap is published, Hz; 0 for never",
                ),
                None,
            ),
        }
    }

    /// One cycle: check the inputs, decide, check the decision, send it.
    fn cycle(&mut self, now: Stamp, out: &mut Outbox) {
        let Some(mut job) = self.job.take() else { return self.send(now, Velocity::ZERO, out) };
        let outcome = match self.situation(now, &job) {
            _ if job.is_abandoned(now, self.heartbeat.as_ref()) => {
                out.log(Level::Error, "stopping the robot: the navigator has fallen silent");
                Err(Failure::Abandoned)
            }
            Ok((robot, track_from_path)) => self.drive(now, &mut job, &robot, track_from_path, out),
            Err(trouble) => {
                self.hold(now, &trouble, out);
                job.wait(now, trouble, &self.patience).map(|()| false)
            }
        };
        out.feedback(job.id, job.feedback(self.senses.motion.velocity().linear));
        self.job = Some(job);
        match outcome {
            Ok(false) => {}
            Ok(true) => self.finish(now, Outcome::Succeeded, None, out),
            Err(failure) => self.finish(now, Outcome::Aborted, Some(failure), out),
        }
    }

    /// The robot and `track_from_path`, or why they cannot be trusted.
    fn situation(&self, now: Stamp, job: &Job) -> Result<(Robot, Pose), String> {
        let path_frame = job.path_frame().map(|_| self.path_frame.as_str());
        self.vitals.trouble(now, &self.senses, path_frame).map_or(Ok(()), Err)?;
        let Senses { motion, frames, .. } = &self.senses;
        let pose = motion.predict(now).ok_or("there is no odometry")?;
        let robot = Robot { pose, measured: motion.velocity(), commanded: self.commanded };
        let Some(path_frame) = path_frame else { return Ok((robot, Pose::default())) };
        let path_from_odom = frames.correction(path_frame).map_err(|error| error.to_string())?;
        Ok((robot, (path_from_odom * motion.odom_from_track(now, frames)?).inverse()))
    }

    /// Returns whether the job is done.
    fn drive(
        &mut self,
        now: Stamp,
        job: &mut Job,
        robot: &Robot,
        track_from_path: Pose,
        out: &mut Outbox,
    ) -> Result<bool, Failure> {
        if self.held_for.take().is_some() {
            out.log(Level::Info, "the inputs are back, so the robot goes on");
        }
        let params = self.present_params(robot.pose);
        let step = match &mut job.task {
            Task::Follow(follower, _) => follower.step(robot, track_from_path, &self.obstacles, &params),
            Task::Spin(manoeuvre) | Task::BackUp(manoeuvre) => manoeuvre.step(robot, &self.obstacles, &params),
        };
        let (Step::Drive(command) | Step::Blocked(command)) = step else { return Ok(true) };
        let is_safe = self.is_safe(robot, command, &params);
        self.send(now, if is_safe { command } else { robot.brake(&params) }, out);
        if let Ok(odom_from_track) = self.senses.motion.odom_from_track(now, &self.senses.frames) {
            let ahead = (0..=10)
                .map(|n| odom_from_track * robot.pose * self.commanded.arc(self.params.sim_time * f64::from(n) / 10.0));
            out.publish_if_heard(LOCAL_PLAN, || {
                nav_msgs::Path::new(now, &self.senses.frames.odom, &ahead.collect::<Vec<_>>())
            });
        }
        job.drive(now, robot.pose.position(), !is_safe || matches!(step, Step::Blocked(_)), &self.patience)
            .map(|()| false)
    }

    /// The last check knows neither the map nor the memory of obstacles: only the scans as they came.
    fn is_safe(&self, robot: &Robot, command: Velocity, params: &ControlParams) -> bool {
        Envelope::new(robot, self.lasers.iter().flat_map(|(hits, _)| hits).copied(), 0.0, params).admits(command)
    }

    /// The settings, with the speed that the zones and the people about allow. A starved controller expects its next cycle
    /// to be late too, and slows down to cover no more ground in it.
    fn present_params(&self, pose: Pose) -> ControlParams {
        let mut params = self.params.clone();
        params.period = params.period.max((params.period + self.lateness - 0.02).min(LATENESS.1));
        let (speed, share) = (&mut params.limits.speed, self.params.period / params.period);
        let ahead = speed.linear * (0.5 + 0.5 * speed.linear / params.limits.deceleration.linear);
        speed.linear = self.zones.speed(speed.linear, ahead, |frame| self.senses.frames.locate(frame).ok()) * share;
        let yielding =
            self.lasers.iter().map(|(_, movers)| movers.speed_limit(pose, &self.params)).fold(f64::MAX, f64::min);
        speed.linear = speed.linear.min(yielding).max(1e-3);
        speed.angular *= share;
        if !params.footprint.is_round() {
            speed.angular = speed.angular.min(yielding / params.footprint.circumscribed_radius());
        }
        params.limits.reverse = params.limits.reverse.min(speed.linear);
        params
    }

    fn hold(&mut self, now: Stamp, trouble: &str, out: &mut Outbox) {
        self.send(now, Velocity::ZERO, out);
        if self.held_for.as_deref() != Some(trouble) {
            self.senses.complaints.warn(now, out, format!("holding the robot: {trouble}"));
            self.held_for = Some(trouble.into());
        }
    }

    fn accept(&mut self, now: Stamp, id: CallId, goal: &Message, out: &mut Outbox) {
        let mut job = match Job::new(now, id, goal, self.spin_speed) {
            Ok(job) => job,
            Err(refusal) => return out.reply(id, Outcome::Aborted, *refusal),
        };
        if let Some(frame) = job.path_frame().filter(|frame| !frame.is_empty()) {
            self.path_frame = frame.into();
        }
        self.heartbeat
            .iter()
            .filter(|(_, then)| now.since(*then) < job::ABANDONED)
            .for_each(|(name, _)| job.hear(name));
        match self.job.take() {
            Some(earlier) => {
                job.resume(&earlier);
                out.reply(earlier.id, Outcome::Aborted, earlier.result(now, Some(&Failure::Replaced)));
            }
            None => self.next_cycle = self.next_cycle.clamp(now, now.after(self.params.period)),
        }
        self.job = Some(job);
    }

    /// Stops the robot, and ends the job if there is one.
    fn finish(&mut self, now: Stamp, outcome: Outcome, failure: Option<Failure>, out: &mut Outbox) {
        self.send(now, Velocity::ZERO, out);
        (self.zeros_until, self.next_cycle) = (now.after(ZEROS.0), now.after(self.params.period));
        self.held_for = None;
        if let Some(job) = self.job.take() {
            out.reply(job.id, outcome, job.result(now, failure.as_ref()));
        }
    }

    fn send(&mut self, now: Stamp, command: Velocity, out: &mut Outbox) {
        self.commanded = command;
        let message = TwistStamped { header: Header::new(now, self.senses.frames.base()), twist: command.into() };
        out.publish(topics::CMD_VEL, message.clone());
        out.publish(topics::COMMAND_COPY, message);
    }

    fn take_scan(&mut self, now: Stamp, placed: &PlacedScan, out: &mut Outbox) {
        let scan = placed.straightened();
        self.vitals.scan_arrived(now, placed.source, scan.stamp);
        self.obstacles.observe(placed.source, &scan, placed.pose, self.params.horizon() + 0.5);
        self.obstacles.forget_inside(&self.params.footprint, placed.pose, GRAZE);
        let (reach, frames) = (self.params.horizon(), &self.senses.frames);
        let fence =
            self.zones.fence(reach, |frame| Some(frames.correction(frame).ok()? * frames.odometry(scan.stamp).ok()?));
        self.obstacles.set_fence(fence.into_iter().map(placed.pose.mapper()).collect());
        self.lasers.resize_with(self.lasers.len().max(placed.source + 1), Default::default);
        self.lasers[placed.source].1.observe(&scan, placed.pose);
        let near = scan.hits().filter(|hit| (OWN_BODY..self.params.horizon()).contains(&hit.norm()));
        self.lasers[placed.source].0 = near.map(placed.pose.mapper()).collect();
        if self.display.0.is_finite() && self.display.1.is_none_or(|last| now.since(last).abs() >= self.display.0) {
            self.display.1 = Some(now);
            self.publish_costmap(scan.stamp, placed.pose, out);
        }
    }

    fn publish_costmap(&self, stamp: Stamp, pose: Pose, out: &mut Outbox) {
        let (Ok(odom_from_track), odom) =
            (self.senses.motion.odom_from_track(stamp, &self.senses.frames), &self.senses.frames.odom)
        else {
            return;
        };
        out.publish_if_heard(FOOTPRINT, || {
            costmap_params::placed_outline(&self.params.footprint, stamp, odom, odom_from_track * pose)
        });
        out.publish_if_heard(COSTMAP, || {
            let grid = LocalMap::new(pose.position(), &self.obstacles, &self.params).to_grid(&self.params);
            let frame = GridFrame { origin: odom_from_track * grid.frame().origin, ..*grid.frame() };
            nav_msgs::OccupancyGrid::new(stamp, odom, &Grid::from_cells(frame, grid.cells().to_vec()).unwrap_or(grid))
        });
    }
}

impl Node for Controller {
    fn ports(&self) -> Vec<Port> {
        let own = [
            Port::new(topics::CMD_VEL, Role::Command { stamped: self.stamped }),
            Port::new(topics::HEARTBEAT, Role::Subscribe(Kind::Text, Qos::Reliable)),
            Port::new(topics::COMMAND_COPY, Role::Publish(Kind::TwistStamped, Qos::Reliable)),
            Port::new(LOCAL_PLAN, Role::Publish(Kind::Path, Qos::Reliable)),
            Port::new(COSTMAP, Role::Publish(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(FOOTPRINT, Role::Publish(Kind::PolygonStamped, Qos::Reliable)),
            Port::new(topics::CLEAR_LOCAL, Role::Serve(Service::ClearEntireCostmap)),
            Port::new(topics::FOLLOW_PATH, Role::ServeAction(Action::FollowPath)),
            Port::new(topics::SPIN, Role::ServeAction(Action::Spin)),
            Port::new(topics::BACK_UP, Role::ServeAction(Action::BackUp)),
        ];
        let wheels = Port::new(&self.wheels_topic, Role::Subscribe(Kind::Odometry, Qos::Sensor));
        let mut ports = [self.senses.ports(), Zones::ports().into(), own.into()].concat();
        ports.extend((!ports.contains(&wheels)).then_some(wheels));
        ports
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        self.now = now;
        let epoch = self.senses.motion.epoch();
        let scans = self.senses.handle(now, input, out);
        if self.senses.motion.epoch() != epoch {
            (self.obstacles, self.lasers, self.vitals) = Default::default();
        }
        scans.iter().for_each(|placed| self.take_scan(now, placed, out));
        match input {
            Input::Start => (self.next_cycle, self.zeros_until) = (now, now.after(ZEROS.1)),
            Input::Message(topic, Message::Odometry(wheels))
                if topic == self.wheels_topic && wheels.pose.pose.planar().is_ok() =>
            {
                self.vitals.wheels_arrived(now, topic, wheels.header.stamp());
            }
            Input::Message(_, Message::Text(name)) => {
                self.job.iter_mut().for_each(|job| job.hear(&name.data));
                self.heartbeat = Some((name.data.clone(), now));
            }
            Input::Message(topic, message) => {
                self.zones
                    .take(topic, message)
                    .unwrap_or_else(|cause| self.senses.complaints.refuse(now, out, topic, cause));
            }
            Input::Wake if now >= self.next_cycle => {
                let late = if self.job.is_some() { now.since(self.next_cycle).min(LATENESS.1) } else { 0.0 };
                self.lateness = late.max(self.lateness * LATENESS.0.powf(self.params.period));
                self.next_cycle = self.next_cycle.after(self.params.period).max(now.after(0.5 * self.params.period));
                self.cycle(now, out);
            }
            // An input has turned stale between two cycles.
            Input::Wake => {
                if let Some(Err(trouble)) = self.job.as_ref().map(|job| self.situation(now, job)) {
                    self.hold(now, &trouble, out);
                }
            }
            Input::Shutdown | Input::Deactivate | Input::TimeJump => {
                self.finish(now, Outcome::Aborted, Some(Failure::ShutDown), out)
            }
            Input::Call(topics::CLEAR_LOCAL, id, _) => {
                let (robot, footprint) = (self.senses.motion.predict(now).unwrap_or_default(), &self.params.footprint);
                self.obstacles.forget_unseen(robot.position(), footprint.circumscribed_radius() + KEPT_ON_CLEARING);
                self.obstacles.forget_inside(footprint, robot, 0.0);
                out.reply(id, Outcome::Succeeded, Empty::default());
            }
            Input::Call(_, id, goal) => self.accept(now, id, goal, out),
            Input::Cancel(id) if self.job.as_ref().is_some_and(|job| job.id == id) => {
                self.finish(now, Outcome::Canceled, None, out)
            }
            _ => {}
        }
        self.vitals.listen(now, &self.senses, &self.path_frame);
    }

    fn deadline(&self) -> Option<Stamp> {
        match self.job {
            Some(_) => self.vitals.next_expiry(self.now).into_iter().chain([self.next_cycle]).min(),
            None => (self.next_cycle < self.zeros_until).then_some(self.next_cycle),
        }
    }

    fn health(&self, now: Stamp) -> Health {
        let is_starved = self.job.is_some() && self.lateness > 0.5 * self.params.period;
        let health = Health::well(if self.job.is_some() { "driving" } else { "idle" })
            .unless(self.held_for.as_ref().map(|trouble| format!("holding the robot: {trouble}")))
            .unless(is_starved.then_some("its cycles are late for want of CPU, so the robot goes slower"));
        self.senses.add_to(now, health)
    }

    fn retune(&mut self, fresh: Box<dyn Node>) -> Result<(), String> {
        let fresh: Self = retune::same_kind(fresh)?;
        (self.params, self.patience, self.spin_speed) = (fresh.params, fresh.patience, fresh.spin_speed);
        (self.zones.scale, self.display.0) = (fresh.zones.scale, fresh.display.0);
        Ok(())
    }
}
