//! Sums over the particles in view that are no maps: the spectrum, the relic's scales, the shocks' statistics.

use super::Histogram;
use crate::base::ranks::Ranks;
use crate::base::units::sound_speed;
use crate::physics::particles::Gas;

/// What the emitting gas is like, in cgs.
#[derive(Clone, Copy, Default)]
pub(crate) struct RelicGas {
    pub support: f64,
    pub field: f64,
    pub sound_speed: f64,
}

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Brightest {
    flux: f64,
    pub id: u64,
    /// It tells the particle from others with the same ID.
    pub position: glam::DVec3,
}

pub(crate) struct ViewTotals {
    /// In Jy, at each of the plan's frequencies.
    pub spectrum: Vec<f64>,
    /// The part of it from spectra that the top of the grid cuts short.
    pub cut_short: Vec<f64>,
    /// The parts that lie behind sharp fronts, and that are left to kernels because no front could be made out.
    pub sharp: Vec<f64>,
    pub without_front: Vec<f64>,
    /// The strongest field in gauss in which any electrons in or near the view lie, whether they radiate or not.
    pub strongest_field: f64,
    /// At the highest band.
    relic_flux: f64,
    /// Each value times that flux.
    relic_sums: RelicGas,
    brightest: Brightest,
    /// Of the particles in shocks: Mach numbers, by count and by dissipated power, and fields in gauss.
    pub mach: Histogram,
    pub mach_by_power: Histogram,
    pub field: Histogram,
}

impl ViewTotals {
    pub(crate) fn new(frequencies: usize) -> Self {
        Self {
            spectrum: vec![0.0; frequencies],
            cut_short: vec![0.0; frequencies],
            sharp: vec![0.0; frequencies],
            without_front: vec![0.0; frequencies],
            strongest_field: 0.0,
            relic_flux: 0.0,
            relic_sums: RelicGas::default(),
            brightest: Brightest::default(),
            mach: Histogram::new(1.0, 100.0),
            mach_by_power: Histogram::new(1.0, 100.0),
            field: Histogram::new(1e-10, 1e-4),
        }
    }

    /// `flux` is the part of the particle's, at the highest band, that is in view.
    pub(super) fn add_emitter(&mut self, gas: &Gas, field: f64, flux: f64) {
        self.relic_flux += flux;
        self.relic_sums.support += flux * gas.smoothing_length;
        self.relic_sums.field += flux * field;
        self.relic_sums.sound_speed += flux * sound_speed(gas.internal_energy);
        if flux > self.brightest.flux {
            self.brightest = Brightest { flux, id: gas.id, position: gas.position };
        }
    }

    pub(super) fn add_shock(&mut self, gas: &Gas, field: f64, share: f64) {
        self.mach.add(gas.shock.mach, share);
        self.mach_by_power.add(gas.shock.mach, share * gas.dissipation.max(0.0));
        if field > 0.0 {
            self.field.add(field, share);
        }
    }

    /// Weighted by the flux at the highest band; `None` if there is none.
    pub(crate) fn relic(&self) -> Option<RelicGas> {
        let RelicGas { support, field, sound_speed } = self.relic_sums;
        let flux = self.relic_flux;
        (flux > 0.0).then(|| RelicGas { support: support / flux, field: field / flux, sound_speed: sound_speed / flux })
    }

    /// The particle with the most flux at the highest band.
    pub(crate) fn brightest(&self) -> Option<Brightest> {
        (self.brightest.flux > 0.0).then_some(self.brightest)
    }

    pub(super) fn combine(&mut self, ranks: Ranks) {
        let RelicGas { support, field, sound_speed } = &mut self.relic_sums;
        for value in [&mut self.relic_flux, support, field, sound_speed] {
            ranks.sum(std::slice::from_mut(value));
        }
        for histogram in [&mut self.mach, &mut self.mach_by_power, &mut self.field] {
            ranks.sum(&mut histogram.counts);
        }
        for fluxes in [&mut self.spectrum, &mut self.cut_short, &mut self.sharp, &mut self.without_front] {
            ranks.sum(fluxes);
        }
        self.strongest_field = ranks.gather(vec![self.strongest_field]).into_iter().fold(0.0, f64::max);
        let all = ranks.gather(vec![self.brightest]);
        self.brightest = all.into_iter().max_by(|a, b| a.flux.total_cmp(&b.flux)).unwrap_or_default();
    }
}
