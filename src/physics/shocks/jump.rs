//! The jump conditions of a fast MHD shock in gas that has, and gains, a relativistic part.
//!
//! That part (γ = 4/3) is the cosmic rays and the unresolved field. Energies are per mass, the upstream density is 1,
//! and a field is given as its Alfvén speed in the upstream gas. Any one unit of speed will do.

use crate::base::math::{find_root, quick_cbrt};
use crate::base::named_arrays::saved;
use crate::base::units::{GAMMA, sound_speed};

/// The squares of the Mach numbers that double precision can tell from a sound wave and from an infinite one.
const STRENGTHS: std::ops::RangeInclusive<f64> = 1.00001..=1e11;

/// The density jump of a shock in plain gas.
pub(crate) const fn gas_compression(mach: f64) -> f64 {
    (GAMMA + 1.0) * mach * mach / ((GAMMA - 1.0) * mach * mach + 2.0)
}

/// Its jump in pressure.
fn gas_pressure_jump(mach: f64) -> f64 {
    (2.0 * GAMMA * mach * mach - (GAMMA - 1.0)) / (GAMMA + 1.0)
}

/// δ(M): the share of the kinetic energy flux that it turns into heat.
pub(crate) fn dissipated_share(mach: f64) -> f64 {
    let compression = gas_compression(mach);
    let excess_pressure = gas_pressure_jump(mach) - compression.powf(GAMMA);
    (2.0 * excess_pressure / (GAMMA * (GAMMA - 1.0) * mach * mach * compression)).max(0.0)
}

/// The Mach number at which plain gas is heated by this factor.
pub(crate) fn mach_from_temperature_jump(ratio: f64) -> f64 {
    find_root(|mach| gas_pressure_jump(mach) / gas_compression(mach) - ratio, 1.0, 1e4)
}

/// The gas that a shock runs into.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Upstream {
    pub internal_energy: f64,
    /// It is compressed adiabatically.
    pub relativistic_energy: f64,
    /// The field's size along the normal, and across it.
    pub normal_field: f64,
    pub transverse_field: f64,
}

saved! {
    /// One solution of the jump conditions.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct Jump {
        /// Through the upstream gas.
        pub speed: f64,
        pub compression: f64,
        /// e_diss: the energy above what adiabatic compression would leave.
        pub dissipated: f64,
        /// The same over the adiabatically compressed internal energy: the relative gain in entropy (eq. 2).
        pub entropy_gain: f64,
        /// Downstream.
        pub transverse_field: f64,
    }
}

impl Jump {
    /// Of the velocity along the normal.
    pub(crate) fn velocity_jump(&self) -> f64 {
        self.speed * (1.0 - 1.0 / self.compression)
    }
}

impl Upstream {
    /// Gas with no field and no cosmic rays.
    pub(crate) fn gas(internal_energy: f64) -> Self {
        Self { internal_energy, ..Self::default() }
    }

    /// The gas's own, against which Mach numbers are counted.
    pub(crate) fn sound_speed(&self) -> f64 {
        sound_speed(self.internal_energy)
    }

    /// The shock of this `speed`, where `share` of the dissipated energy becomes relativistic. Below the fast wave's
    /// speed it is that wave.
    pub(crate) fn jump_at_speed(&self, speed: f64, share: f64) -> Jump {
        let field_squared = self.normal_field.powi(2) + self.transverse_field.powi(2);
        let fastest_squared = self.sound_speed().powi(2) + 4.0 / 9.0 * self.relativistic_energy + field_squared;
        self.jump_where(share, speed * speed / fastest_squared, |jump| (jump.speed / speed).powi(2) - 1.0)
    }

    /// The shock that gives this [`entropy_gain`](Jump::entropy_gain).
    pub(crate) fn jump_with_entropy_gain(&self, gain: f64, share: f64) -> Jump {
        // In plain gas the gain starts as (M² − 1)³/21.6, and ends as M²/8.
        let guess = 1.0 + quick_cbrt(21.6 * gain) + 8.0 * gain;
        self.jump_where(share, guess, |jump| jump.entropy_gain - gain)
    }

    /// The shock that changes the velocity along its normal by this much.
    pub(crate) fn jump_with_velocity_jump(&self, velocity_jump: f64, share: f64) -> Jump {
        let guess = 1.0 + (4.0 / 3.0 * velocity_jump / self.sound_speed()).powi(2);
        self.jump_where(share, guess, |jump| jump.velocity_jump() - velocity_jump)
    }

