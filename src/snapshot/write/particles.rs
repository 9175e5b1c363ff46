//! Which datasets the particles have, and what goes into each.

use super::SnapshotContents;
use super::datasets::{CHUNK, Getters, ParticleGroup, SPECTRA_CHUNK, create, fields_of, one, three, write_columns};
use crate::physics::cosmic_rays::{Grid, Species};
use crate::physics::particles::{CrossingRecord, Dark, Gas};
use crate::snapshot::ShockSide::{Downstream, Upstream};
use crate::snapshot::{Column, SpectrumPart};
use std::ops::Range;

pub(super) fn write_motion(group: &ParticleGroup, particle: &(dyn Fn(usize) -> Dark + Sync)) -> hdf5::Result<()> {
    let dataset = create::<u64>(group, Column::Id, CHUNK, 0)?;
    let ids = |own: Range<usize>| own.map(|row| particle(row).id).collect();
    group.fill([CHUNK, 1], ids, |writer, rows, ids: &[u64]| writer.write(&dataset, rows.start, ids))?;
    let getters: &Getters<Dark> = &[
        (Column::Position, &|dark| three(dark.position)),
        (Column::Velocity, &|dark| three(dark.velocity)),
        (Column::Mass, &|dark| one(dark.mass)),
    ];
    write_columns(group, particle, getters)
}

pub(super) fn write_gas(group: &ParticleGroup, contents: &SnapshotContents) -> hdf5::Result<()> {
    let getters: &Getters<Gas> = &[
        (Column::Density, &|gas| one(gas.density)),
        (Column::InternalEnergy, &|gas| one(gas.internal_energy)),
        (Column::SmoothingLength, &|gas| one(gas.smoothing_length)),
        (Column::MagneticField, &|gas| three(gas.magnetic_field)),
        (Column::UnresolvedField, &|gas| one(gas.unresolved_field)),
        (Column::Anisotropy, &|gas| gas.anisotropy.0.map(f64::from)),
        (Column::DownstreamAnisotropy, &|gas| gas.downstream.anisotropy.0.map(f64::from)),
        (Column::FreshShare, &|gas| one(gas.fresh.share)),
        (Column::FreshSlope, &|gas| one(gas.fresh.slope)),
        (Column::OlderCutoff, &|gas| one(gas.fresh.older_cutoff)),
        (Column::FrontDistance, &|gas| one(gas.crossing.distance)),
        (Column::MachError, &|gas| one(gas.crossing.mach_error)),
        (Column::DivergenceError, &|gas| one(gas.divergence_error)),
        (Column::Mach, &|gas| one(gas.shock.mach)),
        (Column::Dissipation, &|gas| one(gas.dissipation)),
        (Column::ShockNormal, &|gas| three(gas.shock.normal)),
        (Column::ShockSpeed, &|gas| one(gas.shock.speed)),
        (Column::ShockCompression, &|gas| one(gas.shock.compression)),
        (Column::ShockObliquity, &|gas| one(gas.shock.obliquity)),
        (Column::AlfvenSpeed, &|gas| one(gas.shock.alfven_speed)),
        (Column::CosmicRays(Species::Protons, SpectrumPart::Pressure), &|gas| one(gas.cosmic_ray_pressure[0])),
        (Column::CosmicRays(Species::Electrons, SpectrumPart::Pressure), &|gas| one(gas.cosmic_ray_pressure[1])),
    ];
    let of_turbulence: &Getters<Gas> = &[(Column::TurbulentEnergy, &|gas| one(gas.turbulent_energy))];
    let of_diffusion: &Getters<Gas> = &[
        (Column::DownstreamTurbulence, &|gas| one(gas.shocked_electrons.turbulent_energy.into())),
        (Column::DownstreamElectrons, &|gas| one(gas.shocked_electrons.energy.into())),
        (Column::ShockShare, &|gas| one(gas.shocked_electrons.share.into())),
    ];
    let of_turbulence = contents.turbulence.map_or(&[][..], |_| of_turbulence);
    let of_diffusion = contents.momentum_diffusion.map_or(&[][..], |_| of_diffusion);
    write_columns(group, contents.gas, &[getters, of_turbulence, of_diffusion].concat())
}

