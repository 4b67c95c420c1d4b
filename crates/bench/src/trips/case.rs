//! One trip's world, start, goal and parameters, and the command that repeats it.

use std::fmt::Display;
use std::str::FromStr;

use ferronav_formats::map::{self, SaveOptions};
use ferronav_formats::params::Value;
use ferronav_geometry::{Footprint, Occupancy, OccupancyGrid, Point, Pose, path_length};
use ferronav_nodes::Registry;
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
use ferronav_sim::{RobotModel, Simulation, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{Outcome, data};

/// A goal counts as reachable if there is a route for a disc this much wider all round than the
/// circle round the robot, between the centres of cells, m.
const SPARE: f64 = 0.07;

/// The longest route of a trip, m.
const LONGEST_ROUTE: f64 = 25.0;
/// The furthest that a goal is in a straight line, m.
pub(super) const FURTHEST_GOAL: f64 = 15.0;

pub(crate) struct Case<'a> {
    pub(crate) robot: &'static str,
    pub(crate) seed: u64,
    /// What the stack is given, what is there, and what is there below the laser.
    pub(crate) map: &'a OccupancyGrid,
    pub(crate) world: OccupancyGrid,
    pub(crate) hidden: Option<OccupancyGrid>,
    pub(crate) start: Pose,
    pub(crate) goal: Pose,
    pub(crate) settings: Vec<Setting>,
    /// s.
    pub(crate) time_limit: f64,
}

/// One parameter. Its value is kept as YAML, so that a printed command sets the very same.
#[derive(Clone)]
pub(crate) struct Setting {
    node: String,
    key: String,
    value: String,
}

impl FromStr for Setting {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('=').and_then(|(name, value)| Some((name.split_once('.')?, value)));
        let ((node, key), value) = parts.ok_or("expected NODE.KEY=VALUE")?;
        Ok(Self { node: node.into(), key: key.into(), value: value.into() })
    }
}

impl<'a> Case<'a> {
    /// A world with three discs on or beside the way, and a start and a goal with 2 to 25 m of route
    /// between them. That route comes with it.
    pub(crate) fn draw(
        map: &'a OccupancyGrid,
        robot: &'static str,
        seed: u64,
        time_limit: f64,
    ) -> Outcome<(Self, Vec<Pose>)> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let radius = radius_needed(robot, map)?;
        let (mut costmap, mut planner) = (costmap(map, radius), Planner::new(Algorithm::AStar));
        let open = open_cells(&mut costmap);
        for _ in (0..100_000).take_while(|_| !open.is_empty()) {
            let [start, goal] = [(); 2].map(|()| {
                Pose::at(
                    map.frame().centre(map.frame().cell(open[rng.random_range(0..open.len())])),
                    rng.random_range(-3.1..3.1),
                )
            });
            let plan = (start.distance_to(goal) < FURTHEST_GOAL)
                .then(|| planner.plan(&mut costmap, start, goal, 0.0).ok())
                .flatten();
            let Some(plan) = plan.filter(|plan| (2.0..LONGEST_ROUTE).contains(&path_length(&plan.poses))) else {
                continue;
            };
            let mut world = map.clone();
            for _ in 0..3 {
                let centre =
                    plan.poses[rng.random_range(0..plan.poses.len())] * Point::new(0.0, rng.random_range(-0.4..0.4));
                let size = rng.random_range(0.08..0.3);
                if [start, goal].iter().all(|end| (end.position() - centre).norm() > size + radius + 0.1) {
                    add_disc(&mut world, centre, size);
                }
            }
            if let Some(route) = route(&mut planner, &world, radius, start, goal) {
                let case =
                    Self { robot, seed, map, world, hidden: None, start, goal, settings: Vec::new(), time_limit };
                return Ok((case, route));
            }
        }
        Err("a map has no room for a trip".into())
    }

    pub(crate) fn set(&mut self, node: &str, key: &str, value: impl Display) {
        self.settings.push(Setting { node: node.into(), key: key.into(), value: value.to_string() });
    }

    pub(crate) fn simulation(&self) -> Outcome<Simulation> {
        self.simulation_with(&Registry::default())
    }

    pub(crate) fn simulation_with(&self, registry: &Registry) -> Outcome<Simulation> {
        let mut setup = data::setup(self.robot, self.seed);
        for Setting { node, key, value } in &self.settings {
            // A costmap's block has its name twice.
            let block =
                if node.ends_with("_costmap") && !node.contains('/') { &format!("{node}/{node}") } else { node };
            setup.parameters.set(block, key, Value::parse(value)?, "the benchmark");
        }
        let world = self.hidden.iter().fold(World::new(&self.world), World::with_hidden);
        Ok(Simulation::with_registry(&mut setup, self.map, world, self.start, registry)?)
    }

    /// Saves the maps, and prints the command that draws the same run.
    pub(crate) fn save(&self) -> Outcome {
        self.save_with("")
    }

    /// The same, with further `options` in the command.
    pub(super) fn save_with(&self, options: &str) -> Outcome {
        std::fs::create_dir_all("out/case")?;
        let mut command = String::from("ferronav sim");
        for (name, grid) in [("map", Some(self.map)), ("world", Some(&self.world)), ("hidden", self.hidden.as_ref())] {
            let Some(grid) = grid else { continue };
            map::save(format!("out/case/{name}").as_ref(), grid, &SaveOptions::default())?;
            command += &format!(" --{name} out/case/{name}.yaml");
        }
        let Self { robot, seed, time_limit, .. } = self;
        let [start, goal] = [self.start, self.goal].map(|pose| format!("{},{},{}", pose.x, pose.y, pose.yaw));
        command += &format!(" --robot {robot} --seed {seed} --start {start} --goal {goal} --time-limit {time_limit}");
        command.extend(self.settings.iter().map(|Setting { node, key, value }| format!(" -p '{node}.{key}={value}'")));
        eprintln!("{command}{options}");
        Ok(())
    }
}

