//! One cluster's profiles: NFW dark matter and β-model gas in hydrostatic balance (the paper's section 4.1).

use crate::base::error::{Result, require};
use crate::base::keys::keys;
use crate::base::math::{LookupTable, find_root, integrate, sphere_radius};
use crate::base::numerals::rounded;
use crate::base::units::{GAMMA, GRAVITATIONAL_CONSTANT, KM, KPC, Length, Mass, SOLAR_MASS, YesNo, temperature};
use crate::physics::cosmology::Cosmology;
use glam::DVec3;
use serde_json::json;
use std::f64::consts::PI;

/// The tables run between these multiples of r200.
const INNERMOST: f64 = 1e-5;
const OUTERMOST: f64 = 300.0;
const POINTS: usize = 3000;
/// The universe in which r200 and the concentration are derived, as in the paper's set-up.
const HUBBLE_CONSTANT: f64 = 70.0;
const OMEGA_MATTER: f64 = 0.3;

keys! {
    /// What can be set by hand; the rest follows from the mass.
    pub(crate) struct HaloSettings: Default {
        /// M200.
        #[unset = "its share of `total_mass`"]
        pub mass: Option<Mass>,
        /// The radius that holds that mass.
        #[unset = "that of 200 times the critical density"]
        r200: Option<Length>,
        /// r200 over the dark matter's scale radius r_s.
        #[unset = "Duffy et al. (2008) at z = 0, times (1 + z)^−0.47"]
        #[range(1.0, 30.0)]
        concentration: Option<f64>,
        /// A cool core's radius is r_s/9, and another's r_s/3.
        #[unset = "in the small halo only"]
        cool_core: Option<YesNo>,
        /// The radius of the gas's core, in place of `cool_core`.
        core_radius: Option<Length>,
        /// The gas's density falls as r^(−3β) outside its core.
        #[or = 0.7]
        #[range(0.3, 1.5)]
        beta: Option<f64>,
        /// The gas's mass over the dark matter's, within r200.
        #[or = 0.17]
        #[range(0.001, 1.0)]
        gas_ratio: Option<f64>,
        /// The gas's density is divided by 1 + (r/cut-off)³.
        #[unset = "1.7 r200"]
        gas_cutoff: Option<Length>,
        /// The same for the dark matter.
        #[unset = "1.7 r200"]
        dark_matter_cutoff: Option<Length>,
        /// How far out dark matter is placed.
        #[unset = "3.75 r200; 1.5 r200 for the large halo, unless the gas is summed"]
        sample_radius: Option<Length>,
    }
}

/// The defaults that differ between a merger's two haloes.
#[derive(Clone, Copy)]
pub(super) struct HaloDefaults {
    pub cool_core: bool,
    /// In units of r200.
    pub sample_radius: f64,
}

/// The two densities, in cgs.
#[derive(Clone, Copy, Debug)]
struct Profiles {
    scale_radius: f64,
    core_radius: f64,
    beta: f64,
    gas_cutoff: f64,
    dark_cutoff: f64,
    central_density: f64,
    dark_density: f64,
}

impl Profiles {
    fn gas(&self, radius: f64) -> f64 {
        self.central_density * (1.0 + (radius / self.core_radius).powi(2)).powf(-1.5 * self.beta)
            / (1.0 + (radius / self.gas_cutoff).powi(3))
    }

    fn dark(&self, radius: f64) -> f64 {
        let x = radius / self.scale_radius;
        self.dark_density / (x * (1.0 + x).powi(2) * (1.0 + (radius / self.dark_cutoff).powi(3)))
    }
}

/// A function of radius, tabulated in logarithms.
#[derive(Clone)]
pub(super) struct RadialTable(LookupTable);

impl RadialTable {
    pub(super) fn at(&self, radius: f64) -> f64 {
        self.0.at(radius.ln()).exp()
    }
}

/// The logarithms of the radii between which a halo is tabulated.
struct Radii {
    low: f64,
    high: f64,
}

/// d(mass)/d ln r.
fn shell(density: &dyn Fn(f64) -> f64, ln_radius: f64) -> f64 {
    4.0 * PI * (3.0 * ln_radius).exp() * density(ln_radius.exp())
}

impl Radii {
    fn around(r200: f64) -> Self {
        Self { low: (INNERMOST * r200).ln(), high: (OUTERMOST * r200).ln() }
    }

    fn within(&self, density: &dyn Fn(f64) -> f64, ln_radius: f64) -> f64 {
        integrate(|ln_inner| shell(density, ln_inner), self.low - 12.0, ln_radius, 400)
    }

