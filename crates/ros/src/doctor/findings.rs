//! From what was seen to what is wrong. A fault that only follows from another is left out.

use ferronav_messages::Kind;
use ferronav_nodes::topics;

use super::Names;
use super::examine::{RELIABLE, Seen};
use ferronav_nodes::internal::LocalizationState;

use crate::clock;

/// Scans whose stamps are further than this from the clock cannot be steered by, s.
const LARGEST_OFFSET: f64 = 1.0;

pub(super) struct Finding {
    pub(super) problem: String,
    pub(super) remedy: String,
}

fn finding(problem: String, remedy: impl Into<String>) -> Finding {
    Finding { problem, remedy: remedy.into() }
}

pub(super) fn findings(seen: &Seen, names: &Names, uses_sim_time: Option<bool>) -> Vec<Finding> {
    let mut found = Vec::from_iter(time(seen, names, uses_sim_time));
    let inputs = [(&names.scan, Kind::LaserScan), (&names.odom, Kind::Odometry)];
    found.extend(inputs.into_iter().filter_map(|(name, kind)| silence(seen, name, kind)));
    found.extend(frames(seen, names, found.is_empty()));
    found.extend(seen.edges.contested().map(|edges| {
        let publishers: Vec<&str> = seen.topics[topics::TF].publishers.iter().map(|(node, ..)| node.as_str()).collect();
        finding(
            format!("tf {edges} has two publishers that disagree"),
            format!(
                "turn one off, such as by the EKF's publish_tf or amcl's tf_broadcast; tf comes from {}",
                publishers.join(", ")
            ),
        )
    }));
    found.extend(RELIABLE.into_iter().chain([names.map.as_str()]).filter_map(|name| qos(seen, name)));
    found.extend(base(seen));
    // A stack that is not running has no map, and a mapper has none without scans.
    if found.is_empty() && !seen.nodes.is_empty() {
        found.extend(silence(seen, &names.map, Kind::OccupancyGrid));
    }
    if found.is_empty() {
        found.extend(nodes(seen, names));
    }
    found
}

fn time(seen: &Seen, names: &Names, given: Option<bool>) -> Option<Finding> {
    let using = |sim_time: bool| -> Vec<&str> {
        let nodes = seen.nodes.values().filter(|node| {
            node.values.iter().any(|pair| pair.key == "use_sim_time" && pair.value == sim_time.to_string())
        });
        nodes
            .map(|node| node.name.as_str())
            .chain((given == Some(sim_time) && seen.nodes.is_empty()).then_some("the doctor"))
            .collect()
    };
    match (seen.sim_time, using(true), using(false)) {
        (None, simulated, _) if !simulated.is_empty() => Some(finding(
            format!("use_sim_time is true for {}, but nothing comes on {}", simulated.join(", "), clock::TOPIC),
            "launch with use_sim_time:=false, or start the simulator, or play the bag with --clock",
        )),
        (Some(_), _, real) if !real.is_empty() => Some(finding(
            format!("{} is being published, but use_sim_time is false for {}", clock::TOPIC, real.join(", ")),
            "launch with use_sim_time:=true",
        )),
        _ => {
            let (_, by_wall, by_sim) = seen.scan.as_ref()?;
            let lead = Some(by_sim.unwrap_or(*by_wall)).filter(|lead| lead.abs() > LARGEST_OFFSET)?;
            let size = if lead.abs() < 1e5 {
                format!("{:.1} s", lead.abs())
            } else {
                format!("{:.0} days", lead.abs() / 86400.0)
            };
            let side = if lead > 0.0 { "ahead of" } else { "behind" };
            Some(finding(
                format!("the stamps on {} are {size} {side} this machine's clock", seen.topics[&names.scan].full_name),
                "synchronise the robot's clock with this one, such as by chrony; for a bag, use --clock and use_sim_time:=true",
            ))
        }
    }
}

