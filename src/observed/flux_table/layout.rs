//! The ways in which a table's text is cut into rows of cells.

use super::cell::starts_with_number;
use super::markup::{CELL_END, ROW_END, from_latex, plain_cell};
use super::unit::Unit;
use super::{Parsed, ecsv};
use std::ops::Range;

/// A quoted cell may hold line breaks, up to this many lines in all.
const LONGEST_RECORD: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct TextRow {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
    /// A comment may still be the header.
    pub is_comment: bool,
}

impl TextRow {
    pub(super) fn new(line: usize, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { line, cells: cells.into_iter().map(|cell| plain_cell(cell.as_ref())).collect(), is_comment: false }
    }

    /// Empty beyond its end.
    pub(super) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    pub(super) fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| starts_with_number(cell)).count()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CellLayout {
    /// A format that marks its own cells.
    Marked,
    Separated(u8),
    /// Under a line of dashes for each column.
    Ruled,
    /// Between two spaces or more.
    WideGaps,
    /// So in the header, and between any spaces below.
    WideHeader,
    Spaces,
}

impl CellLayout {
    /// Whether a blank cell leaves no trace, so that those after it shift.
    pub(super) fn hides_blanks(self) -> bool {
        matches!(self, Self::WideGaps | Self::WideHeader | Self::Spaces)
    }
}

/// Each way to cut `text`, the surest first. Rows that hold neither a letter nor a digit are left out.
pub(super) fn cuts(text: &str) -> Parsed<impl Iterator<Item = (CellLayout, Vec<TextRow>)>> {
    let marked = if text.trim_start().starts_with('<') && text.contains("</") {
        Some(xml(text)?)
    } else {
        ecsv::rows(text).or_else(|| latex(text)).or_else(|| byte_by_byte(text)).or_else(|| ipac(text))
    };
    let guesses = [b';', b'\t', b'|', b','].map(CellLayout::Separated).into_iter();
    let guesses = guesses.chain([CellLayout::Ruled, CellLayout::WideGaps, CellLayout::WideHeader, CellLayout::Spaces]);
    let all = marked
        .map(|rows| (CellLayout::Marked, rows))
        .into_iter()
        .chain(guesses.map(|layout| (layout, cut(text, layout))));
    Ok(all.map(|(layout, mut rows)| {
        rows.retain(|row| row.cells.iter().any(|cell| cell.contains(char::is_alphanumeric)));
        (layout, rows)
    }))
}

fn cut(text: &str, layout: CellLayout) -> Vec<TextRow> {
    let is_rule = |line: &&str| line.trim().contains(' ') && line.chars().all(|letter| "-= ".contains(letter));
    let spans: Vec<Range<usize>> = text
        .lines()
        .find(is_rule)
        .map(|rule| words(rule).into_iter().map(|(span, _)| span).collect())
        .unwrap_or_default();
    let row = |(line, text): (usize, String)| {
        let (text, is_comment) = without_comment(&text);
        let has_numbers = text.split_whitespace().any(starts_with_number);
        let cells = match layout {
            CellLayout::Separated(separator) => separated(&text, separator),
            CellLayout::Marked | CellLayout::Ruled => by_position(&text, &spans),
            CellLayout::WideHeader if has_numbers => between_spaces(&text),
            CellLayout::Spaces => between_spaces(&text),
            CellLayout::WideGaps | CellLayout::WideHeader => {
                let text = text.replace('\t', "  ");
                rejoined(text.split("  ").map(str::trim).filter(|cell| !cell.is_empty()))
            }
        };
        TextRow { is_comment, ..TextRow::new(line, cells) }
    };
    records(text).into_iter().map(row).collect()
}

/// The lines with their numbers; those that a quoted cell runs across are joined.
fn records(text: &str) -> Vec<(usize, String)> {
    let lines: Vec<&str> = text.lines().collect();
    let is_open = |text: &str| text.matches('"').count() % 2 == 1;
    let mut records = Vec::new();
    let mut index = 0;
    while let Some(line) = lines.get(index) {
        let opens_cell =
            line.rsplit_once('"').is_some_and(|(before, _)| before.is_empty() || before.ends_with([',', ';', '\t']));
        let ends = index + 1..=lines.len().min(index + if opens_cell { LONGEST_RECORD } else { 1 });
        let end = ends.into_iter().find(|&end| !is_open(&lines[index..end].concat())).unwrap_or(index + 1);
        records.push((index + 1, lines[index..end].join(" ")));
        index = end;
    }
    records
}

