//! Reading and checking parameters, in the one way that every driver shares.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use ferronav_formats::internal::planar_pose;
use ferronav_formats::params::{ParameterSet, Setting, Value};
use ferronav_geometry::Pose;

use super::fact::{Fact, Origin};
use super::kind::ADOPTED;
use super::scope::{Scope, ranked, scope};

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
    /// What the user should know about the parameters, with what matters for safety first.
    pub notes: Vec<String>,
}

impl Setup {
    /// Reads parameters from the blocks with these names, of which the first is the main one. A further block that is
    /// named for another of Nav2's nodes, such as a costmap's, is read only through [`Params::in_block`].
    /// `read` gets a usable value for every key; if one that was given is bad, its result is dropped.
    pub fn read<T>(&mut self, blocks: &[&str], read: impl FnOnce(&mut Params) -> T) -> Result<T, ParamError> {
        let block = blocks.first().copied().unwrap_or_default();
        let names = blocks.iter().copied().filter(|name| *name == block || !ADOPTED.contains(name));
        let own: Vec<String> =
            names.chain(self.renamed.as_deref()).map(|name| format!("{}/{name}", self.namespace)).collect();
        let mut params = Params {
            block: block.into(),
            given: scope(&self.parameters, &own, None),
            all: self.parameters.clone(),
            own,
            namespace: self.namespace.clone(),
            seed: self.seed,
            declared: Vec::new(),
            read_only: Vec::new(),
            notes: Vec::new(),
            safety_notes: Vec::new(),
            error: None,
        };
        let value = read(&mut params);
        params.error.map_or(Ok(()), Err)?;
        // Several blocks or plugins of one node may read the same key.
        let name = |declared: &Declared| (declared.block.clone(), declared.key.clone());
        let mut known: BTreeSet<_> = self.declared.iter().map(name).collect();
        self.declared.extend(params.declared.into_iter().filter(|new| known.insert(name(new))));
        params.read_only.iter().for_each(|key| self.parameters.mark_read_only(key));
        let mut told = BTreeSet::new();
        self.notes = [params.safety_notes, std::mem::take(&mut self.notes), params.notes].concat();
        self.notes.retain(|note| told.insert(note.clone()));
        Ok(value)
    }
}

/// The parameters given for one node.
#[derive(Debug)]
pub struct Params {
    /// The block that is being read, and what holds in it.
    block: String,
    given: Scope,
    all: ParameterSet,
    /// The full names of the node's own blocks.
    own: Vec<String>,
    namespace: String,
    seed: u64,
    declared: Vec<Declared>,
    read_only: Vec<String>,
    notes: Vec<String>,
    safety_notes: Vec<String>,
    error: Option<ParamError>,
}

impl Params {
    /// Has `read` read the block of another of Nav2's nodes. The node's own block may state those keys too.
    pub fn in_block<T>(&mut self, block: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let given = scope(&self.all, &self.own, Some(&format!("{}/{block}", self.namespace)));
        let outer = (std::mem::replace(&mut self.block, block.into()), std::mem::replace(&mut self.given, given));
        let value = read(self);
        (self.block, self.given) = outer;
        value
    }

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

    /// A list of names.
    pub(crate) fn names_or(&mut self, key: &str, default: &[&str], help: &'static str) -> Vec<String> {
        let show = |names: Vec<String>| Value::List(names.into_iter().map(Value::Text).collect());
        self.names(key, help)
            .unwrap_or_else(|| self.defaults_to(default.iter().map(|&name| name.into()).collect(), show))
    }

    /// A pose on the floor, if one was given.
    pub(crate) fn pose(&mut self, key: &str, help: &'static str) -> Option<Pose> {
        self.custom(key, "[x, y, yaw]", help, planar_pose)
    }

    /// Whatever `parse` makes of the value, if one was given. `rule` completes "it must be".
    pub fn custom<T>(
        &mut self,
        key: &str,
        rule: &str,
        help: &'static str,
        parse: impl FnOnce(&Value) -> Option<T>,
    ) -> Option<T> {
        let given = self.given(key).cloned();
        self.get(key, rule, help, parse, |_| given.clone().unwrap_or(Value::Null))
    }

