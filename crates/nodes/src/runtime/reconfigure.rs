//! Changing the parameters of a running node.

use std::any::Any;

use ferronav_formats::params::Value;

use crate::{Node, ParamError, Setup};

/// The source of the settings that came while the node ran.
const LIVE_CHANGE: &str = "a live change";

impl Setup {
    /// Whether the value of `key` came over the network, and not from whoever started the node.
    pub(crate) fn is_changed_live(&self, key: &str) -> bool {
        self.parameters.settings().iter().any(|setting| setting.key == key && setting.source == LIVE_CHANGE)
    }

    /// Applies all of `changes` to the `node` that `build` made from this setup, or none of them.
    /// Returns what the user should know about the new values.
    pub fn reconfigure(
        &mut self,
        node: &mut dyn Node,
        build: &impl Fn(&mut Setup) -> Result<Box<dyn Node>, ParamError>,
        changes: &[(String, Value)],
    ) -> Result<Vec<String>, String> {
        let mut changed = Self { declared: Vec::new(), notes: Vec::new(), ..self.clone() };
        let block = self.declared.first().map_or("", |declared| &declared.block);
        for (key, value) in changes {
            if self.parameters.is_read_only(key) {
                return Err(format!("{key} is read only at the start: restart the node to change it"));
            }
            if *value == Value::Null {
                return Err(format!("{key} cannot be unset"));
            }
            let known = self.declared.iter().find(|known| known.key == *key);
            changed.parameters.replace(known.map_or(block, |known| &known.block), key, value.clone(), LIVE_CHANGE);
        }
        let fresh = build(&mut changed).map_err(|error| error.0)?;
        if let Some((key, _)) = changes.iter().find(|(key, _)| changed.declared.iter().all(|known| known.key != *key)) {
            let near = changed.declared.iter().find(|known| strsim::damerau_levenshtein(&known.key, key) <= 2);
            let hint = near.map(|known| format!(" (did you mean {}?)", known.key)).unwrap_or_default();
            return Err(format!("{block} has no parameter {key}{hint}"));
        }
        if fresh.ports() != node.ports() {
            return Err("this changes the node's topics: restart the node with it".into());
        }
        node.retune(fresh)?;
        let notes = changed.notes.iter().filter(|note| !self.notes.contains(note)).cloned().collect();
        *self = changed;
        Ok(notes)
    }
}

/// The node that was given to [`Node::retune`], as its own type.
pub(crate) fn same_kind<T: Node>(fresh: Box<dyn Node>) -> Result<T, String> {
    (fresh as Box<dyn Any>).downcast().map(|node| *node).map_err(|_| "it is another kind of node".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NodeKind;

    #[test]
    fn a_change_is_applied_or_refused_with_the_reason() {
        let (mut setup, build) = (Setup::default(), |setup: &mut Setup| NodeKind::Controller.build(setup));
        let mut node = build(&mut setup).unwrap();
        let mut set = |key: &str, value| setup.reconfigure(&mut *node, &build, &[(key.into(), value)]);
        assert_eq!(set("FollowPath.max_vel_x", Value::Real(0.1)), Ok(vec![]));
        assert!(set("FollowPath.max_vel_x", Value::Real(-1.0)).unwrap_err().contains("must be a number from 0.001"));
        assert!(set("FollowPath.max_vel_z", Value::Real(1.0)).unwrap_err().contains("did you mean"));
        assert!(set("FollowPath.max_vel_y", Value::Real(1.0)).unwrap_err().contains("the kind of the base"));
        assert!(set("global_frame", Value::Text("x".into())).unwrap_err().contains("restart"));
        assert!(set("enable_stamped_cmd_vel", Value::Bool(true)).unwrap_err().contains("restart"));
        let speed = setup.declared.iter().find(|declared| declared.key == "FollowPath.max_vel_x").unwrap();
        assert_eq!(speed.value, Value::Real(0.1));
    }
}
