//! The keys that override what a snapshot says or suggests.

use crate::base::error::{Result, require};
use crate::base::keys::{KeyTable, keys, serde_as_table};
use crate::base::math::kernel::Kernel;
use crate::base::units::{Count, Length, MagneticField, Mass, Speed, YesNo};

keys! {
    /// Each is a flag of `info` and `observe`, and a key of the `file` set-up.
    #[derive(PartialEq)]
    pub(crate) struct Assumptions: Default {
        #[heading = "Assumptions about the snapshot"]
        /// Whether factors of a and h apply.
        #[unset = "as the header suggests"]
        #[method(bool)]
        pub comoving: Option<YesNo>,
        /// h, in place of the header's. It also applies to an isolated run, and sets a comoving run's expansion.
        #[method(f64)]
        pub hubble_param: Option<f64>,
        /// Whether lengths and masses are in units over h, as Gadget's are.
        #[unset = "the format's"]
        #[method(bool)]
        pub h_factors: Option<YesNo>,
        /// Whether velocities are peculiar ones over √a, as Gadget's are.
        #[unset = "the format's"]
        #[method(bool)]
        pub sqrt_a_velocities: Option<YesNo>,
        /// The code unit of length.
        #[unset = "the file's, or 1 kpc"]
        #[method(Length)]
        pub length_unit: Option<Length>,
        /// The code unit of mass.
        #[unset = "the file's, or 1e10 Msun"]
        #[method(Mass)]
        pub mass_unit: Option<Mass>,
        /// The code unit of velocity.
        #[unset = "the file's, or 1 km/s"]
        #[method(Speed)]
        pub velocity_unit: Option<Speed>,
        /// What a magnetic field of 1 in the file is, in physical units.
        #[method(MagneticField)]
        pub field_unit: Option<MagneticField>,
        /// Whether the box wraps.
        #[unset = "as the file says, or if it is cosmological; false for a static run"]
        #[method(bool)]
        pub periodic: Option<YesNo>,
        /// The kernel with which maps are made.
        #[unset = "the file's, or wendland_c2"]
        pub kernel: Option<Kernel>,
        /// The support radius over the file's smoothing length.
        #[unset = "the format's"]
        #[method(f64)]
        pub support_factor: Option<f64>,
        /// Computes the smoothing lengths for this many neighbours.
        #[range(15, 1000)]
        #[method(u32)]
        pub neighbours: Option<Count>,
        /// The lowest momentum, in m c, of spectra whose grid the file does not record.
        #[method(f64)]
        pub p_min: Option<f64>,
        /// The highest momentum of such spectra.
        #[method(f64)]
        pub p_max: Option<f64>,
        /// Multiplies OpenGadget3's spectra, for a missing h².
        #[method(f64)]
        pub spectrum_factor: Option<f64>,
        /// Whether to stop if those spectra disagree with the block of their pressures.
        #[or = YesNo(true)]
        #[method(bool)]
        pub pressure_check: Option<YesNo>,
        /// Whether gas that forms stars counts as hot plasma.
        #[or = YesNo(false)]
        #[method(bool)]
        pub keep_star_forming: Option<YesNo>,
    }
    others {
        /// Whether the snapshot starts a comoving run, whose expansion h sets whatever the units.
        pub starts_comoving_run: bool,
        /// The Ω_m that such a run is given.
        pub omega_matter: Option<f64>,
    }
    methods assumption_methods(keys.assumptions);
}

serde_as_table!(Assumptions);

impl Assumptions {
    pub(super) fn check(&self) -> Result<()> {
        let positive = [
            ("hubble_param", self.hubble_param),
            ("length_unit", self.length_unit.map(Length::cgs)),
            ("mass_unit", self.mass_unit.map(Mass::cgs)),
            ("velocity_unit", self.velocity_unit.map(Speed::cgs)),
            ("field_unit", self.field_unit.map(MagneticField::cgs)),
            ("support_factor", self.support_factor),
            ("spectrum_factor", self.spectrum_factor),
        ];
        for (key, value) in positive {
            require(value.is_none_or(|value| value > 0.0 && value < 1e60), key, "must be above 0 and finite")?;
        }
        require(self.p_min.is_some() || self.p_max.is_none(), "p_min", "must be given along with p_max")?;
        require(self.p_max.is_some() || self.p_min.is_none(), "p_max", "must be given along with p_min")?;
        self.check_ranges()
    }
}
