//! The help for each key of an observation and of a snapshot's assumptions, and how its flag's text is read.

use crate::base::error::Result;
use crate::base::settings::{unknown_key, value_of};
use Takes::{One, Repeated, Several, Switch, Text};
use toml::{Table, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Takes {
    /// One value.
    One,
    /// Text that must stay text.
    Text,
    /// Values between commas.
    Several,
    /// One text each time that the flag is given.
    Repeated,
    /// Yes or no; the bare flag means yes.
    Switch,
}

pub(crate) struct Flag {
    pub key: &'static str,
    pub takes: Takes,
    pub value_name: &'static str,
    pub help: &'static str,
}

impl Flag {
    /// The error names the nearest key.
    pub(crate) fn find(key: &str, groups: &[&[FlagGroup]]) -> Result<&'static Self> {
        let all = || groups.iter().copied().flatten().flat_map(|group| group.flags);
        all().find(|flag| flag.key == key).ok_or_else(|| unknown_key(key, all().map(|flag| flag.key)))
    }

    /// Sets its key among `keys` to `text`, or adds that to it if it may be repeated.
    pub(crate) fn enter(&self, text: &str, keys: &mut Table) {
        let value = self.value(text);
        match (self.takes, keys.get_mut(self.key)) {
            (Takes::Repeated, Some(Value::Array(earlier))) => earlier.push(value),
            (Takes::Repeated, _) => drop(keys.insert(self.key.to_owned(), Value::Array(vec![value]))),
            _ => drop(keys.insert(self.key.to_owned(), value)),
        }
    }

    fn value(&self, text: &str) -> Value {
        match self.takes {
            Takes::One | Takes::Switch => value_of(text),
            Takes::Text | Takes::Repeated => Value::String(text.to_owned()),
            Takes::Several => match value_of(text) {
                list @ Value::Array(_) => list,
                _ => Value::Array(
                    text.trim()
                        .trim_matches(['[', ']', '(', ')'])
                        .split(',')
                        .map(|item| value_of(item.trim()))
                        .collect(),
                ),
            },
        }
    }
}

/// The flags under one heading of the help.
pub(crate) struct FlagGroup {
    pub heading: &'static str,
    pub flags: &'static [Flag],
}

impl FlagGroup {
    pub(crate) fn has(&self, key: &str) -> bool {
        self.flags.iter().any(|flag| flag.key == key)
    }
}

pub(crate) const fn flag(key: &'static str, takes: Takes, value_name: &'static str, help: &'static str) -> Flag {
    Flag { key, takes, value_name, help }
}

pub(crate) const TABLE_COLUMNS: Flag = flag(
    "table_columns",
    Text,
    "LIST",
    "The table's frequency, flux and errors, or only its flux: names or numbers, perhaps with units, as in 'nu[MHz],RN,e_RN'",
);
pub(crate) const TABLE_ROWS: Flag =
    flag("table_rows", Text, "LIST", "The table's rows, as in 'Source=RN', 'Freq<2000', lines such as 3-7, or all");

