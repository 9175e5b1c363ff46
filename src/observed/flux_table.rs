//! Tables of observed fluxes, as people save them.

use super::heading::{Heading, Role, ecsv_units};
use crate::base::error::{Error, Result};
use crate::base::text::read_text;
use crate::base::units::{Dimension, JANSKY, split_number};
use std::path::Path;

struct BuiltIn {
    name: &'static str,
    /// For plots.
    label: &'static str,
    text: &'static str,
}

const BUILT_IN: [BuiltIn; 2] = [
    BuiltIn {
        name: "sausage_stroe2016",
        label: "Stroe et al. 2016",
        text: include_str!("tables/sausage_stroe2016.csv"),
    },
    BuiltIn { name: "sausage_loi", label: "Loi et al. 2017, 2020", text: include_str!("tables/sausage_loi.csv") },
];
const MOST_ROWS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measurement {
    /// In Hz.
    pub frequency: f64,
    /// In Jy.
    pub flux: f64,
    /// In Jy; `None` for an upper limit.
    pub error: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct FluxTable {
    pub label: String,
    pub measurements: Vec<Measurement>,
    pub warnings: Vec<String>,
}

#[derive(Clone)]
struct Row {
    /// Counted from 1.
    line: usize,
    cells: Vec<String>,
}

impl FluxTable {
    pub(crate) fn is_built_in(name: &str) -> bool {
        BUILT_IN.iter().any(|table| table.name == name)
    }

    /// A built-in table, or a file.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let (label, (text, warning)) = match BUILT_IN.iter().find(|table| Path::new(table.name) == path) {
            Some(BuiltIn { label, text, .. }) => (label.to_string(), (text.to_string(), None)),
            None if !path.exists() => {
                return Err(Error::in_file(
                    path,
                    "there is no such flux table; give a file, or sausage_stroe2016 or sausage_loi",
                ));
            }
            None => (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), read_text(path)?),
        };
        let mut warnings = Vec::from_iter(warning);
        let measurements = parse(&text, &mut warnings).map_err(|problem| Error::in_file(path, problem))?;
        Ok(Self { label, measurements, warnings })
    }
}

fn parse(text: &str, warnings: &mut Vec<String>) -> std::result::Result<Vec<Measurement>, String> {
    // The header is the last line before the numbers that names a frequency and a flux, under some separator.
    let mut attempts = [b';', b'\t', b'|', b',', b' '].into_iter().filter_map(|separator| {
        let rows = split(text, separator);
        let first_data = rows.iter().position(|row| is_data(&row.cells) && !is_comment(&row.cells[0]))?;
        let (place, headings) =
            (0..first_data).rev().find_map(|place| Some((place, headings(&rows, place, first_data)?)))?;
        Some((headings, rows[place].line, rows[first_data..].to_vec(), separator))
    });
    let Some((mut headings, header_line, rows, separator)) = attempts.next() else {
        return Err("has no header that names a frequency and a flux above rows of numbers, so its columns and units cannot be told. Start it with a line such as `frequency [GHz], flux [mJy], error [mJy]`".into());
    };
    for (name, unit) in ecsv_units(text) {
        headings
            .iter_mut()
            .filter(|heading| heading.text == name)
            .for_each(|heading| heading.unit = Some(unit.clone()));
    }
    let columns = Columns::new(&headings).map_err(|problem| format!("line {header_line}: {problem}"))?;
    let has_decimal_points =
        rows.iter().flat_map(|row| &row.cells).any(|cell| cell.contains('.') && number_start(cell));
    let has_decimal_commas = rows.iter().flat_map(|row| &row.cells).any(|cell| {
        number_start(cell)
            && cell.split_once(',').is_some_and(|(whole, rest)| {
                whole.trim_start_matches('<').trim() == "0"
                    || rest.chars().take_while(char::is_ascii_digit).count() != 3
            })
    });
    let mut measurements = Vec::new();
    for Row { line, cells } in rows.iter().filter(|row| !is_comment(&row.cells[0])) {
        if cells.get(columns.frequency).is_none_or(|cell| !number_start(cell)) && !is_data(cells) {
            warnings.push(format!(
                "line {line} of the flux table holds no measurement, and is skipped: {}",
                cells.join(" ").trim()
            ));
            continue;
        } else if cells.iter().skip(headings.len()).any(|cell| !cell.is_empty()) && separator == b',' {
            return Err(format!(
                "line {line} has more cells than the header; with decimal commas, separate the columns by semicolons"
            ));
        }
        let measurement = columns
            .read(&headings, cells, has_decimal_commas && !has_decimal_points)
            .map_err(|problem| format!("line {line}: {problem}"))?;
        measurements.push(measurement);
    }
    match measurements.len() {
        0 => Err("holds no measurements".into()),
        1..=MOST_ROWS => Ok(measurements),
        _ => Err(format!("has more than {MOST_ROWS} rows; bin it")),
    }
}

