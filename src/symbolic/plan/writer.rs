//! Writes steps into tasks, keeping each task's cost and dependencies.

use super::links::Link;
use super::{Plan, Product, Region, Step, Update};
use crate::symbolic::{Block, Layout, Panel, cost};
use crate::workers::Routine;
use std::ops::Range;
use tilechol_scheduler::GraphBuilder;

/// Rows of a panel, and the block that sums their updates: the panel's own, or a partial sum.
#[derive(Clone)]
pub(super) struct Target<'a> {
    pub panel: &'a Panel,
    pub rows: Range<u32>,
    pub block: Block,
}

/// A partial sum and the task that completes it.
#[derive(Clone, Copy)]
pub(super) struct Partial {
    pub block: Block,
    pub task: u32,
}

pub(super) struct Writer<'a> {
    layout: &'a Layout,
    graph: GraphBuilder,
    steps: Vec<Step>,
    task_starts: Vec<usize>,
    regions: Vec<Region>,
    products: Vec<Product>,
    places: Vec<u32>,
    len: usize,
    /// The task that finishes each tile.
    finishers: Vec<u32>,
    /// The dependencies of the open task, and its cost so far.
    waits: Vec<u32>,
    pub cost: f64,
}

impl<'a> Writer<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self {
            layout,
            graph: GraphBuilder::new(),
            steps: Vec::new(),
            task_starts: vec![0],
            regions: Vec::new(),
            products: Vec::new(),
            places: Vec::new(),
            len: layout.len,
            finishers: vec![0; layout.tile_count],
            waits: Vec::new(),
            cost: 0.0,
        }
    }

    pub fn into_plan(self) -> Plan {
        let Self { graph, steps, task_starts, regions, products, places, len, .. } = self;
        Plan {
            routine: Routine::new(graph.finish()),
            regions,
            products,
            places,
            len,
            steps,
            task_starts,
        }
    }

    /// The task being written.
    pub fn task(&self) -> u32 {
        self.graph.len() as u32
    }

    pub fn wait_for(&mut self, task: u32) {
        if task != self.task() && self.waits.last() != Some(&task) {
            self.waits.push(task);
        }
    }

    /// Ends the open task.
    pub fn close(&mut self) -> u32 {
        self.task_starts.push(self.steps.len());
        self.graph.add(std::mem::take(&mut self.cost), self.waits.drain(..))
    }

    /// Ends the open task if it costs `least`, and goes on in one that follows it.
    pub fn break_if_over(&mut self, least: f64) {
        if self.cost >= least {
            let task = self.close();
            self.wait_for(task);
        }
    }

    fn push(&mut self, step: Step, cost: f64) {
        self.steps.push(step);
        self.cost += cost;
    }

    pub fn load(&mut self, region: Region) {
        self.push(Step::Load(self.regions.len()), pass_over(region.block));
        self.regions.push(region);
    }

    /// A new, cleared partial sum of the shape of `like`.
    pub fn partial_sum(&mut self, like: Block) -> Block {
        // Whole cache lines, so that two workers never write one.
        let offset = self.len.next_multiple_of(16);
        let stride = crate::symbolic::layout::stride(like.cols as usize, like.rows as usize) as u32;
        let block = Block { offset, stride, ..like };
        self.len = offset + block.span();
        self.push(Step::Clear(block), pass_over(block));
        block
    }

    pub fn add(&mut self, target: Block, partial: Partial) {
        self.wait_for(partial.task);
        self.push(Step::Add { target, source: partial.block }, 2.0 * pass_over(target));
    }

    /// Factors or solves a tile that has all its updates.
    pub fn finish(&mut self, id: u32, tile: u32) {
        if id >= self.layout.eliminated {
            return;
        }
        let panel = self.layout.panel(id);
        let block = panel.block.in_rows(panel.tile_rows(tile));
        let (rows, width) = (block.rows as usize, panel.width());
        if tile == 0 {
            let cost = cost::factor(width) + cost::solve(rows - width, width);
            self.push(Step::Factor { tile: block, first_column: panel.first }, cost);
        } else {
            self.wait_for(self.finishers[panel.first_tile as usize]);
            self.push(Step::Solve { tile: block, panel: id }, cost::solve(rows, width));
        }
        self.finishers[(panel.first_tile + tile) as usize] = self.task();
    }

    /// Which of a link's rows fall into the target.
    pub fn rows_within(&self, link: &Link, target: &Target<'_>) -> Range<usize> {
        if target.rows.len() == target.panel.height() {
            return 0..link.from_end as usize;
        }
        let (rows, own) = (link.rows(self.layout), self.layout.rows_of(target.panel));
        let before = |end: u32| match own.get(end as usize) {
            _ if end == 0 => 0,
            Some(&limit) => rows.partition_point(|&row| row < limit),
            None => rows.len(),
        };
        before(target.rows.start)..before(target.rows.end)
    }

    /// Subtracts a link's contribution from the target, if it has one.
    pub fn update(&mut self, link: &Link, target: &Target<'_>) {
        let within = self.rows_within(link, target);
        if within.is_empty() {
            return;
        }
        let (count, depth, lower) =
            (link.count as usize, link.depth(self.layout), within.start == 0);
        if !lower {
            self.wait_for_rows(link, 0..count);
        }
        self.wait_for_rows(link, within.clone());
        self.cost += cost::update(within.len(), count, depth, lower);
        let start = self.places.len();
        let rows = link.rows(self.layout);
        let own = &self.layout.rows_of(target.panel)
            [target.rows.start as usize..target.rows.end as usize];
        let row_places = self.place(&rows[within.clone()], own);
        let col_places = match row_places {
            // The columns are the first rows, so one list serves for both.
            Placed::Listed(list) if lower && !is_run(&rows[..count]) => Placed::Listed(list),
            _ if count == 1 => Placed::From(rows[0] - target.panel.first),
            _ => self
                .place(&rows[..count], &self.layout.rows_of(target.panel)[..target.panel.width()]),
        };
        let update = Update {
            target: Block {
                offset: target.block.at(row_places.first(), col_places.first()),
                rows: within.len() as u32,
                cols: link.count,
                stride: target.block.stride,
            },
            sources: link.sources.clone(),
            a_from_end: link.from_end - within.start as u32,
            b_from_end: link.from_end,
            row_places: row_places.list(),
            col_places: col_places.list(),
        };
        let few = cost::products(within.len(), count, depth, lower) <= cost::MOST_PRODUCTS;
        if few && !self.layout.cut.uniform && u32::try_from(self.len).is_ok() {
            self.list_products(&update);
            self.places.truncate(start);
        } else {
            self.steps.push(Step::Update(update));
        }
    }

    /// Waits for some of a link's rows in its last source, which waited for them in the others.
    fn wait_for_rows(&mut self, link: &Link, rows: Range<usize>) {
        let source = self.layout.panel(link.sources.end - 1);
        let top = source.block.rows - link.from_end;
        for tile in
            source.tile_at(top + rows.start as u32)..=source.tile_at(top + rows.end as u32 - 1)
        {
            self.wait_for(self.finishers[(source.first_tile + tile) as usize]);
        }
    }

    /// Finds each of `rows` in `among`, which has them all.
    fn place(&mut self, rows: &[u32], among: &[u32]) -> Placed {
        let mut next = find(among, rows[0]);
        if among[next + rows.len() - 1] == rows[rows.len() - 1] {
            return Placed::From(next as u32);
        }
        let list = self.places.len();
        self.places.extend(rows.iter().map(|&row| {
            next += 1 + find(&among[next..], row);
            next as u32 - 1
        }));
        Placed::Listed(list)
    }

    fn list_products(&mut self, update: &Update) {
        let start = self.products.len();
        let place = |list: usize, i: u32| {
            if list == Update::ADJACENT { i } else { self.places[list + i as usize] }
        };
        for source in update.sources.clone() {
            let (a, b) = update.operands(self.layout.panel(source).block);
            for p in 0..a.cols {
                for j in 0..b.rows {
                    for i in if update.is_lower() { j } else { 0 }..a.rows {
                        let target = update
                            .target
                            .at(place(update.row_places, i), place(update.col_places, j));
                        let (left, right) = (a.at(i, p) as u32, b.at(j, p) as u32);
                        self.products.push(Product { target: target as u32, left, right });
                    }
                }
            }
        }
        let open = self.task_starts[self.graph.len()];
        match self.steps[open..].last_mut() {
            Some(Step::Products(range)) => range.end = self.products.len(),
            _ => self.steps.push(Step::Products(start..self.products.len())),
        }
    }
}

#[derive(Clone, Copy)]
enum Placed {
    /// Side by side from this place on.
    From(u32),
    /// In the list that starts here.
    Listed(usize),
}

impl Placed {
    fn first(self) -> u32 {
        if let Self::From(first) = self { first } else { 0 }
    }

    fn list(self) -> usize {
        if let Self::Listed(list) = self { list } else { Update::ADJACENT }
    }
}

fn is_run(rows: &[u32]) -> bool {
    (rows[rows.len() - 1] - rows[0]) as usize == rows.len() - 1
}

/// Where `row` is in an ascending list that has it: at once if no row before it is missing.
#[inline]
fn find(among: &[u32], row: u32) -> usize {
    let furthest = ((row - among[0]) as usize).min(among.len() - 1);
    if among[furthest] == row {
        furthest
    } else {
        among[..furthest].partition_point(|&other| other < row)
    }
}

pub(super) fn pass_over(block: Block) -> f64 {
    f64::from(block.rows) * f64::from(block.cols) * cost::ENTRY
}
