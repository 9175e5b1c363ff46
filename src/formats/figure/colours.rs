//! How a map's values become colours.

use super::axis::{Axis, Stretch};
use super::png::PIXELS_PER_POINT;
use super::scene::{BLACK, Raster, Rgb, Rgba, WHITE};
use crate::imaging::{Image, largest};
use glam::DVec2;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

/// Of a pixel that has no value.
const BLANK: Rgb = [232; 3];
/// As many as a byte counts.
const SHADES: usize = 256;

/// Under Matplotlib's names.
const GRADIENTS: [(&str, colorous::Gradient); 12] = [
    ("inferno", colorous::INFERNO),
    ("magma", colorous::MAGMA),
    ("plasma", colorous::PLASMA),
    ("viridis", colorous::VIRIDIS),
    ("cividis", colorous::CIVIDIS),
    ("cubehelix", colorous::CUBEHELIX),
    ("turbo", colorous::TURBO),
    ("greys", colorous::GREYS),
    ("blues", colorous::BLUES),
    ("spectral", colorous::SPECTRAL),
    ("rdbu", colorous::RED_BLUE),
    ("sinebow", colorous::SINEBOW),
];

/// One that the user names: the key `colour_map`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColourMap {
    /// Among the gradients.
    index: usize,
    is_reversed: bool,
}

impl FromStr for ColourMap {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let name = lower.trim_end_matches("_r");
        // Matplotlib's `gray` runs from black to white, and its `Greys` the other way.
        let is_gray = ["gray", "grey"].contains(&name);
        let index = GRADIENTS.iter().position(|(known, _)| *known == if is_gray { "greys" } else { name });
        index.map(|index| Self { index, is_reversed: (name != lower) != is_gray }).ok_or_else(|| {
            format!(
                "`{text}` is not one of {}, with or without _r to reverse it",
                GRADIENTS.map(|known| known.0).join(", ")
            )
        })
    }
}

impl fmt::Display for ColourMap {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", GRADIENTS[self.index].0, if self.is_reversed { "_r" } else { "" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Colours {
    Heat,
    Plain,
    Diverging,
    Index,
    Cyclic,
    Chosen(ColourMap),
}

impl Colours {
    fn at(self, share: f64) -> Rgb {
        let (gradient, is_reversed) = match self {
            Self::Heat => (colorous::INFERNO, false),
            Self::Plain => (colorous::VIRIDIS, false),
            Self::Diverging => (colorous::RED_BLUE, true),
            Self::Index => (colorous::SPECTRAL, false),
            Self::Cyclic => (colorous::SINEBOW, false),
            Self::Chosen(ColourMap { index, is_reversed }) => (GRADIENTS[index].1, is_reversed),
        };
        gradient.eval_continuous(if is_reversed { 1.0 - share } else { share }).into_array()
    }

    /// From the lowest value up.
    fn shades(self) -> impl DoubleEndedIterator<Item = Rgb> {
        (0..SHADES).map(move |shade| self.at(shade as f64 / (SHADES - 1) as f64))
    }

    /// One pixel wide, with the highest value at the top.
    pub(super) fn bar(self) -> Raster {
        Raster { width: 1, height: SHADES, pixels: self.shades().rev().collect() }
    }
}

/// How values become colours, from the first bound to the second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    stretch: Stretch,
    low: f64,
    high: f64,
}

impl Scale {
    pub(crate) fn linear(low: f64, high: f64) -> Self {
        Self { stretch: Stretch::Linear, low, high }
    }

    pub(crate) fn log(low: f64, high: f64) -> Self {
        Self { stretch: Stretch::Log, low, high }
    }

    /// Logarithmic, down from the image's peak by at most `range`.
    pub(crate) fn below_peak(image: &Image, range: f64) -> Self {
        let peak = image.peak();
        let least = -largest(&image.values, |value| if value > 0.0 { -value } else { f64::NAN });
        if peak > 0.0 { Self::log((peak / range).max(least).min(peak / 3.0), peak) } else { Self::linear(0.0, 1.0) }
    }

    /// Linear, and the same on both sides of zero.
    pub(crate) fn symmetric(image: &Image) -> Self {
        let bound = Some(largest(&image.values, f64::abs)).filter(|bound| *bound > 0.0).unwrap_or(1.0);
        Self::linear(-bound, bound)
    }
}

/// What the user chose for a picture. The rest follows from the map.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Style {
    pub stretch: Option<Stretch>,
    pub range: Option<[f64; 2]>,
    pub colour_map: Option<ColourMap>,
}

/// A map that fills its panel, with a colour bar.
pub(crate) struct Picture {
    pub image: Arc<Image>,
    pub scale: Scale,
    pub colours: Colours,
    pub label: String,
}

impl Picture {
    pub(crate) fn new(image: impl Into<Arc<Image>>, label: &str, scale: Scale, colours: Colours) -> Self {
        let label = label.replace("cm2", "cm²").replace("cm3", "cm³").replace("/m2", "/m²");
        Self { image: image.into(), scale, colours, label }
    }

