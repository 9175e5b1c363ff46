//! What a shock injects: the paper's section 2.7.

use super::{Efficiency, Injection, SLOPE_LIMIT, Species};
use crate::base::error::{Result, require_within};
use crate::base::keys::text_value;
use crate::base::numerals::plain_number;
use crate::base::units::{
    BOLTZMANN, ELECTRON_MASS, GAMMA, PROTON_MASS, internal_energy, serde_as_text, sound_speed, temperature,
};
use crate::physics::shocks::{dissipated_share, gas_compression};
use serde::{Deserialize, Serialize};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, FRAC_PI_4, PI};
use std::fmt;
use std::str::FromStr;

/// Defines a setting that is either a number or one named rule.
macro_rules! number_or_rule {
    ($(#[$doc:meta])* $name:ident, $(#[$rule_doc:meta])* $rule:ident = $word:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $name {
            /// The same value at every shock.
            Fixed(f64),
            $(#[$rule_doc])*
            $rule,
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                match text.parse() {
                    Ok(number) => Ok(Self::Fixed(number)),
                    Err(_) if text.eq_ignore_ascii_case($word) => Ok(Self::$rule),
                    Err(_) => Err(format!("`{text}` is neither a number nor \"{}\"", $word)),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                match self {
                    Self::Fixed(number) => formatter.write_str(&plain_number(*number)),
                    Self::$rule => formatter.write_str($word),
                }
            }
        }

        serde_as_text!($name);
        text_value!($name, "number or word");
    };
}

number_or_rule! {
    /// K_ep, the electrons' energy over the protons'.
    ElectronRatio,
    /// (m_e/m_p)^((q−3)/2), from Kang (2020).
    Kang20 = "kang20"
}

number_or_rule! {
    /// The momentum at which the injected power law starts, the same for both species.
    InjectionMomentum,
    /// 3.5 times the thermal momentum of the downstream protons.
    Thermal = "thermal"
}

/// The rule for the injected slope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SlopeModel {
    /// q = 3r/(r − 1).
    Dsa,
    /// q = 3r/(r − 1 − v_A/u₂), from Caprioli, Haggerty & Blasi (2020).
    Nldsa,
}

/// Where the slope's compression ratio r comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CompressionRatio {
    /// Recomputed from the Mach number.
    Mach,
    /// The shock's own, which cosmic rays raise and a magnetic field lowers.
    Measured,
}

/// A shock as the acceleration model sees it, in cgs. Start from [`Shock::in_gas`] and change what differs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shock {
    /// The sonic Mach number.
    pub mach: f64,
    /// The density jump.
    pub compression: f64,
    /// The speed through the upstream gas.
    pub speed: f64,
    /// The angle in radians between the normal and the upstream field, from 0 to π/2.
    pub obliquity: f64,
    /// The downstream Alfvén speed.
    pub alfven_speed: f64,
    /// The downstream temperature.
    pub temperature: f64,
    /// X_cr: the upstream cosmic-ray pressure over the thermal one.
    pub seed_ratio: f64,
    /// The energy per gram above the upstream adiabat, the cosmic rays' part included.
    pub dissipated_energy: f64,
}

impl Shock {
    /// The Rankine–Hugoniot shock of this Mach number in unmagnetised gas at `upstream_temperature` K.
    pub fn in_gas(mach: f64, upstream_temperature: f64) -> Self {
        let upstream_energy = internal_energy(upstream_temperature);
        let compression = gas_compression(mach);
        let speed = mach * sound_speed(upstream_energy);
        let dissipated_energy = 0.5 * speed * speed * dissipated_share(mach);
        let temperature = temperature(upstream_energy * compression.powf(GAMMA - 1.0) + dissipated_energy);
        Self {
            mach,
            compression,
            speed,
            obliquity: 0.0,
            alfven_speed: 0.0,
            temperature,
            seed_ratio: 0.0,
            dissipated_energy,
        }
    }
}

