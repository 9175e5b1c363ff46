//! Which electrons radiate, and in what field: chosen from what a snapshot has.

use super::plan::Plan;
use super::settings::{Emission, ObservationSettings};
use crate::cosmic_rays::{Acceleration, Grid, Species};
use crate::emission::{Field, SteadyState};
use crate::error::{Error, Result, require, require_within};
use crate::log::Log;
use crate::particles::Gas;
use crate::snapshot::{Column, Side, Snapshot};
use crate::units::*;
use glam::DVec3;
use std::f64::consts::PI;

/// The grid of a steady-state spectrum, unless its range is given.
const STEADY_GRID: (f64, f64, usize) = (0.1, 1e6, 16);

pub(super) fn check_models(settings: &ObservationSettings) -> Result<()> {
    require(
        settings.field.is_none() || settings.plasma_beta.is_none(),
        "plasma_beta",
        "and `field` are two models of the field; choose one",
    )?;
    require(
        settings.field.is_some() || settings.field_density.is_none(),
        "field",
        "is needed along with `field_density`",
    )?;
    require(
        settings.field_density.is_some() || settings.field_power.is_none(),
        "field_density",
        "is needed along with `field_power`",
    )?;
    settings.field.map_or(Ok(()), |field| field.require_within("field", "1e-6 nG", "1 G"))?;
    settings
        .field_density
        .map_or(Ok(()), |density| density.require_within("field_density", "1e-35 g/cm3", "1e-10 g/cm3"))?;
    settings.field_power.map_or(Ok(()), |power| require_within("field_power", power, -2.0, 2.0))?;
    settings.plasma_beta.map_or(Ok(()), |beta| require_within("plasma_beta", beta, 1e-3, 1e12))?;
    acceleration(settings).check()
}

fn acceleration(settings: &ObservationSettings) -> Acceleration {
    let usual = Acceleration::default();
    Acceleration {
        efficiency: settings.efficiency.unwrap_or(usual.efficiency),
        electron_ratio: settings.electron_ratio.unwrap_or(usual.electron_ratio),
        injection_momentum: settings.injection_momentum.unwrap_or(usual.injection_momentum),
        obliquity: settings.obliquity.is_some_and(bool::from),
        ..usual
    }
}

/// Where a particle's magnetic field comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FieldModel {
    Snapshot,
    Constant(f64),
    /// The field at a density, that density, and the power.
    Power(f64, f64, f64),
    PlasmaBeta(f64),
}

impl FieldModel {
    /// `None` if the observation needs no field.
    pub(super) fn choose(plan: &Plan, snapshot_has_field: bool, log: &Log) -> Result<Option<Self>> {
        let settings = &plan.settings;
        let model = match (settings.field, settings.field_density, settings.plasma_beta) {
            (Some(field), Some(density), _) => {
                Self::Power(field.cgs(), density.cgs(), settings.field_power.unwrap_or(0.5))
            }
            (Some(field), None, _) => Self::Constant(field.cgs()),
            (None, _, Some(beta)) => Self::PlasmaBeta(beta),
            (None, _, None) => Self::Snapshot,
        };
        let is_needed = plan.has_radio() || plan.maps().iter().any(|kind| kind.needs_field());
        let remedy = "is needed, because the gas has no magnetic field. Choose a model: a constant one (--field 1uG), a power of the density (--field 5uG --field-density 1e-26g/cm3 --field-power 0.5) or a plasma beta (--plasma-beta 100); or make no radio maps (--frequencies none)";
        require(!is_needed || snapshot_has_field || model != Self::Snapshot, "field", remedy)?;
        let needs_direction = plan.is_directional() || plan.maps().contains(&super::MapKind::RotationMeasure);
        require(
            !needs_direction || model == Self::Snapshot,
            "field",
            "or `plasma_beta` gives no direction, which polarisation, `pitch_angle = \"field\"` and the rotation measure need",
        )?;
        if !is_needed && !settings.histograms.0 && (model != Self::Snapshot || settings.field_scale != 1.0) {
            log.warn("the field model and `field_scale` have no effect: nothing that is asked for needs a field");
        }
        Ok((is_needed || (settings.histograms.0 && (snapshot_has_field || model != Self::Snapshot))).then_some(model))
    }

    pub(super) fn columns(self) -> &'static [Column] {
        match self {
            Self::Snapshot => &[Column::MagneticField],
            Self::Constant(_) => &[],
            Self::Power(..) => &[Column::Density],
            Self::PlasmaBeta(_) => &[Column::Density, Column::InternalEnergy],
        }
    }

    /// A model has no direction, and only the result's strength counts.
    pub(super) fn at(self, gas: &Gas) -> Field {
        match self {
            Self::Snapshot => Field { ordered: gas.magnetic_field, tangled: gas.unresolved_field },
            Self::Constant(field) => Field::ordered(DVec3::X * field),
            Self::Power(field, density, power) => {
                Field::ordered(DVec3::X * field * (gas.density / density).powf(power))
            }
            Self::PlasmaBeta(beta) => Field::ordered(DVec3::X * (8.0 * PI * gas.pressure() / beta).sqrt()),
        }
    }

    pub(super) fn describe(self, scale: f64) -> String {
        let model = match self {
            Self::Snapshot => "the snapshot's".into(),
            Self::Constant(field) => format!("a constant {} uG", rounded(field * 1e6, 6)),
            Self::Power(field, density, power) => {
                format!("{} uG (rho/{} g/cm3)^{power}", rounded(field * 1e6, 6), rounded(density, 6))
            }
            Self::PlasmaBeta(beta) => format!("a plasma beta of {beta}"),
        };
        if scale == 1.0 { model } else { format!("{model}, times {scale}") }
    }
}

