//! The group `Restart` of our own snapshots: groups of named arrays that only a simulation interprets.

use super::write::chunks::{ChunkWriter, compressed};
use crate::base::named_arrays::{Array, NamedArrays, Numbers};
use crate::physics::particles::Restart;
use hdf5::types::{FloatSize, IntSize, TypeDescriptor};
use hdf5::{Dataset, File, Group, H5Type};

const GROUP: &str = "Restart";
/// Smaller arrays are not worth compressing.
const FEWEST_COMPRESSED_BYTES: usize = 1024;

pub(crate) enum RestartBlock {
    Here(NamedArrays),
    /// It has the same name in the piece at this path, which starts from the file's own folder.
    InPiece(String),
}

/// Each of the `blocks` becomes a group of its name.
pub(super) fn write(file: &File, blocks: &mut dyn Iterator<Item = (String, RestartBlock)>) -> hdf5::Result<()> {
    let restart = file.create_group_builder().obj_track_times(false).create(GROUP)?;
    let mut writer = ChunkWriter::default();
    for (name, block) in blocks {
        match block {
            RestartBlock::InPiece(path) => restart.link_external(&path, &format!("/{GROUP}/{name}"), &name)?,
            RestartBlock::Here(arrays) => {
                let group = restart.create_group_builder().obj_track_times(false).create(&*name)?;
                arrays.0.iter().try_for_each(|(name, array)| write_any(&group, name, array, &mut writer))?;
            }
        }
    }
    writer.flush()
}

fn write_any(group: &Group, name: &str, array: &Array, writer: &mut ChunkWriter) -> hdf5::Result<()> {
    let write = match array.element {
        u8::ELEMENT => write_array::<u8>,
        u16::ELEMENT => write_array::<u16>,
        u32::ELEMENT => write_array::<u32>,
        u64::ELEMENT => write_array::<u64>,
        f32::ELEMENT => write_array::<f32>,
        _ => write_array::<f64>,
    };
    write(group, name, array, writer)
}

fn write_array<T: Numbers + H5Type>(
    group: &Group,
    name: &str,
    array: &Array,
    writer: &mut ChunkWriter,
) -> hdf5::Result<()> {
    let shape = [array.rows(), array.width as usize];
    let shape = &shape[..if array.width == 1 { 1 } else { 2 }];
    let values = bytemuck::pod_collect_to_vec::<u8, T>(&array.bytes);
    if array.bytes.len() < FEWEST_COMPRESSED_BYTES {
        return group.new_dataset::<T>().obj_track_times(false).shape(shape).create(name)?.write_raw(&values);
    }
    writer.write(&compressed::<T>(group, shape, array.rows()).create(name)?, 0, &values)
}

/// Of a snapshot at this `time`; `None` if it has none, as in format 1.
pub(super) fn open(file: &File, time: f64) -> Option<Restart> {
    let restart = file.group(GROUP).ok().filter(|group| !group.is_empty())?;
    Some(Restart { time, members: restart.len() as usize, read: Box::new(move |path| read(&restart, path).ok()) })
}

/// Members of a kind that we do not write are left out.
fn read(restart: &Group, path: &str) -> hdf5::Result<NamedArrays> {
    let datasets = restart.dataset(path).map(|dataset| vec![dataset]).or_else(|_| restart.group(path)?.datasets())?;
    let mut arrays = NamedArrays::default();
    for dataset in datasets {
        let read = match dataset.dtype()?.to_descriptor() {
            Ok(TypeDescriptor::Unsigned(IntSize::U1)) => read_array::<u8>,
            Ok(TypeDescriptor::Unsigned(IntSize::U2)) => read_array::<u16>,
            Ok(TypeDescriptor::Unsigned(IntSize::U4)) => read_array::<u32>,
            Ok(TypeDescriptor::Unsigned(IntSize::U8)) => read_array::<u64>,
            Ok(TypeDescriptor::Float(FloatSize::U4)) => read_array::<f32>,
            Ok(TypeDescriptor::Float(FloatSize::U8)) => read_array::<f64>,
            _ => continue,
        };
        arrays.0.insert(dataset.name().rsplit('/').next().unwrap_or_default().into(), read(&dataset)?);
    }
    Ok(arrays)
}

fn read_array<T: Numbers + H5Type>(dataset: &Dataset) -> hdf5::Result<Array> {
    let bytes = bytemuck::cast_slice(&dataset.read_raw::<T>()?).to_vec();
    Ok(Array { element: T::ELEMENT, width: dataset.shape().get(1).map_or(1, |width| *width as u32), bytes })
}