fn number_start(cell: &str) -> bool {
    cell.trim_start_matches(['<', '≤', '=', '±', '+', '-', '−', '.', ',', ' '])
        .starts_with(|letter: char| letter.is_ascii_digit())
}

/// Whether at least two cells are numbers, perhaps with a unit, and few are words.
fn is_data(cells: &[String]) -> bool {
    let numbers = cells.iter().filter(|cell| number_start(cell)).count();
    numbers >= 2 && !cells.iter().any(|cell| Heading::new(cell).role == Some(Role::Frequency))
}

/// The lines that are not blank, cut at `separator`.
fn split(text: &str, separator: u8) -> Vec<Row> {
    let cells = |line: &str| {
        let line = line.replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ").replace(['\u{feff}', '\u{200b}'], "");
        let line = if separator == b' ' {
            line.split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .replace("< ", "<")
                .replace(" ± ", "±")
                .replace(" +/- ", "±")
        } else {
            line
        };
        let mut reader = csv::ReaderBuilder::new().has_headers(false).delimiter(separator).from_reader(line.as_bytes());
        let record = reader.records().next().and_then(|record| record.ok()).unwrap_or_default();
        record.iter().map(|cell| cell.trim().trim_matches(['"', '\'']).trim().to_owned()).collect::<Vec<_>>()
    };
    let rows = (1..).zip(text.lines()).map(|(line, text)| Row { line, cells: cells(text) });
    rows.filter(|row| row.cells.iter().any(|cell| cell.contains(char::is_alphanumeric))).collect()
}

/// The headings in `rows[place]`, if they name a frequency and a flux. A row of units may follow them.
fn headings(rows: &[Row], place: usize, first_data: usize) -> Option<Vec<Heading>> {
    let mut cells: Vec<String> = Vec::new();
    for (index, cell) in rows[place].cells.iter().enumerate() {
        let cell = if index == 0 { cell.trim_start_matches(['#', ' ']) } else { cell };
        // Between spaces, a unit stands apart from its name.
        match cells.last_mut() {
            Some(last) if Heading::is_only_a_unit(cell) => *last = format!("{last} {cell}"),
            None if cell.is_empty() && rows[place].cells[0].starts_with('#') => {}
            _ => cells.push(cell.to_owned()),
        }
    }
    let mut headings: Vec<Heading> = cells.iter().map(|cell| Heading::new(cell)).collect();
    for Row { cells: units, .. } in rows[place + 1..first_data]
        .iter()
        .filter(|row| row.cells.iter().any(|cell| Heading::is_only_a_unit(cell.trim_start_matches(['#', ' ']))))
    {
        for (heading, unit) in
            headings.iter_mut().zip(units.iter().filter(|cell| *cell != "#")).filter(|(_, unit)| !unit.is_empty())
        {
            heading.unit = Some(unit.trim_matches(['#', ' ', '(', ')', '[', ']']).to_owned());
        }
    }
    let has = |role: Role| headings.iter().any(|heading| heading.role == Some(role));
    (has(Role::Frequency)
        && has(Role::Flux)
        && headings.iter().filter(|heading| heading.role.is_some()).count() <= rows[first_data].cells.len() + 2)
        .then_some(headings)
}

