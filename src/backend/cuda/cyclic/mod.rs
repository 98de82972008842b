//! The multi-stage factor of a chain of equal blocks, recorded as CUDA graphs and replayed.
//!
//! Each graph holds its copies to and from pinned memory, so a factorization or a solve is one
//! launch. Block k is eliminated at the level given by the trailing zeros of k + 1.

mod level;

use super::library::{Buffer, Context, Current, Kernels, Pinned, Queue, Replay, Stream};
use super::pivots::Pivots;
use crate::backend::in_precision;
use crate::plan::device::{SIDE, bytes_of};
use crate::symbolic::Block;
use crate::{Error, Options, Precision, Result};
use level::{Engine, Level, Operands};
use std::sync::Arc;
use tilechol_kernels::Real;

/// The workspace that cuBLAS recommends for most devices.
const BLAS_BYTES: usize = 4 << 20;

/// Device addresses that the tables hold for each block, over all levels.
const ADDRESSES: usize = 7;

/// Where the blocks lie: the diagonal ones, then the couplings of each level in turn.
#[derive(Clone, Copy)]
struct Places {
    count: usize,
    size: usize,
}

impl Places {
    fn order(self) -> usize {
        self.count * self.size
    }

    /// A gap of one column after each block puts all diagonal entries `size + 1` apart.
    fn diagonal(self, block: usize) -> usize {
        block * self.size * (self.size + 1)
    }

    fn coupling(self, block: usize) -> usize {
        self.diagonal(self.count) + block * self.size * self.size
    }

    /// The numbers that come from the host.
    fn given(self) -> usize {
        self.coupling(self.count - 1)
    }

    /// With the fill: each level has under half the couplings of the one before.
    fn len(self) -> usize {
        self.coupling(2 * self.count)
    }

    /// Statuses are in the order of the levels.
    fn status(self, block: usize) -> usize {
        let level = (block + 1).trailing_zeros();
        self.count - (self.count >> level) + (block >> (level + 1))
    }
}

/// Its owner knows whether the last factorization succeeded.
pub(crate) struct CyclicFactor {
    /// The blocks in the order in which the processor would eliminate them.
    sequence: Vec<usize>,
    shift: f64,
    context: Arc<Context>,
    chain: Chain,
    factoring: Replay,
    solving: Replay,
}

/// All that the graphs use.
struct Chain {
    places: Places,
    levels: Vec<Level>,
    means: Means,
    stream: [Stream; 1],
    store: Buffer,
    /// The matrix with its shift. It outlasts the factorization, for updates.
    matrix: Pinned,
    x: (Buffer, Pinned),
    pivots: (Buffer, Pivots),
}

/// What an [`Engine`] borrows.
enum Means {
    Kernels(Kernels),
    Addresses(Buffer),
}

impl CyclicFactor {
    /// For `count` blocks of `size` rows in the precision of `T`, on the device of this number.
    pub fn new<T: Real>(
        device: usize,
        (count, size): (usize, usize),
        sequence: impl FnOnce() -> Vec<usize>,
        options: &Options,
    ) -> Result<Self> {
        let precision = if size_of::<T>() == 4 { Precision::F32 } else { Precision::F64 };
        let (places, context) = (Places { count, size }, Context::open(device)?);
        let chain = Chain::new(&context.enter()?, places, precision, options.memory_limit)?;
        let [factoring, solving] = [true; 2].map(Replay::new);
        let mut factor =
            Self { sequence: sequence(), shift: options.shift, context, chain, factoring, solving };
        // The second run records the graphs, which must not fall in a control loop.
        for _ in 0..2 {
            factor.replay(true)?;
            factor.replay(false)?;
        }
        Ok(factor)
    }

    /// Factors or solves what is in pinned memory.
    fn replay(&mut self, factors: bool) -> Result<()> {
        let (current, chain) = (self.context.enter()?, &self.chain);
        current.run(&chain.stream, |queues| match factors {
            true => self.factoring.queue(&current, queues.first, &|| chain.factor(queues.first)),
            false => self.solving.queue(&current, queues.first, &|| chain.solve(queues.first)),
        })
    }

    /// Factors the blocks, which are column-major and back to back.
    pub fn refactor<T: Real>(&mut self, diagonal: &[T], below: &[T]) -> Result<()> {
        let (places, size) = (self.chain.places, self.chain.places.size);
        in_precision!(self.chain.matrix.numbers()?, matrix => {
            for (block, values) in diagonal.chunks(size * size).enumerate() {
                convert(&mut matrix[places.diagonal(block)..], values);
            }
            (0..places.order()).for_each(|row| add(&mut matrix[row * (size + 1)], self.shift));
            convert(&mut matrix[places.coupling(0)..], below);
        });
        self.factor()
    }

