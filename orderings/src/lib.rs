//! Fill-reducing orderings and elimination trees of tilechol (internal).
//!
//! An *order* is a permutation with `order[new] = old`, of fewer than 2³¹ items. [`dense_rows`]
//! finds the arrow of a pattern, [`Graph`] holds the rest, the orderings permute a graph, and
//! [`Eliminator`] gives the structure of the factor with the arrow last.

mod adaptive_nd;
mod adjacency;
mod arrow;
mod barycentre;
mod bordered;
mod buckets;
mod column_counts;
mod core_graph;
mod dense_rows;
mod disjoint_sets;
mod dissection;
mod distances;
mod elimination;
mod elimination_tree;
mod envelope;
mod exact_degree;
mod graph;
mod level_nd;
mod metis;
mod minimum_degree;
mod postorder;
mod rcm;
mod signs;
mod simplicial;
mod team;
mod twins;
mod weighted;

pub use adaptive_nd::adaptive_nd;
pub use core_graph::Core;
pub use dense_rows::dense_rows;
pub use dissection::{Effort, nested_dissection};
pub use elimination::{Elimination, Eliminator, eliminate};
pub use envelope::{Envelope, envelope};
pub use graph::{Graph, Lower};
pub use level_nd::level_nd;
pub use metis::metis;
pub use minimum_degree::Score;
pub use rcm::rcm;
pub use team::{Alone, Team};

/// No vertex: the parent of a root.
const NONE: u32 = u32::MAX;

/// Why an ordering library gave no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OrderingError {
    /// The workspace could not be allocated.
    #[error("not enough memory to compute the ordering")]
    OutOfMemory,
    /// The graph overflows the library's 32-bit indices.
    #[error("{edges} off-diagonal entries are too many for the 32-bit indices of this ordering")]
    TooLarge {
        /// The edges of the graph.
        edges: usize,
    },
    /// METIS reported another failure.
    #[error("METIS failed (status {status})")]
    Metis {
        /// Its return code.
        status: i32,
    },
}

/// The order that leaves `n` items where they are.
fn identity(n: usize) -> Vec<u32> {
    (0..n as u32).collect()
}

/// A hash of `x`, whose sums over different sets seldom agree.
#[inline]
fn scramble(x: u32) -> u32 {
    let product = u64::from(x ^ 0x5bd1_e995) * 0x9e37_79b1;
    (product ^ (product >> 32)) as u32
}

/// The inverse permutation: `position[old] = new`.
fn invert(order: &[u32]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    for (new, &old) in order.iter().enumerate() {
        position[old as usize] = new as u32;
    }
    position
}

/// The indices of `keys` by ascending key, ties by ascending index: a counting sort.
fn sort_by_small_key(keys: &[u32]) -> Vec<u32> {
    let mut next = vec![0u32; keys.iter().max().map_or(0, |&key| key as usize + 1)];
    for &key in keys {
        next[key as usize] += 1;
    }
    let mut total = 0;
    for slot in &mut next {
        total += std::mem::replace(slot, total);
    }
    let mut sorted = vec![0; keys.len()];
    for (index, &key) in keys.iter().enumerate() {
        sorted[next[key as usize] as usize] = index as u32;
        next[key as usize] += 1;
    }
    sorted
}
