//! The block tridiagonal system of the multipliers that join the intervals.
//!
//! Block c belongs to the equation that leaves interval c and enters the next. Its diagonal is
//! WWᵀ of the one plus TTᵀ of the other, and −LA·Tᵀ of interval c couples it to block c − 1.
//! The ring's link through interval 0 is zero, so the system is not periodic.
//!
//! It is reduced by the workers of the intervals, in the order that the tridiagonal solver expects
//! to be fastest: in lanes for small blocks, else from both ends or in one chunk for each worker.

use super::layout::Layout;
use crate::model::Model;
use crate::vector::{add, zeros};
use crate::{LastLevel, Result};
use tilechol::internal::{Workers, tridiagonal_factor};
use tilechol::tridiagonal::{Blocks, Factor, Method, Pcg, Preconditioner, Shape};

/// The relative residual at which conjugate gradients stop: a little above rounding.
const CG_TOLERANCE: f64 = 1e-13;
/// Their most iterations for each unknown. Without rounding, one would do.
const CG_ITERATIONS: usize = 4;
/// An update of rank r takes (8 + 4r)/n of the time of factoring each block of size n on its path.
const UPDATE_COST: [f64; 2] = [8.0, 4.0];

/// Conjugate gradients, with room for the right-hand side.
struct Iterative {
    pcg: Pcg<f64>,
    rhs: Vec<f64>,
}

pub(super) struct Schur {
    size: usize,
    diagonal: Vec<f64>,
    below: Vec<f64>,
    /// The right-hand side, then the solution.
    pub(super) multipliers: Vec<f64>,
    /// The vectors of an update at one end of the chain.
    padded: Vec<f64>,
    direct: Box<Factor<f64>>,
    iterative: Option<Box<Iterative>>,
    /// Whether the direct factor is the one in use.
    is_direct: bool,
}

impl Schur {
    pub(super) fn new(
        model: &Model,
        layout: Layout,
        last_level: LastLevel,
        workers: &Workers,
    ) -> Result<Self> {
        let (size, count) = (model.nx, layout.intervals());
        let shape = Shape::uniform(count, size)?;
        let iterative = || -> Result<_> {
            let pcg = Pcg::new(&shape, Preconditioner::SymmetricStair)?;
            Ok(Box::new(Iterative { pcg, rhs: zeros(&[count, size])? }))
        };
        Ok(Self {
            size,
            diagonal: zeros(&[count, size, size])?,
            below: zeros(&[count - 1, size, size])?,
            multipliers: zeros(&[count, size])?,
            padded: zeros(&[2 * size, size])?,
            direct: Box::new(tridiagonal_factor(&shape, workers)?),
            iterative: (last_level == LastLevel::ConjugateGradients).then(iterative).transpose()?,
            is_direct: true,
        })
    }

    /// Takes the blocks of every group, in order.
    pub(super) fn assemble<'a>(&mut self, groups: impl Iterator<Item = &'a [Vec<f64>; 3]>) {
        let (area, mut start) = (self.size * self.size, 0);
        self.diagonal.fill(0.0);
        for [outlets, inlets, couplings] in groups {
            add_ends(&mut self.diagonal, start, area, outlets, inlets);
            let skipped = if start == 0 { area } else { 0 };
            self.below[start + skipped - area..][..couplings.len() - skipped]
                .copy_from_slice(&couplings[skipped..]);
            start += outlets.len();
        }
    }

    /// Takes the right-hand side's terms of every group, in order.
    pub(super) fn assemble_terms<'a>(&mut self, groups: impl Iterator<Item = &'a [Vec<f64>; 2]>) {
        self.multipliers.fill(0.0);
        for (group, [outlets, inlets]) in groups.enumerate() {
            add_ends(&mut self.multipliers, group * outlets.len(), self.size, outlets, inlets);
        }
    }

    /// Factors the assembled blocks, and with `solves` also does [`Schur::solve`].
    pub(super) fn factor(&mut self, solves: bool) -> Result<()> {
        let blocks = Blocks::new(&self.diagonal, &self.below);
        self.is_direct = self.iterative.as_mut().is_none_or(|it| it.pcg.prepare(blocks).is_err());
        match self.is_direct {
            true if solves => return self.direct.refactor_and_solve(blocks, &mut self.multipliers),
            true => self.direct.refactor(blocks)?,
            false => (),
        }
        if solves { self.solve() } else { Ok(()) }
    }

    /// The time of an interval's update, as a share of a factorization's.
    pub(super) fn update_share(&self, interval: usize, rank: usize) -> f64 {
        let count = self.direct.shape().block_count() as f64;
        let path = match self.direct.method() {
            // In lanes, an update repeats the last level, and that is most of the work.
            method if method == Method::Lanes || !self.is_direct => return f64::INFINITY,
            Method::Sequential => (count + 1.0 - interval as f64) / count,
            Method::TwoSided => ((count - 2.0 * interval as f64).abs() + 2.0) / count,
            _ if interval == 0 => 2.0,
            _ => 1.0,
        };
        path * (UPDATE_COST[0] + UPDATE_COST[1] * rank as f64) / self.size as f64
    }

    /// Adds weighted outer products of vectors in the rows of an interval's inlet and outlet.
    pub(super) fn update(
        &mut self,
        interval: usize,
        vectors: &[f64],
        weights: &[f64],
    ) -> Result<()> {
        if let Some(block) = interval.checked_sub(1) {
            return self.direct.update(block, vectors, weights);
        }
        // The two ends of the chain stay uncoupled, so they are updated apart.
        let (size, last) = (self.size, self.direct.shape().block_count() - 1);
        let padded = &mut self.padded[..vectors.len()];
        for (to, from) in padded.chunks_exact_mut(2 * size).zip(vectors.chunks_exact(2 * size)) {
            to[..size].copy_from_slice(&from[size..]);
            to[size..].fill(0.0);
        }
        self.direct.update(0, padded, weights)?;
        for (to, from) in padded.chunks_exact_mut(size).zip(vectors.chunks_exact(2 * size)) {
            to.copy_from_slice(&from[..size]);
        }
        self.direct.update(last, &padded[..vectors.len() / 2], weights)
    }

    /// If conjugate gradients stall, this and the later solves with the same blocks are direct.
    pub(super) fn solve(&mut self) -> Result<()> {
        if let (false, Some(iterative)) = (self.is_direct, &mut self.iterative) {
            let Iterative { pcg, rhs } = &mut **iterative;
            rhs.copy_from_slice(&self.multipliers);
            self.multipliers.fill(0.0);
            if pcg
                .solve(rhs, &mut self.multipliers, CG_TOLERANCE, CG_ITERATIONS * rhs.len())
                .is_ok()
            {
                return Ok(());
            }
            self.multipliers.copy_from_slice(rhs);
            self.direct.refactor(Blocks::new(&self.diagonal, &self.below))?;
            self.is_direct = true;
        }
        self.direct.solve_in_place(&mut self.multipliers)
    }
}

/// Adds a group's outlets to the blocks from `start`, and its inlets one block earlier in the ring.
fn add_ends(blocks: &mut [f64], start: usize, block: usize, outlets: &[f64], inlets: &[f64]) {
    let before = (start + blocks.len() - block) % blocks.len();
    add(&mut blocks[start..], 1.0, outlets);
    add(&mut blocks[before..], 1.0, &inlets[..block]);
    add(&mut blocks[start..], 1.0, &inlets[block..]);
}
