//! What a fit finds. Each parameter is one row of the table in [`Parameter::row`], and the search, the chains, the
//! summary and the figures all follow from that.

use super::bounds::Bounds;
use super::images::Images;
use super::normalisation::Normalisation;
use super::runs::FittedRun;
use super::settings::KeyBounds;
use super::surrogate::FieldKind;
use crate::base::error::Result;
use crate::imaging::Orientation;
use glam::{DMat3, DVec2, DVec3};
use std::ops::{Index, IndexMut};

macro_rules! parameters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Parameter {
            $($(#[$doc])* $name,)*
        }

        impl Parameter {
            pub(super) const ALL: [Self; [$(Self::$name),*].len()] = [$(Self::$name),*];
        }
    };
}

parameters! {
    Time,
    Inclination,
    PositionAngle,
    /// The place of the merger's centre on the sky.
    West,
    North,
    Field,
    /// The factor on the run's own electrons.
    Brightness,
    /// By how much of their support all fronts are moved ahead. It stands for their error.
    FrontOffset,
    DensityScatter,
}

impl Parameter {
    fn row(self, &FitContext { ranges, run, images }: &FitContext) -> Result<FitRow> {
        Ok(match self {
            Self::Time => FitRow::linear(run.times, 0.03).reported(Reported::new("time_gyr", "time", "Gyr", 4)),
            Self::Inclination => FitRow::linear(ranges.inclination, 8.0).reported(Reported {
                remark: ", of either sign",
                // An axis in the sky's plane is no bound: beyond it the views repeat.
                bounds: match ranges.inclination {
                    Bounds { low: 0.0, high } if high > 0.0 => Some(Bounds { low: f64::NEG_INFINITY, high }),
                    _ => None,
                },
                ..Reported::new("inclination_deg", "inclination", "deg", 3)
            }),
            Self::PositionAngle => {
                FitRow { reach: 180.0, ..FitRow::linear(ranges.position_angle, 4.0) }.reported(Reported {
                    is_cyclic: true,
                    ..Reported::new("position_angle_deg", "position angle", "deg", 4)
                })
            }
            Self::West => {
                FitRow { reach: 1e4, ..FitRow::linear(images.place_bounds(ranges)?[0], 60.0) }.reported(Reported {
                    value: Some(|context, at| context.images.plane.angles(at.place()).x),
                    bounds: Some(ranges.ra),
                    is_cyclic: true,
                    is_plotted: false,
                    ..Reported::new("ra_deg", "right ascension", "deg", 7)
                })
            }
            Self::North => {
                FitRow { reach: 1e4, ..FitRow::linear(images.place_bounds(ranges)?[1], 60.0) }.reported(Reported {
                    value: Some(|context, at| context.images.plane.angles(at.place()).y),
                    bounds: Some(ranges.dec),
                    is_plotted: false,
                    ..Reported::new("dec_deg", "declination", "deg", 6)
                })
            }
            Self::Field => {
                FitRow::log(ranges.field, 0.6, 2.0).reported(Reported::new("field_microgauss", "field", "uG", 2))
            }
            Self::Brightness => {
                let (key, label) = match run.normalisation {
                    Normalisation::ElectronRatio(_) => ("electron_ratio", "electron ratio"),
                    Normalisation::Fossils(_) => ("seed_electrons", "fossils' pressure"),
                };
                FitRow::log(run.normalisation_range.map(|value| run.normalisation.brightness(value)), 0.2, 1.0)
                    .reported(Reported {
                        value: Some(|context, at| context.run.normalisation.value(at[Self::Brightness])),
                        bounds: Some(run.normalisation_range),
                        ..Reported::new(key, label, "", 2)
                    })
            }
            Self::DensityScatter => FitRow {
                start: ranges.density_scatter.middle().unwrap_or(0.0),
                reported: (ranges.density_scatter.high > 0.0)
                    .then(|| Reported::new("density_scatter", "density scatter", "", 2)),
                ..FitRow::linear(ranges.density_scatter, 0.1)
            },
            // A simulated front is off its true place by about this share of its support, as two runs' are of each other.
            Self::FrontOffset => FitRow { prior_width: Some(0.2), ..FitRow::linear(Bounds::ALL, 0.1) },
        })
    }
}

/// What the rows depend on.
pub(super) struct FitContext<'a> {
    pub ranges: &'a KeyBounds,
    pub run: &'a FittedRun,
    pub images: &'a Images,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PriorScale {
    Linear,
    Log,
}

impl PriorScale {
    /// The coordinate in which a `value` is sought, and in which its prior is flat.
    pub(super) fn coordinate(self, value: f64) -> f64 {
        if self == Self::Log { value.ln() } else { value }
    }