/// Also says whether the whole line is a comment. Its marks then become spaces, so that its cells keep their places.
fn without_comment(line: &str) -> (String, bool) {
    let start = line.trim_start_matches([' ', '"', '\u{feff}']);
    let first = start.split([',', ';', '\t', ' ', '"']).next().unwrap_or_default();
    // A spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
    let is_error = first == "#N/A" || (first.ends_with(['!', '?']) && first == first.to_uppercase());
    if (start.starts_with(['#', '%']) || start.starts_with("//")) && !is_error {
        let comment = start.trim_start_matches(['#', '%', '/']);
        let indent = &line[..line.len() - start.len()];
        return (
            format!("{indent}{}{comment}", " ".repeat(start.len() - comment.len())).replacen("\" ", "\"", 1),
            true,
        );
    }
    let commented = line.split_once(" # ").filter(|(cells, _)| cells.contains(char::is_numeric));
    (commented.map_or(line, |(cells, _)| cells).to_owned(), false)
}

pub(super) fn separated(line: &str, separator: u8) -> Vec<String> {
    // A quote opens a cell only straight after the separator.
    let line = line.replace(&format!("{} \"", char::from(separator)), &format!("{}\"", char::from(separator)));
    let mut reader = csv::ReaderBuilder::new().has_headers(false).delimiter(separator).from_reader(line.as_bytes());
    let record = reader.records().next().and_then(|record| record.ok()).unwrap_or_default();
    record.iter().map(str::to_owned).collect()
}

fn between_spaces(line: &str) -> Vec<String> {
    let line = line.split_whitespace().collect::<Vec<_>>().join(" ");
    rejoined(separated(&line, b' ').iter().map(String::as_str))
}

/// Puts together what belongs in one cell: a name or a number and its unit, a flux and its error, a limit and its sign.
fn rejoined<'a>(words: impl Iterator<Item = &'a str>) -> Vec<String> {
    let is_unit = |word: &str| Unit::new(word).is_unmistakable() && !starts_with_number(word);
    let mut cells: Vec<String> = Vec::new();
    for word in words {
        let belongs = |last: &String| {
            let is_open = last.matches(['(', '[']).count() > last.matches([')', ']']).count();
            let is_in_brackets = word.starts_with(['(', '[']) && !last.ends_with([')', ']']);
            is_open
                || (!is_unit(last) && (is_unit(word) || is_in_brackets))
                || ["<", "≤", ">", "~"].contains(&last.as_str())
                || ["±", "+/-", "+-"].iter().any(|sign| last.ends_with(sign) || word.starts_with(sign))
                || word.eq_ignore_ascii_case("density")
        };
        match cells.last_mut() {
            Some(last) if belongs(last) => *last = format!("{last} {word}"),
            _ => cells.push(word.to_owned()),
        }
    }
    cells
}

/// Each word, with the places of its characters.
fn words(line: &str) -> Vec<(Range<usize>, &str)> {
    let mut start = 0;
    let placed = line.split(' ').map(|word| {
        let span = start..start + word.chars().count();
        start = span.end + 1;
        (span, word)
    });
    placed.filter(|(_, word)| !word.is_empty()).collect()
}

/// Each word goes to the column whose span is nearest to its middle.
fn by_position(line: &str, spans: &[Range<usize>]) -> Vec<String> {
    let mut cells = vec![String::new(); spans.len()];
    for (place, word) in words(line) {
        let middle = place.start + place.end;
        let distance =
            |span: &Range<usize>| (2 * span.start).saturating_sub(middle) + middle.saturating_sub(2 * span.end);
        if let Some((_, cell)) = spans.iter().zip(&mut cells).min_by_key(|(span, _)| distance(span)) {
            *cell = format!("{cell} {word}");
        }
    }
    cells
}

fn latex(text: &str) -> Option<Vec<TextRow>> {
    if !text.contains('&') || !["\\\\", "\\startdata"].iter().any(|mark| text.contains(mark)) {
        return None;
    }
    let mut line = 1;
    let plain = from_latex(text);
    let rows = plain.split(ROW_END).map(|row| {
        let blank = row.len() - row.trim_start().len();
        let first_line = line + row[..blank].matches('\n').count();
        line += row.matches('\n').count();
        TextRow::new(first_line, row.split(CELL_END))
    });
    Some(rows.collect())
}

