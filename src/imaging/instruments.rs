//! The surveys that an observation can name.

/// A survey's published frequency, resolution and depth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instrument {
    pub name: &'static str,
    pub frequency_mhz: f64,
    pub beam_arcsec: f64,
    pub noise_microjansky: f64,
    /// Of the telescope's site, and of the lowest source that it observes.
    pub latitude_deg: f64,
    pub lowest_elevation_deg: f64,
    pub source: &'static str,
}

pub(crate) const INSTRUMENTS: [Instrument; 4] = [
    Instrument {
        name: "lotss",
        frequency_mhz: 144.0,
        beam_arcsec: 6.0,
        noise_microjansky: 83.0,
        latitude_deg: 52.9,
        lowest_elevation_deg: 10.0,
        source: "LOFAR, LoTSS-DR2: Shimwell et al. 2022, A&A 659, A1",
    },
    Instrument {
        name: "ugmrt",
        frequency_mhz: 400.0,
        beam_arcsec: 4.6,
        noise_microjansky: 15.0,
        latitude_deg: 19.1,
        lowest_elevation_deg: 17.0,
        source: "uGMRT band 3, ELAIS-N1: Chakraborty et al. 2019, MNRAS 490, 243",
    },
    Instrument {
        name: "meerkat",
        frequency_mhz: 1280.0,
        beam_arcsec: 8.0,
        noise_microjansky: 4.0,
        latitude_deg: -30.7,
        lowest_elevation_deg: 15.0,
        source: "MeerKAT, MGCLS: Knowles et al. 2022, A&A 657, A56",
    },
    Instrument {
        name: "vla",
        frequency_mhz: 1400.0,
        beam_arcsec: 45.0,
        noise_microjansky: 450.0,
        latitude_deg: 34.1,
        lowest_elevation_deg: 8.0,
        source: "VLA, NVSS: Condon et al. 1998, AJ 115, 1693",
    },
];