/// Which cell of a row holds what.
struct Columns {
    frequency: usize,
    flux: usize,
    error: Option<usize>,
    limit: Option<usize>,
}

impl Columns {
    fn new(headings: &[Heading]) -> std::result::Result<Self, String> {
        let only = |role: Role| match (0..headings.len())
            .filter(|&index| headings[index].role == Some(role))
            .collect::<Vec<_>>()[..]
        {
            [] => Ok(None),
            [index] => Ok(Some(index)),
            [first, second, ..] => Err(format!(
                "`{}` and `{}` could both be the {} column; keep one",
                headings[first].text,
                headings[second].text,
                format!("{role:?}").to_lowercase()
            )),
        };
        Ok(Self {
            frequency: only(Role::Frequency)?.unwrap_or(0),
            flux: only(Role::Flux)?.unwrap_or(0),
            error: only(Role::Error)?,
            limit: only(Role::Limit)?,
        })
    }

    fn read(
        &self,
        headings: &[Heading],
        cells: &[String],
        comma_is_decimal: bool,
    ) -> std::result::Result<Measurement, String> {
        let cell = |index: usize| cells.get(index).map_or("", String::as_str);
        let value = |text: &str, heading: &Heading, usual_unit: Option<&String>, dimension: Dimension| {
            if text.contains(',') && !comma_is_decimal {
                return Err(format!(
                    "the comma in `{text}` could be a decimal or a thousands mark; write the number with a decimal point alone"
                ));
            }
            let spelled = text.replace(',', ".").replace(['D', 'd'], "e");
            let (number, own_unit) = split_number(&spelled)
                .filter(|(number, _)| *number > 0.0)
                .ok_or_else(|| format!("`{text}` under `{}` is not a number above 0", heading.text))?;
            let unit = Some(&own_unit).filter(|unit| !unit.is_empty()).or(heading.unit.as_ref()).or(usual_unit);
            let example = if dimension == Dimension::Frequency { "GHz" } else { "mJy" };
            let unit = unit.ok_or_else(|| {
                format!(
                    "the unit of `{0}` cannot be told; name it in the header, as in `{0} [{example}]`",
                    heading.text
                )
            })?;
            if unit == "%" { Ok(-number / 100.0) } else { dimension.unit_size(unit).map(|size| number * size) }
        };
        let flux_heading = &headings[self.flux];
        let flux_text = cell(self.flux).replace("+/-", "±");
        let (flux_text, attached_error) =
            flux_text.split_once('±').map_or((flux_text.as_str(), None), |(flux, error)| (flux, Some(error)));
        let frequency = value(cell(self.frequency), &headings[self.frequency], None, Dimension::Frequency)?;
        let flux =
            value(flux_text.trim_start_matches(['<', '≤', '=', ' ']), flux_heading, None, Dimension::FluxDensity)?
                / JANSKY;
        if !(1e5..=1e13).contains(&frequency) || flux < 0.0 {
            return Err(format!(
                "{frequency:e} Hz and {flux:e} Jy are no radio measurement; check the units in the header"
            ));
        }
        let flag = self.limit.map_or(String::new(), |index| cell(index).to_lowercase());
        let is_flagged = match flag.as_str() {
            "" | "0" | "0.0" | "false" | "f" | "no" | "n" | "-" | "=" | "det" | "detection" => false,
            "1" | "1.0" | "true" | "t" | "yes" | "y" | "x" | "<" | "ul" | "upper" | "limit" | "upper limit" => true,
            _ => return Err(format!("`{flag}` does not say whether this is an upper limit; write yes or no")),
        };
        let error_text = attached_error.unwrap_or(self.error.map_or("", cell)).trim_start_matches(['±', ' ']);
        if is_flagged
            || flux_text.starts_with(['<', '≤'])
            || ["ul", "upper limit", "<"].contains(&error_text.to_lowercase().as_str())
        {
            return Ok(Measurement { frequency, flux, error: None });
        } else if !number_start(error_text) {
            return Err(format!(
                "the flux `{flux_text}` has no error; give one in an `error` column, or write `<{flux_text}` for an upper limit"
            ));
        }
        // A percentage comes back negative.
        let error = value(
            error_text,
            self.error.filter(|_| attached_error.is_none()).map_or(flux_heading, |index| &headings[index]),
            flux_heading.unit.as_ref(),
            Dimension::FluxDensity,
        )?;
        Ok(Measurement { frequency, flux, error: Some(if error < 0.0 { -error * flux } else { error / JANSKY }) })
    }
}

