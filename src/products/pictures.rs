//! The pictures of a mock's maps.

use super::maps::{self, MapName};
use super::sky_panel;
use super::{ColourColour, NamedFigure};
use crate::base::math::quantile;
use crate::base::units::JANSKY;
use crate::formats::{Axis, Colours, Curve, Mark, Panel, Picture, Scale, SkyAxes, Style};
use crate::imaging::{Beam, Image, View, size_of_map};
use crate::observe::{AxesKind, Band, BandMaps, GasMap, MapKind, Mock};
use glam::{DMat2, DVec2};

/// With more bands than this, only the lowest and the highest get pictures.
const MOST_PICTURED: usize = 12;
/// Field vectors along a picture's side.
const VECTORS: usize = 28;
/// The widest range of indices that a colour bar spans.
const INDEX_RANGE: f64 = 1.6;

pub(super) fn titled(mock: &Mock, title: &str) -> String {
    format!("{title} – {}", mock.plan.settings.name)
}

/// Its coordinates are kpc, whatever its edges show.
pub(super) fn panel(mock: &Mock, title: &str, picture: Picture) -> Panel {
    let view = &mock.sky.view;
    let low = view.in_kpc(DVec2::ZERO);
    let high = view.in_kpc(size_of_map(view.shape));
    let axis = |side: usize, compass: &str| {
        let name = view.orientation().coordinate(side).unwrap_or(compass);
        Axis::linear(&format!("{name} [kpc]")).between(low[side], high[side])
    };
    let settings = &mock.plan.settings;
    let is_observed = settings.has_place_on_sky() || mock.radio.common_beam.is_some();
    let grid = mock.plan.sky_grid(view).filter(|_| settings.axes.map_or(is_observed, |axes| axes == AxesKind::Sky));
    Panel {
        picture: Some(picture),
        sky: grid.map(|grid| SkyAxes { grid, shape: view.shape }),
        scale_bar: grid.map(|_| sky_panel::scale_bar(high.x - low.x)),
        ..Panel::new(&titled(mock, title), axis(0, "west"), axis(1, "north"))
    }
}

fn outline(view: &View, mark: Mark, colour: usize, label: &str, pixels: impl IntoIterator<Item = DVec2>) -> Curve {
    Curve::new(mark, colour, label, pixels.into_iter().map(|pixel| view.in_kpc(pixel).into()))
}

pub(super) fn beam_outline(mock: &Mock, beam: Option<Beam>) -> Option<Curve> {
    let view = &mock.sky.view;
    let axes = DMat2::IDENTITY / mock.plan.sky_grid(view)?.pixel();
    Some(outline(view, Mark::Filled, 0, "", sky_panel::beam_outline(beam?, axes, view.shape)))
}

fn mach_contours(Mock { plan, sky, .. }: &Mock) -> Vec<Curve> {
    let Some(mach) = &sky.mach else { return Vec::new() };
    let contour = |(index, level): (usize, &f64)| {
        Curve::contour(mach, *level, 2 * index % 8 + 1, &format!("Mach {level}"), |pixel| sky.view.in_kpc(pixel))
    };
    plan.settings.mach_contours.iter().enumerate().map(contour).collect()
}

fn pictured_bands(mock: &Mock) -> Vec<&BandMaps> {
    match &mock.radio.bands[..] {
        all @ [lowest, .., highest] if all.len() > MOST_PICTURED => vec![lowest, highest],
        all => all.iter().collect(),
    }
}

/// A map in mJy, with the beam and the Mach contours.
pub(super) fn brightness_panel(mock: &Mock, title: &str, image: &Image, band: &Band) -> Panel {
    let shown = image.map(|value| value * 1e3);
    let noise = band.noise * 1e3;
    let scale = if noise > 0.0 && shown.peak() < 30.0 * noise {
        Scale::linear(-2.0 * noise, shown.peak().max(5.0 * noise))
    } else {
        Scale::below_peak(&shown, (shown.peak() / noise).min(1e3))
    };
    let picture = Picture::new(shown, if band.beam.is_some() { "mJy/beam" } else { "mJy/pixel" }, scale, Colours::Heat);
    panel(mock, title, picture.styled(mock.plan.settings.style()))
        .with(beam_outline(mock, band.beam))
        .with(mach_contours(mock))
}

