//! A pipeline's bases, its own text and its overrides, merged into one table that remembers where keys came from.

use super::{BUILT_IN, PipelineSettings, TomlText, built_in};
use crate::base::error::{Error, Result};
use crate::base::keys::{Form, value_of};
use crate::base::text::{nearest, read_text};
use crate::observe::ArraySettings;
use crate::observed::{FluxTable, is_inline_region};
use std::path::{Path, PathBuf};
use toml::{Table, Value};

const DEEPEST_BASE: usize = 16;
/// A later layer that sets one of a pair drops the other from the earlier ones.
const ALTERNATIVES: [[&str; 2]; 3] = [
    ["relative_velocity", "orbit_energy"],
    ["upstream_temperature", "driver_temperature"],
    ["cool_core", "core_radius"],
];

#[derive(Clone, Debug)]
struct PipelineText {
    toml: TomlText,
    file: Option<PathBuf>,
}

impl PipelineText {
    /// Its relative paths start from the current folder.
    fn in_memory(text: &str) -> Self {
        Self { toml: TomlText { label: "the pipeline".into(), text: text.to_owned() }, file: Some(PathBuf::new()) }
    }
}

#[derive(Clone, Debug)]
struct Override {
    /// In full, as errors name it.
    key: String,
    /// The flag, and the key as it was typed.
    typed: String,
}

#[derive(Clone, Debug, Default)]
pub(super) struct MergedPipeline {
    pub name: String,
    pub table: Table,
    pub warnings: Vec<String>,
    /// The innermost base first.
    sources: Vec<PipelineText>,
    overrides: Vec<Override>,
}

impl MergedPipeline {
    pub(super) fn load(name: &Path, folder: Option<&Path>) -> Result<Self> {
        let mut layers =
            Self { name: name.file_stem().unwrap_or_default().to_string_lossy().into_owned(), ..Self::default() };
        let source = layers.find(name, folder, &[])?;
        layers.add(source, &[])?;
        Ok(layers)
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        let mut layers = Self { name: "pipeline".into(), ..Self::default() };
        layers.add(PipelineText::in_memory(text.trim_start_matches('\u{feff}')), &[]).map(|()| layers)
    }

    pub(super) fn from_table(table: Table) -> Result<Self> {
        let mut layers = Self { name: "pipeline".into(), ..Self::default() };
        layers.add_table(PipelineText::in_memory(""), table, &[]).map(|()| layers)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.sources.iter().filter_map(|source| source.file.clone())
    }

    pub(super) fn overridden_keys(&self) -> impl Iterator<Item = &str> {
        self.overrides.iter().map(|set| set.key.as_str())
    }

    /// A file in `folder`, unless it is one of the `derived` ones that asked for it; or else a built-in pipeline.
    fn find(&mut self, name: &Path, folder: Option<&Path>, derived: &[PathBuf]) -> Result<PipelineText> {
        let is_new = |path: &PathBuf| path.is_file() && path.canonicalize().is_ok_and(|path| !derived.contains(&path));
        if let Some(path) = folder.map(|folder| folder.join(name)).filter(is_new) {
            let (text, warning) = read_text(&path)?;
            self.warnings.extend(warning);
            return Ok(PipelineText { toml: TomlText { label: path.display().to_string(), text }, file: Some(path) });
        }
        let typed = name.to_string_lossy();
        let text = built_in(&typed).ok_or_else(|| match folder.is_some_and(|folder| folder.join(name).is_file()) {
            true => Error::in_file(name, "is its own base, through `base`; break the circle"),
            false => {
                let nearest = nearest(&typed, BUILT_IN.iter().map(|pipeline| pipeline.0)).unwrap_or_default();
                Error::in_file(name, format!("there is no such pipeline file, nor a built-in one (the nearest is `{nearest}`; `radiorelic init` lists them)"))
            }
        })?;
        Ok(PipelineText {
            toml: TomlText { label: format!("the built-in pipeline {typed}"), text: text.to_owned() },
            file: None,
        })
    }

    fn add(&mut self, mut source: PipelineText, derived: &[PathBuf]) -> Result<()> {
        let table = source.toml.parse()?;
        self.add_table(source, table, derived)
    }

