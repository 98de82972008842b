//! Multilevel nested dissection.

mod bisection;
mod coarsening;
mod corridor;
mod domain;
mod fiduccia_mattheyses;
mod jobs;
mod multilevel;
mod multisection;
mod push_relabel;

use std::sync::{Arc, OnceLock};

pub use jobs::{Alone, Team};

use crate::minimum_degree::{Ordered, block_flops, minimum_degree};
use crate::{Core, Score, scramble, tune};
use bisection::{Bisection, Objective};
use domain::Domain;
use jobs::Jobs;
use multilevel::Search;

#[derive(Default)]
struct Node {
    greedy: OnceLock<Ordered>,
    split: OnceLock<(Ordered, [Arc<Node>; 2])>,
    info: OnceLock<(Vec<u32>, usize)>,
}

impl Node {
    fn frontier<'n>(&'n self, most: usize, nodes: &mut Vec<&'n Node>, seps: &mut Vec<u32>) {
        match self.split.get() {
            Some((s, c)) if self.info.get().unwrap().1 > most => { seps.extend(&s.order); c.iter().for_each(|c| c.frontier(most, nodes, seps)) }
            _ => nodes.push(self),
        }
    }
    fn best(&self, g: crate::weighted::Weighted, number: &mut [u32], memo: &mut std::collections::HashMap<*const Node, (f64, Vec<u32>)>) {
        let mut best = self.greedy.get().map_or((f64::INFINITY, vec![]), |g| (g.flops, g.order.clone()));
        if let Some((s, c)) = self.split.get() {
            c.iter().for_each(|c| c.best(g, number, memo));
            let mut offer = |nodes: &[&Node], s: &Ordered| {
                let f = s.flops + nodes.iter().map(|&n| memo[&(n as *const _)].0).sum::<f64>();
                if f < best.0 { best = (f, nodes.iter().flat_map(|&n| &memo[&(n as *const _)].1).chain(&s.order).copied().collect()); }
            };
            offer(&[&c[0], &c[1]], s);
            let (halo, n) = self.info.get().unwrap();
            let mut last = 2;
            for d in 0..tune(41, 0.0) as u32 {
                let (mut nodes, mut seps) = (vec![], vec![]);
                self.frontier(n / (3 << d), &mut nodes, &mut seps);
                if nodes.len() == last { continue; }
                last = nodes.len();
                let parts: Vec<&[u32]> = nodes.iter().map(|n| &n.info.get().unwrap().0[..]).collect();
                offer(&nodes, &multisection::order_separators(g, &seps, halo, &parts, number));
            }
        }
        memo.insert(self, best);
    }
}

/// x
pub fn nested_dissection(core: &Core, team: &dyn Team) -> Vec<u32> {
    let root = Arc::new(Node::default());
    let jobs = Jobs::default();
    visit(&jobs, Domain::whole(core.weighted()), root.clone(), 0, core.len());
    jobs.run(team);
    let mut memo = Default::default();
    root.best(core.weighted(), &mut vec![crate::NONE; core.len()], &mut memo);
    core.expand(&memo[&Arc::as_ptr(&root)].1)
}

fn greedy(domain: &Domain, node: &Node) {
    let mut o = minimum_degree(domain.graph(), &domain.halo, 0, if tune(29, 1.0) > 0.0 { Score::Fill } else { Score::Degree });
    o.order.iter_mut().for_each(|v| *v = domain.vertices[*v as usize]);
    _ = node.greedy.set(o);
}

fn visit<'a>(jobs: &Jobs<'a>, mut domain: Domain<'a>, node: Arc<Node>, depth: u32, whole: usize) {
    let n = domain.vertices.len();
    _ = node.info.set((domain.outside.clone(), n));
    let leaf = n <= (tune(30, 100.0) as usize).max((whole as f64 / tune(31, 1e9)) as usize);
    if leaf || tune(32, 0.0) > 0.0 {
        greedy(&domain, &node);
    }
    if leaf { return; }
    let objective = Objective { balance: tune(33, 1.0) };
    let search = |k: u32| Search { objective, flows: tune(34, 0.0) > 0.0, seed: scramble(scramble(n as u32 + tune(37, 0.0) as u32) ^ k) >> 1 };
    if domain.hierarchy.is_empty() { domain.hierarchy = coarsening::hierarchy(domain.graph(), search(0).seed); }
    let tries = (0..tune(35, 1.0) as u32).map(|k| if k == 0 { search(k).bisect(domain.graph(), &domain.hierarchy) } else { search(k).bisect(domain.graph(), &coarsening::hierarchy(domain.graph(), search(k).seed)) });
    let levels = (0..tune(36, 0.0) as u32).map(|k| search(k).by_levels(domain.graph()));
    let mut all: Vec<Bisection> = tries.collect();
    if all[0].rows[2] > 0 { all.extend(levels); }
    let m = tune(40, 0.0) as u32;
    if m > 0 { for kind in 0..2 {
        let mut num = std::collections::HashMap::new();
        let cl: Vec<u32> = domain.vertices.iter().map(|&v| { let l = num.len() as u32; *num.entry(if kind == 0 { v % m } else { v / m }).or_insert(l) }).collect();
        let c = coarsening::Coarse::new(domain.graph(), &[], cl).0;
        let b = (0..if kind == 0 { 8 } else { 1 }).map(|k| Search { flows: true, ..search(k) }.bisect(c.graph(), &coarsening::hierarchy(c.graph(), search(k).seed))).reduce(|a, b| objective.better(a, b)).unwrap();
        if tune(44, 0.0) > 0.0 && depth < 3 { println!("{depth} kind {kind} {:?} vs {:?}", b.rows, all[0].rows); }
        all.push(b.projected(&c.clusters));
    } }
    all.sort_by(|a, b| objective.cost(a.rows).total_cmp(&objective.cost(b.rows)));
    all.dedup_by_key(|b| (b.rows[0].min(b.rows[1]), b.rows[2]));
    all.truncate(tune(38, 1.0) as usize);
    if all.len() > 1 {
        all.sort_by_cached_key(|b| ([0, 1].map(|s| { let d = domain.side(b, s); minimum_degree(d.graph(), &d.halo, 0, Score::Fill).flops }).iter().sum::<f64>() * tune(39, 1.0) + block_flops(b.rows[2], domain.halo.weights.iter().sum())) as u64);
    }
    let b = all.swap_remove(0);
    if b.rows[0].min(b.rows[1]) == 0 { return greedy(&domain, &node); }
    let separator = Ordered { order: b.separator.iter().map(|&v| domain.vertices[v as usize]).collect(), flops: block_flops(b.rows[2], domain.halo.weights.iter().sum()) };
    let children = [Arc::new(Node::default()), Arc::new(Node::default())];
    _ = node.split.set((separator, children.clone()));
    let shared = Arc::new((domain, b));
    for (side, child) in (0..).zip(children) {
        let shared = shared.clone();
        jobs.add(shared.1.rows[side as usize] as usize, move |jobs| {
            let domain = shared.0.side(&shared.1, side);
            drop(shared);
            visit(jobs, domain, child, depth + 1, whole)
        });
    }
}