    /// Searches in a strength that is M² in plain gas, and in which `miss` is nearly linear. So from a fair `guess` the
    /// secant method needs a third of the evaluations that a bracket does.
    fn jump_where(&self, share: f64, guess: f64, miss: impl Fn(&Jump) -> f64) -> Jump {
        let limit = 1.0 + 2.0 / pressure_per_energy(share);
        let at = |strength: f64| self.jump_at(limit * strength / (strength + limit - 1.0), share);
        let mut last = guess.clamp(*STRENGTHS.start(), *STRENGTHS.end());
        let (mut last_miss, mut strength) = (miss(&at(last)), 1.0 + 1.02 * (last - 1.0));
        for _ in 0..8 {
            let jump = at(strength);
            let step = miss(&jump) * (strength - last) / (miss(&jump) - last_miss);
            if step.abs() < 1e-7 * (strength - 1.0) {
                return jump;
            }
            (last, last_miss, strength) = (strength, miss(&jump), strength - step);
            if !STRENGTHS.contains(&strength) {
                break;
            }
        }
        let ln_strength =
            find_root(|ln_strength| miss(&at(ln_strength.exp())), STRENGTHS.start().ln(), STRENGTHS.end().ln());
        at(ln_strength.exp())
    }

    /// Conserves mass, momentum, energy and magnetic flux (Landau & Lifshitz, Electrodynamics of Continuous Media,
    /// section 72).
    fn jump_at(&self, compression: f64, share: f64) -> Jump {
        let squeeze = 1.0 - 1.0 / compression;
        let gain = quick_cbrt(compression);
        let thermal = self.internal_energy * gain * gain;
        let relativistic = self.relativistic_energy * gain;
        let pressure_before = (GAMMA - 1.0) * self.internal_energy + self.relativistic_energy / 3.0;
        let adiabatic_pressure = compression * ((GAMMA - 1.0) * thermal + relativistic / 3.0);
        let adiabatic_work = thermal + relativistic - self.internal_energy - self.relativistic_energy;

        // Hugoniot's relation gives e_diss = in_gas + per_field × (the transverse field's jump)².
        let stiffness = compression * pressure_per_energy(share);
        let feedback = 1.0 - 0.5 * squeeze * stiffness;
        let in_gas = (0.5 * squeeze * (pressure_before + adiabatic_pressure) - adiabatic_work) / feedback;
        let per_field = 0.25 * squeeze / feedback;

        let balance = MomentumBalance {
            upstream: self,
            compression,
            pressure_jump_in_gas: adiabatic_pressure - pressure_before + stiffness * in_gas,
            pressure_per_field: stiffness * per_field,
        };
        let transverse_field = balance.transverse_field();
        let dissipated = (in_gas + per_field * (transverse_field - self.transverse_field).powi(2)).max(0.0);
        Jump {
            speed: (balance.total_pressure_jump(transverse_field) / squeeze).sqrt(),
            compression,
            dissipated,
            entropy_gain: dissipated / thermal,
            transverse_field,
        }
    }
}

/// P/(ρ e) of dissipated energy of which `share` is relativistic.
fn pressure_per_energy(share: f64) -> f64 {
    (GAMMA - 1.0) * (1.0 - share) + share / 3.0
}

/// The two components of the momentum's balance at a given compression, in the downstream transverse field.
struct MomentumBalance<'a> {
    upstream: &'a Upstream,
    compression: f64,
    pressure_jump_in_gas: f64,
    pressure_per_field: f64,
}

impl MomentumBalance<'_> {
    /// Magnetic pressure included.
    fn total_pressure_jump(&self, field: f64) -> f64 {
        let before = self.upstream.transverse_field;
        self.pressure_jump_in_gas
            + self.pressure_per_field * (field - before).powi(2)
            + 0.5 * (field * field - before * before)
    }

    /// The largest root of a cubic, which is the fast shock's. In this form a switch-on shock is no special case.
    fn transverse_field(&self) -> f64 {
        let before = self.upstream.transverse_field;
        let ratio = self.compression;
        let tension = (ratio - 1.0) * self.upstream.normal_field.powi(2);
        // The cubic is convex above its largest root, so Newton's method descends to it from any bound.
        let mut field = 2.0 * ratio * before + 3.0 * tension.sqrt();
        if self.pressure_jump_in_gas > tension {
            let weak_field_limit =
                (ratio * self.pressure_jump_in_gas - tension) / (self.pressure_jump_in_gas - tension);
            field = field.min(before * weak_field_limit);
        }
        for _ in 0..100 {
            let pressure_jump = self.total_pressure_jump(field);
            let beyond_compression = field - ratio * before;
            let miss = pressure_jump * beyond_compression - tension * (field - before);
            let pressure_slope = 2.0 * self.pressure_per_field * (field - before) + field;
            let step = miss / (pressure_slope * beyond_compression + pressure_jump - tension);
            if step.is_nan() || step <= 1e-12 * field {
                break;
            }
            field -= step;
        }
        field
    }
}

