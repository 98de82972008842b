//! The plan of a solve: both substitutions, through the passes, as one graph.
//!
//! Each direction of a light branch is one task. In a chain that has several workers, a large
//! panel is split: the rows of the next panel stay with the diagonal block on the critical path,
//! and the others run beside it.

mod branches;

pub(crate) use branches::{Branch, Branches};

use super::builder::{Builder, Tasks};
use super::group::{Group, GroupKind, Grouping};
use super::split;
use super::substitution::{self, Part, Step};
use super::verify::{Accesses, debug_verify};
use crate::Result;
use crate::cost;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::{Layout, Shape, Shares, widen};
use std::ops::Range;

/// Subtrees of at most this cost keep their rows in cache even with many right-hand sides.
const LARGEST_SUBTREES: f64 = 100e3;

/// The fewest and the most original rows that are loaded or stored together.
const TRANSFER_ROWS: (usize, usize) = (256, 2048);

/// How many right-hand sides a plan is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Columns {
    One,
    Several,
}

pub(crate) struct SolvePlan {
    pub tasks: Tasks<Step>,
    pub branches: Branches,
}

impl SolvePlan {
    pub(super) fn new(layout: &Layout, columns: Columns) -> Result<Self> {
        let cost = |shape: &Shape| cost::sweep(shape.width as usize, shape.below as usize);
        let shares = Shares::new(&layout.shapes, cost, layout.cut.workers)?;
        let grain = cost::grain(shares.total, layout.cut.workers).min(LARGEST_SUBTREES);
        let longest_chain = f64::INFINITY;
        let groups = match layout.is_one_task && columns == Columns::One {
            true => Group::whole(&layout.shapes),
            false => {
                Grouping { shares: &shares, cost, grain, longest_chain, is_shared: &|_| false }
                    .groups(&layout.shapes)?
            }
        };
        let branches = Branches::new(layout, &groups, 0)?;
        let (transfers, builder) = (Transfers::new(layout, &branches)?, Builder::new());
        let mut planner =
            Planner { layout, shares: &shares, branches: &branches, columns, transfers, builder };
        // A branch that nothing follows turns back at once, while it is in cache.
        let is_root = |id: usize| branches.list[id].slots.is_empty();
        for (id, group) in groups.iter().enumerate() {
            planner.forward(id, group)?;
            if is_root(id) {
                planner.backward(id, group)?;
            }
            planner.builder.end_task()?;
        }
        for (id, group) in groups.iter().enumerate().rev().filter(|&(id, _)| !is_root(id)) {
            planner.backward(id, group)?;
        }
        let plan = Self { tasks: planner.builder.finish()?, branches };
        let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
        debug_verify(&plan.tasks.graph, plan.branches.len + layout.n(), &footprint).map(|()| plan)
    }

    fn footprint(&self, layout: &Layout, task: u32, accesses: &mut Accesses) {
        for step in self.tasks.steps(task) {
            self.branches.footprint(layout, step, 0, accesses);
        }
    }
}

/// Runs of original rows. Each is loaded when a branch first needs it and stored when the last is
/// done, so that it is in cache where the ordering keeps neighbours together.
struct Transfers {
    rows: usize,
    /// The runs that each branch has rows in.
    of_branch: Vec<Vec<u32>>,
    is_loaded: Vec<bool>,
    /// For each run, the branches that are not yet solved.
    unsolved: Vec<u32>,
}

impl Transfers {
    fn new(layout: &Layout, branches: &Branches) -> Result<Self> {
        let share = layout.n() / (4 * layout.cut.workers);
        let rows = share.clamp(TRANSFER_ROWS.0, TRANSFER_ROWS.1).next_power_of_two();
        let count = layout.n().div_ceil(rows);
        let (mut unsolved, mut seen_by) = (try_filled(0, count)?, try_filled(usize::MAX, count)?);
        let mut of_branch = try_filled(Vec::new(), branches.list.len())?;
        for (id, branch) in branches.list.iter().enumerate() {
            for run in layout.order[branch.columns.clone()].iter().map(|row| row >> rows.ilog2()) {
                if std::mem::replace(&mut seen_by[run as usize], id) != id {
                    unsolved[run as usize] += 1;
                    of_branch[id].try_push(run)?;
                }
            }
        }
        Ok(Self { rows, of_branch, is_loaded: try_filled(false, count)?, unsolved })
    }

