//! One factorization across ranks, for a block tridiagonal matrix that no rank holds whole.

use super::Usage;
use super::chunks::{Chunk, ChunkLoader};
use super::host::check_memory;
use super::tree::{Tree, count_columns, place_rows, settle_options, take_rows};
use super::wire::Wire;
use crate::matrix::check_length;
use crate::tridiagonal::{Blocks, Shape};
use crate::{Error, Options, Result};
use mpi::traits::Communicator;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

/// The Cholesky factor of a block tridiagonal arrowhead matrix Q whose blocks are distributed.
///
/// Each rank holds a run of block columns: their diagonal blocks, the block under each (that of
/// its last one has the next rank's rows), and the arrow's rows under them. Its vectors have the
/// rows of its blocks, then those of the arrow. The tip and the arrow's right-hand side are taken
/// from rank 0, and every rank gets the arrow's results.
pub struct BlockFactor {
    tree: Tree,
    chunk: Chunk,
    /// The leaf's row for each row of this rank's vectors.
    rows: Vec<u32>,
}

impl BlockFactor {
    /// The blocks that `rank` of `ranks` should hold for equal work, if all blocks are of one size.
    /// Inner chunks carry a separator along, so they are shorter. This call is not collective.
    pub fn balanced_blocks(shape: &Shape, rank: usize, ranks: usize) -> Range<usize> {
        let (count, arrow) = (shape.block_count() as f64, shape.arrow() as f64);
        let size = (shape.n() as f64 - arrow) / count;
        let flops = |below| crate::cost::flops(size, below);
        let inner = flops(size + arrow) / flops(2.0 * size + arrow);
        let end = if shape.is_periodic() { inner } else { 1.0 };
        let first = |rank: usize| match rank {
            _ if rank >= ranks => shape.block_count(),
            0 => 0,
            _ => {
                let before = |rank: usize| end + (rank - 1) as f64 * inner;
                (count * before(rank) / (before(ranks - 1) + end)).round() as usize
            }
        };
        first(rank)..first(rank.saturating_add(1))
    }

    /// Plans the factor of a matrix of the whole `shape`, of which this rank holds `blocks`. The
    /// ranks' runs must follow each other and cover all blocks; a run may be empty.
    ///
    /// # Errors
    /// The ranks' shapes differ or their runs do not fit together, an option is out of range or
    /// names a device, or a rank's part does not fit in its memory.
    pub fn new(
        communicator: &impl Communicator,
        shape: &Shape,
        blocks: Range<usize>,
        options: &Options,
    ) -> Result<Self> {
        Self::on(Wire::new(communicator), shape, blocks, options)
    }

    fn on(wire: Wire, shape: &Shape, blocks: Range<usize>, options: &Options) -> Result<Self> {
        let options = settle_options(&wire, options)?;
        let mut hasher = DefaultHasher::new();
        shape.hash(&mut hasher);
        wire.check_same("their shapes", hasher.finish())?;
        let runs = wire.gather([blocks.start as u64, blocks.end as u64]);
        let firsts = first_blocks(&runs, shape.block_count())?;
        check_memory(&wire, least_bytes(shape, &blocks), None)?;
        let chunk = Chunk::new(shape, blocks, wire.rank == 0);
        let stage_plans = wire.agree(chunk.stage_plans(&firsts, wire.rank, &options))?;
        let names = chunk.rows().chain(shape.block_rows(shape.block_count()));
        let rows = names.map(|name| stage_plans[0].row_named(name) as u32).collect();
        Ok(Self { tree: Tree::new(wire, stage_plans, options)?, chunk, rows })
    }

    /// Factors the matrix of which this rank holds `blocks`. Only rank 0 needs to give the tip.
    ///
    /// # Errors
    /// An array has the wrong length, a value is not finite, the matrix is not positive definite
    /// (the row is counted in the whole matrix), or the token is set. The factor can then be
    /// refactored, but not used.
    pub fn refactor(&mut self, blocks: Blocks<'_, f64>) -> Result<()> {
        self.tree.clear();
        self.agree(self.chunk.check_lengths(blocks))?;
        let stage_plans: Vec<_> = self.tree.stages.iter().map(|stage| stage.plan.clone()).collect();
        let loaders = stage_plans.iter().enumerate().map(|(stage, plan)| ChunkLoader {
            chunk: &self.chunk,
            plan,
            blocks: (stage == 0).then_some(blocks),
        });
        match self.tree.factor(&loaders.collect::<Vec<_>>()) {
            // A value that is not finite always spoils a pivot, so only then are they searched.
            Err(error @ Error::NotPositiveDefinite { .. }) => {
                self.agree(self.chunk.check_finite(blocks)).and(Err(error))
            }
            other => other,
        }
    }

