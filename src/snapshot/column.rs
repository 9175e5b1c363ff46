//! The particle fields that snapshots can hold: their names in each format, and their units.

use crate::base::units::{KM, KPC, SOLAR_MASS};
use crate::physics::cosmic_rays::Species;
use serde::{Deserialize, Serialize};

/// Gadget's customary length, mass and velocity, which our own snapshots use too.
pub(super) const GADGET_UNITS: CodeUnits = CodeUnits { length: KPC, mass: 1e10 * SOLAR_MASS, velocity: KM };

/// A file's units in cgs, before factors of a and h.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct CodeUnits {
    pub length: f64,
    pub mass: f64,
    pub velocity: f64,
}

/// One of the columns that describe a spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum SpectrumPart {
    Pressure,
    /// OpenGadget3's log10 of f at each bin's lower edge.
    LogNorm,
    Number,
    Energy,
    Slope,
    Floor,
    Cutoff,
}

/// A side of a shock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ShockSide {
    Upstream,
    Downstream,
}

impl ShockSide {
    const BOTH: [Self; 2] = [Self::Upstream, Self::Downstream];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Column {
    Position,
    Velocity,
    Id,
    Mass,
    InternalEnergy,
    Density,
    SmoothingLength,
    MagneticField,
    DivergenceError,
    /// These two stand in for a missing internal energy.
    ThermalPressure,
    Temperature,
    /// Only whether it is above 0 matters.
    StarFormationRate,
    Mach,
    Dissipation,
    ShockNormal,
    ShockSpeed,
    ShockCompression,
    ShockObliquity,
    AlfvenSpeed,
    UnresolvedField,
    Anisotropy,
    DownstreamAnisotropy,
    FreshShare,
    FreshSlope,
    OlderCutoff,
    FrontDistance,
    MachError,
    CrossingCount,
    CrossingTime,
    CrossingPosition,
    CrossingNormal,
    CrossingSpeed,
    CrossingEnergy,
    SideVelocity(ShockSide),
    SideDensity(ShockSide),
    SideInternalEnergy(ShockSide),
    SideField(ShockSide),
    SideUnresolvedField(ShockSide),
    CosmicRays(Species, SpectrumPart),
    TurbulentEnergy,
    DownstreamTurbulence,
    DownstreamElectrons,
    ShockShare,
}

/// A value times `to_cgs` a^`a` h^`h` is physical.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scaling {
    pub to_cgs: f64,
    pub a: f64,
    pub h: f64,
}

/// A column as Gadget stores it.
pub(super) struct ColumnLayout {
    /// Its names in HDF5, ours first.
    pub names: &'static [&'static str],
    /// Its block in binary format 2.
    pub block: Option<&'static [u8; 4]>,
    /// The powers of the length, mass and velocity units.
    pub dimensions: [f64; 3],
    /// The powers of a and h.
    pub cosmology: [f64; 2],
    /// Its unit in our snapshots.
    pub unit: &'static str,
}

impl Column {
    /// What other codes say of their gas besides its state.
    pub(super) const AUXILIARY: [Self; 3] = [Self::ThermalPressure, Self::Temperature, Self::StarFormationRate];

    /// What the Mach number of a particle's latest shock, and its error, follow from.
    pub(crate) const OF_MACH_ERROR: [Self; 4] =
        [Self::Mach, Self::CrossingSpeed, Self::SideInternalEnergy(ShockSide::Upstream), Self::MachError];

    /// What a run with diffusion in momentum keeps of each particle's latest shock.
    pub(crate) const OF_SHOCKED_ELECTRONS: [Self; 3] =
        [Self::DownstreamTurbulence, Self::DownstreamElectrons, Self::ShockShare];

    pub(super) fn all() -> impl Iterator<Item = Self> {
        use Column::{
            AlfvenSpeed, CosmicRays, CrossingCount, CrossingEnergy, CrossingNormal, CrossingPosition, CrossingSpeed,
            CrossingTime, Density, Dissipation, DivergenceError, FreshShare, Id, InternalEnergy, Mach, MagneticField,
            Mass, Position, ShockCompression, ShockNormal, ShockObliquity, ShockSpeed, SideVelocity, SmoothingLength,
            UnresolvedField, Velocity,
        };
        use SpectrumPart::{Cutoff, Energy, Floor, LogNorm, Number, Pressure, Slope};
        let parts = [Pressure, LogNorm, Number, Energy, Slope, Floor, Cutoff];
        let gas =
            [Position, Velocity, Id, Mass, InternalEnergy, Density, SmoothingLength, MagneticField, DivergenceError];
        let shock = [Mach, Dissipation, ShockNormal, ShockSpeed, ShockCompression, ShockObliquity, AlfvenSpeed];
        gas.into_iter()
            .chain(Self::AUXILIARY)
            .chain(shock)
            .chain([UnresolvedField, Self::Anisotropy, Self::DownstreamAnisotropy])
            .chain([FreshShare, Self::FreshSlope, Self::OlderCutoff, Self::FrontDistance, Self::MachError])
            .chain([CrossingCount, CrossingTime, CrossingPosition, CrossingNormal, CrossingSpeed, CrossingEnergy])
            .chain([Self::TurbulentEnergy])
            .chain(Self::OF_SHOCKED_ELECTRONS)
            .chain(ShockSide::BOTH.map(SideVelocity))
            .chain(ShockSide::BOTH.into_iter().flat_map(Self::of_side))
            .chain(Species::BOTH.into_iter().flat_map(move |species| parts.map(|part| CosmicRays(species, part))))
    }

