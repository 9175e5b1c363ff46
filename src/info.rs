//! What `radiorelic info` says about a snapshot.

use crate::cosmic_rays::Species;
use crate::error::Result;
use crate::observe::ElectronSource;
use crate::snapshot::{Column, Snapshot};
use crate::units::{GYR, KPC, SOLAR_MASS, rounded};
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
        let needs = [
            (lacks_grid, "--p-min and --p-max"),
            (!snapshot.has(Column::MagneticField), "a field model: --field or --plasma-beta"),
            (snapshot.redshift < 1e-4, "--redshift"),
        ];
        let finding =
            if lacks_grid { None } else { snapshot.check_spectra().unwrap_or_else(|error| Some(error.to_string())) };
        let [length_cm, mass_g, velocity_cm_s] = snapshot.units;
        Ok(Self {
            format: snapshot.format.clone(),
            pieces: snapshot.files().count(),
            gas_particles: snapshot.gas_count(),
            gas_mass_msun: snapshot.gas_mass()? / SOLAR_MASS,
            other_particles: snapshot.dark_count(),
            redshift: snapshot.redshift,
            comoving: snapshot.is_cosmological,
            time_gyr: (!snapshot.is_cosmological).then_some(snapshot.time / GYR),
            periodic_box_kpc: snapshot.period.map(|size| (size / KPC).to_array()),
            units: Units { length_cm, mass_g, velocity_cm_s },
            fields: snapshot.column_names(),
            emission: ElectronSource::allowed_by(snapshot).into_iter().map(ElectronSource::name).collect(),
            needs: needs.iter().filter(|need| need.0 && snapshot.gas_count() > 0).map(|need| need.1).collect(),
            assumed: snapshot.assumed.clone(),
            warnings: snapshot
                .warnings
                .iter()
                .cloned()
                .chain(finding)
                .chain((snapshot.gas_count() == 0).then(|| "there is no gas to observe".into()))
                .collect(),
        })
    }
}

impl fmt::Display for SnapshotInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (Units { length_cm, mass_g, velocity_cm_s }, listed) =
            (&self.units, |items: &[&str]| if items.is_empty() { "none".into() } else { items.join(", ") });
        let boundaries = self
            .periodic_box_kpc
            .map_or("open".into(), |sides| format!("periodic, {} kpc", sides.map(|side| rounded(side, 6)).join(" × ")));
        let lines = [
            ("format", format!("{}, in {} file{}", self.format, self.pieces, if self.pieces == 1 { "" } else { "s" })),
            ("gas", format!("{} particles, {} Msun", self.gas_particles, rounded(self.gas_mass_msun, 7))),
            ("others", format!("{} particles", self.other_particles)),
            ("redshift", rounded(self.redshift, 6)),
            (
                "time",
                self.time_gyr.map_or("cosmological; factors of a and h are applied".into(), |time| {
                    format!("{} Gyr", rounded(time, 6))
                }),
            ),
            ("boundaries", boundaries),
            (
                "code units",
                format!(
                    "{} cm, {} g, {} cm/s",
                    rounded(*length_cm, 7),
                    rounded(*mass_g, 7),
                    rounded(*velocity_cm_s, 7)
                ),
            ),
            ("fields", listed(&self.fields)),
            ("emission", listed(&self.emission)),
        ];
        let remarks = [
            ("radio needs", self.needs.iter().map(|need| need.to_string()).collect()),
            ("assumed", self.assumed.clone()),
            ("warning", self.warnings.clone()),
        ];
        let lines = lines.into_iter().chain(
            remarks
                .into_iter()
                .flat_map(|(label, texts): (_, Vec<String>)| texts.into_iter().map(move |text| (label, text))),
        );
        formatter.write_str(&lines.map(|(label, text)| format!("{label:<12}{text}")).collect::<Vec<_>>().join("\n"))
    }
}
