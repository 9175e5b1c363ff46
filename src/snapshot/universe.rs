//! What a snapshot says of the universe that it is a piece of.

use super::{Conventions, GadgetHeader, Snapshot};
use crate::base::numerals::rounded;
use crate::base::units::{KM, MPC};
use crate::physics::background::Background;
use glam::DVec3;
use serde::{Deserialize, Serialize};

/// Ω_m + Ω_Λ is 1 within this in a flat universe, which leaves room for radiation and neutrinos.
const FLAT: f64 = 0.01;
/// The same for the equation of state of a cosmological constant.
const CONSTANT: f64 = 1e-3;

/// Dark energy's pressure over its density is w₀ + w_a (1 − a). This is w₀ and w_a of a cosmological constant.
const COSMOLOGICAL_CONSTANT: [f64; 2] = [-1.0, 0.0];

/// A number in a file, with its name there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct NamedValue {
    pub name: String,
    pub value: f64,
}

/// What a file states of its universe outside Gadget's header.
#[derive(Default)]
pub(super) struct StatedCosmology {
    pub hubble_param: Option<f64>,
    pub omega_matter: Option<f64>,
    pub omega_lambda: Option<NamedValue>,
    /// w₀ and w_a.
    pub dark_energy: [Option<NamedValue>; 2],
    /// The h of the expansion, where that is not the header's h, which the units hold.
    pub expansion_h: Option<f64>,
}

/// What a snapshot says of the universe, where it says anything.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StatedUniverse {
    /// In physical cm.
    pub box_size: Option<DVec3>,
    pub hubble_param: Option<f64>,
    pub omega_matter: Option<f64>,
    omega_lambda: Option<NamedValue>,
    dark_energy: [Option<NamedValue>; 2],
}

impl StatedUniverse {
    pub(super) fn of(header: &GadgetHeader, conventions: &Conventions, box_size: Option<DVec3>) -> Self {
        let stated = |value: f64| (value > 0.0).then_some(value);
        let cosmology = &conventions.cosmology;
        // A header that states no cosmology has zeros for both.
        let in_header = header.omega_lambda.filter(|omega| *omega != 0.0 || header.omega_matter > 0.0);
        let in_header = in_header.map(|value| NamedValue { name: "OmegaLambda".into(), value });
        Self {
            box_size,
            hubble_param: cosmology.expansion_h.or(stated(header.hubble)).or(cosmology.hubble_param),
            omega_matter: stated(header.omega_matter).or(cosmology.omega_matter),
            omega_lambda: in_header.or(cosmology.omega_lambda.clone()),
            dark_energy: cosmology.dark_energy.clone(),
        }
    }

    /// What keeps it from being flat ΛCDM with this Ω_m, in words that follow "has".
    pub(crate) fn departure_from_lcdm(&self, omega_matter: f64) -> Option<String> {
        let mut equation_of_state = self.dark_energy.iter().zip(COSMOLOGICAL_CONSTANT);
        let dark_energy = equation_of_state.find_map(|(entry, usual)| {
            let NamedValue { name, value } = entry.as_ref().filter(|entry| (entry.value - usual).abs() > CONSTANT)?;
            Some(format!(
                "dark energy with `{name}` = {}, where a cosmological constant has {usual}",
                rounded(*value, 5)
            ))
        });
        let curved = self.omega_lambda.as_ref().filter(|entry| (omega_matter + entry.value - 1.0).abs() > FLAT);
        dark_energy.or(curved.map(|NamedValue { name, value }| {
            let [lambda, matter] = [*value, omega_matter].map(|omega| rounded(omega, 5));
            format!("Ω_Λ = {lambda} (`{name}`) with Ω_m = {matter}, which is not flat")
        }))
    }

    /// H/H₀ by Friedmann's equation, with the dark energy of Chevallier & Polarski (2001) and Linder (2003).
    fn relative_hubble_rate(&self, omega_matter: f64, a: f64) -> f64 {
        let value = |entry: &Option<NamedValue>, usual: f64| entry.as_ref().map_or(usual, |entry| entry.value);
        let omega_lambda = value(&self.omega_lambda, 1.0 - omega_matter);
        let [w_0, w_a] = [0, 1].map(|index| value(&self.dark_energy[index], COSMOLOGICAL_CONSTANT[index]));
        let dark_energy = omega_lambda * a.powf(-3.0 * (1.0 + w_0 + w_a)) * (3.0 * w_a * (a - 1.0)).exp();
        let curvature = (1.0 - omega_matter - omega_lambda) / (a * a);
        (omega_matter / a.powi(3) + curvature + dark_energy).sqrt()
    }
}

impl Snapshot {
    fn stated_background(&self) -> Option<Background> {
        let hubble_param = self.assumptions.hubble_param.or(self.universe.hubble_param)?;
        let omega_matter = self.universe.omega_matter?;
        self.is_cosmological.then_some(Background { hubble_param, omega_matter })
    }

    /// Of a cosmological snapshot that states it, and whose universe is flat ΛCDM.
    pub(crate) fn background(&self) -> Option<Background> {
        let is_lcdm = |omega_matter| omega_matter <= 1.0 && self.universe.departure_from_lcdm(omega_matter).is_none();
        self.stated_background().filter(|background| is_lcdm(background.omega_matter))
    }

    /// In 1/s, of a cosmological snapshot that states its universe.
    pub(crate) fn hubble_rate(&self) -> Option<f64> {
        let a = 1.0 / (1.0 + self.redshift);
        if let Some(background) = self.background() {
            return Some(background.hubble_rate(a));
        }
        let Background { hubble_param, omega_matter } = self.stated_background()?;
        let rate = 100.0 * hubble_param * KM / MPC * self.universe.relative_hubble_rate(omega_matter, a);
        rate.is_finite().then_some(rate)
    }

    pub(super) fn warn_of_other_universe(&mut self) {
        let omega_matter = self.universe.omega_matter.filter(|_| self.is_cosmological);
        if let Some(departure) = omega_matter.and_then(|omega| self.universe.departure_from_lcdm(omega)) {
            self.warnings.push(format!(
                "the snapshot has {departure}. Its Hubble flow follows that, but distances and haloes are those of flat ΛCDM"
            ));
        }
    }
}
