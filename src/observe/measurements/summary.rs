//! An observation's headline numbers.

use super::photons::PhotonSummary;
use super::radio_halo::RadioHaloSummary;
use crate::base::numerals::{Uncertainty, rounded};
use crate::imaging::{PowerLawFit, flux_at};
use crate::observe::interferometer::{ArraySummary, Detection};
use crate::observed::SpectrumComparison;
use serde::Serialize;
use std::fmt;

/// What an observation found. Serialised, it is the observation's `summary.json`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ObservationSummary {
    pub(crate) name: String,
    pub(crate) snapshot: String,
    pub(crate) time_gyr: f64,
    pub(crate) redshift: Option<f64>,
    pub(crate) emission: Option<String>,
    pub(crate) field: Option<String>,
    pub(crate) fronts: Option<&'static str>,
    /// Whether the radio emission is scaled by `fitted_patches`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_fitted_brightness: bool,
    pub(crate) view: ViewSummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) halo: Option<HaloSummary>,
    pub(crate) bands: Vec<BandSummary>,
    pub(crate) integrated_index: Option<PowerLawFit>,
    /// By the simulation's resolution.
    pub(crate) index_uncertainty: Option<f64>,
    /// Of the shocks in view, weighted by their flux at the highest frequency.
    pub(crate) true_mach: Option<f64>,
    /// What the projected jump across the brightest relic implies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) xray_mach: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scatter: Option<ScatterSummary>,
    /// The integrated index that those shocks would give if they were steady.
    pub(crate) steady_index: Option<f64>,
    pub(crate) mach_from_integrated_index: Option<f64>,
    pub(crate) injection_index: Option<f64>,
    pub(crate) mach_from_injection_index: Option<f64>,
    pub(crate) relic: Option<RelicSummary>,
    pub(crate) relics: Vec<ShapeSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) radio_halo: Option<RadioHaloSummary>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) arrays: Vec<ArraySummary>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) detections: Vec<Detection>,
    pub(crate) shocks: Option<ShockSummary>,
    pub(crate) regions: Vec<RegionSummary>,
    pub(crate) comparison: Option<SpectrumComparison>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gamma_rays: Option<PhotonSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) inverse_compton: Option<PhotonSummary>,
    #[serde(skip)]
    pub(crate) spectrum: Vec<(f64, f64)>,
    /// The factor by which each of its fluxes is uncertain.
    #[serde(skip)]
    pub(crate) uncertainties: Vec<Option<f64>>,
    /// Without one, the integrated index's `error` is only the spectrum's departure from a power law.
    #[serde(skip)]
    pub(crate) has_calibration_error: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct ViewSummary {
    pub center_kpc: [f64; 3],
    pub width_kpc: f64,
    pub depth_kpc: Option<f64>,
    pub pixels: [usize; 2],
    pub pixel_kpc: f64,
    pub pixel_arcsec: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ScatterSummary {
    pub density_scatter: f64,
    pub field_scatter: f64,
    pub scatter_scale_kpc: f64,
    /// The rms of ln M.
    pub mach_scatter: f64,
}

/// In projection: the sector behind a relic's edge over the one ahead of it.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct XrayJump {
    pub brightness_jump: f64,
    pub temperature_jump: f64,
    /// Of the shock that has that jump in its temperature.
    pub mach: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct HaloSummary {
    pub m200_msun: f64,
    pub r200_kpc: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct BandSummary {
    pub frequency_hz: f64,
    pub flux_density_jy: f64,
    /// By the simulation's resolution, the true flux may be this many times as high, or as low.
    pub uncertainty_factor: Option<f64>,
    /// 1 + z times the observed one; the power is that at this frequency.
    pub rest_frequency_hz: f64,
    pub power_w_hz: f64,
    pub peak: f64,
    pub unit: &'static str,
    pub beam_arcsec: Option<[f64; 2]>,
    pub noise_jy_beam: f64,
    pub polarised_fraction: Option<f64>,
    /// With sharp fronts, the shares of the flux that lie behind them, and that are left to kernels in shocks whose
    /// surface could not be made out.
    pub sharp_share: Option<f64>,
    pub fallback_share: Option<f64>,
}

impl BandSummary {
    pub(crate) fn megahertz(&self) -> String {
        rounded(self.frequency_hz / 1e6, 9)
    }
}

impl fmt::Display for BandSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} MHz: {} mJy", self.megahertz(), rounded(self.flux_density_jy * 1e3, 5))?;
        write!(formatter, "{}", Uncertainty(self.uncertainty_factor))?;
        let Some(beam) = self.beam_arcsec else { return Ok(()) };
        let [major, minor] = beam.map(|width| rounded(width, 3));
        let [peak, noise] = [self.peak, self.noise_jy_beam].map(|value| rounded(value * 1e3, 3));
        write!(formatter, " before the telescope; peak {peak} and noise {noise} mJy in a beam of {major}″ × {minor}″")
    }
}

