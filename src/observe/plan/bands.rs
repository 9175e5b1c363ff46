//! The frequencies of an observation, each with its beam and noise.

use super::ArrayPlan;
use crate::base::error::{Error, Result, require};
use crate::base::numerals::rounded;
use crate::base::units::{Angle, FluxDensity, Frequency, JANSKY, LIGHT_SPEED, Length};
use crate::imaging::{Beam, Instrument, span};
use crate::observe::settings::ObservationSettings;
use crate::observed::FluxTable;

/// How one frequency is observed, in Hz, radians, Jy and cm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    pub frequency: f64,
    pub beam: Option<Beam>,
    pub noise: f64,
    pub shortest_baseline: f64,
    pub instrument: Option<Instrument>,
}

impl Band {
    /// In m².
    pub(crate) fn wavelength_squared(&self) -> f64 {
        (0.01 * LIGHT_SPEED / self.frequency).powi(2)
    }
}

/// The place of one frequency, or of one image, among all that the settings list.
#[derive(Clone, Copy)]
pub(crate) struct ListPlace {
    pub index: usize,
    pub count: usize,
    /// What is counted.
    pub things: &'static str,
}

impl ListPlace {
    /// A key has one value for all, one for each, or none.
    pub(crate) fn pick<T: Clone>(self, key: &str, values: &[T]) -> Result<Option<T>> {
        require(
            values.len() <= 1 || values.len() == self.count,
            key,
            format!(
                "has {} values for {} {}; give one for all, or one for each",
                values.len(),
                self.count,
                self.things
            ),
        )?;
        Ok(values.get(self.index).or(values.first()).cloned())
    }

    /// From the lists of `beam`, `beam_minor` and `beam_angle`.
    pub(crate) fn beam(
        self,
        [majors, minors, angles]: [&[Angle]; 3],
        usual_width: Option<Angle>,
    ) -> Result<Option<Beam>> {
        let major = self.pick("beam", majors)?.or(usual_width);
        let minor = self.pick("beam_minor", minors)?;
        let angle = self.pick("beam_angle", angles)?;
        let Some(major) = major else {
            require(minor.is_none() && angle.is_none(), "beam", "is needed along with `beam_minor` and `beam_angle`")?;
            return Ok(None);
        };
        let minor = minor.unwrap_or(major);
        major.require_within("beam", "1e-3 mas", "10 deg")?;
        minor.require_within("beam_minor", "1e-3 mas", "10 deg")?;
        angle.map_or(Ok(()), |angle| angle.require_within("beam_angle", "-360 deg", "360 deg"))?;
        require(minor.cgs() <= major.cgs(), "beam_minor", "must not exceed `beam`")?;
        Ok(Some(Beam { major: major.cgs(), minor: minor.cgs(), angle: angle.map_or(0.0, Angle::cgs) }))
    }
}

impl Band {
    fn new(frequency: Frequency, place: ListPlace, settings: &ObservationSettings) -> Result<Self> {
        let instrument = place.pick("instrument", &settings.instrument)?;
        let usual_width = instrument.map(|instrument| Angle::of(instrument.beam_arcsec));
        let beam = place.beam([&settings.beam, &settings.beam_minor, &settings.beam_angle], usual_width)?;
        let usual_noise = instrument.map(|instrument| FluxDensity::of(1e-3 * instrument.noise_microjansky));
        let noise = place.pick("noise", &settings.noise)?.or(usual_noise);
        noise.map_or(Ok(()), |noise| noise.require_within("noise", "0 Jy", "1000 kJy"))?;
        require(noise.is_none() || beam.is_some(), "noise", "is per beam, and so needs a `beam`")?;
        let baseline = place.pick("shortest_baseline", &settings.shortest_baseline)?;
        baseline.map_or(Ok(()), |baseline| baseline.require_within("shortest_baseline", "0 m", "10000 km"))?;
        Ok(Self {
            frequency: frequency.cgs(),
            beam,
            noise: noise.map_or(0.0, |noise| noise.cgs() / JANSKY),
            shortest_baseline: baseline.map_or(0.0, Length::cgs),
            instrument,
        })
    }

    /// As in file names.
    pub(crate) fn label(&self) -> String {
        format!("{}MHz", rounded(self.frequency / 1e6, 9))
    }

    /// As in titles.
    pub(crate) fn megahertz(&self) -> String {
        rounded(self.frequency / 1e6, 6)
    }
}

pub(super) fn usual_frequencies(settings: &ObservationSettings) -> Vec<Frequency> {
    match &settings.instrument[..] {
        [] => vec![Frequency::mhz(144.0), Frequency::mhz(1400.0)],
        instruments => instruments.iter().map(|instrument| Frequency::mhz(instrument.frequency_mhz)).collect(),
    }
}

/// The bands at `frequencies`, from the lowest up.
pub(super) fn at(frequencies: &[Frequency], settings: &ObservationSettings) -> Result<Vec<Band>> {
    let count = frequencies.len();
    let band =
        |index: usize| Band::new(frequencies[index], ListPlace { index, count, things: "frequencies" }, settings);
    let mut bands = (0..count).map(band).collect::<Result<Vec<_>>>()?;
    bands.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    match bands.windows(2).find(|pair| pair[0].label() == pair[1].label()) {
        Some(pair) => Err(Error::setting("frequencies", format!("has {} twice", pair[0].label()))),
        None => Ok(bands),
    }
}

/// The rows of the integrated spectrum: the bands', the table's, those asked for, and the arrays' outermost channels.
pub(super) fn spectrum_frequencies(
    settings: &ObservationSettings,
    bands: &[Band],
    arrays: &[ArrayPlan],
    table: Option<&FluxTable>,
) -> Vec<f64> {
    if bands.is_empty() {
        return Vec::new();
    }
    let observed = table.iter().flat_map(|table| &table.measurements).map(|measurement| measurement.frequency);
    let asked = settings.spectrum_frequencies.iter().map(|frequency| frequency.cgs());
    let mut frequencies: Vec<f64> = bands.iter().map(|band| band.frequency).collect();
    let ends = |array: &ArrayPlan| <[f64; 2]>::from(span(array.channels.iter().map(|channel| channel.frequency)));
    for frequency in observed.chain(asked).chain(arrays.iter().flat_map(ends)) {
        if frequencies.iter().all(|known| (known / frequency - 1.0).abs() > 1e-10) {
            frequencies.push(frequency);
        }
    }
    frequencies.sort_by(f64::total_cmp);
    frequencies
}
