//! The `[simulation]` table.

use crate::base::error::{Error, Result, require};
use crate::base::keys::{List, keys};
use crate::base::log::Log;
use crate::base::math::kernel::Kernel;
use crate::base::numerals::rounded;
use crate::base::units::{Count, Diffusivity, GYR, KPC, Length, Temperature, Time, YesNo, internal_energy};
use crate::physics::background::Background;
use crate::physics::sph::Scheme;
use crate::physics::turbulence::Turbulence;
use crate::setup::Outline;
use crate::simulation::Physics;

/// The Sausage's, at which the paper observes.
const USUAL_REDSHIFT: f64 = 0.1921;
const MOST_SNAPSHOTS: usize = 10_000;
const USUAL_EDDY_SIZE: f64 = 100.0 * KPC;

keys! {
    pub(crate) struct SimulationSettings: Default {
        /// When the run stops.
        pub end_time: Option<Time>,
        /// When snapshots are written, besides the start, the end and the observations' times.
        pub snapshot_times: List<Time>,
        /// Also writes a snapshot at this interval.
        pub snapshot_interval: Option<Time>,
        /// In place of `end_time`. It makes the run comoving.
        pub end_redshift: Option<f64>,
        /// In place of `snapshot_times`, in a comoving run.
        snapshot_redshifts: Option<List<f64>>,
        /// Sets the CMB, and is the observations' default.
        #[unset = "0.1921, or the file's"]
        #[range(0.0, 20.0)]
        pub redshift: Option<f64>,
        /// The SPH kernel.
        kernel: Kernel = Kernel::default(),
        /// The particles within a kernel.
        #[unset = "57, 200 or 295, by the kernel"]
        neighbours: Option<Count>,
        /// In a periodic box, gravity needs a cube.
        #[unset = "on for haloes and files"]
        gravity: Option<YesNo>,
        /// It is Plummer-equivalent, and at most a tenth of a periodic box.
        #[unset = "that of our own snapshot, or from the particles' spacing"]
        softening: Option<Length>,
        /// Caps a comoving softening.
        #[range("1 m", "1 Gpc")]
        max_physical_softening: Option<Length>,
        /// No gas gets colder than this.
        #[range("0 K", "1e9 K")]
        temperature_floor: Option<Temperature>,
        /// Whether the magnetic field is evolved.
        #[unset = "on if there is a field"]
        magnetic: Option<YesNo>,
        /// The conduction of heat, as a share of Spitzer's. It saturates.
        #[range(0.0, 1.0)]
        conduction: f64 = 0.0,
        /// The magnetic diffusivity.
        #[range("0 cm2/s", "1e36 cm2/s")]
        resistivity: Diffusivity = Diffusivity::of(0.0),
        /// The share of a shock's dissipated energy that goes into the unresolved field.
        #[or = 0.0]
        #[range(0.0, 0.5)]
        field_amplification: Option<f64>,
        /// Whether the gas carries turbulence below the resolution.
        #[unset = "on if another key needs it"]
        turbulence: Option<YesNo>,
        /// The share of a shock's dissipated energy that goes into that turbulence.
        #[or = 0.0]
        #[range(0.0, 0.5)]
        shock_turbulence: Option<f64>,
        /// The physical size of its largest eddies, which sets how long it lasts.
        #[unset = "100 kpc"]
        #[range("1 m", "1 Gpc")]
        eddy_size: Option<Length>,
        /// The highest α.
        #[range(0.1, 4.0)]
        artificial_viscosity: f64 = usual_scheme().viscosity[1].into(),
        /// α_u.
        #[range(0.0, 2.0)]
        artificial_conduction: f64 = usual_scheme().artificial_conduction.into(),
        /// α_B.
        #[range(0.0, 2.0)]
        artificial_resistivity: f64 = usual_scheme().artificial_resistivity.into(),
        /// Scales every time step.
        #[range(1e-3, 2.0)]
        time_step_factor: f64 = 1.0,
        /// Caps every time step.
        max_time_step: Option<Time>,
        /// The run stops if its total energy drifts by more than this share.
        #[range(1e-12, 1e6)]
        pub max_energy_drift: f64 = 0.1,
        /// The wall-clock time between checkpoints.
        #[range("0 s", "1 yr")]
        pub checkpoint_interval: Time = "30 min".parse().expect("minutes are a unit of time"),
        /// Whether each MPI rank writes its own piece of the snapshots and the checkpoint.
        #[unset = "with 2e6 particles or more"]
        pub file_pieces: Option<YesNo>,
    }
}

