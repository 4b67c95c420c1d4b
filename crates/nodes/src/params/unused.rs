//! Telling the user which of their settings have no effect, and what runs in place of their plugins.

use std::collections::{BTreeMap, BTreeSet};

use ferronav_formats::params::Setting;

use super::kind::ADOPTED;
use super::robots::is_preset;
use crate::{Declared, Level, NodeKind, Setup};

/// How many of a source's unread keys a brief line names.
const EXAMPLES: usize = 3;

const NOTHING: &str = "nothing";
/// By a word in a plugin's name, of which the first that is found counts: what runs instead.
const STAND_INS: [(&str, &str); 14] = [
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
    ("assistedteleop", "the built-in assisted teleoperation"),
    ("solver", "the built-in pose graph"),
    ("", NOTHING),
];

/// Nav2's nodes that have no counterpart, and what takes their place.
const ABSENT: [(&str, &str); 3] = [
    ("docking_server", "docking is not supported"),
    ("recoveries_server", "the navigator recovers"),
    ("map_saver", "the mapper saves its map"),
];

impl Setup {
    /// Lines on the keys that the nodes with these names were given and have not read: one for each
    /// source and block, and one for its plugins.
    pub fn unused(&self, names: &[&str]) -> Vec<String> {
        let mut by_block: BTreeMap<(&str, &str), [Vec<String>; 2]> = BTreeMap::new();
        for setting in self.unread(names) {
            let [keys, plugins] = by_block.entry((&setting.source, &setting.node)).or_default();
            match plugin(setting) {
                Some(plugin) => plugins.push(format!("for {plugin}, {}", stand_in(plugin))),
                None => keys.push(match self.near_miss(setting) {
                    Some(key) => format!("{} (did you mean {key}?)", setting.key),
                    None => setting.key.clone(),
                }),
            }
        }
        let mut lines: Vec<_> = self.empty_sources().collect();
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

    /// The same in a few lines: a warning for what looks like a mistake, and a count of the rest.
    pub(crate) fn unused_in_brief(&self, names: &[&str]) -> Vec<(Level, String)> {
        let mut lines: Vec<_> = self.empty_sources().map(|line| (Level::Warn, line)).collect();
        let mut by_source: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        let is_built_in = |setting: &Setting| plugin(setting).is_some_and(|name| stand_in(name) != NOTHING);
        for setting @ Setting { source, node, key, .. } in self.unread(names).into_iter().filter(|s| !is_built_in(s)) {
            let node = node.rsplit('/').next().unwrap_or(node);
            match self.near_miss(setting) {
                Some(near) => {
                    lines.push((Level::Warn, format!("{source}: {node}.{key} has no effect (did you mean {near}?)")))
                }
                None => by_source.entry(source).or_default().push(format!("{node}.{key}")),
            }
        }
        lines.extend(by_source.into_iter().map(|(source, keys)| {
            let rest = match keys.len().saturating_sub(EXAMPLES) {
                0 => String::new(),
                more => format!(" and {more} more, which `ferronav check` lists"),
            };
            let named = keys[..keys.len().min(EXAMPLES)].join(", ");
            (Level::Info, format!("{source}: these keys have no effect: {named}{rest}"))
        }));
        let absent = names.contains(&NodeKind::Navigator.name()).then(|| self.absent_nodes()).flatten();
        lines.extend(absent.map(|line| (Level::Info, line)));
        lines
    }

    fn empty_sources(&self) -> impl Iterator<Item = String> {
        self.parameters.empty_sources().iter().map(|source| format!("{source}: it sets no parameters"))
    }

    /// The settings for the nodes with these names that none has read, each once.
    fn unread(&self, names: &[&str]) -> Vec<&Setting> {
        // The controller also reads the block that is named for the collision monitor.
        let monitor = names.contains(&NodeKind::Controller.name()).then_some(NodeKind::CollisionMonitor.name());
        let (names, mut listed) = (Vec::from_iter(names.iter().copied().chain(monitor)), BTreeSet::new());
        let is_unread = |setting: &&Setting| {
            // A robot's own keys go unread when the user's file gives a plugin another name.
            setting.key != "use_sim_time"
                && !is_preset(&setting.source)
                && self.is_for(setting, &names)
                && self.known_for(setting).all(|known| known.key != setting.key)
        };
        let unread = self.parameters.settings().iter().filter(is_unread);
        unread.filter(|setting| listed.insert((&setting.node, &setting.key))).collect()
    }

    /// The keys that have been read from a setting's block.
    fn known_for(&self, setting: &Setting) -> impl Iterator<Item = &Declared> {
        let adopted = ADOPTED.into_iter().find(|block| self.is_for(setting, &[block]));
        self.declared.iter().filter(move |known| adopted.is_none_or(|block| known.block == block))
    }

    fn is_for(&self, setting: &Setting, names: &[&str]) -> bool {
        !setting.node.ends_with('*')
            && names.iter().any(|name| setting.applies_to(&format!("{}/{name}", self.namespace)))
    }

    /// The key that a setting resembles, unless that is set as well.
    fn near_miss(&self, setting: &Setting) -> Option<&str> {
        let is_set = |key: &str| {
            self.parameters.settings().iter().any(|other| other.source == setting.source && other.key == key)
        };
        // Nav2 has many keys that differ from ours only in their axis or their end, and a plugin's key is like its list's.
        let is_nav2_s = ["_y", "vy_", "ay_", "_min_range", ".plugin"].iter().any(|part| setting.key.contains(part));
        let keys =
            self.known_for(setting).map(|known| (strsim::damerau_levenshtein(&known.key, &setting.key), &*known.key));
        keys.filter(|(distance, key)| *distance <= 2 && !is_nav2_s && !is_set(key)).min().map(|(_, key)| key)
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

/// The plugin that a setting names, if it names one.
fn plugin(setting: &Setting) -> Option<&str> {
    setting.value.as_text().filter(|_| setting.key.ends_with("plugin"))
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
    fn the_keys_that_make_a_car_are_not_listed() {
        for keys in ["min_turning_radius: 0.8", "motion_model: Ackermann, AckermannConstraints.min_turning_r: 0.8"] {
            let yaml = format!("controller_server: {{ros__parameters: {{FollowPath: {{{keys}}}}}}}");
            assert_eq!(unused(NodeKind::Controller, &yaml), [""; 0]);
        }
        let smac = "planner_server: {ros__parameters: {GridBased.minimum_turning_radius: 0.8}}";
        let car = "controller_server: {ros__parameters: {FollowPath.use_rotate_to_heading: false}}";
        assert_eq!(unused(NodeKind::Planner, &format!("{smac}\n{car}")), [""; 0]);
        assert_eq!(unused(NodeKind::Planner, smac).len(), 1);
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
                    docking_server: {ros__parameters: {tolerance: 1}}";
        assert!(unused(NodeKind::Controller, yaml)[0].ends_with("PoseProgressChecker, the built-in progress check"));
        assert!(unused(NodeKind::Navigator, yaml)[0].ends_with("docking_server (docking is not supported)"));
    }
}
