//! Which cell of a row holds what, and the measurement that they make.

use super::cell::{Amount, Bound, Cell, Notation, starts_with_number};
use super::heading::{Claim, ErrorSide, Heading, Role};
use super::layout::TextRow;
use super::unit::Unit;
use super::{ErrorBar, Measurement, Parsed};
use crate::base::units::LIGHT_SPEED;

/// In Hz. No radio wave below it passes the ionosphere.
const LOWEST_FREQUENCY: f64 = 1e5;
/// Catalogues write these for a missing value.
const PLACEHOLDERS: [f64; 6] = [-9.99, -99.0, -99.9, -99.99, -999.0, -9999.0];
const LIMIT_MARKS: [&str; 7] = ["<", "<=", "ul", "u.l.", "upper", "upper limit", "non-detection"];

pub(super) struct Columns {
    pub frequency: usize,
    pub flux: usize,
    /// Below and above, which may be the same column.
    errors: Option<[usize; 2]>,
    /// Each with its role.
    flags: Vec<(usize, Role)>,
    limit_value: Option<usize>,
    unit: Option<usize>,
}

pub(super) enum RowResult {
    Measured(Measurement),
    /// What the row has, or lacks.
    LeftOut(&'static str),
}

/// Of the `candidates`, those with the best claim.
fn best(headings: &[Heading], mut candidates: Vec<usize>) -> Vec<usize> {
    let claim = |index: &usize| headings[*index].role.map(|(_, claim)| claim);
    let best = candidates.iter().map(claim).max().flatten();
    candidates.retain(|index| claim(index) == best);
    candidates
}

fn having(headings: &[Heading], role: Role) -> Vec<usize> {
    (0..headings.len()).filter(|&index| headings[index].is(role)).collect()
}

/// How `--table-columns` names a column.
fn handle(headings: &[Heading], index: usize) -> String {
    let name = &headings[index].name;
    let is_plain = !name.is_empty() && !name.contains([',', '\'', '(', '[']);
    let is_unique = headings.iter().filter(|other| other.name == *name).count() == 1;
    if is_plain && is_unique { name.clone() } else { (index + 1).to_string() }
}

fn ambiguity(headings: &[Heading], rivals: &[usize], what: &str, example: &[usize]) -> String {
    let rivals: Vec<String> =
        rivals.iter().map(|&index| format!("`{}` (column {})", headings[index].text, index + 1)).collect();
    let example: Vec<String> = example.iter().map(|&index| handle(headings, index)).collect();
    format!("{} could each be the {what}; choose, as in --table-columns '{}'", rivals.join(" and "), example.join(","))
}

fn only(headings: &[Heading], role: Role, what: &str, warnings: &mut Vec<String>) -> Parsed<usize> {
    let all = having(headings, role);
    let index = match best(headings, all.clone())[..] {
        [] => return Err(format!("has no column for the {what}; name one with --table-columns FREQUENCY,FLUX,ERROR")),
        [index] => index,
        ref rivals => return Err(ambiguity(headings, rivals, what, &rivals[..1])),
    };
    let heading = &headings[index];
    let has_claim = |index: usize, claim: Claim| headings[index].role == Some((role, claim));
    let rival = all.iter().find(|&&other| {
        has_claim(index, Claim::Sure) && has_claim(other, Claim::Likely) && headings[other].unit.is_some()
    });
    if let Some(&rival) = rival {
        warnings.push(format!(
            "the {what} is taken from `{}`, and not from `{}` (--table-columns)",
            heading.text, headings[rival].text
        ));
    } else if has_claim(index, Claim::LastResort) && !matches!(heading.unit, Some(Unit::Wavelength(_))) {
        warnings
            .push(format!("`{}` is taken for the {what}, for want of another column (--table-columns)", heading.text));
    }
    Ok(index)
}

/// Whether the error or flag at `index` names a column other than the flux.
fn is_of_another(headings: &[Heading], index: usize, flux: usize) -> bool {
    let subject = headings[index].subject();
    let names = |other: usize| {
        !headings[other].is(Role::Error)
            && !headings[other].has("limit*")
            && other != index
            && headings[other].subject() == subject
    };
    let quantities = "freq* nu ν alpha α index ra dec peak* size beam";
    !subject.is_empty()
        && !names(flux)
        && ((0..headings.len()).any(names) || (headings[index].has(quantities) && !headings[flux].has(quantities)))
}

fn errors_of(headings: &[Heading], flux: usize, warnings: &mut Vec<String>) -> Parsed<Option<[usize; 2]>> {
    let mut errors = having(headings, Role::Error);
    let is_chosen = |index: usize| headings[index].role == Some((Role::Error, Claim::Chosen));
    errors.retain(|&index| is_chosen(index) || !is_of_another(headings, index, flux));
    let mut errors = best(headings, errors);
    let next_flux = having(headings, Role::Flux).into_iter().find(|&other| other > flux).unwrap_or(usize::MAX);
    let preferences: [&dyn Fn(&usize) -> bool; 3] = [
        &|&index| headings[index].subject() == headings[flux].subject() && headings[index].side.is_none(),
        &|index| (flux..next_flux).contains(index),
        &|&index| headings[index].has("total tot"),
    ];
    let is_shared = having(headings, Role::Flux).len() > 1;
    for (is_preferred, applies) in preferences.into_iter().zip([is_shared, is_shared, true]) {
        if applies && errors.iter().any(is_preferred) && !errors.iter().any(|&index| is_chosen(index)) {
            errors.retain(is_preferred);
        }
    }
    let side =
        |index: usize, other: usize| match (headings[index].name.split_at_checked(2), headings[other].name.get(..2)) {
            // Where VizieR has both, e_ is the error below and E_ that above.
            (Some(("e_", _)), Some("E_")) => Some(ErrorSide::Below),
            (Some(("E_", _)), Some("e_")) => Some(ErrorSide::Above),
            _ => headings[index].side,
        };
    match errors[..] {
        [] => Ok(None),
        [index] => {
            if headings[index].role == Some((Role::Error, Claim::LastResort)) {
                warnings.push(format!(
                    "`{}` is taken for the flux's error, for want of another column (--table-columns)",
                    headings[index].text
                ));
            }
            if headings[index].side.is_some() && !headings[index].name.contains(['±', '/']) {
                warnings.push(format!("`{}` is the only error, and is taken for both sides", headings[index].text));
            }
            Ok(Some([index; 2]))
        }
        [first, second] => match (side(first, second), side(second, first)) {
            (Some(ErrorSide::Below), Some(ErrorSide::Above)) => Ok(Some([first, second])),
            (Some(ErrorSide::Above), Some(ErrorSide::Below)) => Ok(Some([second, first])),
            _ if is_chosen(first) => {
                let [below, above] =
                    if headings[second].side == Some(ErrorSide::Below) { [second, first] } else { [first, second] };
                warnings.push(format!(
                    "`{}` is taken for the error below the flux, and `{}` for that above",
                    headings[below].text, headings[above].text
                ));
                Ok(Some([below, above]))
            }
            _ => Err(ambiguity(headings, &errors, "flux's error", &[flux, first])),
        },
        _ => Err(ambiguity(headings, &errors, "flux's error", &[flux, errors[0]])),
    }
}

impl Columns {
    pub(super) fn new(headings: &[Heading], warnings: &mut Vec<String>) -> Parsed<Self> {
        let frequency = only(headings, Role::Frequency, "frequency", warnings)?;
        let flux = only(headings, Role::Flux, "flux", warnings)?;
        if headings[flux].unit == Some(Unit::Brightness) {
            let own_error =
                (flux + 1 < headings.len() && headings[flux + 1].unit == Some(Unit::Brightness)).then_some(flux + 1);
            let example: Vec<String> =
                [flux].into_iter().chain(own_error).map(|index| handle(headings, index) + "[mJy]").collect();
            return Err(format!(
                "`{}` is a brightness, per beam or per solid angle, and not the flux density of the whole source. Give \
                 integrated fluxes; or, if the source is smaller than the beam, state the unit, as in --table-columns '{}'",
                headings[flux].text,
                example.join(",")
            ));
        }
        let own =
            |role: Role| having(headings, role).into_iter().filter(move |&index| !is_of_another(headings, index, flux));
        let columns = Self {
            frequency,
            flux,
            errors: errors_of(headings, flux, warnings)?,
            flags: [Role::IsLimit, Role::IsDetected]
                .into_iter()
                .flat_map(|role| own(role).map(move |index| (index, role)))
                .collect(),
            limit_value: own(Role::LimitValue).next(),
            unit: having(headings, Role::Unit).last().copied(),
        };
        match columns
            .numeric()
            .find(|&index| headings[index].has("log* lg ln") || headings[index].text.starts_with("log"))
        {
            Some(index) => Err(format!("`{}` holds logarithms; give the values themselves", headings[index].text)),
            None => Ok(columns),
        }
    }

