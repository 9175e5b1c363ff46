//! Splatting: a projection of kernels that conserves each particle's total, at a cost that does not grow
//! with its size.
//!
//! A wide kernel is laid on a coarser grid, where it spans 8 to 16 cells, and the grids are refined into the map
//! at the end. Refining blurs by a known amount, and the kernel is narrowed beforehand by just that much.

mod footprint;
mod placing;
mod row_band;
mod stamps;

pub(crate) use footprint::KernelProjection;
pub(crate) use stamps::Stamp;

use super::Image;
use crate::base::math::lanes::InstructionSet;
use footprint::{Footprint, STENCIL};
use glam::DVec2;
use placing::{LEVELS, MARGIN, Placed, Placer, Placing};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, ParallelIterator, ParallelSlice, ParallelSliceMut,
};
use row_band::RowBand;

/// Discs that one thread places at a time.
const DISCS_PER_TASK: usize = 4096;

/// A kernel as seen on the map, in pixels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Disc {
    /// From the map's corner.
    pub centre: DVec2,
    /// The support radius.
    pub radius: f64,
}

/// Particles to deposit.
#[derive(Default)]
pub(crate) struct Splats {
    pub discs: Vec<Disc>,
    /// For each particle, its total in each channel.
    pub values: Vec<f64>,
}

/// A grid whose cells are 2^level pixels wide.
struct Level {
    /// With the margins.
    size: [usize; 2],
    /// Row after row; within a row, channel after channel. Empty until something is laid on it.
    cells: Vec<f64>,
    /// For each column and each row, the share of a cell that ends up inside the map.
    inside: [Vec<f32>; 2],
    /// A band holds the stencils that start in one stencil's height of rows. These are numbered through all levels.
    bands: std::ops::Range<usize>,
}

/// Maps on which kernels are summed, one for each channel.
pub(crate) struct SplatGrid {
    shape: [usize; 2],
    channels: usize,
    projection: KernelProjection,
    placer: Placer,
    levels: Vec<Level>,
    pub isa: InstructionSet,
}

impl SplatGrid {
    pub(crate) fn new(shape: [usize; 2], channels: usize, projection: &KernelProjection) -> Self {
        let first = shape.map(|pixels| {
            (0..pixels + 2 * MARGIN)
                .map(|cell| f32::from((MARGIN..MARGIN + pixels).contains(&cell)))
                .collect::<Vec<_>>()
        });
        let coarser = |finer: &Vec<f32>| {
            let at = |cell: usize, offset: usize| {
                (2 * cell + offset).checked_sub(MARGIN + 1).and_then(|cell| finer.get(cell)).copied().unwrap_or(0.0)
            };
            (0..(finer.len() - 2 * MARGIN).div_ceil(2) + 2 * MARGIN)
                .map(|cell| (at(cell, 0) + 3.0 * (at(cell, 1) + at(cell, 2)) + at(cell, 3)) / 8.0)
                .collect()
        };
        let insides = std::iter::successors(Some(first), |finer| Some(finer.each_ref().map(coarser)));
        let mut band_count = 0;
        let level = |inside: [Vec<f32>; 2]| {
            let first_band = band_count;
            band_count += inside[1].len().div_ceil(STENCIL);
            Level { size: inside.each_ref().map(Vec::len), cells: Vec::new(), inside, bands: first_band..band_count }
        };
        let levels = insides.take(LEVELS).map(level).collect();
        let placer = Placer::new(shape, projection);
        Self { shape, channels, projection: projection.clone(), placer, levels, isa: InstructionSet::best() }
    }

    /// The stencils band by band, and where those of each band and kind end. With like stencils together, the processor
    /// foresees the lengths of its loops.
    fn sorted(&self, discs: &[Disc]) -> (Vec<Placed>, Vec<u32>) {
        let mut placed = vec![Placed::default(); discs.len()];
        let tasks = discs.par_chunks(DISCS_PER_TASK).zip(placed.par_chunks_mut(DISCS_PER_TASK)).enumerate();
        tasks.for_each(|(task, (discs, placed))| {
            self.isa.dispatch(Placing { placer: self.placer, first: task * DISCS_PER_TASK, discs, placed });
        });
        let keyed = placed.iter().filter_map(|placed| {
            let band = self.levels.get(placed.level as usize)?.bands.start + placed.corner[1] as usize / STENCIL;
            Some((band * Footprint::KINDS + placed.footprint.kind(), placed))
        });
        let mut places = vec![0; self.levels[LEVELS - 1].bands.end * Footprint::KINDS];
        keyed.clone().for_each(|(key, _)| places[key] += 1);
        let mut count = 0;
        for place in &mut places {
            count += std::mem::replace(place, count);
        }
        let mut sorted = vec![Placed::default(); count as usize];
        for (key, placed) in keyed {
            sorted[places[key] as usize] = *placed;
            places[key] += 1;
        }
        (sorted, places)
    }

