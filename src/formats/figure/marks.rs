//! What is drawn within a panel's frame: its curves, its legend and its scale bar.

use super::scene::{Anchor, BLACK, Item, Pen, Rect, Rgba, Scene, Text, WHITE, faded};
use super::{Curve, Mark, ScaleBar};
use glam::DVec2;

const LEGEND_SIZE: f64 = 13.0;
pub(super) const LEGEND_LINE: f64 = 18.0;
/// The room for the sample of a curve, before its label.
const SWATCH: f64 = 36.0;
const MOST_ENTRIES: usize = 14;

/// Of a legend.
#[derive(Clone)]
pub(super) struct LegendEntry<'a> {
    curve: &'a Curve,
    text: Text,
}

impl LegendEntry<'_> {
    pub(super) fn width(&self) -> f64 {
        SWATCH + self.text.width() + 6.0
    }
}

/// None is wider than `room`.
pub(super) fn legend_entries(curves: &[Curve], room: f64) -> Vec<LegendEntry<'_>> {
    let label =
        |curve: &Curve| Text::new(&curve.label, DVec2::ZERO, LEGEND_SIZE, Anchor::Start).within(room - SWATCH - 6.0);
    let labelled = curves.iter().filter(|curve| !curve.label.is_empty()).take(MOST_ENTRIES);
    labelled.map(|curve| LegendEntry { curve, text: label(curve) }).collect()
}

/// A panel's frame, on which lines are drawn in `ink`.
pub(super) struct PlotArea<'a> {
    pub frame: Rect,
    pub ink: Rgba,
    pub is_map: bool,
    /// From the panel's coordinates to the scene's.
    pub place: &'a dyn Fn(DVec2) -> DVec2,
}

