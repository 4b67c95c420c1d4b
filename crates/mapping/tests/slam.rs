//! SLAM on ideal scans with bad odometry.

use ferronav_geometry::{BeamReturn, Occupancy, OccupancyGrid, Point, Pose, RawScan, Scan, Stamp, Transform};
use ferronav_mapping::{MapRenderer, MappingParams, Slam};
use ferronav_matching::State;

/// A corridor round a block, with niches.
const RING: &str = "
    ##############
    #....#.......#
    #............#
    #..########..#
    ##.########..#
    #..########..#
    #............#
    #.......#....#
    ##############";

fn world() -> OccupancyGrid {
    OccupancyGrid::from_ascii(RING, 1.0)
}

/// Round the ring and a little further, turning on the spot at each corner.
fn lap() -> Vec<Pose> {
    let legs = [(90, 0.1, 0.0), (10, 0.0, 0.157), (40, 0.1, 0.0), (10, 0.0, 0.157)]
        .repeat(2)
        .into_iter()
        .chain([(50, 0.1, 0.0)]);
    let steps = legs.flat_map(|(count, x, yaw)| std::iter::repeat_n(Pose::new(x, 0.0, yaw), count));
    steps.scan(Pose::new(2.5, 2.5, 0.0), |pose, step| Some(std::mem::replace(pose, *pose * step))).collect()
}

/// Maps with wheels that overstate everything, and returns the largest error.
fn map(slam: &mut Slam, truth: &[Pose], scan_at: impl Fn(usize, Pose) -> Scan) -> f64 {
    for (index, &pose) in truth.iter().enumerate() {
        let step = truth[index.saturating_sub(1)].inverse() * pose;
        slam.update(
            &scan_at(index, pose),
            Pose::new(1.03 * step.x, 0.0, 1.1 * step.yaw + 0.02 * step.x),
            Pose::default(),
        );
        slam.work().into_iter().for_each(|work| slam.accept(work.run()));
    }
    slam.finish();
    assert_eq!(slam.trajectory().len(), truth.len());
    slam.trajectory().iter().zip(truth).map(|((_, pose), truth)| pose.distance_to(*truth)).fold(0.0, f64::max)
}

fn stamp(index: usize) -> Stamp {
    Stamp::from_secs(0.2 * index as f64)
}

#[test]
fn the_loop_closes_however_the_laser_is_mounted_and_however_many_beams_it_has() {
    let (world, truth) = (world(), lap());
    for (roll, yaw) in [(0.0, 0.0), (0.0, 1.57), (0.0, 3.1), (std::f64::consts::PI, 0.4)] {
        let mount =
            Transform::from_parts(Default::default(), nalgebra::UnitQuaternion::from_euler_angles(roll, 0.0, yaw));
        let scan_at = |index: usize, pose: Pose| {
            let beams = 155 + index * 37 % 70;
            let step = std::f64::consts::TAU / beams as f64;
            let range = |beam| {
                let end = Pose { yaw: pose.yaw + yaw + roll.cos() * step * beam as f64, ..pose } * Point::new(6.0, 0.0);
                world.cast(pose.position(), end, Occupancy::is_occupied).unwrap_or(f64::INFINITY) as f32
            };
            let ranges: Vec<f32> = (0..beams).map(range).collect();
            let raw = RawScan {
                stamp: stamp(index),
                angle_min: 0.0,
                angle_increment: step,
                time_increment: 0.0,
                range_min: 0.1,
                range_max: 6.0,
                ranges: &ranges,
            };
            Scan::project(&raw, &mount)
        };
        let mut slam = Slam::new(MappingParams::default(), truth[0], true);
        let error = map(&mut slam, &truth, scan_at);
        assert!(error < 0.06 && slam.closures() > 0, "roll {roll}, yaw {yaw}: {error} m, {} closures", slam.closures());
    }
}

#[test]
fn a_person_who_stood_beside_the_resting_robot_fades_out() {
    let (world, here) = (world(), Pose::new(2.5, 2.5, 0.0));
    let mut slam = Slam::new(MappingParams::default(), here, false);
    let mut is_there = |scans: std::ops::Range<usize>, stands: bool| {
        for index in scans {
            let mut scan = Scan::ideal(stamp(index), &world, here, 360, 15.0);
            scan.beams
                .iter_mut()
                .take(if stands { 20 } else { 0 })
                .for_each(|beam| (beam.end, beam.echo) = (beam.end.normalize(), BeamReturn::Hit));
            slam.update(&scan, Pose::default(), Pose::default());
            slam.work().into_iter().for_each(|work| slam.accept(work.run()));
        }
        let map = MapRenderer::new(MappingParams::default()).render(&slam.session().keyframes()).unwrap();
        (0..20).any(|step| {
            map.at(Pose { yaw: f64::from(step).to_radians(), ..here } * Point::new(1.02, 0.0))
                == Some(Occupancy::OCCUPIED)
        })
    };
    assert!(is_there(0..100, true));
    assert!(!is_there(100..250, false));
}

