use std::f64::consts::PI;

use ferronav_geometry::{Footprint, Grid, GridFrame, Kinematics, Occupancy, OccupancyGrid, Point, Pose, Twist};
use proptest::{collection::vec, prelude::*, sample::select};

use super::*;
use crate::{Algorithm, CostmapParams, Pipeline, Planner, SimpleSmoother, blocked_poses};

const CAR: Kinematics = Kinematics::Ackermann { turning_radius: 0.6 };

/// A walled floor of 8 by 6 m with these blocks: left, bottom, right and top.
fn floor(blocks: &[[f64; 4]]) -> OccupancyGrid {
    let frame = GridFrame { width: 164, height: 124, resolution: 0.05, origin: Pose::new(-0.1, -0.1, 0.0) };
    let is_in = |[left, bottom, right, top]: [f64; 4], at: Point| {
        (left..right).contains(&at.x) && (bottom..top).contains(&at.y)
    };
    let is_free = |at| is_in([0.0, 0.0, 8.0, 6.0], at) && !blocks.iter().any(|&block| is_in(block, at));
    let cells = (0..frame.cell_count()).map(|index| is_free(frame.centre(frame.cell(index))));
    Grid::from_cells(frame, cells.map(|free| if free { Occupancy::FREE } else { Occupancy::OCCUPIED }).collect())
        .unwrap()
}

fn costmap(map: &OccupancyGrid, front: f64, back: f64) -> Costmap {
    let corners = [(front, 0.2), (-back, 0.2), (-back, -0.2), (front, -0.2)].map(|(x, y)| Point::new(x, y));
    let mut costmap = Costmap::new(CostmapParams::new(Footprint::polygon(corners.into()).unwrap()), map);
    costmap.refresh();
    costmap
}

fn pipeline(kinematics: Kinematics, may_reverse: bool) -> Pipeline {
    let grid = Box::new(Planner::new(Algorithm::AStar));
    Pipeline::new(grid, Box::new(SimpleSmoother), Mobility::new(kinematics, may_reverse))
}

/// By the corners of the occupied cells.
fn least_gap(costmap: &Costmap, poses: &[Pose]) -> f64 {
    let (map, frame) = (costmap.map(), costmap.frame());
    let centres =
        (0..frame.cell_count()).filter(|&index| map[index].is_occupied()).map(|it| frame.centre(frame.cell(it)));
    let corners = centres.flat_map(|at| {
        [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(|(x, y)| at + 0.025 * Point::new(x, y))
    });
    let corners: Vec<Point> = corners.collect();
    let gap = |pose: &Pose| {
        let near = corners.iter().filter(|&corner| (corner - pose.position()).norm_squared() < 2.0);
        near.map(|&corner| costmap.params().footprint.distance(pose.inverse() * corner)).fold(1.0, f64::min)
    };
    poses.iter().map(gap).fold(1.0, f64::min)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn a_path_is_clear_of_every_cell_and_made_of_motions_that_the_base_can_make(
        boxes in vec((2.4..5.2, 0.0..5.5), 0..5),
        (from, to) in (-PI..PI, -PI..PI),
        kinematics in select(&[CAR, Kinematics::Differential, Kinematics::Omnidirectional][..]),
        may_reverse: bool,
    ) {
        let blocks: Vec<_> = boxes.into_iter().map(|(x, y)| [x, y, x + 0.4, y + 0.4]).collect();
        let costmap = costmap(&floor(&blocks), 0.15, 0.75);
        let (start, goal) = (Pose::new(1.3, 3.0, from), Pose::new(6.7, 3.0, to));
        let mut planner = HybridAStar::new(Mobility::new(kinematics, may_reverse));
        let poses = planner.create_plan(&costmap, &PlanRequest::new(start, goal, 0.0)).unwrap().poses;
        prop_assert_eq!((poses[0], poses[poses.len() - 1]), (start, goal));
        prop_assert!(least_gap(&costmap, &poses) > 0.01 && blocked_poses(&costmap, &poses, None, true).is_empty());
        for step in poses.windows(2).map(|pair| Twist::between(pair[0], pair[1])) {
            let impossible = step - kinematics.constrain(step);
            prop_assert!(impossible.speed() + impossible.angular.abs() < 1e-5, "{step:?}");
            prop_assert!(step.speed() < 0.051 && step.angular.abs() < 0.101 && (may_reverse || step.linear > -1e-5));
        }
    }
}

#[test]
fn a_body_keeps_the_grids_route_where_it_can_drive_that() {
    let (mut costmap, start) = (costmap(&floor(&[[3.0, 0.0, 3.2, 4.0]]), 0.2, 0.3), Pose::new(1.0, 1.0, 2.0));
    let goal = Pose::new(6.0, 1.0, 0.5);
    let plan = pipeline(Kinematics::Differential, false).plan(&costmap, &PlanRequest::new(start, goal, 0.0));
    assert_eq!(plan, Planner::new(Algorithm::AStar).plan(&mut costmap, start, goal, 0.0));
}

#[test]
fn a_car_parks_between_two_others_only_if_it_may_reverse() {
    let costmap = costmap(&floor(&[[2.0, 0.0, 3.0, 0.5], [4.3, 0.0, 5.3, 0.5]]), 0.55, 0.15);
    let request = PlanRequest::new(Pose::new(1.0, 1.5, 0.0), Pose::new(3.45, 0.3, 0.0), 0.0);
    assert!(least_gap(&costmap, &pipeline(CAR, true).plan(&costmap, &request).unwrap().poses) > 0.01);
    assert_eq!(pipeline(CAR, false).plan(&costmap, &request), Err(PlanError::NoRoute(request.start, request.goal)));
}

#[test]
fn a_goal_from_which_the_robot_could_not_leave_is_moved_within_the_slack() {
    let costmap = costmap(&floor(&[]), 0.2, 0.2);
    let mut request = PlanRequest::new(Pose::new(4.0, 3.0, 0.0), Pose::new(7.76, 3.0, 0.0), 0.0);
    let mut way_back = |slack| {
        request.slack = slack;
        let there = pipeline(Kinematics::Differential, false).plan(&costmap, &request).unwrap();
        assert!(there.goal_shift <= slack + 1e-9);
        let back = PlanRequest::new(*there.poses.last().unwrap(), request.start, 0.0);
        pipeline(Kinematics::Differential, false).plan(&costmap, &back).map(drop)
    };
    assert!(matches!([way_back(0.0), way_back(0.15)], [Err(PlanError::NoWayOut(_)), Ok(())]));
}

#[test]
fn the_path_in_use_is_kept_until_it_is_blocked() {
    let (mut costmap, mut pipeline) = (costmap(&floor(&[]), 0.55, 0.15), pipeline(CAR, true));
    let mut request = PlanRequest::new(Pose::new(1.0, 1.0, 2.0), Pose::new(7.0, 4.0, 3.0), 0.0);
    request.is_from_robot = true;
    let first = pipeline.plan(&costmap, &request).unwrap().poses;
    request.start = first[20] * Pose::new(0.0, 0.02, 0.02);
    let rest = pipeline.plan(&costmap, &request).unwrap().poses;
    assert!(first.ends_with(&rest) && (18..=20).contains(&(first.len() - rest.len())));
    costmap.set_contacts(vec![first[70] * Point::new(0.0, 0.19)]);
    costmap.refresh();
    assert!(blocked_poses(&costmap, &rest, None, true).contains(&(70 + rest.len() - first.len())));
    assert_eq!(pipeline.plan(&costmap, &request).unwrap().poses[0], request.start);
}
