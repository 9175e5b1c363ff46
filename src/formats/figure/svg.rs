//! A scene as an SVG file that needs no other. Its lines are vectors and its text is text.

use super::scene::{Anchor, Item, Pen, Rect, Rgba, Scene, Text};
use super::{font, png};
use crate::formats::report::escaped;
use base64::Engine;
use glam::DVec2;
use image::ImageError;

pub(super) fn render(scene: &Scene) -> Result<String, ImageError> {
    let DVec2 { x: width, y: height } = scene.size;
    let mut svg = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
        <svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
        width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
        font-family=\"{}, Verdana, sans-serif\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
        <rect width=\"{width:.0}\" height=\"{height:.0}\" fill=\"#ffffff\"/>\n",
        font::FAMILY
    );
    for item in &scene.items {
        svg += &match item {
            Item::Lines(lines, _) if lines.is_empty() => continue,
            Item::Lines(lines, pen) => stroked(lines.iter().map(|line| path(line)).collect(), pen),
            Item::Polygon(corners, colour) => format!("<path d=\"{}Z\" {}/>", path(corners), paint("fill", *colour)),
            Item::Dots { centres, radius, colour } => {
                let dot = |at: &DVec2| format!("<circle cx=\"{:.2}\" cy=\"{:.2}\" r=\"{radius}\"/>", at.x, at.y);
                format!("<g {}>{}</g>", paint("fill", *colour), centres.iter().map(dot).collect::<String>())
            }
            Item::Text(text) => label(text),
            Item::Raster(raster, Rect { corner, size }) => format!(
                "<image x=\"{:.2}\" y=\"{:.2}\" width=\"{:.2}\" height=\"{:.2}\" preserveAspectRatio=\"none\" \
                image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\" xlink:href=\"data:image/png;base64,{}\"/>",
                corner.x,
                corner.y,
                size.x,
                size.y,
                base64::engine::general_purpose::STANDARD
                    .encode(png::encode([raster.width, raster.height], raster.pixels.as_flattened())?)
            ),
        };
        svg.push('\n');
    }
    Ok(svg + "</svg>\n")
}

/// The attributes that give a `fill` or a `stroke` its colour.
fn paint(part: &str, [red, green, blue, opacity]: Rgba) -> String {
    let opacity =
        if opacity == 255 { String::new() } else { format!(" {part}-opacity=\"{:.2}\"", f64::from(opacity) / 255.0) };
    format!("{part}=\"#{red:02x}{green:02x}{blue:02x}\"{opacity}")
}

fn path(points: &[DVec2]) -> String {
    let commands = std::iter::once('M').chain(std::iter::repeat('L'));
    commands.zip(points).map(|(command, point)| format!("{command}{:.2} {:.2}", point.x, point.y)).collect()
}

fn stroked(path: String, pen: &Pen) -> String {
    let [dash, gap] = Pen::DASHES;
    let dashes = if pen.is_dashed { format!(" stroke-dasharray=\"{dash} {gap}\"") } else { String::new() };
    format!("<path d=\"{path}\" fill=\"none\" {} stroke-width=\"{}\"{dashes}/>", paint("stroke", pen.colour), pen.width)
}

fn label(text: &Text) -> String {
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    format!(
        "<text transform=\"translate({:.2} {:.2}){}\" font-size=\"{:.1}\" text-anchor=\"{anchor}\" {}>{}</text>",
        text.at.x,
        text.at.y,
        if text.is_turned { " rotate(-90)" } else { "" },
        text.size,
        paint("fill", text.colour),
        escaped(&text.words)
    )
}
