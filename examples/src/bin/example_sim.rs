//! A simulated Burger drives across the bundled flat with the example's plugins. It needs no ROS.

use std::error::Error;
use std::path::Path;

use ferronav_formats::map;
use ferronav_geometry::Pose;
use ferronav_nodes::{Event, Setup, robot_parameters};
use ferronav_sim::{Simulation, World};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let map = map::load(&folder.join("../maps/flat.yaml"))?.map;
    let mut setup = Setup { parameters: robot_parameters("burger").ok_or("no such robot")?, ..Setup::default() };
    setup.parameters.load(&folder.join("params.yaml"))?;

    let registry = ferronav_examples::registry();
    let mut simulation = Simulation::with_registry(&mut setup, &map, World::new(&map), Pose::default(), &registry)?;
    setup.notes.iter().for_each(|note| println!("note: {note}"));
    for goal in [Pose::new(6.3, -1.0, 0.0), Pose::new(0.2, 4.0, 1.5)] {
        simulation.drive_to(goal, 180.0, &mut |event| {
            if let Event::Logged { at, node, text, .. } = event {
                println!("{:.1} s, {node}: {text}", at.secs());
            }
        })?;
        println!("The robot is {:.2} m from the goal", simulation.truth().distance_to(goal));
    }
    Ok(())
}
