//! The symbolic phase: pattern → ordering → supernodes → layout. Nothing here holds a value.
//!
//! Rows and columns are in elimination order, unless they are called *original*.

mod auto;
mod blocks;
mod border;
mod choice;
mod entries;
mod forecast;
mod layout;
mod shape;
mod structure;
mod supernodes;
mod tiling;
mod tree;
mod unpadded;

pub(crate) use {
    blocks::Blocks,
    choice::choose_tree,
    entries::Entries,
    layout::{Block, Layout, Panel, stride},
    shape::{NO_PARENT, Shape, Shares},
    structure::Structure,
    tiling::{Cut, STRIP},
    tree::SupernodeTree,
    unpadded::{Column, Columns},
};

/// A range of 32-bit indices as one for slices.
#[inline]
pub(crate) fn widen(range: &std::ops::Range<u32>) -> std::ops::Range<usize> {
    range.start as usize..range.end as usize
}

/// Where `row` is in an ascending list that has it: at once if no row before it is missing.
#[inline]
pub(crate) fn find_row(among: &[u32], row: u32) -> usize {
    let furthest = ((row - among[0]) as usize).min(among.len() - 1);
    if among[furthest] == row {
        furthest
    } else {
        among[..furthest].partition_point(|&other| other < row)
    }
}
