//! Electrons from one Mach 4 shock age in 3 µG, and their radio spectrum steepens (the paper's section 3.2).

use radiorelic::cosmic_rays::{Acceleration, Grid, Shock, Species, Spectrum, loss_coefficient};
use radiorelic::{emission::synchrotron_power, units::MYR};

fn main() -> radiorelic::Result<()> {
    let field = 3e-6;
    let redshift = 0.2;
    let frequencies = [144e6, 1.4e9];
    let mut electrons = Spectrum::empty(&Grid::new(0.1, 1e6, 16)?);
    electrons.inject(Acceleration::default().injection(&Shock::in_gas(4.0, 3e7), Species::Electrons), 0.0)?;
    println!("age [Myr]   cut-off   144 MHz [erg/s/Hz/g]   index");
    for age in (0..=100).step_by(20) {
        let powers = synchrotron_power(&electrons, field, &frequencies)?;
        let index = (powers[1] / powers[0]).ln() / (frequencies[1] / frequencies[0]).ln();
        println!("{age:>9}   {:.1e}   {:>22.3e}   {index:.2}", electrons.cutoff(), powers[0]);
        electrons.cool(loss_coefficient(field, redshift) * 20.0 * MYR)?;
    }
    Ok(())
}
