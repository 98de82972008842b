//! The factorization of a chain of small equal blocks, with one block in each SIMD lane.
//!
//! The chain, padded with identity blocks, is cut into one stretch of `steps` blocks for each
//! lane, and every stretch into the same chunks. Workers eliminate the insides of the chunks. Their
//! separators form a shorter chain of the same kind, which is eliminated as one chunk. That leaves
//! one block in each lane, for parallel cyclic reduction.

mod chunk;
mod products;
mod reduction;
mod sweep;

pub(super) use products::LaneProducts;
pub(super) use sweep::{Sweep, log_det, pack_diagonal};

use super::update::Group;
use super::{BlockMatrix, Blocks, Scalar, Shape};
use crate::memory::check_numbers;
use crate::workers::{Phase, Shared, Workers};
use crate::{Error, Options, Result, cost};
use chunk::Chunk;
use reduction::Reduction;
use sweep::assign;
use tilechol_kernels::householder::MAX_RANK;
use tilechol_kernels::lanes::{self, FailedPivot, LaneStack, Write};
use tilechol_kernels::simd::Isa;

fn stack<T: Scalar>(isa: Isa, count: usize, rows: usize, cols: usize) -> Result<LaneStack<T>> {
    LaneStack::new(isa, count, rows, cols)
        .map_err(|needed| Error::OutOfMemory { needed, available: None })
}

/// Which block is where: block `lane·steps + step`, with the steps shared evenly among the chunks.
#[derive(Clone, Copy, Debug)]
struct Cut {
    n: usize,
    blocks: usize,
    steps: usize,
    chunks: usize,
}

impl Cut {
    fn first_step(self, chunk: usize) -> usize {
        chunk * self.steps / self.chunks
    }

    fn chunk_of(self, step: usize) -> usize {
        ((step + 1) * self.chunks - 1) / self.steps
    }

    /// For each lane, the `len` numbers of its block at `step`, if `array` has that block.
    fn source<'a, T>(
        self,
        array: &'a [T],
        len: usize,
        step: usize,
    ) -> impl Fn(usize) -> Option<&'a [T]> {
        move |lane| {
            let start = (lane * self.steps + step) * len;
            array.get(start..start + len)
        }
    }

    /// The same blocks, to write.
    fn targets<T>(
        self,
        array: &mut [T],
        len: usize,
        step: usize,
    ) -> impl Iterator<Item = &mut [T]> {
        array.get_mut(step * len..).unwrap_or_default().chunks_mut(self.steps * len)
    }

    fn failure(self, step: usize, pivot: FailedPivot) -> Error {
        // Padding fails only by an overflow in the last block.
        let block = (pivot.lane * self.steps + step).min(self.blocks - 1);
        Error::NotPositiveDefinite { row: block * self.n + pivot.column }
    }
}

pub(super) struct LaneFactor<T> {
    isa: Isa,
    cut: Cut,
    shift: T,
    chunks: Vec<Shared<Chunk<T>>>,
    factoring: Phase,
    forward: Phase,
    backward: Phase,
    separators: Chunk<T>,
    reduction: Reduction<T>,
    /// For updates: three parts of Υ and the reflectors' scales, and the weights.
    vectors: LaneStack<T>,
    weights: LaneStack<T>,
}

impl<T: Scalar> LaneFactor<T> {
    pub fn new(workers: &Workers, shape: &Shape, chunks: usize, options: &Options) -> Result<Self> {
        let (isa, blocks, n) = (super::isa()?, shape.block_count(), shape.size(0));
        let steps = blocks.div_ceil(isa.lanes::<T>());
        let cut = Cut { n, blocks, steps, chunks: chunks.clamp(1, steps) };
        let squares = (steps + cut.chunks + 5) * isa.lanes::<T>();
        check_numbers::<T>(squares as f64 * (3 * n * n + n) as f64, options.memory_limit)?;
        let chunk =
            |k| Chunk::new(isa, cut.first_step(k + 1) - cut.first_step(k), n).map(Shared::new);
        let phase = |step_cost: f64| workers.phase(cut.chunks, step_cost * steps as f64);
        Ok(Self {
            isa,
            cut,
            shift: T::from_f64(options.shift),
            chunks: (0..cut.chunks).map(chunk).collect::<Result<_>>()?,
            factoring: phase(cost::chunk_step(n, isa.lanes::<T>() * size_of::<T>()))?,
            forward: phase(cost::lane_sweep(n))?,
            backward: phase(cost::lane_sweep(n))?,
            separators: Chunk::new(isa, cut.chunks, n)?,
            reduction: Reduction::new(isa, n)?,
            vectors: stack(isa, 4, n, MAX_RANK)?,
            weights: stack(isa, 1, MAX_RANK, 1)?,
        })
    }

