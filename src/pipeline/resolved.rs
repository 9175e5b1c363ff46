//! A pipeline with every value checked and every default filled in.

use super::run_files::{FAILED_STATE, RUN_FILES, snapshot_name};
use super::settings::{FORMAT_VERSION, PipelineSettings};
use super::simulation_settings::{require_during, time_during};
use crate::base::error::{Error, Result, require};
use crate::base::keys::{KeyTable, List};
use crate::base::log::Log;
use crate::base::memory::require_room;
use crate::base::numerals::rounded;
use crate::base::ranks::{Launch, Ranks};
use crate::base::units::{GYR, KPC};
use crate::observe::{MapKind, ObservationSettings, Plan, When};
use crate::physics::background::Background;
use crate::physics::particles::InitialState;
use crate::products::known_file_names;
use crate::setup::{Context, Outline, SetupSettings};
use crate::simulation::{Physics, Simulation};
use serde_json::json;
use std::path::PathBuf;

/// Indices are 32 bits wide, with room for both kinds, for uneven domains and for ghosts.
const MOST_PARTICLES_PER_RANK: usize = 500_000_000;
const GAS_BYTES: f64 = 550.0;
const DARK_BYTES: f64 = 190.0;
/// For a gas particle's cosmic rays, besides their bins.
const COSMIC_RAY_BYTES: f64 = 400.0;
/// For reading and writing snapshots.
const BUFFER_BYTES: f64 = 1e8;

/// In bytes.
struct Memory {
    at_start: f64,
    /// If all gas comes to carry cosmic rays.
    at_most: f64,
}

pub(crate) struct Resolved {
    pub settings: PipelineSettings,
    pub outline: Outline,
    pub physics: Physics,
    /// When snapshots are written, in order.
    pub times: Vec<f64>,
    pub ranks: Ranks,
}

/// Formats 1 and 2 had another default for the centre.
fn warn_of_moved_views(settings: &PipelineSettings, log: &Log) {
    let observations = settings.observation.iter().flatten().filter(|_| settings.format_version.0 < 3);
    for ObservationSettings { name, .. } in observations.filter(|observation| observation.is_centred_on_mass()) {
        log.warn(format!(
            "{name}: the view is centred on the gas's mass, while the version that wrote this pipeline took the middle \
             of the gas's extent; to keep that place, give the `center_kpc` of the earlier summary as `center`"
        ));
    }
}

impl Resolved {
    pub(super) fn new(settings: PipelineSettings, ranks: Ranks, log: &Log) -> Result<Self> {
        settings.check_ranges()?;
        warn_of_moved_views(&settings, log);
        let PipelineSettings { seed, mut setup, mut simulation, mut cosmic_rays, observation, .. } = settings;
        cosmic_rays.complete();
        let [in_simulation, in_cosmic_rays] =
            ["simulation", "cosmic_rays"].map(|section| move |error: Error| error.within(section));
        let scheme = simulation.scheme().map_err(in_simulation)?;
        let grids = cosmic_rays.grids().map_err(in_cosmic_rays)?;
        simulation.check_clock().map_err(in_simulation)?;
        let is_comoving = simulation.is_comoving();
        let context = Context { is_comoving, scheme: &scheme, seed: seed.0 as u64, grids: grids.as_ref(), log, ranks };
        let outline = setup.setup().outline(&context).map_err(|error| error.within("setup"))?;
        if let SetupSettings::File(file) = &mut setup {
            file.fingerprint.clone_from(&outline.fingerprint);
        }
        let times = simulation.output_times(&outline).map_err(in_simulation)?;
        // They begin with the start and the end, until `settle_times` sorts them.
        let [start, end] = [times[0], times[1]];
        simulation.complete(&outline, log).map_err(in_simulation)?;
        simulation.complete_turbulence(cosmic_rays.momentum_diffusion.needs_turbulence()).map_err(in_simulation)?;
        let mut physics = simulation.physics(scheme, outline.background);
        let first_redshift = outline.background.map(|background| background.redshift_at(outline.start_time));
        physics.cosmic_rays = cosmic_rays
            .physics(first_redshift.or(simulation.redshift).unwrap_or_default(), physics.scheme.magnetic, &outline, log)
            .map_err(in_cosmic_rays)?;
        let efficiency = physics.cosmic_rays.as_ref().map_or(0.0, |rays| rays.acceleration.efficiency.at(1e3, 1.0));
        require(
            efficiency + physics.field_amplification <= 1.0,
            "simulation.field_amplification",
            format!(
                "and the cosmic rays' efficiency of up to {efficiency:.2} take more than a shock dissipates; lower one"
            ),
        )?;
        require(
            efficiency
                + physics.field_amplification
                + physics.turbulence.map_or(0.0, |turbulence| turbulence.shock_share)
                <= 1.0,
            "simulation.shock_turbulence",
            "takes more than the cosmic rays and the field leave of what a shock dissipates; lower it",
        )?;
        if is_comoving && physics.cosmic_rays.is_some() && physics.floor == 0.0 {
            log.warn("without a `temperature_floor`, the gas in voids cools without limit, and any shock in it counts as strong; \"1e4 K\" stands for reionisation");
        }
        if physics.cosmic_rays.is_some() {
            setup.setup().warn_of_start(&context, end - start)?;
        }
        let format_version = FORMAT_VERSION.into();
        let settings =
            PipelineSettings { format_version, base: None, seed, setup, simulation, cosmic_rays, observation };
        let mut resolved = Self { settings, outline, physics, times, ranks };
        resolved.settle_observations([start, end], log)?;
        resolved.settle_times([start, end]);
        resolved.check_size(log)?;
        Ok(resolved)
    }

