//! What HDF5 snapshots state of their universe besides Gadget's header.

use super::attributes::setting;
use crate::base::units::{KM, MPC};
use crate::snapshot::column::CodeUnits;
use crate::snapshot::universe::{NamedValue, StatedCosmology};
use hdf5::File;

const GROUPS: [&str; 3] = ["Cosmology", "Header", "Parameters"];
/// w₀ and w_a. SWIFT's names come first.
const DARK_ENERGY_NAMES: [&[&str]; 2] = [
    &["w_0", "Cosmology:w_0", "w0", "w0_fld", "DarkEnergyConstantW", "DarkEnergyParam"],
    &["w_a", "Cosmology:w_a", "wa", "wa_fld"],
];
/// Two values of h are the same within this share.
const SAME_H: f64 = 1e-3;

fn entry(file: &File, groups: &[&str], names: &[&str]) -> Option<NamedValue> {
    names.iter().find_map(|&name| Some(NamedValue { name: name.into(), value: setting(file, groups, name)? }))
}

pub(super) fn stated(file: &File, units: Option<CodeUnits>) -> StatedCosmology {
    let positive = |name| setting(file, &["Cosmology"], name).filter(|value| *value > 0.0);
    let omega_matter = positive("Omega_m").or_else(|| Some(positive("Omega_cdm")? + positive("Omega_b")?));
    StatedCosmology {
        hubble_param: positive("h"),
        omega_matter,
        omega_lambda: entry(file, &["Cosmology"], &["Omega_lambda"])
            .filter(|entry| entry.value != 0.0 || omega_matter.is_some()),
        dark_energy: DARK_ENERGY_NAMES.map(|names| entry(file, &GROUPS, names)),
        expansion_h: units.and_then(|units| gadget4_expansion_h(file, units)),
    }
}

/// Gadget-4's `Hubble` is H₀ in its units, which hold `HubbleParam`. Either can carry the universe's h, or both a part.
fn gadget4_expansion_h(file: &File, units: CodeUnits) -> Option<f64> {
    let in_units = setting(file, &["Parameters"], "Hubble")?;
    let h_of_units = setting(file, &["Parameters", "Header"], "HubbleParam")?;
    let is_comoving = setting(file, &["Parameters"], "ComovingIntegrationOn") != Some(0.0);
    let h = in_units * h_of_units * units.velocity / units.length / (100.0 * KM / MPC);
    // Codes give the parsec to seven digits.
    let h = (1e6 * h).round() / 1e6;
    (is_comoving && h > 0.0 && (h / h_of_units - 1.0).abs() > SAME_H).then_some(h)
}
