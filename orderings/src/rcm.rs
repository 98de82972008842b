//! Reverse Cuthill-McKee: breadth-first search from the rim of each component, reversed.
//!
//! Each component takes one run of the order.

use crate::Graph;
use crate::barycentre::refine;

/// George and Liu's search for a rim vertex nearly always settles in two or three rounds.
const MAX_SEARCHES: usize = 5;

/// An order with a small envelope.
pub fn rcm(graph: &Graph) -> Vec<u32> {
    let mut search = Search { graph, seen: vec![false; graph.len()], order: Vec::new() };
    search.order.reserve_exact(graph.len());
    // Components are taken from the back, so that the reversal restores their sequence.
    for v in (0..graph.len()).rev() {
        if !search.seen[v] {
            search.add_component(v as u32);
        }
    }
    search.order.reverse();
    refine(graph, search.order)
}

struct Search<'a> {
    graph: &'a Graph,
    seen: Vec<bool>,
    order: Vec<u32>,
}

impl Search<'_> {
    /// Appends the component of `start`, restarting from the far side while that adds levels.
    fn add_component(&mut self, start: u32) {
        let begin = self.order.len();
        let (mut depth, mut farthest) = self.visit(start);
        for _ in 1..MAX_SEARCHES {
            for v in self.order.drain(begin..) {
                self.seen[v as usize] = false;
            }
            let previous = depth;
            (depth, farthest) = self.visit(farthest);
            if depth <= previous {
                break;
            }
        }
    }

    /// Appends the Cuthill-McKee order from `start`. Returns the number of levels and a vertex
    /// of least degree in the last.
    fn visit(&mut self, start: u32) -> (usize, u32) {
        let Self { graph, seen, order } = self;
        let degree = |v: &u32| (graph.neighbours(*v as usize).len(), *v);
        let mut level = order.len()..order.len() + 1;
        seen[start as usize] = true;
        order.push(start);
        let mut depth = 1;
        loop {
            for k in level.clone() {
                graph.adjacency.prefetch(&order[k..]);
                let found = order.len();
                for &w in graph.neighbours(order[k] as usize) {
                    if !seen[w as usize] {
                        seen[w as usize] = true;
                        order.push(w);
                    }
                }
                order[found..].sort_unstable_by_key(degree);
            }
            if order.len() == level.end {
                return (depth, order[level].iter().copied().min_by_key(degree).unwrap_or(start));
            }
            level = level.end..order.len();
            depth += 1;
        }
    }
}
