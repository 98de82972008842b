//! Decides which steps make a task.
//!
//! Light subtrees and chains of small panels are one task each. A larger panel has tasks for each
//! tile: its early updates, which can run ahead, and the update by the panel just before it with
//! the finish. Long sums are split into partial sums that a tree of additions joins.

use super::links::{Link, Links, for_each_link};
use super::writer::{Partial, Target, Writer, pass_over};
use super::{Plan, Region};
use crate::Result;
use crate::symbolic::{Block, GroupKind, Layout, Shape, cost, group_supernodes, widen};
use std::collections::BTreeMap;
use std::ops::Range;

/// Small panels are loaded together up to this many entries, which stay in the first-level cache.
const LOAD_BATCH: usize = 2048;

/// A supernode that takes longer is shared among workers.
const SHARED_COST: f64 = 40e3;

/// A group sums its updates of a later panel privately, while they are in its cache, if they
/// come from this many times the panel's entries. That also bounds the memory of such sums.
const PRIVATE_SUM_GAIN: usize = 6;

/// A partial sum must save this many times what clearing and adding it costs.
const PARTIAL_SUM_GAIN: f64 = 10.0;

/// Partial sums of single tiles may take this share of the panels' memory, and a megabyte.
const PARTIAL_SUM_SHARE: usize = 16;
const PARTIAL_SUM_ALLOWANCE: usize = 1 << 17;

pub(super) fn build(layout: &Layout, tree_reduction: bool, flat_loads: bool) -> Result<Plan> {
    let (total, workers) = (layout.shapes.iter().map(Shape::cost).sum(), layout.cut.workers);
    let (links, grain) = (Links::new(layout)?, cost::grain(total, workers));
    let is_shared = |supernode: u32| {
        let shape = layout.shapes[supernode as usize];
        let incoming: f64 =
            links.costs[widen(&layout.panels_of(supernode..supernode + 1))].iter().sum();
        let own = cost::factor(shape.width as usize)
            + cost::solve(shape.below as usize, shape.width as usize);
        layout.cut.uniform || incoming + own > SHARED_COST.min(grain)
    };
    let light = if layout.cut.uniform { 0.0 } else { grain };
    let groups = group_supernodes(&layout.shapes, Shape::cost, light, grain, is_shared);
    let longest_sum = if tree_reduction {
        longest_sum(layout, &links, cost::share(total, workers))
    } else {
        f64::INFINITY
    };
    let (writer, private_sums) = (Writer::new(layout), BTreeMap::new());
    let mut builder =
        Builder { layout, links: &links, writer, private_sums, grain, longest_sum, flat_loads };
    for group in groups {
        match group.kind {
            GroupKind::Shared => {
                layout.panels_of(group.supernodes).for_each(|panel| builder.shared_panel(panel))
            }
            GroupKind::Subtrees | GroupKind::Chain => builder.group(group.supernodes),
        }
    }
    Ok(builder.writer.into_plan())
}

/// The cost above which a tile's sum is split: `least`, or more to keep to the memory allowed.
fn longest_sum(layout: &Layout, links: &Links, least: f64) -> f64 {
    let memory = |longest: f64| {
        let panels =
            layout.panels.iter().zip(&links.costs).filter(|(_, cost)| **cost >= 2.0 * longest);
        let extra = panels.map(|(panel, cost)| {
            let parts = (cost / f64::from(panel.tile_count()) / longest) as usize;
            parts.saturating_sub(1).saturating_mul(panel.block.span())
        });
        extra.fold(0, usize::saturating_add)
    };
    let mut longest = least;
    while memory(longest) > layout.len / PARTIAL_SUM_SHARE + PARTIAL_SUM_ALLOWANCE {
        longest *= 1.5;
    }
    longest
}

/// A group's updates of one later panel.
struct PrivateSum {
    sources: Range<u32>,
    partial: Partial,
}

struct Builder<'a> {
    layout: &'a Layout,
    links: &'a Links,
    writer: Writer<'a>,
    /// By target panel, in the order of their sources.
    private_sums: BTreeMap<u32, Vec<PrivateSum>>,
    grain: f64,
    longest_sum: f64,
    flat_loads: bool,
}