    /// Factors, and with a right-hand side also solves for it.
    pub fn refactor(
        &mut self,
        workers: &Workers,
        blocks: Blocks<'_, T>,
        rhs: Option<&mut [T]>,
    ) -> Result<()> {
        let (cut, shift, b) = (self.cut, self.shift, rhs.as_deref());
        workers.run_parts(&self.factoring, &self.chunks, &|k, chunk| {
            let (first, len) = (cut.first_step(k), cut.n * cut.n);
            if let Some(b) = b {
                chunk.load_rhs(|step, x| lanes::pack(x, cut.source(b, cut.n, first + step)));
            }
            let outcome = chunk.factor(b.is_some(), |step, d, e| {
                pack_diagonal(d, shift, cut.source(blocks.diagonal(), len, first + step));
                lanes::pack(e, cut.source(blocks.below(), len, first + step));
            });
            outcome.map_err(|(step, pivot)| cut.failure(first + step, pivot))
        })?;
        self.factor_separators()?;
        rhs.map_or(Ok(()), |rhs| self.finish_solve(workers, rhs))
    }

    fn factor_separators(&mut self) -> Result<()> {
        let (cut, chunks) = (self.cut, &mut self.chunks);
        let outcome = self.separators.factor(false, |k, mut d, e| {
            assign(d.reborrow(), chunks[k].get_mut().head());
            assign(e, chunks[k].get_mut().bridge());
            if k > 0 {
                lanes::copy(d, Write::Add, T::ONE, chunks[k - 1].get_mut().tail());
            }
        });
        outcome.map_err(|(k, pivot)| cut.failure(cut.first_step(k), pivot))?;
        let (mut d, e) = self.reduction.input();
        assign(d.reborrow(), self.separators.head());
        assign(e, self.separators.bridge());
        // What follows a lane's last block is the next lane's first.
        for tail in [self.separators.tail(), chunks[cut.chunks - 1].get_mut().tail()] {
            lanes::copy_shifted(d.reborrow(), Write::Add, T::ONE, tail, 1);
        }
        self.reduction.factor().map_err(|pivot| cut.failure(0, pivot))
    }

    pub fn solve(&mut self, workers: &Workers, rhs: &mut [T]) -> Result<()> {
        let (cut, b) = (self.cut, &*rhs);
        workers.run_parts(&self.forward, &self.chunks, &|k, chunk| {
            chunk
                .load_rhs(|step, x| lanes::pack(x, cut.source(b, cut.n, cut.first_step(k) + step)));
            chunk.forward();
            Ok(())
        })?;
        self.finish_solve(workers, rhs)
    }

    /// Goes on from the chunks' forward substitutions.
    fn finish_solve(&mut self, workers: &Workers, rhs: &mut [T]) -> Result<()> {
        self.solve_separators();
        let (cut, separators) = (self.cut, &self.separators.sweep.x);
        workers.run_parts(&self.backward, &self.chunks, &|k, chunk| {
            let steps = chunk.steps();
            assign(chunk.sweep.x.get_mut(0), separators.get(k));
            assign(chunk.sweep.x.get_mut(steps), separators.get(k + 1));
            chunk.backward();
            Ok(())
        })?;
        for (k, chunk) in self.chunks.iter_mut().enumerate() {
            let (chunk, first) = (chunk.get_mut(), cut.first_step(k));
            for step in 0..chunk.steps() {
                lanes::unpack(chunk.sweep.x.get(step), cut.targets(rhs, cut.n, first + step));
            }
        }
        Ok(())
    }

