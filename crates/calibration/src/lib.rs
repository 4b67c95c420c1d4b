//! Calibration: what is steadily wrong with a robot's wheels, laser and gyro, how its base follows commands, and how
//! noisy all of it is, by maximum likelihood from one recorded [`Drive`].
//!
//! The scans are the yardstick, so no map and no special course is needed. The models are those that the nodes apply,
//! and their estimators of the laser's timing and of the base's lag give the first guesses. This crate knows nothing of
//! ROS, files or clocks.
//!
//! ```
//! use ferronav_calibration::{Drive, calibrate};
//! use ferronav_geometry::{Footprint, Transform};
//!
//! let standstill = Drive::new(Footprint::round(0.1), Transform::identity());
//! assert!(calibrate(&standstill, None).determined().next().is_none());
//! ```

mod base;
mod beam_model;
mod drive;
mod geometry;
mod gyro;
mod least_squares;
mod model;
mod motion_noise;
mod quantity;
mod stretches;

use std::collections::BTreeMap;

use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_perception::BeamOrder;

pub use drive::{Drive, RecordedScan};
use model::Geometry;
pub use quantity::{Estimate, Quantity};

/// What a drive has shown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// A quantity of which the drive says nothing at all is missing.
    pub estimates: BTreeMap<Quantity, Estimate>,
    /// The order in time of the laser's beams. It holds together with [`Quantity::ScanOffset`].
    pub beam_order: BeamOrder,
    /// The laser's mount as the drive states it.
    pub stated_mount: Pose,
    /// How many stretches between two scans it rests on.
    pub stretches: usize,
    /// The errors of the wheels on those, as they were and as they are with this calibration.
    pub wheel_errors: [WheelError; 2],
}

/// How far the wheels' motion is from that which the scans show, as the root mean square over about 2 m or 2 rad.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WheelError {
    /// m.
    pub position: f64,
    /// rad.
    pub heading: f64,
}

/// Calibrates the robot of a drive. The beam model is fitted on `map`, or else on one that is made from the drive.
pub fn calibrate(drive: &Drive, map: Option<&OccupancyGrid>) -> Calibration {
    let stated = Geometry::as_stated(drive);
    let fit = geometry::fit(drive, stated);
    let mut estimates: BTreeMap<_, _> = fit.estimates.into_iter().collect();
    estimates.extend(gyro::fit(drive, &fit.geometry, &fit.stretches));
    estimates.extend(base::fit(drive, &fit.geometry.wheels));
    estimates.extend(beam_model::fit(drive, &fit.geometry, map));
    let mut calibration = Calibration {
        estimates,
        beam_order: fit.geometry.timing.order,
        stated_mount: stated.mount,
        stretches: fit.stretches.len(),
        wheel_errors: Default::default(),
    };
    calibration.wheel_errors =
        [stated, calibration.applied_to(stated)].map(|it| geometry::wheel_error(drive, &it, &fit.stretches));
    calibration
}

impl Calibration {
    /// The value of a quantity, if the drive has determined it.
    pub fn value(&self, quantity: Quantity) -> Option<f64> {
        self.estimates
            .get(&quantity)
            .filter(|estimate| quantity.is_determined_by(estimate))
            .map(|estimate| estimate.value)
    }

    /// The quantities that it has determined.
    pub fn determined(&self) -> impl Iterator<Item = Quantity> {
        Quantity::ALL.iter().copied().filter(|&quantity| self.value(quantity).is_some())
    }

    /// The laser's mount, with the stated value for each part that is not determined.
    pub fn mount(&self) -> Pose {
        let (part, Pose { x, y, yaw }) = (|quantity, stated| self.value(quantity).unwrap_or(stated), self.stated_mount);
        Pose::new(part(Quantity::MountX, x), part(Quantity::MountY, y), part(Quantity::MountYaw, yaw))
    }

    /// The errors of the wheels on another drive of the same robot, without this calibration and with it. Without it, the
    /// laser's timing is that which the nodes would learn.
    pub fn try_on(&self, drive: &Drive) -> [WheelError; 2] {
        let stated = Geometry::as_stated(drive);
        [stated, self.applied_to(stated)].map(|it| geometry::wheel_error(drive, &it, &stretches::measure(drive, &it)))
    }

    fn applied_to(&self, mut geometry: Geometry) -> Geometry {
        let wheels = &mut geometry.wheels;
        for (quantity, value) in [
            (Quantity::TravelScale, &mut wheels.travel_scale),
            (Quantity::TurnScale, &mut wheels.turn_scale),
            (Quantity::Veer, &mut wheels.veer),
        ] {
            *value = self.value(quantity).unwrap_or(*value);
        }
        if let Some(offset) = self.value(Quantity::ScanOffset) {
            (geometry.timing.order, geometry.timing.offset) = (self.beam_order, offset);
        }
        Geometry { mount: self.mount(), ..geometry }
    }
}
