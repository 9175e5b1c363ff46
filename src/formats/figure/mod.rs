//! Figures: what they show. How they are drawn is in the modules below.

mod axis;
mod colours;
mod contour;
mod font;
mod layout;
mod marks;
mod png;
mod scene;
mod sky_axes;
mod svg;

pub(crate) use axis::{Axis, Stretch};
pub(crate) use colours::{ColourMap, Colours, Picture, Scale, Style};
pub(crate) use sky_axes::SkyAxes;

use super::Folder;
use crate::base::error::{Error, Result};
use crate::imaging::Image;
use glam::DVec2;
use std::path::PathBuf;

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
    /// Separate lines over a picture, each between two successive points.
    Segments,
    /// The same, with a rim that shows them on any colour.
    Vectors,
    /// A closed line, and what it holds.
    Filled,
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
        let ends = contour::segments(&image.map(|value| value.max(f64::MIN)), level);
        Self::new(Mark::Segments, colour, label, ends.into_iter().map(|point| place(point).into()))
    }
}

/// A length on a map.
pub(crate) struct ScaleBar {
    /// Of the panel's width.
    pub share: f64,
    pub label: String,
}

pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub picture: Option<Picture>,
    pub curves: Vec<Curve>,
    /// Shown in place of the ticks and labels of `x` and `y`, which still place the curves.
    pub sky: Option<SkyAxes>,
    pub scale_bar: Option<ScaleBar>,
}

impl Panel {
    pub(crate) fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.to_owned(), x, y, picture: None, curves: Vec::new(), sky: None, scale_bar: None }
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

/// A figure in both its forms.
#[derive(Clone)]
pub struct Rendered {
    /// The bytes of a PNG file.
    pub png: Vec<u8>,
    /// The text of an SVG file.
    pub svg: String,
}

impl Figure {
    pub(crate) fn new(columns: usize, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { panels: panels.into_iter().collect(), columns }
    }

    pub(crate) fn render(&self) -> Result<Rendered> {
        let failed = |cause: &dyn std::fmt::Display| Error::Failed(format!("cannot draw a figure: {cause}"));
        let scene = layout::scene(self);
        let png = png::render(&scene).ok_or_else(|| failed(&"it is too large"))?;
        Ok(Rendered {
            png: png.map_err(|cause| failed(&cause))?,
            svg: svg::render(&scene).map_err(|cause| failed(&cause))?,
        })
    }

    /// Writes both forms, and returns the PNG's path.
    pub(crate) fn save(&self, folder: &Folder, stem: &str) -> Result<PathBuf> {
        let Rendered { png, svg } = self.render()?;
        let [svg_name, png_name] = Self::file_names(stem);
        folder.write(&svg_name, svg)?;
        folder.write(&png_name, png)
    }

    pub(crate) fn file_names(stem: &str) -> [String; 2] {
        ["svg", "png"].map(|extension| format!("{stem}.{extension}"))
    }
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self::new(1, [panel])
    }
}
