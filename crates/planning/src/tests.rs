//! The searches that are kept between requests, against one that starts afresh.

use ferronav_geometry::{Cell, Footprint, Grid, GridFrame, Occupancy, Pose};
use proptest::{collection::vec, prelude::*};

use crate::grid::{CellSearch, Query};
use crate::{Cancellation, Costmap, CostmapParams, GridSearch, d_star_lite, wavefront};

fn floor(side: usize) -> Costmap {
    let frame = GridFrame { width: side, height: side, resolution: 0.1, origin: Pose::default() };
    let params = CostmapParams { inflation_radius: 0.3, ..CostmapParams::new(Footprint::round(0.1)) };
    Costmap::new(params, &Grid::filled(frame, Occupancy::FREE))
}

fn place(costmap: &mut Costmap, obstacles: &[Cell]) {
    costmap.set_contacts(obstacles.iter().map(|&cell| costmap.frame().centre(cell)).collect());
    costmap.refresh();
}

fn cell() -> impl Strategy<Value = Cell> {
    (0..50, 0..50).prop_map(|(x, y)| Cell::new(x, y))
}

proptest! {
    #[test]
    fn kept_searches_give_the_cost_of_a_star_as_obstacles_come_and_go_and_the_start_moves(
        mut obstacles in vec(cell(), 10..150),
        steps in vec((cell(), prop::option::of(cell())), 12),
        goal in cell(),
    ) {
        let (mut costmap, cancellation) = (floor(50), Cancellation::default());
        let (mut repaired, mut wave) = (d_star_lite::Search::default(), wavefront::Wave::default());
        for (number, (start, moved)) in steps.into_iter().enumerate() {
            obstacles[number % 10] = moved.unwrap_or(obstacles[number % 10]);
            place(&mut costmap, &obstacles);
            if [start, goal].iter().all(|&end| costmap.cost_grid().is_open(end)) {
                let query = Query { costmap: &costmap, cancellation: &cancellation };
                let expected = query.by_a_star(&mut GridSearch::default(), start, &[goal]).map(|path| path.cost);
                for path in [repaired.find(query, start, goal).unwrap(), wave.find(query, start, goal).unwrap()] {
                    prop_assert_eq!(path.as_ref().map(|path| path.cost), expected);
                    prop_assert!(path.is_none_or(|path| path.cells[0] == start && path.cells.last() == Some(&goal)));
                }
            }
        }
    }
}

#[test]
fn d_star_lite_repairs_a_small_part_of_its_search_for_an_obstacle_near_the_robot() {
    let (mut costmap, mut search, cancellation) = (floor(300), d_star_lite::Search::default(), Cancellation::default());
    let mut obstacles: Vec<Cell> = (0..250).map(|y| Cell::new(150, y)).collect();
    let mut expanded = |obstacles: &[Cell], start| {
        place(&mut costmap, obstacles);
        let path = search.find(Query { costmap: &costmap, cancellation: &cancellation }, start, Cell::new(290, 10));
        (path.unwrap().unwrap().cells, search.expanded)
    };
    let (path, at_first) = expanded(&obstacles, Cell::new(10, 10));
    obstacles.push(path[25]);
    let (detour, to_repair) = expanded(&obstacles, path[10]);
    assert!(!detour.contains(&path[25]) && to_repair * 50 < at_first, "{to_repair} of {at_first}");
}
