//! Finding the header, and the rows below it, among a file's titles and comments.

use super::cell::starts_with_number;
use super::columns::Columns;
use super::heading::{Heading, Role, is_ned, take_ned_roles};
use super::layout::{CellLayout, TextRow, cuts};
use super::unit::Unit;
use super::{Parsed, TableChoice};

/// A header stands at most this many rows above the first numbers, or else is the last row before them that is no comment.
const FARTHEST_HEADER: usize = 40;

pub(super) struct Sheet {
    pub headings: Vec<Heading>,
    /// Without comments.
    pub rows: Vec<TextRow>,
    layout: CellLayout,
    /// The header's own rows, which a long table may repeat.
    header: Vec<TextRow>,
}

fn is_row_of_units(row: &TextRow) -> bool {
    row.cells.iter().any(|cell| {
        Unit::new(cell).is_unmistakable()
            && (!starts_with_number(cell) || !matches!(Unit::new(cell), Unit::Frequency(_)))
    }) && !row.cells.iter().any(|cell| starts_with_number(cell) && !Unit::new(cell).is_unmistakable())
        && !is_spelled_out(row)
}

/// Whether it is a row of numbers that each have their unit.
fn is_spelled_out(row: &TextRow) -> bool {
    let is_amount = |cell: &&String| {
        starts_with_number(cell) && !cell.starts_with("10^") && !cell.starts_with("10-") && !cell.starts_with("1e")
    };
    row.cells.iter().filter(is_amount).count() >= 2
}

fn has_both(headings: &[Heading]) -> bool {
    [Role::Frequency, Role::Flux].iter().all(|role| headings.iter().any(|heading| heading.is(*role)))
}

/// Those of `names`, with the `units` of a row below it.
pub(super) fn headings(names: &TextRow, units: Option<&TextRow>, layout: CellLayout) -> Vec<Heading> {
    let mut units = units.iter().flat_map(|units| &units.cells);
    let skips_labels = layout.hides_blanks() && units.clone().count() != names.cells.len();
    let heading = |name: &String| {
        // Between spaces, a column without a unit leaves no blank in that row.
        let has_none = skips_labels && Heading::new(name, "").role.is_none();
        Heading::new(name, if has_none { "" } else { units.next().map_or("", String::as_str) })
    };
    let mut headings: Vec<Heading> = names.cells.iter().map(heading).collect();
    if is_ned(&headings) {
        take_ned_roles(&mut headings);
    }
    headings
}

impl Sheet {
    pub(super) fn find(text: &str, choice: &TableChoice, warnings: &mut Vec<String>) -> Parsed<Self> {
        let mut sheet = cuts(text)?.find_map(|(layout, rows)| Self::under_header(layout, &rows, choice));
        if sheet.is_none() && choice.is_by_number() {
            sheet = cuts(text)?.find_map(|(layout, rows)| Self::without_header(layout, rows));
        }
        let mut sheet = sheet.ok_or(
            "has no header that names a frequency and a flux above rows of numbers, so its columns and units cannot be \
             told. Start it with a line such as `frequency [GHz], flux [mJy], error [mJy]`, or give the columns' numbers \
             and units, as in --table-columns '1[GHz],2[mJy],3'",
        )?;
        warnings.extend(choice.assign(&mut sheet.headings)?);
        Ok(sheet)
    }

    /// The header is the last row before the numbers that names a frequency and a flux, a comment only if need be.
    fn under_header(layout: CellLayout, rows: &[TextRow], choice: &TableChoice) -> Option<Self> {
        let is_data =
            |row: &TextRow| !row.is_comment && row.numbers() >= 1 && row.cells.len() >= 2 && !is_row_of_units(row);
        let starts = (0..rows.len()).filter(|&place| is_data(&rows[place])).take(FARTHEST_HEADER);
        starts.into_iter().find_map(|first| {
            let mut places: Vec<usize> = (0..first).rev().collect();
            places.sort_by_key(|&place| rows[place].is_comment);
            let candidates = places.into_iter().take(FARTHEST_HEADER);
            candidates.into_iter().find_map(|place| Self::with_header(layout, rows, place, first, choice))
        })
    }

