//! A family of runs: one pipeline with each combination of some keys' values.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::text::file_stem;
use crate::commands::options::Options;
use crate::commands::run::destination_of_run;
use crate::formats::{Existing, SUMMARY};
use crate::pipeline::{PIPELINE, Pipeline, is_same_run};
use std::path::PathBuf;

const MOST_RUNS: usize = 1000;
/// A pipeline with fewer snapshots gets one every 0.1 Gyr.
const FEWEST_SNAPSHOTS: usize = 6;
const SNAPSHOT_KEYS: [&str; 2] = ["simulation.snapshot_times", "simulation.snapshot_interval"];

/// Runs each member that is not finished, in a folder of its own. Each of `varied` is `KEY=VALUE,VALUE,…`. Returns the
/// folders.
pub(crate) fn run_family(pipeline: &Pipeline, varied: &[String], options: &Options) -> Result<Vec<PathBuf>> {
    let log = options.log();
    warn_of_idle_overrides(pipeline, varied, &log);
    let members = members(with_snapshots_for_a_fit(pipeline.clone().set("observation", "[]")?, &log)?, varied)?;
    let existing = if options.existing == Existing::Replace { Existing::Replace } else { Existing::Keep };
    // A faulty value or folder is to show before any time is spent.
    let mut planned = Vec::new();
    for (name, member) in &members {
        let options =
            Options { output: options.output.join(name), existing, is_family_member: true, ..options.clone() };
        let resolved = member.resolve(&log.aside())?;
        let earlier = std::fs::read_to_string(options.output.join(PIPELINE));
        let is_same = earlier.is_ok_and(|earlier| is_same_run(&earlier, &resolved.to_toml()));
        let is_finished = existing == Existing::Keep && is_same && options.output.join(SUMMARY).exists();
        if !is_finished {
            destination_of_run(member, &resolved, &options)?;
        }
        planned.push((options, is_finished));
    }
    for (number, ((name, member), (options, is_finished))) in (1..).zip(members.iter().zip(&planned)) {
        let state = if *is_finished { ": finished already" } else { "" };
        log.note(format_args!("run {number} of {}, {name}{state}", members.len()));
        if !is_finished {
            member.run(options)?;
        }
    }
    Ok(planned.into_iter().map(|(options, _)| options.output).collect())
}

fn warn_of_idle_overrides(pipeline: &Pipeline, varied: &[String], log: &Log) {
    let is_varied = |key: &str| varied.iter().any(|entry| entry.split('=').next().map(str::trim) == Some(key));
    for key in pipeline.overridden_keys() {
        if is_varied(key) {
            log.warn(format!("--set {key} has no effect, because --vary gives that key its values"));
        } else if key.starts_with("observation[") {
            log.warn(format!("--set {key} has no effect, because a family makes no observations"));
        }
    }
}

/// Snapshots that are chosen on the command line stay as they are, and so do those of a cosmological run.
fn with_snapshots_for_a_fit(base: Pipeline, log: &Log) -> Result<Pipeline> {
    let resolved = base.resolve(&log.aside())?;
    let are_chosen = base.overridden_keys().any(|key| SNAPSHOT_KEYS.contains(&key));
    if are_chosen || resolved.physics.background.is_some() || resolved.times.len() >= FEWEST_SNAPSHOTS {
        return Ok(base);
    }
    log.note("the pipeline has too few snapshots for a fit, so there is one every 0.1 Gyr in their place");
    base.set(SNAPSHOT_KEYS[0], "[]")?.set(SNAPSHOT_KEYS[1], "0.1 Gyr")
}

/// Each with the name of its folder.
fn members(base: Pipeline, varied: &[String]) -> Result<Vec<(String, Pipeline)>> {
    let mut members = vec![(String::new(), base)];
    let mut keys = Vec::new();
    for entry in varied {
        let refuse = |problem: &str| Error::Input(format!("--vary {entry}: {problem}"));
        let (key, values) =
            entry.split_once('=').ok_or_else(|| refuse("write KEY=VALUES, as in --vary setup.mass_ratio=1,2,3"))?;
        let key = key.trim();
        if keys.contains(&key) {
            return Err(refuse("this key is varied twice; give all its values at once"));
        } else if key.starts_with("observation") {
            return Err(refuse("a family makes no observations; observe its runs afterwards"));
        }
        keys.push(key);
        let values: Vec<&str> = values.trim().trim_matches(['[', ']']).split(',').map(str::trim).collect();
        let word = |value: &str| file_stem(&value.replace([' ', '"'], "").replace('.', "p"));
        if (0..values.len()).any(|index| values[..index].iter().any(|earlier| word(earlier) == word(values[index]))) {
            return Err(refuse("has a value twice; leave out one"));
        } else if members.len() * values.len() > MOST_RUNS {
            return Err(refuse(&format!("this makes more than {MOST_RUNS} runs; give fewer values")));
        }
        let short_key = file_stem(key.split_once('.').map_or(key, |(_, rest)| rest));
        let mut grown = Vec::new();
        for (name, member) in &members {
            for value in &values {
                let separator = if name.is_empty() { "" } else { "-" };
                grown.push((format!("{name}{separator}{short_key}_{}", word(value)), member.clone().vary(key, value)?));
            }
        }
        members = grown;
    }
    Ok(members)
}
