//! Figures: what they show. How they are drawn is in the modules below.

mod axis;
mod contour;
mod draw;

pub(crate) use axis::Axis;

use super::Folder;
use crate::base::error::{Error, Result};
use crate::imaging::Image;
use glam::DVec2;
use std::path::PathBuf;

/// How values become colours, from the first bound to the second.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scale {
    Linear(f64, f64),
    Log(f64, f64),
}

impl Scale {
    /// Logarithmic, down from the image's peak by at most `range`.
    pub(crate) fn below_peak(image: &Image, range: f64) -> Self {
        let peak = image.peak();
        let least = image.finite().filter(|value| *value > 0.0).fold(f64::INFINITY, f64::min);
        if peak > 0.0 { Self::Log((peak / range).max(least).min(peak / 3.0), peak) } else { Self::Linear(0.0, 1.0) }
    }

    /// Linear, and the same on both sides of zero.
    pub(crate) fn symmetric(image: &Image) -> Self {
        let largest = Some(image.map(f64::abs).peak()).filter(|largest| *largest > 0.0).unwrap_or(1.0);
        Self::Linear(-largest, largest)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Colours {
    Heat,
    Plain,
    Diverging,
    Index,
    Cyclic,
}

/// A map that fills its panel, with a colour bar.
pub(crate) struct Picture {
    pub image: Image,
    pub scale: Scale,
    pub colours: Colours,
    pub label: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Mark {
    Line,
    Dashed,
    /// Single pixels, for clouds of particles.
    Dust,
    Points,
    /// With these half-lengths of their error bars.
    Errors(Vec<f64>),
    UpperLimits,
    /// Separate strokes over a picture, each between two successive points.
    Strokes,
}

#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub points: Vec<DVec2>,
    pub mark: Mark,
    /// 0 is the colour of ink; the others come from a palette.
    pub colour: usize,
    /// Empty for none.
    pub label: String,
}

impl Curve {
    pub(crate) fn new(mark: Mark, colour: usize, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { points: points.into_iter().map(DVec2::from).collect(), mark, colour, label: label.to_owned() }
    }

    /// Where `image` crosses `level`, with `place` taking pixels from its corner to the panel's coordinates.
    pub(crate) fn contour(
        image: &Image,
        level: f64,
        colour: usize,
        label: &str,
        place: impl Fn(DVec2) -> DVec2,
    ) -> Self {
        Self::new(
            Mark::Strokes,
            colour,
            label,
            contour::strokes(image, level).into_iter().map(|point| place(point).into()),
        )
    }
}

pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub picture: Option<Picture>,
    pub curves: Vec<Curve>,
}

impl Panel {
    pub(crate) fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.to_owned(), x, y, picture: None, curves: Vec::new() }
    }

    pub(crate) fn with(mut self, curves: impl IntoIterator<Item = Curve>) -> Self {
        self.curves.extend(curves);
        self
    }
}

/// Panels, row after row.
pub(crate) struct Figure {
    pub panels: Vec<Panel>,
    pub columns: usize,
}

impl Figure {
    pub(crate) fn new(columns: usize, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { panels: panels.into_iter().collect(), columns }
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>> {
        draw::png(self).map_err(|cause| Error::Failed(format!("cannot draw a figure: {cause}")))
    }

    pub(crate) fn save(&self, folder: &Folder, stem: &str) -> Result<PathBuf> {
        folder.write(&format!("{stem}.png"), self.png()?)
    }
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self::new(1, [panel])
    }
}
