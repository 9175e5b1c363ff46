//! The units that users may type, and their spellings.

use super::{ARCSEC, BOLTZMANN, ELECTRONS_PER_GRAM, GEV, GYR, JANSKY, KEV, KM, KPC, MPC, MYR, SOLAR_MASS};
use std::f64::consts::PI;

/// What a quantity measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimension {
    Length,
    Mass,
    Time,
    Speed,
    Density,
    Temperature,
    MagneticField,
    Frequency,
    FluxDensity,
    Angle,
    Diffusivity,
    Energy,
    PhotonFlux,
}

#[derive(Debug)]
pub(super) struct Unit {
    /// The preferred one first.
    pub spellings: &'static [&'static str],
    /// In cgs, or radians.
    pub size: f64,
}

const fn unit(spellings: &'static [&'static str], size: f64) -> Unit {
    Unit { spellings, size }
}

const LENGTH: &[Unit] = &[
    unit(&["kpc"], KPC),
    unit(&["Mpc"], MPC),
    unit(&["Gpc"], 1e3 * MPC),
    unit(&["pc"], KPC / 1e3),
    unit(&["km"], KM),
    unit(&["m"], 1e2),
    unit(&["cm"], 1.0),
];
const MASS: &[Unit] =
    &[unit(&["Msun", "M_sun", "Msol", "solMass", "M☉"], SOLAR_MASS), unit(&["kg"], 1e3), unit(&["g"], 1.0)];
const TIME: &[Unit] = &[
    unit(&["Myr", "Myrs"], MYR),
    unit(&["Gyr", "Gyrs"], GYR),
    unit(&["kyr"], MYR / 1e3),
    unit(&["yr", "yrs", "year", "years"], MYR / 1e6),
    unit(&["d", "day", "days"], 86400.0),
    unit(&["h", "hr", "hour", "hours"], 3600.0),
    unit(&["min", "minute", "minutes"], 60.0),
    unit(&["s", "sec", "second", "seconds"], 1.0),
];
const SPEED: &[Unit] = &[
    unit(&["km/s", "kms-1"], KM),
    unit(&["m/s", "ms-1"], 1e2),
    unit(&["cm/s", "cms-1"], 1.0),
    unit(&["kpc/Myr"], KPC / MYR),
    unit(&["kpc/Gyr"], KPC / GYR),
];
const DENSITY: &[Unit] = &[
    unit(&["g/cm3", "gcm-3"], 1.0),
    unit(&["kg/m3", "kgm-3"], 1e-3),
    unit(&["Msun/kpc3", "Msunkpc-3"], SOLAR_MASS / (KPC * KPC * KPC)),
    // A number density is that of the electrons, as in the paper's table of tubes.
    unit(&["cm-3", "/cm3"], 1.0 / ELECTRONS_PER_GRAM),
];
const TEMPERATURE: &[Unit] =
    &[unit(&["K", "kelvin"], 1.0), unit(&["keV"], KEV / BOLTZMANN), unit(&["eV"], 1e-3 * KEV / BOLTZMANN)];
const MAGNETIC_FIELD: &[Unit] = &[
    unit(&["uG", "muG", "microgauss", "microG"], 1e-6),
    unit(&["nG", "nanogauss"], 1e-9),
    unit(&["mG", "milligauss"], 1e-3),
    unit(&["G", "gauss"], 1.0),
    unit(&["nT"], 1e-5),
    unit(&["T", "tesla"], 1e4),
];
const FREQUENCY: &[Unit] =
    &[unit(&["MHz"], 1e6), unit(&["GHz"], 1e9), unit(&["kHz"], 1e3), unit(&["THz"], 1e12), unit(&["Hz"], 1.0)];
