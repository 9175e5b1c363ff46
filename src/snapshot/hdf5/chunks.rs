//! Reading shuffled and deflated chunks. HDF5 itself inflates them slowly, and on one thread at a time.

use bytemuck::Pod;
use hdf5::filters::Filter;
use hdf5::{Dataset, H5Type};
use hdf5_sys::h5::{herr_t, hsize_t};
use hdf5_sys::h5d::H5Dread_chunk1;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::H5P_DEFAULT;
use libdeflater::Decompressor;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};
use std::ops::Range;

// HDF5 has had it since 1.10.2, and its bindings lack it. Their own way to a chunk's size goes through all chunks.
unsafe extern "C" {
    fn H5Dget_chunk_storage_size(dataset: hid_t, corner: *const hsize_t, size: *mut hsize_t) -> herr_t;
}

/// Larger chunks are left to the library, since a damaged file may claim any size.
const LARGEST_CHUNK: usize = 1 << 26;

/// `None` unless the dataset holds `T`s in such chunks of whole rows, and all that are needed are sound.
pub(super) fn read<T: H5Type + Pod + Send>(dataset: &Dataset, rows: &Range<usize>) -> Option<Vec<T>> {
    let chunk = dataset.chunk()?;
    let shape = dataset.shape();
    let is_suited = matches!(dataset.filters()[..], [Filter::Shuffle, Filter::Deflate(_)])
        && shape.len() <= 2
        && chunk[1..] == shape[1..]
        && (1..=LARGEST_CHUNK / size_of::<T>()).contains(&chunk.iter().product())
        && rows.end <= shape[0]
        && dataset.dtype().ok()? == hdf5::Datatype::from_type::<T>().ok()?;
    is_suited.then_some(())?;
    let (length, width) = (chunk[0], chunk.get(1).copied().unwrap_or(1));
    let first = rows.start / length * length;
    let starts = (first..rows.end).step_by(length);
    let packed = Vec::from_iter(starts.clone().map(|row| stored(dataset, row)));
    let mut values: Vec<T> = bytemuck::zeroed_vec(packed.len() * length * width);
    // The library knows what a chunk holds that was never written, or that skipped a filter.
    for ((row, packed), values) in starts.zip(&packed).zip(values.chunks_mut(length * width)) {
        if packed.is_none() {
            let own = read_with_library::<T>(dataset, row..shape[0].min(row + length)).ok()?;
            values[..own.len()].copy_from_slice(&own);
        }
    }
    let chunks = values.par_chunks_mut(length * width).zip(packed);
    chunks.try_for_each(|(values, packed)| packed.map_or(Some(()), |packed| unpack(&packed, values)))?;
    values.truncate((rows.end - first) * width);
    values.drain(..(rows.start - first) * width);
    Some(values)
}

pub(super) fn read_with_library<T: H5Type>(dataset: &Dataset, rows: Range<usize>) -> hdf5::Result<Vec<T>> {
    match dataset.ndim() {
        1 => dataset.read_slice_1d(rows).map(|values| values.into_raw_vec_and_offset().0),
        _ => dataset.read_slice_2d((rows, ..)).map(|values| values.into_raw_vec_and_offset().0),
    }
}

/// The bytes of the chunk that starts at this `row`, if it is there and has passed through all filters.
fn stored(dataset: &Dataset, row: usize) -> Option<Vec<u8>> {
    let corner = [row as u64, 0];
    let (mut size, mut skipped_filters) = (0, 0);
    hdf5::sync::sync(|| {
        // SAFETY: the dataset is open and has at most two axes, and `sync` holds the library's lock.
        let status = unsafe { H5Dget_chunk_storage_size(dataset.id(), corner.as_ptr(), &mut size) };
        (status >= 0 && (1..=2 * LARGEST_CHUNK as u64).contains(&size)).then_some(())?;
        let mut bytes = vec![0u8; size as usize];
        // SAFETY: as above, and `bytes` has the size that the library has just given.
        let status = unsafe {
            H5Dread_chunk1(dataset.id(), H5P_DEFAULT, corner.as_ptr(), &mut skipped_filters, bytes.as_mut_ptr().cast())
        };
        (status >= 0 && skipped_filters == 0).then_some(bytes)
    })
}

/// `None` if the chunk is damaged, which its checksum shows.
fn unpack<T: Pod>(packed: &[u8], values: &mut [T]) -> Option<()> {
    let mut shuffled = vec![0; size_of_val(values)];
    let length = Decompressor::new().zlib_decompress(packed, &mut shuffled).ok()?;
    (length == shuffled.len()).then_some(())?;
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(values);
    match size_of::<T>() {
        4 => unshuffle::<4>(&shuffled, bytes),
        8 => unshuffle::<8>(&shuffled, bytes),
        _ => return None,
    }
    Some(())
}

fn unshuffle<const SIZE: usize>(shuffled: &[u8], bytes: &mut [u8]) {
    let values = bytes.as_chunks_mut::<SIZE>().0;
    let count = values.len();
    let planes: [&[u8]; SIZE] = std::array::from_fn(|place| &shuffled[place * count..][..count]);
    for (index, value) in values.iter_mut().enumerate() {
        *value = planes.map(|plane| plane[index]);
    }
}
