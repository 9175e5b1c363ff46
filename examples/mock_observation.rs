//! Simulates a small plane shock, observes it like a telescope, and compares it with the Sausage's fluxes.
//!
//! `cargo run --release --example mock_observation [FOLDER]`

use radiorelic::units::{Angle, FluxDensity, Frequency};
use radiorelic::{Observation, Options, Pipeline, compare_table};
use std::path::PathBuf;

fn main() -> radiorelic::Result<()> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or("output/mock_observation".into()));
    let into = |name: &str| Options::new(folder.join(name)).force().quiet();

    let run = Pipeline::load("plane_shock")?.set("setup.gas_particles", 5000)?.run(&into("run"))?;
    println!("the energy drifted by {:.1e}", run.energy_drift());

    let telescope = Observation::new()
        .frequencies([Frequency::mhz(144.0), Frequency::ghz(1.4)])
        .beam([Angle::arcsec(20.0)])
        .noise([3.0, 0.3].map(FluxDensity::microjansky))
        .polarisation(true)
        .set("regions", "kpc; box(1000,0,600,400,0)")?;
    let mock = telescope.mock(&telescope.open(folder.join("run"))?, &Options::in_memory().quiet())?;
    println!("{}", mock.summary());
    for map in mock.maps() {
        println!("{} peaks at {:.3e} {}", map.name(), map.values().fold(f64::NAN, f64::max), map.unit());
    }

    mock.write(&into("mock"))?;
    println!("{}", compare_table(folder.join("mock"), "sausage_stroe2016", &into("comparison"))?);
    Ok(())
}
