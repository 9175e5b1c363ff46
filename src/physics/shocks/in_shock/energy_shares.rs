//! Where the energy goes that a shock dissipates in one particle, and the gas that it leaves behind the front.

use super::InShockState;
use crate::base::math::quick_cbrt;
use crate::base::named_arrays::saved;
use crate::base::units::GAMMA;
use crate::physics::anisotropy::Anisotropy;
use crate::physics::shocks::heating_history::AgeInterval;
use crate::physics::shocks::{ParticleState, SideState, UpstreamState};

/// Cosmic rays and field together leave the gas at least this share of the dissipated energy.
const LEAST_THERMAL_SHARE: f64 = 1e-6;
/// A field along the normal is not compressed, so SPH's isotropic work on it returns to the heat: at most this share
/// of the dissipated energy.
const MOST_RETURNED_SHARE: f64 = 0.2;

saved! {
    /// The shares of the dissipated energy that do not stay heat.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(super) struct Shares {
        cosmic_rays: f64,
        field: f64,
    }
}

impl Shares {
    pub(super) fn total(&self) -> f64 {
        self.cosmic_rays + self.field
    }
}

/// A particle's energies per mass, once the dissipated energy is shared out.
pub(crate) struct Partition {
    pub internal_energy: f64,
    pub fresh_cosmic_rays: f64,
    pub unresolved_energy: f64,
}

/// The ages of the gas that a particle in a shock stands for.
pub(crate) struct Ages<I> {
    pub intervals: I,
    /// −d ln ρ/dt behind the front.
    pub expansion_rate: f64,
    /// The cube root of the density just behind the front, over the particle's.
    pub gain_to_front: f64,
}

impl InShockState {
    /// e_diss of the whole shock from the jumps in velocity and density, δ u²/2, over that from the entropy.
    pub(crate) fn dissipation_by_speed(&self, upstream: &UpstreamState, now: &ParticleState) -> f64 {
        let velocity_jump = upstream.velocity_jump(now.velocity);
        let ratio = f64::from(self.peak_compression);
        let upstream_work = (GAMMA - 1.0) * (1.0 - 1.0 / ratio);
        let upstream_energy = f64::from(upstream.gas.internal_energy);
        let dissipated =
            0.5 * velocity_jump * velocity_jump + upstream_energy * (1.0 + upstream_work - ratio.powf(GAMMA - 1.0));
        (dissipated / self.jump.dissipated.max(f64::MIN_POSITIVE)).clamp(0.0, 1.5)
    }

    /// Sets the shares of the dissipated energy that go to cosmic rays, and to the unresolved field by `amplification`.
    /// Compressing that field along one axis takes other work than SPH's isotropic pressure does. The heat supplies
    /// the difference.
    pub(crate) fn set_shares(&mut self, upstream: &UpstreamState, cosmic_rays: f64, amplification: f64) {
        let ratio = self.jump.compression;
        let along = 1.0 / 3.0 + f64::from(self.normal_anisotropy);
        let growth = along + (1.0 - along) * ratio * ratio;
        let extra_work = (growth / ratio - quick_cbrt(ratio)) * f64::from(upstream.gas.unresolved_energy);
        let of_the_shock =
            if self.is_after_collision { (self.jump.entropy_gain / self.entropy_gain).min(1.0) } else { 1.0 };
        let cosmic_rays = (cosmic_rays * of_the_shock).min(1.0 - LEAST_THERMAL_SHARE);
        let work_share = (extra_work / self.jump.dissipated.max(f64::MIN_POSITIVE)).max(-MOST_RETURNED_SHARE);
        let field = (amplification + work_share) * of_the_shock;
        self.shares = Shares { cosmic_rays, field: field.min(1.0 - LEAST_THERMAL_SHARE - cosmic_rays) };
    }

