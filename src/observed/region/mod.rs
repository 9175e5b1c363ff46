//! Regions of a map, as DS9, CASA and CARTA save them.

mod crtf;
mod ds9;
mod shape;
mod system;

pub(crate) use system::RegionGrid;

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::text::read_text;
use crate::imaging::Image;
use glam::DVec2;
use shape::Shape;
use std::ops::Range;
use std::path::Path;

/// That are measured. Any number can be excluded.
const MOST_REGIONS: usize = 10_000;

/// One entry of `regions`. It can be laid on a map only once that map's grid is known.
pub(crate) struct RegionText {
    origin: String,
    text: String,
}

/// All that some entries draw on one map.
#[derive(Clone, Default)]
pub(crate) struct Drawing {
    pub regions: Vec<Region>,
    /// The shapes that are left out.
    pub exclusions: Vec<Region>,
    /// The guesses that were needed to read it.
    pub assumed: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Region {
    /// Its label, if it has one.
    pub name: Option<String>,
    shape: Shape,
    /// Indices of the pixels whose centres it holds, less those that are excluded.
    runs: Vec<Range<usize>>,
}

/// Over the pixels of a region that are not blank.
#[derive(Clone, Copy, Default)]
pub(crate) struct PixelSum {
    pub total: f64,
    pub pixels: usize,
}

/// In Jy.
pub(crate) struct FluxDensity {
    pub value: f64,
    pub error: f64,
}

impl PixelSum {
    /// Of a map in Jy/beam. The noise grows with the root of the number of beams.
    pub(crate) fn flux(&self, pixels_per_beam: f64, noise: f64, calibration_error: f64) -> FluxDensity {
        let value = self.total / pixels_per_beam;
        let error = (noise * (self.pixels as f64 / pixels_per_beam).sqrt()).hypot(calibration_error * value);
        FluxDensity { value, error }
    }
}

/// What one file says.
#[derive(Default)]
struct Reading {
    /// An exclusion cuts into the shapes before it.
    shapes: Vec<Drawn>,
    assumed: Vec<&'static str>,
}

struct Drawn {
    name: Option<String>,
    shape: Shape,
    is_excluded: bool,
}

impl Reading {
    /// The rings and sectors of one statement are regions of their own, and are numbered after its name.
    fn add(&mut self, shapes: Vec<Shape>, name: Option<&str>, is_excluded: bool) {
        let name = name.map(str::trim).filter(|name| !name.is_empty());
        let is_single = shapes.len() == 1;
        for (number, shape) in (1..).zip(shapes) {
            let name = name.map(|name| if is_single { name.to_owned() } else { format!("{name} {number}") });
            self.shapes.push(Drawn { name, shape, is_excluded });
        }
    }

    fn assume(&mut self, guess: &'static str) {
        if !self.assumed.contains(&guess) {
            self.assumed.push(guess);
        }
    }
}

/// Whether an entry of `regions` is a shape itself, and not a file's name.
pub(crate) fn is_inline_region(entry: &str) -> bool {
    let entry = entry.to_lowercase();
    let has_shape = |shape: &&str| {
        entry.replace(' ', "").contains(&format!("{shape}(")) || (entry.contains(';') && entry.contains(shape))
    };
    let is_file = [".reg", ".crtf", ".ds9", ".txt"].iter().any(|ending| entry.ends_with(ending));
    !is_file && (ds9::AREAS.iter().any(has_shape) || crtf::is_in(&entry))
}

impl RegionText {
    pub(crate) fn read_all(entries: &[String], log: &Log) -> Result<Vec<Self>> {
        entries.iter().map(|entry| Self::read(entry, log)).collect()
    }

    fn read(entry: &str, log: &Log) -> Result<Self> {
        if is_inline_region(entry) {
            return Ok(Self { origin: format!("`{entry}`"), text: entry.to_owned() });
        }
        let (text, warning) = read_text(Path::new(entry))?;
        log.warn_all(&warning);
        Ok(Self { origin: entry.to_owned(), text })
    }

