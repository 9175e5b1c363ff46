//! Tables of observed fluxes, as people save them and as archives hand them out.
//!
//! A `layout` cuts the text into rows of cells, the `sheet` finds the header among them, the `columns` say which cell
//! holds what, and `sources` sees that the rows are those of one source.

mod catalogue;
mod cell;
mod choice;
mod columns;
mod ecsv;
mod heading;
mod layout;
mod markup;
mod sheet;
mod sources;
#[cfg(test)]
mod tests;
mod unit;

pub(crate) use catalogue::CompactSource;
pub(crate) use choice::{TableChoice, table_methods};

use crate::base::error::{Error, Result};
use crate::base::text::read_text;
use cell::Notation;
use columns::{Columns, RowResult};
use sheet::Sheet;
use std::path::Path;

/// Each with its name, its label in plots, and its text.
const BUILT_IN: [(&str, &str, &str); 2] = [
    ("sausage_stroe2016", "Stroe et al. 2016", include_str!("built_in/sausage_stroe2016.csv")),
    ("sausage_loi", "Loi et al. 2017, 2020", include_str!("built_in/sausage_loi.csv")),
];
const MOST_ROWS: usize = 1000;

/// Above this many Hz, dust and stars outshine synchrotron emission.
const HIGHEST_RADIO_FREQUENCY: f64 = 1e12;
/// A warning names at most so many lines.
const MOST_NAMED: usize = 12;

/// What is wrong with a table, worded to follow its name.
type Parsed<T> = std::result::Result<T, String>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measurement {
    /// In Hz.
    pub frequency: f64,
    /// In Jy.
    pub flux: f64,
    /// `None` for an upper limit.
    pub error: Option<ErrorBar>,
}

/// How far one standard deviation reaches on each side of a flux, in Jy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ErrorBar {
    pub below: f64,
    pub above: f64,
}

impl ErrorBar {
    /// The error on the side of this `offset` from the flux.
    pub(crate) fn towards(self, offset: f64) -> f64 {
        if offset < 0.0 { self.below } else { self.above }
    }

    pub(crate) fn mean(self) -> f64 {
        0.5 * (self.below + self.above)
    }
}

impl Measurement {
    /// The error on the side where a `model`'s flux lies; `None` for an upper limit.
    pub(crate) fn error_towards(&self, model: f64) -> Option<f64> {
        self.error.map(|error| error.towards(model - self.flux))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct FluxTable {
    pub label: String,
    pub measurements: Vec<Measurement>,
    pub warnings: Vec<String>,
}

impl FluxTable {
    pub(crate) fn is_built_in(name: &str) -> bool {
        BUILT_IN.iter().any(|(known, ..)| *known == name)
    }

    /// A built-in table, or a file.
    pub(crate) fn load(path: &Path, choice: &TableChoice) -> Result<Self> {
        let (label, (text, warning)) = match BUILT_IN.iter().find(|(name, ..)| Path::new(name) == path) {
            Some((_, label, text)) => (label.to_string(), (text.to_string(), None)),
            None if !path.exists() => {
                return Err(Error::in_file(
                    path,
                    "there is no such flux table; give a file, or sausage_stroe2016 or sausage_loi",
                ));
            }
            None => (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), read_text(path)?),
        };
        let mut remarks = Vec::new();
        let measurements = parse(&text, choice, &mut remarks).map_err(|problem| Error::in_file(path, problem))?;
        let warnings = warning.into_iter().chain(remarks.iter().map(|remark| format!("{label}: {remark}"))).collect();
        Ok(Self { label, measurements, warnings })
    }
}

fn parse(text: &str, choice: &TableChoice, warnings: &mut Vec<String>) -> Parsed<Vec<Measurement>> {
    let mut sheet = Sheet::find(text, choice, warnings)?;
    let columns = Columns::new(&sheet.headings, warnings)?;
    if sheet.rows.len() > MOST_ROWS {
        return Err(format!("has more than {MOST_ROWS} rows; bin it, or keep only those of one source"));
    }
    sources::fill_in_names(&mut sheet);
    choice.keep_rows(&mut sheet)?;
    let mut left_out = Vec::new();
    let totals = sources::take_totals(&mut sheet, &columns);
    left_out.extend(totals.into_iter().map(|line| ("a total or a mean, and no measurement", line)));

    let notation = Notation::of(columns.numeric().map(|index| sheet.rows.iter().map(|row| row.cell(index)).collect()));
    let mut found = Vec::new();
    for row in &sheet.rows {
        let reading = sheet.check(row, &columns).and_then(|()| columns.read(&sheet.headings, row, notation, warnings));
        match reading.map_err(|problem| format!("line {}: {problem}", row.line))? {
            RowResult::Measured(measurement) if measurement.frequency > HIGHEST_RADIO_FREQUENCY => {
                left_out.push(("a frequency above 1 THz", row.line));
            }
            RowResult::Measured(measurement) => found.push((row, measurement)),
            RowResult::LeftOut(reason) => left_out.push((reason, row.line)),
        }
    }
    let omissions = omissions(left_out);
    if found.is_empty() {
        let remedy = "Check the units in the header, or name the columns with --table-columns FREQUENCY,FLUX,ERROR";
        return Err([vec!["holds no measurements".into()], omissions].concat().join("; ") + ". " + remedy);
    }
    if choice.table_rows.is_none() {
        warnings.extend(sources::check_one_source(&sheet, &found)?);
    }
    warnings.extend(omissions);
    Ok(found.into_iter().map(|(_, measurement)| measurement).collect())
}

/// A sentence for each reason why lines are left out.
fn omissions(mut left_out: Vec<(&str, usize)>) -> Vec<String> {
    left_out.sort_unstable();
    let sentence = |lines: &[(&str, usize)]| {
        let named: Vec<String> = lines.iter().take(MOST_NAMED).map(|(_, line)| line.to_string()).collect();
        let rest =
            if lines.len() > MOST_NAMED { format!(" and {} more", lines.len() - MOST_NAMED) } else { String::new() };
        match lines {
            [(reason, line)] => format!("line {line} is left out, because it has {reason}"),
            _ => format!("lines {}{rest} are left out, because each has {}", named.join(", "), lines[0].0),
        }
    };
    left_out.chunk_by(|a, b| a.0 == b.0).map(sentence).collect()
}
