//! Running a built-in pipeline in memory, and measuring a shock tube.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::math::{mean, quantile};
use crate::base::units::Frequency;
use crate::commands::observation::{Observation, Snapshot};
use crate::commands::options::Options;
use crate::formats::{Axis, Curve, Mark, Panel};
use crate::observe::Mock;
use crate::physics::cosmic_rays::{Bin, Species};
use crate::physics::cosmology::Cosmology;
use crate::physics::particles::{Gas, InitialState};
use crate::pipeline::{Pipeline, Resolved};
use crate::setup::{Flow, RiemannSolution, SetupSettings};
use crate::simulation::{Ledger, Simulation};

/// Of the gas that a shock has swept up, this part is measured: it is clear of the start and of the front.
const SWEPT: std::ops::Range<f64> = 0.4..0.8;

/// Keys of a pipeline, with their values as `--set` takes them.
pub(super) type Overrides<'a> = [(&'a str, &'a dyn ToString)];

pub(super) fn pipeline(name: &str, overrides: &Overrides) -> Result<Pipeline> {
    overrides.iter().try_fold(Pipeline::built_in(name)?, |pipeline, (key, value)| pipeline.set(key, value.to_string()))
}

pub(super) struct Trial {
    pub resolved: Resolved,
    pub simulation: Simulation,
    /// The gas at the start and now, both in the order of IDs.
    pub before: Vec<Gas>,
    pub gas: Vec<Gas>,
    pub first_ledger: Ledger,
}

impl Trial {
    pub(super) fn start(name: &str, overrides: &Overrides) -> Result<Self> {
        Self::start_changed(name, overrides, |_| ())
    }

    /// With a `change` to each gas particle that the pipeline's keys cannot make.
    pub(super) fn start_changed(name: &str, overrides: &Overrides, change: impl Fn(&mut Gas)) -> Result<Self> {
        Self::start_with(name, overrides, |state| state.gas.iter_mut().for_each(change))
    }

    /// The same for the whole state.
    pub(super) fn start_with(
        name: &str,
        overrides: &Overrides,
        change: impl FnOnce(&mut InitialState),
    ) -> Result<Self> {
        let log = Log::new(true);
        let resolved = pipeline(name, overrides)?.resolve(&log)?;
        let mut state = resolved.initial_state(&log)?;
        change(&mut state);
        let simulation = resolved.start_from(state, &log)?;
        let gas = simulation.all_gas();
        Ok(Self { before: gas.clone(), gas, first_ledger: simulation.ledger(), resolved, simulation })
    }

    pub(super) fn run(name: &str, overrides: &Overrides) -> Result<Self> {
        let mut trial = Self::start(name, overrides)?;
        trial.advance(1.0)?;
        Ok(trial)
    }

    /// To this share of the pipeline's end time.
    pub(super) fn advance(&mut self, share: f64) -> Result<()> {
        self.advance_to(share * self.resolved.end_time())
    }

    pub(super) fn advance_to(&mut self, time: f64) -> Result<()> {
        self.simulation.advance_to(time)?;
        self.gas = self.simulation.all_gas();
        Ok(())
    }

    /// For observing as a user would, through a snapshot.
    pub(super) fn store(&self) -> Result<TrialSnapshot> {
        let folder = tempfile::tempdir().map_err(|cause| Error::unwritable(&std::env::temp_dir(), cause))?;
        let path = folder.path().join("snapshot.hdf5");
        self.simulation
            .write_snapshot((crate::snapshot::SnapshotFile::Whole, Some(&path)), self.resolved.redshift(), None)
            .map_err(|cause| Error::unwritable(&path, cause))?;
        Ok(TrialSnapshot { snapshot: Observation::new().open(&path)?, _folder: folder })
    }

    /// Of one of a tube's two shocks, in W/Hz/kpc² at these rest `frequencies`.
    pub(super) fn powers_per_area(&self, frequencies: &[f64]) -> Result<Vec<f64>> {
        self.powers_seen_by(Observation::new(), frequencies)
    }

    /// The same with the keys of an `observation`.
    pub(super) fn powers_seen_by(&self, observation: Observation, frequencies: &[f64]) -> Result<Vec<f64>> {
        let redshift = self.resolved.redshift();
        let area = self.resolved.outline.cross_section.unwrap_or(f64::NAN);
        let per_jansky = 1e-7 / Cosmology::planck18().flux_per_luminosity(redshift) / (2.0 * area);
        let observed = frequencies.iter().map(|frequency| frequency / (1.0 + redshift));
        let observation = observation.spectrum_frequencies(observed.clone().map(Frequency::hz)).pixels(32);
        let mock = self.store()?.observe(observation)?;
        Ok(observed.map(|frequency| mock.summary().flux_density(frequency).unwrap_or(f64::NAN) * per_jansky).collect())
    }

    pub(super) fn drift(&self) -> f64 {
        self.simulation.ledger().drift_since(&self.first_ledger)
    }

    pub(super) fn length(&self) -> f64 {
        self.simulation.period().map_or(f64::NAN, |size| size.x)
    }

    /// The bins of the particles at these places in the order of IDs, where they have any.
    pub(super) fn spectra(&self, places: impl IntoIterator<Item = usize>, species: Species) -> Vec<Vec<Bin>> {
        let [order, _] = self.simulation.id_orders();
        let grids = self.resolved.physics.cosmic_rays.as_ref().map(|rays| &rays.grids);
        let bins =
            |place: usize| Some(self.simulation.spectrum(order[place], species)?.power_laws(&grids?[species as usize]));
        places.into_iter().filter_map(bins).collect()
    }
}

