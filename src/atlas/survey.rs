//! One merger's simulation, of which only the cores and the shocks are kept.

use super::{MergerScale, MergerShape};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::units::{GYR, KM, KPC, sound_speed};
use crate::orbit::Orbit;
use crate::physics::particles::Gas;
use crate::physics::shocks::dissipated_share;
use crate::pipeline::Pipeline;
use crate::simulation::Simulation;
use glam::{DVec3, Vec3};
use serde::{Deserialize, Serialize};

/// The merger is looked at after so many multiples of `AGE_STEP` Gyr since its cores' passage.
pub(super) const EPOCHS: usize = 15;
pub(super) const AGE_STEP: f64 = 0.1;
/// No merger of the atlas takes so many Gyr to its passage.
const LATEST_PASSAGE: f64 = 4.0;
/// The cores are followed at this interval in Gyr.
const ORBIT_INTERVAL: f64 = 0.01;
const WEAKEST_MACH: f64 = 1.15;

/// A piece of a front, as one particle knows it. Lengths are in kpc.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FrontPoint {
    pub position: Vec3,
    pub normal: Vec3,
    pub mach: f32,
    /// Ahead of the front, in g/cm³ and km/s.
    pub density: f32,
    pub sound_speed: f32,
    /// The particle's share of the front, in kpc².
    pub area: f32,
}

impl FrontPoint {
    /// `None` unless a shock is heating the particle.
    pub(crate) fn of(gas: &Gas) -> Option<Self> {
        let (mach, crossing) = (gas.shock.mach, &gas.crossing);
        let sound_speed = sound_speed(crossing.upstream_energy);
        let heat_flux = 0.5 * crossing.upstream_density * (mach * sound_speed).powi(3) * dissipated_share(mach);
        (mach > WEAKEST_MACH && gas.dissipation > 0.0 && heat_flux > 0.0).then(|| Self {
            position: ((gas.position + crossing.normal * crossing.distance) / KPC).as_vec3(),
            normal: crossing.normal.as_vec3(),
            mach: mach as f32,
            density: crossing.upstream_density as f32,
            sound_speed: (sound_speed / KM) as f32,
            area: (gas.dissipation / heat_flux / (KPC * KPC)) as f32,
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SurveyedTime {
    /// Since the passage, in Gyr.
    pub age: f64,
    /// The small halo's and the large one's, in kpc.
    pub cores: [DVec3; 2],
    /// The small halo's against the large one's, in km/s.
    pub velocity: DVec3,
    pub points: Vec<FrontPoint>,
}

/// At the atlas's own scale.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub shape: MergerShape,
    pub particles: usize,
    /// On the run's clock, in Gyr.
    pub passage: f64,
    pub epochs: Vec<SurveyedTime>,
}

impl Survey {
    /// Simulates the merger with so many `particles` of each kind.
    pub(crate) fn run(shape: MergerShape, particles: usize, seed: usize, log: &Log) -> Result<Self> {
        let end = LATEST_PASSAGE + EPOCHS as f64 * AGE_STEP;
        let text = format!(
            "seed = {seed}\nobservation = []\n{}[simulation]\nend_time = \"{end} Gyr\"\ntime_step_factor = 1.5\n\
             [cosmic_rays]\nenabled = false\n",
            shape.setup(&MergerScale::ATLAS, particles)
        );
        let resolved = Pipeline::parse(&text)?.resolve(log)?;
        let mut simulation = resolved.start(log)?;
        let mut orbit = Orbit::new(resolved.outline.cores.expect("a merger has two cores"), &simulation);
        let passage = loop {
            if let Some(passage) = orbit.passage_time() {
                break passage / GYR;
            } else if simulation.time() > LATEST_PASSAGE * GYR {
                return Err(Error::Failed(format!("the cores of this merger do not pass each other:\n{text}")));
            }
            advance(&mut simulation, &mut orbit, 0.5 * AGE_STEP * GYR, log)?;
        };
        let mut epochs = Vec::new();
        for age in (1..=EPOCHS).map(|number| number as f64 * AGE_STEP) {
            let duration = (passage + age) * GYR - simulation.time();
            advance(&mut simulation, &mut orbit, duration, log)?;
            epochs.push(SurveyedTime {
                age: simulation.time() / GYR - passage,
                cores: orbit.core_positions().map(|position| position / KPC),
                velocity: -orbit.relative_velocity() / KM,
                points: simulation.all_gas().iter().filter_map(FrontPoint::of).collect(),
            });
        }
        Ok(Self { shape, particles, passage, epochs })
    }
}

fn advance(simulation: &mut Simulation, orbit: &mut Orbit, duration: f64, log: &Log) -> Result<()> {
    let target = simulation.time() + duration.max(ORBIT_INTERVAL * GYR);
    while !simulation.has_reached(target) {
        log.check_stop()?;
        simulation.step(target)?;
        orbit.follow(simulation, if simulation.has_reached(target) { 0.0 } else { ORBIT_INTERVAL * GYR });
    }
    Ok(())
}
