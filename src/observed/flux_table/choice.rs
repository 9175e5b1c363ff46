//! The columns and rows that the user chose.

use super::Parsed;
use super::heading::{Claim, Heading, Role};
use super::layout::TextRow;
use super::sheet::Sheet;
use super::unit::Unit;
use crate::base::keys::{Listing, keys};
use crate::base::units::split_number;

keys! {
    /// Which part of a table of fluxes is meant.
    pub(crate) struct TableChoice: Default {
        #[heading = "A table of fluxes"]
        /// The table's frequency, flux and errors, or only its flux: names or numbers, perhaps with units, as in
        /// `nu[MHz],RN,e_RN`.
        #[unset = "by its header"]
        #[method(&str)]
        pub table_columns: Option<Listing>,
        /// The table's rows: conditions such as `Source=RN` or `Freq<2000`, lines such as 3-7, or `all`.
        #[method(&str)]
        pub table_rows: Option<Listing>,
    }
    methods table_methods(keys.settings.table);
}

/// A list may stand in brackets, and each item in quotes.
fn items(listing: &Option<Listing>) -> Vec<&str> {
    let texts = listing.iter().map(|listing| listing.0.as_str());
    let list = texts.map(|text| text.strip_prefix('[').and_then(|list| list.strip_suffix(']')).unwrap_or(text));
    list.flat_map(|list| list.split(',')).map(|item| item.trim().trim_matches(['"', '\''])).collect()
}

/// The column with this number, heading or name.
fn find(headings: &[Heading], name: &str, flag: &str) -> Parsed<usize> {
    let tests: [&dyn Fn(usize) -> bool; 4] = [
        &|index| name.parse() == Ok(index + 1),
        &|index| headings[index].text == name,
        &|index| headings[index].name == name,
        &|index| [&headings[index].text, &headings[index].name].iter().any(|own| own.eq_ignore_ascii_case(name)),
    ];
    let matching = |test: &&dyn Fn(usize) -> bool| (0..headings.len()).filter(|&index| test(index)).collect::<Vec<_>>();
    match tests.iter().map(matching).find(|found| !found.is_empty()).as_deref() {
        Some([index]) if !name.is_empty() => Ok(*index),
        _ => {
            let all: Vec<String> =
                (1..).zip(headings).map(|(number, heading)| format!("{number} `{}`", heading.text)).collect();
            Err(format!(
                "{flag} names `{name}`, which is not exactly one of its columns; take a name or a number from {}",
                all.join(", ")
            ))
        }
    }
}

impl TableChoice {
    pub(crate) fn is_empty(&self) -> bool {
        self.table_columns.is_none() && self.table_rows.is_none()
    }

    /// Whether the columns are chosen by their numbers alone, which needs no header.
    pub(super) fn is_by_number(&self) -> bool {
        self.table_columns.is_some()
            && items(&self.table_columns).iter().all(|item| Heading::new(item, "").name.parse::<usize>().is_ok())
    }

    /// Gives the chosen columns their roles and units, and returns what there is to say of that. After an error,
    /// the headings are as they were.
    pub(super) fn assign(&self, headings: &mut [Heading]) -> Parsed<Vec<String>> {
        let locate = |item: &&str| {
            let typed = Heading::new(item, "");
            match (find(headings, item, "--table-columns"), typed.unit) {
                (Err(_), Some(unit)) => Ok((find(headings, &typed.name, "--table-columns")?, Some(unit))),
                (found, _) => Ok((found?, None)),
            }
        };
        let chosen = items(&self.table_columns).iter().map(locate).collect::<Parsed<Vec<_>>>()?;
        let has_frequency =
            chosen.first().is_some_and(|(index, unit)| match unit.as_ref().or(headings[*index].unit.as_ref()) {
                Some(Unit::Frequency(_) | Unit::Wavelength(_)) => true,
                Some(Unit::Flux(_) | Unit::Brightness) => false,
                _ => headings[*index].is(Role::Frequency) || (chosen.len() > 2 && !headings[*index].is(Role::Flux)),
            });
        let roles = &[Role::Frequency, Role::Flux, Role::Error, Role::Error][usize::from(!has_frequency)..];
        let is_repeated = |place: usize| chosen[..place].iter().any(|earlier| earlier.0 == chosen[place].0);
        if chosen.len() > roles.len() || (0..chosen.len()).any(is_repeated) {
            return Err(
                "--table-columns takes the frequency, the flux, and one error or the errors below and above, each once"
                    .into(),
            );
        }
        let mut remarks = Vec::new();
        for ((index, unit), role) in chosen.into_iter().zip(roles) {
            let heading = &mut headings[index];
            heading.role = Some((*role, Claim::Chosen));
            if unit.is_some() && heading.unit.as_ref().is_some_and(|own| own.is_unmistakable()) && unit != heading.unit
            {
                remarks.push(format!("the unit in --table-columns replaces that of `{}`", heading.text));
            }
            heading.unit = unit.or(heading.unit.take());
        }
        Ok(remarks)
    }