    /// The columns whose numbers are read, each once.
    pub(super) fn numeric(&self) -> impl Iterator<Item = usize> + use<> {
        let errors =
            self.errors.into_iter().flat_map(|[below, above]| [Some(below), (above != below).then_some(above)]);
        [self.frequency, self.flux].into_iter().chain(errors.flatten()).chain(self.limit_value)
    }

    pub(super) fn read(
        &self,
        headings: &[Heading],
        row: &TextRow,
        notation: Notation,
        warnings: &mut Vec<String>,
    ) -> Parsed<RowResult> {
        let mut guesses = Vec::new();
        let reading = self.read_row(headings, row, &mut |index| Cell::read(row.cell(index), notation, &mut guesses));
        for guess in guesses {
            if !warnings.contains(&guess) {
                warnings.push(guess);
            }
        }
        reading
    }

    fn read_row(
        &self,
        headings: &[Heading],
        row: &TextRow,
        read: &mut dyn FnMut(usize) -> Parsed<Cell>,
    ) -> Parsed<RowResult> {
        if !starts_with_number(row.cell(self.frequency)) && !starts_with_number(row.cell(self.flux)) {
            return Ok(RowResult::LeftOut("no measurement"));
        }
        let Some(frequency) = present(read(self.frequency)?.value) else {
            return Ok(RowResult::LeftOut("no frequency"));
        };
        let frequency = in_hertz(&frequency, &headings[self.frequency])?;
        let row_unit = self.unit.map(|index| row.cell(index)).filter(|unit| !unit.is_empty()).map(Unit::new);
        let flux_heading = &headings[self.flux];
        if flux_heading.unit.is_none() && matches!(row_unit, Some(Unit::Other(_) | Unit::Brightness)) {
            return Ok(RowResult::LeftOut("a unit that is not one of flux density"));
        }
        let cell = read(self.flux)?;
        let flux_unit =
            cell.value.as_ref().and_then(|value| value.unit.clone()).or(flux_heading.unit.clone()).or(row_unit);
        let in_jansky = |amount: &Amount, index: usize, flux: f64| match amount
            .unit
            .as_ref()
            .or(headings[index].unit.as_ref().filter(|_| index != self.flux))
            .or(flux_unit.as_ref())
        {
            Some(Unit::Flux(size)) => Ok(amount.number * size),
            Some(Unit::Share(share)) if flux > 0.0 => Ok(amount.number * share * flux),
            other => Err(unit_problem(other, &headings[index], "flux density", "mJy")),
        };
        let limit = |amount: &Amount, index: usize| measured(frequency, in_jansky(amount, index, 0.0)?, None);
        let mut error_cells = Vec::new();
        for index in self.errors.into_iter().flatten() {
            error_cells.push((index, read(index)?));
        }
        let Some(value) = present(cell.value.clone()) else {
            let in_own_column = self.limit_value.map(|index| read(index).map(|cell| (index, cell))).transpose()?;
            let in_errors = error_cells.into_iter().find(|(_, cell)| cell.bound == Some(Bound::Upper));
            let stated = in_own_column
                .into_iter()
                .chain(in_errors)
                .find_map(|(index, cell)| Some((present(cell.value)?, index)));
            return stated
                .filter(|(amount, _)| amount.number > 0.0)
                .map_or(Ok(RowResult::LeftOut("no flux")), |(amount, index)| limit(&amount, index));
        };
        if value.number < 0.0 {
            return Err(format!(
                "the flux `{}` is not a number above 0; give an upper limit in its place, as in `<1.2`",
                row.cell(self.flux)
            ));
        }
        match cell.bound.or(self.flagged(headings, row)?) {
            Some(Bound::Upper) => return limit(&value, self.flux),
            Some(Bound::Lower) => return Ok(RowResult::LeftOut("only a lower limit")),
            None => {}
        }
        let flux = in_jansky(&value, self.flux, 0.0)?;
        let in_column = |side: usize| {
            let (index, cell) = error_cells.get(side)?;
            let amount = present(cell.error.as_ref().map(|sides| sides[side].clone()).or(cell.value.clone()))?;
            let is_signed = side == 0 && error_cells[1].0 != *index;
            Some((Amount { number: if is_signed { amount.number.abs() } else { amount.number }, ..amount }, *index))
        };
        let in_columns = in_column(0).zip(in_column(1)).map(<[_; 2]>::from);
        let attached = cell
            .error
            .filter(|_| !cell.is_bracketed || in_columns.is_none())
            .map(|sides| sides.map(|side| (side, self.flux)));
        let Some([below, above]) = attached.or(in_columns).filter(|sides| sides.iter().all(|side| side.0.number > 0.0))
        else {
            return Ok(RowResult::LeftOut("no error, and no `<` before its flux that would make it an upper limit"));
        };
        let error = ErrorBar { below: in_jansky(&below.0, below.1, flux)?, above: in_jansky(&above.0, above.1, flux)? };
        measured(frequency, flux, Some(error))
    }

