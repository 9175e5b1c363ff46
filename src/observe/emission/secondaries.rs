//! The flux of the secondary electrons in each particle.

use super::synchrotron::Synchrotron;
use super::{Emitter, EmitterSet, GasField};
use crate::observe::particles::Particles;
use crate::observe::plan::{Electrons, Plan};
use crate::physics::cosmic_rays::loss_coefficient;
use crate::physics::emission::{Secondaries, Workspace};

pub(super) struct SecondaryEmission<'a> {
    secondaries: &'a Secondaries,
    synchrotron: Synchrotron<'a>,
    /// Of the CMB on which they cool.
    redshift: f64,
}

impl<'a> SecondaryEmission<'a> {
    pub(super) fn new(plan: &Plan, electrons: &'a Electrons, secondaries: &'a Secondaries) -> Self {
        Self {
            secondaries,
            synchrotron: Synchrotron::on_grid(plan, electrons, &secondaries.grid),
            redshift: plan.redshift,
        }
    }

    pub(super) fn of(&self, particles: &Particles, gas_field: GasField) -> EmitterSet {
        let Some(protons) = &particles.protons else { return EmitterSet::default() };
        let has_protons = |row: &&usize| protons.range(**row).1 > protons.range(**row).0;
        let emitters = particles.rows.iter().filter(has_protons).map(|&row| Emitter::new(row, false)).collect();
        let radiate = |workspace: &mut Workspace, emitter: &mut Emitter, fluxes: &mut [f64]| {
            let gas = &particles.gas[emitter.row];
            emitter.field = gas_field.at(gas);
            emitter.has_electrons = true;
            let loss_rate = loss_coefficient(emitter.field.strength(), self.redshift);
            let spectrum = self.secondaries.of(protons.each_bin(emitter.row, gas.density), gas.density, loss_rate);
            self.synchrotron.radiate_spectrum(workspace, &spectrum, emitter.field, gas.mass, fluxes);
        };
        EmitterSet::radiating(emitters, self.synchrotron.layout, &particles.placements, &radiate)
    }
}
