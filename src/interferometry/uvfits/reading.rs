//! Reading the user's UVFITS.

use super::groups::{Groups, Parsed};
use super::table::{BinaryTable, read_header};
use super::{BLOCK, Uvfits};
use crate::base::math::quantile;
use crate::formats::Cards;
use crate::imaging::{Frame, FrameKind};
use crate::interferometry::layout::{moved_axes, sky_axes};
use crate::interferometry::tracks::DAY;
use crate::interferometry::visibilities::{Channel, Product, Setup, Visibilities};
use glam::{DVec2, DVec3};
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

/// A file that is open, and known but for its rows.
pub(crate) struct Outline {
    pub setup: Setup,
    cards: Vec<String>,
    groups: Groups,
    tables: Vec<u8>,
    /// At its first row.
    file: BufReader<File>,
}

fn unreadable(cause: std::io::Error) -> String {
    format!("cannot be read ({cause}); check its permissions, or copy it again")
}

fn named<'a>(tables: &'a [BinaryTable], name: &str) -> Option<&'a BinaryTable<'a>> {
    tables.iter().find(|table| table.cards.text("EXTNAME") == Some(name))
}

/// Of all spectral windows.
fn channels(groups: &Groups, cards: &Cards, tables: &[BinaryTable], first_row: &[u8]) -> Parsed<Vec<Channel>> {
    let axis = groups.axis("FREQ")?;
    let windows = groups.windows().length;
    let row = groups.parameter("FREQSEL").map_or(1, |chosen| groups.value(&chosen, first_row) as usize).max(1) - 1;
    let of_windows = |name: &str| {
        let rows = named(tables, "AIPS FQ")?.column(name)?;
        rows.into_iter().nth(row).filter(|numbers| numbers.len() == windows)
    };
    let offsets = of_windows("IF FREQ").or((windows == 1).then(|| vec![0.0]));
    let offsets = offsets.ok_or("has several spectral windows, but no sound table AIPS FQ; export it again")?;
    // The header's width has more digits than the table's.
    let precise = |step: f64| if (step / axis.step - 1.0).abs() < 1e-6 || step == 0.0 { axis.step } else { step };
    let steps = of_windows("CH WIDTH").unwrap_or(vec![axis.step; windows]).into_iter().map(precise);
    let number = (2..10).find(|number| cards.text(&format!("CTYPE{number}")) == Some("FREQ")).unwrap_or(0);
    let reference = cards.number(&format!("CRPIX{number}")).unwrap_or(1.0) - 1.0;
    let of_window = |(offset, step): (f64, f64)| {
        let at_reference = axis.first + reference * axis.step + offset;
        (0..axis.length).map(move |place| Channel {
            frequency: at_reference + (place as f64 - reference) * step,
            width: step.abs(),
        })
    };
    let channels = Vec::from_iter(offsets.into_iter().zip(steps).flat_map(of_window));
    let is_sound =
        |channel: &Channel| (1e5..=1e13).contains(&channel.frequency) && (1e-3..=1e13).contains(&channel.width);
    if channels.iter().all(is_sound) {
        Ok(channels)
    } else {
        Err("is damaged: its channels have no sound frequencies".into())
    }
}

/// In degrees, with its frame's epoch. A file that may hold several sources has them in a table.
fn phase_centre(groups: &Groups, cards: &Cards, tables: &[BinaryTable], first_row: &[u8]) -> Parsed<(DVec2, f64)> {
    let listed = || {
        let table = named(tables, "AIPS SU")?;
        let source = groups.value(&groups.parameter("SOURCE")?, first_row);
        let row = table.column("ID. NO.")?.iter().position(|id| id.first() == Some(&source))?;
        let cell = |name: &str| table.column(name)?.get(row)?.first().copied();
        Some((DVec2::new(cell("RAEPO")?, cell("DECEPO")?), cell("EPOCH")))
    };
    let (centre, epoch) = match listed() {
        Some(listed) => listed,
        None => (DVec2::new(groups.axis("RA")?.first, groups.axis("DEC")?.first), None),
    };
    let epoch = epoch.or(cards.number("EQUINOX")).or(cards.number("EPOCH")).unwrap_or(2000.0);
    let is_sound = centre.x.is_finite() && centre.y.abs() <= 90.0 && (1800.0..2200.0).contains(&epoch);
    if is_sound {
        Ok((centre, epoch))
    } else {
        Err("has no phase centre at a known equinox; export it in J2000".into())
    }
}

