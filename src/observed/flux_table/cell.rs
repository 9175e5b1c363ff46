//! What one cell says: a number, perhaps with its unit, its error, or a sign that makes it a limit.

use super::Parsed;
use super::unit::Unit;

pub(super) fn starts_with_number(cell: &str) -> bool {
    cell.trim_start_matches(['<', '>', '≤', '=', '~', '≈', '±', '+', '-', '−', '.', ',', '(', '^', '_', ' '])
        .starts_with(|letter: char| letter.is_ascii_digit())
}

/// Which decimal marks a table's numbers show beyond doubt.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notation {
    has_points: bool,
    has_commas: bool,
    /// Whether a column holds numbers with points among whole hundreds, as in 608 and 1.382.
    doubts_points: bool,
}

/// The decimal mark of some digits, if they alone tell it. "1,382" does not.
fn evident_mark(digits: &str) -> Option<char> {
    let place = digits.rfind(['.', ','])?;
    let (whole, last) = (&digits[..place], char::from(digits.as_bytes()[place]));
    let other = if last == '.' { ',' } else { '.' };
    let could_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && digits.len() - place == 4;
    if whole.contains(last) { Some(other) } else { (whole.contains(other) || !could_group).then_some(last) }
}

impl Notation {
    /// From the cells of the columns that are read.
    pub(super) fn of<'a>(columns: impl Iterator<Item = Vec<&'a str>>) -> Self {
        let mut notation = Self::default();
        for cells in columns {
            let numbers = cells.into_iter().filter(|cell| starts_with_number(cell));
            let runs = numbers.flat_map(|cell| cell.split(|letter| !is_in_number(letter)));
            let runs: Vec<&str> = runs.map(|run| run.trim_end_matches(['.', ','])).collect();
            notation.has_points |= runs.iter().any(|run| evident_mark(run) == Some('.'));
            notation.has_commas |= runs.iter().any(|run| evident_mark(run) == Some(','));
            let has_hundreds = runs.iter().any(|run| run.len() == 3 && run.parse::<u16>().is_ok());
            notation.doubts_points |= has_hundreds && runs.iter().any(|run| run.contains('.'));
        }
        notation
    }

    /// `digits` with a decimal point, and without marks between thousands.
    fn plain(self, digits: &str, is_scientific: bool, guesses: &mut Vec<String>) -> Parsed<String> {
        let own = evident_mark(digits).or(digits.chars().find(|letter| is_scientific && ".,".contains(*letter)));
        let mark = match (own, self.has_points, self.has_commas) {
            (Some(mark), ..) => mark,
            (None, false, true) => ',',
            (None, true, false) => '.',
            _ if digits.contains(',') || (digits.contains('.') && self.doubts_points && !self.has_points) => {
                return Err(format!(
                    "the mark in `{digits}` could be a decimal or a thousands mark; leave out a thousands mark, or add a 0 to the decimals"
                ));
            }
            _ => '.',
        };
        let grouping = if mark == '.' { ',' } else { '.' };
        let whole = digits.split(mark).next().unwrap_or_default();
        if whole.split(grouping).skip(1).any(|group| group.len() != 3) {
            return Err(format!("`{digits}` is not a number"));
        }
        let plain = digits.replace(grouping, "").replace(mark, ".");
        if own.is_none() && digits.contains(grouping) {
            guesses.push(format!(
                "`{digits}` is read as {plain}, because other numbers have `{mark}` as their decimal mark"
            ));
        }
        Ok(plain)
    }
}

fn is_in_number(letter: char) -> bool {
    letter.is_ascii_digit() || letter == '.' || letter == ','
}

