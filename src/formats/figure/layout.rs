//! Where a figure's panels lie, and what surrounds each: its frame, its ticks, its labels and its colour bar.

use super::axis::Tick;
use super::colours::ink_on;
use super::font::{self, DIGIT_HEIGHT};
use super::marks::{LEGEND_LINE, LegendEntry, PlotArea, legend_entries};
use super::scene::{Anchor, BLACK, Item, Pen, Rect, Rgba, Scene, Text, faded};
use super::{Axis, Figure, Panel};
use glam::DVec2;

// In points.
const MAP_SIZE: f64 = 420.0;
const PLOT_SIZE: DVec2 = DVec2::new(460.0, 340.0);
const TICK_TEXT: f64 = 15.0;
const LABEL_TEXT: f64 = 17.0;
const GAP: f64 = 7.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = 56.0;
const BAR_GAP: f64 = 12.0;
const BAR_WIDTH: f64 = 16.0;
const FRAME: Pen = Pen::solid(BLACK, 1.0);

/// One side of a frame.
#[derive(Default)]
struct Edge {
    label: String,
    ticks: Vec<Tick>,
}

impl Edge {
    fn of(axis: &Axis, most: f64) -> Self {
        Self { label: axis.label.clone(), ticks: axis.ticks(most) }
    }

    fn widest_tick(&self) -> f64 {
        self.ticks.iter().map(|tick| font::width(&tick.label, TICK_TEXT)).fold(0.0, f64::max)
    }

    /// Beside an upright edge.
    fn room(&self) -> f64 {
        self.widest_tick() + LABEL_TEXT + 3.0 * GAP
    }
}

/// A panel that has been measured.
struct PanelLayout<'a> {
    panel: &'a Panel,
    size: DVec2,
    x: Axis,
    y: Axis,
    bottom: Edge,
    left: Edge,
    /// The ticks at the top and at the right.
    far_ticks: [Vec<Tick>; 2],
    /// Pairs of points, as shares of the frame.
    graticule: Vec<DVec2>,
    /// Maps side by side share the left axis of the first, and like pictures the colour bar of the last.
    labels_left: bool,
    bar: Option<Edge>,
}

impl<'a> PanelLayout<'a> {
    fn new(panel: &'a Panel, before: Option<&Panel>, after: Option<&Panel>) -> Self {
        let size = panel.picture.as_ref().map_or(PLOT_SIZE, |picture| {
            let aspect = panel.sky.map_or(picture.image.columns as f64 / picture.image.rows as f64, |sky| sky.aspect());
            (MAP_SIZE * DVec2::new(aspect, 1.0) / aspect.max(1.0)).max(DVec2::splat(60.0)).round()
        });
        let points = || panel.curves.iter().flat_map(|curve| &curve.points);
        let x = panel.x.fitted(points().map(|point| point.x));
        let y =
            panel.y.fitted(points().filter(|point| (0.0..=1.0).contains(&x.shares()(point.x))).map(|point| point.y));
        let most = (size / DVec2::new(60.0, 45.0)).max(DVec2::splat(2.0));
        let (bottom, left, far_ticks, graticule) = match panel.sky.map(|sky| sky.axes(0.75 * most)) {
            Some([across, up]) => (
                Edge { label: across.label, ticks: across.ticks },
                Edge { label: up.label, ticks: up.ticks },
                [across.far_ticks, up.far_ticks],
                [across.lines, up.lines].concat(),
            ),
            None => {
                let [bottom, left] = [Edge::of(&x, most.x), Edge::of(&y, most.y)];
                let far_ticks = [bottom.ticks.clone(), left.ticks.clone()];
                (bottom, left, far_ticks, Vec::new())
            }
        };
        let bar_of = |panel: &Panel| panel.picture.as_ref().map(|picture| (picture.axis(), picture.colours));
        let bar = bar_of(panel).filter(|own| Some(own) != after.and_then(bar_of).as_ref());
        let labels_left = panel.sky.is_none() || before.is_none_or(|before| before.sky != panel.sky);
        let bar = bar.map(|(axis, _)| Edge::of(&axis, most.y));
        Self { panel, size, x, y, bottom, left, far_ticks, graticule, labels_left, bar }
    }

