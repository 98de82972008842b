//! Turns a file's entries into the canonical lower triangle: sorts them, sums duplicates, and
//! holds the two triangles against what the file says of its symmetry.

use std::mem::take;

use super::entries::{Columns, Entries, Lines};
use super::fault::fault;
use super::loaded::Loaded;
use crate::matrix::{MAX_ORDER, equal_among, is_rounded_single, sort_by_keys, try_filled};
use crate::{Error, Pattern, Result, SymmetricMatrix, Triangle};

/// The rows a file may claim beyond those its entries can touch. They are empty, so only a shift
/// could make use of them; this many cost a few megabytes.
pub(super) const SPARE_ROWS: u64 = 1 << 20;

/// What the caller needs from a file.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub needs_values: bool,
    /// The triangle to read, whatever the other one holds.
    pub triangle: Triangle,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    /// An entry stands for its twin too.
    Symmetric,
    /// An entry without a twin faces a zero.
    General,
}

/// What a header, or the entries themselves, say of the matrix.
pub(super) struct Shape {
    pub n: usize,
    pub base: u32,
    pub symmetry: Symmetry,
    /// As in the [`Request`].
    pub triangle: Triangle,
    /// Without values, only the positions are compared.
    pub has_values: bool,
    /// The line that gives `n`.
    pub line: Option<u64>,
    /// What to do about a general file that holds one triangle.
    pub mark_symmetric: &'static str,
}

/// Checks a header's size, and returns the order.
pub(super) fn square_order(rows: u64, columns: u64, line: impl Into<Option<u64>>) -> Result<usize> {
    let message = if rows != columns {
        format!(
            "the matrix is rectangular ({rows} by {columns}); only a square symmetric matrix has \
             a Cholesky factor, so form AᵀA or AAᵀ first if that is what you need"
        )
    } else if rows > MAX_ORDER as u64 {
        format!("the matrix has {rows} rows, over the limit of {MAX_ORDER}; check the header")
    } else {
        return Ok(rows as usize);
    };
    Err(fault(line, message))
}

pub(super) fn complex(line: impl Into<Option<u64>>) -> Error {
    fault(line, "the file is complex, and only real numbers are supported; save it as real")
}

pub(super) fn skew_symmetric(line: u64) -> Error {
    fault(line, "the matrix is skew-symmetric, so it has no Cholesky factor; give a symmetric one")
}

pub(super) fn no_values(line: u64) -> Error {
    fault(
        line,
        "this is a pattern file, with no values; it can only be analysed (tilechol analyze)",
    )
}

/// A lower triangle in compressed columns, with `Entries::keys` in place of rows until merged.
struct Compressed {
    col_ptr: Vec<usize>,
    keys: Vec<u32>,
    values: Vec<f64>,
}

impl Shape {
    /// Every index must lie in `base..base + n`.
    pub fn assemble(&self, mut entries: Entries) -> Result<Loaded<SymmetricMatrix>> {
        let (n, count) = (self.n, entries.len());
        if n as u64 > 2 * count as u64 + SPARE_ROWS {
            let message = format!(
                "the matrix has {n} rows but only {count} entries, so nearly all of it is empty; \
                 check its size and its indices"
            );
            return Err(fault(self.line, message));
        }
        let needs_twins =
            self.symmetry == Symmetry::General && (entries.has_lower || entries.has_upper);
        let mut warnings = Vec::from_iter(self.unread_triangle(&entries));
        let mut lower = match &entries.columns {
            Columns::Runs(runs) if !needs_twins => {
                let col_ptr = self.pointers(runs, count)?;
                Compressed { col_ptr, keys: entries.keys, values: entries.values }
            }
            _ => {
                let columns = take(entries.list_columns()?);
                let mut lower = self.sort(&mut entries, &columns)?;
                let one_triangle = entries.only_triangle();
                let listing =
                    Listing { keys: entries.keys, columns, lines: entries.lines, one_triangle };
                if self.merge(&mut lower, &listing)? && self.symmetry == Symmetry::Symmetric {
                    warnings.push(BOTH_TRIANGLES.into());
                }
                lower
            }
        };
        lower.keys.iter_mut().for_each(|key| *key = *key / 2 - self.base);
        lower.keys.shrink_to_fit();
        lower.values.shrink_to_fit();
        let pattern = Pattern::from_canonical(n, lower.col_ptr, lower.keys);
        let value = SymmetricMatrix::new(pattern, lower.values)?;
        Ok(Loaded { value, warnings, index_base: self.base as usize })
    }

