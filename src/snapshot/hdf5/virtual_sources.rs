//! Virtual datasets, whose rows lie in other files.
//!
//! HDF5 reads missing sources as zeros, so each must be seen to be there. It also goes through all sources for every
//! read, so the usual kind, in which each source gives a run of whole rows, is read straight from them.

use super::{Number, open_dataset, open_file, packed_rows, read_rows};
use crate::base::error::{Error, Result};
use crate::snapshot::DatasetRows;
use hdf5::Dataset;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{
    H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename, H5Pget_virtual_srcspace,
    H5Pget_virtual_vspace,
};
use hdf5_sys::h5s::{
    H5S_MAX_RANK, H5S_sel_type, H5Sclose, H5Sget_select_bounds, H5Sget_select_npoints, H5Sget_select_type,
};
use serde::{Deserialize, Serialize};
use std::ffi::CStr;
use std::ops::Range;
use std::path::{Path, PathBuf};

const LONGEST_NAME: usize = 4096;

#[derive(Serialize, Deserialize)]
pub(super) struct VirtualSource {
    file: PathBuf,
    dataset: String,
    /// How many values it gives.
    values: usize,
    /// `None` unless it gives a run of whole rows.
    run: Option<RowMapping>,
}

#[derive(Serialize, Deserialize)]
struct RowMapping {
    /// In the virtual dataset.
    rows: Range<usize>,
    /// The source's own row that comes first.
    first: usize,
    width: usize,
    packed_rows: usize,
}

/// One side of a mapping.
struct Hyperslab {
    /// `None` if all of the dataset is selected.
    rows: Option<Range<usize>>,
    values: usize,
}

impl Hyperslab {
    /// Takes and closes a dataspace. The library's lock must be held.
    fn of(space: hid_t) -> Self {
        let mut low = [0; H5S_MAX_RANK as usize];
        let mut high = low;
        // SAFETY: the arrays have room for any rank, and an invalid dataspace only makes the calls fail.
        let (is_part, values) = unsafe {
            let is_part = H5Sget_select_type(space) != H5S_sel_type::H5S_SEL_ALL;
            H5Sget_select_bounds(space, low.as_mut_ptr(), high.as_mut_ptr());
            let values = H5Sget_select_npoints(space);
            H5Sclose(space);
            (is_part, values)
        };
        let rows = low[0] as usize..(high[0] as usize).saturating_add(1);
        Self { rows: is_part.then_some(rows), values: values.try_into().unwrap_or(usize::MAX) }
    }
}

struct Mapping {
    file: String,
    dataset: String,
    /// Its part of the virtual dataset, and of the source.
    target: Hyperslab,
    origin: Hyperslab,
}

/// The crate's own `get_virtual_map` refuses the selections that h5py writes.
fn mappings(dataset: &Dataset) -> Option<Vec<Mapping>> {
    let properties = dataset.dcpl().ok()?;
    let mut count = 0;
    // SAFETY: the property list is open, `count` outlives the call, and `sync` holds the library's lock.
    let status = hdf5::sync::sync(|| unsafe { H5Pget_virtual_count(properties.id(), &mut count) });
    let mapping = |index: usize| {
        let [file, dataset] = [H5Pget_virtual_filename, H5Pget_virtual_dsetname].map(|get_name| {
            let mut name = [0u8; LONGEST_NAME + 1];
            // SAFETY: as above, and the call writes at most `LONGEST_NAME` bytes.
            hdf5::sync::sync(|| unsafe { get_name(properties.id(), index, name.as_mut_ptr().cast(), LONGEST_NAME) });
            CStr::from_bytes_until_nul(&name).ok().map(|name| name.to_string_lossy().into_owned())
        });
        let [target, origin] = [H5Pget_virtual_vspace, H5Pget_virtual_srcspace].map(|get_space| {
            // SAFETY: as above.
            hdf5::sync::sync(|| Hyperslab::of(unsafe { get_space(properties.id(), index) }))
        });
        Some(Mapping { file: file?, dataset: dataset?, target, origin })
    };
    (0..count).map(mapping).collect::<Option<_>>().filter(|_| status >= 0)
}

/// Where the file that the virtual file at `path` calls `name` is.
fn locate(path: &Path, name: &str) -> PathBuf {
    if name == "." {
        return path.to_owned();
    }
    let named = Path::new(name);
    let folder = path.parent().unwrap_or(Path::new(""));
    let beside = folder.join(named.file_name().unwrap_or_default());
    let named = folder.join(named);
    if Path::new(name).is_absolute() && !named.is_file() && beside.is_file() { beside } else { named }
}

