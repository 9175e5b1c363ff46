//! Where to start: a coarse picture of each snapshot, from many sides, is slid over the clearest image.

use super::data::{Cells, Data};
use super::lattice::Lattice;
use super::merger::Merger;
use super::parameters::{Bounds, Parameters, Range};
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
/// The field of the pictures.
const FIELD: f64 = 2.0;

/// An image as it is matched: the square root of its brightness, so that a faint relic counts too.
struct Target {
    roots: Lattice,
    /// 1 where the image says what a model may show.
    weights: Vec<f32>,
}

/// The most promising first. Their brightness is still to be found.
pub(super) fn starts(merger: &Merger, data: &Data, bounds: &Bounds) -> Vec<Parameters> {
    let clearest = data.images.iter().max_by(|a, b| a.significance.total_cmp(&b.significance));
    let Some(target) = clearest.map(Target::new) else { return Vec::new() };
    let turn = if bounds.position_angle == Range::ALL {
        Range { low: 0.0, high: 360.0 - POSITION_ANGLE_STEP }
    } else {
        bounds.position_angle
    };
    let mut views = Vec::new();
    for time in steps(bounds.time, TIME_STEP) {
        // The nearest snapshot's picture costs half as much.
        let nearest =
            merger.clouds.iter().map(|cloud| cloud.time).min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()));
        let time =
            bounds.time.clamp(nearest.filter(|nearest| (nearest - time).abs() < 0.7 * TIME_STEP).unwrap_or(time));
        if views.last().is_some_and(|last: &Parameters| last.time == time) {
            continue;
        }
        for inclination in steps(bounds.inclination, INCLINATION_STEP) {
            for (position_angle, is_from_behind) in
                steps(turn, POSITION_ANGLE_STEP).flat_map(|angle| [(angle, false), (angle, true)])
            {
                views.push(Parameters {
                    time,
                    inclination,
                    is_from_behind,
                    position_angle,
                    place: DVec2::ZERO,
                    field_kind: merger.plan.kinds[0],
                    field: bounds.field.clamp(FIELD),
                    brightness: 1.0,
                    lead: 0.0,
                });
            }
        }
    }
    let mut placed: Vec<(f32, Parameters)> =
        views.into_par_iter().filter_map(|view| target.place(merger, bounds, view)).collect();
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
    let turn = (first.position_angle - second.position_angle + 180.0).rem_euclid(360.0) - 180.0;
    let tilt = first.inclination - second.inclination;
    (first.time - second.time).abs() > DISTINCT_TIME || turn.abs().max(tilt.abs()) > DISTINCT_ANGLE
}

/// From end to end of a `range`, at most `widest` apart.
fn steps(range: Range, widest: f64) -> impl Iterator<Item = f64> {
    let count = ((range.high - range.low) / widest).ceil();
    (0..=count as usize).map(move |step| range.low + (range.high - range.low) * step as f64 / count.max(1.0))
}

impl Target {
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
    fn place(&self, merger: &Merger, bounds: &Bounds, view: Parameters) -> Option<(f32, Parameters)> {
        let step = self.roots.step;
        let mut picture = Lattice::covering(DVec2::splat(-REACH), DVec2::splat(REACH), step);
        let centre = picture.in_steps(DVec2::ZERO);
        for moved in merger.moved_clouds(&view) {
            for ([place, _], share) in moved.project().into_iter().zip(moved.shares(merger.lowest_row())) {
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
        let nearest = |place: DVec2| DVec2::new(bounds.place[0].clamp(place.x), bounds.place[1].clamp(place.y));
        let allowed = (0..norms.len())
            .filter(|&index| norms[index] > 1.0 && nearest(place_of(index)).distance(place_of(index)) < step);
        let (score, index) =
            allowed.map(|index| (overlaps[index].powi(2) / norms[index], index)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((score, Parameters { place: nearest(place_of(index)), ..view }))
    }
}
