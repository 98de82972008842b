//! Separators along breadth-first levels. On lattices they follow the diagonals, which are shorter
//! than the cuts that a multilevel search finds.

use super::bisection::{Bisection, Objective, SEPARATOR};
use crate::weighted::Weighted;
use crate::{NONE, scramble};

/// The best level of a search from the far side of a random vertex. It starts from all the
/// farthest vertices if `from_rim`, which gives flat levels, and otherwise from one.
pub(super) fn level_cut(
    graph: Weighted,
    objective: Objective,
    seed: u32,
    from_rim: bool,
) -> Bisection {
    let mut queue = vec![scramble(seed) % graph.len() as u32];
    let levels = search(graph, &mut queue);
    let farthest = levels[queue[queue.len() - 1] as usize];
    let rim = queue.partition_point(|&v| levels[v as usize] < farthest);
    queue.drain(..if from_rim { rim } else { queue.len() - 1 });
    let levels = search(graph, &mut queue);

    let total: u32 = graph.weights.iter().sum();
    let (mut below, mut least, mut best) = (0, f64::INFINITY, 0);
    for run in queue.chunk_by(|&v, &w| levels[v as usize] == levels[w as usize]) {
        let rows: u32 = run.iter().map(|&v| graph.weight(v)).sum();
        let cost = objective.cost([below, total - below - rows, rows]);
        if cost < least {
            (least, best) = (cost, levels[run[0] as usize]);
        }
        below += rows;
    }
    let part = |&level: &u32| if level == best { SEPARATOR } else { u8::from(level > best) };
    Bisection::new(graph, levels.iter().map(part).collect())
}

/// The distance of each vertex from those in `queue`, or `NONE`. The queue gains all it reaches.
fn search(graph: Weighted, queue: &mut Vec<u32>) -> Vec<u32> {
    let mut levels = vec![NONE; graph.len()];
    queue.iter().for_each(|&v| levels[v as usize] = 0);
    let mut done = 0;
    while let Some(&v) = queue.get(done) {
        graph.adjacency.prefetch(&queue[done..]);
        for &w in graph.neighbours(v) {
            if levels[w as usize] == NONE {
                levels[w as usize] = levels[v as usize] + 1;
                queue.push(w);
            }
        }
        done += 1;
    }
    levels
}
