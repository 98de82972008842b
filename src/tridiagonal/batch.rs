//! Many independent systems of one shape: one in each SIMD lane, or else one on each worker.

use super::blocks::check_finite;
use super::order::block_order;
use super::set_up::{isa, set_up};
use super::tiles::{TileFactor, TilePlan, check_least_memory};
use super::{Blocks, Method, Scalar, Shape};
use crate::backend::cpu::System;
use crate::backend::lanes::LaneSystems;
use crate::matrix::{check_length, try_filled, try_reserve};
use crate::memory::check_numbers;
use crate::workers::{Phase, Shared, Workers};
use crate::{Error, Options, Result};
use std::ops::Range;

/// The factors of many matrices of one shape. It allocates only in [`Batch::new`].
///
/// Every array holds the systems' own arrays end to end, and errors count rows through all of them.
/// A system that fails does not disturb the others.
pub struct Batch<T> {
    shape: Shape,
    systems: usize,
    /// The systems in one group.
    width: usize,
    shift: T,
    groups: Vec<Shared<Group<T>>>,
    factoring: Phase,
    solving: Phase,
    workers: Workers,
    /// For the work inside one group.
    alone: Workers,
    /// Whether each group has seen the current matrices.
    factored: bool,
}

/// Systems that are factored together.
struct Group<T> {
    systems: Range<usize>,
    engine: Engine<T>,
    /// The row, if any, at which each failed.
    failures: Vec<Option<usize>>,
    /// Their right-hand sides and solutions.
    x: Vec<T>,
}

enum Engine<T> {
    Lanes(Box<LaneSystems<T>>),
    Tiles(Box<TileFactor<T>>),
}

impl<T: Scalar> Batch<T> {
    /// Sets up for `systems` matrices. The options apply as in [`Factor::new`](super::Factor::new).
    ///
    /// # Errors
    /// An option is out of range, or the memory or the device is not there.
    pub fn new(shape: &Shape, systems: usize, options: &Options) -> Result<Self> {
        let (workers, machine) = set_up::<T>(options)?;
        let alone = Workers::new(&options.clone().threads(1).pin(false));
        let (in_lanes, cost) = machine.plan_batch(shape, systems);
        let width = if in_lanes { machine.lanes } else { 1 };
        // The factor, and about eight vectors.
        let each = shape.lengths().iter().sum::<usize>() as f64
            * if shape.is_periodic() { 1.5 } else { 1.0 }
            + 8.0 * shape.n() as f64;
        check_numbers::<T>(
            systems.div_ceil(width) as f64 * (width as f64 * each + GROUP_OVERHEAD),
            options.memory_limit,
        )?;
        let engine: Box<dyn Fn() -> Result<Engine<T>>> = if in_lanes {
            Box::new(move || {
                let lanes = LaneSystems::new(isa()?, (shape.block_count(), shape.size(0)))?;
                Ok(Engine::Lanes(Box::new(lanes)))
            })
        } else {
            check_least_memory::<T>(shape, options.memory_limit)?;
            let (plan, alone) = (
                TilePlan::new(shape, &block_order(shape, Method::Sequential, 1), 1, options)?,
                &alone,
            );
            Box::new(move || {
                let mut factor = TileFactor::new(plan.clone(), options.shift)?;
                factor.numeric.warm_up(alone).map(|()| Engine::Tiles(Box::new(factor)))
            })
        };
        let mut groups = Vec::new();
        try_reserve(&mut groups, systems.div_ceil(width))?;
        for first in (0..systems).step_by(width) {
            let systems = first..systems.min(first + width);
            let (failures, x) =
                (vec![None; systems.len()], try_filled(T::ZERO, systems.len() * shape.n())?);
            groups.push(Shared::new(Group { systems, engine: engine()?, failures, x }));
        }
        drop(engine);
        let phase = || workers.phase(groups.len(), cost * groups.len() as f64);
        let (factoring, solving) = (phase()?, phase()?);
        Ok(Self {
            shape: shape.clone(),
            systems,
            width,
            shift: T::from_f64(options.shift),
            groups,
            factoring,
            solving,
            workers,
            alone,
            factored: false,
        })
    }

