//! Contracts small clusters of strongly joined vertices, to give a graph of the same shape.

use crate::adjacency::Adjacency;
use crate::weighted::Weighted;
use crate::{NONE, scramble, sort_by_small_key};

/// A graph of so few vertices is not contracted further.
const COARSEST: usize = 60;
/// Clusters have four vertices, which is quick, until this few are left. Then they are pairs.
const PAIRS_FROM: usize = 1000;
/// The bits of a rating that are random: all but one of its fraction.
const NOISE: u32 = (1 << 22) - 1;

/// A contracted graph. Its lists are not sorted.
pub(super) struct Coarse {
    /// The vertex of this graph that holds each vertex of the finer one.
    pub clusters: Vec<u32>,
    adjacency: Adjacency,
    weights: Vec<u32>,
}

impl Coarse {
    /// Contracts `fine` by `clusters`, which are numbered without gaps. No `strengths` means ones.
    fn new(fine: Weighted, strengths: &[u32], clusters: Vec<u32>) -> (Self, Vec<u32>) {
        let members = sort_by_small_key(&clusters);
        let count = members.last().map_or(0, |&v| clusters[v as usize] as usize + 1);
        let (mut weights, mut start) = (Vec::with_capacity(count), Vec::with_capacity(count + 1));
        let guess = fine.adjacency.targets.len() / 2;
        let (mut targets, mut sums) = (Vec::with_capacity(guess), Vec::with_capacity(guess));
        let (mut strength_to, mut met) = (vec![0u32; count], vec![0; count + 1]);
        start.push(0);
        for group in members.chunk_by(|&v, &w| clusters[v as usize] == clusters[w as usize]) {
            let own = clusters[group[0] as usize] as usize;
            let mut end = 0;
            strength_to[own] = 1;
            let mut meet = |w: u32, strength: u32| {
                let cluster = clusters[w as usize];
                let sum = &mut strength_to[cluster as usize];
                met[end] = cluster;
                end += usize::from(*sum == 0);
                *sum = sum.saturating_add(strength);
            };
            for &v in group {
                let list = fine.neighbours(v);
                if strengths.is_empty() {
                    list.iter().for_each(|&w| meet(w, 1));
                } else {
                    let strengths = &strengths[fine.adjacency.start[v as usize]..];
                    list.iter().zip(strengths).for_each(|(&w, &strength)| meet(w, strength));
                }
            }
            strength_to[own] = 0;
            targets.extend_from_slice(&met[..end]);
            sums.extend(met[..end].iter().map(|&c| std::mem::take(&mut strength_to[c as usize])));
            start.push(targets.len());
            weights.push(group.iter().map(|&v| fine.weight(v)).sum());
        }
        (Self { clusters, adjacency: Adjacency { start, targets }, weights }, sums)
    }

    pub fn graph(&self) -> Weighted<'_> {
        Weighted { adjacency: &self.adjacency, weights: &self.weights }
    }
}

/// Ever coarser copies of `graph`.
pub(super) fn hierarchy(graph: Weighted, seed: u32) -> Vec<Coarse> {
    let heaviest = (graph.weights.iter().sum::<u32>() / COARSEST as u32 * 2).max(2);
    let (mut levels, mut strengths): (Vec<Coarse>, _) = (Vec::new(), Vec::new());
    loop {
        let fine = levels.last().map_or(graph, Coarse::graph);
        if fine.len() <= COARSEST {
            return levels;
        }
        let size = if levels.is_empty() || fine.len() > PAIRS_FROM { 4 } else { 2 };
        let clusters =
            clusters(fine, &strengths, size, heaviest, scramble(seed ^ levels.len() as u32));
        let coarse;
        (coarse, strengths) = Coarse::new(fine, &strengths, clusters);
        if 10 * coarse.graph().len() > 9 * fine.len() {
            return levels;
        }
        levels.push(coarse);
    }
}

/// What `hierarchy` holds of the vertices `members`, which have these `weights`. It keeps the
/// edges that other vertices gave to the clusters, so its separators remain separators.
pub(super) fn restrict(hierarchy: &[Coarse], members: &[u32], weights: &[u32]) -> Vec<Coarse> {
    let (mut levels, mut members): (Vec<Coarse>, _) = (Vec::new(), members.to_vec());
    for level in hierarchy {
        if members.len() <= COARSEST {
            break;
        }
        let mut number = vec![NONE; level.weights.len()];
        let (mut kept, mut sums) = (Vec::new(), Vec::new());
        let weights = levels.last().map_or(weights, |finer| &finer.weights);
        for (v, weight) in members.iter_mut().zip(weights) {
            let cluster = level.clusters[*v as usize];
            if number[cluster as usize] == NONE {
                number[cluster as usize] = kept.len() as u32;
                kept.push(cluster);
                sums.push(0);
            }
            *v = number[cluster as usize];
            sums[*v as usize] += weight;
        }
        let adjacency = level.adjacency.induced(&kept, &number);
        levels.push(Coarse {
            clusters: std::mem::replace(&mut members, kept),
            adjacency,
            weights: sums,
        });
    }
    levels
}

/// Each vertex in turn, if it is still free, takes its best free neighbours until it has `size`
/// members. With none free, it joins a neighbour. No cluster grows past `heaviest` rows.
fn clusters(graph: Weighted, strengths: &[u32], size: usize, heaviest: u32, seed: u32) -> Vec<u32> {
    let n = graph.len() as u32;
    let mut clusters = vec![NONE; graph.len()];
    let (mut rows, mut free): (Vec<u32>, Vec<u64>) = (Vec::new(), Vec::new());
    let first = scramble(seed) % n;
    for v in (first..n).chain(0..first) {
        if clusters[v as usize] != NONE {
            continue;
        }
        let (list, begin) = (graph.neighbours(v), graph.adjacency.start[v as usize]);
        let strength = |k: usize| strengths.get(begin + k).map_or(1.0, |&s| s as f32);
        let mut own = graph.weight(v);
        // The rating is in the high half, where positive floats sort as their bits do.
        free.resize(free.len().max(list.len()), 0);
        let mut end = 0;
        for (k, &w) in list.iter().enumerate() {
            let rating =
                (strength(k) / graph.weight(w) as f32).to_bits() ^ (scramble(w ^ seed) & NOISE);
            free[end] = u64::from(rating) << 32 | u64::from(!w);
            end +=
                usize::from((clusters[w as usize] == NONE) & (own + graph.weight(w) <= heaviest));
        }
        if end == 0 {
            let hosts = list.iter().enumerate().filter_map(|(k, &w)| {
                let (cluster, host) =
                    (clusters[w as usize], *rows.get(clusters[w as usize] as usize)?);
                (host + own <= heaviest).then(|| ((strength(k) / host as f32).to_bits(), cluster))
            });
            if let Some((_, cluster)) = hosts.max() {
                clusters[v as usize] = cluster;
                rows[cluster as usize] += own;
                continue;
            }
        }
        let mut best = &mut free[..end];
        if size == 2 && end > 1 {
            best[0] = best.iter().copied().max().unwrap_or(0);
            best = &mut best[..1];
        } else if end >= size {
            best = best.select_nth_unstable(end - size).2;
        }
        clusters[v as usize] = rows.len() as u32;
        for w in best.iter().map(|&key| !(key as u32)) {
            if own + graph.weight(w) <= heaviest {
                own += graph.weight(w);
                clusters[w as usize] = rows.len() as u32;
            }
        }
        rows.push(own);
    }
    clusters
}
