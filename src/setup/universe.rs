//! The universe of a comoving run that starts from a file: what its header says, and what keys add to that.

use crate::base::error::{Error, Result, require, require_within};
use crate::base::numerals::rounded;
use crate::base::units::MPC;
use crate::physics::background::Background;
use crate::physics::particles::{Dark, Gas};
use crate::snapshot::{Snapshot, StatedUniverse};
use glam::DVec3;

/// A key and the header agree within this share.
const SAME: f64 = 1e-3;
/// The particles' mass is that of Ω_m within this share.
const MASS_TOLERANCE: f64 = 0.01;
/// The usual softening, in mean spacings of the finest dark matter.
const SOFTENING_PER_SPACING: f64 = 0.04;

pub(super) fn require_background(Background { hubble_param, omega_matter }: Background) -> Result<()> {
    require_within("hubble_param", hubble_param, 0.1, 2.0)?;
    require_within("omega_matter", omega_matter, 0.01, 1.0)
}

/// For particles that each stand for this `mass`.
pub(super) fn comoving_softening(mass: f64, background: Background) -> f64 {
    SOFTENING_PER_SPACING * (mass / background.mean_density()).cbrt()
}

/// The keys that can stand in for a header. The box is comoving, in cm.
#[derive(Clone, Copy)]
pub(super) struct UniverseKeys {
    pub box_size: Option<f64>,
    pub hubble_param: Option<f64>,
    pub omega_matter: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Universe {
    pub background: Background,
    pub redshift: f64,
    /// Comoving, in cm.
    pub box_size: f64,
}

/// The value of a key, or else the header's. Both are in units of `unit`, which has this `name`.
pub(super) fn agreed(
    key: &str,
    [given, stated]: [Option<f64>; 2],
    (unit, name): (f64, &str),
    snapshot: &Snapshot,
) -> Result<f64> {
    let path = snapshot.path.display();
    if let Some((given, stated)) = given.zip(stated).filter(|(given, stated)| (given / stated - 1.0).abs() > SAME) {
        let [given, stated] = [given, stated].map(|value| format!("{}{name}", rounded(value / unit, 6)));
        return Err(Error::setting(
            key,
            format!("is {given}, but the header of {path} has {stated}; leave the key out, or mend the file"),
        ));
    }
    stated.or(given).ok_or_else(|| {
        Error::setting(key, format!("is needed for a comoving run, because the header of {path} has none"))
    })
}

impl Universe {
    pub(super) fn of(snapshot: &Snapshot, keys: UniverseKeys) -> Result<Self> {
        let StatedUniverse { box_size, hubble_param, omega_matter, .. } = snapshot.universe;
        let background = Background {
            hubble_param: agreed("hubble_param", [keys.hubble_param, hubble_param], (1.0, ""), snapshot)?,
            omega_matter: agreed("omega_matter", [keys.omega_matter, omega_matter], (1.0, ""), snapshot)?,
        };
        require_background(background)?;
        if let Some(departure) = snapshot.universe.departure_from_lcdm(background.omega_matter) {
            let problem = format!(
                "has {departure}, but only a flat universe of matter and a cosmological constant can be run. If it is \
                 meant to be one, mend that value in the file"
            );
            return Err(Error::in_file(&snapshot.path, problem));
        }
        let is_cube = box_size.is_none_or(|size| size.max_element() <= (1.0 + 1e-6) * size.min_element());
        require(is_cube, "path", "has a box that is no cube, which a comoving run needs")?;
        let stated = box_size.map(|size| size.x * (1.0 + snapshot.redshift));
        let box_size = agreed("box_size", [keys.box_size, stated], (MPC, " Mpc (comoving, without h)"), snapshot)?;
        Ok(Self { background, redshift: snapshot.redshift, box_size })
    }

    pub(super) fn start_time(&self) -> f64 {
        self.background.time_at_redshift(self.redshift)
    }

    /// Physical, at the start.
    pub(super) fn period(&self) -> DVec3 {
        DVec3::splat(self.box_size / (1.0 + self.redshift))
    }

    /// Refuses particles whose total `mass` would expand at another rate.
    pub(super) fn require_mass(&self, mass: f64) -> Result<()> {
        let Background { omega_matter, .. } = self.background;
        let share = mass / (self.background.mean_density() * self.box_size.powi(3));
        let problem = format!(
            "is {omega_matter}, by the key or the header, but the particles' masses make it {} in a `box_size` of {} Mpc; check those two, `hubble_param`, `h_factors`, `length_unit` and `mass_unit`",
            rounded(share * omega_matter, 4),
            rounded(self.box_size / MPC, 6)
        );
        require((share - 1.0).abs() <= MASS_TOLERANCE, "omega_matter", problem)
    }

    /// Takes a `share` of a particle's mass for gas. The two lie half a spacing apart along each axis, about their old
    /// centre of mass.
    pub(super) fn split(&self, dark: &mut Dark, share: f64) -> Gas {
        let apart = 0.5 * (dark.mass / self.background.mean_density()).cbrt() / (1.0 + self.redshift);
        let gas = Gas {
            position: dark.position + (1.0 - share) * apart,
            velocity: dark.velocity,
            mass: share * dark.mass,
            ..Gas::default()
        };
        dark.position -= share * apart;
        dark.mass -= gas.mass;
        gas
    }
}
