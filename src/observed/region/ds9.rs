//! DS9's region format, version 4.1, which CARTA and Astropy write too, and CIAO's.

use super::ciao::{self, Factor};
use super::reading::{Fault, ParsedFile, miscounted};
use super::shape::{Rim, Ring, Shape};
use super::statement::{Statement, statements, words};
use super::system::{NOTABLE_TURN, Place, RegionGrid, ShapeSize, System, number, radians, sky_coordinates};
use crate::imaging::Frame;
use glam::DVec2;
use std::f64::consts::TAU;

pub(super) const AREAS: [&str; 13] = [
    "circle",
    "ellipse",
    "box",
    "polygon",
    "annulus",
    "panda",
    "epanda",
    "bpanda",
    "rotbox",
    "rectangle",
    "rotrectangle",
    "pie",
    "sector",
];
/// These hold no pixels. The members of a composite follow it as shapes of their own. The whole field marks nothing out.
const MARKS: [&str; 12] = [
    "field",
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

/// The programs that write this format count angles on the sky from different axes.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    /// From the west and the north of the image's middle.
    Ds9,
    /// From those of the shape's own centre.
    Astropy,
    /// From the pixels' axes. Sizes without a unit are pixels.
    Ciao,
}

impl Dialect {
    fn of(text: &str) -> Self {
        let title = text.lines().map(str::to_lowercase).find(|line| line.contains("region file format"));
        match title.unwrap_or_default() {
            title if title.contains("astropy") => Self::Astropy,
            title if title.contains("ciao") => Self::Ciao,
            _ => Self::Ds9,
        }
    }
}

struct Ds9Reader<'a> {
    grid: &'a RegionGrid,
    /// `None` until the file names one.
    system: Option<System>,
    dialect: Dialect,
    excludes_by_default: bool,
    reading: ParsedFile,
}

/// The error names the line.
pub(super) fn read(text: &str, grid: &RegionGrid) -> Result<ParsedFile, String> {
    let mut reader = Ds9Reader {
        grid,
        system: None,
        dialect: Dialect::of(text),
        excludes_by_default: false,
        reading: ParsedFile::default(),
    };
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim_start().starts_with('#')) {
        reader.reading.line = number;
        for statement in statements(line) {
            reader.take(&statement).map_err(|problem| format!("line {number}: {problem}"))?;
        }
    }
    // Here an exclusion holds wherever it stands.
    reader.reading.shapes.sort_by_key(|parsed| parsed.is_excluded);
    Ok(reader.reading)
}

