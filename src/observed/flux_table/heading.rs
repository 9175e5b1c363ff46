//! What the heading of a flux table's column says.

use super::unit::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Frequency,
    Flux,
    Error,
    /// Whether the flux is an upper limit; and the same the other way round.
    IsLimit,
    IsDetected,
    /// An upper limit that stands in for a missing flux.
    LimitValue,
    /// The unit of each row's flux.
    Unit,
}

/// How good a column's claim to its role is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    /// Only if no other has one: a wavelength, a peak flux, an rms.
    LastResort,
    Likely,
    /// By its name and by its unit.
    Sure,
    Chosen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ErrorSide {
    Below,
    Above,
}

/// Lists of words. One that ends in a star stands for all that start so.
const ERROR: &str = "err* uncert* unc sigma* sig stddev std sd e ds dflux df eflux fluxerr* ferr serr σ* δ* delta*";
const NOISE: &str = "rms noise* confusion sensitivity depth background";
const FLUX: &str = "flux* s sν snu sint stot fnu fν fint";
const FREQUENCY: &str = "freq* nu ν";
const WIDTH: &str = "width bandwidth bw δ* delta* resolution range span mode";
const ABOUT_FLUX: &str = "scale cal* ratio ref* flag type method model fit* resid* n";
const BELOW: &str = "lo low lower minus min neg down m l";
const ABOVE: &str = "hi high upper up plus max pos p u";

#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    /// As in the file.
    pub text: String,
    /// The same without its unit.
    pub name: String,
    pub unit: Option<Unit>,
    pub role: Option<(Role, Claim)>,
    /// Of an error that has only one.
    pub side: Option<ErrorSide>,
}

fn words_of(text: &str) -> Vec<String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known.strip_suffix('*').map_or(word == known, |start| word.starts_with(start)))
}

/// The name, and the unit that stands in brackets or at the end.
fn split_unit(text: &str) -> (String, Option<Unit>) {
    let without = |part: std::ops::Range<usize>| {
        let name = format!("{} {}", &text[..part.start], &text[part.end..]);
        name.trim_matches([' ', '_', '/', ',', '.']).trim_end_matches(" in").trim_end_matches("_in").to_owned()
    };
    let mut groups = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (place, letter) in text.char_indices() {
        if "([".contains(letter) {
            start = if depth == 0 { place } else { start };
            depth += 1;
        } else if ")]".contains(letter) && depth > 0 {
            depth -= 1;
            groups.extend((depth == 0).then_some(start..place + 1));
        }
    }
    // "S (1.4 GHz)" names a frequency, which is not its unit.
    let in_brackets = |group: &std::ops::Range<usize>| match Unit::new(&text[group.clone()]) {
        Unit::Frequency(_)
            if text[group.start + 1..].starts_with(char::is_numeric) && !text[group.clone()].contains(['^', 'e']) =>
        {
            None
        }
        Unit::Other(_) => None,
        unit => Some((without(group.clone()), Some(unit))),
    };
    let breaks = || text.match_indices([' ', '_', '/', ',', '.', '-']).map(|(place, _)| place + 1);
    let at_end = |start: usize| {
        let unit = Unit::new(&text[start..].replace('_', " "));
        let has_scale = text[start..].starts_with(|letter: char| !letter.is_alphabetic() && letter != '%');
        let is_unit = unit.is_unmistakable() || ["cm", "mm"].contains(&&text[start..]);
        (is_unit && (!has_scale || text[start..].contains('^'))).then(|| (without(start..text.len()), Some(unit)))
    };
    let within = |start: usize| {
        let end = text[start..].find([' ', '_']).map(|length| start + length)?;
        let unit = Some(Unit::new(&text[start..end])).filter(|_| text[start..].starts_with(char::is_alphabetic));
        unit.filter(|unit| matches!(unit, Unit::Flux(_))).map(|unit| (without(start..end), Some(unit)))
    };
    let unknown = || {
        let group = groups.last().filter(|group| group.start > 0)?;
        let is_a_remark = words_of(&text[group.clone()]).iter().any(|word| {
            word.ends_with('σ') || [ERROR, BELOW, ABOVE, "stat sys total"].iter().any(|list| is_among(word, list))
        });
        (!is_a_remark).then(|| (without(group.clone()), Some(Unit::Other(text[group.clone()].to_owned()))))
    };
    (groups.iter().rev().find_map(in_brackets))
        .or_else(|| breaks().find_map(at_end))
        .or_else(|| [0].into_iter().chain(breaks()).find_map(within))
        .or_else(unknown)
        .unwrap_or((text.to_owned(), None))
}

impl Heading {
    /// `unit` is the cell below it, in a row of units.
    pub(super) fn new(text: &str, unit: &str) -> Self {
        let (name, own_unit) = split_unit(text);
        let unit = Some(unit).filter(|unit| !unit.trim_matches(['-', ' ']).is_empty()).map(Unit::new);
        let unit = match (own_unit, unit) {
            (Some(own), Some(Unit::Other(_))) => Some(own),
            (own, below) => below.or(own),
        };
        let mut heading = Self { text: text.to_owned(), name, unit, role: None, side: None };
        heading.role = heading.claim();
        heading.side = heading.side_of_error();
        if heading.is(Role::Error) && heading.unit.is_none() && heading.has("frac* rel relative") {
            heading.unit = Some(Unit::Share(1.0));
        }
        heading
    }

    pub(super) fn is(&self, role: Role) -> bool {
        self.role.is_some_and(|(own, _)| own == role)
    }

