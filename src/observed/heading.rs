//! What the heading of a flux table's column says.

use crate::base::units::Dimension;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Frequency,
    Flux,
    Error,
    Limit,
}

#[derive(Clone, Debug)]
pub(super) struct Heading {
    pub text: String,
    pub role: Option<Role>,
    pub unit: Option<String>,
}

fn is_unit(word: &str) -> bool {
    // An ambiguous spelling is a unit too; reading a value then says what is wrong with it.
    word == "%"
        || [Dimension::Frequency, Dimension::FluxDensity]
            .iter()
            .any(|dimension| dimension.unit_size(&word.to_lowercase()).is_ok())
}

impl Heading {
    pub(super) fn new(text: &str) -> Self {
        let bracketed =
            text.split_once(['[', '(']).map(|(name, rest)| (name, rest.trim_end_matches([']', ')', ' ']).trim()));
        let words = |text: &str| {
            text.split(|letter: char| !(letter.is_alphanumeric() || letter == '%'))
                .filter(|word| !word.is_empty())
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let unit =
            bracketed.map(|(_, unit)| unit.to_owned()).or_else(|| words(text).into_iter().rfind(|word| is_unit(word)));
        // In capitals, milli looks like mega; nobody gives a relic's flux in megajansky.
        let unit =
            unit.map(|unit| if unit.chars().all(|letter| !letter.is_lowercase()) { unit.to_lowercase() } else { unit });
        let words: Vec<String> = words(&bracketed.map_or(text, |(name, _)| name).to_lowercase());
        let has = |starts: &[&str], wholes: &[&str]| {
            words
                .iter()
                .any(|word| starts.iter().any(|start| word.starts_with(start)) || wholes.contains(&word.as_str()))
        };
        let is_error = has(
            &["err", "unc", "sigma", "fluxerr", "stddev"],
            &["e", "ds", "dflux", "rms", "σ", "δs", "std", "sd", "delta"],
        );
        let is_frequency =
            has(&["freq"], &["nu", "ν"]) || (words.len() <= 1 + usize::from(bracketed.is_none()) && has(&[], &["f"]));
        let role = match () {
            () if has(&["limit", "upper", "uplim"], &["ul", "lim"]) && !is_error => Some(Role::Limit),
            () if is_frequency && !has(&["flux"], &["s"]) => (!is_error).then_some(Role::Frequency),
            () if is_error => Some(Role::Error),
            () if has(&["flux"], &["s", "sν", "snu", "sint", "fnu"]) => Some(Role::Flux),
            () => None,
        };
        Self { text: text.to_owned(), role, unit }
    }

    pub(super) fn is_only_a_unit(text: &str) -> bool {
        is_unit(text.trim_matches(['(', ')', '[', ']', ' ']))
    }
}

/// The names and units in the YAML of an ECSV file, in either of its two styles.
pub(super) fn ecsv_units(text: &str) -> Vec<(String, String)> {
    let describes_columns = |line: &&str| (line.starts_with('#') || line.is_empty()) && !line.starts_with("# meta:");
    let yaml = text.lines().take_while(describes_columns).collect::<Vec<_>>().join("\n");
    let field = |entry: &str, key: &str| {
        Some(entry.split_once(key)?.1.split([',', '}', '\n']).next()?.trim().trim_matches(['"', '\'']).to_owned())
    };
    yaml.split("\n# - ").filter_map(|entry| Some((field(entry, "name:")?, field(entry, "unit:")?))).collect()
}
