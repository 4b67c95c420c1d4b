//! Random particles, for when the scans have begun to fit worse than they used to.
//!
//! This is augmented MCL: Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, table 8.3. As in Nav2, the averages
//! start afresh after an injection, so that it does not feed itself.

use std::f64::consts::PI;

use ferronav_geometry::Pose;
use rand::RngExt;

use super::ParticleFilter;
use crate::MclParams;

/// How many cells are tried for each particle, before a map counts as having no floor.
const TRIES: usize = 200;

/// The slow and the fast average of the scans' likelihood.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Recovery(Option<(f64, f64)>);

impl Recovery {
    /// Takes the `likelihood` of a scan, and returns the share of the particles that is to be random.
    pub(super) fn random_share(&mut self, likelihood: f64, params: &MclParams) -> f64 {
        let (slow, fast) = self.0.get_or_insert((likelihood, likelihood));
        *slow += params.recovery_alpha_slow * (likelihood - *slow);
        *fast += params.recovery_alpha_fast * (likelihood - *fast);
        (1.0 - *fast / *slow).max(0.0)
    }

    /// Puts this `share` of the particles, which must weigh the same, anywhere on the free floor.
    pub(super) fn inject(&mut self, filter: &mut ParticleFilter, share: f64) {
        if share == 0.0 {
            return;
        }
        self.0 = None;
        let ParticleFilter { particles, field, rng, .. } = filter;
        let (map, frame) = (field.map(), field.frame());
        for index in 0..particles.len() {
            if rng.random::<f64>() < share
                && let Some(cell) =
                    (0..TRIES).map(|_| rng.random_range(0..frame.cell_count())).find(|&cell| map[cell].is_free())
            {
                particles.set_pose(index, Pose::at(frame.centre(frame.cell(cell)), rng.random_range(-PI..PI)), frame);
            }
        }
    }
}
