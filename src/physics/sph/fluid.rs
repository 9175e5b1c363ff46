//! One gas particle's state, and how it moves on over a step.
//!
//! A step is a kick, a drift and a kick, written so that it can end at any moment: the state and its rates stay
//! as they were at the start, and predict the rest. Compression heats exactly as u ∝ ρ^(γ−1), so that only
//! dissipation changes the entropy.

use super::density::divergence_and_curl;
use super::rows::{
    CLEANING, DENSITY, FIELD, INTERNAL_ENERGY, INVERSE_SUPPORT, PRESSURE, STEP, VISCOSITY, WAVE_SPEED, WEIGHT,
};
use super::strain::{divergence, strain_row, stretching};
use super::{DensitySums, ForceSums, Scheme};
use crate::base::math::cube_root_near_one;
use crate::base::math::shuffle::{AlignedRow, Row, ShortRow};
use crate::base::named_arrays::saved;
use crate::physics::anisotropy::Anisotropy;
use crate::physics::particles::ShockedElectrons;
use glam::{Mat3, Vec3};
use std::f32::consts::PI;

const GAMMA: f32 = crate::base::units::GAMMA as f32;
/// ψ decays in this many crossings of the support (σ = 1 in Tricco, Price & Bate 2016, with h = H/2).
const CLEANING_TIME: f32 = 0.5;
/// α decays by this share in one crossing of the support.
const VISCOSITY_DECAY: f32 = 0.2;
/// An enlarged kernel loses at most this share of its mass in one, so that its particles can settle as it shrinks.
const KERNEL_MASS_DECAY: f32 = 0.3;
/// In one step, stretching the unresolved field takes at most this share of the heat.
const MOST_STRETCHING_WORK: f32 = 0.1;

saved! {
    /// It is sorted 16 bytes at a time, so its size must be a multiple of that.
    #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    pub(crate) struct Fluid {
        pub internal_energy: f64,
        pub heating: f32,
        /// Per mass.
        pub cosmic_ray_energy: f32,
        pub density: f32,
        pub support: f32,
        pub grad_h: f32,
        pub velocity_divergence: f32,
        /// α.
        pub viscosity: f32,
        /// B/ρ, and its rate.
        pub field_per_density: Vec3,
        pub induction: Vec3,
        /// ψ over the cleaning speed, and its rate.
        pub cleaning: f32,
        pub cleaning_rate: f32,
        pub field_divergence: f32,
        /// Balsara's (1995) factor on α.
        pub shear_limiter: f32,
        /// Of the field below the resolution, per mass. Its pressure is taken as isotropic, with γ = 4/3.
        pub unresolved_energy: f32 = 0.0,
        /// The rate at which artificial resistivity and the cleaning add to that.
        pub resistive_heating: f32 = 0.0,
        /// The particle mass that its kernel is sized for.
        pub kernel_mass: f32,
        /// Of the unresolved field. During a crossing it stays as it was ahead of the front.
        pub anisotropy: Anisotropy = Anisotropy::default(),
        /// The rate of strain, with the Hubble flow.
        pub strain: Row = [0.0; 8],
        /// The part of the internal energy that is turbulence. During a crossing it is that of the gas ahead of the front.
        pub turbulent_energy: f32 = 0.0,
        /// In cgs.
        pub shocked_electrons: ShockedElectrons = ShockedElectrons::default(),
    }
}

/// A particle as its neighbours see it at one moment.
pub(crate) struct Prediction {
    pub support: f32,
    pub state: AlignedRow,
    pub field: ShortRow,
}

impl Fluid {
    pub(crate) fn field(&self) -> Vec3 {
        self.field_per_density * self.density
    }

    /// The strain that artificial viscosity and conduction leave alone: that of a compression, unless the flow turns.
    #[inline]
    pub(crate) fn smooth_strain(&self) -> AlignedRow {
        let share = if divergence(&self.strain) < 0.0 { self.shear_limiter } else { 0.0 };
        AlignedRow(self.strain.map(|rate| rate * share))
    }

    /// −∇·v without its part along a unit `normal`.
    pub(crate) fn convergence_across(&self, normal: Vec3) -> f32 {
        stretching(&self.strain, normal) - divergence(&self.strain)
    }

    /// The rms of the part below the resolution.
    pub(crate) fn unresolved_field(&self) -> f32 {
        (2.0 * self.density * self.unresolved_energy).sqrt()
    }

    pub(crate) fn sound_speed(&self) -> f32 {
        (GAMMA * (GAMMA - 1.0) * self.internal_energy as f32).sqrt()
    }

