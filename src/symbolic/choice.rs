//! Computes the ordering that was asked for, with its tree. `auto.rs` picks among them.

use super::{Cut, SupernodeTree};
use crate::workers::Workers;
use crate::{Error, Options, Ordering, Pattern, Result, cost};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tilechol_orderings::{
    self as orderings, Core, Effort, Eliminator, Graph, Lower, OrderingError, Score, Team,
};

/// A flop of a sparse factorization takes about this many times as long as in a register block.
const SPARSE_SLOWDOWN: f64 = 1.5;

pub(crate) fn choose_tree(
    pattern: &Pattern,
    options: &Options,
    cut: Cut,
    workers: &Workers,
) -> Result<SupernodeTree> {
    let lower = Lower { col_ptr: pattern.col_ptr(), row_idx: pattern.row_idx() };
    let by_caller = matches!(options.ordering, Ordering::Natural | Ordering::Given(_));
    let move_dense = options.dense_rows_last.unwrap_or(!by_caller);
    let dense = if move_dense { orderings::dense_rows(lower) } else { Vec::new() };
    let graph = Graph::new(lower, &dense);
    let eliminator = Eliminator::new(&graph, lower);
    let search = Search {
        pattern,
        lower,
        graph: &graph,
        core: OnceLock::new(),
        eliminator,
        dense: &dense,
        cut,
        reuse: options.reuse as f64,
        workers,
    };
    match &options.ordering {
        Ordering::Auto => search.best(),
        Ordering::Natural => search.prescribed(Ordering::Natural, &search.natural()),
        Ordering::Rcm => search.tree(Ordering::Rcm, &orderings::rcm(&graph)),
        Ordering::Amd => search.greedy(Score::Degree),
        Ordering::Amf => search.greedy(Score::Fill),
        Ordering::Nd => search.dissection_within(f64::INFINITY)?.ok_or_else(unfinished),
        Ordering::Metis => search.metis(),
        Ordering::LevelNd => search.level_nd(),
        Ordering::AdaptiveNd => search.dissected(&search.narrowest_band()?),
        Ordering::Given(order) => {
            search.prescribed(options.ordering.clone(), &search.given(order)?)
        }
    }
}

pub(super) struct Search<'a> {
    pub pattern: &'a Pattern,
    lower: Lower<'a>,
    /// The graph without the dense rows.
    pub graph: &'a Graph,
    core: OnceLock<Core<'a>>,
    eliminator: Eliminator<'a>,
    pub dense: &'a [u32],
    pub cut: Cut,
    pub reuse: f64,
    pub workers: &'a Workers,
}