    pub(super) fn value(self, coordinate: f64) -> f64 {
        if self == Self::Log { coordinate.exp() } else { coordinate }
    }
}

/// All that the fit knows of one parameter.
pub(super) struct FitRow {
    pub scale: PriorScale,
    pub bounds: Bounds,
    /// Where a search starts, unless it tries many values.
    pub start: f64,
    /// A change of its coordinate that matters about as much as the others' steps do.
    pub step: f64,
    /// How far that coordinate's samples may stray from the best model. Where the data say nothing, the chains would
    /// otherwise run apart without end.
    pub reach: f64,
    /// The σ of a Gaussian prior around 0. The search leaves such a parameter at 0, and only the chains vary it.
    pub prior_width: Option<f64>,
    /// `None` for a nuisance parameter.
    pub reported: Option<Reported>,
}

impl FitRow {
    fn linear(bounds: Bounds, step: f64) -> Self {
        Self {
            scale: PriorScale::Linear,
            bounds,
            start: 0.0,
            step,
            reach: f64::INFINITY,
            prior_width: None,
            reported: None,
        }
    }

    fn log(bounds: Bounds, step: f64, start: f64) -> Self {
        Self { scale: PriorScale::Log, start, ..Self::linear(bounds, step) }
    }

    fn reported(self, reported: Reported) -> Self {
        Self { reported: Some(reported), ..self }
    }
}

/// A parameter in the user's terms.
#[derive(Clone, Copy)]
pub(super) struct Reported {
    /// In `summary.json` and `samples.ecsv`.
    pub key: &'static str,
    pub label: &'static str,
    /// Follows the label in the printed summary.
    pub remark: &'static str,
    pub unit: &'static str,
    pub digits: usize,
    /// These two are for a quantity that is not the parameter itself.
    pub value: Option<fn(&FitContext, &Parameters) -> f64>,
    pub bounds: Option<Bounds>,
    /// Whether it is an angle that repeats after 360°.
    pub is_cyclic: bool,
    pub is_plotted: bool,
}

impl Reported {
    fn new(key: &'static str, label: &'static str, unit: &'static str, digits: usize) -> Self {
        Self { key, label, remark: "", unit, digits, value: None, bounds: None, is_cyclic: false, is_plotted: true }
    }
}

/// The rows for one run.
pub(super) struct ParameterTable(Vec<FitRow>);

impl ParameterTable {
    pub(super) fn new(context: &FitContext) -> Result<Self> {
        Parameter::ALL.iter().map(|parameter| parameter.row(context)).collect::<Result<_>>().map(Self)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = (Parameter, &FitRow)> {
        Parameter::ALL.into_iter().zip(&self.0)
    }

    /// Seen from +z.
    pub(super) fn start(&self, field_kind: FieldKind) -> Parameters {
        let values = Parameter::ALL.map(|parameter| self[parameter].bounds.clamp(self[parameter].start));
        Parameters { values, is_from_behind: false, field_kind }
    }
}

impl Index<Parameter> for ParameterTable {
    type Output = FitRow;

    fn index(&self, parameter: Parameter) -> &FitRow {
        &self.0[parameter as usize]
    }
}

/// One number for each parameter, in the table's order.
pub(super) type Point = [f64; Parameter::ALL.len()];

/// One model: each parameter's value, and the two choices that are not numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parameters {
    pub values: Point,
    /// Whether the merger is seen from −z, so that it turns the other way.
    pub is_from_behind: bool,
    pub field_kind: FieldKind,
}

impl Parameters {
    pub(super) fn with(mut self, parameter: Parameter, value: f64) -> Self {
        self[parameter] = value;
        self
    }

    pub(super) fn seen_from_behind(self, is_from_behind: bool) -> Self {
        Self { is_from_behind, ..self }
    }

    pub(super) fn in_field(self, field_kind: FieldKind) -> Self {
        Self { field_kind, ..self }
    }

    pub(super) fn place(&self) -> DVec2 {
        DVec2::new(self[Parameter::West], self[Parameter::North])
    }

    /// Takes the run's coordinates to west, north, and towards the observer.
    pub(super) fn rotation(&self) -> DMat3 {
        let inclined = Orientation::inclined(self[Parameter::Inclination].to_radians());
        let view = inclined.turned_to(self[Parameter::PositionAngle].to_radians());
        let half_turn = DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0));
        if self.is_from_behind { view.to_view * half_turn } else { view.to_view }
    }
}

impl Index<Parameter> for Parameters {
    type Output = f64;

    fn index(&self, parameter: Parameter) -> &f64 {
        &self.values[parameter as usize]
    }
}

impl IndexMut<Parameter> for Parameters {
    fn index_mut(&mut self, parameter: Parameter) -> &mut f64 {
        &mut self.values[parameter as usize]
    }
}
