//! The plan of a factorization: the left-looking steps, through the passes, as kernel calls.
//!
//! Light subtrees and chains of small panels are one task each. A shared panel has tasks for each
//! tile: the runs of its sum, and its finish.

mod calls;
mod entry_map;
mod footprint;
mod regions;

pub(crate) use calls::{Call, Product, Update};
pub(crate) use entry_map::{EntryMap, Run};
pub(crate) use regions::Region;

use super::builder::{Builder, Tasks};
use super::compact::{self, Pair};
use super::group::{Group, GroupKind, Grouping};
use super::left_looking::{Operation, Step, left_looking};
use super::links::Links;
use super::look_ahead::Timeline;
use super::solve::Branches;
use super::tree_reduction::PartialSums;
use super::verify::debug_verify;
use crate::cost;
use crate::matrix::try_copied;
use crate::symbolic::{Cut, Entries, Layout, Shape};
use crate::workers::Workers;
use crate::{Options, Pattern, Result};
use calls::Lists;
use std::ops::Range;
use std::sync::OnceLock;

/// What a front end asks of its plan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub tree_reduction: bool,
    /// Small panels are loaded several at a time, and tiny ones are compact. Otherwise each tile is
    /// a region, and is loaded just before its updates.
    pub lean: bool,
    /// Each panel is followed by its forward substitution, which a run may leave out.
    pub substitutes: bool,
}

impl Style {
    /// For values that an [`EntryMap`] loads.
    pub fn for_pattern(options: &Options, cut: &Cut) -> Self {
        Self { tree_reduction: options.tree_reduction, lean: !cut.uniform, substitutes: false }
    }
}

pub(crate) struct FactorPlan {
    pub tasks: Tasks<Call>,
    pub regions: Vec<Region>,
    pub pairs: Vec<Pair>,
    pub products: Vec<Product>,
    pub places: Vec<u32>,
    /// The entries of the store: the panels, then the partial sums.
    pub len: usize,
    /// Those of the forward substitution, if it has one: one for each group.
    pub branches: Option<Branches>,
}

/// A layout divided into groups and regions: all that the plan and the entry map share.
pub(crate) struct Division<'a> {
    layout: &'a Layout,
    style: Style,
    grain: f64,
    groups: Vec<Group>,
    regions: Vec<Region>,
}

impl<'a> Division<'a> {
    pub fn new(layout: &'a Layout, style: Style) -> Result<Self> {
        let (shares, grain) =
            (&layout.shares, cost::grain(layout.shares.total, layout.cut.workers));
        // A supernode is shared if it has several workers and work for them, or is too long for a task.
        let is_shared = |i: usize| {
            let (width, below) = (layout.shapes[i].width as usize, layout.shapes[i].below as usize);
            let cost =
                f64::from(layout.incoming[i]) + cost::factor(width) + cost::solve(below, width);
            layout.cut.uniform
                || cost > if shares.is_crowded(i) { cost::SHORTEST_SHARED } else { grain }
        };
        let (cost, is_shared) = (Shape::cost, &is_shared);
        let groups = match layout.is_one_task {
            true => Group::whole(&layout.shapes),
            false => Grouping { shares, cost, grain, longest_chain: grain, is_shared }
                .groups(&layout.shapes)?,
        };
        let regions = regions::regions(layout, &groups, style.lean)?;
        Ok(Self { layout, style, grain, groups, regions })
    }

    /// The first column that a group's compact supernodes do not update; zero if it has none.
    fn reach(&self, group: &Group) -> u32 {
        let is_lean = self.style.lean && group.kind != GroupKind::Shared;
        if is_lean {
            compact::reach(self.layout, &self.layout.panels_of(group.supernodes.clone()))
        } else {
            0
        }
    }

    fn links(&self) -> Result<Links> {
        let of_group = |group: &Group| {
            let reach = self.reach(group);
            group.supernodes.clone().map(move |supernode| {
                let panel = self.layout.panels_of(supernode..supernode + 1).start;
                (supernode, if compact::is_compact(self.layout, panel, reach) { reach } else { 0 })
            })
        };
        Links::new(self.layout, self.groups.iter().flat_map(of_group))
    }

    pub fn plan_and_map(
        &self,
        pattern: &Pattern,
        entries: &Entries<'_>,
        workers: &Workers,
    ) -> Result<(FactorPlan, EntryMap)> {
        let stretches = entry_map::stretches(entries, self.layout, &self.regions, workers.count());
        let part = |i: usize| {
            entry_map::Part::new(pattern, entries, self.layout, &self.regions, &stretches[i])
        };
        if workers.count() == 1 || pattern.row_idx().len() < entry_map::FEWEST_SHARED {
            let parts = (0..stretches.len()).map(part).collect::<Result<_>>()?;
            return Ok((self.plan()?, EntryMap::new(parts)));
        }
        let (plan, parts) =
            (OnceLock::new(), Vec::from_iter(stretches.iter().map(|_| OnceLock::new())));
        workers.for_each(1 + parts.len(), &|_, item| match item.checked_sub(1) {
            None => self.plan().map(|built| _ = plan.set(built)),
            Some(i) => part(i).map(|built| _ = parts[i].set(built)),
        })?;
        let parts = parts.into_iter().filter_map(OnceLock::into_inner).collect();
        Ok((plan.into_inner().expect("every item has run"), EntryMap::new(parts)))
    }

