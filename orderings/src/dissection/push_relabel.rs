//! Least vertex cuts, by the preflows of Goldberg and Tarjan (J. ACM 35(4), 1988).
//!
//! Each vertex is two *nodes*, an entrance and an exit. The arc between them carries at most the
//! vertex's weight, and the arcs from an exit to the neighbours' entrances carry any amount. Few
//! of those ever carry flow, so only they are stored.

use std::collections::VecDeque;

use super::bisection::SEPARATOR;
use crate::NONE;
use crate::weighted::Weighted;

/// The distance of a node that cannot reach the sink.
const FAR: u32 = u32::MAX;
/// The search gives up after reading the graph this many times. Only hubs make it come near.
const MOST_READS: usize = 200;

fn entrance(v: u32) -> usize {
    2 * v as usize
}

fn exit(v: u32) -> usize {
    2 * v as usize + 1
}

/// The flow from the exit of one vertex to the entrance of another.
struct Flow {
    from: u32,
    to: u32,
    amount: u32,
    /// The next flow to the same entrance, and the next from the same exit.
    next: [u32; 2],
}

struct Preflow<'a> {
    graph: Weighted<'a>,
    /// Whether the source feeds the vertex. Its whole weight then starts at its exit.
    is_fed: Vec<bool>,
    drained: &'a [u32],
    /// The flow through each vertex that is not fed.
    through: Vec<u32>,
    flows: Vec<Flow>,
    /// By node: its first flow, what it holds, and a lower bound on its distance from the sink.
    first: Vec<u32>,
    excess: Vec<u32>,
    distance: Vec<u32>,
    active: VecDeque<u32>,
    /// The list entries that it may still read.
    allowance: usize,
}

/// The parts for the lightest separators that leave no vertex of `fed` on side 1 and none of
/// `drained` on side 0: the one with the least side 0, and the one with the least side 1.
pub(super) fn least_cuts(graph: Weighted, fed: &[u32], drained: &[u32]) -> Option<[Vec<u8>; 2]> {
    let n = graph.len();
    let mut preflow = Preflow {
        graph,
        is_fed: vec![false; n],
        drained,
        through: vec![0; n],
        flows: Vec::with_capacity(n),
        first: vec![NONE; 2 * n],
        excess: vec![0; 2 * n],
        distance: vec![FAR; 2 * n],
        active: fed.iter().map(|&v| exit(v) as u32).collect(),
        allowance: MOST_READS * (n + graph.adjacency.targets.len()),
    };
    for &v in fed {
        preflow.is_fed[v as usize] = true;
        preflow.excess[exit(v)] = graph.weight(v);
    }
    preflow.maximize()?;
    let parts = |on_side_0: &dyn Fn(usize) -> bool| {
        let part = |v| match (on_side_0(entrance(v)), on_side_0(exit(v))) {
            (_, true) => 0,
            (true, false) => SEPARATOR,
            (false, false) => 1,
        };
        (0..n as u32).map(part).collect()
    };
    let reached = preflow.reached_from_source();
    Some([parts(&|node| reached[node]), parts(&|node| preflow.distance[node] == FAR)])
}

