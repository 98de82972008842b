//! Divides the supernodes into runs that one worker takes on its own.
//!
//! Any order of supernodes gives a valid division; a postorder gives a good one.

use super::{NO_PARENT, Shape};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GroupKind {
    /// Whole subtrees, each lighter than the grain.
    Subtrees,
    /// A path above them, with no other heavy subtree joining it.
    Chain,
    /// One supernode above them that is worth sharing among workers.
    Shared,
}

#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub supernodes: Range<u32>,
    pub kind: GroupKind,
    /// The cost of the whole subtree under its last supernode.
    pub subtree: f64,
}

/// Groups supernodes by their `cost`. A chain ends when it costs `longest_chain`.
pub(crate) fn group_supernodes(
    shapes: &[Shape],
    cost: impl Fn(&Shape) -> f64,
    grain: f64,
    longest_chain: f64,
    is_shared: impl Fn(u32) -> bool,
) -> Vec<Group> {
    let mut subtree: Vec<f64> = shapes.iter().map(&cost).collect();
    let mut heavy_children = vec![0u32; shapes.len()];
    for (i, shape) in shapes.iter().enumerate().filter(|(_, shape)| shape.parent != NO_PARENT) {
        subtree[shape.parent as usize] += subtree[i];
        heavy_children[shape.parent as usize] += u32::from(subtree[i] > grain);
    }
    let is_light = |supernode: u32| supernode != NO_PARENT && subtree[supernode as usize] <= grain;
    let (mut groups, mut load) = (Vec::<Group>::new(), 0.0);
    for (i, id) in (0..shapes.len()).zip(0u32..) {
        let kind = match is_light(id) {
            true => GroupKind::Subtrees,
            false if is_shared(id) => GroupKind::Shared,
            false => GroupKind::Chain,
        };
        let continues = |last: &&mut Group| {
            let previous_parent = shapes[i - 1].parent;
            last.kind == kind
                && match kind {
                    GroupKind::Subtrees => {
                        load < grain / 2.0 || (is_light(previous_parent) && load < 2.0 * grain)
                    }
                    GroupKind::Chain => {
                        previous_parent == id && heavy_children[i] == 1 && load < longest_chain
                    }
                    GroupKind::Shared => false,
                }
        };
        if let Some(last) = groups.last_mut().filter(continues) {
            (last.supernodes.end, last.subtree) = (id + 1, subtree[i]);
        } else {
            groups.push(Group { supernodes: id..id + 1, kind, subtree: subtree[i] });
            load = 0.0;
        }
        load += cost(&shapes[i]);
    }
    groups
}
