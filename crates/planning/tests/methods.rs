//! What defines each of the planners that are not the default, checked against the map's own cells.

use ferronav_geometry::{
    Footprint, Grid, GridFrame, Kinematics, Occupancy, OccupancyGrid, Point, Pose, Twist, path_length,
};
use ferronav_planning::{
    Algorithm, Cancellation, Costmap, CostmapParams, DStarLite, ElasticBand, GlobalPlanner, Mobility, Pipeline, Plan,
    PlanError, PlanRequest, Planner, Prm, Rrt, SimpleSmoother, Smoother, Topological, Wavefront,
};

const RADIUS: f64 = 0.2;
/// The middles of the doors, which are a metre wide.
const DOORS: [(f64, f64); 3] = [(4.0, 1.5), (8.0, 3.5), (10.0, 5.0)];

/// Three rooms in a row, and a fourth behind the last. The floor at the top left has no door.
fn building() -> OccupancyGrid {
    let frame = GridFrame { width: 240, height: 180, resolution: 0.05, origin: Pose::default() };
    let cell = |index| {
        let point = frame.centre(frame.cell(index));
        let is_wall = [0.0, 4.0, 8.0, 12.0].iter().any(|x| (point.x - x).abs() < 0.1)
            || [0.0, 5.0, 9.0].iter().any(|y| (point.y - y).abs() < 0.1);
        let is_door = DOORS.iter().any(|&(x, y)| (point - Point::new(x, y)).amax() < 0.5);
        if is_wall && !is_door { Occupancy::OCCUPIED } else { Occupancy::FREE }
    };
    Grid::from_cells(frame, (0..frame.cell_count()).map(cell).collect()).unwrap()
}

fn costmap(footprint: Footprint, obstacles: &[Point]) -> Costmap {
    let mut costmap = Costmap::new(CostmapParams::new(footprint), &building());
    add(&mut costmap, obstacles);
    costmap
}

fn add(costmap: &mut Costmap, obstacles: &[Point]) {
    costmap.set_contacts(obstacles.into());
    costmap.refresh();
}

fn across() -> PlanRequest {
    PlanRequest::new(Pose::new(1.0, 4.0, 0.0), Pose::new(9.5, 7.5, 1.5), 0.0)
}

/// The least distance from the outline, anywhere on `poses`, to the middle of a wall's cell or to an obstacle.
fn gap(costmap: &Costmap, poses: &[Pose]) -> f64 {
    let (map, footprint) = (building(), &costmap.params().footprint);
    let walls = (0..map.cells().len()).filter(|&index| map[index].is_occupied());
    let points: Vec<Point> =
        walls.map(|index| map.frame().centre(map.frame().cell(index))).chain(costmap.contacts().to_vec()).collect();
    assert!(poses.windows(2).all(|pair| pair[0].distance_to(pair[1]) < 0.11));
    let gaps = poses.iter().flat_map(|pose| points.iter().copied().map(pose.inverse().mapper()));
    gaps.map(|point| footprint.distance(point)).fold(f64::MAX, f64::min)
}

fn pipelines(seed: u64) -> [Pipeline; 5] {
    let planners: [Box<dyn GlobalPlanner>; 5] = [
        Box::new(Wavefront::default()),
        Box::new(DStarLite::default()),
        Box::new(Topological::default()),
        Box::new(Prm::new(seed)),
        Box::new(Rrt::new(Mobility::default(), seed)),
    ];
    planners.map(|planner| Pipeline::new(planner, Box::new(SimpleSmoother), Mobility::default()))
}

#[test]
fn every_planner_gets_there_clear_of_walls_and_of_what_appears_on_its_route() {
    for (number, mut pipeline) in pipelines(1).into_iter().enumerate() {
        let mut costmap = costmap(Footprint::round(RADIUS), &[]);
        let first = pipeline.plan(&costmap, &across()).unwrap().poses;
        add(&mut costmap, &[first.iter().find(|pose| pose.x > 6.0).unwrap().position()]);
        let poses = pipeline.plan(&costmap, &across()).unwrap().poses;
        assert!(gap(&costmap, &poses) > 0.0 && poses.last() == Some(&across().goal), "planner {number}");
        let shut_in = PlanRequest::new(across().start, Pose::new(2.0, 7.0, 0.0), 0.0);
        assert!(matches!(pipeline.plan(&costmap, &shut_in), Err(PlanError::NoRoute(..))), "planner {number}");
    }
}

