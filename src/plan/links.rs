//! Which earlier panels update each panel.

use crate::Result;
use crate::matrix::try_filled;
use crate::symbolic::Layout;
use std::ops::Range;

/// Panels of one supernode that have rows among the columns of a target panel.
#[derive(Clone, Debug, Default)]
pub(super) struct Link {
    pub sources: Range<u32>,
    /// How many rows they have from the first of those on.
    pub from_end: u32,
    /// How many of those rows there are.
    pub count: u32,
}

impl Link {
    /// The columns of the sources.
    pub fn depth(&self, layout: &Layout) -> usize {
        layout.columns_of(&self.sources).len()
    }

    /// The rows that it updates; the first `count` are also the columns.
    pub fn rows<'a>(&self, layout: &'a Layout) -> &'a [u32] {
        let end = layout.panel(self.sources.start).row_range().end;
        &layout.rows[end - self.from_end as usize..end]
    }

    /// Which of its rows fall into a tile of its target.
    #[inline]
    pub fn rows_in(&self, layout: &Layout, tile: u32) -> Range<u32> {
        let tile = layout.tile(tile);
        let own = layout.rows_of(layout.panel(tile.panel));
        let before = |end: u32| match own.get(end as usize) {
            _ if end == 0 => 0,
            Some(&limit) => self.rows(layout).partition_point(|&row| row < limit) as u32,
            None => self.from_end,
        };
        before(tile.rows.start)..before(tile.rows.end)
    }
}

/// Calls `visit(target panel, link)` for the links out of a supernode to the columns from `first`
/// on, by ascending target.
#[inline]
pub(super) fn for_each_link(
    layout: &Layout,
    supernode: u32,
    first: u32,
    mut visit: impl FnMut(u32, Link),
) {
    let own = layout.panels_of(supernode..supernode + 1);
    let mut rows = layout.rows_below(layout.panel(own.start));
    if own.start >= layout.eliminated || rows.last().is_none_or(|&last| last < first) {
        return;
    }
    if rows[0] < first {
        rows = &rows[rows.partition_point(|&row| row < first)..];
    }
    while let Some(&row) = rows.first() {
        let target = layout.panel_of[row as usize];
        let end = layout.panel(target).columns().end as u32;
        let count = rows.iter().take_while(|&&row| row < end).count();
        let sources = own.start..own.end.min(target);
        visit(target, Link { sources, from_end: rows.len() as u32, count: count as u32 });
        rows = &rows[count..];
    }
}

/// The links into each panel, by ascending source.
pub(super) struct Links {
    starts: Vec<usize>,
    links: Vec<Link>,
}

impl Links {
    /// `sources` has each supernode in order, with the first column that it needs a link to.
    pub fn new(layout: &Layout, sources: impl Iterator<Item = (u32, u32)> + Clone) -> Result<Self> {
        let mut starts = try_filled(0, layout.panels.len() + 2)?;
        sources.clone().for_each(|(supernode, first)| {
            for_each_link(layout, supernode, first, |target, _| starts[target as usize + 2] += 1)
        });
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut links = try_filled(Link::default(), starts[starts.len() - 1])?;
        sources.for_each(|(supernode, first)| {
            for_each_link(layout, supernode, first, |target, link| {
                let next = &mut starts[target as usize + 1];
                links[*next] = link;
                *next += 1;
            })
        });
        Ok(Self { starts, links })
    }

    pub fn reaching(&self, target: u32) -> &[Link] {
        &self.links[self.starts[target as usize]..self.starts[target as usize + 1]]
    }
}
