//! CASA's region text format, which CARTA writes too.

use super::reading::{Fault, ParsedFile, miscounted};
use super::shape::{Rim, Shape};
use super::system::{NOTABLE_TURN, Place, RegionGrid, ShapeSize, System, number, radians, sky_coordinates};
use glam::DVec2;
use std::f64::consts::FRAC_PI_2;

/// These hold no pixels.
const MARKS: [&str; 8] = ["symbol", "line", "polyline", "vector", "text", "textbox", "ruler", "compass"];

/// By its first line, or by the double bracket that follows a shape's name.
pub(super) fn is_in(text: &str) -> bool {
    let is_shape = |line: &str| {
        let squeezed = line.replace(' ', "");
        let is_name = |name: &str| name.chars().all(|letter| letter.is_ascii_alphabetic() || "+-".contains(letter));
        squeezed.split_once("[[").is_some_and(|(name, _)| is_name(name))
    };
    text.trim_start().to_lowercase().starts_with("#crtf") || text.lines().any(is_shape)
}

/// The value of `key` among settings such as `coord=J2000, label="north"`.
fn setting<'a>(settings: &'a str, key: &str) -> Option<&'a str> {
    let mut rest = settings;
    while let Some((before, after)) = rest.split_once('=') {
        let after = after.trim_start();
        let value;
        (value, rest) = match after.chars().next() {
            Some(quote @ ('"' | '\'')) => after[1..].split_once(quote)?,
            Some('[') => after[1..].split_once(']')?,
            _ => after.split_once([',', ' ']).unwrap_or((after, "")),
        };
        if before.trim_end().rsplit([',', ' ', ']']).next().is_some_and(|name| name.eq_ignore_ascii_case(key)) {
            return Some(value);
        }
    }
    None
}

fn system_in(settings: &str) -> Result<Option<System>, String> {
    let named = |name: &str| match name.to_lowercase().as_str() {
        "image" => Ok(System::Image),
        lower => System::celestial(lower).ok_or_else(|| {
            format!("coord={name} is not one of J2000, ICRS, B1950, GALACTIC and ECLIPTIC; save it in one of those")
        }),
    };
    setting(settings, "coord").map(named).transpose()
}

struct CrtfReader<'a> {
    grid: &'a RegionGrid,
    /// That of the last `global` line.
    system: Option<System>,
    /// Those lines themselves.
    globals: Vec<&'a str>,
    reading: ParsedFile,
}

/// The error names the line.
pub(super) fn read(text: &str, grid: &RegionGrid) -> Result<ParsedFile, String> {
    let mut reader = CrtfReader { grid, system: None, globals: Vec::new(), reading: ParsedFile::default() };
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if !line.is_empty() && !line.starts_with('#') {
            reader.reading.line = number;
            reader.take(line).map_err(|problem| format!("line {number}: {problem}"))?;
        }
    }
    if !reader.reading.shapes.is_sorted_by_key(|parsed| parsed.is_excluded) {
        reader.reading.assume("an exclusion cuts only into the regions above it, as in CASA");
    }
    Ok(reader.reading)
}

impl<'a> CrtfReader<'a> {
    fn take(&mut self, line: &'a str) -> Result<(), String> {
        if line.to_lowercase().starts_with("global") {
            self.system = system_in(line)?.or(self.system);
            self.globals.push(line);
            return Ok(());
        }
        let (head, rest) = line.split_at(line.find('[').ok_or("it is no shape, such as circle [[x, y], r]")?);
        let kind = head.trim_start_matches(['+', '-', ' ']).trim_end().to_lowercase();
        if kind.starts_with("ann ") || MARKS.contains(&kind.as_str()) {
            return Ok(());
        }
        let values_end = rest[..rest.find('=').unwrap_or(rest.len())].rfind(']').map_or(0, |bracket| bracket + 1);
        let (values, settings) = rest.split_at(values_end);
        // Some releases of CARTA leave a polygon's outer bracket open.
        let open = values.matches('[').count().checked_sub(values.matches(']').count());
        if values_end == 0 || !(open == Some(0) || (open == Some(1) && kind == "poly" && settings.trim().is_empty())) {
            return Err(format!("the brackets of this {kind} do not close; a shape must stand whole on one line"));
        }
        let values = values.to_lowercase();
        let values: Vec<&str> =
            values.split(['[', ']', ',']).map(str::trim).filter(|value| !value.is_empty()).collect();
        let shape = self.shape(&kind, &values, system_in(settings)?.or(self.system));
        let is_excluded = head.starts_with('-');
        let value =
            |key: &str| setting(settings, key).or(self.globals.iter().rev().find_map(|line| setting(line, key)));
        let is_meant = self.grid.channel.is_meant(value);
        self.reading.depends_on_plane |= is_excluded && value("range").is_some();
        if is_excluded && !is_meant.clone()? {
            let other_plane = Fault::HoldsNoPixel("is an exclusion for another frequency or Stokes plane");
            return self.reading.add(shape.and(Err(other_plane)), None, true);
        } else if is_meant == Ok(false) {
            self.reading.assume("a region that names another frequency or Stokes plane is measured on this one too");
        }
        self.reading.add(shape.map(|shape| vec![shape]), setting(settings, "label"), is_excluded)
    }

