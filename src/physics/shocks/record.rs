//! The shock record: the thin shock that a crossing stands for. Units are the simulation's, in which μ₀ = 1.

use super::jump::Upstream;
use super::trend::{FrontTrend, ShockEstimate, Stage};
use crate::base::named_arrays::saved;
use crate::base::units::sound_speed;
use glam::{DVec3, Vec3};

saved! {
    /// The gas on one side of a front. Energies are per mass.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct SideState {
        pub density: f32,
        pub internal_energy: f32,
        pub velocity: Vec3,
        pub field: Vec3,
        pub cosmic_ray_energy: f32,
        pub unresolved_energy: f32,
    }
}

impl SideState {
    /// Compresses the gas adiabatically, and alike in all directions, by `gain` cubed.
    pub(super) fn compress(&mut self, gain: f32) {
        self.density *= gain * gain * gain;
        self.internal_energy *= gain * gain;
        self.field *= gain * gain;
        self.cosmic_ray_energy *= gain;
        self.unresolved_energy *= gain;
    }

    /// As the jump conditions take it, ahead of a front with this normal.
    pub(super) fn ahead_of(&self, normal: Vec3) -> Upstream {
        let alfven_velocity = self.field / self.density.sqrt();
        Upstream {
            internal_energy: self.internal_energy.into(),
            relativistic_energy: (self.cosmic_ray_energy + self.unresolved_energy).into(),
            normal_field: alfven_velocity.dot(normal).abs().into(),
            transverse_field: alfven_velocity.cross(normal).length().into(),
        }
    }

    /// The rms of the field's unresolved part.
    pub(crate) fn unresolved_field(&self) -> f32 {
        (2.0 * self.density * self.unresolved_energy).sqrt()
    }

    /// The rms of both parts.
    pub(crate) fn field_strength(&self) -> f32 {
        self.field.length().hypot(self.unresolved_field())
    }
}

saved! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct ShockRecord {
        /// When and where the particle met the front. In expanding space, that place is as it lay at the crossing's `end`.
        pub time: f64,
        pub position: DVec3,
        /// The direction in which the front moves.
        pub normal: Vec3,
        /// Through the upstream gas.
        pub speed: f32,
        pub upstream: SideState,
        pub downstream: SideState,
        /// e_diss, per mass.
        pub dissipated: f32,
        /// How many shocks the particle has crossed, this one included.
        pub count: u32,
        /// When the crossing ended, and until when the neighbours can use this record.
        pub end: f64,
        pub expiry: f64,
        pub trend: FrontTrend,
        /// The relative error that the front's smoothing may have given its Mach number; 0 if that is not known.
        pub mach_error: f32 = 0.0,
    }
}

impl ShockRecord {
    pub(super) fn estimate(&self) -> ShockEstimate {
        ShockEstimate {
            stage: Stage::Finished,
            normal: self.normal,
            arrival: self.time,
            speed: self.speed.into(),
            mach: f64::from(self.speed) / sound_speed(self.upstream.internal_energy.into()),
            trend: self.trend,
            is_in_collision: false,
            expiry: self.expiry,
        }
    }

    /// Where the piece of the front that the particle met is at `time` (eq. 18).
    pub(crate) fn front_at(&self, time: f64) -> DVec3 {
        let speed = f64::from(self.speed);
        let mean_speed = 0.5 * (speed + self.trend.speed_at(time).unwrap_or(speed));
        let velocity = self.upstream.velocity.as_dvec3() + self.normal.as_dvec3() * mean_speed;
        self.position + velocity * (time - self.time)
    }

    /// For a run that starts later than its snapshot's time.
    pub(super) fn postpone(&mut self, delay: f64) {
        for time in [&mut self.time, &mut self.end, &mut self.expiry, &mut self.trend.time] {
            *time += delay;
        }
    }
}