fn usual_scheme() -> Scheme {
    Scheme::new(Kernel::default(), Kernel::default().default_neighbours())
}

impl SimulationSettings {
    /// Whether it is magnetic is settled later, with the set-up.
    pub(super) fn scheme(&mut self) -> Result<Scheme> {
        let neighbours = *self.neighbours.get_or_insert(Count(self.kernel.default_neighbours()));
        neighbours.require_within("neighbours", self.kernel.fewest_neighbours(), 1000)?;
        let mut scheme = Scheme::new(self.kernel, neighbours.0);
        scheme.viscosity[1] = self.artificial_viscosity as f32;
        scheme.artificial_conduction = self.artificial_conduction as f32;
        scheme.artificial_resistivity = self.artificial_resistivity as f32;
        Ok(scheme)
    }

    /// Fills in the defaults that depend on the set-up.
    pub(super) fn complete(&mut self, outline: &Outline, log: &Log) -> Result<()> {
        // Stored pipelines of all formats leave these out while they do nothing.
        self.field_amplification.take_if(|share| *share == 0.0);
        self.snapshot_redshifts.take_if(|redshifts| redshifts.is_empty());
        if !self.is_comoving() {
            let redshift = *self.redshift.get_or_insert(outline.redshift.unwrap_or(USUAL_REDSHIFT));
            require(redshift <= 20.0, "redshift", "is needed, because the file's is above 20")?;
        }
        let is_cap_idle = self.max_physical_softening.is_some() && !self.is_comoving();
        require(!is_cap_idle, "max_physical_softening", "is for a comoving run; give `softening` alone")?;
        let gravity = self.gravity.get_or_insert(YesNo(outline.softening.is_some())).0;
        require(
            !(gravity && outline.is_oblong),
            "gravity",
            "in a periodic box needs that box to be a cube; turn it off",
        )?;
        if gravity {
            let widest_softening = outline.box_size.map_or(1e6 * KPC, |side| side / 10.0);
            self.softening =
                self.softening.or_else(|| format!("{} kpc", rounded(outline.softening? / KPC, 2)).parse().ok());
            self.softening
                .ok_or_else(|| Error::setting("softening", "is needed for gravity in this set-up"))?
                .require_within("softening", "1 m", &format!("{} kpc", rounded(widest_softening / KPC, 3)))?;
        } else if self.softening.or(self.max_physical_softening).is_some() {
            log.warn("`softening` has no effect without gravity");
        }
        let is_amplified = self.field_amplification() > 0.0;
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
        let end = self.end_time.map(Time::cgs).or(outline.background.map(|background| background.time_at(1.0)));
        let shortest = end.map_or(0.0, |end| 1e-7 * end);
        require(
            self.max_time_step.is_none_or(|step| step.cgs() > shortest.max(0.0)),
            "max_time_step",
            "must be above 0, and above 1e-7 of `end_time`",
        )
    }

    /// Turns the turbulence on if a key needs it. The cosmic rays may be `fed` by it.
    pub(super) fn complete_turbulence(&mut self, are_cosmic_rays_fed: bool) -> Result<()> {
        let is_needed = are_cosmic_rays_fed || self.shock_turbulence() > 0.0 || self.eddy_size.is_some();
        let problem = "is false, but `shock_turbulence`, `eddy_size`, `turbulent_electrons` and `turbulent_protons` need it; \
                       remove it or them";
        require(!is_needed || self.turbulence.is_none_or(bool::from), "turbulence", problem)?;
        self.turbulence = self.turbulence.or(is_needed.then_some(YesNo(true)));
        Ok(())
    }

