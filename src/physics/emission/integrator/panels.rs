//! A momentum grid cut into panels, each of four intervals of Simpson's rule.

use super::table::KernelTable;
use crate::base::math::quick_exp;
use crate::physics::cosmic_rays::Grid;
use crate::physics::emission::SynchrotronKernel;

/// One value for each node of a panel. The node at its start belongs to the panel before.
pub(super) type Nodes = [f64; 4];

/// Two panels fill the widest vector.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(super) struct PanelPair(pub [Nodes; 2]);

/// Simpson's rule on [0, 1]. The last node has the weight of the next panel's start too.
pub(super) const NODES: Nodes = [0.25, 0.5, 0.75, 1.0];
pub(super) const WEIGHTS: Nodes = [4.0 / 12.0, 2.0 / 12.0, 4.0 / 12.0, 2.0 * END_WEIGHT];
pub(super) const END_WEIGHT: f64 = 1.0 / 12.0;
/// The widest panel in ln p: an eighth of a decade.
const WIDEST: f64 = 0.29;

/// An integral and its error, from the sums of weight × integrand over each of the panels' nodes. The rule with twice
/// the step has the weights 0, 8, 0 and 4 twelfths on them, and 16 times the error.
#[inline(always)]
pub(super) fn integral_and_error([first, second, third, fourth]: Nodes) -> (f64, f64) {
    let odd = first + third;
    (odd + (second + fourth), (odd - (3.0 * second + fourth)).abs() * (1.0 / 15.0))
}

pub(super) struct Panels {
    pub per_bin: usize,
    pub bins: usize,
    /// In ln p.
    pub width: f64,
    /// One for each kernel.
    pub tables: Vec<KernelTable>,
}

impl Panels {
    /// The widest that fit the bins, halved so many times.
    pub(super) fn new(grid: &Grid, kernels: &[SynchrotronKernel], halvings: usize) -> Self {
        let per_bin = ((grid.width() / WIDEST).ceil().max(1.0) as usize) << halvings;
        let width = grid.width() / per_bin as f64;
        let tabulate = |kernel: &SynchrotronKernel| KernelTable::new(*kernel, width, grid.bins() * per_bin);
        Self { per_bin, bins: grid.bins(), width, tables: kernels.iter().map(tabulate).collect() }
    }

    /// A length in ln p, in panels. One that ends on an edge stays there, whatever the rounding.
    #[inline(always)]
    pub(super) fn count_in(&self, length: f64) -> f64 {
        let panels = length / self.width;
        let nearest = panels.round_ties_even();
        if (panels - nearest).abs() < 1e-10 { nearest } else { panels }
    }

    /// The bin that holds the panel which starts there.
    #[inline(always)]
    pub(super) fn bin_at(&self, panels: f64) -> usize {
        (panels as u32 / self.per_bin as u32).min(self.bins as u32 - 1) as usize
    }

    /// The weights of a panel's start and of its nodes. It starts `lead` panels above the `norm` of a power law, and
    /// spans `length` panels, downwards if that is negative.
    #[inline(always)]
    pub(super) fn weights(&self, (norm, slope): (f64, f64), lead: f64, length: f64) -> (f64, Nodes) {
        let mut growths = [0.0; 4];
        for node in 0..4 {
            growths[node] = quick_exp((3.0 - slope) * self.width * (lead + NODES[node] * length));
        }
        let scale = norm * self.width * length.abs();
        // The nodes are even in ln p, so the power law is a geometric series on them.
        let at_start = growths[0] * (growths[0] / growths[1]);
        (scale * END_WEIGHT * at_start, std::array::from_fn(|node| scale * WEIGHTS[node] * growths[node]))
    }
}
