//! Plans on maps drawn as text, where a character is 0.25 m.

use ferronav_geometry::{Footprint, Grid, GridFrame, OccupancyGrid, Point, Pose, path_length, wrap_angle};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Plan, PlanError, Planner};

const RADIUS: f64 = 0.105;

struct Scene {
    map: OccupancyGrid,
    start: Pose,
    goal: Pose,
    params: CostmapParams,
}

/// `S` and `G` mark the start and the goal, which are on free cells.
fn scene(drawing: &str) -> Scene {
    let coarse = OccupancyGrid::from_ascii(drawing, 0.25);
    let GridFrame { width, height, .. } = *coarse.frame();
    let frame = GridFrame { width: 5 * width, height: 5 * height, resolution: 0.05, origin: Pose::default() };
    let cells = (0..frame.cell_count()).map(|index| coarse.at(frame.centre(frame.cell(index))).unwrap());
    let find = |mark| {
        let symbols: String = drawing.split_whitespace().rev().collect();
        Pose::at(coarse.frame().centre(coarse.frame().cell(symbols.find(mark).unwrap())), 1.0)
    };
    let map = Grid::from_cells(frame, cells.collect()).unwrap();
    Scene { map, start: find('S'), goal: find('G'), params: CostmapParams::new(Footprint::round(RADIUS)) }
}

impl Scene {
    fn plan(&self, tolerance: f64) -> Result<Plan, PlanError> {
        let mut costmap = Costmap::new(self.params.clone(), &self.map);
        Planner::new(Algorithm::AStar).plan(&mut costmap, self.start, self.goal, tolerance)
    }

    /// From a point to the nearest face of an occupied cell.
    fn clearance(&self, point: Point) -> f64 {
        let frame = self.map.frame();
        let walls = (0..frame.cell_count()).filter(|&index| self.map[index].is_occupied());
        let gaps =
            walls.map(|index| (frame.centre(frame.cell(index)) - point).map(|d| (d.abs() - 0.025).max(0.0)).norm());
        gaps.fold(f64::INFINITY, f64::min)
    }
}

#[test]
fn a_route_is_smooth_clear_of_walls_and_centred_in_the_door() {
    let scene = scene(
        "......#.......
         .S....#.......
         ......#.......
         ..............
         ..............
         ......#.....G.
         ......#.......",
    );
    let poses = scene.plan(0.0).unwrap().poses;
    assert!(poses[0].distance_to(scene.start) < 1e-9);
    assert_eq!(poses.last(), Some(&scene.goal));
    assert!(poses.iter().all(|pose| scene.clearance(pose.position()) > RADIUS + 0.05));
    let turns = poses[..poses.len() - 1].windows(2).map(|pair| wrap_angle(pair[1].yaw - pair[0].yaw).abs());
    assert!(turns.clone().all(|turn| turn < 0.35), "{:?}", turns.collect::<Vec<_>>());
    let in_door = poses.iter().find(|pose| pose.x > 1.6).unwrap();
    assert!((in_door.y - 0.75).abs() < 0.025, "{in_door}");
}

#[test]
fn in_the_open_a_route_is_nearly_straight() {
    let scene = scene("S........... ............ ............ ............ ...........G");
    assert!(path_length(&scene.plan(0.0).unwrap().poses) < 1.03 * scene.start.distance_to(scene.goal));
}

#[test]
fn each_failure_has_its_own_error() {
    let mut scene = scene("..#..??? S.#.G??? ..#..???");
    let (start, goal, far) = (scene.start, scene.goal, Pose::new(50.0, 0.0, 0.0));
    let (wall, unknown) = (Pose::new(0.62, 0.4, 0.0), Pose::new(1.9, 0.4, 0.0));
    scene.params.allow_unknown = false;
    for (from, to, error) in [
        (start, goal, PlanError::NoRoute(start, goal)),
        (far, goal, PlanError::StartOutsideMap(far)),
        (start, far, PlanError::GoalOutsideMap(far)),
        (wall, goal, PlanError::StartBlocked(wall)),
        (start, wall, PlanError::GoalBlocked(wall, 0.1)),
        (goal, unknown, PlanError::GoalUnknown(unknown)),
    ] {
        (scene.start, scene.goal) = (from, to);
        assert_eq!(scene.plan(0.1), Err(error));
    }
    scene.params.allow_unknown = true;
    assert_eq!(scene.plan(0.1).unwrap().poses.last(), Some(&unknown));
}

#[test]
fn a_robot_that_overlaps_the_edge_of_the_map_gets_a_route() {
    let mut scene = scene("...... S...G. ......");
    scene.start.x = -0.5 * RADIUS;
    assert_eq!(scene.plan(0.1).unwrap().poses.last(), Some(&scene.goal));
}

#[test]
fn a_blocked_goal_moves_to_the_side_that_can_be_reached() {
    let mut scene = scene("....#... S...#.G. ....#...");
    scene.goal = Pose::new(1.2, 0.4, 1.0);
    let plan = scene.plan(0.5).unwrap();
    let end = plan.poses.last().unwrap();
    assert!(end.x < 1.0 - RADIUS && plan.goal_shift < 0.4 && end.yaw == 1.0, "{end}");
}

#[test]
fn a_start_against_a_wall_gets_a_way_out() {
    let mut scene = scene("######## S....... ........ .......G");
    scene.start = Pose::new(0.2, 0.72, 0.0);
    let clearances: Vec<f64> =
        scene.plan(0.0).unwrap().poses.iter().map(|pose| scene.clearance(pose.position())).collect();
    assert!(clearances[..5].is_sorted() && clearances[5..].iter().all(|&room| room > RADIUS), "{clearances:?}");
}

#[test]
fn replanning_does_not_flip_between_equal_routes() {
    let scene = scene(
        "............ ............ ............ ....###..... S...###....G ....###..... ............ ............ ............",
    );
    let (mut costmap, mut planner) = (Costmap::new(scene.params.clone(), &scene.map), Planner::new(Algorithm::AStar));
    let side = |plan: Plan| plan.poses[plan.poses.len() / 2].y > scene.start.y;
    let starts = [0.1, -0.1, 0.1, -0.1].map(|dy| Pose { y: scene.start.y + dy, ..scene.start });
    let fresh = starts.map(|start| side(planner.plan(&mut costmap, start, scene.goal, 0.0).unwrap()));
    let kept = starts.map(|start| side(planner.replan(&mut costmap, start, scene.goal, 0.0).unwrap()));
    assert_eq!((fresh, kept), ([true, false, true, false], [true; 4]));
}

#[test]
fn a_turned_origin_turns_the_route_with_it() {
    let mut scene = scene(".S.#... ...#... ....... .....G.");
    let plain = scene.plan(0.0).unwrap().poses;
    let origin = Pose::new(3.0, -2.0, 2.0);
    scene.map = Grid::from_cells(GridFrame { origin, ..*scene.map.frame() }, scene.map.cells().to_vec()).unwrap();
    (scene.start, scene.goal) = (origin * scene.start, origin * scene.goal);
    let turned = scene.plan(0.0).unwrap().poses;
    assert_eq!(turned.len(), plain.len());
    assert!(turned.iter().zip(plain).all(|(turned, plain)| turned.distance_to(origin * plain) < 0.01));
}
