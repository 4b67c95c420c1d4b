//! ROS 2 parameter files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use ferronav_files::error::{FileError, InFile};
use ferronav_files::text::read_document;
pub use ferronav_files::yaml::Value;

use crate::substitution::Substitutions;

const MAX_SETTINGS: usize = 10_000;
/// Bytes in a node's name and a dotted key together.
const MAX_NAME: usize = 1000;

/// Parameters for any number of nodes, from files and single settings. Later ones override.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ParameterSet {
    settings: Vec<Setting>,
    empty_sources: Vec<String>,
    documents: BTreeSet<String>,
    read_only: BTreeSet<String>,
}

/// One parameter as it was given.
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    /// The node or nodes it is for: a name, a path, or a pattern with `*` and `**`.
    pub node: String,
    /// The dotted key.
    pub key: String,
    /// The value.
    pub value: Value,
    /// The file or flag that it came from.
    pub source: String,
}

impl ParameterSet {
    /// Adds the parameters in a file.
    pub fn load(&mut self, path: &Path) -> Result<(), FileError> {
        self.parse(&read_document(path)?, &path.display().to_string()).in_file(path)
    }

    /// Adds the parameters in a YAML document, or none of them if it is malformed.
    pub fn parse(&mut self, text: &str, source: &str) -> Result<(), String> {
        let mut found = Self::default();
        match Value::parse(text)? {
            Value::Null => {}
            document => {
                count_settings(&document, 0)?;
                found.add_blocks("", document, source)?;
            }
        }
        self.empty_sources.extend(found.settings.is_empty().then(|| source.into()));
        self.documents.insert(source.into());
        self.settings.append(&mut found.settings);
        Ok(())
    }

    /// Adds one parameter.
    pub fn set(&mut self, node: &str, key: &str, value: Value, source: &str) {
        match value {
            Value::Map(entries) => {
                for (name, value) in entries {
                    self.set(node, format!("{key}.{name}").trim_start_matches('.'), value, source);
                }
            }
            Value::Null => {}
            value => {
                self.settings.push(Setting { node: node.into(), key: key.into(), value, source: source.into() });
            }
        }
    }

    /// Adds one parameter in place of any that the same source gave for it.
    pub fn replace(&mut self, node: &str, key: &str, value: Value, source: &str) {
        self.settings.retain(|setting| (&*setting.node, &*setting.key, &*setting.source) != (node, key, source));
        self.set(node, key, value, source);
    }

    /// Adds all of `later`, which overrides what is here.
    pub fn extend(&mut self, later: &Self) {
        self.settings.extend_from_slice(&later.settings);
        self.empty_sources.extend_from_slice(&later.empty_sources);
        self.documents.extend(later.documents.iter().cloned());
    }

    /// Replaces what Nav2's launch files replace in values: `<robot_namespace>`, `$(find-pkg-share PACKAGE)`,
    /// `$(find-pkg-prefix PACKAGE)`, `$(env NAME)`, and `$(var NAME)`, which is the parameter `launch_argument.NAME`.
    /// One that stands for nothing stays as it is. `namespace` is such as `/robot1`, or empty for the root.
    pub fn substitute(&mut self, namespace: &str) {
        let arguments: BTreeMap<String, String> = (self.settings.iter())
            .filter_map(|given| Some((given.key.strip_prefix("launch_argument.")?.into(), given.value.to_string())))
            .collect();
        let substitutions = Substitutions {
            namespace,
            launch_argument: &|name| arguments.get(name).cloned(),
            environment: &|name| std::env::var(name).ok(),
        };
        self.settings.iter_mut().for_each(|setting| substitutions.apply(&mut setting.value));
    }

    /// Notes that a running node cannot take a new value for `key`.
    pub fn mark_read_only(&mut self, key: &str) {
        self.read_only.insert(key.into());
    }

    /// Whether `key` has been marked so.
    pub fn is_read_only(&self, key: &str) -> bool {
        self.read_only.contains(key)
    }

    /// The files and documents that set nothing.
    pub fn empty_sources(&self) -> &[String] {
        &self.empty_sources
    }

    /// Whether `source` is a file or a document, as against a single setting.
    pub fn is_document(&self, source: &str) -> bool {
        self.documents.contains(source)
    }

    /// Every setting, in the order given.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }

