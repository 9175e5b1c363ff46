//! The jump across a relic as an X-ray observer would measure it, in projection.

use super::summary::XrayJump;
use crate::base::math::{find_root, mean};
use crate::imaging::Relic;
use crate::observe::settings::MapKind;
use crate::observe::sky::Sky;
use crate::physics::cosmic_rays::Shock;

/// In kpc. The edge is sought this far to either side of the relic's ridge, by the drop over so many kpc.
const SEARCH: f64 = 200.0;
const STEP: f64 = 30.0;
/// In kpc from the edge: the two sectors whose spectra are compared.
const SECTOR: [f64; 2] = [20.0, 200.0];

/// `None` without both maps, or if the view is too small or too coarse for the two sectors.
pub(super) fn across(relic: &Relic, sky: &Sky) -> Option<XrayJump> {
    let map = |kind: MapKind| Some(&*sky.gas_maps.iter().find(|map| map.kind == kind)?.image);
    let brightness = map(MapKind::XrayBand).or(map(MapKind::Xray))?;
    let weighted =
        brightness.zip(map(MapKind::SpectroscopicTemperature)?, |brightness, temperature| brightness * temperature);
    let profile = relic.profile_within(&[brightness, &weighted], SEARCH + SECTOR[1]);
    let drop = |at: &f64| (profile.at(0, at - 0.5 * STEP) / profile.at(0, at + 0.5 * STEP)).ln();
    let near = profile.distances.iter().copied().filter(|at| at.abs() < SEARCH && drop(at).is_finite());
    let edge = near.max_by(|a, b| drop(a).abs().total_cmp(&drop(b).abs()))?;
    let sector = |map: usize, side: f64| {
        let points = profile.distances.iter().zip(&profile.means[map]);
        mean(points.filter(|(at, _)| (SECTOR[0]..SECTOR[1]).contains(&(side * (*at - edge)))).map(|(_, value)| *value))
    };
    let ahead = drop(&edge).signum();
    let brightness_jump = sector(0, -ahead) / sector(0, ahead);
    let temperature_jump = sector(1, -ahead) / sector(1, ahead) / brightness_jump;
    let heating = |mach: f64| Shock::in_gas(mach, 1.0).temperature - temperature_jump;
    temperature_jump.is_finite().then(|| XrayJump {
        brightness_jump,
        temperature_jump,
        mach: (temperature_jump > 1.0).then(|| find_root(heating, 1.0, 100.0)),
    })
}
