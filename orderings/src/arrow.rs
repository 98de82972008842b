//! The edges that a [`Graph`] leaves out, in the form the tree algorithms need.
//!
//! Arrow row `t` is vertex `graph.len() + t`. A row that is full in the factor, whatever the
//! order of the graph, is only flagged: its edges are neither read nor stored.

use crate::adjacency::Adjacency;
use crate::{Graph, Lower, invert};

pub(crate) struct Arrow {
    /// For each arrow row, whether its row of the factor is full.
    pub full: Vec<bool>,
    /// The edges whose later end is an arrow row that is not full, if there is such a row.
    edges: Option<Adjacency>,
}

impl Arrow {
    pub fn new(graph: &Graph, lower: Lower) -> Self {
        if graph.without.is_empty() {
            return Self { full: Vec::new(), edges: None };
        }
        let vertex = invert(&graph.complete(&crate::identity(graph.len())));
        // A row that meets the whole graph fills in at every earlier arrow row that meets it at all.
        let mut all_meet = true;
        let full: Vec<bool> = (graph_degrees(graph, lower, &vertex).into_iter())
            .map(|degree| {
                all_meet &= degree > 0;
                all_meet && degree == graph.len()
            })
            .collect();
        let edges = full.contains(&false).then(|| partial_edges(lower, &vertex, &full));
        Self { full, edges }
    }

    /// The stored neighbours of any vertex, of the graph or of the arrow.
    #[inline]
    pub fn neighbours(&self, v: usize) -> &[u32] {
        self.edges.as_ref().map_or(&[], |edges| edges.neighbours(v))
    }
}

/// How many vertices of the graph each arrow row meets.
fn graph_degrees(graph: &Graph, lower: Lower, vertex: &[u32]) -> Vec<usize> {
    let size = graph.len();
    let mut degrees = vec![0; graph.without.len()];
    // Of the columns seen so far, right to left: the arrow's, and those that hold all of these.
    let (mut arrow_rows, mut complete) = (0, 0);
    let mut complete_before = vec![0; degrees.len()];
    for j in (0..lower.len()).rev() {
        let (v, rows) = (vertex[j] as usize, lower.below(j));
        let vertices = rows.iter().map(|&row| vertex[row as usize] as usize);
        if v >= size {
            degrees[v - size] += vertices.filter(|&w| w < size).count();
            complete_before[v - size] = complete;
            arrow_rows += 1;
        } else if holds_only(graph.neighbours(v), v, rows.len().checked_sub(arrow_rows)) {
            complete += 1;
        } else {
            vertices.filter(|&w| w >= size).for_each(|w| degrees[w - size] += 1);
        }
    }
    degrees.iter().zip(complete_before).map(|(degree, before)| degree + complete - before).collect()
}

/// Whether no more than `later` of the sorted `neighbours` come after `v`.
fn holds_only(neighbours: &[u32], v: usize, later: Option<usize>) -> bool {
    later.is_some_and(|later| neighbours.iter().rev().nth(later).is_none_or(|&w| (w as usize) < v))
}

/// The edges whose later end is an arrow row that is not `full`.
fn partial_edges(lower: Lower, vertex: &[u32], full: &[bool]) -> Adjacency {
    let size = vertex.len() - full.len();
    let is_partial = |v: u32| (v as usize).checked_sub(size).is_some_and(|t| !full[t]);
    let first_row = vertex.iter().position(|&v| is_partial(v)).unwrap_or(0) as u32;
    let edges = || {
        vertex.iter().enumerate().flat_map(|(j, &v)| {
            let rows = lower.below(j);
            let skip = if is_partial(v) { 0 } else { rows.partition_point(|&i| i < first_row) };
            let ends = rows[skip..].iter().map(move |&row| (v, vertex[row as usize]));
            ends.filter(|&(v, w)| is_partial(v.max(w)))
        })
    };
    let mut degrees = vec![0; vertex.len()];
    edges().for_each(|(v, w)| {
        degrees[v as usize] += 1;
        degrees[w as usize] += 1;
    });
    let (mut adjacency, mut next) = Adjacency::with_degrees(&degrees);
    edges().for_each(|(v, w)| {
        for (from, to) in [(v, w), (w, v)] {
            adjacency.targets[next[from as usize]] = to;
            next[from as usize] += 1;
        }
    });
    adjacency
}