pub(super) fn intensity(mock: &Mock) -> Vec<NamedFigure> {
    let view = &mock.sky.view;
    let regions = mock.measurements.regions.iter();
    let exclusions =
        mock.measurements.exclusions.iter().map(|region| outline(view, Mark::Dashed, 0, "", region.outline()));
    let outlines = regions
        .map(|measured| outline(view, Mark::Line, measured.number, &measured.summary.name, measured.region.outline()))
        .chain(exclusions);
    let figure = |maps: &BandMaps| {
        let panel = brightness_panel(mock, &format!("{} MHz", maps.band.megahertz()), maps.image(), &maps.band);
        NamedFigure::new(&maps::INTENSITY.at(&maps.band), panel.with(outlines.clone()))
    };
    pictured_bands(mock).into_iter().map(figure).collect()
}

/// Over the range that is `given`, or else from the 2nd percentile to the 99.5th.
pub(super) fn index_scale(image: &Image, given: Option<[f64; 2]>) -> Scale {
    if let Some([low, high]) = given {
        return Scale::linear(low, high);
    }
    let [low, high] = [0.02, 0.995].map(|share| quantile(image.finite(), share));
    if low <= high { Scale::linear(low.max(high - INDEX_RANGE) - 0.02, high + 0.02) } else { Scale::linear(-2.0, -0.5) }
}

pub(super) fn indices(mock: &Mock) -> Vec<NamedFigure> {
    let (Some(fits), [lowest, .., highest]) = (&mock.measurements.index_maps, &mock.plan.bands[..]) else {
        return Vec::new();
    };
    let figure = |quantity: MapName, label: &str, image: &Image, scale: Scale, colours: Colours| {
        let title = format!("{}, {} to {} MHz", quantity.title, lowest.megahertz(), highest.megahertz());
        let panel = panel(mock, &title, Picture::new(image.clone(), label, scale, colours));
        NamedFigure::new(
            quantity.stem,
            panel.with(beam_outline(mock, mock.radio.common_beam)).with(mach_contours(mock)),
        )
    };
    let scale = index_scale(&fits.index, mock.plan.settings.index_range());
    let mut figures = vec![figure(maps::INDEX, "α", &fits.index, scale, Colours::Index)];
    if let Some(error) = &fits.error {
        figures.push(figure(maps::INDEX_ERROR, "σ(α)", error, index_scale(error, None), Colours::Index));
    }
    if let Some(curvature) = &fits.curvature {
        figures.push(figure(maps::CURVATURE, "dα/dln ν", curvature, Scale::symmetric(curvature), Colours::Diverging));
    }
    for (pair, fits) in mock.plan.index_pairs.iter().zip(&mock.measurements.pair_maps) {
        let [low, high] = pair.maps.map(|band| mock.plan.bands[band].megahertz());
        let scale = index_scale(&fits.index, mock.plan.settings.index_range());
        let picture = Picture::new(fits.index.clone(), "α", scale, Colours::Index);
        let panel = panel(mock, &format!("{}, {low} to {high} MHz", maps::INDEX.title), picture);
        let name = format!("{}_{}", maps::INDEX.stem, pair.label());
        figures.push(NamedFigure::new(&name, panel.with(beam_outline(mock, mock.radio.common_beam))));
    }
    let diagram = |colours: ColourColour| colours.panel(&titled(mock, "Colour–colour diagram"), &[]);
    figures.extend(ColourColour::of(mock).map(|colours| NamedFigure::new(ColourColour::NAME, diagram(colours))));
    figures
}

pub(super) fn polarisation(mock: &Mock) -> Vec<NamedFigure> {
    let mut figures = Vec::new();
    for BandMaps { band, polarisation, .. } in pictured_bands(mock) {
        let Some(polarisation) = polarisation else { continue };
        let title = |quantity: MapName| format!("{}, {} MHz", quantity.title, band.megahertz());
        let plain = |quantity: MapName, picture: Picture| {
            let panel = panel(mock, &title(quantity), picture).with(beam_outline(mock, band.beam));
            NamedFigure::new(&quantity.at(band), panel)
        };
        let stokes = &polarisation.stokes;
        let fraction = polarisation.fraction();
        let angle = polarisation.angle();

        let galactic = (mock.plan.settings.galactic_rotation_measure * band.wavelength_squared()).to_degrees();
        let vectors = field_vectors(&mock.sky.view, &angle.map(|angle| angle - galactic), &fraction);
        let total = brightness_panel(mock, &title(maps::STOKES_I), &stokes.i, band).with([vectors]);
        figures.push(NamedFigure::new(&maps::STOKES_I.at(band), total));
        for (quantity, image) in [(maps::STOKES_Q, &stokes.q), (maps::STOKES_U, &stokes.u)] {
            let shown = image.map(|value| value * 1e3);
            let scale = Scale::symmetric(&shown);
            let signed = Picture::new(shown, &format!("m{}", mock.radio.unit()), scale, Colours::Diverging);
            figures.push(plain(quantity, signed));
        }
        let fraction = Picture::new(fraction, "P/I", Scale::linear(0.0, 0.9), Colours::Plain);
        let angle = Picture::new(angle, "χ [deg], north through east", Scale::linear(-90.0, 90.0), Colours::Cyclic);
        figures.extend([plain(maps::POLARISED_FRACTION, fraction), plain(maps::POLARISATION_ANGLE, angle)]);
    }
    figures
}

