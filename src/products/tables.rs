//! A mock's tables.

use super::ColourColour;
use crate::base::text::file_stem;
use crate::base::units::{GYR, KPC};
use crate::formats::Table;
use crate::observe::{BrightnessProfile, Histogram, Mock, ObservationSummary, RegionFluxes, TracerHistory};
use crate::physics::cosmic_rays::{Bin, Species};

pub(super) fn all(mock: &Mock) -> Vec<Table> {
    let measured = &mock.measurements;
    let mut tables = Vec::from_iter(mock.plan.has_radio().then(|| spectrum(mock)));
    tables.extend(mock.sky.photons.iter().map(|sky| super::photons::table(mock, sky)));
    tables.extend(measured.profile.as_ref().map(|measured| profile(mock, measured)));
    tables.extend(ColourColour::of(mock).map(|colours| colours.table(ColourColour::NAME)));
    tables.extend(measured.regions.iter().map(|measured| region(mock, measured)));
    if mock.plan.settings.histograms.0 {
        tables.push(histogram("histogram_mach", &mock.sky.totals.mach, "", 1.0));
        tables.push(histogram("histogram_field", &mock.sky.totals.field, "uG", 1e6));
    }
    tables.extend(measured.tracers.iter().flat_map(|history| Species::BOTH.map(|species| tracer(history, species))));
    tables
}

impl Table {
    /// With a column of the fluxes' numerical uncertainties, if any is known.
    fn uncertainty(self, name: &str, factors: &[Option<f64>]) -> Self {
        if factors.iter().all(Option::is_none) {
            return self;
        }
        let about = "on the flux, by the simulation's resolution; NaN where there is no flux";
        self.column(name, "", about, factors.iter().map(|factor| factor.unwrap_or(f64::NAN)))
    }
}

fn spectrum(Mock { plan, sky, measurements, .. }: &Mock) -> Table {
    Table::new("spectrum")
        .column("frequency", "Hz", "observed frequency", &plan.frequencies)
        .column("flux_density", "Jy", "of the gas in view, before beam and noise", &sky.totals.spectrum)
        .uncertainty("uncertainty_factor", &measurements.summary.uncertainties)
        .note("name", &plan.settings.name)
        .note("redshift", plan.redshift)
        .note("too_faint_from_hz", measurements.too_faint_from)
}

fn profile(Mock { plan, sky, radio, .. }: &Mock, profile: &BrightnessProfile) -> Table {
    let mut table =
        Table::new("profile").column("distance", "kpc", "from the start of the strip", &profile.distances_kpc);
    let unit = radio.unit().replace("pixel", "pix");
    for (band, brightness) in plan.bands.iter().zip(&profile.brightness) {
        let name = format!("brightness_{}", band.label());
        table = table.column(&name, &unit, "mean across the strip, at the common beam", brightness);
    }
    table
        .column("spectral_index", "", "NaN where too faint", &profile.indices)
        .note("start_kpc", sky.view.in_kpc(profile.strip.start).to_array())
        .note("end_kpc", sky.view.in_kpc(profile.strip.end).to_array())
        .note("width_kpc", profile.strip.width * sky.view.pixel / KPC)
}

fn region(mock: &Mock, RegionFluxes { number, region, model, summary }: &RegionFluxes) -> Table {
    let suffix = region.name.as_ref().map(|name| format!("_{}", file_stem(name))).unwrap_or_default();
    Table::new(&format!("region_{number}{suffix}"))
        .column("frequency", "Hz", "observed frequency", mock.plan.bands.iter().map(|band| band.frequency))
        .column("flux_density", "Jy", "measured on the map", &summary.flux_density_jy)
        .column("error", "Jy", "from noise and calibration", &summary.error_jy)
        .column("model", "Jy", "before beam and noise", model)
        .uncertainty("uncertainty_factor", &Vec::from_iter(summary.uncertainty_factor.iter().copied().map(Some)))
        .note("name", &summary.name)
}

fn histogram(name: &str, histogram: &Histogram, unit: &str, per_cgs: f64) -> Table {
    let bars = histogram.bars();
    Table::new(name)
        .column("low", unit, "the bin's lower edge", bars.iter().map(|bar| bar.low * per_cgs))
        .column("high", unit, "its upper edge", bars.iter().map(|bar| bar.high * per_cgs))
        .column("particles", "", "in shocks and in view", bars.iter().map(|bar| bar.count))
}

fn tracer(TracerHistory { id, epochs }: &TracerHistory, species: Species) -> Table {
    let times = epochs.iter().flat_map(|epoch| epoch.bins(species).iter().map(|_| epoch.time / GYR));
    let bins: Vec<&Bin> = epochs.iter().flat_map(|epoch| epoch.bins(species)).collect();
    Table::new(&format!("tracer_{id}_{}", species.name()))
        .column("time", "Gyr", "of the snapshot", times)
        .column("p_low", "", "in m c", bins.iter().map(|bin| bin.low))
        .column("p_high", "", "in m c", bins.iter().map(|bin| bin.high))
        .column("number", "1/g", "in the bin", bins.iter().map(|bin| bin.number))
        .column("energy", "erg/g", "in the bin", bins.iter().map(|bin| bin.energy * species.rest_energy()))
        .column("slope", "", "q, with f proportional to p^-q", bins.iter().map(|bin| bin.slope))
}

/// `summaries` is not empty, and all have the same bands.
pub(super) fn flux_history(summaries: &[ObservationSummary]) -> Table {
    let mut table = Table::new("flux_history").column(
        "time",
        "Gyr",
        "of the snapshot",
        summaries.iter().map(|summary| summary.time_gyr),
    );
    for (index, band) in summaries[0].bands.iter().enumerate() {
        let name = format!("flux_density_{}MHz", band.megahertz());
        let fluxes = summaries.iter().map(|summary| summary.bands[index].flux_density_jy);
        table = table.column(&name, "Jy", "of the gas in view", fluxes);
    }
    for (index, band) in summaries[0].bands.iter().enumerate() {
        let factors = Vec::from_iter(summaries.iter().map(|summary| summary.bands[index].uncertainty_factor));
        table = table.uncertainty(&format!("uncertainty_factor_{}MHz", band.megahertz()), &factors);
    }
    table
}
