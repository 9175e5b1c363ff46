//! The pictures of a mock's maps.

use super::NamedFigure;
use super::maps::{self, Quantity};
use crate::base::math::quantile;
use crate::formats::{Axis, Colours, Curve, Mark, Panel, Picture, Scale};
use crate::imaging::{Beam, Image, View};
use crate::observe::{Band, BandMaps, GasMap, MapKind, Mock};
use glam::DVec2;

/// With more bands than this, only the lowest and the highest get pictures.
const MOST_PICTURED: usize = 12;
/// Field vectors along a picture's side.
const VECTORS: usize = 28;
/// The widest range of indices that a colour bar spans.
const INDEX_RANGE: f64 = 1.6;

pub(super) fn titled(mock: &Mock, title: &str) -> String {
    format!("{title} – {}", mock.plan.settings.name)
}

fn picture(image: Image, label: &str, scale: Scale, colours: Colours) -> Picture {
    let label = label.replace("cm2", "cm²").replace("cm3", "cm³").replace("/m2", "/m²");
    Picture { image, scale, colours, label }
}

/// A picture between axes in kpc.
fn panel(mock: &Mock, title: &str, picture: Picture) -> Panel {
    let view = &mock.sky.view;
    let low = view.in_kpc(DVec2::ZERO);
    let high = view.in_kpc(DVec2::from_array(view.shape.map(|pixels| pixels as f64)));
    let axis = |side: usize, compass: &str| {
        let name = view.orientation().coordinate(side).unwrap_or(compass);
        Axis::linear(&format!("{name} [kpc]")).between(low[side], high[side])
    };
    Panel { picture: Some(picture), ..Panel::new(&titled(mock, title), axis(0, "west"), axis(1, "north")) }
}

fn outline(view: &View, colour: usize, label: &str, pixels: impl IntoIterator<Item = DVec2>) -> Curve {
    Curve::new(Mark::Line, colour, label, pixels.into_iter().map(|pixel| view.in_kpc(pixel).into()))
}

