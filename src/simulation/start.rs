//! Turning an initial state into a simulation.

use super::epoch::{Epoch, supercomoving_time_at};
use super::ledger::LedgerHistory;
use super::motion::Motion;
use super::restart::RestartReader;
use super::scales::Scales;
use super::timeline::Timeline;
use super::{GasParticles, Physics, RankLoad, Simulation, Work};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::physics::cosmic_rays::Parcel;
use crate::physics::particles::{Dark, Gas, InitialState};
use crate::physics::shocks::Crossing;
use crate::physics::sph::{Fluid, PointMasses, are_unequal};
use bytemuck::zeroed_vec;
use glam::DVec3;

/// Gas particles that are converted at a time.
const CONVERTED_AT_ONCE: usize = 16_384;

impl Simulation {
    /// Measures the densities and the first forces.
    pub(crate) fn new(mut state: InitialState, physics: Physics, log: &Log) -> Result<Self> {
        let restart = state.restart.take().map(RestartReader::new).transpose()?;
        let a = physics.background.map_or(1.0, |background| background.expansion_at(state.time));
        let units = restart.as_ref().map_or_else(|| Scales::suited_to(&state, a), RestartReader::units);
        let scales = units.expanded(a);
        let timeline = Timeline::at(supercomoving_time_at(state.time, physics.background));
        let InitialState { mut gas, dark, mut cosmic_rays, period, ranks, .. } = state;
        cosmic_rays.resize(gas.len(), None);
        let fluid = |(gas, parcel): (&Gas, &Option<Box<Parcel>>)| {
            Fluid {
                internal_energy: (gas.internal_energy + gas.turbulent_energy) / scales.specific_energy(),
                turbulent_energy: physics.turbulence.map_or(0.0, |_| gas.turbulent_energy / scales.specific_energy())
                    as f32,
                shocked_electrons: gas.shocked_electrons,
                cosmic_ray_energy: parcel
                    .as_ref()
                    .map_or(0.0, |parcel| parcel.total_energy() / scales.specific_energy())
                    as f32,
                density: 1.0,
                grad_h: 1.0,
                // Initial states often have jumps that the switch could not see coming.
                viscosity: physics.scheme.viscosity[1],
                field_per_density: (gas.magnetic_field / scales.field() * f64::from(physics.scheme.magnetic)).as_vec3(),
                // Like the field, it is still to be divided by the density.
                unresolved_energy: (0.5
                    * (gas.unresolved_field / scales.field()).powi(2)
                    * f64::from(physics.scheme.magnetic)) as f32,
                anisotropy: gas.anisotropy,
                ..Fluid::default()
            }
        };
        let count = gas.len();
        let mut arrays =
            GasParticles { motion: zeroed_vec(count), fluid: zeroed_vec(count), ..GasParticles::default() };
        // The gas is given up from its end as it is converted. Both forms of it all would set the peak memory.
        while !gas.is_empty() {
            let first = gas.len().saturating_sub(CONVERTED_AT_ONCE);
            for (index, gas) in (first..).zip(gas.drain(first..)) {
                arrays.motion[index] = Motion::new(&scales, gas.id, gas.position, gas.velocity, gas.mass);
                arrays.fluid[index] = fluid((&gas, &cosmic_rays[index]));
            }
            gas.shrink_to_fit();
        }
        arrays.crossings = vec![Crossing::default(); count];
        arrays.parcels = cosmic_rays;
        let dark = dark
            .into_iter()
            .map(|Dark { id, position, velocity, mass }| Motion::new(&scales, id, position, velocity, mass))
            .collect();
        let mut simulation =
            Self::assemble(physics, units, period.map(|size| size / scales.length), timeline, (arrays, dark), ranks);
        let now = simulation.timeline.tick;
        simulation
            .gas
            .motion
            .iter_mut()
            .chain(&mut simulation.dark)
            .for_each(|motion| (motion.start, motion.end) = (now, now));
        simulation.measure_first_densities(restart.is_some());
        if let Some(restart) = restart {
            restart.apply(&mut simulation, log)?;
        }
        // The first pass gives gravity the accelerations that set its accuracy, and the limiter the steps that it compares.
        for _ in 0..2 {
            simulation.evaluate()?;
        }
        simulation.ledger_history.floor_heat = 0.0;
        simulation.count_expansion_loss();
        simulation.work = Work::default();
        simulation.load = RankLoad::default();
        Ok(simulation)
    }

    pub(super) fn assemble(
        physics: Physics,
        scales: Scales,
        period: Option<DVec3>,
        timeline: Timeline,
        (gas, dark): (GasParticles, Vec<Motion>),
        ranks: Ranks,
    ) -> Self {
        let mut scheme = physics.scheme;
        scheme.resistivity = (physics.resistivity / scales.diffusivity()) as f32;
        let epoch = Epoch::at(timeline.now(), &physics, &scales);
        scheme.hubble_rate = epoch.hubble_rate as f32;
        Self {
            ranks,
            epoch,
            ledger_history: LedgerHistory::default(),
            physics,
            scales,
            scheme,
            period,
            timeline,
            has_unequal_masses: are_unequal(ranks, gas.motion.iter().map(|motion| motion.mass)),
            gas,
            dark,
            trees: None,
            potential_energy: 0.0,
            work: Work::default(),
            load: RankLoad::default(),
            has_limited_reacceleration: false,
        }
    }

    /// A run that `goes_on` from our own snapshot has relaxed particles, and so needs no enlarged kernels.
    fn measure_first_densities(&mut self, goes_on: bool) {
        let measure: fn(_, &_) -> _ = if goes_on { PointMasses::densities } else { PointMasses::densities_for_a_start };
        let particles: Vec<_> = self.gas.motion.iter().map(|motion| (motion.position, motion.mass)).collect();
        let masses = PointMasses { particles: &particles, period: self.period, ranks: self.ranks };
        for (fluid, measured) in self.gas.fluid.iter_mut().zip(measure(masses, &self.scheme)) {
            fluid.density = measured.density as f32;
            fluid.support = measured.support as f32;
            fluid.kernel_mass = measured.kernel_mass as f32;
            fluid.field_per_density /= fluid.density;
            fluid.unresolved_energy /= fluid.density;
        }
    }
}
