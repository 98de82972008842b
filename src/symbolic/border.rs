//! The structure of a partial factorization that leaves some chosen rows, its *border*, dense.

use super::{NO_PARENT, Shape, Structure};
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::{Pattern, Result};

impl Structure {
    /// This structure of a pattern's `interior` rows, with the `border`, which is all the other rows
    /// and not empty, as a last supernode that is not eliminated.
    pub fn bordered(&self, pattern: &Pattern, interior: &[u32], border: &[u32]) -> Result<Self> {
        let inner = self.order.iter().map(|&row| interior[row as usize]);
        let order: Vec<u32> = inner.chain(border.iter().copied()).collect();
        let (position, first, last) =
            (super::structure::inverse(&order)?, self.n() as u32, self.shapes.len());
        let mut borders = try_filled(Vec::new(), last)?;
        for (col, &own) in position.iter().enumerate() {
            for &row in &pattern.row_idx()[pattern.column(col)] {
                let other = position[row as usize];
                if own.min(other) < first && own.max(other) >= first {
                    let supernode = self.supernode_of[own.min(other) as usize];
                    borders[supernode as usize].try_push(own.max(other))?;
                }
            }
        }
        let (mut shapes, mut below) = (Vec::new(), Vec::new());
        for (supernode, shape) in self.shapes.iter().enumerate() {
            let mut rows = std::mem::take(&mut borders[supernode]);
            rows.sort();
            rows.dedup();
            if shape.parent != NO_PARENT {
                borders[shape.parent as usize].make_room(rows.len())?;
                borders[shape.parent as usize].extend(&rows);
            } else if rows.is_empty() {
                // A row of padding hangs the tree under the border, which keeps the postorder.
                rows.push(first);
            }
            let (count, parent) = (shape.below + rows.len() as u32, shape.parent.min(last as u32));
            shapes.try_push(Shape { below: count, parent, ..*shape })?;
            below.make_room(count as usize)?;
            below.extend(self.rows_below(supernode).iter().chain(&rows));
        }
        shapes.try_push(Shape { width: border.len() as u32, below: 0, parent: NO_PARENT })?;
        Ok(Self::with_rows(order, shapes, below)?.eliminating(last))
    }
}
