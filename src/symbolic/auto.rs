//! The automatic ordering: the least predicted time for the analysis and `reuse` factorizations.
//!
//! A candidate is tried if the time that it can be expected to save in those factorizations exceeds
//! its own. Both come from the pattern and the planned workers, so no clock or thread decides.

use super::SupernodeTree;
use super::choice::{Search, faster};
use crate::{Ordering, Result, cost};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tilechol_orderings::{self as orderings, Score};

/// Nanoseconds for each edge and each vertex of a graph, in the units of the cost model.
#[derive(Clone, Copy)]
struct Rate(f64, f64);

/// Finding the core, and finding an order's column counts and supernodes.
const SHRINKING: Rate = Rate(5.0, 25.0);
const PRICING: Rate = Rate(5.0, 40.0);
const RCM: Rate = Rate(10.0, 80.0);
const BAND_SPLIT: Rate = Rate(2.0, 15.0);
const LEVELS: Rate = Rate(40.0, 200.0);
/// These two work on the core.
const GREEDY: Rate = Rate(50.0, 100.0);
const DISSECTION: Rate = Rate(250.0, 250.0);
/// The part of a dissection that runs on one worker.
const SERIAL_SHARE: f64 = 0.15;

// The shares of a factorization's time that a candidate can be expected to save.
/// A first order that reduces fill; a band order where the graph is slender; a split of a band.
const LARGE_GAIN: f64 = 0.5;
/// A dissection after a greedy order: of a surface, and of a solid.
const DISSECTION_GAINS: (f64, f64) = (0.2, 0.4);
/// An order much like the best so far.
const SMALL_GAIN: f64 = 0.04;
/// An order that is all but sure to lose.
const TINY_GAIN: f64 = 0.003;

/// Greedy orders of solids take more flops than this for each entry of the factor.
const SOLID_FLOPS_PER_ENTRY: f64 = 400.0;
/// A graph is slender if no column is this many times as tall as is typical.
const SLENDER: f64 = 4.0;
/// A band runs so much faster that it can win with up to this many times the flops.
const BAND_ADVANTAGE: f64 = 2.5;
/// A split band can have a little less work than the band.
const BEST_SPLIT_SHARE: f64 = 0.9;
/// From this many edges for each vertex, RCM takes far less time than a greedy order.
const MANY_EDGES: usize = 8;
/// Smaller graphs are ordered sooner than a thread starts.
const PARALLEL_EDGES: usize = 10_000;

/// The candidates so far.
struct Found {
    /// The natural order or RCM, whichever is less work.
    band: SupernodeTree,
    band_order: Vec<u32>,
    has_tried_rcm: bool,
    /// Whether the band has no separators smaller than its width.
    is_tight: bool,
    /// The fastest of the rest.
    other: Option<SupernodeTree>,
}

impl Found {
    fn best(&self) -> &SupernodeTree {
        self.other.as_ref().filter(|other| other.time() < self.band.time()).unwrap_or(&self.band)
    }

    fn offer(&mut self, tree: Option<SupernodeTree>) {
        if let Some(tree) = tree {
            self.other = Some(faster(tree, self.other.take()));
        }
    }
}