/// At the highest frequency, weighted by flux.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct RelicSummary {
    pub kernel_radius_kpc: f64,
    pub cooling_length_kpc: Option<f64>,
    pub field_microgauss: f64,
    /// The profile's full width at half maximum, at each frequency.
    pub width_kpc: Vec<Option<f64>>,
}

/// One relic, before the telescope.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ShapeSummary {
    /// Of its ridge, along the view's axes.
    pub middle_kpc: [f64; 2],
    /// Down to a third of its peak at the highest frequency.
    pub length_kpc: f64,
    /// The full width at half maximum of its mean profile, at each frequency.
    pub width_kpc: Vec<Option<f64>>,
    pub curvature_radius_kpc: Option<f64>,
    pub index_at_front: Option<f64>,
    /// At each frequency, of all pixels that are nearer to it than to another relic.
    pub flux_density_jy: Vec<f64>,
    /// For each of those; empty if it is not known.
    pub uncertainty_factor: Vec<f64>,
    pub true_mach: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub xray_jump: Option<XrayJump>,
}

impl fmt::Display for ShapeSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [x, y] = self.middle_kpc;
        write!(formatter, "relic at ({x:.0}, {y:.0}) kpc: {} kpc long", rounded(self.length_kpc, 3))?;
        if let Some(Some(width)) = self.width_kpc.last() {
            write!(formatter, " and {} kpc wide at the highest frequency", rounded(*width, 2))?;
        }
        if let Some(radius) = self.curvature_radius_kpc {
            write!(formatter, ", radius of curvature {} kpc", rounded(radius, 2))?;
        }
        self.index_at_front.iter().try_for_each(|index| write!(formatter, ", index at the front {index:.2}"))?;
        if let Some(flux) = self.flux_density_jy.last() {
            write!(
                formatter,
                "; {} mJy{}",
                rounded(flux * 1e3, 3),
                Uncertainty(self.uncertainty_factor.last().copied())
            )?;
        }
        self.true_mach.iter().try_for_each(|mach| write!(formatter, ", Mach {mach:.2}"))?;
        self.xray_jump.and_then(|jump| jump.mach).map_or(Ok(()), |mach| write!(formatter, ", or {mach:.2} in X-rays"))
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ShockSummary {
    pub particles: f64,
    pub median_mach: Option<f64>,
    pub mach_95th_percentile: Option<f64>,
    pub median_mach_by_dissipation: Option<f64>,
    pub median_field_microgauss: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct RegionSummary {
    pub name: String,
    pub flux_density_jy: Vec<f64>,
    pub error_jy: Vec<f64>,
    /// By the simulation's resolution, for each flux; empty if it is not known.
    pub uncertainty_factor: Vec<f64>,
    pub index: Option<PowerLawFit>,
    pub mach_from_index: Option<f64>,
    pub true_mach: Option<f64>,
}

impl fmt::Display for RegionSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let in_mjy = |(flux, error): (&f64, &f64)| format!("{} ± {}", rounded(flux * 1e3, 4), rounded(error * 1e3, 2));
        let fluxes: Vec<String> = self.flux_density_jy.iter().zip(&self.error_jy).map(in_mjy).collect();
        write!(
            formatter,
            "region {}: {} mJy{}",
            self.name,
            fluxes.join(", "),
            Uncertainty(self.uncertainty_factor.last().copied())
        )?;
        self.index.map_or(Ok(()), |fit| write!(formatter, ", index {:.3} ± {:.3}", fit.index, fit.error))
    }
}

impl ObservationSummary {
    /// The observation's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The integrated spectrum, as observed frequencies in Hz with flux densities in Jy.
    pub fn spectrum(&self) -> &[(f64, f64)] {
        &self.spectrum
    }

