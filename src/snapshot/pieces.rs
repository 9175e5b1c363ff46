//! Finding all files of a snapshot.

use super::{Conventions, GAS, Piece, gadget, hdf5, mass_table};
use crate::base::error::{Error, Result};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

pub(super) struct OpenedPieces {
    pub pieces: Vec<Box<dyn Piece>>,
    /// Of the first piece that has gas.
    pub conventions: Conventions,
    /// About headers that the records contradict.
    pub warnings: Vec<String>,
}

pub(super) fn open(path: &Path) -> Result<OpenedPieces> {
    let named = locate(path)?;
    let is_hdf5 = hdf5_superblock_version(&named)?.is_some();
    let open_piece = |path: &Path| -> Result<Box<dyn Piece>> {
        Ok(if is_hdf5 { Box::new(hdf5::Hdf5Piece::open(path)?) } else { Box::new(gadget::GadgetPiece::open(path)?) })
    };
    let mut pieces = vec![open_piece(&named)?];
    let header = pieces[0].header().clone();
    let mut warnings = Vec::new();
    if header.files > 1 {
        match sibling_namer(&named) {
            Some(sibling) => {
                let open_sibling = |index: usize| match sibling(index) {
                    path if path.is_file() => open_piece(&path),
                    path => Err(Error::in_file(
                        &path,
                        format!("is missing: it is piece {index} of the {} that make up this snapshot", header.files),
                    )),
                };
                pieces = (0..header.files).map(open_sibling).collect::<Result<_>>()?;
            }
            None if header.claimed_total_gas.is_none_or(|total| total <= pieces[0].counts()[GAS] as u64) => {
                warnings.push(format!("the header speaks of {} files, but this one holds all the gas", header.files));
            }
            None => {
                let problem = format!(
                    "is one of {} pieces, and the others are missing: keep them together under names that end in .0, .1, ...",
                    header.files
                );
                return Err(Error::in_file(&named, problem));
            }
        }
    }
    if let Some(stranger) =
        pieces.iter().find(|piece| piece.header().time != header.time || piece.header().files != header.files)
    {
        return Err(Error::in_file(
            stranger.path(),
            format!("has another time or file count than {}; the pieces must be of one snapshot", named.display()),
        ));
    }
    warnings.extend(miscount(&pieces, header.claimed_total_gas));
    warnings.extend(mass_table::contradictions(&pieces)?);
    let with_gas = pieces.iter().find(|piece| piece.counts()[GAS] > 0).unwrap_or(&pieces[0]).path();
    let conventions = if is_hdf5 { hdf5::conventions(with_gas)? } else { gadget::conventions(with_gas)? };
    Ok(OpenedPieces { pieces, conventions, warnings })
}

/// A warning if a piece, or all of them together, hold another number of gas particles than is claimed.
fn miscount(pieces: &[Box<dyn Piece>], claimed_total: Option<u64>) -> Option<String> {
    let found = pieces.iter().map(|piece| piece.counts()[GAS] as u64);
    let of_each = pieces.iter().map(|piece| piece.header().claimed_gas).zip(found.clone());
    of_each.chain([(claimed_total, found.sum())]).find_map(|(claimed, found)| {
        let claimed = claimed.filter(|claimed| *claimed != found)?;
        Some(format!(
            "the header claims {claimed} gas particles where the records hold {found}; the records are trusted"
        ))
    })
}

/// The file that `path` names, or the first piece of the snapshot that has it as its base name.
fn locate(path: &Path) -> Result<PathBuf> {
    let suffixed = |suffix: &str| path.with_added_extension(suffix);
    let before_extension =
        path.extension().map(|extension| path.with_extension(Path::new("0").with_extension(extension)));
    let mut candidates = ["", "0", "hdf5", "0.hdf5", "h5", "0.h5"].map(suffixed).into_iter().chain(before_extension);
    candidates.find(|candidate| candidate.is_file()).ok_or_else(|| match path.is_dir() {
        true => Error::in_file(path, "is a folder; name a snapshot in it, or the base name of its pieces"),
        false if path.is_symlink() => Error::in_file(path, "is a link to a file that is missing; mend the link"),
        false => Error::in_file(
            path,
            "is missing: there is no such snapshot, nor pieces with this base name; check the path",
        ),
    })
}

/// The `outcome` of reaching for a file that was there when its snapshot was found.
pub(super) fn still_there<T>(path: &Path, outcome: std::io::Result<T>) -> Result<T> {
    let gone = [ErrorKind::NotFound, ErrorKind::NotADirectory, ErrorKind::StaleNetworkFileHandle];
    match outcome {
        Ok(value) if !path.is_dir() => Ok(value),
        Err(cause) if !gone.contains(&cause.kind()) => Err(Error::unreadable(path, cause)),
        _ => Err(Error::in_file(
            path,
            "is missing: it was moved or removed after it was opened. Put it back, or open it where it is now",
        )),
    }
}

pub(super) fn open_bytes(path: &Path) -> Result<File> {
    still_there(path, File::open(path))
}

/// `None` unless the file is HDF5.
pub(super) fn hdf5_superblock_version(path: &Path) -> Result<Option<u8>> {
    let mut start = Vec::new();
    open_bytes(path)?.take(4105).read_to_end(&mut start).map_err(|cause| Error::unreadable(path, cause))?;
    let version_at = |offset: usize| start.get(offset..)?.strip_prefix(b"\x89HDF\r\n\x1a\n")?.first().copied();
    // A user block moves the signature to a power of two.
    Ok([0, 512, 1024, 2048, 4096].into_iter().find_map(version_at))
}

/// For `snap.3` or `snap.3.hdf5`, what names the other pieces.
fn sibling_namer(path: &Path) -> Option<impl Fn(usize) -> PathBuf> {
    let is_index = |path: &Path| path.extension().and_then(|index| index.to_str()?.parse::<usize>().ok()).is_some();
    let (indexed, extension) = if is_index(path) {
        (path.to_owned(), None)
    } else {
        (path.with_extension(""), path.extension().map(ToOwned::to_owned))
    };
    is_index(&indexed).then_some(move |index: usize| {
        let sibling = indexed.with_extension(index.to_string());
        extension.as_ref().map_or(sibling.clone(), |extension| sibling.with_added_extension(extension))
    })
}
