//! SWIFT's conventions. Its initial conditions, and extracts of its snapshots, lack the datasets' own factors.

use super::attributes::{number, setting, text};
use super::find_dataset;
use crate::base::math::kernel::Kernel;
use crate::base::numerals::rounded;
use crate::snapshot::column::{CodeUnits, GADGET_UNITS, Scaling};
use crate::snapshot::field_unit::FieldUnit;
use crate::snapshot::{Column, Conventions, GAS};
use hdf5::{Dataset, File};

const FACTOR: &str = "Conversion factor to CGS (not including cosmological corrections)";
const UNIT_GROUPS: [&str; 2] = ["Units", "InternalCodeUnits"];
/// SWIFT's cgs unit of the field, g/(A s²), in gauss.
const FIELD_UNIT: f64 = 10.0;
/// The support radius over the smoothing length (Dehnen & Aly 2012, table 1). The first is SWIFT's default.
const KERNEL_GAMMAS: [(&str, f64); 6] = [
    ("cubic spline", 1.825742),
    ("quartic spline", 2.018932),
    ("quintic spline", 2.195775),
    ("wendland c2", 1.936492),
    ("wendland c4", 2.207940),
    ("wendland c6", 2.449490),
];

fn units(file: &File) -> Option<CodeUnits> {
    let length = setting(file, &UNIT_GROUPS, "Unit length in cgs (U_L)")?;
    let mass = setting(file, &UNIT_GROUPS, "Unit mass in cgs (U_M)")?;
    let time = setting(file, &UNIT_GROUPS, "Unit time in cgs (U_t)")?;
    Some(CodeUnits { length, mass, velocity: length / time })
}

pub(super) fn wrote(file: &File) -> bool {
    units(file).is_some()
        || names_swift(file)
        || find_dataset(file, GAS, Column::Position).is_some_and(|positions| positions.attr(FACTOR).is_ok())
}

/// The power of a that makes a column physical. Velocities are peculiar.
fn power_of_a(column: Column) -> f64 {
    match column {
        Column::Velocity => 0.0,
        Column::InternalEnergy | Column::MagneticField => -2.0,
        Column::ThermalPressure => -5.0,
        _ => column.layout().cosmology[0],
    }
}

pub(super) fn stated_scaling(dataset: &Dataset, column: Column) -> Option<Scaling> {
    let factor = number(dataset, &[FACTOR]).filter(|factor| *factor != 0.0)?;
    let is_physical = number(dataset, &["Value stored as physical"]) == Some(1.0);
    Some(Scaling {
        to_cgs: if column == Column::MagneticField { FIELD_UNIT * factor } else { factor },
        a: if is_physical { 0.0 } else { number(dataset, &["a-scale exponent"]).unwrap_or(power_of_a(column)) },
        h: 0.0,
    })
}

/// Adds what the datasets do not state themselves.
pub(super) fn complete(file: &File, conventions: &mut Conventions) {
    conventions.format = "SWIFT HDF5".into();
    conventions.units = units(file).or(conventions.units);
    conventions.units_hold_h = true;
    conventions.comoving = setting(file, &["Cosmology"], "Cosmological run")
        .or(setting(file, &["Header"], "Redshift"))
        .map(|value| value != 0.0);
    conventions.may_hold_gadget_factors = may_hold_gadget_factors(file);
    conventions.periodic = setting(file, &["Parameters"], "InitialConditions:periodic").map(|value| value != 0.0);
    take_kernel(file, conventions);

    let units = conventions.units.unwrap_or(GADGET_UNITS);
    let current = setting(file, &UNIT_GROUPS, "Unit current in cgs (U_I)");
    let field_unit = FIELD_UNIT * units.mass * (units.velocity / units.length).powi(2) / current.unwrap_or(1.0);
    conventions.field_unit = FieldUnit::Guessed(format!(
        "the magnetic field is in SWIFT's unit for {}, which is {} G{}",
        if current.is_some() { "the file's unit of current" } else { "a unit of current of 1 A" },
        rounded(field_unit, 5),
        if conventions.comoving == Some(true) { " over a²" } else { "" }
    ));
    // Initial conditions give the physical energy under this name; snapshots give a comoving one.
    let is_a_start = file.link_exists("PartType0/InternalEnergy") && !file.link_exists("HydroScheme");
    for column in Column::all() {
        let to_cgs = if column == Column::MagneticField { field_unit } else { column.scaling(units).to_cgs };
        let a = if is_a_start && column == Column::InternalEnergy { 0.0 } else { power_of_a(column) };
        conventions.scalings.entry(column).or_insert(Scaling { to_cgs, a, h: 0.0 });
    }
}

/// Whether it is initial conditions that do not say what wrote them. MUSIC and monofonIC do, and follow SWIFT's rules.
fn may_hold_gadget_factors(file: &File) -> bool {
    let signs = ["HydroScheme", "Policy", "ICs_parameters", "PartType0/InternalEnergies", "PartType0/SmoothingLengths"];
    let states_factors =
        |kind| find_dataset(file, kind, Column::Position).is_some_and(|positions| positions.attr(FACTOR).is_ok());
    !(names_swift(file) || signs.iter().any(|name| file.link_exists(name)) || [GAS, 1].into_iter().any(states_factors))
}

fn names_swift(file: &File) -> bool {
    file.group("Header").ok().and_then(|header| text(&header, "Code")).as_deref() == Some("SWIFT")
}

fn take_kernel(file: &File, conventions: &mut Conventions) {
    let name = file.group("HydroScheme").ok().and_then(|scheme| text(&scheme, "Kernel function"));
    let name = name.unwrap_or_default().to_lowercase();
    let of_name = KERNEL_GAMMAS.iter().find(|(kernel, _)| name.starts_with(kernel)).map(|(_, gamma)| *gamma);
    let gamma = setting(file, &["HydroScheme"], "Kernel gamma").or(of_name);
    let (usual_kernel, usual_gamma) = KERNEL_GAMMAS[0];
    conventions.kernel = Kernel::ALL.into_iter().find(|kernel| name.replace(' ', "_") == kernel.name());
    conventions.support_factor = gamma.or(Some(usual_gamma));
    conventions.support_guess = gamma.is_none().then(|| {
        format!("kernels end at {usual_gamma} smoothing lengths, as SWIFT's {usual_kernel} does (--support-factor)")
    });
}
