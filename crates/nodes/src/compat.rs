//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

use ferronav_formats::params::Value;

use crate::{Node, Outbox, PRESETS, ParamError, Setup};

#[deprecated = "use `PRESETS`, which has every robot"]
pub const ROBOTS: [(&str, &str); 4] = [PRESETS[0], PRESETS[1], PRESETS[2], PRESETS[3]];

impl Outbox {
    #[deprecated = "use `set_subscribed`"]
    pub fn set_heard(&mut self, topic: &str, is_heard: bool) {
        self.set_subscribed(topic, is_heard);
    }
}

impl Setup {
    #[deprecated = "use `reconfigure`"]
    pub fn retune(
        &mut self,
        node: &mut dyn Node,
        build: &impl Fn(&mut Setup) -> Result<Box<dyn Node>, ParamError>,
        changes: &[(String, Value)],
    ) -> Result<Vec<String>, String> {
        self.reconfigure(node, build, changes)
    }
}
