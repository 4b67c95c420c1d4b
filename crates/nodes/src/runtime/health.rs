//! How a node is doing.

use crate::Level;

/// A node's state in a line, for `/diagnostics`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Health {
    /// `Info` if all is well.
    pub level: Level,
    /// What it is doing, or what is wrong.
    pub message: String,
    /// Figures by name.
    pub values: Vec<(String, String)>,
}

impl Health {
    /// All is well, and this is what the node is doing.
    pub fn well(message: impl ToString) -> Self {
        Self { level: Level::Info, message: message.to_string(), values: Vec::new() }
    }

    /// The same, unless there is `trouble`. The first trouble given stands.
    #[must_use]
    pub fn unless(self, trouble: Option<impl ToString>) -> Self {
        match trouble {
            Some(trouble) if self.level == Level::Info => {
                Self { level: Level::Warn, message: trouble.to_string(), ..self }
            }
            _ => self,
        }
    }

    /// The same, with one more figure.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.values.push((name.into(), value.to_string()));
        self
    }
}
