//! The two ways in which a command ends badly.

use std::fmt;
use std::process::ExitCode;

use ferronav_formats::FileError;
use ferronav_nodes::ParamError;
use ferronav_replay::ReplayError;

#[derive(Debug)]
pub(crate) enum Failure {
    /// The input was good, but the job could not be done.
    Job(String),
    /// Bad input or usage.
    Input(String),
}

impl Failure {
    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self {
            Self::Job(_) => 1,
            Self::Input(_) => 2,
        })
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Job(cause) | Self::Input(cause)) = self;
        f.write_str(cause)
    }
}

macro_rules! bad_input {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::Input(error.to_string())
            }
        }
    )*};
}

bad_input!(FileError, ParamError, ReplayError);
