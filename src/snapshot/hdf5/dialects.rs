//! Which code wrote an HDF5 snapshot, and what that says about its numbers.

use super::attributes::{number, numbers, setting, text};
use super::{cosmology, find_dataset, open_file, swift};
use crate::base::error::{Error, Result};
use crate::base::keys::value_of;
use crate::base::math::kernel::Kernel;
use crate::base::units::Dimension;
use crate::physics::cosmic_rays::{AccelerationSettings, DiffusionModel, Grid, LowerBoundary, SeedElectrons, Species};
use crate::physics::turbulence::Turbulence;
use crate::snapshot::column::{CodeUnits, GADGET_UNITS, Scaling};
use crate::snapshot::field_unit::FieldUnit;
use crate::snapshot::run_acceleration;
use crate::snapshot::write::{
    DIFFUSION_GROUP, FORMAT_VERSION, SEED_GROUP, TURBULENCE_GROUP, VERSION_ATTRIBUTE, momenta_path,
};
use crate::snapshot::{Column, Conventions, GAS};
use hdf5::{Dataset, File};
use std::path::Path;

const GADGET_UNIT_NAMES: [&str; 3] = ["UnitLength_in_cm", "UnitMass_in_g", "UnitVelocity_in_cm_per_s"];
const GIZMO_UNIT_NAMES: [&str; 3] = ["UnitLength_In_CGS", "UnitMass_In_CGS", "UnitVelocity_In_CGS"];
/// What only AREPO and the TNG archive write: attributes with their groups, and datasets of the gas.
const AREPO_ATTRIBUTES: [[&str; 2]; 5] = [
    ["Config", "VORONOI"],
    ["Config", "REGULARIZE_MESH_CM_DRIFT"],
    ["Parameters", "CellShapingSpeed"],
    ["Header", "Composition_vector_length"],
    ["Header", "CutoutID"],
];
const AREPO_DATASETS: [&str; 6] =
    ["EnergyDissipation", "CenterOfMass", "GFM_Metallicity", "GFM_Metals", "VertexVelocity", "AllowRefinement"];

fn units(file: &File, groups: &[&str], names: [&str; 3]) -> Option<CodeUnits> {
    let [length, mass, velocity] = names.map(|name| setting(file, groups, name));
    Some(CodeUnits { length: length?, mass: mass?, velocity: velocity? })
}

fn has_attribute(file: &File, [group, name]: [&str; 2]) -> bool {
    file.group(group).is_ok_and(|group| group.attr(name).is_ok())
}

fn is_arepo(file: &File) -> bool {
    let has_dataset = |name: &str| file.group("PartType0").is_ok_and(|gas| gas.link_exists(name));
    AREPO_ATTRIBUTES.into_iter().any(|attribute| has_attribute(file, attribute))
        || AREPO_DATASETS.into_iter().any(has_dataset)
}

pub(in crate::snapshot) fn conventions(path: &Path) -> Result<Conventions> {
    let file = open_file(path)?;
    if let Some(version) = setting(&file, &["Header"], VERSION_ATTRIBUTE) {
        return ours(path, &file, version);
    }
    let gas = |column: Column| find_dataset(&file, GAS, column);
    let positions_have = |name: &str| gas(Column::Position).is_some_and(|dataset| dataset.attr(name).is_ok());
    let switch = |groups: &[&str], name: &str| setting(&file, groups, name).map(|value| value != 0.0);
    let mut conventions = Conventions {
        format: "Gadget-style HDF5".into(),
        units: units(&file, &["Header", "Parameters", "Units"], GADGET_UNIT_NAMES),
        comoving: switch(&["Parameters", "Header"], "ComovingIntegrationOn"),
        periodic: switch(&["Parameters"], "PeriodicBoundariesOn"),
        scalings: Column::all().filter_map(|column| Some((column, stated_scaling(&gas(column)?, column)?))).collect(),
        ..Conventions::default()
    };
    // The datasets' own factors can stand in for the code units, which masses from the header's table need.
    let stated = |column: Column| conventions.scalings.get(&column).map(|scaling| scaling.to_cgs);
    let mass = stated(Column::Mass).unwrap_or(GADGET_UNITS.mass);
    let velocity = stated(Column::Velocity).unwrap_or(GADGET_UNITS.velocity);
    let states_field = stated(Column::MagneticField).is_some();
    conventions.units =
        conventions.units.or(stated(Column::Position).map(|length| CodeUnits { length, mass, velocity }));
    conventions.needs_h_if_isolated = match conventions.scalings.get(&Column::Position) {
        Some(scaling) => scaling.h != 0.0,
        // Gadget-4 and AREPO record their parameters, and keep h in their units whatever the run.
        None => has_attribute(&file, ["Parameters", "HubbleParam"]),
    };
    conventions.cosmology = cosmology::stated(&file, conventions.units);
    if swift::wrote(&file) {
        swift::complete(&file, &mut conventions);
    } else if let Some(units) = units(&file, &["Header"], GIZMO_UNIT_NAMES) {
        conventions.format = "GIZMO HDF5".into();
        conventions.units = Some(units);
        conventions.units_hold_h = true;
        conventions.field_unit = FieldUnit::Gauss;
    } else if positions_have("CGSConversionFactor") {
        conventions.format = "EAGLE or Magneticum HDF5".into();
    } else if is_arepo(&file) {
        conventions.format = "AREPO or TNG HDF5".into();
        conventions.field_unit = FieldUnit::Code;
        conventions.cells = true;
    } else if gas(Column::SmoothingLength).is_none() {
        // An SPH code that writes densities writes smoothing lengths too.
        conventions.cells = gas(Column::Density).is_some();
    } else if conventions.units.is_some() && !has_attribute(&file, ["Header", GADGET_UNIT_NAMES[0]]) {
        conventions.format = "Gadget-4 HDF5".into();
    }
    if states_field {
        conventions.field_unit = FieldUnit::Stated;
    }
    Ok(conventions)
}

