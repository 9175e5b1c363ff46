//! The set-ups `shock_tube` and `two_states`.

use super::tube::{Tube, UniformState};
use super::{Context, Outline, RiemannSolution, Setup};
use crate::base::error::{Error, Result, require, require_within};
use crate::base::settings::Triple;
use crate::base::units::{Count, Density, GAMMA, KM, Length, MYR, MagneticField, Speed, Temperature, internal_energy};
use crate::physics::particles::InitialState;
use glam::DVec3;
use serde::{Deserialize, Serialize};
use serde_json::json;

fn usual_particles() -> Count {
    Count(40_000)
}

fn no_field() -> Triple<MagneticField> {
    Triple([MagneticField::of(0.0); 3])
}

fn at_rest() -> Triple<Speed> {
    Triple([Speed::of(0.0); 3])
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ShockTube {
    mach: f64,
    upstream_density: Density,
    upstream_temperature: Option<Temperature>,
    driver_temperature: Option<Temperature>,
    #[serde(default = "ShockTube::usual_ratio")]
    density_ratio: f64,
    #[serde(default = "no_field")]
    magnetic_field: Triple<MagneticField>,
    #[serde(default = "at_rest")]
    velocity: Triple<Speed>,
    length: Length,
    #[serde(default = "usual_particles")]
    gas_particles: Count,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TwoStates {
    length: Length,
    #[serde(default = "usual_particles")]
    gas_particles: Count,
    left: SideSettings,
    right: SideSettings,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SideSettings {
    pub density: Density,
    pub temperature: Temperature,
    #[serde(default = "at_rest")]
    pub velocity: Triple<Speed>,
    #[serde(default = "no_field")]
    pub magnetic_field: Triple<MagneticField>,
}

impl SideSettings {
    /// `keys` name the density and the temperature.
    pub(super) fn state(&self, keys: [&str; 2]) -> Result<UniformState> {
        self.density.require_within(keys[0], "1e-35 g/cm3", "100 g/cm3")?;
        self.temperature.require_within(keys[1], "1e-3 K", "1e12 K")?;
        self.velocity.0.iter().try_for_each(|speed| speed.require_within("velocity", "-1e5 km/s", "1e5 km/s"))?;
        self.magnetic_field.0.iter().try_for_each(|field| field.require_within("magnetic_field", "-1e6 G", "1e6 G"))?;
        let pressure = (GAMMA - 1.0) * self.density.cgs() * internal_energy(self.temperature.cgs());
        Ok(UniformState {
            density: self.density.cgs(),
            pressure,
            velocity: self.velocity.vector(Speed::cgs),
            field: self.magnetic_field.vector(MagneticField::cgs),
        })
    }
}

impl ShockTube {
    fn usual_ratio() -> f64 {
        8.0
    }

    pub(crate) fn tube(&self) -> Result<Tube> {
        require_within("mach", self.mach, 1.01, 1000.0)?;
        require_within("density_ratio", self.density_ratio, 1.0, 100.0)?;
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
        let upstream = SideSettings {
            density: self.upstream_density,
            temperature,
            velocity: self.velocity,
            magnetic_field: self.magnetic_field,
        };
        let right = upstream.state([
            "upstream_density",
            if self.driver_temperature.is_some() { "driver_temperature" } else { "upstream_temperature" },
        ])?;
        let left =
            UniformState { density: right.density * self.density_ratio, pressure: right.pressure * driver, ..right };
        let exact = RiemannSolution::new(self.density_ratio, driver, |_| 0.0);
        let thinnest = right.density * exact.at(exact.downstream.velocity * (1.0 - 1e-9)).density.min(1.0);
        Ok(Tube { left, right, thinnest, length: self.length.cgs(), particles: self.gas_particles.0 })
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
        outline.details["shock_speed_km_s"] = json!(speed / KM);
        outline.details["shocks_meet_after_myr"] = json!(0.25 * tube.length / speed / MYR);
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
            length: self.length.cgs(),
            particles: self.gas_particles.0,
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
