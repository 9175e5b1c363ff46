//! Drawing figures with `plotters`, and encoding them with `image`.

use super::{Axis, Colours, Curve, Figure, Mark, Panel, Picture, Scale};
use glam::DVec2;
use plotters::coord::Shift;
use plotters::prelude::{
    BLACK, BitMapBackend, ChartBuilder, Circle, Color, DrawingArea, FontStyle, IntoDrawingArea, IntoFont, PathElement,
    Polygon, RGBColor, Rectangle, WHITE,
};
use std::sync::Once;

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

const FONT: &str = "radiorelic";
// The room around the data, in pixels.
const LEFT: u32 = 96;
const RIGHT: u32 = 24;
const TOP: u32 = 40;
const BOTTOM: u32 = 60;
/// The part of that room which stays blank.
const EDGE: u32 = 8;
const COLOUR_BAR: u32 = 112;
const MAP_SIZE: f64 = 600.0;
const PLOT_SIZE: (u32, u32) = (560, 400);

pub(super) fn png(figure: &Figure) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    static FONT_LOADED: Once = Once::new();
    FONT_LOADED.call_once(|| drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
    let cell = figure.panels.iter().map(panel_size).fold((1, 1), |cell, size| (size.0.max(cell.0), size.1.max(cell.1)));
    let (columns, rows) = (figure.columns, figure.panels.len().div_ceil(figure.columns).max(1));
    let mut pixels = image::RgbImage::new(cell.0 * columns as u32, cell.1 * rows as u32);
    let size = pixels.dimensions();
    let root = BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area();
    root.fill(&WHITE)?;
    for (panel, area) in figure.panels.iter().zip(root.split_evenly((rows, columns))) {
        draw_panel(panel, &area.shrink((0, 0), panel_size(panel)))?;
    }
    drop(root);
    let mut bytes = std::io::Cursor::new(Vec::new());
    pixels.write_to(&mut bytes, image::ImageFormat::Png)?;
    Ok(bytes.into_inner())
}

fn panel_size(panel: &Panel) -> (u32, u32) {
    let (width, height) = panel.picture.as_ref().map_or(PLOT_SIZE, |Picture { image, .. }| {
        let [width, height] = image
            .shape()
            .map(|pixels| (MAP_SIZE * pixels as f64 / image.columns.max(image.rows) as f64).max(60.0) as u32);
        (width + COLOUR_BAR, height)
    });
    (width + LEFT + RIGHT, height + TOP + BOTTOM)
}

fn draw_panel(panel: &Panel, area: &Area) -> Outcome {
    let title: String = panel.title.chars().filter(|letter| !letter.is_control()).take(110).collect();
    area.draw_text(
        &title,
        &(FONT, if title.chars().count() > 62 { 15 } else { 20 }).into_font().color(&BLACK),
        (LEFT as i32, 12),
    )?;
    let (area, bar) =
        area.split_horizontally(area.dim_in_pixel().0 - if panel.picture.is_some() { COLOUR_BAR } else { 0 });
    let points = || panel.curves.iter().flat_map(|curve| &curve.points);
    let x = panel.x.fitted(points().map(|point| point.x));
    let y = panel.y.fitted(points().filter(|point| (0.0..=1.0).contains(&x.share(point.x))).map(|point| point.y));
    let mut builder = ChartBuilder::on(&area);
    builder.margin_top(TOP).margin_right(RIGHT).margin_left(EDGE).margin_bottom(EDGE);
    builder.y_label_area_size(LEFT - EDGE).x_label_area_size(BOTTOM - EDGE);
    let mut chart = builder.build_cartesian_2d(x.clone(), y.clone())?;
    let canvas = chart.plotting_area().strip_coord_spec();
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .x_labels(7)
        .y_labels(8)
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 18));
    mesh.x_desc(&x.label).y_desc(&y.label).draw()?;
    if let Some(picture) = &panel.picture {
        draw_picture(picture, &canvas, &bar)?;
    }
    let (width, height) = canvas.dim_in_pixel();
    let place = |point: DVec2| {
        DVec2::new(x.share(point.x) * f64::from(width - 1), (1.0 - y.share(point.y)) * f64::from(height - 1))
    };
    let ink = if panel.picture.as_ref().is_some_and(|picture| matches!(picture.colours, Colours::Heat | Colours::Plain))
    {
        WHITE
    } else {
        BLACK
    };
    panel.curves.iter().try_for_each(|curve| draw_curve(curve, &canvas, colour_of(curve, ink), &place))?;
    draw_legend(panel, &canvas, ink, &place)?;
    Ok(canvas.draw(&Rectangle::new([(0, 0), (width as i32 - 1, height as i32 - 1)], BLACK))?)
}