/// The radius of the disc for which a goal must be reachable, m.
pub(super) fn radius_needed(robot: &str, map: &OccupancyGrid) -> Outcome<f64> {
    Ok(footprint(robot)?.circumscribed_radius() + SPARE.max(map.frame().resolution))
}

pub(super) fn footprint(robot: &str) -> Outcome<Footprint> {
    Ok(RobotModel::named(robot).ok_or("no such robot")?.footprint)
}

/// The way of a disc through `world`, if there is one that is short enough for a trip.
pub(super) fn route(
    planner: &mut Planner,
    world: &OccupancyGrid,
    radius: f64,
    start: Pose,
    goal: Pose,
) -> Option<Vec<Pose>> {
    route_on(planner, &mut costmap(world, radius), start, goal)
}

/// The same on a costmap.
pub(super) fn route_on(planner: &mut Planner, costmap: &mut Costmap, start: Pose, goal: Pose) -> Option<Vec<Pose>> {
    let poses = planner.plan(costmap, start, goal, 0.0).ok()?.poses;
    (path_length(&poses) < LONGEST_ROUTE).then_some(poses)
}

/// The cells on which the robot has room to stand.
pub(super) fn open_cells(costmap: &mut Costmap) -> Vec<usize> {
    let costs = costmap.to_grid();
    (0..costs.cells().len()).filter(|&index| (0..90).contains(&costs[index].0)).collect()
}

pub(super) fn costmap(world: &OccupancyGrid, radius: f64) -> Costmap {
    Costmap::new(CostmapParams { allow_unknown: false, ..CostmapParams::new(Footprint::round(radius)) }, world)
}

pub(crate) fn add_disc(world: &mut OccupancyGrid, centre: Point, radius: f64) {
    let frame = *world.frame();
    let (middle, reach) = (frame.cell_at(centre), (radius / frame.resolution) as i32 + 1);
    for cell in (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| middle.offset(x, y))) {
        if let Some(value) = world.get_mut(cell).filter(|_| (frame.centre(cell) - centre).norm() <= radius) {
            *value = Occupancy::OCCUPIED;
        }
    }
}
