//! The folder `pipelines`, embedded.

macro_rules! embedded {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../pipelines/", $name, ".toml")))),*]
    };
}

/// Each pipeline's name and text.
pub(crate) const BUILT_IN: &[(&str, &str)] = embedded![
    "sausage",
    "sausage_fitted",
    "sausage_halo",
    "sausage_kr13d_theta",
    "sausage_kr13t",
    "sausage_kr13t_theta",
    "sausage_ryu19t",
    "sausage_ryu19t_theta",
    "sausage_ryu19t_theta_pinj",
    "sausage_ryu19t_theta_pinj_nldsa",
    "off_centre",
    "cosmic_cluster",
    "plane_shock",
    "fossil_cloud",
    "validation/blast_relic",
    "validation/ciza",
    "validation/cluster_tube",
    "validation/collision",
    "validation/conduction",
    "validation/contact",
    "validation/cosmic_wave",
    "validation/diffusion",
    "validation/equal_haloes",
    "validation/evrard",
    "validation/expansion",
    "validation/fossil_relic",
    "validation/lone_cluster",
    "validation/mhd_jump",
    "validation/oblique_relic",
    "validation/obliquity",
    "validation/pancake",
    "validation/rarefaction",
    "validation/reacceleration",
    "validation/resistivity",
    "validation/ryu_jones",
    "validation/sedov",
    "validation/shear",
    "validation/sine_wave",
    "validation/sod",
    "validation/stratified_shock",
    "validation/turbulent_relic",
    "validation/young_merger",
];

pub(crate) fn built_in(name: &str) -> Option<&'static str> {
    BUILT_IN.iter().find(|pipeline| pipeline.0 == name).map(|pipeline| pipeline.1)
}