/// The model of acceleration at shocks. Start from the default and change what differs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Acceleration {
    /// η(M).
    pub efficiency: Efficiency,
    /// Whether cosmic rays upstream raise the efficiency.
    pub reacceleration: bool,
    /// Whether protons favour parallel shocks and electrons perpendicular ones.
    pub obliquity: bool,
    /// The critical obliquity in radians. With `None` it goes from 45° to 60° as the seed population grows.
    pub critical_angle: Option<f64>,
    /// K_ep.
    pub electron_ratio: ElectronRatio,
    /// p_inj.
    pub injection_momentum: InjectionMomentum,
    /// The rule for q.
    pub slope: SlopeModel,
    /// The r in that rule.
    pub compression: CompressionRatio,
}

impl Default for Acceleration {
    fn default() -> Self {
        Self {
            efficiency: Efficiency::Kr13,
            reacceleration: true,
            obliquity: false,
            critical_angle: None,
            electron_ratio: ElectronRatio::Fixed(0.01),
            injection_momentum: InjectionMomentum::Fixed(0.1),
            slope: SlopeModel::Dsa,
            compression: CompressionRatio::Mach,
        }
    }
}

impl Acceleration {
    pub(crate) fn check(&self) -> Result<()> {
        if let ElectronRatio::Fixed(ratio) = self.electron_ratio {
            require_within("electron_ratio", ratio, 0.0, 1e3)?;
        }
        if let InjectionMomentum::Fixed(momentum) = self.injection_momentum {
            require_within("injection_momentum", momentum, 1e-6, 1e9)?;
        }
        Ok(())
    }

    /// The injected q.
    pub fn injected_slope(&self, shock: &Shock) -> f64 {
        let ratio = match self.compression {
            CompressionRatio::Mach => gas_compression(shock.mach),
            CompressionRatio::Measured => shock.compression,
        };
        let postcursor = match self.slope {
            SlopeModel::Dsa => 0.0,
            SlopeModel::Nldsa => shock.alfven_speed * ratio / shock.speed,
        };
        (3.0 * ratio / (ratio - 1.0 - postcursor).max(0.0)).min(SLOPE_LIMIT)
    }

    /// What each gram of gas that crosses `shock` receives.
    pub fn injection(&self, shock: &Shock, species: Species) -> Injection {
        self.injections(shock)[species as usize]
    }

    pub(crate) fn injections(&self, shock: &Shock) -> [Injection; 2] {
        let seed_ratio = if self.reacceleration { shock.seed_ratio } else { 0.0 };
        let energy = self.efficiency.at(shock.mach, seed_ratio) * shock.dissipated_energy;
        if energy <= 0.0 {
            return Default::default();
        }
        let slope = self.injected_slope(shock);
        let electron_ratio = match self.electron_ratio {
            ElectronRatio::Fixed(ratio) => ratio,
            ElectronRatio::Kang20 => (ELECTRON_MASS / PROTON_MASS).powf(0.5 * (slope - 3.0)),
        };
        let momentum = match self.injection_momentum {
            InjectionMomentum::Fixed(momentum) => momentum,
            InjectionMomentum::Thermal => {
                3.5 * (2.0 * BOLTZMANN * shock.temperature / Species::Protons.rest_energy()).sqrt()
            }
        };
        let critical = self
            .critical_angle
            .unwrap_or_else(|| FRAC_PI_4 + (FRAC_PI_3 - FRAC_PI_4) * self.efficiency.seeded_share(seed_ratio));
        // Pais et al. (2018), with δ = 10°.
        let geometry =
            |angle: f64| if self.obliquity { 0.5 * (((critical - angle) * 18.0 / PI).tanh() + 1.0) } else { 1.0 };
        let shares = [geometry(shock.obliquity), geometry(FRAC_PI_2 - shock.obliquity) * electron_ratio];
        Species::BOTH.map(|species| Injection {
            energy: energy * shares[species as usize] / (1.0 + electron_ratio) / species.rest_energy(),
            slope,
            momentum,
        })
    }
}