    /// Agrees on the check of an argument, naming the rank that passed it.
    fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let wire = self.tree.wire();
        wire.agree(
            outcome.map_err(|error| Error::InvalidInput(format!("rank {}: {error}", wire.rank))),
        )
    }

    /// The natural logarithm of Q's determinant, on every rank. This call is not collective.
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn log_det(&self) -> Result<f64> {
        self.tree.log_det()
    }

    /// Overwrites this rank's rows of the right-hand sides with those of `Q⁻¹·rhs`. All ranks give
    /// the same number of columns, end to end.
    ///
    /// # Errors
    /// The last factorization failed, the lengths do not fit, a number is not finite, memory is
    /// short, or the token is set.
    pub fn solve_in_place(&self, rhs: &mut [f64]) -> Result<()> {
        self.log_det()?;
        let (wire, len) = (self.tree.wire(), self.rows.len());
        let own = self.agree(count_columns(rhs, len))? as u64;
        // A rank without rows cannot tell how many columns there are.
        let columns = wire.combine(&[own], mpi::collective::SystemOperation::max())[0] as usize;
        self.agree(check_length("rhs", rhs.len(), len.saturating_mul(columns)))?;
        let (mut vectors, leaf) = (self.tree.zeros(columns)?, self.tree.stages[0].plan.names.len());
        let counted = if self.chunk.has_tip { len } else { self.chunk.rows().len() };
        for (vector, given) in vectors[0].chunks_mut(leaf.max(1)).zip(rhs.chunks(len.max(1))) {
            place_rows(vector, leaf, &self.rows[..counted], &given[..counted], |to, b| *to = b);
        }
        self.tree.solve(&mut vectors)?;
        rhs.copy_from_slice(&self.own_rows(&vectors[0])?);
        Ok(())
    }

    /// This rank's rows of the diagonal of `Q⁻¹`. While it runs, each rank needs as much memory
    /// again as for its part of the factor.
    ///
    /// # Errors
    /// The last factorization failed, memory is short, or the token is set.
    pub fn inverse_diagonal(&self) -> Result<Vec<f64>> {
        self.own_rows(&self.tree.inverse_diagonal()?[0])
    }

    fn own_rows(&self, of_leaf: &[f64]) -> Result<Vec<f64>> {
        self.tree.wire().agree(take_rows(of_leaf, self.tree.stages[0].plan.names.len(), &self.rows))
    }

    /// What this rank spends. This call is not collective.
    pub fn usage(&self) -> Usage {
        self.tree.usage()
    }
}

/// Less than a chunk will need: a hopeless one is refused before its plans, which grow with it.
fn least_bytes(shape: &Shape, blocks: &Range<usize>) -> u64 {
    /// The plans of a block and the index arrays of a row take more than this.
    const PER_BLOCK: f64 = 200.0;
    const PER_ROW: f64 = 20.0;
    let rows = (shape.block_rows(blocks.end).start - shape.block_rows(blocks.start).start) as f64;
    let (count, arrow) = (blocks.len() as f64, shape.arrow() as f64);
    let entries = rows * (rows / count.max(1.0) / 2.0 + arrow) + arrow * arrow / 2.0;
    (count * PER_BLOCK + rows * PER_ROW + entries * size_of::<f32>() as f64) as u64
}

/// The first block of each rank and then `count`, if the ranks' runs fit together.
fn first_blocks(runs: &[[u64; 2]], count: usize) -> Result<Vec<usize>> {
    let mut firsts = vec![0];
    for (rank, &[start, end]) in runs.iter().enumerate() {
        let is_short = rank + 1 == runs.len() && end < count as u64;
        if start != firsts[rank] as u64 || !(start..=count as u64).contains(&end) || is_short {
            return Err(Error::InvalidInput(format!(
                "rank {rank} has the blocks {start}..{end}, but the ranks' runs must follow each \
                 other and cover 0..{count}"
            )));
        }
        firsts.push(end as usize);
    }
    Ok(firsts)
}

impl std::fmt::Debug for BlockFactor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("BlockFactor").field("blocks", &self.chunk.blocks).finish_non_exhaustive()
    }
}