impl VirtualSource {
    /// In the order of their rows.
    pub(super) fn all_of(path: &Path, dataset: &Dataset) -> Result<Vec<Self>> {
        let broken = |how: &str| Error::in_file(path, format!("{} is {how}. Copy or write it again", dataset.name()));
        let count = dataset.shape().first().copied().unwrap_or(0);
        let width = dataset.size() / count.max(1);
        let source = |Mapping { file, dataset, target, origin }: Mapping| {
            let rows = target.rows.unwrap_or(0..count);
            let own_rows = origin.rows.unwrap_or(0..rows.len());
            let is_run = rows.len().checked_mul(width) == Some(target.values) && own_rows.len() == rows.len();
            let run = is_run.then_some(RowMapping { rows, first: own_rows.start, width, packed_rows: 1 });
            Self { file: locate(path, &file), dataset, values: target.values, run }
        };
        let mappings = mappings(dataset).ok_or_else(|| broken("damaged"))?;
        let mut sources: Vec<Self> = mappings.into_iter().map(source).filter(|source| source.values > 0).collect();
        if sources.iter().fold(0, |sum: usize, source| sum.saturating_add(source.values)) < dataset.size() {
            return Err(broken("incomplete: no piece holds some of its rows"));
        }
        sources.sort_by_key(|source| source.run.as_ref().map(|run| run.rows.start));
        Ok(sources)
    }

    pub(super) fn stretch(&self) -> Option<DatasetRows> {
        self.run.as_ref().map(|run| DatasetRows { rows: run.rows.clone(), packed_rows: run.packed_rows })
    }
}

/// Whether each source gives the run of rows that follows on the one before.
pub(super) fn are_plain(sources: &[VirtualSource]) -> bool {
    let end =
        |end: usize, source: &VirtualSource| Some(source.run.as_ref().filter(|run| run.rows.start == end)?.rows.end);
    sources.iter().try_fold(0, end).is_some()
}

/// Opens each file once, sees that it holds its part, and notes how that is stored. Returns the files other than `path`.
pub(super) fn check<'a>(path: &Path, sources: impl Iterator<Item = &'a mut VirtualSource>) -> Result<Vec<PathBuf>> {
    let mut sources: Vec<&mut VirtualSource> = sources.collect();
    sources.sort_by(|a, b| a.file.cmp(&b.file));
    let mut others = Vec::new();
    for of_file in sources.chunk_by_mut(|a, b| a.file == b.file) {
        others.extend(Some(of_file[0].file.clone()).filter(|file| file != path));
        let file = of_file[0].file.is_file().then(|| open_file(&of_file[0].file)).transpose()?;
        for source in of_file {
            let needed =
                source.run.as_ref().map_or(0, |run| run.first.saturating_add(run.rows.len()).saturating_mul(run.width));
            let holder = file.as_ref().filter(|file| file.link_exists(&source.dataset));
            let dataset = holder.map(|file| open_dataset(&source.file, file, &source.dataset)).transpose()?;
            let dataset = dataset.filter(|dataset| dataset.size() >= needed).ok_or_else(|| {
                let part = format!("part of {} in {}", source.dataset, path.display());
                Error::in_file(&source.file, format!("is missing or incomplete: it is the piece that holds {part}"))
            })?;
            let width: usize = dataset.shape().iter().skip(1).product();
            source.run.take_if(|run| run.width != width || dataset.ndim() > 2);
            source.run.iter_mut().for_each(|run| run.packed_rows = packed_rows(&dataset));
        }
    }
    Ok(others)
}

/// Some `rows` of a virtual dataset whose sources [are plain](are_plain).
pub(super) fn read<T: Number>(sources: &[VirtualSource], rows: Range<usize>) -> Result<Vec<T>> {
    let mut values = Vec::new();
    for (source, run) in sources.iter().filter_map(|source| Some((source, source.run.as_ref()?))) {
        let shared = rows.start.max(run.rows.start)..rows.end.min(run.rows.end);
        if shared.is_empty() {
            continue;
        }
        let first = run.first + shared.start - run.rows.start;
        let dataset = open_dataset(&source.file, &*open_file(&source.file)?, &source.dataset)?;
        let part = read_rows(&source.file, &dataset, first..first + shared.len())?;
        if values.is_empty() { values = part } else { values.extend(part) }
    }
    Ok(values)
}
