//! What `radiorelic info` says about a snapshot.

use crate::base::error::Result;
use crate::base::numerals::rounded;
use crate::base::units::{GYR, KPC, SOLAR_MASS};
use crate::observe::ElectronSource;
use crate::physics::cosmic_rays::Species;
use crate::physics::cosmology::LEAST_REDSHIFT;
use crate::snapshot::{Column, Snapshot};
use serde::Serialize;
use std::fmt;

/// What a snapshot holds, what had to be assumed to read it, and which emission it allows.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SnapshotInfo {
    /// The format, in words.
    pub format: String,
    /// The number of files.
    pub pieces: usize,
    /// The number of gas particles.
    pub gas_particles: usize,
    /// Their physical mass.
    pub gas_mass_msun: f64,
    /// How many of them form stars, and so count only in the surface density.
    pub star_forming_particles: usize,
    /// The number of particles that only gravitate.
    pub other_particles: usize,
    /// The snapshot's own redshift, or the one that its run was made for.
    pub redshift: f64,
    /// Whether factors of a and h are applied.
    pub comoving: bool,
    /// The time, unless the snapshot is cosmological.
    pub time_gyr: Option<f64>,
    /// The box's physical sides, if it is periodic.
    pub periodic_box_kpc: Option<[f64; 3]>,
    units: Units,
    /// The gas's fields that are understood, by their names in our own snapshots.
    pub fields: Vec<&'static str>,
    /// The values of `emission` that it allows, the default first.
    pub emission: Vec<&'static str>,
    /// What radio maps need besides.
    pub needs: Vec<&'static str>,
    /// Each assumption, with the flag that changes it.
    pub assumed: Vec<String>,
    /// What is doubtful about the file.
    pub warnings: Vec<String>,
}

/// The code units, before factors of a and h.
#[derive(Clone, Debug, Serialize)]
struct Units {
    length_cm: f64,
    mass_g: f64,
    velocity_cm_s: f64,
}

impl SnapshotInfo {
    pub(crate) fn of(snapshot: &Snapshot) -> Result<Self> {
        let lacks_grid = snapshot.has_spectra(Species::Electrons) && snapshot.grid(Species::Electrons).is_err();
        let has_gas = snapshot.gas_count() > 0;
        let needs = [
            (lacks_grid, "--p-min and --p-max"),
            (!snapshot.has(Column::MagneticField), "a field model: --field or --plasma-beta"),
            (snapshot.redshift < LEAST_REDSHIFT, "--redshift"),
        ];
        let finding =
            if lacks_grid { None } else { snapshot.check_spectra().unwrap_or_else(|error| Some(error.to_string())) };
        let no_gas = (!has_gas).then(|| "there is no gas to observe".into());
        let units = snapshot.units;
        let (gas_mass, star_forming_particles) = snapshot.gas_totals()?;
        Ok(Self {
            format: snapshot.format.clone(),
            pieces: snapshot.piece_count(),
            gas_particles: snapshot.gas_count(),
            gas_mass_msun: gas_mass / SOLAR_MASS,
            star_forming_particles,
            other_particles: snapshot.dark_count(),
            redshift: snapshot.redshift,
            comoving: snapshot.is_cosmological,
            time_gyr: (!snapshot.is_cosmological).then_some(snapshot.time / GYR),
            periodic_box_kpc: snapshot.period.map(|size| (size / KPC).to_array()),
            units: Units { length_cm: units.length, mass_g: units.mass, velocity_cm_s: units.velocity },
            fields: snapshot.column_names(),
            emission: ElectronSource::allowed_by(snapshot).into_iter().map(ElectronSource::name).collect(),
            needs: needs.into_iter().filter_map(|(applies, need)| (applies && has_gas).then_some(need)).collect(),
            assumed: snapshot.assumed.clone(),
            warnings: snapshot.warnings.iter().cloned().chain(finding).chain(no_gas).collect(),
        })
    }
}

impl fmt::Display for SnapshotInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let listed = |items: &[&str]| if items.is_empty() { "none".into() } else { items.join(", ") };
        let mut lines = Vec::new();
        let mut add = |label: &str, text: &str| lines.push(format!("{label:<12}{text}"));
        add("format", &format!("{}, in {} file{}", self.format, self.pieces, if self.pieces == 1 { "" } else { "s" }));
        add("gas", &format!("{} particles, {} Msun", self.gas_particles, rounded(self.gas_mass_msun, 7)));
        if self.star_forming_particles > 0 {
            add("", &format!("{} of them form stars", self.star_forming_particles));
        }
        add("others", &format!("{} particles", self.other_particles));
        add("redshift", &rounded(self.redshift, 6));
        match self.time_gyr {
            Some(time) => add("time", &format!("{} Gyr", rounded(time, 6))),
            None => add("time", "cosmological; factors of a and h are applied"),
        }
        match self.periodic_box_kpc {
            Some(sides) => {
                add("boundaries", &format!("periodic, {} kpc", sides.map(|side| rounded(side, 6)).join(" × ")))
            }
            None => add("boundaries", "open"),
        }
        let Units { length_cm, mass_g, velocity_cm_s } = self.units;
        add(
            "code units",
            &format!("{} cm, {} g, {} cm/s", rounded(length_cm, 7), rounded(mass_g, 7), rounded(velocity_cm_s, 7)),
        );
        add("fields", &listed(&self.fields));
        add("emission", &listed(&self.emission));
        self.needs.iter().for_each(|need| add("radio needs", need));
        self.assumed.iter().for_each(|assumed| add("assumed", assumed));
        self.warnings.iter().for_each(|warning| add("warning", warning));
        formatter.write_str(&lines.join("\n"))
    }
}
