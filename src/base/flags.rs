//! Messages write a key as its flag, such as `--field`. A command that has no such flag names the key instead.

use std::sync::Arc;

/// The flags that a message may advise, without their dashes.
#[derive(Clone, Debug, Default)]
pub(crate) enum KnownFlags {
    /// The library leaves its messages to its host.
    #[default]
    All,
    Only(Arc<[String]>),
}

impl KnownFlags {
    pub(crate) fn has(&self, key: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(flags) => flags.contains(&key.replace('_', "-")),
        }
    }

    /// Turns each unknown flag into its key. What stands in backticks, such as another command, stays as it is.
    pub(crate) fn spell(&self, message: &str) -> String {
        let mut spelt = String::new();
        let mut rest = message;
        while let Some((before, after)) = rest.split_once("--") {
            spelt += before;
            let length =
                after.find(|letter: char| !letter.is_ascii_lowercase() && letter != '-').unwrap_or(after.len());
            let (name, following) = after.split_at(length);
            let starts_word = spelt.is_empty() || spelt.ends_with([' ', '(']);
            let is_quoted = spelt.matches('`').count() % 2 == 1;
            let is_flag = starts_word && !is_quoted && name.starts_with(|letter: char| letter.is_ascii_lowercase());
            spelt += &match is_flag && !self.has(name) {
                true => format!("`{}`", name.replace('-', "_")),
                false => format!("--{name}"),
            };
            rest = following;
        }
        spelt + rest
    }
}

#[cfg(test)]
mod tests {
    use super::KnownFlags;

    fn spell(message: &str) -> String {
        KnownFlags::Only(["force".to_owned()].into()).spell(message)
    }

    #[test]
    fn only_an_unknown_flag_becomes_a_key() {
        assert_eq!(spell("give a beta (--plasma-beta 100), or --force"), "give a beta (`plasma_beta` 100), or --force");
    }

    #[test]
    fn another_command_and_a_files_name_stay_as_they_are() {
        let message = "a--b.fits -- try `radiorelic run --resume`";
        assert_eq!(spell(message), message);
    }
}
