//! Where to start: a coarse picture of each snapshot, from many sides, is slid over the clearest image.

use super::bounds::Bounds;
use super::data::{Cells, ImageSet};
use super::lattice::Lattice;
use super::parameters::Parameter::{Brightness, Inclination, North, PositionAngle, Time, West};
use super::parameters::{ParameterTable, Parameters};
use super::surrogate::Surrogate;
use glam::DVec2;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};

/// The pictures' step, unless the image would then have more than so many along a side.
const STEP: f64 = 220.0;
const MOST_STEPS: f64 = 64.0;
/// A picture reaches this far from the merger's centre, and shows what has this share of its peak.
const REACH: f64 = 6000.0;
const FAINTEST: f32 = 0.03;
const INCLINATION_STEP: f64 = 18.0;
const POSITION_ANGLE_STEP: f64 = 15.0;
const TIME_STEP: f64 = 0.08;
/// At most so many starts are tried. They differ by at least this time or one of these angles.
const STARTS: usize = 8;
const DISTINCT_TIME: f64 = 0.25;
const DISTINCT_ANGLE: f64 = 35.0;

/// An image as it is matched: the square root of its brightness, so that a faint relic counts too.
struct TargetImage {
    roots: Lattice,
    /// 1 where the image says what a model may show.
    weights: Vec<f32>,
}

/// The most promising first. Their brightness is still to be found.
pub(super) fn starts(surrogate: &Surrogate, images: &ImageSet, table: &ParameterTable) -> Vec<Parameters> {
    let clearest = images.all.iter().max_by(|a, b| a.significance.total_cmp(&b.significance));
    let Some(target) = clearest.map(TargetImage::new) else { return Vec::new() };
    let turn = match table[PositionAngle].bounds {
        Bounds::ALL => Bounds { low: 0.0, high: 360.0 - POSITION_ANGLE_STEP },
        bounds => bounds,
    };
    let start = table.start(surrogate.plan.kinds[0]).with(Brightness, 1.0);
    let mut views: Vec<Parameters> = Vec::new();
    for time in steps(table[Time].bounds, TIME_STEP) {
        // The nearest snapshot's picture costs half as much.
        let times = surrogate.snapshots.iter().map(|snapshot| snapshot.time);
        let nearest = times.min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()));
        let time = table[Time]
            .bounds
            .clamp(nearest.filter(|nearest| (nearest - time).abs() < 0.7 * TIME_STEP).unwrap_or(time));
        if views.last().is_some_and(|last| last[Time] == time) {
            continue;
        }
        for inclination in steps(table[Inclination].bounds, INCLINATION_STEP) {
            for position_angle in steps(turn, POSITION_ANGLE_STEP) {
                let view = start.with(Time, time).with(Inclination, inclination).with(PositionAngle, position_angle);
                views.extend([false, true].map(|is_from_behind| view.seen_from_behind(is_from_behind)));
            }
        }
    }
    let mut placed: Vec<(f32, Parameters)> =
        views.into_par_iter().filter_map(|view| target.place(surrogate, table, view)).collect();
    placed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut starts: Vec<Parameters> = Vec::new();
    for (_, view) in placed {
        if starts.len() < STARTS && starts.iter().all(|start| are_distinct(start, &view)) {
            starts.push(view);
        }
    }
    starts
}

pub(super) fn are_distinct(first: &Parameters, second: &Parameters) -> bool {
    let turn = (first[PositionAngle] - second[PositionAngle] + 180.0).rem_euclid(360.0) - 180.0;
    let tilt = first[Inclination] - second[Inclination];
    (first[Time] - second[Time]).abs() > DISTINCT_TIME || turn.abs().max(tilt.abs()) > DISTINCT_ANGLE
}

/// From end to end of a `range`, at most `widest` apart.
fn steps(range: Bounds, widest: f64) -> impl Iterator<Item = f64> {
    let count = ((range.high - range.low) / widest).ceil();
    (0..=count as usize).map(move |step| range.low + (range.high - range.low) * step as f64 / count.max(1.0))
}

