use super::{BUILT_IN, Pipeline};
use crate::base::error::Result;
use crate::base::log::Log;
use rand::RngExt;

fn resolved_text(pipeline: &Pipeline) -> Result<String> {
    pipeline.resolve(&Log::new(true)).map(|resolved| resolved.to_toml())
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
