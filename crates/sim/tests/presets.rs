//! Every key of every robot's preset has an effect on what the nodes publish.

use std::hash::{DefaultHasher, Hash, Hasher};

use ferronav_formats::params::{ParameterSet, Setting, Value};
use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::ComputePathGoal;
use ferronav_nodes::{Event, NodeKind, PRESETS, PlannerCore, Setup, robot_parameters, topics};
use ferronav_sim::{Simulation, World};

const PILLAR: Point = Point::new(4.0, 4.0);
/// The middle of a patch that the map shows as unknown, beyond the range in which any robot clears it at the start.
const UNKNOWN: Point = Point::new(10.0, 1.0);

/// A hall with a gate, a pillar and a patch of unknown floor, and with `boxes` of this half width.
fn hall(boxes: &[(Point, f64)]) -> OccupancyGrid {
    let frame = GridFrame { width: 240, height: 100, resolution: 0.05, origin: Pose::default() };
    let cell = |index| {
        let point = frame.centre(frame.cell(index));
        let is_in = |&(middle, half): &(Point, f64)| (point - middle).amax() < half;
        let is_wall = !(0.1..11.9).contains(&point.x) || !(0.1..4.9).contains(&point.y) || point.x + point.y < 0.8;
        match () {
            // Beams that leave by this gate have no return.
            _ if point.y > 4.9 && (0.5..3.2).contains(&point.x) => Occupancy::FREE,
            _ if is_wall || is_in(&(PILLAR, 0.2)) || boxes.iter().any(is_in) => Occupancy::OCCUPIED,
            _ if is_in(&(UNKNOWN, 0.9)) => Occupancy::UNKNOWN,
            _ => Occupancy::FREE,
        }
    };
    Grid::from_cells(frame, (0..frame.cell_count()).map(cell).collect()).unwrap()
}

/// A digest of all that is published and answered while the robot plans, turns round, and drives past unmapped things.
fn digest(parameters: ParameterSet, maps: bool) -> u64 {
    let (mut setup, mut hasher) = (Setup { parameters, ..Setup::default() }, DefaultHasher::new());
    // Both searches find equally cheap routes, so only the setting itself can tell them apart.
    format!("{:?}", setup.read(NodeKind::Planner.blocks(), PlannerCore::new).unwrap().algorithm).hash(&mut hasher);
    let (world, start) = (World::new(&hall(&[(Point::new(3.2, 2.9), 0.15)])), Pose::new(1.2, 2.0, 3.0));
    setup.parameters.set("sim", "movers", Value::parse("[2.5, 4.3, 0.8, 4.3, 0.5]").unwrap(), "the test");
    let mut simulation = if maps {
        Simulation::exploring(&mut setup, world, start)
    } else {
        Simulation::new(&mut setup, &hall(&[]), world, start)
    }
    .unwrap();
    for (topic, _) in simulation.bus().topics() {
        simulation.bus().watch(&topic);
    }
    let mut observe = |event: &Event| match event {
        Event::Published { message, .. } => message.encode().hash(&mut hasher),
        Event::Replied { message, .. } => message.encode().hash(&mut hasher),
        Event::Logged { .. } => {}
    };
    simulation.run_for(1.0, &mut observe).unwrap();
    if !maps {
        for goal in [PILLAR, UNKNOWN].map(|point| PoseStamped::new(Stamp(0), "map", Pose::at(point, 0.0))) {
            simulation.bus().call(topics::COMPUTE_PATH, ComputePathGoal { goal, ..Default::default() }.into());
        }
        let _ = simulation.drive_to(Pose::new(3.6, 1.8, 1.5), 25.0, &mut observe);
    }
    hasher.finish()
}

/// Other values that the key may take.
fn alternatives(setting: &Setting) -> Vec<Value> {
    match (&setting.value, setting.key.as_str()) {
        (&Value::Bool(flag), _) => vec![Value::Bool(!flag)],
        (&Value::Integer(count), _) => vec![Value::Integer(count / 4), Value::Integer(count * 2)],
        (&Value::Real(number), _) => vec![Value::Real(0.3 * number), Value::Real(2.0 * number)],
        (_, "footprint") => vec![Value::Text("[[0.3, 0.3], [-0.3, 0.3], [-0.3, -0.3], [0.3, -0.3]]".into())],
        (robot, "robot") => {
            vec![Value::Text(if robot.as_text() == Some("burger") { "waffle" } else { "burger" }.into())]
        }
        (value, key) => panic!("the test knows no other value for {key}: {value}"),
    }
}

#[test]
fn every_key_of_every_robot_takes_effect() {
    let mut idle = Vec::new();
    for (robot, _) in PRESETS {
        let preset = robot_parameters(robot).unwrap();
        let usual = [false, true].map(|maps| digest(preset.clone(), maps));
        for setting in preset.settings() {
            let maps = setting.node == "mapper";
            let has_effect = |value: Value| {
                let mut changed = preset.clone();
                changed.set(&setting.node, &setting.key, value, "the test");
                let is_valid =
                    NodeKind::Amcl.build(&mut Setup { parameters: changed.clone(), ..Setup::default() }).is_ok();
                is_valid && digest(changed, maps) != usual[usize::from(maps)]
            };
            if !alternatives(setting).into_iter().any(has_effect) {
                idle.push(format!("{robot}: {}.{}", setting.node, setting.key));
            }
        }
    }
    assert!(idle.is_empty(), "{idle:#?}");
}
