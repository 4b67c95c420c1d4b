//! From Nav2's keys to our types: reading and checking them, the robots' presets, and what is left unread.

pub(crate) mod costmap;
pub(crate) mod fact;
pub(crate) mod kind;
pub(crate) mod kinematics;
pub(crate) mod layers;
pub(crate) mod limits;
pub(crate) mod names;
pub(crate) mod outline;
pub(crate) mod plugin_ids;
pub(crate) mod reader;
pub(crate) mod robot_keys;
pub(crate) mod robots;
mod scope;
mod unused;
mod velocity_smoother;
