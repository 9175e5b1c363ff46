//! What a plan takes from one snapshot: which electrons radiate, in what field, and the columns that this needs.

use super::radio_halo::{self, RunDiffusion};
use super::{Electrons, FrontSource, Plan, ScatterModel};
use crate::base::error::{Result, require};
use crate::base::log::Log;
use crate::observe::gas_maps::GasMapModel;
use crate::observe::settings::{ElectronSource, Fronts, MapKind, Tracer};
use crate::physics::emission::{FieldModel, Secondaries};
use crate::snapshot::{Column, ShockSide, Snapshot};

pub(crate) struct EmissionModel {
    /// `None` if nothing needs a field.
    pub field: Option<FieldModel>,
    /// `None` without radio maps.
    pub electrons: Option<Electrons>,
    pub secondaries: Option<Secondaries>,
    /// `None` unless there are radio maps with sharp fronts.
    pub front_source: Option<FrontSource>,
    /// `None` without radio maps, or if the gas is even.
    pub scatter: Option<ScatterModel>,
    pub gas_maps: GasMapModel,
    /// `None` unless those maps, or the Mach map, have sharp edges.
    pub edge_source: Option<FrontSource>,
    /// For itself or for contours.
    pub has_mach_map: bool,
    /// Whether shocks come from our finder, and not from the file.
    pub finds_shocks: bool,
    /// Whether any particle may have a Mach number.
    pub knows_shocks: bool,
    /// Whether the shocks that emit have errors of their Mach numbers.
    pub knows_errors: bool,
    /// Sorted.
    pub columns: Vec<Column>,
}

impl EmissionModel {
    /// Refuses what the snapshot cannot give.
    pub(crate) fn new(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<Self> {
        snapshot.require_gas()?;
        let electrons = Electrons::choose(plan, snapshot, log)?;
        let secondaries = radio_halo::secondaries(plan, snapshot, log)?;
        electrons.iter().for_each(|electrons| radio_halo::warn_of_other_field(plan, electrons, log));
        let field = choose_field(plan, snapshot.has(Column::MagneticField), log)?;
        let scatter = plan.settings.scatter().zip(electrons.as_ref());
        let scatter = scatter.map(|(scatter, electrons)| ScatterModel::new(scatter, electrons)).transpose()?;
        let emits_from_finder = electrons.as_ref().is_some_and(Electrons::are_from_finder);
        let directs_model = plan.is_directional() && field != Some(FieldModel::Snapshot);
        // Without a field or normals of its own, a modelled field takes its direction from the fronts' surface.
        let has_directions = snapshot.has(Column::MagneticField) || snapshot.is_ours || emits_from_finder;
        let needs_normals = directs_model && !has_directions && plan.has_radio();
        let front_source = (electrons.as_ref()).and_then(|electrons| {
            FrontSource::choose(&plan.settings, snapshot, electrons, scatter.is_some() || needs_normals)
        });
        let problem =
            "must be sharp here: the snapshot has no field, so the direction of a modelled one follows from its fronts";
        require(front_source.is_some() || !needs_normals, "fronts", problem)?;
        if scatter.is_some() && front_source.is_none() {
            log.warn("with smooth `fronts`, `density_scatter` and `field_scatter` change the mean flux and its spectrum, and no structure is drawn");
        }
        let has_contours = plan.has_radio() && !plan.settings.mach_contours.is_empty();
        let has_mach_map = plan.maps().contains(&MapKind::Mach) || has_contours;
        let has_edges = plan.settings.gas_fronts == Fronts::Sharp
            && (has_mach_map || plan.maps().iter().any(|kind| kind.has_edges()));
        let shows_shocks = has_mach_map || plan.settings.histograms.0 || has_edges;
        let finds_shocks = emits_from_finder || (shows_shocks && !snapshot.has(Column::Mach));
        let edge_source = has_edges.then(|| FrontSource::best(snapshot, finds_shocks, false));
        let kinds = plan.maps().into_iter().filter(|kind| *kind != MapKind::Mach).collect();
        let gas_maps = GasMapModel::new(kinds, &plan.settings, plan.redshift);

        let mut columns = Vec::new();
        let mut need = |needed: &[Column], purpose: &str| {
            columns.extend(needed);
            require_columns(snapshot, needed, purpose)
        };
        gas_maps.kinds.iter().try_for_each(|kind| need(kind.columns(), kind.stem()))?;
        field.map_or(Ok(()), |field| need(field_columns(field), "the field model"))?;
        electrons.as_ref().map_or(Ok(()), |electrons| need(&electrons.columns(), "the emission"))?;
        if let Some(front_source) = front_source.filter(|_| !emits_from_finder) {
            need(front_source.columns(), "sharp fronts (`fronts = \"smooth\"` does without it)")?;
        }
        if let Some(edge_source) = edge_source.filter(|_| !finds_shocks) {
            need(edge_source.columns(), "`gas_fronts`")?;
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
        if has_edges {
            columns.extend([ShockSide::Upstream, ShockSide::Downstream].map(Column::SideInternalEnergy));
        }
        if directs_model {
            let own = [Column::MagneticField, Column::ShockNormal, Column::CrossingNormal, Column::CrossingSpeed];
            columns.extend(own.into_iter().filter(|column| snapshot.has(*column)));
        }
        if plan.settings.coherence_length.is_some() {
            columns.push(Column::Density);
        }
        if field.is_some() {
            columns.extend([Column::UnresolvedField, Column::Anisotropy]);
        }
        if electrons.is_some() {
            columns.extend(Column::of_side(ShockSide::Downstream));
            columns.extend([Column::DownstreamAnisotropy, Column::FreshShare, Column::FreshSlope, Column::OlderCutoff]);
            columns.extend(Column::OF_MACH_ERROR.into_iter().filter(|column| snapshot.has(*column)));
            columns.push(Column::SideDensity(ShockSide::Upstream));
        }
        if electrons.as_ref().is_some_and(|electrons| electrons.steady.is_none()) {
            // The field in which the spectra have cooled.
            columns.push(Column::MagneticField);
        }
        if electrons.as_ref().is_some_and(|electrons| electrons.diffusion.is_some()) {
            columns.extend(RunDiffusion::columns());
        }
        columns.extend(secondaries.is_some().then_some(Column::Density));
        columns.sort();
        columns.dedup();
        let knows_errors = snapshot.has(Column::MachError) && !emits_from_finder;
        Ok(Self {
            field,
            electrons,
            secondaries,
            front_source,
            scatter,
            gas_maps,
            edge_source,
            has_mach_map,
            finds_shocks,
            knows_shocks: snapshot.has(Column::Mach) || snapshot.has(Column::CrossingSpeed) || emits_from_finder,
            knows_errors,
            columns,
        })
    }

    /// Whether some of the radio light may belong to no front.
    pub(crate) fn has_radio_halo(&self) -> bool {
        self.secondaries.is_some() || self.electrons.as_ref().is_some_and(|electrons| electrons.diffusion.is_some())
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
pub(super) fn require_columns(snapshot: &Snapshot, columns: &[Column], purpose: &str) -> Result<()> {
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
