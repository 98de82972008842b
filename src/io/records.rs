//! Parses the body of a file: one record a line, each with the same fields.
//!
//! A quick scan takes the lines that are plainly well formed. Any other line goes to the careful
//! parser, which alone accepts unusual spellings and words the errors; the two agree wherever
//! the quick one succeeds.

use std::ops::RangeInclusive;

use super::dialect::Dialect;
use super::fault::{fault, quoted};
use super::number::{self, Mark};
use super::pipeline;
use super::text::{Text, decode, split_line};
use crate::Result;

/// What a field holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Row,
    Column,
    Value,
    /// A row name or a note.
    Ignored,
    /// The same, in a column that is ignored only because it holds no numbers.
    Label,
}

/// What every line of the body looks like.
pub(super) struct Layout {
    pub dialect: Dialect,
    pub roles: Vec<Role>,
    /// The valid rows and columns, in the file's numbering.
    pub bounds: [RangeInclusive<u32>; 2],
    /// Says why a line needs these fields.
    pub reason: &'static str,
}

/// One line of the body. A missing row or column is the first one.
pub(super) struct Record<'a> {
    pub position: [u32; 2],
    pub values: &'a [f64],
    pub line: u64,
}

/// A block and its records.
#[derive(Default)]
struct Batch {
    block: Vec<u8>,
    /// Each record's position, and its line within the block.
    places: Vec<([u32; 2], u32)>,
    values: Vec<f64>,
    lines: u32,
    /// What is wrong with the last line counted.
    fault: Option<String>,
}

impl Layout {
    /// Passes every remaining record to `take`, in the file's order.
    pub fn read(
        &self,
        text: &mut Text,
        mut take: impl FnMut(Record<'_>) -> Result<()>,
    ) -> Result<()> {
        let width = self.roles.iter().filter(|&&role| role == Role::Value).count();
        let mut lines_before = text.line();
        self.read_batches(text, &mut |batch| {
            for (k, &(position, line)) in batch.places.iter().enumerate() {
                let values = &batch.values[k * width..][..width];
                take(Record { position, values, line: lines_before + u64::from(line) })?;
            }
            lines_before += u64::from(batch.lines);
            batch.fault.as_ref().map_or(Ok(()), |message| Err(fault(lines_before, message)))
        })
    }

    fn read_batches(
        &self,
        text: &mut Text,
        take: &mut dyn FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let parallel = !text.in_last_block();
        let fill = |batch: &mut Batch| text.next_block(&mut batch.block);
        pipeline::run(parallel, fill, |batch| self.parse_block(batch), take)
    }

    fn parse_block(&self, batch: &mut Batch) {
        let Batch { block, places, values, lines, fault } = batch;
        places.clear();
        values.clear();
        *lines = 0;
        let mut rest = &block[..];
        while !rest.is_empty() && fault.is_none() {
            *lines += 1;
            let kept = values.len();
            if let Some((position, after)) = self.scan_line(rest, values) {
                places.push((position, *lines));
                rest = after;
                continue;
            }
            values.truncate(kept);
            let (line, after) = split_line(rest);
            match self.parse_line(&decode(line), values) {
                Ok(position) => places.extend(position.map(|position| (position, *lines))),
                Err(message) => *fault = Some(message),
            }
            rest = after;
        }
    }

    fn first_position(&self) -> [u32; 2] {
        [*self.bounds[0].start(), *self.bounds[1].start()]
    }

    /// The quick scan: the position of the first line's record, and the lines after it.
    #[inline]
    fn scan_line<'a>(&self, line: &'a [u8], values: &mut Vec<f64>) -> Option<([u32; 2], &'a [u8])> {
        let Dialect { separator, mark } = self.dialect;
        if mark.is_some_and(|mark| mark != Mark::Point) || separator == Some(b'\t') {
            return None;
        }
        let mut position = self.first_position();
        let mut rest = skip_blanks(line);
        for (k, &role) in self.roles.iter().enumerate() {
            let used = match role {
                Role::Row | Role::Column => {
                    let axis = usize::from(role == Role::Column);
                    let (index, used) = scan_index(rest)?;
                    position[axis] = self.bounds[axis].contains(&index).then_some(index)?;
                    used
                }
                Role::Value => {
                    let (value, used) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
                    values.push(value.is_finite().then_some(value)?);
                    used
                }
                Role::Ignored => scan_row_name(rest)?,
                Role::Label => return None,
            };
            let after = skip_blanks(&rest[used..]);
            rest = match separator {
                _ if k + 1 == self.roles.len() => after,
                Some(separator) => skip_blanks(after.strip_prefix(&[separator])?),
                None => (after.len() < rest.len() - used).then_some(after)?,
            };
        }
        match rest {
            [b'\n', after @ ..] | [b'\r', b'\n', after @ ..] => Some((position, after)),
            _ => None,
        }
    }