pub(super) fn setup(groups: &Groups, cards: &Cards, tables: &[u8], first_row: &[u8]) -> Parsed<Setup> {
    let tables = BinaryTable::all(tables).ok_or("is cut off or damaged within its tables; copy it again")?;
    let antennas =
        named(&tables, "AIPS AN").ok_or("lacks the table of its antennas, AIPS AN; copy or export it again")?;
    let axis = groups.axis("STOKES")?;
    let products =
        Vec::from_iter((0..axis.length).map(|place| Product((axis.first + place as f64 * axis.step).round() as i32)));
    let are_known = products.iter().all(|product| (-8..=4).contains(&product.0) && product.0 != 0);
    if !are_known || !products.iter().any(|product| product.holds_intensity()) {
        return Err("has neither Stokes I nor a parallel hand among known correlations; export it with those".into());
    }
    let (centre, epoch) = phase_centre(groups, cards, &tables, first_row)?;
    let mut axes = sky_axes(centre.x.to_radians(), centre.y.to_radians());
    let mut centre = centre.with_x(centre.x.rem_euclid(360.0));
    if epoch != 2000.0 {
        let frame = Frame::new(if epoch == 1950.0 { FrameKind::Fk4 } else { FrameKind::Fk5(epoch) });
        axes = moved_axes(axes, |direction| frame.direction(Frame::J2000.angles(direction)));
        centre = Frame::J2000.angles(axes.z_axis).map(f64::to_degrees);
    }
    let diameters = antennas.column("DIAMETER").unwrap_or_default().into_iter().flatten();
    Ok(Setup {
        telescope: cards.text("TELESCOP").or(antennas.cards.text("ARRNAM")).unwrap_or("unknown").to_owned(),
        diameter: Some(quantile(diameters.filter(|diameter| *diameter > 0.0), 0.5))
            .filter(|diameter| diameter.is_finite()),
        centre,
        axes,
        channels: channels(groups, cards, &tables, first_row)?,
        products,
    })
}

/// Without their values and weights.
pub(super) fn visibilities(setup: Setup, groups: &Groups, parameters: &[u8]) -> Parsed<Visibilities> {
    let rows = || parameters.chunks(groups.parameter_bytes());
    let values = |name: &str| {
        let parameter = groups.parameter(name)?;
        Some(rows().map(move |row| groups.value(&parameter, row)))
    };
    for (name, things) in [("SOURCE", "sources"), ("FREQSEL", "set-ups of frequencies")] {
        if values(name).map(crate::imaging::span).is_some_and(|(least, most)| least != most) {
            return Err(format!("holds several {things}; split off the one that is to be observed"));
        }
    }
    let (Some(u), Some(v), Some(w), Some(dates)) = (values("UU"), values("VV"), values("WW"), values("DATE")) else {
        return Err("lacks the parameters UU, VV, WW or DATE; export it again, in the projection SIN".into());
    };
    let baselines = Vec::from_iter(u.zip(v).zip(w).map(|((u, v), w)| DVec3::new(u, v, w)));
    // No baseline is longer than the way to the Moon.
    if let Some(row) = baselines.iter().position(|baseline| !(0.0..2.0).contains(&baseline.length())) {
        return Err(format!("is damaged: u, v and w of row {} are no baseline in light seconds", row + 1));
    }
    let mut dates = Vec::from_iter(dates.filter(|date| date.is_finite()));
    dates.dedup();
    dates.sort_by(f64::total_cmp);
    dates.dedup_by(|later, earlier| (*later - *earlier) * DAY < 0.01);
    let step = quantile(dates.windows(2).map(|pair| (pair[1] - pair[0]) * DAY), 0.5).max(0.0);
    let known = |seconds: f64| if seconds > 0.0 && seconds < DAY * 1.01 { seconds as f32 } else { step as f32 };
    let integrations = values("INTTIM").map_or(vec![step as f32; groups.rows], |seconds| seconds.map(known).collect());
    let duration = dates.len() as f64 * quantile(integrations.iter().map(|seconds| f64::from(*seconds)), 0.5);
    Ok(Visibilities { setup, baselines, integrations, duration, values: Vec::new(), weights: Vec::new() })
}

