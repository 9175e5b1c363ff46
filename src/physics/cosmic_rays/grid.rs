//! The momentum bins.

use super::Species;
use super::characteristics::CollisionTable;
use super::power_law::slope_table;
use crate::base::error::{Result, require, require_within};
use crate::base::math::{LookupTable, log_spaced};
use crate::base::numerals::plain_number;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What happens at the grid's lowest momentum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LowerBoundary {
    /// Particles leave through it, and enter from a ghost bin that continues the lowest bin's power law.
    #[default]
    Open,
    /// Nothing crosses: the spectrum's lower end moves with its particles, as the cut-off does.
    Closed,
}

/// Bins of equal width in ln p. Cloning is cheap.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    edges: Arc<[f64]>,
    width: f64,
    boundary: LowerBoundary,
    /// A whole bin's slope against its mean momentum over its lower edge, if the bins are narrow.
    slopes: Option<Arc<LookupTable>>,
    /// The rates at its momenta, if its particles collide with the gas.
    collisions: Option<Arc<CollisionTable>>,
}

/// Its edges and its boundary. Only a simulation's own grids have collisions, and those are never packed.
impl Serialize for Grid {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        (self.edges(), self.boundary).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Grid {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let (edges, boundary) = <(Vec<f64>, LowerBoundary)>::deserialize(deserializer)?;
        if edges.len() < 2 {
            return Err(serde::de::Error::invalid_length(edges.len(), &"at least two edges"));
        }
        Ok(Self::with_edges(edges.into()).with_lower_boundary(boundary))
    }
}

impl Grid {
    pub(crate) const MOST_BINS: usize = 4096;

    /// A grid with an open lower boundary and at least `bins_per_decade` bins in each decade.
    pub fn new(p_min: f64, p_max: f64, bins_per_decade: usize) -> Result<Self> {
        require_within("bins_per_decade", bins_per_decade as f64, 1.0, 256.0)?;
        Self::with_bins(
            p_min,
            p_max,
            ((p_max / p_min).log10() * bins_per_decade as f64 - 1e-9).ceil().max(1.0) as usize,
        )
    }

    pub(crate) fn with_bins(p_min: f64, p_max: f64, bins: usize) -> Result<Self> {
        require_within("p_min", p_min, 1e-4, 1e9)?;
        require_within("p_max", p_max, 1e-3, 1e10)?;
        require(p_min < p_max, "p_min", format!("is {p_min}, but must be below p_max, which is {p_max}"))?;
        require_within("bins", bins as f64, 1.0, Self::MOST_BINS as f64)?;
        Ok(Self::with_edges(log_spaced(p_min, p_max, bins + 1).take(bins).chain([p_max]).collect()))
    }

    fn with_edges(edges: Arc<[f64]>) -> Self {
        let ratio = edges[1] / edges[0];
        let slopes = slope_table(ratio).map(Arc::new);
        Self { width: ratio.ln(), edges, boundary: LowerBoundary::Open, slopes, collisions: None }
    }

    /// The same bins with another lower boundary.
    pub fn with_lower_boundary(self, boundary: LowerBoundary) -> Self {
        Self { boundary, ..self }
    }

    /// The same bins, for a species that loses energy to collisions.
    pub(crate) fn with_collisions(self, species: Species) -> Self {
        Self { collisions: Some(Arc::new(CollisionTable::new(&self, species))), ..self }
    }

    pub(super) fn slopes(&self) -> Option<&LookupTable> {
        self.slopes.as_deref()
    }

    pub(super) fn collisions(&self) -> Option<&CollisionTable> {
        self.collisions.as_deref()
    }

    pub(crate) fn has_collisions(&self) -> bool {
        self.collisions.is_some()
    }

    /// Refuses the setting `key` unless a spectrum on this grid can end at `cutoff`.
    pub(crate) fn require_cutoff(&self, key: &str, cutoff: f64) -> Result<()> {
        let [text, low, high] = [cutoff, self.p_min(), self.p_max()].map(plain_number);
        let range = format!("above `p_min`, which is {low}, and up to `p_max`, which is {high}");
        let problem = format!("is {text}, but must lie on the momentum grid: {range}");
        require(cutoff > self.p_min() && cutoff <= self.p_max(), key, problem)
    }

    /// The bins' edges, from p_min to p_max.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    pub(crate) fn bins(&self) -> usize {
        self.edges.len() - 1
    }

    pub(crate) fn p_min(&self) -> f64 {
        self.edges[0]
    }

    pub(crate) fn p_max(&self) -> f64 {
        self.edges[self.bins()]
    }

    pub(crate) fn is_open(&self) -> bool {
        self.boundary == LowerBoundary::Open
    }

    /// A bin's width in ln p.
    pub(crate) fn width(&self) -> f64 {
        self.width
    }

    /// The bin that holds `momentum`; the outer bins hold all beyond them.
    pub(crate) fn bin_of(&self, momentum: f64) -> usize {
        self.edges[1..self.bins()].partition_point(|edge| *edge <= momentum)
    }

    /// The part of a bin that a spectrum from `floor` to `cutoff` fills. It is empty if the ends are out of order.
    #[inline]
    pub(crate) fn span(&self, bin: usize, floor: f64, cutoff: f64) -> (f64, f64) {
        let low = if bin == 0 { floor } else { self.edges[bin].max(floor) };
        let high = if bin + 1 == self.bins() { cutoff } else { self.edges[bin + 1].min(cutoff) };
        (low, high)
    }
}