impl Search<'_> {
    pub(super) fn best(&self) -> Result<SupernodeTree> {
        if let Some(tree) = self.band_without_fill()? {
            return Ok(tree);
        }
        if self.dense.is_empty() && self.graph.edges() < self.graph.len() && self.core().is_empty()
        {
            return self.without_fill();
        }
        let (mut found, score) = self.first_round()?;
        self.second_round(&mut found, score)?;
        found.offer(self.split_band(&found)?);
        found.offer(self.dissection_if_it_pays(&found)?);
        Ok(faster(found.band, found.other))
    }

    /// The natural order or its split, if its envelope leaves too little fill to look for another.
    fn band_without_fill(&self) -> Result<Option<SupernodeTree>> {
        let (order, n) = (self.natural(), self.pattern.n() as f64);
        let envelope = orderings::envelope(self.graph, &order);
        let arrow = self.dense.len() as f64;
        let entries = envelope.entries as f64 + arrow * (n - arrow / 2.0);
        let flops = envelope.flops + 2.0 * arrow * envelope.entries as f64 + arrow * arrow * n;
        let work = flops * cost::FLOP + entries * cost::ENTRY + n * cost::supernode(1, 0);
        let time = work / self.cut.workers as f64;
        if !self.is_arrow_last()
            || self.pays(self.on_graph(SHRINKING), self.fill_share(entries) * time)
        {
            return Ok(None);
        }
        let natural = || self.prescribed(Ordering::Natural, &order);
        let is_serial = 2 * self.cut.workers * envelope.longest_run > order.len();
        let pays = self.pays(self.on_graph(BAND_SPLIT), LARGE_GAIN * work);
        if self.cut.workers == 1 || !is_serial || !pays {
            return natural().map(Some);
        }
        let (natural, split) = self.join(natural, || self.dissected(&order))?;
        Ok(Some(faster(natural, Some(split))))
    }

    /// The order of a graph that has no core, such as a forest. It may be the natural one.
    fn without_fill(&self) -> Result<SupernodeTree> {
        let order = self.core().greedy_order(Score::Fill);
        if !order.is_sorted() {
            return self.tree_of_core(Ordering::Amf, &order);
        }
        let tree = self.tree_of_core(Ordering::Natural, &order)?;
        Ok(SupernodeTree { prescribed: Some(order), ..tree })
    }

    /// A greedy order, with the score that it had, beside the quicker candidates.
    ///
    /// It starts before they have shown whether it pays. If not, it is dropped, finished or not.
    fn first_round(&self) -> Result<(Found, Option<Score>)> {
        let is_lattice = self.graph.is_lattice();
        // On a lattice the levels mostly win, so the quicker score will do.
        let score = if is_lattice { Score::Degree } else { Score::Fill };
        let is_dropped = AtomicBool::new(false);
        let quick = || {
            let found = self.quick_candidates(is_lattice, &is_dropped);
            is_dropped.fetch_or(found.is_err(), Relaxed);
            found
        };
        let (mut found, greedy) = self.join(quick, || self.greedy_unless(score, &is_dropped))?;
        let greedy = greedy.filter(|_| !is_dropped.load(Relaxed));
        let score = greedy.is_some().then_some(score);
        found.offer(greedy);
        Ok((found, score))
    }

    fn quick_candidates(&self, is_lattice: bool, is_dropped: &AtomicBool) -> Result<Found> {
        let band_order = self.natural();
        let band = self.prescribed(Ordering::Natural, &band_order)?;
        let is_tight = self.is_tight(&band);
        let mut found = Found { band, band_order, has_tried_rcm: false, is_tight, other: None };
        let is_shrunk = 2 * self.core().edges() < self.graph.edges();
        if !is_shrunk && self.graph.edges() >= MANY_EDGES * self.graph.len() {
            self.try_rcm(&mut found, LARGE_GAIN)?;
        }
        // What could be peeled off shows that the band has fill to spare, however tight it is.
        let gain = if found.is_tight && !self.core().is_peeled() { SMALL_GAIN } else { LARGE_GAIN };
        let saving = gain.min(self.fill_share(found.band.nnz_l as f64)) * found.band.time();
        if !self.pays(self.on_core(GREEDY), saving) {
            is_dropped.store(true, Relaxed);
        } else if is_lattice && !is_shrunk && self.pays(self.on_graph(LEVELS), saving) {
            found.offer(Some(self.level_nd()?));
        }
        Ok(found)
    }

    /// RCM, the other greedy order, and the caller's numbering with the dense rows in place.
    fn second_round(&self, found: &mut Found, first_score: Option<Score>) -> Result<()> {
        let (best, time) = (found.best(), found.best().time());
        let (score, gain) = match (first_score, &best.ordering) {
            (Some(Score::Degree), Ordering::Amd) => (Score::Fill, DISSECTION_GAINS.0),
            (Some(Score::Degree), _) => (Score::Fill, SMALL_GAIN),
            (_, Ordering::Amf) => (Score::Degree, SMALL_GAIN),
            _ => (Score::Degree, TINY_GAIN),
        };
        let cost = self.on_core(GREEDY) + self.on_graph(PRICING);
        let wants_greedy = first_score.is_some() && self.pays(cost, gain * time);
        let tallest = best.shapes.iter().map(|shape| shape.height()).max().unwrap_or(0);
        let is_slender = (tallest as f64) < SLENDER * self.typical_height(best);
        let rcm_gain = if is_slender { LARGE_GAIN } else { TINY_GAIN };
        if wants_greedy {
            let (_, greedy) = self.join(|| self.try_rcm(found, rcm_gain), || self.greedy(score))?;
            found.offer(Some(greedy));
        } else {
            self.try_rcm(found, rcm_gain)?;
        }
        let cost = 2.0 * PRICING.of(self.pattern.row_idx().len(), self.pattern.n());
        if !self.is_arrow_last() && self.pays(cost, SMALL_GAIN * time) {
            found.offer(self.untouched());
        }
        Ok(())
    }

    /// Makes RCM the band if it is less work. It is priced only if its envelope leaves it a chance.
    fn try_rcm(&self, found: &mut Found, gain: f64) -> Result<()> {
        let gain = if found.is_tight { gain.min(SMALL_GAIN) } else { gain };
        let gain = gain.min(self.fill_share(found.best().nnz_l as f64));
        let cost = self.on_graph(RCM) + self.on_graph(PRICING);
        if found.has_tried_rcm || !self.pays(cost, gain * found.best().time()) {
            return Ok(());
        }
        found.has_tried_rcm = true;
        let order = orderings::rcm(self.graph);
        if orderings::envelope(self.graph, &order).flops
            < BAND_ADVANTAGE * found.best().flops as f64
        {
            let rcm = self.tree(Ordering::Rcm, &order)?;
            if rcm.is_better_band_than(&found.band) {
                (found.is_tight, found.band, found.band_order) = (self.is_tight(&rcm), rcm, order);
            }
        }
        Ok(())
    }

    /// A split adds work, so it only helps a band whose critical path costs time.
    fn split_band(&self, found: &Found) -> Result<Option<SupernodeTree>> {
        let even = found.band.forecast.work / self.cut.workers as f64;
        let saving = (found.best().time() - BEST_SPLIT_SHARE * even).min(found.band.time() - even);
        let pays = self.pays(self.on_graph(BAND_SPLIT) + self.on_graph(PRICING), saving);
        pays.then(|| self.dissected(&found.band_order)).transpose()
    }

    fn dissection_if_it_pays(&self, found: &Found) -> Result<Option<SupernodeTree>> {
        let (best, workers) = (found.best(), self.cut.workers as f64);
        let gain = match best.ordering {
            Ordering::LevelNd => SMALL_GAIN,
            Ordering::Natural | Ordering::Rcm | Ordering::AdaptiveNd if found.is_tight => TINY_GAIN,
            _ if best.flops as f64 >= SOLID_FLOPS_PER_ENTRY * best.nnz_l as f64 => {
                DISSECTION_GAINS.1
            }
            _ => DISSECTION_GAINS.0,
        };
        let saving = gain.min(self.fill_share(best.nnz_l as f64)) * best.time();
        let cost = self.on_core(DISSECTION) * (SERIAL_SHARE + (1.0 - SERIAL_SHARE) / workers);
        if !self.pays(cost + self.on_graph(PRICING), saving) {
            return Ok(None);
        }
        self.dissection_within(best.time() * workers / cost::FLOP)
    }

    /// Whether `cost` is won back by saving this much in each factorization.
    fn pays(&self, cost: f64, saving: f64) -> bool {
        cost < self.reuse * saving
    }

    /// The share of a factor of this many entries that is fill. No ordering saves much more.
    fn fill_share(&self, entries: f64) -> f64 {
        1.0 - self.pattern.row_idx().len().max(self.pattern.n()) as f64 / entries.max(1.0)
    }

    /// The root mean square of the column counts.
    fn typical_height(&self, tree: &SupernodeTree) -> f64 {
        (tree.flops as f64 / self.pattern.n().max(1) as f64).sqrt()
    }

    fn is_tight(&self, band: &SupernodeTree) -> bool {
        self.graph
            .is_tight_band((self.typical_height(band) as usize).saturating_sub(self.dense.len()))
    }

    fn on_graph(&self, rate: Rate) -> f64 {
        rate.of(self.graph.edges(), self.graph.len())
    }

    fn on_core(&self, rate: Rate) -> f64 {
        rate.of(self.core().edges(), self.core().len())
    }

    fn join<A: Send, B: Send>(
        &self,
        first: impl FnOnce() -> Result<A> + Send,
        second: impl FnOnce() -> Result<B> + Send,
    ) -> Result<(A, B)> {
        if self.graph.edges() < PARALLEL_EDGES {
            return Ok((first()?, second()?));
        }
        self.workers.join(first, second)
    }
}

impl Rate {
    fn of(self, edges: usize, vertices: usize) -> f64 {
        self.0 * edges as f64 + self.1 * vertices as f64
    }
}
