//! One level of cyclic reduction: one fused kernel for small blocks, or else batched calls.
//!
//! Of the blocks still in the chain, the even ones are eliminated and the odd ones kept. For an
//! even block with L = chol(D), let Y = E·L⁻ᵀ for its coupling to the next block and V = L⁻¹·E for
//! its coupling to the one before. Then the next block loses Y·Yᵀ, the one before loses Vᵀ·V, and
//! the two are coupled by −Y·V. Y and V overwrite their couplings.

use super::Places;
use crate::Result;
use crate::backend::cuda::library::Form::{Plain, Transposed};
use crate::backend::cuda::library::{Argument, Array, Batch, Kernel, Kernels, Queue, Side};
use std::ops::Range;

/// The lists of addresses that batched calls take.
#[derive(Clone, Copy)]
enum List {
    Eliminated,
    Kept,
    Y,
    V,
    /// The next level's couplings, which start as zeros.
    Fill,
    XEliminated,
    XKept,
}

pub(super) struct Level {
    /// The blocks left, which are `step` apart in the matrix.
    count: usize,
    step: usize,
    /// The numbers of its couplings, and of those of the level before.
    couplings: Range<usize>,
    earlier: Range<usize>,
    /// Where each [`List`] is in the table of addresses.
    lists: [Range<usize>; 7],
}

/// How the levels are done.
#[derive(Clone, Copy)]
pub(super) enum Engine<'a> {
    Fused(&'a Kernels),
    /// With the table of addresses.
    Batched(Array<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Operands<'a> {
    pub engine: Engine<'a>,
    pub places: Places,
    pub store: Array<'a>,
    pub x: Array<'a>,
    pub pivots: Array<'a>,
    pub statuses: Array<'a>,
}

impl Level {
    pub fn all(places: Places) -> Vec<Self> {
        let (mut levels, mut earlier, mut step) = (Vec::new(), 0..0, 1);
        while step <= places.count {
            let count = places.count / step;
            let couplings = earlier.end..earlier.end + count - 1;
            let earlier = std::mem::replace(&mut earlier, couplings.clone());
            levels.push(Self { count, step, couplings, earlier, lists: Default::default() });
            step *= 2;
        }
        levels
    }

    /// Appends its lists to the table of addresses.
    pub fn list(&mut self, places: Places, [store, x]: [Array<'_>; 2], table: &mut Vec<u64>) {
        let at = |all: Array<'_>, start: usize| all.part(start..start + 1).address;
        let blocks = |from: usize| (from..self.count).step_by(2).map(|k| (k + 1) * self.step - 1);
        let squares = |from| blocks(from).map(|k| at(store, places.diagonal(k))).collect();
        let vectors = |from| blocks(from).map(|k| at(x, k * places.size)).collect();
        let coupling = |k| at(store, places.coupling(k));
        let couplings = |from| self.couplings.clone().skip(from).step_by(2).map(coupling).collect();
        let fill = (self.couplings.end..).take((self.count / 2).saturating_sub(1)).map(coupling);
        let lists: [Vec<u64>; 7] = [
            squares(0),
            squares(1),
            couplings(0),
            couplings(1),
            fill.collect(),
            vectors(0),
            vectors(1),
        ];
        self.lists = lists.map(|list| {
            table.extend(&list);
            table.len() - list.len()..table.len()
        });
    }

    fn batch<'a>(&self, list: List, table: Array<'a>, on: Operands<'a>) -> Batch<'a> {
        let (table, rows) = (table.part(self.lists[list as usize].clone()), on.places.size as i32);
        let cols = if matches!(list, List::XEliminated | List::XKept) { 1 } else { rows };
        Batch { table, rows, cols, precision: on.store.precision }
    }

    fn launch<'a>(
        &self,
        queue: Queue<'a>,
        kernel: (&'a Kernels, Kernel),
        on: Operands<'a>,
        rest: &[Argument<'a>],
    ) -> Result<()> {
        let sizes = [on.places.size, self.count, self.step].map(Argument::from);
        let couplings = [&self.couplings, &self.earlier].map(|all| on.coupling(all.start));
        let middle = [self.earlier.len().into(), on.store.into()];
        queue.launch(kernel, [self.count.div_ceil(2), 1], &[&sizes, &couplings, &middle, rest])
    }

    /// cuBLAS has no batched SYRK, so the upper triangles are updated too, and never read.
    pub fn factor<'a>(&self, queue: Queue<'a>, on: Operands<'a>) -> Result<()> {
        let table = match on.engine {
            Engine::Batched(table) => table,
            Engine::Fused(kernels) => {
                let rest = [on.coupling(self.couplings.end), on.pivots.into()];
                return self.launch(queue, (kernels, Kernel::cyclic_factor), on, &rest);
            }
        };
        let lists = [List::Eliminated, List::Kept, List::Y, List::V, List::Fill];
        let [l, kept, y, v, fill] = lists.map(|list| self.batch(list, table, on));
        queue.potrf_batched(l, on.statuses.part(on.places.count - self.count..on.places.count))?;
        queue.trsm_batched(y, Side::Right, (l, Transposed))?;
        queue.trsm_batched(v, Side::Left, (later(l), Plain))?;
        queue.gemm_batched(kept, (y, Plain), (y, Transposed))?;
        queue.gemm_batched(kept, (v, Transposed), (v, Plain))?;
        queue.gemm_batched(fill, (later(y), Plain), (v, Plain))
    }

    pub fn substitute<'a>(&self, queue: Queue<'a>, on: Operands<'a>, forward: bool) -> Result<()> {
        let table = match on.engine {
            Engine::Batched(table) => table,
            Engine::Fused(kernels) => {
                let kernel = if forward { Kernel::cyclic_forward } else { Kernel::cyclic_backward };
                return self.launch(queue, (kernels, kernel), on, &[on.x.into()]);
            }
        };
        let lists = [List::Eliminated, List::Y, List::V, List::XEliminated, List::XKept];
        let [l, y, v, x, x_kept] = lists.map(|list| self.batch(list, table, on));
        if forward {
            queue.trsm_batched(x, Side::Left, (l, Plain))?;
            queue.gemm_batched(x_kept, (y, Plain), (x, Plain))?;
            return queue.gemm_batched(x_kept, (v, Transposed), (later(x), Plain));
        }
        queue.gemm_batched(x, (y, Transposed), (x_kept, Plain))?;
        queue.gemm_batched(later(x), (v, Plain), (x_kept, Plain))?;
        queue.trsm_batched(x, Side::Left, (l, Transposed))
    }
}

impl<'a> Operands<'a> {
    fn coupling(self, number: usize) -> Argument<'a> {
        self.store.part(self.places.coupling(number)..self.store.len).into()
    }
}

/// The same batch without its first matrix: the first eliminated block has none before it.
fn later(batch: Batch<'_>) -> Batch<'_> {
    Batch { table: batch.table.part(batch.table.len.min(1)..batch.table.len), ..batch }
}
