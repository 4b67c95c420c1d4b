//! How a wheeled base can move.

use std::fmt;

use crate::Twist;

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

impl Kinematics {
    /// The radius of the tightest turn, m; zero for a base that turns on the spot.
    pub fn turning_radius(self) -> f64 {
        if let Self::Ackermann { turning_radius } = self { turning_radius } else { 0.0 }
    }

    /// Whether it can turn without driving.
    pub fn turns_on_the_spot(self) -> bool {
        self.turning_radius() == 0.0
    }

    /// What such a base makes of `twist`: it drops a sideways speed that it cannot have, and a car steers no
    /// further than its lock.
    pub fn constrain(self, twist: Twist) -> Twist {
        match self {
            Self::Differential => twist.with_lateral(0.0),
            Self::Omnidirectional => twist,
            Self::Ackermann { turning_radius } => {
                let most = twist.linear.abs() / turning_radius;
                Twist::new(twist.linear, twist.angular.min(most).max(-most))
            }
        }
    }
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
