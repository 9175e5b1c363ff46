//! An observation of one snapshot out of several, or of them all.

use super::halo::{HaloSearch, seek_halo};
use super::mock::Mock;
use super::plan::{EmissionModel, FrontSource, Plan};
use super::settings::{Fronts, ObservationSettings, When};
use super::sky::Sky;
use super::source::Source;
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::ranks::Ranks;
use crate::base::units::GYR;
use crate::physics::cosmic_rays::Species;
use crate::snapshot::Snapshot;

/// Fronts are moved on between snapshots that are at most this many Gyr apart.
pub(crate) const WIDEST_GAP: f64 = 0.2001;

/// The snapshots that an observation is of, each with its plan.
pub(crate) struct Series<'a> {
    all: &'a [Source],
    chosen: Vec<Planned>,
}

struct Planned {
    source: Source,
    plan: Plan,
    model: EmissionModel,
    /// Keeps this snapshot's own warnings.
    log: Log,
}

impl<'a> Series<'a> {
    /// Checks all that can be checked before any work. `sources` is not empty, and in the order of time.
    pub(crate) fn new(settings: &ObservationSettings, sources: &'a [Source], log: &Log) -> Result<Self> {
        let plan_for = |source: Source| {
            let snapshot = &source.snapshot;
            snapshot.require_gas()?;
            let own_log = log.aside();
            own_log.warn_all(&snapshot.warnings);
            let plan = Plan::new(&in_its_universe(settings, snapshot), snapshot.redshift, &own_log)?;
            let has_spectra = Species::BOTH.iter().any(|species| snapshot.has_spectra(*species));
            require(settings.tracers.is_empty() || has_spectra, "tracers", "needs a snapshot with cosmic-ray spectra")?;
            let model = EmissionModel::new(&plan, snapshot, &own_log)?;
            if source.between.is_some() {
                check_between(&plan, &model, &own_log)?;
            }
            log.warn_all(&own_log.warnings());
            Ok(Planned { source, plan, model, log: own_log })
        };
        let chosen = choose(settings, sources)?.into_iter().map(plan_for).collect::<Result<_>>()?;
        warn_of_unmatched_redshift(settings, sources, log);
        Ok(Self { all: sources, chosen })
    }

    /// That of the last snapshot.
    pub(crate) fn plan(&self) -> &Plan {
        &self.chosen[self.chosen.len() - 1].plan
    }

    /// Makes the mocks one after another, and hands each to `take`. Every rank takes part, and the first alone gets
    /// the mocks.
    pub(crate) fn observe(self, ranks: Ranks, log: &Log, take: &mut dyn FnMut(Mock) -> Result<()>) -> Result<()> {
        let mut warnings = SeriesWarnings::default();
        let outcome = self.observe_each(ranks, &mut warnings, log, take);
        warnings.report(log);
        outcome
    }

    fn observe_each(
        self,
        ranks: Ranks,
        warnings: &mut SeriesWarnings,
        log: &Log,
        take: &mut dyn FnMut(Mock) -> Result<()>,
    ) -> Result<()> {
        let last = self.chosen.len() - 1;
        for (index, Planned { source, mut plan, model, log: own_log }) in self.chosen.into_iter().enumerate() {
            log.note(format_args!("{}: observing {}", plan.settings.name, source.snapshot.path.display()));
            if let Some(electrons) = model.electrons.as_ref().filter(|_| index == 0) {
                log.print(format_args!("  emission from {}", electrons.describe()));
            }
            if let Some(number) = plan.settings.halo {
                match seek_halo(number, &plan, &source.snapshot, ranks, &own_log)? {
                    HaloSearch::Found(halo) => plan.halo = Some(halo),
                    // Haloes take time to form.
                    HaloSearch::Missing(error) if index < last => {
                        log.warn(format!("{error}, so that snapshot is left out"));
                        continue;
                    }
                    HaloSearch::Missing(error) => return Err(error),
                }
            }
            let sky = Sky::new(&plan, &model, &source, ranks, &own_log)?;
            if ranks.is_first() {
                let mock = Mock::new(plan, model, source.clone(), sky, self.all, &own_log)?;
                warnings.add(&source.snapshot, mock.warnings(), log);
                take(mock)?;
            }
        }
        Ok(())
    }
}

/// The warnings of a series' mocks. Each is given once, with the snapshots that it is about.
#[derive(Default)]
struct SeriesWarnings {
    mocks: usize,
    with_snapshots: Vec<(String, Vec<String>)>,
}

