//! The settings of control.

use ferronav_geometry::{Footprint, Twist};

use crate::VelocityLimits;

/// Which trajectories are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    /// Arcs at the velocities that can be reached within one period.
    DynamicWindow,
    /// Curves that accelerate towards the velocities that can be reached within `sim_time`.
    Rollout,
}

/// The settings of control.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ControllerParams {
    /// The robot's outline.
    pub footprint: Footprint,
    /// The gap that is kept to every obstacle at walking pace, m. It grows with speed.
    pub padding: f64,
    /// What the base can do.
    pub limits: VelocityLimits,
    /// The time between commands, s.
    pub period: f64,
    /// The time until the base acts on a command, s.
    pub command_delay: f64,
    /// Which trajectories are tried.
    pub generator: Generator,
    /// How many forward and how many turning velocities are tried.
    pub samples: (usize, usize),
    /// How many sideways velocities are tried on an omnidirectional base.
    pub lateral_samples: usize,
    /// How far ahead trajectories are scored, s.
    pub sim_time: f64,
    /// How close to the goal counts as there, m.
    pub xy_tolerance: f64,
    /// How close to the goal's heading counts as there, rad.
    pub yaw_tolerance: f64,
    /// The side of the local map, m. It is widened to hold the stopping distance.
    pub map_side: f64,
    /// The side of the local map's cells, m.
    pub resolution: f64,
}

impl ControllerParams {
    /// Settings for a slow indoor robot with this outline.
    pub fn new(footprint: Footprint) -> Self {
        let acceleration = Twist::new(2.5, 3.2);
        Self {
            footprint,
            padding: 0.015,
            limits: VelocityLimits::new(Twist::new(0.22, 1.0), acceleration, acceleration),
            period: 0.1,
            command_delay: 0.05,
            generator: Generator::DynamicWindow,
            samples: (20, 40),
            lateral_samples: 5,
            sim_time: 1.2,
            xy_tolerance: 0.25,
            yaw_tolerance: 0.25,
            map_side: 3.0,
            resolution: 0.05,
        }
    }

    /// The same with another time between commands, and another time until the base acts on one, s.
    #[must_use]
    pub fn with_timing(&self, period: f64, command_delay: f64) -> Self {
        Self { period, command_delay, ..self.clone() }
    }

    /// How far from the base's origin obstacles matter, m.
    pub fn horizon(&self) -> f64 {
        let speed = self.limits.speed.linear;
        let braking = self.limits.time_to_stop(Twist { angular: 0.0, ..self.limits.speed });
        let stopping = speed * (self.command_delay + 2.0 * self.period + 0.5 * braking);
        (0.5 * self.map_side).max(stopping.max(speed * self.sim_time) + self.footprint.circumscribed_radius() + 0.7)
    }
}
