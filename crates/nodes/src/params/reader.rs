//! Reading and checking parameters, in the one way that every driver shares.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use ferronav_formats::params::{ParameterSet, Setting, Value};

/// A parameter with a value that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParamError(pub String);

/// A parameter that a node has read.
#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    /// The node's block in a parameter file.
    pub block: String,
    /// The dotted key.
    pub key: String,
    /// The value in effect; `Null` if it is unset.
    pub value: Value,
    /// What it means.
    pub help: &'static str,
}

/// What nodes are built from, and what building them found out.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// The parameters of all nodes.
    pub parameters: ParameterSet,
    /// The namespace, such as `/robot1`; empty for the root.
    pub namespace: String,
    /// The node's name, if it was changed from the default.
    pub renamed: Option<String>,
    /// Seeds all randomness.
    pub seed: u64,
    /// Whether the nodes run in real time. Slow work then goes to other threads, so a run does not repeat.
    pub is_live: bool,
    /// Every parameter that was read.
    pub declared: Vec<Declared>,
    /// What the user should know about the parameters.
    pub notes: Vec<String>,
}

impl Setup {
    /// Reads parameters from the blocks with these names, of which the first is the main one.
    /// `read` gets a usable value for every key; if one that was given is bad, its result is dropped.
    pub fn read<T>(&mut self, blocks: &[&str], read: impl FnOnce(&mut Params) -> T) -> Result<T, ParamError> {
        let names = blocks.iter().copied().chain(self.renamed.as_deref());
        let names: Vec<String> = names.map(|name| format!("{}/{name}", self.namespace)).collect();
        let block = blocks.first().copied().unwrap_or_default().into();
        let mut params = Params {
            block,
            given: self.parameters.for_node(&names),
            declared: Vec::new(),
            read_only: Vec::new(),
            notes: Vec::new(),
            error: None,
        };
        let value = read(&mut params);
        params.error.map_or(Ok(()), Err)?;
        // Several blocks or plugins of one node may read the same key.
        let mut known: BTreeSet<String> =
            self.declared.iter().filter(|old| old.block == params.block).map(|old| old.key.clone()).collect();
        params.declared.retain(|new| known.insert(new.key.clone()));
        params.read_only.iter().for_each(|key| self.parameters.mark_read_only(key));
        self.declared.append(&mut params.declared);
        self.notes.append(&mut params.notes);
        Ok(value)
    }
}

/// The parameters given for one node.
#[derive(Debug)]
pub struct Params {
    block: String,
    given: BTreeMap<String, Setting>,
    declared: Vec<Declared>,
    read_only: Vec<String>,
    notes: Vec<String>,
    error: Option<ParamError>,
}

impl Params {
    /// A number within `range`.
    pub fn number(&mut self, key: &str, default: f64, range: RangeInclusive<f64>, help: &'static str) -> f64 {
        self.optional_number(key, range, help).unwrap_or_else(|| self.defaults_to(default, Value::Real))
    }

    /// A number within `range`, if one was given.
    pub fn optional_number(&mut self, key: &str, range: RangeInclusive<f64>, help: &'static str) -> Option<f64> {
        let rule = format!("a number from {} to {}", range.start(), range.end());
        self.get(
            key,
            &rule,
            help,
            |value| value.as_number().filter(|number| range.contains(number)),
            |&number| Value::Real(number),
        )
    }

    /// A whole number within `range`.
    pub fn count(&mut self, key: &str, default: usize, range: RangeInclusive<usize>, help: &'static str) -> usize {
        let rule = format!("a whole number from {} to {}", range.start(), range.end());
        let whole = |value: &Value| value.as_number().filter(|number| number.fract() == 0.0 && *number >= 0.0);
        let count = self.get(
            key,
            &rule,
            help,
            |value| whole(value).map(|n| n as usize).filter(|n| range.contains(n)),
            |&n| Value::Integer(n as i64),
        );
        count.unwrap_or_else(|| self.defaults_to(default, |count| Value::Integer(count as i64)))
    }

    /// True or false.
    pub fn flag(&mut self, key: &str, default: bool, help: &'static str) -> bool {
        self.optional_flag(key, help).unwrap_or_else(|| self.defaults_to(default, Value::Bool))
    }

    /// True or false, if either was given.
    pub fn optional_flag(&mut self, key: &str, help: &'static str) -> Option<bool> {
        self.get(key, "true or false", help, Value::as_bool, |&flag| Value::Bool(flag))
    }

    /// A string.
    pub fn text(&mut self, key: &str, default: &str, help: &'static str) -> String {
        self.optional_text(key, help).unwrap_or_else(|| self.defaults_to(default.to_owned(), Value::Text))
    }

    /// A string, if one was given that is not empty.
    pub fn optional_text(&mut self, key: &str, help: &'static str) -> Option<String> {
        let text = self.get(
            key,
            "a string",
            help,
            |value| value.as_text().map(str::to_owned),
            |text| Value::Text(text.clone()),
        );
        text.filter(|text| !text.is_empty())
    }

