//! Following the robot in an existing map while that is brought up to date.

use std::path::{Path, PathBuf};

use ferronav_formats::map;
use ferronav_geometry::{Pose, Scan, Stamp, tuning};
use ferronav_localization::{Localizer, LocalizerParams, PoseGaussian, State};
use ferronav_mapping::{MapUpdate, MappingParams};

use crate::ParamError;

tuning! {
    struct UpdatingParams {
        /// While less than this share of the scan lies on its walls, the localiser is given the map as it now is.
        poor_fit: f64 = 0.5,
        /// That happens at most this often, s.
        refresh_period: f64 = 5.0,
    }
}

pub(super) struct Updating {
    pub(super) localizer: Localizer,
    pub(super) update: MapUpdate,
    pub(super) path: PathBuf,
    refreshed: Option<Stamp>,
}

impl Updating {
    /// `hint` is where the robot is said to be, and `lasting` how long a thing of a person's size must stand, s.
    pub(super) fn new(
        path: &Path,
        hint: Option<Pose>,
        params: &MappingParams,
        lasting: f64,
        (seed, is_live): (u64, bool),
    ) -> Result<Self, ParamError> {
        let base = map::load_with(path, map::Grey::Unknown).map_err(|error| ParamError(error.to_string()))?.map;
        let mut localizer = Localizer::new(LocalizerParams::default(), &base, seed);
        hint.into_iter().for_each(|pose| localizer.set_pose(PoseGaussian::with_sigmas(pose, 0.0, 0.0)));
        if is_live {
            localizer.search_in_background();
        }
        Ok(Self { localizer, update: MapUpdate::new(base, params, lasting), path: path.into(), refreshed: None })
    }

    /// Takes a scan. Returns the base in the map while that is tracked, and whether the map may have changed.
    pub(super) fn update(
        &mut self,
        scan: &Scan,
        (step, sweep): (Pose, Pose),
        is_paused: bool,
    ) -> Result<Option<(Pose, bool)>, String> {
        self.localizer.update(scan, step, sweep);
        let Some(estimate) = self.localizer.estimate().filter(|_| self.localizer.state() == State::Tracking) else {
            return Ok(None);
        };
        let has_changed = !is_paused && self.update.insert(scan, estimate.mean).map_err(|error| error.to_string())?;
        let is_due = scan.stamp.since(*self.refreshed.get_or_insert(scan.stamp)).abs() > PARAMS.refresh_period;
        if is_due && self.localizer.fit().is_some_and(|fit| fit.matched < PARAMS.poor_fit) {
            self.refreshed = Some(scan.stamp);
            self.localizer.edit_map(&self.update.map());
        }
        Ok(Some((estimate.mean, has_changed)))
    }
}
