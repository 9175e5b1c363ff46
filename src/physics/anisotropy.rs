//! The shape of a tangled field: how its energy is shared among the directions.

use crate::base::named_arrays::{NamedArrays, Saved};
use glam::{Mat3, Vec3};
use serde::{Deserialize, Serialize};

/// ⟨b_i b_j⟩/⟨b²⟩ − δ_ij/3, as xx, yy, zz, xy, xz and yz. It is zero for an isotropic field.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Anisotropy(pub [f32; 6]);

impl Saved for Anisotropy {
    fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
        arrays.put(name, values.iter().map(|value| &value.0));
    }

    fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
        Some(arrays.get(name, count)?.into_iter().map(Self).collect())
    }
}

/// A tangled field after the gas has been deformed.
pub(crate) struct Deformed {
    pub anisotropy: Anisotropy,
    /// The factor on ⟨b²⟩.
    pub growth: f32,
}

impl Anisotropy {
    /// ⟨b_i b_j⟩/⟨b²⟩.
    pub(crate) fn shares(self) -> Mat3 {
        let [xx, yy, zz, xy, xz, yz] = self.0;
        Mat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]) + Mat3::IDENTITY / 3.0
    }

    /// By how much the share of the energy along this unit vector exceeds a third.
    pub(crate) fn along(self, direction: Vec3) -> f32 {
        direction.dot(self.shares() * direction) - 1.0 / 3.0
    }

    /// Once this field has only a `share` of the energy, and the rest is isotropic.
    pub(crate) fn diluted(self, share: f32) -> Self {
        Self(self.0.map(|component| component * share))
    }

    /// When each piece of the field goes from b to `map` b.
    #[inline]
    pub(crate) fn deformed(self, map: Mat3) -> Deformed {
        let Mat3 { x_axis: x, y_axis: y, z_axis: z } = map * self.shares() * map.transpose();
        let growth = x.x + y.y + z.z;
        let third = growth / 3.0;
        let anisotropy = Self([x.x - third, y.y - third, z.z - third, x.y, x.z, y.z]).diluted(1.0 / growth);
        Deformed { anisotropy, growth }
    }

    /// A front multiplies the field along itself by its `compression`, and leaves that along its `normal` alone.
    pub(crate) fn through_front(self, normal: Vec3, compression: f32) -> Deformed {
        let onto_normal = Mat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z);
        self.deformed(Mat3::IDENTITY * compression - onto_normal * (compression - 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::Anisotropy;
    use glam::{Mat3, Vec3};

    #[test]
    fn a_front_raises_an_isotropic_field_by_the_known_factor() {
        let normal = Vec3::new(1.0, -2.0, 2.0) / 3.0;
        let behind = Anisotropy::default().through_front(normal, 3.5);
        assert!((behind.growth / ((1.0 + 2.0 * 3.5 * 3.5) / 3.0) - 1.0).abs() < 1e-6);
        assert!((behind.anisotropy.along(normal) + 1.0 / 3.0 - 1.0 / (1.0 + 2.0 * 3.5 * 3.5)).abs() < 1e-6);
    }

    /// A shear S raises an isotropic field by 1 + S²/3, and undoing it takes that back.
    #[test]
    fn a_shear_in_many_steps_is_one_shear_and_can_be_undone() {
        let shear = |amount: f32| Mat3::from_cols(Vec3::X, Vec3::new(amount, 1.0, 0.0), Vec3::Z);
        let mut anisotropy = Anisotropy::default();
        let mut growth = 1.0;
        for _ in 0..100 {
            let step = anisotropy.deformed(shear(0.03));
            anisotropy = step.anisotropy;
            growth *= step.growth;
        }
        assert!((growth - 4.0).abs() < 1e-3, "{growth}");
        let undone = anisotropy.deformed(shear(-3.0));
        assert!((undone.growth * growth - 1.0).abs() < 1e-3 && undone.anisotropy.along(Vec3::X).abs() < 1e-3);
    }
}
