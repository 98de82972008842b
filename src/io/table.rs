//! Finds where the numbers of a text or CSV file start, and what its columns are and are called.

use super::dialect::{Dialect, sample};
use super::fault::quoted;
use super::number::is_numeric;
use super::text::Text;
use super::titles::{self, Doubt, Title, skip_titles};
use crate::Result;

/// The top of a table. Everything before its first row of data has been read.
pub(super) struct Table {
    pub dialect: Dialect,
    /// The number of fields in the first row of data.
    pub width: usize,
    /// For each of them, whether its column holds values, and not words.
    pub holds_values: Vec<bool>,
    /// That row's line.
    pub line: u64,
    /// A lower-case name for each column, or none. A column of row names has an empty name.
    pub names: Vec<String>,
    /// The lines that were skipped. The last is the header.
    pub titles: Vec<Title>,
    pub doubt: Option<Doubt>,
    /// The first of a column of row names that all start like numbers, such as `3rd` or `5 kg`.
    pub numeral_name: Option<String>,
}

impl Table {
    pub fn find(text: &mut Text) -> Result<Self> {
        let titles = skip_titles(text)?;
        let (line, block) = (text.line() + 1, text.peek()?);
        let (dialect, sample) = (Dialect::of_block(block), sample(block).collect::<Vec<_>>());
        let rows: Vec<_> = sample.iter().map(|line| dialect.fields(line)).collect();
        // A first row that ends in empty fields is as wide as the next.
        let padded = dialect.all_fields(&sample[0]).count();
        let next = rows.get(1).map(Vec::len).filter(|&next| next <= padded);
        let width = rows[0].len().max(next.unwrap_or(0));
        let names = column_names(dialect, titles.last().map_or("", |title| &title.text), width);
        let column = |k: usize| {
            rows.iter().filter_map(move |row| row.get(k).copied()).filter(|cell| !cell.is_empty())
        };
        let has_row_names = names.first().is_some_and(String::is_empty);
        let is_label = |k: usize| {
            // One word in a lone row shows no column of words.
            let shows_words = (rows.len() > 1 || !names.is_empty()) && column(k).any(is_word);
            (shows_words || k == 0 && column(k).next().is_some()) && !column(k).any(is_numeric)
        };
        let holds_values: Vec<_> =
            (0..width).map(|k| !(k == 0 && has_row_names || is_label(k))).collect();
        let are_numerals = !has_row_names && is_label(0) && !column(0).any(is_word);
        let numeral_name = column(0).next().filter(|_| are_numerals).map(String::from);
        let doubt = titles::doubt(&titles, dialect, &holds_values)?;
        Ok(Self { dialect, width, holds_values, line, names, titles, doubt, numeral_name })
    }

    /// A warning of a skipped line that could be a row.
    pub fn warning(&self) -> Option<String> {
        if let Some(Doubt { line, cause }) = &self.doubt {
            return Some(format!("line {line} is skipped as a header, since {cause}"));
        }
        let starts_like_number = |title: &&Title| {
            let start = title.text.trim_start().trim_start_matches(['"', '-', '+', '.', '[', '(']);
            start.starts_with(|c: char| c.is_ascii_digit())
        };
        let Title { line, text } = self.titles.iter().find(starts_like_number)?;
        Some(format!("line {line}, {}, is skipped as a title", quoted(text.trim())))
    }
}

/// Whether a field is text in any script, rather than a number with a sign or a unit attached.
fn is_word(field: &str) -> bool {
    !field.chars().find(|c| c.is_alphanumeric()).is_some_and(char::is_numeric)
}

fn column_names(dialect: Dialect, header: &str, width: usize) -> Vec<String> {
    let dialect = dialect.for_title(header);
    let mut names: Vec<_> = dialect.fields(header).into_iter().map(str::to_lowercase).collect();
    // R's write.table gives the row names no heading, and quotes the other headings.
    let is_from_r = header.starts_with('"') || names == ["i", "j", "x"];
    if is_from_r && names.len() + 1 == width {
        names.insert(0, String::new());
    }
    if names.len() < width { Vec::new() } else { names }
}