    /// A warning, if all that is off the diagonal lies in the triangle to ignore.
    fn unread_triangle(&self, entries: &Entries) -> Option<String> {
        let listed = entries.only_triangle().filter(|_| self.symmetry == Symmetry::General)?;
        let name = name_of(listed);
        (self.triangle != Triangle::Both && self.triangle != listed).then(|| {
            format!(
                "only the {name} triangle has entries, and it is ignored: the matrix is diagonal"
            )
        })
    }

    fn pointers(&self, runs: &[(u32, usize)], count: usize) -> Result<Vec<usize>> {
        let mut col_ptr = try_filled(count, self.n + 1)?;
        let mut next = 0;
        for &(col, start) in runs {
            let col = (col - self.base) as usize;
            col_ptr[next..=col].fill(start);
            next = col + 1;
        }
        Ok(col_ptr)
    }

    /// A stable sort by column and key. The values move first and are freed, to lower the peak.
    fn sort(&self, entries: &mut Entries, columns: &[u32]) -> Result<Compressed> {
        let mut col_ptr = try_filled(0, self.n + 1)?;
        columns.iter().for_each(|&col| col_ptr[(col - self.base) as usize + 1] += 1);
        for col in 0..self.n {
            col_ptr[col + 1] += col_ptr[col];
        }
        let mut values = self.scatter(&take(&mut entries.values), columns, &col_ptr)?;
        let mut keys = self.scatter(&entries.keys, columns, &col_ptr)?;
        let mut pairs = Vec::new();
        for ends in col_ptr.windows(2) {
            sort_by_keys(&mut keys[ends[0]..ends[1]], &mut values[ends[0]..ends[1]], &mut pairs);
        }
        Ok(Compressed { col_ptr, keys, values })
    }

    fn scatter<T: Copy + Default>(
        &self,
        items: &[T],
        columns: &[u32],
        col_ptr: &[usize],
    ) -> Result<Vec<T>> {
        let (mut sorted, mut next) = (try_filled(T::default(), items.len())?, col_ptr.to_vec());
        for (&item, &col) in items.iter().zip(columns) {
            let next = &mut next[(col - self.base) as usize];
            sorted[*next] = item;
            *next += 1;
        }
        Ok(sorted)
    }

    /// Leaves one entry at each position. Returns whether any was listed in both triangles.
    fn merge(&self, lower: &mut Compressed, listing: &Listing) -> Result<bool> {
        let mut diagonal = try_filled(0.0, self.n)?;
        for (col, value) in diagonal.iter_mut().enumerate() {
            let (mut at, end) = (lower.col_ptr[col], lower.col_ptr[col + 1]);
            *value = lower.sum(&mut at, end, 2 * (col as u32 + self.base)).unwrap_or(0.0);
        }
        let has_singles = lower.values.iter().any(|&value| is_rounded_single(value));
        let (mut at, mut kept, mut paired) = (0, 0, false);
        for col in 0..self.n {
            let end = lower.col_ptr[col + 1];
            while at < end {
                let position = [lower.keys[at] / 2, col as u32 + self.base];
                let row = (position[0] - self.base) as usize;
                let sides = [0, 1].map(|side| lower.sum(&mut at, end, 2 * position[0] + side));
                let sides = if row == col { sides } else { self.sides_to_read(sides) };
                if sides == [None, None] {
                    continue;
                }
                if sides.iter().flatten().any(|sum| !sum.is_finite()) {
                    return Err(listing.overflow(position));
                }
                if row != col && !self.agree(sides, [diagonal[row], diagonal[col]], has_singles) {
                    return Err(listing.asymmetry(self, position, sides));
                }
                paired |= sides[0].is_some() && sides[1].is_some();
                lower.keys[kept] = 2 * position[0];
                lower.values[kept] = sides[0].or(sides[1]).unwrap_or_default();
                kept += 1;
            }
            lower.col_ptr[col + 1] = kept;
        }
        lower.keys.truncate(kept);
        lower.values.truncate(kept);
        Ok(paired)
    }

