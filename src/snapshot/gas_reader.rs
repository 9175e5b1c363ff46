//! Reading particles, converting them, and refusing values that cannot be.

use super::{Chunk, Column, GAS, Piece, ShockSide, Snapshot, SpectrumPart};
use crate::base::error::{Error, Result};
use crate::base::math::{first_fault, sphere_radius};
use crate::base::ranks::Ranks;
use crate::base::units::{GAMMA, internal_energy};
use crate::physics::anisotropy::Anisotropy;
use crate::physics::particles::{Gas, Sphere};
use crate::physics::sph::{DensityEstimate, PointMasses, Scheme};
use glam::DVec3;
use std::collections::BTreeMap;
use std::ops::Range;

/// Single precision ends here, and nothing physical is that many code units.
const LARGEST: f64 = 1e38;

fn anisotropy(values: &[f64]) -> Anisotropy {
    Anisotropy(std::array::from_fn(|component| values[component] as f32))
}

impl Snapshot {
    /// One column of some rows, in physical cgs.
    pub(super) fn values(
        &self,
        piece: &dyn Piece,
        kind: usize,
        column: Column,
        rows: Range<usize>,
    ) -> Result<Vec<f64>> {
        let mut values = match column {
            Column::Mass => piece.masses(kind, rows.clone())?,
            _ => piece.doubles(kind, column, rows.clone())?,
        };
        let (least, must_be_finite) = match column {
            // SWIFT and EAGLE keep the time at which gas last formed stars as a negative rate.
            Column::StarFormationRate => (-LARGEST, false),
            Column::ShockObliquity | Column::ShockNormal | Column::CosmicRays(_, SpectrumPart::Cutoff) => {
                (-LARGEST, false)
            }
            Column::Density | Column::SmoothingLength => (f64::MIN_POSITIVE, true),
            Column::Position
            | Column::Velocity
            | Column::MagneticField
            | Column::SideField(_)
            | Column::SideVelocity(_)
            | Column::CrossingTime
            | Column::CrossingPosition
            | Column::CrossingNormal
            | Column::FrontDistance
            | Column::ShockSpeed
            | Column::Dissipation => (-LARGEST, true),
            Column::Anisotropy | Column::DownstreamAnisotropy => (-1.0, true),
            _ => (0.0, true),
        };
        let is_broken = |value: &f64| !((*value >= least) & (*value <= LARGEST)) & (must_be_finite | value.is_finite());
        let factor = self.factors[&column];
        if let Some(place) = first_fault(values.iter().map(is_broken)) {
            let problem = format!("has {} = {:e}, which cannot be", column.name(), values[place]);
            return Err(self.particle_error(piece, kind, rows.start + place / column.width().unwrap_or(1), &problem));
        }
        values.iter_mut().for_each(|value| *value = if value.is_finite() { *value * factor } else { 0.0 });
        Ok(values)
    }

    pub(super) fn particle_error(&self, piece: &dyn Piece, kind: usize, row: usize, problem: &str) -> Error {
        let id =
            piece.ids(kind, row..row + 1).ok().and_then(|ids| Some(format!("{} ", ids.first()?))).unwrap_or_default();
        Error::in_file(
            piece.path(),
            format!("particle {id}(type {kind}, row {row}) {problem}. Mend the file, or write it again"),
        )
    }

    /// The chunk's positions and masses, and the `wanted` columns. Densities and support radii are derived if
    /// the file has none; other columns that it lacks stay zero.
    pub(crate) fn read_gas(&self, chunk: &Chunk, wanted: &[Column]) -> Result<Vec<Gas>> {
        let mut gas = vec![Gas::default(); chunk.len()];
        self.read_more(chunk, &[Column::Position, Column::Mass], &mut gas)?;
        self.read_more(chunk, wanted, &mut gas)?;
        Ok(gas)
    }

    /// Support radii are derived if the file has none.
    pub(crate) fn read_spheres(&self, chunk: &Chunk) -> Result<Vec<Sphere>> {
        if !self.has(Column::SmoothingLength) {
            return Ok(Sphere::all_of(&self.read_gas(chunk, &[Column::SmoothingLength])?));
        }
        let read = |column: Column| self.values(self.piece(chunk.piece)?, GAS, column, chunk.rows.clone());
        let positions = read(Column::Position)?;
        let sizes = read(Column::Mass)?.into_iter().zip(read(Column::SmoothingLength)?);
        let sphere = |(position, (mass, support))| Sphere { position: DVec3::from_slice(position), mass, support };
        Ok(positions.chunks_exact(3).zip(sizes).map(sphere).collect())
    }

