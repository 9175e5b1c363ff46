//! FITS headers and binary tables, as bytes.

use super::{BLOCK, CARD, header_bytes};
use crate::formats::{Cards, FitsHeader};
use std::io::Read;

/// The cards up to the end of a header, which is read to the end of its block. Any byte that FITS forbids becomes a space.
pub(super) fn read_header(file: &mut impl Read) -> Option<Vec<String>> {
    let mut cards = Vec::new();
    let mut block = [0; BLOCK];
    loop {
        file.read_exact(&mut block).ok()?;
        for card in block.chunks(CARD) {
            let letters = card.iter().map(|byte| if byte.is_ascii_graphic() { char::from(*byte) } else { ' ' });
            match String::from_iter(letters).trim_end() {
                "END" => return Some(cards),
                card => cards.push(card.to_owned()),
            }
        }
        // Data are being taken for cards.
        if cards.len() > 1 << 20 {
            return None;
        }
    }
}

/// Of four bytes or of eight.
pub(super) fn real(bytes: &[u8]) -> f64 {
    match bytes.try_into() {
        Ok(single) => f32::from_be_bytes(single).into(),
        Err(_) => bytes.try_into().map_or(f64::NAN, f64::from_be_bytes),
    }
}

pub(super) struct BinaryTable<'a> {
    pub cards: Cards,
    data: &'a [u8],
}

impl<'a> BinaryTable<'a> {
    /// All extensions in these `bytes`; `None` if one is cut off.
    pub(super) fn all(mut bytes: &'a [u8]) -> Option<Vec<Self>> {
        let mut tables = Vec::new();
        while bytes.starts_with(b"XTENSION") {
            let cards = Cards::of(&read_header(&mut bytes)?);
            let count = |key: &str| cards.number(key).unwrap_or(0.0);
            let axes = (1..=count("NAXIS").min(999.0) as usize).map(|axis| count(&format!("NAXIS{axis}")));
            let length = (axes.reduce(|a, b| a * b).unwrap_or(0.0) * count("BITPIX").abs() / 8.0) as usize;
            let data = bytes.get(..length)?;
            let with_heap = length.checked_add(count("PCOUNT") as usize)?.checked_next_multiple_of(BLOCK)?;
            bytes = bytes.get(with_heap..).unwrap_or_default();
            tables.push(Self { cards, data });
        }
        bytes.iter().all(|byte| *byte == 0).then_some(tables)
    }

    /// The numbers in each row of a column.
    pub(super) fn column(&self, name: &str) -> Option<Vec<Vec<f64>>> {
        let mut start = 0;
        for column in 1.. {
            let form = self.cards.text(&format!("TFORM{column}"))?;
            let (count, kind) = form.split_at(form.find(|letter: char| !letter.is_ascii_digit())?);
            let count: usize = if count.is_empty() { 1 } else { count.parse::<u32>().ok()? as usize };
            let kind = kind.chars().next()?;
            let widths = [("LBAX", 1), ("I", 2), ("JE", 4), ("KDCP", 8), ("MQ", 16)];
            let width = widths.iter().find(|(kinds, _)| kinds.contains(kind))?.1;
            let length = if kind == 'X' { count.div_ceil(8) } else { count * width };
            if self.cards.text(&format!("TTYPE{column}")) == Some(name) {
                let whole = |bytes: &[u8]| bytes.iter().fold(0.0, |sum, byte| 256.0 * sum + f64::from(*byte));
                let number = |bytes: &[u8]| if "ED".contains(kind) { real(bytes) } else { whole(bytes) };
                let rows = self.data.chunks((self.cards.number("NAXIS1")? as usize).max(1));
                return rows
                    .map(|row| Some(row.get(start..start + length)?.chunks(width).map(number).collect()))
                    .collect();
            }
            start += length;
        }
        None
    }
}

/// A column's name, its `TFORM`, its unit, and the bytes of its cell in a row.
pub(super) type Column<'a> = (&'a str, &'a str, &'a str, &'a dyn Fn(usize) -> Vec<u8>);

/// An extension with so many `rows`, whose own keys `describe` adds.
pub(super) fn table_bytes(
    name: &str,
    rows: usize,
    columns: &[Column],
    describe: impl FnOnce(FitsHeader) -> FitsHeader,
) -> Vec<u8> {
    let data = Vec::from_iter((0..rows).flat_map(|row| columns.iter().flat_map(move |column| column.3(row))));
    let mut header = FitsHeader::default().text("XTENSION", "BINTABLE", "");
    let sizes =
        [("BITPIX", 8), ("NAXIS", 2), ("NAXIS1", data.len() / rows), ("NAXIS2", rows), ("PCOUNT", 0), ("GCOUNT", 1)];
    for (key, size) in sizes.into_iter().chain([("TFIELDS", columns.len())]) {
        header = header.integer(key, size as u64, "");
    }
    for (number, (name, form, unit, _)) in (1..).zip(columns) {
        header = header.text(&format!("TTYPE{number}"), name, "").text(&format!("TFORM{number}"), form, "");
        header = if unit.is_empty() { header } else { header.text(&format!("TUNIT{number}"), unit, "") };
    }
    let header = describe(header.text("EXTNAME", name, "").integer("EXTVER", 1, ""));
    let mut bytes = [header_bytes(header.cards().iter().map(String::as_str)), data].concat();
    bytes.resize(bytes.len().next_multiple_of(BLOCK), 0);
    bytes
}