    /// Values for one column, and lines, are alternatives; all other conditions must hold together.
    pub(super) fn keep_rows(&self, sheet: &mut Sheet) -> Parsed<()> {
        let items = items(&self.table_rows).into_iter().filter(|item| !item.eq_ignore_ascii_case("all"));
        let conditions = items.map(|item| Condition::new(item, &sheet.headings)).collect::<Parsed<Vec<_>>>()?;
        let is_met = |condition: &Condition, row: &TextRow| {
            condition.holds(row)
                || conditions.iter().any(|other| other.is_alternative_to(condition) && other.holds(row))
        };
        if let Some(idle) = conditions.iter().find(|condition| !sheet.rows.iter().any(|row| condition.holds(row))) {
            return Err(format!("has no row that fits `{}` of --table-rows; check its spelling", idle.text));
        }
        sheet.rows.retain(|row| conditions.iter().all(|condition| is_met(condition, row)));
        Ok(())
    }
}

struct Condition<'a> {
    text: &'a str,
    test: Test<'a>,
}

enum Test<'a> {
    Lines(usize, usize),
    Equal(usize, &'a str),
    Unequal(usize, &'a str),
    /// The column's numbers are in its own unit.
    Below(usize, f64),
    Above(usize, f64),
}

impl<'a> Condition<'a> {
    fn new(text: &'a str, headings: &[Heading]) -> Parsed<Self> {
        let unclear = || {
            format!(
                "--table-rows cannot use `{text}`; write NAME=VALUE, NAME!=VALUE, NAME<NUMBER, NAME>NUMBER, lines such as 3-7, or all"
            )
        };
        let test = match ["!=", "<", ">", "="].into_iter().find_map(|sign| Some((sign, text.split_once(sign)?))) {
            Some((sign, (name, value))) => {
                let column = find(headings, name.trim(), "--table-rows")?;
                let bound = || value.trim().parse().map_err(|_| unclear());
                match sign {
                    "!=" => Test::Unequal(column, value.trim()),
                    "<" => Test::Below(column, bound()?),
                    ">" => Test::Above(column, bound()?),
                    _ => Test::Equal(column, value.trim()),
                }
            }
            None => {
                let (first, last) = text.split_once('-').unwrap_or((text, text));
                let line = |text: &str| text.trim().parse().map_err(|_| unclear());
                Test::Lines(line(first)?, line(last)?)
            }
        };
        Ok(Self { text, test })
    }

    fn holds(&self, row: &TextRow) -> bool {
        let number = |column: usize| split_number(&row.cell(column).replace(',', ".")).map(|(number, _)| number);
        let is = |column: usize, value: &str| {
            row.cell(column).eq_ignore_ascii_case(value)
                || value.parse().is_ok_and(|value| number(column) == Some(value))
        };
        match self.test {
            Test::Lines(first, last) => (first..=last).contains(&row.line),
            Test::Equal(column, value) => is(column, value),
            Test::Unequal(column, value) => !is(column, value),
            Test::Below(column, bound) => number(column).is_some_and(|number| number < bound),
            Test::Above(column, bound) => number(column).is_some_and(|number| number > bound),
        }
    }

    fn is_alternative_to(&self, other: &Self) -> bool {
        match (&self.test, &other.test) {
            (Test::Lines(..), Test::Lines(..)) => true,
            (Test::Equal(column, _), Test::Equal(other, _)) => column == other,
            _ => false,
        }
    }
}
