//! A simulated robot and its world, and the whole stack in a closed loop with them.
//!
//! The robot is a [`Node`](ferronav_nodes::Node) like any other, so it runs in process or on ROS 2.
//! It has a real base's limits, delay and sensor errors, but no rigid-body physics: driving
//! into a wall or a person is a collision, and the robot then stays where it is. Its parameters add
//! the faults of real robots. This crate needs no ROS.
//!
//! ```
//! use ferronav_geometry::{OccupancyGrid, Pose};
//! use ferronav_nodes::{Setup, robot_parameters};
//! use ferronav_sim::{Simulation, World};
//!
//! let map = OccupancyGrid::from_ascii("###### #....# #....# #...## ######", 0.5);
//! let mut setup = Setup { parameters: robot_parameters("burger").unwrap(), ..Setup::default() };
//! let mut simulation = Simulation::new(&mut setup, &map, World::new(&map), Pose::new(1.0, 1.0, 0.0)).unwrap();
//! let goal = Pose::new(2.0, 1.5, 0.0);
//! simulation.drive_to(goal, 60.0, &mut |_| {}).unwrap();
//! assert!(simulation.truth().distance_to(goal) < 0.3);
//! ```

mod base;
mod contact;
mod course;
mod floor;
mod kidnaps;
mod model;
mod mover;
mod node;
mod obstacles;
mod params;
mod random;
mod relay;
mod sensors;
mod simulation;
mod skid;
mod wiring;
mod world;

pub use contact::{COLLISION, LONGEST_PUSH, TOUCH};
pub use course::Course;
pub use floor::Floor;
pub use model::RobotModel;
pub use mover::Mover;
pub use node::{GROUND_TRUTH, SimNode};
pub use simulation::{Simulation, TripError};
pub use world::World;
