//! Finds indistinguishable vertices, such as the unknowns of one node of a mesh (Ashcraft,
//! SIAM J. Sci. Comput. 16(6), 1995). *Twins* are adjacent and have the same other neighbours.

use crate::adjacency::Adjacency;
use crate::scramble;

/// The first twin of each vertex, which may be the vertex itself. The lists must be sorted.
pub(crate) fn first_twins(graph: &Adjacency) -> Vec<u32> {
    let n = graph.len();
    let mut first = crate::identity(n);
    let hashes: Vec<u32> = (0..n as u32)
        .map(|v| {
            let mixed = graph.neighbours(v as usize).iter().map(|&w| scramble(w));
            mixed.fold(scramble(v), u32::wrapping_add)
        })
        .collect();
    for v in 0..n as u32 {
        let earlier = graph.neighbours(v as usize).iter().take_while(|&&w| w < v);
        let mut alike = earlier.filter(|&&w| hashes[w as usize] == hashes[v as usize]);
        if let Some(&twin) = alike.find(|&&w| are_twins(graph, w, v)) {
            first[v as usize] = twin;
        }
    }
    first
}

/// Whether the adjacent vertices `low` < `high` are twins.
fn are_twins(graph: &Adjacency, low: u32, high: u32) -> bool {
    let (a, b) = (graph.neighbours(low as usize), graph.neighbours(high as usize));
    let (i, j) = (b.partition_point(|&w| w < low), a.partition_point(|&w| w < high));
    a.len() == b.len()
        && i <= j
        && a[..i] == b[..i]
        && a[i..j] == b[i + 1..=j]
        && a[j + 1..] == b[j + 1..]
}
