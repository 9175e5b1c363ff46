//! The shape of the relic in a real image and in the mock, and the profiles across both.

use super::reobserved::{Reobserved, model_floor};
use super::results::{RelicComparison, RelicShape};
use crate::base::log::Log;
use crate::base::units::KPC;
use crate::formats::{Axis, Curve, Figure, Mark, Panel, Table};
use crate::imaging::{CrossSection, Frame, Image, Relic, RelicFinder};
use crate::observed::{DETECTION, Region};
use std::f64::consts::LN_2;

/// Of the regions, only so many get a plot and a table of their profiles.
const MOST_PROFILES: usize = 6;
/// A region with less than this share of the mock's peak holds only its far wings.
const LEAST_SHARE: f64 = 0.01;

struct MeasuredRelic {
    shape: RelicShape,
    section: CrossSection,
    /// Right ascensions and declinations, in degrees.
    ridge: Vec<[f64; 2]>,
}

/// The observed relic and the mock's, in one region.
struct RelicPair {
    region: Option<String>,
    observed: Option<MeasuredRelic>,
    mock: Option<MeasuredRelic>,
}

pub(super) struct Relics {
    pairs: Vec<RelicPair>,
    beam_kpc: f64,
}

impl MeasuredRelic {
    fn new(relic: Option<Relic>, image: &Image, reobserved: &Reobserved) -> Option<Self> {
        let relic = relic?;
        let section = relic.cross_section(image)?;
        let shape = RelicShape {
            length_kpc: relic.length,
            width_kpc: section.width,
            curvature_radius_kpc: relic.curvature_radius(),
            level_jy_beam: relic.level,
        };
        let directions = relic.ridge().into_iter().filter_map(|pixel| reobserved.real.grid.direction(pixel));
        let ridge =
            directions.map(|direction| Frame::J2000.angles(direction).map(f64::to_degrees).to_array()).collect();
        Some(Self { shape, section, ridge })
    }

    /// Whether the relic fills the `region`, or has its true ridge outside.
    fn is_cut_by(&self, region: &Region, image: &Image, beam_kpc: f64) -> bool {
        let bright = region.pixels().filter(|index| image.values[*index] > self.shape.level_jy_beam).count();
        let leeway = 0.5 * beam_kpc.max(0.5 * self.section.width.unwrap_or(0.0));
        10 * bright > 9 * region.sum(image).pixels || self.section.peak_distance.abs() > leeway
    }
}

impl Relics {
    /// `names` are those of the regions.
    pub(super) fn new(reobserved: &Reobserved, names: &[String], log: &Log) -> Self {
        let Reobserved { real, model_grid, region_set, .. } = reobserved;
        let kpc_per_radian = reobserved.distance / KPC;
        let beam_kpc = (real.beam.major * real.beam.minor).sqrt() * kpc_per_radian;
        let finder = RelicFinder {
            axes: model_grid.axes.inverse() * kpc_per_radian,
            floor: DETECTION * real.noise.rms,
            beam: beam_kpc,
        };
        let [data, model] = [&real.image, &reobserved.model].map(|image| region_set.without_exclusions(image));
        let model_peak = model.peak();
        let for_model =
            |finder: RelicFinder, peak: f64| RelicFinder { floor: model_floor(peak, finder.floor), ..finder };
        let brightest = |finder: RelicFinder, among: &Image, image: &Image| {
            MeasuredRelic::new(finder.all(among).into_iter().next(), image, reobserved)
        };
        let in_region = |(region, name): (&Region, &String)| {
            let finder = RelicFinder { floor: DETECTION * real.noise.over(region.pixels()), ..finder };
            let peak = region.pixels().map(|index| model.values[index]).fold(0.0, f64::max);
            let mock =
                (peak > LEAST_SHARE * model_peak).then(|| for_model(finder, peak).among(&model, region.pixels()));
            let observed = MeasuredRelic::new(finder.among(&data, region.pixels()), &data, reobserved);
            let mock = MeasuredRelic::new(mock.flatten(), &model, reobserved);
            for (kind, relic, image) in [("observed", &observed, &data), ("mock's", &mock, &model)] {
                if relic.as_ref().is_some_and(|relic| relic.is_cut_by(region, image, beam_kpc)) {
                    log.warn(format!("the {kind} emission goes on beyond region {name}, so its length and curvature there may be the region's"));
                }
            }
            RelicPair { region: Some(name.clone()), observed, mock }
        };
        let mut pairs: Vec<RelicPair> = region_set.regions.iter().zip(names).map(in_region).collect();
        if pairs.iter().all(|pair| pair.mock.is_none()) {
            let mock = brightest(for_model(finder, model_peak), &model, &model);
            match pairs.first_mut() {
                None => {
                    let observed = brightest(finder, &real.noise.detected(&data), &data);
                    pairs.push(RelicPair { region: None, observed, mock });
                }
                Some(first) if mock.is_some() => {
                    log.warn("the mock's relic lies in none of the regions, so its shape is measured where it is; move it with `ra`, `dec` and `position_angle`");
                    first.mock = mock;
                }
                Some(_) => {}
            }
        }
        Self { pairs, beam_kpc }
    }

