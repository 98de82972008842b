//! Multilevel nested dissection (George, SIAM J. Numer. Anal. 10(2), 1973).
//!
//! Separators cut the graph into *domains*, one generation at a time, until a further cut would
//! not pay. The last domains are ordered by minimum fill with their halos. Every job has its own
//! seed and results are taken in a fixed sequence, so the order does not depend on the team.

mod bisection;
mod coarsening;
mod corridor;
mod domain;
mod effort;
mod fiduccia_mattheyses;
mod level_cut;
mod multilevel;
mod multisection;
mod push_relabel;
mod tree;

pub use effort::Effort;

use crate::team::map;
use crate::{Core, Team, scramble};
use bisection::{Bisection, Objective};
use domain::Domain;
use multilevel::Search;
use tree::{Node, Tree};

/// A cut that leaves less than one row in this many on a side has found no structure.
const MOST_LOPSIDED: u32 = 20;
/// Of the searches that an effort adds, one in this many starts from breadth-first levels.
const SEARCHES_PER_LEVEL_CUT: u32 = 3;
/// Levels are tried again below a domain where their cut cost at most this times the best.
const NEARLY_AS_GOOD: f64 = 1.05;

/// An order of the graph by recursive separators. There is none if the team gives up, or once
/// the separators alone take more flops than the effort has to beat.
pub fn nested_dissection(core: &Core, effort: Effort, team: &dyn Team) -> Option<Vec<u32>> {
    let whole = Domain::whole(core.weighted());
    let mut tree = Tree::new(core.weighted(), effort);
    let is_leaf = effort.is_leaf(&whole, whole.rows, 0);
    let mut parts = vec![Part::new(whole, is_leaf, true, &mut tree)];
    while !parts.is_empty() {
        attempt(&mut parts, &mut tree, team, |part| part.first_attempts())?;
        attempt(&mut parts, &mut tree, team, |part| part.further_attempts(effort))?;
        parts = divide(parts, &mut tree, team)?;
        if tree.separator_flops() > effort.flops_to_beat {
            return None;
        }
    }
    Some(core.expand(&tree.order(team)?))
}

/// A way to deal with a domain. Searches are numbered, for their seeds.
#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    Greedy,
    Multilevel(u32),
    Levels(u32),
}

/// A domain of the generation at hand.
struct Part<'a> {
    domain: Domain<'a>,
    node: usize,
    objective: Objective,
    is_leaf: bool,
    /// Whether levels cut the domain above well, as they do on lattices.
    favours_levels: bool,
    best: Option<Bisection>,
    /// The least cost of a cut along levels.
    level_cost: f64,
}

impl<'a> Part<'a> {
    fn new(domain: Domain<'a>, is_leaf: bool, favours_levels: bool, tree: &mut Tree) -> Self {
        let (node, objective) = (tree.add(Node::new(&domain)), tree.objective(domain.rows));
        Self {
            domain,
            node,
            objective,
            is_leaf,
            favours_levels,
            best: None,
            level_cost: f64::INFINITY,
        }
    }

    fn first_attempts(&self) -> Vec<Attempt> {
        match (self.is_leaf, self.favours_levels) {
            (true, _) => vec![Attempt::Greedy],
            (false, true) => vec![Attempt::Multilevel(0), Attempt::Levels(0)],
            (false, false) => vec![Attempt::Multilevel(0)],
        }
    }

    /// What else pays, now that a separator tells how much is at stake.
    fn further_attempts(&self, effort: Effort) -> Vec<Attempt> {
        let Some(bisection) = &self.best else {
            return if self.is_leaf { Vec::new() } else { vec![Attempt::Greedy] };
        };
        let search = |k| match k % SEARCHES_PER_LEVEL_CUT {
            2 => Attempt::Levels(k),
            _ => Attempt::Multilevel(k),
        };
        let separator = bisection.separator_rows();
        let greedy = effort.compares_greedy(&self.domain, separator).then_some(Attempt::Greedy);
        greedy
            .into_iter()
            .chain((1..effort.searches(&self.domain, separator)).map(search))
            .collect()
    }

