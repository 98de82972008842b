//! Liu's elimination tree: each vertex adopts the roots of the trees that hold its neighbours.
//!
//! Trees are disjoint sets, united by size. A large set thus keeps its representative, and an
//! edge into the tree that was just adopted, as nearly all are, costs one load.

use crate::{Eliminator, NONE};

/// The parent of each step, when step `k` eliminates `vertices[k]`. Parents follow children.
pub(crate) fn elimination_tree(matrix: &Eliminator, vertices: &[u32]) -> Vec<u32> {
    let n = vertices.len();
    let mut parent = vec![NONE; n];
    let mut forest = Forest { link: vec![NONE; n], sets: vec![Set { size: 1, root: NONE }; n] };
    // The steps before this one are known to lie in one tree.
    let mut joined = 0;
    for (step, &v) in vertices.iter().enumerate() {
        forest.link[v as usize] = v;
        let mut own = v;
        let lists = if matrix.is_full(step) {
            [&vertices[std::mem::replace(&mut joined, step)..step], &[]]
        } else {
            matrix.neighbours(v as usize)
        };
        for list in lists {
            for &w in list {
                let link = forest.link[w as usize];
                // One branch, not two: which neighbours are eliminated is unpredictable.
                if (link ^ own).min(!link) == 0 {
                    continue;
                }
                let other = forest.find(w);
                if other != own {
                    parent[forest.sets[other as usize].root as usize] = step as u32;
                    own = forest.unite(own, other);
                }
            }
        }
        forest.sets[own as usize].root = step as u32;
    }
    parent
}

#[derive(Clone, Copy)]
struct Set {
    size: u32,
    /// The step at the root of the tree.
    root: u32,
}

struct Forest {
    /// Leads to the representative of a vertex's set; `NONE` until the vertex is eliminated.
    link: Vec<u32>,
    /// Valid at representatives.
    sets: Vec<Set>,
}

impl Forest {
    fn find(&mut self, v: u32) -> u32 {
        find(&mut self.link, v)
    }

    fn unite(&mut self, a: u32, b: u32) -> u32 {
        let (size_a, size_b) = (self.sets[a as usize].size, self.sets[b as usize].size);
        let (large, small) = if size_a > size_b { (a, b) } else { (b, a) };
        self.link[small as usize] = large;
        self.sets[large as usize].size = size_a + size_b;
        large
    }
}

/// Follows `link` from `v` to an item that links to itself, and compresses the path.
#[inline]
pub(crate) fn find(link: &mut [u32], mut v: u32) -> u32 {
    let mut top = v;
    while link[top as usize] != top {
        top = link[top as usize];
    }
    while v != top {
        v = std::mem::replace(&mut link[v as usize], top);
    }
    top
}
