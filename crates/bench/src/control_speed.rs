//! What a control cycle costs, and the whole stack.

use std::collections::VecDeque;

use ferronav_control::{ControlParams, Follower, LocalMap, Obstacles, Robot};
use ferronav_geometry::{Cell, Footprint, Grid, Occupancy, OccupancyGrid, Point, Pose, Scan, Stamp, Velocity};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
use ferronav_sim::{Simulation, World};

use crate::measure::{heading, mean, median_time, timed};
use crate::{Outcome, data};

/// The baseline's step, s.
const STEP: f64 = 0.025;

pub(crate) fn run() -> Outcome {
    let flat = data::bundled("flat")?;
    let (width, height) = (flat.frame().width, flat.frame().height);
    heading("A cycle of 20 × 40 trajectories with a new scan|µs|Plain rollout, µs|Times faster");
    for (name, map) in [
        ("in the flat", flat.clone()),
        ("on a map of ten times the cells", flat.window(Cell::new(0, 0), 5 * width, 2 * height, Occupancy::UNKNOWN)),
    ] {
        let (ours, plain) = cycles(&map)?;
        println!("| {name} | {:.0} | {:.0} | {:.1} |", ours * 1e6, plain * 1e6, plain / ours);
    }

    let world = World::new(&data::bundled("flat_lived_in")?);
    let (simulated, real) = timed(|| -> Outcome<f64> {
        let mut simulation = Simulation::new(&mut data::setup("burger", 0), &flat, world, Pose::default())?;
        for (x, y) in [(6.3, -1.0), (2.4, 4.0), (0.2, 4.0), (0.0, 0.0)] {
            simulation.drive_to(Pose::new(x, y, 0.0), 600.0, &mut |_| {})?;
        }
        Ok(simulation.bus().now().secs())
    });
    let simulated = simulated?;
    heading("The demo's tour, on one core|Simulated, s|Real, s|Times real time");
    println!("| stack and simulator | {simulated:.0} | {real:.2} | {:.0} |", simulated / real);
    Ok(())
}

/// The mean seconds of our cycle and of the plain one, at poses along a route.
fn cycles(map: &OccupancyGrid) -> Outcome<(f64, f64)> {
    let params = ControlParams::new(Footprint::round(0.105));
    let mut costmap = Costmap::new(CostmapParams::new(params.footprint.clone()), map);
    let path = Planner::new(Algorithm::AStar)
        .plan(&mut costmap, Pose::new(6.3, -1.0, 0.0), Pose::new(0.2, 4.0, 0.0), 0.0)?
        .poses;
    let (mut follower, mut times) = (Follower::new(path.clone()).ok_or("no path")?, Vec::new());
    let (mut obstacles, velocity) = (Obstacles::default(), Velocity::new(0.2, 0.0));
    for (passed, &pose) in path[..path.len() - 20].iter().enumerate().step_by(3) {
        obstacles.observe(0, &Scan::ideal(Stamp(0), map, pose, 360, 3.5), pose, params.horizon() + 0.5);
        let robot = Robot { pose, measured: velocity, commanded: velocity };
        let mut copies = vec![follower.clone(); 9];
        let ours =
            median_time(9, || copies.pop().map(|mut copy| copy.step(&robot, Pose::default(), &obstacles, &params)));
        follower.step(&robot, Pose::default(), &obstacles, &params);
        times.push((ours, median_time(9, || plain_rollout(&robot, &path[passed..], &obstacles, &params))));
    }
    Ok((mean(times.iter().map(|time| time.0)), mean(times.iter().map(|time| time.1))))
}

/// The textbook way: flood the local costmap from the path and from its end, then integrate each
/// sample step by step and look every pose up.
fn plain_rollout(robot: &Robot, path: &[Pose], obstacles: &Obstacles, params: &ControlParams) -> Option<Velocity> {
    let costs = LocalMap::new(robot.pose.position(), obstacles, params).to_grid(params);
    let inside: Vec<Point> =
        path.iter().map(|pose| pose.position()).take_while(|&point| costs.at(point).is_some()).collect();
    let (to_path, to_goal) = (flood(&costs, &inside), flood(&costs, &inside[inside.len() - 1..]));
    let (limits, (columns, rows)) = (&params.limits, params.samples);
    let low = limits.approach(robot.commanded, Velocity::new(0.0, -limits.speed.angular), params.period);
    let high = limits.approach(robot.commanded, limits.speed, params.period);
    let between =
        |low: f64, high: f64, index: usize, count: usize| low + (high - low) * index as f64 / (count - 1) as f64;
    let samples = (0..columns * rows).map(|n| {
        Velocity::new(
            between(low.linear, high.linear, n / rows, columns),
            between(low.angular, high.angular, n % rows, rows),
        )
    });
    let score = |sample: Velocity| {
        let (mut pose, mut total) = (robot.pose, 0.0);
        for _ in 0..(params.sim_time / STEP) as usize {
            let (sin, cos) = pose.yaw.sin_cos();
            pose = Pose::new(
                pose.x + sample.linear * cos * STEP,
                pose.y + sample.linear * sin * STEP,
                pose.yaw + sample.angular * STEP,
            );
            let cost = costs.at(pose.position()).filter(|cost| cost.0 < 99)?;
            total += 0.02 * f64::from(cost.0)
                + 32.0 * f64::from(to_path.at(pose.position())?)
                + 24.0 * f64::from(to_goal.at(pose.position())?);
        }
        Some((total, sample))
    };
    samples.filter_map(score).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, sample)| sample)
}

fn flood(costs: &OccupancyGrid, seeds: &[Point]) -> Grid<u16> {
    let mut steps = costs.map(|_| u16::MAX);
    let mut open: VecDeque<(Cell, u16)> = seeds.iter().map(|&seed| (costs.frame().cell_at(seed), 0)).collect();
    while let Some((cell, count)) = open.pop_front() {
        if let Some(known) =
            steps.get_mut(cell).filter(|known| **known == u16::MAX && costs.get(cell).is_some_and(|cost| cost.0 < 99))
        {
            *known = count;
            open.extend([(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(x, y)| (cell.offset(x, y), count + 1)));
        }
    }
    steps
}
