//! The grouping pass: divides the supernodes into runs that one worker takes on its own.
//!
//! Any order of supernodes gives a valid division; a postorder gives a good one.

use crate::Result;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::{NO_PARENT, Shape, Shares};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GroupKind {
    /// Whole subtrees, each lighter than the grain.
    Subtrees,
    /// A path above them, with no other heavy subtree joining it.
    Chain,
    /// One supernode that is worth sharing among workers.
    Shared,
}

#[derive(Clone, Debug)]
pub(super) struct Group {
    pub supernodes: Range<u32>,
    pub kind: GroupKind,
}

impl Group {
    /// All the supernodes, if there are any.
    pub fn whole(shapes: &[Shape]) -> Vec<Self> {
        let all = Self { supernodes: 0..shapes.len() as u32, kind: GroupKind::Subtrees };
        if shapes.is_empty() { Vec::new() } else { vec![all] }
    }
}

/// How an algorithm wants its supernodes grouped.
pub(super) struct Grouping<'a> {
    pub shares: &'a Shares,
    /// The cost of a supernode, as in the shares.
    pub cost: fn(&Shape) -> f64,
    /// About the cost of a group of subtrees.
    pub grain: f64,
    pub longest_chain: f64,
    pub is_shared: &'a dyn Fn(usize) -> bool,
}

impl Grouping<'_> {
    pub fn groups(&self, shapes: &[Shape]) -> Result<Vec<Group>> {
        let is_light = |supernode: u32| {
            supernode != NO_PARENT && self.shares.subtree[supernode as usize] <= self.grain
        };
        let mut heavy_children = try_filled(0u32, shapes.len())?;
        let (mut groups, mut load) = (Vec::<Group>::new(), 0.0);
        for ((i, shape), id) in shapes.iter().enumerate().zip(0u32..) {
            let kind = match (self.is_shared)(i) {
                true => GroupKind::Shared,
                false if is_light(id) && heavy_children[i] == 0 => GroupKind::Subtrees,
                false => GroupKind::Chain,
            };
            if kind != GroupKind::Subtrees && shape.parent != NO_PARENT {
                heavy_children[shape.parent as usize] += 1;
            }
            let continues = |last: &&mut Group| {
                let (previous_parent, grain) = (shapes[i - 1].parent, self.grain);
                last.kind == kind
                    && match kind {
                        GroupKind::Subtrees => {
                            load < grain / 2.0 || (is_light(previous_parent) && load < 2.0 * grain)
                        }
                        GroupKind::Chain => {
                            let is_only_child = previous_parent == id && heavy_children[i] == 1;
                            is_only_child && load < self.longest_chain
                        }
                        GroupKind::Shared => false,
                    }
            };
            if let Some(last) = groups.last_mut().filter(continues) {
                last.supernodes.end = id + 1;
            } else {
                groups.try_push(Group { supernodes: id..id + 1, kind })?;
                load = 0.0;
            }
            load += (self.cost)(shape);
        }
        Ok(groups)
    }
}
