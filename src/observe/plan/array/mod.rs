//! The interferometer of each frequency.

mod choice;
mod file;
mod tracks;

pub(super) use choice::with_defaults;

use super::{ListPlace, Plan};
use crate::base::error::{Error, Result, require};
use crate::base::keys::KeyTable;
use crate::base::log::Log;
use crate::base::memory::require_room;
use crate::base::numerals::{plain_number, rounded};
use crate::base::units::{ARCSEC, Angle, Frequency, JANSKY, LIGHT_SPEED};
use crate::imaging::View;
use crate::interferometry::{
    Channel, MOST_VISIBILITIES, Outline, Recording, Tracks, Uvfits, Weighting, primary_beam_factor, sky_axes,
};
use crate::observe::settings::{ArraySettings, ObservationSettings};
use crate::observed::CompactSource;
use choice::{Choice, file_error};
use glam::{DMat3, DVec2};
use std::f64::consts::LN_2;
use std::path::PathBuf;

/// The longest baseline's fringe turns so far from one pixel to the next: by default, without a warning, and at most.
const USUAL_TURNS: f64 = 0.45;
const RESOLVED_TURNS: f64 = 0.5;
const MOST_TURNS: f64 = 1.0;
/// Along a side, unless more are asked for.
const MOST_USUAL_PIXELS: usize = 4096;
/// In radians. The sky is a sphere, and the map a plane.
const WIDEST_MAP: f64 = 0.5;
/// At the peak of the work, with four products.
const BYTES_PER_VISIBILITY: f64 = 260.0;
const BYTES_PER_PIXEL: f64 = 280.0;

/// Those that say how an array observes, which a file says itself.
const TRACK_KEYS: [&str; 6] =
    ["observing_time", "bandwidth", "elevation_limit", "integration_time", "channels", "longest_baseline"];

enum Sampled {
    Tracks(Tracks),
    File(PathBuf),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Noise {
    None,
    /// One antenna's, in Jy.
    Sefd(f64),
    /// A file's weights are the inverse of its variance.
    OfWeights,
    /// The mock is added to data that have their own.
    OfData,
}

impl Noise {
    pub(crate) fn is_added(self) -> bool {
        matches!(self, Self::Sefd(_) | Self::OfWeights)
    }

    pub(crate) fn sefd(self) -> Option<f64> {
        if let Self::Sefd(sefd) = self { Some(sefd) } else { None }
    }
}

pub(crate) struct ArrayPlan {
    pub name: String,
    /// Of its visibilities.
    pub count: usize,
    /// The shortest and the longest projected baseline, in wavelengths.
    pub span: [f64; 2],
    pub channels: Vec<Channel>,
    pub noise: Noise,
    /// Its full width at half maximum, in radians.
    pub primary_beam: Option<f64>,
    pub weighting: Weighting,
    sampled: Sampled,
}

/// The response at an `angle` from the centre of a primary beam of this `width`.
pub(crate) fn primary_beam_at(width: Option<f64>, angle: f64) -> f64 {
    width.map_or(1.0, |width| (-4.0 * LN_2 * (angle / width).powi(2)).exp())
}

/// One frequency of the settings.
struct Request<'a> {
    settings: &'a ObservationSettings,
    place: ListPlace,
    frequency: f64,
    /// Of its array.
    name: String,
    /// In Hz, to the nearest other frequency of the same array.
    room: f64,
    /// The visibilities of the frequencies before it.
    earlier: usize,
}

fn require_count(count: usize, key: &str, remedy: &str) -> Result<()> {
    let [count_text, limit] = [count, MOST_VISIBILITIES].map(|count| rounded(count as f64, 3));
    require(
        count <= MOST_VISIBILITIES,
        key,
        format!("gives {count_text} visibilities, and the limit is {limit}; {remedy}"),
    )
}