    /// The angle from the local north to that from which CASA counts an ellipse's angle: the pixels' second axis, turned
    /// as the shape's frame is against the image's at the reference point.
    fn turn_of_ellipses(&mut self, system: System, place: &Place) -> f64 {
        let System::Sky(frame) = system else { return 0.0 };
        let sky = &self.grid.sky;
        let [own, other] = [sky.frame, frame].map(|frame| self.grid.north_at(sky.reference_pixel, &frame));
        let between_frames = own.zip(other).map_or(0.0, |(own, other)| own.angle_to(other));
        let turn = place.angle_to(DVec2::from_angle(between_frames).perp());
        if turn.sin().abs() > NOTABLE_TURN {
            self.reading.assume(match self.grid.is_mirrored() {
                true => "an ellipse's angle counts from north, although CASA may draw it otherwise on this mirrored grid; a polygon leaves no doubt",
                false => "an ellipse's angle counts from the pixels' axis, as in CASA, and not from the local north",
            });
        }
        if self.grid.is_mirrored() { 0.0 } else { turn }
    }

    fn place(&mut self, pair: [&str; 2], system: Option<System>) -> Result<(System, Place), Fault> {
        let (system, coordinates) = match (pair.map(|text| text.strip_suffix("pix")), system) {
            // CASA counts pixels from 0.
            ([Some(x), Some(y)], _) => (System::Image, DVec2::new(number(x.trim())?, number(y.trim())?) + 1.0),
            (_, Some(System::Image)) => (System::Image, DVec2::new(number(pair[0])?, number(pair[1])?) + 1.0),
            _ => {
                if let Some(bare) = pair.iter().find(|text| number(text).is_ok()) {
                    return Err(format!("`{bare}` has no unit; write {bare}deg or {bare}pix").into());
                } else if pair[1].contains(':') {
                    self.reading.assume("a latitude with colons is in degrees, although CASA would read hours");
                }
                let frame = if let Some(System::Sky(frame)) = system { frame } else { self.grid.sky.frame };
                let [x, y] = pair.map(with_letters);
                (System::Sky(frame), sky_coordinates([&x, &y], &frame)?)
            }
        };
        Ok((system, system.place(coordinates, self.grid)?))
    }

    fn shape(&mut self, kind: &str, values: &[&str], system: Option<System>) -> Result<Shape, Fault> {
        let miscounted = || miscounted(kind, values);
        if kind == "poly" {
            let (pairs, []) = values.as_chunks() else { return Err(miscounted()) };
            let corners = pairs.iter().map(|pair| Ok(self.place(*pair, system)?.1.pixel));
            return Shape::polygon(corners.collect::<Result<_, Fault>>()?);
        }
        let [x, y, sizes @ ..] = values else { return Err(miscounted()) };
        let (own_system, place) = self.place([x, y], system)?;
        let grid = self.grid;
        let size = |text: &str| match ShapeSize::parse(text)? {
            ShapeSize::Own(_) => Err(format!("`{text}` has no unit; write {text}arcsec or {text}pix")),
            extent => Ok(own_system.size(extent, &place, grid)),
        };
        let pair = |first: &str, second: &str| Ok::<_, String>(DVec2::new(size(first)?, size(second)?));
        let ring = match (kind, sizes) {
            ("circle", [radius]) => place.filled(Rim::Ellipse, pair(radius, radius)?, 0.0),
            ("annulus", [inner, outer]) => place.hollow(Rim::Ellipse, pair(inner, inner)?, pair(outer, outer)?, 0.0),
            // An ellipse's angle is that of its first axis from north.
            ("ellipse", [first, second, angle]) => {
                let turn = self.turn_of_ellipses(own_system, &place);
                place.filled(Rim::Ellipse, pair(first, second)?, radians(angle)? + FRAC_PI_2 + turn)
            }
            ("centerbox", [width, height]) => place.filled(Rim::Box, 0.5 * pair(width, height)?, 0.0),
            ("rotbox", [width, height, angle]) => place.filled(Rim::Box, 0.5 * pair(width, height)?, radians(angle)?),
            ("box", [x, y]) => place.box_to(&self.place([x, y], system)?.1, 0.0),
            ("circle" | "annulus" | "ellipse" | "centerbox" | "rotbox" | "box", _) => Err(miscounted()),
            _ => {
                Err(format!("`{kind}` is not one of circle, annulus, ellipse, box, centerbox, rotbox and poly").into())
            }
        };
        ring.map(Shape::Ring)
    }
}

/// CASA writes 53°06′00.5″ as `+053.06.00.5`.
fn with_letters(text: &str) -> String {
    if text.matches('.').count() >= 2 { text.replacen('.', "d", 1).replacen('.', "m", 1) } else { text.to_owned() }
}
