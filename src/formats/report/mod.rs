//! One HTML page that needs no other file.

mod wording;

use crate::base::error::{Error, Result};
use base64::Engine;
use serde_json::{Map, Value};
use std::path::PathBuf;
use wording::{Label, with_unit};

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;max-width:1180px;margin:2em auto;padding:0 1em;color:#1c2128;background:#fff}\
h1,h2{font-weight:600;overflow-wrap:anywhere}h2{border-bottom:1px solid #d0d7de;margin-top:1.8em}\
table{border-collapse:collapse;margin:.6em 0}td,th{padding:.15em 1.4em .15em 0;text-align:left;vertical-align:top;overflow-wrap:break-word}\
th{font-weight:600}td table{margin:0}.pictures{display:flex;flex-wrap:wrap;gap:10px}img{max-width:100%;max-height:460px;align-self:start}\
pre{background:#f6f8fa;padding:1em;overflow:auto}.warnings{background:#fff8c5;padding:.7em 2em;overflow-wrap:anywhere}footer{margin:3em 0;color:#57606a}";

/// Everything that is added is taken as text, never as markup.
pub(crate) struct Report {
    html: String,
}

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

type JsonObject = Map<String, Value>;

fn html_of(value: &Value, unit: &str) -> String {
    match value {
        Value::Null => "–".into(),
        Value::Bool(is_true) => if *is_true { "yes" } else { "no" }.into(),
        Value::Number(number) if number.is_f64() => with_unit(number.as_f64().unwrap_or_default(), unit),
        Value::Number(number) => number.to_string(),
        Value::String(text) => escaped(text),
        Value::Object(record) => fitted_index(record).unwrap_or_else(|| one_record(record)),
        Value::Array(items) if items.iter().any(Value::is_object) => {
            several_records(&items.iter().filter_map(Value::as_object).collect::<Vec<_>>())
        }
        Value::Array(items) => {
            let separator = if items.iter().any(Value::is_string) { "<br>" } else { ", " };
            items.iter().map(|item| html_of(item, unit)).collect::<Vec<_>>().join(separator)
        }
    }
}

fn fitted_index(record: &JsonObject) -> Option<String> {
    let (index, error) = (record.get("index")?.as_f64()?, record.get("error")?.as_f64()?);
    Some(format!("{index:.3}\u{a0}±\u{a0}{error:.3}"))
}

/// A record's `unit` is that of its `peak`, and is shown there.
fn is_shown(record: &JsonObject, key: &str) -> bool {
    let is_filled = |value: &Value| !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty());
    key != "unit" && record.get(key).is_some_and(is_filled)
}

fn heading_cell(key: &str) -> String {
    format!("<th>{}</th>", escaped(&Label::of(key).words))
}

fn value_cell(record: &JsonObject, key: &str) -> String {
    let html = match (key, record.get(key).unwrap_or(&Value::Null)) {
        ("peak", value) => html_of(value, record.get("unit").and_then(Value::as_str).unwrap_or("")),
        // These two texts are ours, and hold keys.
        ("kind" | "emission", Value::String(text)) => escaped(&text.replace('_', " ")),
        (_, value) => html_of(value, Label::of(key).unit),
    };
    format!("<td>{html}</td>")
}

/// A row for each key.
fn one_record(record: &JsonObject) -> String {
    let keys = record.keys().filter(|key| is_shown(record, key));
    let rows: String = keys.map(|key| format!("<tr>{}{}</tr>", heading_cell(key), value_cell(record, key))).collect();
    format!("<table>{rows}</table>")
}

/// A row for each record, and a column for each key that any of them fills.
fn several_records(records: &[&JsonObject]) -> String {
    let keys: Vec<&String> =
        records[0].keys().filter(|key| records.iter().any(|record| is_shown(record, key))).collect();
    let row =
        |cell: &dyn Fn(&str) -> String| format!("<tr>{}</tr>", keys.iter().map(|key| cell(key)).collect::<String>());
    let rows: String = records.iter().map(|record| row(&|key| value_cell(record, key))).collect();
    format!("<table>{}{rows}</table>", row(&heading_cell))
}

impl Report {
    pub(crate) fn new(title: &str) -> Self {
        let title = escaped(title);
        let head = "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">";
        Self {
            html: format!(
                "{head}<link rel=\"icon\" href=\"data:,\"><title>{title}</title><style>{STYLE}</style></head><body>\n<h1>{title}</h1>\n"
            ),
        }
    }

    pub(crate) fn heading(&mut self, text: &str) -> &mut Self {
        self.html += &format!("<h2>{}</h2>\n", escaped(text));
        self
    }

    /// Nested tables of whatever `values` serialises to. A key that ends in a unit gives its numbers that unit.
    pub(crate) fn values(&mut self, values: &impl serde::Serialize) -> &mut Self {
        self.html += &format!("<div>{}</div>\n", html_of(&serde_json::to_value(values).unwrap_or_default(), ""));
        self
    }

    pub(crate) fn warnings(&mut self, warnings: &[String]) -> &mut Self {
        self.heading("Warnings").html += &match warnings {
            [] => "<p>None.</p>\n".into(),
            _ => format!(
                "<ul class=\"warnings\">{}</ul>\n",
                warnings.iter().map(|warning| format!("<li>{}</li>", escaped(warning))).collect::<String>()
            ),
        };
        self
    }

    pub(crate) fn code(&mut self, text: &str) -> &mut Self {
        self.html += &format!("<pre>{}</pre>\n", escaped(text));
        self
    }

    pub(crate) fn pictures(&mut self, paths: &[PathBuf]) -> Result<&mut Self> {
        self.html += "<div class=\"pictures\">\n";
        for path in paths {
            let data = base64::engine::general_purpose::STANDARD
                .encode(std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))?);
            self.html += &format!(
                "<img alt=\"{}\" src=\"data:image/png;base64,{data}\">\n",
                escaped(&path.file_stem().unwrap_or_default().to_string_lossy())
            );
        }
        self.html += "</div>\n";
        Ok(self)
    }

    pub(crate) fn finish(&self) -> String {
        let credit = "an independent implementation of the CRESCENDO model. Please cite Böss, Steinwandel, Dolag &amp; Lesch (2023, MNRAS 519, 548).";
        format!(
            "{}<footer>Made by radiorelic {}, {credit}</footer>\n</body></html>\n",
            self.html,
            env!("CARGO_PKG_VERSION")
        )
    }
}

#[cfg(test)]
mod tests {
    use super::html_of;

    #[test]
    fn keys_become_words_and_numbers_get_their_units() {
        let values = serde_json::json!({
            "time_gyr": 2.25,
            "integrated_index": { "index": -1.12, "error": 0.03 },
            "bands": [{ "frequency_hz": 1.4e9, "flux_density_jy": 0.1238, "peak": 9e-5, "unit": "Jy/beam", "beam_arcsec": null }],
        });
        let expected = "<table><tr><th>Time</th><td>2.25 Gyr</td></tr>\
            <tr><th>Integrated spectral index</th><td>-1.120 ± 0.030</td></tr>\
            <tr><th>At each frequency</th><td><table><tr><th>Frequency</th><th>Flux density</th><th>Peak brightness</th></tr>\
            <tr><td>1.4 GHz</td><td>123.8 mJy</td><td>90 µJy/beam</td></tr></table></td></tr></table>";
        assert_eq!(html_of(&values, "").replace('\u{a0}', " "), expected);
    }
}