impl Emission {
    /// The ways that a snapshot allows, the best first.
    pub(crate) fn allowed_by(snapshot: &Snapshot) -> Vec<Self> {
        let has = |columns: &[Column]| columns.iter().all(|column| snapshot.has(*column));
        let ways = [
            (Self::Spectra, snapshot.has_spectra(Species::Electrons)),
            (Self::Dissipation, has(&[Column::Mach, Column::Dissipation])),
            (Self::ShockFinder, has(&[Column::Velocity, Column::InternalEnergy])),
        ];
        ways.into_iter().filter(|way| way.1).map(|way| way.0).collect()
    }

    pub(crate) fn name(self) -> &'static str {
        ["spectra", "dissipation", "shock_finder"][self as usize]
    }

    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Spectra => "the snapshot's CRESCENDO electron spectra",
            Self::Dissipation => {
                "the snapshot's Mach numbers and dissipation, with the steady-state spectrum of Hoeft & Brueggen 2007"
            }
            Self::ShockFinder => {
                "our shock finder on the snapshot, with the steady-state spectrum of Hoeft & Brueggen 2007"
            }
        }
    }
}

pub(super) struct Electrons {
    pub way: Emission,
    pub grid: Grid,
    /// `None` if the snapshot's spectra are used.
    pub steady: Option<SteadyState>,
}

impl Electrons {
    /// `None` without radio maps.
    pub(super) fn choose(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<Option<Self>> {
        let (settings, allowed) = (&plan.settings, Emission::allowed_by(snapshot));
        let has_model = settings.efficiency.is_some()
            || settings.electron_ratio.is_some()
            || settings.injection_momentum.is_some()
            || settings.obliquity.is_some();
        if !plan.has_radio() {
            if has_model || settings.emission.is_some() {
                log.warn("`emission` and the acceleration model have no effect without frequencies");
            }
            return Ok(None);
        }
        let Some(way) = settings.emission.or(allowed.first().copied()).filter(|way| allowed.contains(way)) else {
            let ways = "spectra need CRESCENDO's blocks; dissipation needs Machnumber and EnergyDissipation; shock_finder needs Velocities and InternalEnergy";
            return Err(Error::in_file(
                &snapshot.path,
                format!(
                    "does not hold what this emission needs ({ways}). It has: {}. Other maps can be made with --frequencies none",
                    snapshot.column_names().join(", ")
                ),
            ));
        };
        if way == Emission::Spectra {
            snapshot.check_spectra()?.into_iter().for_each(|finding| log.warn(finding));
            if has_model {
                log.warn("`efficiency`, `electron_ratio`, `injection_momentum` and `obliquity` have no effect on a snapshot's own spectra; they apply with `emission = \"dissipation\"` or \"shock_finder\"");
            }
            return Ok(Some(Self { way, grid: snapshot.grid(Species::Electrons)?.clone(), steady: None }));
        }
        let (p_min, p_max) = snapshot.given_momentum_range().unwrap_or((STEADY_GRID.0, STEADY_GRID.1));
        let steady = SteadyState {
            acceleration: acceleration(settings),
            grid: Grid::new(p_min, p_max, STEADY_GRID.2)?,
            redshift: plan.redshift,
        };
        let electrons = Self { way, grid: steady.grid.clone(), steady: Some(steady) };
        electrons
            .columns()
            .into_iter()
            .filter(|column| *column != Column::Density)
            .try_for_each(|column| snapshot.require(column, "this model of acceleration"))?;
        Ok(Some(electrons))
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        let Some(SteadyState { acceleration, .. }) = &self.steady else { return vec![Column::Density] };
        let is_thermal = acceleration.injection_momentum == crate::cosmic_rays::InjectionMomentum::Thermal;
        let (own, obliquity): (&[Column], _) = match self.way {
            Emission::ShockFinder => {
                (&[Column::Velocity, Column::Density, Column::InternalEnergy], Column::MagneticField)
            }
            _ => (&[Column::Mach, Column::Dissipation], Column::ShockObliquity),
        };
        own.iter()
            .copied()
            .chain(acceleration.obliquity.then_some(obliquity))
            .chain(is_thermal.then_some(Column::InternalEnergy))
            .collect()
    }

    /// What [`emitter`](Self::emitter) uses where a snapshot has it.
    pub(super) fn optional_columns() -> impl Iterator<Item = Column> {
        Column::of_side(Side::Downstream).into_iter().chain([Column::FreshShare])
    }

    /// The gas in which a particle's electrons radiate.
    pub(super) fn emitter(&self, gas: &Gas) -> Gas {
        gas.behind_front(match self.way {
            Emission::Spectra => gas.fresh_share,
            Emission::Dissipation => f64::from(gas.shock.mach > 0.0),
            // The finder's particles have the downstream state already.
            Emission::ShockFinder => 0.0,
        })
    }

    pub(super) fn describe(&self) -> String {
        let model = self.steady.as_ref().map(|SteadyState { acceleration, .. }| {
            let Acceleration { efficiency, electron_ratio, injection_momentum, obliquity, .. } = acceleration;
            format!(" (efficiency {efficiency}, electron_ratio {electron_ratio}, injection_momentum {injection_momentum}, obliquity {obliquity}, p up to {:e})", self.grid.p_max())
        });
        format!("{}{}", self.way.description(), model.unwrap_or_default())
    }
}
