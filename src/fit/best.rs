//! The best model: observed in full on each image's grid, and as a pipeline.

use super::images::Images;
use super::parameters::{Parameter, Parameters};
use super::runs::FittedRun;
use super::summary::SnapshotUsed;
use super::surrogate::{FieldKind, Surrogate};
use crate::base::error::{Error, Result};
use crate::base::keys::{KeyTable, List, Triple};
use crate::base::log::Log;
use crate::base::numerals::to_digits;
use crate::base::units::{ARCSEC, Angle, Frequency, GYR, KPC, Length, MagneticField, Time};
use crate::compare::{Reobserved, plan_at};
use crate::imaging::{Declination, Frame, Inclination, PositionAngle, RightAscension};
use crate::observe::{Direction, ObservationSettings};
use crate::observed::{RadioImage, RegionSet};
use glam::DVec3;

/// The pipeline's views are at most this many kpc wide.
const WIDEST_VIEW: f64 = 14_000.0;

pub(super) struct Best<'a> {
    pub run: &'a FittedRun,
    pub surrogate: &'a Surrogate,
    pub parameters: Parameters,
    pub images: &'a Images,
}

impl Best<'_> {
    /// An observation that places the merger on the sky, in a run whose own field is `own_field`. Its values are
    /// rounded, for the pipeline.
    fn view(&self, own_field: f64) -> ObservationSettings {
        let parameters = &self.parameters;
        let angles = self.images.plane.angles(parameters.place());
        let mut view = ObservationSettings {
            name: "the best model".into(),
            redshift: Some(self.images.redshift),
            center: Some(Triple((self.surrogate.plan.centre / KPC).to_array().map(Length::kpc))),
            position_angle: Some(PositionAngle(to_digits(parameters[Parameter::PositionAngle].rem_euclid(360.0), 5))),
            ra: RightAscension(to_digits(angles.x.rem_euclid(360.0), 8)),
            dec: Declination(to_digits(angles.y, 7)),
            density_scatter: to_digits(parameters[Parameter::DensityScatter], 3),
            ..ObservationSettings::default()
        };
        let inclination = parameters[Parameter::Inclination];
        if parameters.is_from_behind {
            let (sine, cosine) = inclination.to_radians().sin_cos();
            view.axis = Direction(DVec3::new(to_digits(sine, 5), 0.0, to_digits(-cosine, 5)));
        } else {
            view.inclination = Some(Inclination(to_digits(inclination, 4)));
        }
        let field = parameters[Parameter::Field];
        match parameters.field_kind {
            FieldKind::Uniform => view.field = Some(MagneticField::microgauss(to_digits(field, 4))),
            FieldKind::Scaled => view.field_scale = to_digits(field / own_field, 4),
        }
        view
    }

    /// The fronts of the snapshots before and after it are moved on to its time, and blended.
    pub(super) fn observe(&self, (real, region_set): &(RadioImage, RegionSet), log: &Log) -> Result<Reobserved> {
        let angles = self.images.plane.angles(self.parameters.place());
        let model_grid = real.place(Frame::J2000.direction(angles.map(f64::to_radians)))?;
        // The other data's frequencies are there for the warning about the top of the momentum grid.
        let others = self.images.data.frequencies();
        let mut blend: Option<Reobserved> = None;
        let around = self.surrogate.around(self.parameters[Parameter::Time]);
        for ((index, weight), delay) in around.into_iter().zip(self.surrogate.delays(&self.parameters)) {
            let source = &self.run.sources[index];
            let mut plan =
                plan_at(real.frequency, &others, &self.view(self.surrogate.snapshots[index].own_field), source)?;
            plan.delay = delay * GYR;
            plan.draws_structure = false;
            let mut reobserved = Reobserved::new(real.clone(), model_grid, region_set.clone(), plan, source, log)?;
            reobserved.model = reobserved.model.map(|value| weight * self.parameters[Parameter::Brightness] * value);
            if let Some(earlier) = &blend {
                reobserved.model = reobserved.model.zip(&earlier.model, |later, earlier| later + earlier);
            }
            blend = Some(reobserved);
        }
        blend.ok_or_else(|| Error::Failed("the best model has no snapshot".into()))
    }

    pub(super) fn snapshots(&self) -> Result<Vec<SnapshotUsed>> {
        let used = |(index, _): (usize, f64)| {
            let snapshot = &self.run.sources[index].snapshot;
            let fingerprint = snapshot.files.fingerprint()?.cloned();
            Ok(SnapshotUsed { file: snapshot.path.display().to_string(), fingerprint })
        };
        self.surrogate.around(self.parameters[Parameter::Time]).into_iter().map(used).collect()
    }

    /// The run's own, to the best time, with one observation like each image.
    pub(super) fn pipeline(&self) -> String {
        let mut settings = self.run.settings.clone();
        settings.simulation.snapshot_times = List::default();
        settings.simulation.snapshot_interval = None;
        settings.simulation.end_time = Some(Time::gyr(to_digits(self.parameters[Parameter::Time], 5)));
        let normalisation = self.run.normalisation;
        let value = normalisation.value(self.parameters[Parameter::Brightness]);
        normalisation.set(&mut settings.cosmic_rays, to_digits(value, 4));
        let view = self.view(self.surrogate.own_field(self.parameters[Parameter::Time]));
        let place = (self.parameters.place().length(), self.images.plane.distance);
        let observations = (1..)
            .zip(&self.images.all)
            .map(|(number, (real, _))| taken_like(real, number, place, view.clone()).changed_keys());
        let mut pipeline = settings.to_table();
        pipeline.insert("observation".into(), Vec::from_iter(observations).into());
        format!("# The best model of a fit, seen as each of its images was.\n{pipeline}")
    }
}

/// A `view` with the frequency, the pixels and the beam of a `real` image. The merger's centre lies `offset` kpc from that
/// image's middle, at this angular diameter `distance`.
pub(super) fn taken_like(
    real: &RadioImage,
    number: usize,
    (offset, distance): (f64, f64),
    view: ObservationSettings,
) -> ObservationSettings {
    let pixel = real.grid.pixel() * distance / KPC;
    let image_width = pixel * real.image.columns.max(real.image.rows) as f64;
    let width = (image_width + 2.0 * offset).min(WIDEST_VIEW);
    let arcseconds = |angle: f64| Angle::arcsec(to_digits(angle / ARCSEC, 5));
    ObservationSettings {
        name: format!("image_{number}"),
        frequencies: Some([Frequency::mhz(to_digits(real.frequency / 1e6, 9))].into()),
        width: Some(Length::kpc(width.round()).into()),
        pixel_size: Some(arcseconds(real.grid.pixel()).into()),
        beam: [arcseconds(real.beam.major)].into(),
        beam_minor: [arcseconds(real.beam.minor)].into(),
        beam_angle: [Angle::degrees(to_digits(real.beam.angle.to_degrees(), 5))].into(),
        ..view
    }
}
