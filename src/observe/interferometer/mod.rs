//! Beside stage 6: the radio sky through real arrays, as visibilities and as the images that are made from them.

mod detection;
mod images;
mod indices;
mod recording;
mod summary;

pub(crate) use images::Images;
pub(crate) use indices::RestoredIndices;
pub(crate) use summary::{ArraySummary, Detection};

use super::plan::{Band, Plan};
use super::sky::Sky;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::ARCSEC;
use crate::imaging::Image;
use crate::interferometry::{MapGrid, Uvfits};
use images::Imaged;
use recording::Recorded;

/// All is empty without an `array`.
#[derive(Default)]
pub(crate) struct Interferometer {
    pub bands: Vec<ArrayBand>,
    pub indices: Option<RestoredIndices>,
    pub summaries: Vec<ArraySummary>,
    pub detections: Vec<Detection>,
}

pub(crate) struct ArrayBand {
    pub band: Band,
    pub file: Uvfits,
    pub primary_beam: Image,
    pub images: Option<Images>,
}

impl Interferometer {
    /// `relics` gives the pixels of each.
    pub(crate) fn new(plan: &Plan, sky: &Sky, relics: impl FnOnce() -> Vec<Vec<usize>>, log: &Log) -> Result<Self> {
        let Some(on_sky) = plan.sky_grid(&sky.view).filter(|_| !plan.arrays.is_empty()) else {
            return Ok(Self::default());
        };
        let grid = MapGrid { side: sky.view.shape[0], pixel: on_sky.pixel(), centre: on_sky.reference_pixel };
        let announce = |task: &str, band: &Band| {
            log.progress(format!("{}: {task} at {} MHz", plan.settings.name, band.megahertz()), None)
        };
        let record = |(index, band): (usize, &Band)| {
            announce("visibilities", band);
            Recorded::new(plan, sky, index, grid, log)
        };
        let recorded = plan.bands.iter().enumerate().map(record).collect::<Result<Vec<_>>>()?;
        let relics = relics();
        let (mut imaged, mut summaries, mut detections) = (Vec::new(), Vec::new(), Vec::new());
        for each in &recorded {
            announce("deconvolving", each.band);
            let own = Imaged::new(each, each.array.weighting, log)?;
            if let Some(own) = &own {
                detections.extend(detection::measure(each, own, &relics, log)?);
            }
            summaries.push(describe(each, own.as_ref().map(|own| &own.images)));
            imaged.push(own);
        }
        let indices = RestoredIndices::new(plan, &recorded, &imaged, log)?;
        let images = Vec::from_iter(imaged.into_iter().map(|each| each.map(|each| each.images)));
        let keep =
            |(Recorded { band, file, primary_beam, .. }, images)| ArrayBand { band: *band, file, primary_beam, images };
        Ok(Self { bands: recorded.into_iter().zip(images).map(keep).collect(), indices, summaries, detections })
    }
}

fn describe(recorded: &Recorded, images: Option<&Images>) -> ArraySummary {
    let Recorded { band, array, file, data, .. } = recorded;
    let total: f64 = data.iter().map(|each| f64::from(each.weight)).sum();
    let variance: f64 =
        data.iter().map(|each| (f64::from(each.weight) / total).powi(2) * f64::from(each.variance)).sum();
    ArraySummary {
        frequency_hz: band.frequency,
        array: array.name.clone(),
        time_on_source_hours: file.visibilities.duration / summary::HOUR,
        bandwidth_hz: array.channels.iter().map(|channel| channel.width).sum(),
        sefd_jy: array.noise.sefd(),
        visibilities: array.count,
        baselines_wavelengths: array.span,
        beam_arcsec: images.map(|images| [images.beam.major / ARCSEC, images.beam.minor / ARCSEC]),
        beam_angle_deg: images.map(|images| images.beam.angle.to_degrees()),
        noise_jy_beam: images.map(|images| images.noise),
        natural_noise_jy_beam: array.noise.is_added().then(|| variance.sqrt()),
        confusion_jy_beam: images.and_then(|images| detection::confusion_noise(recorded, || images.dirty_beam.clone())),
        residual_rms_jy_beam: images.map(|images| images.rms),
    }
}