impl Request<'_> {
    fn keys(&self) -> &ArraySettings {
        &self.settings.interferometer
    }

    fn axes(&self) -> DMat3 {
        sky_axes(self.settings.ra.0.to_radians(), self.settings.dec.0.to_radians())
    }

    /// In Jy.
    fn sefd(&self) -> Result<Option<f64>> {
        Ok(self.place.pick("sefd", &self.keys().sefd)?.map(|sefd| sefd.cgs() / JANSKY))
    }

    /// `diameter` is in metres.
    fn primary_beam(&self, telescope: &str, diameter: Option<f64>, log: &Log) -> Result<Option<f64>> {
        let given = self.place.pick("dish_diameter", &self.keys().dish_diameter)?;
        let diameter = given.map(|length| length.cgs()).or(diameter.map(|metres| 100.0 * metres));
        let is_wanted = self.keys().primary_beam().0;
        if is_wanted && diameter.is_none() {
            log.warn(format!(
                "{} does not state its dishes' size, so the mock has no primary beam; give `dish_diameter`",
                self.name
            ));
        }
        Ok(diameter
            .filter(|_| is_wanted)
            .map(|diameter| primary_beam_factor(telescope) * LIGHT_SPEED / self.frequency / diameter))
    }

    fn weighting(&self) -> Result<Weighting> {
        Ok(Weighting {
            robust: self.place.pick("robust", &self.keys().robust)?.unwrap_or(0.0),
            taper: self.place.pick("taper", &self.keys().taper)?.map_or(0.0, Angle::cgs),
            inner_cut: self.keys().inner_cut(),
        })
    }
}

impl ArrayPlan {
    /// One for each of the `frequencies`, from the lowest up; none without an `array`.
    pub(super) fn all(frequencies: &[Frequency], settings: &ObservationSettings, log: &Log) -> Result<Vec<Self>> {
        let place = |index: usize| ListPlace { index, count: frequencies.len(), things: "frequencies" };
        let paths = (0..frequencies.len()).map(|index| place(index).pick("array", &settings.interferometer.array));
        let paths = Vec::from_iter(paths.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        let mut order = Vec::from_iter(0..paths.len());
        order.sort_by(|a, b| frequencies[*a].cgs().total_cmp(&frequencies[*b].cgs()));
        let mut plans: Vec<Self> = Vec::new();
        for index in order {
            let (path, frequency) = (&paths[index], frequencies[index].cgs());
            let others = (0..paths.len()).filter(|other| *other != index && paths[*other] == *path);
            let request = Request {
                settings,
                place: place(index),
                frequency,
                name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
                room: others.map(|other| (frequencies[other].cgs() - frequency).abs()).fold(f64::INFINITY, f64::min),
                earlier: plans.iter().map(|plan| plan.count).sum(),
            };
            let plan = match Choice::new(path)? {
                Choice::Known(known) => request.of_known(known, log),
                Choice::Layout(layout) => request.of_layout(layout, None, None, log),
                Choice::File(outline) => request.of_file(path, *outline, log),
            }?;
            let problem = format!(
                "leaves no baseline: the longest of {} has {} wavelengths",
                plan.name,
                rounded(plan.span[1], 3)
            );
            require(plan.weighting.inner_cut < plan.span[1], "inner_cut", problem)?;
            plans.push(plan);
        }
        warn_of_idle_keys(&settings.interferometer, &plans, log);
        Ok(plans)
    }

    /// Its file, with no signal yet but that of the user's data.
    pub(crate) fn record(&self, plan: &Plan) -> Result<Uvfits> {
        match &self.sampled {
            Sampled::Tracks(tracks) => {
                let recording = Recording {
                    object: &plan.settings.name,
                    centre: DVec2::new(plan.settings.ra.0, plan.settings.dec.0),
                    channels: &self.channels,
                    has_cross_hands: plan.is_polarised(),
                    sefd: self.noise.sefd().unwrap_or(0.0),
                };
                Uvfits::of_tracks(tracks, &recording)
                    .map_err(|problem| Error::setting("array", format!("gives a file that {problem}")))
            }
            Sampled::File(path) => {
                let outline = Outline::open(path).map_err(|problem| file_error(path, problem))?;
                if outline.count() != self.count || outline.setup.channels.len() != self.channels.len() {
                    return Err(file_error(path, "has changed since the work began"));
                }
                let mut file = outline.read().map_err(|problem| file_error(path, problem))?;
                if self.noise != Noise::OfData {
                    file.clear();
                }
                Ok(file)
            }
        }
    }
}

/// Those of the key `sources`.
pub(super) fn compact_sources(settings: &ObservationSettings, log: &Log) -> Result<Vec<CompactSource>> {
    let Some(path) = &settings.interferometer.sources else { return Ok(Vec::new()) };
    let sources = CompactSource::read_all(path, log)?;
    let is_one = settings.frequencies.as_ref().is_some_and(|frequencies| frequencies.len() == 1);
    if !is_one && sources.iter().any(|source| source.frequency.is_none()) {
        log.warn("the `sources` have no column `frequency`, so their fluxes are taken to be those at the lowest one");
    }
    Ok(sources)
}

fn warn_of_idle_keys(keys: &ArraySettings, plans: &[ArrayPlan], log: &Log) {
    let has_tracks = plans.iter().any(|plan| matches!(plan.sampled, Sampled::Tracks(_)));
    for key in keys.changed_keys().keys() {
        let reason = match key.as_str() {
            "array" if plans.is_empty() => "without frequencies",
            _ if plans.is_empty() => "without `array`",
            key if TRACK_KEYS.contains(&key) && !has_tracks => "on a UVFITS file, whose sampling is copied",
            "dish_diameter" if !keys.primary_beam().0 => "without `primary_beam`",
            _ => continue,
        };
        log.warn(format!("`{key}` has no effect {reason}"));
    }
}

impl Plan {
    /// In wavelengths; 0 without an array.
    fn longest_baseline(&self) -> f64 {
        self.arrays.iter().map(|array| array.span[1]).fold(0.0, f64::max)
    }

