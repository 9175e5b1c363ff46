//! A family of runs: one pipeline with each combination of some keys' values.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::text::file_stem;
use crate::commands::options::Options;
use crate::commands::pipeline::Pipeline;
use crate::formats::Existing;
use std::path::PathBuf;

const MOST_RUNS: usize = 1000;
/// A pipeline with fewer snapshots gets one every 0.1 Gyr.
const FEWEST_SNAPSHOTS: usize = 6;

/// Runs each member that is not finished, in a folder of its own. Each of `varied` is `KEY=VALUE,VALUE,…`. Returns the
/// folders.
pub(crate) fn run_family(pipeline: &Pipeline, varied: &[String], options: &Options) -> Result<Vec<PathBuf>> {
    let log = options.log();
    let quiet = Log::new(true);
    let mut base = pipeline.clone().set("observation", "[]")?;
    if base.resolve(&quiet)?.times.len() < FEWEST_SNAPSHOTS {
        base = base.set("simulation.snapshot_times", "[]")?.set("simulation.snapshot_interval", "0.1 Gyr")?;
    }
    let members = members(base, varied)?;
    // A faulty value is to show before any time is spent.
    let texts = members.iter().map(|(_, member)| Ok(member.resolve(&quiet)?.to_toml())).collect::<Result<Vec<_>>>()?;
    let mut folders = Vec::new();
    for (number, ((name, member), text)) in (1..).zip(members.iter().zip(texts)) {
        let output = options.output.join(name);
        let is_same = std::fs::read_to_string(output.join("pipeline.toml")).is_ok_and(|earlier| earlier == text);
        let replaces = options.existing == Existing::Replace;
        let is_finished = is_same && output.join("summary.json").exists() && !replaces;
        log.note(format_args!(
            "run {number} of {}, {name}{}",
            members.len(),
            if is_finished { ": finished already" } else { "" }
        ));
        if !is_finished {
            let existing = if replaces { Existing::Replace } else { Existing::Keep };
            member.run(&Options { output: output.clone(), existing, ..options.clone() })?;
        }
        folders.push(output);
    }
    Ok(folders)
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
                grown.push((format!("{name}{separator}{short_key}_{}", word(value)), member.clone().set(key, value)?));
            }
        }
        members = grown;
    }
    Ok(members)
}
