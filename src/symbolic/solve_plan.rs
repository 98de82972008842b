//! The task graph of a solve. Forward substitution runs it as it is, backward substitution reversed.
//!
//! The supernodes are divided into *branches*. Going forward, a branch adds what it owes to later
//! branches into private *slots* behind the `n` rows of the work vector, and their owners collect
//! them. Going backward it only reads from others. So no two tasks write one row at a time.

use super::{Group, GroupKind, Layout, Shape, cost, group_supernodes, widen};
use crate::workers::Routine;
use crate::{Error, Result};
use std::ops::Range;
use tilechol_scheduler::GraphBuilder;

/// Subtrees of at most this cost keep their rows in cache even with many right-hand sides.
const LARGEST_SUBTREES: f64 = 100e3;

/// A panel is shared out only in pieces of at least this cost, for it takes two handovers.
const SMALLEST_PIECE: f64 = 6e3;

/// The fewest and the most rows of one transfer.
const TRANSFER_ROWS: (usize, usize) = (256, 2048);

/// With many right-hand sides a task takes about this many times as long.
const BLOCK_COST: f64 = 6.0;

#[derive(Clone, Debug)]
pub(crate) enum Part {
    /// Forward: loads these original rows of the right-hand sides. Backward: stores them.
    Transfer(Range<usize>),
    /// Forward only: a branch collects what it is owed, and clears its own slots.
    Collect(u32),
    /// Whole panels.
    Panels(Range<u32>),
    /// A panel's diagonal block.
    Diagonal(u32),
    /// One of `count` pieces of the rest: some rows going forward, some columns going backward.
    Piece { panel: u32, index: u32, count: u32 },
}

pub(crate) struct Branch {
    pub columns: Range<usize>,
    pub slots: Range<usize>,
    /// Each slot of an earlier branch that belongs to one of these columns, with that column.
    pub inbox: Vec<(u32, u32)>,
}

/// A graph in both directions.
pub(crate) struct Sweeps {
    pub forward: Routine,
    pub backward: Routine,
}

pub(crate) struct SolvePlan {
    pub branches: Vec<Branch>,
    /// Parallel to the layout's row lists: where each row is updated going forward.
    pub slots: Vec<u32>,
    /// The rows of the work vector.
    pub len: usize,
    pub tallest_panel: usize,
    /// For one right-hand side, and for many: the same tasks, but more worth waking workers for.
    pub vector: Sweeps,
    pub block: Sweeps,
    parts: Vec<Part>,
    task_starts: Vec<usize>,
}

impl SolvePlan {
    pub fn new(layout: &Layout) -> Result<Self> {
        let cost = |shape: &Shape| cost::sweep(shape.width as usize, shape.below as usize);
        let (total, workers) = (layout.shapes.iter().map(cost).sum(), layout.cut.workers);
        let grain = cost::grain(total, workers).min(LARGEST_SUBTREES);
        let groups = group_supernodes(&layout.shapes, cost, grain, f64::INFINITY, |_| false);
        let (branches, slots, sources) = find_branches(layout, &groups)?;
        let mut tasks = Tasks::default();
        let mut last_tasks = Vec::with_capacity(groups.len());
        let transfer_rows = (layout.n() / (4 * workers)).clamp(TRANSFER_ROWS.0, TRANSFER_ROWS.1);
        let mut transfers = Transfers::new(layout.n(), transfer_rows.next_power_of_two());
        for ((group, sources), id) in groups.iter().zip(&sources).zip(0u32..) {
            tasks.waits = transfers
                .tasks_for(&layout.order[branches[id as usize].columns.clone()], &mut tasks);
            tasks.waits.extend(sources.iter().map(|&source| last_tasks[source]));
            // A chain is shared by as many workers as its subtree keeps busy.
            let sharers = (workers as f64 * group.subtree / total - 0.25).ceil() as u32;
            let sharers = if group.kind == GroupKind::Chain { sharers } else { 1 };
            tasks.add_branch(layout, id, layout.panels_of(group.supernodes.clone()), sharers);
            last_tasks.push(tasks.graph.len() as u32 - 1);
        }
        let graph = tasks.graph.finish();
        Ok(Self {
            len: branches.last().map_or(0, |branch| branch.slots.end),
            tallest_panel: layout.panels.iter().map(|panel| panel.height()).max().unwrap_or(0),
            branches,
            slots,
            vector: Sweeps::new(&graph, 1.0),
            block: Sweeps::new(&graph, BLOCK_COST),
            parts: tasks.parts,
            task_starts: [0].into_iter().chain(tasks.ends).collect(),
        })
    }

    pub fn task_count(&self) -> usize {
        self.task_starts.len() - 1
    }

    /// The parts of a task of the forward graph, in forward order.
    pub fn parts(&self, task: usize) -> &[Part] {
        &self.parts[self.task_starts[task]..self.task_starts[task + 1]]
    }
}

