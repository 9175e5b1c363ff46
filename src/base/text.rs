//! Reading the text files that users write, however they were saved.

use crate::base::error::{Error, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 16 << 20;

/// The file's text with `\n` line ends, and a warning if its encoding had to be guessed.
pub(crate) fn read_text(path: &Path) -> Result<(String, Option<String>)> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::unreadable(path, cause))?;
    let (encoding, is_guess) = match (Encoding::for_bom(&bytes), &bytes[..]) {
        (Some((encoding, _)), _) => (encoding, false),
        (None, [1..=127, 0, _, _, ..]) => (UTF_16LE, false),
        (None, [0, 1..=127, _, _, ..]) => (UTF_16BE, false),
        (None, _) if std::str::from_utf8(&bytes).is_ok() => (UTF_8, false),
        (None, _) => (WINDOWS_1252, true),
    };
    let (text, _, is_malformed) = encoding.decode(&bytes);
    if bytes.len() as u64 > LARGEST_FILE || is_malformed || text.contains('\0') {
        return Err(Error::in_file(
            path,
            "is not a text file in UTF-8 or UTF-16 of at most 16 MB; check the path, or save it as UTF-8",
        ));
    }
    let warning = is_guess
        .then(|| format!("{} is not UTF-8, and is read as Windows-1252; save it as UTF-8 to be sure", path.display()));
    Ok((text.replace("\r\n", "\n").replace('\r', "\n").trim_end_matches('\u{1a}').to_owned(), warning))
}

/// What a folder holds, sorted; nothing if it cannot be read.
pub(crate) fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Of `known`, the word most like `typed`.
pub(crate) fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let likeness =
        |word: &str| strsim::jaro_winkler(&typed, word) + strsim::normalized_damerau_levenshtein(&typed, word);
    known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

/// The start of `name`, with all but letters, digits and hyphens turned into underscores, for use in a file's name.
pub(crate) fn file_stem(name: &str) -> String {
    name.chars().take(60).map(|letter| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' }).collect()
}
