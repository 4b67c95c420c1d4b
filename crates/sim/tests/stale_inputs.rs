//! A TurtleBot 3 has no command timeout, so the stack must stop it.

use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::Message;
use ferronav_nodes::{Event, Outbox, Setup, robot_parameters, topics};
use ferronav_sim::{Simulation, World};

const OUTAGE: std::ops::Range<f64> = 5.001..8.0;

#[test]
fn a_silent_input_stops_the_robot_within_three_periods_and_it_goes_on_afterwards() {
    let map = OccupancyGrid::from_ascii("######### #.......# #.......# #......## #########", 0.5);
    let cases: [(&[&str], f64, &str); 3] =
        [(&[topics::SCAN], 0.2, "scan"), (&[topics::ODOM], 0.05, "odometry"), (&[topics::TF], 0.05, "tf odom")];
    for (silent, period, reason) in cases {
        let mut setup = Setup { parameters: robot_parameters("burger").unwrap(), ..Setup::default() };
        let mute = move |now: Stamp, topic: &str, message, out: &mut Outbox| {
            if !(OUTAGE.contains(&now.secs()) && silent.contains(&topic)) {
                out.publish(topic, message);
            }
        };
        let mut simulation =
            Simulation::with_relay(&mut setup, &map, World::new(&map), Pose::new(1.0, 1.2, 0.0), mute).unwrap();
        simulation.bus().watch(topics::CMD_VEL);
        let (mut moving, mut log) = (Vec::new(), String::new());
        let ending = simulation.drive_to(Pose::new(3.2, 1.3, 0.0), 60.0, &mut |event| match event {
            Event::Published { at, message, .. } => {
                if let Message::TwistStamped(command) = &**message {
                    moving.push((at.secs(), command.twist != Default::default()));
                }
            }
            Event::Logged { text, .. } => log += text,
            _ => {}
        });
        assert_eq!(ending, Ok(()), "{log}");
        let stopped = moving.iter().find(|&&(at, is_moving)| at > OUTAGE.start && !is_moving).unwrap().0;
        assert!(stopped - OUTAGE.start < 3.0 * period, "{reason}: stopped at {stopped}");
        assert!(moving.iter().all(|&(at, is_moving)| !(is_moving && (stopped..OUTAGE.end).contains(&at))), "{reason}");
        assert!(log.split("holding the robot: ").nth(1).is_some_and(|why| why.contains(reason)), "{log}");
    }
}
