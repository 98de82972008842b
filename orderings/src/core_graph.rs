//! The *core* of a graph: what is left to order once twins are merged and the vertices that make
//! no fill are gone.

use std::borrow::Cow;

use crate::adjacency::Adjacency;
use crate::minimum_degree::{Score, minimum_degree, minimum_degree_unless};
use crate::simplicial::simplicial_vertices;
use crate::twins::first_twins;
use crate::weighted::{Halo, Weighted};
use crate::{Graph, NONE, identity};

/// Losing fewer than one vertex in this many does not pay for a copy of the graph.
const FEWEST_LOST: usize = 32;

/// A graph, shrunk for the orderings that keep fill small.
pub struct Core<'a> {
    adjacency: Cow<'a, Adjacency>,
    weights: Vec<u32>,
    /// The first vertex of the graph in each vertex of the core.
    firsts: Vec<u32>,
    /// For each vertex of the graph its next twin, or `NONE`. Empty if no twins were merged.
    next_twin: Vec<u32>,
    /// The vertices of the graph that go before the core, without their later twins.
    peeled: Vec<u32>,
    peeled_rows: usize,
}

impl<'a> Core<'a> {
    /// Shrinks `graph`.
    pub fn new(graph: &'a Graph) -> Self {
        let mut core = Self {
            adjacency: Cow::Borrowed(&graph.adjacency),
            weights: vec![1; graph.len()],
            firsts: identity(graph.len()),
            next_twin: Vec::new(),
            peeled: Vec::new(),
            peeled_rows: 0,
        };
        core.merge_twins();
        core.peel();
        core
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// Whether there are no vertices, so that the graph has an order without fill.
    pub fn is_empty(&self) -> bool {
        self.weights.is_empty()
    }

    /// The number of undirected edges.
    pub fn edges(&self) -> usize {
        self.adjacency.targets.len() / 2
    }

    /// Whether vertices without fill were taken off.
    pub fn is_peeled(&self) -> bool {
        !self.peeled.is_empty()
    }

    /// The order of the graph that always eliminates a vertex of least `score`.
    pub fn greedy_order(&self, score: Score) -> Vec<u32> {
        self.expand(&minimum_degree(self.weighted(), &Halo::default(), &[], score).order)
    }

    /// The same, unless `stop` says meanwhile that it is no longer wanted.
    pub fn greedy_order_unless(&self, score: Score, stop: &dyn Fn() -> bool) -> Option<Vec<u32>> {
        Some(self.expand(&minimum_degree_unless(self.weighted(), score, stop)?))
    }

    /// How many vertices of the graph go before the core.
    pub(crate) fn peeled_rows(&self) -> usize {
        self.peeled_rows
    }

    pub(crate) fn weighted(&self) -> Weighted<'_> {
        Weighted { adjacency: &self.adjacency, weights: &self.weights }
    }

    /// The order of the graph that follows `order` of the core.
    pub(crate) fn expand(&self, order: &[u32]) -> Vec<u32> {
        let in_core = order.iter().map(|&v| self.firsts[v as usize]);
        let firsts = self.peeled.iter().copied().chain(in_core);
        if self.next_twin.is_empty() {
            return firsts.collect();
        }
        let mut expanded = Vec::with_capacity(self.next_twin.len());
        for mut v in firsts {
            while v != NONE {
                expanded.push(v);
                v = self.next_twin[v as usize];
            }
        }
        expanded
    }

    fn merge_twins(&mut self) {
        let (first, n) = (first_twins(&self.adjacency), self.len());
        let later: Vec<u32> = (0..n as u32).filter(|&v| first[v as usize] != v).collect();
        if later.len() * FEWEST_LOST <= n {
            return;
        }
        self.next_twin = vec![NONE; n];
        for &v in later.iter().rev() {
            let first = first[v as usize] as usize;
            self.next_twin[v as usize] = std::mem::replace(&mut self.next_twin[first], v);
            self.weights[first] += 1;
        }
        self.remove(&later);
    }

    fn peel(&mut self) {
        let peeled = simplicial_vertices(&self.adjacency);
        if peeled.len() * FEWEST_LOST > self.len() {
            self.peeled = peeled.iter().map(|&v| self.firsts[v as usize]).collect();
            self.peeled_rows = peeled.iter().map(|&v| self.weights[v as usize] as usize).sum();
            self.remove(&peeled);
        }
    }

    fn remove(&mut self, lost: &[u32]) {
        let mut number = vec![0; self.len()];
        lost.iter().for_each(|&v| number[v as usize] = NONE);
        let kept: Vec<u32> = (0..self.len() as u32).filter(|&v| number[v as usize] == 0).collect();
        (0..).zip(&kept).for_each(|(new, &v)| number[v as usize] = new);
        self.adjacency = Cow::Owned(self.adjacency.induced(&kept, &number));
        for values in [&mut self.weights, &mut self.firsts] {
            *values = kept.iter().map(|&v| values[v as usize]).collect();
        }
    }
}
