//! The exact Riemann problem of two gases at rest, with cosmic-ray injection at the shock
//! (after Pfrommer et al. 2006, iterated until the efficiency is that of the Mach number that results).

use crate::base::math::find_root;
use crate::base::units::GAMMA;
use crate::physics::shocks::Upstream;

/// The flow at one place, with the upstream density and pressure as units. Speeds are in √(P/ρ) of the upstream gas.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// ρ.
    pub density: f64,
    /// v, towards the thin gas.
    pub velocity: f64,
    /// The thermal pressure.
    pub thermal_pressure: f64,
    /// The cosmic rays' pressure; their adiabatic index is 4/3.
    pub cosmic_ray_pressure: f64,
}

/// A shock tube's exact solution: a rarefaction, a contact and a shock that runs into gas of ρ = P = 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RiemannSolution {
    /// The shock's Mach number.
    pub mach: f64,
    /// The shock's speed.
    pub shock_speed: f64,
    /// The flow between the contact and the shock.
    pub downstream: Flow,
    driver: Flow,
}

impl RiemannSolution {
    /// The pressure that gas of `density` needs to drive a shock of `mach` without cosmic rays; `None` if none can.
    pub fn driver_pressure(density: f64, mach: f64) -> Option<f64> {
        let Flow { thermal_pressure: pressure, velocity, .. } = behind_shock(mach, 0.0);
        let ln_ratio = find_root(
            |ln_ratio| rarefaction_velocity(density, pressure * ln_ratio.exp(), pressure) - velocity,
            0.0,
            60.0,
        );
        (mach > 1.0 && density > 0.0 && ln_ratio < 60.0).then(|| pressure * ln_ratio.exp())
    }

    /// Solves for a driver of this `density` and `pressure`, which must exceed 1. `efficiency` gives η, from 0 to 1,
    /// for a Mach number.
    pub fn new(density: f64, pressure: f64, efficiency: impl Fn(f64) -> f64) -> Self {
        let miss = |mach: f64| {
            let behind = behind_shock(mach, efficiency(mach));
            rarefaction_velocity(density, pressure, behind.thermal_pressure + behind.cosmic_ray_pressure)
                - behind.velocity
        };
        let mach = find_root(miss, 1.0 + 1e-6, pressure.sqrt());
        let driver = Flow { density, thermal_pressure: pressure, ..Flow::default() };
        Self { mach, shock_speed: mach * GAMMA.sqrt(), downstream: behind_shock(mach, efficiency(mach)), driver }
    }

    /// The flow at x/t = `speed` from the membrane.
    pub fn at(&self, speed: f64) -> Flow {
        if speed > self.shock_speed {
            return Flow { density: 1.0, thermal_pressure: 1.0, ..Flow::default() };
        } else if speed > self.downstream.velocity {
            return self.downstream;
        }
        let sound = (GAMMA * self.driver.thermal_pressure / self.driver.density).sqrt();
        let velocity = (2.0 / (GAMMA + 1.0) * (sound + speed)).clamp(0.0, self.downstream.velocity);
        let expansion = (1.0 - 0.5 * (GAMMA - 1.0) * velocity / sound).powf(2.0 / (GAMMA - 1.0));
        Flow {
            density: self.driver.density * expansion,
            velocity,
            thermal_pressure: self.driver.thermal_pressure * expansion.powf(GAMMA),
            ..Flow::default()
        }
    }
}

/// The velocity that gas at rest reaches by expanding to `final_pressure`.
fn rarefaction_velocity(density: f64, pressure: f64, final_pressure: f64) -> f64 {
    2.0 * (GAMMA * pressure / density).sqrt() / (GAMMA - 1.0)
        * (1.0 - (final_pressure / pressure).powf(0.5 * (GAMMA - 1.0) / GAMMA))
}

/// Cosmic rays take `efficiency` of the energy above the adiabat.
fn behind_shock(mach: f64, efficiency: f64) -> Flow {
    let upstream = Upstream::gas(1.0 / (GAMMA - 1.0));
    let jump = upstream.jump_at_speed(mach * upstream.sound_speed(), efficiency);
    let density = jump.compression;
    Flow {
        density,
        velocity: jump.velocity_jump(),
        thermal_pressure: density.powf(GAMMA) + (GAMMA - 1.0) * density * (1.0 - efficiency) * jump.dissipated,
        cosmic_ray_pressure: density * efficiency * jump.dissipated / 3.0,
    }
}
