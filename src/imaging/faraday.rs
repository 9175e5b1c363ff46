//! Polarised emission on its way out through the magnetised gas in front of it.
//!
//! The view is cut into layers. In each pixel a layer acts as Burn's (1966) uniform slab, behind the Faraday
//! depth of the layers in front of it. Particles wait in a temporary file, so memory follows the map alone.

use super::{Disc, Image, KernelProjection, SplatGrid, Splats, size_of_map};
use crate::physics::emission::FaradayDepth;
use glam::{DVec2, Vec2};
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::ops::Range;

const LAYERS: usize = 64;
/// The layers' edges are chosen from a histogram of this many steps in height.
const STEPS: usize = 4096;
/// The maps of the layers that are filled together hold at most this many values.
const VALUES_PER_PASS: usize = 30_000_000;
const RECORDS_PER_READ: usize = 16_384;
/// A record starts with its disc's x, y and radius, its height and its support. Then come its Faraday depth and
/// the variance of that, and its Q and U at each frequency.
const GEOMETRY: usize = 5;
const DEPTHS: usize = 2;
/// A cube has at most so many cells along each side of the map.
const MOST_CELLS: usize = 384;

/// The Faraday depth in front of any point of a view.
pub(crate) struct FaradayCube {
    /// In m².
    pub wavelengths_squared: Vec<f64>,
    /// From the observer inwards.
    heights: Vec<f64>,
    /// At each of those, the mean and the variance at every so many pixels.
    planes: Vec<Vec<Vec2>>,
    pixels_per_cell: usize,
    shape: [usize; 2],
}

impl FaradayCube {
    fn push(&mut self, [mean, variance]: &[Image; 2]) {
        let step = self.pixels_per_cell;
        let pixel = |cell: usize| {
            let column = (cell % self.shape[0] * step).min(mean.columns - 1);
            (cell / self.shape[0] * step).min(mean.rows - 1) * mean.columns + column
        };
        let cells = (0..self.shape[0] * self.shape[1]).map(pixel);
        self.planes
            .push(cells.map(|pixel| Vec2::new(mean.values[pixel] as f32, variance.values[pixel] as f32)).collect());
    }

    /// Of a `place` in pixels from the map's corner, at a `height` above the view's centre.
    #[inline]
    pub(crate) fn in_front_of(&self, place: DVec2, height: f64) -> FaradayDepth {
        let last = size_of_map(self.shape) - 1.001;
        let cell = ((place - 0.5) / self.pixels_per_cell as f64).clamp(DVec2::ZERO, last);
        let (first, share) = (cell.y as usize * self.shape[0] + cell.x as usize, cell.fract().as_vec2());
        let in_plane = |plane: &[Vec2]| {
            let along_row = |first: usize| plane[first].lerp(plane[first + 1], share.x);
            along_row(first).lerp(along_row(first + self.shape[0]), share.y)
        };
        let below = self.heights.partition_point(|edge| *edge > height).clamp(1, self.heights.len() - 1);
        let inwards = (self.heights[below - 1] - height) / (self.heights[below - 1] - self.heights[below]);
        let depth =
            in_plane(&self.planes[below - 1]).lerp(in_plane(&self.planes[below]), inwards.clamp(0.0, 1.0) as f32);
        FaradayDepth { mean: depth.x.into(), variance: depth.y.into() }
    }
}

pub(crate) struct FaradayScreen {
    file: BufWriter<File>,
    records: usize,
    /// In m².
    wavelengths_squared: Vec<f64>,
    /// The range of heights that is seen.
    heights: Range<f64>,
    /// By height, the Faraday depth's size and the polarised flux.
    pub histogram: Vec<f64>,
}

impl FaradayScreen {
    pub(crate) fn new(file: File, wavelengths_squared: Vec<f64>, heights: Range<f64>) -> Self {
        Self { file: BufWriter::new(file), records: 0, wavelengths_squared, heights, histogram: vec![0.0; 2 * STEPS] }
    }

    /// `depth` is the whole particle's Faraday depth, summed over pixels.
    pub(crate) fn add_rotation(
        &mut self,
        disc: Disc,
        height: f64,
        support: f64,
        depth: FaradayDepth,
    ) -> std::io::Result<()> {
        if depth.mean == 0.0 && depth.variance == 0.0 {
            return Ok(());
        }
        let step = self.step_at(height);
        self.histogram[step] += depth.mean.abs() + depth.variance.sqrt() * disc.radius;
        self.begin_record(disc, height, support, depth)?;
        self.wavelengths_squared.iter().try_for_each(|_| self.file.write_all(bytemuck::bytes_of(&DVec2::ZERO)))
    }

    /// The whole particle has a `share` of these `stokes`, which are Q and U at each frequency.
    pub(crate) fn add_emission(
        &mut self,
        disc: Disc,
        height: f64,
        support: f64,
        stokes: &[f64],
        share: f64,
    ) -> std::io::Result<()> {
        let step = self.step_at(height);
        self.histogram[STEPS + step] += share * stokes[0].hypot(stokes[1]);
        self.begin_record(disc, height, support, FaradayDepth::default())?;
        stokes.iter().try_for_each(|flux| self.file.write_all(&(share * flux).to_ne_bytes()))
    }

    fn step_at(&self, height: f64) -> usize {
        let share = (height - self.heights.start) / (self.heights.end - self.heights.start);
        ((share * STEPS as f64) as usize).min(STEPS - 1)
    }