    /// Adds the `wanted` columns to particles that have their positions and masses.
    pub(crate) fn read_more(&self, chunk: &Chunk, wanted: &[Column], gas: &mut [Gas]) -> Result<()> {
        let piece = self.piece(chunk.piece)?;
        for &column in wanted {
            let set: fn(&mut Gas, &[f64]) = match column {
                Column::Id => {
                    let ids = if self.has(column) {
                        piece.ids(GAS, chunk.rows.clone())?
                    } else {
                        (chunk.first as u64 + 1..).take(gas.len()).collect()
                    };
                    gas.iter_mut().zip(ids).for_each(|(gas, id)| gas.id = id);
                    continue;
                }
                Column::Density | Column::SmoothingLength if !self.has(column) => {
                    self.derive(chunk, column, gas)?;
                    continue;
                }
                Column::InternalEnergy if let Some(stand_in) = self.energy_stand_in => {
                    self.derive_energy(chunk, stand_in, gas)?;
                    continue;
                }
                Column::ThermalPressure | Column::Temperature => continue,
                Column::StarFormationRate => |gas, values| gas.forms_stars = values[0] > 0.0,
                Column::Position => |gas, values| gas.position = DVec3::from_slice(values),
                Column::Velocity => |gas, values| gas.velocity = DVec3::from_slice(values),
                Column::Mass => |gas, values| gas.mass = values[0],
                Column::InternalEnergy => |gas, values| gas.internal_energy = values[0],
                Column::Density => |gas, values| gas.density = values[0],
                Column::SmoothingLength => |gas, values| gas.smoothing_length = values[0],
                Column::MagneticField => |gas, values| gas.magnetic_field = DVec3::from_slice(values),
                Column::DivergenceError => |gas, values| gas.divergence_error = values[0],
                Column::Mach => |gas, values| gas.shock.mach = values[0],
                Column::Dissipation => |gas, values| gas.dissipation = values[0],
                Column::ShockNormal => |gas, values| gas.shock.normal = DVec3::from_slice(values),
                Column::ShockSpeed => |gas, values| gas.shock.speed = values[0],
                Column::ShockCompression => |gas, values| gas.shock.compression = values[0],
                Column::ShockObliquity => |gas, values| gas.shock.obliquity = values[0],
                Column::AlfvenSpeed => |gas, values| gas.shock.alfven_speed = values[0],
                Column::UnresolvedField => |gas, values| gas.unresolved_field = values[0],
                Column::TurbulentEnergy => |gas, values| gas.turbulent_energy = values[0],
                Column::DownstreamTurbulence => |gas, values| gas.shocked_electrons.turbulent_energy = values[0] as f32,
                Column::DownstreamElectrons => |gas, values| gas.shocked_electrons.energy = values[0] as f32,
                Column::ShockShare => |gas, values| gas.shocked_electrons.share = values[0].min(1.0) as f32,
                Column::FreshShare => |gas, values| gas.fresh.share = values[0].min(1.0),
                Column::FreshSlope => |gas, values| gas.fresh.slope = values[0],
                Column::OlderCutoff => |gas, values| gas.fresh.older_cutoff = values[0],
                Column::Anisotropy => |gas, values| gas.anisotropy = anisotropy(values),
                Column::DownstreamAnisotropy => |gas, values| gas.downstream.anisotropy = anisotropy(values),
                Column::SideDensity(ShockSide::Downstream) => |gas, values| gas.downstream.density = values[0],
                Column::SideInternalEnergy(ShockSide::Downstream) => {
                    |gas, values| gas.downstream.internal_energy = values[0]
                }
                Column::SideField(ShockSide::Downstream) => {
                    |gas, values| gas.downstream.magnetic_field = DVec3::from_slice(values)
                }
                Column::SideUnresolvedField(ShockSide::Downstream) => {
                    |gas, values| gas.downstream.unresolved_field = values[0]
                }
                Column::CrossingTime => |gas, values| gas.crossing.time = values[0],
                Column::CrossingNormal => |gas, values| gas.crossing.normal = DVec3::from_slice(values),
                Column::CrossingSpeed => |gas, values| gas.crossing.speed = values[0],
                Column::SideDensity(ShockSide::Upstream) => |gas, values| gas.crossing.upstream_density = values[0],
                Column::SideVelocity(ShockSide::Upstream) => {
                    |gas, values| gas.crossing.upstream_velocity = DVec3::from_slice(values)
                }
                Column::FrontDistance => |gas, values| gas.crossing.distance = values[0],
                Column::SideInternalEnergy(ShockSide::Upstream) => {
                    |gas, values| gas.crossing.upstream_energy = values[0]
                }
                Column::MachError => |gas, values| gas.crossing.mach_error = values[0],
                // The rest of a crossing's record is no part of the gas.
                Column::CrossingCount
                | Column::CrossingPosition
                | Column::CrossingEnergy
                | Column::SideVelocity(ShockSide::Downstream)
                | Column::SideField(_)
                | Column::SideUnresolvedField(_) => continue,
                Column::CosmicRays(crate::physics::cosmic_rays::Species::Protons, _) => {
                    |gas, values| gas.cosmic_ray_pressure[0] = values[0]
                }
                Column::CosmicRays(..) => |gas, values| gas.cosmic_ray_pressure[1] = values[0],
            };
            if let Some(width) = column.width().filter(|_| self.has(column) || column == Column::Mass) {
                let values = self.values(piece, GAS, column, chunk.rows.clone())?;
                gas.iter_mut().zip(values.chunks_exact(width)).for_each(|(gas, values)| set(gas, values));
            }
            if let Some(unit) = self.entropy_density.filter(|_| column == Column::InternalEnergy) {
                self.read_more(chunk, &[Column::Density], gas)?;
                gas.iter_mut()
                    .for_each(|gas| gas.internal_energy *= (gas.density / unit).powf(GAMMA - 1.0) / (GAMMA - 1.0));
            }
        }
        Ok(())
    }

