//! Which electrons radiate: a snapshot's own spectra, or those of steady shocks.

use super::model::require_columns;
use super::radio_halo::RunDiffusion;
use super::{Plan, steady};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::temperature;
use crate::observe::settings::ElectronSource;
use crate::physics::cosmic_rays::{
    Acceleration, CompressionRatio, FreshElectrons, Grid, InjectionMomentum, Shock, SlopeModel, Species,
    loss_coefficient,
};
use crate::physics::emission::{FluxChange, FossilHistory, FossilPart, Fossils, PowerLaws, SteadyState};
use crate::physics::particles::Gas;
use crate::snapshot::{Column, Snapshot};

impl ElectronSource {
    /// Those that a snapshot allows, the best first.
    pub(crate) fn allowed_by(snapshot: &Snapshot) -> Vec<Self> {
        let is_allowed = |source: &Self| match source {
            Self::Spectra => snapshot.has_spectra(Species::Electrons),
            Self::Dissipation => snapshot.has(Column::Mach) && snapshot.has(Column::Dissipation),
            Self::ShockFinder => snapshot.has(Column::Velocity) && snapshot.has(Column::InternalEnergy),
        };
        [Self::Spectra, Self::Dissipation, Self::ShockFinder].into_iter().filter(is_allowed).collect()
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Spectra => "spectra",
            Self::Dissipation => "dissipation",
            Self::ShockFinder => "shock_finder",
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Spectra => "the snapshot's CRESCENDO electron spectra",
            Self::Dissipation => {
                "the snapshot's Mach numbers and dissipation, with the steady-state spectrum of Hoeft & Brueggen 2007"
            }
            Self::ShockFinder => {
                "our shock finder on the snapshot, with the steady-state spectrum of Hoeft & Brueggen 2007"
            }
        }
    }
}

pub(crate) struct Electrons {
    pub source: ElectronSource,
    pub grid: Grid,
    /// `None` if the snapshot's spectra are used.
    pub steady: Option<SteadyState>,
    /// Of the CMB on which the electrons cool; `None` if they do not.
    pub cooling_redshift: Option<f64>,
    /// Whether those spectra say which of their electrons are fresh. If not, all in a shock count as fresh.
    tells_fresh: bool,
    /// The model that has made them, as far as it is known.
    pub(super) acceleration: Acceleration,
    pub(super) history: FossilHistory,
    /// `None` unless they are spectra that have diffused in momentum.
    pub diffusion: Option<RunDiffusion>,
}

