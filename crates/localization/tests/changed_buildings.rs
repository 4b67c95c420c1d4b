//! The default estimator where the building is not as it was mapped, or says little.

mod common;

use common::{Block, Drive, floor};
use ferronav_geometry::{GridFrame, Occupancy, OccupancyGrid, Pose, Scan, Stamp};
use ferronav_localization::{Estimator, LocalizerParams, State};

const CORRIDOR: Block = [0.0, 0.0, 30.0, 1.8];
const START: Pose = Pose::new(1.0, 0.9, 0.0);

fn start_in(map: &OccupancyGrid) -> Drive {
    Drive::new(LocalizerParams::default(), &Estimator::ScanMatching, map, START)
}

/// A room beside the corridor, and its door at `x`.
fn room(x: f64) -> [Block; 2] {
    [[x, 1.7, x + 0.9, 2.0], [x - 1.0, 1.9, x + 2.0, 4.5]]
}

fn assert_tracked(drive: &mut Drive, world: &OccupancyGrid, metres: u32, tolerance: f64) {
    for _ in 0..20 * metres {
        drive.step(world);
        let (state, error) = (drive.localizer.state(), drive.error());
        assert!(state == State::Tracking && error < tolerance, "{state} and {error} m off at {}", drive.truth);
    }
}

#[test]
fn a_door_that_has_been_shut_does_not_hold_the_pose_back() {
    let mut drive = start_in(&floor(&[&[CORRIDOR], &room(6.0)[..]].concat(), &[]));
    assert_tracked(&mut drive, &floor(&[CORRIDOR], &[]), 10, 0.2);
}

#[test]
fn a_place_that_has_come_to_look_like_another_is_not_taken_for_it() {
    let mut drive = start_in(&floor(&[&[CORRIDOR], &room(20.0)[..]].concat(), &[]));
    assert_tracked(&mut drive, &floor(&[&[CORRIDOR], &room(7.0)[..]].concat(), &[]), 10, 0.1);
}

#[test]
fn the_covariance_grows_along_a_bare_corridor_until_the_pose_is_ambiguous() {
    let corridor = floor(&[[0.0, 0.0, 80.0, 1.8]], &[]);
    let mut drive = start_in(&corridor);
    let mut sigmas_after = |metres: u32| {
        (0..20 * metres).for_each(|_| drive.step(&corridor));
        (drive.localizer.state(), drive.localizer.estimate().unwrap().covariance.diagonal().map(f64::sqrt))
    };
    let [(_, near), (state, far), (last_state, _)] = [1, 9, 60].map(&mut sigmas_after);
    assert!(near.x < 0.03 && far.x > 3.0 * near.x && far.y < 0.03, "{near} and {far}");
    assert_eq!((state, last_state), (State::Tracking, State::Ambiguous));
}

#[test]
fn wheels_that_overstate_are_learnt_among_pillars_and_then_serve_in_a_bare_corridor() {
    let pillars: Vec<Block> = (1..8).map(|count| 2.0 * f64::from(count)).map(|x| [x, 0.0, x + 0.3, 0.3]).collect();
    let world = floor(&[[0.0, 0.0, 40.0, 1.8]], &pillars);
    let mut drive = start_in(&world);
    drive.wheel_scale = 1.06;
    assert_tracked(&mut drive, &world, 30, 0.15);
}

#[test]
fn a_robot_that_is_carried_off_is_never_tracked_at_its_old_place() {
    let world = floor(&[CORRIDOR, [10.0, 1.0, 15.0, 6.0]], &[[11.0, 4.5, 12.0, 6.0], [14.0, 2.5, 15.0, 3.0]]);
    let mut drive = start_in(&world);
    assert_tracked(&mut drive, &world, 2, 0.05);
    drive.truth = Pose::new(12.5, 3.0, 1.0);
    for _ in 0..10 {
        drive.step(&world);
        assert!(drive.localizer.state() != State::Tracking || drive.error() < 0.1, "at {}", drive.truth);
    }
    assert_eq!(drive.localizer.state(), State::Tracking);
}

