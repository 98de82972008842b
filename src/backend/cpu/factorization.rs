//! Runs the calls of a factorization.

use crate::backend::Store;
use crate::plan::Plans;
use crate::plan::factor::{Call, Product, Update};
use crate::plan::substitution::Step;
use crate::symbolic::Block;
use crate::{Error, Result};
use tilechol_kernels::dense::{self, Fetch, Form, Places, Stream};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, Real};

/// A larger region would push the current one out of the cache, and is not fetched ahead.
pub(super) const MOST_FETCHED: usize = 60_000;

/// The matrix to be factored.
pub(crate) trait Loader<T>: Sync {
    /// Overwrites all of `block`, which is the plan's region of this number, with the matrix.
    fn load(&self, region: usize, block: MatMut<'_, T>);

    /// The memory that loading a region will read, to be fetched ahead.
    fn inputs(&self, _region: usize) -> [Stream; 2] {
        Default::default()
    }

    /// May do in one pass what some of `calls`, which begin with a load, would do. Says how many.
    ///
    /// # Safety
    /// They must be the next calls of a task that `executor` is running.
    unsafe fn fuse(&self, _executor: &Executor<'_, T>, _calls: &[Call]) -> Result<usize> {
        Ok(0)
    }
}

/// A factor as its tasks see it.
#[derive(Clone, Copy)]
pub(crate) struct Stores<'a, T> {
    pub plans: &'a Plans,
    pub isa: Isa,
    pub tiles: &'a Store<T>,
    pub reciprocals: &'a Store<T>,
}

/// Substitutes in a task of the factorization, on the worker of this index.
pub(super) type Substitute<'a> = &'a (dyn Fn(usize, &Step) -> Result<()> + Sync);

pub(crate) struct Executor<'a, T> {
    pub stores: Stores<'a, T>,
    pub shift: T,
    pub(super) loader: &'a dyn Loader<T>,
    pub(super) substitute: Option<Substitute<'a>>,
}

impl<T: Real> Executor<'_, T> {
    /// # Safety
    /// The stores must have the plan's sizes, the tasks that this one depends on must be finished,
    /// and nothing but other tasks of this run may use the stores meanwhile.
    pub(super) unsafe fn run(&self, worker: usize, task: u32) -> Result<()> {
        let (plan, store, fetch) =
            (&self.stores.plans.factor, self.stores.tiles, &Fetch::default());
        let mut calls = plan.tasks.steps(task);
        while let Some(call) = calls.first() {
            let mut done = 1;
            // SAFETY: the graph orders every call after those whose entries it uses.
            unsafe {
                match call {
                    Call::Load(region) => match self.loader.fuse(self, calls)? {
                        0 => {
                            self.loader.load(*region, store.block_mut(plan.regions[*region].block));
                            self.look_ahead(region + 1, fetch);
                        }
                        fused => done = fused,
                    },
                    Call::Clear(block) => {
                        store.slice_mut(block.offset..block.offset + block.span()).fill(T::ZERO)
                    }
                    Call::Update(update) => self.update(update, fetch),
                    Call::Products(range) => self.subtract(&plan.products[range.clone()]),
                    Call::Compact { panels, pairs } => {
                        self.compact(panels, &plan.pairs[*pairs..])?
                    }
                    Call::Add { target, source } => {
                        dense::geadd(store.block_mut(*target), store.block(*source))
                    }
                    Call::Factor { tile, first_column } => {
                        self.factor(*tile, *first_column as usize, fetch)?
                    }
                    Call::Solve { tile, panel } => self.solve(*tile, *panel, fetch),
                    Call::Substitute(step) => {
                        self.substitute.map_or(Ok(()), |run| run(worker, step))?
                    }
                }
            }
            calls = &calls[done..];
        }
        Ok(())
    }

    /// Has the kernels fetch a region while they work on the one before.
    fn look_ahead(&self, region: usize, fetch: &Fetch) {
        let next = self.stores.plans.factor.regions.get(region).map(|region| region.block);
        if let Some(block) =
            next.filter(|block| block.rows as usize * block.cols as usize <= MOST_FETCHED)
        {
            let [first, second] = self.loader.inputs(region);
            fetch.restart([first, second, self.stores.tiles.stream(block)]);
        }
    }

    #[inline]
    unsafe fn update(&self, update: &Update, fetch: &Fetch) {
        let list = |start: usize, len: u32| {
            (start != Update::ADJACENT)
                .then(|| &self.stores.plans.factor.places[start..start + len as usize])
        };
        let places = Places {
            rows: list(update.row_places, update.target.rows),
            cols: list(update.col_places, update.target.cols),
            lower: update.is_lower(),
        };
        let Stores { plans, isa, tiles, .. } = self.stores;
        // SAFETY: as in `run`; the places lie in the tile that the target starts in.
        unsafe {
            let term = |source| {
                let (a, b) = update.operands(plans.layout.panel(source).block);
                (tiles.block(a), tiles.block(b))
            };
            let target = tiles.block_mut(update.target);
            if update.sources.len() == 1 {
                let (a, b) = term(update.sources.start);
                dense::update(isa, target, places, a, (b, Form::Transposed), fetch);
            } else {
                dense::update_by_sum(isa, target, places, update.sources.clone().map(term), fetch);
            }
        }
    }

    #[inline]
    unsafe fn subtract(&self, products: &[Product]) {
        let entries = self.stores.tiles.at(0);
        for &Product { target, left, right } in products {
            // SAFETY: as in `run`.
            unsafe {
                *entries.add(target as usize) -=
                    *entries.add(left as usize) * *entries.add(right as usize)
            };
        }
    }

    #[inline]
    unsafe fn factor(&self, tile: Block, first: usize, fetch: &Fetch) -> Result<()> {
        // SAFETY: as in `run`; a panel's reciprocals belong to its first tile.
        let (mut tile, reciprocals) = unsafe {
            (
                self.stores.tiles.block_mut(tile),
                self.stores.reciprocals.slice_mut(first..first + tile.cols as usize),
            )
        };
        if self.shift != T::ZERO {
            (0..tile.cols()).for_each(|j| tile.col_mut(j)[j] += self.shift);
        }
        let outcome = match reciprocals {
            [reciprocal] => factor_column(tile.col_mut(0), reciprocal),
            _ => dense::potrf_fetching(self.stores.isa, tile, reciprocals, fetch),
        };
        outcome.map_err(|j| Error::NotPositiveDefinite {
            row: self.stores.plans.layout.order[first + j] as usize,
        })
    }

    unsafe fn solve(&self, tile: Block, panel: u32, fetch: &Fetch) {
        let panel = self.stores.plans.layout.panel(panel);
        // SAFETY: as in `run`.
        unsafe {
            let diagonal = self.stores.tiles.block(panel.block.in_rows(0..panel.block.cols));
            let reciprocals = self.stores.reciprocals.slice(panel.columns());
            dense::trsm_fetching(
                self.stores.isa,
                self.stores.tiles.block_mut(tile),
                (diagonal, Form::Transposed),
                reciprocals,
                fetch,
            );
        }
    }
}

/// A panel of one column, for which a kernel call would cost more than the work.
#[inline]
fn factor_column<T: Real>(column: &mut [T], reciprocal: &mut T) -> Result<(), usize> {
    let pivot = column[0];
    if !pivot.is_valid_pivot() {
        return Err(0);
    }
    column[0] = pivot.sqrt();
    // The division does not wait for the square root.
    let scale = column[0] * (T::ONE / pivot);
    column[1..].iter_mut().for_each(|entry| *entry *= scale);
    *reciprocal = scale;
    Ok(())
}
