//! The sampling of the user's own UVFITS file.

use super::choice::{edges, file_error};
use super::{ArrayPlan, Noise, Request, Sampled, primary_beam_at, require_count};
use crate::base::error::{Result, require};
use crate::base::log::Log;
use crate::base::memory::require_room;
use crate::base::numerals::rounded;
use crate::imaging::span;
use crate::interferometry::Outline;
use std::path::Path;

/// The map's centre must have this response in the file's primary beam, and lie within this angle of its phase centre.
const LEAST_RESPONSE: f64 = 0.01;
const FARTHEST: f64 = 0.5;

impl Request<'_> {
    pub(super) fn of_file(&self, path: &Path, outline: Outline, log: &Log) -> Result<ArrayPlan> {
        let name = &self.name;
        let count = outline.count();
        require_count(self.earlier + count, "array", "average the file in time or in frequency")?;
        require_room(super::BYTES_PER_VISIBILITY * count as f64, "array", "average the file in time or in frequency")?;
        let setup = outline.setup.clone();
        let (low, high) = edges(&setup);
        let [wanted, low_mhz, high_mhz] = [self.frequency, low, high].map(|hertz| rounded(hertz / 1e6, 7));
        let problem =
            format!("has {wanted} MHz, but {name} covers {low_mhz} to {high_mhz} MHz; choose one within that");
        require((low - 1.0..=high + 1.0).contains(&self.frequency), "frequencies", problem)?;

        let primary_beam = self.primary_beam(&setup.telescope, setup.diameter, log)?;
        let offset = setup.axes.z_axis.angle_between(self.axes().z_axis);
        let [ra, dec] = setup.centre.to_array().map(|degrees| rounded(degrees, 8));
        let problem = format!(
            "and `dec` lie {}° from where {name} points, which is {ra}, {dec}; move the mock into its field, or leave both out",
            rounded(offset.to_degrees(), 3)
        );
        require(offset < FARTHEST && primary_beam_at(primary_beam, offset) > LEAST_RESPONSE, "ra", problem)?;

        let unit = outline.unit();
        let noise = match (self.keys().add_to_data().0, self.sefd()?) {
            (true, sefd) => {
                require(
                    sefd.unwrap_or(0.0) == 0.0,
                    "sefd",
                    "cannot add noise with `add_to_data`, since the data have their own; leave it out",
                )?;
                if !unit.eq_ignore_ascii_case("jy") {
                    log.warn(format!("`add_to_data` takes the data of {name} to be in Jy, but their unit is `{unit}`"));
                }
                Noise::OfData
            }
            (false, Some(0.0)) => Noise::None,
            (false, Some(sefd)) => Noise::Sefd(sefd),
            (false, None) => {
                log.warn(format!("the weights of {name} are taken as the inverse of the noise's variance in Jy²; if they are on another scale, give `sefd`"));
                Noise::OfWeights
            }
        };
        let visibilities = outline.read().map_err(|problem| file_error(path, problem))?.visibilities;
        let knows_time = visibilities.integrations.iter().all(|seconds| *seconds > 0.0);
        let problem = format!(
            "needs the length of an integration, which {name} does not state; leave it out to use the file's weights"
        );
        require(knows_time || !matches!(noise, Noise::Sefd(_)), "sefd", problem)?;
        let (shortest, longest) = span(visibilities.unflagged().map(|baseline| baseline.length()));
        if shortest > longest {
            return Err(file_error(path, "has no cross-correlation that is not flagged"));
        }
        Ok(ArrayPlan {
            name: name.clone(),
            count,
            span: [shortest, longest],
            noise,
            primary_beam,
            weighting: self.weighting()?,
            channels: setup.channels,
            sampled: Sampled::File(path.to_owned()),
        })
    }
}
