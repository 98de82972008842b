//! The symbolic phase as the caller sees it.

use crate::backend::for_precision;
use crate::memory::{check_available, return_freed};
use crate::plan::Plans;
use crate::plan::factor::{EntryMap, Style};
use crate::symbolic::{Cut, Layout, SupernodeTree, choose_tree};
use crate::workers::Workers;
use crate::{Device, Options, Ordering, Pattern, Result, Tiles};
use std::sync::{Arc, OnceLock};

/// The default side of a uniform tile: the sTiles paper's choices for processors and for GPUs.
const UNIFORM_SIZE: usize = 120;
const DEVICE_SIZE: usize = 600;

/// The bytes, for each row and each entry, that cover ordering a pattern or laying it out. Their
/// many small arrays cannot fail one by one, so the room is checked beforehand. Paths, grids and
/// arrowheads take from a quarter of this to nearly all.
const WORK_BYTES: (u64, u64) = (512, 32);

/// From this many bytes on, a factor's analysis takes far longer than tidying the heap after it.
const LARGE_FACTOR: u64 = 32 << 20;

/// All that follows from a pattern alone: the ordering, the tiles and the task graph.
///
/// It is immutable and cheap to clone. Its factors share its threads, and give the same bits on
/// any number of them.
#[derive(Clone)]
pub struct Analysis {
    symbolic: Arc<Symbolic>,
    pub(crate) workers: Arc<Workers>,
}

struct Symbolic {
    pattern: Pattern,
    options: Options,
    tree: SupernodeTree,
    stored_entries: u64,
    /// Built for the first factor, unless that would not fit in memory.
    plans_and_map: OnceLock<(Arc<Plans>, EntryMap)>,
}

impl Analysis {
    /// Orders a pattern and finds its supernodes. The tasks are planned for the first factor.
    ///
    /// A factor that is too large for memory is still analysed; [`Analysis::factor`] refuses it.
    ///
    /// # Errors
    /// An option is out of range, the given permutation is not one, the device is not there, the
    /// token is set, or the analysis itself does not fit in memory.
    pub fn new(pattern: &Pattern, options: &Options) -> Result<Self> {
        options.check()?;
        crate::backend::cuda::check_present(options.device)?;
        Self::for_any_device(pattern, options)
    }

    /// The same, even if the device is not there.
    pub(crate) fn for_any_device(pattern: &Pattern, options: &Options) -> Result<Self> {
        Self::ordered_by(pattern, options, &mut |cut, workers| {
            choose_tree(pattern, options, cut, workers)
        })
    }

    /// The same, with the ordering that `choose` finds.
    pub(crate) fn ordered_by(
        pattern: &Pattern,
        options: &Options,
        choose: &mut dyn FnMut(Cut, &Workers) -> Result<SupernodeTree>,
    ) -> Result<Self> {
        options.check()?;
        check_available(work_bytes(pattern), None)?;
        let workers = Arc::new(Workers::new(options));
        let cut = cut(options, planned_workers(options, workers.count()));
        let tree = choose(cut, &workers)?;
        let symbolic = Symbolic {
            pattern: pattern.clone(),
            options: options.clone(),
            stored_entries: tree.stored_entries(),
            tree,
            plans_and_map: OnceLock::new(),
        };
        Ok(Self { symbolic: Arc::new(symbolic), workers })
    }

    /// The same analysis on threads of its own.
    ///
    /// # Errors
    /// `threads` is out of range.
    pub fn with_threads(&self, threads: usize) -> Result<Self> {
        let options = self.options().clone().threads(threads);
        options.check()?;
        Ok(self.with_workers(Arc::new(Workers::new(&options))))
    }

    pub(crate) fn with_workers(&self, workers: Arc<Workers>) -> Self {
        Self { symbolic: self.symbolic.clone(), workers }
    }

