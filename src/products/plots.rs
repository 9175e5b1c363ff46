//! The plots of a mock's tables.

use super::NamedFigure;
use super::pictures::titled;
use crate::base::numerals::rounded;
use crate::base::units::GYR;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::imaging::PowerLawFit;
use crate::observe::{Histogram, Mock, ObservationSummary, RegionFluxes, TracerHistory};
use crate::observed::{FluxTable, SpectrumComparison};
use crate::physics::cosmic_rays::{Bin, Species};

/// The most times that a tracer's plot shows.
const MOST_EPOCHS: usize = 10;

pub(crate) fn frequency_axis() -> Axis {
    Axis::log("observed frequency [GHz]")
}

pub(crate) fn flux_axis() -> Axis {
    Axis::log("flux density [mJy]")
}

/// From Hz and Jy to the units of those axes.
pub(crate) fn on_axes((frequency, flux): (f64, f64)) -> (f64, f64) {
    (frequency / 1e9, flux * 1e3)
}

/// A table's detections, with these `errors` in Jy, and its upper limits.
pub(crate) fn table_curves(table: &FluxTable, errors: impl Iterator<Item = f64>, label: &str) -> [Curve; 2] {
    let points = |are_limits: bool| {
        let rows = table.measurements.iter().filter(move |row| row.error.is_none() == are_limits);
        rows.map(|row| on_axes((row.frequency, row.flux)))
    };
    let errors = errors.map(|error| error * 1e3).collect();
    [Curve::new(Mark::Errors(errors), 0, label, points(false)), Curve::new(Mark::UpperLimits, 0, "", points(true))]
}

pub(super) fn spectrum(mock: &Mock) -> Option<NamedFigure> {
    let summary = mock.plan.has_radio().then(|| mock.summary())?;
    let at_bands: Vec<(f64, f64)> =
        summary.bands.iter().map(|band| (band.frequency_hz, band.flux_density_jy)).collect();
    if let (Some(comparison), Some(table)) = (&summary.comparison, &mock.plan.table) {
        let figure = against_table(comparison, &summary.spectrum, &at_bands, table, &mock.measurements.at_table);
        return Some(NamedFigure::new("spectrum", figure));
    }
    let label =
        summary.integrated_index.map_or("maps".into(), |fit| format!("maps: α = {:.2} between them", fit.index));
    let too_faint_from = mock.measurements.too_faint_from.unwrap_or(f64::INFINITY);
    let whole = summary.spectrum.partition_point(|(frequency, _)| *frequency < too_faint_from);
    let line =
        |rows: &[(f64, f64)], mark: Mark, label: &str| Curve::new(mark, 1, label, rows.iter().copied().map(on_axes));
    let too_faint = (whole < summary.spectrum.len())
        .then(|| line(&summary.spectrum[whole.saturating_sub(1)..], Mark::Dashed, "too faint: needs a higher p_max"));
    let panel = Panel::new(&titled(mock, "Integrated spectrum"), frequency_axis(), flux_axis())
        .with([line(&summary.spectrum[..whole], Mark::Line, ""), line(&at_bands, Mark::Points, &label)])
        .with(too_faint);
    Some(NamedFigure::new("spectrum", panel))
}

