//! YAML as ROS reads it: a repeated key overrides, and `True` or `yes` is a boolean.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::yaml_depth::{MAX_DEPTH, is_break, is_too_deep};

/// Bounds what aliases can expand to, in values plus bytes of text.
const MAX_SIZE: usize = 4_000_000;

/// A YAML value.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Nothing.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Real(f64),
    /// A string.
    Text(String),
    /// A sequence.
    List(Vec<Value>),
    /// A mapping, in file order.
    Map(Vec<(String, Value)>),
}

impl Value {
    /// Parses a YAML document.
    pub fn parse(text: &str) -> Result<Self, String> {
        if is_too_deep(text) {
            return Err(format!("its brackets nest over {MAX_DEPTH} deep"));
        }
        // The parser compares each with all before it, and copies its prefix into every tag.
        if text.trim_start_matches('\u{feff}').split(is_break).any(|line| line.starts_with("%TAG")) {
            return Err("it has a %TAG directive, which ROS has no use for".into());
        }
        let budget = Cell::new(MAX_SIZE);
        let parsed = Builder(&budget).deserialize(serde_yaml::Deserializer::from_str(text));
        parsed.map_err(|error| format!("not valid YAML: {error}{}", hint(text, &error)))
    }

    /// The value as a number, if it is one or spells one.
    pub fn as_number(&self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(*number as f64),
            Self::Real(number) => Some(*number),
            Self::Text(text) => text.trim().parse().ok(),
            _ => None,
        }
    }

    /// The value as a boolean, in any of YAML 1.1's spellings or as 0 or 1.
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::Bool(flag) => Some(*flag),
            Self::Text(text) => match text.to_ascii_lowercase().as_str() {
                "true" | "yes" | "y" | "on" | "1" => Some(true),
                "false" | "no" | "n" | "off" | "0" => Some(false),
                _ => None,
            },
            _ => self.as_number().filter(|&number| number == 0.0 || number == 1.0).map(|n| n == 1.0),
        }
    }

    /// The value as a string, if it is one.
    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The value as a sequence, if it is one.
    pub fn as_list(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    /// The last value under `key`, if this is a mapping that has one.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Map(entries) = self else { return None };
        entries.iter().rev().find(|(name, _)| name == key).map(|(_, value)| value)
    }
}

/// Names a likely cause of the error that cannot be seen in an editor.
fn hint(text: &str, error: &serde_yaml::Error) -> &'static str {
    let line = error.location().and_then(|place| text.lines().nth(place.line().saturating_sub(1))).unwrap_or("");
    if line.trim_start_matches(' ').starts_with('\t') {
        "; indent with spaces, not tabs"
    } else if text.contains(|c: char| c.is_control() && !c.is_whitespace()) {
        "; save it as UTF-8 text"
    } else if text.contains('\u{a0}') {
        "; it has a no-break space, which is no space to YAML"
    } else {
        ""
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => write!(f, "null"),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Real(number) => write!(f, "{number:?}"),
            Self::Text(text) => write!(f, "{text}"),
            Self::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Self::Map(entries) => {
                let entries: Vec<_> = entries.iter().map(|(key, value)| format!("{key}: {value}")).collect();
                write!(f, "{{{}}}", entries.join(", "))
            }
        }
    }
}

/// Builds a [`Value`] within a budget of size.
#[derive(Clone, Copy)]
struct Builder<'a>(&'a Cell<usize>);

impl Builder<'_> {
    fn spend<E: de::Error>(self, size: usize) -> Result<(), E> {
        let left = self.0.get().checked_sub(size);
        self.0.set(left.ok_or_else(|| E::custom(format!("it expands to over {MAX_SIZE} values and bytes")))?);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a number, string, list or mapping")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Integer(number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(i64::try_from(number).map_or(Value::Real(number as f64), Value::Integer))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Real(number))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.spend(text.len()).map(|()| Value::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element_seed(self).transpose());
        items.collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let (mut merges, mut entries) = (Vec::new(), Vec::new());
        while let Some((key, value)) = map.next_entry_seed(self, self)? {
            match (key.to_string(), value) {
                (key, Value::Map(merged)) if key == "<<" => merges.push(merged),
                entry => entries.push(entry),
            }
        }
        Ok(Value::Map(merges.into_iter().rev().flatten().chain(entries).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mappings_own_keys_override_merged_ones_and_an_earlier_merge_a_later() {
        let value = Value::parse("{a: 1, <<: {a: 2, b: 2}, <<: {b: 3, c: 3}}").unwrap();
        assert_eq!(["a", "b", "c"].map(|key| value.get(key).unwrap().to_string()), ["1", "2", "3"]);
    }

    #[test]
    fn a_refusal_names_its_cause() {
        let laughs = (1..20).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9)));
        let cases = [
            ("[".repeat(1_000_000), "nest over 128"),
            ("[\"]\",".repeat(300_000), "nest over 128"),
            ("%TAG !a! b\n--- c".into(), "%TAG"),
            ("- ".repeat(200), "recursion limit"),
            (format!("a0: &a0 x\n{}", laughs.collect::<String>()), "limit"),
            (format!("a: &a {}\nb: [{}]", "x".repeat(100_000), "*a,".repeat(50)), "expands to over"),
            ("a:\n\tb: 1".into(), "not tabs"),
            ("a:\u{a0}1\nb: 2".into(), "no-break space"),
            ("# \u{81}~\na: 1".into(), "UTF-8"),
        ];
        for (text, cause) in cases {
            let error = Value::parse(&text).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