impl TargetImage {
    fn new(cells: &Cells) -> Self {
        let means = &cells.means;
        let step = STEP.max(means.step).max((means.far_corner() - means.corner).max_element() / MOST_STEPS);
        let [mut roots, mut weights] =
            [(); 2].map(|()| Lattice::covering(means.corner, means.far_corner() + step, step));
        for (index, (&mean, &is_limit)) in means.values.iter().zip(&cells.is_limit).enumerate() {
            // Outside the regions only the dark sky tells anything.
            if mean.is_finite() && (!is_limit || f64::from(mean) < 2.0 * cells.noise * cells.relative_noise[index]) {
                let at = roots.in_steps(means.place(index));
                // Where the noise is higher than at the relic, its peaks are not to pass for emission.
                let excess_noise = 2.0 * cells.own_noise * (cells.relative_noise[index] - 1.0).max(0.0);
                roots.add(at, if is_limit { 0.0 } else { (mean - excess_noise as f32).min(cells.peak as f32) });
                weights.add(at, 1.0);
            }
        }
        let whole = (step / means.step).powi(2) as f32;
        let noise = (cells.noise * means.step / step) as f32;
        for (root, weight) in roots.values.iter_mut().zip(&mut weights.values) {
            let mean = *root / weight.max(f32::MIN_POSITIVE);
            *weight = f32::from(*weight > 0.3 * whole);
            *root = *weight * (mean - noise).max(0.0).sqrt();
        }
        Self { roots, weights: weights.values }
    }

    /// The `view` at the place where its picture is most like the image, and a measure of that.
    fn place(&self, surrogate: &Surrogate, table: &ParameterTable, view: Parameters) -> Option<(f32, Parameters)> {
        let step = self.roots.step;
        let mut picture = Lattice::covering(DVec2::splat(-REACH), DVec2::splat(REACH), step);
        let centre = picture.in_steps(DVec2::ZERO);
        for moved in surrogate.moved_snapshots(&view) {
            for ([place, _], share) in moved.project().into_iter().zip(moved.shares(surrogate.lowest_row())) {
                picture.add(centre + place / step as f32, share);
            }
        }
        let peak = picture.values.iter().copied().fold(0.0, f32::max);

        // A shift's first point puts the picture's last on the image's first.
        let [columns, rows] = self.roots.shape;
        let side = picture.shape[0];
        let width = columns + side;
        let [mut overlaps, mut norms] = [(); 2].map(|()| vec![0.0; width * (rows + side)]);
        for (index, value) in picture.values.iter().enumerate().filter(|(_, value)| **value > FAINTEST * peak) {
            let square = value / peak;
            let root = square.sqrt();
            let first = (side - 1 - index / side) * width + side - 1 - index % side;
            for (row, (roots, weights)) in
                self.roots.values.chunks(columns).zip(self.weights.chunks(columns)).enumerate()
            {
                overlaps[first + row * width..].iter_mut().zip(roots).for_each(|(sum, image)| *sum += root * image);
                norms[first + row * width..].iter_mut().zip(weights).for_each(|(sum, weight)| *sum += square * weight);
            }
        }
        let place_of = |index: usize| {
            self.roots.corner - picture.far_corner() + DVec2::new((index % width) as f64, (index / width) as f64) * step
        };
        let nearest = |place: DVec2| DVec2::new(table[West].bounds.clamp(place.x), table[North].bounds.clamp(place.y));
        let allowed = (0..norms.len())
            .filter(|&index| norms[index] > 1.0 && nearest(place_of(index)).distance(place_of(index)) < step);
        let (score, index) =
            allowed.map(|index| (overlaps[index].powi(2) / norms[index], index)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let place = nearest(place_of(index));
        Some((score, view.with(West, place.x).with(North, place.y)))
    }
}