    /// Returns the share of each particle that falls inside the map. Each cell gets its sums in the same order on
    /// any number of threads.
    pub(crate) fn deposit(&mut self, Splats { discs, values }: &Splats) -> Vec<f64> {
        if discs.is_empty() {
            return Vec::new();
        }
        let (sorted, ends) = self.sorted(discs);
        let before = |band: usize| (band * Footprint::KINDS).checked_sub(1).map_or(0, |key| ends[key] as usize);
        let mut shares = vec![0.0; discs.len()];
        sorted.iter().for_each(|placed| shares[placed.index as usize] = 1.0);
        let Self { channels, ref projection, ref mut levels, isa, .. } = *self;
        // Every other band can be filled at once.
        for parity in 0..2 {
            let mut work = Vec::new();
            let is_used = |level: &&mut Level| before(level.bands.end) > before(level.bands.start);
            for Level { size, cells, inside, bands } in levels.iter_mut().filter(is_used) {
                let row = size[0] * channels;
                cells.resize(row * size[1], 0.0);
                let parts = cells[parity * STENCIL * row..].chunks_mut(2 * STENCIL * row);
                for (cells, band) in parts.zip(bands.clone().skip(parity).step_by(2)) {
                    let placed = &sorted[before(band)..before(band + 1)];
                    let band = RowBand { cells, width: size[0], channels, inside, projection, placed, values };
                    work.extend((!placed.is_empty()).then_some(band));
                }
            }
            let at_edges: Vec<_> = work.into_par_iter().with_max_len(1).map(|band| isa.dispatch(band)).collect();
            at_edges.into_iter().flatten().for_each(|(index, share)| shares[index] = share);
        }
        shares
    }

    /// A copy of one `channel`.
    pub(crate) fn of_channel(&self, channel: usize) -> Self {
        let mut copy = Self::new(self.shape, 1, &self.projection);
        for (level, own) in copy.levels.iter_mut().zip(&self.levels) {
            level.cells = Vec::from_iter(own.cells.chunks(own.size[0]).skip(channel).step_by(self.channels)).concat();
        }
        copy
    }

    /// One map for each channel.
    pub(crate) fn finish(mut self) -> Vec<Image> {
        while let [.., finer, coarser] = &mut self.levels[..] {
            if !coarser.cells.is_empty() {
                finer.cells.resize(finer.size[0] * finer.size[1] * self.channels, 0.0);
                refine(coarser, finer, self.channels);
            }
            self.levels.pop();
        }
        let Level { size, mut cells, .. } = self.levels.swap_remove(0);
        if cells.is_empty() {
            return (0..self.channels).map(|_| Image::zeros(self.shape)).collect();
        }
        let [columns, rows] = self.shape;
        let span = |channel: usize, row: usize| {
            let start = ((row + MARGIN) * self.channels + channel) * size[0] + MARGIN;
            start..start + columns
        };
        let copy = |channel: usize| Vec::from_iter((0..rows).map(|row| &cells[span(channel, row)])).concat();
        let others: Vec<Vec<f64>> = (1..self.channels).map(copy).collect();
        // The first map takes over the grid's memory.
        (0..rows).for_each(|row| cells.copy_within(span(0, row), row * columns));
        cells.truncate(rows * columns);
        cells.shrink_to_fit();
        std::iter::once(cells).chain(others).map(|values| Image { columns, rows, values }).collect()
    }
}

