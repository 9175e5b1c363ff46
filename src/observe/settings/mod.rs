//! Stage 1: the keys of `[[observation]]`, which are also the flags of `observe`, as the user gave them.

mod array;
mod values;

pub use values::{ElectronSource, Fronts, MapKind, PitchAngle, Size, Weighting};

pub(crate) use array::{ArraySettings, array_methods};
pub(crate) use values::{AxesKind, Direction, Tracer, When};

use super::patches::Patch;
use crate::base::keys::{List, Repeated, Triple, keys};
use crate::base::units::{
    Angle, Count, Density, Energy, FluxDensity, Frequency, JANSKY, Length, MagneticField, PhotonFlux, YesNo,
};
use crate::formats::{ColourMap, Stretch, Style};
use crate::imaging::{Declination, Inclination, Instrument, MOST_PIXELS, PositionAngle, RightAscension};
use crate::observed::TableChoice;
use crate::physics::cosmic_rays::{Efficiency, ElectronRatio, InjectionMomentum};
use glam::DVec3;
use std::path::PathBuf;

const SPECTRUM_MEGAHERTZ: [f64; 12] = [10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4];

keys! {
    pub(crate) struct ObservationSettings: Default {
        #[heading = "What and where"]
        /// A title for the pictures and the FITS headers. In a run it names the observation's folder.
        #[method(&str)]
        pub name: String = "observation".into(),
        /// Of a run's snapshots, the one at this time, or `all`. Between two of them, their fronts are moved to that time.
        #[unset = "the last"]
        #[method(Time)]
        pub time: Option<When>,
        /// Where to put the source. In a cosmological run it also chooses the snapshot.
        #[unset = "the snapshot's"]
        #[range(0.0, 20.0)]
        #[method(f64)]
        pub redshift: Option<f64>,
        /// H₀ in km/s/Mpc, of a flat cosmology.
        #[unset = "Planck 2018, or that of our own comoving run"]
        #[method(f64)]
        pub hubble_constant: Option<f64>,
        /// That cosmology's matter density.
        #[unset = "the same"]
        #[method(f64)]
        pub omega_matter: Option<f64>,
        /// The observed frequencies of the maps. With `none` there are no radio maps.
        #[unset = "144 MHz and 1.4 GHz, or those of the instruments or the arrays"]
        #[range("0.1 MHz", "10 THz")]
        #[method(each Frequency)]
        pub frequencies: Option<List<Frequency>>,
        /// More rows for the integrated spectrum.
        #[unset = "twelve from 10 MHz to 50 GHz"]
        #[range("0.1 MHz", "10 THz")]
        #[method(each Frequency)]
        pub spectrum_frequencies: List<Frequency> = SPECTRUM_MEGAHERTZ.map(Frequency::of).into(),
        /// Also writes all frequencies as one cube, at a common beam.
        #[method(bool)]
        pub cube: YesNo = YesNo(false),
        /// Also writes models that WSClean can predict visibilities from, and centres all maps on a pixel.
        #[or = YesNo(false)]
        #[method(bool)]
        pub wsclean: Option<YesNo>,

        #[heading = "View"]
        /// The direction to the observer: x, y, z, -x, -y, -z, or a vector such as 1,0,1.
        #[method([f64; 3])]
        pub axis: Direction = Direction(DVec3::Z),
        /// The direction that points up.
        #[unset = "y, when seen along z"]
        #[method([f64; 3])]
        pub north: Option<Direction>,
        /// In place of `axis`: how far +x leaves the sky's plane towards the observer. A merger runs along x.
        #[unset = "0"]
        #[method(Angle)]
        pub inclination: Option<Inclination>,
        /// In place of `north`: where +x points on the sky, from north through east.
        #[unset = "270"]
        #[method(Angle)]
        pub position_angle: Option<PositionAngle>,
        /// The middle of the view, as three lengths such as -3Mpc,0,0.
        #[unset = "the gas's centre of mass, if there is a `width` or a `depth`"]
        #[method([Length; 3])]
        pub center: Option<Triple<Length>>,
        /// In place of `center`: the most massive halo is 1, the next 2, and so on.
        #[method(u32)]
        pub halo: Option<Count>,
        /// The view's width, as a length or an angle.
        #[unset = "all the gas"]
        #[method(into Size)]
        pub width: Option<Size>,
        /// The thickness of the slab that is seen.
        #[unset = "all the gas"]
        #[range("1 km", "1000 Gpc")]
        #[method(Length)]
        pub depth: Option<Length>,
        /// The pixels along each side.
        #[unset = "512, or more to sample the beam and the baselines"]
        #[range(1, MOST_PIXELS as u32)]
        #[method(u32)]
        pub pixels: Option<Count>,
        /// A pixel's side as a length or an angle, in place of `width` or of `pixels`.
        #[method(into Size)]
        pub pixel_size: Option<Size>,
        /// The centre's right ascension, in degrees or as h:m:s.
        #[method(Angle)]
        pub ra: RightAscension = RightAscension(180.0),
        /// Its declination, in degrees or as d:m:s.
        #[method(Angle)]
        pub dec: Declination = Declination(0.0),

        #[heading = "Telescope (one value for all frequencies, or one for each)"]
        /// Sets the frequency, the beam and the noise: lotss, ugmrt, meerkat or vla.
        pub instrument: List<Instrument>,
        /// The beam's full width at half maximum, or that of its major axis.
        #[method(each Angle)]
        pub beam: List<Angle>,
        /// The same for its minor axis.
        #[unset = "a round beam"]
        #[method(each Angle)]
        pub beam_minor: List<Angle>,
        /// The major axis's angle from north through east.
        #[method(each Angle)]
        pub beam_angle: List<Angle>,
        /// The rms per beam, such as 100uJy.
        #[method(each FluxDensity)]
        pub noise: List<FluxDensity>,
        /// Filters all longer waves out of the maps, as if no baseline were shorter than this and nothing were deconvolved.
        #[method(each Length)]
        pub shortest_baseline: List<Length>,
        /// The seed of the noise, of the confusion, and of the uneven gas.
        #[unset = "the pipeline's, or 1"]
        #[method(u32)]
        pub seed: Option<Count>,

        #[heading = "Emission"]
        /// Sharp fronts are rebuilt below the resolution, and smooth ones are as wide as the kernels.
        #[unset = "sharp, if the snapshot records its shocks as ours do"]
        #[method(Fronts)]
        pub fronts: Option<Fronts>,
        /// Where the electrons come from.
        #[unset = "the first of these that the snapshot allows"]
        #[method(ElectronSource)]
        pub emission: Option<ElectronSource>,
        /// Adds the light of the electrons and positrons that the snapshot's protons make in the gas.
        #[or = YesNo(false)]
        #[method(bool)]
        pub secondary_electrons: Option<YesNo>,
        /// Without spectra, η(M): kr07, kr13, cs14, ryu19 or a number.
        #[unset = "our run's, or kr13"]
        #[method(Efficiency)]
        pub efficiency: Option<Efficiency>,
        /// Without spectra, the electrons' energy over the protons': a number or kang20.
        #[unset = "our run's, or 0.01"]
        #[method(ElectronRatio)]
        pub electron_ratio: Option<ElectronRatio>,
        /// Without spectra, where the injected power law starts: a momentum in m c, or thermal.
        #[unset = "our run's, or 0.1"]
        #[method(InjectionMomentum)]
        pub injection_momentum: Option<InjectionMomentum>,
        /// Without spectra, whether electrons favour perpendicular shocks.
        #[unset = "our run's, or false"]
        #[method(bool)]
        pub obliquity: Option<YesNo>,
        /// Without spectra, the pressure of the fossil electrons that shocks re-accelerate, over the thermal one.
        #[range(0.0, 10.0)]
        #[method(f64)]
        pub fossil_electrons: Option<f64>,
        /// Their slope q. The default is that of a radio galaxy's lobes.
        #[or = 4.2]
        #[range(2.0, 8.0)]
        #[method(f64)]
        pub fossil_slope: Option<f64>,
        /// Their highest momentum, in m c. The default is what is left after about 1 Gyr.
        #[or = 1e3]
        #[range(1e-4, 1e10)]
        #[method(f64)]
        pub fossil_cutoff: Option<f64>,
        /// A model of the field: this strength everywhere, or at `field_density`.
        #[unset = "the snapshot's own field"]
        #[range("1e-6 nG", "1 G")]
        #[method(MagneticField)]
        pub field: Option<MagneticField>,
        /// Makes that model B = `field` × (ρ/`field_density`)^`field_power`.
        #[range("1e-35 g/cm3", "1e-10 g/cm3")]
        #[method(Density)]
        pub field_density: Option<Density>,
        /// The power in that model.
        #[or = 0.5]
        #[range(-2.0, 2.0)]
        #[method(f64)]
        pub field_power: Option<f64>,
        /// Another model of the field: the thermal over the magnetic pressure.
        #[range(1e-3, 1e12)]
        #[method(f64)]
        pub plasma_beta: Option<f64>,
        /// Multiplies the field, also in its map and in the Faraday rotation. With sharp fronts, this and the models age
        /// the electrons again.
        #[range(1e-6, 1e6)]
        #[method(f64)]
        pub field_scale: f64 = 1.0,
        /// Lights only these parts of the fronts, each with a factor on its radio emission. The fit of a cluster writes
        /// them.
        #[unset = "all the gas shines as it was simulated"]
        pub fitted_patches: Option<Vec<Patch>>,
        /// For total intensity: the average over all angles, or the field's own angle to the line of sight.
        #[method(PitchAngle)]
        pub pitch_angle: PitchAngle = PitchAngle::Average,
        /// Also makes Stokes I, Q and U, and the maps that follow from them.
        #[method(bool)]
        pub polarisation: YesNo = YesNo(false),
        /// Whether the gas in front rotates the polarisation.
        #[method(bool)]
        pub faraday_rotation: YesNo = YesNo(true),
        /// The Milky Way's rotation measure in rad/m², which is added to that gas's.
        #[range(-1e6, 1e6)]
        #[method(f64)]
        pub galactic_rotation_measure: f64 = 0.0,
        /// The length after which the unresolved field turns. That field then depolarises what lies behind it.
        #[unset = "it does not depolarise"]
        #[range("1 pc", "1 Mpc")]
        #[method(Length)]
        pub coherence_length: Option<Length>,

        #[heading = "Uneven gas below the resolution (a statistical model)"]
        /// The rms of ln ρ ahead of the fronts. It ripples them, and varies their Mach number.
        #[range(0.0, 1e3)]
        #[method(f64)]
        pub density_scatter: f64 = 0.0,
        /// The rms of ln B behind the fronts.
        #[range(0.0, 1e3)]
        #[method(f64)]
        pub field_scatter: f64 = 0.0,
        /// The longest wavelength of both.
        #[range("1 pc", "100 Mpc")]
        #[method(Length)]
        pub scatter_scale: Length = Length::kpc(400.0),

        #[heading = "High energies (from the snapshot's spectra)"]
        /// The two ends of an observed band, such as 100MeV,300GeV, for a map and a spectrum of pion decay.
        #[method([Energy; 2])]
        pub gamma_rays: List<Energy>,
        /// An upper limit on the photons in that band, such as 5.2e-9/cm2/s.
        #[range("1e-30 cm-2 s-1", "1 cm-2 s-1")]
        #[method(PhotonFlux)]
        pub gamma_ray_limit: Option<PhotonFlux>,
        /// Such a band for the CMB's photons that electrons scatter, such as 20keV,80keV.
        #[method([Energy; 2])]
        pub inverse_compton: List<Energy>,

        #[heading = "Analysis"]
        /// Frequencies of the maps, two by two. Each pair gets an index map, and the first two a colour–colour diagram.
        #[range("0.1 MHz", "10 THz")]
        #[method(each Frequency)]
        pub index_pairs: List<Frequency>,
        /// The index map's cut in signal over noise.
        #[range(0.0, 1e6)]
        #[method(f64)]
        pub index_threshold: f64 = 3.0,
        /// Without noise, the index map is cut by this factor below each map's peak.
        #[range(1.0, 1e12)]
        #[method(f64)]
        pub dynamic_range: f64 = 1e4,
        /// The flux scale's relative error, for the errors of indices and regions.
        #[range(0.0, 1.0)]
        #[method(f64)]
        pub calibration_error: f64 = 0.0,
        /// x and y of the profile's start and of its end, from the map's centre.
        #[unset = "across the brightest relic"]
        #[method([Size; 4])]
        pub profile: List<Size>,
        /// The width of the profile's strip.
        #[method(into Size)]
        pub profile_width: Option<Size>,
        /// A DS9 or CRTF file, or a shape such as 'kpc; circle(0,0,300)'. There can be several.
        pub regions: Repeated,
        /// A table of fluxes to set beside the spectrum, or sausage_stroe2016 or sausage_loi.
        pub compare: Option<PathBuf>,

        #[heading = "Diagnostics"]
        /// Maps of the gas itself.
        #[method(each MapKind)]
        pub maps: List<MapKind>,
        /// Sharp fronts give those maps their edges, and smooth ones are as wide as the kernels.
        #[method(Fronts)]
        pub gas_fronts: Fronts = Fronts::Smooth,
        /// The two ends of an observed band, such as 0.5keV,2keV, for a map of the gas's X-rays.
        #[range("1 eV", "10 MeV")]
        #[method([Energy; 2])]
        pub xray_band: List<Energy>,
        /// Those maps average by mass or by volume, or with `none` integrate along the line of sight.
        #[method(Weighting)]
        pub weighting: Weighting = Weighting::Mass,
        /// Mach numbers to draw over the radio maps.
        #[range(1.0, 1e4)]
        #[method(each f64)]
        pub mach_contours: List<f64>,
        /// Whether to count the Mach numbers and the fields in shocks.
        #[method(bool)]
        pub histograms: YesNo = YesNo(false),
        /// The IDs of particles, or `brightest`, whose spectra are followed through the snapshots.
        pub tracers: List<Tracer>,

        #[heading = "Pictures"]
        /// What the pictures' edges show: right ascension and declination, or the snapshot's coordinates.
        #[unset = "sky, if there is `ra`, `dec` or a beam"]
        pub axes: Option<AxesKind>,
        /// How the values of radio and gas maps are spread over the colours.
        pub stretch: Option<Stretch>,
        /// The two ends of the radio maps' colour bar, per beam or pixel, such as -1mJy,10mJy.
        #[method([FluxDensity; 2])]
        pub colour_range: List<FluxDensity>,
        /// Such as inferno, viridis, cubehelix or greys; _r after the name reverses it.
        pub colour_map: Option<ColourMap>,
        /// The two ends of the index map's colour bar.
        #[method([f64; 2])]
        pub index_range: List<f64>,
        /// The radio levels that are drawn over the X-ray map.
        #[unset = "steps of 2 from 3σ"]
        #[method(each FluxDensity)]
        pub contours: List<FluxDensity>,
    }
    includes { pub interferometer: ArraySettings, pub table: TableChoice, }
    methods observation_methods(keys.settings);
}

impl ObservationSettings {
    /// Whether `ra` and `dec` are more than their defaults.
    pub(crate) fn has_place_on_sky(&self) -> bool {
        let usual = Self::default();
        self.ra != usual.ra || self.dec != usual.dec
    }

    /// Of the radio pictures, whose unit is the millijansky.
    pub(crate) fn style(&self) -> Style {
        let range = self.colour_range.first_chunk().map(|ends| ends.map(|flux| 1e3 * flux.cgs() / JANSKY));
        Style { stretch: self.stretch, range, colour_map: self.colour_map }
    }

    pub(crate) fn index_range(&self) -> Option<[f64; 2]> {
        self.index_range.first_chunk().copied()
    }

    /// The files that these keys may name.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.regions.iter().map(PathBuf::from).chain(self.compare.clone()).chain(self.interferometer.inputs())
    }
}
