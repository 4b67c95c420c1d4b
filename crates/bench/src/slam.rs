//! How good and how dear mapping without given poses is.

use ferronav_bags::Recording;
use ferronav_formats::params::Value;
use ferronav_geometry::{Footprint, OccupancyGrid, Pose, Stamp, path_length};
use ferronav_mapping::{MappingParams, Slam};
use ferronav_messages::Message;
use ferronav_nodes::{Bus, Event, NodeKind, topics};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
use ferronav_replay::{Options, Poses, Replay};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;

use crate::measure::{heading, mean, quantile, rms, tables, timed};
use crate::tape::Tape;
use crate::{Outcome, data};

/// Each with its name and its relations.
pub(crate) const LOGS: [(&str, &str, &str); 3] = [
    ("Intel", "carmen/radish/intel.clf.bz2", "carmen/intel/intel.relations"),
    ("ACES", "carmen/radish/aces.clf.bz2", "carmen/radish/aces.relations"),
    ("Intel's keyframes", data::INTEL_LOG, "carmen/intel/intel.relations"),
];

pub(crate) fn run(only: Option<&str>) -> Outcome {
    tables(only, &[("logs", logs), ("simulation", simulation), ("growth", growth)])
}

fn trajectory_in(event: &Event) -> Vec<(Stamp, Pose)> {
    let Event::Published { message, .. } = event else { return Vec::new() };
    let Message::Path(path) = &**message else { return Vec::new() };
    path.poses.iter().filter_map(|pose| Some((pose.header.stamp(), pose.pose.planar().ok()?))).collect()
}

/// The mean errors of the relative poses that the Freiburg SLAM benchmark gives for whole logs.
fn logs() -> Outcome {
    heading("Log|Relations|Mean error, m|Mean yaw error|Seconds|Times real time");
    LOGS.into_iter().try_for_each(|(name, log, relations)| map_log(name, (log, relations), "graph", 0))
}

/// Prints the row `name`, for a log that is mapped by this `algorithm`.
pub(crate) fn map_log(name: &str, (log, relations): (&str, &str), algorithm: &str, seed: u64) -> Outcome {
    let (recording, mut setup, mut rows) =
        (Recording::open(&data::path(log))?, data::setup("burger", seed), Vec::new());
    setup.parameters.set("mapper", "keep_trajectory", Value::Bool(true), "");
    setup.parameters.set("mapper", "algorithm", Value::Text(algorithm.into()), "");
    let mut replay = Replay::new(&recording, &mut setup, &[NodeKind::Ekf, NodeKind::Mapper], Options::default())?;
    replay.bus().watch(topics::TRAJECTORY);
    let (played, seconds) = timed(|| replay.run(&mut |event| rows.extend(trajectory_in(event))));
    let played = played?;
    let rows: Vec<_> = rows.into_iter().map(|(stamp, pose)| (played.recorded_stamp(stamp), pose)).collect();
    let at = |stamp: &str| {
        let stamp = Stamp::parse(stamp)?;
        let nearest = rows.iter().min_by_key(|row| row.0.0.abs_diff(stamp.0))?;
        (nearest.0.since(stamp).abs() <= 0.002).then_some(nearest.1)
    };
    let error = |line: &str| {
        let [from, to, x, y, _, _, _, yaw] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
        let relation = Pose::new(x.parse().ok()?, y.parse().ok()?, yaw.parse().ok()?);
        Some(relation.inverse() * at(from)?.inverse() * at(to)?)
    };
    let errors: Vec<Pose> = data::text(relations)?.lines().filter_map(error).collect();
    println!(
        "| {name} | {} | {:.4} | {:.2}° | {seconds:.1} | {:.0} |",
        errors.len(),
        mean(errors.iter().map(|error| error.position().norm())),
        mean(errors.iter().map(|error| error.yaw.abs())).to_degrees(),
        played.duration / seconds
    );
    Ok(())
}

/// Six places that are each as far as can be from those before, and the first two again.
fn grand_tour(map: &OccupancyGrid) -> Vec<Pose> {
    let mut costmap =
        Costmap::new(CostmapParams { allow_unknown: false, ..CostmapParams::new(Footprint::round(0.4)) }, map);
    let (costs, mut planner, mut rng) =
        (costmap.to_grid(), Planner::new(Algorithm::AStar), Xoshiro256PlusPlus::seed_from_u64(0));
    let cells = std::iter::repeat_with(|| rng.random_range(0..costs.cells().len()))
        .filter(|&index| (0..60).contains(&costs[index].0));
    let places: Vec<Pose> =
        cells.take(60).map(|index| Pose::at(map.frame().centre(map.frame().cell(index)), 0.0)).collect();
    let mut joined = |from: Pose| {
        Vec::from_iter(places.iter().copied().filter(|&to| planner.plan(&mut costmap, from, to, 0.0).is_ok()))
    };
    let places = places[..4].iter().map(|&from| joined(from)).max_by_key(Vec::len).unwrap_or_default();
    let mut tour = Vec::from_iter(places.first().copied());
    for _ in 1..6 {
        let apart = |place: &Pose| tour.iter().map(|known| known.distance_to(*place)).fold(f64::INFINITY, f64::min);
        tour.extend(places.iter().max_by(|a, b| apart(a).total_cmp(&apart(b))));
    }
    let middle = tour.iter().map(|pose| pose.position()).sum::<ferronav_geometry::Point>() / 6.0;
    tour.sort_by(|a, b| (a.y - middle.y).atan2(a.x - middle.x).total_cmp(&(b.y - middle.y).atan2(b.x - middle.x)));
    tour.extend_from_within(..2);
    tour
}