    fn begin_record(&mut self, disc: Disc, height: f64, support: f64, depth: FaradayDepth) -> std::io::Result<()> {
        self.records += 1;
        self.file.write_all(bytemuck::cast_slice(&[
            disc.centre.x,
            disc.centre.y,
            disc.radius,
            height,
            support,
            depth.mean,
            depth.variance,
        ]))
    }

    /// The layers' edges, from the observer inwards: closer together where there is more rotation or emission.
    fn edges(&self) -> Vec<f64> {
        let (rotation, emission) = self.histogram.split_at(STEPS);
        let [rotation_total, emission_total] =
            [rotation, emission].map(|weights| weights.iter().sum::<f64>().max(f64::MIN_POSITIVE));
        let weights: Vec<f64> = rotation
            .iter()
            .zip(emission)
            .map(|(rotation, emission)| rotation / rotation_total + emission / emission_total + 0.5 / STEPS as f64)
            .collect();
        let per_layer = weights.iter().sum::<f64>() / LAYERS as f64;
        let mut sum = 0.0;
        let mut edges = vec![self.heights.end];
        for (step, weight) in weights.iter().enumerate().skip(1).rev() {
            sum += weight;
            if sum >= per_layer {
                edges.push(self.heights.start + (self.heights.end - self.heights.start) * step as f64 / STEPS as f64);
                sum = 0.0;
            }
        }
        edges.push(self.heights.start);
        edges
    }

    /// Q and U at each frequency, and the depths for emission that is drawn later. `combine` adds up the layers' maps of all processes that share the work.
    pub(crate) fn transfer(
        self,
        shape: [usize; 2],
        projection: &KernelProjection,
        combine: impl Fn(&mut [f64]),
        is_stopped: impl Fn() -> bool,
    ) -> std::io::Result<(Vec<[Image; 2]>, FaradayCube)> {
        let edges = self.edges();
        let per_layer = DEPTHS + 2 * self.wavelengths_squared.len();
        let mut file = self.file.into_inner()?;
        let mut stokes = vec![[Image::zeros(shape), Image::zeros(shape)]; self.wavelengths_squared.len()];
        let mut in_front = [Image::zeros(shape), Image::zeros(shape)];
        let pixels_per_cell = shape[0].max(shape[1]).div_ceil(MOST_CELLS);
        let mut cube = FaradayCube {
            wavelengths_squared: self.wavelengths_squared.clone(),
            heights: edges.clone(),
            planes: Vec::new(),
            pixels_per_cell,
            shape: shape.map(|pixels| pixels.div_ceil(pixels_per_cell) + 1),
        };
        cube.push(&in_front);
        let layers = edges.windows(2).collect::<Vec<_>>();
        for layers in layers.chunks((VALUES_PER_PASS / (per_layer * shape[0] * shape[1])).clamp(1, 16)) {
            if is_stopped() {
                return Err(std::io::ErrorKind::Interrupted.into());
            }
            let mut grid = SplatGrid::new(shape, layers.len() * per_layer, projection);
            file.rewind()?;
            for start in (0..self.records).step_by(RECORDS_PER_READ) {
                let mut records = vec![0.0; RECORDS_PER_READ.min(self.records - start) * (GEOMETRY + per_layer)];
                file.read_exact(bytemuck::cast_slice_mut(&mut records))?;
                grid.deposit(&split_among(layers, &records, per_layer, projection));
            }
            let mut maps = grid.finish();
            maps.iter_mut().for_each(|map| combine(&mut map.values));
            for layer in maps.chunks(per_layer) {
                let by_frequency = stokes.iter_mut().zip(layer[DEPTHS..].chunks(2)).zip(&self.wavelengths_squared);
                for ((stokes, emitted), wavelength_squared) in by_frequency {
                    add_emerging(stokes, emitted, layer, &in_front, *wavelength_squared);
                }
                in_front = std::array::from_fn(|part| in_front[part].zip(&layer[part], |front, own| front + own));
                cube.push(&in_front);
            }
        }
        Ok((stokes, cube))
    }
}

/// Adds what comes out of the Q and U that a layer has `emitted`, through its `own` Faraday depth and that in `front`.
fn add_emerging([q, u]: &mut [Image; 2], emitted: &[Image], own: &[Image], front: &[Image], wavelength_squared: f64) {
    (&mut q.values, &mut u.values).into_par_iter().enumerate().for_each(|(pixel, (q, u))| {
        let emitted = DVec2::new(emitted[0].values[pixel], emitted[1].values[pixel]);
        if emitted != DVec2::ZERO {
            let [own, front] =
                [own, front].map(|maps| FaradayDepth { mean: maps[0].values[pixel], variance: maps[1].values[pixel] });
            let emerging = front.pass(own.emerge(emitted, wavelength_squared), wavelength_squared);
            *q += emerging.x;
            *u += emerging.y;
        }
    });
}

/// Each record that reaches these layers, with its values shared out by its kernel.
fn split_among(layers: &[&[f64]], records: &[f64], per_layer: usize, projection: &KernelProjection) -> Splats {
    let mut splats = Splats::default();
    for record in records.chunks_exact(GEOMETRY + per_layer) {
        let &[x, y, radius, height, support] = &record[..GEOMETRY] else { continue };
        if height - support < layers[0][0] && height + support > layers[layers.len() - 1][1] {
            splats.discs.push(Disc { centre: DVec2::new(x, y), radius });
            for share in
                layers.iter().map(|edges| projection.share_between(edges[1] - height, edges[0] - height, support))
            {
                splats.values.extend(record[GEOMETRY..].iter().map(|value| value * share));
            }
        }
    }
    splats
}
