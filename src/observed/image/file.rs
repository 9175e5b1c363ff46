//! A FITS image whose header is understood, and whose pixels are still to be read.

use super::axes::Axes;
use super::celestial::Celestial;
use super::plane::Plane;
use super::{Cutout, ImageOverrides, RadioImage, beam, kind, pixels, unit};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::memory::require_room;
use crate::base::numerals::rounded;
use crate::base::units::{ARCSEC, KPC};
use crate::formats::{Cards, FitsReader};
use crate::imaging::{Beam, Frame, Image, MOST_PIXELS, SkyGrid, size_of_map};
use crate::observed::{Noise, RegionGrid, RegionSet, RegionText};
use glam::{DAffine2, DMat2, DVec2, DVec3};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Weighting makes the noise's correlation length differ from the restoring beam, but by less than these factors.
const USUAL_WIDTHS: Range<f64> = 0.45..1.7;

pub(crate) struct ImageFile {
    pub path: PathBuf,
    pub grid: SkyGrid,
    /// The guesses that were needed so far.
    pub assumed: Vec<String>,
    pub(super) shape: [usize; 2],
    reader: FitsReader,
    pixel_axes: [usize; 2],
    plane: Plane,
    beam: Beam,
    overrides: ImageOverrides,
}

/// The user's regions, and what it takes to lay them on any image.
#[derive(Clone, Copy)]
pub(crate) struct RegionInput<'a> {
    pub entries: &'a [RegionText],
    /// From where kpc count, and the source's angular diameter distance in cm.
    pub origin: DVec3,
    pub distance: f64,
    /// Regions can be in pixels only if all images have one grid.
    pub shares_pixels: bool,
}

impl ImageFile {
    pub(crate) fn open(path: &Path, overrides: ImageOverrides) -> Result<Self> {
        let mut reader = FitsReader::open(path)?;
        let refuse = |problem: String| Error::in_file(path, problem);
        if overrides.unit.is_none() {
            kind::require_radio(&reader.cards).map_err(refuse)?;
        }
        let mut assumed = Vec::new();
        if reader.images > 1 {
            assumed.push(format!("the first of the file's {} images is the one to compare", reader.images));
        }
        let tabulated = reader.column("WCS-TAB", "FREQUENCY").map(|column| column.values);
        let axes = Axes { cards: &reader.cards, lengths: &reader.axes };
        let Celestial { grid, pixel_axes } = Celestial::read(&axes, &mut assumed).map_err(refuse)?;
        let plane = Plane::choose(&axes, pixel_axes, &overrides, tabulated, &mut assumed).map_err(refuse)?;
        let shape = pixel_axes.map(|axis| axes.length(axis));
        let beam = overrides.beam.or_else(|| beam::read(&mut reader, &plane, &mut assumed));
        let beam =
            beam.ok_or_else(|| refuse("states no restoring beam, in BMAJ or elsewhere; give it with --beam".into()))?;
        Ok(Self { path: path.to_owned(), grid, assumed, shape, reader, pixel_axes, plane, beam, overrides })
    }

