//! Narrow discs that lie close together, summed on one stencil.
//!
//! Along a thin front each pixel is touched by dozens of discs that share their values. Their weights are summed once, and the
//! sum is then added to each channel.

use super::footprint::{KernelProjection, NARROW, STENCIL, Stencil};
use super::placing::MARGIN;
use super::row_band::add_stencil;
use super::{Disc, SplatGrid};
use crate::base::math::lanes::{InstructionSet, Isa, Lanes, Vectorised};
use crate::base::math::whole_and_rest;
use glam::DVec2;

/// In pixels. One cell is spare, because the corner is rounded down.
const WIDEST_STAMP: f64 = (STENCIL - 1) as f64;

/// The summed weights of some discs, on the map's own pixels.
pub(crate) struct Stamp {
    corner: [usize; 2],
    rows: usize,
    weights: Stencil,
}

impl Stamp {
    /// Appends the stamps of a line of `discs` of one radius, each with its share. It appends none unless all are narrow,
    /// lie wholly on a map of this `shape`, and follow each other closely.
    pub(crate) fn of_line(
        discs: &[(Disc, f64)],
        shape: [usize; 2],
        projection: &KernelProjection,
        stamps: &mut Vec<Self>,
    ) {
        Self::of_line_with(InstructionSet::best(), discs, shape, projection, stamps);
    }

    fn of_line_with(
        isa: InstructionSet,
        discs: &[(Disc, f64)],
        shape: [usize; 2],
        projection: &KernelProjection,
        stamps: &mut Vec<Self>,
    ) {
        let Some(&(Disc { centre: mut last, radius }, _)) = discs.first() else { return };
        let highest = DVec2::from_array(shape.map(|pixels| pixels as f64)) - radius;
        let suits = |(Disc { centre, .. }, _): &(Disc, f64)| {
            let is_close = centre.distance_squared(std::mem::replace(&mut last, *centre)) < f64::from(NARROW * NARROW);
            is_close & (centre.min_element() > radius) & centre.cmplt(highest).all()
        };
        if radius < f64::from(NARROW) && discs.iter().all(suits) {
            isa.dispatch(Stamping { discs, radius, projection, stamps });
        }
    }
}

struct Stamping<'a> {
    discs: &'a [(Disc, f64)],
    radius: f64,
    projection: &'a KernelProjection,
    stamps: &'a mut Vec<Stamp>,
}

impl Vectorised for Stamping<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self { mut discs, radius, projection, stamps } = self;
        let disc_rows = whole_and_rest(2.0 * radius).0 + 2;
        while !discs.is_empty() {
            let (count, low, high) = fitting(discs, WIDEST_STAMP - 2.0 * radius);
            let corner = (low - radius).to_array().map(|edge| whole_and_rest(edge).0);
            let origin = DVec2::new(corner[0] as f64, corner[1] as f64);
            let rows = whole_and_rest(high.y + radius - origin.y).0 + 1;
            stamps.push(Stamp { corner, rows: rows.min(STENCIL), weights: Stencil([[0.0; STENCIL]; STENCIL]) });
            let Some(Stamp { weights, .. }) = stamps.last_mut() else { return };
            for &(Disc { centre, .. }, share) in &discs[..count] {
                let first_row = whole_and_rest((centre.y - radius - origin.y).max(0.0)).0.min(STENCIL - disc_rows);
                let centre = (centre - origin).as_vec2();
                let across = projection.cell_shares(isa, centre.x, radius as f32);
                let up = projection.cell_shares(isa, centre.y, radius as f32);
                for (row, up) in weights.0[first_row..][..disc_rows].iter_mut().zip(&up[first_row..]) {
                    let factor = Lanes::splat(isa, up * share as f32);
                    for start in (0..STENCIL).step_by(Lanes::<S>::WIDTH) {
                        let sum = Lanes::load(isa, &across[start..]).mul_add(factor, Lanes::load(isa, &row[start..]));
                        sum.store(&mut row[start..]);
                    }
                }
            }
            discs = &discs[count..];
        }
    }
}

