//! A cluster's images around its relics, with the compact sources taken out.

use super::compact_sources::{self, CompactSource};
use super::ridge::{Pixel, moments, principal_axes};
use super::settings::{ClusterImageSettings, ClusterSettings};
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::{ARCSEC, KPC};
use crate::fit::plane::SkyPlane;
use crate::imaging::{FluxPoint, Image};
use crate::observed::{Cutout, DETECTION, ImageFile, RadioImage, RegionInput, RegionSet, RegionText};
use glam::{DMat2, DVec2, DVec3};
use std::collections::BTreeSet;

/// In kpc. So much is read around the relics.
const MARGIN: f64 = 1500.0;
/// An image with more pixels than a square of this side is never read whole, but only so many kpc around the relics.
const LARGE_PIXELS: usize = 2048;
const WIDE_MARGIN: f64 = 4000.0;
/// An island of emission goes down to the first of these multiples of the noise, and is real if it rises to the second.
const FAINTEST_EMISSION: f64 = 2.0;
const SURE_DETECTION: f64 = 4.5;
/// Relics that the user has not marked are at least this many kpc long.
const SHORTEST_RELIC: f64 = 300.0;
/// The second has at least this share of the first's flux, and lies between so many kpc from it.
const FAINTEST_SECOND: f64 = 0.01;
const RELIC_DISTANCES: [f64; 2] = [1000.0, 7000.0];

pub(super) struct ClusterImage {
    pub real: RadioImage,
    pub region_set: RegionSet,
    /// In Jy/beam, once `take_out_sources` has been called.
    pub diffuse: Image,
    pub sources: Vec<CompactSource>,
    pub plane: SkyPlane,
}

/// The entries of all the relics' `region`s, each with its relic's number.
pub(super) struct Marks {
    pub entries: Vec<RegionText>,
    pub owners: Vec<usize>,
    /// The regions that were found in the image, if the user has marked none.
    pub found: Vec<String>,
}

impl ClusterImage {
    /// Where a pixel lies on the cluster's plane.
    pub(super) fn place(&self, pixel: DVec2) -> DVec2 {
        self.real.grid.direction(pixel).and_then(|direction| self.plane.place(direction)).unwrap_or(DVec2::NAN)
    }

    /// These `pixels` of the diffuse emission, on that plane.
    pub(super) fn placed(&self, pixels: &[usize]) -> Vec<Pixel> {
        pixels.iter().map(|&pixel| (self.place(self.diffuse.centre_of(pixel)), self.diffuse.values[pixel])).collect()
    }

    /// These `pixels` without those of faint islands. A wide region holds some peaks of the noise, which would stretch
    /// its relic out to them. The island with the most flux stays in any case.
    pub(super) fn without_noise_peaks(&self, pixels: &[usize]) -> Vec<usize> {
        let mut significance = Image::zeros(self.diffuse.shape());
        pixels
            .iter()
            .for_each(|&pixel| significance.values[pixel] = self.diffuse.values[pixel] / self.real.noise.at(pixel));
        let mut islands = significance.islands(|value| value > FAINTEST_EMISSION);
        islands.sort_by(|a, b| self.flux_in(&self.diffuse, b).total_cmp(&self.flux_in(&self.diffuse, a)));
        let is_faint = |island: &&Vec<usize>| island.iter().all(|pixel| significance.values[*pixel] < SURE_DETECTION);
        let dropped: BTreeSet<&usize> = islands.iter().skip(1).filter(is_faint).flatten().collect();
        pixels.iter().copied().filter(|pixel| !dropped.contains(pixel)).collect()
    }

    /// The beam's mean full width in kpc.
    pub(super) fn beam(&self) -> f64 {
        (self.real.beam.major * self.real.beam.minor).sqrt() * self.plane.distance / KPC
    }

    /// In Jy, of a `map` on this image's grid. The `pixels` have data.
    pub(super) fn flux_in(&self, map: &Image, pixels: &[usize]) -> f64 {
        pixels.iter().map(|pixel| map.values[*pixel]).sum::<f64>() / self.real.pixels_per_beam
    }

