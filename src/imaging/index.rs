//! Spectral indices, with S ∝ ν^α.

use super::Image;
use crate::base::error::{Error, Result, require};
use crate::base::math::fit_polynomial;
use crate::base::numerals::rounded;
use crate::base::units::Frequency;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use serde::Serialize;

/// The Mach number whose freshly injected electrons have this index; `None` above −0.5.
pub(crate) fn mach_from_injection_index(index: f64) -> Option<f64> {
    (index < -0.5).then(|| ((2.0 * index - 3.0) / (2.0 * index + 1.0)).sqrt())
}

/// The same for a steady shock's whole downstream, which is steeper by a half; `None` above −1.
pub(crate) fn mach_from_integrated_index(index: f64) -> Option<f64> {
    mach_from_injection_index(index + 0.5)
}

/// The flux at `frequency`, by a cubic in log–log through the nearest points of a `spectrum` that is sorted by
/// frequency; `None` outside it.
pub(crate) fn flux_at(spectrum: &[(f64, f64)], frequency: f64) -> Option<f64> {
    let points = || spectrum.iter().map(|&(frequency, flux)| FluxPoint { frequency, flux, error: 0.0 });
    if let Some(exact) = points().find(|point| (point.frequency / frequency - 1.0).abs() < 1e-9) {
        return Some(exact.flux);
    }
    let below = points().rfind(|point| point.frequency < frequency)?;
    let above = points().find(|point| point.frequency >= frequency)?;
    if !(below.flux > 0.0 && above.flux > 0.0) {
        return Some(0.0);
    }
    // A point that crowds its neighbour would magnify rounding.
    let outer = [
        points().rfind(|point| point.frequency < below.frequency / 1.2),
        points().find(|point| point.frequency > above.frequency * 1.2),
    ];
    let nodes: Vec<FluxPoint> =
        outer.into_iter().flatten().filter(|point| point.flux > 0.0).chain([below, above]).collect();
    let lagrange_basis = |own: f64| {
        let others = nodes.iter().map(|node| node.frequency).filter(|other| *other != own);
        others.map(|other| (frequency / other).ln() / (own / other).ln()).product::<f64>()
    };
    Some(nodes.iter().map(|node| lagrange_basis(node.frequency) * node.flux.ln()).sum::<f64>().exp())
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FluxPoint {
    pub frequency: f64,
    pub flux: f64,
    /// 0 if there is none.
    pub error: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct PowerLawFit {
    pub index: f64,
    pub error: f64,
}

impl PowerLawFit {
    /// Fits the points that have a flux above zero. Without errors, all weigh the same and the scatter about the
    /// power law gives the index's error.
    pub(crate) fn of(points: impl Iterator<Item = FluxPoint>) -> Option<Self> {
        let points: Vec<FluxPoint> = points.filter(|point| point.flux > 0.0).collect();
        let has_errors = points.iter().all(|point| point.error > 0.0);
        let pivot = points.first()?.frequency;
        let logs = points.iter().map(|FluxPoint { frequency, flux, error }| {
            ((frequency / pivot).ln(), flux.ln(), if has_errors { error / flux } else { 1.0 })
        });
        let [(offset, _), (index, error)] = fit_polynomial(logs.clone())?;
        let squares: f64 = logs.map(|(x, y, _)| (y - offset - index * x).powi(2)).sum();
        let scatter = (squares / (points.len() as f64 - 2.0).max(1.0)).sqrt();
        Some(Self { index, error: if has_errors { error } else { error * scatter } })
    }
}

/// Two of several maps, between which an index is taken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexPair {
    /// The lower one first.
    pub frequencies: [f64; 2],
    pub maps: [usize; 2],
}

impl IndexPair {
    /// Of the key `index_pairs`. Each of its frequencies lies within this relative `tolerance` of one of the `maps`'.
    pub(crate) fn all(chosen: &[Frequency], maps: &[f64], tolerance: f64) -> Result<Vec<Self>> {
        const KEY: &str = "index_pairs";
        require(
            chosen.len().is_multiple_of(2),
            KEY,
            "takes frequencies two by two, such as 144MHz,610MHz,610MHz,1.4GHz",
        )?;
        let megahertz = |frequency: &f64| rounded(frequency / 1e6, 9);
        let map_at = |frequency: Frequency| {
            let miss = |map: &usize| (maps[*map] / frequency.cgs() - 1.0).abs();
            (0..maps.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))).filter(|map| miss(map) < tolerance).ok_or_else(
                || {
                    let known = Vec::from_iter(maps.iter().map(megahertz)).join(", ");
                    Error::setting(
                        KEY,
                        format!("has {} MHz, but there are maps only at {known} MHz", megahertz(&frequency.cgs())),
                    )
                },
            )
        };
        let mut all: Vec<Self> = Vec::new();
        for pair in chosen.chunks(2) {
            let mut own = [map_at(pair[0])?, map_at(pair[1])?];
            own.sort_by(|a, b| maps[*a].total_cmp(&maps[*b]));
            require(own[0] != own[1], KEY, "pairs a frequency with itself")?;
            require(all.iter().all(|other| other.maps != own), KEY, "has the same pair twice")?;
            all.push(Self { frequencies: own.map(|map| maps[map]), maps: own });
        }
        Ok(all)
    }

    /// For the names of files and columns.
    pub(crate) fn label(&self) -> String {
        self.frequencies.map(|frequency| format!("{}MHz", rounded(frequency / 1e6, 9))).join("_")
    }
}