    fn relativistic_energy(&self) -> f32 {
        self.cosmic_ray_energy + self.unresolved_energy
    }

    /// The fast wave's speed, cosmic rays included.
    #[inline]
    fn wave_speed(internal_energy: f32, relativistic_energy: f32, field_per_density: Vec3, density: f32) -> f32 {
        (GAMMA * (GAMMA - 1.0) * internal_energy
            + 4.0 / 9.0 * relativistic_energy
            + field_per_density.length_squared() * density)
            .sqrt()
    }

    fn own_wave_speed(&self) -> f32 {
        Self::wave_speed(self.internal_energy as f32, self.relativistic_energy(), self.field_per_density, self.density)
    }

    /// The particle `elapsed` into its step. Its neighbours may count on a time step of at most `step`.
    #[inline]
    pub(crate) fn predict(&self, scheme: &Scheme, elapsed: f32, step: f32) -> Prediction {
        let strain = (-self.velocity_divergence * elapsed / 3.0).clamp(-0.3, 0.3);
        let gain = 1.0 + strain + 0.5 * strain * strain;
        self.compressed(scheme, gain, self.heated(elapsed) as f32, elapsed, step)
    }

    /// The internal energy after `duration` at the last heating rate. Conduction alone cannot empty it.
    #[inline]
    fn heated(&self, duration: f32) -> f64 {
        (self.internal_energy + f64::from(self.heating * duration)).max(0.25 * self.internal_energy)
    }

    /// The rows of the particle with its density times `gain` cubed.
    #[inline]
    fn compressed(&self, scheme: &Scheme, gain: f32, internal_energy: f32, elapsed: f32, step: f32) -> Prediction {
        let density = self.density * gain.powi(3);
        let inverse_support = gain / self.support;
        let internal_energy = internal_energy * gain * gain;
        let relativistic_energy = self.relativistic_energy() * gain;
        let field_per_density = self.field_per_density + self.induction * elapsed;
        let wave_speed = Self::wave_speed(internal_energy, relativistic_energy, field_per_density, density);
        let mut state = AlignedRow::default();
        state[DENSITY] = density;
        state[WEIGHT] = scheme.norm * (inverse_support * inverse_support / density).powi(2) / self.grad_h;
        state[PRESSURE] = density * ((GAMMA - 1.0) * internal_energy + relativistic_energy / 3.0);
        state[WAVE_SPEED] = wave_speed;
        state[VISCOSITY] = self.viscosity * self.shear_limiter;
        state[INTERNAL_ENERGY] = internal_energy;
        state[INVERSE_SUPPORT] = inverse_support;
        state[STEP] = step;
        let mut field = [0.0; 4];
        (field_per_density * density).write_to_slice(&mut field[FIELD..]);
        field[CLEANING] = (self.cleaning + self.cleaning_rate * elapsed) * wave_speed;
        Prediction { support: 1.0 / inverse_support, state, field }
    }

    /// In comoving units, relativistic energy grows by the same factor as space.
    #[inline]
    pub(crate) fn expand(&mut self, factor: f32) {
        self.cosmic_ray_energy *= factor;
        self.unresolved_energy *= factor;
    }

    /// Takes the density at the end of a step of length `elapsed`. Returns the rows for the force loop, and the
    /// cube root of the compression.
    pub(crate) fn take_density(
        &mut self,
        scheme: &Scheme,
        sums: &DensitySums,
        elapsed: f32,
        step: f32,
    ) -> (Prediction, f64) {
        let gain = if elapsed > 0.0 { cube_root_near_one((sums.density / self.density).into()) } else { 1.0 };
        let predicted_energy = self.heated(elapsed) * gain * gain;
        self.internal_energy = self.heated(0.5 * elapsed) * gain * gain;
        self.cosmic_ray_energy *= gain as f32;
        self.unresolved_energy = (self.unresolved_energy + 0.5 * elapsed * self.resistive_heating) * gain as f32;
        let crossings = if elapsed > 0.0 { elapsed * self.own_wave_speed() / self.support } else { 0.0 };
        self.kernel_mass = sums.kernel_mass.max(self.kernel_mass / (1.0 + KERNEL_MASS_DECAY * crossings));
        (self.density, self.support, self.grad_h) = (sums.density, sums.support, sums.grad_h);
        self.switch_viscosity(scheme, sums, elapsed);
        self.strain = strain_row(sums.velocity_gradient + Mat3::IDENTITY * scheme.hubble_rate);
        (self.compressed(scheme, 1.0, predicted_energy as f32, elapsed, step), gain)
    }