#[test]
fn the_search_after_a_kidnap_waits_for_a_scan_that_follows_on() {
    let world = floor(&[CORRIDOR, [10.0, 1.0, 15.0, 6.0]], &[[11.0, 4.5, 12.0, 6.0], [14.0, 2.5, 15.0, 3.0]]);
    let mut drive = start_in(&world);
    assert_tracked(&mut drive, &world, 2, 0.05);
    drive.truth = Pose::new(12.5, 3.0, 1.0);
    let states = [(); 3].map(|()| {
        drive.step(&world);
        drive.localizer.state()
    });
    assert_eq!(states, [State::Lost, State::Lost, State::Tracking]);
}

#[test]
fn a_pose_that_is_given_wrongly_is_put_right_within_a_few_scans() {
    let world = floor(&[CORRIDOR, [10.0, 1.0, 15.0, 6.0]], &[[11.0, 4.5, 12.0, 6.0], [14.0, 2.5, 15.0, 3.0]]);
    let mut drive = start_in(&world);
    drive.truth = Pose::new(12.5, 3.0, 1.0);
    (0..3).for_each(|_| drive.step(&world));
    assert!(drive.localizer.state() == State::Tracking && drive.error() < 0.05, "{} m off", drive.error());
}

#[test]
fn a_pose_that_is_given_in_a_turn_among_new_furniture_is_kept() {
    let (hall, turn) = ([0.0, 0.0, 5.0, 4.0], Pose::new(0.0, 0.0, 0.5));
    let world = floor(&[hall], &[[2.0, 0.0, 2.6, 1.5], [0.0, 2.0, 1.6, 2.6]]);
    let mut drive = start_in(&floor(&[hall], &[]));
    drive.localizer.update(&Scan::ideal(Stamp(0), &world, START * turn, 360, 3.5), turn, Pose::default());
    assert_eq!(drive.localizer.state(), State::Tracking);
}

#[test]
fn a_blind_laser_does_not_lose_a_pose_that_has_just_been_found() {
    let world = floor(&[[0.0, 0.0, 5.0, 4.0]], &[[2.0, 2.5, 2.6, 4.0], [0.0, 2.0, 0.8, 2.6]]);
    let mut drive = start_in(&world);
    drive.localizer.search();
    (0..3).for_each(|_| drive.step(&world));
    let blind = Scan::ideal(Stamp::from_secs(1.0), &world, drive.truth, 0, 3.5);
    drive.localizer.update(&blind, Pose::default(), Pose::default());
    assert_eq!(drive.localizer.state(), State::Tracking);
}

#[test]
fn the_particles_show_every_place_by_its_odds() {
    let room = floor(&[[0.0, 0.0, 4.0, 2.5]], &[]);
    let mut drive = start_in(&room);
    drive.localizer.search();
    (0..5).for_each(|_| drive.step(&room));
    let weight_near = |place: Pose| -> f64 {
        drive.localizer.particles().filter(|(pose, _)| pose.gap_to(place) < 0.2).map(|(_, weight)| weight).sum()
    };
    let twin = Pose::new(4.0, 2.5, std::f64::consts::PI) * drive.truth;
    assert!([drive.truth, twin].iter().all(|&place| (weight_near(place) - 0.5).abs() < 0.15));
}

#[test]
fn a_pose_from_before_a_restart_does_not_hide_the_true_one_however_far_off_it_is() {
    let world = floor(&[[0.0, 0.0, 6.0, 4.0]], &[[2.0, 2.5, 2.6, 4.0], [0.0, 2.0, 0.8, 2.6], [4.0, 0.0, 6.0, 0.6]]);
    let truth = Pose::new(3.5, 1.5, 0.0);
    for offset in (1..40).map(|count| 0.05 * f64::from(count)) {
        let mut localizer = start_in(&world).localizer;
        localizer.suggest_pose(truth * Pose::new(-offset, 0.1, -0.2));
        for stamp in (1..8).map(|count| Stamp::from_secs(0.2 * f64::from(count))) {
            localizer.update(&Scan::ideal(stamp, &world, truth, 360, 3.5), Pose::default(), Pose::default());
        }
        let (state, error) = (localizer.state(), localizer.estimate().unwrap().mean.gap_to(truth));
        assert!(state == State::Tracking && error < 0.05, "{state} and {error} m off, from {offset} m");
    }
}

