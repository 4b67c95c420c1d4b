//! docs/parameters.md is what the nodes say of themselves. `UPDATE_DOCS=1 cargo test` rewrites it.

use std::fmt::Write;

use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_nodes::{Declared, NodeKind, Setup};
use ferronav_sim::{SimNode, World};

const INTRODUCTION: &str = "# Parameters

This page is generated from the code. A robot's file in `config/` overrides these defaults, your file
overrides that, and `-p` overrides both. A value out of range is refused with its key and range.
On ROS every node also takes `use_sim_time` and `seed`, and `sim` takes `world`, `hidden`, `start.x`,
`start.y`, `start.yaw` and `real_time_factor`. The keys of further sensors are in [sensors](sensors.md), and
those of the collision monitor's zones in [safety](safety.md#the-collision-monitor).
";

fn section(page: &mut String, blocks: &[&str], setup: &Setup) {
    let blocks: Vec<String> = blocks.iter().map(|block| format!("`{block}`")).collect();
    write!(page, "\n## {}\n\nRead from: {}.\n", blocks[0].trim_matches('`'), blocks.join(", ")).unwrap();
    table(page, setup.declared.iter());
}

/// The keys that the controller reads only for this plugin.
fn pure_pursuit(page: &mut String) {
    let [mut usual, mut setup] = [Setup::default(), Setup::default()];
    setup.parameters.set("controller", "FollowPath.plugin", Value::Text("ferronav::PurePursuit".into()), "the test");
    [&mut usual, &mut setup].into_iter().for_each(|setup| _ = NodeKind::Controller.build(setup).unwrap());
    *page +=
        "\n## Pure pursuit\n\nThe controller also reads these for the [plugin](plugins.md) `ferronav::PurePursuit`.\n";
    table(page, setup.declared.iter().filter(|declared| usual.declared.iter().all(|known| known.key != declared.key)));
}

fn table<'a>(page: &mut String, keys: impl Iterator<Item = &'a Declared>) {
    *page += "\n| Key | Default | Meaning |\n|---|---|---|\n";
    for declared in keys {
        let is_unset = declared.value == Value::Null || declared.value.as_text() == Some("");
        let default = if is_unset { String::new() } else { format!("`{}`", declared.value) };
        writeln!(page, "| `{}` | {default} | {} |", declared.key, declared.help).unwrap();
    }
}

#[test]
fn the_parameter_reference_is_current() {
    let mut page = String::from(INTRODUCTION);
    for kind in NodeKind::ALL {
        let mut setup = Setup::default();
        kind.build(&mut setup).unwrap();
        section(&mut page, kind.blocks(), &setup);
    }
    pure_pursuit(&mut page);
    let mut setup = Setup::default();
    SimNode::new(&mut setup, World::new(&OccupancyGrid::from_ascii(".", 1.0)), Pose::default()).unwrap();
    section(&mut page, &[SimNode::NAME], &setup);

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/parameters.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "run the tests with UPDATE_DOCS=1");
}