impl SeriesWarnings {
    /// Of one mock. Those that the `log` has are known from its plan.
    fn add(&mut self, snapshot: &Snapshot, warnings: &[String], log: &Log) {
        self.mocks += 1;
        let name = snapshot.path.file_stem().unwrap_or_default().to_string_lossy();
        let given = log.warnings();
        for warning in warnings.iter().filter(|warning| !given.contains(warning)) {
            match self.with_snapshots.iter_mut().find(|(known, _)| known == warning) {
                Some((_, snapshots)) => snapshots.push(name.to_string()),
                None => self.with_snapshots.push((warning.clone(), vec![name.to_string()])),
            }
        }
    }

    fn report(self, log: &Log) {
        for (warning, snapshots) in self.with_snapshots {
            let is_of_all = snapshots.len() == self.mocks;
            log.warn(if is_of_all { warning } else { format!("{warning} (in {})", snapshots.join(", ")) });
        }
    }
}

/// Our own cosmological snapshots are at the distance that their run's universe gives them.
fn in_its_universe(settings: &ObservationSettings, snapshot: &Snapshot) -> ObservationSettings {
    let mut settings = settings.clone();
    if let Some(background) = snapshot.background().filter(|_| snapshot.is_ours) {
        settings.hubble_constant.get_or_insert(100.0 * background.hubble_param);
        settings.omega_matter.get_or_insert(background.omega_matter);
    }
    settings
}

fn at_redshift(settings: &ObservationSettings, sources: &[Source]) -> Option<usize> {
    let redshift = settings.redshift?;
    sources
        .iter()
        .position(|Source { snapshot, .. }| snapshot.is_cosmological && (redshift - snapshot.redshift).abs() < 1e-6)
}

fn warn_of_unmatched_redshift(settings: &ObservationSettings, sources: &[Source], log: &Log) {
    let has_choice = settings.time.is_none() && sources.len() > 1 && sources[0].snapshot.is_cosmological;
    if let Some(redshift) = settings.redshift.filter(|_| has_choice && at_redshift(settings, sources).is_none()) {
        let known: Vec<String> = sources.iter().map(|source| rounded(source.snapshot.redshift, 6)).collect();
        log.warn(format!(
            "`redshift` = {redshift} matches no snapshot, so the last one is placed there; their redshifts are {}",
            known.join(", ")
        ));
    }
}

fn check_between(plan: &Plan, model: &EmissionModel, log: &Log) -> Result<()> {
    let moves_fronts = matches!(model.front_source, Some(FrontSource::Records { .. }));
    let problem = "lies between two snapshots, which needs radio maps with sharp fronts from their records; give a snapshot's own time";
    require(moves_fronts, "time", problem)?;
    if !plan.settings.maps.is_empty()
        || !plan.settings.xray_band.is_empty()
        || plan.settings.gas_fronts == Fronts::Sharp
    {
        log.warn("`time` lies between two snapshots, whose maps of the gas are blended without being moved");
    }
    Ok(())
}

/// The one at a time or at a redshift, or all, or else the last. At a time between two, it is the nearer on its way to
/// the other.
pub(crate) fn choose(settings: &ObservationSettings, sources: &[Source]) -> Result<Vec<Source>> {
    let time = match settings.time {
        None => return Ok(vec![sources[at_redshift(settings, sources).unwrap_or(sources.len() - 1)].clone()]),
        Some(When::All) => return Ok(sources.to_vec()),
        Some(When::At(time)) => time.cgs(),
    };
    let miss = |source: &Source| (source.snapshot.time - time).abs();
    let nearest = sources.iter().min_by(|a, b| miss(a).total_cmp(&miss(b)));
    if let Some(nearest) = nearest.filter(|source| miss(source) <= 1e-3 * time.abs()) {
        return Ok(vec![nearest.clone()]);
    }
    let times = Vec::from_iter(sources.iter().map(|source| rounded(source.snapshot.time / GYR, 6))).join(", ");
    let unmatched =
        |remedy: &str| Error::setting("time", format!("matches no snapshot{remedy}; their times are {times} Gyr"));
    let is_around = |pair: &&[Source]| (pair[0].snapshot.time..pair[1].snapshot.time).contains(&time);
    let Some([earlier, later]) = sources.windows(2).find(is_around) else { return Err(unmatched("")) };
    if later.snapshot.is_cosmological {
        return Err(unmatched(", and a cosmological run cannot be observed between two"));
    } else if later.snapshot.time - earlier.snapshot.time > WIDEST_GAP * GYR {
        return Err(unmatched(", and fronts are moved only between two that are at most 0.2 Gyr apart"));
    }
    Ok(vec![if miss(earlier) < miss(later) { earlier.towards(later, time) } else { later.towards(earlier, time) }])
}
