//! The plan of a factorization: the left-looking steps, through the passes, as kernel calls.
//!
//! Light subtrees and chains of small panels are one task each. A shared panel has tasks for each
//! tile: the runs of its sum, and its finish.

mod calls;
mod entry_map;
mod footprint;

pub(crate) use calls::{Call, Product, Region, Update};
pub(crate) use entry_map::{EntryMap, Run};

use super::builder::{Builder, Tasks};
use super::group::{Group, GroupKind, Grouping};
use super::left_looking::{Operation, Step, left_looking};
use super::links::Links;
use super::look_ahead::Timeline;
use super::solve::Branches;
use super::tree_reduction::PartialSums;
use super::verify::debug_verify;
use crate::cost;
use crate::symbolic::{Cut, Layout, Shape, Shares, widen};
use crate::{Options, Result};
use calls::Lists;
use std::ops::Range;

/// What a front end asks of its plan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub tree_reduction: bool,
    /// Small panels are loaded several at a time, as one vector; else every region is one tile.
    pub flat_loads: bool,
    /// Each panel is followed by its forward substitution, which a run may leave out.
    pub substitutes: bool,
}

impl Style {
    /// For values that an [`EntryMap`] loads.
    pub fn for_pattern(options: &Options, cut: &Cut) -> Self {
        Self {
            tree_reduction: options.tree_reduction,
            flat_loads: !cut.uniform,
            substitutes: false,
        }
    }
}

pub(crate) struct FactorPlan {
    pub tasks: Tasks<Call>,
    pub regions: Vec<Region>,
    pub products: Vec<Product>,
    pub places: Vec<u32>,
    /// The entries of the store: the panels, then the partial sums.
    pub len: usize,
    /// Those of the forward substitution, if it has one: one for each group.
    pub branches: Option<Branches>,
}

impl FactorPlan {
    pub fn new(layout: &Layout, style: Style) -> Result<Self> {
        let (links, shares) =
            (Links::new(layout)?, Shares::new(&layout.shapes, Shape::cost, layout.cut.workers)?);
        let grain = cost::grain(shares.total, layout.cut.workers);
        let groups = groups(layout, &links, &shares, grain)?;
        let first_free = layout.tiles.len() as u32;
        let branches = style.substitutes.then(|| Branches::new(layout, &groups, first_free));
        let branches = branches.transpose()?;
        let first_sum = branches.as_ref().map_or(first_free, |branches| branches.blocks.end);
        let mut planner = Planner {
            timeline: Timeline::new(layout, &shares, &groups)?,
            sums: PartialSums::new(layout, first_sum),
            lists: Lists::new(layout, style.flat_loads),
            builder: Builder::new(),
            steps: Vec::new(),
            links: &links,
            branches: branches.as_ref(),
            layout,
            style,
            grain,
        };
        for group in &groups {
            match group.kind {
                GroupKind::Subtrees | GroupKind::Chain => planner.add_group(&group.supernodes)?,
                GroupKind::Shared => {
                    let sharers = shares.workers[group.supernodes.start as usize];
                    let mut panels = layout.panels_of(group.supernodes.clone());
                    panels.try_for_each(|panel| planner.add_shared_panel(panel, sharers))?
                }
            }
        }
        let (tasks, len) = (planner.builder.finish()?, planner.sums.len);
        let Lists { regions, products, places, .. } = planner.lists;
        let plan = Self { tasks, regions, products, places, len, branches };
        let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
        debug_verify(&plan.tasks.graph, plan.addresses(layout), &footprint).map(|()| plan)
    }
}

/// A supernode is shared if it has several workers and work for them, or is too long for one task.
fn groups(layout: &Layout, links: &Links, shares: &Shares, grain: f64) -> Result<Vec<Group>> {
    let is_shared = |i: usize| {
        let (width, below) = (layout.shapes[i].width as usize, layout.shapes[i].below as usize);
        let incoming = &links.costs[widen(&layout.panels_of(i as u32..i as u32 + 1))];
        let cost = incoming.iter().sum::<f64>() + cost::factor(width) + cost::solve(below, width);
        layout.cut.uniform
            || cost > if shares.is_crowded(i) { cost::SHORTEST_SHARED } else { grain }
    };
    Grouping { shares, cost: Shape::cost, grain, longest_chain: grain, is_shared: &is_shared }
        .groups(&layout.shapes)
}