pub(super) fn write_records(group: &ParticleGroup, contents: &SnapshotContents) -> hdf5::Result<()> {
    let getters: &Getters<CrossingRecord> = &[
        (Column::CrossingCount, &|record| one(record.count.into())),
        (Column::CrossingTime, &|record| one(record.time)),
        (Column::CrossingPosition, &|record| three(record.position)),
        (Column::CrossingNormal, &|record| three(record.normal)),
        (Column::CrossingSpeed, &|record| one(record.speed)),
        (Column::CrossingEnergy, &|record| one(record.dissipated_energy)),
        (Column::SideVelocity(Upstream), &|record| three(record.upstream_velocity)),
        (Column::SideDensity(Upstream), &|record| one(record.upstream.density)),
        (Column::SideInternalEnergy(Upstream), &|record| one(record.upstream.internal_energy)),
        (Column::SideField(Upstream), &|record| three(record.upstream.magnetic_field)),
        (Column::SideUnresolvedField(Upstream), &|record| one(record.upstream.unresolved_field)),
        (Column::SideVelocity(Downstream), &|record| three(record.downstream_velocity)),
        (Column::SideDensity(Downstream), &|record| one(record.downstream.density)),
        (Column::SideInternalEnergy(Downstream), &|record| one(record.downstream.internal_energy)),
        (Column::SideField(Downstream), &|record| three(record.downstream.magnetic_field)),
        (Column::SideUnresolvedField(Downstream), &|record| one(record.downstream.unresolved_field)),
    ];
    write_columns(group, contents.record, getters)
}

pub(super) fn write_spectra(
    group: &ParticleGroup,
    contents: &SnapshotContents,
    species: Species,
    grid: &Grid,
) -> hdf5::Result<()> {
    let bins = grid.bins();
    let column = |part: SpectrumPart| Column::CosmicRays(species, part);
    let per_bin = [SpectrumPart::Number, SpectrumPart::Energy, SpectrumPart::Slope]
        .iter()
        .map(|&part| create::<f32>(group, column(part), SPECTRA_CHUNK, bins))
        .collect::<hdf5::Result<Vec<_>>>()?;
    let floors = create::<f64>(group, column(SpectrumPart::Floor), SPECTRA_CHUNK, 0)?;
    let cutoffs = create::<f64>(group, column(SpectrumPart::Cutoff), SPECTRA_CHUNK, 0)?;
    // A row has the three quantities of each bin, and then the bytes of the floor and the cut-off.
    let width = 3 * bins + 4;
    let rest_energy = species.rest_energy();
    let tabulate = |own: Range<usize>| {
        let mut table = Vec::new();
        for (place, row) in own.clone().enumerate() {
            let Some(spectrum) = (contents.spectrum)(row, species) else { continue };
            table.resize(own.len() * width, 0f32);
            let row = &mut table[place * width..][..width];
            let laws = spectrum.power_laws(grid);
            row.iter_mut().zip(&laws).for_each(|(number, bin)| *number = bin.number as f32);
            row[bins..].iter_mut().zip(&laws).for_each(|(energy, bin)| *energy = (bin.energy * rest_energy) as f32);
            row[2 * bins..].iter_mut().zip(&laws).for_each(|(slope, bin)| *slope = bin.slope as f32);
            row[3 * bins..].copy_from_slice(bytemuck::cast_slice(&[spectrum.floor, spectrum.cutoff]));
        }
        table
    };
    group.fill([SPECTRA_CHUNK, width], tabulate, |writer, rows, table| {
        if table.is_empty() {
            return Ok(());
        }
        let fields = |first: usize, count: usize| fields_of(table, width, first..first + count);
        for (end, dataset) in [&floors, &cutoffs].into_iter().enumerate() {
            writer.write::<f64>(dataset, rows.start, &bytemuck::pod_collect_to_vec(&fields(3 * bins + 2 * end, 2)))?;
        }
        (0..).zip(&per_bin).try_for_each(|(part, dataset)| {
            group.write_reals(writer, (dataset, rows.start), &fields(part * bins, bins))
        })
    })
}