impl PlotArea<'_> {
    fn colour_of(&self, curve: &Curve) -> Rgba {
        let palette = if self.is_map { &colorous::SET2[..] } else { &colorous::CATEGORY10[..] };
        let colour = curve.colour.checked_sub(1).map(|index| palette[index % palette.len()]);
        colour.map_or(self.ink, |colour| [colour.r, colour.g, colour.b, 255])
    }

    /// What lies behind text.
    fn backing(&self) -> Rgba {
        if self.ink == WHITE { faded(BLACK, 0.55) } else { faded(WHITE, 0.8) }
    }

    pub(super) fn draw(&self, curve: &Curve, scene: &mut Scene) {
        let colour = self.colour_of(curve);
        let places: Vec<DVec2> = curve.points.iter().map(|point| (self.place)(*point)).collect();
        let shown = || places.iter().copied().filter(|at| self.frame.holds(*at));
        let segments = |ends: &[DVec2], colour: Rgba, width: f64| {
            let lines = ends.chunks_exact(2).flat_map(|ends| self.frame.clip(ends));
            Item::Lines(lines.collect(), Pen::solid(colour, width))
        };
        let dots = || Item::Dots { centres: shown().collect(), radius: 3.5, colour };
        let triangle =
            |at: DVec2| [[-5.0, 0.0], [5.0, 0.0], [0.0, 9.0]].map(|offset| at + DVec2::from(offset)).to_vec();
        match &curve.mark {
            Mark::Line => scene.items.push(Item::Lines(self.frame.clip(&places), Pen::solid(colour, 1.5))),
            Mark::Dashed => {
                scene.items.push(Item::Lines(self.frame.clip(&places), Pen { colour, width: 1.1, is_dashed: true }))
            }
            Mark::Segments => scene.items.push(segments(&places, colour, 0.9)),
            Mark::Vectors => {
                scene.items.extend([segments(&places, self.backing(), 2.6), segments(&places, colour, 1.2)])
            }
            Mark::Filled => {
                scene.items.push(Item::Polygon(shown().collect(), faded(colour, 0.6)));
                scene.items.push(Item::Lines(self.frame.clip(&places), Pen::solid(colour, 1.0)));
            }
            Mark::Dust => {
                scene.items.push(Item::Dots { centres: shown().collect(), radius: 0.8, colour: faded(colour, 0.5) })
            }
            Mark::UpperLimits => scene.items.extend(shown().map(|at| Item::Polygon(triangle(at), colour))),
            Mark::Points => scene.items.push(dots()),
            Mark::Errors(errors) => {
                let bottom = self.frame.at(DVec2::ZERO).y;
                let bar = |(point, error): (&DVec2, &f64)| {
                    let [low, high] = [-error, *error].map(|shift| (self.place)(*point + DVec2::Y * shift));
                    [DVec2::new(high.x, low.y.min(bottom)), high]
                };
                let bars = Vec::from_iter(curve.points.iter().zip(errors).flat_map(bar));
                scene.items.extend([segments(&bars, colour, 1.0), dots()]);
            }
        }
    }

    /// Within a plot, in the corner that hides the fewest points.
    pub(super) fn draw_legend(&self, curves: &[Curve], scene: &mut Scene) {
        let entries = legend_entries(curves, self.frame.size.x - 20.0);
        let Some(widest) = entries.iter().map(LegendEntry::width).reduce(f64::max) else { return };
        let size = DVec2::new(widest, LEGEND_LINE * entries.len() as f64);
        let room = Rect { corner: self.frame.corner + 9.0, size: (self.frame.size - size - 18.0).max(DVec2::ZERO) };
        let hidden = |legend: &Rect| {
            curves.iter().flat_map(|curve| &curve.points).filter(|point| legend.holds((self.place)(**point))).count()
        };
        let corners =
            [DVec2::ONE, DVec2::Y, DVec2::ZERO, DVec2::X].map(|shares| Rect { corner: room.at(shares), size });
        let Some(legend) = corners.into_iter().min_by_key(hidden) else { return };
        scene.items.push(Item::Polygon(legend.outline(), self.backing()));
        for (row, entry) in entries.into_iter().enumerate() {
            self.draw_entry(entry, legend.corner + DVec2::Y * LEGEND_LINE * row as f64, scene);
        }
    }

    /// With its top left at `corner`.
    pub(super) fn draw_entry(&self, LegendEntry { curve, text }: LegendEntry, corner: DVec2, scene: &mut Scene) {
        let swatch = Rect { corner: corner + DVec2::splat(2.0), size: DVec2::new(SWATCH - 8.0, LEGEND_LINE - 4.0) };
        if self.ink == WHITE {
            scene.items.push(Item::Polygon(swatch.outline(), BLACK));
        }
        let (mark, shares) = match curve.mark {
            Mark::Dust | Mark::Errors(_) | Mark::Points | Mark::Filled => (Mark::Points, &[0.5][..]),
            Mark::UpperLimits => (Mark::UpperLimits, &[0.5][..]),
            _ => (curve.mark.clone(), &[0.1, 0.9][..]),
        };
        let sample = Curve::new(mark, curve.colour, "", shares.iter().map(|share| (*share, 0.5)));
        PlotArea { frame: swatch, place: &|shares| swatch.at(shares), ..*self }.draw(&sample, scene);
        scene.text(Text { at: corner + DVec2::new(SWATCH, 0.5 * LEGEND_LINE + 0.35 * LEGEND_SIZE), ..text });
    }

    /// In the lower right corner.
    pub(super) fn draw_scale_bar(&self, bar: &ScaleBar, scene: &mut Scene) {
        let length = bar.share * self.frame.size.x;
        let label = Text { colour: self.ink, ..Text::new(&bar.label, DVec2::ZERO, 14.0, Anchor::Middle) };
        let half = 0.5 * length.max(label.width()) + 6.0;
        let middle = self.frame.at(DVec2::X) - DVec2::new(half + 9.0, 16.0);
        let backing = Rect { corner: middle - DVec2::new(half, 23.0), size: DVec2::new(2.0 * half, 30.0) };
        let rule = Rect { corner: middle - DVec2::new(0.5 * length, 1.25), size: DVec2::new(length, 2.5) };
        scene.items.extend([Item::Polygon(backing.outline(), self.backing()), Item::Polygon(rule.outline(), self.ink)]);
        scene.text(Text { at: middle - DVec2::Y * 7.0, ..label });
    }
}
