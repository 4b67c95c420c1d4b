//! The settings of localisation. Names follow Nav2's where they mean the same.

/// Settings of the [`Localizer`](crate::Localizer).
#[derive(Clone, Debug, PartialEq)]
pub struct LocalizerParams {
    /// The particle filter's settings.
    pub filter: FilterParams,
    /// The filter updates after this much travel, m.
    pub update_min_d: f64,
    /// The filter updates after this much turning, rad.
    pub update_min_a: f64,
    /// Whether to search the map, unasked, when there is no pose or the pose is lost.
    pub search_when_lost: bool,
}

/// The methods of estimation.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Estimator {
    /// Each place that the robot may be at is a Gaussian, matched to the map at every scan. It learns the odometry's
    /// errors itself, and so reads neither the filter's motion model nor its sensor model.
    #[default]
    ScanMatching,
    /// Adaptive Monte Carlo localisation.
    Mcl(MclParams),
    /// Grid localisation: a Bayes filter over cells of position and heading. It has the particle filter's models.
    Histogram,
}

/// What [`Estimator::Mcl`] adds to the [`FilterParams`]. The defaults turn it all off, as Nav2's do.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MclParams {
    /// The weight of each update in the slow average of the likelihood.
    pub recovery_alpha_slow: f64,
    /// Likewise in the fast one. Random particles are added while that is the lower.
    pub recovery_alpha_fast: f64,
    /// Whether to leave out the beams that few particles explain.
    pub beam_skipping: Option<BeamSkipping>,
}

/// Which beams are left out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BeamSkipping {
    /// A particle explains a beam that ends this near a wall, m.
    pub distance: f64,
    /// A beam is kept if more than this share of the particles explain it.
    pub threshold: f64,
    /// All are kept if this share of them would go.
    pub error_threshold: f64,
}

impl Default for BeamSkipping {
    fn default() -> Self {
        Self { distance: 0.5, threshold: 0.3, error_threshold: 0.9 }
    }
}

/// Settings of the [`ParticleFilter`](crate::ParticleFilter).
#[derive(Clone, Debug, PartialEq)]
pub struct FilterParams {
    /// How the particles move.
    pub motion: MotionParams,
    /// How they are weighed.
    pub sensor: SensorParams,
    /// The fewest particles.
    pub min_particles: usize,
    /// The most particles.
    pub max_particles: usize,
    /// KLD sampling: the largest divergence allowed between the particles and the belief.
    pub kld_error: f64,
    /// KLD sampling: the standard normal quantile with which that bound holds.
    pub kld_quantile: f64,
    /// Resample once the effective sample size is under this share of the particles.
    pub resample_threshold: f64,
    /// Consider resampling at every this many updates.
    pub resample_interval: usize,
    /// Which instructions the inner loops use. Both give the same bits.
    pub instructions: Instructions,
}

/// A choice of machine instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instructions {
    /// The widest SIMD that the processor has, found at run time.
    Simd,
    /// One particle and one beam at a time.
    Plain,
}

/// The kinds of base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MotionModel {
    /// It turns, drives straight and turns again.
    Differential,
    /// It can also move sideways.
    Omnidirectional,
}

/// Odometry's errors. Each factor turns a squared motion into a variance.
#[derive(Clone, Debug, PartialEq)]
pub struct MotionParams {
    /// The kind of base.
    pub model: MotionModel,
    /// Nav2's `alpha1`.
    pub turn_from_turn: f64,
    /// `alpha2`.
    pub turn_from_travel: f64,
    /// `alpha3`.
    pub travel_from_travel: f64,
    /// `alpha4`.
    pub travel_from_turn: f64,
    /// `alpha5`, for an omnidirectional base.
    pub sideways_from_travel: f64,
}

/// The ways to weigh a pose by a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SensorModel {
    /// By the distance from each beam's end to the nearest obstacle.
    LikelihoodField,
    /// By each range against the one that the map predicts.
    Beam,
}

/// The laser's errors.
#[derive(Clone, Debug, PartialEq)]
pub struct SensorParams {
    /// The model.
    pub model: SensorModel,
    /// The most beams of a scan that weigh the particles.
    pub max_beams: usize,
    /// The weight of a reading that hits the mapped obstacle.
    pub z_hit: f64,
    /// The weight of a reading cut short by something unmapped; beam model only.
    pub z_short: f64,
    /// The weight of a reading without an echo; beam model only.
    pub z_max: f64,
    /// The weight of a random reading.
    pub z_rand: f64,
    /// The spread of a beam's end about the obstacle, m.
    pub sigma_hit: f64,
    /// How fast short readings grow rare with range, 1/m.
    pub lambda_short: f64,
    /// Beam ends further than this from an obstacle are all equally unlikely, m.
    pub max_distance: f64,
}

impl Default for LocalizerParams {
    fn default() -> Self {
        Self { filter: FilterParams::default(), update_min_d: 0.25, update_min_a: 0.2, search_when_lost: true }
    }
}

impl Default for FilterParams {
    fn default() -> Self {
        Self {
            motion: MotionParams {
                model: MotionModel::Differential,
                turn_from_turn: 0.2,
                turn_from_travel: 0.2,
                travel_from_travel: 0.2,
                travel_from_turn: 0.2,
                sideways_from_travel: 0.2,
            },
            sensor: SensorParams {
                model: SensorModel::LikelihoodField,
                max_beams: 60,
                z_hit: 0.5,
                z_short: 0.05,
                z_max: 0.05,
                z_rand: 0.5,
                sigma_hit: 0.2,
                lambda_short: 0.1,
                max_distance: 2.0,
            },
            min_particles: 500,
            max_particles: 2000,
            kld_error: 0.05,
            kld_quantile: 0.99,
            resample_threshold: 0.5,
            resample_interval: 1,
            instructions: Instructions::Simd,
        }
    }
}

impl SensorParams {
    /// How far from obstacles a [`DistanceField`](ferronav_matching::DistanceField) must reach for
    /// this model and for refinement, m. Beyond four sigmas the model is flat.
    pub fn field_reach(&self) -> f64 {
        (4.0 * self.sigma_hit).min(self.max_distance).max(0.6)
    }
}

impl Instructions {
    /// Runs `work`, compiled for these instructions if it is inlined.
    #[inline(always)]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self {
            Self::Simd => pulp::Arch::new().dispatch(work),
            Self::Plain => work(),
        }
    }
}