fn simulation() -> Outcome {
    let cases = [
        ("office", data::bundled("office")?, "burger"),
        ("depot", data::map(data::DEPOT)?, "burger"),
        ("depot", data::map(data::DEPOT)?, "turtlebot4"),
        ("intel", data::map(data::INTEL)?, "burger"),
        ("warehouse", data::map(data::WAREHOUSE)?, "turtlebot4"),
        ("stata_basement", data::map(data::STATA)?, "turtlebot4"),
    ];
    heading(
        "Simulated tour|Driven, m|Odometry|RMSE after alignment, m|Largest, m|Relation error, m|Relation yaw error",
    );
    let case = |(name, map, robot): &(&str, OccupancyGrid, &str)| -> Outcome<String> {
        let tape = Tape::record(data::setup(robot, 1), map, &grand_tour(map), 1.0)?;
        let distance = path_length(&Vec::from_iter(tape.truth.rows().iter().map(|row| row.1)));
        let tapes = [
            ("with an IMU", tape.clone()),
            ("wheels only, stalling 1 s in 10", tape.with_stalls().without(topics::IMU)),
        ];
        tapes
            .iter()
            .map(|(kind, tape)| {
                Ok(format!("| {name}, {robot} | {distance:.0} | {kind} | {} |\n", judge(&map_tape(tape)?, &tape.truth)))
            })
            .collect()
    };
    print!("{}", cases.par_iter().map(case).collect::<Outcome<String>>()?);
    Ok(())
}

fn map_tape(tape: &Tape) -> Outcome<Vec<(Stamp, Pose)>> {
    let (mut setup, mut bus) = (data::setup("burger", 1), Bus::new(Stamp(0)));
    setup.parameters.set("mapper", "keep_trajectory", Value::Bool(true), "");
    for kind in [NodeKind::Ekf, NodeKind::Mapper] {
        bus.add(kind.name(), kind.build(&mut setup)?);
    }
    bus.watch(topics::TRAJECTORY);
    tape.play(&mut bus, |_| {});
    bus.shut_down();
    Ok(bus.events().flat_map(|event| trajectory_in(&event)).collect())
}

/// Relations join poses that are truly within 2 m of each other, on the same visit or another.
fn judge(rows: &[(Stamp, Pose)], truth: &Poses) -> String {
    let pairs: Vec<(Pose, Pose)> =
        rows.iter().step_by(7).filter_map(|&(stamp, pose)| Some((truth.at(stamp)?, pose))).collect();
    let shift = Poses::best_fit(&pairs);
    let errors = || pairs.iter().map(|&(truth, estimate)| (shift * truth).distance_to(estimate));
    let near = pairs
        .iter()
        .flat_map(|a| pairs.iter().map(move |b| (a, b)))
        .filter(|(a, b)| (0.1..2.0).contains(&a.0.distance_to(b.0)));
    let relations: Vec<Pose> = near.map(|(a, b)| (a.0.inverse() * b.0).inverse() * a.1.inverse() * b.1).collect();
    let (position, yaw) = (
        mean(relations.iter().map(|error| error.position().norm())),
        mean(relations.iter().map(|error| error.yaw.abs())),
    );
    format!("{:.3} | {:.3} | {position:.3} | {:.2}°", rms(errors()), quantile(errors(), 1.0), yaw.to_degrees())
}

/// The Intel log forwards and backwards in turn, so that the run grows and the area does not.
fn growth() -> Outcome {
    let log = data::intel()?;
    let mut slam = Slam::new(MappingParams::default(), log[0].reference, false);
    heading("Passes through the Intel log|ms a scan|Keyframes kept|Distance from the reference at the end, m");
    for pass in 1..=10 {
        let step = |index: usize| {
            if pass % 2 == 1 {
                log[index].step
            } else {
                log.get(index + 1).map_or(Pose::default(), |next| next.step.inverse())
            }
        };
        let order = (0..log.len()).map(|index| if pass % 2 == 1 { index } else { log.len() - 1 - index });
        let ((), seconds) = timed(|| {
            for index in order {
                slam.update(&log[index].scan, step(index), Pose::default());
                slam.work().into_iter().for_each(|work| slam.accept(work.run()));
            }
        });
        let miss = slam.pose().distance_to(log[if pass % 2 == 1 { log.len() - 1 } else { 0 }].reference);
        if [1, 2, 5, 10].contains(&pass) {
            println!(
                "| {pass} | {:.1} | {} | {miss:.2} |",
                1e3 * seconds / log.len() as f64,
                slam.session().keyframes().len()
            );
        }
    }
    Ok(())
}
