//! Tables of keys. A key is declared once, in [`keys!`], with its help, its type, its default and its range. Its flag,
//! its Python keyword and its row in the manual all follow from that.

mod declare;
mod lists;
mod scalars;
mod value;

pub use value::{Form, Kind};

pub(crate) use declare::{keys, serde_as_table};
pub(crate) use lists::{List, Listing, Repeated, Triple};
pub(crate) use scalars::{choice_values, chosen, parsed, text_value, value_or_word};
pub(crate) use value::{Bounded, Field, Value, refusal};

use crate::base::error::{Error, Result};
use crate::base::text::nearest;
use std::collections::BTreeSet;
use toml::Table;

/// What is declared of one key.
#[derive(Clone, Debug)]
pub struct Key {
    /// As a pipeline and Python spell it. Its flag has hyphens in place of the underscores.
    pub name: &'static str,
    /// That of its group in the help.
    pub heading: &'static str,
    /// One or more sentences.
    pub help: String,
    /// What it takes.
    pub kind: Kind,
    /// What holds if it is not given, as a value or in words; empty if that is nothing.
    pub default: String,
    /// Whether it must be given.
    pub is_required: bool,
    /// The lowest and the highest value, where they depend on nothing else.
    pub range: Option<[String; 2]>,
}

impl Key {
    /// The help, with the words that it takes and its default.
    pub fn description(&self) -> String {
        let words = Some(self.kind.words.join(", ")).filter(|words| !words.is_empty());
        let default = Some(&self.default).filter(|default| !default.is_empty());
        let words = words.map_or(String::new(), |words| format!(" [values: {words}]"));
        let default = default.map_or(String::new(), |default| format!(" [default: {default}]"));
        format!("{}{words}{default}", self.help)
    }
}

/// Settings that [`keys!`] has declared.
pub(crate) trait KeyTable: Sized {
    /// In the order of their declaration, and then those of the tables that it includes.
    fn keys() -> Vec<Key>;
    /// Reads its own keys, and leaves any others alone.
    fn read_keys(table: &Table) -> Result<Self>;
    /// Adds the keys that have a value.
    fn write_keys(&self, table: &mut Table);
    /// Returns whether it has this key.
    fn set_key(&mut self, key: &str, value: &toml::Value) -> Result<bool>;
    /// Refuses values outside their declared ranges.
    fn check_ranges(&self) -> Result<()>;

    /// Refuses an unknown key, and names the nearest known one.
    fn from_table(table: &Table) -> Result<Self> {
        let known = Self::keys();
        table.keys().try_for_each(|typed| find(typed, &known).map(drop))?;
        Self::read_keys(table)
    }

    fn to_table(&self) -> Table {
        let mut table = Table::new();
        self.write_keys(&mut table);
        table
    }

    /// Only the keys whose values are not their defaults.
    fn changed_keys(&self) -> Table
    where
        Self: Default,
    {
        let usual = Self::default().to_table();
        self.to_table().into_iter().filter(|(key, value)| usual.get(key) != Some(value)).collect()
    }
}

fn find<'a>(typed: &str, known: &'a [Key]) -> Result<&'a Key> {
    known.iter().find(|key| key.name == typed).ok_or_else(|| {
        let nearest = nearest(typed, known.iter().map(|key| key.name));
        let hint = nearest.map_or(String::new(), |nearest| format!("; did you mean `{nearest}`?"));
        Error::setting(typed, format!("is not a known key{hint}"))
    })
}

/// Settings that start at their defaults and are changed key by key, as flags and keywords change them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Given<T> {
    pub values: T,
    keys: BTreeSet<&'static str>,
}

impl<T: KeyTable> Given<T> {
    /// `value` is text as it would follow the key's flag, or a value as it would stand in a pipeline.
    pub(crate) fn set(&mut self, key: &str, value: toml::Value) -> Result<()> {
        let known = T::keys();
        let key = find(key, &known)?;
        self.values.set_key(key.name, &key.kind.form.parse(value))?;
        self.keys.insert(key.name);
        Ok(())
    }

    /// For a typed method, which is about to assign this `key`.
    pub(crate) fn assign(&mut self, key: &'static str) -> &mut T {
        self.keys.insert(key);
        &mut self.values
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.keys.contains(key)
    }

    /// Refuses any key that is given, for this `reason`.
    pub(crate) fn require_none(&self, reason: &str) -> Result<()> {
        self.keys.first().map_or(Ok(()), |key| Err(Error::setting(key, reason)))
    }
}

/// A value typed on the command line: TOML if it is that, or else a bare string.
pub(crate) fn value_of(text: &str) -> toml::Value {
    let value = text.trim().parse().ok().filter(|value| !matches!(value, toml::Value::Datetime(_)));
    value.unwrap_or_else(|| text.into())
}

#[cfg(test)]
mod tests;
