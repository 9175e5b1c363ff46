//! A merger without its scale, and the range of such mergers that the atlas covers.

use super::MergerScale;
use crate::base::math::generator;
use crate::base::numerals::rounded;
use rand::RngExt;
use serde::{Deserialize, Serialize};

pub(crate) const DIMENSIONS: usize = 7;
/// Each new merger of the atlas is the one among so many random ones that is least like those before it.
const CANDIDATES: usize = 8;
/// The concentration falls with this power of the mass (Duffy et al. 2008).
const CONCENTRATION_SLOPE: f64 = 0.097;

/// The range of one of a merger's numbers.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub low: f64,
    pub high: f64,
    /// The atlas is even in this power of the number, or with 0 in its logarithm.
    power: f64,
}

impl Span {
    fn stretched(self, value: f64) -> f64 {
        if self.power == 0.0 { value.ln() } else { value.powf(self.power) }
    }

    /// At a `coordinate` from 0 to 1.
    pub(crate) fn value(self, coordinate: f64) -> f64 {
        let [low, high] = [self.low, self.high].map(|value| self.stretched(value));
        let stretched = low + coordinate * (high - low);
        if self.power == 0.0 { stretched.exp() } else { stretched.powf(1.0 / self.power) }
    }
}

pub(crate) const MASS_RATIO: Span = Span { low: 1.0, high: 6.0, power: 0.0 };
pub(crate) const IMPACT: Span = Span { low: 0.0, high: 0.35, power: 1.0 };
pub(crate) const ORBIT_ENERGY: Span = Span { low: 0.15, high: 2.0, power: 0.5 };
pub(crate) const CORE: Span = Span { low: 0.03, high: 0.2, power: 0.0 };
pub(crate) const BETA: Span = Span { low: 0.5, high: 0.8, power: 1.0 };
pub(crate) const CONCENTRATION: Span = Span { low: 2.5, high: 5.5, power: 0.0 };

/// A merger's coordinates, each from 0 to 1 within its span. Pairs have the small halo first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MergerShape(pub [f64; DIMENSIONS]);

impl MergerShape {
    pub(crate) fn mass_ratio(&self) -> f64 {
        MASS_RATIO.value(self.0[0])
    }

    /// The impact parameter over the haloes' summed r200.
    pub(crate) fn impact(&self) -> f64 {
        IMPACT.value(self.0[1])
    }

    pub(crate) fn orbit_energy(&self) -> f64 {
        ORBIT_ENERGY.value(self.0[2])
    }

    /// The radii of the gas's cores, each over its halo's r200.
    pub(crate) fn cores(&self) -> [f64; 2] {
        [self.0[3], self.0[4]].map(|coordinate| CORE.value(coordinate))
    }

    pub(crate) fn beta(&self) -> f64 {
        BETA.value(self.0[5])
    }

    /// That of a halo with half of the total mass.
    pub(crate) fn concentration(&self) -> f64 {
        CONCENTRATION.value(self.0[6])
    }

    pub(crate) fn mass_shares(&self) -> [f64; 2] {
        let ratio = self.mass_ratio();
        [1.0, ratio].map(|share| share / (1.0 + ratio))
    }

    /// The haloes' r200 in kpc.
    pub(crate) fn radii(&self, scale: &MergerScale) -> [f64; 2] {
        self.mass_shares().map(|share| scale.r200() * share.cbrt())
    }

    /// In kpc.
    pub(crate) fn impact_parameter(&self, scale: &MergerScale) -> f64 {
        self.impact() * self.radii(scale).iter().sum::<f64>()
    }

    /// The table `[setup]` of its pipeline, with so many particles of each kind.
    pub(crate) fn setup(&self, scale: &MergerScale, particles: usize) -> String {
        let halo = |name: &str, index: usize| {
            let core = rounded(self.cores()[index] * self.radii(scale)[index], 4);
            let concentration = self.concentration() * (2.0 * self.mass_shares()[index]).powf(-CONCENTRATION_SLOPE);
            let [beta, concentration] = [self.beta(), concentration].map(|value| rounded(value, 4));
            format!("{name} = {{ core_radius = \"{core} kpc\", beta = {beta}, concentration = {concentration} }}")
        };
        let lines = [
            "[setup]\nkind = \"merger\"\ngas_overlap = \"sum\"\nfield = \"none\"".into(),
            format!("gas_particles = {particles}"),
            format!("halo_redshift = {}", scale.redshift),
            format!("total_mass = \"{:.4e} Msun\"", scale.mass),
            format!("mass_ratio = {}", rounded(self.mass_ratio(), 4)),
            format!("impact_parameter = \"{:.1} kpc\"", self.impact_parameter(scale)),
            format!("orbit_energy = {}", rounded(self.orbit_energy(), 4)),
            halo("small", 0),
            halo("large", 1),
        ];
        lines.join("\n") + "\n"
    }

    fn distance_squared(&self, other: &Self) -> f64 {
        self.0.iter().zip(other.0).map(|(own, other)| (own - other).powi(2)).sum()
    }

    /// Mergers that fill the range evenly. A longer list begins with the shorter one.
    pub(crate) fn spread(count: usize) -> Vec<Self> {
        let mut random = generator(29, 0);
        let mut shapes: Vec<Self> = Vec::new();
        while shapes.len() < count {
            let gap = |new: &Self| shapes.iter().map(|old| new.distance_squared(old)).fold(f64::INFINITY, f64::min);
            let candidates = (0..CANDIDATES).map(|_| Self(random.random()));
            let farthest = candidates.max_by(|a, b| gap(a).total_cmp(&gap(b)));
            shapes.extend(farthest);
        }
        shapes
    }

    /// Mergers that are drawn at random, and are not those of the atlas.
    pub(crate) fn fresh(count: usize) -> Vec<Self> {
        let mut random = generator(29, 1);
        (0..count).map(|_| Self(random.random())).collect()
    }
}