    pub fn plan(&self) -> Result<FactorPlan> {
        let Self { layout, style, grain, ref groups, .. } = *self;
        let first_free = layout.tiles.len() as u32;
        let branches = style.substitutes.then(|| Branches::new(layout, groups, first_free));
        let branches = branches.transpose()?;
        let first_sum = branches.as_ref().map_or(first_free, |branches| branches.blocks.end);
        let mut planner = Planner {
            timeline: Timeline::new(layout, groups)?,
            sums: PartialSums::new(layout, first_sum)?,
            lists: Lists::new(layout, &self.regions)?,
            builder: Builder::new(),
            steps: Vec::new(),
            links: &self.links()?,
            branches: branches.as_ref(),
            layout,
            style,
            grain,
        };
        for group in groups {
            planner.lists.reach = self.reach(group);
            match group.kind {
                GroupKind::Subtrees | GroupKind::Chain => planner.add_group(&group.supernodes)?,
                GroupKind::Shared => {
                    let sharers = layout.shares.workers[group.supernodes.start as usize];
                    let mut panels = layout.panels_of(group.supernodes.clone());
                    panels.try_for_each(|panel| planner.add_shared_panel(panel, sharers))?
                }
            }
        }
        let (tasks, len) = (planner.builder.finish()?, planner.sums.len);
        let Lists { pairs, products, places, .. } = planner.lists;
        let regions = try_copied(&self.regions)?;
        let plan = FactorPlan { tasks, regions, pairs, products, places, len, branches };
        let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
        debug_verify(&plan.tasks.graph, plan.addresses(layout), &footprint).map(|()| plan)
    }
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
    /// Room for the steps that are being listed.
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
        let panels = self.layout.panels_of(supernodes.clone());
        let mut steps = Vec::new();
        let targets = match self.style.tree_reduction {
            true => self.sums.open_in_group(supernodes, &mut steps)?,
            false => Vec::new(),
        };
        self.add_steps(&steps, &panels)?;
        let mut batch = supernodes.start..supernodes.start;
        while batch.end < supernodes.end {
            batch = self.batch(batch.end..supernodes.end);
            steps = self.list(self.layout.panels_of(batch.clone()))?;
            batch
                .clone()
                .try_for_each(|source| self.sums.add_updates(source, &targets, &mut steps))?;
            self.add_steps(&steps, &panels)?;
            self.steps = steps;
        }
        self.builder.end_task()
    }

    /// The first of some supernodes, with those that are loaded together with it. They update their
    /// group's partial sums when all are factored, from the first-level cache.
    fn batch(&self, supernodes: Range<u32>) -> Range<u32> {
        let region = |supernode: u32| {
            let panel = self.layout.panels_of(supernode..supernode).start;
            self.lists.region_of[self.layout.tiles_of(panel).start as usize]
        };
        let first = region(supernodes.start);
        supernodes.start
            ..supernodes.clone().find(|&next| region(next) != first).unwrap_or(supernodes.end)
    }

    /// Adds steps to the task of a group of `panels`.
    fn add_steps(&mut self, steps: &[Step], panels: &Range<u32>) -> Result<()> {
        for step in steps {
            self.builder.cost += step.cost(self.layout);
            // What comes from within the task needs no edge.
            if !step.is_update_by(panels) {
                step.declare(self.layout, &mut self.builder.graph)?;
            }
            self.lists.add_call(step, &self.sums, &mut self.builder)?;
            if self.branches.is_some()
                && matches!(step.operation, Operation::Potrf | Operation::Trsm)
            {
                self.substitute_after(step.tile)?;
            }
        }
        Ok(())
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
                    self.end_tile_task()?;
                }
                run.steps.iter().try_for_each(|step| self.add(step))?;
            }
            for step in finish {
                // With workers to spare, the last update need not wait for the diagonal block.
                let is_spare = sharers > 2.0 && self.builder.cost >= cost::SHORTEST_TASK / 2.0;
                if is_spare && matches!(step.operation, Operation::Trsm) {
                    self.end_tile_task()?;
                }
                self.add(step)?;
            }
            self.end_tile_task()?;
        }
        self.steps = steps;
        self.substitute_after(self.layout.tiles_of(panel).end - 1)?;
        self.builder.end_task()
    }

    fn end_tile_task(&mut self) -> Result<()> {
        self.builder.cost += cost::COLD_TILE;
        self.builder.end_task()
    }

    #[inline]
    fn add(&mut self, step: &Step) -> Result<()> {
        self.builder.cost += step.cost(self.layout);
        step.declare(self.layout, &mut self.builder.graph)?;
        self.lists.add_call(step, &self.sums, &mut self.builder)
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
