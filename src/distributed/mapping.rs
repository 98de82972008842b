//! Gives each supernode to a stage.
//!
//! A run of ranks has a forest. Its join takes supernodes off the top until the subtrees that are
//! left divide evenly between the halves of the run, and a lone rank's leaf takes all that it gets.
//! Stages are numbered from left to right: the leaf of rank `r` is `2r`, and its join `2r − 1`.

use super::sweeps::halves;
use crate::symbolic::{NO_PARENT, Shape};
use std::collections::BinaryHeap;
use std::ops::Range;

/// The search ends when no larger join could save more than this share of the time.
const GOOD_ENOUGH: f64 = 0.01;

/// A division sorts the forest, so one is tried only when that has grown by this share.
const CHANGE_DIVISOR: usize = 16;

/// The rank that has a stage.
pub(super) fn rank_of(stage: usize) -> usize {
    stage.div_ceil(2)
}

/// The stages of a rank: its leaf, and its join if it has one.
pub(super) fn stages_of(rank: usize) -> impl Iterator<Item = usize> {
    ((2 * rank).saturating_sub(1)..=2 * rank).rev()
}

pub(super) struct Mapping {
    /// The stage of each supernode.
    pub stages: Vec<u32>,
    /// For each stage, the roots of the forest that it and the stages under it eliminate.
    pub roots: Vec<Vec<u32>>,
    /// The predicted nanoseconds of the longest path through the stages, on one core each.
    pub time: f64,
}

/// Roots, each after the bits of its subtree's cost: those of positive numbers order as they do.
type Forest = BinaryHeap<(u64, u32)>;

impl Mapping {
    pub fn new(shapes: &[Shape], ranks: usize) -> Self {
        let mut subtrees: Vec<f64> = shapes.iter().map(Shape::cost).collect();
        let (mut children, mut forest) = (vec![Vec::new(); shapes.len()], Forest::new());
        for (id, shape) in shapes.iter().enumerate() {
            let entry = (subtrees[id].to_bits(), id as u32);
            match shape.parent {
                NO_PARENT => forest.push(entry),
                parent => {
                    subtrees[parent as usize] += subtrees[id];
                    children[parent as usize].push(entry);
                }
            }
        }
        let (stages, roots) = (vec![u32::MAX; shapes.len()], vec![Vec::new(); 2 * ranks - 1]);
        let mut mapping = Self { stages, roots, time: 0.0 };
        mapping.time = mapping.assign(&Supernodes { shapes, children }, forest, 0..ranks);
        for (id, shape) in shapes.iter().enumerate().rev() {
            if mapping.stages[id] == u32::MAX {
                mapping.stages[id] = mapping.stages[shape.parent as usize];
            }
        }
        mapping
    }

    /// Names the stage of the joins' supernodes and of the leaves' roots, and returns the time.
    fn assign(&mut self, tree: &Supernodes<'_>, mut forest: Forest, ranks: Range<usize>) -> f64 {
        let [left, right] = halves(&ranks);
        let stage = if ranks.len() == 1 { 2 * ranks.start } else { 2 * right.start - 1 };
        self.roots[stage] = forest.iter().map(|&(_, id)| id).collect();
        if ranks.len() == 1 {
            forest.iter().for_each(|&(_, id)| self.stages[id as usize] = stage as u32);
            return cost_of(&forest);
        }
        let (sizes, mut time) = ([left.len() as f64, right.len() as f64], 0.0);
        for _ in 0..tree.best_join(forest.clone(), sizes) {
            let id = tree.take_top(&mut forest).expect("the search took as many");
            self.stages[id] = stage as u32;
            time += tree.shapes[id].cost();
        }
        let ([first, second], _) = divide(forest, sizes);
        time + self.assign(tree, first, left).max(self.assign(tree, second, right))
    }
}

struct Supernodes<'a> {
    shapes: &'a [Shape],
    children: Vec<Vec<(u64, u32)>>,
}

impl Supernodes<'_> {
    /// Takes the root of the heaviest subtree, and leaves its children.
    fn take_top(&self, forest: &mut Forest) -> Option<usize> {
        let id = forest.pop()?.1 as usize;
        forest.extend(&self.children[id]);
        Some(id)
    }

    /// How many supernodes a join should take, if both halves use their `sizes` ranks perfectly.
    fn best_join(&self, mut forest: Forest, sizes: [f64; 2]) -> usize {
        let (total, mut joined) = (cost_of(&forest), 0.0);
        let (mut best, mut best_time, mut changes) = (0, divide(forest.clone(), sizes).1, 0);
        for taken in 1.. {
            let Some(id) = self.take_top(&mut forest) else { break };
            joined += self.shapes[id].cost();
            let ideal = joined + (total - joined) / (sizes[0] + sizes[1]);
            if ideal > (1.0 - GOOD_ENOUGH) * best_time {
                break;
            }
            changes += self.children[id].len().saturating_sub(1);
            if changes > forest.len() / CHANGE_DIVISOR {
                changes = 0;
                let time = joined + divide(forest.clone(), sizes).1;
                if time < best_time {
                    (best, best_time) = (taken, time);
                }
            }
        }
        best
    }
}

fn cost_of(forest: &Forest) -> f64 {
    forest.iter().map(|&(bits, _)| f64::from_bits(bits)).sum()
}

/// Deals subtrees, heaviest first, to the half that would finish them sooner. Also the time.
fn divide(mut forest: Forest, sizes: [f64; 2]) -> ([Forest; 2], f64) {
    let (mut parts, mut times) = ([Forest::new(), Forest::new()], [0.0f64; 2]);
    while let Some(subtree) = forest.pop() {
        let with_it = [0, 1].map(|half| times[half] + f64::from_bits(subtree.0) / sizes[half]);
        let half = usize::from(with_it[1] < with_it[0]);
        times[half] = with_it[half];
        parts[half].push(subtree);
    }
    (parts, times[0].max(times[1]))
}
