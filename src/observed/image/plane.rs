//! Which plane of a FITS image is its total intensity, and at what frequency (Greisen et al. 2006, A&A 446, 747).

use super::axes::Axes;
use super::{ImageOverrides, TotalIntensity, obit};
use crate::base::numerals::rounded;
use crate::base::units::{Dimension, Frequency, LIGHT_SPEED};
use crate::observed::Channel;

const SPECTRAL_AXES: [&str; 11] =
    ["FREQ", "WAVE", "AWAV", "VRAD", "VOPT", "VELO", "FELO", "ZOPT", "SPECLNMF", "SPECLOGF", "WAVN"];
/// In Hz. A number outside this was meant in another unit.
const RADIO_BAND: std::ops::RangeInclusive<f64> = 1e6..=1e13;

pub(super) struct Plane {
    /// Its place along each of the array's axes; 0 along those of the sky.
    pub indices: Vec<usize>,
    pub channel: Channel,
    pub stokes: usize,
    /// The Stokes axis and the place along it of the other parallel hand, with which this plane is averaged.
    pub other_hand: Option<(usize, usize)>,
}

impl Plane {
    /// A given frequency chooses among several planes, or else overrides the header's. `tabulated` are those of a
    /// `FREQ-TAB` axis. The error is worded to follow the file's name.
    pub(super) fn choose(
        axes: &Axes,
        sky_axes: [usize; 2],
        overrides: &ImageOverrides,
        tabulated: Option<Vec<f64>>,
        assumed: &mut Vec<String>,
    ) -> Result<Self, String> {
        let spectral_axis = axes.find(&SPECTRAL_AXES);
        let stokes_axis = axes.find(&["STOKES"]);
        let (stokes, other_hand) = total_intensity(axes, stokes_axis, overrides.stokes, assumed)?;
        let channel = channel(axes, spectral_axis, overrides.frequency, tabulated.as_deref(), assumed)?;
        let index = |axis: usize| match Some(axis) {
            axis if axis == spectral_axis => Ok(channel.index),
            axis if axis == stokes_axis => Ok(stokes),
            _ if sky_axes.contains(&axis) || axes.length(axis) == 1 => Ok(0),
            _ => Err(format!(
                "has {} planes along axis {} ('{}'), which is neither frequency nor Stokes; cut out one",
                axes.length(axis),
                axis + 1,
                axes.kind(axis)
            )),
        };
        let indices = (0..axes.lengths.len()).map(index).collect::<Result<_, _>>()?;
        Ok(Self { indices, channel, stokes, other_hand: stokes_axis.zip(other_hand) })
    }
}

/// Its plane along the Stokes `axis`, and a second one if it is the mean of two.
fn total_intensity(
    axes: &Axes,
    axis: Option<usize>,
    given: Option<TotalIntensity>,
    assumed: &mut Vec<String>,
) -> Result<(usize, Option<usize>), String> {
    let length = axis.map_or(1, |axis| axes.length(axis));
    if let Some(TotalIntensity::Plane(plane)) = given {
        let problem = format!("has no Stokes plane {}, but only {length}; correct --stokes", plane + 1);
        return if plane < length { Ok((plane, None)) } else { Err(problem) };
    }
    let name = |code: i32| match code {
        1..=4 => ["I", "Q", "U", "V"][code as usize - 1].to_owned(),
        -8..=-1 => ["RR", "LL", "RL", "LR", "XX", "YY", "XY", "YX"][-code as usize - 1].to_owned(),
        _ => code.to_string(),
    };
    let code = |axis: usize, plane: usize| {
        (axes.number("CRVAL", axis).unwrap_or(1.0) + axes.offset(axis, plane)).round() as i32
    };
    let planes: Vec<String> = match axis {
        Some(axis) => (0..axes.length(axis).min(8)).map(|plane| name(code(axis, plane))).collect(),
        None => {
            vec![axes.cards.text("STOKES").map_or("I".into(), |text| text.parse().map_or(text.to_uppercase(), name))]
        }
    };
    let find = |name: &str| planes.iter().position(|plane| plane == name);
    if let Some(plane) = find("I").or(given.map(|_| 0)) {
        return Ok((plane, None));
    }
    for [first, second] in [["RR", "LL"], ["XX", "YY"]] {
        if let Some((plane, other_hand)) = find(first).zip(find(second)) {
            assumed.push(format!("the total intensity is the mean of the planes {first} and {second}"));
            return Ok((plane, Some(other_hand)));
        }
    }
    match planes.iter().position(|plane| ["RR", "LL", "XX", "YY", "0"].contains(&plane.as_str())) {
        Some(plane) => {
            assumed.push(format!("the plane of Stokes {} stands for the total intensity", planes[plane]));
            Ok((plane, None))
        }
        None => Err(format!(
            "holds Stokes {}, and only Stokes I can be compared; give that image, or --stokes I if the header is wrong",
            planes.join(", ")
        )),
    }
}