    /// Shares out the energy that the particle has above its adiabat. The relativistic part is that of the gas just
    /// behind the front, taken adiabatically to the particle's density.
    pub(crate) fn partition(&self, upstream: &UpstreamState, now: &ParticleState) -> Partition {
        let adiabatic = upstream.adiabatic(now.density);
        let all = now.internal_energy + now.fresh_cosmic_rays + f64::from(now.unresolved_energy);
        let older_field = f64::from(adiabatic.unresolved_energy).min(0.5 * all);
        let excess = (all - older_field - f64::from(adiabatic.internal_energy)).max(0.0);
        let gain = self.gain_to_front(upstream, now.density);
        let shared = excess * gain / (1.0 + self.shares.total() * (gain - 1.0));
        let fresh_cosmic_rays = self.shares.cosmic_rays * shared;
        let unresolved_energy = (older_field + self.shares.field * shared).max(0.1 * older_field);
        Partition { internal_energy: all - fresh_cosmic_rays - unresolved_energy, fresh_cosmic_rays, unresolved_energy }
    }

    /// The energy per mass that resistivity has taken from the field in this shock, and that flux freezing says should
    /// still be there. The rest of what it took is the heat of the shock's own current sheet.
    pub(crate) fn lost_field_energy(&self, upstream: &UpstreamState, now: &ParticleState) -> f64 {
        let behind = self.downstream(upstream);
        let normal_part = behind.field.dot(upstream.normal()).powi(2);
        let transverse_part = (behind.field.length_squared() - normal_part) * (now.density / behind.density).powi(2);
        let missing = 0.5 * (normal_part + transverse_part - now.field.length_squared()) / now.density;
        missing.min(self.resistive_loss * now.density).max(0.0).into()
    }

    /// The gas just behind the front.
    pub(crate) fn downstream(&self, upstream: &UpstreamState) -> SideState {
        let ahead = &upstream.gas;
        let normal = upstream.normal();
        let jump = &self.jump;
        let mut behind = upstream.adiabatic(ahead.density * jump.compression as f32);
        behind.internal_energy += ((1.0 - self.shares.total()) * jump.dissipated) as f32;
        behind.cosmic_ray_energy += (self.shares.cosmic_rays * jump.dissipated) as f32;
        behind.unresolved_energy += (self.shares.field * jump.dissipated) as f32;
        let along = ahead.field.dot(normal);
        let across = (ahead.field - normal * along).normalize_or(normal.any_orthonormal_vector());
        behind.field = normal * along + across * (jump.transverse_field as f32 * ahead.density.sqrt());
        // The field's tension deflects the flow.
        let deflection = (behind.field - ahead.field) * (along / (ahead.density * jump.speed as f32));
        behind.velocity = ahead.velocity + normal * jump.velocity_jump() as f32 - deflection;
        behind
    }

    /// The unresolved field's anisotropy just behind the front. What the shock adds is isotropic until it is compressed.
    pub(in crate::physics::shocks) fn anisotropy_behind(
        &self,
        upstream: &UpstreamState,
        ahead: Anisotropy,
    ) -> Anisotropy {
        let compression = self.jump.compression as f32;
        let growth = ahead.through_front(upstream.normal(), compression).growth;
        let frozen_energy = upstream.gas.unresolved_energy * growth / compression;
        let energy = self.downstream(upstream).unresolved_energy.max(frozen_energy).max(f32::MIN_POSITIVE);
        ahead.diluted(frozen_energy / energy).through_front(upstream.normal(), compression).anisotropy
    }

    /// The share of the whole shock's entropy that the particle has.
    pub(crate) fn progress(&self) -> f64 {
        (self.entropy_gain / self.jump.entropy_gain.max(f64::MIN_POSITIVE)).min(1.0)
    }

    /// The power per mass that the thin front dissipates in this particle now.
    pub(crate) fn dissipation_rate(&self) -> f64 {
        let so_far = self.jump.dissipated * self.entropy_gain / self.jump.entropy_gain.max(f64::MIN_POSITIVE);
        so_far * self.history.rate(self.delay())
    }

    /// How long ago each share of the gas crossed the thin front, and how it has expanded since.
    pub(crate) fn ages(&self, upstream: &UpstreamState, density: f32) -> Ages<impl Iterator<Item = AgeInterval>> {
        Ages {
            intervals: self.history.intervals(self.delay()),
            expansion_rate: self.neighbour_trend.corrections.expansion * self.jump.speed,
            gain_to_front: self.gain_to_front(upstream, density),
        }
    }
}
