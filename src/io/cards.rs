//! Reads a section of fixed-width lines, or cards, by a Fortran format and Fortran's rules.
//!
//! Many writers misstate the widths, so a line is split at its blanks if that gives the right
//! count. Where Fortran's rules would surprise such a writer, there is a warning.

use super::fault::{fault, quoted};
use super::fortran::{Field, Format};
use super::number;
use super::text::{Text, split_line};
use crate::Result;

/// A card may hold a sequence number after this many columns.
const DATA_COLUMNS: usize = 72;

/// The texts in the fields of a line. A blank field's is empty.
struct Card<'a> {
    texts: Vec<&'a str>,
    fields: &'a [Field],
    /// The whole line.
    text: &'a str,
    line: u64,
}

/// Passes `count` whole numbers and their lines to `take`.
pub(super) fn read_integers(
    text: &mut Text,
    format: &Format,
    count: u64,
    what: &str,
    mut take: impl FnMut(u64, u64) -> Result<()>,
) -> Result<()> {
    read_cards(text, format, count, what, false, &mut |Card { texts, line, .. }| {
        texts.into_iter().try_for_each(|field| {
            take(number::whole(field, None).map_err(|message| fault(line, message))?, line)
        })
    })
}

/// Passes `count` values and their lines to `take`, and returns warnings. `is_last` says that
/// the file should end with them.
pub(super) fn read_reals(
    text: &mut Text,
    format: &Format,
    count: u64,
    is_last: bool,
    mut take: impl FnMut(f64, u64) -> Result<()>,
) -> Result<Vec<String>> {
    let (mut first_blank, mut first_without_point, mut keeps_columns) = (None, None, true);
    read_cards(text, format, count, "values", true, &mut |card| {
        // Whoever ignores the columns does not imply a decimal point either.
        keeps_columns = keeps_columns && card.keeps_columns();
        for (&written, field) in card.texts.iter().zip(card.fields) {
            let lacks_point = field.decimals > 0 && !written.contains(['.', ',']);
            let decimals = if lacks_point && keeps_columns { field.decimals } else { 0 };
            let value =
                real(written, decimals, field.scale).map_err(|why| fault(card.line, why))?;
            if written.is_empty() {
                first_blank.get_or_insert(card.line);
            } else if lacks_point && value != 0.0 && first_without_point.is_none() {
                first_without_point = Some(without_point(card.line, written, value, decimals));
            }
            take(value, card.line)?;
        }
        Ok(())
    })?;
    if let Some(line) = first_blank.filter(|_| is_last)
        && text.peek()?.iter().any(u8::is_ascii_digit)
    {
        let message = "this line lacks a value, and numbers are left over after the last one; \
            check the header's format";
        return Err(fault(line, message));
    }
    let blank = first_blank.map(|line| format!("line {line} has a blank value, read as zero"));
    Ok(first_without_point.into_iter().chain(blank).collect())
}

fn without_point(line: u64, written: &str, value: f64, decimals: u16) -> String {
    let reason = match decimals {
        0 => "the values do not keep to the format's columns, so none is implied".into(),
        _ => format!("the format implies {decimals} decimals"),
    };
    format!(
        "line {line}: {} has no decimal point and is read as {value:?}: {reason}",
        quoted(written)
    )
}

/// A field's value, with `decimals` implied. A scale factor applies only without an exponent.
fn real(written: &str, decimals: u16, scale: i32) -> Result<f64, String> {
    if written.is_empty() {
        return Ok(0.0);
    }
    if let Some(value) = number::plain(written).filter(|value| value.is_finite())
        && (decimals, scale) == (0, 0)
    {
        return Ok(value);
    }
    let starts_exponent = |&(at, c): &(usize, char)| at > 0 && !matches!(c, '0'..='9' | '.' | ',');
    let end = written.char_indices().find(starts_exponent).map_or(written.len(), |(at, _)| at);
    let (mantissa, exponent) = written.split_at(end);
    // The letter may be left out before a sign, and old compilers write a plus sign as a blank.
    let exponent = match exponent.strip_prefix(['E', 'D', 'Q', 'e', 'd', 'q']) {
        None if exponent.is_empty() => Some(-scale),
        None => exponent.parse().ok(),
        Some(digits) => digits.trim_start().parse().ok(),
    };
    let value = exponent.and_then(|exponent: i32| {
        let power = i64::from(exponent) - i64::from(decimals);
        number::real(&format!("{mantissa}e{power}"), None).ok()
    });
    value.ok_or_else(|| {
        number::real(written, None).err().unwrap_or_else(|| {
            format!("{} is not a finite number in this format; correct it", quoted(written))
        })
    })
}