    /// What the row's flags, or a mark in any other cell, say of its flux.
    fn flagged(&self, headings: &[Heading], row: &TextRow) -> Parsed<Option<Bound>> {
        for &(index, role) in &self.flags {
            let flag = row.cell(index).to_lowercase();
            let is_set = match flag.as_str() {
                "" | "-" | "--" | "..." | "nan" | "null" | "=" | "~" | ":" | "det" | "detection" => continue,
                ">" | ">=" => return Ok(Some(Bound::Lower)),
                mark if LIMIT_MARKS.contains(&mark) || mark == "limit" => return Ok(Some(Bound::Upper)),
                "0" | "0.0" | "false" | "f" | "no" | "n" => false,
                "1" | "1.0" | "true" | "t" | "yes" | "y" | "x" => true,
                _ => {
                    return Err(format!(
                        "`{flag}` under `{}` does not say whether this is an upper limit; write yes or no",
                        headings[index].text
                    ));
                }
            };
            if is_set == (role == Role::IsLimit) {
                return Ok(Some(if headings[index].has("lower") { Bound::Lower } else { Bound::Upper }));
            }
        }
        let is_free = |index: usize| !headings.get(index).is_some_and(|heading| heading.is(Role::IsLimit));
        let is_marked =
            |(index, cell): (usize, &String)| is_free(index) && LIMIT_MARKS.contains(&cell.to_lowercase().as_str());
        Ok(row.cells.iter().enumerate().any(is_marked).then_some(Bound::Upper))
    }
}

fn measured(frequency: f64, flux: f64, error: Option<ErrorBar>) -> Parsed<RowResult> {
    let sides = error.into_iter().flat_map(|error| [error.below, error.above]);
    match sides.chain([flux]).find(|jansky| !(1e-18..1e15).contains(jansky)) {
        Some(jansky) => Err(format!("{jansky:e} Jy is no measurement; check the units in the header")),
        None => Ok(RowResult::Measured(Measurement { frequency, flux, error })),
    }
}

fn present(amount: Option<Amount>) -> Option<Amount> {
    amount.filter(|amount| amount.number != 0.0 && !PLACEHOLDERS.contains(&amount.number))
}

fn in_hertz(amount: &Amount, heading: &Heading) -> Parsed<f64> {
    let hertz = match amount.unit.as_ref().or(heading.unit.as_ref()) {
        Some(Unit::Frequency(size)) => amount.number * size,
        Some(Unit::Wavelength(size)) => LIGHT_SPEED / (amount.number * size),
        other => return Err(unit_problem(other, heading, "frequency", "GHz")),
    };
    if hertz >= LOWEST_FREQUENCY {
        Ok(hertz)
    } else {
        Err(format!("{hertz:e} Hz is no radio frequency; check the units in the header"))
    }
}

fn unit_problem(unit: Option<&Unit>, heading: &Heading, quantity: &str, example: &str) -> String {
    let problem = match unit {
        Some(Unit::Doubtful(problem)) => return problem.clone(),
        Some(Unit::Brightness) => "is one of brightness, per beam or per solid angle".to_owned(),
        Some(_) => format!("is not one of {quantity}"),
        None => "cannot be told".to_owned(),
    };
    format!(
        "the unit of `{}` {problem}; name it in the header, as in `{} [{example}]`, or so in --table-columns",
        heading.text, heading.name
    )
}
