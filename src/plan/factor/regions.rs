//! Divides the store into regions, each of which one call clears and loads.

use crate::Result;
use crate::memory::Grow;
use crate::plan::group::{Group, GroupKind};
use crate::symbolic::{Block, Layout};
use std::ops::Range;

/// Small panels are loaded together up to this many entries, which stay in the first-level cache.
const LOAD_BATCH: usize = 2048;

#[derive(Clone, Debug)]
pub(crate) struct Region {
    /// One tile, or those of several panels that have one each.
    pub tiles: Range<u32>,
    /// The tile; or whole panels with their padding, as one column.
    pub block: Block,
}

/// The regions of all tiles, in order. If `flat`, neighbours in a group may share one.
pub(super) fn regions(layout: &Layout, groups: &[Group], flat: bool) -> Result<Vec<Region>> {
    let mut regions = Vec::<Region>::new();
    for group in groups {
        let mut is_open = false;
        for tiles in layout.panels_of(group.supernodes.clone()).map(|id| layout.tiles_of(id)) {
            let is_flat = flat && tiles.len() == 1;
            let was_open =
                std::mem::replace(&mut is_open, is_flat && group.kind != GroupKind::Shared);
            for tile in tiles {
                let block = layout.block_of(tile);
                let end = block.offset + block.span();
                let flat_from = |offset: usize| {
                    let len = (end - offset) as u32;
                    Block { offset, rows: len, cols: 1, stride: len }
                };
                match regions.last_mut() {
                    Some(open) if was_open && is_flat && end - open.block.offset <= LOAD_BATCH => {
                        (open.tiles.end, open.block) = (tile + 1, flat_from(open.block.offset))
                    }
                    _ => {
                        let block = if is_flat { flat_from(block.offset) } else { block };
                        regions.try_push(Region { tiles: tile..tile + 1, block })?
                    }
                }
            }
        }
    }
    Ok(regions)
}
