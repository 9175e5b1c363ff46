//! FITS header cards.

use crate::base::units::KPC;
use crate::imaging::{Beam, FrameKind, Projection, SkyGrid};
use glam::DVec2;

/// The third axis of a radio map or cube.
pub(crate) struct SpectralAxis<'a> {
    pub frequencies: &'a [f64],
    /// 1, 2 and 3 are I, Q and U. As in AIPS and CASA, 6 is the polarised fraction and 7 the angle.
    pub stokes: u8,
}

/// Header cards, each 80 characters at most.
#[derive(Clone, Debug, Default)]
pub(crate) struct FitsHeader {
    pub(super) cards: Vec<String>,
    /// Beyond the two of the map itself: one of channels, or those of frequency and Stokes.
    pub(super) further_axes: usize,
    /// Frequencies that no formula gives.
    pub(super) tabulated: Vec<f64>,
}

/// One axis of the world coordinates (Greisen & Calabretta 2002).
struct WorldAxis<'a> {
    kind: &'a str,
    unit: &'a str,
    /// The pixel, counted from 1, at which the coordinate is `value`.
    pixel: f64,
    value: f64,
    step: f64,
}

/// Printable ASCII, as FITS demands; the rest is spelled out.
fn printable(text: &str) -> String {
    let is_printable = |letter: char| (' '..='~').contains(&letter);
    let spelled =
        |letter: char| if is_printable(letter) { letter.to_string() } else { letter.escape_default().to_string() };
    text.chars().map(spelled).collect()
}

impl FitsHeader {
    fn card(mut self, key: &str, value: String, comment: &str) -> Self {
        let card = format!("{key:<8}= {value}{}{comment}", if comment.is_empty() { "" } else { " / " });
        self.cards.push(card.chars().take(80).collect());
        self
    }

    pub(crate) fn number(self, key: &str, value: f64, comment: &str) -> Self {
        let digits = format!("{value:E}");
        let digits = if digits.contains('.') { digits } else { digits.replace('E', ".0E") };
        self.card(key, format!("{digits:>20}"), comment)
    }

    pub(crate) fn integer(self, key: &str, value: u64, comment: &str) -> Self {
        self.card(key, format!("{value:>20}"), comment)
    }

    /// A value as FITS writes it, such as `T`.
    pub(crate) fn literal(self, key: &str, value: &str) -> Self {
        self.card(key, format!("{value:>20}"), "")
    }

    pub(crate) fn cards(&self) -> &[String] {
        &self.cards
    }

    /// A text that one card cannot hold is cut there, and given whole in comments.
    pub(crate) fn text(self, key: &str, value: &str, comment: &str) -> Self {
        let whole = printable(value);
        let kept = (0..=whole.len().min(68))
            .rev()
            .map(|end| &whole[..end])
            .find(|start| start.replace('\'', "''").len() <= 68)
            .unwrap_or("");
        let header = self.card(key, format!("'{:<8}'", kept.replace('\'', "''")), comment);
        if kept.len() < whole.len() { header.comment(&format!("{key} in full: {value}")) } else { header }
    }

    pub(crate) fn comment(mut self, text: &str) -> Self {
        self.cards.extend(
            printable(text).as_bytes().chunks(72).map(|line| format!("COMMENT {}", String::from_utf8_lossy(line))),
        );
        self
    }

    fn axis(self, number: usize, WorldAxis { kind, unit, pixel, value, step }: WorldAxis) -> Self {
        let key = |name: &str| format!("{name}{number}");
        let header = self
            .text(&key("CTYPE"), kind, "")
            .number(&key("CRPIX"), pixel, "")
            .number(&key("CRVAL"), value, "")
            .number(&key("CDELT"), step, "");
        if unit.is_empty() { header } else { header.text(&key("CUNIT"), unit, "") }
    }

