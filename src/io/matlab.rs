//! The MATLAB scripts that PETSc writes in its format `ascii_matlab`: a table between brackets.
//!
//! ```text
//! % Size = 2 2
//! zzz = zeros(2,3);
//! zzz = [
//! 1 1  4.0e+00
//! 2 2  3.0e+00
//! ];
//!  A = spconvert(zzz);
//! ```
//!
//! A vector or a dense matrix has no `spconvert`. Nothing is evaluated.

use super::dialect::content;
use super::fault::{fault, quoted};
use super::text::{Text, lines};
use super::titles::is_data;
use crate::Result;

/// What stands before the table.
pub(super) struct Script {
    /// The rows and columns that a comment gives, and its line.
    pub size: Option<([u64; 2], u64)>,
}

impl Script {
    /// If the text is a script, reads up to its table, and makes the text end where that does.
    pub fn open(text: &mut Text) -> Result<Option<Self>> {
        let opens = |line: &str| {
            content(line).split_once('=').is_some_and(|(_, value)| value.trim() == "[")
        };
        let mut preamble = lines(text.peek()?).take_while(|line| !is_data(line));
        let Some(lines_before) = preamble.position(|line| opens(&line)) else { return Ok(None) };
        drop(preamble);
        let mut size = None;
        for _ in 0..=lines_before {
            let line = text.next_line()?.unwrap_or_default();
            size = parse_size(&line).map(|size| (size, text.line())).or(size);
        }
        text.stop_at(Some(b']'));
        Ok(Some(Self { size }))
    }

    /// Reads what follows the table, which must say that it held triplets or that it did not.
    pub fn close(self, text: &mut Text, needs_triplets: bool) -> Result<()> {
        text.stop_at(None);
        if text.peek()?.is_empty() {
            return Err(fault(None, "the table has no closing ]; the file may be cut short"));
        }
        let mut has_triplets = false;
        while let Some(line) = text.next_line()? {
            let statement = content(&line).trim_matches([' ', '\t', ';', ']']);
            if !has_triplets && statement.contains("spconvert(") {
                has_triplets = true;
            } else if !statement.is_empty() {
                let statement = quoted(statement);
                let message = format!("{statement} follows the table; keep one object in a file");
                return Err(fault(None, message));
            }
        }
        let cause = match (has_triplets, needs_triplets) {
            (false, true) => "no spconvert follows the table, so it is dense or cut short",
            (true, false) => "the table lists the triplets of a sparse matrix",
            _ => return Ok(()),
        };
        Err(fault(None, format!("{cause}; save it as Matrix Market")))
    }
}

/// From `% Size = 3 3`.
fn parse_size(line: &str) -> Option<[u64; 2]> {
    let rest = line.trim_start_matches([' ', '%']).strip_prefix("Size")?;
    let mut sizes = rest.trim_start().strip_prefix('=')?.split_whitespace();
    Some([sizes.next()?.parse().ok()?, sizes.next()?.parse().ok()?])
}
