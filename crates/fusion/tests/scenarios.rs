//! The filter on seeded drives whose truth is known.

use ferronav_fusion::{Estimate, Fusion, FusionParams, GyroFault, Measurement, Method, Reading, Rejection};
use ferronav_geometry::{Pose, Stamp, Velocity, wrap_angle};
use nalgebra::Vector3;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

const DT: f64 = 0.05;
const METHODS: [Method; 2] = [Method::Extended, Method::Unscented];

type Sample = (usize, Stamp, Measurement);

fn wheels(time: f64, pose: Pose) -> Sample {
    (0, Stamp::from_secs(time), Measurement::Odometry(Reading::new([pose.x, pose.y, pose.yaw])))
}

fn gyro(time: f64, rate: f64) -> Sample {
    (1, Stamp::from_secs(time), Measurement::Gyro(Reading::new([0.0, 0.0, rate])))
}

fn fuse(method: Method, samples: &[Sample]) -> Estimate {
    let mut fusion = Fusion::new(FusionParams { method, ..FusionParams::default() });
    for &(source, stamp, measurement) in samples {
        let _ = fusion.add(source, stamp, measurement);
    }
    fusion.estimate().unwrap()
}

struct Drive {
    samples: Vec<Sample>,
    truth: Pose,
    odometry: Pose,
}

/// Stands for a second and then wanders, with the noise that the filter's defaults expect.
fn drive(seed: u64, seconds: f64, turn_scale: f64, bias: f64) -> Drive {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut noise = |sigma: f64| sigma * rng.sample::<f64, _>(StandardNormal);
    let velocity = |time: f64| {
        let time = (time - 1.0).max(0.0);
        Velocity::new(0.15 * (1.0 - (0.5 * time).cos()), 0.6 * (0.3 * time).sin() + 0.2 * time.min(1.0))
    };
    let mut drive =
        Drive { samples: vec![wheels(0.0, Pose::default())], truth: Pose::default(), odometry: Pose::default() };
    for time in (1..=(seconds / DT) as u32).map(|step| f64::from(step) * DT) {
        let step = velocity(time - DT / 2.0).arc(DT);
        let (length, turn) = (step.position().norm(), step.yaw.abs());
        let slip = 0.02 * length.sqrt();
        let yaw = step.yaw * turn_scale + noise((0.03f64.powi(2) * length + 0.05f64.powi(2) * turn).sqrt());
        drive.truth = drive.truth * step;
        drive.odometry = drive.odometry * Pose::new(step.x + noise(slip), step.y + noise(slip), yaw);
        drive.samples.extend([wheels(time, drive.odometry), gyro(time, velocity(time).angular + bias + noise(0.01))]);
    }
    drive
}

#[test]
fn wheels_alone_are_reproduced_whatever_their_steps() {
    let poses = [Pose::default(), Pose::new(0.5, 0.2, 1.0), Pose::new(0.5, 0.2, -2.5), Pose::new(-0.6, 0.0, 3.0)];
    for method in METHODS {
        for period in [0.05, 3.0, 60.0] {
            let samples: Vec<_> = poses.iter().zip(0..).map(|(&pose, n)| wheels(f64::from(n) * period, pose)).collect();
            let end = fuse(method, &samples).pose;
            assert!(end.distance_to(poses[3]) < 1e-3 && (end.yaw - 3.0).abs() < 1e-3, "{method:?} {period}: {end}");
        }
    }
}

#[test]
fn wheels_that_overstate_turns_lose_to_a_biased_gyro() {
    for method in METHODS {
        let drive = drive(1, 60.0, 1.15, 0.01);
        let estimate = fuse(method, &drive.samples);
        let error = |pose: Pose| wrap_angle(pose.yaw - drive.truth.yaw).abs();
        assert!(error(drive.odometry) > 1.0 && error(estimate.pose) < 0.2, "{}", error(estimate.pose));
        assert!((estimate.gyro_bias - 0.01).abs() < 0.003, "{}", estimate.gyro_bias);
    }
}