impl Outline {
    pub(crate) fn is_fits(path: &Path) -> bool {
        let mut start = [0; 6];
        File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && &start == b"SIMPLE"
    }

    pub(crate) fn open(path: &Path) -> Parsed<Self> {
        let mut file = BufReader::with_capacity(1 << 20, File::open(path).map_err(unreadable)?);
        let mut cards = read_header(&mut file).ok_or("is damaged: its header has no end; copy it again")?;
        let start = file.stream_position().map_err(unreadable)?;
        let length = file.get_ref().metadata().map_err(unreadable)?.len();
        let keys = Cards::of(&cards);
        let groups = Groups::new(&keys, length.saturating_sub(start))?;
        let mut first_row = vec![0; groups.parameter_bytes()];
        file.read_exact(&mut first_row).map_err(unreadable)?;
        let data = (groups.rows * (groups.parameter_bytes() + groups.data_bytes())).next_multiple_of(BLOCK);
        let mut tables = Vec::new();
        file.seek(SeekFrom::Start(start + data as u64))
            .and_then(|_| file.read_to_end(&mut tables))
            .map_err(unreadable)?;
        file.seek(SeekFrom::Start(start)).map_err(unreadable)?;
        // These would not hold for other data.
        cards.retain(|card| !["CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX"].iter().any(|key| card.starts_with(key)));
        Ok(Self { setup: setup(&groups, &keys, &tables, &first_row)?, cards, groups, tables, file })
    }

    /// Of its visibilities.
    pub(crate) fn count(&self) -> usize {
        self.groups.rows * self.setup.channels.len()
    }

    /// As `BUNIT` states it.
    pub(crate) fn unit(&self) -> String {
        Cards::of(&self.cards).text("BUNIT").unwrap_or_default().to_owned()
    }

    pub(crate) fn read(self) -> Parsed<Uvfits> {
        let Self { setup, cards, groups, tables, mut file } = self;
        let mut parameters = vec![0; groups.rows * groups.parameter_bytes()];
        let mut data = vec![0; groups.data_bytes()];
        let cells = groups.rows * groups.places.len();
        let mut both = (Vec::with_capacity(cells), Vec::with_capacity(cells));
        for row in parameters.chunks_mut(groups.parameter_bytes()) {
            file.read_exact(row).and_then(|()| file.read_exact(&mut data)).map_err(unreadable)?;
            both.extend(groups.decode(&data));
        }
        let (values, weights) = both;
        let visibilities = Visibilities { values, weights, ..visibilities(setup, &groups, &parameters)? };
        Ok(Uvfits { visibilities, cards, groups, parameters, tables })
    }
}

impl Uvfits {
    /// Keeps only the sampling, the flags and the weights. A value that is no number stays, since that flags it.
    pub(crate) fn clear(&mut self) {
        self.visibilities.values.iter_mut().filter(|value| value.is_finite()).for_each(|value| *value = 0.0.into());
        for card in self.cards.iter_mut().filter(|card| card.starts_with("BUNIT ")) {
            *card = "BUNIT   = 'Jy      '".into();
        }
    }
}
