//! The factor of one block tridiagonal matrix, as the caller sees it.

use super::blocks::check_finite;
use super::choice::{Choice, Machine};
use super::order::block_order;
use super::set_up::{isa, set_up};
use super::tiles::{TileFactor, TilePlan, check_least_memory};
use super::{BlockMatrix, Blocks, Method, Scalar, Shape, update};
use crate::backend::cpu::System;
use crate::backend::lanes::LaneFactor;
use crate::matrix::try_filled;
use crate::memory::check_numbers;
use crate::statistics::fill_normals;
use crate::workers::{Shared, Workers};
use crate::{Error, Options, Result};

enum Engine<T> {
    Tiles(Box<TileFactor<T>>),
    Lanes(Box<Shared<LaneFactor<T>>>),
    #[cfg(feature = "cuda")]
    Cuda(Box<Shared<crate::backend::cuda::CyclicFactor>>),
}

fn in_tiles<T: Scalar>(
    shape: &Shape,
    choice: Choice,
    workers: &Workers,
    options: &Options,
) -> Result<TileFactor<T>> {
    check_least_memory::<T>(shape, options.memory_limit)?;
    let plan = TilePlan::new(
        shape,
        &block_order(shape, choice.method, choice.chunks),
        options.plan_for.unwrap_or(workers.count()),
        options,
    )?;
    check_numbers::<T>(plan.entries() as f64, options.memory_limit)?;
    TileFactor::new(plan, options.shift)
}

/// The Cholesky factor of a block tridiagonal matrix, to be refactored as often as its values change.
///
/// After [`Factor::new`], refactoring, solving for one right-hand side and updating allocate nothing.
pub struct Factor<T> {
    shape: Shape,
    method: Method,
    options: Options,
    workers: Workers,
    engine: Engine<T>,
    factored: bool,
}

impl<T: Scalar> Factor<T> {
    /// Sets up for matrices of one shape. It holds none until [`Factor::refactor`] succeeds.
    ///
    /// Of the options, the ordering, the kind of tiles and the precision do not apply. A CUDA
    /// device takes [`Method::MultiStage`] on equal blocks, with no arrow or periodic coupling.
    ///
    /// # Errors
    /// An option is out of range, the method does not suit the shape, or the memory or the device
    /// is not there.
    pub fn new(shape: &Shape, method: Method, options: &Options) -> Result<Self> {
        #[cfg(feature = "cuda")]
        if let crate::Device::Cuda(device) = options.device {
            let factor = super::device::set_up::<T>(device, shape, method, options)?;
            return Ok(Self {
                shape: shape.clone(),
                method: Method::MultiStage,
                options: options.clone(),
                workers: Workers::new(&options.clone().threads(1)),
                engine: Engine::Cuda(Box::new(Shared::new(factor))),
                factored: false,
            });
        }
        Self::on_cpu(shape, method, options, set_up::<T>(options)?)
    }

    /// By [`Method::Auto`], on workers that have other work between its calls.
    pub(crate) fn sharing(shape: &Shape, workers: &Workers) -> Result<Self> {
        let options = Options::default().threads(workers.count());
        Self::on_cpu(shape, Method::Auto, &options, (workers.clone(), set_up::<T>(&options)?.1))
    }

    fn on_cpu(
        shape: &Shape,
        method: Method,
        options: &Options,
        (workers, machine): (Workers, Machine),
    ) -> Result<Self> {
        let Choice { method, chunks } = machine.choose(shape, method);
        let engine = match (method, shape.plain_size()) {
            (Method::Lanes, None) => {
                return Err(Error::InvalidOption(
                    "the lanes method needs equal blocks, no arrow and no periodic coupling".into(),
                ));
            }
            (Method::Lanes, Some(n)) => {
                let chain = (shape.block_count(), n);
                let factor = LaneFactor::new(isa()?, chain, chunks, &workers, options)?;
                Engine::Lanes(Box::new(Shared::new(factor)))
            }
            _ => {
                let mut factor = in_tiles(shape, Choice { method, chunks }, &workers, options)?;
                factor.numeric.warm_up(&workers)?;
                Engine::Tiles(Box::new(factor))
            }
        };
        Ok(Self {
            shape: shape.clone(),
            method,
            options: options.clone(),
            workers,
            engine,
            factored: false,
        })
    }