/// One of the maps, all at one beam, that an index map is fitted to.
#[derive(Clone, Copy)]
pub(crate) struct IndexInput<'a> {
    pub frequency: f64,
    pub image: &'a Image,
    pub noise: f64,
    /// The faintest value that counts.
    pub threshold: f64,
}

/// NaN wherever one of the maps is too faint.
pub(crate) struct IndexMaps {
    pub index: Image,
    /// With noise or a calibration error only.
    pub error: Option<Image>,
    /// dα/dln ν, from three frequencies on.
    pub curvature: Option<Image>,
}

#[derive(Clone, Copy)]
struct PixelFit {
    index: f64,
    error: f64,
    curvature: f64,
}

impl IndexMaps {
    /// `relative_noise` takes a map's number and a pixel, and gives the factor on that map's noise and threshold there.
    pub(crate) fn new(
        maps: &[IndexInput],
        calibration_error: f64,
        relative_noise: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Self {
        let pivot = crate::base::math::mean(maps.iter().map(|map| map.frequency.ln()));
        let ln_frequencies: Vec<f64> = maps.iter().map(|map| map.frequency.ln() - pivot).collect();
        let has_errors = calibration_error > 0.0 || maps.iter().all(|map| map.noise > 0.0);
        let has_curvature = maps.len() > 2;
        let fit = |pixel: usize| {
            let points = maps.iter().zip(&ln_frequencies).enumerate().map(|(number, (map, x))| {
                let noise = map.noise * relative_noise(number, pixel);
                let value = map.image.values[pixel];
                (*x, value.ln(), if has_errors { (noise / value).hypot(calibration_error) } else { 1.0 })
            });
            let (index, error) = fit_polynomial(points.clone()).map_or((f64::NAN, f64::NAN), |[_, slope]| slope);
            let parabola = has_curvature.then_some(points).and_then(fit_polynomial);
            PixelFit { index, error, curvature: parabola.map_or(f64::NAN, |[_, _, (square, _)]| 2.0 * square) }
        };
        let first = maps[0].image;
        let is_bright = |&pixel: &usize| {
            let threshold = |number: usize| (maps[number].threshold * relative_noise(number, pixel)).max(0.0);
            (0..maps.len()).all(|number| maps[number].image.values[pixel] > threshold(number))
        };
        let bright: Vec<usize> = (0..first.values.len()).filter(is_bright).collect();
        let fits: Vec<PixelFit> = bright.par_iter().map(|&pixel| fit(pixel)).collect();
        let image = |part: fn(&PixelFit) -> f64| {
            let mut values = vec![f64::NAN; first.values.len()];
            bright.iter().zip(&fits).for_each(|(&pixel, fit)| values[pixel] = part(fit));
            Image { values, ..*first }
        };
        Self {
            index: image(|fit| fit.index),
            error: has_errors.then(|| image(|fit| fit.error)),
            curvature: has_curvature.then(|| image(|fit| fit.curvature)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Image, IndexInput, IndexMaps, flux_at, mach_from_injection_index, mach_from_integrated_index};

    #[test]
    fn interpolation_follows_a_curved_spectrum() {
        let flux = |frequency: f64| frequency.powf(-1.0 - 0.05 * frequency.ln());
        let spectrum = [0.1, 0.2, 0.5, 1.0, 1.001, 2.0, 5.0].map(|frequency| (frequency, flux(frequency)));
        assert!(
            [0.15, 0.7, 1.4, 4.0]
                .iter()
                .all(|&frequency| (flux_at(&spectrum, frequency).unwrap() / flux(frequency) - 1.0).abs() < 1e-9)
        );
        assert_eq!(flux_at(&spectrum, 6.0), None);
    }

    #[test]
    fn indices_give_back_the_mach_number() {
        // M = 3 injects q = 4.5, so α = −0.75.
        assert!((mach_from_injection_index(-0.75).unwrap() - 3.0).abs() < 1e-12);
        assert!((mach_from_integrated_index(-1.25).unwrap() - 3.0).abs() < 1e-12);
        assert_eq!(mach_from_integrated_index(-0.9), None);
    }

    #[test]
    fn maps_give_the_index_its_textbook_error_and_the_curvature() {
        let pixel = |x: f64| Image { columns: 2, rows: 1, values: vec![(-1.2 * x - 0.15 * x * x).exp(), 1e-9] };
        let images = [-1.0, 0.0, 1.0].map(|x: f64| (x.exp(), pixel(x)));
        let maps: Vec<_> = images
            .iter()
            .map(|(frequency, image)| IndexInput { frequency: *frequency, image, noise: 0.01, threshold: 0.03 })
            .collect();
        let three = IndexMaps::new(&maps, 0.0, |_, _| 1.0);
        assert!((three.curvature.unwrap().values[0] + 0.3).abs() < 1e-9 && three.index.values[1].is_nan());
        let two = IndexMaps::new(&[maps[0], maps[2]], 0.0, |_, _| 1.0);
        let expected = (0.01 / images[0].1.values[0]).hypot(0.01 / images[2].1.values[0]) / 2.0;
        assert!(
            (two.index.values[0] + 1.2).abs() < 1e-9 && (two.error.unwrap().values[0] / expected - 1.0).abs() < 1e-9
        );
    }
}
