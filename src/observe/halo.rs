//! The halo on which a view is to be centred.

use super::plan::Plan;
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::math::generator;
use crate::base::math::kernel::Kernel;
use crate::base::numerals::rounded;
use crate::base::ranks::Ranks;
use crate::base::units::{Count, KPC, SOLAR_MASS};
use crate::physics::haloes::{Halo, LOWEST_OVERDENSITY, Member, find_haloes};
use crate::physics::sph::{PointMasses, Scheme};
use crate::snapshot::Snapshot;
use glam::DVec3;
use rand::RngExt;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};

/// Haloes are found among at most about so many of a snapshot's particles.
const SAMPLE: f64 = 2e6;
/// Their densities are measured from so many neighbours.
const NEIGHBOURS: usize = 32;

/// This rank's share of a random sample of all matter, each particle with the mass that it stands for.
fn sample(snapshot: &Snapshot, ranks: Ranks) -> Result<Vec<(DVec3, f64)>> {
    let share = (SAMPLE / (snapshot.gas_count() + snapshot.dark_count()) as f64).min(1.0);
    let mut sample = Vec::new();
    let mut add = |first: usize, particles: &mut dyn Iterator<Item = (DVec3, f64)>| {
        let mut random = generator(0, first as u64);
        let chosen = particles.filter(|(_, mass)| random.random::<f64>() < share && *mass > 0.0);
        sample.extend(chosen.map(|(position, mass)| (position, mass / share)));
    };
    for chunk in ranks.own(snapshot.chunks()) {
        add(chunk.first, &mut snapshot.read_gas(&chunk, &[])?.iter().map(|gas| (gas.position, gas.mass)));
    }
    for chunk in ranks.own(snapshot.dark_chunks()) {
        add(chunk.first, &mut snapshot.read_dark(&chunk)?.iter().map(|dark| (dark.position, dark.mass)));
    }
    Ok(sample)
}

/// How the search for a halo has ended.
pub(super) enum HaloSearch {
    Found(Halo),
    /// The snapshot has too few, which the error says.
    Missing(Error),
}

/// `None` unless the plan asks for one. It is sought unless the plan has it already.
pub(super) fn chosen_halo(plan: &Plan, snapshot: &Snapshot, ranks: Ranks, log: &Log) -> Result<Option<Halo>> {
    let (None, Some(number)) = (plan.halo, plan.settings.halo) else { return Ok(plan.halo) };
    match seek_halo(number, plan, snapshot, ranks, log)? {
        HaloSearch::Found(halo) => Ok(Some(halo)),
        HaloSearch::Missing(error) => Err(error),
    }
}

/// The most massive has the `number` 1.
pub(super) fn seek_halo(
    number: Count,
    plan: &Plan,
    snapshot: &Snapshot,
    ranks: Ranks,
    log: &Log,
) -> Result<HaloSearch> {
    let critical_density = plan.cosmology.critical_density(snapshot.redshift);
    let sample = sample(snapshot, ranks)?;
    let mut haloes = Vec::new();
    if ranks.total(sample.len()) > NEIGHBOURS {
        // Counting particles, and not their mass, keeps the kernels of gas and dark matter alike.
        let counted: Vec<(DVec3, f64)> = sample.iter().map(|(position, _)| (*position, 1.0)).collect();
        let kernels = PointMasses { particles: &counted, period: snapshot.period, ranks }
            .densities(&Scheme::new(Kernel::WendlandC2, NEIGHBOURS));
        // A zoom's few heavy particles would rule the plain mean.
        let [logarithms, count] = ranks.exact_sums(sample.par_iter().map(|(_, mass)| [mass.ln(), 1.0]));
        let typical = (logarithms / count).exp();
        let members = sample.into_iter().zip(kernels).map(|((position, mass), kernel)| Member {
            position,
            mass,
            density: kernel.density * typical,
        });
        let dense = members.filter(|member| member.density > LOWEST_OVERDENSITY * critical_density);
        haloes = find_haloes(ranks.gather(dense.collect()), snapshot.period, critical_density);
    }
    let Some(&halo) = haloes.get(number.0 - 1) else {
        let path = snapshot.path.display();
        let problem = format!("is {}, but {path} has {} haloes of 20 particles or more", number.0, haloes.len());
        return Ok(HaloSearch::Missing(Error::setting("halo", problem)));
    };
    log.print(format_args!(
        "  halo {}: {} Msun within {} kpc",
        number.0,
        rounded(halo.m200 / SOLAR_MASS, 3),
        rounded(halo.r200 / KPC, 3)
    ));
    Ok(HaloSearch::Found(halo))
}
