//! docs/parameters.md is what the nodes say of themselves. `UPDATE_DOCS=1 cargo test` rewrites it.

use std::collections::BTreeSet;
use std::fmt::Write;

use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_nodes::{Declared, NodeKind, Setup};
use ferronav_sim::{SimNode, World};

const INTRODUCTION: &str = "# Parameters

This page is generated from the code, and has a section for each block of a parameter file. A robot's
file in `config/` overrides these defaults, your file overrides that, and `-p` overrides both. A value out
of range is refused with its key and range. [Your robot](robot.md) says how the outline and the limits
follow from these keys, and which defaults do not hold for a robot of your own.

On ROS every node also takes `use_sim_time` and `seed`, and `sim` takes `world`, `hidden`, `start.x`,
`start.y`, `start.yaw` and `real_time_factor`. The keys of further sensors are in [sensors](sensors.md), and
those of the collision monitor's zones in [safety](safety.md#the-collision-monitor).
";

/// Every node's keys, with these settings for the controller.
fn declared(controller: &str) -> Vec<Declared> {
    let mut setup = Setup::default();
    setup.parameters.set("controller", "", Value::parse(controller).unwrap(), "the test");
    NodeKind::ALL.iter().for_each(|kind| _ = kind.build(&mut setup).unwrap());
    SimNode::new(&mut setup, World::new(&OccupancyGrid::from_ascii(".", 1.0)), Pose::default()).unwrap();
    setup.declared
}

fn heading(page: &mut String, block: &str) {
    let short = |block: &'static str| block.split('/').next().unwrap();
    write!(page, "\n## {}\n", block.split('/').next().unwrap()).unwrap();
    let is_own = |kind: &&NodeKind| kind.name() == block;
    if let Some(kind) = NodeKind::ALL.iter().find(is_own).filter(|kind| kind.blocks().len() > 1) {
        let others: Vec<String> = kind.blocks()[1..].iter().map(|&block| format!("`{}`", short(block))).collect();
        write!(page, "\nThe node also reads {}.\n", others.join(", ")).unwrap();
    }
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
    let (mut page, usual) = (String::from(INTRODUCTION), declared("{}"));
    let mut blocks: Vec<&str> = NodeKind::ALL.iter().flat_map(|kind| kind.blocks()).copied().collect();
    blocks.extend(usual.iter().map(|declared| &*declared.block));
    let mut done = BTreeSet::new();
    for block in blocks.into_iter().filter(|&block| usual.iter().any(|key| key.block == block) && done.insert(block)) {
        heading(&mut page, block);
        table(&mut page, usual.iter().filter(|declared| declared.block == block));
    }
    page +=
        "\n## Pure pursuit\n\nThe controller also reads these for the [plugin](plugins.md) `ferronav::PurePursuit`.\n";
    let pursuit = declared("FollowPath.plugin: ferronav::PurePursuit");
    table(&mut page, pursuit.iter().filter(|declared| usual.iter().all(|known| known.key != declared.key)));

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/parameters.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "run the tests with UPDATE_DOCS=1");
}
