//! A summary's keys as words, and their numbers with units.

use crate::base::numerals::rounded;

/// Keys, without their unit, that do not read as words.
const WORDS: &[(&str, &str)] = &[
    ("arrays", "Through an interferometer"),
    ("assumed", "Assumed in reading it"),
    ("bands", "At each frequency"),
    ("baselines", "Shortest and longest baseline"),
    ("beam", "Beam"),
    ("best_scale", "Best factor on the mock"),
    ("beta", "β of the gas profile"),
    ("center", "Centre"),
    ("chi_squared", "χ²"),
    ("comparison", "Against observed fluxes"),
    ("curvature_radius", "Radius of curvature"),
    ("density_scatter", "Scatter of ln ρ ahead of the fronts"),
    ("detections", "Each relic, through the interferometer"),
    ("emission", "Electrons from"),
    ("fallback_share", "Share of the flux from shocks without a surface"),
    ("field", "Magnetic field"),
    ("field_scatter", "Scatter of ln B behind the fronts"),
    ("flux_over_limit", "Flux over that limit"),
    ("gamma_rays", "Gamma rays from pion decay"),
    ("gas_mass_in_r200", "Gas mass within r₂₀₀"),
    ("index", "Spectral index"),
    ("index_at_front", "Spectral index at the front"),
    ("index_uncertainty", "Its numerical uncertainty"),
    ("injection_index", "Flattest spectral index"),
    ("integrated_index", "Integrated spectral index"),
    ("inverse_compton", "Inverse Compton on the CMB"),
    ("large", "Larger cluster"),
    ("limit", "Observed upper limit"),
    ("m200", "Mass within r₂₀₀"),
    ("mach_95th_percentile", "Mach number, 95th percentile"),
    ("mach_from_index", "Mach number that it implies"),
    ("mach_from_injection_index", "Mach number from the flattest index"),
    ("mach_from_integrated_index", "Mach number from the integrated index"),
    ("mach_scatter", "Scatter of ln M"),
    ("median_field", "Median magnetic field"),
    ("median_mach", "Median Mach number"),
    ("median_mach_by_dissipation", "The same, weighted by dissipation"),
    ("measured_share", "Share in the noisy image"),
    ("measured_share_error", "Its error"),
    ("mock_bright_flux", "Mock flux density above 3σ"),
    ("mock_center", "The mock's centre in RA and Dec"),
    ("mock_flux", "Mock flux density"),
    ("mock_index", "The mock's spectral index"),
    ("mock_model_flux", "Mock flux density before beam and noise"),
    ("natural_noise", "Noise with natural weights"),
    ("observed_bright_flux", "Observed flux density above 3σ"),
    ("observed_flux", "Observed flux density"),
    ("observed_index", "Observed spectral index"),
    ("orbit_energy", "Kinetic energy, as a share of that needed to escape"),
    ("peak", "Peak brightness"),
    ("pixel", "Pixel size"),
    ("pixels", "Pixels across and up"),
    ("power", "Power at the rest frequency"),
    ("probability", "Chance of a larger χ²"),
    ("r200", "r₂₀₀"),
    ("relic", "The emitting gas"),
    ("relics", "Each relic, before the telescope"),
    ("relic_distance", "Distance between the relics"),
    ("scaled_chi_squared", "χ² with that factor"),
    ("scaled_probability", "Chance of a larger χ² with that factor"),
    ("scatter", "Uneven gas, as a statistical model"),
    ("scatter_scale", "Its longest wavelength"),
    ("sefd", "SEFD"),
    ("sharp_share", "Share of the flux behind sharp fronts"),
    ("shocks", "Shocks in view"),
    ("small", "Smaller cluster"),
    ("steady_index", "Integrated index if they were steady"),
    ("time_for_5_sigma", "Time for 5σ"),
    ("true_mach", "Mach number of the shocks that emit"),
    ("uncertainty_factor", "Numerically uncertain by a factor of"),
    ("what", "Check"),
    ("xray_jump", "Its projected jump in X-rays"),
    ("xray_mach", "Mach number from the projected X-ray temperature"),
];

/// The endings of keys that name a unit. One that ends another comes after it.
const UNITS: &[(&str, &str)] = &[
    ("_w_hz", "W/Hz"),
    ("_hz", "Hz"),
    ("_jy_beam", "Jy/beam"),
    ("_jy", "Jy"),
    ("_kpc2", "kpc²"),
    ("_kpc", "kpc"),
    ("_arcsec", "arcsec"),
    ("_deg", "deg"),
    ("_gyr", "Gyr"),
    ("_myr", "Myr"),
    ("_hours", "h"),
    ("_seconds", "s"),
    ("_wavelengths", "λ"),
    ("_msun", "M☉"),
    ("_km_s", "km/s"),
    ("_g_cm3", "g/cm³"),
    ("_microgauss", "µG"),
    ("_erg_cm2_s", "erg/cm²/s"),
    ("_cm2_s", "photons/cm²/s"),
    ("_erg_s", "erg/s"),
    ("_erg", "erg"),
    ("_percent", "%"),
    ("_k", "K"),
];

pub(super) struct Label {
    pub words: String,
    /// Empty if the key names none.
    pub unit: &'static str,
}

impl Label {
    pub(super) fn of(key: &str) -> Self {
        let (stem, unit) =
            UNITS.iter().find_map(|(ending, unit)| Some((key.strip_suffix(ending)?, *unit))).unwrap_or((key, ""));
        let words = WORDS.iter().find(|(known, _)| *known == stem).map(|(_, words)| words.to_string());
        let mut letters = stem.chars().map(|letter| if letter == '_' { ' ' } else { letter });
        let plain = || letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        Self { words: words.unwrap_or_else(plain), unit }
    }
}

/// With the prefix that an astronomer would choose.
pub(super) fn with_unit(value: f64, unit: &str) -> String {
    let (value, prefix) = match value.abs() {
        size if unit == "Hz" && size >= 1e9 => (value / 1e9, "G"),
        _ if unit == "Hz" => (value / 1e6, "M"),
        size if unit.starts_with("Jy") && size > 0.0 && size < 1e-4 => (value * 1e6, "µ"),
        size if unit.starts_with("Jy") && size > 0.0 && size < 1.0 => (value * 1e3, "m"),
        _ => (value, ""),
    };
    // The space does not break.
    let space = if unit.is_empty() { "" } else { "\u{a0}" };
    format!("{}{space}{prefix}{unit}", rounded(value, 4))
}