    fn rows_of(&self, run: u32, n: usize) -> Range<usize> {
        run as usize * self.rows..n.min((run as usize + 1) * self.rows)
    }
}

struct Planner<'a> {
    layout: &'a Layout,
    shares: &'a Shares,
    branches: &'a Branches,
    columns: Columns,
    transfers: Transfers,
    builder: Builder<Step>,
}

impl Planner<'_> {
    fn forward(&mut self, id: usize, group: &Group) -> Result<()> {
        match self.columns {
            Columns::One => self.add(Step::LoadBranch(id as u32))?,
            Columns::Several => self.load_rows(id)?,
        }
        self.add(Step::Collect(id as u32))?;
        for (panels, sharers) in self.stretches(group)? {
            if sharers < 2 {
                self.add_whole(Step::Forward(Part::Panels(panels)))?;
                continue;
            }
            for part in substitution::forward(self.layout, panels) {
                let Part::Below { panel, rows } = part else {
                    self.add(Step::Forward(part))?;
                    continue;
                };
                // The other pieces are equal, and come first so that they are not waited for.
                let cut = |piece: usize| rows.start as usize + 1 + rows.len() * piece / sharers;
                self.add_pieces(panel, (0..sharers).map(cut), Step::Forward)?;
            }
        }
        Ok(())
    }

    fn backward(&mut self, id: usize, group: &Group) -> Result<()> {
        self.add(Step::Fetch(id as u32))?;
        for (panels, sharers) in self.stretches(group)?.into_iter().rev() {
            if sharers < 2 {
                self.add_whole(Step::Backward(Part::Panels(panels)))?;
                continue;
            }
            for part in substitution::backward(self.layout, panels) {
                let Part::Below { panel, rows } = part else {
                    self.add(Step::Backward(part))?;
                    continue;
                };
                // The pieces take turns, so each is as long as all that are solved after it.
                let cut = |level: u32| rows.start as usize * ((1 << level) - 1) + 1;
                self.add_pieces(panel, (1..=sharers.ilog2()).map(cut), Step::Backward)?;
            }
        }
        self.builder.end_task()?;
        self.store_rows(id)
    }

    /// A group's panels in runs, each with the workers that it is split for.
    fn stretches(&self, group: &Group) -> Result<Vec<(Range<u32>, usize)>> {
        let (layout, mut runs, mut load) = (self.layout, Vec::<(Range<u32>, usize)>::new(), 0.0);
        if group.kind == GroupKind::Subtrees {
            return Ok(vec![(layout.panels_of(group.supernodes.clone()), 1)]);
        }
        for supernode in group.supernodes.clone() {
            let workers = (self.shares.workers[supernode as usize] + 0.75) as usize;
            for id in layout.panels_of(supernode..supernode + 1) {
                let block = layout.panel(id).block;
                let below = self.cost(&Part::Below { panel: id, rows: block.cols..block.rows });
                let sharers = workers.min((below / cost::SHORTEST_TASK) as usize).max(1);
                load += below;
                match runs.last_mut().filter(|run| run.1 == sharers && load < cost::LONGEST_TASK) {
                    Some(run) => run.0.end = id + 1,
                    None => runs.try_push((id..id + 1, sharers)).map(|()| load = below)?,
                }
            }
        }
        Ok(runs)
    }

    /// A task for each piece, from the last rows to the first, whose task stays open.
    fn add_pieces(
        &mut self,
        panel: u32,
        cuts: impl Iterator<Item = usize>,
        step: fn(Part) -> Step,
    ) -> Result<()> {
        for rows in split::at_panels(self.layout, panel, cuts).into_iter().rev() {
            self.builder.end_task()?;
            self.add(step(Part::Below { panel, rows }))?;
        }
        Ok(())
    }

    fn add_whole(&mut self, step: Step) -> Result<()> {
        if self.builder.cost > cost::LONGEST_TASK / 2.0 {
            self.builder.end_task()?;
        }
        self.add(step)
    }

    /// Runs have blocks of their own. They share those of the work array, but no row of them.
    fn load_rows(&mut self, id: usize) -> Result<()> {
        let (runs, first_block) = (self.transfers.of_branch[id].clone(), self.branches.blocks.end);
        for &run in &runs {
            if !std::mem::replace(&mut self.transfers.is_loaded[run as usize], true) {
                let step = Step::LoadRows(self.transfers.rows_of(run, self.layout.n()));
                self.builder.graph.writes(first_block + run, 0)?;
                self.push(step)?;
                self.builder.end_task()?;
            }
        }
        let entries = self.branches.list[id].columns.len() * self.width() / runs.len();
        runs.iter().try_for_each(|run| self.builder.graph.reads(first_block + run, entries))
    }

    fn store_rows(&mut self, id: usize) -> Result<()> {
        for run in std::mem::take(&mut self.transfers.of_branch[id]) {
            self.transfers.unsolved[run as usize] -= 1;
            if self.transfers.unsolved[run as usize] == 0 {
                self.add(Step::StoreRows(self.transfers.rows_of(run, self.layout.n())))?;
                self.builder.end_task()?;
            }
        }
        Ok(())
    }

    fn add(&mut self, step: Step) -> Result<()> {
        self.branches.declare(self.layout, &step, self.width(), &mut self.builder.graph)?;
        self.push(step)
    }

    fn push(&mut self, step: Step) -> Result<()> {
        let branch = |id: &u32| &self.branches.list[*id as usize];
        let moves = |rows: usize| (rows * self.width()) as f64 * cost::LOAD;
        self.builder.cost += match &step {
            Step::LoadRows(rows) | Step::StoreRows(rows) => moves(rows.len()),
            Step::LoadBranch(id) => moves(branch(id).columns.len()),
            Step::Collect(id) => moves(branch(id).inbox.len()),
            Step::Fetch(id) => moves(branch(id).slots.len()),
            Step::Forward(part) | Step::Backward(part) => self.cost(part),
        };
        self.builder.push(step)
    }

    /// The entries in a row of the work array.
    fn width(&self) -> usize {
        if self.columns == Columns::One { 1 } else { cost::TYPICAL_COLUMNS }
    }

    fn cost(&self, part: &Part) -> f64 {
        let width = |panel: &u32| self.layout.panel(*panel).width();
        let one = match part {
            Part::Diagonal(panel) => cost::sweep(width(panel), 0),
            Part::Below { panel, rows } => {
                cost::sweep(width(panel), rows.len()) - cost::sweep(width(panel), 0)
            }
            Part::Panels(panels) => {
                let panels = self.layout.panels[widen(panels)].iter();
                panels.map(|panel| cost::sweep(panel.width(), panel.height() - panel.width())).sum()
            }
        };
        if self.columns == Columns::One { one } else { one * cost::SEVERAL_COLUMNS }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::verify::tests::{assert_dropped_edges_are_caught, layouts};

    #[test]
    fn a_dropped_edge_is_caught() {
        for (layout, columns) in layouts().iter().zip([Columns::One, Columns::Several]) {
            let plan = SolvePlan::new(layout, columns).unwrap();
            let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
            let len = plan.branches.len + layout.n();
            assert_dropped_edges_are_caught(&plan.tasks.graph, len, &footprint);
        }
    }
}
