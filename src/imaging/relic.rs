//! A relic as it is measured on a map: its ridge, its length, its curvature and the profile across it.

use super::arc::CircularArc;
use super::{Image, Profile, Strip, span};
use crate::base::math::mean;
use glam::{DMat2, DVec2};

/// A relic ends where it falls below this share of its peak, if it has not yet met the floor.
const FAINTEST_SHARE: f64 = 0.1;
/// The most pieces that a ridge is cut into.
const MOST_PIECES: f64 = 24.0;
/// The most cuts across a relic that are averaged for its profile.
const MOST_CUTS: f64 = 200.0;
/// In an island that is not this many times as long as it is thick, a bent ridge is only a lump.
const LEAST_ELONGATION: f64 = 2.0;
/// The fewest pixels that have a shape.
const FEWEST_PIXELS: usize = 4;

/// A crest goes down to this share of its own peak, and its profile to this many times its thickness on either side.
const CREST_SHARE: f64 = 1.0 / 3.0;
const CREST_REACH: f64 = 6.0;
const MOST_CRESTS: usize = 8;
/// A map is shared out among relics in at most this many blocks a side.
const MOST_BLOCKS: usize = 64;

/// How relics are told from the rest of a map. All lengths are in the unit that `axes` gives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RelicFinder {
    /// Takes an offset in pixels to a length, such as kpc. For square pixels it is their side times the identity.
    pub axes: DMat2,
    /// The faintest value that counts, such as three times the noise; 0 without noise.
    pub floor: f64,
    /// The beam's full width; 0 without one.
    pub beam: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Relic {
    /// The brightness down to which it was followed.
    pub level: f64,
    /// The sum of its pixels above that.
    pub total: f64,
    /// From end to end at that level, along the circle that fits its ridge.
    pub length: f64,
    /// Its area over its length.
    thickness: f64,
    axes: DMat2,
    arc: CircularArc,
    /// In the arc's coordinates, from one end to the other.
    ridge: Vec<DVec2>,
    /// Where it starts along the arc.
    start: f64,
    /// How far its profile goes to either side.
    reach: f64,
}

/// One map's profile across a relic.
pub(crate) struct CrossSection {
    pub profile: Profile,
    /// The height of the peak that is nearest to the ridge, and how far from the ridge it lies.
    pub peak: f64,
    pub peak_distance: f64,
    /// That peak's full width at half maximum, if the profile falls so far on both sides.
    pub width: Option<f64>,
}

/// A pixel in an arc's coordinates.
#[derive(Clone, Copy)]
struct ArcPixel {
    along: f64,
    outside: f64,
    value: f64,
}

impl RelicFinder {
    /// A relic for each bright island of the map, the one with most flux first.
    pub(crate) fn all(&self, image: &Image) -> Vec<Relic> {
        let level = self.floor.max(FAINTEST_SHARE * image.peak());
        let islands = image.islands(|value| value > level);
        let mut relics: Vec<Relic> = islands.iter().filter_map(|island| self.measure(image, island, level)).collect();
        relics.sort_by(|a, b| b.total.total_cmp(&a.total));
        relics
    }

    /// A relic for each peak above the floor that stands clear of all higher ones, the highest first. The faint sheet
    /// that a curved front shows behind its rim is no part of it.
    pub(crate) fn crests(&self, image: &Image) -> Vec<Relic> {
        let values = &image.values;
        let mut candidates: Vec<usize> = (0..values.len()).filter(|&index| values[index] > self.floor).collect();
        let mut relics = Vec::new();
        while relics.len() < MOST_CRESTS
            && let Some(&peak) = candidates.iter().max_by(|&&a, &&b| values[a].total_cmp(&values[b]))
        {
            let level = CREST_SHARE * values[peak];
            let mut is_taken = vec![false; values.len()];
            let island = image.island_around(peak, |value| value > level, &mut is_taken);
            candidates.retain(|&index| !is_taken[index]);
            if island.iter().all(|&index| values[index] <= values[peak]) {
                relics.extend(self.measure(image, &island, level).map(Relic::with_wide_profile));
            }
        }
        relics
    }

