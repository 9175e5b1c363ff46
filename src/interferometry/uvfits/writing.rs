//! The file of our own tracks.

use super::groups::Groups;
use super::table::table_bytes;
use super::{Uvfits, reading};
use crate::formats::{Cards, FitsHeader};
use crate::interferometry::Layout;
use crate::interferometry::tracks::{DATE, Row, TURNS_PER_DAY, Tracks, UT1_LESS_UTC, sidereal_time_at_date};
use crate::interferometry::visibilities::{Channel, Visibilities};
use glam::DVec2;

const CALENDAR_DATE: &str = "2000-01-01";
/// The parameter `BASELINE` has room for no more.
const MOST_IN_BASELINE: usize = 255;

/// What is recorded along the tracks.
pub(crate) struct Recording<'a> {
    pub object: &'a str,
    /// The right ascension and the declination in J2000, in degrees.
    pub centre: DVec2,
    /// Side by side, and equally wide.
    pub channels: &'a [Channel],
    /// Whether there are XY and YX besides XX and YY.
    pub has_cross_hands: bool,
    /// One antenna's, in Jy.
    pub sefd: f64,
}

fn parameter_names(layout: &Layout) -> Vec<&'static str> {
    let pair: &[_] =
        if layout.antennas.len() > MOST_IN_BASELINE { &["ANTENNA1", "ANTENNA2", "SUBARRAY"] } else { &["BASELINE"] };
    [&["UU", "VV", "WW", "DATE", "DATE", "INTTIM"], pair].concat()
}

/// Adds the bytes of those parameters. The date takes two, since one is not precise enough.
fn push_parameters(Row { time, antennas, uvw, .. }: &Row, tracks: &Tracks, bytes: &mut Vec<u8>) {
    let [first, second] = antennas.map(|number| number as f64 + 1.0);
    let pair: &[f64] =
        if tracks.layout.antennas.len() > MOST_IN_BASELINE { &[first, second, 1.0] } else { &[256.0 * first + second] };
    let numbers = [uvw.x, uvw.y, uvw.z, *time, time - f64::from(*time as f32), tracks.integration];
    numbers.iter().chain(pair).for_each(|number| bytes.extend((*number as f32).to_be_bytes()));
}

fn primary_header(tracks: &Tracks, recording: &Recording) -> FitsHeader {
    let Recording { centre, channels, .. } = recording;
    let names = parameter_names(&tracks.layout);
    let axes = [
        ("COMPLEX", 3, 1.0, 1.0),
        ("STOKES", if recording.has_cross_hands { 4 } else { 2 }, -5.0, -1.0),
        ("FREQ", channels.len(), channels[0].frequency, channels[0].width),
        ("IF", 1, 1.0, 1.0),
        ("RA", 1, centre.x, 1.0),
        ("DEC", 1, centre.y, 1.0),
    ];
    let mut header = FitsHeader::default().literal("SIMPLE", "T").literal("BITPIX", "-32").integer("NAXIS", 7, "");
    for (number, length) in (1..).zip([0].into_iter().chain(axes.map(|axis| axis.1))) {
        header = header.integer(&format!("NAXIS{number}"), length as u64, "");
    }
    header = header.literal("GROUPS", "T").integer("PCOUNT", names.len() as u64, "");
    header = header.integer("GCOUNT", (tracks.baselines() * tracks.integrations()) as u64, "").literal("EXTEND", "T");
    let first_date = names.iter().position(|name| *name == "DATE");
    for (place, name) in names.iter().enumerate() {
        let key = |name: &str| format!("{name}{}", place + 1);
        let zero = if Some(place) == first_date { DATE } else { 0.0 };
        header = header.text(&key("PTYPE"), name, "").number(&key("PSCAL"), 1.0, "").number(&key("PZERO"), zero, "");
    }
    for (number, (name, _, value, step)) in (2..).zip(axes) {
        let key = |name: &str| format!("{name}{number}");
        header = header.text(&key("CTYPE"), name, "").number(&key("CRVAL"), value, "").number(&key("CDELT"), step, "");
        header = header.number(&key("CRPIX"), 1.0, "").number(&key("CROTA"), 0.0, "");
    }
    let object: String = recording.object.chars().take(60).collect();
    header
        .text("OBJECT", &object, "")
        .text("TELESCOP", &tracks.layout.telescope, "")
        .text("INSTRUME", &tracks.layout.telescope, "")
        .text("DATE-OBS", CALENDAR_DATE, "")
        .text("BUNIT", "Jy", "")
        .text("POLCONV", "avg", "Stokes I is the mean of XX and YY")
        .number("EPOCH", 2000.0, "")
        .text("SPECSYS", "TOPOCENT", "")
        .text("ORIGIN", concat!("radiorelic ", env!("CARGO_PKG_VERSION")), "")
}

