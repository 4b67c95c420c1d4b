//! At 1.5 rad/s a burger turns 17° during each scan.

use ferronav_geometry::{Cell, Occupancy, OccupancyGrid, Pose, Stamp, Velocity};
use ferronav_messages::geometry_msgs::TwistStamped;
use ferronav_messages::{Message, std_msgs::Empty};
use ferronav_nodes::{Bus, Event, NodeKind, Setup, robot_parameters, topics};
use ferronav_sim::{GROUND_TRUTH, SimNode, World};

/// The map after half a minute at this turn rate.
fn map_of(world: &OccupancyGrid, robot: &str, rate: f64) -> OccupancyGrid {
    let (mut setup, mut bus) =
        (Setup { parameters: robot_parameters(robot).unwrap(), ..Setup::default() }, Bus::new(Stamp(0)));
    bus.add(SimNode::NAME, Box::new(SimNode::new(&mut setup, World::new(world), Pose::new(2.0, 1.5, 0.0)).unwrap()));
    for kind in [NodeKind::Ekf, NodeKind::Mapper] {
        bus.add(kind.name(), kind.build(&mut setup).unwrap());
    }
    for tenth in 10..300 {
        bus.advance_to(Stamp::from_secs(0.1 * f64::from(tenth)));
        bus.publish(
            topics::CMD_VEL,
            TwistStamped { twist: Velocity::new(0.0, rate).into(), ..Default::default() }.into(),
        );
    }
    bus.watch(GROUND_TRUTH);
    bus.advance_to(Stamp::from_secs(30.0));
    let Some(Event::Published { message, .. }) = bus.events().last() else { panic!("no truth") };
    assert!(
        matches!(&*message, Message::Odometry(truth) if (truth.twist.twist.angular.z - rate).abs() < 0.1),
        "{message:?}"
    );
    bus.call("mapper/dynamic_map", Empty::default().into());
    let Some(Event::Replied { message: Message::OccupancyGrid(map), .. }) = bus.events().last() else {
        panic!("no map")
    };
    map.checked().unwrap()
}

/// The share of the walls of `a` that are on or beside one of `b`.
fn overlap(a: &OccupancyGrid, b: &OccupancyGrid) -> f64 {
    let walls = (0..a.cells().len()).filter(|&index| a[index].is_occupied());
    let walls: Vec<Cell> =
        walls.map(|index| Cell::containing(b.frame().to_cells(a.frame().centre(a.frame().cell(index))))).collect();
    let is_near =
        |cell: &&Cell| (0..9).any(|n| b.get(cell.offset(n % 3 - 1, n / 3 - 1)).is_some_and(Occupancy::is_occupied));
    walls.iter().filter(is_near).count() as f64 / walls.len() as f64
}

#[test]
fn a_spinning_robot_draws_the_same_map_as_a_standing_one() {
    let world =
        OccupancyGrid::from_ascii("########## #....#...# #........# #........# #.......## #........# ##########", 0.5);
    for robot in ["burger", "turtlebot4"] {
        let standing = map_of(&world, robot, 0.0);
        for rate in [1.5, -1.5] {
            let spinning = map_of(&world, robot, rate);
            let overlaps = [overlap(&spinning, &standing), overlap(&standing, &spinning)];
            assert!(overlaps.iter().all(|&share| share > 0.95), "{robot} at {rate} rad/s: {overlaps:?}");
        }
    }
}
