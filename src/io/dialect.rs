//! How a file separates its fields and marks its decimals, found from its first lines of data.

use std::borrow::Cow;

use super::number::{Mark, is_missing, is_numeric};
use super::text::lines;

/// The lines that show the decimal mark, and which columns hold words.
const SAMPLE_LINES: usize = 1000;

/// What stands between and around fields in any dialect.
pub(super) const PUNCTUATION: [char; 6] = [' ', '\t', ',', ';', '|', '"'];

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
        let separator = separator.or((splits(b',') && !blanks_split()).then_some(b','));
        // The likeliest separator may be part of a name, as in `Washington, DC` before a tab.
        let frees_number = |&byte: &u8| with(Some(byte)).all_fields(line).any(is_numeric);
        let separator = separator.map(|likeliest| {
            [likeliest, b'\t', b',', b'|'].into_iter().find(frees_number).unwrap_or(likeliest)
        });
        with(separator.or_else(|| has_phrase_between_tabs(line).then_some(b'\t')))
    }

    /// The dialect of the data that `block` starts with.
    pub fn of_block(block: &[u8]) -> Self {
        let mut dialect = Self::of_line(&sample(block).next().unwrap_or_default());
        if matches!(dialect.separator, None | Some(b'\t')) {
            let has_phrases = sample(block).all(|line| line.contains('\t'))
                && sample(block).any(|line| has_phrase_between_tabs(content(&line)));
            dialect.separator = has_phrases.then_some(b'\t');
        }
        let mut shown = None;
        for line in sample(block) {
            shown = shown.max(dialect.fields(&line).into_iter().filter_map(Mark::shown_by).max());
            if shown == Some(Mark::Point) {
                break;
            }
        }
        // Semicolons are what spreadsheets and R use where the comma is the decimal mark.
        let customary = dialect.separator == Some(b';') && block.contains(&b',');
        dialect.mark = shown.or(customary.then_some(Mark::Comma));
        dialect
    }

    /// The dialect of a line above the data, where words between tabs may hold blanks.
    pub fn for_title(self, line: &str) -> Self {
        Self { separator: self.separator.or(line.contains('\t').then_some(b'\t')), ..self }
    }

    /// The fields of a line, without quotes, padding, a comment or empty fields at the end.
    pub fn fields(self, line: &str) -> Vec<&str> {
        let mut fields: Vec<_> = self.all_fields(content(line)).collect();
        while fields.last() == Some(&"") {
            fields.pop();
        }
        fields
    }

    /// The same with any comment and empty fields.
    pub fn all_fields(self, line: &str) -> impl Iterator<Item = &str> {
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

/// The first lines of a block that are neither blank nor comments.
pub(super) fn sample(block: &[u8]) -> impl Iterator<Item = Cow<'_, str>> {
    lines(block).filter(|line| !content(line).is_empty()).take(SAMPLE_LINES)
}

/// Whether tabs alone must separate a line's fields, since one is a name such as `New York`.
fn has_phrase_between_tabs(line: &str) -> bool {
    let is_phrase = |field: &str| {
        let first_word = field.trim().split_once(' ').map(|(word, _)| word);
        first_word.is_some_and(|word| !word.starts_with('"') && !is_numeric(word))
    };
    line.trim().contains('\t') && line.split('\t').any(is_phrase)
}

fn unquoted(field: &str) -> &str {
    let field = field.trim();
    let inside = |quote| field.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(field, str::trim)
}

/// A line without its comment, or nothing if only separators are left.
///
/// A comment starts with `%` or `#`, at the start of the line or after a blank. A spreadsheet's
/// `#DIV/0!` is not one.
pub(super) fn content(line: &str) -> &str {
    let starts_comment = |&at: &usize| {
        let (before, rest) = line.split_at(at);
        (matches!(before, "" | "\"") || before.ends_with([' ', '\t']))
            && !rest.split(PUNCTUATION).next().is_some_and(is_missing)
    };
    let start = line.match_indices(['%', '#']).map(|(at, _)| at).find(starts_comment);
    let line = &line[..start.unwrap_or(line.len())];
    if line.trim_start_matches(PUNCTUATION).is_empty() { "" } else { line }
}
