//! The tracks of an array that is built in, or that a `.cfg` file describes.

use super::{ArrayPlan, Noise, Request, Sampled, require_count};
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::{Angle, Frequency, Length, Time};
use crate::interferometry::{Channel, KnownArray, Layout, Receiver, Schedule, Tracks};

const HOUR: f64 = 3600.0;
const USUAL_TIME: f64 = 8.0 * HOUR;
const USUAL_INTEGRATION: f64 = 60.0;
const USUAL_ELEVATION_DEG: f64 = 10.0;
/// Of the frequency, without a known receiver.
const USUAL_BANDWIDTH: f64 = 0.1;

fn megahertz(hertz: f64) -> String {
    rounded(hertz / 1e6, 6)
}

impl Request<'_> {
    pub(super) fn of_known(&self, known: &KnownArray, log: &Log) -> Result<ArrayPlan> {
        let receiver = known.receiver(self.frequency).ok_or_else(|| {
            let range = |each: &Receiver| format!("{} to {} ({})", each.range_mhz[0], each.range_mhz[1], each.name);
            let ranges = Vec::from_iter(known.receivers.iter().map(range)).join(", ");
            let problem = format!(
                "has {} MHz, which {} cannot receive: in MHz, its bands are {ranges}. Give `array` one name for each frequency, or choose other frequencies",
                megahertz(self.frequency),
                known.name
            );
            Error::setting("frequencies", problem)
        })?;
        self.of_layout(known.layout(receiver), Some(receiver), Some(known.elevation_limit_deg), log)
    }

    fn channels(&self, receiver: Option<&Receiver>) -> Result<Vec<Channel>> {
        let count = self.keys().channels().0;
        let widest = match receiver {
            Some(receiver) if count > 1 => 2.0 * receiver.margin(self.frequency),
            Some(receiver) => 1e6 * (receiver.range_mhz[1] - receiver.range_mhz[0]),
            None => 1.9 * self.frequency,
        };
        let usual = receiver.map_or(USUAL_BANDWIDTH * self.frequency, |receiver| 1e6 * receiver.bandwidth_mhz);
        let given = self.place.pick("bandwidth", &self.keys().bandwidth)?.map(Frequency::cgs);
        let bandwidth = given.unwrap_or(usual.min(widest).min(self.room));
        let problem = format!(
            "is {} MHz, but at most {} MHz can be received about {} MHz; give less, or move the frequency",
            megahertz(bandwidth),
            megahertz(widest),
            megahertz(self.frequency)
        );
        require(bandwidth > 0.0 && bandwidth <= widest * (1.0 + 1e-9), "bandwidth", problem)?;
        let width = bandwidth / count as f64;
        let channel = |place: usize| Channel {
            frequency: self.frequency + (place as f64 + 0.5 - 0.5 * count as f64) * width,
            width,
        };
        Ok((0..count).map(channel).collect())
    }

    pub(super) fn of_layout(
        &self,
        layout: Layout,
        receiver: Option<&Receiver>,
        lowest_deg: Option<f64>,
        log: &Log,
    ) -> Result<ArrayPlan> {
        let (keys, place, name) = (self.keys(), self.place, &self.name);
        require(!keys.add_to_data().0, "add_to_data", format!("needs a UVFITS file as `array`, and {name} is none"))?;
        let channels = self.channels(receiver)?;
        let lowest = place.pick("elevation_limit", &keys.elevation_limit)?;
        let schedule = Schedule {
            axes: self.axes(),
            duration: place.pick("observing_time", &keys.observing_time)?.map_or(USUAL_TIME, Time::cgs),
            integration: place.pick("integration_time", &keys.integration_time)?.map_or(USUAL_INTEGRATION, Time::cgs),
            elevation_limit: lowest.map_or(lowest_deg.unwrap_or(USUAL_ELEVATION_DEG).to_radians(), Angle::cgs),
            longest_baseline: 0.01
                * place.pick("longest_baseline", &keys.longest_baseline)?.map_or(f64::INFINITY, Length::cgs),
        };
        let primary_beam = self.primary_beam(&layout.telescope, Some(layout.median_diameter()), log)?;
        let tracks = Tracks::new(layout, &schedule);
        let limit = rounded(schedule.elevation_limit.to_degrees(), 3);
        let problem = format!(
            "is {}°, where the source never rises high enough for {name}: its highest elevation is {:.1}°, and `elevation_limit` is {limit}°; choose another `array` or declination",
            rounded(self.settings.dec.0, 5),
            tracks.highest_elevation.to_degrees()
        );
        require(tracks.integrations() > 0, "dec", problem)?;
        require(tracks.baselines() > 0, "longest_baseline", format!("is shorter than all baselines of {name}"))?;
        let count = tracks.baselines() * tracks.integrations() * channels.len();
        require_count(
            self.earlier + count,
            "integration_time",
            "make it longer, or use fewer `channels` or a shorter `observing_time`",
        )?;
        let observed = tracks.integrations() as f64 * tracks.integration;
        if observed < schedule.duration * (1.0 - 1e-9) {
            let [observed, asked] = [observed, schedule.duration].map(|seconds| rounded(seconds / HOUR, 3));
            log.warn(format!("the source is above {name}'s `elevation_limit` of {limit}° for only {observed} h of the `observing_time` of {asked} h"));
        }
        let sefd = self.sefd()?.or(receiver.map(|receiver| receiver.sefd_jy));
        let sefd = sefd.ok_or_else(|| {
            Error::setting(
                "sefd",
                format!("is needed, since {name} does not state it; give one antenna's, or 0 Jy for no noise"),
            )
        })?;
        let (shortest, longest) = tracks.span();
        require(
            shortest <= longest,
            "array",
            format!("has only dishes that shadow each other; check the diameters in {name}"),
        )?;
        Ok(ArrayPlan {
            name: name.clone(),
            count,
            span: [shortest * channels[0].frequency, longest * channels[channels.len() - 1].frequency],
            noise: if sefd > 0.0 { Noise::Sefd(sefd) } else { Noise::None },
            primary_beam,
            weighting: self.weighting()?,
            channels,
            sampled: Sampled::Tracks(tracks),
        })
    }
}