/// The machine-readable tables of the CDS and the AAS journals, whose header gives each column's bytes.
fn byte_by_byte(text: &str) -> Option<Vec<TextRow>> {
    let lines: Vec<&str> = text.lines().collect();
    let start = lines.iter().position(|line| line.to_lowercase().starts_with("byte-by-byte description"))?;
    let end = lines.iter().rposition(|line| line.starts_with("-----") || line.starts_with("====="))?;
    let describe = |line: &&str| {
        let (bytes, rest) = line.split_at(line.find(['A', 'I', 'F', 'E'])?);
        let (first, last) = bytes.split_once('-').unwrap_or((bytes, bytes));
        let span = first.trim().parse::<usize>().ok()?.checked_sub(1)?..last.trim().parse().ok()?;
        let mut fields = rest.split_whitespace().skip(1).map(str::to_owned);
        Some((span, fields.next()?.replace("---", ""), fields.next()?))
    };
    let columns: Vec<_> = lines.get(start..end)?.iter().filter_map(describe).collect();
    let mut rows = vec![
        TextRow::new(start + 1, columns.iter().map(|(_, _, name)| name)),
        TextRow::new(start + 1, columns.iter().map(|(_, unit, _)| unit)),
    ];
    for (line, text) in (1..).zip(&lines).skip(end + 1) {
        let cell = |span: &Range<usize>| String::from_iter(text.chars().skip(span.start).take(span.len()));
        rows.push(TextRow::new(line, columns.iter().map(|(span, ..)| cell(span))));
    }
    Some(rows)
}

/// IPAC's tables, in which only the header has bars between its columns.
fn ipac(text: &str) -> Option<Vec<TextRow>> {
    let lines = || (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with('\\') && !line.trim().is_empty());
    let (_, header) = lines().next().filter(|(_, line)| line.starts_with('|'))?;
    lines().find(|(_, line)| !line.contains('|') && line.split_whitespace().any(starts_with_number))?;
    if lines().any(|(_, line)| {
        line.split('|').skip(1).any(|cell| starts_with_number(cell) && !Unit::new(cell).is_unmistakable())
    }) {
        return None;
    }
    let bars: Vec<usize> =
        header.chars().enumerate().filter(|(_, letter)| *letter == '|').map(|(place, _)| place).collect();
    let spans: Vec<_> = bars.windows(2).map(|pair| pair[0] + 1..pair[1]).collect();
    // The second line of the header holds the columns' types.
    let kept = lines().enumerate().filter(|(place, (_, text))| *place != 1 || !text.starts_with('|'));
    Some(kept.map(|(_, (line, text))| TextRow::new(line, by_position(&text.replace('|', " "), &spans))).collect())
}

/// A VOTable, or a table in well-formed HTML.
fn xml(text: &str) -> Parsed<Vec<TextRow>> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text.trim_start(), options)
        .map_err(|cause| format!("is not well-formed XML ({cause}); download it again, or save it as CSV"))?;
    let is = |node: &roxmltree::Node, name: &str| node.tag_name().name().eq_ignore_ascii_case(name);
    let line = |node: &roxmltree::Node| document.text_pos_at(node.range().start).row as usize;
    let mut rows = Vec::new();
    for node in document.descendants().filter(|node| is(node, "table") || is(node, "tr") || is(node, "stream")) {
        if is(&node, "stream") {
            return Err(
                "is a VOTable in binary form; download it as plain XML (TABLEDATA), or as tab-separated values".into(),
            );
        } else if is(&node, "table") {
            let fields = || node.children().filter(|child| is(child, "field"));
            let of_fields =
                |key: &str| TextRow::new(line(&node), fields().map(|field| field.attribute(key).unwrap_or_default()));
            rows.extend(["name", "unit"].map(of_fields));
        } else if rows.len() <= 2 * super::MOST_ROWS {
            let text = |cell: roxmltree::Node| {
                cell.descendants().filter(|part| part.is_text()).filter_map(|part| part.text()).collect::<String>()
            };
            rows.push(TextRow::new(line(&node), node.children().filter(|cell| cell.is_element()).map(text)));
        }
    }
    Ok(rows)
}
