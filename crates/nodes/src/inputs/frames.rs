//! A node's view of tf.

use ferronav_geometry::{Pose, Stamp, Transform, TransformError, TransformTree};
use ferronav_messages::geometry_msgs::{PoseStamped, TransformStamped};
use ferronav_messages::{Kind, Message};

use super::FramePrefix;
use crate::params::names::{self, Purpose};
use crate::{Input, Params, Port, Qos, Role, topics};

/// A base frame that no parameter names is the first of these that tf has.
const USUAL_BASES: [&str; 2] = ["base_link", "base_footprint"];

#[derive(Debug)]
pub(crate) struct Frames {
    pub(crate) tree: TransformTree,
    pub(crate) odom: String,
    base: Option<String>,
    usual_bases: [String; 2],
}

impl Frames {
    /// Reads the names of the odometry and base frames from these keys. Where they are unset, the other blocks tell.
    pub(crate) fn new(params: &mut Params, odom_key: &str, base_key: &str) -> Self {
        let usual = names::first(params, Purpose::OdometryFrame);
        let odom = params.frame(odom_key, &usual, "The odometry's frame; unset, as the other blocks name it");
        // Obstacles are kept by odometry, which does not jump, even if a costmap is to lie in the map's frame.
        let odom = if odom == names::first(params, Purpose::MapFrame) { usual } else { odom };
        Self::with_odom(params, &odom, base_key)
    }

    /// For a node that only asks where the base is, whatever lies between it and the map.
    pub(crate) fn of_base(params: &mut Params, base_key: &str) -> Self {
        Self::with_odom(params, &names::first(params, Purpose::OdometryFrame), base_key)
    }

    fn with_odom(params: &mut Params, odom: &str, base_key: &str) -> Self {
        let help = "The base's frame; unset, as the other blocks name it, or else `base_link` or `base_footprint`";
        let base = params.read_only(|params| params.optional_text(base_key, help));
        let base = base.or_else(|| Some(names::stated(params, Purpose::BaseFrame).into_iter().next()?.value));
        let prefix = FramePrefix::new(params);
        let usual_bases = USUAL_BASES.map(|base| prefix.apply(base));
        Self { usual_bases, ..Self::named(prefix.apply(odom), base.map(|base| prefix.apply(&base))) }
    }

    pub(crate) fn named(odom: String, base: Option<String>) -> Self {
        Self { tree: TransformTree::default(), odom, base, usual_bases: USUAL_BASES.map(String::from) }
    }

    pub(crate) fn ports() -> [Port; 2] {
        [(topics::TF, Qos::Sensor), (topics::TF_STATIC, Qos::Latched)]
            .map(|(topic, qos)| Port::new(topic, Role::Subscribe(Kind::TfMessage, qos)))
    }

    /// Takes any input, and returns the topic and cause of each edge that it refused.
    pub(crate) fn handle<'a>(&mut self, input: Input<'a>) -> Vec<(&'a str, String)> {
        match input {
            Input::Message(topic, Message::TfMessage(message)) => {
                let refused =
                    message.transforms.iter().filter_map(|edge| self.insert(edge, topic == topics::TF_STATIC).err());
                return refused.map(|cause| (topic, cause)).collect();
            }
            Input::TimeJump => self.tree.forget_motion(),
            _ => {}
        }
        Vec::new()
    }

    pub(crate) fn base(&self) -> &str {
        let usual = || self.usual_bases.iter().find(|base| self.tree.contains(base)).unwrap_or(&self.usual_bases[0]);
        self.base.as_deref().unwrap_or_else(|| usual())
    }

    /// `base_from_sensor` at `stamp`, or as last known if tf does not reach that far.
    pub(crate) fn mount(&self, sensor: &str, stamp: Stamp) -> Result<Transform, TransformError> {
        self.tree.lookup(self.base(), sensor, stamp, 0.0).or_else(|_| self.tree.latest(self.base(), sensor))
    }

    /// How far the base's origin is above the floor, m.
    pub(crate) fn base_height(&self) -> f64 {
        let above = |floor: &str| self.tree.latest(floor, self.base()).ok().map(|transform| transform.translation.z);
        let [_, footprint] = &self.usual_bases;
        above(footprint).or_else(|| above(&self.odom)).filter(|height| height.abs() < 1.0).unwrap_or(0.0)
    }

    /// How far tf has the base's odometry; `None` if that edge is fixed.
    pub(crate) fn odometry_stamp(&self) -> Result<Option<Stamp>, TransformError> {
        self.tree.latest_stamp(&self.odom, self.base())
    }

    /// `odom_from_base` at `stamp`, or at the nearest time that tf has.
    pub(crate) fn odometry(&self, stamp: Stamp) -> Result<Pose, TransformError> {
        Ok(Pose::from_transform(&self.tree.lookup(&self.odom, self.base(), stamp, f64::INFINITY)?))
    }

    /// `frame_from_odom` as last known. A localiser dates that edge ahead, so looking it up by stamp
    /// would give a correction that is a second old.
    pub(crate) fn correction(&self, frame: &str) -> Result<Pose, TransformError> {
        Ok(Pose::from_transform(&self.tree.latest(frame, &self.odom)?))
    }

    /// The base's latest pose in `frame`.
    pub(crate) fn locate(&self, frame: &str) -> Result<Pose, TransformError> {
        let by_odometry =
            self.correction(frame).and_then(|correction| Ok(correction * self.odometry(Stamp(i64::MAX))?));
        by_odometry.or_else(|_| Ok(Pose::from_transform(&self.tree.latest(frame, self.base())?)))
    }

    /// A pose from outside in `frame`, whatever its stamp. Without a frame of its own it is in `frame`.
    pub(crate) fn express(&self, pose: &PoseStamped, frame: &str) -> Result<Pose, String> {
        let (own, transform) = (pose.header.frame(), pose.pose.transform().map_err(|invalid| invalid.0)?);
        let frame_from_own =
            self.tree.latest(frame, if own.is_empty() { frame } else { own }).map_err(|error| error.to_string())?;
        Ok(Pose::from_transform(&(frame_from_own * transform)))
    }

    fn insert(&mut self, edge: &TransformStamped, is_static: bool) -> Result<(), String> {
        let (parent, child) = (edge.header.frame(), edge.child());
        let transform = edge.transform.transform().map_err(|invalid| format!("{parent} → {child}: {invalid}"))?;
        let stamp = (!is_static).then(|| edge.header.stamp());
        self.tree.insert(parent, child, stamp, transform).map_err(|error| error.to_string())
    }
}
