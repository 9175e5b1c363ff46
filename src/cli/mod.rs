//! The command line.

mod arguments;
mod key_flags;

use crate::base::error::{Error, Result, require};
use crate::base::flags::KnownFlags;
use crate::base::log::Log;
use crate::base::ranks::{Launch, Ranks};
use crate::base::text::{file_stem, nearest};
use crate::commands::atlas::make_atlas;
use crate::commands::cluster::fit_cluster;
use crate::commands::compare::{Compared, Subject};
use crate::commands::family::run_family;
use crate::commands::options::Options;
use crate::compare::observation_folder;
use crate::fit::cluster::TEMPLATE;
use crate::formats::REPORT;
use crate::pipeline::{BUILT_IN, Pipeline, built_in};
use arguments::{Arguments, Command, Output};
use clap::{Arg, CommandFactory, FromArgMatches};
use std::ffi::OsString;
use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// What `init` can write besides the pipelines.
const CLUSTER: (&str, &str) = ("cluster", TEMPLATE);

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os()))
}

/// Runs a command line, whose first word is the program's name. Returns the exit status.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let (command, flags) = match parse(words) {
        Ok(parsed) => parsed,
        // The first rank tells of it.
        Err(_) if Launch::of_this_process().is_silent => return 0,
        Err(error) => error.exit(),
    };
    match Ranks::share(|ranks| execute(command, &flags, ranks)) {
        Ok(()) => 0,
        Err(error) => {
            let message = match &error {
                Error::Setting { key, problem } if flags.has(key) => format!("--{} {problem}", key.replace('_', "-")),
                other => other.to_string(),
            };
            Log::new(false).note(format_args!("error: {}", flags.spell(&message)));
            error.exit_code()
        }
    }
}

/// The command, and the flags that it has.
fn parse(words: impl IntoIterator<Item = OsString>) -> std::result::Result<(Command, KnownFlags), clap::Error> {
    let mut parser = Arguments::command();
    let matches = parser.try_get_matches_from_mut(words)?;
    let chosen = matches.subcommand_name().and_then(|name| parser.find_subcommand(name));
    let flags = chosen.iter().flat_map(|command| command.get_arguments()).filter_map(Arg::get_long).map(String::from);
    Ok((Arguments::from_arg_matches(&matches)?.command, KnownFlags::Only(flags.collect())))
}

/// A reader that has gone, as `head` does, is no failure.
fn print(result: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{result}") {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::unwritable(Path::new("standard output"), cause))
        }
        _ => Ok(()),
    }
}

impl Output {
    fn options(&self, usual: impl Into<PathBuf>, flags: &KnownFlags) -> Options {
        let options = Options {
            is_quiet: self.quiet,
            threads: self.threads,
            catches_signals: true,
            flags: flags.clone(),
            ..Options::new(self.output.clone().unwrap_or(usual.into()))
        };
        if self.force { options.force() } else { options }
    }
}

