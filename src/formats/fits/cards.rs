//! The values in a FITS header that someone else wrote.

use std::collections::BTreeMap;

#[derive(Default)]
pub(crate) struct Cards {
    /// By key. Of a key that is repeated, the first card counts.
    entries: BTreeMap<String, Card>,
    pub history: Vec<String>,
}

struct Card {
    value: String,
    comment: String,
}

impl Cards {
    pub(crate) fn of(cards: &[String]) -> Self {
        let mut all = Self::default();
        cards.iter().for_each(|card| all.add(card));
        all
    }

    pub(super) fn add(&mut self, card: &str) {
        if let Some(line) = card.strip_prefix("HISTORY") {
            return self.history.push(line.trim().to_owned());
        }
        let Some((key, rest)) = card.split_once('=').filter(|(key, _)| key.len() <= 8) else { return };
        let (value, comment) = match rest.trim_start().strip_prefix('\'') {
            Some(text) => text.split_once('\'').unwrap_or((text, "")),
            None => rest.split_once('/').unwrap_or((rest, "")),
        };
        let entry = Card { value: value.trim().to_owned(), comment: comment.trim_start_matches([' ', '/']).to_owned() };
        self.entries.entry(key.trim().to_uppercase()).or_insert(entry);
    }

    /// `None` if it is missing or empty.
    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        self.entries.get(key).map(|entry| entry.value.as_str()).filter(|value| !value.is_empty())
    }

    /// Also where it is written as a string.
    pub(crate) fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?.replace(['D', 'd'], "E").parse().ok().filter(|value: &f64| value.is_finite())
    }

    /// The unit that its comment starts with, as in `/ [arcsec]`.
    pub(crate) fn commented_unit(&self, key: &str) -> Option<&str> {
        Some(self.entries.get(key)?.comment.strip_prefix('[')?.split_once(']')?.0)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }
}