    /// The run's seed. A plugin that draws random numbers from it lets a run repeat.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Whether the key was given.
    pub fn has(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// The value as it was given, without making the key one of the node's.
    pub(crate) fn given(&self, key: &str) -> Option<&Value> {
        self.given.get(key).map(|(setting, _)| &setting.value)
    }

    /// `value`, as coming from `key`.
    pub(crate) fn fact<T>(&self, key: &str, value: T) -> Fact<T> {
        let stated = |(setting, rank): &(Setting, usize)| Origin::Stated { setting: setting.clone(), rank: *rank };
        Fact { value, origin: self.given.get(key).map_or(Origin::Default, stated) }
    }

    /// Every value that was given in any of `blocks` for a key that `is_wanted`, overridden ones too, in order.
    pub(crate) fn statements(&self, blocks: &[&str], is_wanted: impl Fn(&str) -> bool) -> Vec<Fact<Value>> {
        let applies = |setting: &Setting, block| setting.applies_to(&format!("{}/{block}", self.namespace));
        let stated = ranked(&self.all)
            .filter(|(setting, _)| is_wanted(&setting.key) && blocks.iter().any(|block| applies(setting, block)));
        let fact = |(setting, rank): (&Setting, usize)| Fact {
            value: setting.value.clone(),
            origin: Origin::Stated { setting: setting.clone(), rank },
        };
        stated.map(fact).collect()
    }

    /// The value that holds for `key` in another node's `blocks`.
    pub(crate) fn stated_in(&self, blocks: &[&str], key: &str) -> Option<Fact<Value>> {
        self.statements(blocks, |given| given == key).pop()
    }

    /// What `read` makes of another node's `blocks`. That node tells of its own bad values, for which this is `None`.
    pub(crate) fn of_node<T>(&self, blocks: &[&str], read: impl FnOnce(&mut Self) -> T) -> Option<T> {
        Setup { parameters: self.all.clone(), namespace: self.namespace.clone(), ..Setup::default() }
            .read(blocks, read)
            .ok()
    }

    /// Whether any file has set a parameter.
    pub(crate) fn has_a_file(&self) -> bool {
        self.all.settings().iter().any(|setting| self.all.is_document(&setting.source))
    }

    /// Whether a value comes from a file, as against a flag or a live change.
    pub(crate) fn is_from_a_file(&self, origin: &Origin) -> bool {
        matches!(origin, Origin::Stated { setting, .. } if self.all.is_document(&setting.source))
    }

    /// Refuses the value of `key` unless `holds`. `rule` completes "it must be".
    pub fn require(&mut self, key: &str, holds: bool, rule: &str) {
        if !holds && self.error.is_none() {
            let declared = || Some(&self.declared.iter().rfind(|declared| declared.key == key)?.value);
            let value = self.given(key).or_else(declared).unwrap_or(&Value::Null);
            let place = self
                .given
                .get(key)
                .map_or(self.block.clone(), |(setting, _)| format!("{}: {}", setting.source, setting.node));
            self.error = Some(ParamError(format!("{place}.{key} is {value}; it must be {rule}")));
        }
    }

    /// Tells the user something about the parameters.
    pub fn note(&mut self, text: impl ToString) {
        self.notes.push(text.to_string());
    }

    /// Tells the user of something that makes the robot less safe than the parameters mean it to be, or of a guess
    /// that its safety rests on. Such notes come before all others.
    pub fn safety_note(&mut self, text: impl ToString) {
        self.safety_notes.push(format!("safety: {}", text.to_string()));
    }

    fn get<T>(
        &mut self,
        key: &str,
        rule: &str,
        help: &'static str,
        parse: impl FnOnce(&Value) -> Option<T>,
        show: impl FnOnce(&T) -> Value,
    ) -> Option<T> {
        let parsed = self.given(key).and_then(parse);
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
    fn a_later_source_wins_and_within_a_source_the_key_s_own_block() {
        let mut setup = Setup::default();
        let first = "behavior_server: {ros__parameters: {a: 1, b: 1, c: 1}}\nmine: {ros__parameters: {a: 2, b: 2}}";
        setup.parameters.parse(first, "first").unwrap();
        setup.parameters.parse("mine: {ros__parameters: {b: 3}}", "second").unwrap();
        let read = |params: &mut super::Params| ["a", "b", "c"].map(|key| params.count(key, 0, 0..=9, ""));
        let values =
            setup.read(&["mine", "behavior_server"], |params| [read(params), params.in_block("behavior_server", read)]);
        assert_eq!(values, Ok([[2, 3, 0], [1, 3, 1]]));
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
