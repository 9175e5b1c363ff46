//! Magnetic fields for clusters. Each is the curl of a potential, and so has no divergence.

use super::clusters::{Clusters, GasOverlap};
use crate::base::keys::choice_values;
use crate::base::math::{generator, integrate, quick_exp, quick_sin_cos, sphere_radius};
use glam::DVec3;
use rand::RngExt;
use rand_distr::UnitSphere;
use serde::{Deserialize, Serialize};
use std::f64::consts::{SQRT_2, TAU};

/// Shells of wave number, each √2 times the last.
const SHELLS: usize = 18;
const MODES_PER_SHELL: usize = 48;
/// Modes fade out as exp(−(k H/this)²/2): those shorter than about two support radii cannot be carried.
const RESOLVED_PHASE: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum FieldShape {
    Turbulent,
    Dipole,
    None,
}

choice_values!(FieldShape);

/// The gradients of several functions at once, by central differences.
fn gradients<const N: usize>(f: impl Fn(DVec3) -> [f64; N], position: DVec3, step: f64) -> [DVec3; N] {
    let [x, y, z] = DVec3::AXES.map(|axis| (f(position + axis * step), f(position - axis * step)));
    std::array::from_fn(|index| {
        DVec3::from_array([x, y, z].map(|(ahead, behind)| ahead[index] - behind[index])) / (2.0 * step)
    })
}

/// The curl of A ∝ (1, 1, 1) (ρ/ρ₀)^0.5, with the larger of the haloes' values and each halo's own ρ₀.
/// `strength` is its rms within the core radius of the densest halo.
pub(super) fn dipole(clusters: &Clusters, strength: f64) -> impl Fn(DVec3) -> DVec3 + Sync {
    let densest = clusters.densest();
    let step = 1e-4 * densest.core_radius();
    let shape = |halo: &super::HaloModel, radius: f64| (halo.gas_density(radius) / halo.gas_density(0.0)).sqrt();
    let slope = move |halo: &super::HaloModel, radius: f64| {
        (shape(halo, radius + step) - shape(halo, (radius - step).abs())) / (2.0 * step)
    };
    // Over a sphere, |r̂ × (1, 1, 1)|² averages to 2.
    let mean_square =
        2.0 * integrate(|x| 3.0 * x * x * slope(densest, x * densest.core_radius()).powi(2), 0.0, 1.0, 20);
    move |position: DVec3| {
        let shapes =
            clusters.haloes.iter().map(|placed| (shape(&placed.halo, placed.centre.distance(position)), placed));
        let gradient = shapes.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, placed)| {
            (position - placed.centre).normalize_or_zero() * slope(&placed.halo, placed.centre.distance(position))
        });
        gradient.unwrap_or_default().cross(DVec3::ONE) * (strength / mean_square.sqrt())
    }
}

/// The modes of one shell, component by component.
struct ShellModes {
    /// In turns per length, and in turns.
    wave_vectors: [[f64; MODES_PER_SHELL]; 3],
    phases: [f64; MODES_PER_SHELL],
    /// Of the potential, such that the field's amplitude is 1; and of that field.
    polarisations: [[DVec3; 2]; MODES_PER_SHELL],
}

impl ShellModes {
    fn new(random: &mut rand_chacha::ChaCha8Rng, typical_wave_number: f64) -> Self {
        let mut modes = Self {
            wave_vectors: [[0.0; MODES_PER_SHELL]; 3],
            phases: [0.0; MODES_PER_SHELL],
            polarisations: [[DVec3::ZERO; 2]; MODES_PER_SHELL],
        };
        for mode in 0..MODES_PER_SHELL {
            let direction = DVec3::from_array(random.sample(UnitSphere));
            let length = typical_wave_number * SQRT_2.powf(random.random_range(-0.5..0.5));
            let polarisation = direction.cross(DVec3::from_array(random.sample(UnitSphere))).normalize_or_zero();
            (0..3).for_each(|axis| modes.wave_vectors[axis][mode] = direction[axis] * length / TAU);
            modes.phases[mode] = random.random_range(0.0..TAU) / TAU;
            modes.polarisations[mode] = [polarisation / length, direction.cross(polarisation)];
        }
        modes
    }