    pub(super) fn summary(&self) -> Vec<RelicComparison> {
        let shape = |relic: &Option<MeasuredRelic>| relic.as_ref().map(|relic| relic.shape.clone());
        let pairs = self.pairs.iter();
        pairs
            .map(|pair| RelicComparison {
                region: pair.region.clone(),
                observed: shape(&pair.observed),
                mock: shape(&pair.mock),
            })
            .collect()
    }

    /// With the number of each one's region.
    fn shown(&self) -> impl Iterator<Item = (usize, &RelicPair)> {
        (1..).zip(&self.pairs).filter(|(_, pair)| pair.observed.is_some() || pair.mock.is_some()).take(MOST_PROFILES)
    }

    /// Named `profile_observed_1` and so on, followed by `suffix`.
    pub(super) fn tables(&self, suffix: &str) -> Vec<Table> {
        let mut tables = Vec::new();
        for (number, pair) in self.shown() {
            for (kind, relic) in [("observed", &pair.observed), ("mock", &pair.mock)] {
                tables.extend(relic.iter().map(
                    |MeasuredRelic { section: CrossSection { profile, .. }, ridge, .. }| {
                        Table::new(&format!("profile_{kind}_{number}{suffix}"))
                            .column(
                                "distance",
                                "kpc",
                                "from the ridge, away from its centre of curvature",
                                &profile.distances,
                            )
                            .column("brightness", "Jy/beam", "mean along the relic", &profile.means[0])
                            .note("region", &pair.region)
                            .note("ridge_deg", ridge)
                    },
                ));
            }
        }
        tables
    }

    pub(super) fn figure(&self) -> Option<Figure> {
        let panel = |(_, pair): (usize, &RelicPair)| {
            let relics = [("observed", 0, &pair.observed), ("mock", 2, &pair.mock)];
            let curves = relics.into_iter().filter_map(|(kind, colour, relic)| {
                let MeasuredRelic { shape, section: CrossSection { profile, peak, .. }, .. } = relic.as_ref()?;
                let points =
                    profile.distances.iter().zip(&profile.means[0]).map(|(distance, mean)| (*distance, mean / peak));
                Some(Curve::new(Mark::Line, colour, &format!("{kind}: {shape}"), points))
            });
            let beam =
                (-40..=40).map(|step| f64::from(step) / 25.0).map(|x| (x * self.beam_kpc, (-4.0 * LN_2 * x * x).exp()));
            let title = pair
                .region
                .as_ref()
                .map_or("Across the brightest patch".into(), |name| format!("Across region {name}"));
            let y = Axis::linear("brightness over its peak").between(-0.15, 1.35);
            let panel = Panel::new(&title, Axis::linear("distance from the ridge [kpc]"), y).with(curves);
            panel.with([Curve::new(Mark::Dashed, 1, "beam", beam)])
        };
        let panels: Vec<Panel> = self.shown().map(panel).collect();
        (!panels.is_empty()).then(|| Figure::new(panels.len().min(2), panels))
    }
}