/// Each cell gives ⅛, ⅜, ⅜ and ⅛ to four finer ones along each axis.
fn refine(coarser: &Level, finer: &mut Level, channels: usize) {
    let parents = |cell: usize| {
        let near = (cell + MARGIN) / 2;
        (near, if (cell + MARGIN).is_multiple_of(2) { near - 1 } else { near + 1 })
    };
    finer.cells.par_chunks_mut(finer.size[0]).enumerate().with_min_len(16).for_each_init(
        Vec::new,
        |blended, (line, cells)| {
            let (near, far) = parents(line / channels);
            let [near, far] = [near, far]
                .map(|row| &coarser.cells[(row * channels + line % channels) * coarser.size[0]..][..coarser.size[0]]);
            blended.clear();
            blended.extend(near.iter().zip(far).map(|(near, far)| (3.0 * near + far) / 64.0));
            for (pair, around) in cells.chunks_mut(2).zip(blended[MARGIN / 2 - 1..].windows(3)) {
                pair.iter_mut().zip([around[0], around[2]]).for_each(|(cell, far)| *cell += 3.0 * around[1] + far);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::{Disc, Image, KernelProjection, SplatGrid, Splats};
    use crate::base::math::kernel::Kernel;
    use crate::base::math::lanes::InstructionSet;
    use glam::DVec2;
    use rand::RngExt;

    fn project(kernel: Kernel, isa: InstructionSet, shape: [usize; 2], discs: Vec<Disc>) -> (Image, Vec<f64>) {
        let mut grid = SplatGrid { isa, ..SplatGrid::new(shape, 2, &KernelProjection::new(kernel)) };
        let shares = grid.deposit(&Splats { values: [0.0, 1.0].repeat(discs.len()), discs });
        (grid.finish().remove(1), shares)
    }

    #[test]
    fn a_particle_of_any_size_keeps_its_total_and_its_place() {
        let mut random = crate::base::math::generator(13, 0);
        for radius in crate::base::math::log_spaced(0.01, 100.0, 60) {
            let centre = DVec2::from_array(random.random()) * 4.0 + 148.0;
            let (image, shares) =
                project(Kernel::WendlandC2, InstructionSet::best(), [301, 300], vec![Disc { centre, radius }]);
            assert!((image.sum() - 1.0).abs() < 1e-6 && (shares[0] - 1.0).abs() < 1e-6, "radius {radius}");
            let centroid: DVec2 = image.pixels().map(|(at, value)| at * value).sum();
            assert!(centroid.distance(centre) < if radius < 2.0 { 0.71 } else { 0.01 * radius }, "radius {radius}");
            assert!(image.values.iter().all(|value| *value >= 0.0));
        }
    }

    /// The error is largest in a single kernel's peak, just where it moves to a coarser grid.
    #[test]
    fn the_profile_is_the_kernels_column_density() {
        for (kernel, radius) in Kernel::ALL
            .into_iter()
            .flat_map(|kernel| [8.5, 13.0, 17.0, 33.5, 70.0, 900.0].map(|radius| (kernel, radius)))
        {
            let centre = DVec2::new(80.3, 79.1);
            let image = project(kernel, InstructionSet::best(), [160, 160], vec![Disc { centre, radius }]).0;
            let exact =
                |at: DVec2| KernelProjection::column_density(kernel, at.distance(centre) / radius) / (radius * radius);
            let pixel_mean = |at: DVec2| {
                (0..4)
                    .map(|corner| exact(at + 0.2887 * DVec2::new([-1.0, 1.0][corner % 2], [-1.0, 1.0][corner / 2])))
                    .sum::<f64>()
                    / 4.0
            };
            let worst = image.pixels().step_by(3).map(|(at, value)| (value - pixel_mean(at)).abs()).fold(0.0, f64::max);
            assert!(
                worst < [0.04, 0.06, 0.08][kernel as usize] * exact(centre),
                "{kernel:?}, radius {radius}: {}",
                worst / exact(centre)
            );
        }
    }

    #[test]
    fn the_shares_add_up_to_the_map_on_every_instruction_set() {
        let mut random = crate::base::math::generator(17, 0);
        let discs: Vec<_> = (0..3000)
            .map(|_| Disc {
                centre: DVec2::from_array(random.random()) * 140.0 - 35.0,
                radius: 10f64.powf(random.random_range(-2.0..3.0)),
            })
            .collect();
        let (scalar, _) = project(Kernel::WendlandC4, InstructionSet::Scalar, [67, 50], discs.clone());
        for isa in InstructionSet::available() {
            let (image, shares) = project(Kernel::WendlandC4, isa, [67, 50], discs.clone());
            assert!((image.sum() / shares.iter().sum::<f64>() - 1.0).abs() < 1e-6);
            assert!(image.zip(&scalar, |a, b| (a - b).abs()).peak() < 1e-5 * scalar.peak(), "{isa:?}");
        }
    }
}
