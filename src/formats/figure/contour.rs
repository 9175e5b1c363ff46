//! Contours by marching squares.

use crate::imaging::Image;
use glam::DVec2;

/// Pairs of points, in pixels from the map's corner. They end where the map is blank.
pub(super) fn segments(image: &Image, level: f64) -> Vec<DVec2> {
    let mut points = Vec::new();
    for (column, row) in (1..image.rows).flat_map(|row| (1..image.columns).map(move |column| (column, row))) {
        let corners = [(column - 1, row - 1), (column, row - 1), (column, row), (column - 1, row)];
        let corners =
            corners.map(|(column, row)| (DVec2::new(column as f64, row as f64) + 0.5, image.at(column, row) - level));
        if corners.iter().any(|corner| corner.1.is_nan()) {
            continue;
        }
        // A square's sides are crossed an even number of times, so the crossings pair up in order.
        let sides = (0..4).map(|side| (corners[side], corners[(side + 1) % 4]));
        points.extend(
            sides
                .filter(|(from, to)| (from.1 > 0.0) != (to.1 > 0.0))
                .map(|(from, to)| from.0.lerp(to.0, from.1 / (from.1 - to.1))),
        );
    }
    points
}
