//! The particle filter as the estimator.

mod common;

use common::{Drive, floor};
use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_localization::{BeamSkipping, Estimator, FilterParams, LocalizerParams, MclParams, SensorModel, State};

const START: Pose = Pose::new(1.0, 1.5, 0.1);
const ROOM: [f64; 4] = [0.0, 0.0, 6.0, 4.0];
const CUPBOARD: [f64; 4] = [2.0, 3.2, 3.0, 4.0];

/// The room with a screen that the map lacks, which comes into view on the way.
fn furnished() -> OccupancyGrid {
    floor(&[ROOM], &[CUPBOARD, [3.5, 0.7, 5.2, 0.8]])
}

fn drive(edit: impl Fn(&mut FilterParams, &mut MclParams)) -> Drive {
    let (mut params, mut mcl) = (LocalizerParams::default(), MclParams::default());
    (params.filter.min_particles, params.search_when_lost) = (50, false);
    edit(&mut params.filter, &mut mcl);
    let (mut drive, world) =
        (Drive::new(params, &Estimator::Mcl(mcl), &floor(&[ROOM], &[CUPBOARD]), START), furnished());
    drive.wheel_scale = 1.1;
    (0..66).for_each(|_| drive.step(&world));
    drive
}

#[test]
fn the_pose_is_the_particles_and_corrects_the_wheels() {
    let drive = drive(|_, _| {});
    assert!(drive.localizer.state() == State::Tracking && drive.error() < 0.1, "{} m off", drive.error());
    let mean: f64 = drive.localizer.particles().map(|(pose, weight)| pose.x * weight).sum();
    assert!((mean - drive.localizer.estimate().unwrap().mean.x).abs() < 0.3);
    assert!(drive.localizer.particles().count() < FilterParams::default().max_particles, "KLD sampling needs fewer");
}

#[test]
fn every_key_changes_the_result() {
    type Edit = fn(&mut FilterParams, &mut MclParams);
    let edits: [(&str, Edit); 15] = [
        ("min_particles", |filter, _| filter.min_particles = 1500),
        ("max_particles", |filter, _| filter.max_particles = 60),
        ("pf_err", |filter, _| filter.kld_error = 0.005),
        ("pf_z", |filter, _| filter.kld_quantile = 4.0),
        ("resample_interval", |filter, _| filter.resample_interval = 3),
        ("alpha2", |filter, _| filter.motion.turn_from_travel = 0.01),
        ("alpha3", |filter, _| filter.motion.travel_from_travel = 0.01),
        ("resample_threshold", |filter, _| filter.resample_threshold = 0.0),
        ("max_beams", |filter, _| filter.sensor.max_beams = 20),
        ("z_hit", |filter, _| filter.sensor.z_hit = 0.95),
        ("z_rand", |filter, _| filter.sensor.z_rand = 0.05),
        ("sigma_hit", |filter, _| filter.sensor.sigma_hit = 0.1),
        ("laser_model_type", |filter, _| filter.sensor.model = SensorModel::Beam),
        ("recovery_alpha_*", |_, mcl| (mcl.recovery_alpha_slow, mcl.recovery_alpha_fast) = (0.001, 0.3)),
        ("do_beamskip", |_, mcl| mcl.beam_skipping = Some(BeamSkipping::default())),
    ];
    let usual = drive(|_, _| {}).localizer.estimate();
    let idle = edits.iter().filter(|(_, edit)| drive(edit).localizer.estimate() == usual);
    assert_eq!(idle.map(|(key, _)| *key).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn random_particles_find_a_robot_that_was_carried_off_without_any_search() {
    let errors = [0.0, 0.3].map(|fast| {
        let mut drive = drive(|filter, mcl| {
            (filter.min_particles, filter.max_particles) = (10_000, 10_000);
            (mcl.recovery_alpha_slow, mcl.recovery_alpha_fast) = (0.001 * fast, fast);
            filter.motion.turn_from_travel = 0.02;
            filter.motion.travel_from_travel = 0.02;
        });
        let world = floor(&[ROOM], &[CUPBOARD]);
        drive.truth = Pose::new(0.6, 2.6, -0.3);
        (0..70).for_each(|_| drive.step(&world));
        drive.error()
    });
    assert!(errors[0] > 1.0 && errors[1] < 0.3, "{errors:?}");
}