    fn solve_separators(&mut self) {
        let count = self.cut.chunks;
        self.separators.load_rhs(|k, x| assign(x, self.chunks[k].get_mut().sweep.x.get(0)));
        for (k, chunk) in self.chunks.iter_mut().enumerate() {
            let chunk = chunk.get_mut();
            lanes::copy(
                self.separators.sweep.x.get_mut(k + 1),
                Write::Add,
                T::ONE,
                chunk.sweep.x.get(chunk.steps()),
            );
        }
        self.separators.forward();
        let [mut head, tail] = self.separators.sweep.x.get_several([0, count]);
        lanes::copy_shifted(head.reborrow(), Write::Add, T::ONE, tail.shared(), 1);
        self.reduction.solve(head.reborrow());
        lanes::copy_shifted(tail, Write::Replace, T::ONE, head.shared(), -1);
        self.separators.backward();
    }

    /// The order of elimination, with plain cyclic reduction in place of the parallel one.
    #[cfg(feature = "cli")]
    pub fn block_order(&self) -> Vec<usize> {
        let (cut, mut order) = (self.cut, Vec::from_iter(0..self.cut.blocks));
        order.sort_by_key(|block| match block % cut.steps {
            0 => 2 + (block / cut.steps).trailing_zeros(),
            step => u32::from(cut.first_step(cut.chunk_of(step)) == step),
        });
        order
    }

    pub fn log_det(&mut self) -> f64 {
        let insides: f64 = self.chunks.iter_mut().map(|chunk| chunk.get_mut().log_det()).sum();
        insides + self.separators.log_det() + self.reduction.log_det()
    }

    /// Updates the rest of the one chunk that holds `block`, then factors the separators again.
    pub fn update(&mut self, block: usize, group: &Group<'_, T>) -> Result<()> {
        let (cut, n, rank) = (self.cut, self.cut.n, group.weights().len());
        let (lane, step) = (block / cut.steps, block % cut.steps);
        let k = cut.chunk_of(step);
        let [a, b, c, scales] = self.vectors.get_several([0, 1, 2, 3]);
        let mut parts = [a, b, c].map(|part| part.block(0..n, 0..rank));
        parts.iter_mut().for_each(|part| lanes::clear(part.reborrow()));
        let mut weights = self.weights.get_mut(0).block(0..rank, 0..1);
        for (j, &weight) in group.weights().iter().enumerate() {
            weights.entry_mut(j, 0).fill(weight);
            for (part, values) in parts.iter_mut().zip(group.column(j).chunks(n)) {
                values
                    .iter()
                    .enumerate()
                    .for_each(|(i, &value)| part.entry_mut(i, j)[lane] = value);
            }
        }
        let first = cut.first_step(k);
        let outcome = self.chunks[k].get_mut().update(
            step - first,
            parts,
            weights.shared(),
            scales.block(0..n, 0..3),
        );
        outcome.map_err(|(step, pivot)| cut.failure(first + step, pivot))?;
        self.factor_separators()
    }

    /// The matrix that this is the factor of, to rounding.
    pub fn multiply_out(&mut self, shape: &Shape) -> Result<BlockMatrix<T>> {
        let (cut, len) = (self.cut, self.cut.n * self.cut.n);
        let (mut matrix, mut room) =
            (BlockMatrix::zeros(shape)?, stack(self.isa, 4, cut.n, cut.n)?);
        let (diagonal, below) = matrix.chain_mut();
        let [mut d, mut e, mut l, mut carried] = room.get_several([0, 1, 2, 3]);
        let last = self.chunks[cut.chunks - 1].get_mut();
        last.multiply_out(last.steps(), d.reborrow(), e.reborrow(), l.reborrow());
        lanes::copy_shifted(carried.reborrow(), Write::Replace, T::ONE, d.shared(), 1);
        for (k, chunk) in self.chunks.iter_mut().enumerate() {
            let (chunk, first) = (chunk.get_mut(), cut.first_step(k));
            for step in 0..chunk.steps() {
                chunk.multiply_out(step, d.reborrow(), e.reborrow(), l.reborrow());
                if step == 0 {
                    lanes::copy(d.reborrow(), Write::Add, T::ONE, carried.shared());
                }
                lanes::unpack(d.shared(), cut.targets(diagonal, len, first + step));
                lanes::unpack(e.shared(), cut.targets(below, len, first + step));
            }
            chunk.multiply_out(chunk.steps(), carried.reborrow(), e.reborrow(), l.reborrow());
        }
        Ok(matrix)
    }
}
