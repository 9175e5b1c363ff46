//! The set-ups `shock_tube` and `two_states`.

use super::tube::{Tube, UniformState};
use super::{Context, Outline, RiemannSolution, Setup};
use crate::base::error::{Error, Result, require};
use crate::base::keys::{Triple, keys};
use crate::base::units::{Count, Density, GAMMA, KM, Length, MYR, MagneticField, Speed, Temperature, internal_energy};
use crate::physics::particles::InitialState;
use glam::DVec3;
use serde_json::json;

keys! {
    /// The keys that all tubes share.
    pub(crate) struct TubeSize {
        /// The tube's length.
        length: Length,
        /// About so many. The cross-section follows.
        gas_particles: Count = Count(40_000),
    }
}

keys! {
    /// The motion and the field of uniform gas.
    pub(crate) struct UniformFlow: Default {
        /// Its three components.
        #[range("-1e5 km/s", "1e5 km/s")]
        velocity: Triple<Speed> = Triple([Speed::of(0.0); 3]),
        /// Its three components.
        #[range("-1e6 G", "1e6 G")]
        magnetic_field: Triple<MagneticField> = Triple([MagneticField::of(0.0); 3]),
    }
}

keys! {
    pub(crate) struct ShockTube {
        /// The Mach number that the shock would have without cosmic rays.
        #[range(1.01, 1000.0)]
        mach: f64,
        /// That of the right half.
        upstream_density: Density,
        /// That of the right half.
        upstream_temperature: Option<Temperature>,
        /// That of the left half, in place of `upstream_temperature`.
        driver_temperature: Option<Temperature>,
        /// The left half's density over the right one's.
        #[range(1.0, 100.0)]
        density_ratio: f64 = 8.0,
    }
    includes { flow: UniformFlow, size: TubeSize, }
}

keys! {
    pub(crate) struct TwoStates {
        /// The left half's gas.
        left: SideSettings,
        /// The right half's.
        right: SideSettings,
    }
    includes { size: TubeSize, }
}

keys! {
    pub(crate) struct SideSettings {
        /// The gas's density.
        pub density: Density,
        /// Its temperature.
        pub temperature: Temperature,
    }
    includes { pub flow: UniformFlow, }
}

impl SideSettings {
    /// `keys` name the density and the temperature.
    pub(super) fn state(&self, keys: [&str; 2]) -> Result<UniformState> {
        self.density.require_within(keys[0], "1e-35 g/cm3", "100 g/cm3")?;
        self.temperature.require_within(keys[1], "1e-3 K", "1e12 K")?;
        let pressure = (GAMMA - 1.0) * self.density.cgs() * internal_energy(self.temperature.cgs());
        Ok(UniformState {
            density: self.density.cgs(),
            pressure,
            velocity: self.flow.velocity.vector(Speed::cgs),
            field: self.flow.magnetic_field.vector(MagneticField::cgs),
        })
    }
}

impl ShockTube {
    pub(crate) fn tube(&self) -> Result<Tube> {
        let driver = RiemannSolution::driver_pressure(self.density_ratio, self.mach)
            .ok_or_else(|| Error::setting("mach", "is more than this `density_ratio` can drive"))?;
        require(
            self.upstream_temperature.is_some() != self.driver_temperature.is_some(),
            "upstream_temperature",
            "or else `driver_temperature` must be given, and not both",
        )?;
        let from_driver =
            self.driver_temperature.map_or(0.0, |temperature| temperature.cgs() * self.density_ratio / driver);
        let temperature = self.upstream_temperature.unwrap_or(Temperature::of(from_driver));
        let upstream = SideSettings { density: self.upstream_density, temperature, flow: self.flow.clone() };
        let right = upstream.state([
            "upstream_density",
            if self.driver_temperature.is_some() { "driver_temperature" } else { "upstream_temperature" },
        ])?;
        let left =
            UniformState { density: right.density * self.density_ratio, pressure: right.pressure * driver, ..right };
        let exact = RiemannSolution::new(self.density_ratio, driver, |_| 0.0);
        let thinnest = right.density * exact.at(exact.downstream.velocity * (1.0 - 1e-9)).density.min(1.0);
        Ok(Tube { left, right, thinnest, length: self.size.length.cgs(), particles: self.size.gas_particles.0 })
    }

    fn shock_speed(&self, tube: &Tube) -> f64 {
        self.mach * (GAMMA * tube.right.pressure / tube.right.density).sqrt()
    }
}

impl Setup for ShockTube {
    fn outline(&self, context: &Context) -> Result<Outline> {
        let tube = self.tube()?;
        let mut outline = tube.outline(context)?;
        let speed = self.shock_speed(&tube);
        outline.details.push(("shock_speed_km_s", json!(speed / KM)));
        outline.details.push(("shocks_meet_after_myr", json!(0.25 * tube.length / speed / MYR)));
        Ok(outline)
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        Ok(self.tube()?.fill(context))
    }

    fn warn_of_start(&self, context: &Context, duration: f64) -> Result<()> {
        let tube = self.tube()?;
        let swept = (self.shock_speed(&tube) * duration).min(0.25 * tube.length) / tube.right_support(context.scheme);
        // Below Mach 4 both the efficiency and the slope depend steeply on the Mach number.
        let enough = if self.mach < 4.0 { 30.0 } else { 10.0 };
        if swept > 0.0 && swept < enough {
            context.log.warn(format!(
                "the shock sweeps only {swept:.1} kernels, and the tube's start overdrives it for the first three. So \
                 its total of cosmic rays and its flux at low frequencies come out too high; {enough} kernels \
                 need `setup.gas_particles` = {}",
                (tube.particles as f64 * enough / swept / 1e3).ceil() * 1e3
            ));
        }
        Ok(())
    }
}

impl TwoStates {
    fn tube(&self) -> Result<Tube> {
        let [left, right] = [("left", &self.left), ("right", &self.right)]
            .map(|(key, side)| side.state(["density", "temperature"]).map_err(|error| error.within(key)));
        let (left, right) = (left?, right?);
        require(
            (0.01..=100.0).contains(&(left.density / right.density)),
            "left.density",
            "must be within a factor of 100 of `right.density`",
        )?;
        require(
            left.field.x == right.field.x,
            "left.magnetic_field",
            "must have the same x component as `right.magnetic_field`, or the field would have a divergence",
        )?;
        // The gas thins out where the two halves part, and where one drives into the other.
        let parting = (left.velocity - right.velocity).dot(DVec3::X).abs()
            / (GAMMA * (left.pressure / left.density).min(right.pressure / right.density)).sqrt();
        let lowest_pressure = left.pressure.min(right.pressure) * (1.0 - parting / 6.0).max(0.6).powi(5);
        // Shear heats it, and so thins it too.
        let shear = (left.velocity - right.velocity).with_x(0.0).length_squared();
        let thinnest = [left, right].map(|side| {
            let heating = 1.0 + shear * side.density / side.pressure / 6.0;
            side.density * ((lowest_pressure / side.pressure).powf(1.0 / GAMMA) / heating).max(0.1)
        });
        Ok(Tube {
            left,
            right,
            thinnest: 0.9 * thinnest[0].min(thinnest[1]),
            length: self.size.length.cgs(),
            particles: self.size.gas_particles.0,
        })
    }
}

impl Setup for TwoStates {
    fn outline(&self, context: &Context) -> Result<Outline> {
        self.tube()?.outline(context)
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        Ok(self.tube()?.fill(context))
    }
}
