//! A world that is made to the measure of one robot, to try its parameters in.

use std::f64::consts::{FRAC_PI_2, PI};

use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose};

use crate::RobotModel;

const RESOLUTION: f64 = 0.05;
const WALL: f64 = 0.15;
/// The room that is left round the robot's turning circle, m.
const ROOM: f64 = 0.6;
/// The straight is long enough to reach the top speed, keep it for this long and stop again, s, …
const CRUISE: f64 = 6.0;
/// … but stays within these lengths, m.
const SHORTEST: f64 = 3.0;
const LONGEST: f64 = 60.0;
/// The wall has a pier about this often, so that a laser can tell how far along it the robot is, m.
const PIER_SPACING: f64 = 2.3;

/// A hall with a straight run, a door into a side room, and a box that is not on the map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Course {
    /// What the stack is given.
    pub map: OccupancyGrid,
    /// What is really there.
    pub world: OccupancyGrid,
    /// Where the robot starts, which is the origin.
    pub start: Pose,
    /// The end of the straight, and a place in the side room behind the box.
    pub goals: [Pose; 2],
}

/// A rectangle by its lowest and its highest corner.
type Block = (Point, Point);

impl Course {
    /// The course for this robot.
    pub fn new(robot: &RobotModel) -> Self {
        let (speed, half) = (robot.speed.linear, robot.footprint.circumscribed_radius() + ROOM);
        let straight = (speed * (CRUISE + speed / robot.acceleration.linear)).clamp(SHORTEST, LONGEST).max(4.0 * half);
        // The hall's middle line is the x axis, and the side room lies beyond its left wall.
        let (side, room_middle) = (1.5 * half, 3.5 * half + WALL);
        let floor = (Point::new(-side, -side), Point::new(straight + side, room_middle + 2.0 * half));
        let block = |x: [f64; 2], y: [f64; 2]| (Point::new(x[0], y[0]), Point::new(x[1], y[1]));
        let mut walls = vec![
            block([-side, straight - half], [side, side + WALL]),
            block([straight + half, straight + side], [side, side + WALL]),
        ];
        let piers = (0..).map(|number| f64::from(number) * PIER_SPACING).take_while(|&x| x < straight);
        walls.extend(piers.map(|x| block([x, x + 0.2], [-side, 0.2 - side])));
        let middle = straight - 2.0 * half;
        let unmapped = block([middle - 0.15, middle + 0.15], [side + WALL, room_middle - 0.5 * half]);
        Self {
            map: draw(floor, &walls),
            world: draw(floor, &[walls, vec![unmapped]].concat()),
            start: Pose::default(),
            goals: [Pose::new(straight, 0.0, FRAC_PI_2), Pose::new(straight - 4.0 * half, room_middle, PI)],
        }
    }
}

fn draw(floor: Block, walls: &[Block]) -> OccupancyGrid {
    let cells = |length: f64| ((length + 2.0 * WALL) / RESOLUTION).ceil() as usize;
    let (size, origin) = (floor.1 - floor.0, Pose::at(floor.0 - Point::new(WALL, WALL), 0.0));
    let frame = GridFrame { width: cells(size.x), height: cells(size.y), resolution: RESOLUTION, origin };
    let mut grid = Grid::filled(frame, Occupancy::OCCUPIED);
    for index in 0..frame.cell_count() {
        let point = frame.centre(frame.cell(index));
        let is_in = |(low, high): &Block| (low.x..high.x).contains(&point.x) && (low.y..high.y).contains(&point.y);
        if is_in(&floor) && !walls.iter().any(is_in) {
            grid[index] = Occupancy::FREE;
        }
    }
    grid
}
