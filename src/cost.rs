//! The cost model behind every choice, in nanoseconds on one core.
//!
//! The constants are fixed, so that a pattern gives the same plan on every machine. They were
//! fitted to a core that does about 50 Gflop/s; only their ratios matter.

use tilechol_scheduler::Overheads;

/// What several workers cost beside their tasks. `benches/replay.rs` measures the first two.
pub(crate) const OVERHEADS: Overheads =
    Overheads { handover: 150.0, byte: 0.03, task: 50.0, run: 1000.0, wake: 50e3, stall: 3e6 };

/// The bytes of an entry, as far as plans are concerned.
pub(crate) const ENTRY_BYTES: usize = 8;

/// One flop inside a register block.
pub const FLOP: f64 = 1.0 / 46.0;

/// Clearing, copying or adding one stored entry.
pub(crate) const ENTRY: f64 = 0.3;

/// Fetching one input value into its tile.
pub(crate) const LOAD: f64 = 0.7;

/// Subtracting one entry of a product from its target: between a vector's share and a scalar's.
const SCATTER: f64 = 0.3;

/// One product of two entries on the scalar path.
const PRODUCT: f64 = 1.0;

/// Entering a kernel and leaving it.
const CALL: f64 = 25.0;

/// Starting a task on one tile of a shared panel, whose operands have left the nearest cache.
pub(crate) const COLD_TILE: f64 = 700.0;

/// The division and square root of one pivot.
const PIVOT: f64 = 10.0;

/// Reading one entry of the factor in a solve with one right-hand side.
const SWEEP: f64 = 0.4;

/// The right-hand sides of a solve with several, and how many times as long it takes as with one.
pub(crate) const TYPICAL_COLUMNS: usize = 16;
pub(crate) const SEVERAL_COLUMNS: f64 = 6.0;

/// An update of at most this many products is listed product by product: a call would cost more.
pub(crate) const MOST_PRODUCTS: usize = 28;

/// The most columns of a compact supernode, and the most rows under them.
pub(crate) const COMPACT: (usize, usize) = (6, 16);

/// The most products in its outer product: with more, a kernel's vectors win.
const MOST_COMPACT_PRODUCTS: usize = 200;

/// Going on to the next compact supernode, whose loops end unpredictably.
const COMPACT_STEP: f64 = 12.0;

/// One product in scalar registers.
const SCALAR: f64 = 0.3;

/// The typical width of the panels that a panel updates.
const TARGET_WIDTH: f64 = 32.0;

/// Shorter tasks spend too much of their time on the progress table and on moving between caches.
pub(crate) const SHORTEST_TASK: f64 = 4e3;

/// Less work than this is not divided among workers.
pub(crate) const SHORTEST_SHARED: f64 = 3.0 * SHORTEST_TASK;

/// Longer tasks make cancellation slow and the last worker late.
pub(crate) const LONGEST_TASK: f64 = 4e6;

/// Enough tasks for the schedule to even out the model's errors.
const TASKS_PER_WORKER: f64 = 12.0;

/// The cost that tasks aim for, in work that costs `total`.
pub(crate) fn grain(total: f64, workers: usize) -> f64 {
    (total / (TASKS_PER_WORKER * workers as f64)).clamp(2.0 * SHORTEST_TASK, LONGEST_TASK)
}

/// Whether to plan a factorization as one task: dividing it would take longer than it saves, which
/// with a solve is about its `total`. The `links` between parts must be listed, sorted and declared.
pub(crate) fn is_one_task(total: f64, links: usize, factorizations: usize) -> bool {
    const PLANNING_A_LINK: f64 = 120.0;
    factorizations as f64 * total < links as f64 * PLANNING_A_LINK
}

/// Clearing or copying a block, or half of adding it.
pub(crate) fn pass(rows: u32, cols: u32) -> f64 {
    f64::from(rows) * f64::from(cols) * ENTRY
}

/// The products of an update of `rows × cols` entries; a `lower` one starts on the diagonal.
pub(crate) fn products(rows: usize, cols: usize, depth: usize, lower: bool) -> usize {
    (rows * cols - if lower { cols * (cols - 1) / 2 } else { 0 }).saturating_mul(depth)
}

/// Subtracting a product of `rows × depth` and `depth × cols` from a tile.
pub(crate) fn update(rows: usize, cols: usize, depth: usize, lower: bool) -> f64 {
    match products(rows, cols, depth, lower) {
        few @ ..=MOST_PRODUCTS => few as f64 * PRODUCT,
        many => CALL + many as f64 * (2.0 * FLOP + SCATTER / depth as f64),
    }
}

/// Factoring a diagonal block.
pub(crate) fn factor(width: usize) -> f64 {
    let w = width as f64;
    w * PIVOT + if width > 1 { CALL + w * w * w / 3.0 * FLOP } else { 0.0 }
}

/// Solving `rows` rows against a diagonal block.
pub(crate) fn solve(rows: usize, width: usize) -> f64 {
    (rows * width) as f64 * width as f64 * FLOP
}

/// The part of a supernode's cost that grows with its width: arithmetic and storage.
pub(crate) fn body(width: usize, below: usize) -> f64 {
    let (w, b) = (width as f64, below as f64);
    flops(w, b) * FLOP + w * (w / 2.0 + b) * ENTRY
}

