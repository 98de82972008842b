//! The panels that a sparse vector reaches: Gilbert, *Predicting Structure in Sparse Matrix
//! Computations* (1994), by panels.
//!
//! `L⁻¹·b` is nonzero only on the paths from b's nonzeros to their roots, and an entry of `L⁻ᵀ·y`
//! needs only its own path. The same paths are what a change of low rank transforms.

use crate::Result;
use crate::matrix::try_filled;
use crate::symbolic::Layout;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The panels on the paths from these columns, ascending.
pub(crate) fn reach(layout: &Layout, columns: impl Iterator<Item = usize>) -> Vec<u32> {
    let mut starts: Vec<u32> = columns.map(|column| layout.panel_of[column]).collect();
    starts.sort_unstable();
    starts.dedup();
    if let [start] = starts[..] {
        return std::iter::successors(Some(start), |&panel| layout.parent(panel)).collect();
    }
    let mut heads: BinaryHeap<_> = starts.into_iter().map(Reverse).collect();
    let mut panels = Vec::new();
    while let Some(Reverse(panel)) = heads.pop() {
        if panels.last() != Some(&panel) {
            panels.push(panel);
            heads.extend(layout.parent(panel).map(Reverse));
        }
    }
    panels
}

/// The panels of each tree: where a solution with Q is nonzero, if its right-hand side is anywhere.
pub(crate) struct Forest {
    /// Each panel after its root, sorted.
    members: Vec<(u32, u32)>,
}

impl Forest {
    pub fn new(layout: &Layout) -> Result<Self> {
        let mut members = try_filled((0, 0), layout.panels.len())?;
        for panel in (0..members.len() as u32).rev() {
            let root = layout.parent(panel).map_or(panel, |parent| members[parent as usize].0);
            members[panel as usize] = (root, panel);
        }
        members.sort();
        Ok(Self { members })
    }

    /// All panels of the trees whose roots are among `panels`, ascending.
    pub fn under(&self, panels: &[u32]) -> Vec<u32> {
        let tree = |&root: &u32| {
            let from = &self.members[self.members.partition_point(|member| member.0 < root)..];
            from.iter().take_while(move |member| member.0 == root).map(|member| member.1)
        };
        let mut under: Vec<u32> = panels.iter().flat_map(tree).collect();
        under.sort();
        under
    }
}