    pub(crate) fn styled(self, style: Style) -> Self {
        let own = self.scale;
        let [low, high] = style.range.unwrap_or([own.low, own.high]);
        let usual = if own.stretch == Stretch::Log && low <= 0.0 { Stretch::Asinh } else { own.stretch };
        let stretch = style.stretch.unwrap_or(usual);
        let low = if stretch != Stretch::Log || low > 0.0 { low } else { (-0.5 * low).max(1e-3 * high) };
        Self {
            scale: Scale { stretch, low, high },
            colours: style.colour_map.map_or(self.colours, Colours::Chosen),
            ..self
        }
    }

    /// That of its colour bar.
    pub(super) fn axis(&self) -> Axis {
        let Scale { stretch, low, high } = self.scale;
        Axis::stretched(&self.label, stretch).between(low, high)
    }

    /// For a frame of this `size` in points. Where the map has more pixels than that shows, they are averaged.
    pub(super) fn raster(&self, size: DVec2) -> Raster {
        let image = &self.image;
        let shown = (size * PIXELS_PER_POINT).round();
        let [width, height] = [0, 1].map(|axis| image.shape()[axis].min(shown[axis] as usize));
        let shades: Vec<Rgb> = self.colours.shades().collect();
        let thresholds = Thresholds::of(&self.axis());
        let mut last_row = vec![0; width];
        let mut column_of = vec![0; image.columns];
        (0..width).for_each(|x| column_of[under(x, width, image.columns)].fill(x));
        let mut sums = vec![[0.0; 2]; width];
        let mut pixels = Vec::with_capacity(width * height);
        for y in (0..height).rev() {
            sums.fill([0.0; 2]);
            for row in under(y, height, image.rows) {
                for (value, &x) in image.values[row * image.columns..].iter().zip(&column_of) {
                    let [sum, count] = sums[x];
                    sums[x] = if value.is_finite() { [sum + value, count + 1.0] } else { [sum, count] };
                }
            }
            pixels.extend(sums.iter().zip(&mut last_row).map(|(&[sum, count], shade)| {
                if count == 0.0 {
                    return BLANK;
                }
                *shade = thresholds.shade_of(sum / count, *shade);
                shades[usize::from(*shade)]
            }));
        }
        Raster { width, height, pixels }
    }
}

/// The map's pixels under one of the picture's, along a side that has so many `shown` and so many of its `own`.
fn under(pixel: usize, shown: usize, own: usize) -> Range<usize> {
    pixel * own / shown..(pixel + 1) * own / shown
}

/// The value at which each shade starts, and the last one ends.
struct Thresholds([f64; SHADES + 1]);

impl Thresholds {
    fn of(axis: &Axis) -> Self {
        let mut values = std::array::from_fn(|shade| axis.value_at(shade as f64 / SHADES as f64));
        values[0] = f64::NEG_INFINITY;
        values[SHADES] = f64::INFINITY;
        Self(values)
    }

    /// In a smooth map it is mostly within one of a neighbour's, which spares the search.
    #[inline]
    fn shade_of(&self, value: f64, neighbour: u8) -> u8 {
        let is_below = |shade: u8| value < self.0[usize::from(shade)];
        let is_above = |shade: u8| value >= self.0[usize::from(shade) + 1];
        let near = neighbour.wrapping_add(is_above(neighbour).into()).wrapping_sub(is_below(neighbour).into());
        match is_below(near) | is_above(near) {
            true => self.0[1..SHADES].partition_point(|threshold| *threshold <= value) as u8,
            false => near,
        }
    }
}

/// Black or white, whichever stands out on most of a `raster`.
pub(super) fn ink_on(raster: &Raster) -> Rgba {
    let is_dark = |[red, green, blue]: &&Rgb| 3 * u32::from(*red) + 6 * u32::from(*green) + u32::from(*blue) < 1280;
    if 2 * raster.pixels.iter().filter(is_dark).count() > raster.pixels.len() { WHITE } else { BLACK }
}

#[cfg(test)]
mod tests {
    use super::{Axis, SHADES, Stretch, Thresholds};
    use rand::RngExt;

    #[test]
    fn a_value_has_the_shade_at_its_place_on_the_colour_bar() {
        let mut random = crate::base::math::generator(29, 0);
        for stretch in [Stretch::Linear, Stretch::Sqrt, Stretch::Asinh, Stretch::Log] {
            let axis = Axis::stretched("", stretch).between(0.02, 7.0);
            let thresholds = Thresholds::of(&axis);
            for _ in 0..3000 {
                let value = random.random_range(-0.7..2.1f64).powi(3);
                let exact = (axis.shares()(value) * SHADES as f64) as u8;
                for neighbour in [random.random(), exact, exact.wrapping_add(1), exact.wrapping_sub(1)] {
                    assert_eq!(thresholds.shade_of(value, neighbour), exact, "{stretch:?}, {value}");
                }
            }
        }
    }
}