    /// A running integral over ln r, which is `start` at the end that it runs from.
    fn running(&self, start: f64, outwards: bool, integrand: &dyn Fn(f64) -> f64) -> RadialTable {
        let Self { low, high } = *self;
        let step = (high - low) / (POINTS - 1) as f64;
        let panels = (1..POINTS)
            .map(|index| if outwards { index - 1 } else { POINTS - 1 - index })
            .map(|panel| integrate(integrand, low + panel as f64 * step, low + (panel + 1) as f64 * step, 1));
        let mut sum = start;
        let mut logs = vec![start.ln()];
        for panel in panels {
            sum += panel;
            logs.push(sum.ln());
        }
        if !outwards {
            logs.reverse();
        }
        RadialTable(LookupTable::from_values(low, high, logs))
    }

    fn enclosed(&self, density: &dyn Fn(f64) -> f64) -> RadialTable {
        self.running(self.within(density, self.low), true, &|ln_radius| shell(density, ln_radius))
    }
}

#[derive(Clone)]
pub(crate) struct HaloModel {
    pub mass: f64,
    pub r200: f64,
    /// How far out its dark matter is sampled.
    pub sample_radius: f64,
    profiles: Profiles,
    gas_mass: RadialTable,
    pub(super) dark_mass: RadialTable,
    /// Ψ = −Φ.
    pub(super) potential: RadialTable,
    pressure: RadialTable,
}

/// That which defines r200, in g/cm³.
pub(crate) fn halo_critical_density(redshift: f64) -> f64 {
    Cosmology::flat(HUBBLE_CONSTANT, OMEGA_MATTER).expect("these are in range").critical_density(redshift)
}

/// The radius in cm that a key gives, or else the `usual` one.
fn radius(key: &str, given: Option<Length>, usual: f64, [least, most]: [f64; 2]) -> Result<f64> {
    let value = given.map_or(usual, Length::cgs);
    let [least_kpc, most_kpc] = [least, most].map(|bound| rounded(bound / KPC, 3));
    let problem =
        format!("is {} kpc, but must be from {least_kpc} to {most_kpc} kpc for this halo", rounded(value / KPC, 4));
    require((least..=most).contains(&value), key, problem).map(|()| value)
}

impl HaloModel {
    pub(super) fn new(settings: &HaloSettings, mass: f64, defaults: HaloDefaults, redshift: f64) -> Result<Self> {
        Mass::from_cgs(mass).require_within("mass", "1e11 Msun", "1e17 Msun")?;
        let natural_r200 = sphere_radius(mass / (200.0 * halo_critical_density(redshift)));
        let r200 = radius("r200", settings.r200, natural_r200, [0.2 * natural_r200, 5.0 * natural_r200])?;
        // Duffy et al. (2008).
        let usual_concentration =
            5.74 * (mass / (2e12 * SOLAR_MASS * 100.0 / HUBBLE_CONSTANT)).powf(-0.097) * (1.0 + redshift).powf(-0.47);
        let concentration = settings.concentration.unwrap_or(usual_concentration);
        let [beta, gas_ratio] = [settings.beta(), settings.gas_ratio()];
        require(
            settings.cool_core.is_none() || settings.core_radius.is_none(),
            "core_radius",
            "and `cool_core` both set the core; keep one",
        )?;
        let scale_radius = r200 / concentration;
        let is_cool = settings.cool_core.map_or(defaults.cool_core, bool::from);
        let mut profiles = Profiles {
            scale_radius,
            core_radius: radius(
                "core_radius",
                settings.core_radius,
                scale_radius / if is_cool { 9.0 } else { 3.0 },
                [0.002 * r200, r200],
            )?,
            beta,
            gas_cutoff: radius("gas_cutoff", settings.gas_cutoff, 1.7 * r200, [0.5 * r200, 10.0 * r200])?,
            dark_cutoff: radius(
                "dark_matter_cutoff",
                settings.dark_matter_cutoff,
                1.7 * r200,
                [0.5 * r200, 10.0 * r200],
            )?,
            central_density: 1.0,
            dark_density: 1.0,
        };
        let sample_radius =
            radius("sample_radius", settings.sample_radius, defaults.sample_radius * r200, [r200, 20.0 * r200])?;
        let radii = Radii::around(r200);
        profiles.central_density =
            mass * gas_ratio / (1.0 + gas_ratio) / radii.within(&|radius| profiles.gas(radius), r200.ln());
        profiles.dark_density = mass / (1.0 + gas_ratio) / radii.within(&|radius| profiles.dark(radius), r200.ln());
        let gas_mass = radii.enclosed(&|radius| profiles.gas(radius));
        let dark_mass = radii.enclosed(&|radius| profiles.dark(radius));
        let orbital = |radius: f64| GRAVITATIONAL_CONSTANT * (gas_mass.at(radius) + dark_mass.at(radius)) / radius;
        let weight = |radius: f64| profiles.gas(radius) * orbital(radius);
        let potential = radii.running(orbital(radii.high.exp()), false, &|ln_radius| orbital(ln_radius.exp()));
        let pressure =
            radii.running(weight(radii.high.exp()) / (4.0 + 3.0 * beta), false, &|ln_radius| weight(ln_radius.exp()));
        Ok(Self { mass, r200, sample_radius, profiles, gas_mass, dark_mass, potential, pressure })
    }

