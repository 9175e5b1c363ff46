//! Where a FITS image lies on the sky (Calabretta & Greisen 2002, A&A 395, 1077).

use super::axes::Axes;
use crate::base::units::Dimension;
use crate::imaging::{Frame, FrameKind, Projection, SkyGrid};
use glam::{DMat2, DVec2};
use std::f64::consts::{FRAC_PI_2, PI};

const DEGREE: f64 = PI / 180.0;

pub(super) struct Celestial {
    pub grid: SkyGrid,
    /// The array's axes along which its columns and its rows run.
    pub pixel_axes: [usize; 2],
}

impl Celestial {
    /// The error is worded to follow the file's name.
    pub(super) fn read(axes: &Axes, assumed: &mut Vec<String>) -> Result<Self, String> {
        let pairs = [["RA--", "DEC-"], ["GLON", "GLAT"], ["ELON", "ELAT"]];
        let found =
            pairs.iter().find_map(|[longitude, latitude]| Some([axes.find(&[longitude])?, axes.find(&[latitude])?]));
        let world = found.ok_or(
            "has no pair of axes in equatorial, galactic or ecliptic coordinates; give it a CTYPE1 and a CTYPE2 such as RA---SIN and DEC--SIN",
        )?;
        let pixel_axes = [world[0].min(world[1]), world[0].max(world[1])];
        let pair = |key: &str, [first, second]: [usize; 2]| {
            let numbers = axes.number(key, first).zip(axes.number(key, second));
            numbers
                .map(DVec2::from)
                .ok_or(format!("has no {key} for its axes on the sky; add its position to its header"))
        };
        let unit = |axis: usize| Ok::<_, String>(axes.unit(axis, Dimension::Angle)?.unwrap_or(DEGREE));
        let units = DVec2::new(unit(world[0])?, unit(world[1])?);
        let mut reference = pair("CRVAL", world)? * units;
        if reference.y.abs() > FRAC_PI_2 + 1e-12 {
            return Err("has a CRVAL beyond the pole; correct it, or its CUNIT".into());
        } else if reference.y.abs() > FRAC_PI_2 - 1e-12 {
            reference.y = FRAC_PI_2.copysign(reference.y);
        }
        let mut reference_pixel = pair("CRPIX", pixel_axes)? - 0.5;
        let step = DMat2::from_diagonal(units) * step(axes, world, pixel_axes, assumed)?;
        if !(1e-30..1.0).contains(&step.determinant().abs()) {
            return Err("has pixels of no size or of an impossible one; correct its CDELT, CD or PC".into());
        }
        let code = axes.kind(world[0])[4..].trim_start_matches('-').to_owned();
        if code == "GLS" {
            // AIPS keeps the equator straight, wherever the reference point is.
            reference_pixel -= step.inverse() * DVec2::Y * std::mem::take(&mut reference.y);
        }
        let projection = projection(axes, &code, world, reference.y)?;
        let grid = SkyGrid::new(frame(axes, world[0], assumed)?, projection, reference, reference_pixel, step);

        let pole = |key: &str, parameter: usize| {
            let degrees = axes.cards.number(&format!("PV{}_{parameter}", world[0] + 1)).or(axes.cards.number(key));
            degrees.filter(|degrees| *degrees != 999.0).map(f64::to_radians)
        };
        let grid = match (pole("LONPOLE", 3), pole("LATPOLE", 4)) {
            (None, None) => Some(grid),
            (longitude, latitude) => {
                let native_latitude = if projection.is_zenithal() { FRAC_PI_2 } else { 0.0 };
                let usual = if reference.y >= native_latitude { 0.0 } else { PI };
                grid.with_pole(DVec2::new(longitude.unwrap_or(usual), latitude.unwrap_or(FRAC_PI_2)))
            }
        };
        Ok(Self { grid: grid.ok_or("has a LONPOLE that its CRVAL does not allow; correct or remove it")?, pixel_axes })
    }
}

