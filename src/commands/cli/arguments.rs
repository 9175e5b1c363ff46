//! The commands and their flags.

use crate::base::error::Result;
use crate::commands::compare::{IMAGE_FLAGS, ImageOptions};
use crate::commands::fit::{FIT_FLAGS, FitOptions};
use crate::commands::observation::Observation;
use crate::observe::{Flag, FlagGroup, OBSERVATION_FLAGS, SNAPSHOT_FLAGS, TABLE_COLUMNS, TABLE_ROWS, Takes};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, Parser, Subcommand};
use std::path::PathBuf;

/// From a galaxy-cluster merger to the radio image that a telescope would see.
#[derive(Parser)]
#[command(
    name = "radiorelic",
    version,
    after_help = "\
Examples:
  radiorelic run sausage                 simulate and observe the Sausage merger
  radiorelic init sausage                write that pipeline to a file, to edit
  radiorelic info snap_099               see what another code's snapshot holds
  radiorelic observe snap_099 -o mock --redshift 0.2 --instrument lotss

Exit status: 2 for bad input, 1 for a run that failed or was stopped."
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Build a set-up, simulate it, and observe it
    #[command(after_help = "\
Examples:
  radiorelic run sausage
  radiorelic run sausage --set setup.gas_particles=1e6 --dry-run
  radiorelic run my.toml -o results --set cosmic_rays.efficiency=ryu19
  radiorelic run my.toml -o results --resume --set 'simulation.end_time=3 Gyr'")]
    Run {
        /// A pipeline file, or the name of a built-in one
        #[arg(default_value = "sausage")]
        pipeline: PathBuf,
        /// Override a key, such as setup.gas_particles=1e6 or observation.north.beam=20arcsec; may be repeated
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
        /// Go on from the folder's checkpoint
        #[arg(long, conflicts_with = "force")]
        resume: bool,
        /// Check the pipeline, and print the derived figures and the memory needed
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Make radio maps and other maps of a snapshot, ours or another code's
    #[command(after_help = "\
Examples:
  radiorelic observe output/sausage --time 1.96Gyr -o south --center 1Mpc,0,0 --width 4Mpc
  radiorelic observe snap_099 -o mock --redshift 0.2 --beam 20arcsec --noise 100uJy
  radiorelic observe snap_099 -o mock --redshift 0.2 --plasma-beta 100 --axis 1,0,1
  radiorelic observe snap_099 -o gas --frequencies none --maps surface_density,temperature")]
    Observe {
        /// A snapshot, any of its pieces or their base name; or a run's folder
        snapshot: PathBuf,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        settings: Keys<Observing>,
    },
    /// Compare an observation with a table of fluxes or with FITS images
    #[command(after_help = "\
Examples:
  radiorelic compare output/sausage/north sausage_loi
  radiorelic compare output/sausage/north fluxes.csv
  radiorelic compare output/sausage/north lofar.fits --regions relic.reg
  radiorelic compare output/sausage/north lofar.fits nvss.fits --ra 22:42:53 --dec +53:01:00 --width 4Mpc")]
    Compare {
        /// An observation's folder
        mock_dir: PathBuf,
        /// A flux table, sausage_stroe2016, sausage_loi, or a FITS image; two images or more give index maps too
        #[arg(required = true)]
        observed: Vec<PathBuf>,
        #[arg(long, value_name = "LIST", help = TABLE_COLUMNS.help)]
        table_columns: Option<String>,
        #[arg(long, value_name = "LIST", help = TABLE_ROWS.help)]
        table_rows: Option<String>,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        image_keys: Keys<Comparing>,
    },
    /// Run a pipeline with each combination of some values, for `fit`; finished runs are kept
    #[command(after_help = "\
Example:
  radiorelic family sausage -o family --set setup.gas_particles=3e4 \\
      --vary setup.mass_ratio=1,2,3 --vary setup.impact_parameter=0kpc,500kpc")]
    Family {
        /// A pipeline file, or the name of a built-in one; its observations are left out
        pipeline: PathBuf,
        /// A key and its values, such as setup.relative_velocity=1000km/s,2000km/s; may be repeated
        #[arg(long, value_name = "KEY=VALUES", required = true)]
        vary: Vec<String>,
        /// Override a key in all runs; may be repeated
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Find the run, the time, the view and the field that are most like FITS images of a relic
    #[command(after_help = "\
Examples:
  radiorelic fit family --image lofar.fits --image nvss.fits -o fit
  radiorelic fit family --image nvss.fits --regions relic.reg --fluxes sausage_loi --inclination 0,30")]
    Fit {
        /// A run's folder with a snapshot every 0.1 Gyr, or a folder of such runs
        #[arg(required = true)]
        runs: Vec<PathBuf>,
        /// A FITS image; may be repeated
        #[arg(long, value_name = "FILE", required = true)]
        image: Vec<PathBuf>,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        keys: Keys<Fitting>,
    },
    /// Say what a snapshot holds, what is assumed about it, and which emission it allows
    #[command(
        after_help = "Examples:\n  radiorelic info snap_099\n  radiorelic info snap_099 --comoving no --length-unit 1Mpc --json"
    )]
    Info {
        /// A snapshot, any of its pieces or their base name
        snapshot: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        assumptions: Keys<Reading>,
    },
    /// Write a built-in pipeline, commented, to edit; without a name, list them
    #[command(after_help = "Examples:\n  radiorelic init\n  radiorelic init sausage -o my.toml")]
    Init {
        /// The built-in pipeline
        name: Option<String>,
        /// The file to write [default: NAME.toml]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Replace that file if it exists
        #[arg(long)]
        force: bool,
    },
    /// Run the known-answer tests, and plot them; exits with 1 on a miss
    #[command(after_help = "Examples:\n  radiorelic validate --quick\n  radiorelic validate planar_relic -o plots")]
    Validate {
        /// One case [default: all]
        case: Option<String>,
        /// Run fewer variants of each case, to the same tolerances
        #[arg(long)]
        quick: bool,
        /// List the cases
        #[arg(long)]
        list: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  radiorelic completions bash > ~/.local/share/bash-completion/completions/radiorelic"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct Output {
    /// The folder for the results [default: one below output/, or for `compare` below MOCK_DIR]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Replace earlier results there; other files are left alone
    #[arg(long)]
    pub force: bool,
    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Print neither progress nor warnings
    #[arg(short, long)]
    pub quiet: bool,
}

