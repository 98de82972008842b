//! The selected inversion as a graph of tasks, from the roots of the tree to its leaves.
//!
//! A panel with the rows R under its diagonal block reads the inverse at R × R. That lies in its
//! *sources*: the later panels that have a column in R, all of which are its ancestors.

use super::{GroupKind, Layout, Panel, Shape, cost, group_supernodes};
use crate::Result;
use crate::matrix::try_reserve;
use crate::workers::Routine;
use std::ops::Range;
use tilechol_scheduler::GraphBuilder;

/// R × R is gathered in squares of at most this side: two of them and a tile stay in L2 cache.
pub(crate) const LARGEST_SQUARE: usize = 144;

/// The height of the tallest register block.
pub(crate) const STRIP: usize = 24;

/// Runs that are shorter on average are not worth a call of the copy kernel.
const SHORTEST_RUN: usize = 12;

/// A smaller part of a panel costs more in moving between caches than sharing it gains.
const SHORTEST_PIECE: f64 = 6.0 * cost::SHORTEST_TASK;

/// The columns of R × R that lie in one panel. Rows and columns are counted in R.
pub(crate) struct Source {
    pub offset: usize,
    pub stride: u32,
    pub columns: Range<u32>,
    /// Where that panel has the rows of R, from `columns.start` on.
    pub rows: Rows,
}

pub(crate) enum Rows {
    /// One by one, from this index of [`Lists::places`].
    Places(usize),
    /// A range of [`Lists::runs`].
    Runs(Range<usize>),
}

/// Rows of R that are adjacent in a source, from its row `place` on.
pub(crate) struct Adjacent {
    pub rows: Range<u32>,
    pub place: u32,
}

pub(crate) enum Job {
    /// Whole panels, from the last to the first.
    Panels(Range<u32>),
    /// The rows under a panel's diagonal block that lie in these squares.
    Piece { panel: u32, squares: Range<usize> },
    /// A panel's diagonal block, after its pieces.
    Diagonal(u32),
}

pub(crate) struct InversePlan {
    pub routine: Routine,
    pub jobs: Vec<Job>,
    pub lists: Lists,
}

/// Where every panel finds its R × R.
#[derive(Default)]
pub(crate) struct Lists {
    /// For each panel, a range of `sources`. Neighbours with the same R have the same range.
    pub of_panel: Vec<Range<usize>>,
    pub sources: Vec<Source>,
    pub places: Vec<u32>,
    pub runs: Vec<Adjacent>,
}

/// The side of the squares that `below` rows are cut into.
#[inline]
pub(crate) fn square_side(below: usize) -> usize {
    match below {
        ..=LARGEST_SQUARE => LARGEST_SQUARE,
        _ => below.div_ceil(below.div_ceil(LARGEST_SQUARE)).next_multiple_of(STRIP),
    }
}

impl InversePlan {
    pub(super) fn new(layout: &Layout) -> Result<Self> {
        let shape_cost = |shape: &Shape| inversion_cost(shape.width as usize, shape.below as usize);
        let grain = cost::grain(layout.shapes.iter().map(shape_cost).sum(), layout.cut.workers);
        let mut tasks = Tasks {
            layout,
            grain,
            graph: GraphBuilder::new(),
            jobs: Vec::new(),
            of_panel: vec![0..0; layout.panels.len()],
        };
        let is_shared = |supernode: u32| {
            let panels = layout.panels_of(supernode..supernode + 1);
            panels.len() > 1 || tasks.piece_count(layout.panel(panels.start)) > 1
        };
        let groups = group_supernodes(&layout.shapes, shape_cost, grain, grain, is_shared);
        for group in groups.into_iter().rev() {
            let panels = layout.panels_of(group.supernodes);
            match group.kind {
                GroupKind::Shared => panels.rev().for_each(|panel| tasks.add_shared(panel)),
                GroupKind::Subtrees | GroupKind::Chain => tasks.add_whole(panels),
            }
        }
        let routine = Routine::new(tasks.graph.finish());
        Ok(Self { routine, jobs: tasks.jobs, lists: Lists::new(layout)? })
    }
}

fn inversion_cost(width: usize, below: usize) -> f64 {
    2.0 * cost::supernode(width, below)
}

fn panel_cost(panel: &Panel) -> f64 {
    inversion_cost(panel.width(), panel.height() - panel.width())
}

fn rows_below<'a>(layout: &'a Layout, panel: &Panel) -> &'a [u32] {
    &layout.rows_of(panel)[panel.width()..]
}

struct Tasks<'a> {
    layout: &'a Layout,
    grain: f64,
    graph: GraphBuilder,
    jobs: Vec<Job>,
    /// The tasks of each panel. The last one finishes it, and follows the others.
    of_panel: Vec<Range<u32>>,
}

