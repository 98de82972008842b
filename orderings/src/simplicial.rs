//! Peels off *simplicial* vertices, whose neighbours form a clique: they make no fill.
//!
//! Trees go altogether, and so do the observations of a mixed model.

use crate::adjacency::Adjacency;

/// Vertices with more neighbours are not tested, since a test looks up every pair of them.
const MAX_DEGREE: usize = 8;

/// Vertices that can be eliminated in this order without fill. The lists must be sorted.
pub(crate) fn simplicial_vertices(graph: &Adjacency) -> Vec<u32> {
    let n = graph.len();
    let mut degrees: Vec<u32> = (0..n).map(|v| graph.neighbours(v).len() as u32).collect();
    let mut gone = vec![false; n];
    let (mut peeled, mut pending, mut left) = (Vec::new(), Vec::new(), Vec::new());
    for scanned in 0..n as u32 {
        pending.push(scanned);
        while let Some(v) = pending.pop() {
            if degrees[v as usize] as usize > MAX_DEGREE || gone[v as usize] {
                continue;
            }
            let mut neighbours = graph.neighbours(v as usize);
            if neighbours.len() > degrees[v as usize] as usize {
                left.clear();
                left.extend(neighbours.iter().filter(|&&w| !gone[w as usize]));
                neighbours = &left;
            }
            if is_clique(graph, neighbours) {
                gone[v as usize] = true;
                peeled.push(v);
                for &w in neighbours {
                    degrees[w as usize] -= 1;
                    if w < scanned && degrees[w as usize] as usize <= MAX_DEGREE {
                        pending.push(w);
                    }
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