    /// The relic among the pixels at these indices, which may be in pieces. `None` if there are too few bright ones.
    pub(crate) fn among(&self, image: &Image, pixels: impl Iterator<Item = usize> + Clone) -> Option<Relic> {
        let peak = pixels.clone().map(|index| image.values[index]).fold(0.0, f64::max);
        let level = self.floor.max(FAINTEST_SHARE * peak);
        let mut is_taken = vec![true; image.values.len()];
        pixels.clone().for_each(|index| is_taken[index] = false);
        let mut bright = Vec::new();
        for index in pixels {
            if !is_taken[index] && image.values[index] > level {
                let island = image.island_around(index, |value| value > level, &mut is_taken);
                // A wide region holds some peaks of the noise, which would stretch the relic out to them.
                if island.iter().any(|index| image.values[*index] > 1.5 * self.floor) {
                    bright.extend(island);
                }
            }
        }
        self.measure(image, &bright, level)
    }

    fn measure(&self, image: &Image, pixels: &[usize], level: f64) -> Option<Relic> {
        if pixels.len() < FEWEST_PIXELS {
            return None;
        }
        let pixel = pixel_side(self.axes);
        let points: Vec<(DVec2, f64)> =
            pixels.iter().map(|&index| (self.axes * image.centre_of(index), image.values[index])).collect();
        let samples_about = |arc: &CircularArc| -> Vec<ArcPixel> {
            let placed = points.iter().map(|(at, value)| (arc.coordinates(*at), *value));
            placed.map(|(at, value)| ArcPixel { along: at.x, outside: at.y, value }).collect()
        };
        let area = pixels.len() as f64 * pixel * pixel;
        let shortest_piece = self.beam.max(3.0 * pixel);
        let mut arc = CircularArc::through(&points);
        // The faint wake of a relic pulls on the first arc, but not on its ridge.
        for _ in 0..2 {
            let samples = samples_about(&arc);
            let ridge = ridge_of(&samples, shortest_piece);
            let (start, end) = span(samples.iter().map(|sample| sample.along));
            if ridge.len() >= 4 && (end - start).powi(2) > LEAST_ELONGATION * area {
                arc = CircularArc::through(&Vec::from_iter(ridge.iter().map(|at| (arc.point(at.x, at.y), 1.0))));
            }
        }
        let samples = samples_about(&arc);
        let (start, end) = span(samples.iter().map(|sample| sample.along));
        // The outermost centres of pixels lie a little within the ends.
        let length = end - start + 0.5 * pixel;
        let thickness = area / length;
        Some(Relic {
            level,
            total: samples.iter().map(|sample| sample.value).sum(),
            length,
            thickness,
            axes: self.axes,
            arc,
            ridge: ridge_of(&samples, shortest_piece),
            start,
            reach: (2.0 * thickness).max(2.5 * self.beam).max(5.0 * pixel),
        })
    }
}

fn pixel_side(axes: DMat2) -> f64 {
    axes.determinant().abs().sqrt()
}

/// For each piece along the arc that has pixels, the centroid of what rises above half of that piece's peak.
fn ridge_of(samples: &[ArcPixel], shortest_piece: f64) -> Vec<DVec2> {
    let (start, end) = span(samples.iter().map(|sample| sample.along));
    let count = ((end - start) / shortest_piece).clamp(1.0, MOST_PIECES) as usize;
    let mut pieces = vec![Vec::new(); count];
    for sample in samples {
        pieces[(((sample.along - start) / (end - start) * count as f64) as usize).min(count - 1)].push(*sample);
    }
    let centroid = |piece: &Vec<ArcPixel>| {
        let half = 0.5 * piece.iter().map(|sample| sample.value).fold(0.0, f64::max);
        let weight = |sample: &ArcPixel| (sample.value - half).max(0.0);
        let moment: DVec2 = piece.iter().map(|sample| weight(sample) * DVec2::new(sample.along, sample.outside)).sum();
        moment / piece.iter().map(weight).sum::<f64>()
    };
    pieces.iter().filter(|piece| !piece.is_empty()).map(centroid).collect()
}