#[derive(Clone, Debug)]
pub(super) struct Amount {
    pub number: f64,
    pub unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bound {
    Upper,
    Lower,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Cell {
    /// `None` if the cell holds only an error.
    pub value: Option<Amount>,
    pub bound: Option<Bound>,
    /// Below and above.
    pub error: Option<[Amount; 2]>,
    /// Whether that stood in brackets, as a reference could too.
    pub is_bracketed: bool,
}

/// The part of a cell that is still to be read.
struct CellReader<'a> {
    cell: &'a str,
    rest: &'a str,
    notation: Notation,
    guesses: &'a mut Vec<String>,
}

/// A number as it is written.
struct Numeral {
    mantissa: f64,
    decimals: usize,
    /// The factor of its own exponent.
    scale: f64,
}

impl Cell {
    /// Empty if the text has no digit, as `...`, `nan` and `n/a` do not, or is a spreadsheet's error.
    pub(super) fn read(text: &str, notation: Notation, guesses: &mut Vec<String>) -> Parsed<Self> {
        if !text.contains(|letter: char| letter.is_ascii_digit()) || text.starts_with('#') {
            return Ok(Self::default());
        }
        CellReader { cell: text, rest: text, notation, guesses }.cell()
    }
}

impl CellReader<'_> {
    /// Skips the first of `marks` that comes next, if any does.
    fn skip(&mut self, marks: &[&str]) -> bool {
        let rest = marks.iter().find_map(|mark| self.rest.trim_start().strip_prefix(mark));
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn unclear(&self) -> String {
        format!("`{}` is not one number with its error; write it as 668, 668 ± 69 or <668", self.cell)
    }

    fn cell(mut self) -> Parsed<Cell> {
        let mut cell = Cell::default();
        if self.skip(&["<=", "<"]) {
            cell.bound = Some(Bound::Upper);
        } else if self.skip(&[">=", ">"]) {
            cell.bound = Some(Bound::Lower);
        }
        self.skip(&["~", "≈", "="]);
        let is_enclosed = self.skip(&["("]);
        let has_both_signs = self.rest.trim_start_matches(['^', '_']).starts_with(['+', '-'])
            && ['+', '-']
                .iter()
                .all(|sign| self.rest.to_lowercase().replace("e-", "").replace("e+", "").contains(*sign));
        let value = if self.rest.starts_with('±') || has_both_signs { None } else { Some(self.numeral()?) };
        let mut unit = self.unit();
        let mut errors = self.errors()?;
        if let Some(value) = value.as_ref().filter(|_| errors.is_none()) {
            errors = self.bracketed_error(value)?;
            cell.is_bracketed = errors.is_some();
        }
        self.skip(&[")"]);
        // As in "(6.68 ± 0.69) × 10^-1" and "6.68(69)e-1".
        let shared = if is_enclosed || errors.is_some() { self.exponent()? } else { 1.0 };
        let error_unit = self.unit();
        if unit.is_none() && !matches!(error_unit, Some(Unit::Share(_))) {
            unit.clone_from(&error_unit);
        }
        if !is_footnote(self.rest.trim()) {
            return Err(self.unclear());
        }
        cell.error = errors.map(|sides| {
            sides.map(|number| Amount { number: number * shared, unit: error_unit.clone().or(unit.clone()) })
        });
        cell.value = value.map(|value| Amount { number: value.mantissa * value.scale * shared, unit });
        Ok(cell)
    }

    fn numeral(&mut self) -> Parsed<Numeral> {
        let sign = if self.skip(&["-"]) { -1.0 } else { 1.0 };
        self.skip(&["+"]);
        self.rest = self.rest.trim_start();
        if self.rest.starts_with("10^")
            && self.rest[3..].starts_with(|letter: char| letter.is_ascii_digit() || letter == '-')
            && !self.rest.contains('+')
        {
            self.rest = &self.rest[3..];
            return Ok(Numeral { mantissa: sign, decimals: 0, scale: self.power_of_ten()? });
        }
        let mut digits = String::new();
        loop {
            let (run, rest) =
                self.rest.split_at(self.rest.find(|letter| !is_in_number(letter)).unwrap_or(self.rest.len()));
            digits.push_str(run);
            self.rest = rest;
            // Spaces and apostrophes also stand between thousands.
            let group = rest
                .strip_prefix([' ', '\''])
                .filter(|group| group.bytes().take_while(u8::is_ascii_digit).count() == 3);
            match group.filter(|_| run.len() <= 3) {
                Some(group) => self.rest = group,
                None => break,
            }
        }
        let has_exponent = self.rest.starts_with(['e', 'E', 'd', 'D']) && starts_with_number(&self.rest[1..]);
        let plain = self.notation.plain(digits.trim_end_matches(['.', ',']), has_exponent, self.guesses)?;
        let mantissa: f64 = plain.parse().map_err(|_| self.unclear())?;
        let decimals = plain.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        // A power of ten after the error of a number that has none is common to both.
        let is_shared = self.cell.matches('×').count() == 1
            && !self.rest.contains('±')
            && self.cell.contains('±')
            && !self.cell.starts_with('±');
        let scale = if has_exponent || !is_shared { self.exponent()? } else { 1.0 };
        Ok(Numeral { mantissa: sign * mantissa, decimals, scale })
    }

    /// The factor of an exponent that comes next, or 1.
    fn exponent(&mut self) -> Parsed<f64> {
        let before = self.rest;
        let is_written = match self.skip(&["×", "x", "*", "·"]) {
            true => self.skip(&["10^", "10**"]),
            false => self.skip(&["e", "E", "d", "D"]) && starts_with_number(self.rest),
        };
        if is_written {
            return self.power_of_ten();
        }
        self.rest = before;
        Ok(1.0)
    }

    fn power_of_ten(&mut self) -> Parsed<f64> {
        let sign = if self.skip(&["-"]) { "-" } else { "" };
        self.skip(&["+"]);
        let (digits, rest) = self.rest.split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
        self.rest = rest;
        format!("1e{sign}{digits}").parse().map_err(|_| self.unclear())
    }

    fn number(&mut self) -> Parsed<f64> {
        self.numeral().map(|numeral| numeral.mantissa * numeral.scale)
    }

    fn unit(&mut self) -> Option<Unit> {
        let end = self.rest.find('±').unwrap_or(self.rest.len());
        let text = self.rest[..end].trim();
        let unit = Some(Unit::new(text)).filter(|unit| !matches!(unit, Unit::Other(_)) && !starts_with_number(text))?;
        self.rest = &self.rest[end..];
        Some(unit)
    }

    /// As in "± 69", "^+108_-30" and "(+108/-30)". Several errors after ± add in quadrature.
    fn errors(&mut self) -> Parsed<Option<[f64; 2]>> {
        let mut terms = Vec::new();
        while self.skip(&["±", "(±"]) {
            terms.push(self.number()?);
        }
        if terms.len() > 1 {
            self.guesses.push("errors that follow each other in a cell are added in quadrature".into());
        }
        if let Some(error) = terms.into_iter().reduce(f64::hypot) {
            return Ok(Some([error; 2]));
        }
        let mut sides = [None; 2];
        for _ in 0..2 {
            let before = self.rest;
            self.rest = self.rest.trim_start_matches(['^', '_', '(', '/', ',', ' ']);
            match self.rest.chars().next() {
                Some('-') => sides[0] = Some(-self.number()?),
                Some('+') => sides[1] = Some(self.number()?),
                _ => self.rest = before,
            }
        }
        match sides {
            [None, None] => Ok(None),
            [Some(below), Some(above)] => Ok(Some([below, above])),
            _ => Err(self.unclear()),
        }
    }

    /// In "0.668(69)" the error is in the last digits; in "66.8(6.9)" and "66.8 (7)" it stands by itself.
    fn bracketed_error(&mut self, value: &Numeral) -> Parsed<Option<[f64; 2]>> {
        let is_apart = self.rest.starts_with(' ');
        let inner = self.rest.trim_start().strip_prefix('(').and_then(|rest| rest.split_once(')'));
        if !inner.is_some_and(|(inner, _)| !inner.is_empty() && inner.chars().all(is_in_number)) {
            return Ok(None);
        }
        self.skip(&["("]);
        let error = self.numeral()?;
        let mut size = error.mantissa;
        if error.decimals == 0 && value.decimals > 0 {
            size /= if is_apart { 1.0 } else { 10f64.powi(value.decimals as i32) };
            let rule = if is_apart { "is in the flux's own unit" } else { "counts in the flux's last digits" };
            self.guesses
                .push(format!("a whole number in brackets after a flux with decimals is its error, and {rule}"));
        }
        Ok(Some([size * value.scale; 2]))
    }
}

/// As in `*`, `^a`, `(b)`, `[3]` and `(3σ)`; or nothing.
fn is_footnote(text: &str) -> bool {
    let is_enclosed =
        |open: char, close: char| text.starts_with(open) && text.ends_with(close) && text.chars().count() <= 4;
    text.chars().all(|letter| "*†‡§:?^".contains(letter))
        || (text.len() == 1 && ("a"..="f").contains(&text))
        || (text.starts_with('^') && text.len() <= 6)
        || is_enclosed('(', ')')
        || is_enclosed('[', ']')
}
