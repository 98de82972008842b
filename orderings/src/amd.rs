//! Approximate minimum degree on the core of a graph.

use crate::{Core, Graph, OrderingError, Score};

/// An order that greedily keeps fill small.
pub fn amd(graph: &Graph) -> Result<Vec<u32>, OrderingError> {
    Ok(Core::new(graph).greedy_order(Score::Degree))
}
