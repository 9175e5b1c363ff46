//! Images that are no radio images, told by their headers.

use crate::formats::Cards;

/// As `TELESCOP` begins.
const X_RAY_TELESCOPES: [&str; 12] =
    ["CHANDRA", "AXAF", "XMM", "ROSAT", "EROSITA", "SRG", "SUZAKU", "XRISM", "HITOMI", "NUSTAR", "ASCA", "EINSTEIN"];
/// Words in the units of photons, their energies and detectors' readings.
const OTHER_UNITS: [&str; 14] = [
    "count",
    "counts",
    "ct",
    "cts",
    "cnt",
    "cnts",
    "photon",
    "photons",
    "ph",
    "erg",
    "kev",
    "adu",
    "electrons",
    "nanomaggy",
];

/// The error says what the image is, and is worded to follow the file's name.
pub(super) fn require_radio(cards: &Cards) -> Result<(), String> {
    let unit = cards.text("BUNIT").unwrap_or_default();
    let lower = unit.to_lowercase();
    // A radio image that was regridded onto another keeps that one's header, but for its unit.
    if lower.contains("jy") {
        return Ok(());
    }
    let telescope = cards.text("TELESCOP").unwrap_or_default();
    let is_of_x_rays = X_RAY_TELESCOPES.iter().any(|name| telescope.to_uppercase().starts_with(name));
    let kind = match cards.text("BTYPE").filter(|_| cards.text("RRFORMAT").is_some()) {
        Some(title) => format!("a mock's map of `{title}`"),
        None if is_of_x_rays => format!("an X-ray image from {telescope}"),
        None if lower.split(|letter: char| !letter.is_alphabetic()).any(|word| OTHER_UNITS.contains(&word)) => {
            format!("an image in '{unit}', as X-ray and optical images are")
        }
        None => return Ok(()),
    };
    Err(format!(
        "is {kind}, and only radio images can be compared. Give one of those; or, if its header is wrong, give its --unit"
    ))
}
