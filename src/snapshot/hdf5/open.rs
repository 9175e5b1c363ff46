//! Opening HDF5 files and what they hold, and saying why that fails.

use crate::base::error::{Error, Result};
use crate::snapshot::pieces::{hdf5_superblock_version, open_bytes};
use hdf5::file::FileBuilder;
use hdf5::{Dataset, File, Group, LinkType, MinorErrorCode};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{H5Pexist, H5Pset};
use std::fs::TryLockError;
use std::path::Path;

/// Files that ask for the library's newest layout have a superblock of at least this version, and checksums that tell
/// damage from a layout that is not known.
const CHECKED_SUPERBLOCK: u8 = 2;
/// That of HDF5 1.10 to 2.0.
const NEWEST_SUPERBLOCK: u8 = 3;

/// Has files be opened without `flock`, which Lustre, NFS and others may not offer.
pub(in crate::snapshot) fn without_locks(options: &mut FileBuilder) -> hdf5::Result<&mut FileBuilder> {
    let properties = options.fapl().finish()?;
    switch_off_locks(properties.id());
    options.set_access_plist(&properties)
}

/// By the property's name, because libraries before 1.10.7 have no function for it.
fn switch_off_locks(access_properties: hid_t) {
    let name = c"use_file_locking";
    let mut no = 0u64;
    // SAFETY: the property is a boolean, which has at most the size of `no`, and `sync` holds the library's lock.
    hdf5::sync::sync(|| unsafe {
        if H5Pexist(access_properties, name.as_ptr()) > 0 {
            H5Pset(access_properties, name.as_ptr(), (&raw mut no).cast());
        }
    });
}

pub(super) fn open_file(path: &Path) -> Result<File> {
    let cause = match File::open(path) {
        Ok(file) => return Ok(file),
        Err(cause) => cause,
    };
    let lock = open_bytes(path)?.try_lock_shared();
    match lock {
        Ok(()) => Err(not_opened(path, &cause)),
        Err(TryLockError::WouldBlock) => Err(Error::in_file(
            path,
            "is still being written: another program holds its lock. Wait for that to end, or close the file there",
        )),
        Err(TryLockError::Error(_)) => open_without_locks(path),
    }
}

fn open_without_locks(path: &Path) -> Result<File> {
    // Some versions of the library open linked files with its defaults, and read a source that they cannot lock as zeros.
    switch_off_locks(*hdf5::globals::H5P_LST_FILE_ACCESS_ID);
    without_locks(&mut File::with_options()).and_then(|options| options.open(path)).map_err(|cause| {
        if !cause.contains_minor(MinorErrorCode::CantLockFile) && !cause.contains_minor(MinorErrorCode::CantLock) {
            return not_opened(path, &cause);
        }
        Error::in_file(
            path,
            "is on a file system that has no locks; set HDF5_USE_FILE_LOCKING=FALSE in the environment",
        )
    })
}

fn not_opened(path: &Path, cause: &hdf5::Error) -> Error {
    if superblock_version(path) > NEWEST_SUPERBLOCK || has_newer_layout(path, cause) {
        return too_new(path, "it", cause);
    }
    Error::in_file(path, format!("is truncated, damaged or still being written ({cause}). Copy or write it again"))
}

fn superblock_version(path: &Path) -> u8 {
    hdf5_superblock_version(path).ok().flatten().unwrap_or(0)
}

/// Whether the library could not decode something whose checksum is right.
fn has_newer_layout(path: &Path, cause: &hdf5::Error) -> bool {
    let is_unknown =
        [MinorErrorCode::CantDecode, MinorErrorCode::Version].iter().any(|code| cause.contains_minor(*code));
    is_unknown && superblock_version(path) >= CHECKED_SUPERBLOCK
}

fn too_new(path: &Path, what: &str, cause: &hdf5::Error) -> Error {
    let (major, minor, release) = hdf5::library_version();
    let problem = format!(
        "{what} has a layout that is newer than the HDF5 library of this radiorelic, version {major}.{minor}.{release} \
         ({cause}). Write it without asking for the latest layout (h5py's `libver`), convert it with the newer library's \
         `h5repack`, or build radiorelic with that library"
    );
    Error::in_file(path, problem)
}

/// The group `name`, which `parent` in the file at `path` lists.
pub(super) fn open_group(path: &Path, parent: &Group, name: &str) -> Result<Group> {
    parent.group(name).map_err(|cause| member_not_opened(path, parent, name, &cause))
}

/// The same for a dataset.
pub(super) fn open_dataset(path: &Path, parent: &Group, name: &str) -> Result<Dataset> {
    parent.dataset(name).map_err(|cause| member_not_opened(path, parent, name, &cause))
}

fn member_not_opened(path: &Path, parent: &Group, name: &str, cause: &hdf5::Error) -> Error {
    let whole_name = format!("{}/{}", parent.name().trim_end_matches('/'), name.trim_start_matches('/'));
    let mut is_link = false;
    let _unlisted = parent.iter_visit_default(|member, info| {
        is_link |= member == name && info.link_type != LinkType::Hard;
        Ok(())
    });
    if has_newer_layout(path, cause) {
        too_new(path, &whole_name, cause)
    } else if is_link {
        let problem = format!("{whole_name} links to a missing piece ({cause}); put that where the link expects it");
        Error::in_file(path, problem)
    } else {
        Error::in_file(path, format!("{whole_name} is damaged ({cause}). Copy or write it again"))
    }
}
