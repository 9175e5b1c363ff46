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

/// That of the plane itself, from CASA's table of beams or from numbered keys; or else that of the whole file, from
/// the header's keys or the history that AIPS or MIRIAD leaves.
pub(super) fn read(file: &mut FitsReader, plane: &Plane, assumed: &mut Vec<String>) -> Option<Beam> {
    let is_usable = |beam: &Stated| beam.major > 0.0;
    let of_plane =
        in_table(file, plane).filter(is_usable).or_else(|| in_numbered_keys(&file.cards, plane).filter(is_usable));
    let of_file = [["BMAJ", "BMIN", "BPA"], ["CLEANBMJ", "CLEANBMN", "CLEANBPA"]]
        .into_iter()
        .find_map(|keys| in_keys(&file.cards, keys).filter(is_usable));
    if let (Some(own), Some(common)) = (&of_plane, &of_file)
        && (own.major / common.major - 1.0).abs() > 0.01
    {
        let [own, common] = [own, common].map(|beam| rounded(beam.major / ARCSEC, 4));
        assumed.push(format!(
            "the beam is this plane's own of {own}″, and not the header's of {common}″; --beam overrides it"
        ));
    }
    let (task, Stated { major, minor, angle }) = match of_plane.or(of_file) {
        Some(declared) => (None, declared),
        None => file.cards.history.iter().rev().find_map(|line| {
            in_history(line).filter(|(_, beam)| is_usable(beam)).map(|(task, beam)| (Some(task), beam))
        })?,
    };
    let minor = minor.filter(|minor| *minor > 0.0).unwrap_or_else(|| {
        assumed.push("the beam is round, since the header has no BMIN".into());
        major
    });
    if let Some(task) = task {
        let [major, minor] = [major, minor].map(|width| rounded(width / ARCSEC, 4));
        assumed.push(format!(
            "the beam is {major}″ × {minor}″, from the last HISTORY line of {task}; --beam overrides it"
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

/// Such as `BMAJ3`, which counts the planes from 0 in DDFacet's cubes, and from 1 in others.
fn in_numbered_keys(cards: &Cards, plane: &Plane) -> Option<Stated> {
    let number = plane.channel.index + usize::from(cards.number("BMAJ0").is_none());
    let keys = ["BMAJ", "BMIN", "BPA"].map(|key| format!("{key}{number}"));
    in_keys(cards, keys.each_ref().map(String::as_str))
}

fn in_table(file: &mut FitsReader, plane: &Plane) -> Option<Stated> {
    let rows = file.column("BEAMS", "BMAJ")?.values.len();
    let [channels, polarisations] = ["CHAN", "POL"].map(|name| file.column("BEAMS", name).map(|column| column.values));
    let is_ours = |row: &usize| {
        let holds = |column: &Vec<f64>, index: usize| column.get(*row) == Some(&(index as f64));
        channels.as_ref().map_or(*row == plane.channel.index, |channels| holds(channels, plane.channel.index))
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

/// The beam that a line of history gives the image, and the task that wrote it. Other tasks list a `BMAJ` among their
/// inputs, which need not be the image's.
fn in_history(line: &str) -> Option<(&'static str, Stated)> {
    let line = line.to_uppercase();
    let words: Vec<&str> = line.split([' ', '=', ',', '/', ':']).filter(|word| !word.is_empty()).collect();
    let number = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
    let after = |key: &str| number(words.windows(2).find(|pair| pair[0] == key)?[1]);
    let (task, unit, [major, minor, angle]) = match words[..] {
        // AIPS   CLEAN BMAJ=  1.2500E-02 BMIN=  1.2500E-02 BPA=   0.00
        ["AIPS", "CLEAN", ..] => ("AIPS CLEAN", 3600.0 * ARCSEC, ["BMAJ", "BMIN", "BPA"].map(after)),
        // CONVL BMAJ= 45.0000 BMIN= 45.0000 BPA=   0.0/Output beam
        ["CONVL", ..] | ["AIPS", "CONVL", ..] => ("AIPS CONVL", ARCSEC, ["BMAJ", "BMIN", "BPA"].map(after)),
        // RESTOR Beam =  2.000E+00 x  1.800E+00 arcsec, pa =  8.000E+01 degrees
        ["RESTOR", "BEAM", _, "X", _, "ARCSEC", ..] => ("MIRIAD RESTOR", ARCSEC, ["BEAM", "X", "PA"].map(after)),
        _ => return None,
    };
    Some((
        task,
        Stated { major: major? * unit, minor: minor.map(|minor| minor * unit), angle: angle.map(f64::to_radians) },
    ))
}
