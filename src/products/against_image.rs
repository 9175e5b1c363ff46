//! The pictures of a model beside a real image.

use super::pictures::index_scale;
use super::sky_panel::{beam_outline, radio_contours, scale_bar};
use crate::base::math::quantile;
use crate::base::numerals::rounded;
use crate::base::units::KPC;
use crate::formats::{Axis, Colours, Curve, Figure, Mark, Panel, Picture, Scale, SkyAxes, Style};
use crate::imaging::{Beam, Image};
use crate::observed::{ModelGrid, RadioImage, Region, RegionSet};
use glam::DVec2;

/// What is laid beside a real image.
#[derive(Clone, Copy)]
pub(crate) enum ModelKind {
    /// It may be far brighter or fainter than the data, and then needs a colour bar of its own.
    Mock,
    /// It always has the data's colours, so that a poor fit looks poor.
    Fitted,
}

/// A real image, with all that is drawn on maps of its grid.
pub(crate) struct AgainstImage<'a> {
    pub real: &'a RadioImage,
    pub model_grid: &'a ModelGrid,
    pub region_set: &'a RegionSet,
    /// The source's angular diameter distance in cm.
    pub distance: f64,
}

impl AgainstImage<'_> {
    /// Its coordinates are the image's pixels. The `beam`'s angle counts as the model grid's does.
    fn panel(&self, title: &str, picture: Picture, beam: Beam) -> Panel {
        let shape = self.real.image.shape();
        let [x, y] = shape.map(|pixels| Axis::linear("").between(0.0, pixels as f64));
        let pixel_kpc = (self.model_grid.axes.inverse() * DVec2::X).length() * self.distance / KPC;
        let beam = beam_outline(beam, self.model_grid.axes, shape);
        let panel = Panel {
            picture: Some(picture),
            sky: Some(SkyAxes { grid: self.real.grid, shape }),
            scale_bar: Some(scale_bar(pixel_kpc * shape[0] as f64)),
            ..Panel::new(title, x, y)
        };
        panel.with([Curve::new(Mark::Filled, 0, "", beam.into_iter().map(Into::into))])
    }

    /// Exclusions are dashed.
    fn outlines(&self, has_labels: bool) -> Vec<Curve> {
        let points = |region: &Region| region.outline().into_iter().map(Into::into);
        let regions =
            (1..).zip(&self.region_set.regions).zip(self.region_set.names()).map(|((number, region), name)| {
                Curve::new(Mark::Line, number, if has_labels { &name } else { "" }, points(region))
            });
        regions
            .chain(self.region_set.exclusions.iter().map(|region| Curve::new(Mark::Dashed, 0, "", points(region))))
            .collect()
    }

    /// The data, a `model` on their grid in Jy/beam and without noise, and the data less the model. The `style` is
    /// that of the first two, with its range in mJy/beam.
    pub(crate) fn with_residual(&self, model: &Image, kind: ModelKind, style: Style) -> Figure {
        let RadioImage { image, label, frequency, .. } = self.real;
        let [data, model] = [image, model].map(|image| image.map(|value| value * 1e3));
        let residual = data.zip(&model, |data, model| data - model);
        let noise = self.real.noise.rms * 1e3;
        // Bright sources outside the regions would leave no colours for the relic.
        let largest = |image: &Image| {
            let inside = self.region_set.regions.iter().flat_map(Region::pixels).map(|index| image.values[index]);
            let inside: Vec<f64> = inside.filter(|value| value.is_finite()).collect();
            if inside.is_empty() { self.region_set.without_exclusions(image).peak() } else { quantile(inside, 0.995) }
        };
        let scale_up_to = |peak: f64, noise: f64| match peak.max(5.0 * noise) {
            peak if peak > 30.0 * noise => Scale::log(noise.max(1e-3 * peak), peak),
            peak if peak > 0.0 => Scale::linear(-2.0 * noise, peak),
            _ => Scale::linear(0.0, 1.0),
        };
        let is_alike = (0.1..10.0).contains(&(model.peak() / largest(&data)));
        let data_scale = scale_up_to(largest(&data).max(if is_alike { model.peak() } else { 0.0 }), noise);
        let (model_title, model_scale) = match kind {
            ModelKind::Fitted => ("Best model", data_scale),
            ModelKind::Mock if is_alike || style.range.is_some() => ("Mock", data_scale),
            ModelKind::Mock => ("Mock, on a scale of its own", scale_up_to(model.peak(), 0.0)),
        };
        let reach = largest(&residual.map(f64::abs)).max(5.0 * noise).max(1e-30);

        let picture = |image: Image, scale: Scale, colours: Colours| Picture::new(image, "mJy/beam", scale, colours);
        let panel = |title: &str, picture: Picture, has_labels: bool| {
            self.panel(title, picture, self.model_grid.beam).with(self.outlines(has_labels))
        };
        let title = format!("{label}, {} MHz", rounded(frequency / 1e6, 6));
        let panels = [
            panel(&title, picture(data, data_scale, Colours::Heat).styled(style), true),
            panel(model_title, picture(model, model_scale, Colours::Heat).styled(style), false),
            panel("Residual", picture(residual, Scale::linear(-reach, reach), Colours::Diverging), false),
        ];
        Figure::new(3, panels)
    }

    /// The observed index map and the model's, at their common `beam` and under the contours of this image.
    pub(crate) fn indices(&self, maps: [(&str, &Image); 2], beam: Beam, range: Option<[f64; 2]>) -> Figure {
        let both = Image { values: maps.iter().flat_map(|(_, map)| map.finite()).collect(), ..Image::default() };
        let scale = index_scale(&both, range);
        let panel = |(title, map): (&str, &Image)| {
            self.panel(title, Picture::new(map.clone(), "α", scale, Colours::Index), beam)
        };
        let [observed, model] = maps.map(panel);
        let contours = radio_contours(&self.real.image, self.real.noise.rms, &[], "Jy/beam", |pixel| pixel);
        Figure::new(2, [observed.with([contours]), model])
    }
}
