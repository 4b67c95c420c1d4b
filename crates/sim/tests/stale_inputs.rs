//! A TurtleBot 3 has no command timeout, so the stack must stop it.

use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::Message;
use ferronav_nodes::{Event, Input, Node, Outbox, Output, Port, Setup, robot_parameters, topics};
use ferronav_sim::{SimNode, Simulation, World};

const OUTAGE: std::ops::Range<f64> = 5.001..8.0;

/// The robot, with some of its topics silent during the outage.
struct Muted(SimNode, &'static [&'static str]);

impl Node for Muted {
    fn ports(&self) -> Vec<Port> {
        self.0.ports()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        let mut own = Outbox::default();
        self.0.handle(now, input, &mut own);
        for output in own.take() {
            match output {
                Output::Publish(topic, message) if !(OUTAGE.contains(&now.secs()) && self.1.contains(&&*topic)) => {
                    out.publish(&topic, message)
                }
                _ => {}
            }
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.0.deadline()
    }
}

#[test]
fn a_silent_input_stops_the_robot_within_three_periods_and_it_goes_on_afterwards() {
    let map = OccupancyGrid::from_ascii("######### #.......# #.......# #......## #########", 0.5);
    let cases: [(&[&str], f64, &str); 3] =
        [(&[topics::SCAN], 0.2, "scan"), (&[topics::ODOM], 0.05, "odometry"), (&[topics::TF], 0.05, "tf odom")];
    for (silent, period, reason) in cases {
        let mut setup = Setup { parameters: robot_parameters("burger").unwrap(), ..Setup::default() };
        let mute = |robot| Box::new(Muted(robot, silent)) as Box<dyn Node>;
        let mut simulation =
            Simulation::with_robot(&mut setup, &map, World::new(&map), Pose::new(1.0, 1.2, 0.0), mute).unwrap();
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