/// How many of the first `discs` have their centres in a square of this `side`, and the corners of their box.
#[inline(always)]
fn fitting(discs: &[(Disc, f64)], side: f64) -> (usize, DVec2, DVec2) {
    let (mut low, mut high) = (discs[0].0.centre, discs[0].0.centre);
    for (count, (Disc { centre, .. }, _)) in discs.iter().enumerate() {
        if (high.max(*centre) - low.min(*centre)).max_element() > side {
            return (count, low, high);
        }
        (low, high) = (low.min(*centre), high.max(*centre));
    }
    (discs.len(), low, high)
}

impl SplatGrid {
    /// Adds `stamps` whose shares are those of these `values`, one for each channel.
    pub(crate) fn stamp(&mut self, stamps: &[Stamp], values: &[f64]) {
        let level = &mut self.levels[0];
        level.cells.resize(level.size[0] * level.size[1] * self.channels, 0.0);
        self.isa.dispatch(AddingStamps { cells: &mut level.cells, width: level.size[0], stamps, values });
    }
}

struct AddingStamps<'a> {
    cells: &'a mut [f64],
    width: usize,
    stamps: &'a [Stamp],
    values: &'a [f64],
}

impl Vectorised for AddingStamps<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        let Self { cells, width, stamps, values } = self;
        let stride = values.len() * width;
        for Stamp { corner: [left, bottom], rows, weights } in stamps {
            for (channel, value) in values.iter().enumerate() {
                let start = (bottom + MARGIN) * stride + channel * width + left + MARGIN;
                add_stencil::<STENCIL>(&mut cells[start..], stride, &weights.0[..*rows], *value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{DVec2, Disc, InstructionSet, KernelProjection, SplatGrid, Stamp};
    use crate::base::math::kernel::Kernel;
    use crate::imaging::Splats;
    use rand::RngExt;

    const SHAPE: [usize; 2] = [61, 47];

    #[test]
    fn a_stamped_line_gives_the_map_of_its_discs() {
        let mut random = crate::base::math::generator(31, 0);
        let projection = KernelProjection::new(Kernel::WendlandC2);
        let mut stamped_lines = 0;
        for _ in 0..300 {
            let radius = random.random_range(0.2..2.5);
            let start = DVec2::from_array(random.random()) * DVec2::new(61.0, 47.0);
            let (angle, bend) = (random.random_range(0.0..6.3), random.random_range(-0.02..0.02));
            let centre = |index: f64| start + DVec2::from_angle(angle + bend * index) * index * 0.5 * radius;
            let disc = |index: i32| (Disc { centre: centre(index.into()), radius }, random.random::<f64>());
            let line = Vec::from_iter((0..40).map(disc));
            let mut grid = SplatGrid::new(SHAPE, 2, &projection);
            let values = line.iter().flat_map(|(_, share)| [*share, -3.0 * share]).collect();
            let shares = grid.deposit(&Splats { discs: line.iter().map(|(disc, _)| *disc).collect(), values });
            let expected = grid.finish();
            for isa in InstructionSet::available() {
                let mut stamps = Vec::new();
                Stamp::of_line_with(isa, &line, SHAPE, &projection, &mut stamps);
                if stamps.is_empty() {
                    continue;
                }
                stamped_lines += 1;
                assert!(shares.iter().all(|share| (share - 1.0).abs() < 1e-5));
                let mut grid = SplatGrid { isa, ..SplatGrid::new(SHAPE, 2, &projection) };
                grid.stamp(&stamps, &[1.0, -3.0]);
                for (image, own) in grid.finish().iter().zip(&expected) {
                    assert!(image.zip(own, |a, b| (a - b).abs()).peak() < 1e-4 * expected[0].peak(), "{isa:?}");
                    assert!((image.sum() / own.sum() - 1.0).abs() < 1e-6, "{isa:?}");
                }
            }
        }
        assert!(stamped_lines > 200);
    }

    #[test]
    fn wide_discs_and_periodic_images_are_not_stamped() {
        let projection = KernelProjection::new(Kernel::WendlandC2);
        for (radius, step) in [(2.6, 1.0), (1.0, 20.0)] {
            let line = [0.0, step].map(|x| (Disc { centre: DVec2::new(20.0 + x, 20.0), radius }, 0.5));
            let mut stamps = Vec::new();
            Stamp::of_line(&line, SHAPE, &projection, &mut stamps);
            assert!(stamps.is_empty());
        }
    }
}
