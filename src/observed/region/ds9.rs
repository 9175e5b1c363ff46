//! DS9's region format, version 4.1, which CARTA and Astropy write too.

use super::Reading;
use super::shape::{Rim, Ring, Shape};
use super::system::{Extent, Place, RegionGrid, System, number, radians, sky_coordinates};
use crate::imaging::Frame;
use glam::DVec2;
use std::f64::consts::TAU;

pub(super) const AREAS: [&str; 8] = ["circle", "ellipse", "box", "polygon", "annulus", "panda", "epanda", "bpanda"];
/// These hold no pixels. The members of a composite follow it as shapes of their own.
const MARKS: [&str; 11] = [
    "point",
    "line",
    "polyline",
    "segment",
    "vector",
    "text",
    "textbox",
    "ruler",
    "compass",
    "projection",
    "composite",
];
/// Of the rings of an annulus, or the sectors of a panda.
const MOST_PARTS: f64 = 100.0;

/// What stands between two semicolons or line ends.
#[derive(Default)]
struct Statement {
    /// Before any `#`, in lower case, without what is in braces or quotes.
    body: String,
    /// Each `key=value`, with the key in lower case.
    properties: Vec<(String, String)>,
    /// Whether a `#` came before it on its line, so that it may be free text.
    follows_comment: bool,
}

impl Statement {
    fn words(&self) -> Vec<&str> {
        self.body.split(['(', ')', ',', ' ', '|']).filter(|word| !word.is_empty()).collect()
    }

    fn property(&self, key: &str) -> Option<&str> {
        self.properties.iter().find(|(known, _)| known == key).map(|(_, value)| value.as_str())
    }
}

/// The text that `rest` starts with in braces or quotes, and what follows it.
fn quoted(rest: &str) -> Option<(&str, &str)> {
    let closer = match rest.chars().next()? {
        '{' => '}',
        quote @ ('"' | '\'') => quote,
        _ => return None,
    };
    rest[1..].split_once(closer)
}

fn statements(line: &str) -> Vec<Statement> {
    let mut all = Vec::new();
    let mut statement = Statement::default();
    let mut is_comment = false;
    let mut rest = line;
    while let Some(letter) = rest.chars().next() {
        let before = &line[..line.len() - rest.len()];
        // A quote that follows a digit is a unit.
        let text = quoted(rest).filter(|_| letter == '{' || before.ends_with(['(', ',', ' ']));
        rest = text.map_or(&rest[letter.len_utf8()..], |(_, after)| after);
        match letter {
            _ if text.is_some() => {}
            '#' => is_comment = true,
            ';' => {
                let follows_comment = std::mem::take(&mut is_comment) || statement.follows_comment;
                all.push(std::mem::replace(&mut statement, Statement { follows_comment, ..Statement::default() }));
            }
            '=' => {
                let key = before.trim_end().rsplit([' ', '#', ',', '(']).next().unwrap_or_default().to_lowercase();
                rest = rest.trim_start();
                let value;
                (value, rest) =
                    quoted(rest).unwrap_or(rest.split_at(rest.find([' ', ';', ',', ')']).unwrap_or(rest.len())));
                if !is_comment {
                    statement.body = statement.body.trim_end().trim_end_matches(&key).to_owned();
                }
                statement.properties.push((key, value.to_owned()));
            }
            _ if is_comment => {}
            _ => statement.body.extend(letter.to_lowercase()),
        }
    }
    all.push(statement);
    all
}

struct Reader<'a> {
    grid: &'a RegionGrid,
    /// `None` until the file names one.
    system: Option<System>,
    excludes_by_default: bool,
    reading: Reading,
}

/// The error names the line.
pub(super) fn read(text: &str, grid: &RegionGrid) -> Result<Reading, String> {
    let mut reader = Reader { grid, system: None, excludes_by_default: false, reading: Reading::default() };
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim_start().starts_with('#')) {
        for statement in statements(line) {
            reader.take(&statement).map_err(|problem| format!("line {number}: {problem}"))?;
        }
    }
    // Here an exclusion holds wherever it stands.
    reader.reading.shapes.sort_by_key(|drawn| drawn.is_excluded);
    Ok(reader.reading)
}

