//! What Nav2's launch files replace in a parameter file before its nodes read it.

use std::path::PathBuf;

use ferronav_files::yaml::Value;

const NAMESPACE: &str = "<robot_namespace>";
/// A text stops growing at this many bytes.
const MAX_LENGTH: usize = 4096;

/// What the placeholders stand for.
pub(crate) struct Substitutions<'a> {
    /// Such as `/robot1`; empty for the root.
    pub(crate) namespace: &'a str,
    pub(crate) launch_argument: &'a dyn Fn(&str) -> Option<String>,
    pub(crate) environment: &'a dyn Fn(&str) -> Option<String>,
}

impl Substitutions<'_> {
    pub(crate) fn apply(&self, value: &mut Value) {
        match value {
            Value::Text(text) => *text = self.expand(&text.replace(NAMESPACE, self.namespace)),
            Value::List(items) => items.iter_mut().for_each(|item| self.apply(item)),
            _ => {}
        }
    }

    /// From the last `$(` to the first, so that an inner one is replaced before the one round it.
    fn expand(&self, text: &str) -> String {
        let mut expanded = text.to_owned();
        for (start, _) in text.rmatch_indices("$(") {
            if expanded.len() > MAX_LENGTH {
                break;
            }
            if let Some((call, _)) = expanded[start + 2..].split_once(')')
                && let Some(result) = self.evaluate(call)
            {
                expanded.replace_range(start..start + call.len() + 3, &result);
            }
        }
        expanded
    }

    fn evaluate(&self, call: &str) -> Option<String> {
        let words: Vec<&str> = call.split_whitespace().map(|word| word.trim_matches(['\'', '"'])).collect();
        match words[..] {
            ["find-pkg-share", package] => Some(format!("{}/share/{package}", self.prefix_of(package)?.display())),
            ["find-pkg-prefix", package] => Some(self.prefix_of(package)?.display().to_string()),
            ["env", name] => (self.environment)(name),
            ["env", name, default] => (self.environment)(name).or(Some(default.into())),
            ["var", name] => (self.launch_argument)(name),
            ["var", name, default] => (self.launch_argument)(name).or(Some(default.into())),
            _ => None,
        }
    }

    fn prefix_of(&self, package: &str) -> Option<PathBuf> {
        std::env::split_paths(&(self.environment)("AMENT_PREFIX_PATH")?)
            .find(|prefix| prefix.join("share").join(package).is_dir())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_are_replaced_and_unknown_ones_stay() {
        let prefix = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(prefix.path().join("share/rover")).unwrap();
        let prefix = prefix.path().display();
        let substitutions = Substitutions {
            namespace: "/one",
            launch_argument: &|name| (name == "package").then(|| "rover".into()),
            environment: &|name| (name == "AMENT_PREFIX_PATH").then(|| format!("/nowhere:{prefix}")),
        };
        for (given, expected) in [
            ("<robot_namespace>/scan", "/one/scan".to_owned()),
            ("$(find-pkg-share $(var package))/é.yaml", format!("{prefix}/share/rover/é.yaml")),
            ("$(find-pkg-prefix rover) $(env FLOOR '2')", format!("{prefix} 2")),
            ("$(find-pkg-share absent)/$(var package)$(", "$(find-pkg-share absent)/rover$(".into()),
            ("$(command ls)", "$(command ls)".into()),
        ] {
            let mut value = Value::List(vec![Value::Text(given.into())]);
            substitutions.apply(&mut value);
            assert_eq!(value, Value::List(vec![Value::Text(expected)]));
        }
    }
}
