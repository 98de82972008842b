//! Queues the steps of a plan: batches as kernels, and large panels as calls of the libraries.

use super::resident::Resident;
use crate::Result;
use crate::backend::cuda::library::Form::{Plain, Transposed};
use crate::backend::cuda::library::{Argument, Array, Kernel, Matrix, Queue, Side};
use crate::plan::device::{Batch, Dense, Large, SIDE, Step, THREADS, parts};
use crate::symbolic::Block;
use std::ops::Range;

/// α and β of a product.
const SUBTRACT: [i8; 2] = [-1, 1];
const ASSIGN: [i8; 2] = [1, 0];
const ASSIGN_NEGATED: [i8; 2] = [-1, 0];

/// What the steps work on.
#[derive(Clone, Copy)]
pub(super) struct Operands<'a> {
    pub resident: &'a Resident,
    pub store: Array<'a>,
    /// A factorization's partial sums, a substitution's right-hand sides, or the inverse.
    pub other: Array<'a>,
    /// An equal part for each stream.
    pub products: Array<'a>,
    /// One for each large panel's POTRF.
    pub statuses: Array<'a>,
    /// The number of right-hand sides.
    pub columns: usize,
}

impl<'a> Operands<'a> {
    /// With only this stream's part of the products.
    pub fn on_stream(self, stream: usize) -> Self {
        let each = self.products.len / self.resident.plan.streams;
        Self { products: self.products.part(stream * each..(stream + 1) * each), ..self }
    }

    pub fn queue(self, queue: Queue<'a>, step: &Step) -> Result<()> {
        match step {
            Step::Batch(batch, records) => self.batch(queue, *batch, records),
            Step::Large(number, step) => self.dense(queue, *number, step),
        }
    }

    fn batch(self, queue: Queue<'a>, batch: Batch, records: &Range<usize>) -> Result<()> {
        let Resident { tables, plan, .. } = self.resident;
        let [pieces, tiles, links, store, other] =
            [tables.pieces.all(), tables.tiles.all(), tables.links.all(), self.store, self.other]
                .map(Argument::from);
        let [first, n, stride] = [records.start, plan.n, plan.column_len()].map(Argument::from);
        let (kernel, arguments): (_, &[_]) = match batch {
            Batch::FactorStrips => (Kernel::factor_strips, &[pieces, first, store]),
            Batch::SolveRows => (Kernel::solve_rows, &[pieces, first, store]),
            Batch::UpdateTiles => (Kernel::update_tiles, &[tiles, links, first, store, other]),
            Batch::AddSums => (Kernel::add_sums, &[tiles, first, store, other]),
            Batch::ForwardStrips => {
                (Kernel::forward_strips, &[pieces, first, store, other, n, stride])
            }
            Batch::ForwardTiles => {
                (Kernel::forward_tiles, &[tiles, links, first, store, other, n, stride])
            }
            Batch::ForwardSums => (Kernel::forward_sums, &[tiles, first, other, n, stride]),
            Batch::BackwardStrips => {
                (Kernel::backward_strips, &[pieces, first, store, other, n, stride])
            }
            Batch::InvertRows => (Kernel::invert_rows, &[pieces, first, store, other]),
            Batch::InvertSquares => (Kernel::invert_squares, &[pieces, first, store, other]),
        };
        self.resident.launch(queue, kernel, [records.len(), self.columns], [arguments, &[]])
    }

    fn dense(self, queue: Queue<'a>, number: usize, step: &Dense) -> Result<()> {
        let panel = &self.resident.plan.large[number];
        let triangle = self.store.block(panel.diagonal());
        // The two factors of some columns of the panel's update, and the room for their product.
        let factors = |columns: &Range<u32>| {
            let rows = panel.below(columns.start);
            [rows, rows.in_rows(0..columns.len() as u32)].map(|block| self.store.block(block))
        };
        let product = |columns: &Range<u32>| {
            self.products.matrix(panel.below(columns.start).rows, columns.len() as u32)
        };
        match step {
            Dense::Potrf => {
                queue.potrf(triangle, self.products, self.statuses.part(number..number + 1))
            }
            Dense::Trsm => {
                queue.trsm(self.store.block(panel.below(0)), Side::Right, (triangle, Transposed))
            }
            Dense::Subtract(columns, target) => match (self.store.block(*target), factors(columns))
            {
                (c, [a, _]) if c.rows == c.cols => queue.syrk(c, a),
                (c, [a, b]) => queue.gemm(c, SUBTRACT, (a, Plain), (b, Transposed)),
            },
            Dense::Multiply(columns) => {
                let [a, b] = factors(columns);
                queue.gemm(product(columns), ASSIGN, (a, Plain), (b, Transposed))
            }
            Dense::Scatter(columns) => {
                let (top, to) = (columns.start as usize, [self.store.into()]);
                self.exchange(queue, Kernel::scatter_product, (panel, top), product(columns), &to)
            }
            Dense::Forward => self.forward(queue, panel),
            Dense::Backward => self.backward(queue, panel),
            Dense::Invert => self.invert(queue, panel),
        }
    }

