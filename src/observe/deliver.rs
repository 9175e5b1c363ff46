//! One observation of one snapshot, from its exposure to its files.

use super::exposure::{Exposer, Exposure};
use super::map_writer::MapWriter;
use super::measurements::{summarise_shocks, write_histograms, write_profile, write_regions, write_spectrum};
use super::radio_maps::RadioMaps;
use super::settings::Tracer;
use super::summary::{BandSummary, ObservationSummary, RelicSummary, ViewSummary};
use super::tally::Tally;
use super::{Plan, Record, tracers};
use crate::cosmic_rays::loss_coefficient;
use crate::emission::critical_frequency;
use crate::error::{Error, Result};
use crate::imaging::{mach_from_injection_index, mach_from_integrated_index};
use crate::log::Log;
use crate::products::Folder;
use crate::snapshot::Snapshot;
use crate::units::{ARCSEC, GYR, KPC, rounded};

/// Gas leaves a strong shock at about this share of its own sound speed.
const DOWNSTREAM_MACH: f64 = 0.5;
/// The grid's top is reported once it bends the spectra that give this share of a flux.
const CUT_SHORT_SHARE: f64 = 0.3;

/// In units of the noise; a blank map's peak stays below it.
const DETECTION: f64 = 5.5;

/// Writes all files. `history` holds the snapshots through which tracers are followed.
pub(super) fn deliver(
    exposer: &Exposer,
    exposure: &Exposure,
    history: &[Snapshot],
    folder: &Folder,
    log: &Log,
) -> Result<ObservationSummary> {
    let (plan, snapshot, Exposure { view, tally, .. }) = (exposer.plan, exposer.snapshot, exposure);
    if let Some(row) = tally.spectrum.iter().position(|flux| !flux.is_finite()) {
        return Err(Error::in_file(
            &snapshot.path,
            format!(
                "gives a flux at {:e} Hz that is not a finite number; check its spectra and units with `radiorelic info`",
                plan.frequencies[row]
            ),
        ));
    }
    let mut writer = MapWriter::new(folder, exposer, *view);
    let mut summary = ObservationSummary {
        name: plan.settings.name.clone(),
        snapshot: snapshot.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        time_gyr: snapshot.time / GYR,
        redshift: plan.settings.redshift,
        emission: exposer.electrons.as_ref().map(|electrons| electrons.describe()),
        field: exposer.field.map(|field| field.describe(plan.settings.field_scale)),
        view: ViewSummary {
            center_kpc: (view.position() / KPC).to_array(),
            width_kpc: 2.0 * view.half.x / KPC,
            depth_kpc: plan.settings.depth.map(|depth| depth.cgs() / KPC),
            pixels: view.shape,
            pixel_kpc: view.pixel / KPC,
            pixel_arcsec: plan.distance().map(|distance| view.pixel / distance / ARCSEC),
        },
        shocks: summarise_shocks(tally),
        spectrum: plan.frequencies.iter().copied().zip(tally.spectrum.iter().copied()).collect(),
        ..ObservationSummary::default()
    };
    if plan.has_radio() {
        deliver_radio(&mut writer, exposer, exposure, &mut summary, log)?;
    }
    for (kind, image) in &exposure.maps {
        let unit = kind.unit(plan.settings.weighting);
        writer.fits(
            kind.stem(),
            &writer.header(kind.title(), &unit).comment("An average is NaN where there is no gas."),
            &[image],
        )?;
        writer.figure(kind.stem(), writer.panel(kind.title(), image, &unit, kind.look(image)));
        if image.finite().all(|value| value == 0.0) {
            log.warn(format!("{}: the map `{}` is empty; no gas in view adds to it", plan.settings.name, kind.stem()));
        }
    }
    if plan.settings.histograms.0 {
        write_histograms(&mut writer, tally)?;
    }
    for tracer in plan.settings.tracers.iter() {
        match tracer {
            Tracer::Id(id) => tracers::write_tracer(&mut writer, history, id.0)?,
            Tracer::Brightest if tally.brightest.0 > 0.0 => {
                tracers::write_tracer(&mut writer, history, tally.brightest.1)?
            }
            Tracer::Brightest => {
                log.warn(format!("{}: nothing in view shines, so there is no brightest tracer", plan.settings.name))
            }
        }
    }
    summary.pictures = writer.draw()?;
    Record::new(plan, snapshot, folder).save(folder)?;
    Ok(summary)
}