    /// The radii between which the tables hold.
    pub(super) fn range(&self) -> (f64, f64) {
        (INNERMOST * self.r200, OUTERMOST * self.r200)
    }

    pub(crate) fn gas_density(&self, radius: f64) -> f64 {
        self.profiles.gas(radius)
    }

    /// The integral within each radius of some function of the gas density.
    pub(super) fn enclosed(&self, of_density: impl Fn(f64) -> f64) -> RadialTable {
        Radii::around(self.r200).enclosed(&|radius| of_density(self.gas_density(radius)))
    }

    pub(super) fn dark_density(&self, radius: f64) -> f64 {
        self.profiles.dark(radius)
    }

    pub(super) fn core_radius(&self) -> f64 {
        self.profiles.core_radius
    }

    pub(super) fn gravity(&self, radius: f64) -> f64 {
        GRAVITATIONAL_CONSTANT * (self.gas_mass.at(radius) + self.dark_mass.at(radius)) / (radius * radius)
    }

    pub(crate) fn internal_energy(&self, radius: f64) -> f64 {
        self.pressure.at(radius) / ((GAMMA - 1.0) * self.gas_density(radius))
    }

    /// The radius that holds a given share of `enclosed`'s mass within `outermost`.
    pub(super) fn sampler(&self, enclosed: &RadialTable, outermost: f64) -> impl Fn(f64) -> f64 + use<> {
        let innermost = self.range().0;
        let total = enclosed.at(outermost);
        let least = (enclosed.at(innermost) / total).ln();
        let ln_radius = |ln_share: f64| {
            find_root(
                |ln_radius| (enclosed.at(ln_radius.exp()) / total).ln() - ln_share,
                innermost.ln(),
                outermost.ln(),
            )
        };
        // The square root spends the table's points where the radius changes fastest, near the edge.
        let table = LookupTable::new(0.0, (-least).sqrt(), 1500, |root| ln_radius(-root * root));
        move |share: f64| table.at((-share.ln()).sqrt()).exp()
    }

    pub(super) fn describe(&self, centre: DVec3, velocity: DVec3) -> serde_json::Value {
        let Profiles { scale_radius, core_radius, beta, gas_cutoff, dark_cutoff, central_density, .. } = self.profiles;
        json!({
            "m200_msun": self.mass / SOLAR_MASS,
            "r200_kpc": self.r200 / KPC,
            "concentration": self.r200 / scale_radius,
            "core_radius_kpc": core_radius / KPC,
            "beta": beta,
            "gas_mass_in_r200_msun": self.gas_mass.at(self.r200) / SOLAR_MASS,
            "central_density_g_cm3": central_density,
            "temperature_at_core_radius_k": temperature(self.internal_energy(core_radius)),
            "gas_cutoff_kpc": gas_cutoff / KPC,
            "dark_matter_cutoff_kpc": dark_cutoff / KPC,
            "sample_radius_kpc": self.sample_radius / KPC,
            "center_kpc": (centre / KPC + 0.0).to_array(),
            "velocity_km_s": (velocity / KM + 0.0).to_array(),
        })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::{HaloDefaults, HaloModel, HaloSettings};
    use crate::base::units::{GAMMA, KPC, SOLAR_MASS};

    pub(in crate::setup) fn sausage_halo(solar_masses: f64, cool_core: bool) -> HaloModel {
        HaloModel::new(
            &HaloSettings::default(),
            solar_masses * SOLAR_MASS,
            HaloDefaults { cool_core, sample_radius: 3.75 },
            0.0,
        )
        .unwrap()
    }

    /// r200, concentration, core radius and central density as Toycluster derives them from the paper's input.
    #[test]
    fn the_sausages_haloes_are_toyclusters() {
        for (mass, cool_core, expected) in
            [(7.309e14, true, [1858.0, 3.352, 61.6, 1.154e-25]), (1.279e15, false, [2239.0, 3.175, 235.0, 1.178e-26])]
        {
            let halo = sausage_halo(mass, cool_core);
            let found = [
                halo.r200 / KPC,
                halo.r200 / halo.profiles.scale_radius,
                halo.core_radius() / KPC,
                halo.gas_density(0.0),
            ];
            assert!(
                found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 0.005),
                "{found:?}"
            );
        }
    }

    #[test]
    fn the_gas_is_in_hydrostatic_balance() {
        let halo = sausage_halo(1e15, true);
        let pressure = |radius: f64| (GAMMA - 1.0) * halo.gas_density(radius) * halo.internal_energy(radius);
        for radius in crate::base::math::log_spaced(5.0 * KPC, 1e4 * KPC, 12) {
            let gradient = (pressure(1.001 * radius) - pressure(0.999 * radius)) / (0.002 * radius);
            assert!((gradient / (halo.gas_density(radius) * halo.gravity(radius)) + 1.0).abs() < 1e-4);
        }
    }
}
