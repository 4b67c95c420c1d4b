//! When each beam of a scan was taken, and where the base then was.

use std::fmt;

use ferronav_geometry::{Point, Pose, Stamp};

/// The base's pose by odometry at any recent time. Beyond what is known, it gives its best guess.
pub type Odometry<'a> = dyn Fn(Stamp) -> Pose + 'a;

/// A sweep is followed in this many straight pieces.
const PIECES: usize = 8;
/// A stamp further than this from its sweep comes from another clock, s.
const NEAR_THE_SWEEP: f64 = 0.12;

/// The order in time of a scan's beams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BeamOrder {
    /// As the message's definition has it.
    OldestFirst,
    /// As from every TurtleBot's driver: the laser turns clockwise, and the driver reverses the beams.
    NewestFirst,
    /// As from a simulator.
    Simultaneous,
}

impl BeamOrder {
    /// The seconds that pass for each second that the message states between two beams.
    pub(crate) fn slope(self) -> f64 {
        match self {
            Self::OldestFirst => 1.0,
            Self::NewestFirst => -1.0,
            Self::Simultaneous => 0.0,
        }
    }
}

/// When a laser really takes its beams.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScanTiming {
    /// Their order.
    pub order: BeamOrder,
    /// The time from the stamp to the first listed beam, on the odometry's clock, s.
    pub offset: f64,
}

impl ScanTiming {
    /// What the message's definition says.
    pub const AS_STATED: Self = Self { order: BeamOrder::OldestFirst, offset: 0.0 };

    /// The time from the stamp to the end of a sweep of `duration` seconds, s.
    pub fn end(self, duration: f64) -> f64 {
        self.offset + (self.order.slope() * duration).max(0.0)
    }

    /// The time from the stamp to the middle of such a sweep, s.
    pub fn middle(self, duration: f64) -> f64 {
        self.offset + 0.5 * self.order.slope() * duration
    }

    /// The instant that a scan is de-skewed to: its stamp, unless that is from another clock.
    pub fn reference(self, stamp: Stamp, duration: f64) -> Stamp {
        let end = self.end(duration);
        let start = end - (self.order.slope() * duration).abs();
        if (start - NEAR_THE_SWEEP..end + NEAR_THE_SWEEP).contains(&0.0) { stamp } else { stamp.after(end) }
    }
}

impl fmt::Display for ScanTiming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = match self.order {
            BeamOrder::OldestFirst => "oldest first",
            BeamOrder::NewestFirst => "newest first",
            BeamOrder::Simultaneous => "all at once",
        };
        let side = if self.offset < 0.0 { "before" } else { "after" };
        write!(f, "the beams come {order}, and the first is taken {:.3} s {side} the stamp", self.offset.abs())
    }
}

/// A pose as a position and a unit vector along its heading, which can be blended without a sine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    position: Point,
    heading: Point,
}

impl Frame {
    #[inline]
    pub(crate) fn apply(self, point: Point) -> Point {
        self.position + self.heading * point.x + Point::new(-self.heading.y, self.heading.x) * point.y
    }

    #[inline]
    pub(crate) fn undo(self, point: Point) -> Point {
        let offset = point - self.position;
        Point::new(self.heading.dot(&offset), self.heading.perp(&offset))
    }
}

/// The base's path during one sweep, by the stated delay of a beam.
#[derive(Clone, Debug)]
pub(crate) struct Sweep {
    knots: [Frame; PIECES + 1],
    pieces_per_second: f64,
}

impl Sweep {
    /// The path in the frame of `reference`.
    pub(crate) fn new(
        stamp: Stamp,
        duration: f64,
        timing: ScanTiming,
        reference: Pose,
        odometry: &Odometry<'_>,
    ) -> Self {
        let (to_reference, step) = (reference.inverse().mapper(), timing.order.slope() * duration / PIECES as f64);
        let knot = |knot: usize| {
            let pose = odometry(stamp.after(timing.offset + step * knot as f64));
            let (sin, cos) = (pose.yaw - reference.yaw).sin_cos();
            Frame { position: to_reference(pose.position()), heading: Point::new(cos, sin) }
        };
        let knots = if step == 0.0 { [knot(0); PIECES + 1] } else { std::array::from_fn(knot) };
        Self { knots, pieces_per_second: PIECES as f64 / duration.max(1e-9) }
    }

    /// The base when the beam with this stated delay was taken.
    #[inline]
    pub(crate) fn at(&self, delay: f32) -> Frame {
        let place = f64::from(delay) * self.pieces_per_second;
        let piece = (place as usize).min(PIECES - 1);
        let (from, to, share) = (self.knots[piece], self.knots[piece + 1], (place - piece as f64).min(1.0));
        Frame { position: from.position.lerp(&to.position, share), heading: from.heading.lerp(&to.heading, share) }
    }

    /// The base half way through.
    pub(crate) fn middle(&self) -> Frame {
        self.knots[PIECES / 2]
    }
}