/// With no centre of the array, the positions are those from the Earth's centre.
fn antenna_table(Layout { telescope, antennas }: &Layout, frequency: f64) -> Vec<u8> {
    let constant = |number: f32| move |_| number.to_be_bytes().to_vec();
    let columns: [super::table::Column; 13] = [
        ("ANNAME", "8A", "", &|row| format!("{:<8}", antennas[row].name).into_bytes()),
        ("STABXYZ", "3D", "METERS", &|row| antennas[row].position.to_array().map(f64::to_be_bytes).concat()),
        ("ORBPARM", "0D", "", &|_| Vec::new()),
        ("NOSTA", "1J", "", &|row| (row as i32 + 1).to_be_bytes().to_vec()),
        ("MNTSTA", "1J", "", &|_| vec![0; 4]),
        ("STAXOF", "1E", "METERS", &constant(0.0)),
        ("DIAMETER", "1E", "METERS", &|row| (antennas[row].diameter as f32).to_be_bytes().to_vec()),
        ("POLTYA", "1A", "", &|_| b"X".to_vec()),
        ("POLAA", "1E", "DEGREES", &constant(0.0)),
        ("POLCALA", "0E", "", &|_| Vec::new()),
        ("POLTYB", "1A", "", &|_| b"Y".to_vec()),
        ("POLAB", "1E", "DEGREES", &constant(90.0)),
        ("POLCALB", "0E", "", &|_| Vec::new()),
    ];
    table_bytes("AIPS AN", antennas.len(), &columns, |header| {
        let zeros = ["ARRAYX", "ARRAYY", "ARRAYZ", "POLARX", "POLARY", "DATUTC"];
        (zeros.iter().fold(header, |header, key| header.number(key, 0.0, "")))
            .number("GSTIA0", sidereal_time_at_date().to_degrees(), "")
            .number("DEGPDY", 360.0 * TURNS_PER_DAY, "")
            .number("FREQ", frequency, "")
            .number("UT1UTC", UT1_LESS_UTC, "")
            .number("IATUTC", 32.0, "")
            .text("RDATE", CALENDAR_DATE, "")
            .text("TIMSYS", "UTC", "")
            .text("ARRNAM", telescope, "")
            .text("XYZHAND", "RIGHT", "")
            .text("FRAME", "ITRF", "")
            .text("POLTYPE", "X-Y LIN", "")
            .integer("NUMORB", 0, "")
            .integer("NO_IF", 1, "")
            .integer("NOPCAL", 0, "")
            .integer("FREQID", 1, "")
    })
}

impl Uvfits {
    /// With no signal yet. Each weight is the inverse of the noise's variance, or 1 without noise. `tracks` has rows.
    pub(crate) fn of_tracks(tracks: &Tracks, recording: &Recording) -> Result<Self, String> {
        let cards = primary_header(tracks, recording).cards().to_vec();
        let keys = Cards::of(&cards);
        let groups = Groups::new(&keys, u64::MAX)?;
        let samples = recording.channels[0].width * tracks.integration;
        let weight = if recording.sefd > 0.0 { (2.0 * samples / recording.sefd.powi(2)) as f32 } else { 1.0 };
        let mut parameters = Vec::with_capacity(groups.rows * groups.parameter_bytes());
        let mut weights = Vec::with_capacity(groups.rows * groups.places.len());
        for row in tracks.rows() {
            push_parameters(&row, tracks, &mut parameters);
            weights.resize(weights.len() + groups.places.len(), if row.is_shadowed { -weight } else { weight });
        }
        let tables = antenna_table(&tracks.layout, recording.channels[0].frequency);
        // The sky is sampled at u, v and w as the file has them, after their rounding.
        let rows = reading::visibilities(reading::setup(&groups, &keys, &tables, &parameters)?, &groups, &parameters)?;
        let visibilities = Visibilities { values: vec![0.0.into(); weights.len()], weights, ..rows };
        Ok(Self { visibilities, cards, groups, parameters, tables })
    }
}
