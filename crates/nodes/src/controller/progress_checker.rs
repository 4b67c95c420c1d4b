//! Noticing that a job gets nowhere: the robot is blocked, makes no progress, or has no inputs to go by.

use ferronav_geometry::{Point, Stamp};

use super::failure::Failure;
use crate::Params;

/// However small `failure_tolerance` is, someone gets this long to step out of the way, s.
const LEAST_TOLERANCE: f64 = 2.0;
/// A behaviour has no other way to go, so it fails after being blocked for this long, s.
const BEHAVIOR_TOLERANCE: f64 = 0.5;
/// No manoeuvre takes more moves than this in one place.
const MAX_SEGMENTS: u32 = 30;

#[derive(Clone, Copy, Debug)]
pub(super) struct ProgressParams {
    /// The robot must move this far, m.
    radius: f64,
    /// It has this long for that, s.
    time_allowance: f64,
    /// How long an obstacle may hold it, s.
    failure_tolerance: f64,
    /// How long its inputs may be stale, s.
    stale_timeout: f64,
}

impl ProgressParams {
    pub(super) fn new(params: &mut Params, id: &str) -> Self {
        let help = "How long an obstacle may hold the robot, if more than 2 s; −1 for ever";
        let tolerance = params.number("failure_tolerance", 0.0, -1.0..=3600.0, help);
        Self {
            radius: params.number(
                &format!("{id}.required_movement_radius"),
                0.1,
                0.0..=100.0,
                "The robot must move this far, m, …",
            ),
            time_allowance: params.number(
                &format!("{id}.movement_time_allowance"),
                10.0,
                0.1..=1e6,
                "… in this long, s",
            ),
            failure_tolerance: if tolerance < 0.0 { f64::INFINITY } else { tolerance.max(LEAST_TOLERANCE) },
            stale_timeout: params.number(
                "stale_input_timeout",
                30.0,
                0.0..=1e6,
                "How long the stopped robot waits for stale inputs to return, s",
            ),
        }
    }

    /// The same for a behaviour, which need not take the robot anywhere.
    pub(super) fn for_behavior(self) -> Self {
        Self { time_allowance: f64::INFINITY, failure_tolerance: BEHAVIOR_TOLERANCE, ..self }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ProgressChecker {
    /// Where the robot was when it last made progress, and when.
    progress: Option<(Point, Stamp)>,
    blocked_since: Option<Stamp>,
    stale_since: Option<Stamp>,
    /// How many segments of a manoeuvre have counted as progress since the robot last got anywhere.
    segments: u32,
}

impl ProgressChecker {
    /// Notes a cycle in which no progress is expected.
    pub(super) fn pause(&mut self) {
        (self.progress, self.blocked_since) = (None, None);
    }

    /// Notes that a drive or a turn of a manoeuvre is done. Turning in several moves takes the robot nowhere for a time.
    pub(super) fn credit_segment(&mut self) {
        self.segments += 1;
        self.progress.take_if(|_| self.segments <= MAX_SEGMENTS);
    }

    /// Notes a cycle spent waiting for inputs, and returns whether that has gone on too long.
    pub(super) fn wait(&mut self, now: Stamp, params: &ProgressParams) -> bool {
        self.pause();
        now.since(*self.stale_since.get_or_insert(now)) > params.stale_timeout
    }

    /// Notes a cycle of driving, and fails if the robot is getting nowhere.
    pub(super) fn drive(
        &mut self,
        now: Stamp,
        position: Point,
        blocked_by: Option<String>,
        params: &ProgressParams,
    ) -> Result<(), Failure> {
        self.stale_since = None;
        self.blocked_since = blocked_by.as_ref().map(|_| self.blocked_since.unwrap_or(now));
        if self.progress.take_if(|(from, _)| (position - *from).norm() > params.radius).is_some() {
            self.segments = 0;
        }
        let (_, since) = *self.progress.get_or_insert((position, now));
        match blocked_by.zip(self.blocked_since) {
            Some((cause, since)) if now.since(since) > params.failure_tolerance => Err(Failure::Blocked(cause)),
            _ if now.since(since) > params.time_allowance => Err(Failure::NoProgress),
            _ => Ok(()),
        }
    }
}