#[test]
fn a_resumed_session_grows_into_the_same_map() {
    let (world, truth) = (world(), lap());
    let scan_at = |index, pose| Scan::ideal(stamp(index), &world, pose, 360, 6.0);
    let mut first = Slam::new(MappingParams::default(), truth[0], true);
    map(&mut first, &truth[..150], scan_at);
    let mut second =
        Slam::resume(MappingParams::default(), &first.session(), truth[120] * Pose::new(0.04, -0.03, 0.01), true);
    assert!(map(&mut second, &truth[120..], scan_at) < 0.06);
    let keyframes = second.session().keyframes();
    assert!(truth.iter().all(|pose| keyframes.iter().any(|keyframe| keyframe.pose.distance_to(*pose) < 0.7)));
}

/// A view of 57 degrees, in which a wall ahead is turned by `skew` radians for each metre of its distance.
fn camera(world: &OccupancyGrid, index: usize, pose: Pose, skew: f64) -> Scan {
    let range = |beam: i32| {
        let angle = f64::from(beam - 100) * 0.005;
        let end = Pose { yaw: pose.yaw + angle, ..pose } * Point::new(5.0, 0.0);
        let range = world.cast(pose.position(), end, Occupancy::is_occupied);
        range.map_or(f32::INFINITY, |range| (range / (1.0 - skew * range * angle.sin())) as f32)
    };
    let ranges: Vec<f32> = (0..=200).map(range).collect();
    let raw = RawScan {
        stamp: stamp(index),
        angle_min: -0.5,
        angle_increment: 0.005,
        time_increment: 0.0,
        range_min: 0.4,
        range_max: 6.0,
        ranges: &ranges,
    };
    Scan::project(&raw, &Transform::identity())
}

#[test]
fn a_depth_camera_maps_as_well_with_a_skew_as_without() {
    let (world, truth) = (world(), lap());
    for skew in [0.0, 0.01, 0.03, -0.04] {
        let mut slam = Slam::new(MappingParams::default(), truth[0], true);
        let error = map(&mut slam, &truth, |index, pose| camera(&world, index, pose, skew));
        assert!(error < 0.25, "a skew of {skew} rad/m: {error} m");
    }
}

/// Every fortieth scan is right for a pose to one side and turned, as a bad scan can be by chance.
#[test]
fn one_bad_scan_does_not_overrule_good_odometry() {
    let (world, truth) = (world(), lap());
    let scan_at = |index: usize, pose: Pose| {
        let seen_from = if index % 40 == 30 { pose * Pose::new(0.3, 0.2, 0.5) } else { pose };
        Scan::ideal(stamp(index), &world, seen_from, 360, 6.0)
    };
    let mut slam = Slam::new(MappingParams::default(), truth[0], true);
    let error = map(&mut slam, &truth, scan_at);
    assert!(error < 0.1 && slam.doubtful_keyframes() == 0, "{error} m, {} in doubt", slam.doubtful_keyframes());
}

#[test]
fn scans_that_keep_matching_nothing_are_reported_and_widen_the_covariance() {
    let (world, truth) = (world(), lap());
    let (mut slam, step) = (Slam::new(MappingParams::default(), truth[0], false), truth[0].inverse() * truth[1]);
    let mut drive = |index: usize, longest: f64| {
        let mut scan = Scan::ideal(stamp(index), &world, truth[index], 360, 6.0);
        scan.beams.iter_mut().for_each(|beam| beam.end = beam.end.cap_magnitude(longest));
        slam.update(&scan, if index == 0 { Pose::default() } else { step }, Pose::default());
        (slam.state(), slam.estimate().position_sigma(), slam.doubtful_keyframes())
    };
    let good = (0..20).map(|index| drive(index, 6.0)).collect::<Vec<_>>()[19];
    let bad = [20, 21, 22].map(|index| drive(index, 0.3));
    assert!(good.0 == State::Tracking && good.1 > 0.0 && good.2 == 0, "{good:?}");
    assert!(bad[1].0 == State::Lost && bad[1].1 > good.1 && bad[2].2 == 1, "{bad:?}");
}
