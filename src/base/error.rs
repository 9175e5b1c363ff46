//! The one error type.

use crate::base::numerals::plain_number;
use std::fmt::Display;
use std::path::Path;

/// Why a command could not be carried out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is at fault; the message says what to change.
    #[error("{0}")]
    Input(String),
    /// One setting is at fault.
    #[error("`{key}` {problem}")]
    Setting {
        /// The setting's pipeline key.
        key: String,
        /// What is wrong with it, worded to follow the key.
        problem: String,
    },
    /// The input was accepted, but the work failed or was stopped.
    #[error("{0}")]
    Failed(String),
}

/// A result whose error is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The command's exit status: 2 for bad input, 1 for a failed run.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Failed(_) => 1,
            Self::Input(_) | Self::Setting { .. } => 2,
        }
    }

    pub(crate) fn setting(key: &str, problem: impl Display) -> Self {
        Self::Setting { key: key.to_owned(), problem: problem.to_string() }
    }

    /// Of a value whose key is added later, by [`within`](Self::within).
    pub(crate) fn invalid(cause: impl Display) -> Self {
        Self::setting("", format!("is not valid: {cause}"))
    }

    pub(crate) fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }

    pub(crate) fn of_newer_format(path: &Path, version: impl Display, known: u32) -> Self {
        Self::in_file(path, format!("its format version {}", too_new(version, known)))
    }

    pub(crate) fn unreadable(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("cannot read {}: {cause}. Check the path and its permissions", path.display()))
    }

    pub(crate) fn unwritable(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!(
            "cannot write {}: {cause}. Check that the disk has room and that the folder is writable",
            path.display()
        ))
    }

    /// Puts a setting's key below the table `section`.
    pub(crate) fn within(self, section: &str) -> Self {
        match self {
            Self::Setting { key, problem } => {
                let dot = if key.is_empty() || key.starts_with('[') { "" } else { "." };
                Self::Setting { key: format!("{section}{dot}{key}"), problem }
            }
            other => other,
        }
    }
}

/// Refuses the setting `key` unless `holds`.
pub(crate) fn require(holds: bool, key: &str, problem: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::setting(key, problem)) }
}

/// Refuses the setting `key` unless `low <= value <= high`.
pub(crate) fn require_within(key: &str, value: f64, low: f64, high: f64) -> Result<()> {
    let [value_text, low_text, high_text] = [value, low, high].map(plain_number);
    require((low..=high).contains(&value), key, format!("is {value_text}, but must be from {low_text} to {high_text}"))
}

/// What is wrong with a format `version` that is beyond the `known` ones.
pub(crate) fn too_new(version: impl Display, known: impl Display) -> String {
    format!("is {version}, but this radiorelic reads up to {known}; install a newer one")
}