    fn add_table(&mut self, source: PipelineText, mut table: Table, derived: &[PathBuf]) -> Result<()> {
        let folder = source.file.as_ref().map(|file| file.parent().unwrap_or(Path::new("")).to_owned());
        if let Some(base) = table.remove("base") {
            let refuse =
                |problem: &dyn std::fmt::Display| Error::Input(format!("{}, `base`: {problem}", source.toml.label));
            let name = base
                .as_str()
                .filter(|_| derived.len() < DEEPEST_BASE)
                .ok_or_else(|| refuse(&"must name one pipeline, with at most 16 bases below it"))?;
            let derived =
                [derived, &[source.file.as_ref().and_then(|file| file.canonicalize().ok()).unwrap_or_default()]]
                    .concat();
            let base = self.find(Path::new(name), folder.as_deref(), &derived).map_err(|error| refuse(&error))?;
            self.add(base, &derived)?;
        }
        if let Some(observation @ Value::Table(_)) = table.get_mut("observation") {
            *observation = Value::Array(vec![observation.clone()]);
        }
        anchor_paths(&mut table, &folder.unwrap_or_default())?;
        merge(&mut self.table, table);
        self.sources.push(source);
        Ok(())
    }

    /// `observation.KEY` sets all observations; `observation.NAME.KEY` or `observation.0.KEY` sets one. Errors name
    /// the `flag`.
    pub(super) fn set(&mut self, flag: &str, typed: &str, value: Value) -> Result<()> {
        let path = typed.trim().replace('[', ".").replace(']', "");
        let parts: Vec<&str> = path.split('.').collect();
        let value = overriding(parts[parts.len() - 1], value);
        let keys = match parts[..] {
            ["base"] => Err("a base cannot be set from outside; name it in the pipeline".into()),
            ["observation", key] => self.set_in_observations(None, key, &value),
            ["observation", which, key] => self.set_in_observations(Some(which), key, &value),
            ["cosmic_rays", "clouds", index, key] => self.set_in_cloud(index, key, value).map(|key| vec![key]),
            _ => {
                let within = |value, key: &&str| Value::Table(Table::from_iter([(key.to_string(), value)]));
                merge(&mut self.table, parts.iter().rev().fold(value, within).as_table().cloned().unwrap_or_default());
                Ok(vec![path.clone()])
            }
        };
        let keys = keys.map_err(|problem| Error::Input(format!("{flag} {typed}: {problem}")))?;
        self.overrides.extend(keys.into_iter().map(|key| Override { key, typed: format!("{flag} {typed}") }));
        anchor_paths(&mut self.table, Path::new(""))
    }

    /// In the one `which` has this name or number, or else in all. Returns each key in full.
    fn set_in_observations(
        &mut self,
        which: Option<&str>,
        key: &str,
        value: &Value,
    ) -> std::result::Result<Vec<String>, String> {
        let observations = self.table.entry("observation").or_insert_with(|| vec![Table::new()].into());
        let observations = observations.as_array_mut().ok_or("the pipeline's `observation` is not a list of tables")?;
        let mut names = Vec::new();
        let mut keys = Vec::new();
        for (index, observation) in observations.iter_mut().enumerate() {
            let name = observation.get("name").and_then(Value::as_str).unwrap_or("observation").to_owned();
            if which.is_none_or(|which| which == name || which == index.to_string()) {
                if let Value::Table(observation) = observation {
                    observation.insert(key.to_owned(), value.clone());
                }
                keys.push(format!("observation[{index}].{key}"));
            }
            names.push(name);
        }
        if keys.is_empty() {
            return Err(format!("there is no such observation; the pipeline has: {}", names.join(", ")));
        }
        Ok(keys)
    }