    /// The values listed below and above the diagonal, less any that is to be ignored.
    fn sides_to_read(&self, [below, above]: [Option<f64>; 2]) -> [Option<f64>; 2] {
        let twin = |value: Option<f64>| value.filter(|_| self.symmetry == Symmetry::Symmetric);
        match self.triangle {
            Triangle::Lower => [below.or(twin(above)), None],
            Triangle::Upper => [None, above.or(twin(below))],
            Triangle::Both => [below, above],
        }
    }

    /// Whether the values listed below and above the diagonal fit the declared symmetry.
    fn agree(
        &self,
        [below, above]: [Option<f64>; 2],
        diagonal: [f64; 2],
        has_singles: bool,
    ) -> bool {
        let paired = below.is_some() && above.is_some();
        if !paired && (self.symmetry == Symmetry::Symmetric || self.triangle != Triangle::Both) {
            true
        } else if self.has_values {
            equal_among(below.unwrap_or(0.0), above.unwrap_or(0.0), || diagonal, || has_singles)
        } else {
            paired
        }
    }
}

fn name_of(triangle: Triangle) -> &'static str {
    if triangle == Triangle::Upper { "upper" } else { "lower" }
}

const BOTH_TRIANGLES: &str =
    "the file is marked symmetric but lists both triangles; each pair of entries is read once";

impl Compressed {
    /// Sums the entries with this key from `at` on, and moves `at` past them.
    fn sum(&self, at: &mut usize, end: usize, key: u32) -> Option<f64> {
        let start = *at;
        *at += self.keys[start..end].iter().take_while(|&&other| other == key).count();
        self.values[start..*at].iter().copied().reduce(|sum, value| sum + value)
    }
}

/// The entries' positions in the file's order, kept to find the line of a fault.
struct Listing {
    keys: Vec<u32>,
    columns: Vec<u32>,
    lines: Lines,
    one_triangle: Option<Triangle>,
}

impl Listing {
    /// The last line that lists a position or its twin.
    fn line(&self, [row, col]: [u32; 2]) -> Option<u64> {
        let mut entries = self.keys.iter().zip(&self.columns);
        self.lines.of(entries.rposition(|(&key, &column)| key / 2 == row && column == col)?)
    }

    fn overflow(&self, [row, col]: [u32; 2]) -> Error {
        let message =
            format!("the duplicates of entry ({row}, {col}) sum to infinity; scale the matrix");
        fault(self.line([row, col]), message)
    }

    fn asymmetry(&self, shape: &Shape, [row, col]: [u32; 2], sides: [Option<f64>; 2]) -> Error {
        let [below, above] = sides.map(|side| match side {
            Some(value) if shape.has_values => format!("{value:?}"),
            Some(_) => "listed".into(),
            None => "absent".into(),
        });
        let mut remedy = match self.one_triangle {
            Some(_) => format!(
                "only one triangle has entries: if it stands for both, {}",
                shape.mark_symmetric
            ),
            None => "make the two equal, or save (A + Aᵀ)/2".into(),
        };
        if shape.has_values {
            let name = name_of(self.one_triangle.unwrap_or(Triangle::Lower));
            remedy += &format!(" (the flag --triangle {name} reads that triangle alone)");
        }
        let message = format!(
            "the matrix is not symmetric: entry ({row}, {col}) is {below} but ({col}, {row}) is \
             {above}; {remedy}"
        );
        fault(self.line([row, col]), message)
    }
}