    /// Lets the resolved flow stretch the unresolved field that is frozen into it, over a step of length `elapsed`.
    /// The kernels do not feel that field's tension, so the work is taken from the heat.
    #[inline]
    pub(crate) fn stretch_unresolved_field(&mut self, velocity_gradient: Mat3, elapsed: f32) {
        let energy = self.unresolved_energy;
        if energy <= 0.0 {
            return;
        }
        // Even compression is in the energy already.
        let strain = (velocity_gradient - Mat3::IDENTITY * (self.velocity_divergence / 3.0)) * elapsed;
        let deformed = self.anisotropy.deformed(Mat3::IDENTITY + strain + strain * strain * 0.5);
        let work = (energy * (deformed.growth - 1.0)).min(MOST_STRETCHING_WORK * self.internal_energy as f32);
        self.unresolved_energy += work;
        self.internal_energy -= f64::from(self.unresolved_energy - energy);
        // Tension evens the field out at the frequency of its longest Alfvén waves, of two support radii. What
        // resistivity adds has no direction.
        let rate = PI * (2.0 * energy).sqrt() / self.support + self.resistive_heating / energy;
        self.anisotropy = deformed.anisotropy.diluted(1.0 / (1.0 + rate * elapsed));
    }

    /// α rises at once where convergence steepens, and decays elsewhere (Cullen & Dehnen 2010, in the form of
    /// Price et al. 2018, section 2.2.9).
    fn switch_viscosity(&mut self, scheme: &Scheme, sums: &DensitySums, elapsed: f32) {
        let (divergence, curl) = divergence_and_curl(sums.velocity_gradient);
        let last_divergence = std::mem::replace(&mut self.velocity_divergence, divergence);
        let [divergence, last_divergence] =
            [divergence, last_divergence].map(|peculiar| peculiar + 3.0 * scheme.hubble_rate);
        self.shear_limiter =
            divergence.abs() / (divergence.abs() + curl.length() + 1e-4 * self.own_wave_speed() / self.support);
        if elapsed > 0.0 {
            let crossing_rate = self.own_wave_speed() / self.support;
            let [least, most] = scheme.viscosity;
            let converging = divergence.min(0.0).powi(2);
            let steepening = ((last_divergence - divergence) / elapsed).max(0.0) * converging
                / (converging + curl.length_squared() + f32::MIN_POSITIVE);
            let wanted = (2.5 * steepening / (crossing_rate * crossing_rate)).clamp(least, most);
            let decay = VISCOSITY_DECAY * crossing_rate * elapsed;
            self.viscosity = wanted.max((self.viscosity + wanted * decay) / (1.0 + decay));
        }
        // Particles of very different mass never settle into a quiet glass, so their noise gets the full viscosity.
        if sums.is_at_mass_step {
            (self.viscosity, self.shear_limiter) = (scheme.viscosity[1], 1.0);
        }
    }

    /// Takes the forces at the end of the step, which completes it.
    pub(crate) fn take_forces(&mut self, scheme: &Scheme, sums: &ForceSums, elapsed: f32) {
        self.heating = sums.heating;
        if scheme.magnetic {
            let speed = self.own_wave_speed();
            let cleaning = self.cleaning + self.cleaning_rate * elapsed;
            let decay = speed / (CLEANING_TIME * self.support);
            // In comoving units a field that expands with space grows as √a.
            let growth_rate = 0.5 * scheme.hubble_rate;
            let induction = sums.induction + (self.field_per_density + self.induction * elapsed) * growth_rate;
            let cleaning_rate =
                -speed * sums.field_divergence - cleaning * (decay + 0.5 * self.velocity_divergence - growth_rate);
            self.resistive_heating = sums.resistive_heating + cleaning * cleaning * decay / self.density;
            self.unresolved_energy += 0.5 * elapsed * self.resistive_heating;
            self.field_per_density += (self.induction + induction) * (0.5 * elapsed);
            self.cleaning += (self.cleaning_rate + cleaning_rate) * (0.5 * elapsed);
            self.induction = induction;
            self.cleaning_rate = cleaning_rate;
            self.field_divergence = sums.field_divergence;
        }
        self.internal_energy = self.heated(0.5 * elapsed);
    }

    /// The energy per mass of the field and of the cleaning waves.
    pub(crate) fn magnetic_energy(&self) -> f64 {
        f64::from(0.5 * (self.field().length_squared() + self.cleaning * self.cleaning) / self.density)
    }
}
