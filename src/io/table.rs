//! Finds where the numbers of a text or CSV file start, and what its columns are called.

use super::dialect::{Dialect, content};
use super::fault::{fault, quoted};
use super::number::is_numeric;
use super::text::{Text, lines};
use crate::Result;

/// The top of a table. Everything before its first row of data has been read.
pub(super) struct Table {
    pub dialect: Dialect,
    /// The number of fields in the first row of data.
    pub width: usize,
    /// Which of them hold words.
    pub labels: Vec<usize>,
    /// That row's line.
    pub line: u64,
    /// A lower-case name for each column, or none. A column of row names has an empty name.
    pub names: Vec<String>,
    /// The last line that was skipped as a title or a header.
    pub header_line: Option<u64>,
    pub warnings: Vec<String>,
}

/// Whether a line is a row of data, even a faulty one, rather than a title or a header.
pub(super) fn is_data(line: &str) -> bool {
    let fields = Dialect::of_line(line).fields(line);
    // pandas heads unnamed columns 0, 1, 2, ... and leaves the corner empty.
    if fields.first() == Some(&"")
        && fields[1..].iter().zip(0..).all(|(name, k)| name.parse() == Ok(k))
    {
        return false;
    }
    let filled = fields.iter().filter(|field| !field.is_empty()).count();
    let numeric = fields.iter().filter(|field| is_numeric(field)).count();
    let starts_numeric = fields.first().is_some_and(|field| is_numeric(field));
    2 * numeric + usize::from(starts_numeric) > filled
}

impl Table {
    pub fn find(text: &mut Text) -> Result<Self> {
        let (mut first_title, mut header, mut warnings) = (None, String::new(), Vec::new());
        let mut header_line = None;
        let first_row = loop {
            let top: Vec<_> = lines(text.peek()?).take(2).map(String::from).collect();
            let Some(line) = top.first().cloned() else {
                return Err(no_data(first_title));
            };
            if is_data(&line) || is_labelled_row(&header, &line, top.get(1)) {
                break line;
            }
            text.next_line()?;
            if content(&line).is_empty() {
                continue;
            }
            if line.to_ascii_lowercase().contains("%matrixmarket") {
                return Err(fault(
                    text.line(),
                    "the banner must start its line; remove what is before it",
                ));
            }
            let start = line.trim_start().trim_start_matches(['"', '-', '+', '.', '[', '(']);
            if start.starts_with(|c: char| c.is_ascii_digit()) && warnings.is_empty() {
                let (number, line) = (text.line(), quoted(line.trim()));
                warnings.push(format!("line {number}, {line}, is skipped as a title"));
            }
            first_title.get_or_insert_with(|| (text.line(), line.clone()));
            (header, header_line) = (line, Some(text.line()));
        };
        let dialect = Dialect::of_block(text.peek()?);
        let fields = dialect.fields(&first_row);
        let is_label = |field: &str| field.starts_with(char::is_alphabetic) && !is_numeric(field);
        let (width, labels) =
            (fields.len(), (0..fields.len()).filter(|&k| is_label(fields[k])).collect());
        let names = column_names(dialect, &header, width);
        Ok(Self { dialect, width, labels, line: text.line() + 1, names, header_line, warnings })
    }
}

/// Whether a line with many words is data all the same: it fits the header above it, and has its
/// numbers in the same columns as the next line, if there is one.
fn is_labelled_row(header: &str, line: &str, next: Option<&String>) -> bool {
    let dialect = Dialect::of_line(line);
    let numbers = |line| dialect.fields(line).into_iter().map(is_numeric).collect::<Vec<_>>();
    let (own, names) = (numbers(line), dialect.fields(header));
    let is_header = names.first() == Some(&"") || !numbers(header).contains(&true);
    own.contains(&true)
        && is_header
        && own.len() == names.len()
        && next.is_none_or(|next| numbers(next) == own)
}

fn column_names(dialect: Dialect, header: &str, width: usize) -> Vec<String> {
    // Names between tabs may hold blanks.
    let tabs = header.contains('\t').then_some(b'\t');
    let dialect = Dialect { separator: dialect.separator.or(tabs), ..dialect };
    let mut names: Vec<_> = dialect.fields(header).into_iter().map(str::to_lowercase).collect();
    // R's write.table gives the row names no heading, and quotes the other headings.
    let is_from_r = header.starts_with('"') || names == ["i", "j", "x"];
    if is_from_r && names.len() + 1 == width {
        names.insert(0, String::new());
    }
    if names.len() < width { Vec::new() } else { names }
}

fn no_data(first_title: Option<(u64, String)>) -> crate::Error {
    let Some((number, line)) = first_title else {
        return fault(None, "the file is empty or has only comments; check what wrote it");
    };
    let line = quoted(line.trim());
    let message = format!(
        "the format is not recognised: the file starts with {line} and has no row of numbers; \
         save it as Matrix Market or CSV"
    );
    fault(number, message)
}
