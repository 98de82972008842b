//! Computes the ordering that was asked for, or picks the one with the least predicted time.

use super::{Cut, SupernodeTree};
use crate::workers::Workers;
use crate::{Error, Options, Ordering, Pattern, Result};
use tilechol_orderings::{self as orderings, Eliminator, Graph, Lower, OrderingError};

/// With less fill than this, no other ordering can gain enough to pay for the search.
const NEGLIGIBLE_FILL: f64 = 1.3;

/// The nanoseconds that a dissection takes for each edge and each vertex.
const LEVEL_ND_COST: (f64, f64) = (200.0, 1400.0);
const METIS_COST: (f64, f64) = (400.0, 3500.0);

/// The share of each factorization that a dissection can be expected to save.
const DISSECTION_GAIN: f64 = 0.5;

/// Level sets cut minimum degree's work to this share at best, so METIS is then still affordable.
const BEST_LEVEL_ND_SHARE: f64 = 0.3;

/// An ordering that leaves more than this share of a band's work has found no small separators.
const NO_SEPARATORS: f64 = 0.7;

/// A split band can have a little less work than the band.
const BEST_SPLIT_SHARE: f64 = 0.9;

/// A band order that needs less than this share of minimum degree's work has found a long, thin
/// graph, which nested dissection does not improve.
const THIN_BAND: f64 = 0.7;

/// Smaller graphs are ordered sooner than a thread starts.
const PARALLEL_EDGES: usize = 10_000;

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
    let reuse = options.reuse as f64;
    let search =
        Search { pattern, lower, graph: &graph, eliminator, dense: &dense, cut, reuse, workers };
    match &options.ordering {
        Ordering::Auto => search.best(),
        Ordering::Natural => search.prescribed(Ordering::Natural, &search.natural()),
        Ordering::Rcm => search.tree(Ordering::Rcm, &orderings::rcm(&graph)),
        Ordering::Amd => search.amd(),
        Ordering::Metis => search.metis(),
        Ordering::LevelNd => search.level_nd(),
        Ordering::AdaptiveNd => {
            let natural = search.tree(Ordering::Natural, &search.natural())?;
            search.dissected(&search.narrowest_band(&natural)?.0)
        }
        Ordering::Given(order) => {
            search.prescribed(options.ordering.clone(), &search.given(order)?)
        }
    }
}

struct Search<'a> {
    pattern: &'a Pattern,
    lower: Lower<'a>,
    /// The graph without the dense rows.
    graph: &'a Graph,
    eliminator: Eliminator<'a>,
    dense: &'a [u32],
    cut: Cut,
    reuse: f64,
    workers: &'a Workers,
}

