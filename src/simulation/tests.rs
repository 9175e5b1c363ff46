use super::Simulation;
use crate::base::log::Log;
use crate::base::math::lanes::InstructionSet;
use crate::base::units::MYR;
use crate::commands::pipeline::Pipeline;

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

#[test]
fn a_broken_particle_stops_the_run_by_name() {
    let mut simulation = oblique_tube(InstructionSet::best());
    simulation.gas.fluid[700].internal_energy = f64::NAN;
    let message = simulation.advance_to(MYR).unwrap_err().to_string();
    assert!(message.contains("particle") && message.contains("not a finite number"), "{message}");

    let mut simulation = oblique_tube(InstructionSet::best());
    simulation.gas.motion[700].wanted = 1e-20;
    let id = simulation.gas.motion[700].id;
    let message = simulation.advance_to(MYR).unwrap_err().to_string();
    assert!(message.contains(&format!("particle {id}'s time step has collapsed")), "{message}");
}
