//! A radio image from a real telescope.

use crate::base::error::{Error, Result};
use crate::base::math::quantile;
use crate::base::units::{Dimension, JANSKY};
use crate::formats::FitsReader;
use crate::imaging::{Beam, Image, MOST_PIXELS, Projection, SkyGrid};
use glam::{DMat2, DVec2};
use std::io::Read;
use std::path::Path;

pub(crate) struct RadioImage {
    /// In Jy/beam.
    pub image: Image,
    pub grid: SkyGrid,
    pub beam: Beam,
    pub frequency: f64,
    /// The rms in Jy/beam, as measured on the image.
    pub noise: f64,
}

impl RadioImage {
    /// Whether a file is FITS, by its first bytes or its name.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut start = [0; 9];
        let is_read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
        let name = path.to_string_lossy().to_lowercase();
        (is_read && &start == b"SIMPLE  =") || name.trim_end_matches(".gz").ends_with(".fits")
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let mut file = FitsReader::open(path)?;
        let refuse = |problem: &str| Error::in_file(path, problem);
        if file.axes[2..].iter().any(|length| *length != 1)
            || file.axes[..2].iter().any(|length| !(2..=MOST_PIXELS).contains(length))
        {
            return Err(refuse(&format!(
                "has the shape {:?}; give one plane of 2 to {MOST_PIXELS} pixels a side",
                file.axes
            )));
        }
        let grid = read_grid(&mut file).map_err(refuse)?;
        let beam = file.number("BMAJ").zip(file.number("BMIN")).filter(|(major, minor)| *minor > 0.0 && major >= minor);
        let (major, minor) = beam
            .ok_or_else(|| refuse("has no usable BMAJ and BMIN; add the restoring beam to its header, in degrees"))?;
        let beam = Beam {
            major: major.to_radians(),
            minor: minor.to_radians(),
            angle: file.number("BPA").unwrap_or(0.0).to_radians(),
        };
        let frequency = read_frequency(&mut file)
            .ok_or_else(|| refuse("has no frequency axis and no RESTFRQ; add the frequency to its header, in Hz"))?;
        let unit = file.text("BUNIT").unwrap_or_default();
        let spelled = unit
            .to_lowercase()
            .replace([' ', '.', '*', '^', '(', ')'], "")
            .replace("beam-1", "/beam")
            .replace("/bm", "/beam")
            .replace("perbeam", "/beam");
        let size = match spelled.split_once('/') {
            Some((flux, "beam")) => Dimension::FluxDensity.unit_size(flux).ok(),
            Some((flux, "pix" | "pixel")) => {
                Dimension::FluxDensity.unit_size(flux).ok().map(|size| size * beam.solid_angle() / grid.pixel.powi(2))
            }
            _ => None,
        };
        let size = size.ok_or_else(|| {
            refuse(&format!("has BUNIT = '{unit}'; give an image in Jy/beam, mJy/beam, uJy/beam or Jy/pixel"))
        })?;
        let image = file.first_plane()?.map(|value| value * size / JANSKY);
        let noise = noise_of(&image).ok_or_else(|| refuse("has only blank pixels"))?;
        Ok(Self { image, grid, beam, frequency, noise })
    }
}

fn read_grid(file: &mut FitsReader) -> std::result::Result<SkyGrid, &'static str> {
    let projection = match [file.text("CTYPE1"), file.text("CTYPE2")]
        .map(Option::unwrap_or_default)
        .each_ref()
        .map(String::as_str)
    {
        ["RA---SIN", "DEC--SIN"] => Projection::Sin,
        ["RA---TAN", "DEC--TAN"] => Projection::Tan,
        _ => {
            return Err(
                "is not in right ascension and declination with the SIN or TAN projection; regrid it to one of these",
            );
        }
    };
    let mut pair = |key: &str| Some(DVec2::new(file.number(&format!("{key}1"))?, file.number(&format!("{key}2"))?));
    let reference = pair("CRVAL");
    let reference_pixel = pair("CRPIX");
    let steps = pair("CDELT");
    let mut matrix = |key: &str, diagonal: f64| {
        DMat2::from_cols_array(
            &[("1_1", diagonal), ("2_1", 0.0), ("1_2", 0.0), ("2_2", diagonal)]
                .map(|(cell, usual)| file.number(&format!("{key}{cell}")).unwrap_or(usual)),
        )
    };
    let direct = matrix("CD", 0.0);
    let turn = matrix("PC", 1.0);
    let step = if direct != DMat2::ZERO { direct } else { DMat2::from_diagonal(steps.unwrap_or_default()) * turn };
    let pixel = step.y_axis.y;
    if pixel <= 0.0
        || !step.abs_diff_eq(DMat2::from_diagonal(DVec2::new(-pixel, pixel)), 1e-4 * pixel)
        || file.number("CROTA2").is_some_and(|angle| angle != 0.0)
    {
        return Err("does not have square pixels with north up and east to the left; regrid it");
    }
    let (reference, reference_pixel) =
        reference.zip(reference_pixel).ok_or("has no CRVAL and CRPIX; add its position to its header")?;
    Ok(SkyGrid {
        projection,
        reference: reference.map(f64::to_radians),
        reference_pixel: reference_pixel - 0.5,
        pixel: pixel.to_radians(),
    })
}

fn read_frequency(file: &mut FitsReader) -> Option<f64> {
    let of_axis = (3..=4).find_map(|axis| {
        file.text(&format!("CTYPE{axis}")).filter(|kind| kind.starts_with("FREQ"))?;
        let unit = file
            .text(&format!("CUNIT{axis}"))
            .filter(|unit| !unit.is_empty())
            .map_or(Some(1.0), |unit| Dimension::Frequency.unit_size(&unit).ok())?;
        let mut number = |key: &str| file.number(&format!("{key}{axis}"));
        Some(unit * (number("CRVAL")? + (1.0 - number("CRPIX").unwrap_or(1.0)) * number("CDELT").unwrap_or(0.0)))
    });
    of_axis
        .or_else(|| ["RESTFRQ", "RESTFREQ", "FREQ", "REFFREQ"].iter().find_map(|key| file.number(key)))
        .filter(|frequency| *frequency > 1e5)
}

/// The rms, from the median deviation. Where emission fills the field, only the negative pixels are still noise.
fn noise_of(image: &Image) -> Option<f64> {
    let median = quantile(image.finite(), 0.5);
    let deviation = quantile(image.finite().map(|value| (value - median).abs()), 0.5);
    let below_zero = -quantile(image.finite().filter(|value| *value < 0.0), 0.5);
    let noise = 1.4826 * if median > 0.2 * deviation { deviation.min(below_zero) } else { deviation };
    noise.is_finite().then_some(noise)
}