#[test]
fn a_standstill_tells_the_bias_whatever_variance_the_wheels_state() {
    // After 3 s at rest, a base that steers by skidding drives straight on while its wheels report a turn.
    let mut samples = Vec::new();
    for time in (0..400).map(|step| f64::from(step) * DT) {
        let pose = Velocity::new(1.0, 0.2).arc((time - 3.0).max(0.0));
        let covariance = nalgebra::Matrix3::from_diagonal(&Vector3::new(1e-3, 1e-3, 0.03));
        let stated = Reading { covariance, ..Reading::new([pose.x, pose.y, pose.yaw]) };
        samples.extend([(0, Stamp::from_secs(time), Measurement::Odometry(stated)), gyro(time, 0.005)]);
    }
    let estimate = fuse(Method::Extended, &samples);
    assert!((estimate.gyro_bias - 0.005).abs() < 0.001, "{}", estimate.gyro_bias);
}

#[test]
fn the_covariance_matches_the_error() {
    for (method, with_gyro) in METHODS.into_iter().flat_map(|method| [(method, true), (method, false)]) {
        let nees = (0..60).map(|seed| {
            let bias = 0.01 * Xoshiro256PlusPlus::seed_from_u64(!seed).sample::<f64, _>(StandardNormal);
            let mut drive = drive(seed, 12.0, 1.0, bias);
            drive.samples.retain(|sample| with_gyro || sample.0 == 0);
            let Estimate { pose, pose_covariance, .. } = fuse(method, &drive.samples);
            let error =
                Vector3::new(pose.x - drive.truth.x, pose.y - drive.truth.y, wrap_angle(pose.yaw - drive.truth.yaw));
            error.dot(&(pose_covariance.try_inverse().unwrap() * error))
        });
        // The mean of 60 χ² values of 3 degrees lies here 999 times in 1000.
        let mean = nees.sum::<f64>() / 60.0;
        assert!((2.07..4.15).contains(&mean), "{method:?}, gyro {with_gyro}: {mean}");
    }
}

#[test]
fn late_samples_give_the_same_estimate_as_punctual_ones() {
    let punctual = drive(2, 5.0, 1.1, 0.0).samples;
    let mut late = punctual.clone();
    late.sort_by_key(|&(source, stamp, _)| stamp.after(0.3 * source as f64));
    assert_ne!(late, punctual);
    assert_eq!(fuse(Method::Extended, &late), fuse(Method::Extended, &punctual));
}

#[test]
fn stalled_wheels_catch_up_without_counting_the_turn_twice() {
    let velocity = Velocity::new(1.0, 1.2);
    for with_gyro in [true, false] {
        let mut samples = Vec::new();
        for time in (0..=60).map(|step| f64::from(step) * DT) {
            samples.extend(with_gyro.then(|| gyro(time, velocity.angular)));
            samples.push(wheels(time, velocity.arc(if (1.0..2.0).contains(&time) { 1.0 } else { time })));
        }
        let (estimate, truth) = (fuse(Method::Extended, &samples), velocity.arc(3.0));
        assert!(estimate.pose.distance_to(truth) < 0.05, "gyro {with_gyro}: {} != {truth}", estimate.pose);
        assert!(wrap_angle(estimate.pose.yaw - truth.yaw).abs() < 0.03 && (estimate.twist.x - 1.0).abs() < 0.05);
    }
}

#[test]
fn bad_samples_are_refused_by_cause_and_change_nothing() {
    let mut fusion = Fusion::new(FusionParams::default());
    let mut add = |(source, stamp, measurement): Sample| fusion.add(source, stamp, measurement);
    for time in (0..=60).map(|step| f64::from(step) * DT) {
        assert_eq!((add(wheels(time, Pose::default())), add(gyro(time, 0.0))), (Ok(()), Ok(())));
    }
    assert_eq!(add(gyro(3.0, 0.0)), Err(Rejection::Duplicate));
    assert_eq!(add(gyro(3.01, f64::NAN)), Err(Rejection::NotFinite));
    assert!(matches!(add(gyro(3.05, 125.0)), Err(Rejection::Outlier(_))));
    assert!(matches!(add(gyro(0.51, 0.0)), Err(Rejection::TooLate(_))));
    assert_eq!(add(wheels(3.1, Pose::new(40.0, 0.0, 0.0))), Err(Rejection::Jump(40.0)));
    assert_eq!(add(wheels(3.15, Pose::new(40.0, 0.0, 0.0))), Ok(()));
    let pose = fusion.estimate().unwrap().pose;
    assert!(pose.position().norm() < 1e-3 && pose.yaw.abs() < 1e-3, "{pose}");
}

