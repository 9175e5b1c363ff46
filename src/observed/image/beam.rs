//! The restoring beam, wherever a FITS file states it.

use super::plane::Plane;
use crate::base::numerals::rounded;
use crate::base::units::{ARCSEC, Angle, Dimension};
use crate::formats::{Cards, FitsReader};
use crate::imaging::Beam;
use std::f64::consts::FRAC_PI_2;

/// In radians.
struct Stated {
    major: f64,
    minor: Option<f64>,
    angle: Option<f64>,
}

/// From the header's keys, or CASA's table of beams, or the history that AIPS leaves.
pub(super) fn read(file: &mut FitsReader, plane: &Plane, assumed: &mut Vec<String>) -> Option<Beam> {
    let in_keys =
        [["BMAJ", "BMIN", "BPA"], ["CLEANBMJ", "CLEANBMN", "CLEANBPA"]].map(|keys| in_keys(&file.cards, keys));
    let is_usable = |beam: &Stated| beam.major > 0.0;
    let declared = in_keys.into_iter().chain([in_table(file, plane)]).flatten().find(is_usable);
    let is_from_history = declared.is_none();
    let Stated { major, minor, angle } = declared.or_else(|| in_history(&file.cards).filter(is_usable))?;
    let minor = minor.filter(|minor| *minor > 0.0).unwrap_or_else(|| {
        assumed.push("the beam is round, since the header has no BMIN".into());
        major
    });
    if is_from_history {
        let [major, minor] = [major, minor].map(|width| rounded(width / ARCSEC, 4));
        assumed.push(format!(
            "the beam is {major}″ × {minor}″, from the last HISTORY line of AIPS CLEAN; --beam overrides it"
        ));
    }
    if angle.is_none() && minor != major {
        assumed.push("the beam's position angle is 0, since the header has no BPA".into());
    }
    let angle = angle.unwrap_or(0.0);
    if minor > major {
        assumed.push("BMIN is the beam's major axis, since it exceeds BMAJ".into());
        return Some(Beam { major: minor, minor: major, angle: angle + FRAC_PI_2 });
    }
    Some(Beam { major, minor, angle })
}

/// In degrees, unless the value or its comment names another unit.
fn in_keys(cards: &Cards, keys: [&str; 3]) -> Option<Stated> {
    let [major, minor, angle] = keys.map(|key| {
        let unit = cards.commented_unit(key).and_then(|unit| Dimension::Angle.unit_size(unit).ok());
        let plain = cards.number(key).map(|number| unit.map_or(number.to_radians(), |unit| number * unit));
        plain.or_else(|| cards.text(key)?.parse().ok().map(Angle::cgs))
    });
    Some(Stated { major: major?, minor, angle })
}

fn in_table(file: &mut FitsReader, plane: &Plane) -> Option<Stated> {
    let rows = file.column("BEAMS", "BMAJ")?.values.len();
    let [channels, polarisations] = ["CHAN", "POL"].map(|name| file.column("BEAMS", name).map(|column| column.values));
    let is_ours = |row: &usize| {
        let holds = |column: &Vec<f64>, index: usize| column.get(*row) == Some(&(index as f64));
        channels.as_ref().map_or(*row == plane.channel, |channels| holds(channels, plane.channel))
            && polarisations.as_ref().is_none_or(|polarisations| holds(polarisations, plane.stokes))
    };
    let row = if rows == 1 { 0 } else { (0..rows).find(is_ours)? };
    let [major, minor, angle] = [("BMAJ", "arcsec"), ("BMIN", "arcsec"), ("BPA", "deg")].map(|(name, usual)| {
        let column = file.column("BEAMS", name)?;
        let unit = Dimension::Angle.unit_size(column.unit.as_deref().unwrap_or(usual)).ok()?;
        Some(column.values.get(row)? * unit).filter(|angle| angle.is_finite())
    });
    Some(Stated { major: major?, minor, angle })
}

/// Such as `AIPS   CLEAN BMAJ=  1.2500E-02 BMIN=  1.2500E-02 BPA=   0.00`. Other tasks' lines are in other units.
fn in_history(cards: &Cards) -> Option<Stated> {
    cards.history.iter().rev().find_map(|line| {
        let line = line.to_uppercase();
        let words: Vec<&str> = line.split([' ', '=', ',']).filter(|word| !word.is_empty()).collect();
        let ["AIPS", "CLEAN", values @ ..] = &words[..] else { return None };
        let [major, minor, angle] = ["BMAJ", "BMIN", "BPA"].map(|key| {
            let degrees: f64 = values.windows(2).find(|pair| pair[0] == key)?[1].parse().ok()?;
            degrees.is_finite().then_some(degrees.to_radians())
        });
        Some(Stated { major: major?, minor, angle })
    })
}
