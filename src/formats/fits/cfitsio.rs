//! CFITSIO calls that the `fitsio` crate does not wrap.

use fitsio::images::ImageDescription;
use fitsio::{FileOpenMode, FitsFile, sys};
use std::ffi::{CString, c_int};
use std::path::Path;

fn checked(call: impl FnOnce(&mut c_int) -> c_int) -> fitsio::errors::Result<()> {
    let mut status = 0;
    call(&mut status);
    fitsio::errors::check_status(status)
}

/// The crate's own `open` and `create` take brackets in a path for CFITSIO's filter syntax.
pub(super) fn open(path: &Path, mode: FileOpenMode) -> fitsio::errors::Result<FitsFile> {
    let name = CString::new(std::path::absolute(path)?.as_os_str().as_encoded_bytes())?;
    let mut file = std::ptr::null_mut();
    // SAFETY: `name` outlives the call, and `file` is a new handle that the `FitsFile` alone comes to own.
    unsafe {
        checked(|status| match mode {
            FileOpenMode::READONLY => sys::ffdkopn(&mut file, name.as_ptr(), 0, status),
            FileOpenMode::READWRITE => sys::ffdkinit(&mut file, name.as_ptr(), status),
        })?;
        FitsFile::from_raw(file, mode)
    }
}

/// The crate's own `write_key` rounds numbers to nine digits.
pub(super) fn write_card(file: &mut FitsFile, card: &str) -> fitsio::errors::Result<()> {
    let card = CString::new(card)?;
    // SAFETY: the handle is open, and `card` outlives the call.
    checked(|status| unsafe { sys::ffprec(file.as_raw(), card.as_ptr(), status) })
}

/// Dropping a file would hide a full disk.
pub(super) fn flush(file: &mut FitsFile) -> fitsio::errors::Result<()> {
    // SAFETY: the handle is open.
    checked(|status| unsafe { sys::ffflus(file.as_raw(), status) })
}

/// The crate's own `create_image` names the image, which a primary one must not be.
pub(super) fn create_primary(file: &mut FitsFile, image: &ImageDescription) -> fitsio::errors::Result<()> {
    let mut axes: Vec<_> = image.dimensions.iter().map(|length| *length as _).collect();
    // SAFETY: the handle is open, and `axes` holds as many lengths as are announced.
    checked(|status| unsafe {
        sys::ffcrim(file.as_raw(), image.data_type.into(), axes.len() as c_int, axes.as_mut_ptr(), status)
    })
}
