//! Seeded fuzzing of the reader. `RADIORELIC_FUZZ` sets the number of files.

use crate::snapshot::{Assumptions, Column, Snapshot};
use rand::RngExt;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};

const GAS: usize = 40;
const DARK: usize = 8;

/// A sound file, and the places of its lengths, names and header fields.
fn sound_file(has_names: bool) -> (Vec<u8>, Vec<usize>) {
    let floats =
        |count: usize| (0..count).flat_map(|index| (1.0 + (index * index % 97) as f32).to_le_bytes()).collect();
    let mut header = vec![0; 256];
    for (offset, value) in [(0, GAS), (4, DARK), (96, GAS), (100, DARK), (124, 1)] {
        header[offset] = value as u8;
    }
    let info = [&b"BFLDFLOATN  "[..], bytemuck::cast_slice(&[3i32, 1, 0, 0, 0, 0, 0])].concat();
    let all = GAS + DARK;
    let blocks: [(&[u8; 4], Vec<u8>); 13] = [
        (b"HEAD", header),
        (b"POS ", floats(3 * all)),
        (b"VEL ", floats(3 * all)),
        (b"ID  ", floats(all)),
        (b"MASS", floats(all)),
        (b"U   ", floats(GAS)),
        (b"RHO ", floats(GAS)),
        (b"HSML", floats(GAS)),
        (b"BFLD", floats(3 * GAS)),
        (b"CReN", floats(4 * GAS)),
        (b"CReS", floats(4 * GAS)),
        (b"CReP", floats(GAS)),
        (b"INFO", info),
    ];
    let mut bytes = Vec::new();
    let mut structure = Vec::new();
    for (name, data) in blocks.into_iter().take(if has_names { 13 } else { 8 }) {
        let label = [*name, (data.len() as u32 + 8).to_le_bytes()].concat();
        for record in [label, data].into_iter().skip(usize::from(!has_names)) {
            let start = bytes.len();
            let length = (record.len() as u32).to_le_bytes();
            bytes.extend([&length[..], &record, &length].concat());
            let is_structure = [8, 40, 256].contains(&record.len());
            structure.extend((start..bytes.len()).step_by(if is_structure { 4 } else { record.len() + 4 }));
        }
    }
    (bytes, structure)
}

/// Returns the gas count.
fn read_everything(bytes: &[u8]) -> crate::base::error::Result<usize> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("snap"), bytes).unwrap();
    let assumptions = Assumptions { p_min: Some(1.0), p_max: Some(1e4), ..Assumptions::default() };
    let snapshot = Snapshot::open(&folder.path().join("snap"), &assumptions)?;
    assert!(snapshot.gas_count() + snapshot.dark_count() <= bytes.len() / 12);
    snapshot.dark_chunks().iter().try_for_each(|chunk| snapshot.read_dark(chunk).map(drop))?;
    for chunk in snapshot.chunks() {
        for gas in snapshot.read_gas(&chunk, &Column::all().collect::<Vec<_>>())? {
            assert!(gas.position.is_finite() && gas.mass.is_finite() && gas.smoothing_length.is_finite());
        }
    }
    snapshot.check_spectra().ok();
    Ok(snapshot.gas_count())
}

#[test]
fn no_damage_makes_the_reader_panic() {
    let files = [false, true].map(sound_file);
    files.iter().for_each(|file| assert_eq!(read_everything(&file.0).unwrap(), GAS));
    let count = std::env::var("RADIORELIC_FUZZ").map_or(6000, |count| count.parse().unwrap());
    let is_refused = |seed: &u64| {
        let mut random = crate::base::math::generator(*seed, 0);
        let (mut bytes, structure) = files[*seed as usize % 2].clone();
        for _ in 0..random.random_range(1..4) {
            let place = structure[random.random_range(0..structure.len())];
            let odd = [0, 1, 8, 256, GAS as u32, u32::MAX, 1 << 31, (1 << 31) - 1, 0x7ff8_0000, random.random()];
            match random.random_range(0..4) {
                0 => bytes[place + random.random_range(0..4)] ^= 1 << random.random_range(0..8),
                1 => bytes.swap(place, random.random_range(0..structure[structure.len() - 1])),
                _ => bytes[place..place + 4].copy_from_slice(&odd[random.random_range(0..odd.len())].to_le_bytes()),
            }
        }
        bytes.truncate(random.random_range(0..8 * bytes.len()));
        std::panic::catch_unwind(|| read_everything(&bytes).is_err()).unwrap_or_else(|_| panic!("seed {seed}"))
    };
    let refused = (0..count).into_par_iter().filter(is_refused).count() as u64;
    assert!((count / 5..count).contains(&refused), "{refused} of {count}");
}
