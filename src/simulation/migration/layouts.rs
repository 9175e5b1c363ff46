//! The records of formats 1 and 2, byte by byte. These tables never change.

use crate::base::named_arrays::{Element, NamedArrays, size_of_element};
use Part::{Fields, Record};

pub(super) enum Part {
    /// Names, with spaces between them, of fields that each have this many numbers.
    Fields(&'static Element, u32, &'static str),
    /// A record within the record.
    Record(&'static str, Layout),
}

pub(super) type Layout = &'static [Part];

pub(super) const SCALES: Layout = &[Fields(b"f8", 1, "length mass speed")];
pub(super) const RUN: Layout = &[
    Record("scales", SCALES),
    Record("timeline", &[Fields(b"f8", 1, "block_start block_end tick_length"), Fields(b"u4", 1, "tick padding")]),
    Fields(b"f8", 3, "period"),
    Fields(b"f8", 1, "potential_energy"),
    Record("work", &[Fields(b"u8", 1, "steps gas_updates gravity_updates gravity_interactions")]),
    Record("work", &[Fields(b"f8", 1, "sort_seconds drift_seconds gravity_seconds")]),
    Record("work", &[Fields(b"f8", 1, "density_seconds force_seconds diffusion_seconds")]),
];
pub(super) const LEDGER_HISTORY: Layout = &[Fields(b"f8", 1, "floor_heat expansion a loss softening softening_term")];
pub(super) const MODEL: Layout =
    &[Fields(b"f8", 12, "injections"), Fields(b"f8", 2, "fossil_slopes"), Fields(b"f8", 1, "has_collisions")];

pub(super) const MOTION: Layout = &[
    Fields(b"f8", 3, "position velocity"),
    Fields(b"f8", 1, "mass"),
    Fields(b"u8", 1, "id"),
    Fields(b"f4", 3, "acceleration"),
    Fields(b"f4", 1, "gravity"),
    Fields(b"u4", 1, "start end"),
    Fields(b"f4", 1, "max_step"),
    Fields(b"u2", 1, "pairs interactions"),
];
pub(super) const FLUID: Layout = &[
    Fields(b"f8", 1, "internal_energy"),
    Fields(b"f4", 1, "heating cosmic_ray_energy density support grad_h velocity_divergence viscosity"),
    Fields(b"f4", 3, "field_per_density induction"),
    Fields(b"f4", 1, "cleaning cleaning_rate field_divergence shear_limiter unresolved_energy"),
    // Format 1 ends here.
    Fields(b"f4", 1, "resistive_heating kernel_mass"),
    Fields(b"f4", 6, "anisotropy"),
];
pub(super) const FORMAT_1_FLUID: Layout = FLUID.split_at(4).0;
pub(super) const RESTART_PARTICLE: Layout = &[
    Fields(b"u8", 1, "id"),
    Fields(b"f4", 1, "viscosity internal_energy"),
    Fields(b"f4", 3, "velocity field"),
    Fields(b"f4", 1, "unresolved_field mass"),
];

const SIDE: Layout = &[
    Fields(b"f4", 1, "density internal_energy"),
    Fields(b"f4", 3, "velocity field"),
    Fields(b"f4", 1, "cosmic_ray_energy unresolved_energy"),
];
const TREND: Layout = &[
    Fields(b"f8", 1, "time inverse_speed inverse_speed_rate"),
    Record("corrections", &[Fields(b"f8", 1, "expansion heating_lead tail_excess")]),
];
pub(super) const UPSTREAM: Layout = &[
    Record("gas", SIDE),
    Fields(b"f4", 1, "entry_density background_convergence peak_convergence least_convergence"),
    Fields(b"f4", 1, "shock_like_compression duration"),
    Fields(b"f4", 3, "gradient_sum"),
];
pub(super) const IN_SHOCK: Layout = &[
    Record("jump", &[Fields(b"f8", 1, "speed compression dissipated entropy_gain transverse_field")]),
    Record("shares", &[Fields(b"f8", 1, "cosmic_rays field")]),
    Fields(b"f8", 1, "entropy_gain peak_heating final_gain gain_at_forecast tail_at_forecast"),
    Record("history", &[Fields(b"f4", 32, "points"), Fields(b"u8", 1, "last")]),
    Fields(b"f8", 1, "arrival"),
    Record("neighbour_trend", TREND),
    Record("own_trend", TREND),
    Fields(b"f4", 3, "displacement"),
    Fields(b"f4", 1, "peak_compression resistive_loss normal_anisotropy"),
    Fields(b"u4", 1, "flags padding"),
];
/// From the lowest bit up.
pub(super) const IN_SHOCK_FLAGS: [&str; 4] = ["is_confirmed", "is_fully_heated", "is_opposed", "is_after_collision"];
pub(super) const RECORD: Layout = &[
    Fields(b"f8", 1, "time"),
    Fields(b"f8", 3, "position"),
    Fields(b"f4", 3, "normal"),
    Fields(b"f4", 1, "speed"),
    Record("upstream", SIDE),
    Record("downstream", SIDE),
    Fields(b"f4", 1, "dissipated"),
    Fields(b"u4", 1, "count"),
    Fields(b"f8", 1, "end expiry"),
    Record("trend", TREND),
];

pub(super) const LOSSES: Layout = &[Fields(b"f8", 1, "radiated lower_edge")];
pub(super) const SPECTRUM: Layout =
    &[Fields(b"f8", 1, "floor cutoff pending.scale pending.loss carried on_grid summed_at.scale summed_at.loss")];
pub(super) const COLLISIONS: Layout = &[
    Record("history", &[Fields(b"f8", 1, "duration column scaled_column order_error")]),
    Fields(b"f8", 1, "counted_heat counted_radiation age counted_age"),
];
pub(super) const INJECTION: Layout = &[Fields(b"f8", 1, "energy slope momentum")];
pub(super) const REACCELERATION: Layout = &[
    Fields(b"f8", 1, "slope share"),
    Fields(b"f8", 2, "gained"),
    Fields(b"f8", 1, "gain_so_far gain_to_front upstream_cooling"),
];

/// Each field's whole name, element and width.
fn fields(name: &str, layout: Layout) -> Vec<(String, Element, u32)> {
    let of_part = |part: &Part| match *part {
        Fields(element, width, names) => {
            names.split(' ').map(|field| (format!("{name}.{field}"), *element, width)).collect()
        }
        Record(inner, layout) => fields(&format!("{name}.{inner}"), layout),
    };
    layout.iter().flat_map(of_part).collect()
}

/// Appends `records` to the arrays of their fields. `None` if they are not a whole number.
pub(super) fn append(arrays: &mut NamedArrays, name: &str, layout: Layout, records: &[u8]) -> Option<()> {
    let fields = fields(name, layout);
    let size = |element: Element, width: u32| size_of_element(element) * width as usize;
    let records = records.chunks_exact(fields.iter().map(|&(_, element, width)| size(element, width)).sum());
    let mut start = 0;
    for (name, element, width) in fields {
        let bytes = arrays.bytes_mut(&name, element, width);
        let end = start + size(element, width);
        records.clone().for_each(|record| bytes.extend_from_slice(&record[start..end]));
        start = end;
    }
    records.remainder().is_empty().then_some(())
}
