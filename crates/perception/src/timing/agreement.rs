//! How well two scans agree when odometry places each beam at the time that a timing gives it.

use std::sync::OnceLock;

use ferronav_geometry::{Scan, Stamp, tuning};

use crate::surfaces::{Patch, Surfaces};
use crate::sweep::Sweep;
use crate::{Odometry, ScanTiming};

tuning! {
    struct AgreementParams {
        /// How many hits of the later scan are compared.
        points: usize = 60,
        /// With fewer hits on walls than this, a scan tells nothing.
        fewest: usize = 15,
        /// A hit this far from the other scan's surface disagrees by half, m.
        scale: f64 = 0.05,
    }
}

/// A scan as it was measured.
#[derive(Clone, Debug)]
pub(super) struct TimedScan {
    scan: Scan,
    duration: f64,
    /// Most scans are never compared, so this is made on demand.
    surfaces: OnceLock<Surfaces>,
}

impl TimedScan {
    pub(super) fn new(scan: Scan, duration: f64) -> Self {
        Self { scan, duration, surfaces: OnceLock::new() }
    }

    pub(super) fn stamp(&self) -> Stamp {
        self.scan.stamp
    }

    pub(super) fn has_structure(&self) -> bool {
        self.walls().count() >= PARAMS.fewest
    }

    /// From 0, if every wall of `later` lies on a surface of this scan, to 1.
    pub(super) fn disagreement(&self, later: &Self, timing: ScanTiming, odometry: &Odometry<'_>) -> f64 {
        let reference = odometry(self.stamp().after(timing.offset));
        let [own, other] =
            [self, later].map(|scan| Sweep::new(scan.stamp(), scan.duration, timing, reference, odometry));
        let (surfaces, walls) = (self.surfaces(), later.walls());
        let compared = walls.clone().step_by(walls.count().div_ceil(PARAMS.points).max(1));
        let costs = compared.clone().map(|patch| {
            // Which beam looked at a point depends on when it was taken, and that on which beam it was.
            let point = other.at(patch.delay).apply(patch.position);
            let first = surfaces.towards(own.middle().undo(point));
            let Some(line) = first.and_then(|first| surfaces.towards(own.at(first.delay).undo(point))) else {
                return 1.0;
            };
            let squared = line.normal.dot(&(own.at(line.delay).undo(point) - line.position)).powi(2);
            if squared.is_finite() { squared / (squared + PARAMS.scale * PARAMS.scale) } else { 1.0 }
        });
        costs.sum::<f64>() / compared.count().max(1) as f64
    }

    /// What is too large to be a person. People who walk by would agree best under a wrong timing.
    fn walls(&self) -> impl Iterator<Item = &Patch> + Clone {
        self.surfaces().patches.iter().filter(|patch| patch.small_thing.is_none())
    }

    fn surfaces(&self) -> &Surfaces {
        self.surfaces.get_or_init(|| Surfaces::new(&self.scan))
    }
}
