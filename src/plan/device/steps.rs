//! The factorization, the substitutions and the selected inversion as graphs of tasks for streams.
//!
//! Each step is one kernel or one call of a library. The blocks that steps declare are the large
//! panels, and one more that stands for all small ones and for the partial sums.

use super::levels::Level;
use super::strips::Strips;
use crate::Result;
use crate::plan::builder::{Builder, Tasks};
use crate::symbolic::{Block, find_row};
use std::ops::Range;

/// The nanoseconds of starting a kernel, and of a flop. They only guide the choice of streams.
const LAUNCH: f64 = 5e3;
const FLOP: f64 = 2e-4;

const SMALL: u32 = 0;

/// A kernel for a level's small strips, named as in the kernels' source.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Batch {
    FactorStrips,
    SolveRows,
    UpdateTiles,
    AddSums,
    ForwardStrips,
    ForwardTiles,
    ForwardSums,
    BackwardStrips,
    InvertRows,
    InvertSquares,
}

/// A kernel and its records.
type Launch = (Batch, Range<usize>);

/// A panel for the libraries, with the columns D and the rows R below them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Large {
    pub block: Block,
    pub first: u32,
    /// The strip that has just R under its diagonal block.
    pub last_strip: usize,
    /// The first of R, if the others follow on.
    pub run: Option<u32>,
}

impl Large {
    pub fn diagonal(&self) -> Block {
        self.block.in_rows(0..self.block.cols)
    }

    /// `L[R,D]` from the row at `top` of R on.
    pub fn below(&self, top: u32) -> Block {
        self.block.in_rows(self.block.cols + top..self.block.rows)
    }

    fn flops(&self, columns: usize) -> f64 {
        2.0 * f64::from(self.block.rows) * f64::from(self.block.cols) * columns as f64
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// A kernel with a block of threads for each of some records.
    Batch(Batch, Range<usize>),
    /// A step on the large panel of this number.
    Large(usize, Dense),
}

#[derive(Clone, Debug)]
pub(crate) enum Dense {
    Potrf,
    Trsm,
    /// Subtracts these columns of `L[R,D]·L[R,D]ᵀ`, from their diagonal down, from a block.
    Subtract(Range<u32>, Block),
    /// Leaves them in the stream's scratch, for the next step to scatter.
    Multiply(Range<u32>),
    Scatter(Range<u32>),
    /// The substitutions and the inversion take a few calls each.
    Forward,
    Backward,
    Invert,
}

pub(super) struct Planner<'a> {
    pub strips: &'a Strips<'a>,
    pub levels: &'a [Level],
    /// The ids of the large panels, ascending, and those panels.
    pub ids: &'a [u32],
    pub large: &'a [Large],
}

