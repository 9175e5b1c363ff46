//! The radio maps as a telescope gives them: intensity, index and polarisation.

use super::exposure::Exposure;
use super::map_writer::MapWriter;
use super::plan::{Band, Plan};
use crate::error::Result;
use crate::imaging::{Beam, Image, IndexMaps, Telescope};
use crate::math::quantile;
use crate::products::{Colours, Curve, FitsHeader, Mark, Panel, Scale, SpectralAxis};
use crate::units::{LIGHT_SPEED, rounded};
use glam::DVec2;

/// With more bands than this, only the lowest and the highest get pictures.
const MOST_PICTURED: usize = 12;
/// Pixels with a larger error say nothing of the injection index.
const LARGEST_INDEX_ERROR: f64 = 0.1;
/// Field vectors along a picture's side.
const VECTORS: usize = 28;

/// One band as the telescope gives it.
pub(super) struct Seen {
    pub telescope: Telescope,
    pub image: Image,
    /// At the beam that all bands share.
    pub smoothed: Image,
    pub smoothed_noise: f64,
}

pub(super) struct RadioMaps<'a> {
    plan: &'a Plan,
    exposure: &'a Exposure,
    pub seen: Vec<Seen>,
    common_beam: Option<Beam>,
    pub unit: &'static str,
}

impl<'a> RadioMaps<'a> {
    pub(super) fn new(plan: &'a Plan, exposure: &'a Exposure) -> Self {
        let common_beam = Beam::common(&plan.bands.iter().filter_map(|band| band.beam).collect::<Vec<_>>());
        let mut maps = Self {
            plan,
            exposure,
            seen: Vec::new(),
            common_beam,
            unit: if common_beam.is_some() { "Jy/beam" } else { "Jy/pixel" },
        };
        for (band, model) in plan.bands.iter().zip(&exposure.intensity) {
            let telescope = maps.telescope(band, 0);
            let (smoothed, smoothed_noise) = telescope.observe_at(model, common_beam);
            maps.seen.push(Seen {
                telescope,
                image: if band.beam == common_beam { smoothed.clone() } else { telescope.observe(model) },
                smoothed,
                smoothed_noise,
            });
        }
        maps
    }

    /// Each frequency and Stokes parameter has noise of its own, whichever others are asked for.
    fn telescope(&self, band: &Band, stokes: u64) -> Telescope {
        Telescope {
            pixel: self.exposure.view.pixel / self.plan.distance().unwrap_or(1.0),
            beam: band.beam,
            noise: band.noise,
            shortest_baseline: band.shortest_baseline * band.frequency / LIGHT_SPEED,
            seed: (self.plan.settings.seed.map_or(1, |seed| seed.0 as u64), 4 * band.frequency.round() as u64 + stokes),
        }
    }

    fn header(
        &self,
        writer: &MapWriter,
        (quantity, unit): (&str, &str),
        frequencies: &[f64],
        stokes: u8,
        beam: Option<Beam>,
    ) -> FitsHeader {
        let instruments =
            self.plan.settings.instrument.iter().map(|instrument| format!("Instrument: {}", instrument.source));
        instruments.fold(
            writer.header(quantity, unit).spectral(SpectralAxis { frequencies, stokes }).beam(beam),
            |header, source| header.comment(&source),
        )
    }

    fn is_pictured(&self, index: usize) -> bool {
        self.seen.len() <= MOST_PICTURED || index == 0 || index + 1 == self.seen.len()
    }

    /// A map in mJy, with the beam and the Mach contours.
    pub(super) fn brightness_panel(&self, writer: &MapWriter, title: &str, image: &Image, band: &Band) -> Panel {
        let (shown, noise) = (image.map(|value| value * 1e3), band.noise * 1e3);
        let scale = if noise > 0.0 && shown.peak() < 30.0 * noise {
            Scale::Linear(-2.0 * noise, shown.peak().max(5.0 * noise))
        } else {
            Scale::below_peak(&shown, (shown.peak() / noise).min(1e3))
        };
        let title = format!("{title}{} MHz", rounded(band.frequency / 1e6, 6));
        writer
            .panel(&title, &shown, &format!("m{}", self.unit), (scale, Colours::Heat))
            .with(writer.beam_outline(band.beam))
            .with(self.contours(writer))
    }

