//! The lean path for tiny supernodes, which are most of those in pedigrees, chains and planar graphs.
//!
//! A *compact* supernode is right-looking within its group: once it is factored, it subtracts its
//! outer product from the later panels itself. That takes one word for each entry of the product,
//! where the left-looking plan would have a link, a step and a call for each target. A selected
//! inversion reads the same entries through the same words.

use crate::Result;
use crate::cost;
use crate::memory::Grow;
use crate::symbolic::{Layout, Panel, find_row};
use std::ops::Range;

/// One entry of the outer product: its target, counted from the panel's first entry, and its two
/// rows under the diagonal block. Each panel's list is led by a word that holds its length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair(u32);

const ROW_BITS: u32 = 4;
const _: () = assert!(cost::COMPACT.1 <= 1 << ROW_BITS);

impl Pair {
    #[inline]
    pub fn distance(self) -> usize {
        (self.0 >> (2 * ROW_BITS)) as usize
    }

    #[inline]
    pub fn rows(self) -> (usize, usize) {
        let row = |bits: u32| bits as usize % (1 << ROW_BITS);
        (row(self.0 >> ROW_BITS), row(self.0))
    }

    /// Takes the first panel's list off some lists.
    #[inline]
    pub fn take<'a>(lists: &mut &'a [Self]) -> &'a [Self] {
        let (own, rest) = lists[1..].split_at(lists[0].0 as usize);
        *lists = rest;
        own
    }
}

/// The first column that a group's compact supernodes do not update: its end, or zero if it is so
/// long that a pair could not hold the distance.
pub(super) fn reach(layout: &Layout, panels: &Range<u32>) -> u32 {
    let (first, last) = (layout.panel(panels.start), layout.panel(panels.end - 1));
    if is_near(first, last) { last.columns().end as u32 } else { 0 }
}

/// Whether a pair can hold the distance from a panel to any entry of a later one.
#[inline]
pub(super) fn is_near(panel: &Panel, later: &Panel) -> bool {
    (later.block.offset + later.block.span() - panel.block.offset) >> (u32::BITS - 2 * ROW_BITS)
        == 0
}

/// Whether a panel is a whole compact supernode, in a group with this `reach`.
#[inline]
pub(super) fn is_compact(layout: &Layout, id: u32, reach: u32) -> bool {
    let panel = layout.panel(id);
    panel.first < reach
        && cost::is_compact(panel.width(), panel.height() - panel.width())
        && layout.is_whole_supernode(id)
        && layout.tiles_of(id).len() == 1
        && id < layout.eliminated
}

/// Appends a compact panel's list, and calls `visit` with each panel that it updates.
#[inline]
pub(super) fn list_pairs(
    layout: &Layout,
    panel: &Panel,
    reach: u32,
    pairs: &mut Vec<Pair>,
    mut visit: impl FnMut(u32) -> Result<()>,
) -> Result<()> {
    let (rows, head) = (layout.rows_below(panel), pairs.len());
    pairs.make_room(1 + rows.len() * (rows.len() + 1) / 2)?;
    pairs.push(Pair(0));
    let (mut places, mut k) = ([0; cost::COMPACT.1], 0);
    while let Some(&row) = rows.get(k).filter(|&&row| row < reach) {
        let id = layout.panel_of[row as usize];
        let (target, mut next) = (layout.panel(id), 0);
        let among = layout.rows_of(target);
        for (place, &row) in places[k..].iter_mut().zip(&rows[k..]) {
            next += find_row(&among[next..], row);
            *place = next as u32;
        }
        while k < rows.len() && places[k] < target.block.cols {
            let top = (target.block.at(0, places[k]) - panel.block.offset) as u32;
            let pair =
                |i: usize| Pair(((top + places[i]) << ROW_BITS | i as u32) << ROW_BITS | k as u32);
            pairs.extend((k..rows.len()).map(pair));
            k += 1;
        }
        visit(id)?;
    }
    pairs[head] = Pair((pairs.len() - head - 1) as u32);
    Ok(())
}