impl<'a> Builder<'a> {
    /// One task for a run of supernodes.
    fn group(&mut self, supernodes: Range<u32>) {
        let panels = self.layout.panels_of(supernodes.clone());
        let private = self.open_private_sums(supernodes.clone());
        let (mut loaded, mut links) = (panels.start, Vec::new());
        for supernode in supernodes {
            for id in self.layout.panels_of(supernode..supernode + 1) {
                let partials = self.incoming(id, &mut links);
                for tile in 0..self.layout.panel(id).tile_count() {
                    if id >= loaded || tile > 0 {
                        loaded = self.load(id..panels.end, tile);
                    }
                    let target = self.tile(id, tile);
                    links.iter().for_each(|link| self.writer.update(link, &target));
                    partials.iter().for_each(|partial| {
                        self.writer.add(target.block, within(partial, &target))
                    });
                    self.writer.finish(id, tile);
                }
            }
            if !private.is_empty() {
                for_each_link(self.layout, supernode, |id, link| {
                    private
                        .get(&id)
                        .into_iter()
                        .for_each(|target| self.writer.update(&link, target));
                });
            }
        }
        self.writer.close();
    }

    /// Gives a group a sum of its own for each later panel that it updates heavily.
    fn open_private_sums(&mut self, supernodes: Range<u32>) -> BTreeMap<u32, Target<'a>> {
        let (layout, sources) = (self.layout, self.layout.panels_of(supernodes.clone()));
        let mut volumes = BTreeMap::new();
        for supernode in supernodes.filter(|_| self.longest_sum.is_finite()) {
            for_each_link(layout, supernode, |id, link| {
                if id >= sources.end {
                    *volumes.entry(id).or_insert(0) += link.count as usize * link.depth(layout);
                }
            });
        }
        volumes.retain(|&id, volume| *volume >= PRIVATE_SUM_GAIN * layout.panel(id).block.span());
        let open = |id: u32| {
            let panel = layout.panel(id);
            let block = self.writer.partial_sum(panel.block);
            let partial = Partial { block, task: self.writer.task() };
            self.private_sums
                .entry(id)
                .or_default()
                .push(PrivateSum { sources: sources.clone(), partial });
            (id, Target { panel, rows: 0..block.rows, block })
        };
        volumes.into_keys().map(open).collect()
    }

    /// The private sums for a panel; and in `links`, the updates that are not in them.
    fn incoming(&mut self, id: u32, links: &mut Vec<Link>) -> Vec<Partial> {
        let sums = self.private_sums.remove(&id).unwrap_or_default();
        let is_summed = |link: &Link| {
            let next = sums.partition_point(|sum| sum.sources.end <= link.sources.start);
            sums.get(next).is_some_and(|sum| sum.sources.contains(&link.sources.start))
        };
        links.clear();
        links.extend(self.links.reaching(id).iter().filter(|link| !is_summed(link)).cloned());
        sums.iter().map(|sum| sum.partial).collect()
    }

    fn tile(&self, id: u32, tile: u32) -> Target<'a> {
        let panel = self.layout.panel(id);
        let rows = panel.tile_rows(tile);
        Target { panel, block: panel.block.in_rows(rows.clone()), rows }
    }

    /// Loads a tile of the first of `panels`, and with it those that follow if all are small.
    /// Returns the first panel that it did not reach.
    fn load(&mut self, panels: Range<u32>, tile: u32) -> u32 {
        let (id, first) = (panels.start, self.layout.panel(panels.start));
        let len_to = |last: u32| {
            let last = self.layout.panel(last).block;
            last.offset + last.span() - first.block.offset
        };
        let mut region = Region { panels: id..id + 1, tile, block: self.tile(id, tile).block };
        if self.flat_loads && first.tile_count() == 1 {
            let fits = |&next: &u32| {
                len_to(next) <= LOAD_BATCH && self.layout.panel(next).tile_count() == 1
            };
            region.panels.end += (id + 1..panels.end).take_while(fits).count() as u32;
            let len = len_to(region.panels.end - 1) as u32;
            region.block = Block { offset: first.block.offset, rows: len, cols: 1, stride: len };
        }
        let end = region.panels.end;
        self.writer.load(region);
        end
    }

    /// Tasks for each tile of a panel.
    fn shared_panel(&mut self, id: u32) {
        let mut early = Vec::new();
        let private = self.incoming(id, &mut early);
        let late = take_late_link(&mut early, id);
        for tile in 0..self.layout.panel(id).tile_count() {
            let target = self.tile(id, tile);
            let mut parts = self.split_sum(&early, &target).into_iter();
            let own_part = parts.next().unwrap_or_default();
            let mut partials: Vec<_> =
                private.iter().map(|partial| within(partial, &target)).collect();
            partials.extend(parts.map(|part| self.partial_sum(part, &target)));
            let partials = self.reduce(partials);
            self.load(id..id + 1, tile);
            self.sum(own_part, &target);
            self.writer.break_if_over(cost::SHORTEST_TASK);
            partials.into_iter().for_each(|partial| self.writer.add(target.block, partial));
            late.iter().for_each(|link| self.writer.update(link, &target));
            // With workers to spare, the last update need not wait for the diagonal block.
            if tile > 0 && self.layout.cut.workers > 2 {
                self.writer.break_if_over(cost::SHORTEST_TASK);
            }
            self.writer.finish(id, tile);
            self.writer.close();
        }
    }

    /// Divides a tile's links into runs of about equal cost, none too short to be worth a sum.
    fn split_sum<'l>(&self, links: &'l [Link], target: &Target<'_>) -> Vec<&'l [Link]> {
        let cost = |link: &Link| match self.writer.rows_within(link, target) {
            rows if rows.is_empty() => 0.0,
            rows => cost::update(
                rows.len(),
                link.count as usize,
                link.depth(self.layout),
                rows.start == 0,
            ),
        };
        let total: f64 = links.iter().map(cost).sum();
        let count = (total
            / self.longest_sum.max(PARTIAL_SUM_GAIN * 3.0 * pass_over(target.block)))
        .floor();
        let (mut parts, mut start, mut sum) = (Vec::new(), 0, 0.0);
        for (i, link) in links.iter().enumerate().filter(|_| count >= 2.0) {
            if sum >= total / count {
                parts.push(&links[start..i]);
                (start, sum) = (i, 0.0);
            }
            sum += cost(link);
        }
        parts.push(&links[start..]);
        parts
    }

    fn sum(&mut self, links: &[Link], target: &Target<'_>) {
        for link in links {
            self.writer.break_if_over(self.grain);
            self.writer.update(link, target);
        }
    }

    fn partial_sum(&mut self, links: &[Link], target: &Target<'_>) -> Partial {
        let block = self.writer.partial_sum(target.block);
        self.sum(links, &Target { block, ..target.clone() });
        Partial { block, task: self.writer.close() }
    }

    /// The GEADD tree: joins partial sums level by level, as many in a task as make it worth one,
    /// until the tile itself can take the rest.
    fn reduce(&mut self, mut partials: Vec<Partial>) -> Vec<Partial> {
        let one_addition = partials.first().map_or(1.0, |partial| 2.0 * pass_over(partial.block));
        let fan_in = ((cost::SHORTEST_TASK / one_addition) as usize).max(2);
        while partials.len() > fan_in {
            let join = |siblings: &[Partial]| {
                let Partial { block, task } = siblings[0];
                if siblings.len() == 1 {
                    return siblings[0];
                }
                self.writer.wait_for(task);
                siblings[1..].iter().for_each(|&sibling| self.writer.add(block, sibling));
                Partial { block, task: self.writer.close() }
            };
            partials = partials.chunks(fan_in).map(join).collect();
        }
        partials
    }
}

/// The part of a whole panel's partial sum that belongs to one tile.
fn within(partial: &Partial, tile: &Target<'_>) -> Partial {
    Partial { block: partial.block.in_rows(tile.rows.clone()), ..*partial }
}

/// Splits off the update by the panel just before `id`: the others can run while that is finished.
fn take_late_link(links: &mut Vec<Link>, id: u32) -> Option<Link> {
    let last = links.pop_if(|link| link.sources.end == id)?;
    if last.sources.len() > 1 {
        links.push(Link { sources: last.sources.start..id - 1, ..last });
    }
    Some(Link { sources: id - 1..id, ..last })
}
