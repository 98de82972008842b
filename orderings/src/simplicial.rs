//! Peels off *simplicial* vertices, whose neighbours form a clique: they make no fill.
//!
//! Trees go altogether, and so do the observations of a mixed model.

use crate::NONE;
use crate::adjacency::Adjacency;

/// Vertices with more neighbours are not tested, since a test looks up every pair of them.
const MAX_DEGREE: usize = 8;

struct State {
    /// The neighbours that are left, or `NONE` once it is peeled.
    degree: u32,
    is_queued: bool,
}

/// Vertices that can be eliminated in this order without fill. The lists must be sorted.
pub(crate) fn simplicial_vertices(graph: &Adjacency) -> Vec<u32> {
    let n = graph.len();
    let state = |v| State { degree: graph.neighbours(v).len() as u32, is_queued: true };
    let mut states: Vec<State> = (0..n).map(state).collect();
    // Every vertex, and then those that have lost a neighbour since their turn.
    let (mut queue, mut peeled, mut left) = (crate::identity(n), Vec::new(), Vec::new());
    let mut turn = 0;
    while let Some(&v) = queue.get(turn) {
        graph.prefetch(&queue[turn..]);
        turn += 1;
        states[v as usize].is_queued = false;
        let degree = states[v as usize].degree as usize;
        if degree > MAX_DEGREE {
            continue;
        }
        let mut neighbours = graph.neighbours(v as usize);
        if neighbours.len() > degree {
            left.clear();
            left.extend(neighbours.iter().filter(|&&w| states[w as usize].degree != NONE));
            neighbours = &left;
        }
        if is_clique(graph, neighbours) {
            states[v as usize].degree = NONE;
            peeled.push(v);
            for &w in neighbours {
                let state = &mut states[w as usize];
                state.degree -= 1;
                if state.degree as usize <= MAX_DEGREE
                    && !std::mem::replace(&mut state.is_queued, true)
                {
                    queue.push(w);
                }
            }
        }
    }
    peeled
}

/// The first pair tried, the least and the greatest, is the likeliest to fail.
fn is_clique(graph: &Adjacency, vertices: &[u32]) -> bool {
    let are_adjacent = |v: u32, w: u32| {
        let (a, b) = (graph.neighbours(v as usize), graph.neighbours(w as usize));
        if a.len() <= b.len() { a.binary_search(&w).is_ok() } else { b.binary_search(&v).is_ok() }
    };
    let mut firsts = vertices.iter().enumerate();
    firsts.all(|(k, &v)| vertices[k + 1..].iter().rev().all(|&w| are_adjacent(v, w)))
}
