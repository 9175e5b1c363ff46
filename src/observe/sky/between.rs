//! The sky at a time between two snapshots: each one's fronts are moved to that time, and the two skies are blended.

use super::Sky;
use crate::imaging::Image;
use std::sync::Arc;

/// Where one of two averages has no gas, the other counts alone.
fn blended(own: &Image, other: &Image, share: f64) -> Image {
    own.zip(other, |own, other| match (own.is_nan(), other.is_nan()) {
        (false, false) => own + share * (other - own),
        (true, _) => other,
        (_, true) => own,
    })
}

fn blend_values(own: &mut [f64], other: &[f64], share: f64) {
    own.iter_mut().zip(other).for_each(|(own, other)| *own += share * (other - *own));
}

impl Sky {
    /// With this `share` of an `other` of the same plan and view. What describes the shocks stays its own.
    pub(super) fn blended(mut self, other: &Self, share: f64) -> Self {
        let blend = |own: &mut Image, other: &Image| *own = blended(own, other, share);
        self.intensity.iter_mut().zip(&other.intensity).for_each(|(own, other)| blend(own, other));
        self.radio_halo.iter_mut().zip(&other.radio_halo).for_each(|(own, other)| blend(own, other));
        self.sharp.iter_mut().zip(&other.sharp).for_each(|(own, other)| blend(own, other));
        for (own, other) in self.stokes.iter_mut().zip(&other.stokes) {
            blend(&mut own.i, &other.i);
            blend(&mut own.q, &other.q);
            blend(&mut own.u, &other.u);
        }
        // A Mach number and no shock have no mean.
        let means = self.gas_maps.iter_mut().zip(&other.gas_maps).filter(|(own, _)| own.kind != super::MapKind::Mach);
        means.for_each(|(own, other)| own.image = Arc::new(blended(&own.image, &other.image, share)));
        for (own, other) in self.photons.iter_mut().zip(&other.photons) {
            blend(&mut own.image, &other.image);
            blend_values(&mut own.spectrum, &other.spectrum, share);
            own.photon_flux += share * (other.photon_flux - own.photon_flux);
            own.energy_flux += share * (other.energy_flux - own.energy_flux);
            own.luminosity += share * (other.luminosity - own.luminosity);
        }
        let (own, other) = (&mut self.totals, &other.totals);
        blend_values(&mut own.spectrum, &other.spectrum, share);
        blend_values(&mut own.cut_short, &other.cut_short, share);
        blend_values(&mut own.sharp, &other.sharp, share);
        blend_values(&mut own.without_front, &other.without_front, share);
        self
    }
}
