//! LaTeX and typographic characters as plain text.

use std::iter::Peekable;
use std::str::Chars;

/// Stand for the ends of a LaTeX table's cells and rows. Its line breaks are kept, so that lines can be counted.
pub(super) const CELL_END: char = '\u{1f}';
pub(super) const ROW_END: char = '\u{1e}';

/// Commands that are dropped with all their arguments. Of others, the arguments stay.
const UNPRINTED: &str = "begin end caption tablecaption label cline cmidrule noalign hspace vspace phantom hphantom rule \
    cite citep citet citealt tablenotemark tablenotetext tablefootmark tablefoot tnote footnote footnotemark \
    tablecomments tablewidth tablenum tablecolumns tabletypesize setlength renewcommand documentclass usepackage";
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻";

fn symbol(command: &str) -> &'static str {
    match command {
        "pm" => "±",
        "times" | "cdot" => "×",
        "mu" | "upmu" | "textmu" | "micro" => "µ",
        "nu" => "ν",
        "sigma" => "σ",
        "Delta" | "delta" => "Δ",
        "lambda" => "λ",
        "alpha" => "α",
        "log" => "log ",
        "le" | "leq" | "leqslant" | "lesssim" | "la" | "lt" | "textless" => "<",
        "ge" | "geq" | "geqslant" | "gtrsim" | "ga" | "gt" | "textgreater" => ">",
        "nodata" | "ldots" | "dots" | "cdots" => "...",
        "dagger" | "ddagger" | "ast" | "star" => "*",
        "," | ";" | ":" | " " | "quad" => " ",
        "%" => "%",
        "&" => "&",
        "_" => "_",
        "\n" => "\n",
        "\\" | "tabularnewline" | "startdata" | "enddata" | "hline" | "toprule" | "midrule" | "bottomrule" => "\u{1e}",
        _ => "",
    }
}

/// The text of the argument that follows, if one does.
fn argument(letters: &mut Peekable<Chars>) -> Option<String> {
    let open = letters.next_if(|letter| ['{', '[', '('].contains(letter))?;
    let close = match open {
        '{' => '}',
        '[' => ']',
        _ => ')',
    };
    let mut depth = 1;
    let is_within = |letter: &char| {
        depth += i32::from(*letter == open) - i32::from(*letter == close);
        depth > 0
    };
    Some(letters.take_while(is_within).collect())
}

/// `text` without its commands, braces and comments.
pub(super) fn from_latex(text: &str) -> String {
    let mut plain = String::new();
    let mut letters = text.chars().peekable();
    // A cell that spans several columns is followed by empty ones.
    let mut spanned = 0;
    while let Some(letter) = letters.next() {
        match letter {
            '%' => while letters.next_if(|letter| *letter != '\n').is_some() {},
            '$' | '{' | '}' => {}
            '~' => plain.push(' '),
            '&' => plain.extend(std::iter::repeat_n(CELL_END, 1 + std::mem::take(&mut spanned))),
            '\\' => {
                let mut command = String::from_iter(std::iter::from_fn(|| letters.next_if(char::is_ascii_alphabetic)));
                if command.is_empty() {
                    command.extend(letters.next());
                } else {
                    letters.next_if_eq(&' ');
                }
                let hidden = match command.as_str() {
                    "multicolumn" | "multirow" => 2,
                    "\\" => usize::from(letters.peek() == Some(&'[')),
                    name if UNPRINTED.split_whitespace().any(|known| known == name) => usize::MAX,
                    _ => 0,
                };
                let arguments: Vec<String> = std::iter::from_fn(|| argument(&mut letters)).take(hidden).collect();
                match command.as_str() {
                    "multicolumn" => {
                        spanned = arguments
                            .first()
                            .and_then(|span| span.parse::<u8>().ok())
                            .map_or(0, |span| span.saturating_sub(1).into())
                    }
                    "\\" => spanned = 0,
                    _ => {}
                }
                plain.push_str(symbol(&command));
                plain.extend(arguments.concat().matches('\n'));
            }
            _ => plain.push(letter),
        }
    }
    plain
}

/// One spelling for each sign, with `^` before superscripts and single spaces.
pub(super) fn plain_cell(cell: &str) -> String {
    let cell = if cell.contains(['$', '\\']) {
        from_latex(&cell.replace("\\%", "%").replace('%', "\\%"))
    } else {
        cell.to_owned()
    };
    let mut plain = String::new();
    let mut is_raised = false;
    for letter in cell.chars() {
        let raised = SUPERSCRIPTS.chars().zip("0123456789+-".chars()).find(|(raised, _)| *raised == letter);
        plain.extend((raised.is_some() && !is_raised).then_some('^'));
        is_raised = raised.is_some();
        plain.extend(match letter {
            '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{ad}' | '{' | '}' => None,
            '−' | '–' | '—' | '‐' | '‑' => Some('-'),
            '≤' | '≲' | '⩽' => Some('<'),
            '≥' | '≳' | '⩾' => Some('>'),
            '’' => Some('\''),
            // The full-width forms of ASCII.
            '！'..='～' => char::from_u32(u32::from(letter) - u32::from('！') + u32::from('!')),
            _ => Some(raised.map_or(letter, |(_, lowered)| lowered)),
        });
    }
    let plain = plain.split_whitespace().collect::<Vec<_>>().join(" ").replace("+/-", "±").replace("+-", "±");
    // A spreadsheet keeps a cell as text with a leading quote, or as ="…".
    plain.strip_prefix("=\"").unwrap_or(&plain).trim_matches(['"', '\'', '“', '”', '‘']).trim().to_owned()
}