    /// `None` unless the row at `place` is a header, and that at `first` is a measurement under it.
    fn with_header(
        layout: CellLayout,
        rows: &[TextRow],
        place: usize,
        first: usize,
        choice: &TableChoice,
    ) -> Option<Self> {
        let names = Some(&rows[place]).filter(|names| names.numbers() < 2 && !is_row_of_units(names))?;
        let units = rows[place + 1..first].iter().find(|row| is_row_of_units(row));
        let headings = headings(names, units, layout);
        let mut chosen = headings.clone();
        let is_named = has_both(&headings);
        let is_chosen = choice.assign(&mut chosen).is_ok() && has_both(&chosen);
        let fits = |row: &TextRow| row.cells.len() == headings.len();
        let has_frequency = chosen
            .iter()
            .zip(&rows[first].cells)
            .any(|(heading, cell)| heading.is(Role::Frequency) && starts_with_number(cell));
        let is_laid_out = match layout {
            CellLayout::WideGaps => rows[first..].iter().all(|row| row.is_comment || row.numbers() == 0 || fits(row)),
            CellLayout::WideHeader => fits(&rows[first]),
            // Tabs that only align the columns are spaces.
            CellLayout::Separated(b'\t') => {
                let is_unnamed =
                    |column: usize| names.cell(column).is_empty() && starts_with_number(rows[first].cell(column));
                !(1..rows[first].cells.len()).any(is_unnamed)
            }
            _ => true,
        };
        let is_header = is_named || (is_chosen && (!choice.is_by_number() || fits(&rows[first])));
        if !(is_header && has_frequency && is_laid_out) {
            return None;
        }
        let header: Vec<TextRow> = [names].into_iter().chain(units).cloned().collect();
        let is_below =
            |(index, row): &(usize, &TextRow)| *index >= first || (row.numbers() > 0 && !is_row_of_units(row));
        let below = rows.iter().enumerate().skip(place + 1).filter(is_below).map(|(_, row)| row);
        let is_new = |row: &&TextRow| !row.is_comment && header.iter().all(|own| own.cells != row.cells);
        Some(Self { headings, rows: below.filter(is_new).cloned().collect(), layout, header })
    }

    fn without_header(layout: CellLayout, mut rows: Vec<TextRow>) -> Option<Self> {
        rows.retain(|row| !row.is_comment);
        let first = rows.iter().position(|row| row.numbers() >= 2).filter(|_| layout != CellLayout::WideGaps)?;
        let name = |number: usize| Heading { text: number.to_string(), name: number.to_string(), ..Heading::default() };
        let headings = (1..=rows[first].cells.len()).map(name).collect();
        Some(Self { headings, rows: rows.split_off(first), layout, header: Vec::new() })
    }

    /// Refuses a row whose cells may not stand under their headings.
    pub(super) fn check(&self, row: &TextRow, columns: &Columns) -> Parsed<()> {
        if row.numbers() < 2 {
            let is_header = is_row_of_units(row)
                || (row.numbers() == 0
                    && row.cells.len() == self.headings.len()
                    && has_both(&headings(row, None, self.layout)));
            return match self.header.first() {
                Some(header) if is_header => Err(format!(
                    "another table starts here, whose columns or units differ from those in line {}; keep one table in the file",
                    header.line
                )),
                _ => Ok(()),
            };
        }
        let count = self.headings.len();
        let surplus = row.cells.iter().skip(count).find(|cell| !cell.is_empty());
        if surplus.is_some() && self.layout == CellLayout::Separated(b',') {
            return Err(
                "it has more cells than the header; with decimal commas, separate the columns by semicolons".into()
            );
        }
        let used = columns.numeric().count();
        let are_leading = columns.numeric().all(|index| index < used);
        let may_be_shifted = match surplus {
            Some(cell) if self.layout.hides_blanks() => !are_leading || (used == count && starts_with_number(cell)),
            Some(cell) => starts_with_number(cell),
            None => self.layout.hides_blanks() && row.cells.len() < count && !are_leading,
        };
        if may_be_shifted {
            return Err(format!(
                "it has {} cells under {count} headings, so they cannot be matched; give each column one heading, and \
                 mark blank cells with `-` or separate the columns by commas",
                row.cells.len()
            ));
        }
        Ok(())
    }
}
