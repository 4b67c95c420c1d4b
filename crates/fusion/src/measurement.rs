//! What the filter takes in, and why it may refuse it.

use nalgebra::{Matrix3, Vector3};

/// Up to three measured values: along x, along y and about z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// The values.
    pub value: Vector3<f64>,
    /// Their covariance. A variance of zero means unknown, and gets a typical sensor's.
    pub covariance: Matrix3<f64>,
    /// Which of the values to use.
    pub mask: [bool; 3],
    /// The Mahalanobis distance beyond which the reading is refused; `None` for the default.
    pub gate: Option<f64>,
}

impl Reading {
    /// All three values, with unknown covariance and the default gate.
    pub fn new(value: [f64; 3]) -> Self {
        Self { value: value.into(), covariance: Matrix3::zeros(), mask: [true; 3], gate: None }
    }

    /// The reading with these variances where it has none, and this gate if it has none.
    pub(crate) fn or_defaults(mut self, variance: [f64; 3], gate: f64) -> Self {
        for axis in (0..3).filter(|&axis| self.covariance[(axis, axis)] == 0.0).collect::<Vec<_>>() {
            self.covariance[(axis, axis)] = variance[axis];
        }
        Self { gate: self.gate.or(Some(gate)), ..self }
    }
}

/// One sample of one sensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    /// x, y and yaw in the sensor's own drifting frame, of which only the changes count. The
    /// covariance is that of the velocity; the filter's own model of wheels is its floor.
    Odometry(Reading),
    /// x, y and yaw in the filter's frame.
    Pose(Reading),
    /// Forward, sideways and turning velocity.
    Twist(Reading),
    /// A gyro's turn rate, as the third value. The filter estimates its bias.
    Gyro(Reading),
    /// Forward and sideways acceleration without gravity, as the first two values.
    Acceleration(Reading),
    /// Puts the filter at this pose, with this covariance.
    SetPose(Reading),
}

impl Measurement {
    pub(crate) fn reading(&self) -> &Reading {
        let (Self::Odometry(reading)
        | Self::Pose(reading)
        | Self::Twist(reading)
        | Self::Gyro(reading)
        | Self::Acceleration(reading)
        | Self::SetPose(reading)) = self;
        reading
    }
}

/// Why a sample was not used. The filter's state is as it would be without it.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// A value or its covariance is not a number.
    #[error("it is not finite")]
    NotFinite,
    /// The covariance is not one.
    #[error("its covariance is not positive definite")]
    BadCovariance,
    /// The sample failed its gate, by this Mahalanobis distance.
    #[error("it is an outlier, {0:.0} standard deviations from the estimate")]
    Outlier(f64),
    /// Odometry moved further than a robot can, m. Its later samples count from the new place.
    #[error("the pose jumped by {0:.1} m")]
    Jump(f64),
    /// The sample is older than the history, by this many seconds.
    #[error("it is {0:.2} s older than the estimate, beyond history_length")]
    TooLate(f64),
    /// The source has sent this stamp before.
    #[error("its stamp came before")]
    Duplicate,
    /// It is from a gyro that seems to be faulty. [`Fusion::gyro_fault`](crate::Fusion::gyro_fault) says how, once
    /// that is proven.
    #[error("the wheels contradict it")]
    Outvoted,
}