    /// What holds, by key, for a node that goes by any of these full names, such as `/robot1/amcl`.
    pub fn for_node(&self, names: &[String]) -> BTreeMap<String, Setting> {
        let applying = self.settings.iter().filter(|setting| names.iter().any(|name| setting.applies_to(name)));
        applying.map(|setting| (setting.key.clone(), setting.clone())).collect()
    }

    fn add_blocks(&mut self, node: &str, value: Value, source: &str) -> Result<(), String> {
        let Value::Map(entries) = value else {
            return Err(match node {
                "" => "this is no parameter file: it must start with a node's name".into(),
                _ => format!("`{node}` is not under a `ros__parameters` key"),
            });
        };
        for (name, value) in entries {
            match (name.as_str(), node) {
                ("ros__parameters", "") => return Err("`ros__parameters` is not under a node's name".into()),
                ("ros__parameters", _) => self.set(node, "", value, source),
                (_, "") => self.add_blocks(&name, value, source)?,
                _ => self.add_blocks(&format!("{node}/{name}"), value, source)?,
            }
        }
        Ok(())
    }
}

/// How many settings lie under a name of this length, if they are within the limits.
fn count_settings(value: &Value, name_length: usize) -> Result<usize, String> {
    let Value::Map(entries) = value else { return Ok(1) };
    entries.iter().try_fold(0, |count, (name, value)| {
        let length = name_length + name.len() + 1;
        if length > MAX_NAME {
            return Err(format!("the full name of `{name:.40}` is over {MAX_NAME} bytes long"));
        }
        let count = count + count_settings(value, length)?;
        if count > MAX_SETTINGS { Err(format!("it has over {MAX_SETTINGS} parameters")) } else { Ok(count) }
    })
}

impl Setting {
    /// Whether this is for the node with the full name `node`. A name without a leading slash holds
    /// in every namespace, as it does under Nav2's launch files.
    pub fn applies_to(&self, node: &str) -> bool {
        let parts: Vec<&str> = node.split('/').filter(|part| !part.is_empty()).collect();
        // `matched[n]`: the pattern so far can stand for the first n parts.
        let mut matched = vec![!self.node.starts_with('/'); parts.len() + 1];
        matched[0] = true;
        for pattern in self.node.split('/').filter(|part| !part.is_empty()) {
            matched = (0..=parts.len())
                .map(|n| match pattern {
                    "**" => matched[..=n].contains(&true),
                    _ => n > 0 && matched[n - 1] && (pattern == "*" || pattern == parts[n - 1]),
                })
                .collect();
        }
        matched[parts.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str, node: &str) -> Vec<String> {
        let mut set = ParameterSet::default();
        set.parse(text, "test").unwrap();
        set.for_node(&[node.into()]).values().map(|s| format!("{}={}", s.key, s.value)).collect()
    }

    #[test]
    fn blocks_match_by_name_namespace_and_wildcard() {
        let text = "
/**: {ros__parameters: {all: 1, speed: 1}}
amcl: {ros__parameters: {speed: 2, initial_pose: {x: 0.5}}}
/amcl: {ros__parameters: {root: True}}
/*/amcl: {ros__parameters: {nested: 1, nested: 2}}
local_costmap: {local_costmap: {ros__parameters: {width: 3}}}";
        assert_eq!(values(text, "/amcl"), ["all=1", "initial_pose.x=0.5", "root=true", "speed=2"]);
        assert_eq!(values(text, "/one/amcl"), ["all=1", "initial_pose.x=0.5", "nested=2", "speed=2"]);
        assert_eq!(values(text, "/one/local_costmap/local_costmap"), ["all=1", "speed=1", "width=3"]);
    }

    #[test]
    fn too_many_keys_and_too_long_a_key_are_refused() {
        for (keys, cause) in [("k: 1,".repeat(10_001), "over 10000 parameters"), ("k".repeat(1000), "over 1000 bytes")]
        {
            let error = ParameterSet::default().parse(&format!("a: {{ros__parameters: {{{keys}}}}}"), "test");
            assert!(error.unwrap_err().contains(cause));
        }
    }

    #[test]
    fn a_file_without_ros_parameters_is_refused_whole() {
        let mut set = ParameterSet::default();
        let error = set.parse("a: {ros__parameters: {x: 1}}\namcl: {alpha1: 0.2}", "test").unwrap_err();
        assert_eq!(error, "`amcl/alpha1` is not under a `ros__parameters` key");
        assert!(set.settings().is_empty());
    }
}