    /// The sum of their potentials, and its curl.
    fn at(&self, position: DVec3) -> [DVec3; 2] {
        let [x, y, z] = &self.wave_vectors;
        let mut sines = [0.0; MODES_PER_SHELL];
        let mut cosines = [0.0; MODES_PER_SHELL];
        for mode in 0..MODES_PER_SHELL {
            let turns = x[mode] * position.x + y[mode] * position.y + z[mode] * position.z + self.phases[mode];
            (sines[mode], cosines[mode]) = quick_sin_cos(turns);
        }
        let mut sums = [DVec3::ZERO; 2];
        for (mode, [potential, curl]) in self.polarisations.iter().enumerate() {
            sums[0] += potential * sines[mode];
            sums[1] += curl * cosines[mode];
        }
        sums
    }
}

/// Random plane waves with a k^(−11/3) spectrum, from an outer scale down. Their amplitudes vary inside the curl,
/// such that the rms is `strength` (ρ/ρ₀)^0.5 everywhere. Those below the local resolution are the unresolved field, so
/// more particles add short waves and leave the long ones as they are.
pub(super) struct Turbulence<'a> {
    clusters: &'a Clusters,
    strength: f64,
    /// The mass in a kernel of the lightest particles.
    kernel_mass: f64,
    wave_numbers: [f64; SHELLS],
    /// Each shell's rms, up to a factor.
    kolmogorov: [f64; SHELLS],
    modes: [ShellModes; SHELLS],
}

impl<'a> Turbulence<'a> {
    /// The same seed gives the same waves at any resolution.
    pub(super) fn new(clusters: &'a Clusters, strength: f64, outer_scale: f64, kernel_mass: f64, seed: u64) -> Self {
        let mut random = generator(seed, 3);
        let wave_numbers: [f64; SHELLS] =
            std::array::from_fn(|shell| TAU / outer_scale * SQRT_2.powf(shell as f64 + 0.5));
        let modes = wave_numbers.map(|typical| ShellModes::new(&mut random, typical));
        let kolmogorov = wave_numbers.map(|wave_number| (wave_numbers[0] / wave_number).cbrt());
        Self { clusters, strength, kernel_mass, wave_numbers, kolmogorov, modes }
    }

    /// The gas's density, with the crease rounded off where one halo's gives way to the other's.
    fn smooth_density(&self, position: DVec3) -> f64 {
        let densities = self.clusters.haloes.iter().map(|placed| placed.gas_density(position));
        match self.clusters.overlap {
            GasOverlap::Maximum => densities.map(|density| density.powi(4)).sum::<f64>().sqrt().sqrt(),
            GasOverlap::Sum => densities.sum(),
        }
    }

    /// The rms of the whole field.
    fn rms(&self, density: f64) -> f64 {
        self.strength * (density / self.clusters.densest().gas_density(0.0)).sqrt()
    }

    /// Each shell's rms that the particles resolve, over that of the whole field.
    fn resolved_shares(&self, position: DVec3, density: f64) -> [f64; SHELLS] {
        let fade = sphere_radius(self.kernel_mass * self.clusters.relative_mass(density) / density) / RESOLVED_PHASE;
        // Waves fade too where 1/k exceeds the distance from a core. Their curl would be that of the envelope.
        let nearness: f64 = (self.clusters.haloes.iter())
            .map(|placed| 1.0 / (placed.centre.distance_squared(position) + placed.halo.core_radius().powi(2)))
            .sum();
        let whole = std::array::from_fn::<_, SHELLS, _>(|shell| {
            let square = self.wave_numbers[shell].powi(2);
            self.kolmogorov[shell] * square / (square + nearness)
        });
        let resolved =
            std::array::from_fn(|shell| whole[shell] * quick_exp(-0.5 * (fade * self.wave_numbers[shell]).powi(2)));
        let norm = whole.iter().map(|share| share * share).sum::<f64>().sqrt();
        resolved.map(|share| share / norm)
    }

