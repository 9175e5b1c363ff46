//! Astropy's ECSV (its proposal APE 6).

use super::layout::{TextRow, separated};
use super::markup::plain_cell;

/// The units in its YAML, in either of two styles, become a row below the names. `None` for any other format.
pub(super) fn rows(text: &str) -> Option<Vec<TextRow>> {
    text.lines().next().filter(|first| first.contains("%ECSV"))?;
    let describes_columns = |line: &&str| (line.starts_with('#') || line.is_empty()) && !line.starts_with("# meta:");
    let yaml = text.lines().take_while(describes_columns).collect::<Vec<_>>().join("\n");
    let field = |entry: &str, key: &str| Some(plain_cell(entry.split_once(key)?.1.split([',', '}', '\n']).next()?));
    let units: Vec<_> = yaml.split("\n# - ").map(|entry| (field(entry, "name:"), field(entry, "unit:"))).collect();
    let is_tabbed = text.lines().any(|line| !line.starts_with('#') && line.contains('\t'));
    let separator = if text.contains("delimiter: ','") {
        b','
    } else if is_tabbed {
        b'\t'
    } else {
        b' '
    };
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with('#') && !line.trim().is_empty());
    let cells = |line: &str| match separator {
        b' ' => separated(&line.split_whitespace().collect::<Vec<_>>().join(" "), b' '),
        _ => separated(line, separator),
    };
    let mut rows: Vec<TextRow> = lines.map(|(line, text)| TextRow::new(line, cells(text))).collect();
    let header = rows.first()?;
    let unit = |name: &String| units.iter().find(|unit| unit.0.as_ref() == Some(name)).and_then(|unit| unit.1.clone());
    let units = TextRow::new(header.line, header.cells.iter().map(|name| unit(name).unwrap_or_default()));
    rows.insert(1, units);
    apply_masks(&mut rows);
    Some(rows)
}

/// Astropy can keep a masked column as two, such as `S` and `S.mask`. This blanks the masked cells and drops the masks.
fn apply_masks(rows: &mut [TextRow]) {
    let names = rows[0].cells.clone();
    let masked_by = |mask: usize| {
        let own = names[mask].strip_suffix(".mask")?;
        names.iter().position(|name| name == own || name.strip_suffix(".data") == Some(own))
    };
    let pairs: Vec<(usize, usize)> = (0..names.len()).filter_map(|mask| Some((mask, masked_by(mask)?))).collect();
    for row in rows.iter_mut().filter(|row| row.cells.len() == names.len()) {
        for &(mask, column) in &pairs {
            if ["true", "1"].contains(&row.cells[mask].to_lowercase().as_str()) {
                row.cells[column].clear();
            }
        }
        for &(mask, _) in pairs.iter().rev() {
            row.cells.remove(mask);
        }
    }
}
