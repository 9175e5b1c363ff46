//! Reading the FITS images of others.

use super::cfitsio;
use crate::base::error::{Error, Result};
use crate::imaging::Image;
use fitsio::hdu::{FitsHdu, HduInfo};
use fitsio::{FileOpenMode, FitsFile};
use std::path::{Path, PathBuf};

/// The first image in a file.
pub(crate) struct FitsReader {
    path: PathBuf,
    file: FitsFile,
    hdu: FitsHdu,
    /// The first axis first.
    pub axes: Vec<usize>,
}

impl FitsReader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let mut file = cfitsio::open(path, FileOpenMode::READONLY).map_err(|cause| {
            Error::in_file(path, format!("is missing, damaged or not FITS ({cause}); check the path"))
        })?;
        let axes_of = |hdu: FitsHdu| match &hdu.info {
            HduInfo::ImageInfo { shape, .. } if shape.len() >= 2 => Some((shape.iter().rev().copied().collect(), hdu)),
            _ => None,
        };
        let image = (0..file.num_hdus().unwrap_or(1)).find_map(|index| axes_of(file.hdu(index).ok()?));
        let (axes, hdu) = image.ok_or_else(|| Error::in_file(path, "holds no image"))?;
        Ok(Self { path: path.to_owned(), file, hdu, axes })
    }

    pub(crate) fn number(&mut self, key: &str) -> Option<f64> {
        self.hdu.read_key::<f64>(&mut self.file, key).ok().filter(|value| value.is_finite())
    }

    pub(crate) fn text(&mut self, key: &str) -> Option<String> {
        self.hdu.read_key::<String>(&mut self.file, key).ok().map(|text| text.trim().to_owned())
    }

    pub(crate) fn first_plane(&mut self) -> Result<Image> {
        let (columns, rows) = (self.axes[0], self.axes[1]);
        let values = self.hdu.read_section(&mut self.file, 0, columns * rows);
        Ok(Image {
            columns,
            rows,
            values: values.map_err(|cause| {
                Error::in_file(&self.path, format!("is truncated or damaged ({cause}); copy it again"))
            })?,
        })
    }
}