impl Ds9Reader<'_> {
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
        let mut body = statement.body.trim_start();
        let words = words(body);
        let mut words = &words[..];
        if let Some(system) = words.first().and_then(|name| self.system_named(name)) {
            if statement.follows_comment && words.len() > 1 {
                return Ok(());
            }
            self.system = Some(system);
            body = body.split_once(words[0]).map_or(body, |(_, rest)| rest);
            words = &words[1..];
        }
        if let Some(terms) = ciao::expression(body).filter(|_| !statement.follows_comment) {
            return self.take_expression(&terms, statement.property("text"));
        }
        let sign = words.first().and_then(|word| word.chars().next()).filter(|sign| ['+', '-', '!'].contains(sign));
        let words = if let ["+" | "-" | "!", rest @ ..] = words { rest } else { words };
        let [kind, values @ ..] = words else { return Ok(()) };
        let kind = ciao::full_name(kind.trim_start_matches(['+', '-', '!']));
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
            let is_excluded =
                matches!(sign, Some('-' | '!')) || excludes.unwrap_or(self.excludes_by_default && sign.is_none());
            let shapes = self.shapes(kind, values, statement.property("n"));
            self.reading.add(shapes, statement.property("text"), is_excluded)?;
        } else if !statement.follows_comment {
            return Err(format!(
                "`{kind}` is not one of the shapes {}, nor one of the systems fk5, icrs, fk4, galactic, ecliptic, image, physical and kpc; start the line with # if it is a comment",
                AREAS.join(", ")
            ));
        }
        Ok(())
    }

    /// All its terms make one region. A term that only takes shapes out of the field is a list of exclusions.
    fn take_expression(&mut self, terms: &[Vec<Factor>], name: Option<&str>) -> Result<(), String> {
        let mut union = Vec::new();
        for term in terms {
            let [mut within, mut without] = [Vec::new(), Vec::new()];
            let mut is_empty = false;
            for Factor { text, is_negated } in term {
                let [kind, values @ ..] = &words(text)[..] else { return Err("a shape's name is missing".into()) };
                let shapes = match ciao::full_name(kind) {
                    "field" if !is_negated => continue,
                    "point" | "line" => Err(Fault::NO_SIZE),
                    kind if AREAS.contains(&kind) => self.shapes(kind, values, None),
                    _ => return Err(format!("`{kind}` is not one of the shapes {}", AREAS.join(", "))),
                };
                match self.reading.unless_skipped(shapes, *is_negated)? {
                    Some(shapes) if *is_negated => without.extend(shapes),
                    Some(shapes) => within.push(Shape::Union(shapes)),
                    None => is_empty |= !is_negated,
                }
            }
            match (is_empty, within.is_empty()) {
                (true, _) => {}
                (false, true) => self.reading.add(Ok(without), None, true)?,
                (false, false) => union.push(Shape::Intersection { within, without }),
            }
        }
        self.reading.add(Ok(Vec::from_iter((!union.is_empty()).then_some(Shape::Union(union)))), name, false)
    }

    /// The angle from the north of a shape's own centre to that from which the file's angles count.
    fn turn_at(&mut self, system: System, place: &Place) -> f64 {
        let north = match (system, self.dialect) {
            (System::Sky(_), Dialect::Ciao) if self.system.is_none() && !self.grid.is_mirrored() => Some(DVec2::Y),
            (System::Sky(frame), Dialect::Ds9 | Dialect::Ciao) => self.grid.north_at(self.grid.file_middle, &frame),
            _ => None,
        };
        let turn = north.map_or(0.0, |north| place.angle_to(north));
        if turn.abs() > NOTABLE_TURN {
            self.reading.assume(match self.dialect {
                Dialect::Ciao => "angles count from the pixels' axes, as in CIAO, and not from the local north",
                _ => "angles count from north at the image's middle, as in DS9, and not from the local north",
            });
        }
        turn
    }

    /// The sectors of an `epanda` or a `bpanda` count from its own axis, and yet DS9 saves their angles turned as the
    /// grid is against the sky. This is the angle that turns them back.
    fn turn_of_sectors(&self, system: System) -> f64 {
        let System::Sky(frame) = system else { return 0.0 };
        let north = self.grid.north_at(self.grid.file_middle, &frame).filter(|_| !self.grid.is_mirrored());
        north.map_or(0.0, |north| DVec2::Y.angle_to(north))
    }

    /// The system that a pair of coordinates is in, and their place. A unit on them overrules the file's system.
    fn place(&mut self, pair: [&str; 2]) -> Result<(System, Place), Fault> {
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
    fn shapes(&mut self, kind: &str, values: &[&str], parts: Option<&str>) -> Result<Vec<Shape>, Fault> {
        let miscounted = || miscounted(kind, values);
        if kind == "polygon" {
            let (pairs, []) = values.as_chunks() else { return Err(miscounted()) };
            let corners = pairs.iter().map(|pair| Ok(self.place(*pair)?.1.pixel)).collect::<Result<_, Fault>>()?;
            return Ok(vec![Shape::polygon(corners)?]);
        }
        let [x, y, values @ ..] = values else { return Err(miscounted()) };
        let (system, place) = self.place([x, y])?;
        let angle = |angle: &[&str]| angle.first().map_or(Ok(0.0), |angle| radians(angle));
        if let ("rectangle" | "rotrectangle", [x, y, turn @ ..]) = (kind, values)
            && turn.len() <= 1
        {
            return Ok(vec![Shape::Ring(place.box_to(&self.place([x, y])?.1, angle(turn)?)?)]);
        }
        let north = if matches!(kind, "circle" | "annulus") { 0.0 } else { self.turn_at(system, &place) };
        if matches!(system, System::Sky(_)) && kind.ends_with("panda") && self.grid.is_mirrored() {
            self.reading.assume("sectors run from west through north, although DS9 draws them otherwise on this mirrored grid; `image` coordinates leave no doubt");
        }
        let rim = if matches!(kind, "box" | "rotbox" | "bpanda") { Rim::Box } else { Rim::Ellipse };
        // A box is given by its whole sides.
        let share = if rim == Rim::Box { 0.5 } else { 1.0 };
        let counts_pixels = self.dialect == Dialect::Ciao && self.system.is_none() && system != System::Physical;
        let size = |text: &str| {
            let extent = match ShapeSize::parse(text)? {
                ShapeSize::Own(pixels) if counts_pixels => ShapeSize::Pixels(pixels),
                extent => extent,
            };
            Ok::<_, String>(share * system.size(extent, &place, self.grid))
        };
        let half_widths = |sizes: &[&str]| Ok::<_, String>(DVec2::new(size(sizes[0])?, size(sizes[sizes.len() - 1])?));

        let per_rim = if matches!(kind, "circle" | "annulus" | "panda" | "pie") { 1 } else { 2 };
        let (sizes, sectors, parts, turn) = match (kind, values) {
            ("circle", [_]) | ("annulus", [_, _, ..]) => (values, vec![Ring::WHOLE], parts, &[][..]),
            ("ellipse" | "box" | "rotbox", [_, _, ..]) => {
                let (sizes, turn) = values.split_at(values.len() / 2 * 2);
                (sizes, vec![Ring::WHOLE], parts, turn)
            }
            ("sector" | "pie", [start, stop]) => {
                let sector = sectors(radians(start)?, radians(stop)?, 1).remove(0);
                return Ok(vec![Shape::Ring(Ring { sector, ..place.filled(rim, DVec2::INFINITY, north)? })]);
            }
            ("pie", [_, _, start, stop]) => (&values[..2], sectors(radians(start)?, radians(stop)?, 1), None, &[][..]),
            ("panda", [start, stop, number, _, _, _])
            | ("epanda" | "bpanda", [start, stop, number, _, _, _, _, _] | [start, stop, number, _, _, _, _, _, _]) => {
                let (sizes, rest) = values[3..].split_at(2 * per_rim);
                let back = if kind == "panda" { 0.0 } else { self.turn_of_sectors(system) };
                let sectors = sectors(radians(start)? + back, radians(stop)? + back, count(number)?);
                (sizes, sectors, Some(rest[0]), &rest[1..])
            }
            _ => return Err(miscounted()),
        };
        let turn = north + angle(turn)?;
        let mut rims = sizes.chunks(per_rim).map(half_widths).collect::<Result<Vec<_>, _>>()?;
        if let (&[inner, outer], Some(parts)) = (&rims[..], parts) {
            let parts = count(parts)?;
            rims = (0..=parts).map(|step| inner.lerp(outer, f64::from(step) / f64::from(parts))).collect();
        }
        // A ring of no width leaves the others as they are.
        rims.dedup();
        let is_filled = sizes.len() == per_rim;
        let rings = match rims[..] {
            [_] if !is_filled => return Err(Fault::NO_SIZE),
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
