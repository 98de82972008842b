//! Runs the steps of one task on the processor.

use super::Store;
use crate::symbolic::plan::{Product, Step, Update};
use crate::symbolic::{Block, Skeleton};
use crate::{Error, Result};
use tilechol_kernels::dense::{self, Fetch, Form, Places, Stream};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, Real};

/// A larger region would push the current one out of the cache, and is not fetched ahead.
pub(crate) const MOST_FETCHED: usize = 60_000;

/// The matrix to be factored.
pub(crate) trait Loader<T>: Sync {
    /// Overwrites all of `block`, which is the plan's region of this number, with the matrix.
    fn load(&self, region: usize, block: MatMut<'_, T>);

    /// The memory that loading a region will read, to be fetched ahead.
    fn inputs(&self, _region: usize) -> [Stream; 2] {
        Default::default()
    }
}

pub(crate) struct Executor<'a, T> {
    pub skeleton: &'a Skeleton,
    pub isa: Isa,
    pub store: &'a Store<T>,
    pub reciprocals: &'a Store<T>,
    pub loader: &'a dyn Loader<T>,
    pub shift: T,
}

impl<T: Real> Executor<'_, T> {
    /// # Safety
    /// The stores must have the plan's sizes, the tasks that this one depends on must be finished,
    /// and nothing but other tasks of this run may use the stores meanwhile.
    pub unsafe fn run(&self, task: u32) -> Result<()> {
        // SAFETY: passed on from the caller.
        unsafe { self.run_steps(self.skeleton.plan.steps(task)) }
    }

    /// # Safety
    /// As for [`Self::run`]; `steps` must be the next ones of that task.
    pub unsafe fn run_steps(&self, steps: &[Step]) -> Result<()> {
        let (plan, store) = (&self.skeleton.plan, self.store);
        let fetch = &Fetch::default();
        for step in steps {
            // SAFETY: a step writes only blocks that the plan gives to this task alone, and reads
            // only blocks that its dependencies or its earlier steps have finished.
            unsafe {
                match step {
                    Step::Load(region) => {
                        self.loader.load(*region, store.block_mut(plan.regions[*region].block));
                        self.look_ahead(region + 1, fetch);
                    }
                    Step::Clear(block) => {
                        store.slice_mut(block.offset..block.offset + block.span()).fill(T::ZERO)
                    }
                    Step::Update(update) => self.update(update, fetch),
                    Step::Products(range) => self.subtract(&plan.products[range.clone()]),
                    Step::Add { target, source } => {
                        dense::geadd(store.block_mut(*target), store.block(*source))
                    }
                    Step::Factor { tile, first_column } => {
                        self.factor(*tile, *first_column as usize, fetch)?
                    }
                    Step::Solve { tile, panel } => self.solve(*tile, *panel, fetch),
                }
            }
        }
        Ok(())
    }

    /// Has the kernels fetch a region while they work on the one before.
    fn look_ahead(&self, region: usize, fetch: &Fetch) {
        let next = self.skeleton.plan.regions.get(region).map(|region| region.block);
        if let Some(block) =
            next.filter(|block| block.rows as usize * block.cols as usize <= MOST_FETCHED)
        {
            let [first, second] = self.loader.inputs(region);
            fetch.restart([first, second, self.store.stream(block)]);
        }
    }

    #[inline]
    unsafe fn update(&self, update: &Update, fetch: &Fetch) {
        let list = |start: usize, len: u32| {
            (start != Update::ADJACENT)
                .then(|| &self.skeleton.plan.places[start..start + len as usize])
        };
        let places = Places {
            rows: list(update.row_places, update.target.rows),
            cols: list(update.col_places, update.target.cols),
            lower: update.is_lower(),
        };
        for source in update.sources.clone() {
            let (a, b) = update.operands(self.skeleton.layout.panel(source).block);
            // SAFETY: as in `run`; the places lie in the tile that the target starts in.
            unsafe {
                let target = self.store.block_mut(update.target);
                let (a, b) = (self.store.block(a), self.store.block(b));
                dense::update(self.isa, target, places, a, (b, Form::Transposed), fetch);
            }
        }
    }

    #[inline]
    unsafe fn subtract(&self, products: &[Product]) {
        let entries = self.store.at(0);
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
                self.store.block_mut(tile),
                self.reciprocals.slice_mut(first..first + tile.cols as usize),
            )
        };
        if self.shift != T::ZERO {
            (0..tile.cols()).for_each(|j| tile.col_mut(j)[j] += self.shift);
        }
        let outcome = match reciprocals {
            [reciprocal] => factor_column(tile.col_mut(0), reciprocal),
            _ => dense::potrf_fetching(self.isa, tile, reciprocals, fetch),
        };
        outcome.map_err(|j| Error::NotPositiveDefinite {
            row: self.skeleton.layout.order[first + j] as usize,
        })
    }

    unsafe fn solve(&self, tile: Block, panel: u32, fetch: &Fetch) {
        let panel = self.skeleton.layout.panel(panel);
        // SAFETY: as in `run`.
        unsafe {
            let diagonal = self.store.block(panel.block.in_rows(0..panel.block.cols));
            let reciprocals = self.reciprocals.slice(panel.columns());
            dense::trsm_fetching(
                self.isa,
                self.store.block_mut(tile),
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
