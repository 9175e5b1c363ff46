//! A map's values between its pixels.

use super::Image;
use glam::DVec2;

/// The six-point cubic of Keys (1981, IEEE Trans. ASSP 29, 1153), which is exact to the third order.
fn cubic_weight(distance: f64) -> f64 {
    match distance.abs() {
        s if s < 1.0 => (4.0 / 3.0 * s - 7.0 / 3.0) * s * s + 1.0,
        s if s < 2.0 => ((-7.0 / 12.0 * s + 3.0) * s - 59.0 / 12.0) * s + 2.5,
        s => ((s / 12.0 - 2.0 / 3.0) * s + 1.75) * s - 1.5,
    }
}

impl Image {
    /// The value at a place that counts in pixels from the map's corner; NaN outside the map and in a blank pixel.
    pub(crate) fn interpolated(&self, at: DVec2) -> f64 {
        if !(at.x >= 0.0 && at.y >= 0.0 && at.x < self.columns as f64 && at.y < self.rows as f64) {
            return f64::NAN;
        }
        let own = self.at(at.x as usize, at.y as usize);
        let taps = |place: f64, length: usize| -> [(usize, f64); 6] {
            let above = (place + 0.5) as usize;
            let lead = above as f64 + 0.5 - place;
            std::array::from_fn(|tap| {
                ((above + tap).saturating_sub(3).min(length - 1), cubic_weight(lead + (tap as f64 - 3.0)))
            })
        };
        let columns = taps(at.x, self.columns);
        // A blank neighbour takes the value of the pixel itself.
        let value =
            |column: usize, row: usize| Some(self.at(column, row)).filter(|value| !value.is_nan()).unwrap_or(own);
        let along_row = |row: usize| columns.iter().map(|(column, weight)| weight * value(*column, row)).sum::<f64>();
        taps(at.y, self.rows).iter().map(|(row, weight)| weight * along_row(*row)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::Image;
    use glam::DVec2;

    #[test]
    fn a_cubic_surface_is_met_exactly_and_blanks_stay_blank() {
        let surface = |at: DVec2| 0.1 * at.x.powi(3) - at.x * at.y * at.y + 2.0;
        let blank = Image::zeros([12, 10]);
        let mut image = Image { values: blank.pixels().map(|(at, _)| surface(at)).collect(), ..blank };
        for at in [DVec2::new(4.5, 5.5), DVec2::new(5.13, 3.9), DVec2::new(7.99, 6.01)] {
            assert!((image.interpolated(at) - surface(at)).abs() < 1e-10, "{at}");
        }
        image.values[3 * 12 + 5] = f64::NAN;
        assert!(image.interpolated(DVec2::new(5.13, 3.9)).is_nan() && image.interpolated(DVec2::NEG_X).is_nan());
        assert!(image.interpolated(DVec2::new(6.1, 3.9)).is_finite());
    }
}