impl Reader<'_> {
    fn system_named(&self, name: &str) -> Option<System> {
        match name {
            "image" => Some(System::Image),
            "physical" => Some(System::Physical),
            "kpc" => Some(System::Kiloparsecs),
            "wcs" => Some(System::Sky(self.grid.sky.frame)),
            _ => System::celestial(name),
        }
    }

    fn take(&mut self, statement: &Statement) -> Result<(), String> {
        let words = statement.words();
        let mut words = &words[..];
        if let Some(system) = words.first().and_then(|name| self.system_named(name)) {
            if statement.follows_comment && words.len() > 1 {
                return Ok(());
            }
            self.system = Some(system);
            words = &words[1..];
        }
        let sign = words.first().and_then(|word| word.chars().next()).filter(|sign| ['+', '-'].contains(sign));
        let words = if let ["+" | "-", rest @ ..] = words { rest } else { words };
        let [kind, values @ ..] = words else { return Ok(()) };
        let kind = kind.trim_start_matches(['+', '-']);
        let excludes =
            statement.property("include").map(|value| ["0", "no", "false", "off"].contains(&&*value.to_lowercase()));
        let is_prose =
            statement.follows_comment && values.first().is_none_or(|value| value.starts_with(char::is_alphabetic));
        if kind == "global" {
            self.excludes_by_default = excludes.unwrap_or(self.excludes_by_default);
        } else if MARKS.contains(&kind) || values.first() == Some(&"point") || is_prose {
            // They mark no area.
        } else if AREAS.contains(&kind) {
            if statement.body.matches('(').count() != statement.body.matches(')').count() {
                return Err(format!("the brackets of this {kind} do not close; a shape must stand whole on one line"));
            }
            let is_excluded = sign == Some('-') || excludes.unwrap_or(self.excludes_by_default && sign.is_none());
            let shapes = self.shapes(kind, values, statement.property("n"))?;
            self.reading.add(shapes, statement.property("text"), is_excluded);
        } else if !statement.follows_comment {
            return Err(format!(
                "`{kind}` is not one of the shapes {}, nor one of the systems fk5, icrs, fk4, galactic, ecliptic, image, physical and kpc; start the line with # if it is a comment",
                AREAS.join(", ")
            ));
        }
        Ok(())
    }

    /// The system that a pair of coordinates is in, and their place. A unit on them overrules the file's system.
    fn place(&mut self, pair: [&str; 2]) -> Result<(System, Place), String> {
        let system = match self.system {
            _ if pair[0].ends_with('i') => System::Image,
            _ if pair[0].ends_with('p') => System::Physical,
            Some(sky @ System::Sky(_)) => sky,
            None | Some(System::Image | System::Physical) if pair[0].contains([':', 'h', 'd']) => {
                self.reading.assume("places on the sky that name no frame are in FK5 J2000");
                System::Sky(Frame::J2000)
            }
            Some(system) => system,
            None => {
                self.reading.assume("coordinates are pixels, since no line such as `fk5` names their system");
                System::Physical
            }
        };
        let plain = |text: &str| number(text.trim_end_matches(['i', 'p']));
        let coordinates = match system {
            System::Sky(frame) => sky_coordinates(pair, &frame)?,
            _ => DVec2::new(plain(pair[0])?, plain(pair[1])?),
        };
        Ok((system, system.place(coordinates, self.grid)?))
    }

    /// `parts` is the `n=` that cuts an annulus into rings.
    fn shapes(&mut self, kind: &str, values: &[&str], parts: Option<&str>) -> Result<Vec<Shape>, String> {
        let miscounted = || format!("this {kind} cannot have {} values; decimals need a point", values.len());
        if kind == "polygon" {
            let (pairs, []) = values.as_chunks() else { return Err(miscounted()) };
            let corners = pairs.iter().map(|pair| Ok(self.place(*pair)?.1.pixel)).collect::<Result<_, String>>()?;
            return Ok(vec![Shape::polygon(corners)?]);
        }
        let [x, y, values @ ..] = values else { return Err(miscounted()) };
        let (system, place) = self.place([x, y])?;
        let rim = if kind.starts_with('b') { Rim::Box } else { Rim::Ellipse };
        // A box is given by its whole sides.
        let share = if rim == Rim::Box { 0.5 } else { 1.0 };
        let size = |text: &str| Ok::<_, String>(share * system.size(Extent::parse(text)?, &place, self.grid));
        let half_widths = |sizes: &[&str]| Ok::<_, String>(DVec2::new(size(sizes[0])?, size(sizes[sizes.len() - 1])?));

        let per_rim = if matches!(kind, "circle" | "annulus" | "panda") { 1 } else { 2 };
        let (sizes, sectors, parts, turn) = match (kind, values) {
            ("circle", [_]) | ("annulus", [_, _, ..]) => (values, vec![Ring::WHOLE], parts, &[][..]),
            ("ellipse" | "box", [_, _, ..]) => {
                let (sizes, turn) = values.split_at(values.len() / 2 * 2);
                (sizes, vec![Ring::WHOLE], parts, turn)
            }
            ("panda", [_, _, _, _, _, _])
            | ("epanda" | "bpanda", [_, _, _, _, _, _, _, _] | [_, _, _, _, _, _, _, _, _]) => {
                let (sizes, rest) = values[3..].split_at(2 * per_rim);
                (sizes, sectors(radians(values[0])?, radians(values[1])?, count(values[2])?), Some(rest[0]), &rest[1..])
            }
            _ => return Err(miscounted()),
        };
        let turn = turn.first().map_or(Ok(0.0), |angle| radians(angle))?;
        let mut rims = sizes.chunks(per_rim).map(half_widths).collect::<Result<Vec<_>, _>>()?;
        if let (&[inner, outer], Some(parts)) = (&rims[..], parts) {
            let parts = count(parts)?;
            rims = (0..=parts).map(|step| inner.lerp(outer, f64::from(step) / f64::from(parts))).collect();
        }
        let rings = match rims[..] {
            [only] => vec![place.filled(rim, only, turn)?],
            _ => rims.windows(2).map(|pair| place.hollow(rim, pair[0], pair[1], turn)).collect::<Result<_, _>>()?,
        };
        let cut =
            |sector: &std::ops::Range<f64>, ring: &Ring| Shape::Ring(Ring { sector: sector.clone(), ..ring.clone() });
        Ok(sectors.iter().flat_map(|sector| rings.iter().map(move |ring| cut(sector, ring))).collect())
    }
}

fn count(text: &str) -> Result<u32, String> {
    let count = number(text).ok().filter(|count| count.fract() == 0.0 && (1.0..=MOST_PARTS).contains(count));
    count.map(|count| count as u32).ok_or_else(|| format!("`{text}` is not a number of parts from 1 to {MOST_PARTS}"))
}

/// Anticlockwise from `start` to `stop`. If they are the same, that is the whole turn.
fn sectors(start: f64, stop: f64, count: u32) -> Vec<std::ops::Range<f64>> {
    let span = Some((stop - start).rem_euclid(TAU)).filter(|span| *span > 1e-5).unwrap_or(TAU);
    let edge = |step: u32| start + span * f64::from(step) / f64::from(count);
    (0..count).map(|step| edge(step)..edge(step + 1)).collect()
}
