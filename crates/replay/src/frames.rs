//! The frames of a replay: their names, the edges that must be made up, and those that must go.

use std::collections::BTreeMap;

use ferronav_formats::params::{ParameterSet, Value};
use ferronav_geometry::{Stamp, Transform};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::TransformStamped;

use crate::survey::Survey;

/// The nodes' keys for the odometry's frame and the base's.
const KEYS: [(&str, &str, &str); 3] = [
    ("ekf", "odom_frame", "base_link_frame"),
    ("amcl", "odom_frame_id", "base_frame_id"),
    ("mapper", "odom_frame", "base_frame"),
];

pub(crate) struct Frames {
    pub(crate) odom: String,
    pub(crate) base: String,
    fixed: BTreeMap<String, TransformStamped>,
    parents: BTreeMap<String, String>,
    /// The frames whose recorded edges give way to the user's.
    remounted: Vec<String>,
    keeps_odometry: bool,
}

impl Frames {
    /// Names the frames after the first odometry message, or else after what is usual on tf.
    pub(crate) fn new(survey: &Survey, odometry: Option<&Message>, keeps_odometry: bool) -> Self {
        let (odom, base) = match odometry {
            Some(Message::Odometry(odometry)) => (odometry.header.frame(), odometry.child()),
            _ => ("", ""),
        };
        let is_on_tf = |frame: &&str| survey.parents.iter().any(|(child, parent)| child == frame || parent == frame);
        let usual = ["base_link", "base_footprint"].into_iter().find(is_on_tf).unwrap_or("base_link");
        let mut frames = Self {
            odom: if odom.is_empty() { "odom" } else { odom }.into(),
            base: if base.is_empty() { usual } else { base }.into(),
            fixed: BTreeMap::new(),
            parents: BTreeMap::new(),
            remounted: Vec::new(),
            keeps_odometry,
        };
        for (child, parent) in &survey.parents {
            if frames.keeps(parent, child) {
                frames.parents.insert(child.clone(), parent.clone());
                frames.fixed.extend(survey.fixed.get(child).map(|edge| (child.clone(), edge.clone())));
            }
        }
        frames
    }

    /// The parameters that make the nodes use these frames.
    pub(crate) fn parameters(&self) -> ParameterSet {
        let (mut parameters, source) = (ParameterSet::default(), "the recording");
        for (node, odom_key, base_key) in KEYS {
            parameters.set(node, odom_key, Value::Text(self.odom.clone()), source);
            // The EKF takes its base from the odometry by itself, as it does live.
            parameters.set(
                node,
                base_key,
                if node == "ekf" { Value::Null } else { Value::Text(self.base.clone()) },
                source,
            );
        }
        parameters.set("ekf", "publish_tf", Value::Bool(!self.has_odometry()), source);
        parameters
    }

    /// Whether a parameter with this key names the base's frame.
    pub(crate) fn is_base_key(key: &str) -> bool {
        KEYS.iter().any(|&(_, _, base_key)| base_key == key)
    }

    /// Whether tf leads from the odometry's frame to the base's.
    pub(crate) fn has_odometry(&self) -> bool {
        self.root(&self.base) == self.odom
    }

    /// Whether that way has an edge that moves. Rigs without wheels often fix the base to the odometry's frame.
    pub(crate) fn has_moving_odometry(&self) -> bool {
        self.has_odometry()
            && self.lineage(&self.base).any(|frame| frame != self.odom && !self.fixed.contains_key(frame))
    }

    /// Leaves out every edge under the odometry's frame.
    pub(crate) fn drop_odometry(&mut self) {
        self.keeps_odometry = false;
        self.parents.retain(|_, parent| *parent != self.odom);
        self.fixed.retain(|child, _| self.parents.contains_key(child));
    }

    /// Whether a recorded edge is played. The one above the odometry is the localiser's to make.
    pub(crate) fn keeps(&self, parent: &str, child: &str) -> bool {
        child != self.odom && (self.keeps_odometry || parent != self.odom) && !self.remounted.iter().any(|f| f == child)
    }

    /// Puts `frame` at `base_from_frame`, whatever was recorded.
    pub(crate) fn mount(&mut self, frame: &str, base_from_frame: Transform) -> Result<(), String> {
        if frame == self.base {
            return Err(format!("a mount cannot be given for `{frame}`, which is the base's own frame"));
        }
        self.remounted.push(frame.into());
        self.fix(&self.base.clone(), frame, base_from_frame);
        Ok(())
    }

    /// Joins `frame` to the base if tf does not, and returns the two frames that were taken to coincide.
    pub(crate) fn join(&mut self, frame: &str) -> Option<(String, String)> {
        let (top, base_top) = (self.root(frame).to_owned(), self.root(&self.base).to_owned());
        if frame.is_empty() || top == base_top {
            return None;
        }
        // The odometry's frame is no part of the robot: what hangs directly under it is.
        let body = self.lineage(frame).take_while(|&ancestor| ancestor != self.odom).last()?.to_owned();
        let (parent, child) = if top == self.odom { (body, base_top) } else { (self.base.clone(), top) };
        self.fix(&parent, &child, Transform::identity());
        Some((parent, child))
    }

    /// Every fixed edge, recorded or made up.
    pub(crate) fn fixed_edges(&self) -> Vec<TransformStamped> {
        self.fixed.values().cloned().collect()
    }

    fn fix(&mut self, parent: &str, child: &str, parent_from_child: Transform) {
        self.parents.insert(child.into(), parent.into());
        self.fixed.insert(child.into(), TransformStamped::new(Stamp(0), parent, child, parent_from_child));
    }

    fn root<'a>(&'a self, frame: &'a str) -> &'a str {
        self.lineage(frame).last().unwrap_or(frame)
    }

    /// The frame and its ancestors. A cycle ends it too.
    fn lineage<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        std::iter::successors(Some(frame), |&frame| self.parents.get(frame).map(String::as_str))
            .take(self.parents.len() + 1)
    }
}
