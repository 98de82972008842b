//! The plan of a selected inversion: its steps, through the passes.
//!
//! Light subtrees and chains are one task each, and a large panel is split into pieces of rows. The
//! blocks that steps declare are those tasks' parts of X.

mod sources;

pub(crate) use super::split::{LARGEST_SQUARE, square_side};
pub(crate) use sources::{Adjacent, Lists, Rows, Source};

use super::builder::{Builder, Tasks};
use super::group::{GroupKind, Grouping};
use super::selected_inversion::{Step, selected_inversion};
use super::split;
use super::verify::{Accesses, debug_verify};
use crate::Result;
use crate::cost;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::{Layout, Panel, Shape, Shares, widen};
use std::ops::Range;

/// A smaller piece costs more in gathering and moving its operands than sharing it gains.
const SHORTEST_PIECE: f64 = 4.0 * cost::SHORTEST_SHARED;

pub(crate) struct InversePlan {
    pub tasks: Tasks<Step>,
    pub lists: Lists,
}

impl InversePlan {
    pub(super) fn new(layout: &Layout) -> Result<Self> {
        let cost = |shape: &Shape| cost::inversion(shape.width as usize, shape.below as usize);
        let shares = Shares::new(&layout.shapes, cost, layout.cut.workers)?;
        let grain = cost::grain(shares.total, layout.cut.workers);
        let pieces = |supernode: usize, panel: u32| {
            let cost = panel_cost(layout.panel(panel));
            let workers =
                if shares.is_crowded(supernode) { shares.workers[supernode] } else { 0.0 };
            let for_workers = (2.0 * f64::from(workers)).min(cost / SHORTEST_PIECE);
            let count = for_workers.max(cost / grain) as usize;
            split::at_squares(layout.rows_below(layout.panel(panel)).len(), count.max(1))
        };
        let is_shared = |i: usize| {
            let panels = layout.panels_of(i as u32..i as u32 + 1);
            let is_heavy = shares.subtree[i] > grain;
            is_heavy && (panels.len() > 1 || pieces(i, panels.start).len() > 1)
        };
        let grouping =
            Grouping { shares: &shares, cost, grain, longest_chain: grain, is_shared: &is_shared };
        let groups = grouping.groups(&layout.shapes)?;
        let lists = Lists::new(layout, &groups)?;
        let mut planner = Planner {
            layout,
            lists: &lists,
            builder: Builder::new(),
            blocks: Vec::new(),
            of_panel: try_filled(0..0, layout.panels.len())?,
        };
        for group in groups.into_iter().rev() {
            let (supernode, panels) =
                (group.supernodes.start as usize, layout.panels_of(group.supernodes));
            if group.kind != GroupKind::Shared {
                planner.add(Step::Panels(panels.start..panels.end.min(layout.eliminated)))?;
                continue;
            }
            for step in selected_inversion(layout, panels) {
                let Step::Below { panel, .. } = step else {
                    planner.add(step)?;
                    continue;
                };
                pieces(supernode, panel)
                    .try_for_each(|rows| planner.add(Step::Below { panel, rows }))?;
            }
        }
        let plan = Self { tasks: planner.builder.finish()?, lists };
        let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
        debug_verify(&plan.tasks.graph, layout.len, &footprint).map(|()| plan)
    }

    /// The entries of X that a task uses, for the verifier.
    fn footprint(&self, layout: &Layout, task: u32, accesses: &mut Accesses) {
        for step in self.tasks.steps(task) {
            let parts = match step {
                Step::Panels(panels) => selected_inversion(layout, panels.clone()).collect(),
                part => vec![part.clone()],
            };
            for part in parts {
                match part {
                    Step::Below { panel, rows } => {
                        self.below_footprint(layout, panel, rows, accesses)
                    }
                    Step::Diagonal(panel) => {
                        let block = layout.panel(panel).block;
                        accesses.read_block(block);
                        accesses.write_block(block.in_rows(0..block.cols));
                    }
                    Step::Panels(_) => unreachable!("the algorithm lists single panels"),
                }
            }
        }
    }