/// The electric vectors turned by 90°, as long as the polarised fraction; they are corrected for the Milky Way's rotation alone.
fn field_vectors(view: &View, angle: &Image, fraction: &Image) -> Curve {
    let stride = angle.columns.max(angle.rows).div_ceil(VECTORS);
    let on_grid = |at: DVec2| at.to_array().iter().all(|place| *place as usize % stride == stride / 2);
    let vectors = angle.pixels().zip(&fraction.values).map(|((at, angle), fraction)| (at, angle, *fraction));
    let vectors = vectors.filter(|(at, angle, fraction)| on_grid(*at) && angle.is_finite() && fraction.is_finite());
    // A round fraction fills the space between two vectors.
    let usual = quantile(vectors.clone().map(|(.., fraction)| fraction), 0.8);
    let full = [0.02, 0.05, 0.1, 0.2, 0.5].into_iter().find(|full| usual <= *full).unwrap_or(0.8);
    let ends = vectors.flat_map(|(at, angle, fraction)| {
        let half = DVec2::from_angle(angle.to_radians()) * 0.5 * stride as f64 * fraction.min(1.0) / full;
        [at - half, at + half]
    });
    let label = format!("field vectors; one spacing is {:.0}% polarised", 100.0 * full);
    Curve::new(Mark::Vectors, 0, &label, ends.map(|end| view.in_kpc(end).into()))
}

fn gas_picture(mock: &Mock, GasMap { kind, image }: &GasMap, xray_range: f64) -> Picture {
    let settings = &mock.plan.settings;
    let (scale, colours) = match kind {
        MapKind::RotationMeasure => (Scale::symmetric(image), Colours::Diverging),
        MapKind::Mach => (Scale::linear(1.0, image.peak().max(2.0)), Colours::Heat),
        MapKind::Temperature | MapKind::SpectroscopicTemperature => (Scale::below_peak(image, 50.0), Colours::Heat),
        MapKind::Xray | MapKind::XrayBand => (Scale::below_peak(image, xray_range), Colours::Heat),
        _ => (Scale::below_peak(image, 1e3), Colours::Plain),
    };
    // A map with two signs keeps its two colours.
    let style =
        if colours == Colours::Diverging { Style::default() } else { Style { range: None, ..settings.style() } };
    Picture::new(image.clone(), &kind.unit(settings.weighting), scale, colours).styled(style)
}

pub(super) fn gas(mock: &Mock) -> impl Iterator<Item = NamedFigure> {
    let figure =
        |map: &GasMap| NamedFigure::new(map.kind.stem(), panel(mock, map.kind.title(), gas_picture(mock, map, 1e6)));
    mock.sky.gas_maps.iter().map(figure)
}

/// The lowest band's contours over the X-ray map.
pub(super) fn radio_on_xray(mock: &Mock) -> Option<NamedFigure> {
    let xray = mock.sky.gas_maps.iter().find(|map| matches!(map.kind, MapKind::Xray | MapKind::XrayBand))?;
    let maps = mock.radio.bands.first()?;
    let band = &maps.band;
    let levels: Vec<f64> = mock.plan.settings.contours.iter().map(|flux| flux.cgs() / JANSKY).collect();
    let unit = mock.radio.unit();
    let contours =
        sky_panel::radio_contours(maps.image(), band.noise, &levels, unit, |pixel| mock.sky.view.in_kpc(pixel));
    let panel = panel(mock, &format!("{} MHz over X-rays", band.megahertz()), gas_picture(mock, xray, 1e4));
    Some(NamedFigure::new("radio_on_xray", panel.with([contours]).with(beam_outline(mock, band.beam))))
}
