//! The set-ups `sine_wave`, `blast` and `evrard`.

use super::shock_tube::{SideSettings, UniformFlow};
use super::tube::{Tube, UniformState};
use super::{Context, Outline, Setup, glass, require_kernels, usual_softening};
use crate::base::error::Result;
use crate::base::keys::{choice_values, keys};
use crate::base::math::find_root;
use crate::base::units::{
    Count, Density, Energy, GRAVITATIONAL_CONSTANT, Length, MagneticField, Mass, Temperature, internal_energy,
};
use crate::physics::particles::{Gas, InitialState};
use glam::{DVec3, UVec3};
use serde::{Deserialize, Serialize};
use std::f64::consts::{PI, TAU};

/// A cube is filled by repeating a glass of about this many particles.
const GLASS_SIZE: f64 = 1000.0;

const USUAL_PARTICLES: Count = Count(20_000);

fn uniform(density: Density, temperature: Temperature) -> Result<UniformState> {
    SideSettings { density, temperature, flow: UniformFlow::default() }.state(["density", "temperature"])
}

/// About `count` points of a glass in the unit cube.
fn glass_cube(count: f64, context: &Context) -> impl Iterator<Item = DVec3> + Clone {
    let tiles = (count / GLASS_SIZE).cbrt().floor().max(1.0) as u32;
    let tile =
        glass::uniform(context.scheme, DVec3::ONE, (count / f64::from(tiles.pow(3))).round() as usize, context.seed);
    let corners = (0..tiles.pow(3))
        .map(move |index| UVec3::new(index / tiles / tiles, index / tiles % tiles, index % tiles).as_dvec3());
    corners.flat_map(move |corner| tile.clone().into_iter().map(move |point| (corner + point) / f64::from(tiles)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Wave {
    /// At one temperature.
    Density,
    /// At one pressure.
    Temperature,
}

choice_values!(Wave);

keys! {
    /// One wavelength in a periodic tube.
    pub(crate) struct SineWave {
        /// The mean density.
        density: Density,
        /// The temperature at that density.
        temperature: Temperature,
        /// The wavelength, which is the tube's length.
        length: Length,
        /// That of the density, over its mean.
        #[range(0.0, 0.8)]
        amplitude: f64,
        /// A wave of density is at one temperature, and a wave of temperature at one pressure.
        wave: Wave = Wave::Density,
        /// The strength of a force-free field that turns once about the tube's axis.
        #[range("0 G", "1e6 G")]
        helical_field: Option<MagneticField>,
        /// About so many.
        gas_particles: Count = USUAL_PARTICLES,
    }
}

impl SineWave {
    fn tube(&self) -> Result<Tube> {
        let state = UniformState {
            field: DVec3::Y * self.helical_field.map_or(0.0, MagneticField::cgs),
            ..uniform(self.density, self.temperature)?
        };
        Ok(Tube {
            left: state,
            right: state,
            thinnest: 0.85 * state.density * (1.0 - self.amplitude),
            length: self.length.cgs(),
            particles: self.gas_particles.0,
        })
    }
}

impl Setup for SineWave {
    fn outline(&self, context: &Context) -> Result<Outline> {
        self.tube()?.outline(context)
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        let mut state = self.tube()?.fill(context);
        let length = self.length.cgs();
        for gas in &mut state.gas {
            // The glass is stretched along x, so that the mass to the left of each particle stays the same.
            let phase = find_root(
                |phase| phase + self.amplitude * (1.0 - phase.cos()) - TAU * gas.position.x / length,
                0.0,
                TAU,
            );
            gas.position.x = length * phase / TAU;
            gas.density *= 1.0 + self.amplitude * phase.sin();
            gas.magnetic_field = gas.magnetic_field.y * DVec3::new(0.0, phase.cos(), phase.sin());
            if self.wave == Wave::Temperature {
                gas.internal_energy /= 1.0 + self.amplitude * phase.sin();
            }
        }
        Ok(state)
    }
}

keys! {
    /// Sedov's explosion in the middle of a periodic cube.
    pub(crate) struct Blast {
        /// That of the gas around it.
        density: Density,
        /// That of the gas around it.
        temperature: Temperature,
        /// The cube's side.
        #[range("1 km", "100 Gpc")]
        length: Length,
        /// The explosion's.
        #[range("1 erg", "1e70 erg")]
        energy: Energy,
        /// About so many.
        gas_particles: Count = USUAL_PARTICLES,
    }
}

impl Setup for Blast {
    fn outline(&self, context: &Context) -> Result<Outline> {
        uniform(self.density, self.temperature)?;
        require_kernels(self.gas_particles, 50, context)?;
        Ok(Outline { gas: self.gas_particles.0, box_size: Some(self.length.cgs()), ..Outline::default() })
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        let points = glass_cube(self.gas_particles.0 as f64, context);
        let count = points.clone().count() as f64;
        let length = self.length.cgs();
        let mass = self.density.cgs() * length.powi(3) / count;
        // The energy is spread over one kernel.
        let support = context.scheme.support_at(count);
        let weight = |point: DVec3| context.scheme.kernel.shape((point - 0.5).length() / support);
        let ambient = internal_energy(self.temperature.cgs());
        let per_weight = self.energy.cgs() / mass / points.clone().map(weight).sum::<f64>();
        let particle = |(point, id): (DVec3, u64)| Gas {
            id,
            position: point * length,
            mass,
            internal_energy: ambient + per_weight * weight(point),
            ..Gas::default()
        };
        Ok(InitialState {
            gas: context.ranks.own(points.zip(1..)).into_iter().map(particle).collect(),
            period: Some(DVec3::splat(length)),
            ..InitialState::default()
        })
    }
}

keys! {
    /// Evrard's (1988) cold sphere with ρ ∝ 1/r and u = 0.05 G M/R, which collapses and bounces.
    pub(crate) struct Evrard {
        /// The sphere's.
        #[range("1 kg", "1e20 Msun")]
        total_mass: Mass,
        /// The sphere's.
        #[range("1 km", "100 Gpc")]
        radius: Length,
        /// About so many.
        gas_particles: Count = USUAL_PARTICLES,
    }
}

impl Setup for Evrard {
    fn outline(&self, context: &Context) -> Result<Outline> {
        require_kernels(self.gas_particles, 10, context)?;
        Ok(Outline {
            gas: self.gas_particles.0,
            softening: Some(usual_softening(self.radius.cgs(), self.gas_particles.0)),
            ..Outline::default()
        })
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        let cube = glass_cube(self.gas_particles.0 as f64 * 6.0 / PI, context).map(|point| 2.0 * point - 1.0);
        let points = cube.filter(|point| point.length() < 1.0);
        let total = self.total_mass.cgs();
        let radius = self.radius.cgs();
        let particle = Gas {
            mass: total / points.clone().count() as f64,
            internal_energy: 0.05 * GRAVITATIONAL_CONSTANT * total / radius,
            ..Gas::default()
        };
        let gas = context
            .ranks
            .own(points.zip(1..))
            .into_iter()
            .map(|(point, id)| Gas { id, position: point * point.length().sqrt() * radius, ..particle })
            .collect();
        Ok(InitialState { gas, ..InitialState::default() })
    }
}
