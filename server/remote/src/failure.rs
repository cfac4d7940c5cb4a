//! What can go wrong, and whether another attempt may help.

use std::fmt;
use std::time::Duration;

/// Each message has the cause and the way out, and never the value of a header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The URL, the instance name, a header or the certificate is malformed. Nothing was sent.
    Invalid(String),
    /// The tool cannot be brought to a worker.
    Tool(String),
    /// The server is down, silent or unwilling, and has been given up on.
    Server(String),
    /// One action failed. Others may still succeed.
    Action(String),
}

/// Why one attempt failed.
#[derive(Debug)]
pub(crate) enum Setback {
    /// The server did not answer, or asked for patience.
    Unavailable {
        cause: String,
        delay: Duration,
    },
    /// The server answered, but lost or spoiled something of this action.
    Lost(String),
    Final(Failure),
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Invalid(text) | Self::Tool(text) | Self::Server(text) | Self::Action(text)) =
            self;
        formatter.write_str(text)
    }
}

impl std::error::Error for Failure {}

impl Setback {
    pub fn unavailable(cause: impl Into<String>) -> Self {
        Self::Unavailable {
            cause: cause.into(),
            delay: Duration::ZERO,
        }
    }
}