/// The scaling that a dataset's own attributes give.
fn stated_scaling(dataset: &Dataset, column: Column) -> Option<Scaling> {
    if column == Column::MagneticField
        && let Some(unit) = text(dataset, "unit").or_else(|| text(dataset, "units"))
        && let Ok(to_cgs) = Dimension::MagneticField.unit_size(&unit)
    {
        return Some(Scaling { to_cgs, a: 0.0, h: 0.0 });
    } else if let Some(scaling) = swift::stated_scaling(dataset, column) {
        return Some(scaling);
    }
    let [usual_a, usual_h] = column.layout().cosmology;
    Some(Scaling {
        to_cgs: number(dataset, &["to_cgs", "CGSConversionFactor"]).filter(|factor| *factor != 0.0)?,
        a: number(dataset, &["a_scaling", "aexp-scale-exponent", "a-scale exponent"]).unwrap_or(usual_a),
        h: number(dataset, &["h_scaling", "h-scale-exponent", "h-scale exponent"]).unwrap_or(usual_h),
    })
}

fn ours(path: &Path, file: &File, version: f64) -> Result<Conventions> {
    if version > f64::from(FORMAT_VERSION) {
        return Err(Error::of_newer_format(path, version, FORMAT_VERSION));
    }
    let header = file.group("Header").map_err(|cause| Error::unreadable(path, cause))?;
    let cosmic_time = number(&header, &["CosmicTime"]);
    let grid = |species: Species| -> Option<Grid> {
        let dataset = file
            .dataset(&momenta_path(species))
            .ok()
            .filter(|edges| (2..=Grid::MOST_BINS + 1).contains(&edges.size()))?;
        let edges = dataset.read_raw::<f64>().ok()?;
        let is_closed = text(&dataset, "LowerBoundary")? == "closed";
        let grid = Grid::with_bins(edges[0], edges[edges.len() - 1], edges.len() - 1).ok()?;
        Some(grid.with_lower_boundary(if is_closed { LowerBoundary::Closed } else { LowerBoundary::Open }))
    };
    Ok(Conventions {
        format: format!("radiorelic HDF5, version {version}"),
        units: Some(GADGET_UNITS),
        comoving: Some(cosmic_time.is_some()),
        cosmic_time: cosmic_time.map(|time| time * GADGET_UNITS.length / GADGET_UNITS.velocity),
        field_unit: FieldUnit::Stated,
        periodic: Some(numbers(&header, "PeriodicBox").is_some()),
        kernel: Kernel::ALL.into_iter().find(|kernel| text(&header, "Kernel").as_deref() == Some(kernel.name())),
        grids: grid(Species::Protons).zip(grid(Species::Electrons)).map(Into::into),
        blank_field: number(&header, &["Flag_Magnetic"]) == Some(0.0),
        softening: number(&header, &["PlummerSoftening"]).map(|kpc| kpc * crate::base::units::KPC),
        cooling_redshift: number(&header, &["CoolingRedshift"]),
        acceleration: recorded_acceleration(file).or_else(|| run_acceleration::from_folder_of(path)),
        seed_electrons: recorded_seeds(file).unwrap_or_default(),
        turbulence: recorded_turbulence(file),
        momentum_diffusion: recorded_diffusion(file),
        observation_redshift: number(&header, &["ObservationRedshift"]),
        ..Conventions::default()
    })
}

fn recorded_acceleration(file: &File) -> Option<AccelerationSettings> {
    let group = file.group(run_acceleration::GROUP).ok()?;
    let entry = |key: String| text(&group, &key).map(|value| (key, value_of(&value)));
    run_acceleration::from_keys(&toml::Table::from_iter(group.attr_names().ok()?.into_iter().filter_map(entry)))
}

fn recorded_seeds(file: &File) -> Option<Vec<SeedElectrons>> {
    let group = file.group(SEED_GROUP).ok()?;
    let [slopes, cutoffs, births] = ["Slope", "Cutoff", "Birth_GYR"].map(|name| numbers(&group, name));
    let seed = |((slope, cutoff), birth): ((f64, f64), f64)| SeedElectrons {
        slope,
        cutoff,
        birth: birth * crate::base::units::GYR,
    };
    Some(slopes?.into_iter().zip(cutoffs?).zip(births?).map(seed).collect())
}

fn recorded_turbulence(file: &File) -> Option<Turbulence> {
    let group = file.group(TURBULENCE_GROUP).ok()?;
    let eddy_size = number(&group, &["EddySize_KPC"]).filter(|size| *size > 0.0)? * crate::base::units::KPC;
    Some(Turbulence { eddy_size, shock_share: number(&group, &["ShockShare"])? })
}

fn recorded_diffusion(file: &File) -> Option<DiffusionModel> {
    let group = file.group(DIFFUSION_GROUP).ok()?;
    let in_gyr = number(&group, &["AccelerationTime_GYR"]).filter(|time| *time > 0.0)?;
    let shares = numbers(&group, "CascadeShares").and_then(|shares| shares.try_into().ok());
    Some(DiffusionModel { acceleration_time: in_gyr * crate::base::units::GYR, shares })
}
