//! Floors drawn from boxes, and drives over them with ideal scans.

use ferronav_geometry::{GridFrame, Occupancy, OccupancyGrid, Pose, Scan, Stamp};
use ferronav_localization::{Estimator, Localizer, LocalizerParams, PoseGaussian};

/// The least x and y, and then the greatest.
pub(crate) type Block = [f64; 4];

/// Solid but for the `rooms`, in which the `things` stand.
pub(crate) fn floor(rooms: &[Block], things: &[Block]) -> OccupancyGrid {
    let reach = |axis: usize| rooms.iter().map(|room| (room[axis] / 0.05) as usize + 20).max().unwrap();
    let frame = GridFrame { width: reach(2), height: reach(3), resolution: 0.05, origin: Pose::new(-0.5, -0.5, 0.0) };
    let cell = |index| {
        let place = frame.centre(frame.cell(index));
        let is_in = |block: &Block| (block[0]..block[2]).contains(&place.x) && (block[1]..block[3]).contains(&place.y);
        if rooms.iter().any(is_in) && !things.iter().any(is_in) { Occupancy::FREE } else { Occupancy::OCCUPIED }
    };
    OccupancyGrid::from_cells(frame, (0..frame.cell_count()).map(cell).collect()).unwrap()
}

pub(crate) struct Drive {
    pub(crate) localizer: Localizer,
    pub(crate) truth: Pose,
    /// What the wheels report for each metre.
    pub(crate) wheel_scale: f64,
    scans: u32,
}

impl Drive {
    pub(crate) fn new(params: LocalizerParams, estimator: &Estimator, map: &OccupancyGrid, start: Pose) -> Self {
        let mut localizer = Localizer::with_estimator(params, estimator, map, 0);
        localizer.set_pose(PoseGaussian::with_sigmas(start, 0.0, 0.0));
        Self { localizer, truth: start, wheel_scale: 1.0, scans: 0 }
    }

    /// Drives straight on by 5 cm, and looks with a laser of 3.5 m.
    pub(crate) fn step(&mut self, world: &OccupancyGrid) {
        (self.truth, self.scans) = (self.truth * Pose::new(0.05, 0.0, 0.0), self.scans + 1);
        let scan = Scan::ideal(Stamp::from_secs(0.2 * f64::from(self.scans)), world, self.truth, 360, 3.5);
        self.localizer.update(&scan, Pose::new(0.05 * self.wheel_scale, 0.0, 0.0), Pose::default());
    }

    pub(crate) fn error(&self) -> f64 {
        self.localizer.estimate().unwrap().mean.distance_to(self.truth)
    }
}
