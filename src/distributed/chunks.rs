//! The stages of a block tridiagonal matrix whose ranks each hold a run of blocks.
//!
//! The first block of a rank separates its *chunk* from the one before. Joins eliminate these
//! blocks, and the topmost one the arrow too. A rank loads all that it holds into its leaf, the
//! boundary included, so the sums up the tree also deliver the separators' values.
//! The arrow counts as one more block, numbered after the chain's.

use super::stage::StagePlan;
use super::sweeps::{halves, leader, runs_above};
use crate::backend::cpu::Loader;
use crate::matrix::{check_finite, check_length};
use crate::plan::Plans;
use crate::plan::factor::Style;
use crate::symbolic::{self, Cut, Layout};
use crate::tridiagonal::{Blocks, Shape, not_finite};
use crate::{Options, Result};
use std::ops::Range;
use std::sync::Arc;
use tilechol_kernels::{MatMut, Real};

/// The blocks of one rank.
pub(super) struct Chunk {
    pub shape: Shape,
    pub blocks: Range<usize>,
    /// Whether its tip counts, and its arrow rows of a right-hand side.
    pub has_tip: bool,
    /// Where each block starts in the diagonal and in the below array, and where they end.
    starts: Vec<(usize, usize)>,
}

impl Chunk {
    pub fn new(shape: &Shape, blocks: Range<usize>, has_tip: bool) -> Self {
        let mut chunk = Self { shape: shape.clone(), blocks, has_tip, starts: vec![(0, 0)] };
        for (k, block) in chunk.blocks.clone().enumerate() {
            let (size, (diagonal, below)) = (chunk.size(block), chunk.starts[k]);
            let next = chunk.next(block).map_or(0, |next| chunk.size(next));
            chunk.starts.push((diagonal + size * size, below + next * size));
        }
        chunk
    }

    fn size(&self, block: usize) -> usize {
        self.shape.block_rows(block).len()
    }

    /// The block that begins where `block` blocks have ended, if it is coupled with the one before.
    fn separator(&self, block: usize) -> Option<usize> {
        let count = self.shape.block_count();
        (self.shape.is_periodic() || (1..count).contains(&block)).then_some(block % count)
    }

    /// The block under one of this rank's.
    fn next(&self, block: usize) -> Option<usize> {
        self.separator(block + 1).filter(|_| self.blocks.contains(&block))
    }

    fn arrow(&self) -> Option<usize> {
        (self.shape.arrow() > 0).then_some(self.shape.block_count())
    }

    /// The rows of its blocks.
    pub fn rows(&self) -> Range<usize> {
        self.shape.block_rows(self.blocks.start).start..self.shape.block_rows(self.blocks.end).start
    }

    pub fn check_lengths(&self, values: Blocks<'_, f64>) -> Result<()> {
        let ((diagonal, below), arrow) = (self.starts[self.blocks.len()], self.shape.arrow());
        check_length("diagonal", values.diagonal().len(), diagonal)?;
        check_length("below", values.below().len(), below)?;
        check_length("arrow", values.arrow().len(), arrow * self.rows().len())?;
        if self.has_tip { check_length("tip", values.tip().len(), arrow * arrow) } else { Ok(()) }
    }

    /// Fails at a NaN or infinity that counts.
    pub fn check_finite(&self, values: Blocks<'_, f64>) -> Result<()> {
        let check_lower = |name: &str, array: &[f64], start: usize, size: usize| {
            let mut places = (0..size).flat_map(|j| start + j * size + j..start + (j + 1) * size);
            places
                .find(|&at| !array[at].is_finite())
                .map_or(Ok(()), |at| Err(not_finite(name, at, array[at])))
        };
        for (block, &(start, _)) in self.blocks.clone().zip(&self.starts) {
            check_lower("diagonal", values.diagonal(), start, self.size(block))?;
        }
        check_finite("below", values.below())?;
        check_finite("arrow", values.arrow())?;
        check_lower("tip", values.tip(), 0, if self.has_tip { self.shape.arrow() } else { 0 })
    }

    /// Plans the leaf and the join of `rank`. Rank `r` has the blocks `firsts[r]..firsts[r + 1]`.
    pub fn stage_plans(
        &self,
        firsts: &[usize],
        rank: usize,
        options: &Options,
    ) -> Result<Vec<StagePlan>> {
        let (mut stage_plans, mut blocks) = (Vec::new(), Vec::new());
        let ends = |run: &Range<usize>| {
            [self.separator(firsts[run.start]), self.separator(firsts[run.end]), self.arrow()]
        };
        for run in runs_above(rank, firsts.len() - 1) {
            // What the parent has of this run's ends is the boundary, in the parent's order.
            blocks.retain(|&block| ends(&run).contains(&Some(block)));
            let mut own: Vec<usize> = match run.len() {
                1 => self.blocks.clone().chain(self.arrow()).collect(),
                _ => {
                    let middle = self.separator(firsts[halves(&run)[1].start]);
                    [middle, ends(&run)[0], self.arrow()].into_iter().flatten().collect()
                }
            };
            own.dedup();
            own.retain(|block| !blocks.contains(block));
            // The last chunk runs toward its only separator, which adds no fill.
            if run.len() == 1 && matches!(ends(&run), [Some(_), None, _]) {
                own.reverse();
            }
            let count = own.len();
            blocks.splice(..0, own);
            if leader(&run) == rank {
                let chain = if run.len() == 1 { count } else { 0 };
                stage_plans.insert(0, self.plan(&blocks, count, chain, options)?);
            }
        }
        Ok(stage_plans)
    }

