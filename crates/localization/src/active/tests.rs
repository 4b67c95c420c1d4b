//! Moves in drawn buildings, made by a robot that goes exactly where it is told.

use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Stamp};

use super::*;

/// Left, bottom, right and top, m.
type Block = [f64; 4];

const RADIUS: f64 = 0.15;

/// A grid of 40 m by 12 m round the origin, with one value in the blocks and the other elsewhere.
fn drawn(blocks: &[Block], [inside, outside]: [Occupancy; 2]) -> OccupancyGrid {
    let frame = GridFrame { width: 800, height: 240, resolution: 0.05, origin: Pose::new(-20.0, -6.0, 0.0) };
    let value = |index| {
        let point = frame.centre(frame.cell(index));
        let holds =
            |&[left, bottom, right, top]: &Block| (left..right).contains(&point.x) && (bottom..top).contains(&point.y);
        if blocks.iter().any(holds) { inside } else { outside }
    };
    Grid::from_cells(frame, (0..frame.cell_count()).map(value).collect()).unwrap()
}

fn floor(blocks: &[Block]) -> OccupancyGrid {
    drawn(blocks, [Occupancy::FREE, Occupancy::OCCUPIED])
}

struct Walk {
    map: OccupancyGrid,
    world: OccupancyGrid,
    truth: Pose,
    hypotheses: Vec<Pose>,
    footprint: Footprint,
    keep_out: Option<KeepOut>,
    /// Half the laser's field of view, rad.
    half_view: f64,
    may_drive: bool,
}

impl Walk {
    /// The first hypothesis is the true one.
    fn new(map: OccupancyGrid, hypotheses: &[Pose]) -> Self {
        Self {
            world: map.clone(),
            map,
            truth: hypotheses.first().copied().unwrap_or_default(),
            hypotheses: hypotheses.into(),
            footprint: Footprint::round(RADIUS),
            keep_out: None,
            half_view: PI,
            may_drive: true,
        }
    }

    /// Up to `count` moves, each with where it ends, relative to the start.
    fn moves(&self, count: usize) -> Vec<(Move, Pose)> {
        let (field, mut moves) = (DistanceField::new(&self.map, 0.6), Vec::new());
        let (mut at, mut stops) = (Pose::default(), Vec::new());
        while moves.len() < count {
            let mut scan = Scan::ideal(Stamp(0), &self.world, self.truth * at, 360, 3.5);
            scan.beams.retain(|beam| beam.end.y.atan2(beam.end.x).abs() <= self.half_view);
            let Some(choice) = choose_move(&Knowledge {
                field: &field,
                hypotheses: &self.hypotheses.iter().map(|&pose| pose * at).collect::<Vec<_>>(),
                scan: &scan,
                footprint: &self.footprint,
                keep_out: self.keep_out.as_ref(),
                trail: &stops.iter().map(|&stop| at.inverse() * stop).collect::<Vec<_>>(),
                obstacles: &[],
                may_drive: self.may_drive,
                turns: Turns { left: true, right: true },
            }) else {
                break;
            };
            stops.push(at);
            at = at * choice.first.end();
            moves.push((choice.first, at));
        }
        moves
    }
}

/// The least distance to an obstacle of `grid` along moves that begin at `start`.
fn clearance(grid: &OccupancyGrid, start: Pose, moves: &[(Move, Pose)]) -> f64 {
    let field = DistanceField::new(grid, 1.0);
    let along = |&(step, end): &(Move, Pose)| {
        (0..=20).map(move |part| start * end * Point::new(-step.drive * f64::from(part) / 20.0, 0.0))
    };
    moves.iter().flat_map(along).map(|point| field.distance(point)).fold(f64::MAX, f64::min)
}

/// Two corridors side by side. The upper one has a room beside it, 10 m to the left of the middle.
fn corridors() -> Walk {
    let map = floor(&[[-19.0, 1.0, 19.0, 2.5], [-19.0, -2.5, 19.0, -1.0], [-12.0, 2.5, -9.0, 4.5]]);
    Walk::new(map, &[Pose::new(0.0, 1.75, 0.0), Pose::new(0.0, -1.75, 0.0)])
}

#[test]
fn it_goes_straight_to_a_difference_that_is_far_out_of_sight() {
    let moves = corridors().moves(12);
    assert!(moves.windows(2).all(|pair| pair[1].1.x < pair[0].1.x), "{moves:?}");
    assert!(moves[11].1.x < -8.0, "{moves:?}");
}

#[test]
fn it_goes_through_a_door_and_round_a_corner() {
    let flat = |x: f64| [[x, 0.0, x + 3.0, 3.0], [x + 2.0, -0.2, x + 2.6, 0.0], [x - 4.0, -1.4, x + 3.0, -0.2]];
    let map = floor(&[&flat(-10.0)[..], &flat(5.0), &[[1.0, -4.0, 3.0, -1.4]]].concat());
    let walk = Walk::new(map, &[Pose::new(-9.5, 2.0, 2.0), Pose::new(5.5, 2.0, 2.0)]);
    let moves = walk.moves(14);
    assert!(moves.iter().any(|&(_, end)| (walk.truth * end).x < -11.0), "{moves:?}");
    assert!(clearance(&walk.map, walk.truth, &moves) > RADIUS + 0.04);
}

