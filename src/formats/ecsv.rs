//! Tables, and their text in Astropy's ECSV format.

use super::Folder;
use crate::base::error::Result;
use std::borrow::Borrow;

/// Columns of numbers, each with a name and a unit.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    columns: Vec<TableColumn>,
    /// Lines of YAML.
    notes: Vec<String>,
}

#[derive(Clone, Debug)]
struct TableColumn {
    name: String,
    unit: String,
    description: String,
    values: Vec<f64>,
}

impl Table {
    pub(crate) fn new(name: &str) -> Self {
        Self { name: name.to_owned(), columns: Vec::new(), notes: Vec::new() }
    }

    pub(crate) fn column(
        mut self,
        name: &str,
        unit: &str,
        description: &str,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        let [name, unit, description] = [name, unit, description].map(str::to_owned);
        let values = values.into_iter().map(|value| *value.borrow()).collect();
        self.columns.push(TableColumn { name, unit, description, values });
        self
    }

    pub(crate) fn note(mut self, key: &str, value: impl serde::Serialize) -> Self {
        // JSON is YAML, and escapes whatever a user typed.
        self.notes.push(format!("{key}: {}", serde_json::to_string(&value).unwrap_or_default()));
        self
    }

    /// The stem of its file, such as `spectrum`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The numbers in the column of that name.
    pub fn values(&self, column: &str) -> Option<&[f64]> {
        self.find(column).map(|column| &column.values[..])
    }

    /// Their unit.
    pub fn unit(&self, column: &str) -> Option<&str> {
        self.find(column).map(|column| column.unit.as_str())
    }

    fn find(&self, name: &str) -> Option<&TableColumn> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The text of its file, which keeps every digit.
    pub fn to_ecsv(&self) -> String {
        let mut text = String::from("# %ECSV 1.0\n# ---\n# datatype:\n");
        for TableColumn { name, unit, description, .. } in &self.columns {
            let unit = if unit.is_empty() { String::new() } else { format!(" unit: {unit},") };
            text += &format!("# - {{name: {name},{unit} datatype: float64, description: \"{description}\"}}\n");
        }
        text += concat!("# meta:\n#   format_version: 1\n#   software: radiorelic ", env!("CARGO_PKG_VERSION"), "\n");
        self.notes.iter().for_each(|note| text += &format!("#   {note}\n"));
        let line =
            |cell: &dyn Fn(&TableColumn) -> String| self.columns.iter().map(cell).collect::<Vec<_>>().join(" ") + "\n";
        text += &line(&|column| column.name.clone());
        for row in 0..self.columns.first().map_or(0, |column| column.values.len()) {
            text += &line(&|column| format!("{:e}", column.values[row]).to_lowercase());
        }
        text
    }

    pub(crate) fn save(&self, folder: &Folder) -> Result<()> {
        folder.write(&format!("{}.ecsv", self.name), self.to_ecsv()).map(drop)
    }
}
