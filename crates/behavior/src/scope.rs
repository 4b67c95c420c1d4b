//! Which entry of the one blackboard a name stands for within a subtree, and what is known of each entry.

use std::collections::{BTreeMap, BTreeSet};

use crate::blackboard::{GOAL, GOALS, PortType};
use crate::{Blackboard, LoadError};
use ferronav_geometry::Pose;

/// Ends the prefix of a subtree's own names.
pub(crate) const SCOPE_END: char = '/';

/// The names of the main tree, or of one use of a subtree.
#[derive(Default)]
pub(crate) struct Scope<'a> {
    /// Comes before the names that are its own.
    pub(crate) prefix: String,
    /// The entries that its ports stand for.
    pub(crate) remapped: BTreeMap<String, String>,
    /// The scope of the tree above, if every other name is shared with that.
    pub(crate) shared: Option<&'a Scope<'a>>,
}

impl Scope<'_> {
    pub(crate) fn resolve(&self, name: &str) -> String {
        match (name.strip_prefix('@'), self.remapped.get(name), self.shared) {
            (Some(global), ..) => global.into(),
            (_, Some(key), _) => key.clone(),
            (_, _, Some(above)) => above.resolve(name),
            _ => format!("{}{name}", self.prefix),
        }
    }
}

/// The entry that an attribute names, if it is `{name}` or `${name}`. `{=}` names the one called as the `port` is.
pub(crate) fn reference<'a>(port: &'a str, attribute: &'a str) -> Option<&'a str> {
    let name = attribute.trim().trim_start_matches('$').strip_prefix('{')?.strip_suffix('}')?.trim();
    Some(if name == "=" { port } else { name })
}

/// How a tree's ports use the blackboard.
pub(crate) struct Usage {
    types: BTreeMap<String, &'static str>,
    written: BTreeSet<String>,
    /// The entries that some port cannot do without, each with the first such port's line.
    needed: BTreeMap<String, usize>,
}

impl Default for Usage {
    fn default() -> Self {
        let types = BTreeMap::from([(GOAL.to_owned(), Pose::NAME), (GOALS.to_owned(), Vec::<Pose>::NAME)]);
        Self { written: types.keys().cloned().collect(), types, needed: BTreeMap::new() }
    }
}

impl Usage {
    /// Notes that an entry holds a `T`. The error is the other type that it is known to hold.
    pub(crate) fn declare<T: PortType>(&mut self, key: &str) -> Result<(), &'static str> {
        let known = *self.types.entry(key.into()).or_insert(T::NAME);
        if known == T::NAME { Ok(()) } else { Err(known) }
    }

    pub(crate) fn write(&mut self, key: &str) {
        self.written.insert(key.into());
    }

    pub(crate) fn need(&mut self, key: &str, line: usize) {
        self.needed.entry(key.into()).or_insert(line);
    }

    pub(crate) fn is_needed(&self, key: &str) -> bool {
        self.needed.contains_key(key)
    }

    /// Fails if an entry is needed that neither a port nor the caller sets.
    pub(crate) fn check(&self, given: &Blackboard) -> Result<(), LoadError> {
        let unset = self.needed.iter().filter(|(key, _)| !self.written.contains(*key) && given.get(key).is_none());
        unset.min_by_key(|&(_, line)| line).map_or(Ok(()), |(key, &line)| {
            Err(LoadError::new(line, format!("nothing sets {{{}}}", key.rsplit(SCOPE_END).next().unwrap_or(key))))
        })
    }
}
