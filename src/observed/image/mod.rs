//! A radio image from a real telescope.

mod axes;
mod beam;
mod celestial;
mod matching;
mod pixels;
mod plane;
mod unit;

pub(crate) use matching::Placement;

use crate::base::error::{Error, Result};
use crate::base::memory::require_room;
use crate::base::numerals::rounded;
use crate::base::units::ARCSEC;
use crate::formats::{Cards, FitsReader};
use crate::imaging::{Beam, Frame, Image, MOST_PIXELS, Projection, SkyGrid};
use axes::Axes;
use celestial::Celestial;
use glam::{DAffine2, DMat2, DVec2, DVec3};
use plane::Plane;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

#[derive(Clone)]
pub(crate) struct RadioImage {
    /// Its file's name.
    pub label: String,
    /// Stokes I in Jy/beam; NaN where there are no data.
    pub image: Image,
    pub grid: SkyGrid,
    /// The direction of its middle.
    pub middle: DVec3,
    /// Its angle counts from the north of the grid's frame.
    pub beam: Beam,
    pub pixels_per_beam: f64,
    pub frequency: f64,
    /// The rms in Jy/beam.
    pub noise: f64,
    /// The guesses that were needed to read it.
    pub assumed: Vec<String>,
    /// From DS9's `image` and `physical` coordinates to pixels from the corner of the part that was read.
    from_image: DAffine2,
    from_physical: Option<DAffine2>,
}

/// What the user says in place of the header, in radians, Hz and Jy/beam.
#[derive(Clone, Debug, Default)]
pub(crate) struct ImageOverrides {
    pub beam: Option<Beam>,
    /// Of a cube, it chooses the plane.
    pub frequency: Option<f64>,
    pub unit: Option<String>,
    pub noise: Option<f64>,
    pub cutout: Option<Cutout>,
}

/// The part of an image that is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutout {
    /// If it is `None` or off the image, the image's middle.
    pub centre: Option<DVec3>,
    /// In radians.
    pub width: f64,
}

impl RadioImage {
    /// Whether a file is FITS, by its first bytes or its name.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut start = [0; 9];
        let is_read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
        let name = path.to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".fz");
        (is_read && &start == b"SIMPLE  =") || [".fits", ".fit", ".fts"].iter().any(|ending| name.ends_with(ending))
    }

    pub(crate) fn read(path: &Path, overrides: &ImageOverrides) -> Result<Self> {
        let mut file = FitsReader::open(path)?;
        let refuse = |problem: String| Error::in_file(path, problem);
        let mut assumed = Vec::new();
        if file.images > 1 {
            assumed.push(format!("the first of the file's {} images is the one to compare", file.images));
        }
        let tabulated = file.column("WCS-TAB", "FREQUENCY").map(|column| column.values);
        let axes = Axes { cards: &file.cards, lengths: &file.axes };
        let Celestial { grid, pixel_axes } = Celestial::read(&axes, &mut assumed).map_err(refuse)?;
        let plane = Plane::choose(&axes, pixel_axes, overrides.frequency, tabulated, &mut assumed).map_err(refuse)?;
        let part = part_to_read(&grid, pixel_axes.map(|axis| axes.length(axis)), overrides.cutout).map_err(refuse)?;
        let [columns, rows] = [part[0].len(), part[1].len()];
        let corner = DVec2::new(part[0].start as f64, part[1].start as f64);
        let grid = grid.shifted(corner);
        let middle = grid.direction(0.5 * DVec2::new(columns as f64, rows as f64));
        let (middle, pixel) = middle
            .and_then(|middle| Some((middle, pixel_solid_angle(&grid, middle)?)))
            .ok_or_else(|| refuse("has its middle off the sky; correct its CRPIX, CDELT or CUNIT".into()))?;

        let beam = overrides.beam.or_else(|| beam::read(&mut file, &plane, &mut assumed));
        let beam =
            beam.ok_or_else(|| refuse("states no restoring beam, in BMAJ or elsewhere; give it with --beam".into()))?;
        if !(0.5..=columns.max(rows) as f64).contains(&(beam.major / pixel.sqrt())) {
            let [beam, pixel] = [beam.major, pixel.sqrt()].map(|angle| rounded(angle / ARCSEC, 4));
            return Err(refuse(format!(
                "has a beam of {beam}″ on {columns} × {rows} pixels of {pixel}″, which cannot be; give the true one with --beam"
            )));
        }
        let unit = overrides.unit.as_deref().or(file.cards.text("BUNIT")).unwrap_or_default();
        let context = unit::Context { beam: beam.solid_angle(), pixel, frequency: plane.frequency };
        let size = unit::size(unit, &context, &mut assumed).ok_or_else(|| {
            let key = if overrides.unit.is_some() { "is said to have the unit" } else { "has BUNIT =" };
            refuse(format!(
                "{key} '{unit}', which is no clear unit of brightness; give one such as Jy/beam, mJy/beam, Jy/pixel, MJy/sr or K with --unit"
            ))
        })?;

        require_room(40.0 * (columns * rows) as f64, "width", "compare a smaller part of the image")?;
        let mut ranges: Vec<Range<usize>> = plane.indices.iter().map(|&index| index..index + 1).collect();
        pixel_axes.into_iter().zip(part).for_each(|(axis, range)| ranges[axis] = range);
        let mut image = Image { columns, rows, values: file.read(&ranges)? };
        image.values.iter_mut().for_each(|value| *value = if value.is_finite() { *value * size } else { f64::NAN });
        pixels::blank_padding(&mut image, &mut assumed);
        let noise = pixels::noise_of(&image).ok_or_else(|| refuse("has only blank pixels".into()))?;
        let from_image = DAffine2::from_translation(-corner - 0.5);
        Ok(Self {
            label: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            image,
            grid,
            middle,
            beam,
            pixels_per_beam: beam.solid_angle() / pixel,
            frequency: plane.frequency,
            noise: overrides.noise.unwrap_or(noise),
            assumed,
            from_image,
            from_physical: physical_to_image(&file.cards).map(|transform| from_image * transform),
        })
    }
}

