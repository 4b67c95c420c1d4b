//! Plugin names, and the algorithms that they stand for.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use ferronav_control::{Behavior, Controller, GoalChecker};
use ferronav_planning::{GlobalPlanner, Smoother};

use crate::Params;

/// The algorithms that a parameter file can name. The default has the built-in ones.
///
/// Each is made by a function that gets the node's parameters and the plugin's id in the file, such as `GridBased`.
/// By convention its own keys are `{id}.{name}`. It is called again for every live change of a parameter.
#[derive(Clone, Debug)]
pub struct Registry {
    pub(crate) planners: Table<dyn GlobalPlanner>,
    pub(crate) smoothers: Table<dyn Smoother>,
    pub(crate) controllers: Table<dyn Controller>,
    pub(crate) goal_checkers: Table<dyn GoalChecker>,
    pub(crate) behaviors: Table<dyn Behavior>,
}

macro_rules! adders {
    ($($(#[$doc:meta])* $add:ident: $table:ident of $trait:ident;)*) => {$(
        $(#[$doc])*
        pub fn $add<T: $trait + 'static>(
            &mut self,
            plugin: &str,
            make: impl Fn(&mut Params, &str) -> T + Send + Sync + 'static,
        ) -> &mut Self {
            self.$table.factories.insert(canonical(plugin), Arc::new(move |params, id| Box::new(make(params, id))));
            self
        }
    )*};
}

impl Registry {
    adders! {
        /// Adds a planner, for `plugin` under an id in `planner_plugins`.
        add_planner: planners of GlobalPlanner;
        /// Adds a smoother, for `smoother` under an id in `planner_plugins`, or `plugin` under one in `smoother_plugins`.
        add_smoother: smoothers of Smoother;
        /// Adds a controller, for `plugin` under an id in `controller_plugins`.
        add_controller: controllers of Controller;
        /// Adds a goal checker, for `plugin` under an id in `goal_checker_plugins`.
        add_goal_checker: goal_checkers of GoalChecker;
        /// Adds a behaviour, for `plugin` under `spin`, `backup` or `drive_on_heading`.
        add_behavior: behaviors of Behavior;
    }
}

type Factory<T> = Arc<dyn Fn(&mut Params, &str) -> Box<T> + Send + Sync>;

/// The plugins of one kind.
pub(crate) struct Table<T: ?Sized> {
    factories: BTreeMap<String, Factory<T>>,
    /// The name of what runs where none or an unknown one is given.
    default: &'static str,
}

impl<T: ?Sized + 'static> Table<T> {
    pub(crate) fn new(default: &'static str, make: fn(&mut Params, &str) -> Box<T>) -> Self {
        Self { factories: BTreeMap::from([(default.into(), Arc::new(make) as Factory<T>)]), default }
    }

    /// Has each of `aliases` stand for the plugin `known`.
    pub(crate) fn alias(&mut self, known: &str, aliases: &[&str]) {
        let factory = self.factories.get(known).cloned();
        self.factories.extend(aliases.iter().filter_map(|&alias| Some((alias.into(), factory.clone()?))));
    }

    /// The plugin that the key `{id}.{name}` names. The default stands in for another project's unknown one, so
    /// that a file for Nav2 runs as it is.
    pub(crate) fn make(&self, params: &mut Params, id: &str, name: &str, help: &'static str) -> Box<T> {
        let key = format!("{id}.{name}");
        let plugin = params.text(&key, self.default, help);
        let found = self.factories.get(&canonical(&plugin));
        if found.is_none() {
            let ours: Vec<&str> = self.factories.keys().map(String::as_str).filter(|name| is_ours(name)).collect();
            params.require(&key, !is_ours(&plugin), &format!("one of {}", ours.join(", ")));
            params.note(format!("{key} is {plugin}, which is not built in, so {} runs instead", self.default));
        }
        found.unwrap_or(&self.factories[self.default])(params, id)
    }
}

/// Humble writes `package/Class`, and later distributions `package::Class`.
pub(crate) fn canonical(plugin: &str) -> String {
    plugin.trim().replace('/', "::")
}

fn is_ours(plugin: &str) -> bool {
    canonical(plugin).split("::").next() == Some("ferronav")
}

impl<T: ?Sized> Clone for Table<T> {
    fn clone(&self) -> Self {
        Self { factories: self.factories.clone(), default: self.default }
    }
}

impl<T: ?Sized> fmt::Debug for Table<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.factories.keys()).finish()
    }
}
