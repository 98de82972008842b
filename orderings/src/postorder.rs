//! Postorders of a forest whose parents follow their children, from subtree sizes alone.
//!
//! A subtree takes a run of positions that ends with its root, so no search is needed.

use crate::NONE;

/// The number of nodes in each subtree.
pub(crate) fn subtree_sizes(parent: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1; parent.len()];
    for (node, &above) in parent.iter().enumerate() {
        if above != NONE {
            sizes[above as usize] += sizes[node];
        }
    }
    sizes
}

/// The position of each node in the postorder that takes siblings as `nodes` lists them.
pub(crate) fn postorder(
    parent: &[u32],
    sizes: &[u32],
    nodes: impl IntoIterator<Item = u32>,
) -> Vec<u32> {
    let n = parent.len();
    // First, where each subtree starts within its parent's. Roots are children of node n.
    let mut taken = vec![0; n + 1];
    let mut position = vec![0; n];
    for node in nodes {
        let taken = &mut taken[(parent[node as usize] as usize).min(n)];
        position[node as usize] = *taken;
        *taken += sizes[node as usize];
    }
    let mut start = taken;
    start[n] = 0;
    for node in (0..n).rev() {
        start[node] = start[(parent[node] as usize).min(n)] + position[node];
        position[node] = start[node] + sizes[node] - 1;
    }
    position
}
