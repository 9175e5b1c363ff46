//! Obit's cubes, in which MeerKAT's surveys come. The first `NTERM` planes are a fitted spectrum: the intensity at the
//! reference frequency, the index, and so on. The `NSPEC` planes after them are sub-bands, at `FREQ0001` and so on.

use super::axes::Axes;
use crate::base::numerals::rounded;
use crate::observed::Channel;

/// A frequency within this share of the reference one means the fitted intensity.
const AT_REFERENCE: f64 = 0.005;

/// `None` if the spectral `axis` is not that of such a cube. Its `reference` frequency is in Hz.
pub(super) fn channel(
    axes: &Axes,
    axis: usize,
    reference: Option<f64>,
    given: Option<f64>,
    assumed: &mut Vec<String>,
) -> Option<Result<Channel, String>> {
    let planes = axes.length(axis);
    let of_band = |key: &str, band: usize| axes.cards.number(&format!("{key}{band:04}"));
    let bands: Vec<f64> = (1..10_000).map_while(|band| of_band("FREQ", band)).collect();
    let terms = axes.cards.number("NTERM").unwrap_or(2.0) as usize;
    // Some archives leave the fitted planes out, and some users rename the axis.
    let first_band = [terms, 0].into_iter().find(|first| !bands.is_empty() && first + bands.len() == planes);
    let is_named = ["SPECLNMF", "SPECLOGF"].contains(&axes.kind(axis).as_str());
    if planes == 1 || !(is_named || (first_band.is_some() && axes.cards.number("NSPEC").is_some())) {
        return None;
    }
    let sub_bands = first_band.into_iter().flat_map(|first| (first..).zip(1..).zip(&bands));
    let sub_bands = sub_bands.map(|((index, band), &frequency)| {
        let width = of_band("FREH", band).zip(of_band("FREL", band)).map(|(high, low)| (high - low).abs());
        let others = bands.iter().map(|other| (other - frequency).abs()).filter(|gap| *gap > 0.0);
        Channel { index, frequency, width: width.or(others.reduce(f64::min)).unwrap_or(0.0) }
    });
    let sub_bands: Vec<Channel> = sub_bands.collect();
    let fitted = reference.or(given).filter(|_| first_band != Some(0));
    let is_meant = |fitted: &f64| given.is_none_or(|given| (given / fitted - 1.0).abs() < AT_REFERENCE);
    if let Some(frequency) = fitted.filter(is_meant) {
        assumed.push("the first plane of this Obit cube is the intensity at its reference frequency".into());
        return Some(Ok(Channel { index: 0, frequency, width: 0.0 }));
    }
    let distance = |channel: &Channel| given.map_or(f64::INFINITY, |given| (channel.frequency - given).abs());
    let nearest = sub_bands.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let nearest = nearest.filter(|channel| distance(channel) <= channel.width.max(AT_REFERENCE * channel.frequency));
    Some(nearest.ok_or_else(|| {
        let known = fitted.into_iter().chain(sub_bands.iter().map(|channel| channel.frequency));
        match Vec::from_iter(known.map(|frequency| rounded(frequency / 1e6, 6))).join(", ") {
            known if known.is_empty() => "states no frequency of 1 MHz or more; give it with --frequency".into(),
            known => format!("is an Obit cube with intensities at {known} MHz; choose one of them with --frequency"),
        }
    }))
}
