//! The statements in a line of DS9's format, and their properties.

/// What stands between two semicolons or line ends.
#[derive(Default)]
pub(super) struct Statement {
    /// Before any `#`, in lower case, without what is in braces or quotes.
    pub body: String,
    /// Each `key=value`, with the key in lower case.
    properties: Vec<(String, String)>,
    /// Whether a `#` came before it on its line, so that it may be free text.
    pub follows_comment: bool,
}

impl Statement {
    pub(super) fn property(&self, key: &str) -> Option<&str> {
        self.properties.iter().find(|(known, _)| known == key).map(|(_, value)| value.as_str())
    }
}

/// The text that `rest` starts with in braces or quotes, and what follows it.
fn quoted(rest: &str) -> Option<(&str, &str)> {
    let closer = match rest.chars().next()? {
        '{' => '}',
        quote @ ('"' | '\'') => quote,
        _ => return None,
    };
    rest[1..].split_once(closer)
}

pub(super) fn statements(line: &str) -> Vec<Statement> {
    let mut all = Vec::new();
    let mut statement = Statement::default();
    let mut is_comment = false;
    let mut rest = line;
    while let Some(letter) = rest.chars().next() {
        let before = &line[..line.len() - rest.len()];
        // A quote that follows a digit is a unit.
        let text = quoted(rest).filter(|_| letter == '{' || before.ends_with(['(', ',', ' ']));
        rest = text.map_or(&rest[letter.len_utf8()..], |(_, after)| after);
        match letter {
            _ if text.is_some() => {}
            '#' => is_comment = true,
            ';' => {
                let follows_comment = std::mem::take(&mut is_comment) || statement.follows_comment;
                all.push(std::mem::replace(&mut statement, Statement { follows_comment, ..Statement::default() }));
            }
            '=' => {
                let key = before.trim_end().rsplit([' ', '#', ',', '(']).next().unwrap_or_default().to_lowercase();
                rest = rest.trim_start();
                let value;
                (value, rest) =
                    quoted(rest).unwrap_or(rest.split_at(rest.find([' ', ';', ',', ')']).unwrap_or(rest.len())));
                if !is_comment {
                    statement.body = statement.body.trim_end().trim_end_matches(&key).to_owned();
                }
                statement.properties.push((key, value.to_owned()));
            }
            _ if is_comment => {}
            _ => statement.body.extend(letter.to_lowercase()),
        }
    }
    all.push(statement);
    all
}

pub(super) fn words(text: &str) -> Vec<&str> {
    text.split(['(', ')', ',', ' ', '|']).filter(|word| !word.is_empty()).collect()
}
