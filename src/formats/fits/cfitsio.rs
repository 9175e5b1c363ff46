//! CFITSIO calls that the `fitsio` crate does not wrap.

use fitsio::images::ImageDescription;
use fitsio::{FileOpenMode, FitsFile, sys};
use std::ffi::{CString, c_int, c_long};
use std::ops::Range;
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

/// The cards of the present header. The crate reads only by key, and so finds no `HISTORY`.
pub(super) fn read_cards(file: &mut FitsFile) -> fitsio::errors::Result<Vec<String>> {
    let mut count = 0;
    // SAFETY: the handle is open, and CFITSIO skips the second count if it is null.
    checked(|status| unsafe { sys::ffghsp(file.as_raw(), &mut count, std::ptr::null_mut(), status) })?;
    let read = |number: c_int| {
        let mut card = [0u8; 81];
        // SAFETY: the handle is open, and a card has at most 80 characters and a NUL.
        checked(|status| unsafe { sys::ffgrec(file.as_raw(), number, card.as_mut_ptr().cast(), status) })?;
        Ok(String::from_utf8_lossy(card.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned())
    };
    (1..=count).map(read).collect()
}

/// Of the present image, with one range for each of its axes. The crate's own calls give no value for a blank, and
/// fail on a compressed image of four axes.
pub(super) fn read_subset(file: &mut FitsFile, ranges: &[Range<usize>]) -> fitsio::errors::Result<Vec<f64>> {
    let mut axes = 0;
    // SAFETY: the handle is open.
    checked(|status| unsafe { sys::ffgidm(file.as_raw(), &mut axes, status) })?;
    if ranges.len() != axes as usize || ranges.iter().any(Range::is_empty) {
        return Err("the part to read does not fit the image's axes".into());
    }
    let mut first: Vec<c_long> = ranges.iter().map(|range| range.start as c_long + 1).collect();
    let mut last: Vec<c_long> = ranges.iter().map(|range| range.end as c_long).collect();
    let mut strides: Vec<c_long> = vec![1; ranges.len()];
    let mut values = vec![0f64; ranges.iter().map(Range::len).product()];
    let mut blank = f64::NAN;
    // SAFETY: the handle is open, each list has a number for each axis, and `values` has room for the subset.
    checked(|status| unsafe {
        sys::ffgsv(
            file.as_raw(),
            sys::TDOUBLE as c_int,
            first.as_mut_ptr(),
            last.as_mut_ptr(),
            strides.as_mut_ptr(),
            (&raw mut blank).cast(),
            values.as_mut_ptr().cast(),
            &mut 0,
            status,
        )
    })?;
    Ok(values)
}

/// The first `count` numbers in a column of the present table, where a cell may hold many.
pub(super) fn read_column(file: &mut FitsFile, index: usize, count: usize) -> fitsio::errors::Result<Vec<f64>> {
    let mut values = vec![0f64; count];
    // SAFETY: the handle is open, and `values` has room for `count` numbers.
    checked(|status| unsafe {
        sys::ffgcvd(file.as_raw(), index as c_int + 1, 1, 1, count as _, f64::NAN, values.as_mut_ptr(), &mut 0, status)
    })?;
    Ok(values)
}