/// From pixels to the `world` axes' own units.
fn step(axes: &Axes, world: [usize; 2], pixel_axes: [usize; 2], assumed: &mut Vec<String>) -> Result<DMat2, String> {
    let [has_pc, has_cd] = ["PC", "CD"].map(|matrix| axes.has_matrix(matrix, &world));
    if !has_pc && !has_cd && world.iter().any(|axis| axes.number("CDELT", *axis).is_none()) {
        return Err("has neither CDELT nor CD for its axes on the sky; add the size of its pixels".into());
    }
    let step = DMat2::from_cols_array_2d(&pixel_axes.map(|pixel| world.map(|world| axes.step(world, pixel))));
    let rotation = axes.number("CROTA", world[1]).unwrap_or(0.0).to_radians();
    if has_pc && has_cd {
        assumed.push("the grid is that of PC and CDELT, although the header has CD too".into());
    }
    // Equation 189: the old way to state a rotation, which the matrices overrule.
    Ok(if has_pc || has_cd { step } else { DMat2::from_angle(rotation) * step })
}

fn projection(axes: &Axes, code: &str, world: [usize; 2], latitude: f64) -> Result<Projection, String> {
    let parameter = |axis: usize, number: usize| axes.cards.number(&format!("PV{}_{number}", axis + 1));
    let projection = match code {
        "SIN" => {
            Some(Projection::Sin(DVec2::from_array([1, 2].map(|number| parameter(world[1], number).unwrap_or(0.0)))))
        }
        "NCP" if latitude != 0.0 => Some(Projection::Sin(DVec2::Y / latitude.tan())),
        "GLS" => Some(Projection::Sfl),
        _ => Projection::ALL.into_iter().find(|projection| projection.code() == code),
    };
    let projection = projection.ok_or_else(|| {
        let known = Projection::ALL.map(Projection::code).join(", ");
        format!("has the projection `{code}`; regrid it to one of {known}, NCP and GLS")
    })?;
    // Any other parameter is a distortion, or moves the reference point.
    let is_harmless = |axis: usize, number: usize, value: f64| match (axis == world[0], number, projection) {
        (true, 2, _) => value == if projection.is_zenithal() { 90.0 } else { 0.0 },
        (true, 3 | 4, _) | (false, 1 | 2, Projection::Sin(_)) => true,
        (false, 1, Projection::Cea) => value == 1.0,
        _ => value == 0.0,
    };
    let parameters = axes.cards.keys().filter_map(|key| {
        let (axis, number) = key.strip_prefix("PV")?.split_once('_')?;
        Some((key, axis.parse::<usize>().ok()?.checked_sub(1)?, number.parse().ok()?, axes.cards.number(key)?))
    });
    match parameters
        .into_iter()
        .find(|(_, axis, number, value)| world.contains(axis) && !is_harmless(*axis, *number, *value))
    {
        Some((key, ..)) => {
            Err(format!("has a {key} that distorts or shifts its projection; regrid it to plain {code}"))
        }
        None => Ok(projection),
    }
}

/// With the defaults of section 3.1.
fn frame(axes: &Axes, longitude: usize, assumed: &mut Vec<String>) -> Result<Frame, String> {
    let cards = axes.cards;
    let year = |key: &str| cards.text(key)?.trim_start_matches(['J', 'B']).replace('D', "E").parse::<f64>().ok();
    let equinox = year("EQUINOX").or(year("EPOCH")).filter(|year| (1000.0..3000.0).contains(year));
    let system = cards.text("RADESYS").or(cards.text("RADECSYS")).map(str::to_uppercase);
    let kind = match (&axes.kind(longitude)[..4], system.as_deref(), equinox) {
        ("GLON", ..) => FrameKind::Galactic,
        ("ELON", _, None | Some(2000.0)) => FrameKind::Ecliptic,
        ("RA--", Some("ICRS"), _) => FrameKind::Icrs,
        ("RA--", None, None) => {
            assumed.push("the coordinates are ICRS, since the header has no RADESYS and no EQUINOX".into());
            FrameKind::Icrs
        }
        ("RA--", Some("FK5" | "J2000"), _) | ("RA--", None, Some(1984.0..)) => {
            FrameKind::Fk5(equinox.unwrap_or(2000.0))
        }
        ("RA--", Some("FK4" | "B1950") | None, None | Some(1950.0)) => FrameKind::Fk4,
        _ => {
            return Err(format!(
                "is in the frame {} at the equinox {}; regrid it to ICRS, FK5, FK4 B1950, galactic or ecliptic J2000",
                system.as_deref().unwrap_or("of its axes"),
                equinox.map_or("of its date".into(), |year| year.to_string())
            ));
        }
    };
    Ok(Frame::new(kind))
}