    /// Whether both come from one call of [`Analysis::new`], whatever their threads.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.symbolic, &other.symbolic)
    }

    /// The pattern that was analysed.
    pub fn pattern(&self) -> &Pattern {
        &self.symbolic.pattern
    }

    /// The order of the matrix.
    pub fn n(&self) -> usize {
        self.pattern().n()
    }

    /// The most threads that its factors use.
    pub fn threads(&self) -> usize {
        self.workers.count()
    }

    /// The ordering in use, which is never [`Ordering::Auto`].
    pub fn ordering(&self) -> &Ordering {
        &self.tree().ordering
    }

    /// The order of elimination: `L·Lᵀ` has at (i, j) the matrix's entry (p\[i\], p\[j\]).
    /// With [`Ordering::Natural`] or [`Ordering::Given`] it is that very order, unless dense rows
    /// were moved last.
    pub fn permutation(&self) -> Vec<usize> {
        self.tree().visible_order().iter().map(|&row| row as usize).collect()
    }

    /// The entries of L with its diagonal, without the padding of tiles.
    pub fn nnz_l(&self) -> u64 {
        self.tree().nnz_l
    }

    /// The flops of a factorization without padding: the sum of the squares of L's column counts.
    pub fn flops(&self) -> u64 {
        self.tree().flops
    }

    /// The bytes that each factor takes. To know them, it plans the tasks if no factor has yet.
    pub fn factor_bytes(&self) -> u64 {
        // A factor that cannot be planned still has the size of its panels.
        _ = self.plans();
        self.known_bytes()
    }

    /// The bytes of a factor's panels, and of its partial sums once those are planned.
    pub(crate) fn known_bytes(&self) -> u64 {
        let planned = self.symbolic.plans_and_map.get().map(|(plans, _)| plans.factor.len as u64);
        let entries =
            planned.unwrap_or(self.symbolic.stored_entries).saturating_add(self.n() as u64);
        entries.saturating_mul(for_precision!(self.options().precision, T => size_of::<T>() as u64))
    }

    /// A picture of the matrix, the permuted matrix and the tiles.
    ///
    /// # Errors
    /// The lists of the tiles' rows do not fit in memory. The factor itself need not.
    pub fn to_svg(&self) -> Result<String> {
        self.draw("Q")
    }

    pub(crate) fn draw(&self, name: &str) -> Result<String> {
        crate::draw::svg(self.pattern(), self.tree(), self.known_bytes(), name)
    }

    pub(crate) fn options(&self) -> &Options {
        &self.symbolic.options
    }

    pub(crate) fn tree(&self) -> &SupernodeTree {
        &self.symbolic.tree
    }

    pub(crate) fn plans(&self) -> Result<&Arc<Plans>> {
        Ok(&self.plans_and_map()?.0)
    }

    pub(crate) fn entry_map(&self) -> Result<&EntryMap> {
        Ok(&self.plans_and_map()?.1)
    }

    pub(crate) fn style(&self) -> Style {
        Style::for_pattern(self.options(), &self.tree().cut)
    }

    /// They are built on first use, if a factor fits in memory.
    fn plans_and_map(&self) -> Result<&(Arc<Plans>, EntryMap)> {
        if let Some(built) = self.symbolic.plans_and_map.get() {
            return Ok(built);
        }
        let on_host = if self.options().device == Device::Cpu { self.known_bytes() } else { 0 };
        let plans = self.tree().plan_bytes().saturating_add(work_bytes(self.pattern()));
        check_available(on_host.saturating_add(plans), None)?;
        self.workers.check_cancelled()?;
        let (structure, entries) = self.tree().structure(self.pattern())?;
        let layout = Layout::new(structure, &self.tree().cut)?;
        let (plans, entry_map) =
            Plans::with_map(layout, self.style(), (self.pattern(), &entries), &self.workers)?;
        drop(entries);
        plans.factor.tasks.graph.schedule(self.threads())?;
        if on_host > LARGE_FACTOR {
            return_freed();
        }
        Ok(self.symbolic.plans_and_map.get_or_init(|| (Arc::new(plans), entry_map)))
    }
}

fn work_bytes(pattern: &Pattern) -> u64 {
    WORK_BYTES.0 * pattern.n() as u64 + WORK_BYTES.1 * pattern.row_idx().len() as u64
}

/// The automatic ordering pays for parallelism with extra work, which threads beyond the cores
/// cannot win back. A plan for two costs next to nothing, so it needs no look at the machine.
fn planned_workers(options: &Options, threads: usize) -> usize {
    if let Some(workers) = options.plan_for {
        return workers;
    }
    if options.ordering != Ordering::Auto || options.threads.is_none() || threads <= 2 {
        return threads;
    }
    options.cores.unwrap_or_else(tilechol_scheduler::default_workers).clamp(2, threads)
}

pub(crate) fn cut(options: &Options, workers: usize) -> Cut {
    let (uniform, size) = match (options.device, options.tiles) {
        (Device::Cuda(_), Tiles::Uniform) => (true, DEVICE_SIZE),
        (Device::Cpu, Tiles::Uniform) => (true, UNIFORM_SIZE),
        (_, Tiles::Adaptive) => (false, Cut::ADAPTIVE_SIZE),
    };
    let on_device = options.device != Device::Cpu && !uniform;
    Cut {
        size: options.tile_size.unwrap_or(size),
        uniform,
        device_width: on_device.then(|| options.tile_size.unwrap_or(Cut::DEVICE_WIDTH)),
        workers,
        reuse: options.reuse,
    }
}

impl std::fmt::Debug for Analysis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Analysis")
            .field("n", &self.n())
            .field("ordering", &format_args!("{}", self.ordering()))
            .field("nnz_l", &self.nnz_l())
            .field("threads", &self.threads())
            .finish_non_exhaustive()
    }
}