    /// Factors new values for every system.
    ///
    /// # Errors
    /// A length is wrong, or the token is set. Or the error of the first system that is not finite
    /// or not positive definite: the others are then ready for use.
    pub fn refactor(&mut self, blocks: Blocks<'_, T>) -> Result<()> {
        blocks.check_lengths(&self.shape, self.systems)?;
        self.factored = false;
        self.workers.run_parts(&self.factoring, &self.groups, &|_, group| {
            self.factor_group(group, blocks)
        })?;
        self.factored = true;
        self.first_failure().map_or(Ok(()), |(system, error)| {
            blocks.check_finite(&self.shape, system).and(Err(error))
        })
    }

    fn factor_group(&self, group: &mut Group<T>, blocks: Blocks<'_, T>) -> Result<()> {
        let Group { systems, engine, failures, .. } = group;
        let blocks = blocks.systems(&self.shape, systems.clone());
        failures.fill(None);
        match engine {
            Engine::Tiles(factor) => match factor.refactor(&self.alone, blocks, None) {
                Err(Error::NotPositiveDefinite { row }) => failures[0] = Some(row),
                outcome => outcome?,
            },
            Engine::Lanes(lanes) => lanes.refactor(blocks.chain(), self.shift, failures),
        }
        Ok(())
    }

    fn failure(&self, system: usize, row: usize) -> Error {
        Error::NotPositiveDefinite { row: system * self.shape.n() + row }
    }

    fn first_failure(&self) -> Option<(usize, Error)> {
        self.groups.iter().find_map(|group| {
            let group = group.lock();
            let (system, row) = group
                .systems
                .clone()
                .zip(&group.failures)
                .find_map(|(system, row)| Some((system, (*row)?)))?;
            Some((system, self.failure(system, row)))
        })
    }

    /// The natural logarithm of one system's determinant.
    ///
    /// # Errors
    /// There is no such system, it failed, or [`Batch::refactor`] has not run to its end.
    pub fn log_det(&self, system: usize) -> Result<f64> {
        if system >= self.systems {
            return Err(Error::InvalidInput(format!(
                "there is no system {system} (from 0) among {}",
                self.systems
            )));
        }
        let (group, lane) = (self.groups[system / self.width].lock(), system % self.width);
        match (&group.engine, group.failures[lane]) {
            _ if !self.factored => Err(Error::NotFactored),
            (_, Some(row)) => Err(self.failure(system, row)),
            (Engine::Tiles(factor), None) => Ok(factor.numeric.log_det()),
            (Engine::Lanes(lanes), None) => Ok(lanes.log_det(lane)),
        }
    }

    /// Overwrites each system's right-hand side with its solution.
    ///
    /// # Errors
    /// The length is wrong, a number is not finite, a solution overflows, the token is set, or
    /// [`Batch::refactor`] has not run to its end. Or the error of the first system that failed:
    /// such systems keep their right-hand sides, and the others are solved.
    pub fn solve_in_place(&mut self, rhs: &mut [T]) -> Result<()> {
        let order = self.shape.n();
        if !self.factored {
            return Err(Error::NotFactored);
        }
        check_length("rhs", rhs.len(), self.systems * order)?;
        check_finite("rhs", rhs)?;
        let b = &*rhs;
        self.workers.run_parts(&self.solving, &self.groups, &|_, group| {
            self.solve_group(group, &b[group.systems.start * order..group.systems.end * order])
        })?;
        let solutions = self
            .groups
            .iter_mut()
            .map(Shared::get_mut)
            .flat_map(|group| group.x.chunks(order).zip(&group.failures));
        for (to, (x, _)) in
            rhs.chunks_mut(order).zip(solutions).filter(|(_, (_, failure))| failure.is_none())
        {
            to.copy_from_slice(x);
        }
        check_finite("the solution", rhs)?;
        self.first_failure().map_or(Ok(()), |(_, error)| Err(error))
    }

    fn solve_group(&self, group: &mut Group<T>, b: &[T]) -> Result<()> {
        match &mut group.engine {
            Engine::Tiles(_) if group.failures[0].is_some() => {}
            Engine::Tiles(factor) => {
                group.x.copy_from_slice(b);
                factor.numeric.solve(System::Whole, &mut group.x, &self.alone)?;
            }
            Engine::Lanes(lanes) => lanes.solve(b, &mut group.x),
        }
        Ok(())
    }
}

/// About the numbers' worth of memory that a group takes besides its numbers.
const GROUP_OVERHEAD: f64 = 256.0;

impl<T> std::fmt::Debug for Batch<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Batch")
            .field("shape", &self.shape)
            .field("systems", &self.systems)
            .finish_non_exhaustive()
    }
}