/// Passes on the lines that hold `count` fields. The section starts on a new line.
fn read_cards(
    text: &mut Text,
    format: &Format,
    count: u64,
    what: &str,
    allows_blanks: bool,
    take: &mut dyn FnMut(Card<'_>) -> Result<()>,
) -> Result<()> {
    let mut left = count;
    while left > 0 {
        let block = text.peek()?;
        // Blanks at the end of a line that has no line end may be where the file was cut.
        let is_ended = split_line(block).0.len() < block.len();
        let Some(line) = text.next_line()? else {
            let found = count - left;
            let message =
                format!("the file ends after {found} of its {count} {what}; it may be cut short");
            return Err(fault(text.line(), message));
        };
        let all = if left == count { &format.first } else { &format.later };
        let fields = &all[..left.min(all.len() as u64) as usize];
        let is_card_of_blanks = allows_blanks && line.len() >= fields[fields.len() - 1].end;
        if line.trim().is_empty() && !is_card_of_blanks {
            continue;
        }
        let is_whole = |texts: &Vec<&str>| match allows_blanks {
            true => is_ended || texts.last() != Some(&""),
            false => !texts.contains(&""),
        };
        let texts = words(&line, fields.len()).or_else(|| cut(&line, all, fields.len()));
        let texts = texts.filter(is_whole).ok_or_else(|| {
            let message = format!(
                "this line should hold {} {what}, each {} characters wide; check the header's \
                 counts and formats",
                fields.len(),
                fields[0].end
            );
            fault(text.line(), message)
        })?;
        take(Card { texts, fields, text: &line, line: text.line() })?;
        left -= fields.len() as u64;
    }
    Ok(())
}

/// The words of a line, if they are `count` numbers.
fn words(line: &str, count: usize) -> Option<Vec<&str>> {
    let words: Vec<_> = line.split_ascii_whitespace().collect();
    (words.len() == count && words.iter().all(|word| number::plain(word).is_some()))
        .then_some(words)
}

/// The texts in the first `count` of a line's fields, if no other text could be data.
fn cut<'a>(line: &'a str, fields: &[Field], count: usize) -> Option<Vec<&'a str>> {
    let part = |start: usize, end: usize| line.get(start.min(line.len())..end.min(line.len()));
    let mut texts = Vec::new();
    let mut end = 0;
    for field in fields {
        // A number that is too wide spills into the skipped columns before it. A sign there is its
        // own, but a digit could be its neighbour's.
        let start = match part(end, field.start)?.trim_start() {
            "-" => end,
            skipped if skipped.contains(|c: char| c.is_ascii_digit() || c == '-') => return None,
            _ => field.start,
        };
        texts.push(part(start, field.end)?.trim());
        end = field.end;
    }
    let has_extras = texts.drain(count..).any(|text| !text.is_empty());
    let after = part(end, DATA_COLUMNS.max(end))?;
    let is_clean = if texts.contains(&"") {
        after.trim().is_empty()
    } else {
        !after.starts_with(|c| c != ' ')
    };
    (is_clean && !has_extras).then_some(texts)
}

impl Card<'_> {
    /// Whether each text lies within its field.
    fn keeps_columns(&self) -> bool {
        self.texts.iter().zip(self.fields).all(|(&text, field)| {
            let [start, end] = [field.start, field.end].map(|column| column.min(self.text.len()));
            self.text.get(start..end).map(str::trim) == Some(text)
        })
    }
}