impl Electrons {
    /// `None` without radio maps.
    pub(super) fn choose(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<Option<Self>> {
        let settings = &plan.settings;
        let sets_acceleration = steady::sets_acceleration(settings);
        if !plan.has_radio() {
            if sets_acceleration || settings.emission.is_some() {
                log.warn("`emission` and the acceleration model have no effect without frequencies");
            }
            return Ok(None);
        }
        let allowed = ElectronSource::allowed_by(snapshot);
        let Some(source) = settings.emission.or(allowed.first().copied()).filter(|source| allowed.contains(source))
        else {
            let needs = "spectra need CRESCENDO's blocks; dissipation needs Machnumber and EnergyDissipation; shock_finder needs Velocities and InternalEnergy";
            let problem = format!(
                "does not hold what this emission needs ({needs}). It has: {}. Other maps can be made with --frequencies none",
                snapshot.column_names().join(", ")
            );
            return Err(Error::in_file(&snapshot.path, problem));
        };
        if source == ElectronSource::Spectra {
            log.warn_all(&snapshot.check_spectra()?);
            if sets_acceleration {
                log.warn("`efficiency`, `electron_ratio`, `injection_momentum`, `obliquity` and `fossil_electrons` have no effect on a snapshot's own spectra; they apply with `emission = \"dissipation\"` or \"shock_finder\"");
            }
            let grid = snapshot.grid(Species::Electrons)?.clone();
            let tells_fresh = snapshot.has(Column::FreshSlope);
            let cooling_redshift = if tells_fresh { snapshot.cooling_redshift } else { Some(plan.redshift) };
            let run = snapshot.acceleration;
            let history = FossilHistory {
                seeds: snapshot.seed_electrons.clone(),
                are_reaccelerated: run.is_some_and(|run| run.fossil_reacceleration().0),
                time: snapshot.time,
            };
            let acceleration = run.map(|run| run.model()).unwrap_or_default();
            let diffusion = RunDiffusion::of(snapshot, &grid)?;
            return Ok(Some(Self {
                source,
                grid,
                steady: None,
                cooling_redshift,
                tells_fresh,
                acceleration,
                history,
                diffusion,
            }));
        }
        let steady = steady::choose(plan, snapshot, log)?;
        let grid = steady.grid.clone();
        let electrons = Self {
            source,
            grid,
            acceleration: steady.acceleration,
            steady: Some(steady),
            cooling_redshift: Some(plan.redshift),
            tells_fresh: false,
            history: FossilHistory::default(),
            diffusion: None,
        };
        require_columns(snapshot, &electrons.columns(), "this model of acceleration")?;
        Ok(Some(electrons))
    }

    pub(crate) fn are_from_finder(&self) -> bool {
        self.source == ElectronSource::ShockFinder
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        let Some(SteadyState { acceleration, .. }) = &self.steady else { return vec![Column::Density] };
        let mut columns = match self.are_from_finder() {
            true => vec![Column::Velocity, Column::Density, Column::InternalEnergy],
            false => vec![Column::Mach, Column::Dissipation],
        };
        if acceleration.obliquity {
            columns.push(if self.are_from_finder() { Column::MagneticField } else { Column::ShockObliquity });
        }
        let has_nonlinear_slope = acceleration.slope == SlopeModel::Nldsa;
        if self.are_from_finder() {
            columns.extend(has_nonlinear_slope.then_some(Column::MagneticField));
        } else if has_nonlinear_slope || acceleration.compression == CompressionRatio::Measured {
            columns.extend([Column::ShockSpeed, Column::ShockCompression, Column::AlfvenSpeed]);
        }
        if acceleration.injection_momentum == InjectionMomentum::Thermal {
            columns.push(Column::InternalEnergy);
        }
        columns
    }

    /// Which of a particle's electrons are from a shock that it is still crossing; `None` if none are.
    pub(crate) fn fresh_in(&self, gas: &Gas) -> Option<FreshElectrons> {
        if self.tells_fresh {
            return Some(gas.fresh).filter(FreshElectrons::exist);
        }
        let slope = || match &self.steady {
            Some(steady) => steady.acceleration.injected_slope(&steady.shock_in(gas)),
            None => Acceleration::default().injected_slope(&Shock::in_gas(gas.shock.mach, 1.0)),
        };
        (gas.shock.mach > 1.0).then(|| FreshElectrons::all(slope()))
    }

    /// The q with which the particle's latest shock has injected them.
    pub(crate) fn latest_slope(&self, gas: &Gas) -> f64 {
        let compression = gas.downstream.density / gas.crossing.upstream_density;
        self.fresh_in(gas).map_or(3.0 * compression / (compression - 1.0), |fresh| fresh.slope)
    }

    /// The one that the particle is in, or else its last; `None` if neither is known.
    pub(crate) fn latest_shock(&self, gas: &Gas) -> Option<Shock> {
        let plain = Shock::in_gas(gas.latest_mach()?, 1.0);
        let recorded = gas.downstream.density / gas.crossing.upstream_density;
        let compression = if recorded > 1.0 && recorded.is_finite() { recorded } else { plain.compression };
        Some(Shock { compression, temperature: temperature(gas.behind_front().internal_energy), ..plain })
    }

    /// The q that this `shock` of the particle injects.
    pub(crate) fn slope_of(&self, gas: &Gas, shock: &Shock) -> f64 {
        self.fresh_in(gas).map_or_else(|| self.acceleration.injected_slope(shock), |fresh| fresh.slope)
    }

    /// Among the `stored` electrons in this `gas`, which have crossed a shock of this `slope`.
    pub(crate) fn fossils_in(
        &self,
        stored: impl PowerLaws,
        gas: &Gas,
        slope: Option<f64>,
        are_fresh: bool,
    ) -> Option<FossilPart> {
        if are_fresh && !self.history.are_reaccelerated {
            return None;
        }
        let loss_rate = self.cooling_redshift.map_or(0.0, |redshift| loss_coefficient(gas.field_strength(), redshift));
        self.history.find(stored, &self.grid, slope, loss_rate)
    }

    /// If the particle's `shock` is stronger by its Mach number's error.
    pub(crate) fn flux_change(&self, gas: &Gas, shock: &Shock, fossils: Option<&FossilPart>) -> FluxChange {
        if gas.crossing.mach_error == 0.0 {
            return FluxChange::default();
        }
        let stored = fossils.filter(|fossils| fossils.are_reaccelerated).map(|fossils| fossils.cutoff);
        let cutoff = stored.or_else(|| Some(self.steady.as_ref()?.fossils?.cutoff));
        FluxChange::new((&self.acceleration, &self.grid, Species::Electrons), shock, gas.crossing.mach_error, cutoff)
    }

    pub(crate) fn describe(&self) -> String {
        let model = self.steady.as_ref().map(|SteadyState { acceleration, fossils, .. }| {
            let fossils = fossils.map_or(String::new(), |Fossils { pressure, slope, cutoff }| {
                format!(", fossil_electrons {pressure}, fossil_slope {slope}, fossil_cutoff {cutoff}")
            });
            let Acceleration { efficiency, electron_ratio, injection_momentum, obliquity, .. } = acceleration;
            let angle = acceleration.critical_angle.filter(|_| *obliquity);
            let rules = [
                angle.map(|angle| format!(", critical_angle {} deg", rounded(angle.to_degrees(), 6))),
                (acceleration.slope == SlopeModel::Nldsa).then(|| ", slope nldsa".into()),
                (acceleration.compression == CompressionRatio::Measured).then(|| ", compression measured".into()),
            ];
            let rules: String = rules.into_iter().flatten().collect();
            format!(" (efficiency {efficiency}, electron_ratio {electron_ratio}, injection_momentum {injection_momentum}, obliquity {obliquity}{rules}{fossils}, p up to {:e})", self.grid.p_max())
        });
        format!("{}{}", self.source.description(), model.unwrap_or_default())
    }
}