    /// The amplitude of each shell's modes.
    fn amplitudes(&self, position: DVec3) -> [f64; SHELLS] {
        let density = self.smooth_density(position);
        let norm = self.rms(density) / (0.5 * MODES_PER_SHELL as f64).sqrt();
        self.resolved_shares(position, density).map(|share| share * norm)
    }

    /// The rms of the waves that are too short for the particles there.
    pub(super) fn unresolved_at(&self, position: DVec3) -> f64 {
        let density = self.smooth_density(position);
        let resolved: f64 = self.resolved_shares(position, density).iter().map(|share| share * share).sum();
        self.rms(density) * (1.0 - resolved).max(0.0).sqrt()
    }

    pub(super) fn at(&self, position: DVec3) -> DVec3 {
        let amplitudes = self.amplitudes(position);
        let gradients =
            gradients(|position| self.amplitudes(position), position, 0.01 * self.clusters.densest().core_radius());
        let mut field = DVec3::ZERO;
        for ((modes, amplitude), gradient) in self
            .modes
            .iter()
            .zip(amplitudes)
            .zip(gradients)
            .take_while(|((_, amplitude), _)| *amplitude > 1e-4 * amplitudes[0])
        {
            let [potential, curl] = modes.at(position);
            field += amplitude * curl + gradient.cross(potential);
        }
        field
    }
}

#[cfg(test)]
mod tests {
    use super::{Clusters, GasOverlap, Turbulence, dipole, gradients};
    use crate::base::math::{assert_small, generator};
    use crate::base::units::{KPC, SOLAR_MASS};
    use crate::setup::clusters::PlacedHalo;
    use crate::setup::halo::tests::sausage_halo;
    use glam::DVec3;
    use rand::RngExt;
    use rand_distr::UnitSphere;

    fn pair() -> Clusters {
        let placed = |mass, cool_core, x: f64| PlacedHalo {
            halo: sausage_halo(mass, cool_core),
            centre: DVec3::X * x * KPC,
            velocity: DVec3::ZERO,
        };
        Clusters {
            haloes: vec![placed(7.3e14, true, -2347.0), placed(1.28e15, false, 1341.0)],
            overlap: GasOverlap::Maximum,
            side: 14e3 * KPC,
            mass_contrast: 1.0,
            wake_opening: 0.0,
        }
    }

    #[test]
    fn both_fields_have_no_divergence() {
        let clusters = pair();
        let mut random = generator(1, 0);
        let turbulence = Turbulence::new(&clusters, 5e-6, 4e3 * KPC, 3e11 * SOLAR_MASS, 1);
        let dipole = dipole(&clusters, 5e-6);
        for field in [&(|position| turbulence.at(position)) as &dyn Fn(DVec3) -> DVec3, &dipole] {
            for _ in 0..40 {
                let position = clusters.haloes[0].centre
                    + DVec3::from_array(random.sample(UnitSphere)) * 10f64.powf(random.random_range(1.5..3.1)) * KPC;
                let [x, y, z] = gradients(|position| field(position).to_array(), position, 0.2 * KPC);
                assert!((x.x + y.y + z.z).abs() < 2e-3 * (x.length() + y.length() + z.length()));
            }
        }
    }

    #[test]
    fn the_turbulent_fields_rms_follows_the_root_of_the_density() {
        let clusters = pair();
        let mut random = generator(2, 0);
        let core = &clusters.haloes[0];
        for radius in [40.0, 200.0, 1000.0, 3000.0].map(|kpc| kpc * KPC) {
            let squares = (0..400).map(|seed| {
                let position =
                    core.centre + (DVec3::from_array(random.sample(UnitSphere)) - DVec3::X).normalize() * radius;
                let turbulence = Turbulence::new(&clusters, 5e-6, 4e3 * KPC, 3e11 * SOLAR_MASS, seed);
                turbulence.at(position).length_squared() + turbulence.unresolved_at(position).powi(2)
            });
            let ratio = (crate::base::math::mean(squares) * core.halo.gas_density(0.0) / core.halo.gas_density(radius))
                .sqrt()
                / 5e-6;
            assert_small(ratio - 1.0, 0.06);
        }
    }
}
