//! Regions of a map, as DS9, CIAO, CASA and CARTA save them.

mod ciao;
mod crtf;
mod ds9;
mod planes;
mod reading;
mod shape;
mod statement;
mod system;

pub(crate) use planes::Channel;
pub(crate) use system::RegionGrid;

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::text::read_text;
use crate::imaging::Image;
use glam::DVec2;
use reading::{ParsedFile, ParsedShape};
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

/// The regions and exclusions of all entries, as pixels of one map.
#[derive(Clone, Default)]
pub(crate) struct RegionSet {
    pub regions: Vec<Region>,
    /// The shapes that are left out.
    pub exclusions: Vec<Region>,
    /// The guesses that were needed to read it.
    pub assumed: Vec<String>,
    /// Of the shapes that were skipped.
    pub warnings: Vec<String>,
    /// Whether another frequency could have other exclusions.
    pub depends_on_plane: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Region {
    /// Its label, if it has one.
    pub name: Option<String>,
    /// Which of the entries it is from.
    pub entry: usize,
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

    fn parse(&self, grid: &RegionGrid) -> Result<ParsedFile> {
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
        let has_area = |reading: ParsedFile| match reading.shapes.is_empty() && reading.skipped.is_empty() {
            true => Err("there is no shape with an area in it, such as a circle or a polygon".to_owned()),
            false => Ok(reading),
        };
        reading.and_then(has_area).map_err(|problem| self.refusal(&problem))
    }

    fn refusal(&self, problem: &str) -> Error {
        Error::setting("regions", format!("cannot use {}: {problem}", self.origin))
    }

    /// Two corners, in pixels, of the box around each region that touches the map. No pixel is looked at.
    pub(crate) fn corners(entries: &[Self], grid: &RegionGrid) -> Result<Vec<DVec2>> {
        let mut corners = Vec::new();
        for entry in entries {
            let regions = entry.parse(grid)?.shapes.into_iter().filter(|parsed| !parsed.is_excluded);
            for [columns, rows] in regions.map(|parsed| parsed.shape.bounds(grid.shape)) {
                let ends = [(columns.start, rows.start), (columns.end, rows.end)];
                let ends = ends.map(|(column, row)| DVec2::new(column as f64, row as f64));
                corners.extend(ends.into_iter().filter(|_| !columns.is_empty() && !rows.is_empty()));
            }
        }
        Ok(corners)
    }
}

impl RegionSet {
    /// An entry's exclusions cut into its own regions. One that has nothing else cuts into those of all entries.
    pub(crate) fn new(entries: &[RegionText], grid: &RegionGrid) -> Result<Self> {
        let mut region_set = Self::default();
        let mut readings = Vec::new();
        let mut lost = None;
        for (index, entry) in entries.iter().enumerate() {
            let reading = entry.parse(grid)?;
            region_set.assumed.extend(reading.assumed.iter().map(|guess| format!("in {}, {guess}", entry.origin)));
            region_set
                .warnings
                .extend(reading.omissions().iter().map(|remark| format!("in {}, {remark}", entry.origin)));
            region_set.depends_on_plane |= reading.depends_on_plane;
            match reading.lost_region() {
                Some(skipped) => lost = lost.or(Some((entry, skipped.line, skipped.reason))),
                None => readings.push(Vec::from_iter(reading.shapes.into_iter().map(|parsed| (index, parsed)))),
            }
        }
        let count = readings.iter().flatten().filter(|(_, parsed)| !parsed.is_excluded).count();
        if let (0, Some((entry, line, reason))) = (count, lost) {
            let remedy = "check its numbers, and the `ra` and `dec` of the map";
            return Err(entry.refusal(&format!("line {line}: the shape {reason}, and there is no other; {remedy}")));
        } else if count > MOST_REGIONS {
            return Err(Error::setting("regions", format!("has {count} regions, and the limit is {MOST_REGIONS}")));
        }
        let (shared, own): (Vec<_>, Vec<_>) =
            readings.into_iter().partition(|shapes| shapes.iter().all(|(_, parsed)| parsed.is_excluded));
        let mut is_excluded = vec![false; if entries.is_empty() { 0 } else { grid.shape[0] * grid.shape[1] }];
        region_set.lay(shared.into_iter().flatten(), grid.shape, &mut is_excluded);
        for shapes in own.into_iter().rev() {
            region_set.lay(shapes.into_iter(), grid.shape, &mut is_excluded.clone());
        }
        region_set.regions.reverse();
        Ok(region_set)
    }

    /// Adds the shapes from the last to the first, so that each meets the exclusions that follow it.
    fn lay(
        &mut self,
        shapes: impl DoubleEndedIterator<Item = (usize, ParsedShape)>,
        map: [usize; 2],
        is_excluded: &mut [bool],
    ) {
        for (entry, parsed) in shapes.rev() {
            let hole = |shape: Shape| Region { name: None, entry, runs: shape.runs(map, |_| true), shape };
            self.exclusions.extend(parsed.shape.holes().into_iter().map(hole));
            let runs = parsed.shape.runs(map, |index| !is_excluded[index]);
            let region = Region { name: parsed.name, entry, shape: parsed.shape, runs };
            if parsed.is_excluded {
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

    /// Those of its pixels that are not blank in an `image`.
    pub(crate) fn pixels_with_data(&self, image: &Image) -> impl Iterator<Item = usize> + Clone {
        self.pixels().filter(|index| image.values[*index].is_finite())
    }

    pub(crate) fn sum(&self, image: &Image) -> PixelSum {
        let values = self.pixels().map(|index| image.values[index]).filter(|value| value.is_finite());
        values.fold(PixelSum::default(), |sum, value| PixelSum { total: sum.total + value, pixels: sum.pixels + 1 })
    }

    /// In pixels from the map's corner. A NaN breaks the line.
    pub(crate) fn outline(&self) -> Vec<DVec2> {
        self.shape.outline()
    }
}

#[cfg(test)]
mod tests;