    /// A map's legend would hide a part of it, and so stands below. Each entry comes with its place, counted from the
    /// start of the first line.
    fn legend_below(&self) -> Vec<(LegendEntry<'a>, DVec2)> {
        let curves = if self.panel.picture.is_some() { &self.panel.curves[..] } else { &[] };
        let room = self.size.x.max(200.0);
        let mut next = DVec2::ZERO;
        let place = |entry: LegendEntry<'a>| {
            let at = if next.x + entry.width() > room + 1.0 { DVec2::new(0.0, next.y + LEGEND_LINE) } else { next };
            next = at + DVec2::X * (entry.width() + GAP);
            (entry, at)
        };
        legend_entries(curves, room).into_iter().map(place).collect()
    }

    fn room_below(&self) -> f64 {
        BOTTOM + self.legend_below().last().map_or(0.0, |(_, at)| at.y + LEGEND_LINE + GAP)
    }

    fn room_on_the_left(&self) -> f64 {
        if self.labels_left { self.left.room().ceil() } else { GAP }
    }

    fn room_on_the_right(&self) -> f64 {
        let overhang = if self.panel.sky.is_some() { GAP } else { 3.0 * GAP };
        self.bar.as_ref().map_or(overhang, |bar| (BAR_GAP + BAR_WIDTH + bar.room()).ceil())
    }

    fn draw(&self, corner: DVec2, scene: &mut Scene) {
        let panel = self.panel;
        let frame = Rect { corner, size: self.size };
        let raster = panel.picture.as_ref().map(|picture| picture.raster(self.size));
        let ink = raster.as_ref().map_or(BLACK, ink_on);
        scene.items.extend(raster.map(|raster| Item::Raster(raster, frame)));
        let graticule = self.graticule.chunks(2).map(|ends| ends.iter().map(|end| frame.at(*end)).collect());
        scene.items.push(Item::Lines(graticule.collect(), Pen::solid(faded(ink, 0.35), 0.6)));

        let [x_share, y_share] = [&self.x, &self.y].map(Axis::shares);
        let is_map = panel.picture.is_some();
        let area =
            PlotArea { frame, ink, is_map, place: &|point| frame.at(DVec2::new(x_share(point.x), y_share(point.y))) };
        panel.curves.iter().for_each(|curve| area.draw(curve, scene));
        panel.scale_bar.iter().for_each(|bar| area.draw_scale_bar(bar, scene));
        if !is_map {
            area.draw_legend(&panel.curves, scene);
        }
        for (entry, at) in self.legend_below() {
            area.draw_entry(entry, frame.at(DVec2::ZERO) + DVec2::Y * BOTTOM + at, scene);
        }
        for (ticks, start, along, inward) in [
            (&self.bottom.ticks, DVec2::ZERO, DVec2::X, DVec2::NEG_Y),
            (&self.left.ticks, DVec2::ZERO, DVec2::Y, DVec2::X),
            (&self.far_ticks[0], DVec2::Y, DVec2::X, DVec2::Y),
            (&self.far_ticks[1], DVec2::X, DVec2::Y, DVec2::NEG_X),
        ] {
            draw_ticks(ticks, |share| frame.at(start + share * along), inward, ink, scene);
        }
        scene.line(frame.outline(), FRAME);

        let title =
            Text::new(&panel.title, frame.at(DVec2::new(0.5, 1.0)) - DVec2::Y * 11.0, LABEL_TEXT, Anchor::Middle);
        scene.text(title.within(self.size.x + 2.0 * self.room_on_the_left().min(self.room_on_the_right()) - GAP));
        self.label_bottom(frame, scene);
        if self.labels_left {
            label_upright(&self.left, frame, -1.0, scene);
        }
        if let Some((edge, picture)) = self.bar.as_ref().zip(panel.picture.as_ref()) {
            let bar =
                Rect { corner: frame.at(DVec2::ONE) + DVec2::X * BAR_GAP, size: DVec2::new(BAR_WIDTH, self.size.y) };
            scene.items.push(Item::Raster(picture.colours.bar(), bar));
            draw_ticks(&edge.ticks, |share| bar.at(DVec2::new(1.0, share)), 0.7 * DVec2::X, BLACK, scene);
            scene.line(bar.outline(), FRAME);
            label_upright(edge, bar, 1.0, scene);
        }
    }

    fn label_bottom(&self, frame: Rect, scene: &mut Scene) {
        let below = |share: f64, depth: f64| frame.at(DVec2::X * share) + DVec2::Y * depth;
        let mut free_from = frame.corner.x - self.room_on_the_left();
        for tick in self.bottom.ticks.iter().filter(|tick| !tick.label.is_empty()) {
            let mut text = Text::new(&tick.label, below(tick.share, GAP + 0.85 * TICK_TEXT), TICK_TEXT, Anchor::Middle);
            let half = 0.5 * text.width();
            // The first label of a map has the leading fields, and so must not be lost.
            if self.panel.sky.is_some() {
                text.at.x = text.at.x.max(frame.corner.x - self.room_on_the_left() + half + 1.0);
            }
            if text.at.x - half >= free_from && text.at.x + half <= frame.at(DVec2::X).x + self.room_on_the_right() {
                free_from = text.at.x + half + 0.5 * GAP;
                scene.text(text);
            }
        }
        let label = Text::new(&self.bottom.label, below(0.5, BOTTOM - 10.0), LABEL_TEXT, Anchor::Middle);
        scene.text(label.within(self.size.x.max(150.0) + 2.0 * GAP));
    }
}

