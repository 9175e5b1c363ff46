//! Which code wrote an HDF5 snapshot, and what that says about its numbers.

use super::attributes::{number, numbers, text};
use super::{find_dataset, open_file};
use crate::base::error::{Error, Result};
use crate::base::math::kernel::Kernel;
use crate::physics::cosmic_rays::{Grid, LowerBoundary, Species};
use crate::snapshot::column::{CodeUnits, GADGET_UNITS, Scaling};
use crate::snapshot::write::{FORMAT_VERSION, VERSION_ATTRIBUTE, momenta_path};
use crate::snapshot::{Column, Conventions, GAS};
use hdf5::{Dataset, File};
use std::path::Path;

const SWIFT_FACTOR: &str = "Conversion factor to CGS (not including cosmological corrections)";
/// SWIFT's cgs unit of the field, g/(A s²), in gauss.
const SWIFT_FIELD_UNIT: f64 = 10.0;

/// The first of the `groups` that has one of the attribute `names`.
fn setting(file: &File, groups: &[&str], names: &[&str]) -> Option<f64> {
    groups.iter().find_map(|group| number(&*file.group(group).ok()?, names))
}

fn units(file: &File, groups: &[&str], [length, mass, velocity]: [&str; 3]) -> Option<[f64; 3]> {
    Some([setting(file, groups, &[length])?, setting(file, groups, &[mass])?, setting(file, groups, &[velocity])?])
}

pub(in crate::snapshot) fn conventions(path: &Path) -> Result<Conventions> {
    let file = open_file(path)?;
    if let Some(version) = setting(&file, &["Header"], &[VERSION_ATTRIBUTE]) {
        return ours(path, &file, version);
    }
    let gas = |column: Column| find_dataset(&file, GAS, column);
    let positions_have = |name: &str| gas(Column::Position).is_some_and(|dataset| dataset.attr(name).is_ok());
    let switch = |groups: &[&str], name: &str| setting(&file, groups, &[name]).map(|value| value != 0.0);
    let code_units = |[length, mass, velocity]: [f64; 3]| CodeUnits { length, mass, velocity };
    let gadget_names = ["UnitLength_in_cm", "UnitMass_in_g", "UnitVelocity_in_cm_per_s"];
    let mut conventions = Conventions {
        format: "Gadget-style HDF5".into(),
        units: units(&file, &["Header", "Parameters", "Units"], gadget_names).map(code_units),
        comoving: switch(&["Parameters", "Header"], "ComovingIntegrationOn"),
        periodic: switch(&["Parameters"], "PeriodicBoundariesOn"),
        scalings: Column::all().filter_map(|column| Some((column, stated_scaling(&gas(column)?, column)?))).collect(),
        ..Conventions::default()
    };
    let has_units = conventions.units.is_some() || positions_have("to_cgs");
    if let Some([length, mass, time]) = units(
        &file,
        &["Units", "InternalCodeUnits"],
        ["Unit length in cgs (U_L)", "Unit mass in cgs (U_M)", "Unit time in cgs (U_t)"],
    ) {
        conventions.units = Some(CodeUnits { length, mass, velocity: length / time });
        swift(&file, &mut conventions);
    } else if positions_have(SWIFT_FACTOR) {
        swift(&file, &mut conventions);
    } else if let Some(units) =
        units(&file, &["Header"], ["UnitLength_In_CGS", "UnitMass_In_CGS", "UnitVelocity_In_CGS"])
    {
        conventions = Conventions {
            format: "GIZMO HDF5".into(),
            units: Some(code_units(units)),
            units_hold_h: true,
            ..conventions
        };
    } else if positions_have("CGSConversionFactor") {
        conventions.format = "EAGLE or Magneticum HDF5".into();
    } else if has_units
        && (gas(Column::SmoothingLength).is_none()
            || gas(Column::Dissipation).is_some()
            || file.group("Config").is_ok_and(|config| config.attr("VORONOI").is_ok()))
    {
        conventions =
            Conventions { format: "AREPO or TNG HDF5".into(), field_in_code_units: true, cells: true, ..conventions };
    } else if has_units && setting(&file, &["Header"], &gadget_names[..1]).is_none() {
        conventions.format = "Gadget-4 HDF5".into();
    }
    // The datasets' own factors can stand in for the code units, which masses from the header's table need.
    let stated = |column: Column| conventions.scalings.get(&column).map(|scaling| scaling.to_cgs);
    let mass = stated(Column::Mass).unwrap_or(GADGET_UNITS.mass);
    let velocity = stated(Column::Velocity).unwrap_or(GADGET_UNITS.velocity);
    conventions.units =
        conventions.units.or(stated(Column::Position).map(|length| CodeUnits { length, mass, velocity }));
    Ok(conventions)
}

/// The scaling that a dataset's own attributes give.
fn stated_scaling(dataset: &Dataset, column: Column) -> Option<Scaling> {
    let to_cgs = number(dataset, &["to_cgs", "CGSConversionFactor", SWIFT_FACTOR]).filter(|factor| *factor != 0.0)?;
    let is_physical = number(dataset, &["Value stored as physical"]) == Some(1.0);
    let [usual_a, usual_h] = column.layout().cosmology;
    Some(Scaling {
        to_cgs: to_cgs
            * if column == Column::MagneticField && dataset.attr(SWIFT_FACTOR).is_ok() {
                SWIFT_FIELD_UNIT
            } else {
                1.0
            },
        a: if is_physical {
            0.0
        } else {
            number(dataset, &["a_scaling", "aexp-scale-exponent", "a-scale exponent"]).unwrap_or(usual_a)
        },
        h: number(dataset, &["h_scaling", "h-scale-exponent", "h-scale exponent"]).unwrap_or(usual_h),
    })
}

fn swift(file: &File, conventions: &mut Conventions) {
    let kernel_name =
        file.group("HydroScheme").ok().and_then(|scheme| text(&scheme, "Kernel function")).unwrap_or_default();
    conventions.format = "SWIFT HDF5".into();
    conventions.units_hold_h = true;
    conventions.comoving = setting(file, &["Cosmology"], &["Cosmological run"])
        .or(setting(file, &["Header"], &["Redshift"]))
        .map(|value| value != 0.0);
    conventions.periodic = setting(file, &["Parameters"], &["InitialConditions:periodic"]).map(|value| value != 0.0);
    conventions.support_factor = setting(file, &["HydroScheme"], &["Kernel gamma"]);
    conventions.kernel =
        Kernel::ALL.into_iter().find(|kernel| kernel_name.to_lowercase().replace(' ', "_") == kernel.name());
}

fn ours(path: &Path, file: &File, version: f64) -> Result<Conventions> {
    if version > f64::from(FORMAT_VERSION) {
        return Err(Error::in_file(
            path,
            format!(
                "has format version {version}, but this radiorelic reads up to {FORMAT_VERSION}; install a newer one"
            ),
        ));
    }
    let header = file.group("Header").map_err(|cause| Error::unreadable(path, cause))?;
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
        comoving: Some(false),
        periodic: Some(numbers(&header, "PeriodicBox").is_some()),
        kernel: Kernel::ALL.into_iter().find(|kernel| text(&header, "Kernel").as_deref() == Some(kernel.name())),
        grids: grid(Species::Protons).zip(grid(Species::Electrons)).map(Into::into),
        blank_field: number(&header, &["Flag_Magnetic"]) == Some(0.0),
        softening: number(&header, &["PlummerSoftening"]).map(|kpc| kpc * crate::base::units::KPC),
        observation_redshift: number(&header, &["ObservationRedshift"]),
        ..Conventions::default()
    })
}
