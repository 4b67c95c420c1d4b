//! How well the robot knows where it is.

use ferronav_formats::params::Value;
use ferronav_geometry::{BeamReturn, OccupancyGrid, Pose, Stamp, wrap_angle};
use ferronav_localization::{Estimator, Localizer, LocalizerParams, MclParams, PoseGaussian, SensorModel, State};
use ferronav_mapping::{LogOddsGrid, MappingParams};
use ferronav_messages::{Message, nav_msgs};
use ferronav_nodes::{Bus, Event, NodeKind, topics};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;

use crate::Outcome;
use crate::data::{self, Keyframe};
use crate::measure::{heading, mean, quantile, rms, tables};
use crate::tape::{Tape, pose_of};

const SEEDS: u64 = 10;
/// The robot must be found within this many keyframes.
const ALLOWED: usize = 15;

type Edit = fn(&[Keyframe], u64) -> Vec<Keyframe>;

pub(crate) fn run(only: Option<&str>) -> Outcome {
    tables(only, &[("tracking", tracking), ("finding", finding), ("simulation", simulate)])
}

fn tracking() -> Outcome {
    let (map, log) = (data::map(data::INTEL)?, data::intel()?);
    heading(
        "Estimator|Tracking the Intel log, 10 seeds|RMSE, m|p95, m|Yaw RMSE|Scans not tracking|Tracking and over 0.5 m or 10° off",
    );
    let (unchanged, field): (Edit, _) = (|log, _| log.into(), SensorModel::LikelihoodField);
    let cases: [(&str, Edit); 5] = [
        ("as recorded", unchanged),
        ("every second scan, 1.1 m apart", thinned),
        ("30% of the beams blocked by people", crowded),
        ("standing for three scans at each place, among people", standing),
        ("odometry stalls for two scans in twenty", stalling),
    ];
    for (method, estimator) in estimators() {
        // The particle filter is tried on the log as it is. It loses the robot too often in the others.
        cases
            .into_iter()
            .take(if estimator == Estimator::ScanMatching { cases.len() } else { 1 })
            .for_each(|(name, edit)| track(&format!("{method} | {name}"), &map, &log, edit, &estimator, field));
        let (map, log) = held_out(&log)?;
        track(&format!("{method} | on a map of other scans"), &map, &log, unchanged, &estimator, field);
    }
    track("mcl | with the beam model", &map, &log, unchanged, &Estimator::Mcl(MclParams::default()), SensorModel::Beam);
    Ok(())
}

