//! A TurtleBot 3 has no command timeout, so the stack must stop it.

use ferronav_geometry::{OccupancyGrid, Pose, Stamp, Velocity};
use ferronav_messages::Message;
use ferronav_nodes::{Event, Outbox, Setup, robot_parameters, topics};
use ferronav_sim::{Simulation, World};

const OUTAGE: std::ops::Range<f64> = 5.001..8.0;

#[test]
fn a_silent_input_slows_the_robot_and_then_stops_it_until_it_is_back() {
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
        let (mut commands, mut log) = (Vec::new(), String::new());
        let ending = simulation.drive_to(Pose::new(3.2, 1.3, 0.0), 60.0, &mut |event| match event {
            Event::Published { at, message, .. } => {
                if let Message::TwistStamped(command) = &**message {
                    commands.push((at.secs(), command.twist.planar().unwrap()));
                }
            }
            Event::Logged { text, .. } => log += text,
            _ => {}
        });
        assert_eq!(ending, Ok(()), "{log}");
        // The last message came at 5 s. A stream is stale after 2.7 periods, but no sooner than 0.5 s.
        let stale = 5.0 + (2.7 * period).clamp(0.5, 0.65);
        let stop = commands.iter().position(|&(at, command)| at > OUTAGE.start && command == Velocity::ZERO).unwrap();
        let ((_, last), (stopped, _)) = (commands[stop - 1], commands[stop]);
        assert!((stale - 0.1..stale + 0.01).contains(&stopped), "{reason}: stopped at {stopped}");
        assert!(last.linear < 0.6 * simulation.model().speed.linear, "{reason}: stopped from {last:?}");
        let mut held = commands[stop..].iter().take_while(|&&(at, _)| at < OUTAGE.end);
        assert!(held.all(|&(_, command)| command == Velocity::ZERO), "{reason}");
        assert!(log.split("holding the robot: ").nth(1).is_some_and(|why| why.contains(reason)), "{log}");
    }
}