    /// Returns the key in full.
    fn set_in_cloud(&mut self, index: &str, key: &str, value: Value) -> std::result::Result<String, String> {
        let clouds = self.table.get_mut("cosmic_rays").and_then(|table| table.get_mut("clouds"));
        let cloud = clouds.zip(index.parse::<usize>().ok()).and_then(|(clouds, index)| clouds.get_mut(index));
        let cloud =
            cloud.and_then(Value::as_table_mut).ok_or("the pipeline has no such cloud; they are counted from 0")?;
        cloud.insert(key.to_owned(), value);
        Ok(format!("cosmic_rays.clouds[{index}].{key}"))
    }

    /// Adds to a setting's error the file and line, or the override, that set it.
    pub(super) fn locate(&self, error: Error) -> Error {
        let Error::Setting { key, .. } = &error else { return error };
        let is_below = |inner: &str, outer: &str| {
            inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        if let Some(Override { typed, .. }) =
            self.overrides.iter().rfind(|set| is_below(key, &set.key) || is_below(&set.key, key))
        {
            return Error::Input(format!("{typed}: {error}"));
        }
        // The source that has most of the key, and of those the last.
        match self.sources.iter().max_by_key(|source| source.toml.find(key).0) {
            Some(source) => source.toml.locate(error),
            None => Error::Input(error.to_string()),
        }
    }
}

/// The value that `--set` means for a `key` of any table.
fn overriding(key: &str, value: Value) -> Value {
    let tables = PipelineSettings::key_tables();
    let takes_text =
        tables.iter().flat_map(|(_, keys)| keys).any(|known| known.name == key && known.kind.form.is_text());
    if takes_text && !value.as_str().is_some_and(|text| text.starts_with(['"', '\''])) {
        return Form::Text.parse(value);
    }
    let Value::String(text) = value else { return value };
    match value_of(&text) {
        Value::String(list) if list.contains(',') && !list.contains('(') => {
            Value::Array(list.trim_matches(['[', ']']).split(',').map(|item| value_of(item.trim())).collect())
        }
        value => value,
    }
}

/// Tables merge key by key; lists, and a set-up of another kind, replace what was there.
fn merge(earlier: &mut Table, later: Table) {
    for pair in ALTERNATIVES {
        for (set, dropped) in [(pair[0], pair[1]), (pair[1], pair[0])] {
            if later.contains_key(set) {
                earlier.remove(dropped);
            }
        }
    }
    for (key, value) in later {
        match (earlier.get_mut(&key), value) {
            (Some(Value::Table(old)), Value::Table(new))
                if new.len() == 1 || new.get("kind").is_none_or(|kind| old.get("kind") == Some(kind)) =>
            {
                merge(old, new)
            }
            (_, value) => drop(earlier.insert(key, value)),
        }
    }
}

/// Makes the paths absolute, taking relative ones from `folder`.
fn anchor_paths(table: &mut Table, folder: &Path) -> Result<()> {
    let anchor = |value: &mut Value| {
        let Value::String(path) = value else { return Ok(()) };
        let Ok(whole) = std::path::absolute(folder.join(&*path)) else { return Ok(()) };
        let problem = "has a path that is not UTF-8, which a pipeline cannot hold; rename its folder";
        *path = whole.to_str().ok_or_else(|| Error::in_file(&whole, problem))?.to_owned();
        Ok(())
    };
    table.get_mut("setup").and_then(|setup| setup.get_mut("path")).into_iter().try_for_each(anchor)?;
    for observation in table.get_mut("observation").and_then(Value::as_array_mut).into_iter().flatten() {
        observation
            .get_mut("compare")
            .filter(|table| !table.as_str().is_some_and(FluxTable::is_built_in))
            .into_iter()
            .try_for_each(anchor)?;
        observation.get_mut("sources").into_iter().try_for_each(anchor)?;
        for (key, is_no_file) in
            [("regions", is_inline_region as fn(&str) -> bool), ("array", ArraySettings::is_built_in)]
        {
            let items = match observation.get_mut(key) {
                Some(Value::Array(items)) => &mut items[..],
                single => single.map(std::slice::from_mut).unwrap_or_default(),
            };
            let is_file = |item: &&mut Value| !item.as_str().is_some_and(|text| is_no_file(text) || text == "none");
            items.iter_mut().filter(is_file).try_for_each(anchor)?;
        }
    }
    Ok(())
}
