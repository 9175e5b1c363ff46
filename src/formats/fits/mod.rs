//! FITS images, through CFITSIO.

mod cards;
mod cfitsio;
mod header;
mod reader;

pub(crate) use cards::Cards;
pub(crate) use header::{FitsHeader, SpectralAxis};
pub(crate) use reader::FitsReader;

use super::Folder;
use crate::base::error::Result;
use crate::imaging::{Image, largest};
use fitsio::images::{ImageDescription, ImageType};
use fitsio::tables::{ColumnDataType, ColumnDescription};
use fitsio::{FileOpenMode, FitsFile};
use std::borrow::Cow;
use std::path::Path;

/// An image or a cube with its FITS header, in memory.
#[derive(Clone, Debug)]
pub struct Map<'a> {
    name: String,
    unit: String,
    header: FitsHeader,
    planes: Vec<Cow<'a, Image>>,
}

impl<'a> Map<'a> {
    /// `header` states the `unit` too. There is at least one plane.
    pub(crate) fn new(name: &str, unit: &str, header: FitsHeader, planes: Vec<Cow<'a, Image>>) -> Self {
        Self { name: name.to_owned(), unit: unit.to_owned(), header, planes }
    }

    /// The stem of its file, such as `intensity_144MHz`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// As in `BUNIT`, such as `Jy/beam`.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// The lengths of its FITS axes: columns and rows, and for most radio maps frequencies and one Stokes parameter.
    pub fn shape(&self) -> Vec<usize> {
        let lengths = [self.planes[0].columns, self.planes[0].rows, self.planes.len(), 1];
        lengths[..2 + self.header.further_axes].to_vec()
    }

    /// The pixels, row after row from the bottom, and plane after plane. A blank one is NaN.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.planes.iter().flat_map(|plane| plane.values.iter().copied())
    }

    /// The header's cards, without those that describe the array itself.
    pub fn header(&self) -> &[String] {
        &self.header.cards
    }

    /// A cube's frequencies in Hz if they are uneven, so that its header refers to a table; or else none.
    #[doc(hidden)]
    pub fn tabulated_frequencies(&self) -> &[f64] {
        &self.header.tabulated
    }

    pub(crate) fn save(&self, folder: &Folder) -> Result<()> {
        folder.write_with(&format!("{}.fits", self.name), |path| self.write(path)).map(drop)
    }

    fn write(&self, path: &Path) -> fitsio::errors::Result<()> {
        let largest = self.planes.iter().map(|plane| largest(&plane.values, f64::abs)).fold(0.0, f64::max);
        let fits_single_precision = largest == 0.0 || (1e-25..1e30).contains(&largest);
        let data_type = if fits_single_precision { ImageType::Float } else { ImageType::Double };
        let mut file = cfitsio::open(path, FileOpenMode::READWRITE)?;
        cfitsio::create_primary(&mut file, &ImageDescription { data_type, dimensions: &self.shape() })?;
        write_cards(&mut file, &self.header)?;
        let primary = file.primary_hdu()?;
        for (index, plane) in self.planes.iter().enumerate() {
            let start = index * plane.values.len();
            let end = start + plane.values.len();
            if fits_single_precision {
                let singles: Vec<f32> = plane.values.iter().map(|value| *value as f32).collect();
                primary.write_section(&mut file, start, end, &singles)?;
            } else {
                primary.write_section(&mut file, start, end, &plane.values)?;
            }
        }
        if self.header.is_tabulated() {
            write_frequency_table(&mut file, &self.header.tabulated)?;
        }
        cfitsio::flush(&mut file)
    }
}

fn write_cards(file: &mut FitsFile, header: &FitsHeader) -> fitsio::errors::Result<()> {
    header.cards.iter().try_for_each(|card| cfitsio::write_card(file, card))
}

/// The coordinate array of a `FREQ-TAB` axis (Greisen et al. 2006, section 6).
fn write_frequency_table(file: &mut FitsFile, frequencies: &[f64]) -> fitsio::errors::Result<()> {
    let count = frequencies.len();
    let column = ColumnDescription::new("FREQUENCY").with_type(ColumnDataType::Double).that_repeats(count).create()?;
    let table = file.create_table("WCS-TAB", &[column])?;
    write_cards(file, &FitsHeader::default().text("TUNIT1", "Hz", "").text("TDIM1", &format!("(1,{count})"), ""))?;
    table.write_col(file, "FREQUENCY", frequencies).map(drop)
}