/// Of a plane along a spectral axis, if it can be told.
fn frequency_of(axes: &Axes, axis: usize, plane: usize, tabulated: Option<&[f64]>) -> Option<f64> {
    let kind = axes.kind(axis);
    let reference = axes.number("CRVAL", axis)?;
    let unit = |dimension: Dimension, usual: f64| Some(axes.unit(axis, dimension).ok()?.unwrap_or(usual));
    let rest = || axes.cards.number("RESTFRQ").or(axes.cards.number("RESTFREQ"));
    let offset = axes.offset(axis, plane);
    let value = if kind.ends_with("-LOG") { reference * (offset / reference).exp() } else { reference + offset };
    let beta = || Some(value * unit(Dimension::Speed, 100.0)? / LIGHT_SPEED);
    let frequency = match kind.get(..4)? {
        "FREQ" if kind.ends_with("-TAB") => *tabulated?.get(plane)? * unit(Dimension::Frequency, 1.0)?,
        "FREQ" | "SPEC" => value * unit(Dimension::Frequency, 1.0)?,
        "WAVE" | "AWAV" => LIGHT_SPEED / (value * unit(Dimension::Length, 100.0)?),
        "VRAD" | "VELO" => rest()? * (1.0 - beta()?),
        "VOPT" | "FELO" => rest()? / (1.0 + beta()?),
        "ZOPT" => rest()? / (1.0 + value),
        _ => return None,
    };
    RADIO_BAND.contains(&frequency).then_some(frequency)
}

fn channel(
    axes: &Axes,
    axis: Option<usize>,
    given: Option<f64>,
    tabulated: Option<&[f64]>,
    assumed: &mut Vec<String>,
) -> Result<Channel, String> {
    let of_plane = |plane: usize| frequency_of(axes, axis?, plane, tabulated);
    if let Some(channel) = axis.and_then(|axis| obit::channel(axes, axis, of_plane(0), given, assumed)) {
        return channel;
    }
    let planes = axis.map_or(1, |axis| axes.length(axis)).min(1 << 20);
    if planes > 1 {
        let all: Option<Vec<f64>> = (0..planes).map(of_plane).collect();
        let all = all.ok_or("has several planes, and their frequencies cannot be made out; cut out one")?;
        return nearest_channel(&all, given);
    }
    let frequency = given.or(of_plane(0)).or_else(|| frequency_in_keys(axes, assumed));
    let width = of_plane(0).zip(of_plane(1)).filter(|_| given.is_none()).map_or(0.0, |(own, next)| (next - own).abs());
    Ok(Channel {
        index: 0,
        frequency: frequency.ok_or("states no frequency of 1 MHz or more; give it with --frequency")?,
        width,
    })
}

fn nearest_channel(frequencies: &[f64], given: Option<f64>) -> Result<Channel, String> {
    let distance = |channel: usize| given.map_or(f64::INFINITY, |given| (frequencies[channel] - given).abs());
    let channel = (0..frequencies.len()).min_by(|a, b| distance(*a).total_cmp(&distance(*b))).unwrap_or(0);
    let spacing = (frequencies[channel] - frequencies[if channel == 0 { 1 } else { channel - 1 }]).abs();
    if distance(channel) <= spacing {
        return Ok(Channel { index: channel, frequency: frequencies[channel], width: spacing });
    }
    let [first, last] = [0, frequencies.len() - 1].map(|channel| rounded(frequencies[channel] / 1e6, 6));
    Err(format!("has {} planes from {first} to {last} MHz; choose one of them with --frequency", frequencies.len()))
}

fn frequency_in_keys(axes: &Axes, assumed: &mut Vec<String>) -> Option<f64> {
    let in_hertz = |key: &str| {
        let unit = axes.cards.commented_unit(key).unwrap_or("Hz");
        let hertz = match axes.cards.number(key) {
            Some(number) => number * Dimension::Frequency.unit_size(unit.trim()).ok()?,
            None => axes.cards.text(key)?.parse::<Frequency>().ok()?.cgs(),
        };
        Some(hertz).filter(|hertz| RADIO_BAND.contains(hertz))
    };
    let keys = ["RESTFRQ", "RESTFREQ", "FREQ", "REFFREQ", "FREQ0", "CFREQ", "OBSFREQ"];
    let (key, frequency) = keys.into_iter().find_map(|key| Some((key, in_hertz(key)?)))?;
    assumed.push(format!("the frequency is {} MHz, from {key}; --frequency overrides it", rounded(frequency / 1e6, 6)));
    Some(frequency)
}
