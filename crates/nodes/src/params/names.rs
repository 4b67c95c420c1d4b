//! The robot's frames and topics, as the blocks name them. A node whose own block is silent goes by the others.

use super::fact::Fact;
use super::kind::{GLOBAL_COSTMAP, LOCAL_COSTMAP};
use crate::{NodeKind, Params, topics};

/// What a frame or topic is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Purpose {
    MapFrame,
    OdometryFrame,
    BaseFrame,
    /// The laser of localisation and mapping.
    Laser,
    Odometry,
    Imu,
    Map,
}

/// The most inputs of one type that are looked for in the EKF's block.
const EKF_INPUTS: usize = 8;

impl Purpose {
    /// The name where no block has one.
    pub(crate) fn usual(self) -> &'static str {
        match self {
            Self::MapFrame => "map",
            Self::OdometryFrame => "odom",
            Self::BaseFrame => "base_link",
            Self::Laser => topics::SCAN,
            Self::Odometry => topics::ODOM,
            Self::Imu => topics::IMU,
            Self::Map => topics::MAP,
        }
    }

    /// The blocks and keys that give the name, with the most telling first.
    fn keys(self) -> Vec<(&'static [&'static str], String)> {
        let own = |kind: NodeKind| &kind.blocks()[..2];
        let (amcl, ekf, mapper) = (&NodeKind::Amcl.blocks()[..1], own(NodeKind::Ekf), own(NodeKind::Mapper));
        let (navigator, monitor) = (own(NodeKind::Navigator), &NodeKind::CollisionMonitor.blocks()[..1]);
        let (local, global): (&[&str], &[&str]) = (&[LOCAL_COSTMAP], &[GLOBAL_COSTMAP]);
        let inputs = |prefix: &'static str| (0..EKF_INPUTS).map(move |number| (ekf, format!("{prefix}{number}")));
        let keys: &[(&[&str], &str)] = match self {
            Self::MapFrame => &[
                (amcl, "global_frame_id"),
                (mapper, "map_frame"),
                (global, "global_frame"),
                (navigator, "global_frame"),
            ],
            Self::OdometryFrame => &[
                (local, "global_frame"),
                (amcl, "odom_frame_id"),
                (mapper, "odom_frame"),
                (ekf, "odom_frame"),
                (monitor, "odom_frame_id"),
            ],
            Self::BaseFrame => &[
                (local, "robot_base_frame"),
                (global, "robot_base_frame"),
                (navigator, "robot_base_frame"),
                (amcl, "base_frame_id"),
                (mapper, "base_frame"),
                (ekf, "base_link_frame"),
                (monitor, "base_frame_id"),
            ],
            Self::Laser => &[(amcl, "scan_topic"), (mapper, "scan_topic")],
            Self::Odometry => {
                return inputs("odom").chain([(own(NodeKind::Controller), "odom_topic".into())]).collect();
            }
            Self::Imu => return inputs("imu").chain([(own(NodeKind::Controller), "imu_topic".into())]).collect(),
            Self::Map => &[(amcl, "map_topic")],
        };
        keys.iter().map(|&(blocks, key)| (blocks, key.into())).collect()
    }
}

/// Every name that the blocks give for this purpose, once.
pub(crate) fn stated(params: &Params, purpose: Purpose) -> Vec<Fact<String>> {
    let is_frame = matches!(purpose, Purpose::MapFrame | Purpose::OdometryFrame | Purpose::BaseFrame);
    // A local costmap may well lie in the map's frame.
    let excluded = match purpose {
        Purpose::OdometryFrame => Some(first(params, Purpose::MapFrame)).filter(|map| map != purpose.usual()),
        Purpose::Odometry => Some(topics::FILTERED.into()),
        _ => None,
    };
    let mut names: Vec<Fact<String>> = Vec::new();
    for fact in purpose.keys().into_iter().filter_map(|(blocks, key)| params.stated_in(blocks, &key)) {
        let text = fact.value.as_text().unwrap_or_default();
        let (bare, name) = (text.trim_start_matches('/'), if is_frame { text.trim_start_matches('/') } else { text });
        let is_known = names.iter().any(|known| known.value == name);
        if !bare.is_empty() && !is_known && excluded.as_deref() != Some(bare) {
            names.push(Fact { value: name.into(), origin: fact.origin });
        }
    }
    names
}

/// The most telling name for this purpose, or the usual one.
pub(crate) fn first(params: &Params, purpose: Purpose) -> String {
    stated(params, purpose).into_iter().next().map_or(purpose.usual().into(), |fact| fact.value)
}
