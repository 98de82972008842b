//! Improves a separator by single moves, after Fiduccia and Mattheyses, in the one-sided form of
//! Karypis and Kumar (SIAM J. Sci. Comput. 20(1), 1998).
//!
//! A *pass* moves vertices from the separator to one side, which pulls their neighbours on the
//! other side in. It takes the best move even if that is bad, and goes back to the best state met.

use super::bisection::{Bisection, Objective, SEPARATOR};
use crate::buckets::Buckets;
use crate::weighted::Weighted;

/// The queue tells gains apart by steps of the mean weight over this, ...
const STEPS_PER_WEIGHT: u32 = 8;
/// ... up to this many steps either way.
const STEPS: i64 = 128;
const MOST_PASSES: usize = 8;
/// A pass ends after as many useless moves as the separator has vertices, within these bounds.
const PATIENCE: (usize, usize) = (10, 300);

pub(super) struct Mover<'a> {
    graph: Weighted<'a>,
    objective: Objective,
    /// The binary logarithm of a step of gain.
    shift: u32,
    /// For a vertex of the separator, the rows that moving it would pull in.
    pulls: Vec<u32>,
    queue: Buckets,
    /// The vertices that this pass moved, each with the part that it left.
    moves: Vec<(u32, u8)>,
}

impl<'a> Mover<'a> {
    /// Prepares for bisections of `graph`.
    pub fn new(graph: Weighted<'a>, objective: Objective) -> Self {
        let rows: u32 = graph.weights.iter().sum();
        let shift = (rows / graph.len() as u32 / STEPS_PER_WEIGHT).max(1).ilog2();
        let queue = Buckets::new(graph.len(), 2 * STEPS as usize);
        Self { graph, objective, shift, pulls: vec![0; graph.len()], queue, moves: Vec::new() }
    }

    /// The best bisection met while one side grows from `seed` through the connected graph.
    pub fn grow(&mut self, seed: u32) -> Bisection {
        let mut parts = vec![1; self.graph.len()];
        parts[seed as usize] = SEPARATOR;
        let mut bisection = Bisection::new(self.graph, parts);
        self.pass(&mut bisection, 0, usize::MAX);
        bisection
    }

    /// Makes passes to either side in turn, until two in a row gain nothing.
    pub fn refine(&mut self, bisection: &mut Bisection) {
        let mut side = u8::from(bisection.rows[1] < bisection.rows[0]);
        let mut failures = 0;
        for _ in 0..MOST_PASSES {
            let patience = bisection.separator.len().clamp(PATIENCE.0, PATIENCE.1);
            failures = if self.pass(bisection, side, patience) { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
            side ^= 1;
        }
    }

    /// Moves vertices to `side` until `patience` moves have found nothing better. Returns whether
    /// the bisection is better than it was.
    fn pass(&mut self, bisection: &mut Bisection, side: u8, patience: usize) -> bool {
        let Bisection { parts, separator, rows: best_rows } = bisection;
        let (graph, other) = (self.graph, side ^ 1);
        for &v in separator.iter() {
            let across = |&w: &u32| graph.weight(w) * u32::from(parts[w as usize] == other);
            self.enqueue(v, graph.neighbours(v).iter().map(across).sum());
        }
        let mut rows = *best_rows;
        let (mut least, mut kept, mut since) = (self.objective.cost(rows), 0, 0);
        while since < patience
            && let Some(v) = self.queue.pop()
        {
            let pulled = self.pulls[v as usize];
            if pulled == rows[other as usize] {
                continue;
            }
            rows[side as usize] += graph.weight(v);
            rows[other as usize] -= pulled;
            rows[SEPARATOR as usize] = rows[SEPARATOR as usize] + pulled - graph.weight(v);
            parts[v as usize] = side;
            self.moves.push((v, SEPARATOR));
            if pulled > 0 {
                for &w in graph.neighbours(v) {
                    if parts[w as usize] == other {
                        self.pull(w, parts);
                    }
                }
            }
            let cost = self.objective.cost(rows);
            since += 1;
            if cost < least {
                (least, kept, since, *best_rows) = (cost, self.moves.len(), 0, rows);
            }
        }
        separator.extend(self.moves.iter().filter(|&&(_, left)| left == other).map(|&(v, _)| v));
        separator.iter().for_each(|&v| self.queue.remove(v));
        self.moves[kept..].iter().rev().for_each(|&(v, left)| parts[v as usize] = left);
        self.moves.clear();
        separator.retain(|&v| parts[v as usize] == SEPARATOR);
        kept > 0
    }

    /// Moves `v` from its side into the separator.
    #[inline]
    fn pull(&mut self, v: u32, parts: &mut [u8]) {
        let (graph, from) = (self.graph, std::mem::replace(&mut parts[v as usize], SEPARATOR));
        self.moves.push((v, from));
        let mut pulls = 0;
        for &w in graph.neighbours(v) {
            let part = parts[w as usize];
            pulls += graph.weight(w) * u32::from(part == from);
            if part == SEPARATOR {
                self.enqueue(w, self.pulls[w as usize] - graph.weight(v));
            }
        }
        self.enqueue(v, pulls);
    }

    #[inline]
    fn enqueue(&mut self, v: u32, pulls: u32) {
        self.pulls[v as usize] = pulls;
        let loss = (i64::from(pulls) - i64::from(self.graph.weight(v))) >> self.shift;
        self.queue.set(v, (loss + STEPS).max(0) as usize);
    }
}
