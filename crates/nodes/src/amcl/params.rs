//! The `amcl` node's parameters, under Nav2's keys.

use ferronav_geometry::{MAX_COORDINATE, Pose};
use ferronav_localization::{
    BeamSkipping, Estimator, FilterParams, LocalizerParams, MclParams, MotionModel, MotionParams, SensorModel,
    SensorParams,
};

use crate::Params;

const MAX_PARTICLES: usize = 1_000_000;

pub(super) fn localizer(params: &mut Params) -> LocalizerParams {
    let default = LocalizerParams::default();
    LocalizerParams {
        filter: filter(params, default.filter),
        update_min_d: params.number(
            "update_min_d",
            default.update_min_d,
            0.0..=100.0,
            "`particle_cloud` is published, and `mcl` updates, after this much travel, m",
        ),
        update_min_a: params.number(
            "update_min_a",
            default.update_min_a,
            0.0..=7.0,
            "Likewise after this much turning, rad",
        ),
        search_when_lost: params.flag(
            "search_when_lost",
            default.search_when_lost,
            "Search the map unasked when there is no pose or it is lost",
        ),
    }
}

pub(super) fn estimator(params: &mut Params) -> Estimator {
    let (mut mcl, mut skipping) = (MclParams::default(), BeamSkipping::default());
    let mut share = |key, default, help| params.number(key, default, 0.0..=1.0, help);
    mcl.recovery_alpha_slow =
        share("recovery_alpha_slow", 0.0, "`mcl`: each update's weight in the slow average of the likelihood");
    mcl.recovery_alpha_fast = share(
        "recovery_alpha_fast",
        0.0,
        "`mcl`: likewise in the fast one; random particles are added while that is the lower",
    );
    skipping.threshold = share(
        "beam_skip_threshold",
        skipping.threshold,
        "`mcl`: a beam is kept if over this share of the particles explain it",
    );
    skipping.error_threshold = share(
        "beam_skip_error_threshold",
        skipping.error_threshold,
        "`mcl`: all beams are kept if this share would be skipped",
    );
    skipping.distance = params.number(
        "beam_skip_distance",
        skipping.distance,
        0.0..=100.0,
        "`mcl`: a particle explains a beam that ends this near a wall, m",
    );
    mcl.beam_skipping =
        params.flag("do_beamskip", false, "`mcl`: skip the beams that few particles explain").then_some(skipping);
    let help = "`scan_matching`, which needs no tuning; `mcl`, the particle filter; or `histogram`, which has the alphas and the laser model of `mcl`";
    let estimators = [Estimator::ScanMatching, Estimator::Mcl(mcl), Estimator::Histogram];
    estimators[params.choice("estimator", &[("scan_matching", 0), ("mcl", 1), ("histogram", 2)], help)].clone()
}

pub(super) fn initial_pose(params: &mut Params) -> Option<Pose> {
    let is_set = params.read_only(|params| params.flag("set_initial_pose", false, "Start at `initial_pose`"));
    let [x, y, yaw] = ["x", "y", "yaw"].map(|axis| {
        params.read_only(|params| {
            params.number(
                &format!("initial_pose.{axis}"),
                0.0,
                -MAX_COORDINATE..=MAX_COORDINATE,
                "In the map, m or rad",
            )
        })
    });
    is_set.then_some(Pose::new(x, y, yaw))
}

pub(super) fn range_limits(params: &mut Params) -> (f64, f64) {
    let mut limit =
        |key, default, help| Some(params.number(key, default, -1e6..=1e6, help)).filter(|&limit| limit > 0.0);
    let min = limit("laser_min_range", -1.0, "Shorter readings are ignored, m; 0 or less keeps the scan's own limit");
    let max =
        limit("laser_max_range", 100.0, "Longer readings count as no echo, m; 0 or less keeps the scan's own limit");
    (min.unwrap_or(0.0), max.unwrap_or(f64::INFINITY))
}