impl Tasks<'_> {
    fn add(&mut self, job: Job, cost: f64, dependencies: impl IntoIterator<Item = u32>) -> u32 {
        self.jobs.push(job);
        self.graph.add(cost, dependencies)
    }

    fn parent(&self, panel: u32) -> Option<u32> {
        let first = rows_below(self.layout, self.layout.panel(panel)).first();
        first.map(|&row| self.layout.panel_of[row as usize])
    }

    /// Enough pieces for the workers and for the grain, if the panel is large enough.
    fn piece_count(&self, panel: &Panel) -> usize {
        let (below, cost) = (panel.height() - panel.width(), panel_cost(panel));
        let workers = self.layout.cut.workers;
        let for_workers = if workers > 1 { 2 * workers } else { 1 };
        let worthwhile = (cost / SHORTEST_PIECE.max(self.grain / 8.0)) as usize;
        let wanted = for_workers.min(worthwhile).max((cost / self.grain) as usize);
        wanted.min(below.div_ceil(square_side(below)))
    }

    fn add_whole(&mut self, panels: Range<u32>) {
        let outside = panels.clone().filter_map(|p| self.parent(p)).filter(|&p| p >= panels.end);
        let dependencies: Vec<_> = outside.map(|p| self.of_panel[p as usize].end - 1).collect();
        // After a partial factorization, the inverse is given in the panels that are left.
        let unknown = panels.start..panels.end.min(self.layout.eliminated);
        let cost = unknown.clone().map(|panel| panel_cost(self.layout.panel(panel))).sum();
        let task = self.add(Job::Panels(unknown), cost, dependencies);
        self.of_panel[super::widen(&panels)].fill(task..task + 1);
    }

    /// Only the pieces with rows among the parent's columns wait for its diagonal block.
    fn add_shared(&mut self, id: u32) {
        let panel = self.layout.panel(id);
        let count = self.piece_count(panel);
        let Some(parent) = self.parent(id).filter(|_| count > 1 && id < self.layout.eliminated)
        else {
            return self.add_whole(id..id + 1);
        };
        let (rows, first) = (rows_below(self.layout, panel), self.graph.len() as u32);
        let side = square_side(rows.len());
        let squares = rows.len().div_ceil(side);
        let diagonal_cost = cost::solve(panel.height(), panel.width());
        for piece in 0..count {
            let own = squares * piece / count..squares * (piece + 1) / count;
            let mut awaited = self.of_panel[parent as usize].clone();
            if awaited.len() > 1 && self.layout.panel_of[rows[own.start * side] as usize] != parent
            {
                awaited.end -= 1;
            }
            let share = (rows.len().min(own.end * side) - own.start * side) as f64;
            let cost = (panel_cost(panel) - diagonal_cost) * share / rows.len() as f64;
            self.add(Job::Piece { panel: id, squares: own }, cost, awaited);
        }
        let last = self.add(Job::Diagonal(id), diagonal_cost, first..first + count as u32);
        self.of_panel[id as usize] = first..last + 1;
    }
}

impl Lists {
    fn new(layout: &Layout) -> Result<Self> {
        let (mut lists, mut runs) = (Self::default(), Vec::new());
        let (mut previous, mut range): (&[u32], _) = (&[], 0..0);
        for panel in &layout.panels {
            let rows = rows_below(layout, panel);
            if rows != previous {
                let (start, mut column) = (lists.sources.len(), 0);
                while column < rows.len() {
                    let source = layout.panel(layout.panel_of[rows[column] as usize]);
                    let end = rows.partition_point(|&row| (row as usize) < source.columns().end);
                    find_runs(rows, column, layout.rows_of(source), &mut runs);
                    lists.push(source, column as u32..end as u32, rows.len(), &mut runs)?;
                    column = end;
                }
                (previous, range) = (rows, start..lists.sources.len());
            }
            lists.of_panel.push(range.clone());
        }
        Ok(lists)
    }

    /// Adds a source, and empties `runs`.
    fn push(
        &mut self,
        source: &Panel,
        columns: Range<u32>,
        below: usize,
        runs: &mut Vec<Adjacent>,
    ) -> Result<()> {
        let len = below - columns.start as usize;
        let rows = if below > SHORTEST_RUN * 2 && len >= SHORTEST_RUN * runs.len() {
            grow(&mut self.runs, runs.len())?;
            let start = self.runs.len();
            self.runs.append(runs);
            Rows::Runs(start..self.runs.len())
        } else {
            grow(&mut self.places, len)?;
            let places =
                runs.drain(..).flat_map(|run| run.place..run.place + run.rows.len() as u32);
            self.places.extend(places);
            Rows::Places(self.places.len() - len)
        };
        grow(&mut self.sources, 1)?;
        let (offset, stride) = (source.block.offset, source.block.stride);
        self.sources.push(Source { offset, stride, columns, rows });
        Ok(())
    }
}

fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    let is_full = items.capacity() - items.len() < more;
    if is_full { try_reserve(items, more.max(items.len())) } else { Ok(()) }
}

/// Finds `rows[from..]` in `among`, which has them all. Both ascend.
fn find_runs(rows: &[u32], mut from: usize, among: &[u32], runs: &mut Vec<Adjacent>) {
    let mut place = 0;
    while from < rows.len() {
        place += among[place..].partition_point(|&row| row < rows[from]);
        let len = rows[from..].iter().zip(&among[place..]).take_while(|(a, b)| a == b).count();
        assert!(len > 0, "an ancestor has every later row of a panel");
        runs.push(Adjacent { rows: from as u32..(from + len) as u32, place: place as u32 });
        (from, place) = (from + len, place + len);
    }
}
