//! What CIAO's regions (its page `dmregions`) add to DS9's: more names of shapes, and operators between shapes.

/// Each shape's name, and the fewest letters of it that CIAO takes.
const NAMES: [(&str, usize); 10] = [
    ("circle", 3),
    ("ellipse", 3),
    ("polygon", 4),
    ("point", 3),
    ("rectangle", 4),
    ("rotrectangle", 7),
    ("rotbox", 6),
    ("pie", 3),
    ("sector", 4),
    ("field", 5),
];

/// One shape of an expression.
pub(super) struct Factor<'a> {
    /// Such as `circle(1,2,3)`.
    pub text: &'a str,
    pub is_negated: bool,
}

/// The whole name of a shape that may be cut short.
pub(super) fn full_name(word: &str) -> &str {
    let fits = |(name, fewest): &(&str, usize)| word.len() >= *fewest && name.starts_with(word);
    NAMES.into_iter().find(fits).map_or(word, |(name, _)| name)
}

/// Shapes between operators, as a union of intersections. `+` and `|` unite, `*` and `&` intersect, `!` negates, and
/// `-` is `*!`. `None` for a single shape, and for any other text.
pub(super) fn expression(text: &str) -> Option<Vec<Vec<Factor<'_>>>> {
    let mut terms: Vec<Vec<Factor>> = Vec::new();
    for piece in text.trim_end_matches([' ', '|']).split_inclusive(')') {
        let text = piece.trim_start_matches([' ', '+', '|', '*', '&', '-', '!']);
        let operator = &piece[..piece.len() - text.len()];
        if !text.ends_with(')') || (operator.trim().is_empty() && !terms.is_empty()) {
            return None;
        }
        let factor = Factor { text, is_negated: operator.contains(['-', '!']) };
        match terms.last_mut() {
            Some(term) if !operator.contains(['+', '|']) => term.push(factor),
            _ => terms.push(vec![factor]),
        }
    }
    (terms.iter().flatten().count() > 1).then_some(terms)
}
