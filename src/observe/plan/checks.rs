//! Settings that cannot be, and settings that would do nothing.

use super::Plan;
use super::steady::acceleration;
use crate::base::error::{Result, require};
use crate::base::keys::KeyTable;
use crate::base::log::Log;
use crate::formats::Stretch;
use crate::observe::settings::{MapKind, ObservationSettings};

const MOST_FREQUENCIES: usize = 2000;

pub(super) fn check(settings: &ObservationSettings) -> Result<()> {
    settings.check_ranges()?;
    require(!settings.name.trim().is_empty(), "name", "must not be empty")?;
    require(
        settings.width.is_none() || settings.pixels.is_none() || settings.pixel_size.is_none(),
        "pixel_size",
        "cannot be given with both `width` and `pixels`; leave out one of the three",
    )?;
    require(settings.tracers.len() <= 100, "tracers", "takes at most 100 particles")?;
    for (key, frequencies) in [
        ("frequencies", settings.frequencies.as_deref().unwrap_or_default()),
        ("spectrum_frequencies", &settings.spectrum_frequencies),
    ] {
        require(
            frequencies.len() <= MOST_FREQUENCIES,
            key,
            format!("has {} entries, and the limit is {MOST_FREQUENCIES}", frequencies.len()),
        )?;
    }
    check_models(settings)?;
    let is_band = matches!(settings.xray_band[..], [low, high] if low.cgs() < high.cgs());
    let problem = "takes a band's lowest and then its highest energy, such as 0.5keV,2keV";
    require(
        is_band || (settings.xray_band.is_empty() && !settings.maps.contains(&MapKind::XrayBand)),
        "xray_band",
        problem,
    )?;
    check_pictures(settings)?;
    require(
        settings.gamma_ray_limit.is_none() || !settings.gamma_rays.is_empty(),
        "gamma_ray_limit",
        "needs `gamma_rays`, the band in which it holds, such as 100MeV,10GeV",
    )?;
    require(settings.regions.iter().all(|region| !region.is_empty()), "regions", "is empty; give a file or a shape")?;
    require(settings.compare != Some("".into()), "compare", "is empty; give a file or a built-in table")
}

fn check_pictures(settings: &ObservationSettings) -> Result<()> {
    let fluxes: Vec<f64> = settings.colour_range.iter().map(|flux| flux.cgs()).collect();
    for (key, range) in [("colour_range", &fluxes[..]), ("index_range", &settings.index_range)] {
        let is_rising = matches!(range, [low, high] if low < high && (high - low).is_finite());
        require(range.is_empty() || is_rising, key, "takes two values, the lower one first")?;
    }
    let is_positive = fluxes.first().is_none_or(|low| *low > 0.0);
    require(
        is_positive || settings.stretch != Some(Stretch::Log),
        "colour_range",
        "must be above 0 with a log `stretch`",
    )?;
    require(settings.contours.len() <= 30, "contours", "takes at most 30 levels")
}

fn check_models(settings: &ObservationSettings) -> Result<()> {
    require(
        settings.field.is_none() || settings.plasma_beta.is_none(),
        "plasma_beta",
        "and `field` are two models of the field; choose one",
    )?;
    require(
        settings.field.is_some() || settings.field_density.is_none(),
        "field",
        "is needed along with `field_density`",
    )?;
    require(
        settings.field_density.is_some() || settings.field_power.is_none(),
        "field_density",
        "is needed along with `field_power`",
    )?;
    let has_fossil_shape = settings.fossil_slope.is_some() || settings.fossil_cutoff.is_some();
    let problem = "is needed along with `fossil_slope` and `fossil_cutoff`";
    require(settings.fossil_electrons.is_some() || !has_fossil_shape, "fossil_electrons", problem)?;
    acceleration(settings, Default::default()).check()
}

const RADIO_KEYS: &[&str] = &[
    "spectrum_frequencies",
    "cube",
    "fitted_patches",
    "wsclean",
    "instrument",
    "beam",
    "beam_minor",
    "beam_angle",
    "noise",
    "shortest_baseline",
    "fronts",
    "secondary_electrons",
    "pitch_angle",
    "polarisation",
    "density_scatter",
    "field_scatter",
    "calibration_error",
    "profile",
    "profile_width",
    "regions",
    "compare",
    "mach_contours",
    "colour_range",
    "contours",
];

pub(super) fn warn_of_idle_keys(plan @ Plan { settings, bands, photon_bands, .. }: &Plan, log: &Log) {
    let changed = settings.changed_keys();
    let warn_if = |are_idle: bool, keys: &[&str], reason: &str| {
        for key in keys.iter().filter(|key| are_idle && changed.contains_key(**key)) {
            log.warn(format!("`{key}` has no effect {reason}"));
        }
    };
    warn_if(bands.is_empty(), RADIO_KEYS, "without frequencies");
    warn_if(bands.is_empty() && photon_bands.is_empty(), &["ra", "dec", "axes"], "without frequencies");
    warn_if(bands.len() < 2, &["index_threshold", "dynamic_range", "index_range"], "with fewer than two frequencies");
    warn_if(
        plan.arrays.is_empty() && bands.iter().all(|band| band.noise == 0.0),
        &["index_threshold"],
        "without noise",
    );
    let are_round = bands.iter().filter_map(|band| band.beam).all(|beam| beam.major == beam.minor);
    warn_if(are_round && !bands.is_empty(), &["beam_angle"], "on a round beam; give `beam_minor`");
    warn_if(!settings.polarisation.0, &["faraday_rotation", "coherence_length"], "without `polarisation`");
    warn_if(!settings.faraday_rotation.0, &["coherence_length"], "without `faraday_rotation`");
    warn_if(!plan.maps().contains(&MapKind::RotationMeasure), &["galactic_rotation_measure"], "without `polarisation`");
    warn_if(settings.scatter().is_none(), &["scatter_scale"], "without `density_scatter` or `field_scatter`");
    let has_edges = plan.maps().iter().any(|kind| kind.has_edges()) || !settings.mach_contours.is_empty();
    warn_if(!has_edges, &["gas_fronts"], "on maps of the field or of cosmic rays");
    warn_if(settings.compare.is_none(), &["table_columns", "table_rows"], "without `compare`");
    let has_xrays = plan.maps().iter().any(|kind| matches!(kind, MapKind::Xray | MapKind::XrayBand));
    warn_if(!has_xrays, &["contours"], "without `xray` among the `maps`");
    warn_if(settings.maps.is_empty(), &["weighting"], "without `maps`");
}
