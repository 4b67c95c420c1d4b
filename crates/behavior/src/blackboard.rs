//! The values that a tree's nodes share.

use std::collections::BTreeMap;
use std::sync::Arc;

use ferronav_geometry::{Pose, Stamp};

/// The entries that hold the goal, and all of its poses.
pub(crate) const GOAL: &str = "goal";
pub(crate) const GOALS: &str = "goals";

/// A route in the map.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path {
    /// When it was planned.
    pub stamp: Stamp,
    /// It is empty where planning has failed.
    pub poses: Vec<Pose>,
    /// How often the goal had changed by then.
    pub(crate) goal_revision: u64,
}

impl Path {
    /// The route that a planner has given.
    pub fn new(stamp: Stamp, poses: Vec<Pose>) -> Self {
        Self { stamp, poses, goal_revision: 0 }
    }
}

/// An entry of the blackboard. Poses are in the map.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Value {
    Number(f64),
    /// It is parsed as whatever the port that reads it takes.
    Text(String),
    Pose(Pose),
    Poses(Vec<Pose>),
    Path(Arc<Path>),
}

/// Values by name.
#[derive(Clone, Debug, Default)]
pub struct Blackboard(BTreeMap<String, Value>);

impl Blackboard {
    /// Sets an entry.
    pub fn set(&mut self, key: &str, value: Value) {
        self.0.insert(key.into(), value);
    }

    /// An entry, if it has been set.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }
}

/// A type that a port can have.
pub(crate) trait PortType: Clone + Send + 'static {
    /// Completes "it must be".
    const NAME: &str;

    /// From an attribute.
    fn parse(text: &str) -> Option<Self>;

    /// From an entry that is not text.
    fn unwrap(value: &Value) -> Option<Self>;

    fn wrap(self) -> Value;
}

macro_rules! port_types {
    ($($type:ty, $name:literal, $variant:ident, $parse:expr;)*) => {$(
        impl PortType for $type {
            const NAME: &str = $name;

            fn parse(text: &str) -> Option<Self> {
                $parse(text)
            }

            fn unwrap(value: &Value) -> Option<Self> {
                if let Value::$variant(inner) = value { Some(inner.clone()) } else { None }
            }

            fn wrap(self) -> Value {
                Value::$variant(self)
            }
        }
    )*};
}

port_types! {
    f64, "a number", Number, |text: &str| text.trim().parse().ok();
    String, "a name", Text, |text: &str| Some(text.into());
    Pose, "a pose", Pose, parse_pose;
    Vec<Pose>, "a list of poses", Poses, parse_poses;
    Arc<Path>, "a path", Path, |_| None;
}

impl PortType for bool {
    const NAME: &str = "true or false";

    fn parse(text: &str) -> Option<Self> {
        match text.trim() {
            "true" | "True" | "TRUE" | "1" => Some(true),
            "false" | "False" | "FALSE" | "0" => Some(false),
            _ => None,
        }
    }

    fn unwrap(value: &Value) -> Option<Self> {
        f64::unwrap(value).map(|number| number != 0.0)
    }

    fn wrap(self) -> Value {
        Value::Number(self.into())
    }
}

fn parse_pose(text: &str) -> Option<Pose> {
    parse_poses(text).filter(|poses| poses.len() == 1)?.pop()
}

/// Nav2's form: `stamp;frame;x;y;z;qx;qy;qz;qw` for each pose. The frame must be the map's.
fn parse_poses(text: &str) -> Option<Vec<Pose>> {
    let fields: Vec<&str> = text.split(';').map(str::trim).collect();
    let (poses, []) = fields.as_chunks::<9>() else { return None };
    let pose = |[_, frame, numbers @ ..]: &[&str; 9]| {
        let [x, y, _, qx, qy, qz, qw] = numbers.map(|number| number.parse().unwrap_or(f64::NAN));
        let yaw = (2.0 * (qw * qz + qx * qy)).atan2(qw * qw + qx * qx - qy * qy - qz * qz);
        Some(Pose::new(x, y, yaw)).filter(|pose| pose.is_plausible() && frame.rsplit('/').next() == Some("map"))
    };
    poses.iter().map(pose).collect()
}
