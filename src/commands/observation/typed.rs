//! A typed method for each key of an observation. The keys that take names or paths are left to `set`.

use super::Observation;
use crate::base::units::{
    Angle, Density, Energy, FluxDensity, Frequency, Length, MagneticField, Mass, PhotonFlux, Speed, Time,
};
use crate::observe::{ElectronSource, Fronts, MapKind, PitchAngle, Size, Weighting};
use crate::physics::cosmic_rays::{Efficiency, ElectronRatio, InjectionMomentum};
use serde::Serialize;

impl Observation {
    /// Typed values join those from text, so that both meet the same checks.
    fn with(mut self, key: &str, value: impl Serialize) -> Self {
        let value = toml::Value::try_from(value).expect("every type of a key has a form in TOML");
        self.table_of(key).insert(key.to_owned(), value);
        self
    }
}

/// `key(T)` takes a `T`, `key([T])` any number of them, and `key(into T)` whatever turns into one.
macro_rules! setter {
    ($(#[$doc:meta])* $key:ident([$item:ty])) => {
        $(#[$doc])*
        pub fn $key(self, values: impl IntoIterator<Item = $item>) -> Self {
            self.with(stringify!($key), Vec::from_iter(values))
        }
    };
    ($(#[$doc:meta])* $key:ident(into $kind:ty)) => {
        $(#[$doc])*
        pub fn $key(self, value: impl Into<$kind>) -> Self {
            self.with(stringify!($key), value.into())
        }
    };
    ($(#[$doc:meta])* $key:ident($kind:ty)) => {
        $(#[$doc])*
        pub fn $key(self, value: $kind) -> Self {
            self.with(stringify!($key), value)
        }
    };
}

macro_rules! setters {
    ($($(#[$doc:meta])* $key:ident $takes:tt;)*) => {
        impl Observation {
            $(setter!($(#[$doc])* $key $takes);)*
        }

        #[cfg(test)]
        const TYPED_KEYS: &[&str] = &[$(stringify!($key)),*];
    };
}

setters! {
    /// A title for the pictures and the FITS headers.
    name(&str);
    /// In a run's folder, the snapshot at this time.
    time(Time);
    /// Where to put the source.
    redshift(f64);
    /// H₀ in km/s/Mpc of a flat cosmology, in place of Planck 2018.
    hubble_constant(f64);
    /// That cosmology's matter density.
    omega_matter(f64);
    /// The observed frequencies of the maps. With none, there are no radio maps.
    frequencies([Frequency]);
    /// More rows for the integrated spectrum.
    spectrum_frequencies([Frequency]);
    /// Whether all frequencies also make one cube.
    cube(bool);
    /// Whether to make models for WSClean's `-predict`, and to centre all maps on a pixel.
    wsclean(bool);
    /// The direction to the observer.
    axis([f64; 3]);
    /// The direction that points up.
    north([f64; 3]);
    /// In place of the axis: how far +x leaves the sky's plane towards the observer.
    inclination(Angle);
    /// In place of north: where +x points on the sky, from north through east.
    position_angle(Angle);
    /// The middle of the view.
    center([Length; 3]);
    /// Centres the view on a halo: the most massive is 1.
    halo(u32);
    /// The view's width.
    width(into Size);
    /// The slab's thickness.
    depth(Length);
    /// The pixels along each side.
    pixels(u32);
    /// A pixel's side, in place of the width or of the number of pixels.
    pixel_size(into Size);
    /// The centre's right ascension.
    ra(Angle);
    /// The centre's declination.
    dec(Angle);
    /// The full width at half maximum, of the major axis: one for all frequencies, or one for each.
    beam([Angle]);
    /// The same for the minor axis.
    beam_minor([Angle]);
    /// The major axis's angle from north through east.
    beam_angle([Angle]);
    /// The rms per beam.
    noise([FluxDensity]);
    /// Loses the scales that need a shorter baseline.
    shortest_baseline([Length]);
    /// For the noise.
    seed(u32);
    /// Whether shocks are rebuilt below the resolution.
    fronts(Fronts);
    /// Where the electrons come from.
    emission(ElectronSource);
    /// Without spectra: η(M).
    efficiency(Efficiency);
    /// Without spectra: the electrons' energy over the protons'.
    electron_ratio(ElectronRatio);
    /// Without spectra: where the injected power law starts.
    injection_momentum(InjectionMomentum);
    /// Without spectra: whether perpendicular shocks are favoured.
    obliquity(bool);
    /// Without spectra: the pressure of the fossils that shocks re-accelerate, over the thermal one.
    fossil_electrons(f64);
    /// Their slope q.
    fossil_slope(f64);
    /// Their highest momentum, in m c.
    fossil_cutoff(f64);
    /// A field model: this strength everywhere, or at the `field_density`.
    field(MagneticField);
    /// Makes that field a power of the density.
    field_density(Density);
    /// That power.
    field_power(f64);
    /// A field model: the thermal over the magnetic pressure.
    plasma_beta(f64);
    /// Multiplies the field.
    field_scale(f64);
    /// For total intensity.
    pitch_angle(PitchAngle);
    /// Whether to make Stokes I, Q and U, and the maps that follow from them.
    polarisation(bool);
    /// Whether the gas in front rotates the polarisation.
    faraday_rotation(bool);
    /// The ends of the observed band for a map of gamma rays from pion decay.
    gamma_rays([Energy; 2]);
    /// An upper limit on the photons in that band.
    gamma_ray_limit(PhotonFlux);
    /// The ends of the observed band for a map of inverse-Compton photons.
    inverse_compton([Energy; 2]);
    /// The index map's cut in signal over noise.
    index_threshold(f64);
    /// Its cut below each map's peak, where there is no noise.
    dynamic_range(f64);
    /// The flux scale's relative error.
    calibration_error(f64);
    /// x and y of the profile's start and of its end, from the map's centre.
    profile([Size; 4]);
    /// The width of the profile's strip.
    profile_width(into Size);
    /// The columns of the table that `compare` names, such as `"nu[MHz],RN,e_RN"`.
    table_columns(&str);
    /// Its rows, such as `"Source=RN"`.
    table_rows(&str);
    /// Maps of the gas itself.
    maps([MapKind]);
    /// How those are taken along the line of sight.
    weighting(Weighting);
    /// Mach numbers to draw over the radio maps.
    mach_contours([f64]);
    /// Whether to count the Mach numbers and the fields in shocks.
    histograms(bool);
    /// The ends of the radio pictures' colour bar, per beam or pixel.
    colour_range([FluxDensity; 2]);
    /// The same for the index map.
    index_range([f64; 2]);
    /// The radio levels that are drawn over the X-ray map.
    contours([FluxDensity]);
    /// Whether factors of a and h apply to the snapshot.
    comoving(bool);
    /// h, in place of the header's.
    hubble_param(f64);
    /// Whether the snapshot's lengths and masses are in units over h, as Gadget's are.
    h_factors(bool);
    /// Whether its velocities are peculiar ones over √a, as Gadget's are.
    sqrt_a_velocities(bool);
    /// The snapshot's code unit of length.
    length_unit(Length);
    /// Its code unit of mass.
    mass_unit(Mass);
    /// Its code unit of velocity.
    velocity_unit(Speed);
    /// What a magnetic field of 1 in the file is.
    field_unit(MagneticField);
    /// Whether its box wraps.
    periodic(bool);
    /// The support radius over its smoothing length.
    support_factor(f64);
    /// Computes the smoothing lengths for this many neighbours.
    neighbours(u32);
    /// The lowest momentum, in m c, of spectra whose grid the file does not record.
    p_min(f64);
    /// The highest.
    p_max(f64);
    /// Multiplies OpenGadget3's spectra.
    spectrum_factor(f64);
    /// Whether to stop if those disagree with the pressure block.
    pressure_check(bool);
    /// Whether gas that forms stars counts as hot plasma.
    keep_star_forming(bool);
}

#[cfg(test)]
mod tests {
    use super::TYPED_KEYS;
    use crate::observe::{OBSERVATION_FLAGS, SNAPSHOT_FLAGS};

    #[test]
    fn every_key_has_a_method_unless_it_takes_names() {
        let keys = OBSERVATION_FLAGS.iter().chain([&SNAPSHOT_FLAGS]).flat_map(|group| group.flags).map(|flag| flag.key);
        let (typed, others): (Vec<&str>, Vec<&str>) = keys.partition(|key| TYPED_KEYS.contains(key));
        assert_eq!(typed, TYPED_KEYS);
        assert_eq!(others, ["instrument", "regions", "compare", "tracers", "axes", "stretch", "colour_map", "kernel"]);
    }
}
