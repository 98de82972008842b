//! Refines a banded order by moving each vertex to the mean position of its neighbours.
//!
//! Breadth-first levels straddle the blocks of a sparse block band; averaging sorts the blocks
//! out again. The result is never worse than the input, by the flops of the envelope.

use crate::envelope::Profile;
use crate::{Graph, invert};

/// Each sweep reads the graph once, and the gain fades after a few.
const MAX_SWEEPS: usize = 6;
/// A sweep that leaves more than this share of the flops is the last.
const WORTHWHILE: f64 = 0.98;

/// The best of `order` and the orders that sweeps make of it.
pub(crate) fn refine(graph: &Graph, mut order: Vec<u32>) -> Vec<u32> {
    let (mut flops, mut centres) = measure(graph, &order);
    for _ in 0..MAX_SWEEPS {
        // Nonnegative floats sort as their bits do.
        let mut moved: Vec<(u64, u32)> =
            centres.iter().map(|centre| centre.to_bits()).zip(order.iter().copied()).collect();
        moved.sort_by_key(|&(centre, _)| centre);
        let candidate: Vec<u32> = moved.into_iter().map(|(_, v)| v).collect();
        let before = flops;
        (flops, centres) = measure(graph, &candidate);
        if flops < before {
            order = candidate;
        }
        if flops >= WORTHWHILE * before {
            break;
        }
    }
    order
}

/// The flops of the envelope, and for each position the mean position of its neighbourhood.
fn measure(graph: &Graph, order: &[u32]) -> (f64, Vec<f64>) {
    let position = invert(order);
    let mut first = vec![0; order.len()];
    let mut centres = vec![0.0; order.len()];
    for (v, &row) in position.iter().enumerate() {
        let neighbours = graph.neighbours(v);
        let (mut least, mut sum) = (row, u64::from(row));
        for &w in neighbours {
            least = least.min(position[w as usize]);
            sum += u64::from(position[w as usize]);
        }
        first[row as usize] = least;
        centres[row as usize] = sum as f64 / (neighbours.len() + 1) as f64;
    }
    (Profile::from_first_columns(first).envelope().flops, centres)
}