pub(crate) fn estimators() -> [(&'static str, Estimator); 2] {
    [("scan_matching", Estimator::ScanMatching), ("mcl", Estimator::Mcl(MclParams::default()))]
}

/// A map of every other keyframe at its reference pose, and the keyframes between them.
pub(crate) fn held_out(log: &[Keyframe]) -> Outcome<(OccupancyGrid, Vec<Keyframe>)> {
    let mut grid = LogOddsGrid::new(MappingParams::default());
    log[1..].iter().step_by(2).try_for_each(|keyframe| grid.insert(&keyframe.scan, keyframe.reference))?;
    Ok((grid.to_map().ok_or("the log shows nothing")?, thinned(log, 0)))
}

fn finding() -> Outcome {
    let (map, log) = (data::map(data::INTEL)?, data::intel()?);
    heading(
        "Estimator|Finding the robot in the Intel log|Right within 15 keyframes|Median keyframes|Settled on a wrong place",
    );
    for (method, estimator) in estimators() {
        let starts = (0..log.len() - ALLOWED).step_by(5).map(|at| (0, log[at..at + ALLOWED].into()));
        find(&format!("{method} | no pose, from every 5th keyframe"), &map, &estimator, starts.collect());
        find(&format!("{method} | kidnapped by 5 m or more"), &map, &estimator, splices(&log));
    }
    Ok(())
}

pub(crate) fn is_right(estimate: Pose, reference: Pose) -> bool {
    estimate.distance_to(reference) < 0.5 && wrap_angle(estimate.yaw - reference.yaw).abs() < 10f64.to_radians()
}

pub(crate) fn update(localizer: &mut Localizer, keyframe: &Keyframe) -> (State, Pose) {
    localizer.update(&keyframe.scan, keyframe.step, Pose::default());
    (localizer.state(), localizer.estimate().map_or(Pose::default(), |estimate| estimate.mean))
}

fn track(name: &str, map: &OccupancyGrid, log: &[Keyframe], edit: Edit, estimator: &Estimator, model: SensorModel) {
    let mut params = LocalizerParams::default();
    params.filter.sensor.model = model;
    let run = |seed| {
        let (log, mut localizer) = (edit(log, seed), Localizer::with_estimator(params.clone(), estimator, map, seed));
        localizer.set_pose(PoseGaussian::with_sigmas(log[0].reference, 0.0, 0.0));
        log.iter().map(|keyframe| (update(&mut localizer, keyframe), keyframe.reference)).collect::<Vec<_>>()
    };
    let rows: Vec<_> = (0..SEEDS).into_par_iter().flat_map(run).collect();
    let errors = || rows.iter().map(|((_, estimate), reference)| estimate.distance_to(*reference));
    let yaw = rms(rows.iter().map(|((_, estimate), reference)| wrap_angle(estimate.yaw - reference.yaw))).to_degrees();
    let doubted = rows.iter().filter(|((state, _), _)| *state != State::Tracking).count();
    let wrong = rows
        .iter()
        .filter(|((state, estimate), reference)| *state == State::Tracking && !is_right(*estimate, *reference))
        .count();
    println!(
        "| {name} | {:.3} | {:.3} | {yaw:.2}° | {doubted} of {} | {wrong} |",
        rms(errors()),
        quantile(errors(), 0.95),
        rows.len()
    );
}

fn thinned(log: &[Keyframe], _: u64) -> Vec<Keyframe> {
    let pairs = log[1..].chunks_exact(2).map(|pair| Keyframe { step: pair[0].step * pair[1].step, ..pair[1].clone() });
    [log[0].clone()].into_iter().chain(pairs).collect()
}

/// People 0.4 m wide and 0.25 m deep stand between the laser and the walls until 30% of the beams end on them.
fn crowded(log: &[Keyframe], seed: u64) -> Vec<Keyframe> {
    let (mut log, mut rng) = (log.to_vec(), Xoshiro256PlusPlus::seed_from_u64(seed));
    for beams in log.iter_mut().map(|keyframe| &mut keyframe.scan.beams) {
        let (mut is_blocked, mut left) = (vec![false; beams.len()], beams.len() * 3 / 10);
        for _ in 0..1000 {
            let first = rng.random_range(0..beams.len());
            let range = 0.3 + (beams[first].end.norm().min(4.0) - 0.55).max(0.0) * rng.random::<f64>();
            for index in (first..beams.len()).take((0.4 / range).to_degrees() as usize) {
                if left > 0 && !is_blocked[index] && beams[index].end.norm() > range {
                    (beams[index].end, beams[index].echo) = (beams[index].end.normalize() * range, BeamReturn::Hit);
                    (is_blocked[index], left) = (true, left - 1);
                }
            }
        }
    }
    log
}

/// The robot reaches each place alone, and then two crowds come and go.
fn standing(log: &[Keyframe], seed: u64) -> Vec<Keyframe> {
    let crowds = [crowded(log, seed), crowded(log, seed + SEEDS)];
    let mut stops = Vec::new();
    for (index, keyframe) in log.iter().enumerate() {
        stops.push(keyframe.clone());
        stops.extend(crowds.iter().map(|crowd| Keyframe { step: Pose::default(), ..crowd[index].clone() }));
    }
    stops.iter_mut().zip(0..).for_each(|(keyframe, second)| keyframe.scan.stamp = Stamp::from_secs(f64::from(second)));
    stops
}

fn stalling(log: &[Keyframe], seed: u64) -> Vec<Keyframe> {
    let mut log = log.to_vec();
    for stall in log[1 + 2 * seed as usize..].chunks_exact_mut(20) {
        stall[19].step = std::mem::take(&mut stall[17].step) * std::mem::take(&mut stall[18].step) * stall[19].step;
    }
    log
}

/// Ten keyframes of one place and then those of another, with the number of the first of those.
fn splices(log: &[Keyframe]) -> Vec<(usize, Vec<Keyframe>)> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let places = std::iter::repeat_with(|| (rng.random_range(10..log.len()), rng.random_range(0..log.len() - ALLOWED)));
    let far = places.filter(|&(from, to)| log[from - 1].reference.distance_to(log[to].reference) >= 5.0);
    far.take(200).map(|(from, to)| (10, [&log[from - 10..from], &log[to..to + ALLOWED]].concat())).collect()
}

fn find(name: &str, map: &OccupancyGrid, estimator: &Estimator, trials: Vec<(usize, Vec<Keyframe>)>) {
    let trial = |(seed, (known, log)): (usize, &(usize, Vec<Keyframe>))| {
        let mut localizer = Localizer::with_estimator(LocalizerParams::default(), estimator, map, seed as u64);
        if *known > 0 {
            localizer.set_pose(PoseGaussian::with_sigmas(log[0].reference * log[0].step.inverse(), 0.0, 0.0));
        }
        let rows: Vec<_> =
            log.iter().map(|keyframe| (update(&mut localizer, keyframe), keyframe.reference)).skip(*known).collect();
        let is_found = |((state, estimate), reference): &((State, Pose), Pose)| {
            *state == State::Tracking && is_right(*estimate, *reference)
        };
        let after_doubt = rows.iter().skip_while(|((state, _), _)| *state == State::Tracking);
        let is_misled = after_doubt.clone().any(|row| row.0.0 == State::Tracking && row.0.1.distance_to(row.1) > 1.0);
        (rows.iter().position(is_found).filter(|_| rows.last().is_some_and(is_found)), is_misled)
    };
    let results: Vec<_> = trials.par_iter().enumerate().map(trial).collect();
    let found: Vec<f64> = results.iter().filter_map(|(at, _)| at.map(|at| at as f64 + 1.0)).collect();
    let misled = results.iter().filter(|(_, is_misled)| *is_misled).count();
    println!("| {name} | {} of {} | {} | {misled} |", found.len(), results.len(), quantile(found.clone(), 0.5));
}

