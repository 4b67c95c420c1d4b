//! The seeded trips, with each planner and with each controller.

use std::sync::{Arc, Mutex, PoisonError};

use ferronav_control::{ControlContext, ControlError, Controller, Dwa, PotentialField, PurePursuit, Vfh};
use ferronav_formats::map;
use ferronav_geometry::{Pose, Stamp, Twist, path_length};
use ferronav_nodes::{Event, Registry};
use ferronav_planning::{
    Algorithm, Cancellation, Costmap, DStarLite, ElasticBand, GlobalPlanner, HybridAStar, Mobility, Plan, PlanError,
    PlanRequest, Planner, Prm, Rrt, SimpleSmoother, Smoother, Topological, Wavefront,
};
use ferronav_sim::GROUND_TRUTH;
use rayon::prelude::*;

use crate::measure::{heading, mean, timed};
use crate::tape::pose_of;
use crate::trips::{Case, Ending, MAPS, ROBOTS, TIME_LIMIT, WARM_UP};
use crate::{Outcome, data};

const TRIPS: u64 = 100;
const FIRST_SEED: u64 = 50_000;
/// The name under which the method that is being timed is registered.
const TIMED: &str = "bench::Timed";
const COLUMNS: &str = "Reached of 100|Collisions|Mean time, s|Mean way, m|CPU for a trip, ms";

/// The seconds that have been spent in a method.
#[derive(Clone, Default)]
struct Clock(Arc<Mutex<f64>>);

struct Timed<T: ?Sized>(Box<T>, Clock);

impl Clock {
    fn time<T>(&self, job: impl FnOnce() -> T) -> T {
        let (result, seconds) = timed(job);
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) += seconds;
        result
    }
}

impl GlobalPlanner for Timed<dyn GlobalPlanner> {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.1.time(|| self.0.create_plan(costmap, request))
    }

    fn plans_for_outline(&self) -> bool {
        self.0.plans_for_outline()
    }
}

impl Smoother for Timed<dyn Smoother> {
    fn smooth(
        &mut self,
        costmap: &Costmap,
        path: &[Pose],
        cancellation: &Cancellation,
    ) -> Result<Vec<Pose>, PlanError> {
        self.1.time(|| self.0.smooth(costmap, path, cancellation))
    }

    fn bend(&mut self, costmap: &Costmap, path: &[Pose]) -> Option<Vec<Pose>> {
        self.1.time(|| self.0.bend(costmap, path))
    }
}

impl Controller for Timed<dyn Controller> {
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError> {
        self.1.time(|| self.0.compute_velocity(context))
    }

    fn reset(&mut self) {
        self.0.reset();
    }

    fn set_path(&mut self, path: &[Pose]) -> Result<(), ControlError> {
        self.0.set_path(path)
    }
}

pub(super) fn planners() -> Outcome {
    type Make = fn(u64) -> Box<dyn GlobalPlanner>;
    let a_star: Make = |_| Box::new(Planner::new(Algorithm::AStar));
    let planners: [(&str, Make, bool); 9] = [
        ("A*", a_star, false),
        ("A* with the elastic band", a_star, true),
        ("Dijkstra", |_| Box::new(Planner::new(Algorithm::Dijkstra)), false),
        ("Wavefront", |_| Box::new(Wavefront::default()), false),
        ("D* Lite", |_| Box::new(DStarLite::default()), false),
        ("Hybrid-A*", |_| Box::new(HybridAStar::new(Mobility::default())), false),
        ("RRT", |seed| Box::new(Rrt::new(Mobility::default(), seed)), false),
        ("PRM", |seed| Box::new(Prm::new(seed)), false),
        ("Topological", |_| Box::new(Topological::default()), false),
    ];
    heading(&format!("Planner|{COLUMNS}"));
    planners.into_iter().try_for_each(|(name, make, is_elastic)| {
        row(name, |case, registry, clock| {
            let [planning, smoothing] = [clock.clone(), clock.clone()];
            let smoother = move || -> Box<dyn Smoother> {
                if is_elastic { Box::new(ElasticBand) } else { Box::new(SimpleSmoother) }
            };
            registry.add_planner(TIMED, move |params, _| Timed(make(params.seed()), planning.clone()));
            registry.add_smoother(TIMED, move |_, _| Timed(smoother(), smoothing.clone()));
            ["GridBased.plugin", "GridBased.smoother"].into_iter().for_each(|key| case.set("planner", key, TIMED));
        })
    })
}

pub(super) fn controllers() -> Outcome {
    type Make = fn() -> Box<dyn Controller>;
    let controllers: [(&str, Make); 4] = [
        ("DWA", || Box::new(Dwa::default())),
        ("Pure pursuit", || Box::new(PurePursuit::default())),
        ("VFH+", || Box::new(Vfh::default())),
        ("Potential field", || Box::new(PotentialField::default())),
    ];
    heading(&format!("Controller|{COLUMNS}"));
    controllers.into_iter().try_for_each(|(name, make)| {
        row(name, |case, registry, clock| {
            let clock = clock.clone();
            registry.add_controller(TIMED, move |_, _| Timed(make(), clock.clone()));
            case.set("controller", "FollowPath.plugin", TIMED);
        })
    })
}

/// The times and the ways are those of the trips that were reached.
fn row(name: &str, choose: impl Fn(&mut Case<'_>, &mut Registry, &Clock) + Sync) -> Outcome {
    let load = |name: &&str| Ok(map::load_with(&data::path(name), map::Grey::Unknown)?.map);
    let maps = MAPS.iter().map(load).collect::<Outcome<Vec<_>>>()?;
    let trip = |seed: u64| -> Outcome<(Ending, [f64; 3])> {
        let (robot, place) = (ROBOTS[seed as usize % ROBOTS.len()], seed as usize % maps.len());
        let (mut case, mut registry, clock) =
            (Case::draw(&maps[place], robot, seed, TIME_LIMIT)?.0, Registry::default(), Clock::default());
        choose(&mut case, &mut registry, &clock);
        let (mut simulation, mut way, mut now, mut answered) =
            (case.simulation_with(&registry)?, Vec::new(), Stamp(0), Stamp(0));
        let result = simulation.drive_to(case.goal, TIME_LIMIT, &mut |event| match event {
            Event::Published { at, topic, message } => {
                now = *at;
                way.extend(pose_of(message).filter(|_| topic == GROUND_TRUTH).map(|(_, pose)| pose));
            }
            Event::Replied { .. } => answered = now,
            Event::Logged { .. } => {}
        });
        let (ending, account) = Ending::of(result, &simulation, case.goal);
        if ending != Ending::Reached {
            eprintln!("{name}, trip {seed}, {robot} in {}: {account}", MAPS[place]);
        }
        let seconds = *clock.0.lock().unwrap_or_else(PoisonError::into_inner);
        Ok((ending, [answered.secs() - WARM_UP, path_length(&way), 1e3 * seconds]))
    };
    let trips = (FIRST_SEED..FIRST_SEED + TRIPS).into_par_iter().map(trip).collect::<Outcome<Vec<_>>>()?;
    let [reached, collisions] =
        [Ending::Reached, Ending::Collision].map(|ending| trips.iter().filter(move |trip| trip.0 == ending));
    let [time, way, cpu] = [0, 1, 2].map(|column| mean(reached.clone().map(|trip| trip.1[column])));
    println!("| {name} | {} | {} | {time:.1} | {way:.2} | {cpu:.1} |", reached.count(), collisions.count());
    Ok(())
}
