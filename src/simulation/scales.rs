//! The simulation's own units, chosen so that single precision has room at any physical scale.

use crate::base::named_arrays::saved;
use crate::physics::particles::InitialState;
use crate::physics::tree::bounding_box;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::f64::consts::PI;

saved! {
    /// Each unit in cgs. The three base units are powers of two, so converting loses nothing.
    #[derive(Clone, Copy, Debug)]
    pub(super) struct Scales {
        pub length: f64,
        pub mass: f64,
        pub speed: f64,
    }
}

impl Scales {
    /// About the mean spacing, particle mass and sound speed, as comoving units at the expansion factor `a`.
    pub(super) fn suited_to(state: &InitialState, a: f64) -> Self {
        let count = state.ranks.total(state.gas.len()) as f64;
        let [mass, energy] = state.ranks.serial_exact_sums(state.gas.iter().map(|gas| [gas.mass, gas.internal_energy]));
        let (low, high) = bounding_box(state.ranks, state.gas.par_iter().map(|gas| gas.position));
        let power_of_two = |value: f64| if value.is_normal() { value.log2().round().exp2() } else { 1.0 };
        Self {
            length: power_of_two((high - low).max_element() / count.cbrt() / a),
            mass: power_of_two(mass / count),
            speed: power_of_two((energy / count).sqrt() * a),
        }
    }

    /// What these comoving units amount to at the expansion factor `a`.
    pub(super) fn expanded(self, a: f64) -> Self {
        Self { length: self.length * a, mass: self.mass, speed: self.speed / a }
    }

    pub(super) fn time(&self) -> f64 {
        self.length / self.speed
    }

    pub(super) fn density(&self) -> f64 {
        self.mass / self.length.powi(3)
    }

    pub(super) fn specific_energy(&self) -> f64 {
        self.speed * self.speed
    }

    pub(super) fn diffusivity(&self) -> f64 {
        self.length * self.speed
    }

    /// The unit in gauss in which the magnetic pressure is B²/2.
    pub(super) fn field(&self) -> f64 {
        (4.0 * PI * self.density()).sqrt() * self.speed
    }

    pub(super) fn gravitational_constant(&self) -> f64 {
        crate::base::units::GRAVITATIONAL_CONSTANT * self.mass / (self.length * self.specific_energy())
    }
}