    pub(crate) fn on_sky(self, grid: &SkyGrid) -> Self {
        let names = match grid.frame.kind {
            FrameKind::Galactic => ["GLON", "GLAT"],
            FrameKind::Ecliptic => ["ELON", "ELAT"],
            _ => ["RA--", "DEC-"],
        };
        let mut header = self;
        let is_plain = grid.step.x_axis.y == 0.0 && grid.step.y_axis.x == 0.0;
        for (axis, name) in names.into_iter().enumerate() {
            let row = grid.step.row(axis);
            let step = row.length().copysign(row[axis]);
            let kind = &format!("{name}-{}", grid.projection.code());
            let pixel = grid.reference_pixel[axis] + 0.5;
            let value = grid.reference()[axis].to_degrees();
            header = header.axis(axis + 1, WorldAxis { kind, unit: "deg", pixel, value, step: step.to_degrees() });
            for column in (0..2).filter(|_| !is_plain) {
                header = header.number(&format!("PC{}_{}", axis + 1, column + 1), row[column] / step, "");
            }
        }
        if let Projection::Sin(slant) = grid.projection
            && slant != DVec2::ZERO
        {
            header = header.number("PV2_1", slant.x, "").number("PV2_2", slant.y, "");
        }
        if let Some(pole) = grid.pole() {
            header = header.number("LONPOLE", pole.x.to_degrees(), "").number("LATPOLE", pole.y.to_degrees(), "");
        }
        match grid.frame.kind {
            FrameKind::Icrs => header.text("RADESYS", "ICRS", ""),
            FrameKind::Fk5(equinox) => header.text("RADESYS", "FK5", "").number("EQUINOX", equinox, ""),
            FrameKind::Fk4 => header.text("RADESYS", "FK4", "").number("EQUINOX", 1950.0, ""),
            FrameKind::Ecliptic => header.number("EQUINOX", 2000.0, ""),
            FrameKind::Galactic => header,
        }
    }

    /// Axes in kpc, with `centre` cm in the middle of a map of `shape`.
    pub(crate) fn in_plane(self, centre: DVec2, shape: [usize; 2], pixel: f64) -> Self {
        let axis = |kind, side: usize| {
            let middle = 0.5 * (shape[side] + 1) as f64;
            WorldAxis { kind, unit: "kpc", pixel: middle, value: centre[side] / KPC, step: pixel / KPC }
        };
        self.axis(1, axis("X", 0)).axis(2, axis("Y", 1))
    }

    pub(crate) fn spectral(mut self, SpectralAxis { frequencies, stokes }: SpectralAxis) -> Self {
        let first = frequencies[0];
        let second = frequencies.get(1).copied().unwrap_or(1.01 * first);
        let axis = |kind, value, step| WorldAxis { kind, unit: "Hz", pixel: 1.0, value, step };
        let follows = |rule: &dyn Fn(f64) -> f64| {
            frequencies
                .iter()
                .zip(0..)
                .all(|(frequency, plane)| (rule(f64::from(plane)) / frequency - 1.0).abs() < 1e-9)
        };
        self.further_axes = 2;
        let header = if follows(&|plane| first + plane * (second - first)) {
            self.axis(3, axis("FREQ", first, second - first))
        } else if follows(&|plane| first * (second / first).powf(plane)) {
            self.axis(3, axis("FREQ-LOG", first, first * (second / first).ln()))
        } else {
            self.tabulated = frequencies.to_vec();
            self.axis(3, axis("FREQ-TAB", 1.0, 1.0)).text("PS3_0", "WCS-TAB", "").text("PS3_1", "FREQUENCY", "")
        };
        header
            .axis(4, WorldAxis { kind: "STOKES", unit: "", pixel: 1.0, value: stokes.into(), step: 1.0 })
            .text("SPECSYS", "TOPOCENT", "")
            .number("RESTFRQ", first, "[Hz]")
    }

    /// A third axis that only counts the planes, each of which has its frequency in a card.
    pub(crate) fn channels(mut self, frequencies: &[f64]) -> Self {
        self.further_axes = 1;
        let header = self.axis(3, WorldAxis { kind: "CHANNEL", unit: "", pixel: 1.0, value: 1.0, step: 1.0 });
        let card = |header: Self, (frequency, plane): (&f64, u32)| {
            header.number(&format!("FREQ{plane:04}"), *frequency, "[Hz]")
        };
        frequencies.iter().zip(1..).fold(header, card)
    }

    /// Whether it has a frequency axis that refers to a table.
    pub(crate) fn is_tabulated(&self) -> bool {
        !self.tabulated.is_empty()
    }

    pub(crate) fn beam(self, beam: Option<Beam>) -> Self {
        let cards = beam.iter().flat_map(|beam| [("BMAJ", beam.major), ("BMIN", beam.minor), ("BPA", beam.angle)]);
        cards.fold(self, |header, (key, angle)| header.number(key, angle.to_degrees(), "[deg]"))
    }
}
