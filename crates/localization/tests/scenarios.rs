//! The localiser on ideal scans.

use std::sync::Arc;

use ferronav_geometry::{GridFrame, Occupancy, OccupancyGrid, Pose, Scan, Stamp};
use ferronav_localization::{
    FilterParams, Instructions, Localizer, LocalizerParams, ParticleFilter, PoseGaussian, State,
};
use ferronav_matching::DistanceField;

/// A room of 6 × 4 m, with a pillar unless it is to be symmetric.
fn room(has_pillar: bool) -> OccupancyGrid {
    let row = |y| {
        format!(
            "#{}{}{}# ",
            ".".repeat(45),
            if has_pillar && (5..12).contains(&y) { "######" } else { "......" },
            ".".repeat(9)
        )
    };
    OccupancyGrid::from_ascii(&format!("{0} {1} {0}", "#".repeat(62), (0..40).map(row).collect::<String>()), 0.1)
}

fn scan(map: &OccupancyGrid, number: u32, pose: Pose) -> Scan {
    Scan::ideal(Stamp::from_secs(0.2 * f64::from(number)), map, pose, 360, 8.0)
}

#[test]
fn simd_and_plain_instructions_give_the_same_particles() {
    let (map, pose) = (room(true), Pose::new(2.0, 1.5, 0.3));
    let [simd, plain] = [Instructions::Simd, Instructions::Plain].map(|instructions| {
        let params = FilterParams { instructions, max_particles: 1001, ..FilterParams::default() };
        let mut filter = ParticleFilter::new(params, Arc::new(DistanceField::new(&map, 0.8)), 3);
        filter.seed(&[PoseGaussian::with_sigmas(pose, 3.0, 1.0)]);
        (0..4).for_each(|number| _ = filter.update(Pose::new(0.02, 0.0, 0.01), &scan(&map, number, pose)));
        filter.particles().collect::<Vec<_>>()
    });
    assert!(simd.len() >= 500 && simd == plain);
}

#[test]
fn a_symmetric_room_is_ambiguous_until_a_saved_pose_settles_it() {
    let (map, truth) = (room(false), Pose::new(2.0, 1.5, 0.3));
    let mut localizer = Localizer::new(LocalizerParams::default(), &map, 0);
    let stand = |localizer: &mut Localizer| {
        (0..10).for_each(|n| _ = localizer.update(&scan(&map, n, truth), Pose::default(), Pose::default()))
    };
    stand(&mut localizer);
    assert_eq!((localizer.state(), localizer.hypotheses().count()), (State::Ambiguous, 2));
    localizer.suggest_pose(truth * Pose::new(0.1, 0.0, 0.05));
    stand(&mut localizer);
    assert!(localizer.state() == State::Tracking && localizer.estimate().unwrap().mean.gap_to(truth) < 0.02);
}

#[test]
fn odometry_that_stalls_and_then_catches_up_by_1_m_and_70_degrees_does_no_harm() {
    let (map, start, step) = (room(true), Pose::new(1.5, 1.0, 0.0), Pose::new(0.21, 0.0, 0.245));
    let (mut localizer, mut truth) = (Localizer::new(LocalizerParams::default(), &map, 0), start);
    localizer.set_pose(PoseGaussian::with_sigmas(start, 0.0, 0.0));
    for number in 0..12 {
        truth = if (3..9).contains(&number) { truth * step } else { truth };
        localizer.update(
            &scan(&map, number, truth),
            if number == 8 { start.inverse() * truth } else { Pose::default() },
            Pose::default(),
        );
        assert_eq!(localizer.state(), State::Tracking);
        assert!(localizer.estimate().unwrap().mean.gap_to(truth) < 0.05, "scan {number}");
    }
}

/// A corridor of 20 × 2 m with a shallow recess, and a door across it at 11 m if that `is_shut`.
fn corridor(is_shut: bool) -> OccupancyGrid {
    let frame = GridFrame { width: 404, height: 54, resolution: 0.05, origin: Pose::new(-0.1, -0.1, 0.0) };
    let is_free = |index| {
        let place = frame.centre(frame.cell(index));
        let width = if (10.5..10.9).contains(&place.x) { 2.25 } else { 2.0 };
        (0.0..if is_shut { 11.0 } else { 20.0 }).contains(&place.x) && (0.0..width).contains(&place.y)
    };
    let cells = (0..404 * 54).map(|index| if is_free(index) { Occupancy::FREE } else { Occupancy::OCCUPIED });
    OccupancyGrid::from_cells(frame, cells.collect()).unwrap()
}

#[test]
fn a_door_that_shuts_does_not_move_a_standing_robot() {
    let (map, truth) = (corridor(false), Pose::new(10.0, 1.0, 0.0));
    let mut localizer = Localizer::new(LocalizerParams::default(), &map, 0);
    localizer.set_pose(PoseGaussian::with_sigmas(truth, 0.0, 0.0));
    for number in 0..20 {
        localizer.update(&scan(&corridor(number >= 10), number, truth), Pose::default(), Pose::default());
    }
    let estimate = localizer.estimate().unwrap().mean;
    assert!(estimate.gap_to(truth) < 0.05, "{estimate}");
}

#[test]
fn a_robot_that_drives_past_walls_which_it_does_not_see_is_lost() {
    let (map, step) = (corridor(false), Pose::new(0.1, 0.0, 0.0));
    let hall = OccupancyGrid::filled(*map.frame(), Occupancy::FREE);
    let (mut localizer, mut pose) = (Localizer::new(LocalizerParams::default(), &map, 0), Pose::new(4.0, 1.0, 0.0));
    localizer.set_pose(PoseGaussian::with_sigmas(pose, 0.0, 0.0));
    let states = (0..100).map(|number| {
        pose = pose * step;
        localizer.update(&scan(&hall, number, pose), step, Pose::default());
        localizer.state()
    });
    let states: Vec<State> = states.collect();
    assert_eq!((states[10], states[70]), (State::Tracking, State::Lost));
}

#[test]
fn a_lone_pillar_that_stands_askew_does_not_swing_the_pose_round_it() {
    let with_pillar = |yaw: f64| {
        let frame = GridFrame { width: 200, height: 200, resolution: 0.03, origin: Pose::new(-3.0, -3.0, 0.0) };
        let is_inside = |index| (Pose::new(0.0, 0.0, yaw) * frame.centre(frame.cell(index))).amax() < 0.25;
        let cells = (0..40_000).map(|index| if is_inside(index) { Occupancy::OCCUPIED } else { Occupancy::FREE });
        OccupancyGrid::from_cells(frame, cells.collect()).unwrap()
    };
    let (map, world) = (with_pillar(0.0), with_pillar(0.15));
    let (mut truth, step) = (Pose::new(-1.5, -1.2, 0.0), Pose::new(0.04, 0.0, 0.0));
    let mut localizer = Localizer::new(LocalizerParams::default(), &map, 0);
    localizer.set_pose(PoseGaussian::with_sigmas(truth, 0.0, 0.0));
    for number in 0..70 {
        truth = truth * step;
        localizer.update(&scan(&world, number, truth), step, Pose::default());
    }
    let estimate = localizer.estimate().unwrap().mean;
    assert!(estimate.distance_to(truth) < 0.12, "{estimate}, and not {truth}");
}