/// NEES is the squared error in units of the published covariance: 3 if that is honest.
fn simulate() -> Outcome {
    let map = data::bundled("flat")?;
    let route = data::FLAT_TOUR;
    let record = |robot, speed: Option<f64>| {
        let mut setup = data::setup(robot, 1);
        setup.parameters.set("controller", "FollowPath.max_vel_x", speed.map_or(Value::Null, Value::Real), "");
        Tape::record(setup, &map, &route, 30.0)
    };
    let (burger, jackal) = (record("burger", None)?, record("jackal", Some(1.0))?.with_stalls());
    let tapes = [
        ("burger", burger),
        ("turtlebot4, scans 1 cm apart", record("turtlebot4", Some(0.077))?),
        ("jackal at 1 m/s, odometry stalls for 1 s in 10", jackal.clone()),
        ("the same, without an IMU", jackal.without(topics::IMU)),
    ];
    heading("A tour of the flat and a minute at rest|RMSE, m|Largest, m|Yaw RMSE|Mean NEES|Scans not tracking");
    for (name, tape) in tapes {
        let (mut setup, mut bus) = (data::setup("burger", 1), Bus::new(Stamp(0)));
        setup.parameters.set("amcl", "set_initial_pose", Value::Bool(true), "");
        for kind in [NodeKind::Ekf, NodeKind::Amcl] {
            bus.add(kind.name(), kind.build(&mut setup)?);
        }
        [topics::AMCL_POSE, topics::BEST_GUESS].iter().for_each(|topic| bus.watch(topic));
        bus.publish(topics::MAP, nav_msgs::OccupancyGrid::new(Stamp(0), "map", &map).into());
        let (mut errors, mut doubted) = (Vec::new(), 0);
        tape.play(&mut bus, |event| match event {
            Event::Published { topic, .. } if topic == topics::BEST_GUESS => doubted += 1,
            Event::Published { message, .. } => errors.extend(error_of(&message, &tape)),
            _ => {}
        });
        let column = |index: usize| errors.iter().map(move |error: &[f64; 3]| error[index]);
        let (largest, yaw) = (quantile(column(0), 1.0), rms(column(1)).to_degrees());
        println!("| {name} | {:.3} | {largest:.3} | {yaw:.2}° | {:.1} | {doubted} |", rms(column(0)), mean(column(2)));
    }
    [2.0, 10.0].into_iter().try_for_each(|rest| drift(&map, &route, rest))
}

/// Of the position, of the heading, and the NEES.
fn error_of(message: &Message, tape: &Tape) -> Option<[f64; 3]> {
    let (Message::PoseWithCovarianceStamped(estimate), (stamp, mean)) = (message, pose_of(message)?) else {
        return None;
    };
    let estimate = PoseGaussian { mean, covariance: estimate.pose.covariance.planar().ok()? };
    let offset = estimate.offset(tape.truth.at(stamp)?);
    Some([offset.xy().norm(), offset.z, offset.dot(&(estimate.covariance.try_inverse()? * offset))])
}

fn drift(map: &OccupancyGrid, route: &[Pose], rest: f64) -> Outcome {
    let tapes = (0..SEEDS).into_par_iter().map(|seed| Tape::record(data::setup("burger", seed), map, route, rest));
    let tapes = tapes.collect::<Outcome<Vec<_>>>()?;
    heading(&format!("Heading drift on the burger's tour after {rest} s at rest, 10 seeds|RMS|Largest"));
    for (name, topic, method) in
        [("wheels", topics::ODOM, "ekf"), ("EKF", topics::FILTERED, "ekf"), ("UKF", topics::FILTERED, "ukf")]
    {
        let mut errors = Vec::new();
        for tape in &tapes {
            let (mut setup, mut bus) = (data::setup("burger", 1), Bus::new(Stamp(0)));
            setup.parameters.set("ekf", "filter_type", Value::Text(method.into()), "");
            bus.add("ekf", NodeKind::Ekf.build(&mut setup)?);
            bus.watch(topic);
            tape.play(&mut bus, |event| {
                let Event::Published { message, .. } = event else { return };
                errors.extend(pose_of(&message).and_then(|(stamp, pose)| {
                    Some(wrap_angle(tape.truth.at(stamp)?.yaw - pose.yaw).abs().to_degrees())
                }));
            });
        }
        println!("| {name} | {:.2}° | {:.2}° |", rms(errors.clone()), quantile(errors, 1.0));
    }
    Ok(())
}
