//! The definitions that a bag must carry for its messages, in ROS 2's `ros2msg` form.

use crate::Kind;
use crate::geometry_msgs::{Point32, Quaternion, Vector3};
use crate::layout::{Definition, Layout};
use crate::std_msgs::Time;

/// ROS's types that have no struct, because another has the same form on the wire.
pub(crate) fn twins() -> [Definition; 4] {
    [
        ("builtin_interfaces/Duration", Time::fields()),
        ("geometry_msgs/Point", Vector3::fields()),
        ("geometry_msgs/Polygon", Vec::<Point32>::as_field("points")),
        ("geometry_msgs/Transform", [Vector3::as_field("translation"), Quaternion::as_field("rotation")].concat()),
    ]
}

impl Kind {
    /// The type's definition and those of the types in it, if it is a message and not part of a service or an action.
    pub fn schema(self) -> Option<String> {
        let known = [self.definitions(), twins().into()].concat();
        let find = |name: &str| known.iter().find(|(known, _)| *known == name);
        let (mut types, mut text) = (vec![find(&self.ros_name().replace("/msg/", "/"))?], String::new());
        for index in 0.. {
            let Some(&(name, fields)) = types.get(index) else { break };
            if index > 0 {
                text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
            }
            for field in fields {
                text += &format!("{field}\n");
                let inner = field.split([' ', '[']).next().and_then(find).filter(|inner| !types.contains(inner));
                types.extend(inner);
            }
        }
        Some(text)
    }
}
