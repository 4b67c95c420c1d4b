//! The edges of what is occupied in a map or a mask, as points.

use ferronav_geometry::{Cell, Footprint, Occupancy, OccupancyGrid, Point, Pose, squared_distances};

/// Bounds the work, whatever the grid's resolution.
const MAX_REACH: f64 = 300.0;
/// Points along a cell's face are at most this far apart, m, and at most this many.
const SPACING: f64 = 0.03;
const MAX_PER_FACE: f64 = 40.0;

/// The rim within `reach` metres of the robot at `pose`, moved outwards by `margin`, each point with its outward normal. If the robot is
/// inside, the rim is that of what lies deeper than the robot, so it can leave and cannot go further in.
pub(super) fn around(
    grid: &OccupancyGrid,
    pose: Pose,
    footprint: &Footprint,
    reach: f64,
    margin: f64,
) -> Vec<(Point, Point)> {
    let resolution = grid.frame().resolution;
    let (middle, cells) = (grid.frame().cell_at(pose.position()), (reach / resolution + 2.0).min(MAX_REACH) as i32);
    let side = 2 * cells as usize + 1;
    let mut barred =
        grid.window(middle.offset(-cells, -cells), side, side, Occupancy::FREE).map(Occupancy::is_occupied);
    if barred.get(Cell::new(cells, cells)) == Some(true) {
        let depths = squared_distances(&barred, cells.min(255) as u8, |is_barred| !is_barred);
        let own = f64::from(depths.get(Cell::new(cells, cells)).unwrap_or(0)).sqrt();
        let deepest = own + footprint.circumscribed_radius() / resolution + 2.0;
        barred = depths.map(|squared| f64::from(squared) > deepest * deepest);
    }

    let (frame, per_face) = (*barred.frame(), (resolution / SPACING).ceil().min(MAX_PER_FACE));
    let mut points = Vec::new();
    for (y, row) in barred.cells().chunks(side).enumerate().take(side - 1).skip(1) {
        for x in (1..side - 1).filter(|&x| row[x]) {
            let cell = Cell::new(x as i32, y as i32);
            for (dx, dy) in [(1, 0), (0, 1), (-1, 0), (0, -1)] {
                if barred.get(cell.offset(dx, dy)) == Some(false) {
                    let (out, along) = (Point::new(dx.into(), dy.into()), Point::new((-dy).into(), dx.into()));
                    let corner =
                        Point::new(x as f64 + 0.5, y as f64 + 0.5) + out * (0.5 + margin / resolution) - along * 0.5;
                    let normal = Pose::new(0.0, 0.0, frame.origin.yaw) * out;
                    let point = |step: u32| frame.to_world(corner + along * (f64::from(step) / per_face));
                    points.extend((0..per_face as u32).map(|step| (point(step), normal)));
                }
            }
        }
    }
    points
}
