//! Tree reduction, from the sTiles paper: the updates of one tile are summed in several private
//! copies of it, which a tree of additions (GEADD) joins.
//!
//! It serves twice. A group sums its updates of a later panel while they are in its cache; and a
//! sum that one worker could not finish in time, such as the tip of an arrow, is dealt to several.

use super::left_looking::{Operation, Step};
use super::links::for_each_link;
use super::look_ahead::Run;
use crate::Result;
use crate::cost;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::{Block, Layout, stride};
use std::collections::BTreeMap;
use std::ops::Range;

/// A group sums its updates of a later panel itself if they come from this many times the panel's
/// entries. That also bounds the memory of such sums.
const GROUP_SUM_GAIN: usize = 6;

/// A partial sum must save this many times what clearing and adding it costs.
const PARTIAL_SUM_GAIN: f64 = 10.0;

/// The share of its slack that a partial sum may take.
const SLACK_USED: f64 = 0.5;

/// Dealt sums may take this share of the panels' memory, and a megabyte for each worker.
const MEMORY_DIVISOR: usize = 16;
const ENTRIES_PER_WORKER: usize = 1 << 17;

/// A group's sums for the tiles of one later panel, which have consecutive numbers.
struct GroupSums {
    sources: Range<u32>,
    first: u32,
}

pub(super) struct PartialSums<'a> {
    layout: &'a Layout,
    /// They lie behind the panels, and are numbered from `first`.
    blocks: Vec<Block>,
    first: u32,
    /// The entries of the store so far.
    pub len: usize,
    /// By target panel, in the order of their sources.
    of_groups: BTreeMap<u32, Vec<GroupSums>>,
    /// The entries that dealt sums may still take.
    allowance: usize,
    /// Room to count, for each panel, the entries that one group updates it from.
    volumes: Vec<usize>,
}

impl<'a> PartialSums<'a> {
    pub fn new(layout: &'a Layout, first: u32) -> Result<Self> {
        let allowance = layout.len / MEMORY_DIVISOR + ENTRIES_PER_WORKER * layout.cut.workers;
        Ok(Self {
            layout,
            blocks: Vec::new(),
            first,
            len: layout.len,
            of_groups: BTreeMap::new(),
            allowance,
            volumes: try_filled(0, layout.panels.len())?,
        })
    }

    /// The storage of a tile or of a partial sum.
    #[inline]
    pub fn block(&self, block: u32) -> Block {
        let sum = block.checked_sub(self.first);
        sum.map_or_else(|| self.layout.block_of(block), |sum| self.blocks[sum as usize])
    }

    fn next_number(&self) -> u32 {
        self.first + self.blocks.len() as u32
    }

    /// The step that begins a new partial sum for a tile.
    fn begin(&mut self, tile: u32) -> Result<Step> {
        let (like, number) = (self.layout.block_of(tile), self.next_number());
        // Whole cache lines, so that two workers never write one.
        let offset = self.len.next_multiple_of(16);
        let stride = stride(like.cols as usize, like.rows as usize) as u32;
        let block = Block { offset, stride, ..like };
        self.len = offset + block.span();
        self.blocks.try_push(block)?;
        Ok(Step { tile, block: number, operation: Operation::Clear })
    }

    /// Begins a group's sums for the later panels that it updates heavily, and returns those.
    pub fn open_in_group(
        &mut self,
        supernodes: &Range<u32>,
        steps: &mut Vec<Step>,
    ) -> Result<Vec<u32>> {
        let targets = self.heavy_targets(supernodes.clone())?;
        targets.iter().try_for_each(|&target| self.open(supernodes, target, steps))?;
        Ok(targets)
    }

    /// Adds a supernode's updates of its group's sums for these `targets`.
    pub fn add_updates(
        &self,
        supernode: u32,
        targets: &[u32],
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let (layout, mut outcome) = (self.layout, Ok(()));
        let Some(&first) = targets.first() else { return outcome };
        for_each_link(layout, supernode, layout.panel(first).first, |target, link| {
            let sums =
                targets.binary_search(&target).ok().and_then(|_| self.of_groups.get(&target));
            let Some(sums) = sums.and_then(|sums| sums.last()) else { return };
            for (tile, block) in layout.tiles_of(target).zip(sums.first..) {
                if let (Ok(()), Some(update)) = (&outcome, Step::update(layout, tile, &link)) {
                    outcome = steps.try_push(Step { block, ..update });
                }
            }
        });
        outcome
    }

