//! `map --base`, in a room that has changed since its map was made.

use serde_json::Value;

use crate::{Desk, number};

/// Left, bottom, right and top, m.
type Block = [f64; 4];

const PIER: Block = [-1.0, 1.4, -0.3, 2.0];
const CUPBOARD: Block = [1.0, -1.5, 2.2, -1.1];
const SHELF: Block = [1.5, 1.0, 2.9, 1.3];

/// A room of 6 × 4 m whose corner is at (-1, -2).
fn write_room(desk: &Desk, name: &str, blocks: [Block; 2]) {
    let grey = |index: usize| {
        let (x, y) = (-1.075 + 0.05 * (index % 124) as f64, 2.075 - 0.05 * (index / 124) as f64);
        let is_in = |[left, bottom, right, top]: Block| (left..right).contains(&x) && (bottom..top).contains(&y);
        if is_in([-1.0, -2.0, 5.0, 2.0]) && !blocks.into_iter().any(is_in) { 254 } else { 0 }
    };
    desk.write(
        &format!("{name}.pgm"),
        b"P5 124 84 255\n".iter().copied().chain((0..124 * 84).map(grey)).collect::<Vec<u8>>(),
    );
    let keys = "resolution: 0.05, origin: [-1.1, -2.1, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196";
    desk.write(&format!("{name}.yaml"), format!("{{image: {name}.pgm, {keys}}}"));
}

/// Whether there are changes, and all are at `block`.
fn are_at(changes: &Value, [left, bottom, right, top]: Block) -> bool {
    let is_there = |it: &Value| {
        (left - 0.1..right + 0.1).contains(&number(&it["x"])) && (bottom - 0.1..top + 0.1).contains(&number(&it["y"]))
    };
    changes.as_array().is_some_and(|changes| !changes.is_empty() && changes.iter().all(is_there))
}

#[test]
fn furniture_that_was_moved_changes_the_map_in_its_own_frame_and_a_walker_does_not() {
    let desk = Desk::new();
    write_room(&desk, "map", [PIER, CUPBOARD]);
    write_room(&desk, "now", [PIER, SHELF]);
    desk.succeed("sim --map now.yaml --start 0.3,0,0.5 --goal 3.5,0,3 --goal 0,-0.5,0 -p sim.movers=[4.3,-1.5,4.3,1.5,0.4] --record run.mcap");
    let old = desk.read("map.pgm");
    let summary =
        desk.succeed("map run.mcap --base map.yaml --initial-pose 0.3,0,0.5 --reference ground_truth --max-error 0.03");
    assert!(are_at(&summary["added"], SHELF) && are_at(&summary["removed"], CUPBOARD), "{summary:#}");
    assert_eq!(summary["map_cells"], serde_json::json!([124, 84]));

    let fit = |map: &str| {
        number(
            &desk.succeed(&format!("localize run.mcap --map {map} --reference ground_truth --max-error 0.03"))["beam_fit"],
        )
    };
    assert!(fit("out/map/map.yaml") > fit("map.yaml") + 0.05);
    desk.fail("map run.mcap --base map.yaml --out .", 2, "map.yaml");
    assert!(desk.read("map.pgm") == old);
}
