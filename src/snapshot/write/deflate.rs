//! Compressing a shuffled chunk into a zlib stream (RFC 1950), one byte plane at a time.
//!
//! The planes differ. The low bytes of measured numbers are noise, and the high ones take few values, in runs. A search for
//! repeated strings takes most of deflate's time, and finds little in either.

use std::cell::RefCell;
use zlib_rs::{Deflate, DeflateConfig, DeflateFlush, Strategy};

/// Deflate with a window of 32 kB.
const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
/// The same window, for blocks without that header.
const RAW_WINDOW_BITS: i32 = -15;
/// The quickest level that searches and has Huffman codes of its own.
const LEVEL: i32 = 2;
/// The highest makes the longest blocks.
const MEMORY_LEVEL: i32 = 9;
/// Shorter planes are taken together, since a Huffman code takes as long to build as to use on some thousand bytes.
const SHORTEST_PLANE: usize = 4096;
/// More than a flush adds.
const FLUSH_BYTES: usize = 64;
/// Noise is told from every so manyth byte. The number is prime to the widths of the rows.
const SAMPLING_STEP: usize = 11;
/// In noise, two bytes are equal less than this many times as often as in evenly random ones.
const NOISE_COINCIDENCES: f64 = 1.2;

/// What is worth looking for in the planes.
#[derive(Clone, Copy)]
pub(super) enum Repeats {
    /// Of one byte.
    Runs,
    /// As in counted IDs, and in spectra that are alike.
    Strings,
}

thread_local! {
    /// For each kind of [`Repeats`]. A new one for each chunk would leave holes in the heap, of tens of MB in all.
    static COMPRESSORS: RefCell<[Deflate; 2]> = RefCell::new([Strategy::Rle, Strategy::Default].map(compressor));
}

fn compressor(strategy: Strategy) -> Deflate {
    let usual = DeflateConfig::default();
    Deflate::new_with_config(DeflateConfig {
        level: LEVEL,
        window_bits: RAW_WINDOW_BITS,
        mem_level: MEMORY_LEVEL,
        strategy,
        ..usual
    })
}

/// Of `shuffled` values, which have so many `planes`.
pub(super) fn zlib_stream(shuffled: &[u8], planes: usize, repeats: Repeats) -> Result<Vec<u8>, String> {
    let plane_length = shuffled.len().div_ceil(planes).max(SHORTEST_PLANE);
    let mut blocks = vec![0; zlib_rs::compress_bound(plane_length) + FLUSH_BYTES];
    let mut stream = Vec::with_capacity(shuffled.len() / 2);
    stream.extend(ZLIB_HEADER);
    for plane in shuffled.chunks(plane_length) {
        if matches!(repeats, Repeats::Runs) && is_noise(plane) {
            plane.chunks(u16::MAX.into()).for_each(|bytes| push_stored_block(&mut stream, bytes, false));
            continue;
        }
        let length = COMPRESSORS.with_borrow_mut(|all| compress(&mut all[repeats as usize], plane, &mut blocks))?;
        stream.extend_from_slice(&blocks[..length]);
    }
    push_stored_block(&mut stream, &[], true);
    stream.extend(libdeflater::adler32(shuffled).to_be_bytes());
    Ok(stream)
}

/// Fills some of the `blocks`, and returns how many bytes. They refer to nothing before the `plane`, and end on a whole byte.
fn compress(deflate: &mut Deflate, plane: &[u8], blocks: &mut [u8]) -> Result<usize, String> {
    deflate.reset();
    deflate.compress(plane, blocks, DeflateFlush::SyncFlush).map_err(|cause| cause.as_str())?;
    let length = deflate.total_out() as usize;
    if length < blocks.len() { Ok(length) } else { Err("a compressed chunk has outgrown its buffer".into()) }
}

/// Whether all values are about equally frequent, so that Huffman codes would gain nothing.
fn is_noise(plane: &[u8]) -> bool {
    let mut counts = [0u32; 256];
    plane.iter().step_by(SAMPLING_STEP).for_each(|byte| counts[usize::from(*byte)] += 1);
    let pairs = |count: f64| count * (count - 1.0);
    let coincidences: f64 = counts.iter().map(|count| pairs(f64::from(*count))).sum();
    coincidences < NOISE_COINCIDENCES * pairs(plane.len().div_ceil(SAMPLING_STEP) as f64) / counts.len() as f64
}

/// RFC 1951, section 3.2.4. It holds at most 65,535 `bytes`.
fn push_stored_block(stream: &mut Vec<u8>, bytes: &[u8], is_last: bool) {
    let length = bytes.len() as u16;
    stream.push(is_last.into());
    stream.extend([length, !length].map(u16::to_le_bytes).as_flattened());
    stream.extend_from_slice(bytes);
}

#[cfg(test)]
mod tests {
    use super::{Repeats, zlib_stream};
    use rand::RngExt;

    #[test]
    fn another_decoder_gets_any_planes_back_and_earlier_ones_leave_no_trace() {
        let mut random = crate::base::math::generator(23, 0);
        for case in 0..200 {
            let planes = [1, 2, 4, 8][case % 4];
            let length = 10f64.powf(random.random_range(0.0..5.3)) as usize;
            let mut shuffled: Vec<u8> = Vec::new();
            for _ in 0..planes {
                // From one run to noise. A plane that starts as the last one ended invites a match into that.
                let change = [0.0, 0.01, 0.5, 1.0][random.random_range(0..4)];
                let mut byte = shuffled.last().copied().unwrap_or(7);
                for _ in 0..length {
                    shuffled.push(byte);
                    byte = if random.random_bool(change) { random.random() } else { byte };
                }
            }
            for repeats in [Repeats::Runs, Repeats::Strings] {
                let stream = zlib_stream(&shuffled, planes, repeats).unwrap();
                let mut back = vec![0; shuffled.len()];
                assert_eq!(libdeflater::Decompressor::new().zlib_decompress(&stream, &mut back), Ok(shuffled.len()));
                assert!(back == shuffled, "case {case}");
                let on_a_new_thread = || zlib_stream(&shuffled, planes, repeats).unwrap();
                assert!(
                    std::thread::scope(|scope| scope.spawn(on_a_new_thread).join().unwrap()) == stream,
                    "case {case}"
                );
            }
        }
    }

    #[test]
    fn noise_hardly_grows_and_what_repeats_shrinks() {
        let mut random = crate::base::math::generator(29, 0);
        let noise: Vec<u8> = (0..8192).map(|_| random.random()).collect();
        let counted: Vec<u8> = (0..8192).map(|id| id as u8).collect();
        let size = |planes: [&[u8]; 2], repeats| zlib_stream(&planes.concat(), 2, repeats).unwrap().len();
        assert!(size([&noise, &[0; 8192]], Repeats::Runs) < 8192 + 64);
        assert!(size([&counted, &[0; 8192]], Repeats::Strings) < 512);
    }
}
