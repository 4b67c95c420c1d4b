//! The steady errors of wheels and of a gyro, which are taken out before their readings are fused.

use ferronav_geometry::{Pose, Twist};

/// What the base really does for each motion that its wheels report.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WheelCalibration {
    /// The true travel for each metre.
    pub travel_scale: f64,
    /// The true turn for each radian.
    pub turn_scale: f64,
    /// The true turn for each metre straight ahead, rad/m.
    pub veer: f64,
}

impl WheelCalibration {
    /// That of perfect wheels.
    pub const NONE: Self = Self::new(1.0, 1.0, 0.0);

    /// One with these figures.
    pub const fn new(travel_scale: f64, turn_scale: f64, veer: f64) -> Self {
        Self { travel_scale, turn_scale, veer }
    }

    /// The true velocity.
    pub fn twist(&self, reported: Twist) -> Twist {
        Twist {
            angular: self.turn_scale * reported.angular + self.veer * reported.linear,
            ..reported * self.travel_scale
        }
    }

    /// The true step between two reported poses that are close together.
    pub fn step(&self, from: Pose, to: Pose) -> Pose {
        self.twist(Twist::between(from, to)).arc(1.0)
    }
}

/// The true turn rate for each reading of a gyro.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GyroCalibration {
    /// The true rate for each rad/s that it reads beyond its bias.
    pub scale: f64,
    /// What it reads at rest, rad/s.
    pub bias: f64,
}

impl GyroCalibration {
    /// That of a perfect gyro.
    pub const NONE: Self = Self::new(1.0, 0.0);

    /// One with these figures.
    pub const fn new(scale: f64, bias: f64) -> Self {
        Self { scale, bias }
    }

    /// The true rate, rad/s.
    pub fn rate(&self, reading: f64) -> f64 {
        self.scale * (reading - self.bias)
    }
}
