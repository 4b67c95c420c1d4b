//! Nav2's two scales of cost, and the cost of an outline.
//!
//! A cost is 0 to 252 near obstacles, then [`INSCRIBED`], [`LETHAL`] and [`UNKNOWN`]. A published grid has the same on
//! the scale of occupancy: 0 to 98, then 99, 100 and −1.

use ferronav_geometry::{Footprint, Grid, Occupancy, Pose, Ray};

/// The robot would touch an obstacle, whichever way it faced.
pub const INSCRIBED: u8 = 253;
/// An obstacle.
pub const LETHAL: u8 = 254;
/// Nothing is known.
pub const UNKNOWN: u8 = 255;

/// A cost as it is published.
pub fn to_occupancy(cost: u8) -> Occupancy {
    Occupancy(match cost {
        0 => 0,
        INSCRIBED => 99,
        LETHAL => 100,
        UNKNOWN => -1,
        cost => (1 + 97 * (i32::from(cost) - 1) / 251) as i8,
    })
}

/// The least cost that is published as `value`.
pub fn from_occupancy(value: Occupancy) -> u8 {
    match value.0 {
        ..0 => UNKNOWN,
        0 => 0,
        99 => INSCRIBED,
        100.. => LETHAL,
        value => (1 + (251 * (value as u32 - 1)).div_ceil(97)) as u8,
    }
}

/// The highest cost under the edges of `footprint` at `pose`, as Nav2's `FootprintCollisionChecker` finds it. An
/// obstacle counts for more than unknown space, and an outline that leaves the grid is [`LETHAL`].
pub fn under_outline(costs: &Grid<u8>, footprint: &Footprint, pose: Pose) -> u8 {
    let corners: Vec<_> = footprint.outline().into_iter().map(pose.mapper()).collect();
    if !pose.is_plausible() || corners.iter().any(|&corner| costs.at(corner).is_none()) {
        return LETHAL;
    }
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let crossed = edges.flat_map(|(&from, &to)| Ray::new(costs.frame(), from, to)).map(|(cell, _)| cell);
    let cells = crossed.chain(corners.iter().map(|&corner| costs.frame().cell_at(corner)));
    cells.filter_map(|cell| costs.get(cell)).max_by_key(|&cost| (cost == LETHAL, cost)).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{OccupancyGrid, Point};

    use super::*;

    #[test]
    fn every_published_value_survives_the_way_through_a_cost() {
        for value in (-1..=100).map(Occupancy) {
            assert_eq!(to_occupancy(from_occupancy(value)), value);
        }
    }

    #[test]
    fn an_outline_costs_what_the_worst_cell_under_its_edges_does() {
        let costs = OccupancyGrid::from_ascii("....... ....... ...#... ?...... .......", 1.0).map(from_occupancy);
        let corners = [(1.2, 0.2), (-1.2, 0.2), (-1.2, -0.2), (1.2, -0.2)].map(|(x, y)| Point::new(x, y));
        let plank = Footprint::polygon(corners.into()).unwrap();
        let cost = |x, y, yaw| under_outline(&costs, &plank, Pose::new(x, y, yaw));
        assert_eq!([cost(3.5, 3.5, 0.0), cost(3.5, 3.5, 1.57), cost(1.5, 1.5, 0.0)], [0, LETHAL, UNKNOWN]);
        assert_eq!([cost(1.9, 2.0, 0.3), cost(0.5, 3.5, 0.0), cost(f64::NAN, 3.5, 0.0)], [LETHAL; 3]);
    }
}