fn deliver_radio(
    writer: &mut MapWriter,
    exposer: &Exposer,
    exposure: &Exposure,
    summary: &mut ObservationSummary,
    log: &Log,
) -> Result<()> {
    let (plan, shows_ageing) =
        (exposer.plan, exposer.electrons.as_ref().is_some_and(|electrons| electrons.steady.is_none()));
    let (radio, regions) = (RadioMaps::new(plan, exposure), plan.regions(&exposure.view)?);
    let outlines: Vec<_> = (1..)
        .zip(&regions)
        .map(|(number, region)| {
            writer.outline(number, &region.name.clone().unwrap_or(number.to_string()), region.outline())
        })
        .collect();
    radio.write_intensity(writer, &outlines)?;
    // A steady-state spectrum holds electrons of all ages in every pixel.
    summary.injection_index = radio.write_index(writer)?.filter(|_| shows_ageing);
    summary.mach_from_injection_index = summary.injection_index.and_then(mach_from_injection_index);
    let too_faint_from = too_faint_from(plan, &exposure.tally);
    (summary.integrated_index, summary.comparison) = write_spectrum(writer, plan, &summary.spectrum, too_faint_from)?;
    summary.mach_from_integrated_index = summary.integrated_index.and_then(|fit| mach_from_integrated_index(fit.index));
    let widths = write_profile(writer, plan, exposure, &radio, log)?;
    summary.regions = write_regions(writer, plan, exposure, &radio, &regions, log)?;
    let fractions = radio.write_polarisation(writer)?;
    for (index, (band, seen)) in plan.bands.iter().zip(&radio.seen).enumerate() {
        let flux = summary.flux_density(band.frequency).unwrap_or(0.0);
        summary.bands.push(BandSummary {
            frequency_hz: band.frequency,
            flux_density_jy: flux,
            rest_frequency_hz: band.frequency * (1.0 + plan.redshift),
            power_w_hz: 1e-7 * flux / plan.cosmology.flux_per_luminosity(plan.redshift),
            peak: seen.image.peak(),
            unit: radio.unit,
            beam_arcsec: band.beam.map(|beam| [beam.major / ARCSEC, beam.minor / ARCSEC]),
            noise_jy_beam: band.noise,
            polarised_fraction: fractions.get(index).copied().filter(|fraction| fraction.is_finite()),
        });
    }
    summary.relic = describe_relic(plan, &exposure.tally, widths);
    warn_of_limits(plan, too_faint_from, summary, log);
    Ok(())
}

fn describe_relic(plan: &Plan, tally: &Tally, width_kpc: Vec<Option<f64>>) -> Option<RelicSummary> {
    let ([support, field, sound_speed], highest) = (tally.relic()?, plan.bands.last()?);
    let momentum = (highest.frequency * (1.0 + plan.redshift) / critical_frequency(field, 1.0)).sqrt();
    let cooling_length = DOWNSTREAM_MACH * sound_speed / (loss_coefficient(field, plan.redshift) * momentum);
    Some(RelicSummary {
        kernel_radius_kpc: support / KPC,
        cooling_length_kpc: (sound_speed > 0.0).then_some(cooling_length / KPC),
        field_microgauss: field * 1e6,
        width_kpc,
    })
}

/// The lowest frequency that the top of the momentum grid dims.
fn too_faint_from(plan: &Plan, tally: &Tally) -> Option<f64> {
    let is_cut_short = |&row: &usize| tally.cut_short[row] > CUT_SHORT_SHARE * tally.spectrum[row];
    (0..plan.frequencies.len()).find(is_cut_short).map(|row| plan.frequencies[row])
}

fn warn_of_limits(plan: &Plan, too_faint_from: Option<f64>, summary: &ObservationSummary, log: &Log) {
    let name = &plan.settings.name;
    if summary.spectrum.iter().all(|row| row.1 == 0.0) {
        return log.warn(format!(
            "{name}: the radio maps are dark: no gas in view has both cosmic-ray electrons and a field"
        ));
    }
    for band in summary.bands.iter().filter(|band| band.peak < DETECTION * band.noise_jy_beam).take(1) {
        let frequency = rounded(band.frequency_hz / 1e6, 6);
        log.warn(format!(
            "{name}: at {frequency} MHz nothing stands out of the noise; a wider `beam` gathers more flux"
        ));
    }
    let cuts: Vec<f64> = plan.bands.iter().map(|band| band.shortest_baseline * band.frequency).collect();
    if cuts.iter().any(|cut| (cut - cuts[0]).abs() > 0.1 * cuts[0]) {
        log.warn(format!("{name}: the shortest baselines differ in wavelengths, so the maps lose different scales and their indices are biased"));
    }
    if let Some(frequency) = too_faint_from {
        let frequency = rounded(frequency / 1e9, 3);
        log.warn(format!("{name}: from {frequency} GHz up, the emission needs electrons beyond the top of the momentum grid, and comes out too faint; raise `p_max`"));
    }
    if let Some(RelicSummary { kernel_radius_kpc, cooling_length_kpc: Some(cooling), .. }) = summary.relic
        && kernel_radius_kpc > cooling
    {
        let [kernel, cooling] = [kernel_radius_kpc, cooling].map(|length| rounded(length, 2));
        log.warn(format!("{name}: the kernels at the relic reach {kernel} kpc, but its electrons cool within {cooling} kpc: its width and its index map show the resolution, not the ageing"));
    }
}