#[test]
fn absolute_poses_place_the_filter_and_are_gated() {
    let mut fusion = Fusion::new(FusionParams::default());
    let fix = |x| Reading { mask: [true, true, false], gate: Some(5.0), ..Reading::new([x, 2.0, 1.0]) };
    fusion.add(0, Stamp::from_secs(0.0), Measurement::Pose(fix(100.0))).unwrap();
    assert!(fusion.add(0, Stamp::from_secs(0.1), Measurement::Pose(fix(110.0))).is_err());
    assert_eq!(fusion.estimate().unwrap().pose, Pose::new(100.0, 2.0, 0.0));
    fusion.add(0, Stamp::from_secs(0.2), Measurement::SetPose(Reading::new([-1.0, 0.0, 0.5]))).unwrap();
    assert_eq!(fusion.estimate().unwrap().pose, Pose::new(-1.0, 0.0, 0.5));
}

/// The samples with each of the gyro's readings changed by a function of its time and itself.
fn with_gyro(samples: &[Sample], change: impl Fn(f64, f64) -> f64) -> Vec<Sample> {
    let changed = |&sample: &Sample| match sample {
        (_, stamp, Measurement::Gyro(reading)) => gyro(stamp.secs(), change(stamp.secs(), reading.value.z)),
        other => other,
    };
    samples.iter().map(changed).collect()
}

/// The last pose, and each verdict on the gyro that differs from the one before.
fn verdicts(method: Method, samples: &[Sample]) -> (Pose, Vec<Option<GyroFault>>) {
    let (mut fusion, mut verdicts) = (Fusion::new(FusionParams { method, ..FusionParams::default() }), vec![None]);
    for &(source, stamp, measurement) in samples {
        let _ = fusion.add(source, stamp, measurement);
        verdicts.push(fusion.gyro_fault(1));
    }
    verdicts.dedup();
    (fusion.estimate().unwrap().pose, verdicts.split_off(1))
}

#[test]
fn a_faulty_gyro_is_named_and_leaves_no_trace_in_the_pose() {
    type Change = fn(f64, f64) -> f64;
    let faults: [(Change, GyroFault); 5] = [
        (|_, rate| -rate, GyroFault::Flipped),
        (|_, rate| rate.to_degrees(), GyroFault::InDegrees),
        (|_, _| 0.0, GyroFault::Stuck),
        (|_, _| -0.7, GyroFault::Stuck),
        (|time, _| 0.003 * (97.0 * time).sin(), GyroFault::Unresponsive),
    ];
    for (seed, method) in (0..6).zip(METHODS.into_iter().cycle()) {
        let drive = drive(seed, 30.0, 1.0, 0.005);
        for (change, fault) in faults {
            let (pose, verdicts) = verdicts(method, &with_gyro(&drive.samples, change));
            assert_eq!(verdicts, [Some(fault)], "seed {seed}");
            assert!(pose.gap_to(drive.odometry) < 0.02, "seed {seed}, {fault:?}: {pose} != {}", drive.odometry);
        }
    }
}

#[test]
fn wheels_that_give_a_twist_outvote_a_gyro_too() {
    let velocity = Velocity::new(0.3, 0.5);
    let samples = (0..=200).map(|step| f64::from(step) * DT).flat_map(|time| {
        let twist = Measurement::Twist(Reading::new([velocity.linear, 0.0, velocity.angular]));
        [(0, Stamp::from_secs(time), twist), gyro(time, 0.003 * (97.0 * time).sin() - velocity.angular)]
    });
    let (pose, verdicts) = verdicts(Method::Extended, &samples.collect::<Vec<_>>());
    assert!(verdicts == [Some(GyroFault::Flipped)] && pose.gap_to(velocity.arc(10.0)) < 0.05, "{verdicts:?} {pose}");
}