struct Planner<'a> {
    layout: &'a Layout,
    links: &'a Links,
    branches: Option<&'a Branches>,
    style: Style,
    grain: f64,
    timeline: Timeline<'a>,
    sums: PartialSums<'a>,
    lists: Lists<'a>,
    builder: Builder<Call>,
    /// Room for the steps of one group.
    steps: Vec<Step>,
}

impl Planner<'_> {
    fn list(&mut self, panels: Range<u32>) -> Result<Vec<Step>> {
        let mut steps = std::mem::take(&mut self.steps);
        steps.clear();
        left_looking(self.layout, self.links, panels.clone(), &mut steps)?;
        self.sums.take_from_groups(panels, &mut steps);
        Ok(steps)
    }

    /// One task for a run of supernodes.
    fn add_group(&mut self, supernodes: &Range<u32>) -> Result<()> {
        let mut steps = self.list(self.layout.panels_of(supernodes.clone()))?;
        if self.style.tree_reduction {
            self.sums.sum_in_group(supernodes.clone(), &mut steps)?;
        }
        for step in &steps {
            self.add(step)?;
            if self.branches.is_some()
                && matches!(step.operation, Operation::Potrf | Operation::Trsm)
            {
                self.substitute_after(step.tile)?;
            }
        }
        self.steps = steps;
        self.end_task()
    }

    /// Tasks for each tile of a panel.
    fn add_shared_panel(&mut self, panel: u32, sharers: f32) -> Result<()> {
        let steps = self.list(panel..panel + 1)?;
        let finishes = usize::from(panel < self.layout.eliminated);
        for steps in steps.chunk_by(|a, b| a.tile == b.tile) {
            let (load, (terms, finish)) =
                (&steps[0], steps[1..].split_at(steps.len() - 1 - finishes));
            let mut runs = self.timeline.cut(terms, self.grain)?;
            if self.style.tree_reduction {
                self.sums.deal(load.tile, &mut runs, self.grain)?;
            }
            self.add(load)?;
            for (i, run) in runs.iter().enumerate() {
                if i > 0 {
                    self.end_task()?;
                }
                run.steps.iter().try_for_each(|step| self.add(step))?;
            }
            for step in finish {
                // With workers to spare, the last update need not wait for the diagonal block.
                let is_spare = sharers > 2.0 && self.builder.cost >= cost::SHORTEST_TASK / 2.0;
                if is_spare && matches!(step.operation, Operation::Trsm) {
                    self.end_task()?;
                }
                self.add(step)?;
            }
            self.end_task()?;
        }
        self.steps = steps;
        self.substitute_after(self.layout.tiles_of(panel).end - 1)?;
        self.end_task()
    }

    #[inline]
    fn add(&mut self, step: &Step) -> Result<()> {
        self.builder.cost += step.cost(self.layout);
        step.declare(self.layout, &mut self.builder.graph)?;
        self.lists.add_call(step, &self.sums, &mut self.builder)
    }

    fn end_task(&mut self) -> Result<()> {
        self.lists.end_region();
        self.builder.end_task()
    }

    /// Adds the forward substitution through a panel, if this is its last tile.
    fn substitute_after(&mut self, tile: u32) -> Result<()> {
        let (layout, panel) = (self.layout, self.layout.tile(tile).panel);
        let Some(branches) = self.branches.filter(|_| tile + 1 == layout.tiles_of(panel).end)
        else {
            return Ok(());
        };
        layout.tiles_of(panel).try_for_each(|tile| self.builder.graph.reads(tile, 0))?;
        for step in branches.forward_through(panel) {
            branches.declare(layout, &step, 1, &mut self.builder.graph)?;
            self.builder.push(Call::Substitute(step))?;
        }
        Ok(())
    }
}
