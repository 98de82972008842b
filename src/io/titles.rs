//! Tells the titles and the header of a table from its rows. A faulty first row looks much like a
//! header, so a skipped line that could be a row is refused or warned of.

use super::dialect::{Dialect, content, sample};
use super::fault::{fault, quoted};
use super::number::is_numeric;
use super::text::{Text, lines};
use crate::Result;

/// The titles that are kept: the first, and the last ones.
const MOST_TITLES: usize = 64;

/// A line above the first row, other than a blank one or a comment.
pub(super) struct Title {
    pub line: u64,
    pub text: String,
}

/// Why a skipped line may be a row.
pub(super) struct Doubt {
    pub line: u64,
    pub cause: String,
}

fn fields(line: &str) -> Vec<&str> {
    Dialect::of_line(line).fields(line)
}

/// pandas heads unnamed columns 0, 1, 2, ... and leaves the corner empty.
fn is_pandas_header(fields: &[&str]) -> bool {
    fields.first() == Some(&"")
        && fields[1..].iter().zip(0..).all(|(name, k)| name.parse() == Ok(k))
}

/// Whether a line is a row of data, even a faulty one, rather than a title or a header.
pub(super) fn is_data(line: &str) -> bool {
    let fields = fields(line);
    let filled = fields.iter().filter(|field| !field.is_empty()).count();
    let numeric = fields.iter().filter(|field| is_numeric(field)).count();
    let starts_numeric = fields.first().is_some_and(|field| is_numeric(field));
    2 * numeric + usize::from(starts_numeric) > filled && !is_pandas_header(&fields)
}

/// Whether the first line of `block` is data in spite of its many words. It has its numbers in the
/// same columns as all the other lines, or it fits the header and the next line.
fn is_labelled_row(header: &str, block: &[u8]) -> bool {
    let numbers = |line: &str| fields(line).into_iter().map(is_numeric).collect::<Vec<_>>();
    let line = lines(block).next().unwrap_or_default();
    let (own, names) = (numbers(&line), Dialect::of_line(&line).fields(header));
    if !own.contains(&true) || is_pandas_header(&fields(&line)) {
        return false;
    }
    let mut agreements = sample(block).skip(1).map(|other| numbers(&other) == own).peekable();
    let next_agrees = agreements.peek().copied();
    let fits_header = own.len() == names.len()
        && (names[0].is_empty() || !numbers(header).contains(&true) && next_agrees != Some(false));
    fits_header || next_agrees.is_some() && agreements.all(|agrees| agrees)
}

/// Reads up to the first row.
pub(super) fn skip_titles(text: &mut Text) -> Result<Vec<Title>> {
    let mut titles = Vec::<Title>::new();
    loop {
        let (block, header) = (text.peek()?, titles.last().map_or("", |title| &title.text));
        let Some(line) = lines(block).next().map(String::from) else {
            return Err(no_data(titles.first()));
        };
        if is_data(&line) || is_labelled_row(header, block) {
            return Ok(titles);
        }
        text.next_line()?;
        if content(&line).is_empty() {
            continue;
        }
        if line.to_ascii_lowercase().contains("%matrixmarket") {
            let message = "the banner must start its line; remove what is before it";
            return Err(fault(text.line(), message));
        }
        if titles.len() == MOST_TITLES {
            titles.remove(1);
        }
        titles.push(Title { line: text.line(), text: line });
    }
}

/// Holds the last title against a table whose columns hold values where `holds_values` says so.
///
/// With a number in such a column it could be a row, and so it could right below a header.
pub(super) fn doubt(
    titles: &[Title],
    dialect: Dialect,
    holds_values: &[bool],
) -> Result<Option<Doubt>> {
    let Some((last, earlier)) = titles.split_last() else { return Ok(None) };
    let width = holds_values.len();
    let is_header = |title: &Title| {
        let names = dialect.for_title(&title.text).fields(&title.text);
        let are_words = names.iter().skip(1).all(|name| !name.is_empty() && !is_numeric(name));
        names.len() == width && (are_words || is_pandas_header(&names))
    };
    let cells = match width {
        1 => vec![content(&last.text).trim()],
        _ => dialect.for_title(&last.text).fields(&last.text),
    };
    let values =
        || (0..width).filter(|&k| holds_values[k]).map(|k| (k, *cells.get(k).unwrap_or(&"")));
    let has_header = earlier.iter().any(is_header);
    let is_separated = dialect.separator.is_some();
    let has_number = values().any(|(_, cell)| is_numeric(cell))
        && (cells.len() == width || is_separated && cells.len() < width)
        && (has_header || !is_pandas_header(&cells));
    let follows_header =
        earlier.last().is_some_and(|above| is_header(above) && above.line + 1 == last.line);
    if !has_number && !follows_header {
        return Ok(None);
    }
    // Below a header, an empty corner is a missing value and no heading of row names.
    let corner = (has_header && cells.first() == Some(&"")).then_some((0, ""));
    let cause = match corner.or_else(|| values().find(|(_, cell)| !is_numeric(cell))) {
        Some((k, "")) => format!("field {} of {} is empty", k + 1, quoted(last.text.trim())),
        Some((_, cell)) => format!("{} is not a real number", quoted(cell)),
        None => format!("{} does not fit the rows below", quoted(last.text.trim())),
    };
    let doubt = Doubt { line: last.line, cause };
    // Titles seldom have a comma between each two of three or more words.
    match has_number && (has_header || is_separated && cells.len() == width && width > 2) {
        true => Err(doubt.error()),
        false => Ok(Some(doubt)),
    }
}

impl Doubt {
    pub fn error(&self) -> crate::Error {
        let remedy = "correct it, or start the line with # if it is a title";
        fault(self.line, format!("{}; {remedy}", self.cause))
    }
}

fn no_data(first: Option<&Title>) -> crate::Error {
    let Some(Title { line, text }) = first else {
        return fault(None, "the file is empty or has only comments; check what wrote it");
    };
    let message = format!(
        "the format is not recognised: the file starts with {} and has no row of numbers; \
         save it as Matrix Market or CSV",
        quoted(text.trim())
    );
    fault(*line, message)
}
