//! The block tridiagonal system of the multipliers that join the intervals.
//!
//! Block c belongs to the equation that leaves interval c and enters the next. Its diagonal is
//! WWᵀ of the one plus TTᵀ of the other, and −LA·Tᵀ of interval c couples it to block c − 1.
//! The ring's link through interval 0 is zero, so the system is not periodic.

use super::layout::Layout;
use crate::model::Model;
use crate::vector::{add, zeros};
use crate::{Error, LastLevel, Result};
use tilechol::Options;
use tilechol::tridiagonal::{Blocks, Factor, Method, Pcg, Preconditioner, Shape};

/// The relative residual at which conjugate gradients stop: a little above rounding.
const CG_TOLERANCE: f64 = 1e-13;
/// The residual that is still accepted when rounding keeps them from getting there.
const CG_FLOOR: f64 = 1e-11;
/// Their most iterations for each unknown. Without rounding, one would do.
const CG_ITERATIONS: usize = 4;

enum Engine {
    Direct(Box<Factor<f64>>),
    /// With room for the right-hand side.
    Iterative(Box<Pcg<f64>>, Vec<f64>),
}

pub(super) struct Schur {
    size: usize,
    diagonal: Vec<f64>,
    below: Vec<f64>,
    /// The right-hand side, then the solution.
    pub(super) multipliers: Vec<f64>,
    engine: Engine,
}

impl Schur {
    pub(super) fn new(model: &Model, layout: Layout, last_level: LastLevel) -> Result<Self> {
        let (size, count) = (model.nx, layout.intervals());
        let shape = Shape::uniform(count, size)?;
        let engine = match last_level {
            // A few blocks for each worker are not worth sharing out.
            LastLevel::ParallelCyclicReduction => Engine::Direct(Box::new(Factor::new(
                &shape,
                Method::Lanes,
                &Options::default().threads(1),
            )?)),
            LastLevel::ConjugateGradients => Engine::Iterative(
                Box::new(Pcg::new(&shape, Preconditioner::SymmetricStair)?),
                zeros(&[count, size])?,
            ),
        };
        Ok(Self {
            size,
            diagonal: zeros(&[count, size, size])?,
            below: zeros(&[count - 1, size, size])?,
            multipliers: zeros(&[count, size])?,
            engine,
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
        match &mut self.engine {
            Engine::Direct(factor) if solves => {
                return factor.refactor_and_solve(blocks, &mut self.multipliers);
            }
            Engine::Direct(factor) => factor.refactor(blocks)?,
            Engine::Iterative(pcg, _) => pcg.prepare(blocks)?,
        }
        if solves { self.solve() } else { Ok(()) }
    }

    /// Adds weighted outer products of vectors in the rows of `block` and the next, if there is a
    /// factor to update. Returns whether it did.
    pub(super) fn update(&mut self, block: usize, vectors: &[f64], weights: &[f64]) -> bool {
        match &mut self.engine {
            Engine::Direct(factor) => factor.update(block, vectors, weights).is_ok(),
            Engine::Iterative(..) => false,
        }
    }

    pub(super) fn solve(&mut self) -> Result<()> {
        match &mut self.engine {
            Engine::Direct(factor) => factor.solve_in_place(&mut self.multipliers),
            Engine::Iterative(pcg, rhs) => {
                rhs.copy_from_slice(&self.multipliers);
                self.multipliers.fill(0.0);
                match pcg.solve(rhs, &mut self.multipliers, CG_TOLERANCE, CG_ITERATIONS * rhs.len())
                {
                    Err(Error::NotConverged { residual, .. }) if residual <= CG_FLOOR => Ok(()),
                    outcome => outcome.map(drop),
                }
            }
        }
    }
}

/// Adds a group's outlets to the blocks from `start`, and its inlets one block earlier in the ring.
fn add_ends(blocks: &mut [f64], start: usize, block: usize, outlets: &[f64], inlets: &[f64]) {
    let before = (start + blocks.len() - block) % blocks.len();
    add(&mut blocks[start..], 1.0, outlets);
    add(&mut blocks[before..], 1.0, &inlets[..block]);
    add(&mut blocks[start..], 1.0, &inlets[block..]);
}
