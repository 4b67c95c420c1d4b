//! Which recorded topic feeds which of the nodes' inputs.

use ferronav_bags::{Recording, Topic};
use ferronav_messages::Kind;
use ferronav_nodes::{Port, Role, topics};

use crate::Options;
use crate::survey::{LASERS, Survey};

/// Odometry with one of these in its name is no wheel odometry, and is taken only when asked for.
const NOT_WHEELS: [&str; 3] = ["truth", "filtered", "gps"];

/// A recorded topic, and the name under which the nodes get it.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub(crate) from: Topic,
    pub(crate) to: String,
}

impl Route {
    pub(crate) fn is_laser(&self) -> bool {
        self.from.kind.is_some_and(|kind| LASERS.contains(&kind))
    }
}

/// Gives each input the topic that the user chose, else the one of its name, else the only one of its type.
pub(crate) fn routes(
    recording: &Recording,
    survey: &Survey,
    ports: &[Port],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Vec<Route>, String> {
    let sensors = [
        (Kind::LaserScan, "--scan", options.scan.as_deref()),
        (Kind::Odometry, "--odom", options.odom.as_deref()),
        (Kind::Imu, "--imu", options.imu.as_deref()),
    ];
    let mut routes = Vec::new();
    for (kind, flag, chosen) in sensors {
        let inputs = inputs(ports, kind);
        let mut recorded: Vec<&Topic> = survey.sensors.iter().map(|(topic, _)| topic).collect();
        let kinds = if kind == Kind::LaserScan { &LASERS[..] } else { &[kind] };
        recorded.retain(|topic| topic.kind.is_some_and(|kind| kinds.contains(&kind)));
        // A cloud beside a laser is a camera's, or is made from that laser's scans.
        let likeliest = kinds.iter().copied().find(|&kind| recorded.iter().any(|topic| topic.kind == Some(kind)));
        let likely: Vec<&Topic> = recorded.iter().copied().filter(|topic| topic.kind == likeliest).collect();
        for (number, &input) in inputs.iter().enumerate() {
            let named = |name: &str| recorded.iter().copied().find(|topic| is_named(topic, name));
            let from = match (chosen.filter(|_| number == 0), named(input)) {
                (Some("none"), _) => None,
                (Some(name), _) => Some(named(name).ok_or_else(|| {
                    format!("{flag} {name}: no such topic has a {}; {}", kind.ros_name(), offer(&recorded))
                })?),
                (None, Some(topic)) => Some(topic),
                (None, None) if inputs.len() == 1 => only_one(&likely, flag)?,
                (None, None) => {
                    notes.push(format!("the recording has no {} on {input}; {}", kind.ros_name(), offer(&recorded)));
                    None
                }
            };
            routes.extend(from.map(|from| Route { from: from.clone(), to: input.into() }));
        }
    }
    for kind in [Kind::PoseWithCovarianceStamped, Kind::TwistWithCovarianceStamped] {
        for input in inputs(ports, kind) {
            let from = recording.topics().iter().find(|topic| topic.kind == Some(kind) && is_named(topic, input));
            let from = from.filter(|_| !(options.ignores_initial_poses && input == topics::INITIAL_POSE));
            routes.extend(from.map(|from| Route { from: from.clone(), to: input.into() }));
        }
    }
    Ok(routes)
}

/// The topics of one type that the nodes read and do not make themselves.
fn inputs(ports: &[Port], kind: Kind) -> Vec<&str> {
    let mut names: Vec<&str> = Vec::new();
    for port in ports.iter().filter(|port| matches!(port.role, Role::Subscribe(wanted, _) if wanted == kind)) {
        let is_made_here = port.name == topics::FILTERED
            || ports.iter().any(|other| other.name == port.name && matches!(other.role, Role::Publish(..)));
        if !is_made_here && !names.contains(&port.name.as_str()) {
            names.push(&port.name);
        }
    }
    names
}

fn is_named(topic: &Topic, name: &str) -> bool {
    topic.name.trim_start_matches('/') == name.trim_start_matches('/')
}

fn only_one<'a>(recorded: &[&'a Topic], flag: &str) -> Result<Option<&'a Topic>, String> {
    let is_likely =
        |topic: &&Topic| topic.kind != Some(Kind::Odometry) || !NOT_WHEELS.iter().any(|word| topic.name.contains(word));
    match recorded.iter().copied().filter(is_likely).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(format!("choose a topic with {flag}: {}", offer(recorded))),
    }
}

fn offer(recorded: &[&Topic]) -> String {
    let names: Vec<&str> = recorded.iter().map(|topic| topic.name.as_str()).collect();
    if names.is_empty() { "it has none of that type".into() } else { format!("it has {}", names.join(", ")) }
}
