use super::cosmic_ray_settings::CosmicRaySettings;
use super::resolved::Settings;
use super::seeds::Cloud;
use super::simulation_settings::SimulationSettings;
use super::{BUILT_IN, Pipeline};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::settings::keys_of;
use crate::observe::ObservationSettings;
use crate::setup::SetupSettings;
use crate::snapshot::Assumptions;
use rand::RngExt;
use std::collections::BTreeSet;
use std::path::Path;

fn resolved_text(pipeline: &Pipeline) -> Result<String> {
    pipeline.resolve(&Log::new(true)).map(|resolved| resolved.to_toml())
}

#[test]
fn the_reference_has_every_key_and_no_other() {
    let reference = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/pipelines.md")).unwrap();
    let first_cells = reference.lines().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
    let documented: BTreeSet<&str> = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let keys = [
        keys_of::<Settings<toml::Table>>(),
        SetupSettings::keys(),
        keys_of::<SimulationSettings>(),
        keys_of::<CosmicRaySettings>(),
        keys_of::<Cloud>(),
        keys_of::<ObservationSettings>(),
        keys_of::<Assumptions>(),
    ];
    let keys: BTreeSet<&str> =
        keys.iter().flatten().map(String::as_str).chain(["kind", "path", "start_time"]).collect();
    assert_eq!(keys.symmetric_difference(&documented).collect::<Vec<_>>(), Vec::<&&str>::new());
    SetupSettings::KINDS.iter().for_each(|kind| assert!(reference.contains(&format!("`{kind}`")), "{kind}"));
}

#[test]
fn a_resolved_pipeline_resolves_to_itself() {
    for (name, _) in BUILT_IN {
        let text = resolved_text(&Pipeline::built_in(name).unwrap()).unwrap();
        assert_eq!(resolved_text(&Pipeline::parse(&text).unwrap()).unwrap(), text, "{name}");
    }
}

#[test]
fn any_value_is_taken_or_refused_by_its_key() {
    let values =
        ["0", "-1", "1e300", "nan", "inf", "\"\"", "\"3 kpc\"", "\"-1 Gyr\"", "\"1e99 Msun\"", "[]", "{}", "true"];
    let texts = BUILT_IN.iter().map(|pipeline| resolved_text(&Pipeline::built_in(pipeline.0).unwrap()).unwrap());
    let mut random = crate::base::math::generator(23, 0);
    let mut refusals = 0;
    for text in texts {
        let lines: Vec<&str> = text.lines().collect();
        for _ in 0..40 {
            let place = random.random_range(0..lines.len());
            let value = values[random.random_range(0..values.len())];
            let Some((key, _)) = lines[place].split_once(" = ") else { continue };
            let changed = [&lines[..place], &[&format!("{key} = {value}")], &lines[place + 1..]].concat().join("\n");
            match Pipeline::parse(&changed).and_then(|pipeline| resolved_text(&pipeline)) {
                Ok(text) => assert!(!text.contains("= nan") && !text.contains("= inf"), "{key} = {value}"),
                Err(error) => {
                    let names_a_key_or_file = error.to_string().contains(['`', '/']);
                    assert!(error.exit_code() == 2 && names_a_key_or_file, "{key} = {value}: {error}");
                    refusals += 1;
                }
            }
        }
    }
    assert!(refusals > 400, "{refusals}");
}
