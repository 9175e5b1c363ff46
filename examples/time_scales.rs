//! How long electrons live, and how long they would need to diffuse across a relic (the paper's last appendix).

use radiorelic::cosmic_rays::loss_coefficient;
use radiorelic::units::{KPC, MYR};

fn main() {
    let field = 5e-6;
    let redshift = 0.1921;
    let diffusivity = 3e28;
    let width = 50.0 * KPC;
    println!("momentum   cooling [Myr]   diffusion [Myr]");
    for momentum in [1e2, 1e3, 1e4, 1e5] {
        let cooling = 1.0 / (loss_coefficient(field, redshift) * momentum);
        println!("{momentum:>8.0e}   {:>13.1}   {:>15.0}", cooling / MYR, width * width / diffusivity / MYR);
    }
}
