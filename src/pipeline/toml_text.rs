//! A TOML file as it was typed, so that errors can name its lines.

use crate::base::error::{Error, Result};
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug)]
pub(crate) struct TomlText {
    pub label: String,
    pub text: String,
}

impl TomlText {
    pub(crate) fn parse(&mut self) -> Result<toml::Table> {
        // Text that is copied from a web page may hold spaces that TOML does not know.
        if self.text.parse::<toml::Table>().is_err() {
            self.text = self.text.replace(['\u{a0}', '\u{202f}'], " ");
        }
        self.text.parse().map_err(|error: toml::de::Error| {
            let line = self.line_of(error.span().unwrap_or_default().start);
            let text = self.text.lines().nth(line - 1).unwrap_or_default().trim();
            Error::Input(format!("{}, line {line}: this is not valid TOML ({}). A quantity stands in straight quotes, as in width = \"2.25 Mpc\":\n    {text}", self.label, error.message()))
        })
    }

    /// Adds its label and the line to a setting's error. A missing key points at its table.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let Error::Setting { key, .. } = &error else { return error };
        Error::Input(match self.find(key) {
            (1.., offset) => format!("{}, line {}: {error}", self.label, self.line_of(offset)),
            _ => format!("{}: {error}", self.label),
        })
    }

    fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    /// How many of a `key`'s parts it has, and where the last of those starts.
    pub(super) fn find(&self, key: &str) -> (usize, usize) {
        let Ok(root) = DeTable::parse(&self.text) else { return (0, 0) };
        let root = DeValue::Table(root.into_inner());
        let mut found = (0, 0);
        let mut value = &root;
        for part in key.replace('[', ".").replace(']', "").split('.') {
            let next = match (value, part.parse::<usize>()) {
                (DeValue::Array(items), Ok(index)) => items.get(index).map(|item| (item.span().start, item.get_ref())),
                // A lone [observation] stands for a list of one.
                (DeValue::Table(_), Ok(0)) => Some((found.1, value)),
                (DeValue::Table(table), _) => table
                    .iter()
                    .find(|(key, _)| key.get_ref() == part)
                    .map(|(key, inner)| (key.span().start, inner.get_ref())),
                _ => None,
            };
            let Some((offset, inner)) = next else { break };
            (value, found) = (inner, (found.0 + 1, offset));
        }
        found
    }
}
