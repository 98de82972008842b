//! Fortran's fixed-width records, as the Boeing formats use them: `(16I5)`, `(1P,4E20.12)`.

use super::fault::{fault, quoted};
use super::number;
use super::text::Text;
use crate::Result;

/// A format with one repeated field.
pub(super) struct Format {
    per_line: usize,
    width: usize,
    /// The k of a scale factor kP.
    scale: i16,
}

impl Format {
    /// The formats on a header line, in order.
    pub fn all_in(line: &str) -> impl Iterator<Item = Result<Self, String>> {
        let mut depth = 0;
        let closes = move |character| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            character == ')' && depth == 0
        };
        line.trim_end().split_inclusive(closes).map(|format| {
            Self::parse(format).ok_or_else(|| {
                let format = quoted(format.trim());
                format!(
                    "the Fortran format {format} is not supported; use one like (16I5) or (4E20.12)"
                )
            })
        })
    }

    fn parse(format: &str) -> Option<Self> {
        let format = format.replace([' ', '\t', ')'], "").to_ascii_uppercase();
        let format = format.strip_prefix('(')?;
        let (scale, format) = format.split_once('P').unwrap_or(("0", format));
        let (repeat, field) = format.split_once(['I', 'E', 'D', 'F', 'G'])?;
        // In 4(1X,E19.12) each field has one more column.
        let (repeat, gap) = repeat.trim_start_matches(',').split_once('(').unwrap_or((repeat, ""));
        let count = |digits: &str, default| match digits.trim_matches([',', 'X']) {
            "" => Some(default),
            digits => digits.parse::<u16>().ok().map(usize::from),
        };
        let width = field.trim_start_matches(['S', 'N']).split('.').next()?;
        let (per_line, width) = (count(repeat, 1)?, count(width, 0)? + count(gap, 0)?);
        (per_line > 0 && width > 0).then_some(Self { per_line, width, scale: scale.parse().ok()? })
    }

    /// Passes `count` fields and their lines to `take`. The section starts on a new line.
    pub fn read(
        &self,
        text: &mut Text,
        count: u64,
        what: &str,
        mut take: impl FnMut(&str, u64) -> Result<()>,
    ) -> Result<()> {
        let mut left = count;
        while left > 0 {
            let Some(line) = text.next_line()? else {
                let found = count - left;
                let message = format!(
                    "the file ends after {found} of its {count} {what}; it may be cut short"
                );
                return Err(fault(text.line(), message));
            };
            if line.trim().is_empty() {
                continue;
            }
            let expected = left.min(self.per_line as u64);
            let fields = self.fields(&line, expected as usize).ok_or_else(|| {
                let message = format!(
                    "this line should hold {expected} {what}, each {} characters wide; check the \
                     header's counts and formats",
                    self.width
                );
                fault(text.line(), message)
            })?;
            fields.into_iter().try_for_each(|field| take(field, text.line()))?;
            left -= expected;
        }
        Ok(())
    }

    /// Splits at blanks if that gives the right count, since many writers misstate the width.
    fn fields<'a>(&self, line: &'a str, expected: usize) -> Option<Vec<&'a str>> {
        let words: Vec<_> = line.split_ascii_whitespace().collect();
        if words.len() == expected && words.iter().all(|word| number::plain(word).is_some()) {
            return Some(words);
        }
        // A card may hold a sequence number after its last field, from column 73.
        let line = line.trim_end();
        let end = line.len().min(self.per_line * self.width);
        let cells = line.as_bytes()[..end].trim_ascii_end().chunks(self.width);
        let fields: Option<Vec<_>> = cells
            .map(|cell| str::from_utf8(cell).ok().map(str::trim).filter(|cell| !cell.is_empty()))
            .collect();
        let is_cut_cleanly = line.as_bytes().get(end).is_none_or(|&next| next == b' ' || end >= 72);
        fields.filter(|fields| fields.len() == expected && is_cut_cleanly)
    }

    /// A field's value. A scale factor applies only to a field without an exponent.
    pub fn real(&self, field: &str) -> Result<f64, String> {
        // Old compilers write the exponent's plus sign as a blank.
        let blank_sign = ["E ", "D ", "e ", "d "].iter().any(|sign| field.contains(sign));
        let field = if blank_sign { &field.replacen(' ', "+", 1) } else { field };
        let has_exponent = field.bytes().skip(1).any(|byte| !byte.is_ascii_digit() && byte != b'.');
        match self.scale {
            scale if scale == 0 || has_exponent => number::real(field, None),
            scale => number::real(&format!("{field}e{}", -i32::from(scale)), None),
        }
    }
}
