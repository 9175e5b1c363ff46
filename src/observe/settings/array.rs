//! The keys of a real interferometer.

use crate::base::keys::{List, keys};
use crate::base::units::{Angle, Count, FluxDensity, Frequency, Length, Time, YesNo};
use crate::interferometry::KnownArray;
use std::path::PathBuf;

keys! {
    pub(crate) struct ArraySettings: Default {
        #[heading = "Interferometer (a list has one value for all frequencies, or one for each)"]
        /// Also makes visibilities, and images from them: lofar, meerkat, vla_a to vla_d, a .cfg file of CASA, or a
        /// UVFITS file whose sampling is copied.
        pub array: List<PathBuf>,
        /// The length of one track, which is centred on the transit.
        #[unset = "8 h"]
        #[range("1 s", "24 h")]
        #[method(each Time)]
        pub observing_time: List<Time>,
        /// The width of the band about each frequency.
        #[unset = "the receiver's, or a tenth of the frequency"]
        #[range("1 Hz", "100 GHz")]
        #[method(each Frequency)]
        pub bandwidth: List<Frequency>,
        /// One antenna's system equivalent flux density. 0 Jy gives no noise.
        #[unset = "the receiver's, or what a file's weights say"]
        #[range("0 Jy", "1e6 kJy")]
        #[method(each FluxDensity)]
        pub sefd: List<FluxDensity>,
        /// The source is not observed while it is lower.
        #[unset = "the array's, or 10 deg"]
        #[range("0 deg", "90 deg")]
        #[method(each Angle)]
        pub elevation_limit: List<Angle>,
        /// The time from one visibility to the next.
        #[unset = "60 s"]
        #[range("0.1 s", "24 h")]
        #[method(each Time)]
        pub integration_time: List<Time>,
        /// The channels into which the band is split.
        #[or = Count(1)]
        #[range(1, 32_768)]
        #[method(u32)]
        pub channels: Option<Count>,
        /// Leaves out the pairs of antennas that are farther apart, so that the pixels can be larger.
        #[range("1 m", "20000 km")]
        #[method(each Length)]
        pub longest_baseline: List<Length>,
        /// Whether the antennas' response falls off away from where they point.
        #[or = YesNo(true)]
        #[method(bool)]
        pub primary_beam: Option<YesNo>,
        /// It sets the width of that primary beam.
        #[unset = "the array's"]
        #[range("1 cm", "1 km")]
        #[method(each Length)]
        pub dish_diameter: List<Length>,
        /// Adds the mock to the data of the UVFITS file, with no further noise.
        #[or = YesNo(false)]
        #[method(bool)]
        pub add_to_data: Option<YesNo>,
        /// A table of compact sources to add, with the columns ra, dec and flux, and perhaps frequency and index.
        pub sources: Option<PathBuf>,
        /// Adds random background sources up to this flux at 1.4 GHz, such as 50uJy. Brighter ones count as subtracted.
        #[range("2 uJy", "1 Jy")]
        #[method(FluxDensity)]
        pub confusion: Option<FluxDensity>,
        /// Briggs's weighting of the images, from uniform at −2 to natural at 2.
        #[unset = "0"]
        #[range(-5.0, 5.0)]
        #[method(each f64)]
        pub robust: List<f64>,
        /// Tapers the images' weights as if by a Gaussian of this full width on the sky.
        #[range("0 deg", "10 deg")]
        #[method(each Angle)]
        pub taper: List<Angle>,
        /// Leaves baselines of fewer wavelengths out of the images. Index maps always have a common cut.
        #[or = 0.0]
        #[range(0.0, 1e9)]
        #[method(f64)]
        pub inner_cut: Option<f64>,
    }
    methods array_methods(keys.settings.interferometer);
}

impl ArraySettings {
    /// Whether a value of `array` names no file.
    pub(crate) fn is_built_in(name: &str) -> bool {
        KnownArray::named(name).is_some()
    }

    /// The files that these keys name.
    pub(super) fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        let files = self.array.iter().filter(|name| !name.to_str().is_some_and(Self::is_built_in));
        files.chain(&self.sources).cloned()
    }
}
