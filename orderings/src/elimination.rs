//! The structure of the Cholesky factor in a given order, without forming it.
//!
//! The algorithms read the graph in its own numbering, so no permuted copy is built. A *step*
//! is a position in the order; arrow rows are numbered so that their vertex is their step.

use crate::bordered::Bordered;
use crate::column_counts::column_counts;
use crate::elimination_tree::elimination_tree;
use crate::postorder::{postorder, subtree_sizes};
use crate::{Graph, Lower, NONE, dense_rows, invert, sort_by_small_key};

/// A postordered elimination tree with its column counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Elimination {
    /// The rows of the matrix in postorder, siblings by ascending count: the heaviest is last.
    pub order: Vec<u32>,
    /// The parent of each column of the factor, or `u32::MAX` for a root.
    pub parent: Vec<u32>,
    /// The entries in each column of the factor, with the diagonal.
    pub counts: Vec<u32>,
}

/// Eliminates the whole matrix in `order`, up to a postorder, which changes no fill.
pub fn eliminate(lower: Lower, order: &[u32]) -> Elimination {
    let mut dense = dense_rows(lower);
    dense.sort_unstable();
    let thickness = order.iter().rev().take_while(|row| dense.binary_search(row).is_ok()).count();
    let (rows, arrow) = order.split_at(order.len() - thickness);
    let graph = Graph::new(lower, arrow);
    let vertex = invert(&graph.complete(&crate::identity(graph.len())));
    let order: Vec<u32> = rows.iter().map(|&row| vertex[row as usize]).collect();
    Eliminator::new(&graph, lower).eliminate(&order)
}

/// Eliminates one matrix in any number of orders of its graph.
pub struct Eliminator<'a>(Bordered<'a>);

impl<'a> Eliminator<'a> {
    /// Prepares for `graph`, which was built from `lower`.
    pub fn new(graph: &'a Graph, lower: Lower) -> Self {
        Self(Bordered::new(graph, lower))
    }

    /// The same as `eliminate(lower, &graph.complete(order_of_graph))`.
    pub fn eliminate(&self, order_of_graph: &[u32]) -> Elimination {
        let size = self.0.graph.len();
        assert_eq!(order_of_graph.len(), size, "the order is of another graph");
        let n = size + self.0.arrow.full.len();
        let vertices: Vec<u32> =
            order_of_graph.iter().copied().chain(size as u32..n as u32).collect();
        let parent = elimination_tree(&self.0, &vertices);
        let sizes = subtree_sizes(&parent);
        let counts = column_counts(&self.0, &vertices, &parent, &sizes);
        let position = postorder(&parent, &sizes, sort_by_small_key(&counts));

        let mut result = Elimination { order: vertices, parent: sizes, counts: vec![0; n] };
        for (step, row) in self.0.graph.complete(order_of_graph).into_iter().enumerate() {
            let new = position[step] as usize;
            result.order[new] = row;
            result.parent[new] = position.get(parent[step] as usize).copied().unwrap_or(NONE);
            result.counts[new] = counts[step];
        }
        result
    }
}