/// A `spectrum` beside the table, and the residuals. `at_bands` are its rows that have maps, and `at_table` holds its
/// flux at each of the table's rows.
pub(crate) fn against_table(
    comparison: &SpectrumComparison,
    spectrum: &[(f64, f64)],
    at_bands: &[(f64, f64)],
    table: &FluxTable,
    at_table: &[f64],
) -> Figure {
    let rows = || table.measurements.iter();
    let shown = || rows().map(|row| row.frequency).chain(at_bands.iter().map(|(frequency, _)| *frequency));
    let low = shown().fold(f64::INFINITY, f64::min) / 1e9 / 2.0;
    let high = shown().fold(0.0, f64::max) / 1e9 * 1.6;
    let x = frequency_axis().between(low, high);
    let scale = comparison.best_scale.unwrap_or(1.0);

    let index = |fit: Option<PowerLawFit>| fit.map_or(String::new(), |fit| format!(", α = {:.2}", fit.index));
    let as_it_is = format!("mock, χ² = {}{}", rounded(comparison.chi_squared, 3), index(comparison.mock_index));
    let least_chi_squared = comparison.scaled_chi_squared.unwrap_or(comparison.chi_squared);
    let scaled = format!("mock × {}, χ² = {}", rounded(scale, 3), rounded(least_chi_squared, 3));
    let observed = format!("{}{}", table.label, index(comparison.observed_index));
    let line = |scale: f64| spectrum.iter().map(move |(frequency, flux)| on_axes((*frequency, scale * flux)));
    let errors = rows().zip(at_table).filter_map(|(row, mock)| row.error_towards(*mock));
    let fluxes = Panel::new("Integrated spectrum", x.clone(), flux_axis())
        .with([Curve::new(Mark::Line, 1, &as_it_is, line(1.0)), Curve::new(Mark::Dashed, 2, &scaled, line(scale))])
        .with(table_curves(table, errors, &observed));
    let maps =
        (!at_bands.is_empty()).then(|| Curve::new(Mark::Points, 1, "maps", at_bands.iter().copied().map(on_axes)));
    let fluxes = fluxes.with(maps);

    let residuals = |scale: f64| {
        rows().zip(at_table).filter_map(move |(row, mock)| {
            Some((row.frequency / 1e9, (scale * mock - row.flux) / row.error_towards(scale * mock)?))
        })
    };
    let title = format!("Residuals of {} detections", comparison.detections);
    let residuals = Panel::new(&title, x, Axis::linear("(mock − observed)/error")).with([
        Curve::new(Mark::Dashed, 0, "", [(low, 0.0), (high, 0.0)]),
        Curve::new(Mark::Points, 1, "mock", residuals(1.0)),
        Curve::new(Mark::Points, 2, "scaled", residuals(scale)),
    ]);
    Figure::new(2, [fluxes, residuals])
}

pub(super) fn profile(mock: &Mock) -> Option<NamedFigure> {
    let profile = mock.measurements.profile.as_ref()?;
    let distances = || profile.distances_kpc.iter().copied();
    let [start, end] = [profile.strip.start, profile.strip.end].map(|end| mock.sky.view.in_kpc(end));
    let label = format!("kpc from ({:.0}, {:.0}) towards ({:.0}, {:.0})", start.x, start.y, end.x, end.y);
    let x = Axis::linear(&label).between(0.0, start.distance(end));
    let curves = mock.plan.bands.iter().zip(&profile.brightness).zip(1..).map(|((band, means), colour)| {
        let peak = means.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let points = distances().zip(means.iter().map(|mean| mean / peak));
        Curve::new(Mark::Line, colour, &format!("{} MHz", band.megahertz()), points)
    });
    let mut panels =
        vec![Panel::new(&titled(mock, "Profile"), x.clone(), Axis::linear("brightness over its peak")).with(curves)];
    if mock.plan.bands.len() > 1 {
        let indices = Curve::new(Mark::Line, 0, "", distances().zip(profile.indices.iter().copied()));
        panels.push(Panel::new("", x, Axis::linear("spectral index")).with([indices]));
    }
    Some(NamedFigure::new("profile", Figure::new(panels.len(), panels)))
}

pub(super) fn regions(mock: &Mock) -> Option<NamedFigure> {
    let regions = &mock.measurements.regions;
    let curves = regions.iter().flat_map(|RegionFluxes { number, summary, .. }| {
        let frequencies = mock.plan.bands.iter().map(|band| band.frequency);
        let points = frequencies.zip(summary.flux_density_jy.iter().copied()).map(on_axes);
        let errors = summary.error_jy.iter().map(|error| error * 1e3).collect();
        [
            Curve::new(Mark::Errors(errors), *number, &summary.name, points.clone()),
            Curve::new(Mark::Dashed, *number, "", points),
        ]
    });
    let panel = Panel::new(&titled(mock, "Spectra of regions"), frequency_axis(), flux_axis()).with(curves);
    (!regions.is_empty()).then(|| NamedFigure::new("regions", panel))
}

