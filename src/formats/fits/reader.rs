//! Reading the FITS images of others.

use super::{Cards, cfitsio};
use crate::base::error::{Error, Result};
use fitsio::hdu::HduInfo;
use fitsio::{FileOpenMode, FitsFile};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The first image in a file.
pub(crate) struct FitsReader {
    path: PathBuf,
    file: FitsFile,
    hdu: usize,
    /// The first axis first.
    pub axes: Vec<usize>,
    /// Its own, and those of the primary header that it lacks.
    pub cards: Cards,
    /// How many images the file holds.
    pub images: usize,
}

/// A column of numbers in a table.
pub(crate) struct FitsColumn {
    pub values: Vec<f64>,
    pub unit: Option<String>,
}

impl FitsReader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let damaged =
            |cause| Error::in_file(path, format!("is missing, damaged or not FITS ({cause}); check the path"));
        let mut file = cfitsio::open(path, FileOpenMode::READONLY).map_err(damaged)?;
        let mut images = Vec::new();
        for index in 0..file.num_hdus().unwrap_or(1) {
            if let Ok(HduInfo::ImageInfo { shape, .. }) = file.hdu(index).map(|hdu| hdu.info)
                && shape.len() >= 2
                && !shape.contains(&0)
            {
                images.push((index, Vec::from_iter(shape.into_iter().rev())));
            }
        }
        let (hdu, axes) = images.first().cloned().ok_or_else(|| Error::in_file(path, "holds no image"))?;
        let mut cards = Cards::default();
        for index in if hdu == 0 { vec![0] } else { vec![hdu, 0] } {
            file.hdu(index).map_err(damaged)?;
            cfitsio::read_cards(&mut file).map_err(damaged)?.iter().for_each(|card| cards.add(card));
        }
        Ok(Self { path: path.to_owned(), file, hdu, axes, cards, images: images.len() })
    }

    /// The pixels within one range for each axis, the first axis fastest. Those without data are NaN.
    pub(crate) fn read(&mut self, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        let values = self.file.hdu(self.hdu).and_then(|_| cfitsio::read_subset(&mut self.file, ranges));
        values.map_err(|cause| Error::in_file(&self.path, format!("is truncated or damaged ({cause}); copy it again")))
    }

    /// `None` if the file has no such table, or the table no such column.
    pub(crate) fn column(&mut self, table: &str, name: &str) -> Option<FitsColumn> {
        let hdu = self.file.hdu(table).ok()?;
        let HduInfo::TableInfo { column_descriptions, num_rows } = &hdu.info else { return None };
        let index = column_descriptions.iter().position(|column| column.name.eq_ignore_ascii_case(name))?;
        let count =
            num_rows.checked_mul(column_descriptions[index].data_type.repeat).filter(|count| *count < 1 << 24)?;
        Some(FitsColumn {
            unit: hdu.read_key(&mut self.file, &format!("TUNIT{}", index + 1)).ok(),
            values: cfitsio::read_column(&mut self.file, index, count).ok()?,
        })
    }
}
