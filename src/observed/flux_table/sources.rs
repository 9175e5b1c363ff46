//! Seeing that a table's rows are the measurements of one source.

use super::cell::starts_with_number;
use super::columns::Columns;
use super::heading::{Heading, is_ned};
use super::layout::TextRow;
use super::sheet::Sheet;
use super::{Measurement, Parsed};

/// Headings of a column that names the source; and those that may as well name a survey or a paper.
const SOURCE: &str = "object relic region component cluster target feature part";
const PERHAPS_SOURCE: &str = "source src name id label";
const TOTALS: [&str; 15] = [
    "total", "totals", "subtotal", "grand", "sum", "mean", "average", "avg", "median", "gesamt", "summe", "totale",
    "somme", "suma", "σ",
];
/// Two fluxes at one frequency that are this many standard deviations apart are not those of one source.
const DISCORDANT: f64 = 3.0;

fn names_source(heading: &Heading) -> bool {
    heading.role.is_none() && heading.unit.is_none() && (heading.has(SOURCE) || heading.has(PERHAPS_SOURCE))
}

/// Papers name a source only in the first of its rows.
pub(super) fn fill_in_names(sheet: &mut Sheet) {
    for column in (0..sheet.headings.len()).filter(|&column| names_source(&sheet.headings[column])) {
        let mut name = String::new();
        for cell in sheet.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)) {
            if cell.is_empty() { cell.clone_from(&name) } else { name.clone_from(cell) }
        }
    }
}

/// Removes the rows that sum up the others, and returns their lines.
pub(super) fn take_totals(sheet: &mut Sheet, columns: &Columns) -> Vec<usize> {
    let is_total = |cell: &str| {
        let cell = cell.to_lowercase();
        TOTALS.contains(&cell.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default())
    };
    let rows = &sheet.rows;
    let is_measured = |row: &TextRow| starts_with_number(row.cell(columns.frequency));
    let is_labelled = |place: usize| {
        // Elsewhere than at the foot, or in every row, the word says which kind of flux a row gives.
        let in_column = |column: usize| {
            is_total(rows[place].cell(column))
                && rows[place..].iter().all(|row| !is_measured(row) || is_total(row.cell(column)))
                && rows[..place]
                    .iter()
                    .take_while(|row| !is_total(row.cell(column)))
                    .filter(|row| is_measured(row))
                    .count()
                    == rows.iter().filter(|row| is_measured(row) && !is_total(row.cell(column))).count()
                && rows.iter().any(|row| is_measured(row) && !is_total(row.cell(column)))
        };
        let label = rows[place].cells.iter().position(|cell| !cell.is_empty() && !starts_with_number(cell));
        label.is_some_and(|column| {
            if is_measured(&rows[place]) { in_column(column) } else { is_total(rows[place].cell(column)) }
        })
    };
    let is_sum = |column: usize| {
        let numbers: Option<Vec<f64>> =
            rows.iter().map(|row| row.cell(column).replace(',', ".").parse().ok()).collect();
        let is_sum =
            |(last, rest): (&f64, &[f64])| rest.len() > 1 && (rest.iter().sum::<f64>() / last - 1.0).abs() < 1e-3;
        numbers.is_some_and(|numbers| numbers.split_last().is_some_and(is_sum))
    };
    let ends_with_sums = is_sum(columns.frequency) && is_sum(columns.flux);
    let are_totals: Vec<bool> = (0..rows.len())
        .map(|place| (!is_ned(&sheet.headings) && is_labelled(place)) || (ends_with_sums && place + 1 == rows.len()))
        .collect();
    let mut are_totals = are_totals.into_iter();
    sheet.rows.extract_if(.., |_| are_totals.next() == Some(true)).map(|row| row.line).collect()
}

type Found<'a> = (&'a TextRow, Measurement);

fn are_discordant((_, a): &Found, (_, b): &Found) -> bool {
    let errors = a.error_towards(b.flux).zip(b.error_towards(a.flux));
    errors.is_some_and(|(of_a, of_b)| (a.flux - b.flux).abs() > DISCORDANT * of_a.hypot(of_b))
}

/// Refuses the rows of several sources. Returns a warning if that is only likely.
pub(super) fn check_one_source(sheet: &Sheet, found: &[Found]) -> Parsed<Option<String>> {
    let pairs = found
        .iter()
        .enumerate()
        .flat_map(|(place, first)| found[place + 1..].iter().map(move |second| (first, second)));
    let at_one_frequency: Vec<_> = pairs.filter(|(a, b)| (a.1.frequency / b.1.frequency - 1.0).abs() < 1e-3).collect();
    let discordant: Vec<_> = at_one_frequency.iter().filter(|(a, b)| are_discordant(a, b)).collect();
    let mut warning = None;
    for (column, heading) in sheet.headings.iter().enumerate().filter(|(_, heading)| names_source(heading)) {
        let mut names: Vec<&str> = Vec::new();
        for name in found.iter().map(|(row, _)| row.cell(column)) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let differs = |(a, b): &(&Found, &Found)| a.0.cell(column) != b.0.cell(column);
        let numbers_rows = names.len() == found.len() && names.iter().all(|name| starts_with_number(name));
        if names.len() < 2 || numbers_rows {
            continue;
        }
        let finding = format!(
            "`{}` names {} sources, such as {} and {}; choose one, as in --table-rows '{}={}', or take them for one with --table-rows all",
            heading.text,
            names.len(),
            names[0],
            names[1],
            heading.name,
            names[0]
        );
        let shares_frequencies = at_one_frequency.iter().filter(|pair| differs(pair)).count() > 1;
        if heading.has(SOURCE) || shares_frequencies || discordant.iter().any(|pair| differs(pair)) {
            return Err(finding);
        } else if names.len() < found.len() {
            warning = Some(format!("its rows are taken for those of one source, but {finding}"));
        }
    }
    let Some(((a, _), (b, _))) = discordant.first() else { return Ok(warning) };
    let finding = format!(
        "lines {} and {} give fluxes at one frequency that disagree, as those of two sources would; choose rows by a \
         column or by their lines, as in --table-rows NAME=VALUE or --table-rows 2-6, or take --table-rows all",
        a.line, b.line
    );
    let at_two_frequencies = discordant.iter().any(|(other, _)| other.1.frequency != discordant[0].0.1.frequency);
    // An archive lists every aperture that was ever published.
    let is_archive = is_ned(&sheet.headings) || sheet.headings.iter().any(|heading| heading.name == "sed_flux");
    if at_two_frequencies && !is_archive { Err(finding) } else { Ok(Some(finding)) }
}