    /// A frame's name, without a leading slash.
    pub fn frame(&mut self, key: &str, default: &str, help: &'static str) -> String {
        self.read_only(|params| params.text(key, default, help)).trim_start_matches('/').into()
    }

    /// A topic's name.
    pub fn topic(&mut self, key: &str, default: &str, help: &'static str) -> String {
        self.read_only(|params| params.text(key, default, help))
    }

    /// Has `read` read keys that cannot change while the node runs. Frames and topics never can.
    pub fn read_only<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let (known, value) = (self.declared.len(), read(self));
        self.read_only.extend(self.declared[known..].iter().map(|declared| declared.key.clone()));
        value
    }

    /// One of the named `options`, of which the first is the default. A plugin's name counts if it
    /// ends in an option's.
    pub fn choice<T: Copy>(&mut self, key: &str, options: &[(&str, T)], help: &'static str) -> T {
        let rule = format!("one of {}", options.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", "));
        let find = |value: &Value| {
            let given = value.as_text()?.rsplit([':', '/']).next()?;
            options.iter().find(|(name, _)| name.eq_ignore_ascii_case(given)).copied()
        };
        let show = |(name, _): &(&str, T)| Value::Text((*name).into());
        self.get(key, &rule, help, find, show).unwrap_or_else(|| self.defaults_to(options[0], |option| show(&option))).1
    }

    /// A list of names, if one was given.
    pub(crate) fn names(&mut self, key: &str, help: &'static str) -> Option<Vec<String>> {
        let names = |value: &Value| value.as_list()?.iter().map(|name| Some(name.as_text()?.to_owned())).collect();
        self.custom(key, "a list of names", help, names)
    }

    /// Whatever `parse` makes of the value, if one was given. `rule` completes "it must be".
    pub fn custom<T>(
        &mut self,
        key: &str,
        rule: &str,
        help: &'static str,
        parse: impl FnOnce(&Value) -> Option<T>,
    ) -> Option<T> {
        let given = self.given.get(key).map(|setting| setting.value.clone());
        self.get(key, rule, help, parse, |_| given.clone().unwrap_or(Value::Null))
    }

    /// Whether the key was given.
    pub fn has(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// Refuses the value of `key` unless `holds`. `rule` completes "it must be".
    pub fn require(&mut self, key: &str, holds: bool, rule: &str) {
        let value = self.given.get(key).map(|setting| &setting.value);
        let value =
            value.or(self.declared.iter().rfind(|declared| declared.key == key).map(|declared| &declared.value));
        if !holds && self.error.is_none() {
            let place = self
                .given
                .get(key)
                .map_or(self.block.clone(), |setting| format!("{}: {}", setting.source, setting.node));
            self.error =
                Some(ParamError(format!("{place}.{key} is {}; it must be {rule}", value.unwrap_or(&Value::Null))));
        }
    }

    /// Tells the user something about the parameters.
    pub fn note(&mut self, text: impl ToString) {
        let text = text.to_string();
        if !self.notes.contains(&text) {
            self.notes.push(text);
        }
    }

    fn get<T>(
        &mut self,
        key: &str,
        rule: &str,
        help: &'static str,
        parse: impl FnOnce(&Value) -> Option<T>,
        show: impl FnOnce(&T) -> Value,
    ) -> Option<T> {
        let parsed = self.given.get(key).and_then(|setting| parse(&setting.value));
        self.require(key, parsed.is_some() || !self.has(key), rule);
        let value = parsed.as_ref().map_or(Value::Null, show);
        self.declared.push(Declared { block: self.block.clone(), key: key.into(), value, help });
        parsed
    }

    /// Records the default of the key that was read last.
    fn defaults_to<T: Clone>(&mut self, default: T, show: impl FnOnce(T) -> Value) -> T {
        if let Some(declared) = self.declared.last_mut() {
            declared.value = show(default.clone());
        }
        default
    }
}

#[cfg(test)]
mod tests {
    use crate::{NodeKind, Setup};

    fn setup(yaml: &str) -> Setup {
        let mut setup = Setup::default();
        setup.parameters.parse(&format!("amcl: {{ros__parameters: {{{yaml}}}}}"), "mine.yaml").unwrap();
        setup
    }

    #[test]
    fn a_bad_value_is_named_with_its_file_and_rule() {
        let error = |yaml| NodeKind::Amcl.build(&mut setup(yaml)).err().unwrap().0;
        assert_eq!(error("sigma_hit: -1"), "mine.yaml: amcl.sigma_hit is -1; it must be a number from 0.001 to 10");
        assert_eq!(
            error("min_particles: 900, max_particles: 50"),
            "mine.yaml: amcl.max_particles is 50; it must be at least min_particles (900)"
        );
    }
}
