//! A node's ports: checked when the tree is loaded, and read or written when it is ticked.

use std::ops::RangeInclusive;

use crate::Value;
use crate::blackboard::PortType;
use crate::context::Context;
use crate::scope::{Scope, Usage, reference};
use crate::xml::{Element, MAX_NAME};

/// The range of a distance, an angle or a time that may be as large as anyone needs.
pub(crate) const POSITIVE: RangeInclusive<f64> = 0.0..=1e9;
pub(crate) const SIGNED: RangeInclusive<f64> = -1e9..=1e9;
/// The attributes that are no ports.
const LABELS: [&str; 6] = ["ID", "name", "description", "_description", "_uid", "_fullpath"];

/// A port that is read.
pub(crate) struct Input<T> {
    port: &'static str,
    key: Option<String>,
    /// The attribute's own value, or else the default.
    value: Option<T>,
}

impl<T: PortType> Input<T> {
    /// The value, if there is one.
    pub(crate) fn optional(&self, context: &Context<'_>) -> Result<Option<T>, String> {
        let value = match self.key.as_ref().and_then(|key| context.run.blackboard.get(key)) {
            None => return Ok(self.value.clone()),
            Some(Value::Text(text)) => T::parse(text),
            Some(value) => T::unwrap(value),
        };
        value.map(Some).ok_or_else(|| format!("{} must be {}", self.port, T::NAME))
    }

    pub(crate) fn get(&self, context: &Context<'_>) -> Result<T, String> {
        self.optional(context)?.ok_or_else(|| format!("{} has not been set yet", self.port))
    }
}

/// A port that is read as a number within a range.
pub(crate) struct Number(Input<f64>, RangeInclusive<f64>);

impl Number {
    pub(crate) fn get(&self, context: &Context<'_>) -> Result<f64, String> {
        self.check(self.0.get(context)?)
    }

    fn check(&self, number: f64) -> Result<f64, String> {
        let Self(input, range) = self;
        let rule = || format!("{} is {number}; it must be from {} to {}", input.port, range.start(), range.end());
        range.contains(&number).then_some(number).ok_or_else(rule)
    }
}

/// A port that is written, if it names an entry.
pub(crate) struct Output(Option<String>);

impl Output {
    pub(crate) fn set(&self, context: &mut Context<'_>, value: impl PortType) {
        self.set_value(context, value.wrap());
    }

    pub(crate) fn set_value(&self, context: &mut Context<'_>, value: Value) {
        if let Some(key) = &self.0 {
            context.run.blackboard.set(key, value);
        }
    }
}

/// The attributes of one element, as its type of node asks for them.
pub(crate) struct Ports<'a> {
    pub(crate) element: &'a Element,
    scope: &'a Scope<'a>,
    usage: &'a mut Usage,
    known: Vec<&'static str>,
}

impl<'a> Ports<'a> {
    pub(crate) fn new(element: &'a Element, scope: &'a Scope<'a>, usage: &'a mut Usage) -> Self {
        Self { element, scope, usage, known: Vec::new() }
    }

    pub(crate) fn has(&self, port: &str) -> bool {
        self.element.attribute(port).is_some()
    }

    /// A port that has `default` unless it is given, and while its entry is unset.
    pub(crate) fn input<T: PortType>(&mut self, port: &'static str, default: Option<T>) -> Result<Input<T>, String> {
        let Some(text) = self.attribute(port) else { return Ok(Input { port, key: None, value: default }) };
        if let Some(key) = self.key::<T>(port, text)? {
            return Ok(Input { port, key: Some(key), value: default });
        }
        let value = T::parse(text)
            .ok_or_else(|| format!("{port} is `{text:.60}`; it must be {}, or an entry such as {{{port}}}", T::NAME))?;
        Ok(Input { port, key: None, value: Some(value) })
    }

    /// A port that must be given, and whose entry something must set.
    pub(crate) fn required<T: PortType>(&mut self, port: &'static str) -> Result<Input<T>, String> {
        let input = self.input(port, None)?;
        input.key.iter().for_each(|key| self.usage.need(key, self.element.line));
        self.has(port).then_some(input).ok_or_else(|| format!("the port {port} is missing"))
    }