    pub(super) fn physics(&self, mut scheme: Scheme, background: Option<Background>) -> Physics {
        scheme.magnetic = self.magnetic.is_some_and(bool::from);
        scheme.has_turbulence = self.turbulence.is_some_and(bool::from);
        let eddy_size = self.eddy_size.map_or(USUAL_EDDY_SIZE, Length::cgs);
        Physics {
            scheme,
            turbulence: scheme.has_turbulence.then(|| Turbulence { eddy_size, shock_share: self.shock_turbulence() }),
            softening: self.softening.filter(|_| self.gravity.is_some_and(bool::from)).map(Length::cgs),
            background,
            max_physical_softening: self.max_physical_softening.map(Length::cgs),
            floor: self.temperature_floor.map_or(0.0, |floor| internal_energy(floor.cgs())),
            conduction: self.conduction,
            resistivity: self.resistivity.cgs(),
            field_amplification: self.field_amplification(),
            time_step_factor: self.time_step_factor,
            max_time_step: self.max_time_step.map(Time::cgs),
            cosmic_rays: None,
        }
    }

    fn snapshot_redshifts(&self) -> &[f64] {
        self.snapshot_redshifts.as_deref().unwrap_or_default()
    }

    pub(super) fn is_comoving(&self) -> bool {
        self.end_redshift.is_some() || !self.snapshot_redshifts().is_empty()
    }

    /// Refuses times where a comoving run takes redshifts.
    pub(super) fn check_clock(&self) -> Result<()> {
        if !self.is_comoving() {
            return Ok(());
        }
        let end = self.end_redshift.ok_or_else(|| {
            Error::setting("end_redshift", "is missing, and `snapshot_redshifts` needs it in place of `end_time`")
        })?;
        let misplaced = [
            ("end_time", self.end_time.map(|time| time.to_string()), "remove it"),
            ("snapshot_times", self.snapshot_times.first().map(Time::to_string), "give `snapshot_redshifts` instead"),
            (
                "snapshot_interval",
                self.snapshot_interval.map(|time| time.to_string()),
                "give `snapshot_redshifts` instead",
            ),
            ("redshift", self.redshift.map(|redshift| redshift.to_string()), "each snapshot has its own, so remove it"),
        ];
        match misplaced.into_iter().find_map(|(key, value, remedy)| Some((key, value?, remedy))) {
            Some((key, value, remedy)) => Err(Error::setting(
                key,
                format!("has {value}, but `end_redshift` = {end} makes the run comoving; {remedy}"),
            )),
            None => Ok(()),
        }
    }

    fn cosmic_times(&self, background: Background, start: f64) -> Result<Vec<f64>> {
        let first = background.redshift_at(start);
        let last = self.end_redshift.unwrap_or(0.0);
        let problem = format!("is {last}, but must be from 0 to the {} at which the run starts", rounded(first, 6));
        require((0.0..=first + 1e-6).contains(&last), "end_redshift", problem)?;
        require(
            self.snapshot_redshifts().len() <= MOST_SNAPSHOTS,
            "snapshot_redshifts",
            format!("takes at most {MOST_SNAPSHOTS}"),
        )?;
        let mut times = vec![start, background.time_at_redshift(last).max(start)];
        for &redshift in self.snapshot_redshifts().iter() {
            times.push(time_during("snapshot_redshifts", redshift, background, [times[0], times[1]])?);
        }
        Ok(times)
    }

    /// The start, the end, and the times that this table asks for in between; not yet sorted.
    pub(super) fn output_times(&self, outline: &Outline) -> Result<Vec<f64>> {
        let start = outline.start_time;
        if self.is_comoving() {
            let problem = "makes the run comoving, which needs a set-up of the kind `file` or `cosmic_box`; give `end_time` instead";
            return self
                .cosmic_times(outline.background.ok_or_else(|| Error::setting("end_redshift", problem))?, start);
        }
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

/// The time of a `redshift` that a comoving run passes.
pub(super) fn time_during(key: &str, redshift: f64, background: Background, [start, end]: [f64; 2]) -> Result<f64> {
    let [first, last] = [start, end].map(|time| background.redshift_at(time));
    let [from, to] = [first, last].map(|redshift| rounded(redshift, 6));
    let problem = format!("has {redshift}, but the run goes from z = {from} to {to}; change it or `end_redshift`");
    require((last..=first + 1e-6).contains(&redshift), key, problem)?;
    Ok(background.time_at_redshift(redshift).max(start))
}