/// Stands for 2 s, and then drives through spells, each with its seconds and the turn rates of the wheels and of the
/// body. Returns the samples and the true heading at the end.
fn drive_through(spells: &[(f64, f64, f64)]) -> (Vec<Sample>, f64) {
    let (mut time, mut by_wheels, mut yaw) = (0.0, Pose::default(), 0.0);
    let mut samples = vec![wheels(0.0, by_wheels)];
    for &(seconds, of_wheels, of_body) in [(2.0, 0.0, 0.0)].iter().chain(spells) {
        for _ in 0..(seconds / DT).round() as u32 {
            let speed = if time < 2.0 { 0.0 } else { 0.2 };
            (time, by_wheels) = (time + DT, by_wheels * Velocity::new(speed, of_wheels).arc(DT));
            yaw += of_body * DT;
            samples.extend([gyro(time, of_body + 0.003 * (97.0 * time).sin()), wheels(time, by_wheels)]);
        }
    }
    (samples, yaw)
}

#[test]
fn a_gyro_that_sticks_for_a_while_is_replaced_by_calibrated_wheels_and_taken_back() {
    // The wheels overstate turns by a fifth, which is 0.6 rad while the gyro is stuck. In the end they spin.
    let (samples, yaw) = drive_through(&[(20.0, 0.6, 0.5), (2.0, 0.0, 0.0), (2.0, 1.0, 0.0)]);
    for stuck_at in [0.0, 1.2, -3.0] {
        let samples = with_gyro(&samples, |time, rate| if (12.1..18.0).contains(&time) { stuck_at } else { rate });
        let (pose, verdicts) = verdicts(Method::Extended, &samples);
        assert_eq!(verdicts, [Some(GyroFault::Stuck), None]);
        assert!(wrap_angle(pose.yaw - yaw).abs() < 0.2, "{stuck_at}: {pose} != {}", wrap_angle(yaw));
    }
}

#[test]
fn a_sound_gyro_wins_against_wheels_that_misjudge_every_turn() {
    for (seed, turn_gain) in (0..12).zip([0.7, 1.5].into_iter().cycle()) {
        let drive = drive(seed, 12.0, 1.0 / turn_gain, 0.005);
        let (pose, verdicts) = verdicts(Method::Extended, &drive.samples);
        let error = |pose: Pose| wrap_angle(pose.yaw - drive.truth.yaw).abs();
        assert!(verdicts.is_empty(), "gain {turn_gain}: {verdicts:?}");
        assert!(error(pose) < 0.2 * error(drive.odometry), "gain {turn_gain}: {}", error(pose));
    }
}

#[test]
fn a_sound_gyro_wins_against_wheels_that_spin_or_skid() {
    let drives: [&[(f64, f64, f64)]; 4] = [
        &[(8.0, 1.0, 0.0), (1.0, 0.0, 0.0)],
        &[(3.0, 0.0, 0.8), (1.0, 0.0, 0.0)],
        &[(2.0, 0.5, 0.5), (4.0, 1.0, 0.0), (4.0, -1.0, 0.0), (4.0, 1.0, 0.0)],
        &[(2.0, 0.5, 0.5), (0.6, 0.3, -0.4), (1.0, 0.0, 0.0)],
    ];
    for spells in drives {
        let (samples, yaw) = drive_through(spells);
        let (pose, verdicts) = verdicts(Method::Extended, &samples);
        assert!(verdicts.is_empty() && wrap_angle(pose.yaw - yaw).abs() < 0.15, "{spells:?}: {verdicts:?} {pose}");
    }
}

#[test]
fn the_information_form_agrees_with_the_ekf_to_rounding() {
    for seed in 0..5 {
        let drive = drive(seed, 30.0, 1.05, 0.01);
        let mut fusion = Fusion::in_information_form(FusionParams::default());
        drive.samples.iter().for_each(|&(source, stamp, measurement)| _ = fusion.add(source, stamp, measurement));
        let (own, by_ekf) = (fusion.estimate().unwrap(), fuse(Method::Extended, &drive.samples));
        assert!(
            own.pose.gap_to(by_ekf.pose) < 1e-6 && (own.gyro_bias - by_ekf.gyro_bias).abs() < 1e-8,
            "{own:?} {by_ekf:?}"
        );
        assert!(own.pose.distance_to(drive.odometry) > 0.01, "the gyro has had no effect");
    }
}