fn execute(command: Command, flags: &KnownFlags, ranks: Ranks) -> Result<()> {
    if !ranks.is_alone() && !matches!(command, Command::Run { .. } | Command::Observe { .. }) {
        return Err(Error::Input(
            "only `run` and `observe` can be shared among MPI ranks; start this command as one process, which uses all cores"
                .into(),
        ));
    }
    match command {
        Command::Run { pipeline, set, resume, dry_run, output } => {
            let pipeline = overridden(&pipeline, &set)?;
            let options = Options { ranks, ..output.options(Path::new("output").join(pipeline.name()), flags) };
            let outcome = match dry_run {
                true => pipeline.resolve_on(ranks, &options.log())?.describe(),
                false => pipeline.run(&if resume { options.resume() } else { options })?.to_string(),
            };
            if ranks.is_first() { print(outcome) } else { Ok(()) }
        }
        Command::Observe { snapshot, output, settings } => {
            let options =
                output.options(Path::new("output").join(snapshot.file_stem().unwrap_or("observation".as_ref())), flags);
            let options = Options { ranks, ..options };
            let summaries = settings.0?.observe(&snapshot, &options)?;
            summaries.iter().try_for_each(print)?;
            summaries.last().map_or(Ok(()), |_| {
                print(format_args!("all pictures on one page: {}", options.output.join(REPORT).display()))
            })
        }
        Command::Compare { mock_dir, observed, output, keys } => {
            let name = format!("compare_{}", file_stem(&observed[0].file_stem().unwrap_or_default().to_string_lossy()));
            let options = output.options(fresh_folder(observation_folder(&mock_dir)?.join(name), &output), flags);
            match keys.0?.compare(Subject::Folder(&mock_dir), &observed, &options)? {
                Compared::Table(comparison) => print(comparison.results)?,
                Compared::Images(comparison) => print(comparison.results)?,
            }
            print(format_args!("picture: {}", options.output.join("comparison.png").display()))
        }
        Command::Family { pipeline, vary, set, output } => {
            let pipeline = overridden(&pipeline, &set)?;
            let options = output.options(Path::new("output").join(format!("{}_family", pipeline.name())), flags);
            run_family(&pipeline, &vary, &options)?.iter().try_for_each(|folder| print(folder.display()))
        }
        Command::Fit { runs, image, output, keys } => {
            let options = output.options(fresh_folder("output/fit".into(), &output), flags);
            match &runs[..] {
                [file] if !file.is_dir() && (image.is_empty() || file.extension() == Some("toml".as_ref())) => {
                    let reason = "is for a fit to runs of your own; a cluster's file holds all of its own data";
                    require(image.is_empty(), "image", reason)?;
                    keys.0?.require_none(reason)?;
                    print(fit_cluster(file, &options)?)?
                }
                _ => print(keys.0?.fit(&runs, &image, &options)?)?,
            }
            print(format_args!("all pictures on one page: {}", options.output.join(REPORT).display()))
        }
        Command::Atlas { runs, fresh, output } => {
            print(make_atlas(runs, fresh, &output.options("output/atlas", flags))?)
        }
        Command::Info { snapshot, json, assumptions } => {
            let info = assumptions.0?.0.inspect(snapshot)?;
            if json { print(serde_json::to_string_pretty(&info).unwrap_or_default()) } else { print(info) }
        }
        Command::Init { name: None, .. } => list_pipelines(),
        Command::Init { name: Some(name), output, force } => init(&name, output, force),
        Command::Validate { case, quick, list, output } => match list {
            true => print(crate::validation::listing()),
            false => crate::validation::validate(
                case.as_deref(),
                quick,
                &output.options(fresh_folder("output/validation".into(), &output), flags),
                &|line| print(line),
            ),
        },
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "radiorelic", &mut script);
            print(String::from_utf8_lossy(&script))
        }
    }
}

/// Scripts run all that this prints, so a cluster's file is named apart.
fn list_pipelines() -> Result<()> {
    for (name, text) in BUILT_IN.iter() {
        print(format_args!("{name:<40}{}", text.lines().next().unwrap_or("").trim_start_matches("# ")))?;
    }
    Log::new(false).note(format_args!("`radiorelic init {}` writes the file of a real cluster, to fit", CLUSTER.0));
    Ok(())
}

fn overridden(pipeline: &Path, assignments: &[String]) -> Result<Pipeline> {
    assignments.iter().try_fold(Pipeline::load(pipeline)?, |pipeline, assignment| match assignment.split_once('=') {
        Some((key, value)) => pipeline.set(key, value.trim()),
        None => Err(Error::Input(format!("--set {assignment}: write KEY=VALUE, as in --set setup.gas_particles=1e6"))),
    })
}

/// `usual`, or the first numbered folder beside it that is free, so that nothing is replaced unasked.
fn fresh_folder(usual: PathBuf, output: &Output) -> PathBuf {
    let numbered = (2..).map(|number| PathBuf::from(format!("{}_{number}", usual.display())));
    [usual.clone()].into_iter().chain(numbered).find(|folder| output.force || !folder.exists()).unwrap_or_default()
}

fn init(name: &str, output: Option<PathBuf>, force: bool) -> Result<()> {
    let nearest = nearest(name, BUILT_IN.iter().chain([&CLUSTER]).map(|pipeline| pipeline.0)).unwrap_or_default();
    let (text, command) = if name == CLUSTER.0 { (Some(CLUSTER.1), "fit") } else { (built_in(name), "run") };
    let text = text.ok_or_else(|| {
        Error::Input(format!(
            "there is no built-in pipeline `{name}`; did you mean `{nearest}`? `radiorelic init` lists them"
        ))
    })?;
    let path =
        output.unwrap_or_else(|| Path::new(Path::new(name).file_name().unwrap_or_default()).with_extension("toml"));
    if path.exists() && !force {
        return Err(Error::in_file(&path, "exists; choose another name with -o, or replace it with --force"));
    }
    std::fs::write(&path, text).map_err(|cause| Error::unwritable(&path, cause))?;
    print(format_args!("wrote {0}; edit it, then: radiorelic {command} {0}", path.display()))
}