    fn below_footprint(
        &self,
        layout: &Layout,
        panel: u32,
        own: Range<u32>,
        accesses: &mut Accesses,
    ) {
        let block = layout.panel(panel).block;
        for pair in self.lists.pairs_of(panel).unwrap_or_default() {
            accesses.read(block.offset + pair.distance()..block.offset + pair.distance() + 1);
        }
        for source in self.lists.sources_of(panel) {
            let places = self.lists.places_in(source, layout.rows_below(layout.panel(panel)).len());
            let place = |row: u32| places[(row - source.columns.start) as usize] as usize;
            let end = source.columns.start + places.len() as u32;
            for col in source.columns.clone() {
                let rows = if own.contains(&col) { col..end } else { col.max(own.start)..own.end };
                let top = source.offset + place(col) * source.stride as usize;
                rows.for_each(|row| accesses.read(top + place(row)..top + place(row) + 1));
            }
        }
        accesses.write_block(block.in_rows(block.cols + own.start..block.cols + own.end));
    }
}

fn panel_cost(panel: &Panel) -> f64 {
    cost::inversion(panel.width(), panel.height() - panel.width())
}

struct Planner<'a> {
    layout: &'a Layout,
    lists: &'a Lists,
    builder: Builder<Step>,
    /// The first and the last row of the matrix in each block.
    blocks: Vec<(u32, u32)>,
    /// The blocks that hold each panel.
    of_panel: Vec<Range<u32>>,
}

impl Planner<'_> {
    /// Adds a task, whose result is a new block.
    fn add(&mut self, step: Step) -> Result<()> {
        let (layout, block) = (self.layout, self.blocks.len() as u32);
        let diagonal_cost = |panel: &Panel| cost::solve(panel.height(), panel.width());
        let (panels, rows, cost) = match &step {
            Step::Below { panel: id, rows } => {
                let (panel, below) = (layout.panel(*id), layout.rows_below(layout.panel(*id)));
                self.reads_square(*id, rows)?;
                let cost = (panel_cost(panel) - diagonal_cost(panel)) * rows.len() as f64
                    / below.len() as f64;
                (*id..id + 1, (below[rows.start as usize], below[rows.end as usize - 1]), cost)
            }
            Step::Diagonal(id) => {
                let (panel, mut pieces) = (layout.panel(*id), self.of_panel[*id as usize].clone());
                let entries = panel.block.span() / pieces.len().max(1);
                pieces.try_for_each(|piece| self.builder.graph.reads(piece, entries))?;
                (
                    *id..id + 1,
                    (panel.first, panel.first + panel.block.cols - 1),
                    diagonal_cost(panel),
                )
            }
            Step::Panels(panels) if panels.is_empty() => return Ok(()),
            // What a panel needs from outside the run, its parent needs too.
            Step::Panels(panels) => {
                for id in
                    panels.clone().filter(|&id| layout.parent(id).is_some_and(|p| p >= panels.end))
                {
                    self.reads_square(id, &(0..layout.rows_below(layout.panel(id)).len() as u32))?;
                }
                (
                    panels.clone(),
                    (0, u32::MAX),
                    layout.panels[widen(panels)].iter().map(panel_cost).sum(),
                )
            }
        };
        for own in &mut self.of_panel[widen(&panels)] {
            *own = if Range::is_empty(own) { block } else { own.start }..block + 1;
        }
        self.blocks.try_push(rows)?;
        self.builder.graph.writes(block, 0)?;
        self.builder.cost = cost;
        self.builder.push(step)?;
        self.builder.end_task()
    }

    /// Declares these rows of a panel's `X[R,R]`; to the right of the diagonal they are columns.
    fn reads_square(&mut self, panel: u32, own: &Range<u32>) -> Result<()> {
        let below = self.layout.rows_below(self.layout.panel(panel));
        let sources = self.lists.sources_of(panel).iter();
        for source in sources.take_while(|source| source.columns.start < own.end) {
            let has_own_columns = source.columns.end > own.start;
            let rows = &below
                [own.start as usize..if has_own_columns { below.len() } else { own.end as usize }];
            for block in self.of_panel[source.panel as usize].clone() {
                let (first, last) = self.blocks[block as usize];
                let count = rows.partition_point(|&row| row <= last)
                    - rows.partition_point(|&row| row < first);
                if count > 0 {
                    self.builder.graph.reads(block, count * source.columns.len())?;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::verify::tests::{assert_dropped_edges_are_caught, layouts};

    #[test]
    fn a_dropped_edge_is_caught() {
        for layout in &layouts() {
            let plan = InversePlan::new(layout).unwrap();
            let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
            assert_dropped_edges_are_caught(&plan.tasks.graph, layout.len, &footprint);
        }
    }
}