    /// Plans a stage that has `blocks` in that order and eliminates the first `own`. The first
    /// `chain` have only the matrix's couplings; the rest are all coupled with each other.
    fn plan(
        &self,
        blocks: &[usize],
        own: usize,
        chain: usize,
        options: &Options,
    ) -> Result<StagePlan> {
        let mut sorted: Vec<(usize, u32)> = blocks.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        let place = |block: usize| sorted[sorted.partition_point(|&(other, _)| other < block)].1;
        let mut below: Vec<Vec<u32>> = (0..blocks.len())
            .map(|k| {
                (k as u32 + 1..blocks.len() as u32)
                    .take(if k < chain { 0 } else { blocks.len() })
                    .collect()
            })
            .collect();
        for block in self.blocks.clone().filter(|_| chain > 0) {
            for other in self.next(block).into_iter().chain(self.arrow()).filter(|&b| b != block) {
                let (a, b) = (place(block), place(other));
                below[a.min(b) as usize].push(a.max(b));
            }
        }
        let rows = |block: usize| self.shape.block_rows(block).map(|row| row as u32);
        let names: Vec<u32> = sorted.iter().flat_map(|&(block, _)| rows(block)).collect();
        let (mut order, mut starts) = (Vec::new(), vec![0]);
        for &block in blocks {
            let first =
                names.partition_point(|&name| (name as usize) < self.shape.block_rows(block).start);
            order.extend((first..first + self.size(block)).map(|row| row as u32));
            starts.push(order.len() as u32);
        }
        let cut =
            Cut::adaptive(options.tile_size, options.plan_for.or(options.threads).unwrap_or(1));
        let structure = symbolic::Blocks::new(starts, below).structure(order, &cut)?;
        let style =
            Style { tree_reduction: options.tree_reduction, lean: false, substitutes: false };
        let plans = Plans::new(Layout::new(structure.eliminating(own), &cut)?, style)?;
        Ok(StagePlan { plans: Arc::new(plans), names: names.into() })
    }
}

/// Loads a stage from a rank's blocks, or with zeros.
pub(super) struct ChunkLoader<'a> {
    pub chunk: &'a Chunk,
    pub plan: &'a StagePlan,
    pub blocks: Option<Blocks<'a, f64>>,
}

impl<'a> ChunkLoader<'a> {
    /// The block of a stage's column, and its place in that block.
    fn locate(&self, column: u32) -> (usize, usize) {
        let row = self.plan.names[self.plan.plans.layout.order[column as usize] as usize] as usize;
        let block = self.chunk.shape.block_of(row);
        (block, row - self.chunk.shape.block_rows(block).start)
    }

    /// What this rank holds in the rows of block `i` and the columns of block `j`: each term's
    /// numbers, and the distances between its rows and between its columns.
    fn terms(
        &self,
        values: Blocks<'a, f64>,
        i: usize,
        j: usize,
    ) -> [Option<(&'a [f64], usize, usize)>; 3] {
        let chunk = self.chunk;
        let start = |block: usize| chunk.starts[block - chunk.blocks.start];
        let (is_arrow, size) = (chunk.arrow() == Some(i), chunk.size(i));
        let direct = match chunk.blocks.contains(&j) {
            true if i == j => Some(&values.diagonal()[start(j).0..]),
            true if is_arrow => Some(
                &values.arrow()[size * (chunk.shape.block_rows(j).start - chunk.rows().start)..],
            ),
            false if is_arrow && i == j && chunk.has_tip => Some(values.tip()),
            _ => None,
        };
        let below = |block: usize| &values.below()[start(block).1..];
        [
            direct.map(|numbers| (numbers, 1, size)),
            (chunk.next(j) == Some(i)).then(|| (below(j), 1, size)),
            (chunk.next(i) == Some(j)).then(|| (below(i), chunk.size(j), 1)),
        ]
    }
}

impl<T: Real> Loader<T> for ChunkLoader<'_> {
    fn load(&self, region: usize, mut tile: MatMut<'_, T>) {
        tile.fill(T::ZERO);
        let Some(values) = self.blocks else { return };
        let (layout, region) = (&self.plan.plans.layout, &self.plan.plans.factor.regions[region]);
        let own = layout.tile(region.tiles.start);
        let panel = layout.panel(own.panel);
        let rows = &layout.rows_of(panel)[symbolic::widen(&own.rows)];
        let ((col_block, left), mut top) = (self.locate(panel.first), 0);
        while top < rows.len() {
            let (row_block, first) = self.locate(rows[top]);
            let len = (self.chunk.size(row_block) - first).min(rows.len() - top);
            for (numbers, down, across) in
                self.terms(values, row_block, col_block).into_iter().flatten()
            {
                for j in 0..panel.width() {
                    // What the caller has above a diagonal does not count, and may be anything.
                    let above =
                        if row_block == col_block { (left + j).saturating_sub(first) } else { 0 };
                    for (i, entry) in
                        (first..).zip(&mut tile.col_mut(j)[top..top + len]).skip(above)
                    {
                        *entry += T::from_f64(numbers[i * down + (left + j) * across]);
                    }
                }
            }
            top += len;
        }
    }
}
