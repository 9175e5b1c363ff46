//! Gas particles that lie on top of each other. Enough of them fill a kernel alone, and it shrinks to a point.

use super::Snapshot;
use crate::base::error::{Error, Result};
use crate::base::math::quantile;
use crate::physics::sph::DensityEstimate;

/// A kernel below this share of the median one has collapsed: its density would be 1e12 times the median.
const COLLAPSED: f64 = 1e-4;
/// A message names at most so many runs of IDs.
const MOST_NAMED: usize = 6;

impl Snapshot {
    /// `ids` is asked for the IDs of the rows at fault; it may leave out those that do not matter.
    pub(crate) fn refuse_coincident(
        &self,
        measured: &[DensityEstimate],
        ids: impl FnOnce(&[usize]) -> Result<Vec<u64>>,
    ) -> Result<()> {
        let supports = measured.iter().map(|kernel| kernel.support).filter(|support| support.is_finite());
        let least = COLLAPSED * quantile(supports, 0.5);
        let is_sound = |kernel: &DensityEstimate| kernel.density.is_finite() && kernel.support > least;
        let rows: Vec<usize> = (0..measured.len()).filter(|&row| !is_sound(&measured[row])).collect();
        let ids = if rows.is_empty() { Vec::new() } else { ids(&rows)? };
        if ids.is_empty() {
            return Ok(());
        }
        let problem = format!(
            "gas particles {} lie on top of each other, so they have no finite density. Remove the duplicates, or move \
             them apart; more `neighbours` also serve if only a few share each place",
            listed(ids)
        );
        Err(Error::in_file(&self.path, problem))
    }
}

/// As in "3, 7 to 9".
fn listed(mut ids: Vec<u64>) -> String {
    ids.sort_unstable();
    let runs: Vec<&[u64]> = ids.chunk_by(|id, next| next - id <= 1).collect();
    let name = |run: &&[u64]| match (run[0], run[run.len() - 1]) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first} to {last}"),
    };
    let named = runs.iter().take(MOST_NAMED).map(name).collect::<Vec<_>>().join(", ");
    match runs.iter().skip(MOST_NAMED).map(|run| run.len()).sum() {
        0usize => named,
        rest => format!("{named} and {rest} more"),
    }
}