    pub(crate) fn label(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(crate) fn share_pixels(all: &[Self]) -> bool {
        all.iter().all(|file| file.grid == all[0].grid)
    }

    /// Whether a direction falls on one of its pixels.
    pub(crate) fn holds(&self, direction: DVec3) -> bool {
        self.grid.holds(direction, self.shape)
    }

    /// The direction of the middle of a `cutout`.
    pub(crate) fn middle(&self, cutout: &Cutout) -> Result<DVec3> {
        let size = size_of_map(cutout.shape());
        self.grid.direction(cutout.corner() + 0.5 * size).ok_or_else(|| self.off_the_sky())
    }

    fn off_the_sky(&self) -> Error {
        Error::in_file(&self.path, "has its middle off the sky; correct its CRPIX, CDELT or CUNIT")
    }

    /// The corners of the boxes around the regions that touch it.
    pub(crate) fn corners_of(&self, region_input: &RegionInput) -> Result<Vec<DVec3>> {
        let corners = RegionText::corners(region_input.entries, &self.region_grid(&self.whole(), region_input)?)?;
        Ok(corners.into_iter().filter_map(|corner| self.grid.direction(corner)).collect())
    }

    fn region_grid(&self, cutout: &Cutout, region_input: &RegionInput) -> Result<RegionGrid> {
        let sky = self.grid.shifted(cutout.corner());
        let from_image = region_input.shares_pixels.then(|| DAffine2::from_translation(-cutout.corner() - 0.5));
        let origin = sky.locate(region_input.origin).zip(sky.axes_at(region_input.origin, &Frame::J2000));
        let (origin, axes) = origin.ok_or_else(|| self.off_the_sky())?;
        Ok(RegionGrid {
            sky,
            shape: cutout.shape(),
            image: from_image,
            physical: from_image.zip(physical_to_image(&self.reader.cards)).map(|(second, first)| second * first),
            kiloparsecs: DAffine2::from_mat2_translation(axes * KPC / region_input.distance, origin),
            file_middle: 0.5 * size_of_map(self.shape) - cutout.corner(),
            channel: self.plane.channel,
        })
    }

    /// Reads a `cutout`, and lays the regions on it. `key` is the one with which the user can choose a smaller part.
    pub(crate) fn read(
        mut self,
        mut cutout: Cutout,
        region_input: &RegionInput,
        key: &str,
        log: &Log,
    ) -> Result<(RadioImage, RegionSet)> {
        let label = self.label();
        let warn = |remark: String| log.warn(format!("{label} {remark}"));
        let [columns, rows] = cutout.shape();
        if !matches!(cutout.shape(), [2..=MOST_PIXELS, 2..=MOST_PIXELS]) {
            return Err(self.refusal(&format!(
                "would be read as {columns} × {rows} pixels, but a side must have from 2 to {MOST_PIXELS}; choose another part with --{key}, or regrid it"
            )));
        }
        require_room(
            40.0 * (columns * rows) as f64,
            key,
            "choose a smaller part of the image, or regrid it to larger pixels",
        )?;
        let axes = super::beam_axes(&self.grid, self.middle(&cutout)?).ok_or_else(|| self.off_the_sky())?;
        let pixel = axes.determinant().abs().recip();
        if !(0.5..=columns.max(rows) as f64).contains(&(self.beam.major / pixel.sqrt())) {
            let [beam, pixel] = [self.beam.major, pixel.sqrt()].map(|angle| rounded(angle / ARCSEC, 4));
            return Err(self.refusal(&format!(
                "has a beam of {beam}″ on {columns} × {rows} pixels of {pixel}″, which cannot be; give the true one with --beam"
            )));
        }
        let mut image = self.read_pixels(&cutout, pixel)?;
        if let Some(ranges) = image.part_with_data().filter(|_| cutout.is_trimmed) {
            image = image.cut_to(&ranges);
            cutout.ranges = [0, 1].map(|axis| {
                cutout.ranges[axis].start + ranges[axis].start..cutout.ranges[axis].start + ranges[axis].end
            });
        }
        let beam = axes * self.beam.covariance() * axes.transpose();
        let grid = self.grid.shifted(cutout.corner());
        // A map per pixel may be a model that no beam has smoothed.
        if !unit::is_per_pixel(self.unit()) {
            pixels::blank_strays(&mut image, beam, cutout.corner()).into_iter().for_each(warn);
        }
        if self.overrides.noise.is_none() {
            pixels::require_noise(&image).map_err(|problem| self.refusal(problem))?.into_iter().for_each(warn);
        }

        let region_set = RegionSet::new(region_input.entries, &self.region_grid(&cutout, region_input)?)?;
        log.warn_all(&region_set.warnings);
        let relics: Vec<usize> = region_set.regions.iter().flat_map(|region| region.pixels_with_data(&image)).collect();
        let noise = Noise::measure(&image, beam, &relics, self.overrides.noise);
        if let Some(width) = noise.relative_width.filter(|width| !USUAL_WIDTHS.contains(width)) {
            let stated = (self.beam.major * self.beam.minor).sqrt() / ARCSEC;
            let [stated, seen] = [rounded(stated, 3), rounded(width * stated, 2)];
            warn(format!(
                "is said to have a beam of {stated}″, but its noise has the grain of one of about {seen}″. A wrong beam makes every flux wrong; give the true one with --beam"
            ));
        }
        let real = RadioImage {
            label,
            image,
            grid,
            middle: self.middle(&cutout)?,
            beam: self.beam,
            pixels_per_beam: self.beam.solid_angle() / pixel,
            frequency: self.plane.channel.frequency,
            noise,
            assumed: self.assumed,
        };
        Ok((real, region_set))
    }

    fn refusal(&self, problem: &str) -> Error {
        Error::in_file(&self.path, problem)
    }

    fn unit(&self) -> &str {
        self.overrides.unit.as_deref().or(self.reader.cards.text("BUNIT")).unwrap_or_default()
    }

    /// In Jy/beam, for pixels of this solid angle.
    fn read_pixels(&mut self, cutout: &Cutout, pixel: f64) -> Result<Image> {
        let unit = self.unit().to_owned();
        let frequency = self.plane.channel.frequency;
        let scales = unit::UnitScales { beam: self.beam.solid_angle(), pixel, frequency };
        let size = unit::size(&unit, &scales, &mut self.assumed).ok_or_else(|| {
            let key = if self.overrides.unit.is_some() { "is said to have the unit" } else { "has BUNIT =" };
            self.refusal(&format!(
                "{key} '{unit}', which is no clear unit of brightness; give one such as Jy/beam, mJy/beam, Jy/pixel, MJy/sr or K with --unit"
            ))
        })?;
        let mut ranges: Vec<Range<usize>> = self.plane.indices.iter().map(|&index| index..index + 1).collect();
        self.pixel_axes.into_iter().zip(cutout.ranges.clone()).for_each(|(axis, range)| ranges[axis] = range);
        let [columns, rows] = cutout.shape();
        let mut image = Image { columns, rows, values: self.reader.read(&ranges)? };
        if let Some((axis, index)) = self.plane.other_hand {
            ranges[axis] = index..index + 1;
            let other_hand = self.reader.read(&ranges)?;
            image.values.iter_mut().zip(other_hand).for_each(|(value, other)| *value = value.midpoint(other));
        }
        image.values.iter_mut().for_each(|value| *value = if value.is_finite() { *value * size } else { f64::NAN });
        if image.finite().all(|value| value == 0.0) {
            let place = if cutout.shape() == self.shape { "" } else { " in the part that was read" };
            return Err(self.refusal(&format!(
                "has only blank pixels or zeros at {} MHz{place}; check the place, or choose another plane of a cube with --frequency",
                rounded(frequency / 1e6, 6)
            )));
        }
        pixels::blank_padding(&mut image, &mut self.assumed);
        Ok(image)
    }
}

/// IRAF's record of how an image was cut from another.
fn physical_to_image(cards: &Cards) -> Option<DAffine2> {
    let number = |key: &str, usual: f64| cards.number(key).unwrap_or(usual);
    let matrix = [number("LTM1_1", 1.0), number("LTM2_1", 0.0), number("LTM1_2", 0.0), number("LTM2_2", 1.0)];
    let matrix = Some(DMat2::from_cols_array(&matrix)).filter(|matrix| matrix.determinant() != 0.0)?;
    Some(DAffine2::from_mat2_translation(matrix, DVec2::new(number("LTV1", 0.0), number("LTV2", 0.0))))
}
