//! The source's layers: a module may use only those before it, so there is no circle among them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Folders of `src`, each with its modules from the lowest up.
const LAYERS: &[(&str, &[&str])] = &[
    (
        "",
        &[
            "base",
            "physics",
            "snapshot",
            "setup",
            "simulation",
            "imaging",
            "formats",
            "interferometry",
            "observed",
            "observe",
            "products",
            "orbit",
            "pipeline",
            "atlas",
            "compare",
            "fit",
            "commands",
            "validation",
            "cli",
            "host",
        ],
    ),
    (
        "base",
        &["numerals", "error", "flags", "log", "math", "memory", "named_arrays", "ranks", "text", "units", "keys"],
    ),
    (
        "physics",
        &[
            "anisotropy",
            "background",
            "cosmology",
            "shocks",
            "turbulence",
            "cosmic_rays",
            "particles",
            "tree",
            "gravity",
            "sph",
            "emission",
            "fronts",
            "scatter",
            "haloes",
        ],
    ),
    (
        "observe",
        &[
            "patches",
            "settings",
            "gas_maps",
            "source",
            "packing",
            "plan",
            "centre",
            "halo",
            "particles",
            "emission",
            "front_layers",
            "sky",
            "telescope",
            "interferometer",
            "measurements",
            "mock",
            "series",
        ],
    ),
    ("commands", &["options", "keyed", "info", "observation", "compare", "run", "family", "fit", "atlas", "cluster"]),
];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The Rust files below `folder`, without those of tests and the crate's roots.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let is_module = |path: &PathBuf| {
        path.extension().is_some_and(|extension| extension == "rs")
            && !["tests.rs", "fuzz.rs", "lib.rs", "main.rs"].iter().any(|name| path.ends_with(name))
    };
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).filter(is_module).collect()
}

/// Such as `["observe", "sky"]`.
fn module_of(file: &Path) -> Vec<String> {
    let path = file.strip_prefix(source()).unwrap().with_extension("");
    path.iter().map(|part| part.to_string_lossy().into_owned()).filter(|part| part != "mod").collect()
}

/// The paths from the crate's root of all that `code` in `module` names through `crate::` or `super::`.
fn paths_in(code: &str, module: &[String]) -> Vec<Vec<String>> {
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let code: String = code.lines().filter_map(|line| line.split("//").next()).collect::<Vec<_>>().join(" ");
    let mut paths = Vec::new();
    for (start, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if code[..start].ends_with("::") {
            continue;
        }
        let rest = &code[start..];
        let end = rest.find(|letter: char| !(letter.is_alphanumeric() || "_:".contains(letter))).unwrap_or(rest.len());
        let members = rest[end..].strip_prefix('{').and_then(|group| group.split('}').next()).unwrap_or_default();
        for member in members.split(',') {
            let mut path = module.to_vec();
            for part in format!("{}{}", &rest[..end], member.trim()).split("::") {
                match part {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    name => path.push(name.to_owned()),
                }
            }
            paths.push(path);
        }
    }
    paths
}

/// What is wrong if `module` uses `path`.
fn fault(module: &[String], path: &[String]) -> Option<String> {
    let shared = module.iter().zip(path).take_while(|(own, other)| own == other).count();
    let (_, order) = LAYERS.iter().find(|(folder, _)| *folder == module[..shared].join("/"))?;
    let place = |name: &String| order.iter().position(|known| known == name);
    let (own, other) = (module.get(shared)?, path.get(shared).filter(|name| !name.is_empty())?);
    // A name that is no module comes from the folder's own list of exports, which hides the layer that it is of.
    let is_below = place(other).is_some_and(|other| Some(other) < place(own));
    (!is_below).then(|| format!("{} uses {}", module.join("::"), path.join("::")))
}

#[test]
fn no_module_uses_one_above_it() {
    let mut faults = Vec::new();
    for file in files_in(&source()) {
        let module = module_of(&file);
        let paths = paths_in(&std::fs::read_to_string(&file).unwrap(), &module);
        faults.extend(paths.iter().filter_map(|path| fault(&module, path)));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_module_has_its_layer() {
    for (folder, order) in LAYERS {
        let depth = usize::from(!folder.is_empty());
        let files = files_in(&source().join(folder));
        let found: BTreeSet<String> = files.iter().filter_map(|file| module_of(file).get(depth).cloned()).collect();
        assert_eq!(found, order.iter().map(|name| name.to_string()).collect(), "in src/{folder}");
    }
}

#[test]
fn a_use_from_above_is_found_however_it_is_written() {
    let module = ["observe", "plan", "bands"].map(String::from);
    let faults = |code: &str| paths_in(code, &module).iter().filter_map(|path| fault(&module, path)).count();
    for code in [
        "use crate::commands::run::Run;",
        "super::super::sky::Sky::new()",
        "use crate::{base::log,\n products};",
        "crate::Options",
    ] {
        assert_eq!(faults(code), 1, "{code}");
    }
    assert_eq!(faults("use crate::observe::settings::Size; use super::Plan; // crate::commands"), 0);
}
