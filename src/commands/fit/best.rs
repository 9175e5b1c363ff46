//! The best model: observed in full on each image's grid, and as a pipeline.

use super::images::Images;
use super::runs::Run;
use super::summary::SnapshotUsed;
use crate::base::error::{Error, Result};
use crate::base::keys::from_toml;
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::{ARCSEC, GYR, KPC};
use crate::commands::compare::{Matched, plan_at};
use crate::fit::{Merger, Parameters};
use crate::imaging::Frame;
use crate::observe::{FieldKind, ObservationSettings};
use crate::observed::{Drawing, RadioImage};
use toml::{Table, Value};

/// The pipeline's views are at most this many kpc wide.
const WIDEST_VIEW: f64 = 14_000.0;

pub(super) struct Best<'a> {
    pub run: &'a Run,
    pub merger: &'a Merger,
    pub parameters: Parameters,
    pub images: &'a Images,
}

impl Best<'_> {
    /// The keys of an observation that place the merger on the sky, in a run whose own field is `own_field`.
    fn view(&self, own_field: f64) -> Table {
        let Parameters { inclination, is_from_behind, position_angle, place, field_kind, field, .. } = self.parameters;
        let number = |value: f64, digits: usize| Value::Float(rounded(value, digits).parse().unwrap_or(value));
        let angles = self.images.angles(place);
        let centre = (self.merger.plan.centre / KPC).to_array().map(|part| format!("{part} kpc"));
        let (sine, cosine) = inclination.to_radians().sin_cos();
        let keys = [
            ("redshift", self.images.redshift.into()),
            ("center", centre.to_vec().into()),
            match is_from_behind {
                true => ("axis", Vec::from([sine, 0.0, -cosine].map(|part| number(part, 5))).into()),
                false => ("inclination", number(inclination, 4)),
            },
            ("position_angle", number(position_angle.rem_euclid(360.0), 5)),
            ("ra", number(angles.x.rem_euclid(360.0), 8)),
            ("dec", number(angles.y, 7)),
            match field_kind {
                FieldKind::Uniform => ("field", format!("{} uG", rounded(field, 4)).into()),
                FieldKind::Scaled => ("field_scale", number(field / own_field, 4)),
            },
        ];
        keys.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    /// The fronts of the snapshots before and after it are moved on to its time, and blended.
    pub(super) fn observe(&self, (real, drawing): &(RadioImage, Drawing), log: &Log) -> Result<Matched> {
        let angles = self.images.angles(self.parameters.place);
        let placement = real.place(Frame::J2000.direction(angles.map(f64::to_radians)))?;
        let mut blend: Option<Matched> = None;
        for ((index, weight), delay) in
            self.merger.around(self.parameters.time).into_iter().zip(self.merger.delays(&self.parameters))
        {
            let cloud = &self.merger.clouds[index];
            let source = &self.run.sources[index];
            let settings: ObservationSettings = from_toml(self.view(cloud.own_field).into())?;
            let mut plan = plan_at(real.frequency, &settings, source)?;
            plan.delay = delay * GYR;
            let mut matched = Matched::new(real.clone(), placement, drawing.clone(), plan, source, &log.aside())?;
            matched.model = matched.model.map(|value| weight * self.parameters.brightness * value);
            if let Some(earlier) = &blend {
                matched.model = matched.model.zip(&earlier.model, |later, earlier| later + earlier);
            }
            blend = Some(matched);
        }
        blend.ok_or_else(|| Error::Failed("the best model has no snapshot".into()))
    }

    pub(super) fn snapshots(&self) -> Result<Vec<SnapshotUsed>> {
        let used = |(index, _): (usize, f64)| {
            let snapshot = &self.run.sources[index].snapshot;
            let fingerprint = snapshot.files.fingerprint()?.cloned();
            Ok(SnapshotUsed { file: snapshot.path.display().to_string(), fingerprint })
        };
        self.merger.around(self.parameters.time).into_iter().map(used).collect()
    }

    /// The run's own, to the best time, with one observation like each image.
    pub(super) fn pipeline(&self) -> String {
        let mut pipeline = self.run.pipeline.clone();
        if let Some(Value::Table(simulation)) = pipeline.get_mut("simulation") {
            simulation.retain(|key, _| !key.starts_with("snapshot_"));
            simulation.insert("end_time".into(), format!("{} Gyr", rounded(self.parameters.time, 5)).into());
        }
        if let Some(Value::Table(rays)) = pipeline.get_mut("cosmic_rays") {
            let strength = self.run.strength.value(self.parameters.brightness);
            rays.insert(self.run.strength.key().into(), rounded(strength, 4).parse().unwrap_or(strength).into());
        }
        let observations = (1..).zip(&self.images.all).map(|(number, (real, _))| self.like(real, number));
        pipeline.insert("observation".into(), Vec::from_iter(observations).into());
        format!(
            "# The best model of a fit, seen as each of its images was.\n{}",
            toml::to_string(&pipeline).unwrap_or_default()
        )
    }

    fn like(&self, real: &RadioImage, number: usize) -> Table {
        let pixel = real.grid.pixel() * self.images.distance / KPC;
        let image_width = pixel * real.image.columns.max(real.image.rows) as f64;
        let width = (image_width + 2.0 * self.parameters.place.length()).min(WIDEST_VIEW);
        let arcseconds = |angle: f64| format!("{} arcsec", rounded(angle / ARCSEC, 5));
        let keys = [
            ("name", format!("image_{number}")),
            ("frequencies", format!("{} MHz", rounded(real.frequency / 1e6, 9))),
            ("width", format!("{} kpc", width.round())),
            ("pixel_size", arcseconds(real.grid.pixel())),
            ("beam", arcseconds(real.beam.major)),
            ("beam_minor", arcseconds(real.beam.minor)),
            ("beam_angle", format!("{} deg", rounded(real.beam.angle.to_degrees(), 5))),
        ];
        let own = keys.into_iter().map(|(key, value)| (key.to_owned(), Value::from(value)));
        own.chain(self.view(self.merger.own_field(self.parameters.time))).collect()
    }
}
