//! Whether a route that was planned earlier can still be driven.

use ferronav_costmap::FootprintChecker;
use ferronav_geometry::{Pose, has_exact_headings};

use crate::Costmap;

/// The indices of the poses of `path` that are blocked on `costmap`, which is up to date. Only those count that the
/// `robot` has yet to come to. Poses beyond the map count if `is_bounded`.
pub fn blocked_poses(costmap: &Costmap, path: &[Pose], robot: Option<Pose>, is_bounded: bool) -> Vec<usize> {
    let (frame, footprint) = (costmap.frame(), &costmap.params().footprint);
    let distance = |index: usize| robot.map_or(f64::INFINITY, |robot| robot.distance_to(path[index]));
    let reached = (0..path.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
    // A smoothed route may cut the corner of a cell that the search could not enter.
    let least = (footprint.half_width() / frame.resolution - 1.0).max(0.5);
    let outline = has_exact_headings(path).then(|| FootprintChecker::new(costmap));
    let is_blocked = |&index: &usize| {
        let squared = costmap.distances().get(frame.cell_at(path[index].position()));
        let by_outline = || Some(outline.as_ref()?.gap(path[index])).filter(|gap| gap.is_finite()).map(|gap| gap < 0.0);
        squared.map_or(is_bounded, |squared| by_outline().unwrap_or(f64::from(squared) < least * least))
    };
    // A route may lead out of a place that is too tight.
    (reached..path.len())
        .filter(|&index| distance(index) > footprint.circumscribed_radius())
        .filter(is_blocked)
        .collect()
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Footprint, OccupancyGrid, Point};

    use super::*;
    use crate::{Algorithm, CostmapParams, Planner};

    #[test]
    fn a_fresh_plan_is_valid_until_something_stands_on_the_part_ahead() {
        let map = OccupancyGrid::from_ascii(
            &[".".repeat(60) + " ", ".".repeat(30) + "#" + &".".repeat(29) + " "].map(|row| row.repeat(10)).concat(),
            0.05,
        );
        let mut costmap = Costmap::new(CostmapParams::new(Footprint::round(0.15)), &map);
        let (start, goal) = (Pose::new(0.2, 0.2, 0.0), Pose::new(2.8, 0.2, 0.0));
        let path = Planner::new(Algorithm::AStar).plan(&mut costmap, start, goal, 0.0).unwrap().poses;
        assert!(blocked_poses(&costmap, &path, Some(start), true).is_empty());
        costmap.set_contacts(vec![path[15].position() + Point::new(0.0, 0.03)]);
        costmap.refresh();
        assert!(blocked_poses(&costmap, &path, Some(start), true).contains(&15));
        assert!(blocked_poses(&costmap, &path, Some(path[30]), true).is_empty());
        let beyond = [start, Pose::new(-1.0, 0.2, 0.0)];
        assert_eq!([true, false].map(|is_bounded| blocked_poses(&costmap, &beyond, None, is_bounded).len()), [1, 0]);
    }
}