    /// The flux density in Jy at an observed `frequency` in Hz, if that lies within the spectrum.
    pub fn flux_density(&self, frequency: f64) -> Option<f64> {
        flux_at(&self.spectrum, frequency)
    }

    /// The factor by which the simulation's resolution may have made that flux too high or too low. `None` outside the
    /// spectrum, and for snapshots that do not record the errors of their Mach numbers.
    pub fn flux_uncertainty(&self, frequency: f64) -> Option<f64> {
        let known = self.spectrum.iter().zip(&self.uncertainties).filter_map(|(row, factor)| Some((row.0, (*factor)?)));
        flux_at(&Vec::from_iter(known), frequency)
    }

    /// The index of the spectrum between the lowest and highest of the maps' frequencies, and its error.
    pub fn integrated_index(&self) -> Option<(f64, f64)> {
        self.integrated_index.map(|fit| (fit.index, fit.error))
    }
}

impl ObservationSummary {
    /// Each with the Mach number that it implies, below the true one.
    fn write_indices(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.true_mach.iter().try_for_each(|mach| write!(formatter, "\n  the shocks that emit have Mach {mach:.2}"))?;
        if let Some(ScatterSummary { mach_scatter, .. }) =
            self.scatter.as_ref().filter(|scatter| scatter.mach_scatter > 0.0)
        {
            write!(formatter, "\n  a statistical model of uneven gas varies that by {:.0}%", 100.0 * mach_scatter)?;
        }
        self.xray_mach
            .iter()
            .try_for_each(|mach| write!(formatter, "\n  the projected X-ray temperature implies Mach {mach:.2}"))?;
        let implied = |mach: Option<f64>| mach.map(|mach| format!(", which implies Mach {mach:.2}"));
        if let Some(PowerLawFit { index, error }) = self.integrated_index {
            write!(formatter, "\n  integrated index {index:.3}")?;
            if self.has_calibration_error {
                write!(formatter, " ± {error:.3}")?;
            }
            let unsteady =
                |steady: f64| format!(", which implies no Mach number: steady shocks would give {steady:.3}");
            write!(
                formatter,
                "{}",
                implied(self.mach_from_integrated_index).or(self.steady_index.map(unsteady)).unwrap_or_default()
            )?;
        }
        let flattest = |index: f64| {
            write!(
                formatter,
                "\n  flattest index {index:.3}{}",
                implied(self.mach_from_injection_index).unwrap_or_default()
            )
        };
        self.injection_index.map_or(Ok(()), flattest)
    }
}

impl fmt::Display for ObservationSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{} ({}): {} kpc wide, {} pixels a side",
            self.name,
            self.snapshot,
            rounded(self.view.width_kpc, 4),
            self.view.pixels[0]
        )?;
        if self.has_fitted_brightness {
            write!(formatter, "\n  its radio brightness is fitted to observations, and is no prediction of the run")?;
        }
        self.bands.iter().take(12).try_for_each(|band| write!(formatter, "\n  {band}"))?;
        self.write_indices(formatter)?;
        if let Some(RelicSummary { kernel_radius_kpc, cooling_length_kpc: Some(cooling), .. }) = self.relic {
            write!(
                formatter,
                "\n  kernel radius at the relic {} kpc, cooling length {} kpc",
                rounded(kernel_radius_kpc, 3),
                rounded(cooling, 3)
            )?;
        }
        self.relics.iter().take(2).try_for_each(|relic| write!(formatter, "\n  {relic}"))?;
        self.radio_halo.iter().try_for_each(|halo| write!(formatter, "\n  {halo}"))?;
        for array in self.arrays.iter().take(12) {
            write!(formatter, "\n  {array}")?;
            let own = self.detections.iter().filter(|detection| detection.frequency_hz == array.frequency_hz);
            own.take(2).try_for_each(|detection| write!(formatter, "\n    {detection}"))?;
        }
        self.regions.iter().try_for_each(|region| write!(formatter, "\n  {region}"))?;
        for (name, photons) in [("gamma rays", &self.gamma_rays), ("inverse Compton", &self.inverse_compton)] {
            photons.iter().try_for_each(|photons| write!(formatter, "\n  {name}, {photons}"))?;
        }
        self.comparison.iter().try_for_each(|comparison| {
            write!(
                formatter,
                "\n  against {}:\n    {}",
                comparison.table,
                comparison.to_string().replace('\n', "\n    ")
            )
        })
    }
}
