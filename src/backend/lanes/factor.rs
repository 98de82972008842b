//! The factorization of a chain of small equal blocks, with one block in each SIMD lane.
//!
//! The chain, padded with identity blocks, is cut into one stretch of `steps` blocks for each
//! lane, and every stretch into the same chunks. Workers eliminate the insides of the chunks. Their
//! separators form a shorter chain of the same kind, which is eliminated as one chunk. That leaves
//! one block in each lane, for parallel cyclic reduction.

use super::chunk::Chunk;
use super::reduction::Reduction;
use super::selected_inversion::{Ends, ROOM};
use super::stretches::Stretches;
use super::sweep::{assign, pack_diagonal, stack};
use crate::memory::check_numbers;
use crate::workers::{Phase, Shared, Workers};
use crate::{Options, Result, cost};
use tilechol_kernels::Real;
use tilechol_kernels::householder::MAX_RANK;
use tilechol_kernels::lanes::{self, LaneStack, Write};
use tilechol_kernels::simd::Isa;

pub(crate) struct LaneFactor<T> {
    isa: Isa,
    cut: Stretches,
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

impl<T: Real> LaneFactor<T> {
    /// Sets up for a `chain` of so many blocks of so many rows.
    pub fn new(
        isa: Isa,
        chain: (usize, usize),
        chunks: usize,
        workers: &Workers,
        options: &Options,
    ) -> Result<Self> {
        let cut @ Stretches { n, steps, .. } = Stretches::new(chain, isa.lanes::<T>(), chunks);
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
        [diagonal, below]: [&[T]; 2],
        rhs: Option<&mut [T]>,
    ) -> Result<()> {
        let (cut, shift, b) = (self.cut, self.shift, rhs.as_deref());
        workers.run_parts(&self.factoring, &self.chunks, &|k, chunk| {
            let (first, len) = (cut.first_step(k), cut.n * cut.n);
            if let Some(b) = b {
                chunk.load_rhs(|step, x| lanes::pack(x, cut.source(b, cut.n, first + step)));
            }
            let outcome = chunk.factor(b.is_some(), |step, d, e| {
                pack_diagonal(d, shift, cut.source(diagonal, len, first + step));
                lanes::pack(e, cut.source(below, len, first + step));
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
        self.substitute_back(workers, rhs)
    }

    /// `x ← L⁻ᵀ·x`, for the triangular factor that has plain cyclic reduction at its end.
    pub fn solve_upper(&mut self, workers: &Workers, x: &mut [T]) -> Result<()> {
        let cut = self.cut;
        for (k, chunk) in self.chunks.iter_mut().enumerate() {
            let first = cut.first_step(k);
            chunk
                .get_mut()
                .load_rhs(|step, to| lanes::pack(to, cut.source(x, cut.n, first + step)));
        }
        self.load_separators();
        self.reduction.solve_upper(self.separators.sweep.x.get_mut(0));
        self.substitute_back(workers, x)
    }

    /// Goes on from the solution at the first block of each lane.
    fn substitute_back(&mut self, workers: &Workers, rhs: &mut [T]) -> Result<()> {
        let [head, tail] = self.separators.sweep.x.get_several([0, self.cut.chunks]);
        lanes::copy_shifted(tail, Write::Replace, T::ONE, head.shared(), -1);
        self.separators.backward();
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

    fn load_separators(&mut self) {
        self.separators.load_rhs(|k, x| assign(x, self.chunks[k].get_mut().sweep.x.get(0)));
    }

    /// Solves for the first block of each lane.
    fn solve_separators(&mut self) {
        let count = self.cut.chunks;
        self.load_separators();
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
        self.reduction.solve(head);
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

    /// Adds the `columns` of Υ with their `given` weights: updates the rest of the one chunk that
    /// holds `block`, then factors the separators again.
    pub fn update(&mut self, block: usize, columns: &[&[T]], given: &[T]) -> Result<()> {
        let (cut, n, rank) = (self.cut, self.cut.n, given.len());
        let (lane, step) = (block / cut.steps, block % cut.steps);
        let k = cut.chunk_of(step);
        let [a, b, c, scales] = self.vectors.get_several([0, 1, 2, 3]);
        let mut parts = [a, b, c].map(|part| part.block(0..n, 0..rank));
        parts.iter_mut().for_each(|part| lanes::clear(part.reborrow()));
        let mut weights = self.weights.get_mut(0).block(0..rank, 0..1);
        for (j, &weight) in given.iter().enumerate() {
            weights.entry_mut(j, 0).fill(weight);
            for (part, values) in parts.iter_mut().zip(columns[j].chunks(n)) {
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

    /// Writes the blocks of the inverse, from the last separators inward.
    pub fn invert(&mut self, workers: &Workers, [diagonal, below]: [&mut [T]; 2]) -> Result<()> {
        let (cut, len) = (self.cut, self.cut.n * self.cut.n);
        let squares = |count| stack::<T>(self.isa, count, cut.n, cut.n);
        let (mut room, mut ends) = (squares(ROOM)?, squares(3)?);
        // The inverse at the separators, and between each and the next.
        let (mut at, mut between) = (squares(cut.chunks + 1)?, squares(cut.chunks)?);
        let [mut head, mut bridge, mut tail] = ends.get_several([0, 1, 2]);
        self.reduction.invert(head.reborrow(), bridge.reborrow(), &mut room);
        lanes::copy_shifted(tail.reborrow(), Write::Replace, T::ONE, head.shared(), -1);
        assign(at.get_mut(cut.chunks), tail.shared());
        let ends = Ends { head: head.shared(), bridge: bridge.shared(), tail: tail.shared() };
        self.separators.invert(ends, &mut room, |k, d, e| {
            assign(at.get_mut(k), d);
            assign(between.get_mut(k), e);
        });
        for (k, chunk) in self.chunks.iter_mut().enumerate() {
            workers.check_cancelled()?;
            let ends = Ends { head: at.get(k), bridge: between.get(k), tail: at.get(k + 1) };
            chunk.get_mut().invert(ends, &mut room, |step, d, e| {
                lanes::unpack(d, cut.targets(diagonal, len, cut.first_step(k) + step));
                lanes::unpack(e, cut.targets(below, len, cut.first_step(k) + step));
            });
        }
        Ok(())
    }
}