impl Preflow<'_> {
    /// Pushes all excess as near the sink as it can go, and leaves the distances exact.
    fn maximize(&mut self) -> Option<()> {
        loop {
            self.measure_distances();
            if self.active.is_empty() {
                return Some(());
            }
            self.allowance = self.allowance.checked_sub(self.graph.adjacency.targets.len())?;
            // Exact distances stop stranded excess from wandering, and cost as much as this.
            let mut relabels = self.graph.len() / 2 + 1;
            while relabels > 0
                && let Some(node) = self.active.pop_front()
            {
                relabels -= usize::from(self.discharge(node as usize)?);
            }
        }
    }

    /// Returns whether the node's distance rose.
    fn discharge(&mut self, node: usize) -> Option<bool> {
        let (v, before) = ((node / 2) as u32, self.distance[node]);
        while self.excess[node] > 0 && (1..FAR).contains(&self.distance[node]) {
            self.allowance = self.allowance.checked_sub(self.graph.neighbours(v).len())?;
            if node == exit(v) { self.push_from_exit(v) } else { self.push_from_entrance(v) }
        }
        Some(self.distance[node] > before)
    }

    fn push_from_exit(&mut self, v: u32) {
        let (node, mut nearest) = (exit(v), (FAR, v));
        for &w in self.graph.neighbours(v) {
            nearest = nearest.min((self.distance[entrance(w)], w));
        }
        let (through, mut amount) = (self.through[v as usize], self.excess[node]);
        let (_, mut to) = nearest;
        if through > 0 && self.distance[entrance(v)] < nearest.0 {
            (to, amount) = (v, amount.min(through));
            self.through[v as usize] -= amount;
        } else if nearest.0 == FAR {
            self.distance[node] = FAR;
            return;
        } else {
            self.add_flow(v, to, amount);
        }
        self.push(node, entrance(to), amount);
    }

    fn push_from_entrance(&mut self, v: u32) {
        let (node, spare) = (entrance(v), self.graph.weight(v) - self.through[v as usize]);
        let forward = if spare > 0 { self.distance[exit(v)] } else { FAR };
        let backward = self.flows_at(node).map(|(k, flow)| (self.distance[exit(flow.from)], k));
        match backward.min() {
            Some((distance, k)) if distance < forward => {
                let flow = &mut self.flows[k];
                let (from, amount) = (flow.from, flow.amount.min(self.excess[node]));
                flow.amount -= amount;
                self.push(node, exit(from), amount);
            }
            _ if forward == FAR => self.distance[node] = FAR,
            _ => {
                let amount = spare.min(self.excess[node]);
                self.through[v as usize] += amount;
                self.push(node, exit(v), amount);
            }
        }
    }

    /// Moves excess to `to`, the nearest node that `from` can push to.
    #[inline]
    fn push(&mut self, from: usize, to: usize, amount: u32) {
        self.distance[from] = self.distance[to] + 1;
        self.excess[from] -= amount;
        if self.excess[to] == 0 {
            self.active.push_back(to as u32);
        }
        self.excess[to] += amount;
    }

    fn add_flow(&mut self, from: u32, to: u32, amount: u32) {
        let mut k = self.first[exit(from)];
        while let Some(flow) = self.flows.get_mut(k as usize) {
            if flow.to == to {
                flow.amount += amount;
                return;
            }
            k = flow.next[1];
        }
        let new = self.flows.len() as u32;
        let next =
            [entrance(to), exit(from)].map(|node| std::mem::replace(&mut self.first[node], new));
        self.flows.push(Flow { from, to, amount, next });
    }

    /// The flows into an entrance or out of an exit, with their numbers.
    fn flows_at(&self, node: usize) -> impl Iterator<Item = (usize, &Flow)> {
        let numbered = |k: u32| self.flows.get(k as usize).map(|flow| (k as usize, flow));
        std::iter::successors(numbered(self.first[node]), move |(_, flow)| {
            numbered(flow.next[node % 2])
        })
        .filter(|(_, flow)| flow.amount > 0)
    }

    /// Searches back from the sink, and drops the active nodes that have nowhere to push.
    fn measure_distances(&mut self) {
        let mut distance = std::mem::take(&mut self.distance);
        distance.fill(FAR);
        let mut queue = Vec::with_capacity(distance.len());
        queue.extend(self.drained.iter().map(|&v| exit(v) as u32));
        queue.iter().for_each(|&node| distance[node as usize] = 0);
        let mut done = 0;
        while let Some(&node) = queue.get(done) {
            let (v, node) = (node / 2, node as usize);
            let next = distance[node] + 1;
            let mut visit = |node: usize| {
                if distance[node] == FAR {
                    distance[node] = next;
                    queue.push(node as u32);
                }
            };
            if node == exit(v) {
                if !self.is_fed[v as usize] && self.through[v as usize] < self.graph.weight(v) {
                    visit(entrance(v));
                }
                self.flows_at(node).for_each(|(_, flow)| visit(entrance(flow.to)));
            } else {
                self.graph.neighbours(v).iter().for_each(|&w| visit(exit(w)));
                if self.through[v as usize] > 0 {
                    visit(exit(v));
                }
            }
            done += 1;
        }
        self.active.retain(|&node| (1..FAR).contains(&distance[node as usize]));
        self.distance = distance;
    }

    /// The nodes to which the source or stranded excess could still push.
    fn reached_from_source(&self) -> Vec<bool> {
        let is_stranded = |node: usize| self.excess[node] > 0 && self.distance[node] == FAR;
        let mut pending: Vec<usize> = (0..self.excess.len()).filter(|&k| is_stranded(k)).collect();
        let mut reached: Vec<bool> = self.is_fed.iter().flat_map(|&fed| [fed, false]).collect();
        pending.iter().for_each(|&node| reached[node] = true);
        while let Some(node) = pending.pop() {
            let v = (node / 2) as u32;
            let mut visit = |node: usize| {
                if !std::mem::replace(&mut reached[node], true) {
                    pending.push(node);
                }
            };
            if node == exit(v) {
                self.graph.neighbours(v).iter().for_each(|&w| visit(entrance(w)));
                if self.through[v as usize] > 0 {
                    visit(entrance(v));
                }
            } else {
                if self.through[v as usize] < self.graph.weight(v) {
                    visit(exit(v));
                }
                self.flows_at(node).for_each(|(_, flow)| visit(exit(flow.from)));
            }
        }
        reached
    }
}