    /// Adds `weight·v·vᵀ` to the matrix, for a `v` with the rows of `block` and of the next if
    /// there is one. [`Self::factor`] must follow.
    pub fn add_product<T: Real>(&mut self, block: usize, v: &[T], weight: T) -> Result<()> {
        let (places, size) = (self.chain.places, self.chain.places.size);
        let mut matrix = self.chain.matrix.numbers()?;
        for (j, i) in (0..v.len()).flat_map(|j| (j..v.len()).map(move |i| (j, i))) {
            let start = match i / size == j / size {
                true => places.diagonal(block + j / size),
                false => places.coupling(block),
            };
            let (place, term) = (start + i % size + j % size * size, weight * v[i] * v[j]);
            in_precision!(&mut matrix, matrix => add(&mut matrix[place], term.to_f64()));
        }
        Ok(())
    }

    /// Factors the matrix that the host holds.
    pub fn factor(&mut self) -> Result<()> {
        self.replay(true)?;
        let (places, pivots) = (self.chain.places, self.chain.pivots.1.fetched()?);
        for &block in &self.sequence {
            let rows = block * places.size..(block + 1) * places.size;
            let reported = pivots.reported(places.status(block), rows.clone())?;
            if let Some(row) =
                pivots.first_bad(rows.start..reported.unwrap_or(rows.end)).or(reported)
            {
                return Err(Error::NotPositiveDefinite { row });
            }
        }
        Ok(())
    }

    /// Overwrites one right-hand side with its solution.
    pub fn solve<T: Real>(&mut self, rhs: &mut [T]) -> Result<()> {
        in_precision!(self.chain.x.1.numbers()?, x => convert(x, rhs));
        self.replay(false)?;
        in_precision!(self.chain.x.1.numbers()?, x => convert(rhs, x));
        Ok(())
    }

    /// The rows of the matrix.
    pub fn order(&self) -> usize {
        self.chain.places.order()
    }

    pub fn log_det(&mut self) -> Result<f64> {
        Ok(self.chain.pivots.1.fetched()?.log_det())
    }
}

/// Fills the start of `to`.
fn convert<T: Real, U: Real>(to: &mut [T], from: &[U]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = T::from_f64(from.to_f64()));
}

fn add<T: Real>(to: &mut T, term: f64) {
    *to = T::from_f64(to.to_f64() + term);
}

impl Chain {
    fn new(
        current: &Current<'_>,
        places: Places,
        precision: Precision,
        limit: Option<u64>,
    ) -> Result<Self> {
        let (order, is_fused) = (places.order(), places.size <= SIDE);
        let numbers = bytes_of(places.len() + 2 * order, precision) as u64;
        let (calls, blas_bytes) = if is_fused { (0, 0) } else { (places.count, BLAS_BYTES) };
        let others = (8 * ADDRESSES + 4) * calls + blas_bytes;
        current.check_available(numbers.saturating_add(others as u64), limit)?;
        let (stream, mut levels) = (current.stream(blas_bytes)?, Level::all(places));
        let (store, x) =
            (current.buffer(places.len(), precision)?, current.buffer(order, precision)?);
        let means = if is_fused {
            Means::Kernels(current.kernels(precision)?)
        } else {
            let mut table = Vec::new();
            levels
                .iter_mut()
                .for_each(|level| level.list(places, [store.all(), x.all()], &mut table));
            Means::Addresses(current.table(&stream, &table)?)
        };
        Ok(Self {
            matrix: current.pinned(places.given(), precision)?,
            x: (x, current.pinned(order, precision)?),
            pivots: (
                current.buffer(order, precision)?,
                Pivots::new(current, order, calls, precision)?,
            ),
            stream: [stream],
            places,
            levels,
            means,
            store,
        })
    }

    fn operands(&self) -> Operands<'_> {
        Operands {
            engine: match &self.means {
                Means::Kernels(kernels) => Engine::Fused(kernels),
                Means::Addresses(table) => Engine::Batched(table.all()),
            },
            places: self.places,
            store: self.store.all(),
            x: self.x.0.all(),
            pivots: self.pivots.0.all(),
            statuses: self.pivots.1.statuses(),
        }
    }

    fn factor<'a>(&'a self, queue: Queue<'a>) -> Result<()> {
        let (on, places) = (self.operands(), self.places);
        let is_batched = matches!(on.engine, Engine::Batched(_));
        queue.upload((&self.matrix, 0), on.store.part(0..places.given()))?;
        if is_batched {
            queue.clear(on.store.part(places.given()..places.len()))?;
        }
        self.levels.iter().try_for_each(|level| level.factor(queue, on))?;
        if is_batched {
            let (cols, stride) = (places.order() as u32, places.size as u32 + 1);
            queue
                .copy_row(on.pivots, on.store.block(Block { offset: 0, rows: 1, cols, stride }))?;
        }
        queue.download(on.pivots, (&self.pivots.1.diagonal, 0))?;
        self.pivots.1.download_statuses(queue)
    }

    fn solve<'a>(&'a self, queue: Queue<'a>) -> Result<()> {
        let on = self.operands();
        queue.upload((&self.x.1, 0), on.x)?;
        self.levels.iter().try_for_each(|level| level.substitute(queue, on, true))?;
        self.levels.iter().rev().try_for_each(|level| level.substitute(queue, on, false))?;
        queue.download(on.x, (&self.x.1, 0))
    }
}
