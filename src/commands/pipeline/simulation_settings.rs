//! The `[simulation]` table.

use crate::base::error::{Error, Result, require, require_within};
use crate::base::math::kernel::Kernel;
use crate::base::numerals::rounded;
use crate::base::settings::List;
use crate::base::units::{Count, Diffusivity, GYR, KPC, Length, Time, YesNo};
use crate::physics::sph::Scheme;
use crate::setup::Outline;
use crate::simulation::{CosmicRayPhysics, Physics};
use serde::{Deserialize, Serialize};

/// The Sausage's, at which the paper observes.
const USUAL_REDSHIFT: f64 = 0.1921;
const MOST_SNAPSHOTS: usize = 10_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct SimulationSettings {
    pub end_time: Option<Time>,
    pub snapshot_times: List<Time>,
    pub snapshot_interval: Option<Time>,
    pub redshift: Option<f64>,
    kernel: Kernel,
    neighbours: Option<Count>,
    gravity: Option<YesNo>,
    softening: Option<Length>,
    magnetic: Option<YesNo>,
    conduction: f64,
    resistivity: Diffusivity,
    /// Left out of a stored pipeline while it is 0, as format 1 has it.
    #[serde(skip_serializing_if = "is_zero")]
    field_amplification: f64,
    artificial_viscosity: f64,
    artificial_conduction: f64,
    artificial_resistivity: f64,
    time_step_factor: f64,
    max_time_step: Option<Time>,
    pub max_energy_drift: f64,
    pub checkpoint_interval: Time,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Default for SimulationSettings {
    fn default() -> Self {
        let scheme = Scheme::new(Kernel::default(), Kernel::default().default_neighbours());
        Self {
            end_time: None,
            snapshot_times: List::default(),
            snapshot_interval: None,
            redshift: None,
            kernel: scheme.kernel,
            neighbours: None,
            gravity: None,
            softening: None,
            magnetic: None,
            conduction: 0.0,
            resistivity: Diffusivity::of(0.0),
            field_amplification: 0.0,
            artificial_viscosity: scheme.viscosity[1].into(),
            artificial_conduction: scheme.artificial_conduction.into(),
            artificial_resistivity: scheme.artificial_resistivity.into(),
            time_step_factor: 1.0,
            max_time_step: None,
            max_energy_drift: 0.1,
            checkpoint_interval: "30 min".parse().unwrap_or(Time::from_cgs(1800.0)),
        }
    }
}

impl SimulationSettings {
    /// Whether it is magnetic is settled later, with the set-up.
    pub(super) fn scheme(&mut self) -> Result<Scheme> {
        let neighbours = *self.neighbours.get_or_insert(Count(self.kernel.default_neighbours()));
        neighbours.require_within("neighbours", self.kernel.fewest_neighbours(), 1000)?;
        require_within("artificial_viscosity", self.artificial_viscosity, 0.1, 4.0)?;
        require_within("artificial_conduction", self.artificial_conduction, 0.0, 2.0)?;
        require_within("artificial_resistivity", self.artificial_resistivity, 0.0, 2.0)?;
        let mut scheme = Scheme::new(self.kernel, neighbours.0);
        scheme.viscosity[1] = self.artificial_viscosity as f32;
        (scheme.artificial_conduction, scheme.artificial_resistivity) =
            (self.artificial_conduction as f32, self.artificial_resistivity as f32);
        Ok(scheme)
    }

    /// Fills in the defaults that depend on the set-up.
    pub(super) fn complete(&mut self, outline: &Outline, log: &crate::base::log::Log) -> Result<()> {
        require_within(
            "redshift",
            *self.redshift.get_or_insert(outline.redshift.unwrap_or(USUAL_REDSHIFT)),
            0.0,
            20.0,
        )?;
        let gravity = self.gravity.get_or_insert(YesNo(outline.softening.is_some())).0;
        require(
            !(gravity && outline.is_oblong),
            "gravity",
            "in a periodic box needs that box to be a cube; turn it off",
        )?;
        if gravity {
            self.softening =
                self.softening.or_else(|| format!("{} kpc", rounded(outline.softening? / KPC, 2)).parse().ok());
            self.softening
                .ok_or_else(|| Error::setting("softening", "is needed for gravity in this set-up"))?
                .require_within("softening", "1 m", "1 Gpc")?;
        } else if self.softening.is_some() {
            log.warn("`softening` has no effect without gravity");
        }
        require_within("field_amplification", self.field_amplification, 0.0, 0.5)?;
        let is_amplified = self.field_amplification > 0.0;
        require(
            !is_amplified || self.magnetic.is_none_or(bool::from),
            "field_amplification",
            "makes a field, which `magnetic = false` forbids; remove one of the two",
        )?;
        let has_field = outline.has_field || is_amplified;
        if self.magnetic.is_some_and(bool::from) && !has_field {
            log.warn("`magnetic = true` has no effect, because the set-up has no magnetic field");
        }
        self.magnetic = Some(YesNo(has_field && self.magnetic.is_none_or(bool::from)));
        require(
            self.resistivity.cgs() == 0.0 || self.magnetic.is_some_and(bool::from),
            "resistivity",
            "needs a magnetic field",
        )?;
        self.resistivity.require_within("resistivity", "0 cm2/s", "1e36 cm2/s")?;
        require_within("conduction", self.conduction, 0.0, 1.0)?;
        require_within("time_step_factor", self.time_step_factor, 1e-3, 2.0)?;
        require_within("max_energy_drift", self.max_energy_drift, 1e-12, 1e6)?;
        let shortest = self.end_time.map_or(0.0, |end| 1e-7 * end.cgs());
        require(
            self.max_time_step.is_none_or(|step| step.cgs() > shortest.max(0.0)),
            "max_time_step",
            "must be above 0, and above 1e-7 of `end_time`",
        )?;
        self.checkpoint_interval.require_within("checkpoint_interval", "0 s", "1 yr")
    }

    pub(super) fn physics(&self, mut scheme: Scheme, cosmic_rays: Option<CosmicRayPhysics>) -> Physics {
        scheme.magnetic = self.magnetic.is_some_and(bool::from);
        Physics {
            scheme,
            softening: self.softening.filter(|_| self.gravity.is_some_and(bool::from)).map(Length::cgs),
            conduction: self.conduction,
            resistivity: self.resistivity.cgs(),
            field_amplification: self.field_amplification,
            time_step_factor: self.time_step_factor,
            max_time_step: self.max_time_step.map(Time::cgs),
            cosmic_rays,
        }
    }

    /// The start, the end, and the times that this table asks for in between; not yet sorted.
    pub(super) fn output_times(&self, start: f64) -> Result<Vec<f64>> {
        let end_time = self.end_time.ok_or_else(|| {
            Error::setting("end_time", "is missing; give the time at which to stop, such as \"2.25 Gyr\"")
        })?;
        end_time.require_within("end_time", &format!("{} Gyr", rounded(start / GYR, 13)), "1000 Gyr")?;
        let mut times = vec![start, end_time.cgs()];
        let end = end_time.cgs();
        for time in self.snapshot_times.iter() {
            require_during("snapshot_times", *time, start, end)?;
            times.push(time.cgs());
        }
        if let Some(interval) = self.snapshot_interval.map(Time::cgs) {
            require(
                interval > 0.0 && (end - start) / interval <= MOST_SNAPSHOTS as f64,
                "snapshot_interval",
                format!("must be above 0, and give at most {MOST_SNAPSHOTS} snapshots"),
            )?;
            times.extend((1..).map(|count| start + f64::from(count) * interval).take_while(|time| *time < end));
        }
        require(times.len() <= 2 * MOST_SNAPSHOTS, "snapshot_times", format!("takes at most {MOST_SNAPSHOTS} times"))?;
        Ok(times)
    }
}

pub(super) fn require_during(key: &str, time: Time, start: f64, end: f64) -> Result<()> {
    let [from, to] = [start, end].map(|time| rounded(time / GYR, 6));
    require(
        (start * (1.0 - 1e-9)..=end * (1.0 + 1e-9)).contains(&time.cgs()),
        key,
        format!("has {time}, but the run goes from {from} to {to} Gyr; change it or `end_time`"),
    )
}