#[test]
fn a_seed_gives_the_same_routes_and_only_the_random_planners_depend_on_it() {
    let costmap = costmap(Footprint::round(RADIUS), &[]);
    let [first, again, other] =
        [1, 1, 2].map(|seed| pipelines(seed).map(|mut it| it.plan(&costmap, &across()).unwrap()));
    assert_eq!(first, again);
    assert_eq!([0, 1, 2, 3, 4].map(|number| first[number] == other[number]), [true, true, true, false, false]);
}

#[test]
fn the_roadmap_is_kept_between_queries_and_made_anew_for_another_map() {
    let (mut costmap, mut prm) = (costmap(Footprint::round(RADIUS), &[]), Prm::new(0));
    let (plan, nodes) = (prm.create_plan(&costmap, &across()).unwrap(), prm.nodes());
    assert_eq!((prm.create_plan(&costmap, &across()).unwrap(), prm.nodes()), (plan.clone(), nodes));
    costmap.set_map(&building());
    costmap.refresh();
    assert_ne!(prm.create_plan(&costmap, &across()).unwrap(), plan);
}

#[test]
fn a_cars_random_tree_keeps_to_its_turning_radius_and_never_slides_or_reverses() {
    let corners = [(0.5, 0.2), (-0.1, 0.2), (-0.1, -0.2), (0.5, -0.2)].map(|(x, y)| Point::new(x, y));
    let costmap = costmap(Footprint::polygon(corners.into()).unwrap(), &[]);
    for seed in 0..5 {
        let mut rrt = Rrt::new(Mobility::new(Kinematics::Ackermann { turning_radius: 0.8 }, false), seed);
        let poses = rrt.create_plan(&costmap, &across()).unwrap().poses;
        assert!(gap(&costmap, &poses) > 0.0 && poses.last().unwrap().distance_to(across().goal) < 1e-3);
        for step in poses.windows(2).map(|pair| Twist::between(pair[0], pair[1])) {
            assert!(step.lateral.abs() < 1e-5 && 0.8 * step.angular.abs() <= step.linear + 1e-5, "{step:?}");
        }
    }
}

#[test]
fn the_voronoi_graph_is_cut_at_the_doors_and_its_route_is_about_as_short_as_the_grids() {
    let (costmap, mut planner) = (costmap(Footprint::round(RADIUS), &[]), Topological::default());
    let length = |plan: Result<Plan, PlanError>| path_length(&plan.unwrap().poses);
    let shortest = length(Planner::new(Algorithm::AStar).create_plan(&costmap, &across()));
    assert!(length(planner.create_plan(&costmap, &across())) < 1.1 * shortest);
    let topology = planner.topology().unwrap();
    assert_eq!((topology.rooms.len(), topology.doors.len()), (6, DOORS.len()));
    for (x, y) in DOORS {
        let is_there = |posts: [Point; 2]| (posts[0].lerp(&posts[1], 0.5) - Point::new(x, y)).norm() < 0.15;
        let door = topology.doors.iter().find(|door| is_there(door.posts)).unwrap();
        let [a, b] =
            door.rooms.map(|room| (door.posts[1] - door.posts[0]).perp(&(topology.rooms[room] - door.posts[0])));
        assert!(a * b < 0.0 && ((door.posts[1] - door.posts[0]).norm() - 1.05).abs() < 0.05, "{door:?}");
    }
}

/// A planner that serves one request and no more.
struct Once(Option<Planner>);

impl GlobalPlanner for Once {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.take().ok_or(PlanError::Failed("asked again"))?.create_plan(costmap, request)
    }
}

#[test]
fn the_elastic_band_bends_round_a_new_obstacle_without_a_search_and_snaps_at_a_shut_door() {
    let (mut costmap, mut request) = (costmap(Footprint::round(RADIUS), &[]), across());
    let planner = Box::new(Once(Some(Planner::new(Algorithm::AStar))));
    let mut pipeline = Pipeline::new(planner, Box::new(ElasticBand), Mobility::default());
    request.is_from_robot = true;
    let first = pipeline.plan(&costmap, &request).unwrap().poses;
    add(&mut costmap, &[first.iter().find(|pose| pose.x > 6.0).unwrap().position()]);
    request.start = first[20];
    let bent = pipeline.plan(&costmap, &request).unwrap().poses;
    assert!(gap(&costmap, &first) < 0.0 && gap(&costmap, &bent) > 0.1, "{}", gap(&costmap, &bent));
    add(&mut costmap, &[]);
    let slack = ElasticBand.smooth(&costmap, &bent, &Cancellation::default()).unwrap();
    assert!(path_length(&slack) < path_length(&bent) - 0.03, "it contracts once the obstacle has gone");
    add(&mut costmap, &[3.3, 3.7].map(|y| Point::new(8.0, y)));
    assert_eq!(pipeline.plan(&costmap, &request), Err(PlanError::Failed("asked again")));
}
