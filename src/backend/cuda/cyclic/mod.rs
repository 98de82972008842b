//! The multi-stage factor of a chain of equal blocks, recorded as CUDA graphs and replayed.
//!
//! Each graph holds its copies to and from pinned memory, so a factorization or a solve is one
//! launch. Block k is eliminated at the level given by the trailing zeros of k + 1.

mod level;

use super::library::{Array, Graph, Matrix, Pinned, Session, Stream, bytes_of};
use super::pivots::Pivots;
use crate::symbolic::Block;
use crate::{Error, Options, Precision, Result};
use level::{Chain, Level};
use tilechol_kernels::Real;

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
    places: Places,
    /// The blocks in the order in which the processor would eliminate them.
    sequence: Vec<usize>,
    shift: f64,
    session: Session,
    replay: Replay,
}

struct Replay {
    stream: Stream,
    /// The matrix with its shift. It outlasts the factorization, for updates.
    matrix: Pinned,
    x: Pinned,
    pivots: Pivots,
    factor: Graph,
    solve: Graph,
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
        let (places, session) = (Places { count, size }, Session::open(device)?);
        let replay = session.run(|| {
            let numbers = bytes_of(places.len() + 2 * places.order() + count, precision);
            let needed = (numbers as u64).saturating_add((8 * ADDRESSES * count) as u64);
            session.check_available(needed, options.memory_limit)?;
            Replay::record(&session, places, precision)
        })?;
        Ok(Self { places, sequence: sequence(), shift: options.shift, session, replay })
    }

    /// Factors the blocks, which are column-major and back to back.
    pub fn refactor<T: Real>(&mut self, diagonal: &[T], below: &[T]) -> Result<()> {
        let (places, size, matrix) = (self.places, self.places.size, &mut self.replay.matrix);
        for (block, values) in diagonal.chunks(size * size).enumerate() {
            write(matrix, places.diagonal(block), values);
        }
        (0..places.order()).for_each(|row| matrix.add(row * (size + 1), self.shift));
        write(matrix, places.coupling(0), below);
        self.factor()
    }

    /// Adds `weight·v·vᵀ` to the matrix, for a `v` with the rows of `block` and of the next if
    /// there is one. [`Self::factor`] must follow.
    pub fn add_product<T: Real>(&mut self, block: usize, v: &[T], weight: T) {
        let (places, size) = (self.places, self.places.size);
        for (j, i) in (0..v.len()).flat_map(|j| (j..v.len()).map(move |i| (j, i))) {
            let start = match i / size == j / size {
                true => places.diagonal(block + j / size),
                false => places.coupling(block),
            };
            let place = start + i % size + j % size * size;
            self.replay.matrix.add(place, (weight * v[i] * v[j]).to_f64());
        }
    }

    /// Factors the matrix that the host holds.
    pub fn factor(&mut self) -> Result<()> {
        let (Replay { stream, factor, pivots, .. }, size) = (&self.replay, self.places.size);
        self.session.run(|| stream.launch(factor))?;
        for &block in &self.sequence {
            let rows = block * size..(block + 1) * size;
            if let Some(row) = pivots.failure(self.places.status(block), rows)? {
                return Err(Error::NotPositiveDefinite { row });
            }
        }
        Ok(())
    }

    /// Overwrites one right-hand side with its solution.
    pub fn solve<T: Real>(&mut self, rhs: &mut [T]) -> Result<()> {
        let Replay { stream, solve, x, .. } = &mut self.replay;
        write(x, 0, rhs);
        self.session.run(|| stream.launch(solve))?;
        rhs.iter_mut().enumerate().for_each(|(row, value)| *value = T::from_f64(x.get(row)));
        Ok(())
    }

    /// The rows of the matrix.
    pub fn order(&self) -> usize {
        self.places.order()
    }

    pub fn log_det(&self) -> f64 {
        self.replay.pivots.log_det()
    }
}

fn write<T: Real>(to: &mut Pinned, start: usize, values: &[T]) {
    values.iter().zip(start..).for_each(|(value, index)| to.set(index, value.to_f64()));
}

impl Replay {
    fn record(session: &Session, places: Places, precision: Precision) -> Result<Self> {
        let (Places { count, size }, order) = (places, places.order());
        let stream = session.recording_stream()?;
        let (store, x) =
            (session.array(places.len(), precision)?, session.array(order, precision)?);
        let (matrix, host_x) =
            (session.pinned(places.given(), precision)?, session.pinned(order, precision)?);
        let pivots = Pivots::new(session, order, count, precision)?;
        let levels = levels(session, &stream, places, [store, x], &pivots)?;
        let columns = |offset: usize, rows: usize, stride: usize| -> Matrix {
            let [rows, cols, stride] = [rows, order, stride].map(|len| len as u32);
            store.block(Block { offset, rows, cols, stride })
        };
        let factor = session.record(&stream, &|| {
            stream.upload(&matrix, store.part(0..places.given()))?;
            stream.clear(columns(places.given(), size, size))?;
            levels.iter().try_for_each(|level| level.factor(&stream))?;
            stream.copy_row(pivots.diagonal(0..order).as_row(), columns(0, 1, size + 1))?;
            pivots.download(&stream)
        })?;
        let solve = session.record(&stream, &|| {
            stream.upload(&host_x, x)?;
            levels.iter().try_for_each(|level| level.forward(&stream))?;
            levels.iter().rev().try_for_each(|level| level.backward(&stream))?;
            stream.download(x, &host_x)
        })?;
        Ok(Self { stream, matrix, x: host_x, pivots, factor, solve })
    }
}

fn levels(
    session: &Session,
    stream: &Stream,
    places: Places,
    [store, x]: [Array; 2],
    pivots: &Pivots,
) -> Result<Vec<Level>> {
    let Places { count, size } = places;
    let mut diagonal = Chain { all: store, first: 0, step: places.diagonal(1), count };
    let mut couplings =
        Chain { all: store, first: places.coupling(0), step: size * size, count: count - 1 };
    let mut x = Chain { all: x, first: 0, step: size, count };
    let mut levels = Vec::new();
    while diagonal.count > 0 {
        let fill = Chain {
            first: couplings.first + couplings.count * couplings.step,
            count: (diagonal.count / 2).saturating_sub(1),
            ..couplings
        };
        let statuses = pivots.status(count - diagonal.count);
        levels.push(Level::new(session, stream, size, [diagonal, couplings, fill, x], statuses)?);
        (diagonal, couplings, x) = (diagonal.alternate(1), fill, x.alternate(1));
    }
    Ok(levels)
}
