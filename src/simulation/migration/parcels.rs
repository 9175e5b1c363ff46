//! The cosmic rays of formats 1 and 2: three sections, with which particles have any, their values, and their bins.

use super::Sections;
use super::layouts::{COLLISIONS, INJECTION, LOSSES, REACCELERATION, SPECTRUM, append};
use crate::base::named_arrays::NamedArrays;
use crate::physics::cosmic_rays::Species;
use crate::simulation::Physics;
use bytemuck::{bytes_of, cast_slice, pod_collect_to_vec};

// The bits that say what follows for a species.
const HAS_SPECTRUM: u8 = 1;
const HAS_COLLISIONS: u8 = 2;
const HAS_REACCELERATION: u8 = 4;
const HAS_AMOUNT: u8 = 8;

/// The energy of the fresh electrons after one step of a crossing, and ∫ β dt until then. Format 1 has one for each step.
pub(super) struct ElectronStep {
    pub energy: f64,
    pub loss: f64,
}

/// What is left to read.
struct Stream<'a> {
    values: &'a [f64],
    moments: &'a [f32],
}

/// Returns each particle's steps.
pub(super) fn read_parcels(
    arrays: &mut NamedArrays,
    next: Sections,
    physics: &Physics,
) -> Option<Vec<Vec<ElectronStep>>> {
    let is_present = next()?;
    let values = pod_collect_to_vec(&next()?);
    let moments = pod_collect_to_vec(&next()?);
    let mut stream = Stream { values: &values, moments: &moments };
    arrays.put("gas.cosmic_rays.is_present", &is_present);
    is_present.iter().map(|flag| if *flag == 0 { Some(Vec::new()) } else { stream.parcel(arrays, physics) }).collect()
}

impl Stream<'_> {
    fn take<const N: usize>(&mut self) -> Option<[f64; N]> {
        self.values.split_off(..N)?.try_into().ok()
    }

    fn parcel(&mut self, arrays: &mut NamedArrays, physics: &Physics) -> Option<Vec<ElectronStep>> {
        append(arrays, "gas.cosmic_rays.losses", LOSSES, bytes_of(&self.take::<2>()?))?;
        let mut injections = [None; 2];
        let mut reacceleration = None;
        let mut steps = Vec::new();
        for (species, grid) in Species::BOTH.into_iter().zip(&physics.cosmic_rays.as_ref()?.grids) {
            let [contents, step_count] = self.take()?;
            self.spectrum(arrays, &format!("gas.cosmic_rays.stored.{}", species.name()), contents as u8, grid.bins())?;
            for _ in 0..step_count as usize {
                let [energy, slope, momentum, loss] = self.take()?;
                injections[species as usize] = Some([energy, slope, momentum]);
                steps.extend((species == Species::Electrons).then_some(ElectronStep { energy, loss }));
            }
            if contents as u8 & HAS_REACCELERATION != 0 {
                reacceleration = Some(self.take::<7>()?);
            }
        }
        let has_fresh = injections != [None; 2];
        arrays.put("gas.cosmic_rays.fresh.is_present", [&has_fresh]);
        if has_fresh {
            for (species, injection) in Species::BOTH.into_iter().zip(injections) {
                let name = format!("gas.cosmic_rays.fresh.injections.{}", species.name());
                append(arrays, &name, INJECTION, bytes_of(&injection.unwrap_or_default()))?;
            }
            let name = "gas.cosmic_rays.fresh.reacceleration";
            arrays.put(&format!("{name}.is_present"), [&reacceleration.is_some()]);
            append(arrays, name, REACCELERATION, cast_slice(reacceleration.as_slice()))?;
        }
        Some(steps)
    }

    fn spectrum(&mut self, arrays: &mut NamedArrays, name: &str, contents: u8, bins: usize) -> Option<()> {
        let has = |bit: u8| contents & bit != 0;
        arrays.put(&format!("{name}.is_present"), [&has(HAS_SPECTRUM)]);
        if !has(HAS_SPECTRUM) {
            return Some(());
        }
        append(arrays, name, SPECTRUM, bytes_of(&self.take::<8>()?))?;
        arrays.put(&format!("{name}.collisions.is_present"), [&has(HAS_COLLISIONS)]);
        if has(HAS_COLLISIONS) {
            append(arrays, &format!("{name}.collisions"), COLLISIONS, bytes_of(&self.take::<8>()?))?;
        }
        arrays.put(&format!("{name}.amount"), &if has(HAS_AMOUNT) { self.take()? } else { [1.0] });
        arrays.put(&format!("{name}.moments.length"), [&(2 * bins as u32)]);
        arrays.put(&format!("{name}.moments"), self.moments.split_off(..2 * bins)?);
        Some(())
    }
}