    fn parse(&self, grid: &RegionGrid) -> Result<Reading> {
        // Word processors and spreadsheets put these in place of the plain signs.
        let plain = |letter: char| match letter {
            '−' | '–' => '-',
            '”' | '“' | '″' => '"',
            '’' | '‘' | '′' => '\'',
            '\u{feff}' | '\u{200b}' => ' ',
            _ if letter != '\n' && letter.is_whitespace() => ' ',
            _ => letter,
        };
        let text: String = self.text.chars().map(plain).collect();
        let reading = if crtf::is_in(&text) { crtf::read(&text, grid) } else { ds9::read(&text, grid) };
        let has_area = |reading: Reading| match reading.shapes.is_empty() {
            true => Err("there is no shape with an area in it, such as a circle or a polygon".to_owned()),
            false => Ok(reading),
        };
        reading
            .and_then(has_area)
            .map_err(|problem| Error::setting("regions", format!("cannot use {}: {problem}", self.origin)))
    }
}

impl Drawing {
    /// An entry's exclusions cut into its own regions. One that has nothing else cuts into those of all entries.
    pub(crate) fn new(entries: &[RegionText], grid: &RegionGrid) -> Result<Self> {
        let mut drawing = Self::default();
        let mut readings = Vec::new();
        for entry in entries {
            let Reading { shapes, assumed } = entry.parse(grid)?;
            drawing.assumed.extend(assumed.iter().map(|guess| format!("in {}, {guess}", entry.origin)));
            readings.push(shapes);
        }
        let count = readings.iter().flatten().filter(|drawn| !drawn.is_excluded).count();
        if count > MOST_REGIONS {
            return Err(Error::setting("regions", format!("has {count} regions, and the limit is {MOST_REGIONS}")));
        }
        let (shared, own): (Vec<_>, Vec<_>) =
            readings.into_iter().partition(|shapes| shapes.iter().all(|drawn| drawn.is_excluded));
        let mut is_excluded = vec![false; if entries.is_empty() { 0 } else { grid.shape[0] * grid.shape[1] }];
        drawing.lay(shared.into_iter().flatten(), grid.shape, &mut is_excluded);
        for shapes in own.into_iter().rev() {
            drawing.lay(shapes.into_iter(), grid.shape, &mut is_excluded.clone());
        }
        drawing.regions.reverse();
        Ok(drawing)
    }

    /// Adds the shapes from the last to the first, so that each meets the exclusions that follow it.
    fn lay(&mut self, shapes: impl DoubleEndedIterator<Item = Drawn>, map: [usize; 2], is_excluded: &mut [bool]) {
        for drawn in shapes.rev() {
            let runs = drawn.shape.runs(map, |index| !is_excluded[index]);
            let region = Region { name: drawn.name, shape: drawn.shape, runs };
            if drawn.is_excluded {
                region.pixels().for_each(|index| is_excluded[index] = true);
                self.exclusions.push(region);
            } else {
                self.regions.push(region);
            }
        }
    }

    /// Of each region: its label, or else its number.
    pub(crate) fn names(&self) -> Vec<String> {
        (1..).zip(&self.regions).map(|(number, region)| region.name.clone().unwrap_or(number.to_string())).collect()
    }

    /// The `image` with blanks where it is excluded, except where a region takes that back.
    pub(crate) fn without_exclusions(&self, image: &Image) -> Image {
        let mut kept = image.clone();
        self.exclusions.iter().flat_map(Region::pixels).for_each(|index| kept.values[index] = f64::NAN);
        self.regions.iter().flat_map(Region::pixels).for_each(|index| kept.values[index] = image.values[index]);
        kept
    }
}

impl Region {
    /// Indices into the values of a map on its grid.
    pub(crate) fn pixels(&self) -> impl Iterator<Item = usize> + Clone {
        self.runs.iter().flat_map(Range::clone)
    }

    pub(crate) fn sum(&self, image: &Image) -> PixelSum {
        let values = self.pixels().map(|index| image.values[index]).filter(|value| value.is_finite());
        values.fold(PixelSum::default(), |sum, value| PixelSum { total: sum.total + value, pixels: sum.pixels + 1 })
    }

    /// In pixels from the map's corner. A NaN lifts the pen.
    pub(crate) fn outline(&self) -> Vec<DVec2> {
        self.shape.outline()
    }
}

#[cfg(test)]
mod tests;