    fn derive(&self, chunk: &Chunk, column: Column, gas: &mut [Gas]) -> Result<()> {
        if self.has(Column::Density) {
            self.read_more(chunk, &[Column::Density], gas)?;
            gas.iter_mut()
                .for_each(|gas| gas.smoothing_length = sphere_radius(self.neighbours * gas.mass / gas.density));
            return Ok(());
        }
        let whole = self.measure(Ranks::ALONE)?.range(..=chunk.first).next_back();
        let measured = whole.and_then(|(first, measured)| measured.get(chunk.first - first..)?.get(..gas.len()));
        let problem =
            "has no densities, and tracers cannot be followed without them on several ranks; start one process";
        for (gas, &DensityEstimate { density, support, .. }) in
            gas.iter_mut().zip(measured.ok_or_else(|| Error::in_file(&self.path, problem))?)
        {
            match column {
                Column::Density => gas.density = density,
                _ => gas.smoothing_length = support,
            }
        }
        Ok(())
    }

    fn derive_energy(&self, chunk: &Chunk, stand_in: Column, gas: &mut [Gas]) -> Result<()> {
        let values = self.values(self.piece(chunk.piece)?, GAS, stand_in, chunk.rows.clone())?;
        if stand_in == Column::Temperature {
            gas.iter_mut().zip(values).for_each(|(gas, kelvin)| gas.internal_energy = internal_energy(kelvin));
            return Ok(());
        }
        self.read_more(chunk, &[Column::Density], gas)?;
        for (gas, pressure) in gas.iter_mut().zip(values) {
            gas.internal_energy = pressure / ((GAMMA - 1.0) * gas.density);
        }
        Ok(())
    }

    /// Does now, and once, the neighbour search that reading these columns would need. Each rank can then read its own
    /// share of the chunks.
    pub(crate) fn prepare(&self, columns: &[Column], ranks: Ranks) -> Result<()> {
        let is_needed = columns
            .iter()
            .any(|column| matches!(column, Column::Density | Column::SmoothingLength) && !self.has(*column));
        if is_needed && !self.has(Column::Density) { self.measure(ranks).map(drop) } else { Ok(()) }
    }

    fn measure(&self, ranks: Ranks) -> Result<&BTreeMap<usize, Vec<DensityEstimate>>> {
        if let Some(measured) = self.measured.get() {
            return Ok(measured);
        }
        let neighbours = (self.neighbours as usize).max(self.kernel.fewest_neighbours());
        if self.gas_count() < neighbours {
            let problem = format!(
                "has no densities, and its {} gas particles are too few to compute them from {neighbours} neighbours; add them to the file",
                self.gas_count()
            );
            return Err(Error::in_file(&self.path, problem));
        }
        let chunks = ranks.own(self.chunks());
        let mut particles = Vec::with_capacity(chunks.iter().map(Chunk::len).sum());
        for chunk in &chunks {
            particles.extend(self.read_gas(chunk, &[])?.iter().map(|gas| (gas.position, gas.mass)));
        }
        let masses = PointMasses { particles: &particles, period: self.period, ranks };
        let measured = masses.densities(&Scheme::new(self.kernel, neighbours));
        drop(particles);
        self.refuse_coincident(&measured, |rows| {
            let mut ids = Vec::new();
            let mut first = 0;
            for chunk in &chunks {
                let gas = self.read_gas(chunk, &[Column::Id])?;
                let own = rows.iter().filter_map(|row| gas.get(row.checked_sub(first)?));
                ids.extend(own.filter(|gas| gas.mass > 0.0).map(|gas| gas.id));
                first += chunk.len();
            }
            Ok(ids)
        })?;
        let mut measured = measured.into_iter();
        let by_chunk = chunks.iter().map(|chunk| (chunk.first, measured.by_ref().take(chunk.len()).collect()));
        Ok(self.measured.get_or_init(|| by_chunk.collect()))
    }

    /// The gas's mass in g, and how many of its particles form stars. Reading them checks every position too.
    pub(crate) fn gas_totals(&self) -> Result<(f64, usize)> {
        let mut mass = 0.0;
        let mut star_forming = 0;
        for chunk in self.chunks() {
            let gas = self.read_gas(&chunk, &[Column::StarFormationRate])?;
            mass += gas.iter().map(|gas| gas.mass).sum::<f64>();
            star_forming += gas.iter().filter(|gas| gas.forms_stars).count();
        }
        Ok((mass, star_forming))
    }
}
