//! Writing compressed chunks, as HDF5's filters `shuffle` and `deflate` would, but several times as fast and on all threads.

use super::deflate::{Repeats, zlib_stream};
use bytemuck::Pod;
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, DatasetBuilderEmptyShape, Group, H5Type};
use hdf5_sys::h5d::H5Dwrite_chunk;
use hdf5_sys::h5p::H5P_DEFAULT;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

/// For other programs that write into our files.
const LEVEL: u8 = 4;
/// Wider rows than a tensor's are spectra and histories.
const WIDEST_TENSOR: usize = 6;
/// So many bytes wait to be compressed together.
const BATCH_BYTES: usize = 1 << 22;

/// Of this `shape`, in chunks of whole rows. Chunks that are never written take no room, and read as zeros.
pub(in crate::snapshot) fn compressed<T: H5Type>(
    group: &Group,
    shape: &[usize],
    chunk_rows: usize,
) -> DatasetBuilderEmptyShape {
    let builder = group.new_dataset::<T>().obj_track_times(false).shape(shape);
    let chunk = [&[chunk_rows.min(shape[0])], &shape[1..]].concat();
    if chunk.contains(&0) { builder } else { builder.chunk(chunk).shuffle().deflate(LEVEL) }
}

struct WaitingChunk {
    dataset: Dataset,
    first_row: usize,
    /// The first bytes of all values, then their second bytes, and so on.
    shuffled: Vec<u8>,
    planes: usize,
    repeats: Repeats,
}

/// The file is whole only after [`flush`](Self::flush).
#[derive(Default)]
pub(in crate::snapshot) struct ChunkWriter {
    waiting: Vec<WaitingChunk>,
    bytes: usize,
}

impl ChunkWriter {
    /// The chunk of a [`compressed`] dataset that starts at `first_row`.
    pub(in crate::snapshot) fn write<T: Pod + H5Type>(
        &mut self,
        dataset: &Dataset,
        first_row: usize,
        values: &[T],
    ) -> hdf5::Result<()> {
        let Some(chunk) = dataset.chunk() else { return Ok(()) };
        // A last chunk is stored at its full size too.
        let count: usize = chunk.iter().product();
        let mut shuffled = vec![0; count * size_of::<T>()];
        for (place, plane) in shuffled.chunks_exact_mut(count).enumerate() {
            plane.iter_mut().zip(values).for_each(|(byte, value)| *byte = bytemuck::bytes_of(value)[place]);
        }
        self.bytes += shuffled.len();
        let is_measured = matches!(T::type_descriptor(), TypeDescriptor::Float(_));
        let repeats = if is_measured && count <= WIDEST_TENSOR * chunk[0] { Repeats::Runs } else { Repeats::Strings };
        self.waiting.push(WaitingChunk {
            dataset: dataset.clone(),
            first_row,
            shuffled,
            planes: size_of::<T>(),
            repeats,
        });
        if self.bytes < BATCH_BYTES { Ok(()) } else { self.flush() }
    }

    pub(in crate::snapshot) fn flush(&mut self) -> hdf5::Result<()> {
        let Self { waiting, .. } = std::mem::take(self);
        let deflate = |chunk: &WaitingChunk| zlib_stream(&chunk.shuffled, chunk.planes, chunk.repeats);
        let packed: Vec<Result<Vec<u8>, String>> = waiting.par_iter().with_max_len(1).map(deflate).collect();
        waiting.iter().zip(packed).try_for_each(|(chunk, packed)| store(chunk, &packed?))
    }
}

fn store(WaitingChunk { dataset, first_row, .. }: &WaitingChunk, packed: &[u8]) -> hdf5::Result<()> {
    let corner = [*first_row as u64, 0];
    hdf5::sync::sync(|| {
        // SAFETY: the dataset is open and has at most two axes, and `sync` holds the library's lock.
        let status = unsafe {
            H5Dwrite_chunk(dataset.id(), H5P_DEFAULT, 0, corner.as_ptr(), packed.len(), packed.as_ptr().cast())
        };
        if status < 0 { Err(hdf5::Error::query()?) } else { Ok(()) }
    })
}
