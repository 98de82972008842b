//! Finds a separator on a coarse copy of a graph, and refines it on each finer one.

use super::bisection::{Bisection, Objective, SEPARATOR};
use super::coarsening::Coarse;
use super::corridor::least_in_corridor;
use super::fiduccia_mattheyses::Mover;
use crate::weighted::Weighted;
use crate::{NONE, scramble, tune};

#[derive(Clone, Copy)]
pub(super) struct Search {
    pub objective: Objective,
    pub flows: bool,
    pub seed: u32,
}

impl Search {
    pub fn bisect(self, graph: Weighted, hierarchy: &[Coarse]) -> Bisection {
        let rows = graph.weights.iter().sum();
        self.candidates(graph, hierarchy, rows, 0).swap_remove(0)
    }

    /// Bisections of `graph`, which is `depth` contractions from the finest. The best is first.
    fn candidates(self, graph: Weighted, hierarchy: &[Coarse], rows: u32, depth: u32) -> Vec<Bisection> {
        let coarse = hierarchy.first();
        let coarser = coarse.map(|c| self.candidates(c.graph(), &hierarchy[1..], rows, depth + 1));
        let mut mover = Mover::new(graph, rows, self.objective);
        let mut candidates: Vec<Bisection> = match coarse.zip(coarser) {
            Some((coarse, mut coarser)) => {
                coarser.truncate(if depth == 0 { tune(26, 1.0) as usize } else { (tune(12, 1.0) * tune(13, 2.0).powi(depth as i32 - 1)) as usize });
                coarser.iter().map(|bisection| bisection.projected(&coarse.clusters)).collect()
            }
            None => match by_components(graph) {
                Some(bisection) => vec![bisection],
                None => (0..tune(14, 4.0) as u32).map(|k| mover.grow(scramble(scramble(self.seed) + k) % graph.len() as u32)).collect(),
            },
        };
        for bisection in &mut candidates {
            mover.refine(bisection);
            if self.flows && depth <= tune(15, 0.0) as u32 {
                self.refine_by_flows(graph, bisection, &mut mover);
            }
        }
        candidates.sort_by(|a, b| self.objective.cost(a.rows).total_cmp(&self.objective.cost(b.rows)));
        candidates.dedup_by_key(|bisection| (bisection.rows[0].min(bisection.rows[1]), bisection.rows[2]));
        candidates
    }

    fn refine_by_flows(self, graph: Weighted, bisection: &mut Bisection, mover: &mut Mover) {
        let mut width = tune(21, 3.0);
        let mut share = tune(22, 0.3);
        for _ in 0..tune(23, 4.0) as usize {
            let [a, b, separator] = bisection.rows.map(f64::from);
            if separator == 0.0 { break; }
            let reach = [a, b].map(|side| (width * separator).min(share * side) as u32);
            let mut new = least_in_corridor(graph, bisection, reach, self.objective);
            let is_smaller = new.rows[2] < bisection.rows[2];
            if tune(28, 1.0) > 0.0 { mover.refine(&mut new); }
            if self.objective.cost(new.rows) < self.objective.cost(bisection.rows) {
                *bisection = new;
            } else if is_smaller {
                width /= 2.0;
                share /= 2.0;
            } else {
                break;
            }
        }
    }

    /// A bisection along a breadth-first level.
    pub fn by_levels(self, graph: Weighted) -> Bisection {
        let n = graph.len();
        let mut level = vec![NONE; n];
        let mut queue = vec![scramble(self.seed) % n as u32];
        for round in 0..2 {
            if round > 0 {
                let last = queue[queue.len() - 1];
                if self.seed & 1 == 0 { queue.retain(|&v| level[v as usize] == level[last as usize]); } else { queue = vec![last]; }
                level.fill(NONE);
            }
            queue.iter().for_each(|&v| level[v as usize] = 0);
            let mut done = 0;
            while let Some(&v) = queue.get(done) {
                for &w in graph.neighbours(v) {
                    if level[w as usize] == NONE {
                        level[w as usize] = level[v as usize] + 1;
                        queue.push(w);
                    }
                }
                done += 1;
            }
        }
        let total: u32 = graph.weights.iter().sum();
        let (mut below, mut best) = (0, (f64::INFINITY, 0));
        for run in queue.chunk_by(|&v, &w| level[v as usize] == level[w as usize]) {
            let rows: u32 = run.iter().map(|&v| graph.weight(v)).sum();
            let cost = self.objective.cost([below, total - below - rows, rows]);
            if cost < best.0 {
                best = (cost, level[run[0] as usize]);
            }
            below += rows;
        }
        let parts = level.iter().map(|&l| if l == best.1 { SEPARATOR } else { u8::from(l > best.1) });
        let mut bisection = Bisection::new(graph, parts.collect());
        let mut mover = Mover::new(graph, total, self.objective);
        mover.refine(&mut bisection);
        if self.flows {
            self.refine_by_flows(graph, &mut bisection, &mut mover);
        }
        bisection
    }
}

/// Deals the components of `graph` to two sides, the heaviest first, unless it is connected.
fn by_components(graph: Weighted) -> Option<Bisection> {
    let (mut seen, mut queue) = (vec![false; graph.len()], Vec::with_capacity(graph.len()));
    let mut components = Vec::new();
    for root in 0..graph.len() as u32 {
        let (begin, mut rows) = (queue.len(), 0);
        if std::mem::replace(&mut seen[root as usize], true) {
            continue;
        }
        queue.push(root);
        let mut done = begin;
        while let Some(&v) = queue.get(done) {
            rows += graph.weight(v);
            queue.extend(graph.neighbours(v).iter().filter(|&&w| !std::mem::replace(&mut seen[w as usize], true)));
            done += 1;
        }
        components.push((rows, begin..done));
    }
    if components.len() == 1 {
        return None;
    }
    components.sort_by_key(|&(rows, _)| std::cmp::Reverse(rows));
    let (mut parts, mut sides) = (vec![0; graph.len()], [0, 0]);
    for (rows, range) in components {
        let side = u8::from(sides[1] < sides[0]);
        sides[side as usize] += rows;
        queue[range].iter().for_each(|&v| parts[v as usize] = side);
    }
    Some(Bisection::new(graph, parts))
}
