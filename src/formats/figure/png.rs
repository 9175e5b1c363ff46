//! A scene as a PNG, rendered with `tiny-skia` and encoded with `image`.

use super::font;
use super::scene::{Anchor, Item, Pen, Raster, Rect, Rgba, Scene, Text};
use ab_glyph::OutlineCurve;
use glam::DVec2;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder, ImageResult};
use tiny_skia::{Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

/// One map is then 1,200 pixels wide, which is 360 to the inch in a journal's column.
pub(super) const PIXELS_PER_POINT: f64 = 2.0;
const SCALE: Transform =
    Transform { sx: PIXELS_PER_POINT as f32, kx: 0.0, ky: 0.0, sy: PIXELS_PER_POINT as f32, tx: 0.0, ty: 0.0 };

/// `None` if the scene is empty or too large.
pub(super) fn render(scene: &Scene) -> Option<ImageResult<Vec<u8>>> {
    let size = (scene.size * PIXELS_PER_POINT).ceil().as_uvec2();
    let mut canvas = Pixmap::new(size.x, size.y)?;
    canvas.fill(Color::WHITE);
    for item in &scene.items {
        match item {
            Item::Lines(lines, pen) => draw_lines(&mut canvas, lines, pen),
            Item::Polygon(corners, colour) => fill(&mut canvas, path_of([corners]), *colour, SCALE),
            Item::Dots { centres, radius, colour } => {
                for centre in centres.iter().copied().map(DVec2::as_vec2) {
                    fill(&mut canvas, PathBuilder::from_circle(centre.x, centre.y, *radius as f32), *colour, SCALE);
                }
            }
            Item::Text(text) => draw_text(&mut canvas, text),
            Item::Raster(raster, rect) => draw_raster(&mut canvas, raster, rect),
        }
    }
    // The opacity is dropped in place, which spares a second copy.
    let mut bytes = canvas.take();
    let pixels = bytes.len() / 4;
    for pixel in 1..pixels {
        bytes.copy_within(4 * pixel..4 * pixel + 3, 3 * pixel);
    }
    Some(encode([size.x as usize, size.y as usize], &bytes[..3 * pixels]))
}

/// Each pixel has three of the `colours`.
pub(super) fn encode([width, height]: [usize; 2], colours: &[u8]) -> ImageResult<Vec<u8>> {
    let mut bytes = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut bytes, CompressionType::Fast, FilterType::Adaptive);
    encoder.write_image(colours, width as u32, height as u32, ExtendedColorType::Rgb8)?;
    Ok(bytes)
}

fn paint([red, green, blue, opacity]: Rgba) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}

fn path_of<'a>(lines: impl IntoIterator<Item = &'a Vec<DVec2>>) -> Option<Path> {
    let mut path = PathBuilder::new();
    for line in lines {
        let mut points = line.iter().copied().map(DVec2::as_vec2);
        points.next().into_iter().for_each(|start| path.move_to(start.x, start.y));
        points.for_each(|point| path.line_to(point.x, point.y));
    }
    path.finish()
}

fn fill(canvas: &mut Pixmap, path: Option<Path>, colour: Rgba, transform: Transform) {
    if let Some(path) = path {
        canvas.fill_path(&path, &paint(colour), FillRule::Winding, transform, None);
    }
}

fn draw_lines(canvas: &mut Pixmap, lines: &[Vec<DVec2>], pen: &Pen) {
    let stroke = Stroke {
        width: pen.width as f32,
        line_cap: LineCap::Round,
        line_join: LineJoin::Round,
        dash: StrokeDash::new(Pen::DASHES.to_vec(), 0.0).filter(|_| pen.is_dashed),
        ..Stroke::default()
    };
    // Filling a path slows down with the number of its edges in a row of pixels.
    for path in lines.chunks(64).filter_map(path_of) {
        canvas.stroke_path(&path, &paint(pen.colour), &stroke, SCALE, None);
    }
}

fn draw_text(canvas: &mut Pixmap, text: &Text) {
    let before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5 * text.width(),
        Anchor::End => text.width(),
    };
    let size = (text.size / font::EM) as f32;
    let baseline = SCALE
        .pre_translate(text.at.x as f32, text.at.y as f32)
        .pre_rotate(if text.is_turned { -90.0 } else { 0.0 })
        .pre_translate(-before as f32, 0.0)
        .pre_scale(size, -size);
    for (curves, along) in font::outlines(&text.words) {
        let mut path = PathBuilder::new();
        for curve in curves {
            let (OutlineCurve::Line(start, ..) | OutlineCurve::Quad(start, ..) | OutlineCurve::Cubic(start, ..)) =
                curve;
            if path.last_point().is_none_or(|last| (last.x, last.y) != (start.x, start.y)) {
                path.move_to(start.x, start.y);
            }
            match curve {
                OutlineCurve::Line(_, end) => path.line_to(end.x, end.y),
                OutlineCurve::Quad(_, pull, end) => path.quad_to(pull.x, pull.y, end.x, end.y),
                OutlineCurve::Cubic(_, first, second, end) => {
                    path.cubic_to(first.x, first.y, second.x, second.y, end.x, end.y)
                }
            }
        }
        fill(canvas, path.finish(), text.colour, baseline.pre_translate(along, 0.0));
    }
}

fn draw_raster(canvas: &mut Pixmap, raster: &Raster, rect: &Rect) {
    let corner = (rect.corner * PIXELS_PER_POINT).round().as_uvec2();
    let size = (rect.size * PIXELS_PER_POINT).round().as_uvec2();
    let nearest = |pixel: usize, shown: u32, own: usize| (2 * pixel + 1) * own / (2 * shown as usize);
    let width = canvas.width() as usize;
    let rows = canvas.data_mut().as_chunks_mut().0.chunks_mut(width).skip(corner.y as usize).take(size.y as usize);
    let columns: Vec<usize> = (0..size.x as usize).map(|x| nearest(x, size.x, raster.width)).collect();
    for (y, row) in rows.enumerate() {
        let source = &raster.pixels[nearest(y, size.y, raster.height) * raster.width..];
        for (pixel, &column) in row.iter_mut().skip(corner.x as usize).zip(&columns) {
            let [red, green, blue] = source[column];
            *pixel = [red, green, blue, 255];
        }
    }
}
