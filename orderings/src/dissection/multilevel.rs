//! Finds a separator on a coarse copy of a graph, and refines it on each finer one (Hendrickson and
//! Leland, 1995; Karypis and Kumar, SIAM J. Sci. Comput. 20(1), 1998).

use super::bisection::{Bisection, Objective};
use super::coarsening::Coarse;
use super::corridor::least_in_corridor;
use super::domain::Domain;
use super::effort::Effort;
use super::fiduccia_mattheyses::Mover;
use super::level_cut::level_cut;
use crate::scramble;
use crate::weighted::Weighted;

/// Bisections grown on the coarsest graph. Fewer go on to each finer one, and one to the finest.
const SEEDS: u32 = 4;
/// A corridor reaches this many times the separator's rows into each side, ...
const CORRIDOR_WIDTH: f64 = 3.0;
/// ... but no more than this share of the side, which keeps the balance.
const CORRIDOR_SHARE: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub objective: Objective,
    pub seed: u32,
    pub effort: Effort,
    pub domain: &'a Domain<'a>,
}

impl Search<'_> {
    /// A bisection of the domain, of which `hierarchy` holds ever coarser copies.
    pub fn bisect(self, hierarchy: &[Coarse]) -> Bisection {
        let graph = self.domain.graph();
        let coarsest = hierarchy.last().map_or(graph, Coarse::graph);
        let mut candidates =
            by_components(coarsest).map_or_else(|| self.grown(coarsest), |b| vec![b]);
        for depth in (1..=hierarchy.len()).rev() {
            let coarse = &hierarchy[depth - 1];
            let mut mover = Mover::new(coarse.graph(), self.objective);
            candidates.iter_mut().for_each(|bisection| mover.refine(bisection));
            self.keep_best(&mut candidates, depth);
            candidates.iter_mut().for_each(|b| *b = b.projected(&coarse.clusters));
        }
        self.keep_best(&mut candidates, 1);
        self.finish(graph, candidates.swap_remove(0))
    }

    /// A bisection that starts from a breadth-first level.
    pub fn by_levels(self, from_rim: bool) -> Bisection {
        let graph = self.domain.graph();
        self.finish(graph, level_cut(graph, self.objective, self.seed, from_rim))
    }

    fn grown(self, graph: Weighted) -> Vec<Bisection> {
        let mut mover = Mover::new(graph, self.objective);
        (0..SEEDS).map(|k| mover.grow(scramble(self.seed ^ k) % graph.len() as u32)).collect()
    }

    fn keep_best(self, candidates: &mut Vec<Bisection>, count: usize) {
        let cost = |bisection: &Bisection| self.objective.cost(bisection.rows);
        candidates.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        candidates.dedup_by(|a, b| cost(a) == cost(b));
        candidates.truncate(count);
    }

    /// Refines by moves and by flows, in a corridor that narrows if its cut is too lopsided.
    fn finish(self, graph: Weighted, mut best: Bisection) -> Bisection {
        let mut mover = Mover::new(graph, self.objective);
        mover.refine(&mut best);
        let mut scale = 1.0;
        for _ in 0..self.effort.corridors(self.domain, best.separator_rows()) {
            let [a, b, separator] = best.rows.map(f64::from);
            let reach = |side: f64| scale * (CORRIDOR_WIDTH * separator).min(CORRIDOR_SHARE * side);
            let reach = [a, b].map(|side| reach(side) as u32);
            let Some(mut new) = least_in_corridor(graph, &best, reach, self.objective) else {
                break;
            };
            let is_smaller = new.separator_rows() < best.separator_rows();
            mover.refine(&mut new);
            if self.objective.cost(new.rows) < self.objective.cost(best.rows) {
                best = new;
            } else if is_smaller {
                scale /= 2.0;
            } else {
                break;
            }
        }
        best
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
            queue.extend(
                graph
                    .neighbours(v)
                    .iter()
                    .filter(|&&w| !std::mem::replace(&mut seen[w as usize], true)),
            );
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