#[cfg(test)]
mod tests {
    use super::Upstream;
    use crate::base::units::GAMMA;
    use rand::RngExt;

    /// Mach number, density, thermal and cosmic-ray pressure behind exact shocks into ρ = P = 1.
    #[test]
    fn the_entropy_gives_back_the_mach_number() {
        let shocks = [
            [1.5, 12.0 / 7.0, 2.5625, 0.0],
            [3.0, 3.0, 11.0, 0.0],
            [2.91951992, 3.23946749, 9.57791732, 1.24279006],
            [94.8813195, 5.11610292, 7574.55606, 4497.82985],
        ];
        let upstream = Upstream::gas(1.5);
        for [mach, density, thermal, cosmic] in shocks {
            let adiabatic = 1.5 * f64::powf(density, GAMMA);
            let dissipated = 1.5 * thermal + 3.0 * cosmic - adiabatic;
            let jump = upstream.jump_with_entropy_gain(dissipated / adiabatic, 3.0 * cosmic / dissipated);
            assert!((jump.speed / upstream.sound_speed() / mach - 1.0).abs() < 1e-6, "{jump:?} for {mach}");
            assert!((jump.compression / density - 1.0).abs() < 1e-6, "{jump:?} for {mach}");
        }
    }

    /// Parallel, with β = 0.2 and an Alfvén Mach number of 1.3: r = M_A², and a transverse field appears.
    #[test]
    fn a_switch_on_shock_is_found() {
        let upstream = Upstream { normal_field: 10f64.sqrt(), ..Upstream::gas(1.5) };
        let jump = upstream.jump_at_speed(1.3 * upstream.normal_field, 0.0);
        let ratio: f64 = 1.69;
        let square = (ratio - 1.0) * ((GAMMA + 1.0) - (GAMMA - 1.0) * ratio - GAMMA * 0.2) * 10.0;
        assert!(
            (jump.compression / ratio - 1.0).abs() < 1e-8
                && (jump.transverse_field.powi(2) / square - 1.0).abs() < 1e-6
        );
    }

    #[test]
    fn random_shocks_conserve_the_fluxes_and_invert() {
        let mut random = crate::base::math::generator(11, 0);
        for _ in 0..2000 {
            let field = 10f64.powf(random.random_range(-3.0..0.7));
            let (across, along) = random.random_range(0.01..std::f64::consts::FRAC_PI_2).sin_cos();
            let upstream = Upstream {
                internal_energy: 1.5,
                relativistic_energy: random.random_range(0.0..3.0),
                normal_field: field * along,
                transverse_field: field * across,
            };
            let fast_speed = (GAMMA + 4.0 / 9.0 * upstream.relativistic_energy + field * field).sqrt();
            let speed = fast_speed * 10f64.powf(random.random_range(0.02..2.0));
            let share = random.random_range(0.0..0.9);
            let jump = upstream.jump_at_speed(speed, share);

            // The fluxes in the front's frame, written out apart from the solver.
            let (ratio, normal) = (jump.compression, upstream.normal_field);
            let fluxes = |density: f64, thermal: f64, relativistic: f64, field: f64| {
                let along = speed / density;
                let across = normal * (field - upstream.transverse_field) / speed;
                let pressure = density * (2.0 * thermal + relativistic) / 3.0;
                let electric = along * field - across * normal;
                let enthalpy = thermal + relativistic + pressure / density + 0.5 * (along * along + across * across);
                [speed * along + pressure + 0.5 * field * field, electric, speed * enthalpy + electric * field]
            };
            let before = fluxes(1.0, 1.5, upstream.relativistic_energy, upstream.transverse_field);
            let thermal = 1.5 * ratio.powf(2.0 / 3.0) + (1.0 - share) * jump.dissipated;
            let relativistic = upstream.relativistic_energy * ratio.cbrt() + share * jump.dissipated;
            let after = fluxes(ratio, thermal, relativistic, jump.transverse_field);
            assert!(
                ratio > 1.01 && before.iter().zip(after).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
                "{upstream:?} {jump:?}"
            );
            let again = upstream.jump_with_entropy_gain(jump.entropy_gain, share);
            assert!((again.speed / speed - 1.0).abs() < 1e-6, "{upstream:?} {jump:?} {again:?}");
        }
    }
}