impl Planner<'_> {
    pub fn factorization(&self) -> Result<Tasks<Step>> {
        let mut builder = Builder::new();
        for level in self.levels {
            let Level { pieces, updates, sums, .. } = level;
            let finish =
                [(Batch::FactorStrips, pieces.tops()), (Batch::SolveRows, pieces.others())];
            self.add_batches(&mut builder, &finish, (&[], &[]))?;
            level.large.iter().try_for_each(|&panel| self.factor_large(&mut builder, panel))?;
            let update = [(Batch::UpdateTiles, updates.all()), (Batch::AddSums, sums.all())];
            self.add_batches(&mut builder, &update, (&[], &level.large_targets))?;
        }
        builder.finish()
    }

    pub fn forward(&self) -> Result<Tasks<Step>> {
        let mut builder = Builder::new();
        for level in self.levels {
            let batches = [
                (Batch::ForwardStrips, level.pieces.tops()),
                (Batch::ForwardTiles, level.updates.tops()),
                (Batch::ForwardSums, level.sums.tops()),
            ];
            self.add_batches(&mut builder, &batches, (&[], &level.large_targets))?;
            for &panel in &level.large {
                let (number, below) = (self.number(panel), self.rows_below(panel));
                self.blocks_of(below).try_for_each(|block| builder.graph.writes(block, 0))?;
                self.add_large(&mut builder, number, [Dense::Forward], 1)?;
            }
        }
        builder.finish()
    }

    pub fn backward(&self) -> Result<Tasks<Step>> {
        self.downward(&|level| vec![(Batch::BackwardStrips, level.pieces.tops())], Dense::Backward)
    }

    pub fn inversion(&self) -> Result<Tasks<Step>> {
        let batches = |Level { pieces, .. }: &Level| {
            vec![(Batch::InvertRows, pieces.all()), (Batch::InvertSquares, pieces.tops())]
        };
        self.downward(&batches, Dense::Invert)
    }

    /// From the roots to the leaves: each panel reads those that it would update.
    fn downward(
        &self,
        batches: &dyn Fn(&Level) -> Vec<Launch>,
        dense: Dense,
    ) -> Result<Tasks<Step>> {
        let mut builder = Builder::new();
        for level in self.levels.iter().rev() {
            for &panel in &level.large {
                let (number, below) = (self.number(panel), self.rows_below(panel));
                self.blocks_of(below).try_for_each(|block| builder.graph.reads(block, 0))?;
                let columns = if matches!(dense, Dense::Invert) { below.len() } else { 1 };
                self.add_large(&mut builder, number, [dense.clone()], columns)?;
            }
            // What a strip reads beyond its own targets, the last strip of its panel has read.
            self.add_batches(&mut builder, &batches(level), (&level.large_targets, &[]))?;
        }
        builder.finish()
    }

    fn factor_large(&self, builder: &mut Builder<Step>, panel: u32) -> Result<()> {
        let (number, below) = (self.number(panel), self.rows_below(panel));
        let finish = [Dense::Potrf].into_iter().chain(below.first().map(|_| Dense::Trsm));
        self.add_large(builder, number, finish, self.large[number].block.cols as usize)?;
        let mut top = 0;
        while top < below.len() {
            let (count, target) = self.next_product(&below[top..], self.large[number].block.cols);
            let columns = top as u32..(top + count) as u32;
            builder.graph.reads(1 + number as u32, 0)?;
            let mut written = self.blocks_of(&below[top..top + count]);
            written.try_for_each(|block| builder.graph.writes(block, 0))?;
            let steps = match target {
                Some(target) => vec![Dense::Subtract(columns, target)],
                None => vec![Dense::Multiply(columns.clone()), Dense::Scatter(columns)],
            };
            self.add_task(builder, number, steps, count)?;
            top += count;
        }
        Ok(())
    }

    /// How many of `rows` are the columns of the next product, and where it lies in the store if its
    /// entries are side by side there. Otherwise it has up to `most`, whatever their panels.
    fn next_product(&self, rows: &[u32], most: u32) -> (usize, Option<Block>) {
        let layout = self.strips.layout;
        let id = layout.panel_of[rows[0] as usize];
        let (target, among) = (layout.panel(id), layout.rows_of(layout.panel(id)));
        let (first, count) = (
            find_row(among, rows[0]),
            rows.partition_point(|&row| (row as usize) < target.columns().end),
        );
        let is_adjacent = among[first + rows.len() - 1] == rows[rows.len() - 1];
        if is_adjacent && (self.strips.is_large(id) || count == rows.len()) {
            let offset = target.block.at(first as u32, first as u32);
            let block =
                Block { offset, rows: rows.len() as u32, cols: count as u32, ..target.block };
            return (count, Some(block));
        }
        (rows.len().min(most as usize), None)
    }

    /// One task, which also reads and writes these large panels.
    fn add_batches(
        &self,
        builder: &mut Builder<Step>,
        batches: &[Launch],
        (read, written): (&[u32], &[u32]),
    ) -> Result<()> {
        if batches[0].1.is_empty() {
            return Ok(());
        }
        read.iter().try_for_each(|&panel| builder.graph.reads(self.block(panel), 0))?;
        written.iter().try_for_each(|&panel| builder.graph.writes(self.block(panel), 0))?;
        builder.graph.writes(SMALL, 0)?;
        for (batch, records) in batches.iter().filter(|(_, records)| !records.is_empty()) {
            builder.cost += LAUNCH;
            builder.push(Step::Batch(*batch, records.clone()))?;
        }
        builder.end_task()
    }

    /// One task that writes a large panel, with about the work of multiplying it by `columns`.
    fn add_large(
        &self,
        builder: &mut Builder<Step>,
        number: usize,
        steps: impl IntoIterator<Item = Dense>,
        columns: usize,
    ) -> Result<()> {
        builder.graph.writes(1 + number as u32, 0)?;
        self.add_task(builder, number, steps, columns)
    }

    fn add_task(
        &self,
        builder: &mut Builder<Step>,
        number: usize,
        steps: impl IntoIterator<Item = Dense>,
        columns: usize,
    ) -> Result<()> {
        builder.cost += 2.0 * LAUNCH + FLOP * self.large[number].flops(columns);
        steps.into_iter().try_for_each(|step| builder.push(Step::Large(number, step)))?;
        builder.end_task()
    }

    fn rows_below(&self, panel: u32) -> &[u32] {
        self.strips.layout.rows_below(self.strips.layout.panel(panel))
    }

    fn number(&self, panel: u32) -> usize {
        self.ids.partition_point(|&id| id < panel)
    }

    fn block(&self, panel: u32) -> u32 {
        if self.strips.is_large(panel) { 1 + self.number(panel) as u32 } else { SMALL }
    }

    /// The blocks that have some columns.
    fn blocks_of(&self, columns: &[u32]) -> impl Iterator<Item = u32> {
        let panel_of = |&column: &u32| self.strips.layout.panel_of[column as usize];
        let runs = columns.chunk_by(move |a, b| panel_of(a) == panel_of(b));
        runs.map(move |run| self.block(panel_of(&run[0])))
    }
}
