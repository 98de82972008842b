//! The structure of L itself. It follows from the pattern and the permutation alone, whatever the
//! supernodes and tiles that store it.

use super::structure::inverse;
use super::{Cut, Entries, Layout, NO_PARENT, Shape, Structure, SupernodeTree};
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::workers::Workers;
use crate::{Error, Ordering, Pattern, Result};
use tilechol_orderings::{Elimination, Lower, eliminate};

fn elimination(pattern: &Pattern, order: &[u32]) -> Elimination {
    eliminate(Lower { col_ptr: pattern.col_ptr(), row_idx: pattern.row_idx() }, order)
}

impl SupernodeTree {
    /// The tree of a permutation that `ordering` once gave.
    pub fn restored(
        pattern: &Pattern,
        (ordering, order): (&Ordering, &[u32]),
        cut: Cut,
    ) -> Result<Self> {
        let tree = Self::new(pattern, ordering.clone(), 0, elimination(pattern, order), cut)?;
        Ok(Self { prescribed: Some(order.to_vec()), ..tree })
    }

    /// The same with L's columns, which another worker finds meanwhile.
    pub fn restored_with_columns(
        pattern: &Pattern,
        (ordering, order): (&Ordering, &[u32]),
        (cut, workers): (Cut, &Workers),
    ) -> Result<(Self, Columns)> {
        let elimination = elimination(pattern, order);
        let tree = || Self::new(pattern, ordering.clone(), 0, elimination.clone(), cut);
        let columns = || Columns::of(&Structure::of(pattern, elimination.clone())?, order);
        let (columns, tree) = workers.join(columns, tree)?;
        Ok((Self { prescribed: Some(order.to_vec()), ..tree }, columns))
    }
}

impl Structure {
    /// Supernodes without padding, in a postorder of `order`.
    pub fn unpadded(pattern: &Pattern, order: &[u32]) -> Result<Self> {
        Self::of(pattern, elimination(pattern, order))
    }

    fn of(pattern: &Pattern, Elimination { order, parent, counts }: Elimination) -> Result<Self> {
        let (mut shapes, mut supernode_of) = (Vec::new(), try_filled(0, order.len())?);
        let mut first = 0;
        for (j, end) in (0..order.len()).zip(1..) {
            supernode_of[j] = shapes.len() as u32;
            if parent[j] != end || counts[j] != counts[j + 1] + 1 {
                let width = end - std::mem::replace(&mut first, end);
                shapes.try_push(Shape { width, below: counts[j] - 1, parent: parent[j] })?;
            }
        }
        for shape in shapes.iter_mut().filter(|shape| shape.parent != NO_PARENT) {
            shape.parent = supernode_of[shape.parent as usize];
        }
        let mut structure = Self::without_rows(order, shapes)?;
        structure.find_rows(&Entries::new(pattern, &structure)?)?;
        Ok(structure)
    }

    /// The rows under the diagonal in the column of an original index.
    fn rows_under(&self, original: usize) -> &[u32] {
        let column = self.position[original] as usize;
        let supernode = self.supernode_of[column] as usize;
        let top = self.starts[supernode] + column - self.columns(supernode).start;
        &self.rows[top + 1..self.starts[supernode + 1]]
    }

    /// Whether it has an entry between two different original indices.
    pub fn links(&self, a: usize, b: usize) -> bool {
        let (earlier, later) = if self.position[a] < self.position[b] { (a, b) } else { (b, a) };
        self.rows_under(earlier).binary_search(&self.position[later]).is_ok()
    }
}

/// The rows under L's diagonal, in the order of elimination that the caller sees.
///
/// A column *continues* the one before if it is that one's first row and has one row fewer. It then
/// has the rest of them, and they are not listed again.
#[derive(PartialEq)]
pub(crate) struct Columns {
    pub lengths: Vec<u32>,
    pub rows: Vec<u32>,
}

/// Where a column of L is in the store.
pub(crate) struct Column<'a> {
    /// Its number in the layout.
    pub number: usize,
    /// From its diagonal to the end of its panel, with padding.
    pub range: std::ops::Range<usize>,
    /// For each entry under the diagonal, how far before that end it is.
    pub from_end: &'a [u32],
}

fn continues(previous: &[u32], column: usize, length: usize) -> bool {
    previous.len() == length + 1 && previous[0] as usize == column
}

impl Columns {
    pub fn new(pattern: &Pattern, order: &[u32]) -> Result<Self> {
        Self::of(&Structure::unpadded(pattern, order)?, order)
    }

    fn of(structure: &Structure, order: &[u32]) -> Result<Self> {
        let position = inverse(order)?;
        let (mut lengths, mut rows, mut top) = (try_filled(0, order.len())?, Vec::new(), 0);
        for (column, &original) in order.iter().enumerate() {
            let under = structure.rows_under(original as usize);
            lengths[column] = under.len() as u32;
            if continues(&rows[top..], column, under.len()) {
                top += 1;
            } else {
                // A column's rows lie on one path of the tree, so they rise in both orders.
                top = rows.len();
                rows.make_room(under.len())?;
                let renamed = |&row: &u32| position[structure.order[row as usize] as usize];
                rows.extend(under.iter().map(renamed));
            }
        }
        Ok(Self { lengths, rows })
    }

    /// Visits each column in a layout of the same pattern and order.
    pub fn locate(
        &self,
        layout: &Layout,
        order: &[u32],
        mut visit: impl FnMut(Column<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut unread, mut rows) = (&self.rows[..], &[][..]);
        // The places that were found last, and the end of the row list that they count from.
        let (mut from_end, mut anchor) = (Vec::new(), None);
        for (column, (&original, &length)) in order.iter().zip(&self.lengths).enumerate() {
            if continues(rows, column, length as usize) {
                rows = &rows[1..];
            } else {
                ((rows, unread), anchor) = (unread.split_at(length as usize), None);
            }
            let number = layout.position[original as usize] as usize;
            let panel = layout.panel(layout.panel_of[number]);
            let j = number as u32 - panel.first;
            if anchor.replace(panel.row_range().end) != Some(panel.row_range().end) {
                let mut stored = layout.rows_of(panel)[j as usize + 1..].iter();
                from_end.clear();
                for &row in rows {
                    let wanted = layout.position[order[row as usize] as usize];
                    if !stored.any(|&row| row == wanted) {
                        return Err(Error::Internal("the tiles lack an entry of L".into()));
                    }
                    from_end.push(stored.len() as u32 + 1);
                }
            }
            let range = panel.block.at(j, j)..panel.block.at(panel.block.rows, j);
            visit(Column { number, range, from_end: &from_end[from_end.len() - rows.len()..] })?;
        }
        Ok(())
    }
}
