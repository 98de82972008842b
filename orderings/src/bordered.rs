//! A graph with its arrow rows put back, as an elimination reads it.

use crate::arrow::Arrow;
use crate::{Graph, Lower};

pub(crate) struct Bordered<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) arrow: Arrow,
}

impl<'a> Bordered<'a> {
    pub(crate) fn new(graph: &'a Graph, lower: Lower) -> Self {
        Self { graph, arrow: Arrow::new(graph, lower) }
    }

    /// The neighbours of `v` in two lists, less the edges that run left from a full row.
    #[inline]
    pub(crate) fn neighbours(&self, v: usize) -> [&[u32]; 2] {
        let in_graph = if v < self.graph.len() { self.graph.neighbours(v) } else { &[] };
        [in_graph, self.arrow.neighbours(v)]
    }

    #[inline]
    pub(crate) fn prefetch(&self, upcoming: &[u32]) {
        self.graph.adjacency.prefetch(upcoming);
    }

    /// The number of vertices.
    pub(crate) fn len(&self) -> usize {
        self.graph.len() + self.arrow.full.len()
    }

    /// Whether the factor's row of `v` has an entry in every earlier column.
    #[inline]
    pub(crate) fn is_full(&self, v: u32) -> bool {
        (v as usize).checked_sub(self.graph.len()).is_some_and(|t| self.arrow.full[t])
    }
}