    fn contours(&self, writer: &MapWriter) -> Vec<Curve> {
        let levels = self
            .exposure
            .mach
            .iter()
            .flat_map(|mach| self.plan.settings.mach_contours.iter().enumerate().map(move |level| (mach, level)));
        levels
            .map(|(mach, (index, level))| {
                Curve::contour(mach, *level, 2 * index % 8 + 1, &format!("Mach {level}"), |pixel| writer.place(pixel))
            })
            .collect()
    }

    /// `overlays` go on each picture.
    pub(super) fn write_intensity(&self, writer: &mut MapWriter, overlays: &[Curve]) -> Result<()> {
        for (index, (band, seen)) in self.plan.bands.iter().zip(&self.seen).enumerate() {
            let stem = format!("intensity_{}", band.label());
            let header = self.header(writer, ("Intensity", self.unit), &[band.frequency], 1, band.beam).number(
                "NOISE",
                band.noise,
                "[Jy/beam] rms that was added",
            );
            writer.fits(&stem, &header, &[&seen.image])?;
            if self.is_pictured(index) {
                writer
                    .figure(&stem, self.brightness_panel(writer, "", &seen.image, band).with(overlays.iter().cloned()));
            }
        }
        if self.plan.settings.cube.0 {
            let (frequencies, planes): (Vec<f64>, Vec<&Image>) =
                self.plan.bands.iter().zip(&self.seen).map(|(band, seen)| (band.frequency, &seen.smoothed)).unzip();
            writer.fits(
                "intensity_cube",
                &self.header(writer, ("Intensity", self.unit), &frequencies, 1, self.common_beam),
                &planes,
            )?;
        }
        Ok(())
    }

    /// The faintest value that counts in a map with this noise.
    pub(super) fn faintest(&self, peak: f64, noise: f64) -> f64 {
        if noise > 0.0 { self.plan.settings.index_threshold * noise } else { peak / self.plan.settings.dynamic_range }
    }

    /// Returns the injection index: the flattest twentieth of the pixels that are bright at the highest frequency.
    pub(super) fn write_index(&self, writer: &mut MapWriter) -> Result<Option<f64>> {
        let (Some([lowest, .., highest]), Some(last)) = (Some(&self.plan.bands[..]), self.seen.last()) else {
            return Ok(None);
        };
        let maps = self.plan.bands.iter().zip(&self.seen).map(|(band, seen)| {
            (
                band.frequency,
                &seen.smoothed,
                seen.smoothed_noise,
                self.faintest(seen.smoothed.peak(), seen.smoothed_noise),
            )
        });
        let IndexMaps { index, error, curvature } =
            IndexMaps::new(&maps.collect::<Vec<_>>(), self.plan.settings.calibration_error);
        let range = format!("{} to {} MHz", rounded(lowest.frequency / 1e6, 6), rounded(highest.frequency / 1e6, 6));
        let spread = |image: &Image, widest: f64| {
            let (low, high) = (quantile(image.finite(), 0.02), quantile(image.finite(), 0.995));
            if low <= high {
                Scale::Linear(low.max(high - widest) - 0.02, high + 0.02)
            } else {
                Scale::Linear(-2.0, -0.5)
            }
        };
        let products = [
            Some(("spectral_index", "Spectral index", "α", &index, (spread(&index, 1.6), Colours::Index))),
            error
                .as_ref()
                .map(|map| ("spectral_index_error", "Index error", "σ(α)", map, (spread(map, 1.6), Colours::Index))),
            curvature.as_ref().map(|map| {
                ("spectral_curvature", "Curvature", "dα/dln ν", map, (Scale::symmetric(map), Colours::Diverging))
            }),
        ];
        for (stem, title, label, image, look) in products.into_iter().flatten() {
            let header = writer
                .header(title, "")
                .beam(self.common_beam)
                .number("FREQLOW", lowest.frequency, "[Hz]")
                .number("FREQHIGH", highest.frequency, "[Hz]");
            writer.fits(
                stem,
                &header.comment("S is proportional to frequency^index. NaN where a map is too faint."),
                &[image],
            )?;
            let panel = writer.panel(&format!("{title}, {range}"), image, label, look);
            writer.figure(stem, panel.with(writer.beam_outline(self.common_beam)).with(self.contours(writer)));
        }
        let least = (0.1 * last.smoothed.peak()).max(10.0 * last.smoothed_noise);
        let bright = index.zip(&last.smoothed, |index, brightness| if brightness > least { index } else { f64::NAN });
        let bright = error.iter().fold(bright, |bright, error| {
            bright.zip(error, |index, error| if error < LARGEST_INDEX_ERROR { index } else { f64::NAN })
        });
        let has_all_scales = self.plan.bands.iter().all(|band| band.shortest_baseline == 0.0);
        Ok(Some(quantile(bright.finite(), 0.95)).filter(|index| index.is_finite() && has_all_scales))
    }