/// The beam's half-power outline, in the lower left corner.
fn beam_outline(mock: &Mock, beam: Option<Beam>) -> Option<Curve> {
    let beam = beam?;
    let view = &mock.sky.view;
    let radii = 0.5 * DVec2::new(beam.major, beam.minor) / mock.plan.sky_grid(view)?.pixel;
    let centre = DVec2::splat(radii.x + 0.03 * view.shape[0] as f64);
    let point =
        |step: i32| centre + beam.direction().rotate(radii * DVec2::from_angle(f64::from(10 * step).to_radians()));
    Some(outline(view, 0, "", (0..=36).map(point)))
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
fn brightness_panel(mock: &Mock, title: &str, image: &Image, band: &Band) -> Panel {
    let shown = image.map(|value| value * 1e3);
    let noise = band.noise * 1e3;
    let scale = if noise > 0.0 && shown.peak() < 30.0 * noise {
        Scale::Linear(-2.0 * noise, shown.peak().max(5.0 * noise))
    } else {
        Scale::below_peak(&shown, (shown.peak() / noise).min(1e3))
    };
    panel(mock, title, picture(shown, &format!("m{}", mock.radio.unit()), scale, Colours::Heat))
        .with(beam_outline(mock, band.beam))
        .with(mach_contours(mock))
}

pub(super) fn intensity(mock: &Mock) -> Vec<NamedFigure> {
    let regions = mock.measurements.regions.iter();
    let outlines = regions
        .map(|measured| outline(&mock.sky.view, measured.number, &measured.summary.name, measured.region.outline()));
    let figure = |maps: &BandMaps| {
        let panel = brightness_panel(mock, &format!("{} MHz", maps.band.megahertz()), maps.image(), &maps.band);
        NamedFigure::new(&maps::INTENSITY.at(&maps.band), panel.with(outlines.clone()))
    };
    pictured_bands(mock).into_iter().map(figure).collect()
}

/// From the 2nd percentile to the 99.5th.
fn index_scale(image: &Image) -> Scale {
    let [low, high] = [0.02, 0.995].map(|share| quantile(image.finite(), share));
    if low <= high { Scale::Linear(low.max(high - INDEX_RANGE) - 0.02, high + 0.02) } else { Scale::Linear(-2.0, -0.5) }
}

pub(super) fn indices(mock: &Mock) -> Vec<NamedFigure> {
    let (Some(fits), [lowest, .., highest]) = (&mock.measurements.index_maps, &mock.plan.bands[..]) else {
        return Vec::new();
    };
    let figure = |quantity: Quantity, label: &str, image: &Image, scale: fn(&Image) -> Scale, colours: Colours| {
        let title = format!("{}, {} to {} MHz", quantity.title, lowest.megahertz(), highest.megahertz());
        let panel = panel(mock, &title, picture(image.clone(), label, scale(image), colours));
        NamedFigure::new(
            quantity.stem,
            panel.with(beam_outline(mock, mock.radio.common_beam)).with(mach_contours(mock)),
        )
    };
    let mut figures = vec![figure(maps::INDEX, "α", &fits.index, index_scale, Colours::Index)];
    if let Some(error) = &fits.error {
        figures.push(figure(maps::INDEX_ERROR, "σ(α)", error, index_scale, Colours::Index));
    }
    if let Some(curvature) = &fits.curvature {
        figures.push(figure(maps::CURVATURE, "dα/dln ν", curvature, Scale::symmetric, Colours::Diverging));
    }
    figures
}

pub(super) fn polarisation(mock: &Mock) -> Vec<NamedFigure> {
    let mut figures = Vec::new();
    for BandMaps { band, polarisation, .. } in pictured_bands(mock) {
        let Some(polarisation) = polarisation else { continue };
        let title = |quantity: Quantity| format!("{}, {} MHz", quantity.title, band.megahertz());
        let mut add = |quantity: Quantity, panel: Panel| figures.push(NamedFigure::new(&quantity.at(band), panel));
        let stokes = &polarisation.stokes;
        let fraction = polarisation.fraction();
        let angle = polarisation.angle();

        let vectors = field_vectors(&mock.sky.view, &angle, &fraction);
        add(maps::STOKES_I, brightness_panel(mock, &title(maps::STOKES_I), &stokes.i, band).with([vectors]));
        for (quantity, image) in [(maps::STOKES_Q, &stokes.q), (maps::STOKES_U, &stokes.u)] {
            let shown = image.map(|value| value * 1e3);
            let scale = Scale::symmetric(&shown);
            let signed = picture(shown, &format!("m{}", mock.radio.unit()), scale, Colours::Diverging);
            add(quantity, panel(mock, &title(quantity), signed));
        }
        let fraction = picture(fraction, "P/I", Scale::Linear(0.0, 0.9), Colours::Plain);
        add(
            maps::POLARISED_FRACTION,
            panel(mock, &title(maps::POLARISED_FRACTION), fraction).with(beam_outline(mock, band.beam)),
        );
        let angle = picture(angle, "χ [deg], north through east", Scale::Linear(-90.0, 90.0), Colours::Cyclic);
        add(maps::POLARISATION_ANGLE, panel(mock, &title(maps::POLARISATION_ANGLE), angle));
    }
    figures
}

/// The electric vectors turned by 90°, as long as the polarised fraction; they are not corrected for rotation.
fn field_vectors(view: &View, angle: &Image, fraction: &Image) -> Curve {
    let stride = angle.columns.max(angle.rows).div_ceil(VECTORS);
    let on_grid = |at: DVec2| at.to_array().iter().all(|place| *place as usize % stride == stride / 2);
    let mut ends = Vec::new();
    for ((at, angle), fraction) in angle.pixels().zip(&fraction.values) {
        if on_grid(at) && angle.is_finite() && fraction.is_finite() {
            let half = DVec2::from_angle(angle.to_radians()) * 0.6 * stride as f64 * fraction.min(1.0);
            ends.extend([at - half, at + half]);
        }
    }
    Curve::new(Mark::Strokes, 1, "field vectors", ends.into_iter().map(|end| view.in_kpc(end).into()))
}

pub(super) fn gas(mock: &Mock) -> impl Iterator<Item = NamedFigure> {
    mock.sky.gas_maps.iter().map(|GasMap { kind, image }| {
        let (scale, colours) = match kind {
            MapKind::RotationMeasure => (Scale::symmetric(image), Colours::Diverging),
            MapKind::Mach => (Scale::Linear(1.0, image.peak().max(2.0)), Colours::Heat),
            MapKind::Temperature => (Scale::below_peak(image, 50.0), Colours::Heat),
            MapKind::Xray => (Scale::below_peak(image, 1e6), Colours::Heat),
            _ => (Scale::below_peak(image, 1e3), Colours::Plain),
        };
        let picture = picture(image.clone(), &kind.unit(mock.plan.settings.weighting), scale, colours);
        NamedFigure::new(kind.stem(), panel(mock, kind.title(), picture))
    })
}
