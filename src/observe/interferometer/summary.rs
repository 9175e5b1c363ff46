//! The numbers that a proposal needs.

use crate::base::numerals::rounded;
use serde::Serialize;
use std::fmt;

pub(super) const HOUR: f64 = 3600.0;

/// One frequency's array, and its images if it has any.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ArraySummary {
    pub frequency_hz: f64,
    pub array: String,
    pub time_on_source_hours: f64,
    pub bandwidth_hz: f64,
    pub sefd_jy: Option<f64>,
    pub visibilities: usize,
    /// The shortest and the longest, in projection.
    pub baselines_wavelengths: [f64; 2],
    pub beam_arcsec: Option<[f64; 2]>,
    pub beam_angle_deg: Option<f64>,
    pub noise_jy_beam: Option<f64>,
    /// With natural weights and all baselines.
    pub natural_noise_jy_beam: Option<f64>,
    pub confusion_jy_beam: Option<f64>,
    pub residual_rms_jy_beam: Option<f64>,
}

/// One relic at one frequency.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Detection {
    /// Its place among the summary's relics, from 1; `None` for all that is in view.
    pub relic: Option<usize>,
    pub frequency_hz: f64,
    /// Before the telescope.
    pub flux_density_jy: f64,
    /// The mean by flux. The shares are corrected for it, and the significances are not.
    pub primary_beam_response: f64,
    /// The measured one; or, where noise or other sources spoil that, that in an image of the mock alone.
    pub recovered_share: f64,
    /// In the restored image, with its noise and all else that it holds.
    pub measured_share: f64,
    /// By the noise and the confusion in that sum. Those of the deconvolution are not known.
    pub measured_share_error: f64,
    /// What is expected of the flux in its brighter half, and of its peak. `None` without noise.
    pub significance: Option<f64>,
    pub peak_significance: Option<f64>,
    /// For the first of those, with tracks like these. `None` too if the confusion allows no detection.
    pub time_for_5_sigma_hours: Option<f64>,
}

impl fmt::Display for ArraySummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (hours, megahertz) = (rounded(self.time_on_source_hours, 3), rounded(self.frequency_hz / 1e6, 9));
        write!(formatter, "{hours} h of {} at {megahertz} MHz: {} visibilities", self.array, self.visibilities)?;
        if let Some([major, minor]) = self.beam_arcsec.map(|beam| beam.map(|width| rounded(width, 3))) {
            write!(formatter, ", a beam of {major}″ × {minor}″")?;
        }
        for (name, rms) in [("noise", self.noise_jy_beam), ("confusion", self.confusion_jy_beam)] {
            rms.iter().try_for_each(|rms| write!(formatter, ", {name} {} µJy/beam", rounded(rms * 1e6, 3)))?;
        }
        Ok(())
    }
}

impl fmt::Display for Detection {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = self.relic.map_or("all in view".into(), |number| format!("relic {number}"));
        let (percent, flux) = (100.0 * self.recovered_share.max(0.0), rounded(self.flux_density_jy * 1e3, 3));
        write!(formatter, "{name}: {percent:.0}% of {flux} mJy is recovered")?;
        let Some(significance) = self.significance else { return Ok(()) };
        write!(formatter, ", at {}σ", rounded(significance, 3))?;
        match self.time_for_5_sigma_hours {
            Some(hours) if hours < 0.1 => write!(formatter, "; 5σ takes {} s", rounded(hours * HOUR, 2)),
            Some(hours) => write!(formatter, "; 5σ takes {} h", rounded(hours, 2)),
            None if significance < 5.0 => write!(formatter, "; no time gives 5σ"),
            None => Ok(()),
        }
    }
}