    /// That of the diffuse emission, with the noise's error alone.
    pub(super) fn flux(&self, pixels: &[usize]) -> FluxPoint {
        let error = self.real.noise.flux_error(pixels.iter().copied());
        FluxPoint { frequency: self.real.frequency, flux: self.flux_in(&self.diffuse, pixels), error }
    }

    /// Each of the `relics` lists its pixels in rising order.
    pub(super) fn take_out_sources(&mut self, relics: &[Vec<usize>]) -> Result<()> {
        let model_grid = self.real.place(self.real.middle)?;
        let beam: DMat2 = model_grid.axes * model_grid.beam.covariance() * model_grid.axes.transpose();
        self.sources = compact_sources::subtract(&mut self.diffuse, beam, &self.real.noise, relics);
        Ok(())
    }

    /// Ellipses around the brightest extended source, and around the brightest other one that could be its counterpart.
    fn relic_regions(&self) -> Vec<String> {
        let noise = &self.real.noise;
        let level = (FAINTEST_EMISSION.midpoint(DETECTION) * noise.rms).max(3e-3 * self.diffuse.peak());
        let is_sure = |pixel: &usize| self.diffuse.values[*pixel] > SURE_DETECTION * noise.at(*pixel);
        let islands = self.diffuse.islands(|value| value > level);
        let is_left_over = |island: &Vec<usize>| {
            let inside = self.sources.iter().filter(|source| {
                island.iter().any(|pixel| {
                    self.diffuse.centre_of(*pixel).distance(source.place).powi(2) < self.real.pixels_per_beam
                })
            });
            inside.map(|source| source.flux).sum::<f64>() > 3.0 * self.flux_in(&self.diffuse, island)
        };
        let shape = |island: &Vec<usize>| {
            let (centre, covariance) = moments(self.placed(island).into_iter().map(|(at, _)| (at, 1.0)));
            (self.flux_in(&self.diffuse, island), centre, principal_axes(covariance))
        };
        let mut shapes: Vec<_> =
            islands.iter().filter(|island| island.iter().any(is_sure) && !is_left_over(island)).map(shape).collect();
        shapes.retain(|(_, _, (_, [long, _]))| 4.0 * long > SHORTEST_RELIC.max(2.0 * self.beam()));
        shapes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let Some(first) = shapes.first() else { return Vec::new() };
        let distances = RELIC_DISTANCES[0]..RELIC_DISTANCES[1];
        let second = shapes
            .iter()
            .find(|other| other.0 > FAINTEST_SECOND * first.0 && distances.contains(&other.1.distance(first.1)));
        let ellipse = |&(_, centre, (along, sigmas)): &(f64, DVec2, (DVec2, [f64; 2]))| {
            let [ra, dec] = self.plane.angles(centre).to_array();
            let [long, short] =
                sigmas.map(|sigma| rounded((2.2 * sigma + 0.5 * self.beam()) * KPC / self.plane.distance / ARCSEC, 3));
            format!(
                "fk5; ellipse({:.5},{dec:.5},{long}\",{short}\",{:.0})",
                ra.rem_euclid(360.0),
                along.to_angle().to_degrees()
            )
        };
        [first].into_iter().chain(second).map(ellipse).collect()
    }
}

/// Opens a cluster's images, as often as they are needed.
pub(super) struct ImageReader {
    settings: Vec<ClusterImageSettings>,
    pub marks: Marks,
    pub plane: SkyPlane,
    shares_pixels: bool,
}

