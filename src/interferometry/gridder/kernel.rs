//! The kernel that ties a visibility to the cells around it: the exponential of a semicircle (Barnett, Magland & af
//! Klinteberg 2019).

use crate::base::math::integrate;
use glam::Vec4;
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

/// The cells that it covers along each axis.
pub(super) const SUPPORT: usize = 6;
/// Of those, so many lie before the one in which the visibility falls.
pub(super) const CELLS_BEFORE: usize = SUPPORT / 2 - 1;
/// A grid has at least this many cells for each pixel.
pub(super) const OVERSAMPLING: f64 = 2.0;

/// Of each table, between whose rows it is interpolated linearly.
const STEPS: usize = 256;
const HIGHEST_FREQUENCY: f64 = 0.5 / OVERSAMPLING;

pub(super) static KERNEL: LazyLock<Kernel> = LazyLock::new(Kernel::new);

pub(super) struct Kernel {
    /// By a visibility's place within its cell. The last two weights of each row are 0.
    weights: Vec<[Vec4; 2]>,
    corrections: Vec<f64>,
}

/// At a `distance` in cells.
fn value(distance: f64) -> f64 {
    let steepness = 0.97 * PI * SUPPORT as f64 * (1.0 - HIGHEST_FREQUENCY);
    let height_squared = 1.0 - (2.0 * distance / SUPPORT as f64).powi(2);
    if height_squared < 0.0 { 0.0 } else { (steepness * (height_squared.sqrt() - 1.0)).exp() }
}

impl Kernel {
    fn new() -> Self {
        let weights = |step: usize| {
            let place = CELLS_BEFORE as f64 + step as f64 / STEPS as f64;
            let weight = |cell: usize| if cell < SUPPORT { value(cell as f64 - place) as f32 } else { 0.0 };
            [0, 4].map(|first| Vec4::from_array(std::array::from_fn(|lane| weight(first + lane))))
        };
        let correction = |step: usize| {
            let frequency = HIGHEST_FREQUENCY * step as f64 / STEPS as f64;
            0.5 / integrate(
                |distance| value(distance) * (TAU * frequency * distance).cos(),
                0.0,
                0.5 * SUPPORT as f64,
                24,
            )
        };
        Self { weights: (0..STEPS + 2).map(weights).collect(), corrections: (0..STEPS + 2).map(correction).collect() }
    }

    /// Of the cells around a visibility that lies this share of the way through its own.
    #[inline(always)]
    pub(super) fn weights(&self, share: f32) -> [Vec4; 2] {
        let place = share * STEPS as f32;
        let step = place as i32;
        let rows = &self.weights[step as usize..][..2];
        let rest = place - step as f32;
        [rows[0][0] + rest * (rows[1][0] - rows[0][0]), rows[0][1] + rest * (rows[1][1] - rows[0][1])]
    }

    /// The same, one by one.
    #[inline(always)]
    pub(super) fn each_weight(&self, share: f32) -> [f32; 8] {
        bytemuck::cast(self.weights(share))
    }

    /// The inverse of its Fourier transform, at a `frequency` in turns per cell.
    #[inline]
    pub(super) fn correction(&self, frequency: f64) -> f64 {
        let place = frequency.abs() * (STEPS as f64 / HIGHEST_FREQUENCY);
        let step = (place as usize).min(STEPS);
        self.corrections[step] + (place - step as f64) * (self.corrections[step + 1] - self.corrections[step])
    }
}
