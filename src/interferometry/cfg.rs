//! The `.cfg` files of CASA's simulator: `# key=value` lines, and then `x y z diameter name` for each antenna.

use super::layout::{Antenna, Layout, Site};
use glam::DVec3;
use std::collections::BTreeMap;

const MOST_ANTENNAS: usize = 2000;
/// In metres from the ellipsoid.
const HEIGHTS: std::ops::Range<f64> = -2e3..1e4;

/// Longitude, latitude and height, as CASA's table of observatories has them. The names lack their marks.
const OBSERVATORIES: [(&[&str], [f64; 3]); 14] = [
    (&["aca"], [-67.75488, -23.02782, 5057.0]),
    (&["alma", "almasd"], [-67.75493, -23.02289, 5057.0]),
    (&["askap"], [116.6588, -26.7041, 125.0]),
    (&["atca"], [149.55014, -30.31288, 237.0]),
    (&["carma"], [-118.14164, 37.28038, 2196.0]),
    (&["gmrt", "ugmrt"], [74.04997, 19.09065, 640.0]),
    (&["lofar"], [6.86983, 52.91509, 49.0]),
    (&["meerkat", "kat7"], [21.4439, -30.7132, 1050.0]),
    (&["mwa"], [116.67082, -26.70332, 378.0]),
    (&["ngvla"], [-107.64102, 34.08296, 2127.0]),
    (&["noema", "irampdb"], [5.90792, 44.63389, 2560.0]),
    (&["sma"], [-155.47755, 19.82423, 4115.0]),
    (&["vla", "evla", "jvla"], [-107.61833, 34.07881, 2115.0]),
    (&["wsrt"], [6.60417, 52.91692, 5.0]),
];

/// What is wrong with a file, worded to follow its name.
type Parsed<T> = Result<T, String>;
/// By key in lower case.
type Keys = BTreeMap<String, String>;

fn number(text: &str) -> Option<f64> {
    text.trim().replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite())
}

fn site([longitude, latitude, height]: [f64; 3]) -> Site {
    Site { longitude: longitude.to_radians(), latitude: latitude.to_radians(), height }
}

/// Of local coordinates.
fn origin(keys: &Keys) -> Parsed<Site> {
    const REMEDY: &str = "add its longitude and latitude in degrees, as in `# COFA=21.44,-30.71`";
    if let Some(place) = keys.get("cofa") {
        return match place.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[longitude, latitude]) if latitude.abs() <= 90.0 => Ok(site([longitude, latitude, 0.0])),
            _ => Err(format!("has `COFA={place}`, which is no place; {REMEDY}")),
        };
    }
    let name = keys.get("observatory").map_or(String::new(), |name| name.to_lowercase().replace(['_', '-', ' '], ""));
    let known = OBSERVATORIES.iter().find(|(names, _)| names.contains(&name.as_str()));
    known.map(|(_, place)| site(*place)).ok_or(format!("has local coordinates, but no known `observatory`; {REMEDY}"))
}

/// What takes a row's three numbers to a position from the Earth's centre.
fn conversion(keys: &Keys) -> Parsed<Box<dyn Fn(DVec3) -> DVec3>> {
    let system = keys.get("coordsys").and_then(|words| words.split([' ', '\t', '(', ',', ';']).next());
    match system.map(str::to_uppercase).as_deref() {
        Some("XYZ" | "ITRF") => Ok(Box::new(|position| position)),
        Some("LOC" | "ENU") => {
            let origin = origin(keys)?;
            Ok(Box::new(move |offset| origin.position() + origin.axes() * offset))
        }
        Some("GEO") => Ok(Box::new(|place| site(place.into()).position())),
        Some("UTM") => {
            let zone = keys.get("zone").and_then(|zone| number(zone)).filter(|zone| (1.0..=60.0).contains(zone));
            let side = keys.get("hemisphere").and_then(|side| side.to_uppercase().chars().next());
            let (Some(zone), Some(side @ ('N' | 'S'))) = (zone, side) else {
                return Err("has UTM coordinates, which need lines such as `# zone=19` and `# hemisphere=S`".into());
            };
            let equator = if side == 'S' { 1e7 } else { 0.0 };
            Ok(Box::new(move |place| Site::of_utm(zone, place.x, place.y - equator, place.z).position()))
        }
        _ => Err("does not say what its coordinates are; add `# coordsys=XYZ`, or LOC, UTM or GEO".into()),
    }
}

pub(crate) fn parse(text: &str) -> Parsed<Layout> {
    let mut keys = Keys::new();
    let mut rows = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        let (row, comment) = text.split_once('#').unwrap_or((text, ""));
        if let Some((key, value)) = comment.split_once('=') {
            keys.entry(key.trim().to_lowercase()).or_insert(value.trim().to_owned());
        }
        rows.extend(Some((line, row.trim())).filter(|(_, row)| !row.is_empty()));
    }
    if !(2..=MOST_ANTENNAS).contains(&rows.len()) {
        return Err(format!("has {} rows of antennas, and needs from 2 to {MOST_ANTENNAS}", rows.len()));
    }
    let convert = conversion(&keys)?;
    let mut antennas: Vec<Antenna> = Vec::new();
    for (line, row) in rows {
        // Between spaces alone, a comma is a decimal mark.
        let has_commas = row.split_whitespace().count() < 4 || row.contains(", ");
        let cells = row.split(|letter: char| letter.is_whitespace() || (has_commas && letter == ','));
        let cells = Vec::from_iter(cells.filter(|cell| !cell.is_empty()));
        let numbers: Option<Vec<f64>> = cells.iter().take(4).map(|cell| number(cell)).collect();
        let Some(&[x, y, z, diameter]) = numbers.as_deref() else {
            return Err(format!(
                "does not start line {line} with x, y, z and the diameter in metres; write four numbers with decimal \
                 points between spaces, or start the line with #"
            ));
        };
        let position = convert(DVec3::new(x, y, z));
        if !HEIGHTS.contains(&Site::at(position).height) || position.length() < 6e6 {
            return Err(format!(
                "puts the antenna of line {line} far from the Earth's surface; check `coordsys`, and give metres"
            ));
        } else if !(0.01..=1e3).contains(&diameter) {
            return Err(format!("has the diameter {diameter} in line {line}, which must be from 0.01 to 1000 m"));
        } else if antennas.iter().any(|other| other.position.distance(position) < 1e-3) {
            return Err(format!("repeats in line {line} the place of an earlier antenna; remove one of the two"));
        }
        antennas.push(Antenna { name: cells.get(4).unwrap_or(&"").to_string(), position, diameter });
    }
    name_apart(&mut antennas);
    let telescope = keys.remove("observatory").filter(|name| !name.is_empty());
    Ok(Layout { telescope: telescope.unwrap_or("unknown".into()), antennas })
}

/// UVFITS has room for eight letters. Unless all names fit and differ, the antennas are numbered.
fn name_apart(antennas: &mut [Antenna]) {
    let fits = |name: &&String| (1..=8).contains(&name.len()) && name.bytes().all(|letter| letter.is_ascii_graphic());
    let names = std::collections::BTreeSet::from_iter(antennas.iter().map(|antenna| &antenna.name).filter(fits));
    if names.len() < antennas.len() {
        (1..).zip(antennas).for_each(|(number, antenna)| antenna.name = format!("A{number:03}"));
    }
}
