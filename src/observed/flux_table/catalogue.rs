//! A catalogue of compact sources, in any layout that a table of fluxes can have.

use super::cell::{Amount, Cell, Notation};
use super::heading::Heading;
use super::layout::{CellLayout, TextRow, cuts};
use super::sheet::headings;
use super::unit::Unit;
use super::{MOST_ROWS, Parsed};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::text::read_text;
use crate::imaging::{Frame, parse_degrees};
use crate::interferometry::USUAL_INDEX;
use glam::{DVec2, DVec3};
use std::path::Path;

/// The names of each column, in lower case and without marks. Where a file has several, the earlier name counts.
const RIGHT_ASCENSION: &str = "ra radeg raj2000 raicrs rightascension";
const DECLINATION: &str = "dec decdeg decj2000 dej2000 dedeg deicrs de decl declination";
const FLUX: &str = "flux fluxdensity totalflux intflux sint stotal s i";
const FREQUENCY: &str = "frequency freq nu referencefrequency";
const INDEX: &str = "spectralindex alpha α spix index";

pub(crate) struct CompactSource {
    /// In J2000.
    pub direction: DVec3,
    /// In Jy, at the `frequency` in Hz if that is stated.
    pub flux: f64,
    pub frequency: Option<f64>,
    pub index: f64,
}

struct Columns {
    headings: Vec<Heading>,
    place: [usize; 2],
    flux: usize,
    frequency: Option<usize>,
    index: Option<usize>,
}

impl Columns {
    /// `None` unless these are the headings of a place and a flux.
    fn new(headings: Vec<Heading>) -> Option<Self> {
        let find = |names: &str| {
            names.split(' ').find_map(|name| headings.iter().position(|own| own.words().concat() == name))
        };
        let (place, flux) = ([find(RIGHT_ASCENSION)?, find(DECLINATION)?], find(FLUX)?);
        Some(Self { place, flux, frequency: find(FREQUENCY), index: find(INDEX), headings })
    }

    /// In degrees. With colons, the right ascension is in hours.
    fn angle(&self, row: &TextRow, axis: usize, layout: CellLayout) -> Parsed<f64> {
        let (heading, cell) = (&self.headings[self.place[axis]], row.cell(self.place[axis]));
        let plain = if layout == CellLayout::Separated(b',') { cell.to_owned() } else { cell.replace(',', ".") };
        let unit = if let Some(Unit::Other(unit)) = &heading.unit { unit.to_lowercase() } else { String::new() };
        let size = match (plain.parse::<f64>(), unit.trim_matches(['(', ')', '[', ']'])) {
            (Ok(_), "rad" | "radian" | "radians") => 1f64.to_degrees(),
            (Ok(_), "h" | "hr" | "hour" | "hours" | "hourangle") => 15.0,
            _ => 1.0,
        };
        let degrees = parse_degrees(&plain, [15.0, 1.0][axis]).map(|number| number * size);
        let range = [-360.0..=360.0, -90.0..=90.0][axis].clone();
        degrees
            .filter(|degrees| range.contains(degrees))
            .ok_or(format!("`{cell}` is no `{}` in degrees, or as with 22:42:49", heading.name))
    }

    fn source(
        &self,
        row: &TextRow,
        layout: CellLayout,
        notation: Notation,
        guesses: &mut Vec<String>,
    ) -> Parsed<CompactSource> {
        let filled = row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if filled > self.headings.len() || (layout.hides_blanks() && filled < self.headings.len()) {
            return Err(format!(
                "it has {filled} cells under {} headings; give each column one cell, between commas",
                self.headings.len()
            ));
        }
        let mut amount = |column: Option<usize>| {
            let Some(column) = column else { return Ok(None) };
            let cell = Cell::read(row.cell(column), notation, guesses)?;
            let with_unit = |Amount { number, unit }| (number, unit.or(self.headings[column].unit.clone()));
            if cell.bound.is_some() {
                Err(format!("`{}` is a limit; give a value", row.cell(column)))
            } else {
                Ok(cell.value.map(with_unit))
            }
        };
        let flux = match amount(Some(self.flux))? {
            Some((number, Some(Unit::Flux(size)))) if (number * size).abs() < 1e9 => number * size,
            _ => return Err("its flux is no number with a unit; name the column as in `flux [mJy]`".into()),
        };
        let frequency = match (self.frequency, amount(self.frequency)?) {
            (None, _) => None,
            (_, Some((number, Some(Unit::Frequency(size))))) if (1e5..=1e13).contains(&(number * size)) => {
                Some(number * size)
            }
            _ => {
                return Err(
                    "its frequency is no radio frequency with a unit; name the column as in `frequency [MHz]`".into()
                );
            }
        };
        let index = amount(self.index)?.map_or(USUAL_INDEX, |(number, _)| number);
        if index.abs() > 5.0 {
            return Err(format!(
                "its spectral index is {index}, and must be from -5 to 5; remove or rename that column"
            ));
        }
        let place = DVec2::new(self.angle(row, 0, layout)?, self.angle(row, 1, layout)?);
        Ok(CompactSource { direction: Frame::J2000.direction(place.map(f64::to_radians)), flux, frequency, index })
    }
}

fn parse(text: &str, guesses: &mut Vec<String>) -> Parsed<Vec<CompactSource>> {
    let with_header = |(layout, rows): (CellLayout, Vec<TextRow>)| {
        let under = |place: usize| {
            let is_of_units =
                |row: &&TextRow| row.numbers() == 0 && row.cells.iter().any(|cell| Unit::new(cell).is_unmistakable());
            let units = rows.get(place + 1).filter(is_of_units);
            let columns = Columns::new(headings(&rows[place], units, layout))?;
            let below = rows[place + 1 + usize::from(units.is_some())..].iter();
            let below = Vec::from_iter(below.filter(|row| !row.is_comment && row.numbers() > 0).cloned());
            Some((layout, columns, below)).filter(|(.., below)| below.first().is_some_and(|row| row.numbers() >= 3))
        };
        (0..rows.len().min(MOST_ROWS)).rev().filter(|place| rows[*place].numbers() == 0).find_map(under)
    };
    let (layout, columns, rows) = cuts(text)?.find_map(with_header).ok_or(
        "has no header that names ra, dec and flux above rows of numbers; start it with a line such as `ra, dec, flux [mJy], frequency [MHz], index`",
    )?;
    if rows.len() > MOST_ROWS {
        return Err(format!(
            "has more than {MOST_ROWS} sources; keep the brightest, and leave the others to `confusion`"
        ));
    }
    let numeric = [Some(columns.flux), columns.frequency, columns.index].into_iter().flatten().chain(columns.place);
    let notation = Notation::of(numeric.map(|column| rows.iter().map(|row| row.cell(column)).collect()));
    let source = |row: &TextRow| {
        columns
            .source(row, layout, notation, guesses)
            .map_err(|problem| format!("has a fault in line {}: {problem}", row.line))
    };
    rows.iter().map(source).collect()
}

impl CompactSource {
    /// Of the key `sources`.
    pub(crate) fn read_all(path: &Path, log: &Log) -> Result<Vec<Self>> {
        let (text, warning) =
            read_text(path).map_err(|error| Error::setting("sources", format!("cannot be used: {error}")))?;
        let mut guesses = Vec::from_iter(warning);
        let sources = parse(&text, &mut guesses)
            .map_err(|problem| Error::setting("sources", format!("names {}, which {problem}", path.display())))?;
        log.warn_all(&guesses);
        Ok(sources)
    }
}
