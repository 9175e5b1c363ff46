//! HDF5 reads a virtual dataset's missing sources as zeros, so each must be seen to be there.

use super::open_file;
use crate::base::error::{Error, Result};
use hdf5::Dataset;
use hdf5_sys::h5p::{H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename};
use std::ffi::CStr;
use std::path::Path;

const LONGEST_NAME: usize = 4096;

/// Each source's file and dataset. The crate's own `get_virtual_map` refuses the selections that h5py writes.
fn sources(dataset: &Dataset) -> Option<Vec<[String; 2]>> {
    let properties = dataset.dcpl().ok()?;
    let mut count = 0;
    // SAFETY: the property list is open, `count` outlives the call, and `sync` holds the library's lock.
    let status = hdf5::sync::sync(|| unsafe { H5Pget_virtual_count(properties.id(), &mut count) });
    let source = |index: usize| {
        let [file, dataset] = [H5Pget_virtual_filename, H5Pget_virtual_dsetname].map(|get_name| {
            let mut name = [0u8; LONGEST_NAME + 1];
            // SAFETY: as above, and the call writes at most `LONGEST_NAME` bytes.
            hdf5::sync::sync(|| unsafe { get_name(properties.id(), index, name.as_mut_ptr().cast(), LONGEST_NAME) });
            CStr::from_bytes_until_nul(&name).ok().map(|name| name.to_string_lossy().into_owned())
        });
        Some([file?, dataset?])
    };
    (0..count).map(source).collect::<Option<_>>().filter(|_| status >= 0)
}

pub(super) fn check(path: &Path, dataset: &Dataset) -> Result<()> {
    let damaged = || Error::in_file(path, format!("{} is damaged. Copy or write it again", dataset.name()));
    for [file, source_dataset] in sources(dataset).ok_or_else(damaged)?.iter().filter(|source| source[0] != ".") {
        let named = Path::new(file);
        let folder = path.parent().unwrap_or(Path::new(""));
        let beside = named.file_name().filter(|_| named.is_absolute()).unwrap_or(named.as_os_str());
        let candidates = [folder.join(named), folder.join(beside)];
        let source = candidates.iter().find(|source| source.is_file()).unwrap_or(&candidates[0]);
        if !source.is_file() || open_file(source)?.dataset(source_dataset).is_err() {
            let part = format!("part of {} in {}", dataset.name(), path.display());
            return Err(Error::in_file(source, format!("is missing or incomplete: it is the piece that holds {part}")));
        }
    }
    Ok(())
}