    /// Those that the longest baseline asks of a map that is `width` cm wide.
    pub(super) fn pixels_for_arrays(&self, width: f64) -> usize {
        let turns = self.distance().map_or(0.0, |distance| self.longest_baseline() * width / distance);
        ((turns / USUAL_TURNS).ceil() as usize).min(MOST_USUAL_PIXELS)
    }

    /// Refuses a `view` that the arrays cannot observe.
    pub(crate) fn check_arrays(&self, view: &View, log: &Log) -> Result<()> {
        let Some(distance) = self.distance().filter(|_| !self.arrays.is_empty()) else { return Ok(()) };
        let (side, pixel) = (view.shape[0] as f64, view.pixel / distance);
        let problem = format!(
            "is {}° on the sky, and an `array` takes at most 28°; choose a smaller one",
            rounded((side * pixel).to_degrees(), 3)
        );
        require(side * pixel <= WIDEST_MAP, "width", problem)?;
        let turns = self.longest_baseline() * pixel;
        let key = if self.settings.pixel_size.is_some() { "pixel_size" } else { "pixels" };
        let problem = format!(
            "gives pixels of {}″, which are too coarse for the longest baseline of {} wavelengths: it needs at most {}″, or {} pixels a side. Use finer pixels, a smaller `width`, or a `longest_baseline`",
            rounded(pixel / ARCSEC, 3),
            rounded(self.longest_baseline(), 3),
            rounded(RESOLVED_TURNS / self.longest_baseline() / ARCSEC, 3),
            plain_number((side * turns / RESOLVED_TURNS).ceil())
        );
        require(turns <= MOST_TURNS, key, &problem)?;
        if turns > RESOLVED_TURNS {
            log.warn(format!("`{key}` {problem}. As it is, the longest baselines see the pixels as points, and the images leave them out"));
        }
        let count: usize = self.arrays.iter().map(|array| array.count).sum();
        let bytes =
            BYTES_PER_VISIBILITY * count as f64 + (BYTES_PER_PIXEL + 60.0 * self.arrays.len() as f64) * side * side;
        require_room(bytes, "array", "use fewer `pixels`, or a longer `integration_time`")
    }
}
