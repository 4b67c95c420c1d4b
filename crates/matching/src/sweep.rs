//! Learning in which order a laser really measures its beams.
//!
//! A scan states the time between its beams, but some drivers reverse the beams after measuring
//! them, and simulators state a time yet measure all at once. Correcting those as stated would bend
//! the scan, so the map decides.

use ferronav_geometry::{Pose, Scan, tuning};

use crate::PoseGaussian;
use crate::tracking::{Caution, Reference, View, match_view};

tuning! {
    struct SweepOrderParams {
        /// Under this turn during a sweep the orders cannot be told apart, rad.
        telling_turn: f64 = 0.04,
        /// The summed gain in agreement at which an order takes over, which is more than noise gives.
        lead: f64 = 0.1,
        /// The summed gain at which the trials end, to save their cost.
        settled: f64 = 2.0,
        /// How far the position may move while an order is tried, m.
        trial_sigma: f64 = 0.05,
    }
}

#[derive(Clone, Copy, Debug)]
enum Order {
    AsStated,
    AllAtOnce,
    Reversed,
}

const ORDERS: [Order; 3] = [Order::AsStated, Order::AllAtOnce, Order::Reversed];

/// Which order the scans so far speak for.
#[derive(Clone, Debug)]
pub struct SweepOrder {
    /// By order, relative to the best.
    evidence: [f64; 3],
}

impl Default for SweepOrder {
    fn default() -> Self {
        Self { evidence: [0.0, -PARAMS.lead, -PARAMS.lead] }
    }
}

impl SweepOrder {
    /// The scan as if the base had stood still, given how it moved during the sweep.
    pub fn deskew(&self, scan: &Scan, start_from_end: Pose) -> Scan {
        let best = self.evidence.iter().position(|&evidence| evidence == 0.0).unwrap_or(0);
        deskew(scan, start_from_end, ORDERS[best])
    }

    /// Tries each order on a scan that was taken near `pose` in `map`.
    #[doc(hidden)]
    pub fn learn_in(&mut self, map: &impl Reference, scan: &Scan, start_from_end: Pose, pose: Pose) {
        let guess = PoseGaussian::with_sigmas(pose, PARAMS.trial_sigma, start_from_end.yaw.abs());
        self.learn(scan, start_from_end, |scan| {
            match_view(map, &View::new(scan.clone()), &guess, &guess, Caution::None).agreement
        });
    }

    /// Tries each order on a scan, if it can tell them apart. `agreement` judges a de-skewed scan.
    pub fn learn(&mut self, scan: &Scan, start_from_end: Pose, agreement: impl Fn(&Scan) -> f64) {
        let contenders = self.evidence.iter().filter(|&&evidence| evidence > -PARAMS.settled).count();
        if start_from_end.yaw.abs() < PARAMS.telling_turn || contenders < 2 || scan.duration() == 0.0 {
            return;
        }
        for (evidence, order) in self.evidence.iter_mut().zip(ORDERS) {
            *evidence += agreement(&deskew(scan, start_from_end, order));
        }
        let best = self.evidence.iter().copied().fold(f64::MIN, f64::max);
        self.evidence = self.evidence.map(|evidence| evidence - best);
    }
}

fn deskew(scan: &Scan, start_from_end: Pose, order: Order) -> Scan {
    let (mut scan, duration) = (scan.clone(), scan.duration() as f32);
    match order {
        Order::AllAtOnce => return scan,
        Order::AsStated => {}
        Order::Reversed => {
            scan.beams.reverse();
            scan.beams.iter_mut().for_each(|beam| beam.delay = duration - beam.delay);
        }
    }
    scan.deskew(start_from_end);
    scan
}
