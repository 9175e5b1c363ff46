//! The sky's projections (Calabretta & Greisen 2002, A&A 395, 1077), through `mapproj`.

use glam::{DVec2, DVec3};
use mapproj::cylindrical::{car::Car, cea::Cea, mer::Mer};
use mapproj::pseudocyl::{ait::Ait, mol::Mol, sfl::Sfl};
use mapproj::zenithal::{arc::Arc, sin::Sin, sin::SinSlant, stg::Stg, tan::Tan, zea::Zea};
use mapproj::{ProjXY, XYZ};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Projection {
    /// With the slant (ξ, η) that an east–west array gives it.
    Sin(DVec2),
    Tan,
    Arc,
    Zea,
    Stg,
    Car,
    Cea,
    Mer,
    Sfl,
    Ait,
    Mol,
}

impl Projection {
    pub(crate) const SIN: Self = Self::Sin(DVec2::ZERO);
    pub(crate) const ALL: [Self; 11] = [
        Self::SIN,
        Self::Tan,
        Self::Arc,
        Self::Zea,
        Self::Stg,
        Self::Car,
        Self::Cea,
        Self::Mer,
        Self::Sfl,
        Self::Ait,
        Self::Mol,
    ];

    fn with<T>(self, work: impl FnOnce(&dyn mapproj::Projection) -> T) -> T {
        match self {
            Self::Sin(DVec2::ZERO) => work(&Sin::new()),
            Self::Sin(slant) => work(&SinSlant::new(slant.x, slant.y)),
            Self::Tan => work(&Tan::new()),
            Self::Arc => work(&Arc::new()),
            Self::Zea => work(&Zea::new()),
            Self::Stg => work(&Stg::new()),
            Self::Car => work(&Car::new()),
            Self::Cea => work(&Cea::new()),
            Self::Mer => work(&Mer::new()),
            Self::Sfl => work(&Sfl::new()),
            Self::Ait => work(&Ait::new()),
            Self::Mol => work(&Mol::new()),
        }
    }

    /// As in `CTYPE`.
    pub(crate) fn code(self) -> &'static str {
        self.with(|projection| projection.short_name())
    }

    /// Whether its reference point is the pole of its native coordinates, and not on their equator.
    pub(crate) fn is_zenithal(self) -> bool {
        matches!(self, Self::Sin(_) | Self::Tan | Self::Arc | Self::Zea | Self::Stg)
    }

    /// The vector's parts lie towards the reference point, and along the plane's x and y. The plane is in radians.
    pub(super) fn to_plane(self, vector: DVec3) -> Option<DVec2> {
        let vector = XYZ::new_renorming_if_necessary(vector.x, vector.y, vector.z);
        let point = self.with(|projection| projection.proj_xyz(&vector))?;
        Some(DVec2::new(point.x(), point.y())).filter(|point| point.is_finite())
    }

    /// The reverse; `None` off the sky.
    pub(super) fn to_sphere(self, point: DVec2) -> Option<DVec3> {
        let vector = self.with(|projection| projection.unproj_xyz(&ProjXY::new(point.x, point.y)))?;
        DVec3::new(vector.x(), vector.y(), vector.z()).try_normalize()
    }
}
