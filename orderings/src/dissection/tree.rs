//! The tree of domains, and the cheapest order of each from the bottom up.
//!
//! A domain is ordered greedily, or as its two sides and then its separator, or as several smaller
//! domains and then all the separators between them.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::Effort;
use super::bisection::Objective;
use super::domain::Domain;
use super::multisection::order_separators;
use crate::minimum_degree::{Ordered, block_flops};
use crate::team::map;
use crate::weighted::Weighted;
use crate::{NONE, Team};

/// Each further worker could do about this many flops while one column on the critical path waits.
const FLOPS_PER_COLUMN: f64 = 2500.0;
/// A domain with more workers than this needs even sides.
const FEW_WORKERS: f64 = 4.0;
/// Separators are ordered together down to the domains with these parts of the rows.
const MULTISECTIONS: [u32; 3] = [3, 6, 12];

pub(super) struct Node {
    rows: u32,
    /// In the numbers of the whole graph, as are all orders here.
    halo: Vec<u32>,
    halo_rows: u32,
    /// Its separator, and the first of its two sides.
    split: Option<(Ordered, usize)>,
    best: Option<Recipe>,
}

/// An order of a domain: that of each of the `inner` domains, and then `last`.
struct Recipe {
    inner: Vec<usize>,
    /// With the flops and the height of the whole domain.
    last: Ordered,
}

impl Node {
    pub fn new(domain: &Domain) -> Self {
        let (rows, halo_rows) = (domain.rows, domain.halo_rows());
        Self { rows, halo: domain.outside.clone(), halo_rows, split: None, best: None }
    }
}

pub(super) struct Tree<'a> {
    graph: Weighted<'a>,
    pub rows: u32,
    pub effort: Effort,
    /// Generation by generation.
    nodes: Vec<Node>,
}

impl<'a> Tree<'a> {
    pub fn new(graph: Weighted<'a>, effort: Effort) -> Self {
        Self { graph, rows: graph.weights.iter().sum(), effort, nodes: Vec::new() }
    }

    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Gives a node its separator. The next two nodes to be added are its sides.
    pub fn split(&mut self, node: usize, order: Vec<u32>, rows: u32) {
        let flops = block_flops(rows, self.nodes[node].halo_rows);
        self.nodes[node].split = Some((Ordered { order, flops, height: rows }, self.nodes.len()));
    }

    /// What the separators so far take, if each is dense.
    pub fn separator_flops(&self) -> f64 {
        self.nodes.iter().filter_map(|node| Some(node.split.as_ref()?.0.flops)).sum()
    }

    /// What makes a good bisection of a domain of this many rows.
    pub fn objective(&self, rows: u32) -> Objective {
        Objective { balance: if self.workers(rows) > FEW_WORKERS { 1.0 } else { 0.5 } }
    }

    /// Keeps an order of a domain if it is the cheapest so far. The height of `last` counts the
    /// `inner` domains, and its flops do not.
    pub fn offer(&mut self, node: usize, inner: Vec<usize>, mut last: Ordered) {
        last.flops += inner.iter().map(|&k| self.best(k).0).sum::<f64>();
        let waiting = (self.workers(self.nodes[node].rows) - 1.0).max(0.0);
        let cost = |o: &Ordered| o.flops + FLOPS_PER_COLUMN * waiting * f64::from(o.height);
        let best = &mut self.nodes[node].best;
        if best.as_ref().is_none_or(|best| cost(&last) < cost(&best.last)) {
            *best = Some(Recipe { inner, last });
        }
    }

    /// The cheapest order of the whole graph.
    pub fn order(mut self, team: &dyn Team) -> Option<Vec<u32>> {
        let numbers = Mutex::new(Vec::new());
        for generation in self.generations().into_iter().rev() {
            generation.clone().for_each(|node| self.offer_bisection(node));
            let jobs: Vec<_> = generation.flat_map(|node| self.multisections(node)).collect();
            let size = |job: &Multisection| job.separators.len();
            let orders = map(team, &jobs, size, |job| {
                let spare = || numbers.lock().unwrap_or_else(PoisonError::into_inner);
                let number = spare().pop();
                let mut number = number.unwrap_or_else(|| vec![NONE; self.graph.len()]);
                let ordered = self.order_together(job, &mut number);
                spare().push(number);
                ordered
            })?;
            for (job, ordered) in jobs.into_iter().zip(orders) {
                self.offer(job.node, job.inner, ordered);
            }
        }
        let mut order = Vec::with_capacity(self.graph.len());
        self.emit(0, &mut order);
        Some(order)
    }

    fn workers(&self, rows: u32) -> f64 {
        self.effort.workers as f64 * f64::from(rows) / f64::from(self.rows.max(1))
    }

    /// The flops and the height of a node's cheapest order.
    fn best(&self, node: usize) -> (f64, u32) {
        let best = self.nodes[node].best.as_ref();
        best.map_or((0.0, 0), |best| (best.last.flops, best.last.height))
    }

    fn generations(&self) -> Vec<Range<usize>> {
        let next = |above: &Range<usize>| {
            let cuts = self.nodes[above.clone()].iter().filter(|node| node.split.is_some()).count();
            (cuts > 0).then(|| above.end..above.end + 2 * cuts)
        };
        std::iter::successors(Some(0..1), next).collect()
    }

    fn offer_bisection(&mut self, node: usize) {
        if let Some((separator, first)) = &self.nodes[node].split {
            let height = separator.height + self.best(*first).1.max(self.best(first + 1).1);
            self.offer(node, vec![*first, first + 1], Ordered { height, ..separator.clone() });
        }
    }

    /// The distinct ways to see a domain as more than two.
    fn multisections(&self, node: usize) -> Vec<Multisection> {
        let mut all = Vec::from(MULTISECTIONS.map(|part| {
            let mut job = Multisection { node, inner: Vec::new(), separators: Vec::new() };
            self.descend(node, self.nodes[node].rows / part, &mut job);
            job
        }));
        all.retain(|job| job.inner.len() > 2 && !job.separators.is_empty());
        all.dedup_by_key(|job| job.inner.len());
        all
    }

    fn descend(&self, node: usize, most_rows: u32, job: &mut Multisection) {
        match &self.nodes[node].split {
            Some((separator, first)) if self.nodes[node].rows > most_rows => {
                job.separators.extend(&separator.order);
                (*first..first + 2).for_each(|side| self.descend(side, most_rows, job));
            }
            _ => job.inner.push(node),
        }
    }

    fn order_together(&self, job: &Multisection, number: &mut [u32]) -> Ordered {
        let halos: Vec<&[u32]> = job.inner.iter().map(|&k| &self.nodes[k].halo[..]).collect();
        let heights: Vec<u32> = job.inner.iter().map(|&k| self.best(k).1).collect();
        let halo = &self.nodes[job.node].halo;
        order_separators(self.graph, &job.separators, halo, (&halos, &heights), number)
    }

    fn emit(&self, node: usize, order: &mut Vec<u32>) {
        if let Some(Recipe { inner, last }) = &self.nodes[node].best {
            inner.iter().for_each(|&k| self.emit(k, order));
            order.extend(&last.order);
        }
    }
}

/// A domain as `inner` domains and the separators between them.
struct Multisection {
    node: usize,
    inner: Vec<usize>,
    separators: Vec<u32>,
}
