//! A fitted merger as a pipeline.

use super::emissivity::FOSSILS;
use super::images::ClusterImage;
use super::known::Known;
use super::quantities::position_angle;
use super::trial::TrialMerger;
use crate::base::keys::{KeyTable, List, Triple};
use crate::base::numerals::{plain_number, to_digits};
use crate::base::units::{Angle, KPC, Length};
use crate::fit::best::taken_like;
use crate::imaging::{Declination, PositionAngle, RightAscension};
use crate::observe::{Direction, MapKind, ObservationSettings, Patch};
use glam::DVec3;

/// The view of the whole cluster is this many times as wide as its fronts lie apart, and has a beam of so many kpc.
const OVERVIEW_WIDTH: f64 = 1.7;
const OVERVIEW_BEAM: f64 = 50.0;

pub(super) struct FittedPipeline<'a> {
    pub known: &'a Known,
    pub trial: TrialMerger,
    /// Empty if no relic's flux is known.
    pub patches: Vec<Patch>,
}

impl FittedPipeline<'_> {
    /// An observation that lays the merger on the sky. Its values are rounded, for the pipeline.
    pub(super) fn view(&self) -> ObservationSettings {
        let merger = &self.trial.merger;
        let mut view = ObservationSettings {
            name: "cluster".into(),
            axis: Direction(merger.rotation.row(2).map(|part| (part * 1e5).round() / 1e5 + 0.0)),
            position_angle: Some(PositionAngle(to_digits(position_angle(&self.trial), 5))),
            center: Some(Triple([Length::kpc(0.0); 3])),
            field: Some(self.known.settings.field),
            density_scatter: to_digits(merger.density_scatter.unwrap_or(0.0), 3),
            seed: merger.density_scatter.map(|_| self.known.settings.seed),
            fitted_patches: Some(self.patches.clone()).filter(|patches| !patches.is_empty()),
            ..ObservationSettings::default()
        };
        if let Some(angles) = self.known.plane.map(|plane| plane.angles(merger.centre)) {
            view.ra = RightAscension(to_digits(angles.x.rem_euclid(360.0), 8));
            view.dec = Declination(to_digits(angles.y, 7));
        }
        view
    }

    /// The set-up and the simulation alone.
    pub(super) fn run(&self) -> String {
        let (TrialMerger { shape, scale, passage, age, .. }, settings) = (&self.trial, &self.known.settings);
        let lines = [
            format!("seed = {}\n", settings.seed.0),
            shape.setup(scale, settings.gas_particles.0),
            format!("[simulation]\nend_time = \"{} Gyr\"", to_digits(passage + age, 5)),
            format!("redshift = {}\ntime_step_factor = 1.5\n", plain_number(settings.redshift)),
            "[cosmic_rays]\nefficiency = 0\nfossil_reacceleration = true".into(),
            format!(
                "seed_electrons = {:e}\nseed_slope = {}\nseed_cutoff = {}\n",
                FOSSILS.pressure, FOSSILS.slope, FOSSILS.cutoff
            ),
        ];
        lines.join("\n")
    }

    /// With a view of the whole cluster, and one like each image.
    pub(super) fn text(&self) -> String {
        let width = OVERVIEW_WIDTH * self.trial.merger.stage.front_separation();
        let distance =
            crate::physics::cosmology::Cosmology::planck18().angular_diameter_distance(self.known.settings.redshift);
        let overview = ObservationSettings {
            width: Some(Length::kpc(to_digits(width, 2)).into()),
            beam: [Angle::arcsec(to_digits((OVERVIEW_BEAM * KPC / distance).to_degrees() * 3600.0, 2))].into(),
            maps: List(vec![MapKind::Xray, MapKind::Temperature, MapKind::Mach]),
            ..self.view()
        };
        let like = |(number, image): (usize, &ClusterImage)| {
            let place = self.trial.merger.centre - image.plane.place(image.real.middle).unwrap_or_default();
            taken_like(&image.real, number, (place.length(), distance), self.view())
        };
        let observations = [overview].into_iter().chain((1..).zip(&self.known.images).map(like));
        let brightness = match self.patches.is_empty() {
            true => "No relic's flux was known, so the brightness is arbitrary.",
            false => {
                "The brightness is FITTED, not predicted: `fitted_patches` scales each relic to its observed flux."
            }
        };
        let heading = format!(
            "# The best merger of a fit to a cluster. Its set-up, its end and its views are fitted.\n# {brightness}\n"
        );
        heading + &self.run() + &String::from_iter(observations.map(|observation| observation_text(&observation)))
    }
}

/// Each patch has one line.
fn observation_text(observation: &ObservationSettings) -> String {
    let line = |(key, value): (String, toml::Value)| match value.as_array().filter(|_| key == "fitted_patches") {
        Some(patches) => {
            format!("{key} = [\n{}]\n", String::from_iter(patches.iter().map(|patch| format!("    {patch},\n"))))
        }
        None => format!("{key} = {value}\n"),
    };
    "\n[[observation]]\n".to_owned() + &String::from_iter(observation.changed_keys().into_iter().map(line))
}

/// In kpc along the view's axes, where the `trial` has its centre at 0.
pub(super) fn patch(
    trial: &TrialMerger,
    middle: DVec3,
    [width, depth]: [f64; 2],
    factor: f64,
    index_change: f64,
) -> Patch {
    let kpc = |length: f64| Length::kpc(length.round() + 0.0);
    Patch {
        center: Triple((trial.merger.rotation.transpose() * middle).to_array().map(kpc)),
        width: kpc(width),
        depth: kpc(depth),
        factor: to_digits(factor, 3),
        index_change: (index_change * 1e3).round() / 1e3,
    }
}
