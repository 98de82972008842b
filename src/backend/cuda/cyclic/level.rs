//! One level of cyclic reduction as batched calls.
//!
//! Of the blocks still in the chain, the even ones are eliminated and the odd ones kept. For an
//! even block with L = chol(D), let Y = E·L⁻ᵀ for its coupling to the next block and V = L⁻¹·E for
//! its coupling to the one before. Then the next block loses Y·Yᵀ, the one before loses Vᵀ·V, and
//! the two are coupled by −Y·V. Y and V overwrite their couplings.

use crate::Result;
use crate::backend::cuda::library::Form::{Plain, Transposed};
use crate::backend::cuda::library::{Array, Batch, Session, Side, Stream};

/// Where the blocks of a level are: `count` of them, evenly spaced.
#[derive(Clone, Copy)]
pub(super) struct Chain {
    pub all: Array,
    pub first: usize,
    pub step: usize,
    pub count: usize,
}

impl Chain {
    /// Every other block, from the one of this number.
    pub fn alternate(self, from: usize) -> Self {
        let count = self.count.saturating_sub(from).div_ceil(2);
        Self { first: self.first + from * self.step, step: 2 * self.step, count, ..self }
    }

    fn batch(self, session: &Session, stream: &Stream, [rows, cols]: [usize; 2]) -> Result<Batch> {
        let starts = (0..self.count).map(|i| self.first + i * self.step);
        let addresses: Vec<_> =
            starts.map(|start| self.all.part(start..start + rows * cols).address).collect();
        let table = match addresses.is_empty() {
            true => self.all.part(0..0),
            false => session.table(stream, &addresses)?,
        };
        Ok(Batch { table, rows: rows as i32, cols: cols as i32, precision: self.all.precision })
    }
}

/// The same batch without its first matrix: the first eliminated block has none before it.
fn later(batch: Batch) -> Batch {
    Batch { table: batch.table.part(batch.table.len.min(1)..batch.table.len), ..batch }
}

pub(super) struct Level {
    eliminated: Batch,
    kept: Batch,
    y: Batch,
    v: Batch,
    /// The next level's couplings, which start as zeros.
    fill: Batch,
    x_eliminated: Batch,
    x_kept: Batch,
    /// The device address of the first of its statuses.
    statuses: u64,
}

impl Level {
    pub fn new(
        session: &Session,
        stream: &Stream,
        size: usize,
        [diagonal, couplings, fill, x]: [Chain; 4],
        statuses: u64,
    ) -> Result<Self> {
        let squares = |chain: Chain| chain.batch(session, stream, [size, size]);
        let vectors = |chain: Chain| chain.batch(session, stream, [size, 1]);
        Ok(Self {
            eliminated: squares(diagonal.alternate(0))?,
            kept: squares(diagonal.alternate(1))?,
            y: squares(couplings.alternate(0))?,
            v: squares(couplings.alternate(1))?,
            fill: squares(fill)?,
            x_eliminated: vectors(x.alternate(0))?,
            x_kept: vectors(x.alternate(1))?,
            statuses,
        })
    }

    /// cuBLAS has no batched SYRK, so the upper triangles are updated too, and never read.
    pub fn factor(&self, stream: &Stream) -> Result<()> {
        let Self { eliminated: l, kept, y, v, fill, .. } = *self;
        stream.potrf_batched(l, self.statuses)?;
        stream.trsm_batched(y, Side::Right, (l, Transposed))?;
        stream.trsm_batched(v, Side::Left, (later(l), Plain))?;
        stream.gemm_batched(kept, (y, Plain), (y, Transposed))?;
        stream.gemm_batched(kept, (v, Transposed), (v, Plain))?;
        stream.gemm_batched(fill, (later(y), Plain), (v, Plain))
    }

    pub fn forward(&self, stream: &Stream) -> Result<()> {
        let Self { eliminated: l, y, v, x_eliminated: x, x_kept, .. } = *self;
        stream.trsm_batched(x, Side::Left, (l, Plain))?;
        stream.gemm_batched(x_kept, (y, Plain), (x, Plain))?;
        stream.gemm_batched(x_kept, (v, Transposed), (later(x), Plain))
    }

    pub fn backward(&self, stream: &Stream) -> Result<()> {
        let Self { eliminated: l, y, v, x_eliminated: x, x_kept, .. } = *self;
        stream.gemm_batched(x, (y, Transposed), (x_kept, Plain))?;
        stream.gemm_batched(later(x), (v, Plain), (x_kept, Plain))?;
        stream.trsm_batched(x, Side::Left, (l, Transposed))
    }
}