    /// Launches a kernel that moves a dense matrix to or from the rows under a panel.
    fn exchange(
        self,
        queue: Queue<'a>,
        kernel: Kernel,
        (panel, top): (&Large, usize),
        dense: Matrix<'a>,
        rest: &[Argument<'a>],
    ) -> Result<()> {
        let [entries, rows, columns] = dense.arguments();
        let arguments = [panel.last_strip.into(), top.into(), entries, rows, columns];
        self.resident.launch(queue, kernel, grid(dense), [&arguments, rest])
    }

    /// Consecutive rows of all right-hand sides.
    fn rows_of_x(self, first: u32, rows: u32) -> Matrix<'a> {
        let (cols, stride) = (self.columns as u32, self.resident.plan.column_len() as u32);
        self.other.block(Block { offset: first as usize, rows, cols, stride })
    }

    fn all_of_x(self) -> [Argument<'a>; 2] {
        [self.other.into(), self.resident.plan.column_len().into()]
    }

    fn forward(self, queue: Queue<'a>, panel: &Large) -> Result<()> {
        let (own, below) = (self.rows_of_x(panel.first, panel.block.cols), panel.below(0));
        queue.trsm(own, Side::Left, (self.store.block(panel.diagonal()), Plain))?;
        if below.rows == 0 {
            return Ok(());
        }
        let (l, own) = ((self.store.block(below), Plain), (own, Plain));
        if let Some(first) = panel.run {
            return queue.gemm(self.rows_of_x(first, below.rows), SUBTRACT, l, own);
        }
        let product = self.products.matrix(below.rows, self.columns as u32);
        queue.gemm(product, ASSIGN, l, own)?;
        self.exchange(queue, Kernel::scatter_rows, (panel, 0), product, &self.all_of_x())
    }

    fn backward(self, queue: Queue<'a>, panel: &Large) -> Result<()> {
        let (own, below) = (self.rows_of_x(panel.first, panel.block.cols), panel.below(0));
        if below.rows > 0 {
            let known = match panel.run {
                Some(first) => self.rows_of_x(first, below.rows),
                None => {
                    let part = self.products.matrix(below.rows, self.columns as u32);
                    self.exchange(queue, Kernel::gather_rows, (panel, 0), part, &self.all_of_x())?;
                    part
                }
            };
            queue.gemm(own, SUBTRACT, (self.store.block(below), Transposed), (known, Plain))?;
        }
        queue.trsm(own, Side::Left, (self.store.block(panel.diagonal()), Transposed))
    }

    /// The two formulas of `plan::selected_inversion`. `X[R,R]` is gathered a panel's width at a time.
    fn invert(self, queue: Queue<'a>, panel: &Large) -> Result<()> {
        let (below, width) = (panel.below(0), panel.block.cols as usize);
        let [triangle, square] = [self.store, self.other].map(|all| all.block(panel.diagonal()));
        let arguments =
            [square.entries.into(), width.into(), width.into(), (square.stride as usize).into()];
        queue.launch(
            (&self.resident.kernels, Kernel::write_identity),
            grid(square),
            &[&arguments],
        )?;
        queue.trsm(square, Side::Left, (triangle, Transposed))?;
        if below.rows > 0 {
            let [l, x] = [self.store, self.other].map(|all| all.block(below));
            for columns in parts(below.rows as usize, width) {
                let part = self.products.matrix(below.rows, columns.len() as u32);
                let from = [self.other.into()];
                self.exchange(queue, Kernel::gather_inverse, (panel, columns.start), part, &from)?;
                let l = self.store.block(below.in_rows(columns.start as u32..columns.end as u32));
                let scalars = if columns.start == 0 { ASSIGN_NEGATED } else { SUBTRACT };
                queue.gemm(x, scalars, (part, Plain), (l, Plain))?;
            }
            queue.trsm(x, Side::Right, (triangle, Plain))?;
            queue.gemm(square, SUBTRACT, (x, Transposed), (l, Plain))?;
        }
        queue.trsm(square, Side::Right, (triangle, Plain))
    }
}

/// A thread for each row and each [`SIDE`] columns.
pub(super) fn grid(dense: Matrix<'_>) -> [usize; 2] {
    [(dense.rows as usize).div_ceil(THREADS), (dense.cols as usize).div_ceil(SIDE)]
}
