//! The ROS arguments of the command line. rcl reads them too, but r2r passes on only some of the
//! parameters, and none of the remappings.

use std::path::{Path, PathBuf};

use ferronav_formats::params::{ParameterSet, Value};
use ferronav_nodes::Setup;

const USAGE: &str =
    "the arguments are [--check] [--params FILE] --ros-args [--params-file FILE] [-p KEY:=VALUE] [-r FROM:=TO]";

#[derive(Clone, Debug, Default)]
pub(crate) struct Arguments {
    pub(crate) parameters: ParameterSet,
    pub(crate) remaps: Remaps,
    /// Whether to end once the parameters, and the files that they name, have been read.
    pub(crate) only_checks: bool,
}

/// Each rule's node, if it is for one only, and its two names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Remaps(Vec<(Option<String>, String, String)>);

impl Arguments {
    pub(crate) fn of_process() -> Result<Self, String> {
        let words = std::env::args_os().skip(1).map(|word| word.into_string());
        Self::parse(words.collect::<Result<_, _>>().map_err(|word| format!("the argument {word:?} is not UTF-8"))?)
    }

    fn parse(words: Vec<String>) -> Result<Self, String> {
        let (mut arguments, mut words, mut is_for_ros) = (Self::default(), words.into_iter(), false);
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or_else(|| format!("{word} needs a value"));
            match word.as_str() {
                "--ros-args" => is_for_ros = true,
                "--" => is_for_ros = false,
                "--check" if !is_for_ros => arguments.only_checks = true,
                // rcl does not see this file, so it may hold aliases, which Nav2's launch files resolve first.
                "--params" if !is_for_ros => arguments.load(&value()?)?,
                _ if !is_for_ros => return Err(format!("unexpected `{word}`; {USAGE}")),
                "--params-file" => arguments.load(&value()?)?,
                "-p" | "--param" => {
                    let (node, key, text) = rule(&value()?)?;
                    let value = Value::parse(&text).map_err(|cause| format!("-p {key}: {cause}"))?;
                    arguments.parameters.set(node.as_deref().unwrap_or("/**"), &key, value, "-p");
                }
                "-r" | "--remap" => arguments.remaps.0.push(rule(&value()?)?),
                _ => {}
            }
        }
        arguments.parameters.substitute(arguments.remaps.namespace());
        Ok(arguments)
    }

    /// What a node is built from, but for what only its driver knows.
    pub(crate) fn setup(&self) -> Setup {
        Setup { parameters: self.parameters.clone(), namespace: self.remaps.namespace().into(), ..Setup::default() }
    }

    fn load(&mut self, path: &str) -> Result<(), String> {
        self.parameters.load(Path::new(path)).map_err(|error| error.to_string())
    }
}

/// `[NODE:]LEFT:=RIGHT`
fn rule(text: &str) -> Result<(Option<String>, String, String), String> {
    let (left, right) = text.split_once(":=").ok_or_else(|| format!("`{text}` has no `:=`; {USAGE}"))?;
    let left = left.replace("rostopic://", "").replace("rosservice://", "");
    let (node, name) = left.split_once(':').map_or((None, left.as_str()), |(node, name)| (Some(node.into()), name));
    Ok((node, name.into(), right.into()))
}

impl Remaps {
    /// The namespace of the process's nodes, unless a rule names one of them; empty for the root.
    pub(crate) fn namespace(&self) -> &str {
        let rule = self.0.iter().find(|(only, from, _)| only.is_none() && from == "__ns");
        rule.map_or("", |(.., to)| to.trim_end_matches('/'))
    }

    /// The full name that `name` stands for in `node` of `namespace`, which is empty for the root.
    pub(crate) fn resolve(&self, name: &str, namespace: &str, node: &str) -> String {
        let expand = |name: &str| match name.split_at_checked(1) {
            Some(("/", _)) => name.into(),
            Some(("~", rest)) => format!("{namespace}/{node}{rest}"),
            _ => format!("{namespace}/{name}"),
        };
        let mut rules = self.0.iter().filter(|(only, ..)| only.as_deref().is_none_or(|only| only == node));
        expand(rules.find(|(_, from, _)| expand(from) == expand(name)).map_or(name, |(.., to)| to))
    }
}

/// The folder for what nodes keep between runs.
pub(crate) fn state_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    Some(variable("ROS_HOME").or_else(|| Some(variable("HOME")?.join(".ros")))?.join("ferronav"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Arguments, String> {
        Arguments::parse(line.split(' ').map(String::from).collect())
    }

    #[test]
    fn names_resolve_by_namespace_and_the_first_rule_for_the_node() {
        let remaps = parse("--ros-args -r other:scan:=no -r scan:=/laser -r /tf:=tf -r scan:=late").unwrap().remaps;
        let resolved = ["scan", "/tf", "~/map", "/clock"].map(|name| remaps.resolve(name, "/one", "amcl"));
        assert_eq!(resolved, ["/laser", "/one/tf", "/one/amcl/map", "/clock"]);
    }

    #[test]
    fn the_robots_namespace_is_filled_in() {
        for (rule, topic) in [("__ns:=/one", "/one/scan"), ("__ns:=/", "/scan"), ("a:=b", "/scan")] {
            let arguments = parse(&format!("--ros-args -p topic:=<robot_namespace>/scan -r {rule}")).unwrap();
            assert_eq!(arguments.parameters.settings()[0].value, Value::Text(topic.into()));
        }
    }

    #[test]
    fn a_malformed_argument_is_named() {
        assert!(parse("--ros-args -p speed=1").unwrap_err().starts_with("`speed=1` has no `:=`"));
        assert!(parse("map.yaml").unwrap_err().starts_with("unexpected `map.yaml`"));
        assert_eq!(parse("--ros-args -r").unwrap_err(), "-r needs a value");
    }
}
