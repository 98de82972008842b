//! Layouts for a partial factorization, whose structure was found as part of a larger one.

use super::entries::Entries;
use super::{Cut, EntryMap, Layout, Shape, Skeleton};
use crate::{Pattern, Result};

impl Layout {
    /// The layout of known supernodes. `below` has the rows under each, one list after another.
    pub fn with_rows(
        order: Vec<u32>,
        shapes: Vec<Shape>,
        mut below: &[u32],
        cut: &Cut,
    ) -> Result<Self> {
        let mut layout = Self::without_rows(order, shapes, cut)?;
        for supernode in 0..layout.shapes.len() {
            let (rows, rest) = below.split_at(layout.shapes[supernode].below as usize);
            layout.rows_below_mut(supernode).copy_from_slice(rows);
            below = rest;
        }
        Ok(layout)
    }

    /// The same, with only the first `supernodes` eliminated.
    pub fn eliminating(mut self, supernodes: usize) -> Self {
        self.eliminated = self.panels_of(0..supernodes as u32).end;
        self
    }

    /// The original indices of the eliminated columns, and of the others.
    pub fn split_order(&self) -> (&[u32], &[u32]) {
        let first_kept = self.panels.get(self.eliminated as usize);
        self.order.split_at(first_kept.map_or(self.n(), |panel| panel.first as usize))
    }
}

impl Skeleton {
    /// The map that loads the values of `pattern`, whose entries must all have a place.
    pub fn entry_map(&self, pattern: &Pattern) -> Result<EntryMap> {
        let entries = Entries::new(pattern, &self.layout)?;
        EntryMap::new(pattern, &entries, &self.layout, &self.plan.regions)
    }
}
