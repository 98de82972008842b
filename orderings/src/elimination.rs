//! The structure of the Cholesky factor in a given order, without forming it.
//!
//! The algorithms read the graph in its own numbering, so no permuted copy is built. A *step*
//! is a position in the order; arrow rows are numbered so that their vertex is their step.

use crate::bordered::Bordered;
use crate::column_counts::column_counts;
use crate::elimination_tree::elimination_tree;
use crate::postorder::{postorder, subtree_sizes};
use crate::{Core, Graph, Lower, NONE, dense_rows, invert, sort_by_small_key};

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
        self.eliminate_peeled(order_of_graph, 0)
    }

    /// The same for an order of the graph's `core`, which is quicker where that is small.
    pub fn eliminate_with(&self, core: &Core, order_of_graph: &[u32]) -> Elimination {
        // Arrow rows that are not full can fill in where the graph does not.
        let is_known = !self.0.arrow.full.contains(&false);
        self.eliminate_peeled(order_of_graph, if is_known { core.peeled_rows() } else { 0 })
    }

    /// The first `peeled` steps make no fill, so the others go as if those were not there.
    fn eliminate_peeled(&self, order_of_graph: &[u32], peeled: usize) -> Elimination {
        let (size, n) = (self.0.graph.len(), self.0.len());
        assert_eq!(order_of_graph.len(), size, "the order is of another graph");
        let vertices: Vec<u32> =
            order_of_graph.iter().copied().chain(size as u32..n as u32).collect();
        let mut parent = elimination_tree(&self.0, &vertices[peeled..]);
        let mut sizes = subtree_sizes(&parent);
        let mut counts = column_counts(&self.0, &vertices[peeled..], &parent, &sizes);
        if peeled > 0 {
            let (mut all_parents, mut all_counts) = self.without_fill(&vertices, peeled);
            all_parents.extend(parent.iter().map(|step| step.saturating_add(peeled as u32)));
            all_counts.extend(counts);
            (sizes, parent, counts) = (subtree_sizes(&all_parents), all_parents, all_counts);
        }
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

    /// The parents and counts of the first steps, whose columns are those of the matrix.
    fn without_fill(&self, vertices: &[u32], steps: usize) -> (Vec<u32>, Vec<u32>) {
        let (graph, step_of) = (self.0.graph, invert(vertices));
        let arrow = (vertices.len() - graph.len()) as u32;
        let first_of_arrow = if arrow > 0 { graph.len() as u32 } else { NONE };
        let (mut parent, mut counts) = (vec![NONE; steps], vec![0; steps]);
        // In the graph's own order, which reads its lists as a stream.
        for (v, &step) in step_of.iter().enumerate().filter(|&(_, &step)| step < steps as u32) {
            let (mut first, mut count) = (first_of_arrow, 1 + arrow);
            for other in graph.neighbours(v).iter().map(|&w| step_of[w as usize]) {
                first = first.min(if other > step { other } else { NONE });
                count += u32::from(other > step);
            }
            (parent[step as usize], counts[step as usize]) = (first, count);
        }
        (parent, counts)
    }
}
