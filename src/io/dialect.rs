//! How a file separates its fields and marks its decimals, found from its first lines of data.

use super::number::Mark;
use super::text::lines;

/// The lines searched for a number that shows the decimal mark.
const SAMPLE_LINES: usize = 1000;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// `None` for any run of blanks and tabs.
    pub separator: Option<u8>,
    /// `None` if the sample does not show it.
    pub mark: Option<Mark>,
}

impl Dialect {
    /// The dialect that one line suggests.
    pub fn of_line(line: &str) -> Self {
        let with = |separator| Self { separator, mark: None };
        let line = content(line);
        let splits = |separator| with(Some(separator)).all_fields(line).nth(1).is_some();
        // In `1 1 4,5` the comma is a decimal mark; in `1, 1, 4` it separates.
        let blanks_split = || {
            let numeric =
                |field: &str| !field.contains(|c: char| c.is_alphabetic() && c != 'e' && c != 'E');
            with(Some(b','))
                .all_fields(line)
                .any(|field| field.contains([' ', '\t']) && numeric(field))
        };
        let separator = [b';', b'|'].into_iter().find(|&separator| splits(separator));
        with(separator.or((splits(b',') && !blanks_split()).then_some(b',')))
    }

    /// The dialect of the data that `block` starts with.
    pub fn of_block(block: &[u8]) -> Self {
        let mut sample = lines(block).filter(|line| !content(line).is_empty()).peekable();
        let mut dialect = Self::of_line(sample.peek().map_or("", |line| line));
        let shown = sample
            .take(SAMPLE_LINES)
            .find_map(|line| dialect.fields(&line).into_iter().find_map(Mark::shown_by));
        // Semicolons are what spreadsheets and R use where the comma is the decimal mark.
        let customary = dialect.separator == Some(b';') && block.contains(&b',');
        dialect.mark = shown.or(customary.then_some(Mark::Comma));
        dialect
    }

    /// The fields of a line, without quotes, padding, a comment or empty fields at the end.
    pub fn fields(self, line: &str) -> Vec<&str> {
        let mut fields: Vec<_> = self.all_fields(content(line)).collect();
        while fields.last() == Some(&"") {
            fields.pop();
        }
        fields
    }

    fn all_fields(self, line: &str) -> impl Iterator<Item = &str> {
        let mut in_quotes = false;
        let separates = move |character: char| {
            in_quotes ^= character == '"';
            let blank = character == ' ' || character == '\t';
            !in_quotes && self.separator.map_or(blank, |byte| character == char::from(byte))
        };
        let fields = line.split(separates);
        fields.filter(move |field| self.separator.is_some() || !field.is_empty()).map(unquoted)
    }
}

fn unquoted(field: &str) -> &str {
    let field = field.trim();
    let inside = |quote| field.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(field, str::trim)
}

/// A line without its comment, or nothing if only separators are left.
///
/// A comment starts with `%` or `#`, at the start of the line or after a blank.
pub(super) fn content(line: &str) -> &str {
    let mut starts = line.match_indices(['%', '#']).map(|(at, _)| at);
    let start =
        starts.find(|&at| matches!(&line[..at], "" | "\"") || line[..at].ends_with([' ', '\t']));
    let line = &line[..start.unwrap_or(line.len())];
    if line.bytes().all(|byte| b" \t,;|\"".contains(&byte)) { "" } else { line }
}
