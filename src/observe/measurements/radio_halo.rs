//! The radio halo: the light that belongs to no front, before any telescope.

use crate::base::numerals::{Uncertainty, rounded};
use crate::base::units::KPC;
use crate::imaging::{FluxPoint, Image, PowerLawFit};
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use glam::DVec2;
use serde::Serialize;
use std::fmt;

/// An exponential disc has half of its light within this many e-folding radii.
const HALF_LIGHT_RADIUS: f64 = 1.678;
/// The centre is that of the light within so many half-light radii of it.
const CENTRAL_REACH: f64 = 2.0;
const CENTRINGS: usize = 4;
/// Of the flux in view.
const NOTABLE_SHARE: f64 = 0.05;

/// Each list has a value for every frequency of the maps.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct RadioHaloSummary {
    pub flux_density_jy: Vec<f64>,
    /// At the rest frequencies.
    pub power_w_hz: Vec<f64>,
    /// By the simulation's resolution.
    pub uncertainty_factor: Vec<Option<f64>>,
    /// Of the exponential disc that has the same half-light radius; `None` where the halo is dark.
    pub e_folding_radius_kpc: Vec<Option<f64>>,
    /// At the lowest frequency, along the view's axes.
    pub middle_kpc: Option<[f64; 2]>,
    pub index: Option<f64>,
    #[serde(skip)]
    lowest_frequency: f64,
}

/// In pixels.
#[derive(Clone, Copy)]
struct Disc {
    centre: DVec2,
    half_light_radius: f64,
}

impl Disc {
    /// `None` if the `image` is dark.
    fn of(image: &Image) -> Option<Self> {
        let place = |pixel: usize| DVec2::new((pixel % image.columns) as f64, (pixel / image.columns) as f64) + 0.5;
        let lit = || {
            image.values.iter().enumerate().filter(|(_, flux)| **flux > 0.0).map(|(pixel, flux)| (place(pixel), *flux))
        };
        let total: f64 = lit().map(|(_, flux)| flux).sum();
        let mut disc = Self { centre: DVec2::ZERO, half_light_radius: f64::INFINITY };
        for _ in 0..CENTRINGS {
            let near = lit().filter(|(place, _)| place.distance(disc.centre) <= CENTRAL_REACH * disc.half_light_radius);
            let (moment, flux) =
                near.fold((DVec2::ZERO, 0.0), |sums, (place, flux)| (sums.0 + place * flux, sums.1 + flux));
            let centre = (flux > 0.0).then(|| moment / flux)?;
            let mut rings = vec![0.0; image.columns + image.rows];
            lit().for_each(|(place, flux)| rings[place.distance(centre) as usize] += flux);
            let mut left = 0.5 * total;
            let within = |ring: &f64| {
                let share = if *ring > 0.0 { (left / ring).clamp(0.0, 1.0) } else { f64::from(left > 0.0) };
                left -= ring;
                share
            };
            disc = Self { centre, half_light_radius: rings.iter().map(within).sum() };
        }
        Some(disc)
    }
}

impl RadioHaloSummary {
    /// `None` unless the electrons can make a halo.
    pub(super) fn new(plan: &Plan, sky: &Sky) -> Option<Self> {
        let lowest_frequency = plan.bands.first().filter(|_| !sky.radio_halo.is_empty())?.frequency;
        let fluxes: Vec<f64> = sky.radio_halo.iter().map(Image::sum).collect();
        let discs: Vec<Option<Disc>> = sky.radio_halo.iter().map(Disc::of).collect();
        let radius = |disc: Disc| disc.half_light_radius / HALF_LIGHT_RADIUS * sky.view.pixel / KPC;
        let points = plan.bands.iter().zip(&fluxes).map(|(band, &flux)| FluxPoint {
            frequency: band.frequency,
            flux,
            error: 0.0,
        });
        Some(Self {
            power_w_hz: fluxes
                .iter()
                .map(|flux| 1e-7 * flux / plan.cosmology.flux_per_luminosity(plan.redshift))
                .collect(),
            uncertainty_factor: plan.bands.iter().map(|band| sky.shocks.halo_uncertainty(plan.row_of(band))).collect(),
            e_folding_radius_kpc: discs.iter().map(|disc| disc.map(radius)).collect(),
            middle_kpc: discs[0].map(|disc| sky.view.in_kpc(disc.centre).to_array()),
            index: PowerLawFit::of(points).map(|fit| fit.index),
            flux_density_jy: fluxes,
            lowest_frequency,
        })
    }

    /// Whether it changes the index of all the light in view.
    pub(super) fn matters_in(&self, sky: &Sky) -> bool {
        self.flux_density_jy.iter().zip(&sky.intensity).any(|(flux, all)| *flux > NOTABLE_SHARE * all.sum())
    }
}

impl fmt::Display for RadioHaloSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [megahertz, flux] = [rounded(self.lowest_frequency / 1e6, 9), rounded(self.flux_density_jy[0] * 1e3, 3)];
        write!(formatter, "radio halo at {megahertz} MHz: {flux} mJy{}", Uncertainty(self.uncertainty_factor[0]))?;
        write!(formatter, ", or {} W/Hz", rounded(self.power_w_hz[0], 2))?;
        let radius = self.e_folding_radius_kpc[0];
        radius.iter().try_for_each(|radius| write!(formatter, ", e-folding radius {} kpc", rounded(*radius, 2)))?;
        self.index.iter().try_for_each(|index| write!(formatter, ", index {index:.2}"))
    }
}

#[cfg(test)]
mod tests {
    use super::{DVec2, Disc, HALF_LIGHT_RADIUS, Image};
    use crate::base::math::{assert_near, assert_small};

    #[test]
    fn an_exponential_disc_gives_back_its_centre_and_its_radius() {
        let centre = DVec2::new(90.3, 120.8);
        let at = |pixel: usize| {
            (-(DVec2::new((pixel % 200) as f64, (pixel / 200) as f64) + 0.5).distance(centre) / 9.0).exp()
        };
        let disc = Disc::of(&Image { columns: 200, rows: 240, values: (0..200 * 240).map(at).collect() }).unwrap();
        assert_small(disc.centre.distance(centre), 0.05);
        assert_near(disc.half_light_radius / HALF_LIGHT_RADIUS, 9.0, 0.01);
    }
}