    /// The state on one side of a particle's latest shock.
    pub(crate) const fn of_side(side: ShockSide) -> [Self; 4] {
        [
            Self::SideDensity(side),
            Self::SideInternalEnergy(side),
            Self::SideField(side),
            Self::SideUnresolvedField(side),
        ]
    }

    pub(crate) fn name(self) -> &'static str {
        self.layout().names[0]
    }

    /// The values per particle; `None` for one per bin.
    pub(super) fn width(self) -> Option<usize> {
        match self {
            Self::Position
            | Self::Velocity
            | Self::MagneticField
            | Self::ShockNormal
            | Self::SideField(_)
            | Self::SideVelocity(_)
            | Self::CrossingPosition
            | Self::CrossingNormal => Some(3),
            Self::Anisotropy | Self::DownstreamAnisotropy => Some(6),
            Self::CosmicRays(
                _,
                SpectrumPart::LogNorm | SpectrumPart::Number | SpectrumPart::Energy | SpectrumPart::Slope,
            ) => None,
            _ => Some(1),
        }
    }

    pub(super) fn layout(self) -> ColumnLayout {
        use {
            Column::{
                AlfvenSpeed, CosmicRays, CrossingCount, CrossingEnergy, CrossingNormal, CrossingPosition,
                CrossingSpeed, CrossingTime, Density, Dissipation, DivergenceError, FreshShare, Id, InternalEnergy,
                Mach, MagneticField, Mass, Position, ShockCompression, ShockNormal, ShockObliquity, ShockSpeed,
                SideDensity, SideField, SideInternalEnergy, SideUnresolvedField, SideVelocity, SmoothingLength,
                UnresolvedField, Velocity,
            },
            ShockSide::{Downstream, Upstream},
            Species::{Electrons, Protons},
            SpectrumPart::{Cutoff, Energy, Floor, LogNorm, Number, Pressure, Slope},
        };
        type Units = ([f64; 3], [f64; 2], &'static str);
        const LENGTH: Units = ([1.0, 0.0, 0.0], [1.0, -1.0], "kpc");
        const SPEED: Units = ([0.0, 0.0, 1.0], [0.5, 0.0], "km/s");
        const DENSITY: Units = ([-3.0, 1.0, 0.0], [-3.0, 2.0], "1e10 Msun/kpc**3");
        const ENERGY: Units = ([0.0, 0.0, 2.0], [0.0; 2], "(km/s)**2");
        const PRESSURE: Units = ([-3.0, 1.0, 2.0], [-4.0, 2.0], "1e10 Msun/kpc**3 (km/s)**2");
        const fn bare(unit: &'static str) -> Units {
            ([0.0; 3], [0.0; 2], unit)
        }
        let (names, block, (dimensions, cosmology, unit)): (&[&str], _, Units) = match self {
            Position => (&["Coordinates"], Some(b"POS "), LENGTH),
            Velocity => (&["Velocities", "Velocity"], Some(b"VEL "), SPEED),
            Id => (&["ParticleIDs"], Some(b"ID  "), bare("1")),
            Mass => (&["Masses", "Mass"], Some(b"MASS"), ([0.0, 1.0, 0.0], [0.0, -1.0], "1e10 Msun")),
            InternalEnergy => (&["InternalEnergy", "InternalEnergies"], Some(b"U   "), ENERGY),
            Density => (&["Density", "Densities"], Some(b"RHO "), DENSITY),
            SmoothingLength => (&["SmoothingLength", "SmoothingLengths", "KernelMaxRadius"], Some(b"HSML"), LENGTH),
            MagneticField => {
                (&["MagneticField", "MagneticFluxDensities", "MagneticFluxDensity"], Some(b"BFLD"), bare("gauss"))
            }
            DivergenceError => (&["MagneticDivergenceError"], None, bare("1")),
            Self::ThermalPressure => (&["Pressure", "Pressures"], None, (PRESSURE.0, [-3.0, 2.0], PRESSURE.2)),
            Self::Temperature => (&["Temperature", "Temperatures"], Some(b"TEMP"), bare("K")),
            Self::StarFormationRate => (&["StarFormationRate", "StarFormationRates"], Some(b"SFR "), bare("1")),
            Mach => (&["Machnumber", "MachNumber"], Some(b"MACH"), bare("1")),
            Dissipation => {
                (&["EnergyDissipation"], Some(b"EDIS"), ([-1.0, 1.0, 3.0], [-1.0, 0.0], "1e10 Msun (km/s)**3/kpc"))
            }
            ShockNormal => (&["ShockNormal"], Some(b"SHNR"), bare("1")),
            ShockSpeed => (&["ShockSpeed"], Some(b"SHSP"), SPEED),
            ShockCompression => (&["ShockCompression"], Some(b"SHCP"), bare("1")),
            ShockObliquity => (&["ShockObliquity"], Some(b"SHOB"), bare("rad")),
            AlfvenSpeed => (&["ShockAlfvenSpeed"], None, SPEED),
            UnresolvedField => (&["UnresolvedField"], None, bare("gauss")),
            Self::TurbulentEnergy => (&["TurbulentEnergy"], None, ENERGY),
            Self::DownstreamTurbulence => (&["DownstreamTurbulentEnergy"], None, ENERGY),
            Self::DownstreamElectrons => (&["DownstreamElectronEnergy"], None, ENERGY),
            Self::ShockShare => (&["CRElectronShockShare"], None, bare("1")),
            FreshShare => (&["CRElectronFreshShare"], None, bare("1")),
            Self::FreshSlope => (&["CRElectronFreshSlope"], None, bare("1")),
            Self::OlderCutoff => (&["CRElectronOlderCutoff"], None, bare("m_e c")),
            Self::Anisotropy => (&["UnresolvedFieldAnisotropy"], None, bare("1")),
            Self::DownstreamAnisotropy => (&["DownstreamUnresolvedFieldAnisotropy"], None, bare("1")),
            Self::FrontDistance => (&["FrontDistance"], None, LENGTH),
            Self::MachError => (&["MachnumberRelativeError"], None, bare("1")),
            CrossingCount => (&["CrossingCount"], None, bare("1")),
            CrossingTime => (&["CrossingTime"], None, ([1.0, 0.0, -1.0], [0.0; 2], "kpc/(km/s)")),
            CrossingPosition => (&["CrossingPosition"], None, LENGTH),
            CrossingNormal => (&["CrossingNormal"], None, bare("1")),
            CrossingSpeed => (&["CrossingSpeed"], None, SPEED),
            CrossingEnergy => (&["CrossingDissipatedEnergy"], None, ENERGY),
            SideVelocity(Upstream) => (&["UpstreamVelocity"], None, SPEED),
            SideVelocity(Downstream) => (&["DownstreamVelocity"], None, SPEED),
            SideDensity(Upstream) => (&["UpstreamDensity"], None, DENSITY),
            SideDensity(Downstream) => (&["DownstreamDensity"], None, DENSITY),
            SideInternalEnergy(Upstream) => (&["UpstreamInternalEnergy"], None, ENERGY),
            SideInternalEnergy(Downstream) => (&["DownstreamInternalEnergy"], None, ENERGY),
            SideField(Upstream) => (&["UpstreamMagneticField"], None, bare("gauss")),
            SideField(Downstream) => (&["DownstreamMagneticField"], None, bare("gauss")),
            SideUnresolvedField(Upstream) => (&["UpstreamUnresolvedField"], None, bare("gauss")),
            SideUnresolvedField(Downstream) => (&["DownstreamUnresolvedField"], None, bare("gauss")),
            CosmicRays(Protons, Pressure) => (&["CRProtonPressure"], Some(b"CRpP"), PRESSURE),
            CosmicRays(Protons, LogNorm) => (&["CRProtonLogNorm"], Some(b"CRpN"), bare("1")),
            CosmicRays(Protons, Number) => (&["CRProtonNumber"], None, bare("1/g")),
            CosmicRays(Protons, Energy) => (&["CRProtonEnergy"], None, bare("erg/g")),
            CosmicRays(Protons, Slope) => (&["CRProtonSlope"], Some(b"CRpS"), bare("1")),
            CosmicRays(Protons, Floor) => (&["CRProtonFloor"], None, bare("m_p c")),
            CosmicRays(Protons, Cutoff) => (&["CRProtonCutoff"], Some(b"CRpC"), bare("m_p c")),
            CosmicRays(Electrons, Pressure) => (&["CRElectronPressure"], Some(b"CReP"), PRESSURE),
            CosmicRays(Electrons, LogNorm) => (&["CRElectronLogNorm"], Some(b"CReN"), bare("1")),
            CosmicRays(Electrons, Number) => (&["CRElectronNumber"], None, bare("1/g")),
            CosmicRays(Electrons, Energy) => (&["CRElectronEnergy"], None, bare("erg/g")),
            CosmicRays(Electrons, Slope) => (&["CRElectronSlope"], Some(b"CReS"), bare("1")),
            CosmicRays(Electrons, Floor) => (&["CRElectronFloor"], None, bare("m_e c")),
            CosmicRays(Electrons, Cutoff) => (&["CRElectronCutoff"], Some(b"CReC"), bare("m_e c")),
        };
        ColumnLayout { names, block, dimensions, cosmology, unit }
    }

    /// The scaling by Gadget's rules, for these code units.
    pub(super) fn scaling(self, units: CodeUnits) -> Scaling {
        let ColumnLayout { dimensions, cosmology: [a, h], .. } = self.layout();
        let [length, mass, velocity] = dimensions.map(|power| power as i32);
        Scaling { to_cgs: units.length.powi(length) * units.mass.powi(mass) * units.velocity.powi(velocity), a, h }
    }
}