    /// A number, which is required if it has no `default`.
    pub(crate) fn number(
        &mut self,
        port: &'static str,
        default: impl Into<Option<f64>>,
        range: RangeInclusive<f64>,
    ) -> Result<Number, String> {
        let default = default.into().filter(|_| !self.has(port));
        let number = Number(if default.is_some() { self.input(port, default)? } else { self.required(port)? }, range);
        number.0.value.map(|value| number.check(value)).transpose()?;
        Ok(number)
    }

    pub(crate) fn flag(&mut self, port: &'static str, default: bool) -> Result<Input<bool>, String> {
        self.input(port, Some(default))
    }

    /// A plugin's id, which is empty unless it is given.
    pub(crate) fn id(&mut self, port: &'static str) -> Result<Input<String>, String> {
        self.input(port, Some(String::new()))
    }

    pub(crate) fn output<T: PortType>(&mut self, port: &'static str) -> Result<Output, String> {
        let Some(text) = self.attribute(port) else { return Ok(Output(None)) };
        let key = self
            .key::<T>(port, text)?
            .ok_or_else(|| format!("{port} is written to, so it must be an entry such as {{{port}}}"))?;
        self.usage.write(&key);
        Ok(Output(Some(key)))
    }

    /// A port that names an entry of any type to write to, with or without braces.
    pub(crate) fn any_output(&mut self, port: &'static str) -> Result<Output, String> {
        let text = self.attribute(port).ok_or_else(|| format!("the port {port} is missing"))?;
        let key = self.resolve(reference(port, text).unwrap_or(text))?;
        self.usage.write(&key);
        Ok(Output(Some(key)))
    }

    /// A port of any type: the entry that it names, or else its text.
    pub(crate) fn any_input(&mut self, port: &'static str) -> Result<Result<String, Value>, String> {
        let text = self.attribute(port).ok_or_else(|| format!("the port {port} is missing"))?;
        Ok(reference(port, text).map(|name| self.resolve(name)).transpose()?.ok_or(Value::Text(text.into())))
    }

    /// A port that names a server or a topic, of which only the `known` ones exist. The first is the default.
    pub(crate) fn one_of(&mut self, port: &'static str, known: &[&str]) -> Result<usize, String> {
        let Some(text) = self.attribute(port) else { return Ok(0) };
        let place = known.iter().position(|name| *name == text.trim().trim_start_matches('/'));
        place.ok_or_else(|| format!("{port} is `{text:.100}`; it must be {}", known.join(" or ")))
    }

    /// Ports of Nav2's that have no effect here, because the navigator's own frames and timeouts hold.
    pub(crate) fn ignore(&mut self, ports: &[&'static str]) {
        self.known.extend(ports);
    }

    /// The text of a port that is fixed when the tree is loaded.
    pub(crate) fn attribute(&mut self, port: &'static str) -> Option<&'a str> {
        if !self.known.contains(&port) {
            self.known.push(port);
        }
        self.element.attribute(port)
    }

    /// Fails if the element has an attribute that nothing has asked for.
    pub(crate) fn finish(self, kind: &str) -> Result<(), String> {
        let mut names = self.element.attributes.iter().map(|(name, _)| name.as_str());
        match names.find(|name| !self.known.contains(name) && !LABELS.contains(name)) {
            None => Ok(()),
            Some(name) if name.starts_with('_') => Err(format!("{kind} has {name}, and scripts are not supported")),
            Some(name) if self.known.is_empty() => Err(format!("{kind} has no port {name}, nor any other")),
            Some(name) => Err(format!("{kind} has no port {name}; its ports are {}", self.known.join(", "))),
        }
    }

    fn key<T: PortType>(&mut self, port: &str, text: &str) -> Result<Option<String>, String> {
        let Some(name) = reference(port, text) else { return Ok(None) };
        let key = self.resolve(name)?;
        self.usage
            .declare::<T>(&key)
            .map_err(|other| format!("{port} must be {}, and {{{name}}} is {other}", T::NAME))?;
        Ok(Some(key))
    }

    fn resolve(&self, name: &str) -> Result<String, String> {
        let is_usable = (1..=MAX_NAME).contains(&name.len());
        is_usable
            .then(|| self.scope.resolve(name))
            .ok_or_else(|| format!("an entry's name must be 1 to {MAX_NAME} bytes long"))
    }
}