impl Search<'_> {
    fn best(&self) -> Result<SupernodeTree> {
        let natural = self.prescribed(Ordering::Natural, &self.natural())?;
        let best = if self.has_negligible_fill(&natural) {
            let dissected = self.dissected_if_serial(&self.natural(), &natural)?;
            faster(natural, dissected)
        } else {
            self.with_dissections(self.best_of_bands_and_amd(natural)?)?
        };
        Ok(faster(best, self.untouched()))
    }

    fn has_negligible_fill(&self, tree: &SupernodeTree) -> bool {
        let entries = self.pattern.row_idx().len().max(self.pattern.n());
        tree.nnz_l as f64 <= NEGLIGIBLE_FILL * entries as f64
    }

    /// The best so far; and the band's work, unless no dissection could beat the best.
    fn best_of_bands_and_amd(
        &self,
        natural: SupernodeTree,
    ) -> Result<(SupernodeTree, Option<f64>)> {
        let (amd, (base, rcm)) = if self.graph.edges() >= PARALLEL_EDGES {
            self.workers.join(|| self.amd(), || self.narrowest_band(&natural))?
        } else {
            match self.amd()? {
                amd if self.has_negligible_fill(&amd) => {
                    return Ok((faster(natural, Some(amd)), None));
                }
                amd => (amd, self.narrowest_band(&natural)?),
            }
        };
        let band = rcm.unwrap_or(natural);
        let band_work =
            Some(band.forecast.work).filter(|&work| work >= THIN_BAND * amd.forecast.work);
        let could_win =
            BEST_SPLIT_SHARE * band.forecast.work / (self.cut.workers as f64) < amd.time();
        let split = if could_win { self.dissected_if_serial(&base, &band)? } else { None };
        Ok((faster(faster(band, split), Some(amd)), band_work))
    }

    /// Tries the nested dissections that take little time beside the factorization.
    fn with_dissections(
        &self,
        (mut best, band_work): (SupernodeTree, Option<f64>),
    ) -> Result<SupernodeTree> {
        let is_affordable = |(edge, vertex): (f64, f64), work: f64| {
            let time = edge * self.graph.edges() as f64 + vertex * self.graph.len() as f64;
            time <= DISSECTION_GAIN * self.reuse * work
        };
        // A graph that is too large for METIS still has the other orderings.
        let metis = || Ok(self.metis().ok());
        let Some(band_work) =
            band_work.filter(|_| is_affordable(LEVEL_ND_COST, best.forecast.work))
        else {
            return Ok(best);
        };
        let is_worth_metis = |best: &SupernodeTree, share: f64| {
            best.forecast.work < NO_SEPARATORS * band_work
                && is_affordable(METIS_COST, share * best.forecast.work)
        };
        if is_worth_metis(&best, BEST_LEVEL_ND_SHARE) {
            let (metis, levels) = self.workers.join(metis, || self.level_nd())?;
            return Ok(faster(faster(best, Some(levels)), metis));
        }
        best = faster(best, Some(self.level_nd()?));
        let metis = if is_worth_metis(&best, 1.0) { metis()? } else { None };
        Ok(faster(best, metis))
    }

    fn tree(&self, ordering: Ordering, order: &[u32]) -> Result<SupernodeTree> {
        self.workers.check_cancelled()?;
        let elimination = self.eliminator.eliminate(order);
        SupernodeTree::new(self.pattern, ordering, self.dense.len(), elimination, self.cut)
    }

    /// The tree of an order that the caller can rely on.
    fn prescribed(&self, ordering: Ordering, order: &[u32]) -> Result<SupernodeTree> {
        let prescribed = Some(self.graph.complete(order));
        Ok(SupernodeTree { prescribed, ..self.tree(ordering, order)? })
    }

    fn natural(&self) -> Vec<u32> {
        (0..self.graph.len() as u32).collect()
    }

    /// The caller's numbering with the dense rows where they are, unless that is last already.
    fn untouched(&self) -> Option<SupernodeTree> {
        let n = self.pattern.n() as u32;
        let already_last = self.dense.iter().copied().eq(n - self.dense.len() as u32..n);
        (!already_last).then(|| {
            let order: Vec<u32> = (0..n).collect();
            let elimination = orderings::eliminate(self.lower, &order);
            let tree =
                SupernodeTree::new(self.pattern, Ordering::Natural, 0, elimination, self.cut);
            Some(SupernodeTree { prescribed: Some(order), ..tree.ok()? })
        })?
    }

    fn amd(&self) -> Result<SupernodeTree> {
        self.tree(Ordering::Amd, &orderings::amd(self.graph).map_err(|error| self.explain(error))?)
    }

    fn metis(&self) -> Result<SupernodeTree> {
        self.tree(
            Ordering::Metis,
            &orderings::metis(self.graph).map_err(|error| self.explain(error))?,
        )
    }

    fn level_nd(&self) -> Result<SupernodeTree> {
        self.tree(Ordering::LevelNd, &orderings::level_nd(self.graph))
    }

    fn explain(&self, error: OrderingError) -> Error {
        match error {
            // Both orderings work on a few copies of the graph.
            OrderingError::OutOfMemory => {
                Error::OutOfMemory { needed: 32 * self.graph.edges() as u64, available: None }
            }
            other => Error::InvalidOption(format!("{other}; choose another ordering")),
        }
    }

    /// The natural order, or RCM with its tree if that is less work.
    fn narrowest_band(&self, natural: &SupernodeTree) -> Result<(Vec<u32>, Option<SupernodeTree>)> {
        let order = orderings::rcm(self.graph);
        let rcm = self.tree(Ordering::Rcm, &order)?;
        let better = rcm.forecast.work < natural.forecast.work && rcm.time() <= natural.time();
        Ok(if better { (order, Some(rcm)) } else { (self.natural(), None) })
    }

    /// The band `base` split in two, or in more chunks for as long as that is faster. Each inner
    /// chunk adds work, so the workers are better spent within chunks until those cannot use more.
    fn dissected(&self, base: &[u32]) -> Result<SupernodeTree> {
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

    /// A split adds work, so it only helps a band whose critical path costs time.
    fn dissected_if_serial(
        &self,
        base: &[u32],
        band: &SupernodeTree,
    ) -> Result<Option<SupernodeTree>> {
        let serial = band.time() > 1.02 * band.forecast.work / self.cut.workers as f64;
        serial.then(|| self.dissected(base)).transpose()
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

fn faster(first: SupernodeTree, second: Option<SupernodeTree>) -> SupernodeTree {
    second.filter(|second| second.time() < first.time()).unwrap_or(first)
}
