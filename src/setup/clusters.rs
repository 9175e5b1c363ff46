//! Sampling one or two haloes with particles.

use super::eddington::Eddington;
use super::{Context, HaloModel, glass};
use crate::base::keys::choice_values;
use crate::base::math::{generator, smooth_step};
use crate::physics::particles::{Dark, Gas};
use glam::{DVec3, DVec4};
use rand::RngExt;
use rand_distr::UnitSphere;
use rayon::prelude::{IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

pub(super) struct PlacedHalo {
    pub halo: HaloModel,
    pub centre: DVec3,
    pub velocity: DVec3,
}

impl PlacedHalo {
    pub(super) fn gas_density(&self, position: DVec3) -> f64 {
        self.halo.gas_density(self.centre.distance(position))
    }

    fn internal_energy(&self, position: DVec3) -> f64 {
        self.halo.internal_energy(self.centre.distance(position))
    }
}

/// How the gas of two haloes is combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum GasOverlap {
    /// The denser gas counts. The first halo's is the background, and the second moves through it along −x.
    Maximum,
    /// Densities, pressures and momenta add up.
    Sum,
}

choice_values!(GasOverlap);

/// The gas fills a cube around the origin.
pub(super) struct Clusters {
    pub haloes: Vec<PlacedHalo>,
    pub overlap: GasOverlap,
    pub side: f64,
    /// The mass of a gas particle in the cores, over that of one far out.
    pub mass_contrast: f64,
    /// The width of the shear layer around the second halo and its wake, over the distance behind its nose.
    pub wake_opening: f64,
}

/// The direction for two numbers from 0 to 1, even over the sphere.
fn direction(point: DVec3) -> DVec3 {
    let height = 2.0 * point.y - 1.0;
    let (sine, cosine) = (TAU * point.z).sin_cos();
    DVec3::new(cosine, sine, 0.0) * (1.0 - height * height).sqrt() + DVec3::Z * height
}

impl Clusters {
    pub(super) fn densest(&self) -> &HaloModel {
        self.haloes
            .iter()
            .map(|placed| &placed.halo)
            .reduce(|a, b| if a.gas_density(0.0) >= b.gas_density(0.0) { a } else { b })
            .unwrap_or(&self.haloes[0].halo)
    }