impl Relic {
    fn with_wide_profile(self) -> Self {
        Self { reach: self.reach.max((CREST_REACH * self.thickness).min(1.0 / self.arc.curvature)), ..self }
    }

    /// Across its ridge where that is brightest in `image`, and so narrow that the ridge is straight within it.
    pub(crate) fn strip_across(&self, image: &Image) -> Strip {
        let in_pixels = |at: DVec2| self.axes.inverse() * self.arc.point(at.x, at.y);
        let brightness = |place: usize| image.interpolated(in_pixels(self.ridge[place]));
        let place = (0..self.ridge.len()).max_by(|&a, &b| brightness(a).total_cmp(&brightness(b))).unwrap_or(0);
        let [before, after] = [place.saturating_sub(1), (place + 1).min(self.ridge.len() - 1)];
        let along = in_pixels(self.ridge[after] + DVec2::X * self.thickness)
            - in_pixels(self.ridge[before] - DVec2::X * self.thickness);
        let across = along.normalize().perp() * (-along.y).signum();
        let pixel = pixel_side(self.axes);
        let centre = in_pixels(self.ridge[place]);
        let width = (2.0 * self.thickness).min(0.5 * self.length) / pixel;
        Strip { start: centre - across * self.reach / pixel, end: centre + across * self.reach / pixel, width }
    }

    /// Its length over its thickness.
    pub(crate) fn elongation(&self) -> f64 {
        self.length / self.thickness
    }