fn draw_ticks(ticks: &[Tick], place: impl Fn(f64) -> DVec2, way: DVec2, ink: Rgba, scene: &mut Scene) {
    let line =
        |tick: &Tick| vec![place(tick.share), place(tick.share) + way * if tick.label.is_empty() { 3.0 } else { 6.0 }];
    scene.items.push(Item::Lines(ticks.iter().map(line).collect(), Pen::solid(ink, 0.9)));
}

/// To the left of `frame` for a `side` of −1, and to its right for 1.
fn label_upright(edge: &Edge, frame: Rect, side: f64, scene: &mut Scene) {
    let beside = |share: f64, distance: f64| frame.at(DVec2::new(side.max(0.0), share)) + DVec2::X * side * distance;
    let anchor = if side < 0.0 { Anchor::End } else { Anchor::Start };
    let mut last = f64::INFINITY;
    for tick in edge.ticks.iter().filter(|tick| !tick.label.is_empty()) {
        let at = beside(tick.share, GAP) + DVec2::Y * 0.5 * DIGIT_HEIGHT * TICK_TEXT;
        if (at.y - last).abs() > TICK_TEXT {
            last = at.y;
            scene.text(Text::new(&tick.label, at, TICK_TEXT, anchor));
        }
    }
    let baseline = edge.widest_tick() + 2.0 * GAP + LABEL_TEXT * if side < 0.0 { 0.2 } else { DIGIT_HEIGHT };
    let label = Text::new(&edge.label, beside(0.5, baseline), LABEL_TEXT, Anchor::Middle);
    scene.text(Text { is_turned: true, ..label }.within(frame.size.y + 2.0 * TOP));
}

pub(super) fn scene(figure: &Figure) -> Scene {
    let rows: Vec<Vec<PanelLayout>> = (figure.panels.chunks(figure.columns.max(1)))
        .map(|row| {
            let cell = |index: usize| PanelLayout::new(&row[index], row[..index].last(), row.get(index + 1));
            (0..row.len()).map(cell).collect()
        })
        .collect();
    let mut scene = Scene::default();
    let mut lefts = Vec::new();
    for column in 0..figure.columns.max(1) {
        let largest =
            |of: fn(&PanelLayout) -> f64| rows.iter().filter_map(|row| row.get(column)).map(of).fold(0.0, f64::max);
        lefts.push(scene.size.x + largest(|cell| cell.room_on_the_left()));
        scene.size.x = lefts[column] + largest(|cell| cell.size.x + cell.room_on_the_right());
    }
    for row in &rows {
        let top = scene.size.y + TOP;
        row.iter().zip(&lefts).for_each(|(cell, left)| cell.draw(DVec2::new(*left, top), &mut scene));
        scene.size.y = top + row.iter().map(|cell| cell.size.y + cell.room_below()).fold(0.0, f64::max);
    }
    scene.size = scene.size.max(DVec2::ONE);
    scene
}
