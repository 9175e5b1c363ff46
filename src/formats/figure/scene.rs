//! A figure as plain lines, dots, text and rasters, which each kind of file then renders. Places count in points
//! from the top left.

use super::font;
use glam::DVec2;

/// Red, green, blue and opacity.
pub(super) type Rgba = [u8; 4];

pub(super) type Rgb = [u8; 3];

/// Pixels, row after row from the top.
pub(super) struct Raster {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Rgb>,
}

pub(super) const BLACK: Rgba = [0, 0, 0, 255];
pub(super) const WHITE: Rgba = [255; 4];

pub(super) fn faded([red, green, blue, _]: Rgba, opacity: f64) -> Rgba {
    [red, green, blue, (255.0 * opacity) as u8]
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub corner: DVec2,
    pub size: DVec2,
}

impl Rect {
    /// The place at these shares of its width from the left and of its height from the bottom.
    pub(super) fn at(&self, shares: DVec2) -> DVec2 {
        self.corner + self.size * DVec2::new(shares.x, 1.0 - shares.y)
    }

    pub(super) fn holds(&self, point: DVec2) -> bool {
        point.cmpge(self.corner).all() && point.cmple(self.corner + self.size).all()
    }

    /// It ends where it starts.
    pub(super) fn outline(&self) -> Vec<DVec2> {
        [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO].map(|shares| self.at(shares)).to_vec()
    }

    /// The parts of a line that lie within it. A point that is not finite breaks the line.
    pub(super) fn clip(&self, line: &[DVec2]) -> Vec<Vec<DVec2>> {
        let mut parts: Vec<Vec<DVec2>> = Vec::new();
        for &[from, to] in line.array_windows() {
            let [near, far] =
                [self.corner - 0.01, self.corner + self.size + 0.01].map(|side| (side - from) / (to - from));
            let enters = near.min(far).max_element().max(0.0);
            let leaves = near.max(far).min_element().min(1.0);
            if from.is_finite() && to.is_finite() && enters <= leaves {
                let [start, end] = [enters, leaves].map(|share| from.lerp(to, share));
                match parts.last_mut() {
                    Some(part) if part.last().is_some_and(|last| last.distance(start) < 1e-6) => part.push(end),
                    _ => parts.push(vec![start, end]),
                }
            }
        }
        parts
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    pub colour: Rgba,
    pub width: f64,
    pub is_dashed: bool,
}

impl Pen {
    /// The lengths of a dash and of a gap.
    pub(super) const DASHES: [f32; 2] = [5.0, 5.0];

    pub(super) const fn solid(colour: Rgba, width: f64) -> Self {
        Self { colour, width, is_dashed: false }
    }
}

/// Which point of a text's baseline is at its place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub words: String,
    pub at: DVec2,
    pub size: f64,
    pub anchor: Anchor,
    pub colour: Rgba,
    /// Whether it reads upwards.
    pub is_turned: bool,
}

impl Text {
    /// In black. Characters that no file can show are left out.
    pub(super) fn new(words: &str, at: DVec2, size: f64, anchor: Anchor) -> Self {
        let is_shown = |letter: &char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
        Self { words: words.chars().filter(is_shown).collect(), at, size, anchor, colour: BLACK, is_turned: false }
    }

    pub(super) fn width(&self) -> f64 {
        font::width(&self.words, self.size)
    }

    /// Made smaller, and at last cut short, until it is no wider than `room`.
    pub(super) fn within(mut self, room: f64) -> Self {
        let whole = self.words.chars().count();
        self.words = self.words.chars().take(200).collect();
        self.size *= (room / self.width()).clamp(0.65, 1.0);
        while self.width() > room + 0.01 && self.words.pop().is_some() {}
        if self.words.chars().count() < whole {
            self.words.pop();
            self.words.push('…');
        }
        self
    }
}

pub(super) enum Item {
    Lines(Vec<Vec<DVec2>>, Pen),
    Polygon(Vec<DVec2>, Rgba),
    Dots {
        centres: Vec<DVec2>,
        radius: f64,
        colour: Rgba,
    },
    Text(Text),
    /// Its pixels fill the rectangle, with sharp edges.
    Raster(Raster, Rect),
}

/// On white, with each item over those before it.
#[derive(Default)]
pub(super) struct Scene {
    pub size: DVec2,
    pub items: Vec<Item>,
}

impl Scene {
    pub(super) fn line(&mut self, points: impl Into<Vec<DVec2>>, pen: Pen) {
        self.items.push(Item::Lines(vec![points.into()], pen));
    }

    pub(super) fn text(&mut self, text: Text) {
        if !text.words.is_empty() {
            self.items.push(Item::Text(text));
        }
    }
}