#[test]
fn it_keeps_clear_of_what_only_one_hypothesis_or_only_the_scan_has() {
    let (stairwell, crate_) = ([-2.5, -2.5, -1.5, -1.6], [-5.0, 1.7, -4.5, 2.5]);
    let with = |map: &OccupancyGrid, block| {
        let block = drawn(&[block], [Occupancy::OCCUPIED, Occupancy::FREE]);
        let cells = map.cells().iter().zip(block.cells()).map(|(a, b)| Occupancy(a.0.max(b.0)));
        Grid::from_cells(*map.frame(), cells.collect()).unwrap()
    };
    let plain = corridors();
    let walk = Walk { map: with(&plain.map, stairwell), world: with(&plain.map, crate_), ..plain };
    let moves = walk.moves(25);
    assert_eq!(moves.len(), 25);
    assert!(clearance(&walk.map, walk.hypotheses[1], &moves) > RADIUS + 0.04);
    assert!(clearance(&walk.world, walk.truth, &moves) > RADIUS + 0.03);
}

#[test]
fn a_keep_out_zone_holds_under_every_hypothesis() {
    let mask = drawn(&[[-2.1, -3.0, -2.0, 0.0]], [Occupancy::OCCUPIED, Occupancy::FREE]);
    let walk = Walk { keep_out: Some(KeepOut::new(&mask)), ..corridors() };
    let moves = walk.moves(15);
    assert!(moves.len() == 15 && clearance(&mask, walk.hypotheses[1], &moves) > RADIUS + 0.04, "{moves:?}");
}

#[test]
fn it_stays_on_floor_that_the_map_knows() {
    let map = drawn(&[[-3.0, -0.5, 0.5, 0.5]], [Occupancy::FREE, Occupancy::UNKNOWN]);
    let walk = Walk::new(map, &[Pose::default()]);
    let moves = walk.moves(8);
    assert!(moves.iter().all(|(_, end)| walk.map.at(end.position()) == Some(Occupancy::FREE)), "{moves:?}");
    assert!(moves.iter().any(|(_, end)| end.x < -2.0), "{moves:?}");
}

#[test]
fn a_hypothesis_that_has_the_robot_wedged_in_a_wall_does_not_pin_it() {
    let corners = [(0.1, 0.15), (-0.2, 0.15), (-0.2, -0.15), (0.1, -0.15)].map(|(x, y)| Point::new(x, y));
    let map = floor(&[[-5.0, -1.0, 5.0, 1.0], [9.85, -0.1, 10.1, 0.1]]);
    let walk = Walk::new(map, &[Pose::default(), Pose::new(10.0, 0.0, 0.0)]);
    let moves = Walk { footprint: Footprint::polygon(corners.into()).unwrap(), ..walk }.moves(6);
    assert!(moves.iter().any(|(step, _)| step.drive > 0.5), "{moves:?}");
}

#[test]
fn a_robot_with_its_nose_to_a_wall_backs_up_first() {
    let corners = [(0.07, 0.15), (-0.2, 0.15), (-0.2, -0.15), (0.07, -0.15)].map(|(x, y)| Point::new(x, y));
    let walk = Walk::new(floor(&[[-5.0, -1.0, 0.1, 1.0]]), &[Pose::default()]);
    let moves = Walk { footprint: Footprint::polygon(corners.into()).unwrap(), ..walk }.moves(4);
    assert!(moves[0].0.turn == 0.0 && moves[0].0.drive < 0.0 && moves[3].1.x < -1.5, "{moves:?}");
}

#[test]
fn with_one_hypothesis_or_none_it_explores_without_turning_back() {
    for count in [0, 1] {
        let mut walk = corridors();
        walk.hypotheses.truncate(count);
        walk.truth.yaw = 1.0;
        walk.hypotheses.iter_mut().for_each(|pose| pose.yaw = 1.0);
        let moves = walk.moves(12);
        assert!(moves[11].1.position().norm() > 7.0, "{moves:?}");
        assert!(clearance(&walk.world, walk.truth, &moves) > RADIUS + 0.04);
    }
}

#[test]
fn it_looks_before_it_drives_into_its_blind_sector() {
    let moves = Walk { half_view: 1.6, ..corridors() }.moves(3);
    assert!(moves[0].0.drive == 0.0 && moves[0].0.turn.abs() > 1.6 && moves[2].1.x < -1.0, "{moves:?}");
}

#[test]
fn a_long_robot_does_not_turn_where_it_has_no_room() {
    let corners = [(0.9, 0.3), (-0.9, 0.3), (-0.9, -0.3), (0.9, -0.3)].map(|(x, y)| Point::new(x, y));
    let moves = Walk { footprint: Footprint::polygon(corners.into()).unwrap(), ..corridors() }.moves(4);
    assert!(moves.len() == 4 && moves.iter().all(|(_, end)| end.yaw.abs() < 0.6), "{moves:?}");
}

#[test]
fn a_robot_that_cannot_drive_looks_round_once_and_then_has_no_move() {
    let cupboard = Walk::new(floor(&[[-0.2, -0.2, 0.2, 0.2]]), &[Pose::default()]);
    for walk in [cupboard, Walk { may_drive: false, ..corridors() }] {
        let moves = walk.moves(10);
        assert!(moves.len() == 3 && moves.iter().all(|(step, _)| step.drive == 0.0), "{moves:?}");
    }
}

#[test]
fn without_beams_or_with_absurd_hypotheses_it_does_not_drive_blindly() {
    let absurd = [Pose::new(f64::NAN, 0.0, 0.0), Pose::new(1e300, -1e300, f64::INFINITY)];
    let moves = Walk { half_view: -1.0, hypotheses: absurd.into(), ..corridors() }.moves(10);
    assert!(moves.iter().all(|(step, _)| step.drive == 0.0 && step.turn.is_finite()), "{moves:?}");
}