impl Sweeps {
    fn new(graph: &tilechol_scheduler::TaskGraph, scale: f64) -> Self {
        let mut scaled = GraphBuilder::new();
        for task in 0..graph.len() as u32 {
            scaled.add(scale * graph.cost(task), graph.dependencies(task).iter().copied());
        }
        let forward = scaled.finish();
        Self { backward: Routine::new(forward.reversed()), forward: Routine::new(forward) }
    }
}

/// The branches, the slot of every row, and the earlier branches that each one collects from.
type Branches = (Vec<Branch>, Vec<u32>, Vec<Vec<usize>>);

fn find_branches(layout: &Layout, groups: &[Group]) -> Result<Branches> {
    let columns =
        groups.iter().map(|group| layout.columns_of(&layout.panels_of(group.supernodes.clone())));
    let mut branches: Vec<_> =
        columns.map(|columns| Branch { columns, slots: 0..0, inbox: Vec::new() }).collect();
    let mut sources = vec![Vec::new(); groups.len()];
    let (mut slots, mut slot_of, mut next) =
        (layout.rows.clone(), vec![0u32; layout.n()], layout.n());
    for (id, group) in groups.iter().enumerate() {
        let (first_slot, end) = (next, branches[id].columns.end as u32);
        for supernode in widen(&group.supernodes) {
            for slot in
                slots[layout.range_below(supernode)].iter_mut().rev().take_while(|row| **row >= end)
            {
                let row = *slot as usize;
                if (slot_of[row] as usize) < first_slot {
                    slot_of[row] = u32::try_from(next).map_err(|_| too_many_slots())?;
                    next += 1;
                    let owner = branches.partition_point(|branch| branch.columns.end <= row);
                    branches[owner].inbox.push((slot_of[row], row as u32));
                    if sources[owner].last() != Some(&id) {
                        sources[owner].push(id);
                    }
                }
                *slot = slot_of[row];
            }
        }
        branches[id].slots = first_slot..next;
    }
    Ok((branches, slots, sources))
}

fn too_many_slots() -> Error {
    Error::InvalidInput("the factor is too large: a solve would need over 2^32 rows of work".into())
}

/// The tasks that transfer runs of original rows. Each is written when a branch first needs it, so
/// that its rows are still in cache where the ordering keeps neighbours together.
struct Transfers {
    n: usize,
    /// The logarithm of the rows in a run.
    shift: u32,
    tasks: Vec<Option<u32>>,
}

impl Transfers {
    fn new(n: usize, rows: usize) -> Self {
        Self { n, shift: rows.ilog2(), tasks: vec![None; n.div_ceil(rows)] }
    }

    fn tasks_for(&mut self, originals: &[u32], tasks: &mut Tasks) -> Vec<u32> {
        let mut runs: Vec<u32> = originals.iter().map(|original| original >> self.shift).collect();
        runs.dedup();
        for run in &mut runs {
            let first = (*run as usize) << self.shift;
            *run = *self.tasks[*run as usize].get_or_insert_with(|| {
                let rows = first..self.n.min(first + (1 << self.shift));
                tasks.cost = rows.len() as f64 * cost::LOAD;
                tasks.parts.push(Part::Transfer(rows));
                tasks.close()
            });
        }
        runs
    }
}

#[derive(Default)]
struct Tasks {
    graph: GraphBuilder,
    parts: Vec<Part>,
    ends: Vec<usize>,
    /// The dependencies and cost of the task being written.
    waits: Vec<u32>,
    cost: f64,
}

impl Tasks {
    fn add_branch(&mut self, layout: &Layout, branch: u32, panels: Range<u32>, sharers: u32) {
        self.parts.push(Part::Collect(branch));
        for id in panels {
            let panel = layout.panel(id);
            let whole = cost::sweep(panel.width(), panel.height() - panel.width());
            let diagonal = cost::sweep(panel.width(), 0);
            let count = sharers.min(((whole - diagonal) / SMALLEST_PIECE) as u32);
            if count > 1 {
                self.add_shared_panel(id, diagonal, whole - diagonal, count);
                continue;
            }
            if self.cost > 10.0 * LARGEST_SUBTREES {
                self.waits = vec![self.close()];
            }
            self.cost += whole;
            match self.parts.last_mut().filter(|_| self.cost > whole) {
                Some(Part::Panels(panels)) => panels.end = id + 1,
                _ => self.parts.push(Part::Panels(id..id + 1)),
            }
        }
        self.close();
    }

    fn add_shared_panel(&mut self, panel: u32, diagonal_cost: f64, rest_cost: f64, count: u32) {
        self.parts.push(Part::Diagonal(panel));
        self.cost += diagonal_cost;
        let diagonal = self.close();
        for index in 0..count {
            self.parts.push(Part::Piece { panel, index, count });
            (self.waits, self.cost) = (vec![diagonal], rest_cost / f64::from(count));
            self.close();
        }
        self.waits = (diagonal + 1..=diagonal + count).collect();
    }

    fn close(&mut self) -> u32 {
        self.ends.push(self.parts.len());
        self.graph.add(std::mem::take(&mut self.cost), self.waits.drain(..))
    }
}
