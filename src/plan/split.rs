//! The splitting pass: cuts the rows under a large panel into pieces for several workers.

use crate::symbolic::{Layout, STRIP};
use std::ops::Range;

/// The rows under a panel's diagonal block, cut at about each of the ascending `cuts`: at the end
/// of the later panel that has the row before it, so that no two pieces share such a panel.
pub(super) fn at_panels(
    layout: &Layout,
    panel: u32,
    cuts: impl IntoIterator<Item = usize>,
) -> Vec<Range<u32>> {
    let panel = layout.panel(panel);
    let (rows, mut top, mut pieces) = (layout.rows_of(panel), panel.width(), Vec::new());
    for cut in cuts.into_iter().chain([rows.len()]).map(|cut| cut.min(rows.len())) {
        if cut > top {
            let end = layout.panel(layout.panel_of[rows[cut - 1] as usize]).columns().end;
            let bottom = rows.partition_point(|&row| (row as usize) < end);
            pieces.push(std::mem::replace(&mut top, bottom) as u32..bottom as u32);
        }
    }
    pieces
}

/// Rows are cut into squares of at most this side: two of them and a tile stay in L2 cache.
pub(crate) const LARGEST_SQUARE: usize = 144;

/// The side of the squares that `below` rows are cut into.
#[inline]
pub(crate) fn square_side(below: usize) -> usize {
    match below {
        ..=LARGEST_SQUARE => LARGEST_SQUARE,
        _ => below.div_ceil(below.div_ceil(LARGEST_SQUARE)).next_multiple_of(STRIP),
    }
}

/// `below` rows in at most `count` nearly equal pieces of whole squares.
pub(super) fn at_squares(
    below: usize,
    count: usize,
) -> impl ExactSizeIterator<Item = Range<u32>> + use<> {
    let side = square_side(below);
    let (squares, count) = (below.div_ceil(side), count.min(below.div_ceil(side)));
    let top = move |piece: usize| (squares * piece / count * side).min(below) as u32;
    (0..count).map(move |piece| top(piece)..top(piece + 1))
}