    /// Returns each band's polarised over total flux, where the total is bright enough to count.
    pub(super) fn write_polarisation(&self, writer: &mut MapWriter) -> Result<Vec<f64>> {
        let mut fractions = Vec::new();
        for (index, (band, model)) in self.plan.bands.iter().zip(&self.exposure.stokes).enumerate() {
            let [total, q, u] = [0, 1, 2].map(|stokes| self.telescope(band, stokes as u64).observe(&model[stokes]));
            let faintest = self.faintest(total.peak(), band.noise);
            // Noise biases |Q + iU| upwards (Wardle & Kronberg 1974).
            let polarised = q.zip(&u, |q, u| (q * q + u * u - band.noise.powi(2)).max(0.0).sqrt());
            let fraction = polarised
                .zip(&total, |polarised, total| if total > faintest.max(0.0) { polarised / total } else { f64::NAN });
            let angle = u
                .zip(&q, |u, q| 0.5 * u.atan2(q).to_degrees())
                .zip(&polarised, |angle, polarised| if polarised > faintest.max(0.0) { angle } else { f64::NAN });
            fractions.push(
                fraction.zip(&total, |fraction, total| fraction * total).sum()
                    / fraction.zip(&total, |fraction, total| total + 0.0 * fraction).sum(),
            );
            let vectors = field_vectors(writer, &angle, &fraction);
            let signed = |image: &Image| {
                writer.panel(
                    "",
                    &image.map(|value| value * 1e3),
                    &format!("m{}", self.unit),
                    (Scale::symmetric(&image.map(|value| value * 1e3)), Colours::Diverging),
                )
            };
            let products = [
                (
                    "stokes_i",
                    "Stokes I",
                    self.unit,
                    1,
                    &total,
                    self.brightness_panel(writer, "", &total, band).with([vectors]),
                ),
                ("stokes_q", "Stokes Q", self.unit, 2, &q, signed(&q)),
                ("stokes_u", "Stokes U", self.unit, 3, &u, signed(&u)),
                (
                    "polarised_fraction",
                    "Polarised fraction",
                    "",
                    1,
                    &fraction,
                    writer
                        .panel("", &fraction, "P/I", (Scale::Linear(0.0, 0.9), Colours::Plain))
                        .with(writer.beam_outline(band.beam)),
                ),
                (
                    "polarisation_angle",
                    "Polarisation angle",
                    "deg",
                    1,
                    &angle,
                    writer.panel(
                        "",
                        &angle,
                        "χ [deg], north through east",
                        (Scale::Linear(-90.0, 90.0), Colours::Cyclic),
                    ),
                ),
            ];
            for (stem, title, unit, stokes, image, panel) in products {
                let stem = format!("{stem}_{}", band.label());
                writer.fits(
                    &stem,
                    &self
                        .header(writer, (title, unit), &[band.frequency], stokes, band.beam)
                        .text("POLCCONV", "IAU", ""),
                    &[image],
                )?;
                if self.is_pictured(index) {
                    writer.figure(
                        &stem,
                        Panel {
                            title: writer.titled(&format!("{title}, {} MHz", rounded(band.frequency / 1e6, 6))),
                            ..panel
                        },
                    );
                }
            }
        }
        Ok(fractions)
    }
}

/// The electric vectors turned by 90°, as long as the polarised fraction; they are not corrected for rotation.
fn field_vectors(writer: &MapWriter, angle: &Image, fraction: &Image) -> Curve {
    let stride = angle.columns.max(angle.rows).div_ceil(VECTORS);
    let on_grid = |at: DVec2| at.to_array().iter().all(|place| *place as usize % stride == stride / 2);
    let strokes = angle
        .pixels()
        .zip(&fraction.values)
        .filter(|((at, angle), fraction)| on_grid(*at) && angle.is_finite() && fraction.is_finite());
    let ends = strokes.flat_map(|((at, angle), fraction)| {
        [-0.6, 0.6].map(|end| {
            writer.place(at + DVec2::from_angle(angle.to_radians()) * end * stride as f64 * fraction.min(1.0)).into()
        })
    });
    Curve::new(Mark::Strokes, 1, "field vectors", ends)
}
