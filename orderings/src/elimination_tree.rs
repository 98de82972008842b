//! Liu's elimination tree: each vertex adopts the roots of the trees that hold its neighbours.
//!
//! Trees are disjoint sets of vertices. An edge into the tree that was just adopted, as nearly
//! all are, costs one load.

use crate::NONE;
use crate::bordered::Bordered;
use crate::disjoint_sets::DisjointSets;

/// The parent of each step, when step `k` eliminates `vertices[k]`. Parents follow children.
/// Other vertices count as absent.
pub(crate) fn elimination_tree(matrix: &Bordered, vertices: &[u32]) -> Vec<u32> {
    let mut parent = vec![NONE; vertices.len()];
    let mut trees = DisjointSets::new(matrix.len());
    // Each step before this one lies in the tree of a later one.
    let mut joined = 0;
    for (step, &v) in vertices.iter().enumerate() {
        matrix.prefetch(&vertices[step..]);
        trees.add(v, step as u32);
        let mut own = v;
        let lists = if matrix.is_full(v) {
            [&vertices[std::mem::replace(&mut joined, step)..step], &[]]
        } else {
            matrix.neighbours(v as usize)
        };
        for list in lists {
            for &w in list {
                if trees.absent_or_linked(w, own) {
                    continue;
                }
                let other = trees.find(w);
                if other != own {
                    parent[trees.top(other) as usize] = step as u32;
                    own = trees.unite(own, other);
                }
            }
        }
    }
    parent
}