    /// For each of the `relics`, the pixels of the `image` that are nearer to its ridge than to any other's.
    pub(crate) fn share_out(relics: &[Self], image: &Image) -> Vec<Vec<usize>> {
        let ridges: Vec<Vec<DVec2>> = relics.iter().map(Self::ridge).collect();
        let nearest = |place: DVec2| {
            let distance =
                |relic: &usize| ridges[*relic].iter().map(|at| at.distance_squared(place)).fold(f64::MAX, f64::min);
            (0..ridges.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let mut pixels = vec![Vec::new(); relics.len()];
        let side = image.columns.max(image.rows).div_ceil(MOST_BLOCKS);
        for (row, column) in (0..image.rows)
            .step_by(side)
            .flat_map(|row| (0..image.columns).step_by(side).map(move |column| (row, column)))
        {
            let block = [column..(column + side).min(image.columns), row..(row + side).min(image.rows)];
            if let Some(relic) = nearest(DVec2::new(column as f64, row as f64) + 0.5 * side as f64) {
                pixels[relic].extend(image.indices_in(&block));
            }
        }
        pixels
    }

    /// The line of its greatest brightness, in pixels from the map's corner.
    pub(crate) fn ridge(&self) -> Vec<DVec2> {
        self.ridge.iter().map(|at| self.axes.inverse() * self.arc.point(at.x, at.y)).collect()
    }

    /// `None` if the ridge is too short to tell, or leaves a straight line by less than a pixel.
    pub(crate) fn curvature_radius(&self) -> Option<f64> {
        let sagitta = self.arc.curvature * self.length * self.length / 8.0;
        (self.ridge.len() >= 4 && sagitta > pixel_side(self.axes)).then(|| 1.0 / self.arc.curvature)
    }

    /// The mean of each of some maps on its grid, by the distance from the ridge. That distance grows away from the
    /// centre of curvature, and so ahead of a merger's shock. Blank pixels are left out.
    pub(crate) fn profile_within(&self, images: &[&Image], reach: f64) -> Profile {
        Self { reach, ..self.clone() }.profile(images)
    }

    /// The same, as far as the relic itself reaches.
    pub(crate) fn profile(&self, images: &[&Image]) -> Profile {
        let pixel = pixel_side(self.axes);
        let to_pixels = self.axes.inverse();
        let count = (self.length / pixel).clamp(1.0, MOST_CUTS) as usize;
        let cuts: Vec<DVec2> = (0..count)
            .map(|cut| self.start + (cut as f64 + 0.5) * self.length / count as f64)
            .map(|along| DVec2::new(along, self.ridge_at(along)))
            .collect();
        let step = (0.25 * pixel).max(self.reach / 400.0);
        // Beyond the centre of curvature lies the far side of a ring.
        let [inward, outward] = [self.reach.min(self.curvature_radius().unwrap_or(self.reach)), self.reach]
            .map(|reach| (reach / step) as i32);
        let mean_at = |image: &Image, distance: f64| {
            let values = cuts.iter().map(|cut| image.interpolated(to_pixels * self.arc.point(cut.x, cut.y + distance)));
            mean(values.filter(|value| value.is_finite()))
        };
        let mut profile = Profile { distances: Vec::new(), means: vec![Vec::new(); images.len()] };
        for distance in (-inward..=outward).map(|index| f64::from(index) * step) {
            let means: Vec<f64> = images.iter().map(|image| mean_at(image, distance)).collect();
            if means.iter().all(|mean| mean.is_finite()) {
                profile.distances.push(distance);
                profile.means.iter_mut().zip(means).for_each(|(column, mean)| column.push(mean));
            }
        }
        profile
    }

    /// The profile of one map on its grid, with the width. It reaches further if the map shows a wider relic than
    /// the pixels did that this one was measured on. `None` if the map is blank there.
    pub(crate) fn cross_section(&self, image: &Image) -> Option<CrossSection> {
        let reaching = |factor: f64| {
            let profile = Self { reach: factor * self.reach, ..self.clone() }.profile(&[image]);
            let step = profile.peak_near(0, 0.0)?;
            let width = profile.half_distances_of(0, step).map(|[before, after]| after - before);
            Some(CrossSection { peak: profile.means[0][step], peak_distance: profile.distances[step], width, profile })
        };
        [1.0, 3.0].into_iter().filter_map(reaching).find(|section| section.width.is_some()).or_else(|| reaching(1.0))
    }

    /// How far outside the arc the ridge lies.
    fn ridge_at(&self, along: f64) -> f64 {
        let next = self.ridge.partition_point(|at| at.x < along);
        let before = self.ridge[next.saturating_sub(1)];
        let after = self.ridge[next.min(self.ridge.len() - 1)];
        if after.x > before.x { before.lerp(after, (along - before.x) / (after.x - before.x)).y } else { before.y }
    }
}

#[cfg(test)]
mod tests {
    use super::{Image, RelicFinder};
    use crate::base::math::{assert_near, generator};
    use glam::{DMat2, DVec2};
    use rand::RngExt;
    use std::f64::consts::{LN_2, PI, TAU};

    fn image_of(axes: DMat2, brightness: impl Fn(DVec2) -> f64) -> Image {
        let blank = Image::zeros([240, 200]);
        let middle = DVec2::new(120.0, 100.0);
        Image { values: blank.pixels().map(|(at, _)| brightness(axes * (at - middle))).collect(), ..blank }
    }

    fn gaussian(distance: f64, full_width: f64) -> f64 {
        (-4.0 * LN_2 * (distance / full_width).powi(2)).exp()
    }

    #[test]
    fn any_arc_gives_its_length_width_and_radius_on_oblong_pixels() {
        let mut random = generator(1, 0);
        let axes = DMat2::from_cols_array(&[-9.0, 0.0, 0.0, 11.0]);
        for _ in 0..12 {
            let outward = DVec2::from_angle(random.random_range(0.0..TAU));
            let radius = random.random_range(500.0..2500.0);
            let length = random.random_range(900.0..1600.0);
            let width = random.random_range(40.0..110.0);
            let image = image_of(axes, |at| {
                let from_centre = at + outward * (radius - 200.0);
                let is_within = radius * outward.angle_to(from_centre).abs() < 0.5 * length;
                if is_within { gaussian(from_centre.length() - radius, width) } else { 0.0 }
            });
            let relic = RelicFinder { axes, floor: 0.0, beam: 0.0 }.all(&image).remove(0);
            assert_near(relic.length, length, 0.015);
            assert_near(relic.curvature_radius().unwrap(), radius, 0.02);
            assert_near(relic.cross_section(&image).unwrap().width.unwrap(), width, 0.015);
            assert!(relic.ridge().iter().all(|at| image.interpolated(*at) > 0.95));
        }
    }

    #[test]
    fn a_faint_crest_counts_beside_a_bright_one_but_the_sheet_behind_a_rim_does_not() {
        let image = image_of(DMat2::IDENTITY, |at| {
            let behind = 90.0 - at.length();
            let sheet = if behind > 0.0 && at.x < 0.0 { 0.2 } else { 0.0 };
            (gaussian(behind, 5.0) + sheet) * gaussian(at.y, 80.0) * if at.x < 0.0 { 1.0 } else { 0.1 }
        });
        let crests = RelicFinder { axes: DMat2::IDENTITY, floor: 0.03, beam: 0.0 }.crests(&image);
        let [bright, faint] = &crests[..] else { panic!("{} crests", crests.len()) };
        assert!(bright.ridge().iter().all(|at| at.x < 60.0) && faint.ridge().iter().all(|at| at.x > 180.0));
        assert_near(faint.curvature_radius().unwrap(), 90.0, 0.02);
        assert_near(super::Profile::new(faint.strip_across(&image), &[&image]).full_width(0).unwrap(), 5.0, 0.05);
    }

    #[test]
    fn the_wake_of_a_ring_lies_at_negative_distances() {
        let behind = |at: DVec2| 70.0 - at.length();
        let image = image_of(DMat2::IDENTITY, |at| if behind(at) > 0.0 { (-behind(at) / 6.0).exp() } else { 0.0 });
        let relic = RelicFinder { axes: DMat2::IDENTITY, floor: 0.0, beam: 0.0 }.all(&image).remove(0);
        assert_near(relic.length, 2.0 * PI * 69.0, 0.02);
        let profile = relic.profile(&[&image]);
        let at = |distance: f64| profile.means[0][profile.distances.partition_point(|known| *known < distance)];
        assert!(at(-6.0) > 0.2 && at(6.0).abs() < 0.01);
    }

    #[test]
    fn a_straight_patch_has_no_radius_and_a_region_joins_its_pieces() {
        let finder = RelicFinder { axes: DMat2::IDENTITY, floor: 0.25, beam: 0.0 };
        for length in [21.0, 30.0, 80.0] {
            let image = image_of(DMat2::IDENTITY, |at| gaussian(at.x, 20.0) * gaussian(at.y, length));
            let relic = finder.all(&image).remove(0);
            assert_eq!(relic.curvature_radius(), None);
            assert_near(relic.length, length * 2f64.sqrt(), 0.03);
            assert_near(relic.cross_section(&image).unwrap().width.unwrap(), 20.0, 0.01);
        }
        let cut =
            |at: DVec2| if (at.y - 10.0).abs() < 4.0 { f64::NAN } else { gaussian(at.x, 8.0) * gaussian(at.y, 80.0) };
        let image = image_of(DMat2::IDENTITY, cut);
        assert_eq!(finder.all(&image).len(), 2);
        assert_near(finder.among(&image, 0..image.values.len()).unwrap().length, 80.0 * 2f64.sqrt(), 0.02);
        // A brighter neighbour is not taken for the relic.
        let crowded = image_of(DMat2::IDENTITY, |at| cut(at) + 5.0 * gaussian(at.x - 16.0, 5.0));
        assert_near(finder.all(&image)[0].cross_section(&crowded).unwrap().width.unwrap(), 8.0, 0.01);
        assert!(finder.all(&Image::zeros([9, 9])).is_empty());
    }
}
