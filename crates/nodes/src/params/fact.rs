//! A value together with where it came from.

use std::fmt;

use ferronav_formats::params::Setting;

/// Something that is known of the robot.
#[derive(Clone, Debug, PartialEq)]
pub struct Fact<T> {
    /// What holds.
    pub value: T,
    /// Why it does.
    pub origin: Origin,
}

/// Where a value came from.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// A parameter. Later files and flags have a higher `rank`.
    #[allow(missing_docs)]
    Stated { setting: Setting, rank: usize },
    /// Nothing states it.
    Default,
    /// The file that describes the robot does not state it, so it is a cautious guess.
    Assumed,
}

impl<T> Fact<T> {
    pub(crate) fn default(value: T) -> Self {
        Self { value, origin: Origin::Default }
    }

    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Fact<U> {
        Fact { value: convert(self.value), origin: self.origin }
    }

    /// `None` unless it was stated.
    pub(crate) fn rank(&self) -> Option<usize> {
        if let Origin::Stated { rank, .. } = self.origin { Some(rank) } else { None }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stated { setting: Setting { source, node, key, .. }, .. } => {
                // A costmap's block has its name twice.
                write!(f, "{source}: {}.{key}", node.rsplit('/').next().unwrap_or(node))
            }
            Self::Default => f.write_str("the default"),
            Self::Assumed => f.write_str("assumed, since nothing states it"),
        }
    }
}