/// The keys that one command takes as flags, and what they are gathered in.
pub(super) trait KeySet {
    type Gathered: Default;
    const GROUPS: &[&[FlagGroup]];
    const SET: fn(Self::Gathered, &str, String) -> Result<Self::Gathered>;
}

pub(super) struct Reading;
pub(super) struct Observing;
pub(super) struct Comparing;
pub(super) struct Fitting;

impl KeySet for Reading {
    type Gathered = Observation;
    const GROUPS: &[&[FlagGroup]] = &[&[SNAPSHOT_FLAGS]];
    const SET: fn(Observation, &str, String) -> Result<Observation> = Observation::set;
}

impl KeySet for Observing {
    type Gathered = Observation;
    const GROUPS: &[&[FlagGroup]] = &[OBSERVATION_FLAGS, &[SNAPSHOT_FLAGS]];
    const SET: fn(Observation, &str, String) -> Result<Observation> = Observation::set;
}

impl KeySet for Comparing {
    type Gathered = ImageOptions;
    const GROUPS: &[&[FlagGroup]] = &[IMAGE_FLAGS];
    const SET: fn(ImageOptions, &str, String) -> Result<ImageOptions> = ImageOptions::set;
}

impl KeySet for Fitting {
    type Gathered = FitOptions;
    const GROUPS: &[&[FlagGroup]] = &[FIT_FLAGS];
    const SET: fn(FitOptions, &str, String) -> Result<FitOptions> = FitOptions::set;
}

pub(super) struct Keys<Set: KeySet>(pub Result<Set::Gathered>);

/// Each with its heading.
fn flags_in(groups: &[&[FlagGroup]]) -> Vec<(&'static str, &'static Flag)> {
    groups.iter().copied().flatten().flat_map(|group| group.flags.iter().map(|flag| (group.heading, flag))).collect()
}

fn argument((heading, flag): (&'static str, &'static Flag)) -> Arg {
    let argument = Arg::new(flag.key)
        .long(flag.key.replace('_', "-"))
        .value_name(flag.value_name)
        .help(flag.help)
        .help_heading(heading);
    match flag.takes {
        Takes::Switch => argument.num_args(0..=1).default_missing_value("yes"),
        Takes::Repeated => argument.action(ArgAction::Append).allow_hyphen_values(true),
        _ => argument.allow_hyphen_values(true),
    }
}

impl<Set: KeySet> Args for Keys<Set> {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(flags_in(Set::GROUPS).into_iter().map(argument))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl<Set: KeySet> FromArgMatches for Keys<Set> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut given = flags_in(Set::GROUPS).into_iter().flat_map(|(_, flag)| {
            matches.get_many::<String>(flag.key).into_iter().flatten().map(|value| (flag.key, value))
        });
        Ok(Self(given.try_fold(Set::Gathered::default(), |keys, (key, value)| Set::SET(keys, key, value.clone()))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|keys| *self = keys)
    }
}
