//! The symbolic phase: pattern → ordering → layout → plans. Nothing here holds a value.
//!
//! Rows and columns are in elimination order, unless they are called *original*.

mod blocks;
mod choice;
pub(crate) mod cost;
mod entries;
mod entry_map;
mod forecast;
mod groups;
pub(crate) mod inverse_plan;
mod layout;
mod outline;
#[cfg(feature = "mpi")]
mod partial;
pub(crate) mod plan;
mod rows;
mod skeleton;
pub(crate) mod solve_plan;
mod supernodes;

pub(crate) use {
    blocks::Blocks,
    choice::choose_outline,
    entry_map::{EntryMap, Run},
    groups::{Group, GroupKind, group_supernodes},
    layout::{Block, Cut, Layout, Panel, Shape},
    outline::Outline,
    skeleton::Skeleton,
};

/// The parent of a root.
pub(crate) const NO_PARENT: u32 = u32::MAX;

/// A range of 32-bit indices as one for slices.
#[inline]
pub(crate) fn widen(range: &std::ops::Range<u32>) -> std::ops::Range<usize> {
    range.start as usize..range.end as usize
}
