//! Tools for maps: projecting particles, beams and noise, indices and profiles. They know no settings and no files.

mod arc;
mod beam;
mod correlation;
mod faraday;
mod fourier;
mod frame;
mod front_splats;
mod index;
mod instruments;
mod interpolation;
mod islands;
mod occupancy;
mod profile;
mod projection;
mod relic;
mod sky_angles;
mod sky_grid;
mod splatting;
mod telescope;
mod view;

pub(crate) use beam::Beam;
pub(crate) use correlation::Correlation;
pub(crate) use faraday::{FaradayCube, FaradayScreen};
pub(crate) use frame::{Frame, FrameKind};
pub(crate) use front_splats::{FrontSplat, FrontSplatter, OVERLAP, SplatRow, SplatRows, finest_layer};
pub(crate) use index::{
    FluxPoint, IndexInput, IndexMaps, IndexPair, PowerLawFit, flux_at, mach_from_injection_index,
    mach_from_integrated_index,
};
pub(crate) use instruments::{INSTRUMENTS, Instrument};
pub(crate) use occupancy::Occupancy;
pub(crate) use profile::{Profile, Strip};
pub(crate) use projection::Projection;
pub(crate) use relic::{CrossSection, Relic, RelicFinder};
pub(crate) use sky_angles::{Declination, Inclination, PositionAngle, RightAscension, parse_degrees};
pub(crate) use sky_grid::SkyGrid;
pub(crate) use splatting::{Disc, KernelProjection, SplatGrid, Splats, Stamp};
pub(crate) use telescope::{Smoothed, Telescope};
pub(crate) use view::{Extent, Framing, Orientation, View};

/// Along a side of any map.
pub(crate) const MOST_PIXELS: usize = 16_384;

/// The largest finite value of `f`, or −∞. Several running maxima spare each comparison the wait for the last.
pub(crate) fn largest(values: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    let larger = |most: f64, value: f64| if (value > most) & (value < f64::INFINITY) { value } else { most };
    let (eights, rest) = values.as_chunks::<8>();
    let mut most = [f64::NEG_INFINITY; 8];
    for eight in eights {
        most = std::array::from_fn(|lane| larger(most[lane], f(eight[lane])));
    }
    rest.iter().map(|value| f(*value)).chain(most).fold(f64::NEG_INFINITY, larger)
}

/// The least and the greatest value.
pub(crate) fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// The far corner of a map of this `shape`, in pixels.
pub(crate) fn size_of_map([columns, rows]: [usize; 2]) -> glam::DVec2 {
    glam::DVec2::new(columns as f64, rows as f64)
}

/// A map, row after row from the bottom, as in FITS.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Image {
    pub columns: usize,
    pub rows: usize,
    pub values: Vec<f64>,
}

impl Image {
    pub(crate) fn zeros([columns, rows]: [usize; 2]) -> Self {
        Self { columns, rows, values: vec![0.0; columns * rows] }
    }

    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.columns, self.rows]
    }

    pub(crate) fn at(&self, column: usize, row: usize) -> f64 {
        self.values[row * self.columns + column]
    }

    pub(crate) fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().map(|value| f(*value)).collect(), ..*self }
    }

    pub(crate) fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self { values: self.values.iter().zip(&other.values).map(|(a, b)| f(*a, *b)).collect(), ..*self }
    }

    /// Blank pixels count as zero.
    pub(crate) fn sum(&self) -> f64 {
        self.finite().sum()
    }

    /// −∞ if all pixels are blank.
    pub(crate) fn peak(&self) -> f64 {
        largest(&self.values, |value| value)
    }

    pub(crate) fn finite(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().filter(|value| value.is_finite())
    }

    /// Each pixel's centre, counted from the map's corner, and its value.
    pub(crate) fn pixels(&self) -> impl Iterator<Item = (glam::DVec2, f64)> + Clone {
        self.values.iter().enumerate().map(|(index, value)| (self.centre_of(index), *value))
    }

    /// The centre of the pixel at `index` of the values, counted from the map's corner.
    pub(crate) fn centre_of(&self, index: usize) -> glam::DVec2 {
        glam::DVec2::new((index % self.columns) as f64, (index / self.columns) as f64) + 0.5
    }
}
