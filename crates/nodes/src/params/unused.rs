//! Telling the user which of their settings have no effect, and what runs in place of their plugins.

use std::collections::{BTreeMap, BTreeSet};

use ferronav_formats::params::Setting;

use crate::{NodeKind, ROBOTS, Setup};

/// By a word in a plugin's name, of which the first that is found counts: what runs instead.
const STAND_INS: [(&str, &str); 13] = [
    ("keepoutfilter", "the mask on keepout_filter_mask"),
    ("speedfilter", "the mask on speed_filter_mask"),
    ("staticlayer", "the built-in static layer"),
    ("inflationlayer", "the built-in inflation layer"),
    ("obstaclelayer", "the built-in obstacle layer"),
    ("voxellayer", "the built-in obstacle layer"),
    ("rangesensorlayer", "the built-in obstacle layer"),
    ("progresschecker", "the built-in progress check"),
    ("navigator", "the navigator's behaviour trees"),
    ("waitatwaypoint", "the built-in pause"),
    ("wait", "the built-in wait"),
    ("solver", "the built-in pose graph"),
    ("", "nothing"),
];

/// Nav2's nodes that have no counterpart, and what takes their place.
const ABSENT: [(&str, &str); 3] = [
    ("smoother_server", "the planner smooths its paths"),
    ("recoveries_server", "the navigator recovers"),
    ("map_saver", "the mapper saves its map"),
];

impl Setup {
    /// Lines on the keys that the nodes with these names were given and have not read: one for each
    /// source and block, and one for its plugins.
    pub fn unused(&self, names: &[&str]) -> Vec<String> {
        let mut by_block: BTreeMap<(&str, &str), [Vec<String>; 2]> = BTreeMap::new();
        let mut listed = BTreeSet::new();
        // The controller also reads blocks that are named for other nodes.
        let mut names = names.to_vec();
        if names.contains(&NodeKind::Controller.name()) {
            names.push(NodeKind::CollisionMonitor.name());
        }
        let names = &names[..];
        for setting in self.parameters.settings() {
            let is_unread = setting.key != "use_sim_time" && self.declared.iter().all(|known| known.key != setting.key);
            // A robot's own keys go unread when the user's file gives a plugin another name.
            let is_the_robots =
                ROBOTS.iter().any(|(name, _)| setting.source.ends_with(&format!("ferronav/config/{name}.yaml")));
            if is_unread
                && !is_the_robots
                && self.is_for(setting, names)
                && listed.insert((&setting.node, &setting.key))
            {
                let [keys, plugins] = by_block.entry((&setting.source, &setting.node)).or_default();
                match setting.value.as_text().filter(|_| setting.key.ends_with("plugin")) {
                    Some(plugin) => plugins.push(format!("for {plugin}, {}", stand_in(plugin))),
                    None => keys.push(format!("{}{}", setting.key, self.hint(setting))),
                }
            }
        }
        let empty = self.parameters.empty_sources().iter();
        let mut lines: Vec<_> = empty.map(|source| format!("{source}: it sets no parameters")).collect();
        for ((source, node), [keys, plugins]) in by_block {
            lines.extend(
                (!keys.is_empty())
                    .then(|| format!("{source}: these keys of {node} have no effect: {}", keys.join(", "))),
            );
            lines.extend((!plugins.is_empty()).then(|| {
                format!("{source}: {node} does not load these plugins; what runs instead: {}", plugins.join("; "))
            }));
        }
        // One node speaks for the blocks that belong to none.
        lines.extend(names.contains(&NodeKind::Navigator.name()).then(|| self.absent_nodes()).flatten());
        lines
    }

    fn is_for(&self, setting: &Setting, names: &[&str]) -> bool {
        !setting.node.ends_with('*')
            && names.iter().any(|name| setting.applies_to(&format!("{}/{name}", self.namespace)))
    }

    /// A near miss, unless the key that it resembles is set as well.
    fn hint(&self, setting: &Setting) -> String {
        let is_set = |key: &str| {
            self.parameters.settings().iter().any(|other| other.source == setting.source && other.key == key)
        };
        let keys =
            self.declared.iter().map(|known| (strsim::damerau_levenshtein(&known.key, &setting.key), &known.key));
        let near = keys.filter(|(distance, key)| *distance <= 2 && !is_set(key)).min();
        near.map(|(_, key)| format!(" (did you mean {key}?)")).unwrap_or_default()
    }

    fn absent_nodes(&self) -> Option<String> {
        let ours: Vec<&str> = NodeKind::ALL
            .iter()
            .flat_map(|kind| kind.blocks())
            .copied()
            .chain(["sim", "stack", "doctor"])
            .chain(self.renamed.as_deref())
            .collect();
        let others = self.parameters.settings().iter().filter(|setting| {
            !setting.node.ends_with('*') && !setting.node.contains("info_server") && !self.is_for(setting, &ours)
        });
        let describe = |node: &str| match ABSENT.iter().find(|(name, _)| node.ends_with(name)) {
            Some((_, instead)) => format!("{node} ({instead})"),
            None => node.into(),
        };
        let nodes: BTreeSet<String> = others.map(|setting| describe(&setting.node)).collect();
        (!nodes.is_empty())
            .then(|| format!("no node of the stack has these names: {}", Vec::from_iter(nodes).join(", ")))
    }
}

fn stand_in(plugin: &str) -> &'static str {
    let name = plugin.rsplit([':', '/']).next().unwrap_or_default().to_lowercase();
    STAND_INS.iter().find(|(word, _)| name.contains(word)).map_or("", |(_, instead)| instead)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unused(kind: NodeKind, yaml: &str) -> Vec<String> {
        let mut setup = Setup::default();
        setup.parameters.parse(yaml, "mine.yaml").unwrap();
        kind.build(&mut setup).unwrap();
        setup.unused(kind.blocks())
    }

    #[test]
    fn unread_keys_are_listed_and_a_near_miss_gets_a_hint() {
        assert_eq!(
            unused(NodeKind::Amcl, "amcl: {ros__parameters: {max_particle: 9, first_map_only: true, alpha1: 1}}"),
            [
                "mine.yaml: these keys of amcl have no effect: max_particle (did you mean max_particles?), first_map_only"
            ]
        );
    }

    #[test]
    fn a_file_that_sets_nothing_is_named() {
        assert_eq!(unused(NodeKind::Amcl, "# amcl:\n"), ["mine.yaml: it sets no parameters"]);
    }

    #[test]
    fn plugins_and_nodes_that_are_lacking_are_listed_with_what_runs_instead() {
        let yaml = "controller_server: {ros__parameters: {progress_checker: {plugin: 'nav2_controller::PoseProgressChecker'}}}\n\
                    smoother_server: {ros__parameters: {tolerance: 1}}";
        assert!(unused(NodeKind::Controller, yaml)[0].ends_with("PoseProgressChecker, the built-in progress check"));
        assert!(unused(NodeKind::Navigator, yaml)[0].ends_with("smoother_server (the planner smooths its paths)"));
    }
}
