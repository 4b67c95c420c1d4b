//! How a wheeled base can move.

use std::fmt;

/// The kind of a base.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Kinematics {
    /// It drives along its heading, and turns on the spot.
    #[default]
    Differential,
    /// It also drives sideways.
    Omnidirectional,
    /// It steers like a car.
    Ackermann {
        /// The radius of its tightest turn, m.
        turning_radius: f64,
    },
}

impl fmt::Display for Kinematics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Differential => f.write_str("differential"),
            Self::Omnidirectional => f.write_str("omnidirectional"),
            Self::Ackermann { turning_radius } => write!(f, "Ackermann, with a turning radius of {turning_radius} m"),
        }
    }
}
