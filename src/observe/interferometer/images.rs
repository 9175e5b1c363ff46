//! The images that are made from one frequency's visibilities.

use super::recording::Recorded;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::imaging::{Beam, Image};
use crate::interferometry::{Clean, Deconvolved, Imager, Weighting, rms_of};
use crate::observe::plan::{Band, Noise};
use glam::DMat2;

pub(crate) struct Images {
    pub beam: Beam,
    /// With its peak on the pixel `side`/2.
    pub dirty_beam: Image,
    pub deconvolved: Deconvolved,
    /// The rms of the thermal noise, or that of the user's data, in Jy/beam.
    pub noise: f64,
    /// That of the residual.
    pub rms: f64,
}

pub(super) struct Imaged<'a> {
    pub images: Images,
    pub imager: Imager<'a>,
    /// From the imager's noise to the real one.
    pub noise_scale: f64,
}

impl<'a> Imaged<'a> {
    /// `None`, with a warning, if the baselines make no image on this map.
    pub(super) fn new(recorded: &'a Recorded, weighting: Weighting, log: &Log) -> Result<Option<Self>> {
        let Recorded { band, array, sampling, data, .. } = recorded;
        let give_up = |reason: &str| {
            log.warn(format!("at {} MHz there are visibilities but no images, because {reason}", band.megahertz()));
            Ok(None)
        };
        let Some(imager) = Imager::new(sampling, data, weighting) else {
            return give_up("the `inner_cut`, the `taper` and the `pixels` leave no baseline");
        };
        let Some(beam) = imager.restoring_beam() else {
            return give_up("the baselines lie along one line; use a longer `observing_time`, or another `dec`");
        };
        let grid = imager.grid();
        if beam.major > 0.5 * grid.side as f64 * grid.pixel {
            return give_up("the beam is over half as wide as the map; choose a larger `width`");
        }
        let mut clean = Clean::new(&imager, beam);
        let expected = imager.noise(DMat2::ZERO);
        let known_scale = f64::from(array.noise.is_added());
        let deconvolved = clean.deconvolve(&recorded.values(), known_scale * expected, log)?;
        let rms = rms_of(&deconvolved.residual);
        let noise_scale = if array.noise == Noise::OfData { rms / expected } else { known_scale };
        let noise = noise_scale * expected;
        warn_unless_converged(&deconvolved, band, log);
        let images = Images { beam, dirty_beam: clean.dirty_beam, deconvolved, noise, rms };
        Ok(Some(Self { images, imager, noise_scale }))
    }

    /// The restored image of the mock alone, which is cleaned as deeply as that of the data.
    pub(super) fn mock_alone(&self, recorded: &Recorded, log: &Log) -> Result<Image> {
        let Images { beam, noise, rms, .. } = self.images;
        let deconvolved = Clean::new(&self.imager, beam).deconvolve(&recorded.of_mock, noise.max(rms), log)?;
        warn_unless_converged(&deconvolved, recorded.band, log);
        Ok(deconvolved.restored)
    }
}

fn warn_unless_converged(deconvolved: &Deconvolved, band: &Band, log: &Log) {
    if !deconvolved.has_converged {
        log.warn(format!(
            "at {} MHz CLEAN stopped before it reached the noise, so the restored image may keep sidelobes; a larger `width` or finer `pixels` can help",
            band.megahertz()
        ));
    }
}