/// A spreadsheet's error, such as #N/A or #DIV/0!, is none.
fn is_comment(cell: &str) -> bool {
    let is_error = cell == "#N/A" || (cell.ends_with(['!', '?']) && cell == cell.to_uppercase() && !cell.contains(' '));
    cell.starts_with('#') && !is_error
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn every_spelling_gives_the_same_table() {
        let spellings = [
            "frequency_ghz,flux_mjy,error_mjy\n0.15,780.4,80\n16,<1.2,\n",
            "Sausage fluxes, 2016\n\nFREQUENCY (MHZ);FLUX DENSITY (JY);ERROR\n150;0,7804;0,08\n;;\n16000;< 0,0012;\n",
            "# nu [GHz]   S [mJy]   dS [mJy]  upper_limit\n  0.15  780.4  80.0  no\n 16 1.2 0.4 yes\n",
            "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: frequency, unit: Hz, datatype: float64}\n# - name: flux_density\n#   unit: uJy\n# - {name: flux_err, unit: mJy}\n# - {name: is_limit}\nfrequency flux_density flux_err is_limit\n1.5e8 780400 80 False\n1.6e10 1200 \"\" True\n",
            "Telescope\tFreq\tFlux\n\tGHz\tmJy\nGMRT\t0.15\t780.4 ± 80\nAMI\t16\t≤1.2\n",
            "\"ν/GHz\",\"Sν/µJy\",\"uncertainty [%]\"\n\"0.15\",\"780400\",\"10.251153254741158\"\n16,<1200,10\n",
            "frequency,flux,error\n150 MHz,780.4 mJy,80 mJy\n16 GHz,<1.2 mJy,\n",
        ];
        for text in spellings {
            let table = parse(text, &mut Vec::new()).unwrap_or_else(|problem| panic!("{text}: {problem}"));
            let values = [
                table[0].frequency / 1.5e8,
                table[0].flux / 0.7804,
                table[0].error.unwrap() / 0.08,
                table[1].frequency / 1.6e10,
                table[1].flux / 1.2e-3,
            ];
            assert!(
                table.len() == 2 && table[1].error.is_none() && values.iter().all(|ratio| (ratio - 1.0).abs() < 1e-9),
                "{text}: {table:?}"
            );
        }
    }

    #[test]
    fn doubtful_tables_are_refused_with_their_cause() {
        let cases = [
            ("frequency,flux,error\n0.15,780,80\n", "unit of `frequency` cannot be told"),
            ("freq_ghz,flux_mjy,err_mjy\n1.4,117,12\n#REF!,80,8\n", "line 3"),
            ("0.15,780,80\n0.3,300,30\n", "units cannot be told"),
            ("freq_mhz;flux_mjy;err_mjy\n1,400;117;12\n", "decimal or a thousands"),
            ("freq_ghz,flux_mjy,err_mjy\n1,4,117,3,11,8\n", "semicolons"),
            ("freq_ghz,flux_mjy,err_mjy\n1.4,117,12\n2,n/a,3\n", "line 3"),
            ("freq_ghz,flux_mjy,err_mjy\n1.4,117,\n", "has no error"),
        ];
        for (text, cause) in cases {
            let problem = parse(text, &mut Vec::new()).unwrap_err();
            assert!(problem.contains(cause), "{text}: {problem}");
        }
    }
}