/// The columns and the rows of an image of `shape`.
fn part_to_read(
    grid: &SkyGrid,
    shape: [usize; 2],
    cutout: Option<Cutout>,
) -> std::result::Result<[Range<usize>; 2], String> {
    let size = DVec2::from_array(shape.map(|pixels| pixels as f64));
    let part = cutout.map_or(shape.map(|pixels| 0..pixels), |Cutout { centre, width }| {
        let centre = centre.and_then(|centre| grid.locate(centre));
        let centre = centre.filter(|at| at.cmpge(DVec2::ZERO).all() && at.cmplt(size).all()).unwrap_or(0.5 * size);
        [0, 1].map(|axis| {
            let half = 0.5 * width / grid.step.col(axis).length();
            (centre[axis] - half).round() as usize..((centre[axis] + half).round() as usize).min(shape[axis])
        })
    });
    match part.each_ref().map(Range::len) {
        [2..=MOST_PIXELS, 2..=MOST_PIXELS] => Ok(part),
        [columns, rows] => Err(format!(
            "would be read as {columns} × {rows} pixels, but a side must have from 2 to {MOST_PIXELS}; choose the part to compare with --width"
        )),
    }
}

/// An interferometer's beam is the same all over the plane of its SIN projection; any other is the same on the sky.
fn pixel_solid_angle(grid: &SkyGrid, at: DVec3) -> Option<f64> {
    match grid.projection {
        Projection::Sin(_) => Some(grid.pixel().powi(2)),
        _ => Some(grid.axes_at(at, &Frame::J2000)?.determinant().abs().recip()),
    }
}

/// IRAF's record of how an image was cut from another.
fn physical_to_image(cards: &Cards) -> Option<DAffine2> {
    let number = |key: &str, usual: f64| cards.number(key).unwrap_or(usual);
    let matrix = [number("LTM1_1", 1.0), number("LTM2_1", 0.0), number("LTM1_2", 0.0), number("LTM2_2", 1.0)];
    let matrix = Some(DMat2::from_cols_array(&matrix)).filter(|matrix| matrix.determinant() != 0.0)?;
    Some(DAffine2::from_mat2_translation(matrix, DVec2::new(number("LTV1", 0.0), number("LTV2", 0.0))))
}
