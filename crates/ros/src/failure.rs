//! The error that ends a process.

use ferronav_nodes::ParamError;

/// Why a process ends badly.
#[derive(Debug)]
pub(crate) enum Failure {
    /// Bad arguments, parameters or files.
    Input(String),
    /// Anything else.
    Other(String),
}

impl From<ParamError> for Failure {
    fn from(error: ParamError) -> Self {
        Self::Input(error.0)
    }
}

impl From<r2r::Error> for Failure {
    fn from(error: r2r::Error) -> Self {
        Self::Other(format!("ROS failed: {error}"))
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Other(error.to_string())
    }
}

impl Failure {
    /// ROS has refused a topic, a service or an action.
    pub(crate) fn cannot_open(name: &str, error: &r2r::Error) -> Self {
        Self::Input(format!("cannot open {name:?} in ROS: {error}"))
    }
}
