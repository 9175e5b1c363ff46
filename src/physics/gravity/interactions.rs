//! The acceleration that a list of sources gives each particle of a group.
//!
//! Distances come from the processor's rough inverse square root, whose error is far below the tree's.

use super::MASS;
use crate::base::math::lanes::{Isa, Lanes, Vectorised, Vectors};
use crate::base::math::shuffle::Gathered;
use glam::Vec3;

/// The acceleration of a particle, and its potential if that was asked for.
#[derive(Clone, Copy)]
pub(super) struct PartialSum {
    pub acceleration: Vec3,
    pub potential: f32,
    /// The potential's derivative by the logarithm of the softening.
    pub softening_term: f32,
}

/// How a list's sources act.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Law {
    /// Point masses that lie beyond the softening.
    Newtonian,
    /// Point masses smoothed with a Wendland C2 kernel.
    Softened,
    /// Cells beyond the softening, to quadrupole order.
    Quadrupole,
}

/// Adds the acceleration from `count` sources to each of `sums`.
pub(super) struct Interactions<'a> {
    pub law: Law,
    pub monopoles: &'a Gathered,
    pub quadrupoles: &'a [Gathered; 2],
    pub count: usize,
    /// The softening kernel's radius.
    pub support: f32,
    /// In a periodic box, the radius of the clouds whose force the mesh gives.
    pub range: Option<f32>,
    pub with_potential: bool,
    pub targets: &'a [Vec3],
    pub sums: &'a mut [PartialSum],
}

impl Vectorised for Interactions<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        const NEWTONIAN: u8 = Law::Newtonian as u8;
        const SOFTENED: u8 = Law::Softened as u8;
        const QUADRUPOLE: u8 = Law::Quadrupole as u8;
        match self.law {
            Law::Newtonian => self.choose::<S, NEWTONIAN>(isa),
            Law::Softened => self.choose::<S, SOFTENED>(isa),
            Law::Quadrupole => self.choose::<S, QUADRUPOLE>(isa),
        }
    }
}

/// The acceleration from a Wendland C2 cloud over the distance, at `u` of its radius, in units of its mass over that radius cubed.
#[inline(always)]
fn cloud_force<S: Isa>(u: Lanes<S>) -> Lanes<S> {
    let square = u * u;
    square.mul_add(square.mul_add(u.polynomial([-90.0, 21.0]), u.polynomial([-84.0, 140.0])), u.constant(14.0))
}

/// The depth of its potential, in units of its mass over its radius.
#[inline(always)]
fn cloud_depth<S: Isa>(u: Lanes<S>) -> Lanes<S> {
    u.polynomial([3.0, 0.0, -7.0, 0.0, 21.0, -28.0, 15.0, -3.0])
}

impl Interactions<'_> {
    #[inline(always)]
    fn choose<S: Isa, const LAW: u8>(self, isa: S) {
        match (self.with_potential, self.range.is_some()) {
            (false, false) => self.sum::<S, LAW, false, false>(isa),
            (true, false) => self.sum::<S, LAW, true, false>(isa),
            (false, true) => self.sum::<S, LAW, false, true>(isa),
            (true, true) => self.sum::<S, LAW, true, true>(isa),
        }
    }

    #[inline(always)]
    fn sum<S: Isa, const LAW: u8, const POTENTIAL: bool, const PERIODIC: bool>(self, isa: S) {
        // This keeps a particle's distance from itself, and from the massless sources that pad a list, above zero.
        let nearest =
            Lanes::splat(isa, self.support * self.support * if LAW == Law::Softened as u8 { 1e-8 } else { 0.25 });
        let support_squared = Lanes::splat(isa, self.support * self.support);
        let range = self.range.unwrap_or(1.0);
        let zero = Lanes::splat(isa, 0.0);
        for (target, sum) in self.targets.iter().zip(self.sums) {
            let target = Vectors::splat(isa, target.to_array());
            let mut acceleration = Vectors::splat(isa, [0.0; 3]);
            let mut depth = zero;
            let mut softening_term = zero;
            for start in (0..self.count).step_by(Lanes::<S>::WIDTH) {
                let source = self.monopoles.at(isa, start);
                let offset = source.vector(0) - target;
                let square = offset.dot(offset).max(nearest);
                let within_range = square.select_below(square.constant(range * range), square.constant(1.0), zero);
                let mass = if PERIODIC { source.scalar(MASS) * within_range } else { source.scalar(MASS) };
                let inverse = square.rough_inverse_sqrt();
                let inverse_square = inverse * inverse;
                // The acceleration along the offset, over the distance.
                let mut strength;
                // Of the sources near a group, few are within the softening of any one particle.
                let is_unsoftened = LAW == Law::Softened as u8 && square.below(support_squared) == 0;
                if LAW == Law::Newtonian as u8 || is_unsoftened {
                    strength = mass * inverse * inverse_square;
                    if POTENTIAL {
                        depth = mass.mul_add(square.inverse_sqrt(), depth);
                    }
                } else if LAW == Law::Softened as u8 {
                    // Beyond the kernel u is 1, where both polynomials are 1 too.
                    let bounded = inverse.min(inverse.constant(1.0 / self.support));
                    let u = square * inverse * bounded;
                    strength = mass * bounded * (bounded * bounded) * cloud_force(u);
                    if POTENTIAL {
                        let own =
                            mass * square.inverse_sqrt().min(inverse.constant(1.0 / self.support)) * cloud_depth(u);
                        depth += own;
                        softening_term += own - strength * square;
                    }
                } else {
                    // Hernquist (1987), eqs. 2.2 to 2.4.
                    let [xx, yy, zz] = self.quadrupoles[0].at(isa, start).vector(0).0;
                    let [xy, yz, zx] = self.quadrupoles[1].at(isa, start).vector(0).0;
                    let mut turned = Vectors([
                        Vectors([xx, xy, zx]).dot(offset),
                        Vectors([xy, yy, yz]).dot(offset),
                        Vectors([zx, yz, zz]).dot(offset),
                    ]);
                    if PERIODIC {
                        turned = turned * within_range;
                    }
                    let flattening = turned.dot(offset) * (inverse_square * inverse_square);
                    let inverse_cube = inverse_square * inverse;
                    acceleration.add_scaled(turned, -(inverse_cube * inverse_square));
                    strength = flattening.mul_add(mass.constant(2.5), mass) * inverse_cube;
                    if POTENTIAL {
                        depth = flattening.mul_add(mass.constant(0.5), mass).mul_add(square.inverse_sqrt(), depth);
                    }
                }
                if PERIODIC {
                    let u = square * inverse * (1.0 / range) * within_range;
                    strength = (mass * -range.powi(-3)).mul_add(cloud_force(u), strength);
                    if POTENTIAL {
                        depth = (mass * (-1.0 / range)).mul_add(cloud_depth(u), depth);
                    }
                }
                acceleration.add_scaled(offset, strength);
            }
            sum.acceleration += acceleration.sum();
            if POTENTIAL {
                sum.potential -= depth.sum();
                sum.softening_term += softening_term.sum();
            }
        }
    }
}
