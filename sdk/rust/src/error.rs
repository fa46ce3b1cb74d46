//! The error that crosses the plugin boundary.

use nernst_abi as abi;
use std::fmt;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and what the user can do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// One of the ABI's `STATUS_` constants.
    pub code: u32,
    pub message: String,
}

impl Error {
    pub fn new(code: u32, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    /// The run cannot go on.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::new(abi::STATUS_FAILED, message)
    }

    /// The model is at fault. [`Settings::refuse`](crate::Settings::refuse) does better when a key is to blame.
    pub fn refused(message: impl Into<String>) -> Self {
        Self::new(abi::STATUS_REFUSED, message)
    }

    /// The input is at fault, and the message starts with the file and the line.
    pub fn located(message: impl Into<String>) -> Self {
        Self::new(abi::STATUS_LOCATED, message)
    }

    /// An iteration did not converge; a shorter step may.
    pub fn stalled(message: impl Into<String>) -> Self {
        Self::new(abi::STATUS_STALLED, message)
    }

    pub fn is_stalled(&self) -> bool {
        self.code == abi::STATUS_STALLED
    }

    /// Says where the error arose, unless it already names a place in a file.
    #[must_use]
    pub fn within(mut self, context: impl fmt::Display) -> Self {
        if self.code != abi::STATUS_LOCATED {
            self.message = format!("{context}: {}", self.message);
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