/// Whether a supernode is factored in scalar registers.
#[inline]
pub(crate) fn is_compact(width: usize, below: usize) -> bool {
    width <= COMPACT.0
        && below <= COMPACT.1
        && width * below * (below + 1) <= 2 * MOST_COMPACT_PRODUCTS
}

/// Subtracting this many entries of a compact supernode's outer product.
#[inline]
pub(crate) fn pairs(count: usize, width: usize) -> f64 {
    count as f64 * (PRODUCT + (width as f64 - 1.0) * SCALAR)
}

/// All the work that a supernode causes: its own, and its updates of others.
pub(crate) fn supernode(width: usize, below: usize) -> f64 {
    let (w, b) = (width as f64, below as f64);
    let handling = if is_compact(width, below) {
        let solves = w * (w + 1.0) / 2.0 * (b + w / 3.0) * SCALAR;
        // So many tiny panels are bound by memory, and each stores its upper triangle too.
        let storage = w * (w + b) * ENTRY;
        COMPACT_STEP + solves + storage + pairs(below * (below + 1) / 2, width)
    } else {
        CALL * (2.0 + b / TARGET_WIDTH) + b * (b + 1.0) / 2.0 * SCATTER
    };
    body(width, below) + w * PIVOT + handling
}

/// One direction of a solve through a panel or supernode, for one right-hand side.
pub(crate) fn sweep(width: usize, below: usize) -> f64 {
    let (w, b) = (width as f64, below as f64);
    CALL / 4.0 + w * PIVOT / 2.0 + b * PRODUCT + w * (w / 2.0 + b) * SWEEP
}

/// A supernode's or a panel's part of a selected inversion.
pub(crate) fn inversion(width: usize, below: usize) -> f64 {
    2.0 * supernode(width, below)
}

/// From one panel's factored diagonal block to the next one's, through two other workers.
pub(crate) fn link_of_chain(width: usize, next: usize) -> f64 {
    let bytes = (width * (width + next) * ENTRY_BYTES) as f64;
    let moves = 2.0 * (OVERHEADS.handover + OVERHEADS.task) + bytes * OVERHEADS.byte;
    factor(width) + solve(next, width) + update(next.max(1), next.max(1), width, true) + moves
}

/// From a finished tile to the one beside it in the next panel, for each of its rows.
pub(crate) fn row_of_chain(width: usize) -> f64 {
    let rows = 64;
    (update(rows, width, width, false) + 2.0 * solve(rows, width)) / rows as f64
}

/// The flops of eliminating `width` columns that have `below` rows under them.
pub(crate) fn flops(width: f64, below: f64) -> f64 {
    width * (width * width * (1.0 / 3.0) + width * below + below * below)
}

/// The most workers that work of this cost is divided among.
pub fn useful_workers(total: f64) -> usize {
    ((total / SHORTEST_SHARED) as usize).max(1)
}

/// Handing `parts` tasks to as many workers, and collecting their results.
pub fn fork_and_join(parts: usize) -> f64 {
    if parts > 1 { OVERHEADS.run + 2.0 * OVERHEADS.handover + OVERHEADS.task } else { 0.0 }
}

/// The share of its speed that a team loses with each doubling, beyond what a forecast knows: its
/// workers wait for each other and fetch each other's tiles.
const LOSS_PER_DOUBLING: f64 = 0.1;

/// The time of a team of `workers` on a job for which `forecast` is predicted.
pub(crate) fn in_team(forecast: f64, workers: usize) -> f64 {
    forecast * (1.0 + LOSS_PER_DOUBLING * (workers as f64).log2())
}

/// New teams must touch their memory afresh, which makes a batch take this many times as long.
pub(crate) const REGROUPING: f64 = 1.15;

/// One multiply-add of whole vectors while a step's blocks are in the first-level cache.
pub const LANE_PRODUCT: f64 = 0.36;

/// The same, once they are not.
const SPILLED_LANE_PRODUCT: f64 = 0.55;

/// The bytes of a lane matrix up to which the five of a step stay in that cache.
const CACHED_LANE_BYTES: usize = 10 << 10;

/// One multiply-add of a block that is first gathered from its lane.
pub const GATHERED_PRODUCT: f64 = 0.18;

/// Packing, copying or shifting one vector.
pub const LANE_ENTRY: f64 = 2.2;

/// The square root and division of a pivot in every lane.
const LANE_PIVOT: f64 = 14.0;

/// The kernel calls of one step in lanes.
const LANE_CALLS: f64 = 220.0;

/// One step in every lane that takes `cubes·n³` multiply-adds and moves `squares·n²` vectors.
pub(crate) fn lane_step(n: usize, vector_bytes: usize, cubes: f64, squares: f64) -> f64 {
    let cached = (n * n).saturating_mul(vector_bytes) <= CACHED_LANE_BYTES;
    let (n, product) = (n as f64, if cached { LANE_PRODUCT } else { SPILLED_LANE_PRODUCT });
    LANE_CALLS + n * (LANE_PIVOT + n * (squares * LANE_ENTRY + n * cubes * product))
}

/// An inner step of a chunk in every lane, with its fill.
pub(crate) fn chunk_step(n: usize, vector_bytes: usize) -> f64 {
    lane_step(n, vector_bytes, 19.0 / 6.0, 2.0)
}

/// One direction of a solve through one step in every lane.
pub(crate) fn lane_sweep(n: usize) -> f64 {
    LANE_CALLS / 2.0 + (n * n) as f64 * LANE_ENTRY
}