    /// The careful parser: the position of the line's record, if it has one.
    fn parse_line(&self, line: &str, values: &mut Vec<f64>) -> Result<Option<[u32; 2]>, String> {
        let fields = self.dialect.fields(line);
        if fields.is_empty() {
            return Ok(None);
        }
        let needed = self
            .roles
            .iter()
            .rposition(|&role| !matches!(role, Role::Ignored | Role::Label))
            .map_or(0, |k| k + 1);
        if !(needed..=self.roles.len()).contains(&fields.len()) {
            let (found, expected) = (fields.len(), self.roles.len());
            let plural = if found == 1 { "" } else { "s" };
            return Err(format!(
                "{} has {found} field{plural}, not {expected} ({}); correct or remove the line",
                quoted(line.trim()),
                self.reason
            ));
        }
        let mut position = self.first_position();
        for (k, (field, role)) in fields.into_iter().zip(&self.roles).enumerate() {
            match role {
                Role::Row | Role::Column | Role::Value if field.is_empty() => {
                    return Err(format!(
                        "field {} is empty, so a number is missing; fill it in",
                        k + 1
                    ));
                }
                Role::Row => position[0] = self.parse_index(field, 0)?,
                Role::Column => position[1] = self.parse_index(field, 1)?,
                Role::Value => values.push(number::real(field, self.dialect.mark)?),
                Role::Label if number::is_numeric(field) => {
                    return Err(format!(
                        "{} is a number, but its column starts with a word; correct the first row",
                        quoted(field)
                    ));
                }
                Role::Ignored | Role::Label => {}
            }
        }
        Ok(Some(position))
    }

    fn parse_index(&self, field: &str, axis: usize) -> Result<u32, String> {
        let (index, bounds) = (number::whole(field, self.dialect.mark)?, &self.bounds[axis]);
        u32::try_from(index).ok().filter(|index| bounds.contains(index)).ok_or_else(|| {
            let remedy = match index {
                0 => "this format counts from 1, so add 1 to every index",
                _ => "correct the index or the matrix's size",
            };
            let (name, first, last) = (["row", "column"][axis], bounds.start(), bounds.end());
            format!("{name} {index} is outside {first} to {last}; {remedy}")
        })
    }
}

#[inline]
fn skip_blanks(mut rest: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', after @ ..] = rest {
        rest = after;
    }
    rest
}

/// A leading index and its length in bytes.
#[inline]
fn scan_index(rest: &[u8]) -> Option<(u32, usize)> {
    let (mut index, mut used) = (0u32, 0);
    while let Some(digit @ b'0'..=b'9') = rest.get(used) {
        index = index.wrapping_mul(10).wrapping_add(u32::from(digit - b'0'));
        used += 1;
    }
    // Nine digits cannot have wrapped.
    if (1..=9).contains(&used) && !matches!(rest.get(used), Some(b'.' | b'e' | b'E')) {
        return Some((index, used));
    }
    let (value, used) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
    (f64::from(value as u32) == value).then_some((value as u32, used))
}

/// The length of a leading row number, which R puts in quotes.
fn scan_row_name(rest: &[u8]) -> Option<usize> {
    let Some(inside) = rest.strip_prefix(b"\"") else { return Some(scan_index(rest)?.1) };
    let used = scan_index(inside)?.1;
    (inside.get(used) == Some(&b'"')).then_some(used + 2)
}
