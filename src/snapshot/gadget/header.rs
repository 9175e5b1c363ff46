//! The binary headers: the classic one of 256 bytes, and Gadget-4's own.

use super::records::Encoding;
use crate::snapshot::GadgetHeader;
use glam::DVec3;

/// Gadget-4 is built for any number of particle types; this many are read.
pub(super) const TYPES: usize = 16;
pub(super) const CLASSIC_TYPES: usize = 6;
pub(super) const CLASSIC_LENGTH: u64 = 256;

/// Gadget-4's header has a count, a total and a mass for each type, and then the same few fields.
const BYTES_PER_TYPE: usize = 24;
const COMMON_BYTES: usize = 48;

fn gadget4_types(length: u64) -> Option<usize> {
    (1..=TYPES).find(|types| (types * BYTES_PER_TYPE + COMMON_BYTES) as u64 == length)
}

pub(super) fn is_header_length(length: u64) -> bool {
    length == CLASSIC_LENGTH || gadget4_types(length).is_some()
}

/// The flags that decide which blocks format 1 holds.
#[derive(Clone, Copy, Default)]
pub(super) struct BlockFlags {
    pub cooling: bool,
    pub star_formation: bool,
}

pub(super) struct BinaryHeader {
    pub header: GadgetHeader,
    pub counts: [usize; TYPES],
    pub physics: BlockFlags,
}

impl BinaryHeader {
    /// `bytes` has a header's length.
    pub(super) fn parse(bytes: &[u8], encoding: Encoding) -> Self {
        let integer = |offset: usize| encoding.integer(&bytes[offset..offset + 4]);
        let long = |offset: usize| encoding.integer(&bytes[offset..offset + 8]);
        let double = |offset: usize| f64::from_bits(long(offset));
        let mass_table = |start: usize, types: usize| {
            (0..TYPES).map(|kind| if kind < types { double(start + 8 * kind) } else { 0.0 }).collect()
        };
        if let Some(types) = gadget4_types(bytes.len() as u64) {
            let common = BYTES_PER_TYPE * types;
            let header = GadgetHeader {
                time: double(common),
                redshift: double(common + 8),
                box_size: DVec3::splat(double(common + 16)),
                files: integer(common + 24) as usize,
                claimed_total_gas: Some(long(8 * types)),
                mass_table: mass_table(16 * types, types),
                ..GadgetHeader::default()
            };
            let counts = std::array::from_fn(|kind| if kind < types { long(8 * kind) as usize } else { 0 });
            return Self { header, counts, physics: BlockFlags::default() };
        }
        let header = GadgetHeader {
            time: double(72),
            redshift: double(80),
            files: integer(124) as usize,
            claimed_gas: None,
            claimed_total_gas: Some(integer(96) + (integer(168) << 32)),
            mass_table: mass_table(24, CLASSIC_TYPES),
            box_size: DVec3::splat(double(128)),
            omega_matter: double(136),
            omega_lambda: Some(double(144)),
            hubble: double(152),
            holds_entropy: integer(192) == 1,
        };
        let counts = std::array::from_fn(|kind| if kind < CLASSIC_TYPES { integer(4 * kind) as usize } else { 0 });
        Self { header, counts, physics: BlockFlags { cooling: integer(120) != 0, star_formation: integer(88) != 0 } }
    }
}