    /// Refuses more particles than the ranks, or the memory here, can hold.
    fn check_size(&self, log: &Log) -> Result<()> {
        let key = "setup.gas_particles";
        let ranks = self.ranks;
        require(
            self.outline.gas.max(self.outline.dark) <= MOST_PARTICLES_PER_RANK * ranks.count(),
            key,
            format!(
                "and the dark matter can each have at most {MOST_PARTICLES_PER_RANK:e} for one process; use more MPI ranks"
            ),
        )?;
        let share_here =
            if ranks.is_alone() { 1.0 } else { Launch::of_this_process().ranks_here as f64 / ranks.count() as f64 };
        let Memory { at_start, at_most } = self.memory();
        require_room(share_here * at_start, key, "use fewer particles, or more machines")?;
        if let Err(shortage) = require_room(share_here * at_most, key, "") {
            log.warn(format!(
                "if all the gas comes to carry cosmic rays, {shortage}use fewer particles or bins if the run stops"
            ));
        }
        Ok(())
    }

    /// Without an `observation` key there is one of all the gas.
    fn settle_observations(&mut self, [start, end]: [f64; 2], log: &Log) -> Result<()> {
        let redshift = self.redshift();
        let physics = &self.physics;
        let shines = physics.scheme.magnetic && physics.cosmic_rays.is_some() && redshift > 0.0;
        let overview = ObservationSettings {
            name: "overview".into(),
            maps: List(vec![MapKind::SurfaceDensity]),
            frequencies: (!shines).then(List::default),
            ..Default::default()
        };
        let observations = self.settings.observation.get_or_insert(vec![overview]);
        let mut folders = Vec::new();
        for (index, settings) in observations.iter_mut().enumerate() {
            let mut settle = || {
                take_folder(&settings.name, &mut folders)?;
                self.times.extend(time_observed(settings, physics.background, redshift, [start, end])?);
                settings.seed = settings.seed.or(Some(self.settings.seed));
                let plan = Plan::new(settings, redshift, log)?;
                let grids = physics.cosmic_rays.as_ref().map(|rays| &rays.grids);
                plan.check_before_simulation(physics.scheme.magnetic, grids, log)?;
                let has_its_maps = physics.turbulence.is_some() || !plan.maps().contains(&MapKind::Turbulence);
                require(has_its_maps, "maps", "has `turbulence`, which needs `turbulence = true` in [simulation]")?;
                if plan.has_radio()
                    && physics.background.is_none()
                    && plan.settings.redshift != Some(redshift)
                    && physics.cosmic_rays.as_ref().is_some_and(|rays| rays.cooling_redshift.is_some())
                {
                    log.warn(format!(
                        "{}: it is observed at another redshift than the {redshift} whose CMB cools its electrons",
                        settings.name
                    ));
                }
                // The redshift stays as it was typed, so that it goes on following the simulation's.
                *settings = ObservationSettings { redshift: settings.redshift, ..plan.settings };
                Ok(())
            };
            settle().map_err(|error: Error| error.within(&format!("observation[{index}]")))?;
        }
        Ok(())
    }