const FLUX_DENSITY: &[Unit] = &[
    unit(&["mJy", "mJy/beam", "millijansky"], 1e-3 * JANSKY),
    unit(&["uJy", "muJy", "microJy", "uJy/beam", "muJy/beam"], 1e-6 * JANSKY),
    unit(&["nJy", "nJy/beam"], 1e-9 * JANSKY),
    unit(&["Jy", "Jy/beam", "jansky"], JANSKY),
    unit(&["kJy"], 1e3 * JANSKY),
    unit(&["W/m2/Hz", "Wm-2Hz-1"], 1e3),
    unit(&["erg/s/cm2/Hz", "ergs-1cm-2Hz-1"], 1.0),
];
const ANGLE: &[Unit] = &[
    unit(&["arcsec", "\"", "″", "''", "asec", "arcseconds"], ARCSEC),
    unit(&["arcmin", "'", "′", "amin", "arcminutes"], 60.0 * ARCSEC),
    unit(&["deg", "°", "degree", "degrees"], PI / 180.0),
    unit(&["mas"], 1e-3 * ARCSEC),
    unit(&["rad"], 1.0),
];
const ENERGY: &[Unit] = &[
    unit(&["erg"], 1.0),
    unit(&["J"], 1e7),
    unit(&["eV"], 1e-3 * KEV),
    unit(&["keV"], KEV),
    unit(&["MeV"], 1e3 * KEV),
    unit(&["GeV"], GEV),
    unit(&["TeV"], 1e3 * GEV),
];
const PHOTON_FLUX: &[Unit] = &[
    unit(
        &[
            "cm-2 s-1",
            "cm-2s-1",
            "s-1cm-2",
            "/cm2/s",
            "/s/cm2",
            "ph/cm2/s",
            "ph/s/cm2",
            "phcm-2s-1",
            "photons/cm2/s",
            "photons/s/cm2",
            "photonscm-2s-1",
        ],
        1.0,
    ),
    unit(&["m-2 s-1", "m-2s-1", "/m2/s", "ph/m2/s", "photons/m2/s"], 1e-4),
];
const DIFFUSIVITY: &[Unit] = &[
    unit(&["cm2/s", "cm2s-1"], 1.0),
    unit(&["m2/s", "m2s-1"], 1e4),
    unit(&["kpc2/Gyr"], KPC * KPC / GYR),
    unit(&["kpc2/Myr"], KPC * KPC / MYR),
];

impl Dimension {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Length => "length",
            Self::Mass => "mass",
            Self::Time => "time",
            Self::Speed => "speed",
            Self::Density => "density",
            Self::Temperature => "temperature",
            Self::MagneticField => "magnetic field",
            Self::Frequency => "frequency",
            Self::FluxDensity => "flux density",
            Self::Angle => "angle",
            Self::Diffusivity => "diffusion coefficient",
            Self::Energy => "energy",
            Self::PhotonFlux => "photon flux",
        }
    }

    pub(super) fn units(self) -> &'static [Unit] {
        match self {
            Self::Length => LENGTH,
            Self::Mass => MASS,
            Self::Time => TIME,
            Self::Speed => SPEED,
            Self::Density => DENSITY,
            Self::Temperature => TEMPERATURE,
            Self::MagneticField => MAGNETIC_FIELD,
            Self::Frequency => FREQUENCY,
            Self::FluxDensity => FLUX_DENSITY,
            Self::Angle => ANGLE,
            Self::Energy => ENERGY,
            Self::PhotonFlux => PHOTON_FLUX,
            Self::Diffusivity => DIFFUSIVITY,
        }
    }

    /// The unit that `text` names. Letter case is free, except where it separates milli from mega.
    pub(super) fn find(self, text: &str) -> Result<&'static Unit, String> {
        let typed = normalised(text);
        let spelled =
            |same: &dyn Fn(&str) -> bool| self.units().iter().find(|unit| unit.spellings.iter().any(|name| same(name)));
        if let Some(unit) = spelled(&|name| name == typed) {
            return Ok(unit);
        }
        match spelled(&|name| name.eq_ignore_ascii_case(&typed)) {
            Some(unit) if ["mHz", "meV", "MG", "MJy", "MJy/beam"].contains(&typed.as_str()) => Err(format!(
                "`{text}` is ambiguous, because m is milli and M is mega: write `{}` if you mean that",
                unit.spellings[0]
            )),
            Some(unit) => Ok(unit),
            None => Err(format!("`{text}` is not a unit of {}: use {}", self.name(), self.listed())),
        }
    }

    /// The size in cgs of the unit that `text` names.
    pub(crate) fn unit_size(self, text: &str) -> Result<f64, String> {
        self.find(text).map(|unit| unit.size)
    }

    pub(super) fn listed(self) -> String {
        self.units().iter().map(|unit| unit.spellings[0]).collect::<Vec<_>>().join(", ")
    }
}

fn normalised(text: &str) -> String {
    let plain = |letter: char| match letter {
        'µ' | 'μ' => Some('u'),
        '²' => Some('2'),
        '³' => Some('3'),
        '¹' => Some('1'),
        '⁻' | '−' => Some('-'),
        '^' | '*' | '·' => None,
        _ => (!letter.is_whitespace()).then_some(letter),
    };
    text.chars().filter_map(plain).collect()
}
