//! Turning an initial state into a simulation.

use super::*;
use crate::Result;
use crate::particles::{Dark, Gas, InitialState};

impl Simulation {
    /// Measures the densities and the first forces.
    pub(crate) fn new(state: InitialState, physics: Physics) -> Result<Self> {
        let scales = Scales::suited_to(&state);
        let InitialState { time, gas, dark, mut cosmic_rays, period } = state;
        cosmic_rays.resize(gas.len(), None);
        let fluid = |(gas, parcel): (&Gas, &Option<Box<Parcel>>)| {
            Fluid {
                internal_energy: gas.internal_energy / scales.specific_energy(),
                cosmic_ray_energy: parcel
                    .as_ref()
                    .map_or(0.0, |parcel| parcel.total_energy() / scales.specific_energy())
                    as f32,
                density: 1.0,
                grad_h: 1.0,
                // Initial states often have jumps that the switch could not see coming.
                viscosity: physics.scheme.viscosity[1],
                flux: (gas.magnetic_field / scales.field() * f64::from(physics.scheme.magnetic)).as_vec3(),
                ..Fluid::default()
            }
        };
        let arrays = GasArrays {
            motion: gas.iter().map(|gas| Motion::new(&scales, gas.id, gas.position, gas.velocity, gas.mass)).collect(),
            fluid: gas.iter().zip(&cosmic_rays).map(fluid).collect(),
            crossings: vec![Crossing::default(); gas.len()],
            parcels: cosmic_rays,
        };
        drop(gas);
        let dark = dark
            .into_iter()
            .map(|Dark { id, position, velocity, mass }| Motion::new(&scales, id, position, velocity, mass))
            .collect();
        let mut simulation =
            Self::assemble(physics, scales, period.map(|size| size / scales.length), Timeline::at(time), arrays, dark);
        let now = simulation.timeline.tick;
        simulation
            .gas
            .motion
            .iter_mut()
            .chain(&mut simulation.dark)
            .for_each(|motion| (motion.start, motion.end) = (now, now));
        simulation.measure_first_densities();
        // The first pass gives gravity the pulls that set its accuracy, and the limiter the steps that it compares.
        for _ in 0..2 {
            simulation.evaluate()?;
        }
        simulation.work = Work::default();
        Ok(simulation)
    }

    pub(super) fn assemble(
        physics: Physics,
        scales: Scales,
        period: Option<DVec3>,
        timeline: Timeline,
        gas: GasArrays,
        dark: Vec<Motion>,
    ) -> Self {
        let mut scheme = physics.scheme;
        scheme.resistivity = (physics.resistivity / scales.diffusivity()) as f32;
        Self {
            physics,
            scales,
            scheme,
            period,
            timeline,
            gas,
            dark,
            trees: None,
            potential_energy: 0.0,
            work: Work::default(),
        }
    }

    fn measure_first_densities(&mut self) {
        let particles: Vec<_> = self.gas.motion.iter().map(|motion| (motion.position, motion.mass)).collect();
        for (fluid, (density, support)) in
            self.gas.fluid.iter_mut().zip(crate::sph::measure_densities(&self.scheme, self.period, &particles))
        {
            let (density, support) = (density as f32, support as f32);
            (fluid.flux, fluid.density, fluid.support) = (fluid.flux / density, density, support);
        }
    }
}