    /// Of times that differ only by rounding, the start or the end is kept, or else the first.
    fn settle_times(&mut self, [start, end]: [f64; 2]) {
        let is_same = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs().max(b.abs());
        self.times
            .iter_mut()
            .for_each(|time| *time = [start, end].into_iter().find(|edge| is_same(*edge, *time)).unwrap_or(*time));
        self.times.sort_by(f64::total_cmp);
        self.times.dedup_by(|later, earlier| is_same(*later, *earlier));
    }

    pub(crate) fn end_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// At which the last snapshot is observed.
    pub(crate) fn redshift(&self) -> f64 {
        self.settings.simulation.redshift.or(self.settings.simulation.end_redshift).unwrap_or_default()
    }

    /// Each with the name of its folder.
    pub(crate) fn observations(&self) -> impl Iterator<Item = (&ObservationSettings, String)> {
        self.settings.observation.iter().flatten().map(|settings| (settings, folder_name(&settings.name)))
    }

    /// The files that it reads, besides the pipeline's own.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let of_observations = self.observations().flat_map(|(settings, _)| settings.inputs());
        self.outline.inputs.iter().cloned().chain(of_observations).collect()
    }

    /// The files that it is known to write.
    pub(crate) fn file_names(&self) -> Result<Vec<String>> {
        let is_written = |name: &&&str| {
            !["snapshots", super::CHECKPOINT_PIECES, FAILED_STATE].contains(name)
                && (self.outline.cores.is_some() || !name.starts_with("orbit."))
        };
        let own = RUN_FILES.iter().filter(is_written).map(|name| name.to_string());
        let mut names: Vec<String> = own.chain((0..self.times.len()).map(snapshot_name)).collect();
        for (settings, folder) in self.observations() {
            let plan = Plan::new(settings, self.redshift(), &Log::new(true))?;
            names.extend(known_file_names(&plan).iter().map(|name| format!("{folder}/{name}")));
        }
        Ok(names)
    }

    fn memory(&self) -> Memory {
        let bins = self
            .physics
            .cosmic_rays
            .as_ref()
            .map(|rays| rays.grids.iter().map(|grid| grid.bins()).sum::<usize>() as f64);
        let gas = self.outline.gas as f64;
        let bare = BUFFER_BYTES + GAS_BYTES * gas + DARK_BYTES * self.outline.dark as f64;
        let neighbour_lists =
            if self.physics.has_diffusion() { 24.0 * f64::from(self.physics.scheme.neighbours) * gas } else { 0.0 };
        let diffusing = self.physics.cosmic_rays.as_ref().is_some_and(|rays| rays.diffusion.0 > 0.0);
        let full = bare
            + neighbour_lists
            + bins.map_or(0.0, |bins| (COSMIC_RAY_BYTES + bins * if diffusing { 40.0 } else { 8.0 }) * gas);
        Memory {
            at_start: if self.settings.cosmic_rays.has_seed() { full } else { bare + neighbour_lists },
            at_most: full,
        }
    }

    /// Builds the set-up and measures its first forces.
    pub(crate) fn start(&self, log: &Log) -> Result<Simulation> {
        self.start_from(self.initial_state(log)?, log)
    }

    pub(crate) fn initial_state(&self, log: &Log) -> Result<InitialState> {
        let grids = self.physics.cosmic_rays.as_ref().map(|rays| &rays.grids);
        let context = Context {
            scheme: &self.physics.scheme,
            seed: self.settings.seed.0 as u64,
            grids,
            log,
            ranks: self.ranks,
            is_comoving: self.physics.background.is_some(),
        };
        let mut state = self.settings.setup.setup().build(&context).map_err(|error| error.within("setup"))?;
        state.ranks = self.ranks;
        log.check_stop()?;
        self.settings
            .cosmic_rays
            .add_seeds(&mut state, &self.physics, log)
            .map_err(|error| error.within("cosmic_rays"))?;
        Ok(state)
    }

    pub(crate) fn start_from(&self, state: InitialState, log: &Log) -> Result<Simulation> {
        Simulation::new(state, self.physics.clone(), log)
            .map_err(|error| Error::Input(format!("the set-up cannot be simulated: {error}")))
    }

    pub(crate) fn to_toml(&self) -> String {
        format!("# Every value in force. Running this file again gives the same result.\n{}", self.settings.to_table())
    }

    /// The set-up's derived figures.
    pub(crate) fn setup_summary(&self, gas_particles: usize) -> serde_json::Value {
        let common = [
            ("kind", json!(self.settings.setup.kind_name())),
            ("gas_particles", json!(gas_particles)),
            ("dark_matter_particles", json!(self.outline.dark)),
        ];
        common.into_iter().chain(self.outline.details.iter().cloned()).collect()
    }

    pub(crate) fn describe(&self) -> String {
        fn lines(value: &serde_json::Value, indent: usize) -> String {
            match value {
                serde_json::Value::Object(entries) => entries
                    .iter()
                    .map(|(key, value)| format!("\n{:indent$}{key}:{}", "", lines(value, indent + 2)))
                    .collect(),
                serde_json::Value::Array(items) => {
                    items.iter().map(|item| lines(item, indent)).collect::<Vec<_>>().join(",")
                }
                serde_json::Value::Number(number) if number.is_f64() => {
                    format!(" {}", rounded(number.as_f64().unwrap_or_default(), 4))
                }
                other => format!(" {}", other.as_str().map_or(other.to_string(), str::to_owned)),
            }
        }
        let Memory { at_start, at_most } = self.memory();
        let [least, most] = [at_start, at_most].map(|bytes| rounded(bytes / 1e9, 2));
        let overview = json!({
            "setup": self.setup_summary(self.outline.gas),
            "softening_kpc": self.physics.softening.map(|softening| softening / KPC),
            "snapshot_times_gyr": self.times.iter().map(|time| time / GYR).collect::<Vec<_>>(),
            "observations": self.observations().map(|(settings, _)| &settings.name).collect::<Vec<_>>(),
            "memory": format!("{least} GB at the start, and at most {most} GB"),
        });
        lines(&overview, 0).trim_start().to_owned()
    }
}

