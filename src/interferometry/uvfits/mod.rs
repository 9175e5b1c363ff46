//! UVFITS, which holds visibilities as FITS random groups (Greisen, AIPS Memo 117).
//!
//! A baseline runs from its second antenna to its first, and V = Σ I exp(+2πi [u l + v m + w (n − 1)]).

mod groups;
mod reading;
mod table;
mod writing;

pub(crate) use reading::Outline;
pub(crate) use writing::Recording;

use super::visibilities::Visibilities;
use groups::Groups;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// In bytes.
const BLOCK: usize = 2880;
const CARD: usize = 80;

/// Visibilities with all else that their file holds, so that one of the user's keeps its keys and tables.
pub(crate) struct Uvfits {
    pub visibilities: Visibilities,
    /// Of the primary header, without its end.
    cards: Vec<String>,
    groups: Groups,
    /// The bytes of each row's parameters.
    parameters: Vec<u8>,
    /// The bytes of all extensions.
    tables: Vec<u8>,
}

fn header_bytes<'a>(cards: impl Iterator<Item = &'a str>) -> Vec<u8> {
    let mut bytes = String::from_iter(cards.chain(["END"]).map(|card| format!("{card:<CARD$}"))).into_bytes();
    bytes.resize(bytes.len().next_multiple_of(BLOCK), b' ');
    bytes
}

impl Uvfits {
    /// The `history` is one card's text.
    pub(crate) fn note(&mut self, history: &str) {
        self.cards.push(format!("HISTORY {history}"));
    }

    pub(crate) fn write(&self, path: &Path) -> io::Result<()> {
        let Self { visibilities, groups, .. } = self;
        let mut file = BufWriter::with_capacity(1 << 20, std::fs::File::create(path)?);
        file.write_all(&header_bytes(self.cards.iter().map(String::as_str)))?;
        let mut data = vec![0; groups.data_bytes()];
        let cells = groups.places.len();
        let rows = visibilities.values.chunks(cells).zip(visibilities.weights.chunks(cells));
        for (parameters, (values, weights)) in self.parameters.chunks(groups.parameter_bytes()).zip(rows) {
            groups.encode(values, weights, &mut data);
            file.write_all(parameters)?;
            file.write_all(&data)?;
        }
        let length = groups.rows * (groups.parameter_bytes() + groups.data_bytes());
        file.write_all(&vec![0; length.next_multiple_of(BLOCK) - length])?;
        file.write_all(&self.tables)?;
        file.flush()
    }
}
