//! From Nav2's keys to our types: reading and checking them, the robots' presets, and what is left unread.

pub(crate) mod costmap;
pub(crate) mod kind;
pub(crate) mod reader;
pub(crate) mod robots;
mod unused;
