//! The column counts of Gilbert, Ng and Peyton, in time nearly linear in the matrix.
//!
//! Row i of the factor is a subtree of the elimination tree, and a column's count is the number
//! of such subtrees that hold it. Each puts +1 on its leaves, and -1 on the common ancestor of
//! consecutive leaves and above its root; a count is then the sum over a node's descendants.

use crate::bordered::Bordered;
use crate::disjoint_sets::DisjointSets;
use crate::postorder::postorder;
use crate::{NONE, invert};

/// The entries in each step's column, with the diagonal. Other vertices count as absent.
pub(crate) fn column_counts(
    matrix: &Bordered,
    vertices: &[u32],
    parent: &[u32],
    sizes: &[u32],
) -> Vec<u32> {
    // Sums may pass through negative values; they wrap, and end in range.
    let mut counts = weights(matrix, vertices, parent, sizes);
    for (step, &above) in parent.iter().enumerate() {
        if above != NONE {
            counts[above as usize] = counts[above as usize].wrapping_add(counts[step]);
        }
    }
    let mut full_rows = 0;
    for (step, count) in counts.iter_mut().enumerate().rev() {
        full_rows += u32::from(matrix.is_full(vertices[step]));
        *count += full_rows;
    }
    counts
}

/// The weights that the subtrees of all rows but the full ones put on each step.
fn weights(matrix: &Bordered, vertices: &[u32], parent: &[u32], sizes: &[u32]) -> Vec<u32> {
    let n = vertices.len();
    let mut weights = vec![0u32; n];
    // By vertex: the row's latest leaf, and the position after it (`NONE` once the row is done).
    let mut last_leaf = vec![NONE; matrix.len()];
    let mut seen_until = vec![NONE; matrix.len()];
    vertices.iter().for_each(|&v| seen_until[v as usize] = 0);
    // A finished step is in the set whose top is its lowest unfinished ancestor.
    let mut finished = DisjointSets::new(n);
    (0..n as u32).for_each(|step| finished.add(step, step));
    let steps = invert(&postorder(parent, sizes, 0..n as u32));
    let visits: Vec<u32> = steps.iter().map(|&step| vertices[step as usize]).collect();
    for (position, step) in (0u32..).zip(steps) {
        matrix.prefetch(&visits[position as usize..]);
        let (k, v) = (step as usize, visits[position as usize] as usize);
        let first_descendant = position + 1 - sizes[k];
        seen_until[v] = NONE;
        let mut leaves = 0;
        for list in matrix.neighbours(v) {
            for &row in list {
                // If the row has a leaf below this step, the step is in its subtree already.
                if seen_until[row as usize] > first_descendant {
                    continue;
                }
                seen_until[row as usize] = position + 1;
                leaves += 1;
                let previous = std::mem::replace(&mut last_leaf[row as usize], step);
                if previous != NONE {
                    let set = finished.find(previous);
                    let common = finished.top(set) as usize;
                    weights[common] = weights[common].wrapping_sub(1);
                }
            }
        }
        let counted = u32::from(!matrix.is_full(v as u32));
        // The step's own row, if it has no other entry, has the diagonal as its leaf.
        leaves += counted & u32::from(sizes[k] == 1);
        weights[k] = weights[k].wrapping_add(leaves);
        if parent[k] != NONE {
            let (upper, lower) = (finished.find(parent[k]), finished.find(step));
            finished.unite(upper, lower);
            weights[parent[k] as usize] = weights[parent[k] as usize].wrapping_sub(counted);
        }
    }
    weights
}
