//! The group `Restart` of our own snapshots: groups of named arrays that only a simulation interprets.

use crate::base::named_arrays::{Array, NamedArrays, Numbers};
use crate::physics::particles::Restart;
use hdf5::types::{FloatSize, IntSize, TypeDescriptor};
use hdf5::{Dataset, File, Group, H5Type};

const GROUP: &str = "Restart";

/// Each of the `blocks` becomes a group of its name.
pub(super) fn write(file: &File, blocks: &mut dyn Iterator<Item = (String, NamedArrays)>) -> hdf5::Result<()> {
    let restart = file.create_group_builder().obj_track_times(false).create(GROUP)?;
    for (name, arrays) in blocks {
        let group = restart.create_group_builder().obj_track_times(false).create(&*name)?;
        for (name, array) in arrays.0 {
            let write = match array.element {
                u8::ELEMENT => write_array::<u8>,
                u16::ELEMENT => write_array::<u16>,
                u32::ELEMENT => write_array::<u32>,
                u64::ELEMENT => write_array::<u64>,
                f32::ELEMENT => write_array::<f32>,
                _ => write_array::<f64>,
            };
            write(&group, &name, &array)?;
        }
    }
    Ok(())
}

fn write_array<T: Numbers + H5Type>(group: &Group, name: &str, array: &Array) -> hdf5::Result<()> {
    let shape = [array.rows(), array.width as usize];
    let shape = &shape[..if array.width == 1 { 1 } else { 2 }];
    let dataset = group.new_dataset::<T>().obj_track_times(false).shape(shape).create(name)?;
    dataset.write_raw(&bytemuck::pod_collect_to_vec::<u8, T>(&array.bytes))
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