/// A trial's snapshot.
pub(super) struct TrialSnapshot {
    snapshot: Snapshot,
    _folder: tempfile::TempDir,
}

impl TrialSnapshot {
    pub(super) fn observe(&self, observation: Observation) -> Result<Mock> {
        observation.mock(&self.snapshot, &Options::in_memory().quiet())
    }
}

/// A shock tube that has run, beside its exact solution.
pub(super) struct TubeTrial {
    pub trial: Trial,
    pub exact: RiemannSolution,
    /// The exact solution is given in units of these two.
    pub upstream_density: f64,
    pub upstream_pressure: f64,
    /// The places of the particles that are measured.
    pub downstream: Vec<usize>,
}

impl TubeTrial {
    pub(super) fn run(name: &str, overrides: &Overrides) -> Result<Self> {
        Self::run_suppressed(name, overrides, 1.0)
    }

    /// `share` is the part of the model's efficiency that the field's obliquity leaves.
    pub(super) fn run_suppressed(name: &str, overrides: &Overrides, share: f64) -> Result<Self> {
        let trial = Trial::run(name, overrides)?;
        let SetupSettings::ShockTube(settings) = &trial.resolved.settings.setup else {
            return Err(Error::Failed(format!("{name} is no shock tube")));
        };
        let tube = settings.tube()?;
        let rays = trial.resolved.physics.cosmic_rays.as_ref();
        let efficiency = |mach: f64| rays.map_or(0.0, |rays| share * rays.acceleration.efficiency.at(mach, 0.0));
        let (upstream_density, upstream_pressure) = (tube.right.density, tube.right.pressure);
        let exact = RiemannSolution::new(
            tube.left.density / upstream_density,
            tube.left.pressure / upstream_pressure,
            efficiency,
        );
        let swept = exact.shock_speed * (upstream_pressure / upstream_density).sqrt() * trial.simulation.time();
        let from_membrane = |gas: &Gas| (gas.position.x - 0.5 * tube.length).min(tube.length - gas.position.x);
        let downstream = (0..trial.gas.len())
            .filter(|&place| SWEPT.contains(&(from_membrane(&trial.before[place]) / swept)))
            .collect();
        Ok(Self { trial, exact, upstream_density, upstream_pressure, downstream })
    }

    pub(super) fn speed_unit(&self) -> f64 {
        (self.upstream_pressure / self.upstream_density).sqrt()
    }

    pub(super) fn mean(&self, value: impl Fn(&Gas) -> f64) -> f64 {
        mean(self.downstream.iter().map(|&place| value(&self.trial.gas[place])))
    }

    /// Downstream E_cr/E_th, measured and exact.
    pub(super) fn energy_ratios(&self) -> [f64; 2] {
        let measured = self.mean(|gas| gas.cosmic_ray_pressure.iter().sum()) / self.mean(Gas::pressure);
        [2.0 * measured, 2.0 * self.exact.downstream.cosmic_ray_pressure / self.exact.downstream.thermal_pressure]
    }

    pub(super) fn energy_error(&self) -> f64 {
        self.energy_ratios()[0] / self.energy_ratios()[1] - 1.0
    }

    /// A quantile of something over the particles in shocks.
    pub(super) fn in_shock(&self, share: f64, value: impl Fn(&Gas) -> f64) -> f64 {
        quantile(self.trial.gas.iter().filter(|gas| gas.shock.mach > 0.0).map(value), share)
    }

    pub(super) fn peak_mach_error(&self) -> f64 {
        self.in_shock(1.0, |gas| gas.shock.mach) / self.exact.mach - 1.0
    }

    /// The particles around the first membrane, against x/t in the exact solution's units.
    pub(super) fn rows(&self) -> impl Iterator<Item = (f64, &Gas)> + Clone {
        let length = self.trial.length();
        let travel = self.speed_unit() * self.trial.simulation.time();
        let is_near = move |gas: &&Gas| (gas.position.x / length - 0.5).abs() < 0.25;
        self.trial.gas.iter().filter(is_near).map(move |gas| ((gas.position.x - 0.5 * length) / travel, gas))
    }

    pub(super) fn panel(&self, label: &str, measured: impl Fn(&Gas) -> f64, exact: impl Fn(Flow) -> f64) -> Panel {
        let reach = self.rows().map(|row| row.0).fold(0.0, f64::max);
        let line =
            (-400..=400).map(|step| reach * f64::from(step) / 400.0).map(|speed| (speed, exact(self.exact.at(speed))));
        let curves = [
            Curve::new(Mark::Dust, 1, "particles", self.rows().map(|(speed, gas)| (speed, measured(gas)))),
            Curve::new(Mark::Line, 0, "exact", line),
        ];
        Panel::new("", Axis::linear("x/t, in √(P/ρ) of the upstream gas"), Axis::linear(label)).with(curves)
    }

    /// Density, and thermal and cosmic-ray pressure, in upstream units.
    pub(super) fn panels(&self) -> [Panel; 3] {
        let cosmic_rays = |gas: &Gas| gas.cosmic_ray_pressure.iter().sum::<f64>() / self.upstream_pressure;
        [
            self.panel("density", |gas| gas.density / self.upstream_density, |flow| flow.density),
            self.panel("thermal pressure", |gas| gas.pressure() / self.upstream_pressure, |flow| flow.thermal_pressure),
            self.panel("cosmic-ray pressure", cosmic_rays, |flow| flow.cosmic_ray_pressure),
        ]
    }
}
