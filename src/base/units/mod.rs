//! Physical constants in Gaussian cgs, and quantities that are typed with their unit.

mod quantity;
mod table;

pub use quantity::{
    Angle, Density, Energy, FluxDensity, Frequency, Length, MagneticField, Mass, PhotonFlux, Speed, Time,
};

pub(crate) use quantity::{
    Count, Diffusivity, Temperature, YesNo, deserialize_text, serde_as_text, split_number, text_of,
};
pub(crate) use table::Dimension;

/// A kiloparsec in cm, as Gadget rounds it.
pub const KPC: f64 = 3.085678e21;
/// The solar mass in g, as Gadget rounds it.
pub const SOLAR_MASS: f64 = 1.989e33;
/// A million Julian years in s.
pub const MYR: f64 = 3.15576e13;
/// A jansky in erg/s/cm²/Hz.
pub const JANSKY: f64 = 1e-23;

pub(crate) const MPC: f64 = 1e3 * KPC;
pub(crate) const GYR: f64 = 1e3 * MYR;
pub(crate) const KM: f64 = 1e5;
pub(crate) const ARCSEC: f64 = std::f64::consts::PI / 648_000.0;
pub(crate) const KEV: f64 = 1.602176634e-9;
pub(crate) const GEV: f64 = 1e6 * KEV;
pub(crate) const MILLIBARN: f64 = 1e-27;

// CODATA 2018.
pub(crate) const LIGHT_SPEED: f64 = 2.99792458e10;
pub(crate) const GRAVITATIONAL_CONSTANT: f64 = 6.6743e-8;
pub(crate) const BOLTZMANN: f64 = 1.380649e-16;
pub(crate) const REDUCED_PLANCK: f64 = 1.054571817e-27;
pub(crate) const ELECTRON_MASS: f64 = 9.1093837015e-28;
pub(crate) const PROTON_MASS: f64 = 1.67262192369e-24;
pub(crate) const ELECTRON_CHARGE: f64 = 4.803204712570263e-10;
pub(crate) const ELECTRON_RADIUS: f64 = 2.8179403262e-13;
pub(crate) const THOMSON_CROSS_SECTION: f64 = 6.6524587321e-25;
pub(crate) const RADIATION_CONSTANT: f64 = 7.565733250280007e-15;

/// The CMB's temperature today in K (Fixsen 2009).
pub(crate) const CMB_TEMPERATURE: f64 = 2.7255;
/// The gas's adiabatic index.
pub(crate) const GAMMA: f64 = 5.0 / 3.0;
const MEAN_MOLECULAR_WEIGHT: f64 = 0.6;
/// Free electrons per gram of ionised primordial gas.
pub(crate) const ELECTRONS_PER_GRAM: f64 = 0.88 / PROTON_MASS;
/// Its nuclei per gram.
pub(crate) const HYDROGEN_PER_GRAM: f64 = 0.76 / PROTON_MASS;
pub(crate) const HELIUM_PER_GRAM: f64 = 0.06 / PROTON_MASS;

/// The temperature in K of gas with `internal_energy` erg/g.
pub(crate) fn temperature(internal_energy: f64) -> f64 {
    (GAMMA - 1.0) * internal_energy * MEAN_MOLECULAR_WEIGHT * PROTON_MASS / BOLTZMANN
}

/// The internal energy in erg/g of gas at `kelvin`.
pub(crate) fn internal_energy(kelvin: f64) -> f64 {
    kelvin / temperature(1.0)
}

/// The sound speed of gas with this internal energy per mass.
pub(crate) fn sound_speed(internal_energy: f64) -> f64 {
    (GAMMA * (GAMMA - 1.0) * internal_energy).sqrt()
}
