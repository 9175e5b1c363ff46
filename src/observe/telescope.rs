//! Stage 6: the radio sky as a telescope gives it, with its beam, its noise and its missing baselines.

use super::plan::{Band, Plan};
use super::sky::{Sky, Stokes};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::LIGHT_SPEED;
use crate::imaging::{Beam, Image, Smoothed, Telescope};

pub(crate) struct RadioMaps {
    /// In the order of the plan's; empty without radio maps.
    pub bands: Vec<BandMaps>,
    /// One that all bands can be smoothed to.
    pub common_beam: Option<Beam>,
}

pub(crate) struct BandMaps {
    pub band: Band,
    pub pixels_per_beam: f64,
    /// That of Stokes I.
    pub telescope: Telescope,
    /// At the common beam.
    pub smoothed: Smoothed,
    /// At the band's own beam, if that is another.
    sharper: Option<Image>,
    pub polarisation: Option<Polarisation>,
}

/// At the band's own beam.
pub(crate) struct Polarisation {
    pub stokes: Stokes,
    /// At the common beam, if there is a cube and that is another.
    smoothed: Option<Stokes>,
    noise: f64,
    /// The faintest value that counts.
    threshold: f64,
}

impl RadioMaps {
    pub(crate) fn new(plan: &Plan, sky: &Sky, log: &Log) -> Result<Self> {
        let common_beam = Beam::common(&plan.bands.iter().filter_map(|band| band.beam).collect::<Vec<_>>());
        let observe = |(index, band): (usize, &Band)| {
            log.check_stop()?;
            // Each frequency and Stokes parameter has noise of its own, whichever others are asked for.
            let telescope = |stokes: u64| Telescope {
                pixel: sky.view.pixel / plan.distance().unwrap_or(1.0),
                beam: band.beam,
                noise: band.noise,
                shortest_baseline: band.shortest_baseline * band.frequency / LIGHT_SPEED,
                seed: plan.seed(),
                stream: 4 * band.frequency.round() as u64 + stokes,
            };
            let polarisation = sky.stokes.get(index).map(|Stokes { i, q, u }| {
                let at = |beam: Option<Beam>| {
                    let [i, q, u] =
                        [(0, i), (1, q), (2, u)].map(|(stokes, sky)| telescope(stokes).observe_at(sky, beam).image);
                    Stokes { i, q, u }
                };
                let stokes = at(band.beam);
                Polarisation {
                    threshold: plan.threshold(stokes.i.peak(), band.noise).max(0.0),
                    noise: band.noise,
                    smoothed: (plan.settings.cube.0 && band.beam != common_beam).then(|| at(common_beam)),
                    stokes,
                }
            });
            let intensity = &sky.intensity[index];
            Ok(BandMaps {
                band: *band,
                pixels_per_beam: telescope(0).pixels_per_beam(),
                telescope: telescope(0),
                smoothed: telescope(0).observe_at(intensity, common_beam),
                sharper: (band.beam != common_beam).then(|| telescope(0).observe(intensity)),
                polarisation,
            })
        };
        Ok(Self { bands: plan.bands.iter().enumerate().map(observe).collect::<Result<_>>()?, common_beam })
    }

    pub(crate) fn unit(&self) -> &'static str {
        if self.common_beam.is_some() { "Jy/beam" } else { "Jy/pixel" }
    }
}

impl BandMaps {
    /// At the band's own beam.
    pub(crate) fn image(&self) -> &Image {
        self.sharper.as_ref().unwrap_or(&self.smoothed.image)
    }
}

impl Polarisation {
    /// For a cube.
    pub(crate) fn at_common_beam(&self) -> &Stokes {
        self.smoothed.as_ref().unwrap_or(&self.stokes)
    }

    /// Noise biases |Q + iU| upwards, and is taken off (Wardle & Kronberg 1974).
    fn intensity(&self) -> Image {
        self.stokes.q.zip(&self.stokes.u, |q, u| (q * q + u * u - self.noise.powi(2)).max(0.0).sqrt())
    }

    /// NaN where Stokes I is too faint.
    pub(crate) fn fraction(&self) -> Image {
        self.intensity()
            .zip(&self.stokes.i, |polarised, total| if total > self.threshold { polarised / total } else { f64::NAN })
    }

    /// Of the electric vector, in degrees from north through east; NaN where the polarised intensity is too faint.
    pub(crate) fn angle(&self) -> Image {
        let angle = self.stokes.u.zip(&self.stokes.q, |u, q| 0.5 * u.atan2(q).to_degrees());
        angle.zip(&self.intensity(), |angle, polarised| if polarised > self.threshold { angle } else { f64::NAN })
    }

    /// The polarised over the total flux, in the pixels that are bright enough to count.
    pub(crate) fn mean_fraction(&self) -> Option<f64> {
        let fraction = self.fraction();
        let polarised = fraction.zip(&self.stokes.i, |fraction, total| fraction * total);
        let total = fraction.zip(&self.stokes.i, |fraction, total| if fraction.is_finite() { total } else { f64::NAN });
        Some(polarised.sum() / total.sum()).filter(|fraction| fraction.is_finite())
    }
}