    /// The block sizes.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The method in use, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        self.workers.count()
    }

    /// The entries of L with its blocks taken as dense, and the sum of its squared column counts.
    #[cfg(feature = "cli")]
    pub(crate) fn entries_and_flops(&self) -> (u64, u64) {
        let in_order = |order: &[usize]| {
            let cut = crate::symbolic::Cut::adaptive(None, 1);
            super::tiles::eliminate(&self.shape, order).shapes(&cut)
        };
        let shapes = match &self.engine {
            Engine::Tiles(factor) => factor.numeric.plans.layout.shapes.clone(),
            Engine::Lanes(factor) => in_order(&factor.lock().block_order()),
            #[cfg(feature = "cuda")]
            Engine::Cuda(_) => in_order(&block_order(&self.shape, self.method, 1)),
        };
        let counts =
            shapes.iter().flat_map(|shape| (1..=shape.width).map(|k| u64::from(k + shape.below)));
        counts.fold((0, 0), |(entries, flops), count| {
            (entries + count, flops.saturating_add(count * count))
        })
    }

    /// Factors new values.
    ///
    /// # Errors
    /// A length is wrong, which changes nothing. Or a value is not finite, the matrix is not
    /// positive definite, or the token is set: the factor can then be refactored, but not used.
    pub fn refactor(&mut self, blocks: Blocks<'_, T>) -> Result<()> {
        self.factor(blocks, None)
    }

    /// [`Factor::refactor`] and [`Factor::solve_in_place`] in one. The first right-hand side goes
    /// through its forward substitution during the factorization, while the blocks are in cache.
    ///
    /// # Errors
    /// As for those two. If the factorization fails, `rhs` is unchanged.
    pub fn refactor_and_solve(&mut self, blocks: Blocks<'_, T>, rhs: &mut [T]) -> Result<()> {
        self.check_right_hand_sides(rhs)?;
        let Some((first, rest)) = rhs.split_at_mut_checked(self.shape.n()) else {
            return self.refactor(blocks);
        };
        self.factor(blocks, Some(&mut *first))?;
        check_finite("the solution", first)?;
        self.solve_in_place(rest)
    }

    fn factor(&mut self, blocks: Blocks<'_, T>, rhs: Option<&mut [T]>) -> Result<()> {
        blocks.check_lengths(&self.shape, 1)?;
        let outcome = match &mut self.engine {
            Engine::Tiles(factor) => factor.refactor(&self.workers, blocks, rhs),
            Engine::Lanes(factor) => factor.get_mut().refactor(&self.workers, blocks.chain(), rhs),
            #[cfg(feature = "cuda")]
            Engine::Cuda(factor) => {
                super::device::refactor(factor.get_mut(), &self.workers, blocks, rhs)
            }
        };
        self.factored = outcome.is_ok();
        // A value that is not finite always spoils a pivot, so only failures need the search.
        if let Err(Error::NotPositiveDefinite { .. }) = outcome {
            blocks.check_finite(&self.shape, 0)?;
        }
        outcome
    }

    pub(super) fn shift(&self) -> f64 {
        self.options.shift
    }

    fn engine(&self) -> Result<&Engine<T>> {
        if self.factored { Ok(&self.engine) } else { Err(Error::NotFactored) }
    }

    fn check_right_hand_sides(&self, rhs: &[T]) -> Result<()> {
        let (len, order) = (rhs.len(), self.shape.n());
        if !len.is_multiple_of(order) {
            return Err(Error::InvalidInput(format!(
                "rhs has length {len}, but needs whole columns of {order}"
            )));
        }
        check_finite("rhs", rhs)
    }

    /// Overwrites `rhs`, one or more columns end to end, with `A⁻¹·rhs`.
    ///
    /// # Errors
    /// The last factorization failed, the columns are not whole, a number is not finite, the
    /// solution overflows, or the token is set.
    pub fn solve_in_place(&self, rhs: &mut [T]) -> Result<()> {
        let engine = self.engine()?;
        self.check_right_hand_sides(rhs)?;
        match engine {
            Engine::Tiles(factor) => factor.numeric.solve(System::Whole, rhs, &self.workers),
            Engine::Lanes(factor) => {
                let mut factor = factor.lock();
                rhs.chunks_mut(self.shape.n())
                    .try_for_each(|column| factor.solve(&self.workers, column))?;
                check_finite("the solution", rhs)
            }
            #[cfg(feature = "cuda")]
            Engine::Cuda(factor) => super::device::solve(&mut factor.lock(), &self.workers, rhs),
        }
    }

    /// The natural logarithm of the determinant.
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn log_det(&self) -> Result<f64> {
        Ok(match self.engine()? {
            Engine::Tiles(factor) => factor.numeric.log_det(),
            Engine::Lanes(factor) => factor.lock().log_det(),
            #[cfg(feature = "cuda")]
            Engine::Cuda(factor) => factor.lock().log_det()?,
        })
    }

    /// The blocks of `A⁻¹` wherever A has one.
    ///
    /// # Errors
    /// The last factorization failed, memory runs out, the inverse overflows, or the token is set.
    pub fn selected_inverse(&self) -> Result<BlockMatrix<T>> {
        let inverse = match self.engine()? {
            Engine::Tiles(factor) => {
                factor.selected_inverse(&self.workers, self.options.memory_limit)?
            }
            Engine::Lanes(factor) => {
                let mut inverse = BlockMatrix::zeros(&self.shape)?;
                factor.lock().invert(&self.workers, inverse.chain_mut())?;
                inverse.mirror();
                inverse
            }
            #[cfg(feature = "cuda")]
            Engine::Cuda(_) => return Err(super::device::lacks_statistics()),
        };
        (0..4).try_for_each(|array| check_finite("the inverse", inverse.blocks().array(array)))?;
        Ok(inverse)
    }

    /// `count` samples of N(0, A⁻¹), end to end. They depend on the seed, the method and its chunks.
    ///
    /// # Errors
    /// The last factorization failed, memory runs out, or the token is set.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<T>> {
        let (engine, order) = (self.engine()?, self.shape.n());
        check_numbers::<T>(count as f64 * order as f64, None)?;
        let mut samples = try_filled(T::ZERO, count.saturating_mul(order))?;
        fill_normals(&mut samples, seed);
        match engine {
            Engine::Tiles(factor) => {
                factor.numeric.solve(System::Upper, &mut samples, &self.workers)?
            }
            Engine::Lanes(factor) => {
                let mut factor = factor.lock();
                samples.chunks_mut(order).try_for_each(|x| factor.solve_upper(&self.workers, x))?;
            }
            #[cfg(feature = "cuda")]
            Engine::Cuda(_) => return Err(super::device::lacks_statistics()),
        }
        Ok(samples)
    }

    /// Becomes the factor of `A + Σⱼ weights[j]·vⱼ·vⱼᵀ`. A negative weight is a downdate.
    ///
    /// `vectors` holds the vⱼ end to end. Each has the rows of `block`, then those of the block
    /// that follows it (if another does), then those of the arrow; it is zero elsewhere.
    ///
    /// # Errors
    /// A length is wrong or a number is not finite, which changes nothing. Or the new matrix is not
    /// positive definite: the factor can then be refactored, but not used.
    pub fn update(&mut self, block: usize, vectors: &[T], weights: &[T]) -> Result<()> {
        self.engine()?;
        let mut groups = update::groups(&self.shape, block, vectors, weights)?;
        self.workers.check_cancelled()?;
        let outcome = groups.try_for_each(|group| match &mut self.engine {
            Engine::Tiles(factor) => factor.update(block, &group),
            Engine::Lanes(factor) => {
                factor.get_mut().update(block, group.columns(), group.weights())
            }
            #[cfg(feature = "cuda")]
            Engine::Cuda(factor) => super::device::update(factor.get_mut(), block, &group),
        });
        self.factored = outcome.is_ok();
        outcome
    }
}

impl<T> std::fmt::Debug for Factor<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Factor");
        fields
            .field("shape", &self.shape)
            .field("method", &self.method)
            .field("factored", &self.factored);
        fields.finish_non_exhaustive()
    }
}
