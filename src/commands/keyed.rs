//! What the command line and Python need of a command's keys.

use crate::base::error::Result;
use crate::base::keys::Key;

/// The keys of one command. They start at their defaults.
pub trait Keyed: Default {
    /// All that it takes.
    fn keys() -> Vec<Key>;

    /// `value` is text as it would follow the key's flag, or a value as it would stand in a pipeline.
    fn with_value(self, key: &str, value: toml::Value) -> Result<Self>;

    /// With these `values`, in their order.
    fn of(values: impl IntoIterator<Item = (impl AsRef<str>, toml::Value)>) -> Result<Self> {
        values.into_iter().try_fold(Self::default(), |keys, (key, value)| keys.with_value(key.as_ref(), value))
    }
}
