//! Whether a file's numbers hold Gadget's factors: h in lengths and masses, and √a in velocities.
//!
//! Most formats settle that, and the keys `h_factors` and `sqrt_a_velocities` override them. SWIFT's initial conditions
//! do not: SWIFT learns it from its parameters `cleanup_h_factors` and `cleanup_velocity_factors`. There the mass in the
//! box tells, because it gives Ω_m only with the right factors of h.

use super::column::{CodeUnits, GADGET_UNITS};
use super::{Assumptions, CHUNK_ROWS, Column, Conventions, Piece, StatedUniverse};
use crate::base::error::Result;
use crate::base::units::{Length, Mass};
use crate::physics::background::Background;

/// The particles' mass is taken for that of Ω_m within this share. A wrong h makes it differ by h².
const MASS_TOLERANCE: f64 = 0.05;
const KEYS: &str = "--h-factors, --sqrt-a-velocities";

/// What had to be assumed, and what is doubtful.
#[derive(Default)]
pub(super) struct FactorFindings {
    pub assumed: Vec<String>,
    pub warnings: Vec<String>,
}

/// Changes the `conventions` to those that the file follows.
pub(super) fn settle(
    pieces: &[Box<dyn Piece>],
    conventions: &mut Conventions,
    given: &Assumptions,
) -> Result<FactorFindings> {
    let mut findings = FactorFindings::default();
    let mut h_factors = given.h_factors.map(bool::from);
    let mut sqrt_a = given.sqrt_a_velocities.map(bool::from);
    let is_comoving = given.comoving.map(bool::from).or(conventions.comoving) == Some(true);
    if conventions.may_hold_gadget_factors && is_comoving && (h_factors.is_none() || sqrt_a.is_none()) {
        let weighed = MeanDensity::of(pieces, conventions, given)?;
        let in_file = weighed.as_ref().and_then(|weighed| weighed.holds_h(conventions.units.unwrap_or(GADGET_UNITS)));
        // Units that the user gives may have h divided out already.
        let in_use = weighed.and_then(|weighed| weighed.holds_h(units_in_use(conventions, given)));
        let is_gadgets = h_factors.or(in_file).or(in_use);
        findings.describe(is_gadgets, h_factors.is_none(), sqrt_a.is_none());
        h_factors = h_factors.or(in_use).or(in_file);
        sqrt_a = sqrt_a.or(is_gadgets);
    }
    if let Some(sqrt_a) = sqrt_a {
        let usual = Column::Velocity.scaling(conventions.units.unwrap_or(GADGET_UNITS));
        conventions.scalings.entry(Column::Velocity).or_insert(usual).a = if sqrt_a { usual.a } else { 0.0 };
    }
    let states_no_h = conventions.scalings.get(&Column::Position).is_some_and(|scaling| scaling.h == 0.0);
    match h_factors {
        Some(true) if states_no_h => {
            conventions.units_hold_h = false;
            for (column, scaling) in &mut conventions.scalings {
                scaling.h = if *column == Column::MagneticField { scaling.h } else { column.layout().cosmology[1] };
            }
        }
        Some(_) if conventions.units_hold_h && !states_no_h => {
            findings.warnings.push("`h_factors` has no effect, because the snapshot states its units without h".into());
        }
        _ => {}
    }
    Ok(findings)
}

impl FactorFindings {
    /// `is_gadgets` is `None` if nothing tells.
    fn describe(&mut self, is_gadgets: Option<bool>, guesses_h: bool, guesses_velocities: bool) {
        let velocities = match is_gadgets {
            Some(true) => "velocities are peculiar ones over √a, as Gadget's are",
            _ => "velocities are peculiar ones, with no factor of √a",
        };
        match is_gadgets {
            Some(true) if guesses_h => self.assumed.push(
                "lengths and masses hold Gadget's factors of h, because only so do the masses give Ω_m (--h-factors)".into(),
            ),
            None => self.warnings.push(format!(
                "SWIFT's initial conditions may keep Gadget's factors of h and √a, and these do not show whether they do. \
                 They are read without; if SWIFT runs them with `cleanup_h_factors` or `cleanup_velocity_factors`, say so ({KEYS})"
            )),
            _ => {}
        }
        if guesses_velocities {
            self.assumed.push(format!("{velocities} (--sqrt-a-velocities)"));
        }
        if guesses_velocities && is_gadgets == Some(true) {
            self.warnings.push(format!(
                "these initial conditions for SWIFT keep Gadget's factors of h, so it is assumed that their {velocities}. \
                 Settle it with --sqrt-a-velocities: yes if SWIFT runs them with `cleanup_velocity_factors`, and else no"
            ));
        }
    }
}

fn units_in_use(conventions: &Conventions, given: &Assumptions) -> CodeUnits {
    let units = conventions.units.unwrap_or(GADGET_UNITS);
    CodeUnits {
        length: given.length_unit.map_or(units.length, Length::cgs),
        mass: given.mass_unit.map_or(units.mass, Mass::cgs),
        ..units
    }
}

/// A box's mean density in the file's numbers, and the universe that it should be a piece of.
struct MeanDensity {
    density: f64,
    omega_matter: f64,
    hubble_param: Option<f64>,
}

impl MeanDensity {
    /// `None` without a box or Ω_m.
    fn of(pieces: &[Box<dyn Piece>], conventions: &Conventions, given: &Assumptions) -> Result<Option<Self>> {
        let header = pieces[0].header();
        let stated = StatedUniverse::of(header, conventions, None);
        let volume = header.box_size.element_product();
        let Some(omega_matter) = stated.omega_matter.or(given.omega_matter).filter(|_| volume > 0.0) else {
            return Ok(None);
        };
        let mut mass = 0.0;
        for piece in pieces {
            for (kind, &count) in piece.counts().iter().enumerate().filter(|(kind, _)| piece.has_masses(*kind)) {
                for start in (0..count).step_by(CHUNK_ROWS) {
                    mass += piece.masses(kind, start..count.min(start + CHUNK_ROWS))?.iter().sum::<f64>();
                }
            }
        }
        Ok(Some(Self {
            density: mass / volume,
            omega_matter,
            hubble_param: given.hubble_param.or(stated.hubble_param),
        }))
    }

    /// Whether numbers in these `units` hold h. `None` if both answers fit, or neither.
    fn holds_h(&self, units: CodeUnits) -> Option<bool> {
        let density = self.density * units.mass / units.length.powi(3);
        let fits = |hubble_param: f64| {
            let expected = Background { hubble_param, omega_matter: self.omega_matter }.mean_density();
            (density / expected - 1.0).abs() < MASS_TOLERANCE
        };
        // In units that hold h, the critical density is that of h = 1.
        let with_h = fits(1.0);
        (with_h != self.hubble_param.is_some_and(fits)).then_some(with_h)
    }
}
