//! The images of a fit, and the plane of the sky that they share.

use super::bounds::Bounds;
use super::cluster::Known;
use super::cutouts::cutout_to_read;
use super::data::{Cells, ClusterSet, Data, ImageSet};
use super::plane::SkyPlane;
use super::settings::{FitSettings, KeyBounds};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::imaging::Frame;
use crate::observed::{ImageFile, RadioImage, RegionInput, RegionSet, RegionText};
use crate::physics::cosmology::Cosmology;
use glam::DVec2;
use std::path::PathBuf;

pub(super) struct Images {
    pub all: Vec<(RadioImage, RegionSet)>,
    pub data: Data,
    pub redshift: f64,
    /// Around the middle of what was read of the first image.
    pub plane: SkyPlane,
}

impl Images {
    pub(super) fn read(
        paths: &[PathBuf],
        cluster: Option<Known>,
        settings: &FitSettings,
        ranges: &KeyBounds,
        redshift: f64,
        log: &Log,
    ) -> Result<Self> {
        let files = match cluster.as_ref().filter(|_| paths.is_empty()) {
            Some(cluster) => cluster.image_files(log)?,
            None => settings.headers.open_all(paths, log)?,
        };
        let first_path = files[0].path.clone();
        let entries = RegionText::read_all(&settings.regions, log)?;

        let distance = Cosmology::planck18().angular_diameter_distance(redshift);
        let origin = files[0].middle(&files[0].whole())?;
        let region_input =
            RegionInput { entries: &entries, origin, distance, shares_pixels: ImageFile::share_pixels(&files) };
        let mut cells = ImageSet { all: Vec::new(), calibration_error: settings.calibration_error };
        let mut all: Vec<(RadioImage, RegionSet)> = Vec::new();
        for file in files {
            let first = all.first().map(|(first, _)| first);
            if let Some(first) = first
                && !file.holds(first.middle)
                && !first.holds(file.middle(&file.whole())?)
            {
                return Err(Error::in_file(
                    &file.path,
                    "shows another part of the sky than the first image; give images of one cluster",
                ));
            }
            let cutout = cutout_to_read(&file, &region_input, ranges, first.map_or(origin, |first| first.middle), log)?;
            let (real, region_set) = file.read(cutout, &region_input, "regions", log)?;
            let model_grid = real.place(first.unwrap_or(&real).middle)?;
            let empty = region_set.regions.iter().filter(|region| region.sum(&real.image).pixels == 0).count();
            if empty > 0 && empty == region_set.regions.len() {
                let problem = format!(
                    "lie outside {}, or on its blank pixels; check their coordinates, or leave them out",
                    real.label
                );
                return Err(Error::setting("regions", problem));
            } else if empty > 0 {
                log.warn(format!("{empty} of the regions lie outside {}, or on its blank pixels", real.label));
            }
            cells.all.push(Cells::new(&real, &model_grid, &region_set, distance)?);
            all.push((real, region_set));
        }
        if !cells.has_source() {
            let problem = "shows no source: nothing that is fitted exceeds the noise 6 times. Give a deeper image, or other regions; or, if the noise is overestimated, give it with --noise";
            return Err(Error::in_file(&first_path, problem));
        }
        let plane = SkyPlane::new(all[0].0.middle, distance);
        Ok(Self {
            all,
            data: Data::new(cells, cluster.map(|known| ClusterSet::new(known, plane)), settings, log)?,
            redshift,
            plane,
        })
    }

    /// To the west and to the north.
    pub(super) fn place_bounds(&self, KeyBounds { ra, dec, .. }: &KeyBounds) -> Result<[Bounds; 2]> {
        let middle = self.plane.angles(DVec2::ZERO);
        let centre = DVec2::new(ra.middle().unwrap_or(middle.x), dec.middle().unwrap_or(middle.y));
        let place = |key: &str, angles: DVec2| {
            let place = self.plane.place(Frame::J2000.direction(angles.map(f64::to_radians)));
            place
                .filter(|place| place.length() < 1e5)
                .ok_or_else(|| Error::setting(key, "lies far from the images; correct it, or leave it out"))
        };
        let west = match *ra == Bounds::ALL {
            true => Bounds::ALL,
            false => {
                Bounds { low: place("ra", centre.with_x(ra.high))?.x, high: place("ra", centre.with_x(ra.low))?.x }
            }
        };
        let north = match *dec == Bounds::ALL {
            true => Bounds::ALL,
            false => {
                Bounds { low: place("dec", centre.with_y(dec.low))?.y, high: place("dec", centre.with_y(dec.high))?.y }
            }
        };
        Ok([west, north])
    }
}
