//! Values on a square grid of points on the sky.

use glam::{DVec2, Vec2};

#[derive(Clone, Debug)]
pub(super) struct Lattice {
    /// The place of the first point.
    pub corner: DVec2,
    pub step: f64,
    pub shape: [usize; 2],
    /// Row after row.
    pub values: Vec<f32>,
}

impl Lattice {
    /// Of zeros, from `low` to at least `high`.
    pub(super) fn covering(low: DVec2, high: DVec2, step: f64) -> Self {
        let shape = ((high - low) / step).ceil().to_array().map(|steps| steps as usize + 1);
        Self { corner: low, step, shape, values: vec![0.0; shape[0] * shape[1]] }
    }

    pub(super) fn place(&self, index: usize) -> DVec2 {
        self.corner + DVec2::new((index % self.shape[0]) as f64, (index / self.shape[0]) as f64) * self.step
    }

    pub(super) fn far_corner(&self) -> DVec2 {
        self.place(self.values.len() - 1)
    }

    /// The four points around a place that is given in steps from the corner, each with its bilinear weight. `None`
    /// outside the lattice.
    #[inline]
    pub(super) fn around(&self, at: Vec2) -> Option<[(usize, f32); 4]> {
        let [columns, rows] = self.shape;
        let is_inside = at.x >= 0.0 && at.y >= 0.0 && at.x < (columns - 1) as f32 && at.y < (rows - 1) as f32;
        is_inside.then(|| {
            let cell = at.as_ivec2();
            let Vec2 { x, y } = at - cell.as_vec2();
            let first = cell.y as usize * columns + cell.x as usize;
            let above = first + columns;
            [(first, (1.0 - x) * (1.0 - y)), (first + 1, x * (1.0 - y)), (above, (1.0 - x) * y), (above + 1, x * y)]
        })
    }

    pub(super) fn in_steps(&self, place: DVec2) -> Vec2 {
        ((place - self.corner) / self.step).as_vec2()
    }

    #[inline]
    pub(super) fn add(&mut self, at: Vec2, value: f32) {
        if let Some(around) = self.around(at) {
            around.into_iter().for_each(|(index, weight)| self.values[index] += weight * value);
        }
    }

    /// 0 outside the lattice.
    #[inline]
    pub(super) fn interpolated(&self, at: Vec2) -> f32 {
        self.around(at)
            .map_or(0.0, |around| around.into_iter().map(|(index, weight)| weight * self.values[index]).sum())
    }
}
