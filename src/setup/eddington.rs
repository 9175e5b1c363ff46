//! Isotropic velocities that keep the dark matter in balance in the full potential (Eddington 1916).

use super::HaloModel;
use crate::base::math::{LookupTable, find_root, integrate};
use std::f64::consts::PI;

const SPEED_STEPS: usize = 48;

pub(super) struct Eddington<'a> {
    halo: &'a HaloModel,
    /// Ψ at the centre.
    depth: f64,
    /// ln f against ln(Ψ₀/E − 1), which is near ln r at both ends.
    distribution: LookupTable,
}

impl<'a> Eddington<'a> {
    pub(super) fn new(halo: &'a HaloModel) -> Self {
        let (innermost, outermost) = halo.range();
        let depth = halo.potential.at(innermost) + halo.gravity(innermost) * innermost;
        let coordinate = |ln_radius: f64| (depth / halo.potential.at(ln_radius.exp()) - 1.0).ln();
        let (low, high) = ((10.0 * innermost).ln(), (outermost / 10.0).ln());
        let derivative =
            |f: &dyn Fn(f64) -> f64, radius: f64| (f(1.001 * radius) - f(0.999 * radius)) / (0.002 * radius);
        let per_potential =
            |radius: f64| -derivative(&|radius| halo.dark_density(radius), radius) / halo.gravity(radius);
        // f(E) = 1/(√8 π²) ∫ (d²ρ/dΨ²) dΨ/√(E − Ψ); with r = r_E exp(t²) the integrand is smooth.
        let ln_distribution = |place: f64| {
            let ln_turning = find_root(|ln_radius| coordinate(ln_radius) - place, low, high);
            let energy = halo.potential.at(ln_turning.exp());
            let integrand = |t: f64| {
                let radius = (ln_turning + t * t).exp();
                -derivative(&per_potential, radius) * radius * 2.0 * t / (energy - halo.potential.at(radius)).sqrt()
            };
            (integrate(integrand, 0.0, (outermost.ln() - 0.01 - ln_turning).sqrt(), 40) / (8f64.sqrt() * PI * PI))
                .max(f64::MIN_POSITIVE)
                .ln()
        };
        Self { halo, depth, distribution: LookupTable::new(coordinate(low), coordinate(high), 300, ln_distribution) }
    }

    /// 4π v² f(Ψ − v²/2).
    fn speed_density(&self, potential: f64, speed: f64) -> f64 {
        4.0 * PI
            * speed
            * speed
            * self.distribution.at((self.depth / (potential - 0.5 * speed * speed) - 1.0).ln()).exp()
    }

    /// The speed below which `share` of the particles at `radius` lie.
    pub(super) fn speed(&self, radius: f64, share: f64) -> f64 {
        let potential = self.halo.potential.at(radius);
        // The steps crowd at low speeds, where the cusp's particles are.
        let speed = |step: f64| (2.0 * potential).sqrt() * (step / SPEED_STEPS as f64).powi(2);
        let weights: [f64; SPEED_STEPS] =
            std::array::from_fn(|step| self.speed_density(potential, speed(step as f64 + 0.5)) * (step as f64 + 0.5));
        let mut missing = share * weights.iter().sum::<f64>();
        let step = weights.iter().zip(0..).find_map(|(weight, step)| {
            missing -= weight;
            (missing <= 0.0).then(|| f64::from(step) + 1.0 + missing / weight)
        });
        speed(step.unwrap_or(SPEED_STEPS as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::Eddington;
    use crate::base::math::{assert_near, integrate};
    use crate::base::units::KPC;
    use crate::setup::halo::tests::sausage_halo;

    const RADII: [f64; 4] = [10.0 * KPC, 100.0 * KPC, 1000.0 * KPC, 5000.0 * KPC];

    #[test]
    fn the_distribution_gives_back_the_density() {
        let halo = sausage_halo(1e15, true);
        let eddington = Eddington::new(&halo);
        for radius in RADII {
            let potential = halo.potential.at(radius);
            let per_speed = |speed| eddington.speed_density(potential, speed);
            assert_near(integrate(per_speed, 0.0, (2.0 * potential).sqrt(), 400), halo.dark_density(radius), 1e-4);
        }
    }

    #[test]
    fn the_speeds_obey_the_jeans_equation() {
        let halo = sausage_halo(1e15, true);
        let eddington = Eddington::new(&halo);
        for radius in RADII {
            let weight = |ln_r: f64| ln_r.exp() * halo.dark_density(ln_r.exp()) * halo.gravity(ln_r.exp());
            let pressure = integrate(weight, radius.ln(), radius.ln() + 9.0, 200);
            let dispersion = integrate(|share| eddington.speed(radius, share).powi(2) / 3.0, 0.0, 1.0, 500);
            assert_near(dispersion * halo.dark_density(radius), pressure, 1e-3);
        }
    }
}