#[test]
fn on_a_blank_map_a_given_pose_follows_the_odometry() {
    let world = floor(&[CORRIDOR], &[]);
    let mut drive = start_in(&OccupancyGrid::filled(*world.frame(), Occupancy::FREE));
    assert_tracked(&mut drive, &world, 25, 0.01);
}

#[test]
fn what_lies_beyond_a_frontier_does_not_count_against_the_pose() {
    let world = floor(&[[0.0, 0.0, 5.0, 4.0]], &[[0.0, 2.0, 0.8, 2.6]]);
    let mut map = world.clone();
    (0..map.cells().len()).filter(|&index| world.frame().centre(world.frame().cell(index)).x > 1.7).for_each(|index| {
        map[index] = Occupancy::UNKNOWN;
    });
    let mut drive = start_in(&map);
    drive.localizer.suggest_pose(START);
    (0..3).for_each(|_| drive.step(&world));
    assert!(drive.localizer.state() == State::Tracking && drive.error() < 0.05, "{} m off", drive.error());
}

#[test]
fn a_partition_that_has_moved_does_not_move_the_pose() {
    let halls = |wall: f64| floor(&[CORRIDOR, [4.0, 1.7, 9.0, wall]], &[[3.0, 0.0, 3.4, 0.3]]);
    for shift in [-0.7, 0.5, 1.0] {
        assert_tracked(&mut start_in(&halls(3.0)), &halls(3.0 + shift), 10, 0.1);
    }
}

#[test]
fn two_partitions_that_have_moved_alike_do_not_outvote_the_furniture() {
    let furniture = [[1.6, 1.6, 2.0, 2.2], [2.6, 0.0, 3.0, 0.4]];
    let hall = |shift: f64| floor(&[[0.6 + shift, 0.0, 3.8 + shift, 5.0]], &furniture);
    let start = Pose::new(2.4, 0.8, std::f64::consts::FRAC_PI_2);
    let (mut drive, world) =
        (Drive::new(LocalizerParams::default(), &Estimator::ScanMatching, &hall(0.0), start), hall(0.5));
    (0..60).for_each(|_| drive.step(&world));
    assert!(drive.error() < 0.1, "{} m off", drive.error());
}

#[test]
fn the_steps_of_a_slanted_corridor_do_not_pass_for_landmarks() {
    let (slant, frame) = (Pose::new(0.0, 0.0, 0.08), *floor(&[[0.0, 0.0, 20.0, 4.0]], &[]).frame());
    let draw = |frame: GridFrame| {
        let is_free = |index| (0.0..1.8).contains(&(slant.inverse() * frame.centre(frame.cell(index))).y);
        let cell = |index| if is_free(index) { Occupancy::FREE } else { Occupancy::OCCUPIED };
        OccupancyGrid::from_cells(frame, (0..frame.cell_count()).map(cell).collect()).unwrap()
    };
    let world = draw(GridFrame { width: 2 * frame.width, height: 2 * frame.height, resolution: 0.025, ..frame });
    let mut drive = Drive::new(LocalizerParams::default(), &Estimator::ScanMatching, &draw(frame), slant * START);
    drive.wheel_scale = 1.04;
    let (mut sigma, mut largest) = (0.0, 0.0);
    for _ in 0..160 {
        drive.step(&world);
        sigma = drive.localizer.estimate().unwrap().position_sigma();
        largest = sigma.max(largest);
    }
    assert!(largest > 0.25, "after 8 m on unknown wheels, the sigma has only reached {largest} m");
    assert!(drive.error() < 3.0 * sigma, "{} m off, with a sigma of {sigma} m", drive.error());
}
