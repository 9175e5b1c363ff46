//! Noticing that a particle of a snapshot has been edited, from four bytes that are stored with it.

use crate::base::named_arrays::saved;
use glam::{DVec3, Vec3};

/// In the simulation's units, smaller values all count as 0.
const NEGLIGIBLE: f64 = 1e-11;
/// Two digests are alike within this many of their 65,536 steps to an e-fold, or 5e-4. So an edit goes unnoticed in one of
/// a million particles.
const TOLERANCE: u16 = 32;
/// They have no simple ratios, so that no usual edit cancels.
const WEIGHTS: [[f64; 5]; 2] = [[1.0, 0.743, 0.571, 0.659, 0.877], [0.613, 0.937, 0.809, 0.523, 0.709]];
const DIRECTIONS: [DVec3; 2] = [DVec3::new(0.431, -0.607, 0.667), DVec3::new(-0.773, 0.293, 0.563)];

saved! {
    /// What a user may have edited. Format 2 stores all of it.
    #[derive(Clone, Copy)]
    pub(super) struct EditableState {
        pub internal_energy: f32,
        pub velocity: Vec3,
        pub field: Vec3,
        pub unresolved_field: f32,
        pub mass: f32,
    }
}

impl EditableState {
    /// The fractional parts of two sums of logarithms. Unlike a checksum, they hardly change if the values are rounded.
    pub(super) fn digest(&self) -> [u16; 2] {
        let ln = |value: f32| (f64::from(value).abs() + NEGLIGIBLE).ln();
        [0, 1].map(|part| {
            let of_vector = |vector: Vec3| {
                let (along, length) = (vector.as_dvec3().dot(DIRECTIONS[part]), vector.length());
                ln(length) + along / (f64::from(length) + NEGLIGIBLE)
            };
            let [energy, unresolved, mass] = [self.internal_energy, self.unresolved_field, self.mass].map(ln);
            let terms = [energy, unresolved, mass, of_vector(self.velocity), of_vector(self.field)];
            let sum: f64 = terms.iter().zip(WEIGHTS[part]).map(|(term, weight)| term * weight).sum();
            (sum.rem_euclid(1.0) * 65_536.0) as u16
        })
    }

    pub(super) fn has_digest(&self, digest: [u16; 2]) -> bool {
        let mut pairs = self.digest().into_iter().zip(digest);
        pairs.all(|(own, other)| own.wrapping_sub(other).cast_signed().unsigned_abs() <= TOLERANCE)
    }
}

#[cfg(test)]
mod tests {
    use super::{EditableState, Vec3};
    use crate::base::math::generator;
    use rand::RngExt;

    #[test]
    fn rounding_keeps_a_digest_and_edits_change_it() {
        let edits: [fn(&mut EditableState); 7] = [
            |state| state.internal_energy *= 1.001,
            |state| state.internal_energy *= std::f32::consts::E,
            |state| state.mass *= 2.0,
            |state| state.unresolved_field = 0.0,
            |state| state.field *= 10.0,
            |state| state.velocity = -state.velocity,
            |state| state.velocity.x += 0.3,
        ];
        let mut random = generator(5, 0);
        for _ in 0..200 {
            let [velocity, field] = [1.0, 1e-3].map(|size| size * (Vec3::from_array(random.random()) - 0.5));
            let [internal_energy, unresolved_field, mass] = random.random::<[f32; 3]>().map(|value| value + 0.01);
            let state = EditableState { internal_energy, velocity, field, unresolved_field, mass };
            let rounded = EditableState { velocity: velocity * 1.00001, mass: mass * 1.00001, ..state };
            assert!(rounded.has_digest(state.digest()));
            for edit in edits {
                let mut edited = state;
                edit(&mut edited);
                assert!(!edited.has_digest(state.digest()));
            }
        }
    }
}