impl ImageReader {
    /// `None` if the cluster has no image. `distance` is the angular diameter distance.
    pub(super) fn new(cluster: &ClusterSettings, distance: f64, log: &Log) -> Result<Option<Self>> {
        let settings = cluster.images();
        let files = (0..settings.len()).map(|index| open(settings, index, log)).collect::<Result<Vec<_>>>()?;
        let Some(first) = files.first() else { return Ok(None) };
        let mut marks = Marks { entries: Vec::new(), owners: Vec::new(), found: Vec::new() };
        for (owner, relic) in cluster.relics().iter().enumerate() {
            marks.entries.extend(RegionText::read_all(&relic.region, log)?);
            marks.owners.resize(marks.entries.len(), owner);
        }
        let plane = SkyPlane::new(first.middle(&first.whole())?, distance);
        let mut reader =
            Self { settings: settings.to_vec(), marks, plane, shares_pixels: ImageFile::share_pixels(&files) };
        if reader.marks.entries.is_empty() {
            let problem = "is needed along with an image, so that the relic's other keys can be given to the right one";
            require(cluster.relics().is_empty(), "relic[0].region", problem)?;
            reader.find_relics(log)?;
        }
        for (entry, owner) in reader.marks.entries.iter().zip(&reader.marks.owners) {
            let key = format!("relic[{owner}].region");
            let of_relic = |error: Error| match error {
                Error::Setting { problem, .. } => Error::setting(&key, problem),
                other => other,
            };
            let alone = RegionInput { entries: std::slice::from_ref(entry), ..reader.region_input() };
            let is_on_image = !first.corners_of(&alone).map_err(of_relic)?.is_empty();
            let has_others = reader.marks.owners.iter().filter(|other| *other == owner).count() > 1;
            require(is_on_image || has_others, &key, format!("lies outside {}; check its coordinates", first.label()))?;
        }
        // The plane touches the sky at the relics, which may lie far from a mosaic's middle.
        let corners = first.corners_of(&reader.region_input())?;
        reader.plane = reader.plane.moved_to(corners.iter().sum::<DVec3>().normalize_or(reader.plane.origin));
        Ok(Some(reader))
    }

    pub(super) fn open_all(&self, log: &Log) -> Result<Vec<ImageFile>> {
        (0..self.settings.len()).map(|index| open(&self.settings, index, log)).collect()
    }

    fn find_relics(&mut self, log: &Log) -> Result<()> {
        let file = open(&self.settings, 0, log)?;
        let cutout = file.around(&[self.plane.middle()], WIDE_MARGIN * KPC / self.plane.distance);
        let mut image = self.read_part(file, cutout, log)?;
        image.take_out_sources(&[])?;
        let found = image.relic_regions();
        let problem =
            "shows no extended source within 4 Mpc of its middle; mark the relics with a `region` in each [[relic]]";
        require(!found.is_empty(), "image[0].path", problem)?;
        log.warn(format!(
            "no relic is marked, so the brightest extended emission is taken for relics; check it, and give each a [[relic]] with its `region`: {}",
            found.join(" and ")
        ));
        self.marks = Marks { entries: RegionText::read_all(&found, log)?, owners: (0..found.len()).collect(), found };
        Ok(())
    }

    fn region_input(&self) -> RegionInput<'_> {
        let SkyPlane { origin, distance, .. } = self.plane;
        RegionInput { entries: &self.marks.entries, origin, distance, shares_pixels: self.shares_pixels }
    }

    fn read_part(&self, file: ImageFile, cutout: Cutout, log: &Log) -> Result<ClusterImage> {
        let (real, region_set) = file.read(cutout, &self.region_input(), "region", log)?;
        Ok(ClusterImage { diffuse: real.image.clone(), real, region_set, sources: Vec::new(), plane: self.plane })
    }

    /// The part of an image around the relics, or `is_wide` all of it unless it is large.
    pub(super) fn read(&self, index: usize, is_wide: bool, log: &Log) -> Result<ClusterImage> {
        let file = open(&self.settings, index, log)?;
        let corners = file.corners_of(&self.region_input())?;
        let problem = "shows none of the relics; give images of one cluster";
        require(!corners.is_empty(), &format!("image[{index}].path"), problem)?;
        let around = |margin: f64| file.around(&corners, margin * KPC / self.plane.distance);
        let cutout = match is_wide {
            true if file.exceeds(LARGE_PIXELS) => around(WIDE_MARGIN),
            true => file.whole(),
            false => around(MARGIN),
        };
        self.read_part(file, cutout, log)
    }
}

fn open(settings: &[ClusterImageSettings], index: usize, log: &Log) -> Result<ImageFile> {
    let ClusterImageSettings { path, headers } = &settings[index];
    let files = headers.open_all(std::slice::from_ref(path), log);
    Ok(files.map_err(|error| error.within(&format!("image[{index}]")))?.remove(0))
}