    /// The halo whose gas is the densest at `position`, and that density.
    fn owner(&self, position: DVec3) -> (usize, f64) {
        let densities = self.haloes.iter().map(|placed| placed.gas_density(position));
        densities.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    fn density(&self, position: DVec3) -> f64 {
        match self.overlap {
            GasOverlap::Maximum => self.owner(position).1,
            GasOverlap::Sum => self.haloes.iter().map(|placed| placed.gas_density(position)).sum(),
        }
    }

    /// The gas's velocity and specific internal energy.
    fn flow(&self, position: DVec3) -> (DVec3, f64) {
        match self.overlap {
            GasOverlap::Maximum => {
                (self.velocity_with_wake(position), self.haloes[self.owner(position).0].internal_energy(position))
            }
            GasOverlap::Sum => {
                let per_volume = |placed: &PlacedHalo| {
                    placed.velocity.extend(placed.internal_energy(position)) * placed.gas_density(position)
                };
                let mean = self.haloes.iter().map(per_volume).sum::<DVec4>() / self.density(position);
                (mean.truncate(), mean.w)
            }
        }
    }

    /// The chance that a point which halo `index` has drawn, as if it were alone, becomes a particle.
    fn acceptance(&self, index: usize, position: DVec3) -> f64 {
        match self.overlap {
            GasOverlap::Maximum => f64::from(self.owner(position).0 == index),
            GasOverlap::Sum => {
                let alone = self.relative_mass(self.haloes[index].gas_density(position));
                alone / self.relative_mass(self.density(position))
            }
        }
    }

    /// A gas particle's mass at this density, in units of the lightest. It follows the density from about r200 inwards,
    /// so that the kernels there stay the same size, until it has risen by the contrast.
    pub(super) fn relative_mass(&self, density: f64) -> f64 {
        let halo = &self.haloes[0].halo;
        let scaled = density / (0.5 * halo.gas_density(halo.r200));
        (1.0 + scaled) / (1.0 + scaled / self.mass_contrast)
    }

    /// The second halo's velocity holds within its r200, and in a cylinder of that radius behind it. Around
    /// those it gives way to the background's, over a width that grows with the distance behind the halo's nose.
    fn velocity_with_wake(&self, position: DVec3) -> DVec3 {
        let background = self.haloes[0].velocity;
        let Some(placed) = self.haloes.get(1) else { return background };
        let offset = position - placed.centre;
        let outside = offset.with_x(offset.x.min(0.0)).length() - placed.halo.r200;
        let width = (offset.x + placed.halo.r200).max(0.0) * self.wake_opening;
        placed.velocity.lerp(background, smooth_step(0.0, width.max(f64::MIN_POSITIVE), outside))
    }

    /// This rank's share of exactly `count` points that already follow the density on all but the smallest scales, and the lightest mass.
    fn place_gas(&self, count: usize, &Context { seed, ranks, .. }: &Context) -> (Vec<DVec3>, f64) {
        let mut random = generator(seed, 1);
        let mut draws: Vec<_> = (self.haloes.iter())
            .map(|PlacedHalo { halo, centre, .. }| {
                let corner = (centre.abs() + 0.5 * self.side).length();
                let enclosed = halo.enclosed(|density| density / self.relative_mass(density));
                (0.0, enclosed.at(corner), halo.sampler(&enclosed, corner), glass::even_points(usize::MAX, &mut random))
            })
            .collect();
        let mut positions = Vec::with_capacity(count.div_ceil(ranks.count()));
        let mut placed = 0;
        let mut particles_per_mass = 0.0;
        // The haloes draw in turn, in proportion to their particles.
        while placed < count {
            let Some((index, (drawn, mass, radius, points))) =
                draws.iter_mut().enumerate().min_by(|(_, a), (_, b)| (a.0 / a.1).total_cmp(&(b.0 / b.1)))
            else {
                break;
            };
            let point = points.next().unwrap_or_default();
            let position = self.haloes[index].centre + direction(point) * radius(point.x);
            *drawn += 1.0;
            particles_per_mass = *drawn / *mass;
            if position.abs().max_element() < 0.5 * self.side
                && random.random_bool(self.acceptance(index, position).min(1.0))
            {
                positions.extend(ranks.owns(placed).then_some(position));
                placed += 1;
            }
        }
        (positions, 1.0 / particles_per_mass)
    }

    /// The particles without a field, and the mass that is the unit of [`relative_mass`](Self::relative_mass).
    pub(super) fn gas(&self, count: usize, context: &Context) -> (Vec<Gas>, f64) {
        let (positions, mass) = self.place_gas(count, context);
        let spacing = self.side / (count as f64).cbrt();
        let physical = |position: DVec3| position * spacing - 0.5 * self.side;
        let positions = positions.into_iter().map(|position| (position + 0.5 * self.side) / spacing).collect();
        let relaxed = glass::relax(
            context.scheme,
            DVec3::splat(self.side / spacing),
            positions,
            glass::Start::Even,
            (context.ranks, context.log),
            |position| {
                let density = self.density(physical(position));
                density * spacing.powi(3) / (mass * self.relative_mass(density))
            },
        );
        let particle = |(index, position): (usize, DVec3)| {
            let position = physical(position);
            let (velocity, internal_energy) = self.flow(position);
            Gas {
                id: index as u64 + 1,
                position,
                velocity,
                mass: mass * self.relative_mass(self.density(position)),
                internal_energy,
                ..Gas::default()
            }
        };
        (relaxed.into_par_iter().map(particle).collect(), mass)
    }

    /// Of equal mass, with IDs from `first_id` on.
    pub(super) fn dark_matter(&self, count: usize, first_id: u64, &Context { seed, ranks, .. }: &Context) -> Vec<Dark> {
        let sampled_mass = |placed: &PlacedHalo| placed.halo.dark_mass.at(placed.halo.sample_radius);
        let mass = self.haloes.iter().map(sampled_mass).sum::<f64>() / count as f64;
        let mut random = generator(seed, 2);
        let mut dark = Vec::with_capacity(count / ranks.count() + self.haloes.len());
        let mut made = 0;
        for (index, placed @ PlacedHalo { halo, centre, velocity }) in self.haloes.iter().enumerate() {
            let own = if index + 1 == self.haloes.len() {
                count - made
            } else {
                (sampled_mass(placed) / mass).round() as usize
            };
            let radius = halo.sampler(&halo.dark_mass, halo.sample_radius);
            let eddington = Eddington::new(halo);
            let draws =
                glass::even_points(own, &mut random).map(|point| (point, random.random(), random.sample(UnitSphere)));
            let draws: Vec<(DVec3, f64, [f64; 3])> = ranks.own(draws);
            let orbit = |(point, share, heading): (DVec3, f64, [f64; 3])| {
                (
                    direction(point) * radius(point.x),
                    DVec3::from_array(heading) * eddington.speed(radius(point.x), share),
                )
            };
            let orbits: Vec<(DVec3, DVec3)> = draws.into_par_iter().map(orbit).collect();
            let drift =
                DVec3::from(ranks.exact_sums(orbits.par_iter().map(|orbit| orbit.1.to_array()))) / own.max(1) as f64;
            let ids = ranks.own((first_id + made as u64..).take(own));
            made += own;
            dark.extend(orbits.into_iter().zip(ids).map(|((offset, motion), id)| Dark {
                id,
                position: centre + offset,
                velocity: velocity + motion - drift,
                mass,
            }));
        }
        dark
    }
}
