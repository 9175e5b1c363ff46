//! Regions of a map, in DS9's syntax.

use crate::base::units::{Angle, KPC, split_number};
use crate::imaging::{Declination, Image, RightAscension, SkyGrid};
use glam::DVec2;

/// In pixels from the map's corner.
#[derive(Clone, Debug)]
enum Shape {
    Ellipse { centre: DVec2, radii: DVec2, direction: DVec2 },
    Polygon(Vec<DVec2>),
}

impl Shape {
    fn contains(&self, point: DVec2) -> bool {
        match self {
            Self::Ellipse { centre, radii, direction } => {
                (DVec2::new(direction.dot(point - centre), direction.perp_dot(point - centre)) / radii).length() <= 1.0
            }
            Self::Polygon(corners) => {
                let edges = corners.iter().zip(corners.iter().cycle().skip(1));
                edges
                    .filter(|(a, b)| {
                        (a.y > point.y) != (b.y > point.y)
                            && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
                    })
                    .count()
                    % 2
                    == 1
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Region {
    /// Its `text={...}`, if it has one.
    pub name: Option<String>,
    shape: Shape,
    excluded: Vec<Shape>,
}

/// Over the pixels whose centres are inside a region, and which are not blank.
#[derive(Clone, Copy, Default)]
pub(crate) struct PixelSum {
    pub total: f64,
    pub pixels: usize,
}

impl Region {
    pub(crate) fn sum(&self, image: &Image) -> PixelSum {
        let is_inside = |at: DVec2| self.shape.contains(at) && !self.excluded.iter().any(|shape| shape.contains(at));
        image
            .pixels()
            .filter(|(at, value)| value.is_finite() && is_inside(*at))
            .fold(PixelSum::default(), |sum, (_, value)| PixelSum { total: sum.total + value, pixels: sum.pixels + 1 })
    }

    pub(crate) fn outline(&self) -> Vec<DVec2> {
        match &self.shape {
            Shape::Ellipse { centre, radii, direction } => (0..=72)
                .map(|step| centre + direction.rotate(radii * DVec2::from_angle(f64::from(5 * step).to_radians())))
                .collect(),
            Shape::Polygon(corners) => corners.iter().chain(corners.first()).copied().collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum System {
    Image,
    Equatorial,
    /// Our own: kpc from the map's centre, to the right and up.
    Kiloparsecs,
}

/// The map that regions are laid on.
struct Grid<'a> {
    sky: &'a SkyGrid,
    centre: DVec2,
    /// In cm.
    pixel: f64,
    system: System,
}

/// Whether an entry of `regions` is a shape itself, and not a file's name.
pub(crate) fn is_inline_region(entry: &str) -> bool {
    ["circle", "ellipse", "box", "polygon"]
        .iter()
        .any(|shape| entry.to_lowercase().replace(' ', "").contains(&format!("{shape}(")))
        && !entry.ends_with(".reg")
}

/// Reads the regions in `text` for a map of `shape` whose pixels are `pixel` cm wide. A shape that starts with
/// `-` is taken out of all the others. The error names the line.
pub(crate) fn parse_regions(text: &str, sky: &SkyGrid, shape: [usize; 2], pixel: f64) -> Result<Vec<Region>, String> {
    let mut grid =
        Grid { sky, centre: 0.5 * DVec2::new(shape[0] as f64, shape[1] as f64), pixel, system: System::Image };
    let mut regions = Vec::new();
    let mut excluded = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let (statements, comment) = line.split_once('#').unwrap_or((line, ""));
        for statement in statements.split(';').map(|statement| statement.trim().to_lowercase()) {
            let words: Vec<&str> =
                statement.split(['(', ')', ',', ' ', '\t']).filter(|word| !word.is_empty()).collect();
            match words[..] {
                [] | ["global", ..] => {}
                ["image" | "physical"] => grid.system = System::Image,
                ["fk5" | "icrs" | "j2000" | "wcs"] => grid.system = System::Equatorial,
                ["kpc"] => grid.system = System::Kiloparsecs,
                [kind, ..] => {
                    let shape = grid
                        .shape(kind.trim_start_matches(['+', '-']), &words[1..])
                        .map_err(|problem| format!("line {number}: {problem}"))?;
                    let name = comment
                        .split_once("text={")
                        .and_then(|(_, rest)| rest.split_once('}'))
                        .map(|(name, _)| name.to_owned());
                    if kind.starts_with('-') {
                        excluded.push(shape)
                    } else {
                        regions.push(Region { name, shape, excluded: Vec::new() })
                    }
                }
            }
        }
    }
    regions.iter_mut().for_each(|region| region.excluded.clone_from(&excluded));
    if regions.is_empty() { Err("there is no circle, ellipse, box or polygon in it".into()) } else { Ok(regions) }
}

impl Grid<'_> {
    fn shape(&self, kind: &str, values: &[&str]) -> Result<Shape, String> {
        let direction =
            || Ok::<_, String>(DVec2::from_angle(values.get(4).map_or(Ok(0.0), |angle| number(angle))?.to_radians()));
        let sizes = || Ok::<_, String>(DVec2::new(self.length(values[2])?, self.length(values[3])?));
        match (kind, values.len()) {
            ("circle", 3) => Ok(Shape::Ellipse {
                centre: self.point(values)?,
                radii: DVec2::splat(self.length(values[2])?),
                direction: DVec2::X,
            }),
            ("ellipse", 4 | 5) => {
                Ok(Shape::Ellipse { centre: self.point(values)?, radii: sizes()?, direction: direction()? })
            }
            ("box", 4 | 5) => {
                let centre = self.point(values)?;
                let half = 0.5 * sizes()?;
                let direction = direction()?;
                Ok(Shape::Polygon(
                    [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
                        .map(|corner| centre + direction.rotate(half * DVec2::from_array(corner)))
                        .to_vec(),
                ))
            }
            ("polygon", count @ 6..) if count % 2 == 0 => {
                values.chunks(2).map(|pair| self.point(pair)).collect::<Result<_, _>>().map(Shape::Polygon)
            }
            ("circle" | "ellipse" | "box" | "polygon", count) => Err(format!("a {kind} cannot have {count} values")),
            _ => Err(format!(
                "`{kind}` is not a circle, ellipse, box or polygon, nor one of the systems image, fk5, icrs and kpc; remove it"
            )),
        }
    }

    fn point(&self, values: &[&str]) -> Result<DVec2, String> {
        let pair = || Ok::<_, String>(DVec2::new(number(values[0])?, number(values[1])?));
        match self.system {
            // DS9 counts from 1 at the first pixel's centre.
            System::Image => Ok(pair()? - 0.5),
            System::Kiloparsecs => Ok(self.centre + pair()? * KPC / self.pixel),
            System::Equatorial => {
                let position = DVec2::new(
                    values[0].parse::<RightAscension>()?.0.to_radians(),
                    values[1].parse::<Declination>()?.0.to_radians(),
                );
                self.sky
                    .locate(position)
                    .ok_or_else(|| "the region is on the far side of the sky; set `ra` and `dec`".into())
            }
        }
    }

    fn length(&self, text: &str) -> Result<f64, String> {
        let (value, unit) = split_number(text)
            .filter(|(value, _)| *value > 0.0)
            .ok_or_else(|| format!("`{text}` is not a size above 0"))?;
        match (unit.as_str(), self.system) {
            ("", System::Image) | ("i" | "p", _) => Ok(value),
            ("", System::Kiloparsecs) => Ok(value * KPC / self.pixel),
            ("", System::Equatorial) | ("d", _) => Ok(value.to_radians() / self.sky.pixel),
            _ => Ok(text.parse::<Angle>()?.cgs() / self.sky.pixel),
        }
    }
}

fn number(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| format!("`{text}` is not a number"))
}

#[cfg(test)]
mod tests {
    use super::parse_regions;
    use crate::base::units::ARCSEC;
    use crate::base::units::KPC;
    use crate::imaging::Projection;
    use crate::imaging::{Image, SkyGrid};
    use glam::DVec2;

    fn areas(text: &str) -> Result<Vec<f64>, String> {
        let sky = SkyGrid {
            projection: Projection::Sin,
            reference: DVec2::new(1.0, 0.9),
            reference_pixel: DVec2::splat(200.0),
            pixel: ARCSEC,
        };
        let ones = Image::zeros([400, 400]).map(|_| 1.0);
        Ok(parse_regions(text, &sky, [400, 400], 2.0 * KPC)?.iter().map(|region| region.sum(&ones).total).collect())
    }

    #[test]
    fn shapes_have_their_areas_in_every_system() {
        let text = "# Region file format: DS9\nglobal color=green\nfk5\ncircle(57.29578,51.5662,1') # text={a}\nimage; box 200 200 100 50 30\nkpc\npolygon(0,0,200,0,0,100)";
        for (found, exact) in areas(text).unwrap().into_iter().zip([std::f64::consts::PI * 3600.0, 5000.0, 2500.0]) {
            assert!((found / exact - 1.0).abs() < 0.01, "{found} for {exact}");
        }
        assert_eq!(areas("box(200.5,200.5,100,100)\n-box(200.5,200.5,10,10)"), Ok(vec![9900.0]));
        assert!(areas("galactic\ncircle(1,2,3)").unwrap_err().contains("line 1: `galactic`"));
    }
}