pub(crate) const OBSERVATION_FLAGS: &[FlagGroup] = &[
    FlagGroup {
        heading: "What and where",
        flags: &[
            flag("name", Text, "TEXT", "A title for the pictures and the FITS headers"),
            flag("time", One, "TIME", "In a run's folder: the snapshot at this time, or `all` [default: the last]"),
            flag(
                "redshift",
                One,
                "Z",
                "Where to put the source; in a cosmological run's folder, also which snapshot [default: the snapshot's]",
            ),
            flag("hubble_constant", One, "KM/S/MPC", "H0 of a flat cosmology [default: Planck 2018]"),
            flag("omega_matter", One, "NUMBER", "Its matter density"),
            flag(
                "frequencies",
                Several,
                "LIST",
                "Observed frequencies of the maps, or `none` [default: 144MHz,1.4GHz]",
            ),
            flag("spectrum_frequencies", Several, "LIST", "More rows for the spectrum [default: 10 MHz to 50 GHz]"),
            flag("cube", Switch, "yes|no", "Also write all frequencies as one cube"),
            flag(
                "wsclean",
                Switch,
                "yes|no",
                "Also write models for WSClean's -predict, and centre all maps on a pixel",
            ),
        ],
    },
    FlagGroup {
        heading: "View",
        flags: &[
            flag(
                "axis",
                Several,
                "AXIS",
                "The direction to the observer: x, y, z, -x, ... or a vector such as 1,0,1 [default: z]",
            ),
            flag("north", Several, "AXIS", "The direction that points up [default: y, when seen along z]"),
            flag(
                "inclination",
                Text,
                "ANGLE",
                "In place of --axis: how far +x leaves the sky's plane towards us, in degrees [default: 0]",
            ),
            flag(
                "position_angle",
                Text,
                "ANGLE",
                "In place of --north: where +x points, in degrees from north through east [default: 270]",
            ),
            flag(
                "center",
                Several,
                "X,Y,Z",
                "The middle of the view, such as -3Mpc,0kpc,0kpc [default: the gas's centre of mass, with --width or --depth]",
            ),
            flag("halo", One, "N", "In place of --center: the most massive halo is 1, the next 2, and so on"),
            flag("width", One, "SIZE", "A length or an angle [default: all the gas]"),
            flag("depth", One, "LENGTH", "The slab's thickness [default: all the gas]"),
            flag("pixels", One, "N", "Along each side [default: 512, or more to sample the beam]"),
            flag("pixel_size", One, "SIZE", "A length or an angle, in place of --width or --pixels"),
            flag("ra", Text, "ANGLE", "The centre's right ascension, in degrees or h:m:s [default: 180]"),
            flag("dec", Text, "ANGLE", "The centre's declination, in degrees or d:m:s [default: 0]"),
        ],
    },
    FlagGroup {
        heading: "Telescope (one value for all frequencies, or one for each)",
        flags: &[
            flag("instrument", Several, "LIST", "lotss, ugmrt, meerkat or vla: sets frequency, beam and noise"),
            flag("beam", Several, "ANGLES", "The full width at half maximum, or that of the major axis"),
            flag("beam_minor", Several, "ANGLES", "The same for the minor axis [default: a round beam]"),
            flag("beam_angle", Several, "ANGLES", "The major axis's angle from north through east"),
            flag("noise", Several, "FLUXES", "The rms per beam, such as 100uJy"),
            flag("shortest_baseline", Several, "LENGTHS", "Lose the scales that need a shorter baseline, such as 100m"),
            flag("seed", One, "N", "For the noise [default: 1]"),
        ],
    },
    FlagGroup {
        heading: "Emission",
        flags: &[
            flag(
                "fronts",
                One,
                "WAY",
                "sharp, to rebuild shocks below the resolution, or smooth [default: sharp if the file has crossings' records]",
            ),
            flag(
                "emission",
                One,
                "WAY",
                "spectra, dissipation or shock_finder [default: the first that the file allows]",
            ),
            flag(
                "efficiency",
                One,
                "MODEL",
                "Without spectra: kr07, kr13, cs14, ryu19 or a number [default: our run's, or kr13]",
            ),
            flag("electron_ratio", One, "K", "Without spectra: a number or kang20 [default: our run's, or 0.01]"),
            flag("injection_momentum", One, "P", "Without spectra: a number or thermal [default: our run's, or 0.1]"),
            flag(
                "obliquity",
                Switch,
                "yes|no",
                "Without spectra: favour perpendicular shocks [default: our run's, or no]",
            ),
            flag(
                "fossil_electrons",
                One,
                "SHARE",
                "Without spectra: the pressure of fossils that shocks re-accelerate, over the thermal one",
            ),
            flag("fossil_slope", One, "Q", "Their slope [default: 4.2]"),
            flag("fossil_cutoff", One, "P", "Their highest momentum [default: 1000]"),
            flag("field", One, "FIELD", "A field model: this strength everywhere, or at --field-density"),
            flag("field_density", One, "DENSITY", "Makes that field a power of the density"),
            flag("field_power", One, "NUMBER", "That power [default: 0.5]"),
            flag("plasma_beta", One, "NUMBER", "A field model: thermal over magnetic pressure"),
            flag("field_scale", One, "FACTOR", "Multiplies the field [default: 1]"),
            flag(
                "pitch_angle",
                One,
                "RULE",
                "For total intensity: average, or field for the angle to the line of sight [default: average]",
            ),
            flag("polarisation", Switch, "yes|no", "Also make Stokes I, Q and U, and the maps that follow from them"),
            flag("faraday_rotation", Switch, "yes|no", "Rotate the polarisation in the gas in front [default: yes]"),
        ],
    },
    FlagGroup {
        heading: "High energies (from the snapshot's spectra)",
        flags: &[
            flag(
                "gamma_rays",
                Several,
                "LOW,HIGH",
                "A map of pion decay in this observed band, such as 100MeV,300GeV, and its spectrum",
            ),
            flag("gamma_ray_limit", One, "FLUX", "An upper limit on the photons in that band, such as 5.2e-9/cm2/s"),
            flag(
                "inverse_compton",
                Several,
                "LOW,HIGH",
                "The same for the CMB's photons that electrons scatter, such as 20keV,80keV",
            ),
        ],
    },
    FlagGroup {
        heading: "Analysis",
        flags: &[
            flag("index_threshold", One, "S/N", "The index map's cut where there is noise [default: 3]"),
            flag("dynamic_range", One, "RATIO", "Its cut below each map's peak where there is none [default: 1e4]"),
            flag("calibration_error", One, "SHARE", "The flux scale's error, for the indices' errors [default: 0]"),
            flag(
                "profile",
                Several,
                "X1,Y1,X2,Y2",
                "The profile's ends, from the map's centre [default: across the brightest patch]",
            ),
            flag("profile_width", One, "SIZE", "The width of its strip"),
            flag(
                "regions",
                Repeated,
                "REGION",
                "A DS9 or CRTF file, or a shape such as 'kpc; circle(0,0,300)'; may be repeated",
            ),
            flag("compare", Text, "TABLE", "A flux table, or sausage_stroe2016 or sausage_loi"),
            TABLE_COLUMNS,
            TABLE_ROWS,
        ],
    },
    FlagGroup {
        heading: "Diagnostics",
        flags: &[
            flag(
                "maps",
                Several,
                "LIST",
                "surface_density, temperature, xray, magnetic_field, mach, thermal_pressure, proton_pressure, electron_pressure, x_cr, rotation_measure",
            ),
            flag(
                "weighting",
                One,
                "RULE",
                "Averages by mass or volume, or `none` to integrate along the line of sight [default: mass]",
            ),
            flag("mach_contours", Several, "LIST", "Mach numbers to draw over the radio maps"),
            flag("histograms", Switch, "yes|no", "Of the Mach number and the field in shocks"),
            flag("tracers", Several, "LIST", "Particle IDs, or `brightest`, whose spectra to plot"),
        ],
    },
    FlagGroup {
        heading: "Pictures",
        flags: &[
            flag("axes", Text, "KIND", "sky for RA and Dec, or kpc [default: sky with --ra, --dec or a beam]"),
            flag("stretch", Text, "NAME", "Of radio and gas maps: linear, sqrt, asinh or log"),
            flag("colour_range", Several, "LOW,HIGH", "Of radio maps, per beam or pixel, such as -1mJy,10mJy"),
            flag("colour_map", Text, "NAME", "Such as inferno, viridis, cubehelix or greys; _r reverses it"),
            flag("index_range", Several, "LOW,HIGH", "The ends of the index map's colour bar"),
            flag("contours", Several, "FLUXES", "The radio levels over the X-ray map [default: steps of 2 from 3σ]"),
        ],
    },
];