    fn search(&self, number: u32, effort: Effort) -> Search<'_> {
        let seed = scramble(scramble(self.domain.rows) ^ number);
        Search { objective: self.objective, seed, effort, domain: &self.domain }
    }

    /// Keeps a bisection that is better than the best and worth making.
    fn offer(&mut self, new: Bisection, attempt: Attempt) {
        if let Attempt::Levels(_) = attempt {
            self.level_cost = self.level_cost.min(self.objective.cost(new.rows));
        }
        let least = if new.separator.is_empty() { 0 } else { self.domain.rows / MOST_LOPSIDED };
        let is_better =
            |old: &Bisection| self.objective.cost(new.rows) < self.objective.cost(old.rows);
        if new.rows[0].min(new.rows[1]) > least && self.best.as_ref().is_none_or(is_better) {
            self.best = Some(new);
        }
    }
}

/// Makes the attempts that `wanted` lists for each part, all side by side.
fn attempt(
    parts: &mut [Part],
    tree: &mut Tree,
    team: &dyn Team,
    wanted: impl Fn(&Part) -> Vec<Attempt>,
) -> Option<()> {
    let of_part = |(k, part)| wanted(part).into_iter().map(move |attempt| (k, attempt));
    let jobs: Vec<(usize, Attempt)> = parts.iter().enumerate().flat_map(of_part).collect();
    let size = |&(k, attempt): &(usize, Attempt)| {
        parts[k].domain.size()
            * if attempt == Attempt::Greedy { effort::GREEDY_SEARCHES } else { 1 }
    };
    let results = map(team, &jobs, size, |&(k, attempt)| {
        let (part, domain) = (&parts[k], &parts[k].domain);
        match attempt {
            Attempt::Greedy => (None, Some(domain.greedy_order())),
            Attempt::Levels(number) => {
                (Some(part.search(number, tree.effort).by_levels(number.is_multiple_of(2))), None)
            }
            Attempt::Multilevel(0) => {
                let search = part.search(0, tree.effort);
                (Some(search.bisect(domain.hierarchy(search.seed))), None)
            }
            Attempt::Multilevel(number) => {
                let search = part.search(number, tree.effort);
                let hierarchy = coarsening::hierarchy(domain.graph(), search.seed);
                (Some(search.bisect(&hierarchy)), None)
            }
        }
    })?;
    for ((k, attempt), (bisection, ordered)) in jobs.into_iter().zip(results) {
        if let Some(bisection) = bisection {
            parts[k].offer(bisection, attempt);
        }
        if let Some(ordered) = ordered {
            tree.offer(parts[k].node, Vec::new(), ordered);
        }
    }
    Some(())
}

/// The next generation: both sides of each part that was cut.
fn divide<'a>(parts: Vec<Part<'a>>, tree: &mut Tree, team: &dyn Team) -> Option<Vec<Part<'a>>> {
    let cuts = parts.iter().filter_map(|part| Some((part, part.best.as_ref()?)));
    let jobs: Vec<_> =
        cuts.flat_map(|(part, best)| [0, 1].map(|side| (part, best, side))).collect();
    let size = |&(_, cut, side): &(_, &Bisection, u8)| cut.rows[side as usize] as usize;
    let sides = map(team, &jobs, size, |&(part, cut, side)| {
        let is_leaf =
            |domain: &Domain| tree.effort.is_leaf(domain, tree.rows, cut.separator_rows());
        part.domain.side(cut, side, is_leaf)
    })?;
    let mut next = Vec::with_capacity(sides.len());
    for ((part, cut, side), (domain, is_leaf)) in jobs.into_iter().zip(sides) {
        if side == 0 {
            tree.split(part.node, part.domain.in_whole(&cut.separator), cut.separator_rows());
        }
        // A cut between components tells nothing about them.
        let favours_levels = match cut.separator.is_empty() {
            true => part.favours_levels,
            false => part.level_cost <= NEARLY_AS_GOOD * part.objective.cost(cut.rows),
        };
        next.push(Part::new(domain, is_leaf, favours_levels, tree));
    }
    Some(next)
}
