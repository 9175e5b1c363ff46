//! Attributes, whichever type and shape a code gave them.

use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use hdf5::{File, Location};

pub(super) fn numbers(location: &Location, name: &str) -> Option<Vec<f64>> {
    let attribute = location.attr(name).ok().filter(|attribute| attribute.size() < 1 << 16)?;
    attribute.read_raw().ok().or_else(|| Some(vec![text(location, name)?.trim().parse().ok()?]))
}

/// The first of `names` that is there.
pub(super) fn number(location: &Location, names: &[&str]) -> Option<f64> {
    names.iter().find_map(|name| numbers(location, name)?.first().copied())
}

/// From the first of the `groups` that has it.
pub(super) fn setting(file: &File, groups: &[&str], name: &str) -> Option<f64> {
    groups.iter().find_map(|group| number(&*file.group(group).ok()?, &[name]))
}

/// HDF5 converts neither between fixed and variable strings nor between character sets, so each is tried.
pub(super) fn text(location: &Location, name: &str) -> Option<String> {
    let attribute = location.attr(name).ok().filter(|attribute| attribute.size() == 1)?;
    macro_rules! first_of {
        ($($string:ty),*) => {
            None$(.or_else(|| Some(String::from_utf8_lossy(attribute.read_raw::<$string>().ok()?.first()?.as_bytes()).into_owned())))*
        };
    }
    first_of!(FixedAscii<256>, FixedUnicode<256>, VarLenUnicode, VarLenAscii)
}