fn colour_of(curve: &Curve, ink: RGBColor) -> RGBColor {
    let palette = if ink == WHITE { &colorous::SET2[..] } else { &colorous::CATEGORY10[..] };
    curve
        .colour
        .checked_sub(1)
        .map(|index| palette[index % palette.len()])
        .map_or(ink, |colour| RGBColor(colour.r, colour.g, colour.b))
}

fn draw_picture(picture: &Picture, canvas: &Area, bar: &Area) -> Outcome {
    let axis = match picture.scale {
        Scale::Linear(low, high) => Axis::linear(&picture.label).between(low, high),
        Scale::Log(low, high) => Axis::log(&picture.label).between(low, high),
    };
    let colour = |share: f64| {
        let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
        let colour = match picture.colours {
            Colours::Heat => colorous::INFERNO.eval_continuous(share),
            Colours::Plain => colorous::VIRIDIS.eval_continuous(share),
            Colours::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - share),
            Colours::Index => colorous::SPECTRAL.eval_continuous(share),
            Colours::Cyclic => colorous::SINEBOW.eval_continuous(share),
        };
        RGBColor(colour.r, colour.g, colour.b)
    };
    let (width, height) = canvas.dim_in_pixel();
    let image = &picture.image;
    // Each screen pixel shows the mean of the map's pixels under it.
    let under = |pixel: u32, screen: u32, map: usize| {
        pixel as usize * map / screen as usize
            ..((pixel as usize + 1) * map / screen as usize).max(pixel as usize * map / screen as usize + 1)
    };
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let values = under(y, height, image.rows)
            .flat_map(|row| under(x, width, image.columns).map(move |column| image.at(column, row)));
        let (sum, count) =
            values.filter(|value| value.is_finite()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        let shade = if count > 0.0 { colour(axis.share(sum / count)) } else { RGBColor(232, 232, 232) };
        canvas.draw_pixel((x as i32, (height - 1 - y) as i32), &shade)?;
    }
    let mut builder = ChartBuilder::on(bar);
    builder.margin_top(TOP).margin_bottom(BOTTOM).margin_right(EDGE).right_y_label_area_size(COLOUR_BAR - 18 - EDGE);
    let mut chart = builder.build_cartesian_2d(0.0..1.0, axis.clone())?;
    let strip = chart.plotting_area().strip_coord_spec();
    let (width, height) = strip.dim_in_pixel();
    for y in 0..height as i32 {
        strip.draw(&Rectangle::new(
            [(0, y), (width as i32, y + 1)],
            colour(1.0 - f64::from(y) / f64::from(height)).filled(),
        ))?;
    }
    Ok(chart
        .configure_mesh()
        .disable_mesh()
        .y_labels(7)
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 18))
        .y_desc(&axis.label)
        .draw()?)
}