    pub(super) fn words(&self) -> Vec<String> {
        words_of(&self.name)
    }

    /// Whether any of its words is in the `list`.
    pub(super) fn has(&self, list: &str) -> bool {
        self.words().iter().any(|word| is_among(word, list))
    }

    /// Of an error or a flag: the words that name what it belongs to.
    pub(super) fn subject(&self) -> Vec<String> {
        let mut words = self.words();
        words.retain(|word| ![ERROR, BELOW, ABOVE].iter().any(|list| is_among(word, list)));
        words
    }

    fn is_error(&self) -> bool {
        // "S ± error" and "S (error)" hold both.
        let first = self.name.split(['±', '(']).next().unwrap_or_default();
        first.is_empty() && self.name.starts_with('±') || words_of(first).iter().any(|word| is_among(word, ERROR))
    }

    fn claim(&self) -> Option<(Role, Claim)> {
        let is_flux_name = self.has(FLUX) || (self.has("f") && self.has("nu ν"));
        let is_limit =
            self.has("limit* lim ul uplim* upperlimit") || self.words().first().is_some_and(|word| word == "l");
        let (role, claim) = match &self.unit {
            Some(Unit::Frequency(_)) if self.is_error() || self.has(WIDTH) => return None,
            Some(Unit::Frequency(_)) if self.has("rest") => (Role::Frequency, Claim::LastResort),
            Some(Unit::Frequency(_)) => {
                (Role::Frequency, if self.has(FREQUENCY) { Claim::Sure } else { Claim::Likely })
            }
            Some(Unit::Wavelength(_)) if self.has("wave* lambda λ") => (Role::Frequency, Claim::LastResort),
            Some(Unit::Wavelength(_)) => return None,
            Some(Unit::Brightness) if self.is_error() || self.has(NOISE) => return None,
            Some(Unit::Brightness) => (Role::Flux, Claim::LastResort),
            Some(Unit::Flux(_) | Unit::Share(_) | Unit::Doubtful(_)) | None if self.is_error() => {
                (Role::Error, Claim::Likely)
            }
            Some(Unit::Flux(_)) | None if self.has("rms") => (Role::Error, Claim::LastResort),
            _ if self.is_error() || self.has(NOISE) => return None,
            Some(Unit::Flux(_)) if is_limit && self.has("lower") => return None,
            Some(Unit::Flux(_)) if is_limit && (!is_flux_name || self.has("upper ul")) => {
                (Role::LimitValue, Claim::Likely)
            }
            Some(Unit::Flux(_)) if self.has("peak* speak") || self.has(ABOUT_FLUX) => (Role::Flux, Claim::LastResort),
            Some(Unit::Flux(_)) => (Role::Flux, if is_flux_name { Claim::Sure } else { Claim::Likely }),
            Some(Unit::Share(_)) => return None,
            None if is_limit || self.has("upper") => (Role::IsLimit, Claim::Likely),
            None if self.has("detect*") => (Role::IsDetected, Claim::Likely),
            None if self.has("unit units") && !self.has(FREQUENCY) => (Role::Unit, Claim::Likely),
            // VizieR's notes, references and flags on a column.
            _ if ["n_", "r_", "f_", "u_", "q_"].iter().any(|mark| self.name.starts_with(mark)) && !self.has("nu ν") => {
                return None;
            }
            _ if self.has(ABOUT_FLUX) || self.has(WIDTH) || self.has("unit units") => return None,
            _ if is_flux_name => (Role::Flux, Claim::Likely),
            _ if self.has(FREQUENCY) || self.words() == ["f"] => (Role::Frequency, Claim::Likely),
            _ => return None,
        };
        Some((role, claim))
    }

    fn side_of_error(&self) -> Option<ErrorSide> {
        let words = self.words();
        let is_on = |list: &str, sign: char| {
            let unfused = words.iter().map(|word| word.trim_start_matches("error").trim_start_matches("err"));
            unfused.into_iter().any(|word| is_among(word, list))
                || self.name.starts_with(sign)
                || self.name.trim_end_matches(')').ends_with(sign)
        };
        [(BELOW, '-', ErrorSide::Below), (ABOVE, '+', ErrorSide::Above)]
            .into_iter()
            .find(|(list, sign, _)| is_on(list, *sign))
            .map(|found| found.2)
    }
}

/// Whether this is NED's photometry, which gives each flux as published, and again in Jy at a frequency in Hz.
pub(super) fn is_ned(headings: &[Heading]) -> bool {
    headings.iter().any(|heading| heading.words() == ["ned", "units"])
}

pub(super) fn take_ned_roles(headings: &mut [Heading]) {
    let has_sides = headings.iter().any(|heading| heading.has("upper") && heading.has("uncertainty"));
    for heading in headings {
        let role = match heading.words().join(" ").as_str() {
            "frequency" => Some(Role::Frequency),
            "flux density" | "ned photometry measurement" => Some(Role::Flux),
            "upper limit of uncertainty" | "lower limit of uncertainty" => Some(Role::Error),
            "ned uncertainty" if !has_sides => Some(Role::Error),
            "upper limit of flux density" => Some(Role::LimitValue),
            "ned units" => Some(Role::Unit),
            _ => None,
        };
        heading.role = role.map(|role| (role, Claim::Sure));
        if role == Some(Role::Frequency) {
            heading.unit.get_or_insert(Unit::Frequency(1.0));
        }
    }
}