fn filter(params: &mut Params, default: FilterParams) -> FilterParams {
    let max_particles =
        params.count("max_particles", default.max_particles, 1..=MAX_PARTICLES, "`mcl`: the most particles");
    let min_particles = params.count(
        "min_particles",
        default.min_particles.min(max_particles),
        1..=MAX_PARTICLES,
        "The fewest particles of `mcl`, and the samples by which `particle_cloud` shows the belief of `scan_matching`",
    );
    params.require(
        "max_particles",
        max_particles >= min_particles,
        &format!("at least min_particles ({min_particles})"),
    );
    FilterParams {
        min_particles,
        max_particles,
        kld_error: params.number(
            "pf_err",
            default.kld_error,
            1e-6..=1.0,
            "`mcl`, KLD sampling: the divergence allowed between particles and belief",
        ),
        kld_quantile: params.number(
            "pf_z",
            default.kld_quantile,
            0.0..=10.0,
            "`mcl`, KLD sampling: the normal quantile with which that holds",
        ),
        resample_interval: params.count(
            "resample_interval",
            default.resample_interval,
            1..=1000,
            "`mcl`: consider resampling at every this many updates",
        ),
        resample_threshold: params.number(
            "resample_threshold",
            default.resample_threshold,
            0.0..=1.0,
            "`mcl`: resample under this effective share of the particles",
        ),
        motion: motion(params, &default.motion),
        sensor: sensor(params, &default.sensor),
        instructions: default.instructions,
    }
}

fn motion(params: &mut Params, default: &MotionParams) -> MotionParams {
    use MotionModel::{Differential, Omnidirectional};
    let models = [
        ("DifferentialMotionModel", Differential),
        ("OmniMotionModel", Omnidirectional),
        ("differential", Differential),
        ("omnidirectional", Omnidirectional),
    ];
    let model = params.choice(
        "robot_model_type",
        &models,
        "`mcl`: `nav2_amcl::DifferentialMotionModel` or `nav2_amcl::OmniMotionModel`",
    );
    let mut alpha = |key, default, help| params.number(key, default, 0.0..=100.0, help);
    MotionParams {
        model,
        turn_from_turn: alpha(
            "alpha1",
            default.turn_from_turn,
            "`mcl`: variance of a turn for each squared radian turned",
        ),
        turn_from_travel: alpha(
            "alpha2",
            default.turn_from_travel,
            "`mcl`: variance of a turn for each squared metre travelled",
        ),
        travel_from_travel: alpha(
            "alpha3",
            default.travel_from_travel,
            "`mcl`: variance of travel for each squared metre travelled",
        ),
        travel_from_turn: alpha(
            "alpha4",
            default.travel_from_turn,
            "`mcl`: variance of travel for each squared radian turned",
        ),
        sideways_from_travel: alpha(
            "alpha5",
            default.sideways_from_travel,
            "`mcl`: variance of sideways travel for each squared metre, on an omnidirectional base",
        ),
    }
}

fn sensor(params: &mut Params, default: &SensorParams) -> SensorParams {
    use SensorModel::{Beam, LikelihoodField};
    let models = [("likelihood_field", LikelihoodField), ("likelihood_field_prob", LikelihoodField), ("beam", Beam)];
    SensorParams {
        model: params.choice("laser_model_type", &models, "`mcl`: `likelihood_field` or `beam`"),
        max_beams: params.count(
            "max_beams",
            default.max_beams,
            1..=100_000,
            "`mcl`: the most beams of a scan that weigh the particles",
        ),
        z_hit: params.number(
            "z_hit",
            default.z_hit,
            0.0..=100.0,
            "`mcl`: the weight of a reading that hits the mapped obstacle",
        ),
        z_short: params.number(
            "z_short",
            default.z_short,
            0.0..=100.0,
            "`mcl`, beam model: the weight of a reading cut short",
        ),
        z_max: params.number(
            "z_max",
            default.z_max,
            0.0..=100.0,
            "`mcl`, beam model: the weight of a reading without an echo",
        ),
        z_rand: params.number("z_rand", default.z_rand, 0.0..=100.0, "`mcl`: the weight of a random reading"),
        sigma_hit: params.number(
            "sigma_hit",
            default.sigma_hit,
            0.001..=10.0,
            "`mcl`: the spread of a beam's end about the obstacle, m",
        ),
        lambda_short: params.number(
            "lambda_short",
            default.lambda_short,
            0.0..=100.0,
            "`mcl`, beam model: how fast short readings grow rare, 1/m",
        ),
        max_distance: params.number(
            "laser_likelihood_max_dist",
            default.max_distance,
            0.01..=100.0,
            "`mcl`: ends further from an obstacle are all equally unlikely, m",
        ),
    }
}