/// Adds an observation's folder to those that are `taken`, which are in lower case.
fn take_folder(name: &str, taken: &mut Vec<String>) -> Result<()> {
    let folder = folder_name(name).to_lowercase();
    let is_taken = RUN_FILES.contains(&folder.as_str()) || taken.contains(&folder);
    require(!is_taken, "name", "is taken; give each observation a name of its own")?;
    require(!name.trim().starts_with(['.', '/']), "name", "names a folder, and must not start with a dot or a slash")?;
    taken.push(folder);
    Ok(())
}

/// The time at which an observation needs a snapshot, if it chooses one.
fn time_observed(
    settings: &ObservationSettings,
    background: Option<Background>,
    last_redshift: f64,
    [start, end]: [f64; 2],
) -> Result<Option<f64>> {
    match (settings.time, background) {
        (Some(When::At(time)), None) => require_during("time", time, start, end).map(|()| Some(time.cgs())),
        (Some(When::At(_)), Some(_)) => {
            Err(Error::setting("time", "is a time, but the run is comoving; choose its snapshot by `redshift`"))
        }
        (None, Some(background)) => {
            // Below the run's last redshift, it only places the last snapshot.
            let chosen = settings.redshift.filter(|chosen| *chosen > last_redshift);
            chosen.map(|chosen| time_during("redshift", chosen, background, [start, end])).transpose()
        }
        (None, None) | (Some(When::All), _) => Ok(None),
    }
}

/// An observation's name, with what a file system might not take turned into underscores.
fn folder_name(name: &str) -> String {
    name.trim()
        .chars()
        .take(60)
        .map(|letter| if letter == '/' || letter == '\\' || letter.is_control() { '_' } else { letter })
        .collect()
}
