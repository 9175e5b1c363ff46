//! The pull of a list of sources on each particle of a group.
//!
//! Distances come from the processor's rough inverse square root, whose error is far below the tree's.

use super::MASS;
use crate::base::math::lanes::{Isa, Lanes, Vectorised, Vectors};
use crate::base::math::shuffle::Gathered;
use glam::Vec3;

/// The acceleration of a particle, and its potential if that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Pull {
    pub acceleration: Vec3,
    pub potential: f32,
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

/// Adds the pull of `count` sources to each of `pulls`.
pub(super) struct Interactions<'a> {
    pub law: Law,
    pub monopoles: &'a Gathered,
    pub quadrupoles: &'a [Gathered; 2],
    pub count: usize,
    /// The softening kernel's radius.
    pub support: f32,
    pub with_potential: bool,
    pub targets: &'a [Vec3],
    pub pulls: &'a mut [Pull],
}

impl Vectorised for Interactions<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        const NEWTONIAN: u8 = Law::Newtonian as u8;
        const SOFTENED: u8 = Law::Softened as u8;
        const QUADRUPOLE: u8 = Law::Quadrupole as u8;
        match (self.law, self.with_potential) {
            (Law::Newtonian, false) => self.sum::<S, NEWTONIAN, false>(isa),
            (Law::Newtonian, true) => self.sum::<S, NEWTONIAN, true>(isa),
            (Law::Softened, false) => self.sum::<S, SOFTENED, false>(isa),
            (Law::Softened, true) => self.sum::<S, SOFTENED, true>(isa),
            (Law::Quadrupole, false) => self.sum::<S, QUADRUPOLE, false>(isa),
            (Law::Quadrupole, true) => self.sum::<S, QUADRUPOLE, true>(isa),
        }
    }
}

impl Interactions<'_> {
    #[inline(always)]
    fn sum<S: Isa, const LAW: u8, const POTENTIAL: bool>(self, isa: S) {
        // This keeps a particle's distance from itself, and from the massless sources that pad a list, above zero.
        let nearest =
            Lanes::splat(isa, self.support * self.support * if LAW == Law::Softened as u8 { 1e-8 } else { 0.25 });
        for (target, pull) in self.targets.iter().zip(self.pulls) {
            let target = Vectors::splat(isa, target.to_array());
            let mut acceleration = Vectors::splat(isa, [0.0; 3]);
            let mut potential = Lanes::splat(isa, 0.0);
            for start in (0..self.count).step_by(Lanes::<S>::WIDTH) {
                let source = self.monopoles.at(isa, start);
                let offset = source.vector(0) - target;
                let mass = source.scalar(MASS);
                let square = offset.dot(offset).max(nearest);
                let inverse = square.rough_inverse_sqrt();
                let inverse_square = inverse * inverse;
                if LAW == Law::Newtonian as u8 {
                    acceleration.add_scaled(offset, mass * inverse * inverse_square);
                    if POTENTIAL {
                        potential = mass.mul_add(square.inverse_sqrt(), potential);
                    }
                } else if LAW == Law::Softened as u8 {
                    // Beyond the kernel u is 1, where both polynomials are 1 too.
                    let bounded = inverse.min(inverse.constant(1.0 / self.support));
                    let u = square * inverse * bounded;
                    let u_squared = u * u;
                    let shape = u_squared.mul_add(
                        u_squared.mul_add(u.polynomial([-90.0, 21.0]), u.polynomial([-84.0, 140.0])),
                        u.constant(14.0),
                    );
                    acceleration.add_scaled(offset, mass * bounded * (bounded * bounded) * shape);
                    if POTENTIAL {
                        let bounded = square.inverse_sqrt().min(inverse.constant(1.0 / self.support));
                        potential += mass * bounded * u.polynomial([3.0, 0.0, -7.0, 0.0, 21.0, -28.0, 15.0, -3.0]);
                    }
                } else {
                    // Hernquist (1987), eqs. 2.2 to 2.4.
                    let [xx, yy, zz] = self.quadrupoles[0].at(isa, start).vector(0).0;
                    let [xy, yz, zx] = self.quadrupoles[1].at(isa, start).vector(0).0;
                    let turned = Vectors([
                        Vectors([xx, xy, zx]).dot(offset),
                        Vectors([xy, yy, yz]).dot(offset),
                        Vectors([zx, yz, zz]).dot(offset),
                    ]);
                    let flattening = turned.dot(offset) * (inverse_square * inverse_square);
                    let inverse_cube = inverse_square * inverse;
                    acceleration.add_scaled(turned, -(inverse_cube * inverse_square));
                    acceleration.add_scaled(offset, flattening.mul_add(mass.constant(2.5), mass) * inverse_cube);
                    if POTENTIAL {
                        potential =
                            flattening.mul_add(mass.constant(0.5), mass).mul_add(square.inverse_sqrt(), potential);
                    }
                }
            }
            pull.acceleration += acceleration.sum();
            if POTENTIAL {
                pull.potential -= potential.sum();
            }
        }
    }
}