pub(super) fn histograms(mock: &Mock) -> Option<NamedFigure> {
    let panel = |histogram: &Histogram, label: &str, per_cgs: f64| {
        let bars = histogram.bars();
        // One empty bar on either side closes the outline.
        let first = bars.iter().position(|bar| bar.count > 0.5).unwrap_or(0).saturating_sub(1);
        let last = bars.iter().rposition(|bar| bar.count > 0.5).unwrap_or(0) + 1;
        let shown = bars.iter().take(last + 1).skip(first);
        let steps = shown.flat_map(|bar| [bar.low, bar.high].map(|edge| (edge * per_cgs, bar.count)));
        let curve = Curve::new(Mark::Line, 1, "", steps);
        Panel::new(&titled(mock, "In shocks"), Axis::log(label), Axis::linear("particles")).with([curve])
    };
    let totals = mock.plan.settings.histograms.0.then_some(&mock.sky.totals)?;
    let panels = [panel(&totals.mach, "Mach number", 1.0), panel(&totals.field, "field strength [µG]", 1e6)];
    Some(NamedFigure::new("shock_histograms", Figure::new(2, panels)))
}

/// The momentum and dE/dln p, in erg, at both ends of each bin.
pub(crate) fn energy_spectrum(bins: &[Bin], species: Species) -> impl Iterator<Item = (f64, f64)> {
    bins.iter().flat_map(move |bin| {
        let number_at = |momentum: f64| bin.norm() * (momentum / bin.low).powf(3.0 - bin.slope);
        [bin.low, bin.high].map(|momentum| (momentum, number_at(momentum) * momentum * species.rest_energy()))
    })
}

pub(super) fn tracer(TracerHistory { id, epochs }: &TracerHistory) -> NamedFigure {
    let panel = |species: Species| {
        let filled: Vec<_> = epochs.iter().filter(|epoch| !epoch.bins(species).is_empty()).collect();
        let shown = filled.iter().rev().step_by(filled.len().div_ceil(MOST_EPOCHS).max(1)).rev();
        let curves = shown.zip(1..).map(|(epoch, colour)| {
            let label = format!("{} Gyr", rounded(epoch.time / GYR, 4));
            Curve::new(Mark::Line, colour, &label, energy_spectrum(epoch.bins(species), species))
        });
        let all = filled.iter().flat_map(|epoch| energy_spectrum(epoch.bins(species), species));
        let peak = all.map(|(_, energy)| energy).fold(0.0, f64::max);
        let y = Axis::log("dE/dln p [erg/g]").between(1e-7 * peak, 3.0 * peak);
        Panel::new(&format!("Particle {id}: {}", species.name()), Axis::log("p [m c]"), y).with(curves)
    };
    NamedFigure::new(&format!("tracer_{id}"), Figure::new(2, Species::BOTH.map(panel)))
}

/// `summaries` is not empty, and all have the same bands.
pub(super) fn flux_history(summaries: &[ObservationSummary]) -> Figure {
    let curves = summaries[0].bands.iter().enumerate().flat_map(|(index, band)| {
        let points = summaries.iter().map(|summary| (summary.time_gyr, summary.bands[index].flux_density_jy * 1e3));
        let label = format!("{} MHz", band.megahertz());
        [Curve::new(Mark::Line, index + 1, &label, points.clone()), Curve::new(Mark::Points, index + 1, "", points)]
    });
    let peak =
        summaries.iter().flat_map(|summary| &summary.bands).map(|band| band.flux_density_jy * 1e3).fold(0.0, f64::max);
    let title = format!("Flux through time – {}", summaries[0].name);
    Panel::new(&title, Axis::linear("time [Gyr]"), flux_axis().between(1e-5 * peak, 3.0 * peak)).with(curves).into()
}
