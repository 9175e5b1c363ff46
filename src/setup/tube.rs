//! A periodic tube with one uniform state in each half.

use super::{Context, FOR_NEIGHBOURS, Outline, glass, require_particles};
use crate::base::error::Result;
use crate::base::ranks::Ranks;
use crate::base::units::{Count, GAMMA, KPC, Length};
use crate::physics::particles::{Gas, InitialState};
use crate::physics::sph::{DensityEstimate, PointMasses, Scheme};
use glam::DVec3;

/// The tube is this many support radii of its thinnest gas across; more than two, so that no kernel meets itself.
const WIDTH_IN_SUPPORTS: f64 = 2.15;
/// Each half repeats a glass of about this many particles.
const GLASS_SIZE: f64 = 2000.0;

/// A uniform state in cgs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct UniformState {
    pub density: f64,
    pub pressure: f64,
    pub velocity: DVec3,
    pub field: DVec3,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tube {
    pub left: UniformState,
    pub right: UniformState,
    /// The lowest density that the gas will reach.
    pub thinnest: f64,
    pub length: f64,
    /// Approximate.
    pub particles: usize,
}

impl Tube {
    /// The tube's width in spacings of its thinnest gas.
    fn spacings_across(scheme: &Scheme) -> f64 {
        WIDTH_IN_SUPPORTS * scheme.support_at(1.0)
    }

    /// The fewest particles with which each half is as long as the tube is wide.
    fn fewest_particles(&self, scheme: &Scheme) -> usize {
        (Self::spacings_across(scheme).powi(3) * (self.left.density + self.right.density) / self.thinnest).ceil()
            as usize
    }

    fn width(&self, scheme: &Scheme) -> f64 {
        0.5 * self.length * self.fewest_particles(scheme) as f64 / self.particles as f64
    }

    pub(super) fn right_support(&self, scheme: &Scheme) -> f64 {
        self.width(scheme) / WIDTH_IN_SUPPORTS * (self.thinnest / self.right.density).cbrt()
    }

    pub(super) fn outline(&self, context: &Context) -> Result<Outline> {
        Length::from_cgs(self.length).require_within("length", "1 km", "100 Gpc")?;
        require_particles(
            "gas_particles",
            Count(self.particles),
            self.fewest_particles(context.scheme),
            FOR_NEIGHBOURS,
        )?;
        let width = self.width(context.scheme) / KPC;
        let figures = [("length_kpc", self.length / KPC), ("width_kpc", width), ("cross_section_kpc2", width * width)];
        Ok(Outline {
            gas: self.particles,
            has_field: self.left.field != DVec3::ZERO || self.right.field != DVec3::ZERO,
            is_oblong: true,
            cross_section: Some(width * width),
            details: figures.map(|(name, value)| (name, value.into())).into(),
            ..Outline::default()
        })
    }

    pub(super) fn fill(&self, &Context { scheme, seed, ranks, .. }: &Context) -> InitialState {
        let width = self.width(scheme);
        let half = 0.5 * self.length;
        let mut gas = Vec::new();
        let mut ids = 1..;
        for (state, start) in [(self.left, 0.0), (self.right, half)] {
            let count = self.particles as f64 * state.density / (self.left.density + self.right.density);
            let tiles = (count / GLASS_SIZE).min(half / width).round().max(1.0);
            let mut tile =
                glass::uniform(scheme, DVec3::new(half / tiles, width, width), (count / tiles).round() as usize, seed);
            tile.sort_by(|a, b| a.x.total_cmp(&b.x));
            // The halves' masses differ by a rounding of the count, so that both densities are exact.
            let mass = state.density * half * width * width / (tiles * tile.len() as f64);
            let particle = Gas {
                mass,
                density: state.density,
                internal_energy: state.pressure / ((GAMMA - 1.0) * state.density),
                velocity: state.velocity,
                magnetic_field: state.field,
                ..Gas::default()
            };
            for offset in (0..tiles as usize).map(|copy| DVec3::X * (start + copy as f64 * half / tiles)) {
                let copy = tile.iter().zip(&mut ids).filter(|(_, id)| ranks.owns(*id as usize));
                gas.extend(copy.map(|(position, id)| Gas { id, position: position + offset, ..particle }));
            }
        }
        let period = Some(DVec3::new(self.length, width, width));
        keep_entropy(&mut gas, scheme, period, ranks);
        InitialState { gas, period, ..InitialState::default() }
    }
}

/// The kernels smooth the jump in density. Each particle keeps its state's entropy, and not its internal energy, so
/// that its pressure changes as smoothly.
fn keep_entropy(gas: &mut [Gas], scheme: &Scheme, period: Option<DVec3>, ranks: Ranks) {
    let particles: Vec<_> = gas.iter().map(|gas| (gas.position, gas.mass)).collect();
    for (gas, DensityEstimate { density, .. }) in
        gas.iter_mut().zip(PointMasses { particles: &particles, period, ranks }.densities(scheme))
    {
        gas.internal_energy *= (density / gas.density).powf(GAMMA - 1.0);
        gas.density = density;
    }
}