fn silence(seen: &Seen, name: &str, kind: Kind) -> Option<Finding> {
    let topic = Some(&seen.topics[name]).filter(|topic| topic.messages == 0)?;
    let (name, wanted) = (&topic.full_name, kind.ros_name());
    Some(match topic.publishers.first() {
        Some((node, other, _)) if other != wanted => finding(
            format!("{node} publishes {other} on {name}, not {wanted}"),
            "remap the topic, or convert the messages",
        ),
        Some((node, ..)) => {
            finding(format!("{node} has {name}, but sends nothing on it"), format!("look at the log of {node}"))
        }
        None => {
            let others = seen.graph.iter().filter(|&(other, kind)| kind == wanted && other != name);
            let others: Vec<&str> = others.map(|(other, _)| other.as_str()).collect();
            let remedy = match others[..] {
                [] => {
                    "start what publishes it, and check that ROS_DOMAIN_ID and the namespace are the same there".into()
                }
                _ => format!("start what publishes it, or remap it to one of {}", others.join(", ")),
            };
            finding(format!("{name} has no publisher"), remedy)
        }
    })
}

fn frames(seen: &Seen, names: &Names, has_inputs: bool) -> Vec<Finding> {
    let (frames, odom) = (seen.edges.frames(), names.odom_frame.as_str());
    let usual = ["base_link", "base_footprint"].into_iter().find(|frame| frames.contains(frame));
    let base = names.base_frame.as_deref().or(usual).unwrap_or("base_link");
    let listed: Vec<&str> = frames.iter().copied().take(30).collect();
    let listed = if listed.is_empty() { "none".into() } else { listed.join(", ") };
    let missing = |from: &str, to: &str, remedy: &str| {
        (!seen.edges.join(from, to)).then(|| finding(format!("tf has no {from} → {to}; frames seen: {listed}"), remedy))
    };
    let mount = seen.scan.as_ref().and_then(|(laser, ..)| {
        missing(base, laser, "start robot_state_publisher, or publish the laser's mount as a static transform")
    });
    let odometry = missing(odom, base, "start the base's driver or the EKF, or set odom_frame_id and base_frame_id");
    mount.into_iter().chain(odometry.filter(|_| has_inputs || seen.topics[&names.odom].messages > 0)).collect()
}

fn qos(seen: &Seen, name: &str) -> Option<Finding> {
    let topic = &seen.topics[name];
    let (node, ..) = topic.publishers.iter().find(|(.., is_reliable)| !is_reliable)?;
    Some(finding(
        format!(
            "incompatible QoS on {}: {node} publishes best effort, and the stack subscribes reliably",
            topic.full_name
        ),
        format!("make the publisher in {node} reliable"),
    ))
}

fn base(seen: &Seen) -> Option<Finding> {
    let name = &seen.topics[topics::CMD_VEL].full_name;
    match seen.base {
        (true, _) => None,
        (false, true) => Some(finding(
            format!("incompatible QoS on {name}: its subscriber wants transient local, and commands are volatile"),
            "make the base's subscription volatile",
        )),
        (false, false) => Some(finding(
            format!("nobody listens on {name}, so the robot cannot move"),
            "start the base's driver, or remap cmd_vel to the topic that it subscribes to",
        )),
    }
}

/// With the wiring in order, what is left is what the nodes say themselves.
fn nodes(seen: &Seen, names: &Names) -> Vec<Finding> {
    let troubled = seen.nodes.values().filter(|node| node.level > 0);
    let remedy = |message: &str| match message.parse::<LocalizationState>() {
        Ok(_) => "give the robot's pose in RViz, or drive it to where it sees more",
        Err(_) => "see that node's log",
    };
    let mut found: Vec<Finding> =
        troubled.map(|node| finding(format!("{}: {}", node.name, node.message), remedy(&node.message))).collect();
    if found.is_empty() && !seen.edges.join(&names.map_frame, &names.odom_frame) {
        found.push(finding(
            format!(
                "tf has no {} → {}; frames seen: {}",
                names.map_frame,
                names.odom_frame,
                Vec::from_iter(seen.edges.frames()).join(", ")
            ),
            "launch navigation.launch.xml or slam.launch.xml",
        ));
    }
    found
}
