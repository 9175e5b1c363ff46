//! Initial states: clusters and mergers, test problems, and other codes' files.

mod clusters;
mod cosmic_box;
mod eddington;
mod field;
mod file;
mod glass;
mod halo;
mod merger;
mod perturbations;
mod riemann;
mod shock_tube;
mod structure;
mod test_problems;
mod tube;
mod universe;

pub use riemann::{Flow, RiemannSolution};

pub(crate) use halo::{HaloModel, halo_critical_density};

use crate::base::error::{Error, Result, require};
use crate::base::keys::{Form, Key, KeyTable, Kind, Value, refusal};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::Count;
use crate::physics::background::Background;
use crate::physics::cosmic_rays::{Grid, SeedElectrons};
use crate::physics::particles::InitialState;
use crate::physics::sph::Scheme;
use std::path::PathBuf;

/// Of each kind: a snapshot's header counts in 32 bits.
const MOST_PARTICLES: usize = 4_000_000_000;
/// The usual softening, in mean spacings of the particles within a system's characteristic radius.
const SOFTENING_PER_SPACING: f64 = 0.4;

/// What building a state depends on besides its own settings.
pub(crate) struct Context<'a> {
    pub scheme: &'a Scheme,
    pub seed: u64,
    /// Of protons and electrons; `None` without cosmic rays.
    pub grids: Option<&'a [Grid; 2]>,
    pub log: &'a Log,
    pub ranks: Ranks,
    /// Whether space is to expand.
    pub is_comoving: bool,
}

/// What is known of a state before it is built.
#[derive(Default)]
pub(crate) struct Outline {
    pub gas: usize,
    pub dark: usize,
    pub has_field: bool,
    /// The usual softening in cm; `None` if gravity is usually off.
    pub softening: Option<f64>,
    /// Whether the box is periodic and no cube, which gravity cannot handle.
    pub is_oblong: bool,
    /// Of a tube, in kpc².
    pub cross_section: Option<f64>,
    pub start_time: f64,
    pub redshift: Option<f64>,
    /// Of a comoving run. The softening and the box are then comoving too.
    pub background: Option<Background>,
    /// A periodic cube's side.
    pub box_size: Option<f64>,
    /// Dark matter that is heavier than this is the boundary of a zoom.
    pub finest_mass: Option<f64>,
    /// The files that hold the initial conditions, and their fingerprint.
    pub inputs: Vec<PathBuf>,
    pub fingerprint: Option<crate::snapshot::Fingerprint>,
    /// Those that an earlier run started with, if this one goes on from its snapshot.
    pub seed_electrons: Vec<SeedElectrons>,
    /// Of a merger: where its two haloes' centres start.
    pub cores: Option<[glam::DVec3; 2]>,
    /// The derived figures with their names, for the summary and the dry run.
    pub details: Vec<(&'static str, serde_json::Value)>,
}

pub(crate) trait Setup {
    /// Refuses what cannot be built.
    fn outline(&self, context: &Context) -> Result<Outline>;
    /// This rank's share, of particles that are the same on any number of ranks.
    fn build(&self, context: &Context) -> Result<InitialState>;
    /// Warns if the way it starts will spoil the cosmic rays of a run that lasts for `duration`.
    fn warn_of_start(&self, _context: &Context, _duration: f64) -> Result<()> {
        Ok(())
    }
}

macro_rules! setups {
    ($($name:literal $variant:ident($settings:ty),)*) => {
        /// The `[setup]` table.
        #[derive(Clone, Debug)]
        pub(crate) enum SetupSettings {
            $($variant(Box<$settings>),)*
        }

        impl SetupSettings {
            pub(crate) fn kind_name(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => $name,)*
                }
            }

            pub(crate) fn setup(&self) -> &dyn Setup {
                match self {
                    $(Self::$variant(settings) => &**settings,)*
                }
            }

            /// Each kind with its keys, and then the tables that lie within some of them.
            pub(crate) fn key_tables() -> Vec<(&'static str, Vec<Key>)> {
                let inner = [("halo", halo::HaloSettings::keys()), ("side", shock_tube::SideSettings::keys())];
                [$(($name, <$settings>::keys())),*].into_iter().chain(inner).collect()
            }
        }

        /// Its key `kind` says which other keys it has.
        impl Value for SetupSettings {
            fn kind() -> Kind {
                Kind::new("table", Form::Table)
            }

            fn read(value: &toml::Value) -> Result<Self> {
                let mut table = value.as_table().cloned().ok_or_else(|| refusal(value, "a table"))?;
                let kinds = [$($name),*].join(", ");
                match table.remove("kind").as_ref().map(|kind| (kind, kind.as_str())) {
                    $(Some((_, Some($name))) => Ok(Self::$variant(Box::new(KeyTable::from_table(&table)?))),)*
                    Some((kind, _)) => Err(Error::setting("kind", format!("cannot be {kind}; choose one of {kinds}"))),
                    None => Err(Error::setting("kind", format!("is missing; choose one of {kinds}"))),
                }
            }

            fn write(&self) -> toml::Value {
                let mut table = toml::Table::from_iter([("kind".to_owned(), self.kind_name().into())]);
                match self {
                    $(Self::$variant(settings) => settings.write_keys(&mut table),)*
                }
                table.into()
            }

            fn check(&self) -> Result<()> {
                match self {
                    $(Self::$variant(settings) => settings.check_ranges(),)*
                }
            }
        }
    };
}

setups! {
    "merger" Merger(merger::Merger),
    "cluster" Cluster(merger::Cluster),
    "cosmic_box" CosmicBox(cosmic_box::CosmicBox),
    "file" File(file::FileSettings),
    "shock_tube" ShockTube(shock_tube::ShockTube),
    "two_states" TwoStates(shock_tube::TwoStates),
    "sine_wave" SineWave(test_problems::SineWave),
    "blast" Blast(test_problems::Blast),
    "evrard" Evrard(test_problems::Evrard),
}

fn require_particles(key: &str, count: Count, fewest: usize, reason: &str) -> Result<()> {
    let problem = format!(
        "is {}, but must be from {fewest} to {MOST_PARTICLES:e}{}",
        count.0,
        if count.0 < fewest { reason } else { "" }
    );
    require((fewest..=MOST_PARTICLES).contains(&count.0), key, problem)
}

/// Refuses fewer gas particles than so many `kernels` hold.
fn require_kernels(gas_particles: Count, kernels: usize, context: &Context) -> Result<()> {
    require_particles("gas_particles", gas_particles, kernels * context.scheme.neighbours as usize, FOR_NEIGHBOURS)
}

/// Why there is a least number of gas particles.
const FOR_NEIGHBOURS: &str = ", so that each has its `neighbours` within the box";

fn usual_softening(radius: f64, particles: usize) -> f64 {
    SOFTENING_PER_SPACING * radius / (particles as f64).cbrt()
}
