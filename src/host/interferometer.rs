//! Visibilities for the Python package and for the benchmark.

use crate::base::error::{Error, Result};
use crate::commands::options::Options;
use crate::imaging::Image;
use crate::interferometry::{Gridder, MapGrid};
use crate::observe::Mock;
use glam::DVec3;
use std::path::Path;

/// The stems of a mock's UVFITS files.
pub fn visibility_names(mock: &Mock) -> Vec<String> {
    mock.visibilities().map(|(name, _)| name).collect()
}

/// Writes one of those files to a `path`.
pub fn write_visibilities(mock: &Mock, name: &str, path: &Path) -> Result<()> {
    let named = mock.visibilities().find(|(own, _)| own == name);
    let (_, file) = named.ok_or_else(|| Error::Input(format!("the mock has no visibilities `{name}`")))?;
    file.write(path).map_err(|cause| Error::unwritable(path, cause))
}

/// The real and the imaginary parts of the visibilities of a square `map` about its pixel N/2. `pixel` is in radians,
/// and `uvw` has three numbers in wavelengths for each visibility.
pub fn predict(map: &[f64], pixel: f64, uvw: &[f64], options: &Options) -> Result<Vec<f32>> {
    let side = map.len().isqrt();
    options.with_threads(|| {
        let gridder = Gridder::new(
            MapGrid::about_a_pixel(side, pixel),
            bytemuck::cast_slice::<_, DVec3>(&uvw[..uvw.len() / 3 * 3]),
        );
        let visibilities = gridder.predict(&Image { columns: side, rows: side, values: map[..side * side].to_vec() });
        Ok(visibilities.into_iter().flat_map(|value| [value.re, value.im]).collect())
    })
}
