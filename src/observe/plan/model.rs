//! What a plan takes from one snapshot: which electrons radiate, in what field, and the columns that this needs.

use super::{FrontSource, Plan, steady};
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::observe::settings::{ElectronSource, MapKind, Tracer};
use crate::physics::cosmic_rays::{
    Acceleration, CompressionRatio, FreshElectrons, Grid, InjectionMomentum, Shock, SlopeModel, Species,
};
use crate::physics::emission::{FieldModel, Fossils, SteadyState};
use crate::physics::particles::Gas;
use crate::snapshot::{Column, ShockSide, Snapshot};

pub(crate) struct EmissionModel {
    /// `None` if nothing needs a field.
    pub field: Option<FieldModel>,
    /// `None` without radio maps.
    pub electrons: Option<Electrons>,
    /// `None` unless there are radio maps with sharp fronts.
    pub front_source: Option<FrontSource>,
    /// The maps that are sums over all gas.
    pub gas_maps: Vec<MapKind>,
    /// For itself or for contours.
    pub has_mach_map: bool,
    /// Whether shocks come from our finder, and not from the file.
    pub finds_shocks: bool,
    /// Sorted.
    pub columns: Vec<Column>,
}

impl EmissionModel {
    /// Refuses what the snapshot cannot give.
    pub(crate) fn new(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<Self> {
        snapshot.require_gas()?;
        let electrons = Electrons::choose(plan, snapshot, log)?;
        let field = choose_field(plan, snapshot.has(Column::MagneticField), log)?;
        let front_source =
            electrons.as_ref().and_then(|electrons| FrontSource::choose(&plan.settings, snapshot, electrons));
        let has_contours = plan.has_radio() && !plan.settings.mach_contours.is_empty();
        let has_mach_map = plan.maps().contains(&MapKind::Mach) || has_contours;
        let shows_shocks = has_mach_map || plan.settings.histograms.0;
        let emits_from_finder = electrons.as_ref().is_some_and(Electrons::are_from_finder);
        let finds_shocks = emits_from_finder || (shows_shocks && !snapshot.has(Column::Mach));
        let gas_maps: Vec<MapKind> = plan.maps().into_iter().filter(|kind| *kind != MapKind::Mach).collect();

        let mut columns = Vec::new();
        let mut need = |needed: &[Column], purpose: &str| {
            columns.extend(needed);
            require_columns(snapshot, needed, purpose)
        };
        gas_maps.iter().try_for_each(|kind| need(kind.columns(), kind.stem()))?;
        field.map_or(Ok(()), |field| need(field_columns(field), "the field model"))?;
        electrons.as_ref().map_or(Ok(()), |electrons| need(&electrons.columns(), "the emission"))?;
        if let Some(front_source) = front_source.filter(|_| !emits_from_finder) {
            need(front_source.columns(), "sharp fronts (`fronts = \"smooth\"` does without it)")?;
        }
        if finds_shocks {
            need(&[Column::Velocity, Column::InternalEnergy, Column::Density], "finding shocks")?;
        }
        for band in &plan.photon_bands {
            band.check(band.grid_in(snapshot)?, log)?;
            log.warn_all(&snapshot.check_spectra()?);
            need(&[Column::Density], band.key())?;
        }
        if has_mach_map {
            need(&[Column::Density], "the Mach map")?;
        }
        // The rest are used where the snapshot has them.
        columns.extend(Some(Column::StarFormationRate).filter(|column| snapshot.has(*column)));
        if plan.has_radio() || shows_shocks {
            columns.extend([Column::InternalEnergy, Column::Dissipation]);
            columns.extend(Some(Column::Mach).filter(|column| snapshot.has(*column)));
        }
        if plan.settings.tracers.contains(&Tracer::Brightest) {
            columns.push(Column::Id);
        }
        if field.is_some() {
            columns.extend([Column::UnresolvedField, Column::Anisotropy]);
        }
        if electrons.is_some() {
            columns.extend(Column::of_side(ShockSide::Downstream));
            columns.extend([Column::DownstreamAnisotropy, Column::FreshShare, Column::FreshSlope, Column::OlderCutoff]);
        }
        if front_source.is_some() && electrons.as_ref().is_some_and(|electrons| electrons.steady.is_none()) {
            // The field in which the spectra have cooled.
            columns.push(Column::MagneticField);
        }
        columns.sort();
        columns.dedup();
        Ok(Self { field, electrons, front_source, gas_maps, has_mach_map, finds_shocks, columns })
    }

    /// Whether the snapshot's own Mach numbers are used.
    pub(crate) fn reads_shocks(&self) -> bool {
        !self.finds_shocks && self.columns.contains(&Column::Mach)
    }

    /// Whether the snapshot's own spectra are used.
    pub(crate) fn reads_spectra(&self) -> bool {
        self.electrons.as_ref().is_some_and(|electrons| electrons.source == ElectronSource::Spectra)
    }
}

/// Densities can always be computed.
fn require_columns(snapshot: &Snapshot, columns: &[Column], purpose: &str) -> Result<()> {
    columns
        .iter()
        .filter(|column| **column != Column::Density)
        .try_for_each(|column| snapshot.require(*column, purpose))
}

/// `None` if the observation needs no field.
pub(super) fn choose_field(plan: &Plan, snapshot_has_field: bool, log: &Log) -> Result<Option<FieldModel>> {
    let settings = &plan.settings;
    let model = match (settings.field, settings.field_density, settings.plasma_beta) {
        (Some(field), Some(density), _) => {
            let power = settings.field_power();
            FieldModel::PowerOfDensity { field: field.cgs(), density: density.cgs(), power }
        }
        (Some(field), None, _) => FieldModel::Constant(field.cgs()),
        (None, _, Some(beta)) => FieldModel::PlasmaBeta(beta),
        (None, _, None) => FieldModel::Snapshot,
    };
    let is_modelled = model != FieldModel::Snapshot;
    let is_known = snapshot_has_field || is_modelled;
    let is_needed = plan.has_radio() || plan.maps().iter().any(|kind| kind.needs_field());
    let remedy = "is needed, because the gas has no magnetic field. Choose a model: a constant one (--field 1uG), a power of the density (--field 5uG --field-density 1e-26g/cm3 --field-power 0.5) or a plasma beta (--plasma-beta 100); or make no radio maps (--frequencies none)";
    require(is_known || !is_needed, "field", remedy)?;
    let needs_direction = plan.is_directional() || plan.maps().contains(&MapKind::RotationMeasure);
    require(
        !(needs_direction && is_modelled),
        "field",
        "or `plasma_beta` gives no direction, which polarisation, `pitch_angle = \"field\"` and the rotation measure need",
    )?;
    if !is_needed && !settings.histograms.0 && (is_modelled || settings.field_scale != 1.0) {
        log.warn("the field model and `field_scale` have no effect: nothing that is asked for needs a field");
    }
    Ok((is_needed || (settings.histograms.0 && is_known)).then_some(model))
}

fn field_columns(field: FieldModel) -> &'static [Column] {
    match field {
        FieldModel::Snapshot => &[Column::MagneticField],
        FieldModel::Constant(_) => &[],
        FieldModel::PowerOfDensity { .. } => &[Column::Density],
        FieldModel::PlasmaBeta(_) => &[Column::Density, Column::InternalEnergy],
    }
}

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
}

impl Electrons {
    /// `None` without radio maps.
    fn choose(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<Option<Self>> {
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
            return Ok(Some(Self { source, grid, steady: None, cooling_redshift, tells_fresh }));
        }
        let steady = steady::choose(plan, snapshot, log)?;
        let grid = steady.grid.clone();
        let electrons =
            Self { source, grid, steady: Some(steady), cooling_redshift: Some(plan.redshift), tells_fresh: false };
        require_columns(snapshot, &electrons.columns(), "this model of acceleration")?;
        Ok(Some(electrons))
    }

    pub(crate) fn are_from_finder(&self) -> bool {
        self.source == ElectronSource::ShockFinder
    }

    fn columns(&self) -> Vec<Column> {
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