    fn heavy_targets(&mut self, supernodes: Range<u32>) -> Result<Vec<u32>> {
        let Self { layout, ref mut volumes, .. } = *self;
        let (panels, mut targets) = (layout.panels_of(supernodes.clone()), Vec::new());
        if panels.end as usize == layout.panels.len() {
            return Ok(targets);
        }
        let (end, mut outcome) = (layout.columns_of(&panels).end as u32, Ok(()));
        for supernode in supernodes {
            for_each_link(layout, supernode, end, |target, link| {
                let volume = &mut volumes[target as usize];
                if *volume == 0 && outcome.is_ok() {
                    outcome = targets.try_push(target);
                }
                *volume += link.count as usize * link.depth(layout);
            });
        }
        targets.retain(|&id| {
            std::mem::take(&mut volumes[id as usize])
                >= GROUP_SUM_GAIN * layout.panel(id).block.span()
        });
        targets.sort_unstable();
        outcome.map(|()| targets)
    }

    /// Gives a group sums for a panel: those of the group before it, if it waits for that anyway.
    fn open(&mut self, supernodes: &Range<u32>, target: u32, steps: &mut Vec<Step>) -> Result<()> {
        let (layout, first) = (self.layout, self.next_number());
        let (sources, all) =
            (layout.panels_of(supernodes.clone()), self.of_groups.entry(target).or_default());
        let precedes = |earlier: &&mut GroupSums| {
            earlier.sources.end == sources.start
                && supernodes.contains(&layout.shapes[supernodes.start as usize - 1].parent)
        };
        if let Some(earlier) = all.last_mut().filter(precedes) {
            earlier.sources.end = sources.end;
            return Ok(());
        }
        all.try_push(GroupSums { sources, first })?;
        layout.tiles_of(target).try_for_each(|tile| steps.try_push(self.begin(tile)?))
    }

    /// Puts one addition in the place of the updates that an earlier group has summed.
    pub fn take_from_groups(&mut self, panels: Range<u32>, steps: &mut Vec<Step>) {
        if self.of_groups.range(panels).next().is_none() {
            return;
        }
        let mut last_added = None;
        steps.retain_mut(|step| {
            let Operation::Update { link, .. } = &step.operation else { return true };
            let (panel, source) = (self.layout.tile(step.tile).panel, link.sources.start);
            let all = self.of_groups.get(&panel).map_or(&[][..], Vec::as_slice);
            let next = all.get(all.partition_point(|sums| sums.sources.end <= source));
            let Some(sums) = next.filter(|sums| sums.sources.contains(&source)) else {
                return true;
            };
            let sum = sums.first + step.tile - self.layout.tiles_of(panel).start;
            step.operation = Operation::Add { sum, last_source: sums.sources.end - 1 };
            last_added.replace(sum) != Some(sum)
        });
    }

    /// Deals a tile's runs in turn to the tile and to partial sums, and appends the runs that join
    /// those. `grain` is how late the sum may end.
    pub fn deal(&mut self, tile: u32, runs: &mut Vec<Run>, grain: f64) -> Result<()> {
        let like = self.layout.block_of(tile);
        let pass = cost::pass(like.rows, like.cols);
        let (mut total, mut needed) = (0.0, 1.0f64);
        for run in runs.iter().rev() {
            total += run.cost;
            needed = needed.max(total / (SLACK_USED * run.slack + grain));
        }
        let count = needed.ceil().min(total / (PARTIAL_SUM_GAIN * 3.0 * pass)) as usize;
        let most = self.layout.cut.workers.min(runs.len()).min(1 + self.allowance / like.span());
        let mut sums = vec![tile];
        for run in runs.iter_mut().take(count.min(most)).skip(1) {
            let clear = self.begin(tile)?;
            sums.try_push(clear.block)?;
            run.steps.make_room(1).map(|()| run.steps.insert(0, clear))?;
            self.allowance -= like.span();
        }
        for (run, &sum) in runs.iter_mut().zip(sums.iter().cycle()) {
            run.steps.iter_mut().for_each(|step| step.block = sum);
        }
        // As many additions in a task as make it worth one.
        let fan_in = ((cost::SHORTEST_TASK / (2.0 * pass)) as usize).max(2);
        while sums.len() > 1 {
            for siblings in sums.chunks(fan_in).filter(|siblings| siblings.len() > 1).rev() {
                let add = |&sum: &u32| Step {
                    tile,
                    block: siblings[0],
                    operation: Operation::Add { sum, last_source: 0 },
                };
                runs.try_push(Run {
                    steps: siblings[1..].iter().map(add).collect(),
                    ..Run::default()
                })?;
            }
            sums = sums.into_iter().step_by(fan_in).collect();
        }
        Ok(())
    }
}