pub(crate) const SNAPSHOT_FLAGS: FlagGroup = FlagGroup {
    heading: "Assumptions about the snapshot",
    flags: &[
        flag("comoving", One, "yes|no", "Whether to apply factors of a and h [default: as the header suggests]"),
        flag("hubble_param", One, "H", "h, in place of the header's; it also applies to an isolated run"),
        flag("h_factors", One, "yes|no", "Whether lengths and masses are in units over h [default: the format's]"),
        flag(
            "sqrt_a_velocities",
            One,
            "yes|no",
            "Whether velocities are peculiar ones over √a [default: the format's]",
        ),
        flag("length_unit", One, "LENGTH", "The code unit of length [default: the file's, or 1kpc]"),
        flag("mass_unit", One, "MASS", "The code unit of mass [default: the file's, or 1e10Msun]"),
        flag("velocity_unit", One, "SPEED", "The code unit of velocity [default: the file's, or 1km/s]"),
        flag("field_unit", One, "FIELD", "What a magnetic field of 1 in the file is, in physical units"),
        flag("periodic", One, "yes|no", "Whether the box wraps [default: as the file says, or if it is cosmological]"),
        flag("kernel", One, "NAME", "wendland_c2, wendland_c4 or wendland_c6 [default: the file's, or wendland_c2]"),
        flag(
            "support_factor",
            One,
            "FACTOR",
            "The support radius over the file's smoothing length [default: the format's]",
        ),
        flag("neighbours", One, "N", "Compute the smoothing lengths for this many neighbours"),
        flag("p_min", One, "P", "The lowest momentum, in m c, of spectra whose grid the file does not record"),
        flag("p_max", One, "P", "The highest"),
        flag("spectrum_factor", One, "FACTOR", "Multiplies OpenGadget3's spectra, for a missing h²"),
        flag(
            "pressure_check",
            One,
            "yes|no",
            "Whether to stop if those disagree with the pressure block [default: yes]",
        ),
        flag("keep_star_forming", Switch, "yes|no", "Count gas that forms stars as hot plasma [default: no]"),
    ],
};

#[cfg(test)]
mod tests {
    use super::{FlagGroup, OBSERVATION_FLAGS, SNAPSHOT_FLAGS};
    use crate::base::settings::keys_of;

    #[test]
    fn every_key_has_its_flag() {
        let keys = |groups: &[FlagGroup]| {
            groups.iter().flat_map(|group| group.flags).map(|flag| flag.key.to_owned()).collect::<Vec<_>>()
        };
        assert_eq!(keys(OBSERVATION_FLAGS), keys_of::<crate::observe::settings::ObservationSettings>());
        assert_eq!(keys(&[SNAPSHOT_FLAGS]), keys_of::<crate::snapshot::Assumptions>());
    }
}