impl<'a> Search<'a> {
    pub fn core(&self) -> &Core<'a> {
        self.core.get_or_init(|| Core::new(self.graph))
    }

    pub fn tree(&self, ordering: Ordering, order: &[u32]) -> Result<SupernodeTree> {
        self.workers.check_cancelled()?;
        let elimination = self.eliminator.eliminate(order);
        SupernodeTree::new(self.pattern, ordering, self.dense.len(), elimination, self.cut)
    }

    /// The same for an order that was found on the core.
    pub fn tree_of_core(&self, ordering: Ordering, order: &[u32]) -> Result<SupernodeTree> {
        self.workers.check_cancelled()?;
        let elimination = self.eliminator.eliminate_with(self.core(), order);
        SupernodeTree::new(self.pattern, ordering, self.dense.len(), elimination, self.cut)
    }

    /// The tree of an order that the caller can rely on.
    pub fn prescribed(&self, ordering: Ordering, order: &[u32]) -> Result<SupernodeTree> {
        let prescribed = Some(self.graph.complete(order));
        Ok(SupernodeTree { prescribed, ..self.tree(ordering, order)? })
    }

    pub fn natural(&self) -> Vec<u32> {
        (0..self.graph.len() as u32).collect()
    }

    pub fn is_arrow_last(&self) -> bool {
        self.dense.iter().all(|&row| row as usize >= self.graph.len())
    }

    /// The caller's numbering with the dense rows where they are.
    pub fn untouched(&self) -> Option<SupernodeTree> {
        let order: Vec<u32> = (0..self.pattern.n() as u32).collect();
        let elimination = orderings::eliminate(self.lower, &order);
        let tree = SupernodeTree::new(self.pattern, Ordering::Natural, 0, elimination, self.cut);
        Some(SupernodeTree { prescribed: Some(order), ..tree.ok()? })
    }

    pub fn greedy(&self, score: Score) -> Result<SupernodeTree> {
        self.greedy_unless(score, &AtomicBool::new(false))?.ok_or_else(unfinished)
    }

    pub fn greedy_unless(
        &self,
        score: Score,
        is_dropped: &AtomicBool,
    ) -> Result<Option<SupernodeTree>> {
        let stop = || is_dropped.load(Relaxed) || self.workers.check_cancelled().is_err();
        let order = self.core().greedy_order_unless(score, &stop).filter(|_| !stop());
        self.workers.check_cancelled()?;
        let name = if score == Score::Fill { Ordering::Amf } else { Ordering::Amd };
        order.map(|order| self.tree_of_core(name, &order)).transpose()
    }

    /// Our nested dissection, unless it is sure to take more than `flops_to_beat`.
    pub fn dissection_within(&self, flops_to_beat: f64) -> Result<Option<SupernodeTree>> {
        let flop_value = self.reuse * SPARSE_SLOWDOWN * cost::FLOP;
        let effort = Effort { flop_value, workers: self.cut.workers, flops_to_beat };
        let team = Crew { workers: self.workers, failure: OnceLock::new() };
        let order = orderings::nested_dissection(self.core(), effort, &team);
        match team.failure.into_inner() {
            Some(error) => Err(error),
            None => order.map(|order| self.tree_of_core(Ordering::Nd, &order)).transpose(),
        }
    }

    fn metis(&self) -> Result<SupernodeTree> {
        self.tree(
            Ordering::Metis,
            &orderings::metis(self.graph).map_err(|error| self.explain(error))?,
        )
    }

    pub fn level_nd(&self) -> Result<SupernodeTree> {
        self.tree(Ordering::LevelNd, &orderings::level_nd(self.graph))
    }

    fn explain(&self, error: OrderingError) -> Error {
        match error {
            // METIS works on a few copies of the graph.
            OrderingError::OutOfMemory => {
                Error::OutOfMemory { needed: 32 * self.graph.edges() as u64, available: None }
            }
            other => Error::InvalidOption(format!("{other}; choose another ordering")),
        }
    }

    /// The natural order, or RCM if that is less work.
    fn narrowest_band(&self) -> Result<Vec<u32>> {
        let (natural, rcm) = (self.natural(), orderings::rcm(self.graph));
        let natural_tree = self.tree(Ordering::Natural, &natural)?;
        let is_better = self.tree(Ordering::Rcm, &rcm)?.is_better_band_than(&natural_tree);
        Ok(if is_better { rcm } else { natural })
    }

    /// The band `base` split in two, or in more chunks for as long as that is faster. Each inner
    /// chunk adds work, so the workers are better spent within chunks until those cannot use more.
    pub fn dissected(&self, base: &[u32]) -> Result<SupernodeTree> {
        let split = |parts| {
            self.tree(Ordering::AdaptiveNd, &orderings::adaptive_nd(self.graph, base, parts))
        };
        let (mut best, mut parts) = (split(2)?, 2);
        while parts < self.cut.workers {
            parts = (parts + parts / 2).min(self.cut.workers);
            match split(parts)? {
                next if next.time() < best.time() => best = next,
                _ => break,
            }
        }
        Ok(best)
    }

    /// Checks the caller's permutation, and numbers it as the graph does.
    fn given(&self, order: &[usize]) -> Result<Vec<u32>> {
        let n = self.pattern.n();
        crate::matrix::check_length("the permutation", order.len(), n)?;
        let mut listed_at = vec![None; n];
        for (k, &row) in order.iter().enumerate() {
            let fault = match listed_at.get_mut(row).map(|slot| slot.replace(k)) {
                None => format!("entry {k} is {row}, but the matrix has {n} rows"),
                Some(Some(first)) => format!("entries {first} and {k} are both {row}"),
                Some(None) => continue,
            };
            return Err(Error::InvalidInput(format!(
                "not a permutation (counting from 0): {fault}"
            )));
        }
        let mut vertices = self.natural();
        vertices.sort_unstable_by_key(|&v| listed_at[self.graph.original(v as usize) as usize]);
        Ok(vertices)
    }
}

impl SupernodeTree {
    /// Its work counts as well as its time, since a band can be split.
    pub(super) fn is_better_band_than(&self, other: &Self) -> bool {
        self.forecast.work < other.forecast.work && self.time() <= other.time()
    }
}

/// The workers as an ordering sees them.
struct Crew<'a> {
    workers: &'a Workers,
    failure: OnceLock<Error>,
}

impl Team for Crew<'_> {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        let task = |_, item| {
            job(item);
            Ok(())
        };
        if let Err(error) = self.workers.for_each(count, &task) {
            _ = self.failure.set(error);
        }
    }
}

/// An ordering without a bound ends early only for a token, which has been reset since.
fn unfinished() -> Error {
    Error::Cancelled
}

pub(super) fn faster(first: SupernodeTree, second: Option<SupernodeTree>) -> SupernodeTree {
    second.filter(|second| second.time() < first.time()).unwrap_or(first)
}
