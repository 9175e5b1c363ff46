//! The commands and their flags.

use super::key_flags::{AssumptionKeys, KeyFlags};
use crate::commands::compare::CompareKeys;
use crate::commands::fit::FitOptions;
use crate::commands::observation::Observation;
use clap::{Args, Parser, Subcommand};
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
        settings: KeyFlags<Observation>,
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
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        keys: KeyFlags<CompareKeys>,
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
    /// Find a real cluster's merger from its file; or, among runs of your own, the one that is most like FITS images
    #[command(after_help = "\
Examples:
  radiorelic init cluster
  radiorelic fit cluster.toml -o fit
  radiorelic fit family --image lofar.fits --image nvss.fits -o fit
  radiorelic fit family --image nvss.fits --regions relic.reg --fluxes sausage_loi --inclination 0,30")]
    Fit {
        /// A cluster's file; or runs' folders with a snapshot every 0.1 Gyr, or folders of such runs
        #[arg(required = true, value_name = "CLUSTER|RUNS")]
        runs: Vec<PathBuf>,
        /// For runs, a FITS image; may be repeated
        #[arg(long, value_name = "FILE")]
        image: Vec<PathBuf>,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        keys: KeyFlags<FitOptions>,
    },
    /// Make the table of mergers on which the fit of a cluster rests; finished runs are kept
    #[command(after_help = "Examples:\n  radiorelic atlas -o atlas\n  radiorelic atlas -o atlas --runs 0 --fresh 10")]
    Atlas {
        /// The number of mergers in the table
        #[arg(long, value_name = "N", default_value_t = crate::atlas::RUNS)]
        runs: usize,
        /// Check the built-in table against so many other mergers
        #[arg(long, value_name = "N", default_value_t = 0)]
        fresh: usize,
        #[command(flatten)]
        output: Output,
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
        assumptions: KeyFlags<AssumptionKeys>,
    },
    /// Write a built-in pipeline or a cluster's file, commented, to edit; without a name, list them
    #[command(
        after_help = "Examples:\n  radiorelic init\n  radiorelic init sausage -o my.toml\n  radiorelic init cluster"
    )]
    Init {
        /// The built-in pipeline, or `cluster`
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
