use super::Simulation;
use crate::base::log::Log;
use crate::base::math::lanes::InstructionSet;
use crate::base::math::{assert_small, mean};
use crate::base::units::{KPC, MYR};
use crate::physics::particles::Gas;
use crate::pipeline::Pipeline;
use glam::DVec3;
use std::f64::consts::TAU;

fn oblique_tube(isa: InstructionSet) -> Simulation {
    let pipeline = Pipeline::built_in("plane_shock").unwrap().set("setup.gas_particles", 2000).unwrap();
    let pipeline = pipeline.set("setup.magnetic_field", "3 uG, 2 uG, 1 uG").unwrap();
    let mut simulation = pipeline.resolve(&Log::new(true)).unwrap().start(&Log::new(true)).unwrap();
    simulation.scheme.isa = isa;
    simulation
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let evolved = |isa: InstructionSet| {
        let mut simulation = oblique_tube(isa);
        simulation.advance_to(20.0 * MYR).unwrap();
        simulation.all_gas()
    };
    let scalar = evolved(InstructionSet::Scalar);
    for isa in InstructionSet::available() {
        for (gas, expected) in evolved(isa).iter().zip(&scalar) {
            let errors = [
                gas.density / expected.density - 1.0,
                gas.internal_energy / expected.internal_energy - 1.0,
                gas.velocity.distance(expected.velocity) / 3e8,
                gas.magnetic_field.distance(expected.magnetic_field) / 3e-6,
            ];
            assert!(errors.iter().all(|error| error.abs() < 2e-3), "{isa:?}, particle {}: {errors:?}", gas.id);
        }
    }
}

/// A shear S = ∂v_y/∂x t adds S b_x to b_y, and leaves b_x and b_z alone.
#[test]
fn a_shear_wave_stretches_the_unresolved_field_along_the_flow() {
    let (length, time, field) = (1000.0 * KPC, 1000.0 * MYR, 1e-9);
    let keys =
        [("gas_particles", "4000"), ("length", "1 Mpc"), ("temperature", "1e7 K"), ("helical_field", "0.001 nG")];
    let pipeline = Pipeline::built_in("validation/resistivity").unwrap();
    let pipeline =
        keys.iter().fold(pipeline, |pipeline, (key, value)| pipeline.set(&format!("setup.{key}"), value).unwrap());
    let pipeline =
        pipeline.set("simulation.end_time", "1 Gyr").unwrap().set("simulation.resistivity", "0 cm2/s").unwrap();
    let log = Log::new(true);
    let resolved = pipeline.resolve(&log).unwrap();
    let mut state = resolved.initial_state(&log).unwrap();
    let phase = |position: DVec3| TAU * position.x / length;
    for gas in &mut state.gas {
        gas.velocity = DVec3::Y * phase(gas.position).sin() * length / (TAU * time);
        gas.unresolved_field = field;
    }
    let mut simulation = resolved.start_from(state, &log).unwrap();
    simulation.advance_to(time).unwrap();
    let gas = simulation.all_gas();
    let tensor = |gas: &Gas| gas.anisotropy.shares().as_dmat3() * 3.0 * (gas.unresolved_field / field).powi(2);
    let squares = gas.iter().map(|gas| tensor(gas).diagonal()).sum::<DVec3>() / gas.len() as f64;
    assert_small((squares - DVec3::new(1.0, 1.5, 1.0)).abs().max_element(), 0.1);
    let product = mean(gas.iter().map(|gas| tensor(gas).x_axis.y * phase(gas.position).cos()));
    assert_small(product - 0.5, 0.06);
}

#[test]
fn a_value_that_is_not_finite_stops_the_run_by_name() {
    let mut simulation = oblique_tube(InstructionSet::best());
    simulation.gas.fluid[700].internal_energy = f64::NAN;
    let message = simulation.advance_to(MYR).unwrap_err().to_string();
    assert!(message.contains("particle") && message.contains("not a finite number"), "{message}");
}

#[test]
fn a_collapsed_time_step_stops_the_run_by_name() {
    let mut simulation = oblique_tube(InstructionSet::best());
    simulation.gas.motion[700].max_step = 1e-20;
    let id = simulation.gas.motion[700].id;
    let message = simulation.advance_to(MYR).unwrap_err().to_string();
    assert!(message.contains(&format!("particle {id}'s time step has collapsed")), "{message}");
}
