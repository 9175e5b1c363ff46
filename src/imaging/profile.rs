//! Brightness along a strip across a relic.

use super::Image;
use glam::DVec2;

/// In pixels from the map's corner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strip {
    pub start: DVec2,
    pub end: DVec2,
    pub width: f64,
}

impl Strip {
    /// Through the brightest pixel, across the long side of the bright island around it. `None` for a dark map.
    pub(crate) fn across_brightest(image: &Image) -> Option<Self> {
        let peak = Some(image.peak()).filter(|peak| *peak > 0.0)?;
        let brightest = image.values.iter().position(|value| *value == peak)?;
        let centre = |index: usize| image.centre_of(index);
        let island = image.island_around(brightest, |value| value > 0.4 * peak, &mut vec![false; image.values.len()]);
        let middle = island.iter().map(|&index| centre(index)).sum::<DVec2>() / island.len() as f64;
        let moment = |f: fn(DVec2) -> f64| {
            island.iter().map(|&index| f(centre(index) - middle)).sum::<f64>() / island.len() as f64
        };
        let xx = moment(|at| at.x * at.x);
        let yy = moment(|at| at.y * at.y);
        let xy = moment(|at| at.x * at.y);
        let along = DVec2::from_angle(0.5 * (2.0 * xy).atan2(xx - yy));
        let elongation = (0.5 * (xx - yy)).hypot(xy);
        let [thickness, length] = [-elongation, elongation].map(|shift| (0.5 * (xx + yy) + shift + 1.0).sqrt());
        let across = along.perp() * 7.0 * thickness * if along.perp().x < 0.0 { -1.0 } else { 1.0 };
        Some(Self { start: centre(brightest) - across, end: centre(brightest) + across, width: 2.0 * length })
    }
}

/// The mean of each of some maps, pixel by pixel along a strip.
pub(crate) struct Profile {
    /// From the strip's start, in pixels.
    pub distances: Vec<f64>,
    pub means: Vec<Vec<f64>>,
}

impl Profile {
    /// Leaves out the steps at which the strip has left the map.
    pub(crate) fn new(strip: Strip, images: &[&Image]) -> Self {
        let along = (strip.end - strip.start).normalize_or_zero();
        let steps = strip.start.distance(strip.end).ceil() as usize;
        let bin = |at: DVec2| {
            let distance = (at - strip.start).dot(along);
            let aside = (at - strip.start).perp_dot(along);
            (distance >= 0.0 && distance < steps as f64 && aside.abs() <= 0.5 * strip.width.max(1.0))
                .then_some(distance as usize)
        };
        let mut members = vec![Vec::new(); steps];
        images[0]
            .pixels()
            .enumerate()
            .for_each(|(index, (at, _))| bin(at).into_iter().for_each(|bin| members[bin].push(index)));
        let filled = || members.iter().enumerate().filter(|(_, members)| !members.is_empty());
        let means = |image: &&Image| {
            filled()
                .map(|(_, members)| crate::base::math::mean(members.iter().map(|&index| image.values[index])))
                .collect()
        };
        Self {
            distances: filled().map(|(step, _)| step as f64 + 0.5).collect(),
            means: images.iter().map(means).collect(),
        }
    }

    /// The full width in pixels at half the peak of one map's profile, if it falls to that on both sides.
    pub(crate) fn full_width(&self, map: usize) -> Option<f64> {
        self.half_peak_distances(map).map(|[first, last]| last - first)
    }

    /// One map's profile at a distance within it.
    pub(crate) fn at(&self, map: usize, distance: f64) -> f64 {
        let next = self.distances.partition_point(|known| *known < distance).clamp(1, self.distances.len() - 1);
        let share = (distance - self.distances[next - 1]) / (self.distances[next] - self.distances[next - 1]);
        self.means[map][next - 1] * (1.0 - share) + self.means[map][next] * share
    }

    /// Where one map's profile falls to half its peak, before it and after it.
    pub(crate) fn half_peak_distances(&self, map: usize) -> Option<[f64; 2]> {
        let means = &self.means[map];
        self.half_distances_of(map, (0..means.len()).max_by(|&a, &b| means[a].total_cmp(&means[b]))?)
    }

    /// The step of the peak that is reached by going uphill from `distance`; `None` for an empty profile.
    pub(super) fn peak_near(&self, map: usize, distance: f64) -> Option<usize> {
        let means = &self.means[map];
        let mut step = self.distances.partition_point(|known| *known < distance).min(means.len().checked_sub(1)?);
        while let Some(higher) =
            [step.saturating_sub(1), step + 1].into_iter().find(|next| means.get(*next) > means.get(step))
        {
            step = higher;
        }
        Some(step)
    }

    /// Where it falls to half of the peak at this step.
    pub(super) fn half_distances_of(&self, map: usize, peak: usize) -> Option<[f64; 2]> {
        let means = Some(&self.means[map]).filter(|means| means[peak] > 0.0)?;
        let half = 0.5 * means[peak];
        let crossing = |outer: usize, inner: usize| {
            self.distances[outer]
                + (self.distances[inner] - self.distances[outer]) * (half - means[outer])
                    / (means[inner] - means[outer])
        };
        let before = (0..peak).rfind(|&step| means[step] < half)?;
        let after = (peak..means.len()).find(|&step| means[step] < half)?;
        Some([crossing(before, before + 1), crossing(after, after - 1)])
    }
}

#[cfg(test)]
mod tests {
    use super::{Image, Profile, Strip};
    use glam::DVec2;

    #[test]
    fn the_strip_crosses_a_tilted_ridge_and_measures_its_width() {
        let blank = Image::zeros([200, 200]);
        let along = DVec2::from_angle(1.1);
        let ridge = |at: DVec2| {
            (-0.5 * ((at - 100.0).dot(along) / 30.0).powi(2) - 0.5 * ((at - 100.0).perp_dot(along) / 5.0).powi(2)).exp()
        };
        let image = Image { values: blank.pixels().map(|(at, _)| ridge(at)).collect(), ..blank };
        let width = Profile::new(Strip::across_brightest(&image).unwrap(), &[&image]).full_width(0).unwrap();
        assert!((width / (5.0 * 2.3548) - 1.0).abs() < 0.02, "{width}");
    }
}