fn draw_curve(curve: &Curve, canvas: &Area, colour: RGBColor, place: &impl Fn(DVec2) -> DVec2) -> Outcome {
    let corner = DVec2::new(canvas.dim_in_pixel().0.into(), canvas.dim_in_pixel().1.into());
    let pixel = |at: DVec2| (at.x.round() as i32, at.y.round() as i32);
    let is_shown = |at: &DVec2| at.cmpge(DVec2::ZERO).all() && at.cmplt(corner).all();
    let stroke = |from: DVec2, to: DVec2, width: u32| match clipped(from, to, corner - 1.0) {
        Some(ends) => canvas.draw(&PathElement::new(ends.map(pixel), colour.stroke_width(width))),
        None => Ok(()),
    };
    let places: Vec<DVec2> = curve.points.iter().map(|point| place(*point)).collect();
    match &curve.mark {
        Mark::Line => places.windows(2).try_for_each(|ends| stroke(ends[0], ends[1], 2))?,
        Mark::Strokes => places.chunks_exact(2).try_for_each(|ends| stroke(ends[0], ends[1], 1))?,
        Mark::Dashed => {
            let mut travelled = 0.0;
            for [from, to] in places.windows(2).filter_map(|ends| clipped(ends[0], ends[1], corner - 1.0)) {
                let steps = from.distance(to).ceil();
                for step in (0..steps as usize).map(|step| step as f64).filter(|step| (travelled + step) % 11.0 < 6.0) {
                    stroke(from.lerp(to, step / steps), from.lerp(to, (step + 1.0) / steps), 1)?;
                }
                travelled += from.distance(to);
            }
        }
        Mark::Dust => places.iter().filter(|at| is_shown(at)).try_for_each(|at| {
            canvas.draw(&Rectangle::new([pixel(*at), pixel(*at + 1.0)], colour.mix(0.5).filled()))
        })?,
        Mark::UpperLimits => {
            for at in places.iter().filter(|at| is_shown(at)) {
                canvas.draw(&Polygon::new(
                    [[-6.0, 0.0], [6.0, 0.0], [0.0, 11.0]].map(|offset| pixel(*at + DVec2::from_array(offset))),
                    colour.filled(),
                ))?;
            }
        }
        Mark::Points | Mark::Errors(_) => places
            .iter()
            .filter(|at| is_shown(at))
            .try_for_each(|at| canvas.draw(&Circle::new(pixel(*at), 4, colour.filled())))?,
    }
    if let Mark::Errors(errors) = &curve.mark {
        for (point, error) in curve.points.iter().zip(errors) {
            let [low, high] = [-error, *error].map(|shift| place(*point + DVec2::Y * shift));
            stroke(DVec2::new(high.x, low.y.min(corner.y)), high, 1)?;
        }
    }
    Ok(())
}

/// The part of a stroke that lies between the origin and `corner`.
fn clipped(from: DVec2, to: DVec2, corner: DVec2) -> Option<[DVec2; 2]> {
    let [near, far] = [DVec2::splat(-0.01), corner + 0.01].map(|side| (side - from) / (to - from));
    let (enters, leaves) = (near.min(far).max_element().max(0.0), near.max(far).min_element().min(1.0));
    (from.is_finite() && to.is_finite() && enters <= leaves).then(|| [from.lerp(to, enters), from.lerp(to, leaves)])
}

/// In the corner that hides the fewest points.
fn draw_legend(panel: &Panel, canvas: &Area, ink: RGBColor, place: &impl Fn(DVec2) -> DVec2) -> Outcome {
    let entries = panel.curves.iter().filter(|curve| !curve.label.is_empty()).take(14).collect::<Vec<_>>();
    let style = (FONT, 15).into_font().color(&ink);
    let label = |curve: &Curve| curve.label.chars().filter(|letter| !letter.is_control()).take(56).collect::<String>();
    let Some(widest) = entries
        .iter()
        .filter_map(|curve| canvas.estimate_text_size(&label(curve), &style).ok())
        .map(|size| size.0)
        .max()
    else {
        return Ok(());
    };
    let size = DVec2::new(f64::from(widest) + 44.0, 19.0 * entries.len() as f64 + 6.0);
    let far = (DVec2::new(canvas.dim_in_pixel().0.into(), canvas.dim_in_pixel().1.into()) - size - 6.0)
        .max(DVec2::splat(6.0));
    let hidden = |corner: &DVec2| {
        panel
            .curves
            .iter()
            .flat_map(|curve| &curve.points)
            .map(|point| place(*point) - corner)
            .filter(|at| at.cmpge(DVec2::ZERO).all() && at.cmple(size).all())
            .count()
    };
    let corner = [DVec2::new(far.x, 6.0), DVec2::splat(6.0), DVec2::new(6.0, far.y), far]
        .into_iter()
        .min_by_key(hidden)
        .unwrap_or_default();
    let legend = canvas.clone().shrink((corner.x as u32, corner.y as u32), (size.x as u32, size.y as u32));
    legend.fill(&if ink == WHITE { BLACK.mix(0.55) } else { WHITE.mix(0.8) })?;
    for (curve, y) in entries.into_iter().zip((12..).step_by(19)) {
        let is_line = matches!(curve.mark, Mark::Line | Mark::Dashed | Mark::Strokes);
        let points = if is_line { vec![(5.0, f64::from(y)), (31.0, f64::from(y))] } else { vec![(18.0, f64::from(y))] };
        let mark = if matches!(curve.mark, Mark::Dust | Mark::Errors(_)) { Mark::Points } else { curve.mark.clone() };
        draw_curve(&Curve::new(mark, curve.colour, "", points), &legend, colour_of(curve, ink), &|point| point)?;
        legend.draw_text(&label(curve), &style, (38, y - 7))?;
    }
    Ok(())
}
