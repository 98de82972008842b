//! Dense algebra queued on a stream. Every triangle is a lower one.

use super::api::{Handle, Scalar, call};
use super::stream::Libraries;
use super::{Array, Matrix, Queue};
use crate::{Precision, Result};

const LOWER: u32 = 0;
const NON_UNIT: u32 = 0;

/// How an operand enters a product.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::backend::cuda) enum Form {
    Plain = 0,
    Transposed = 1,
}

/// Where a triangle's inverse is applied.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) enum Side {
    Left = 0,
    Right = 1,
}

/// Matrices of `rows` × `cols` with no gap between columns, given by a table of their addresses.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Batch<'a> {
    pub table: Array<'a>,
    pub rows: i32,
    pub cols: i32,
    pub precision: Precision,
}

type Operand<'a> = (Matrix<'a>, Form);

/// The address of −1, 0 or 1.
fn scalar(value: i8, precision: Precision) -> Scalar {
    static SINGLES: [f32; 3] = [-1.0, 0.0, 1.0];
    static DOUBLES: [f64; 3] = [-1.0, 0.0, 1.0];
    match precision {
        Precision::F32 => (&raw const SINGLES[(value + 1) as usize]).cast(),
        Precision::F64 => (&raw const DOUBLES[(value + 1) as usize]).cast(),
    }
}

fn at(matrix: Matrix<'_>) -> Handle {
    matrix.entries.address
}

/// Calls the f32 or the f64 form of a routine, with the stream's handle for its library.
macro_rules! routine {
    ($queue:ident.$library:ident, $precision:expr, $single:ident | $double:ident($($argument:expr),* $(,)?)) => {{
        let (table, handle) = (&$queue.api.$library, $queue.libraries().$library.raw);
        // SAFETY: rules 1 and 2. Operands come from `Array`, which checks their bounds.
        unsafe {
            match $precision {
                Precision::F32 => call!(table, $single(handle, $($argument),*)),
                Precision::F64 => call!(table, $double(handle, $($argument),*)),
            }
        }
    }};
}

impl<'a> Queue<'a> {
    fn libraries(self) -> &'a Libraries {
        self.stream.libraries.as_ref().expect("a plan that calls the libraries asks for handles")
    }

    /// `c = α·op(a)·op(b) + β·c`, for `[α, β]` among −1, 0 and 1.
    pub fn gemm(
        self,
        c: Matrix<'a>,
        scalars: [i8; 2],
        a: Operand<'a>,
        b: Operand<'a>,
    ) -> Result<()> {
        let ((a, form_a), (b, form_b), precision) = (a, b, c.entries.precision);
        let depth = if form_a == Form::Plain { a.cols } else { a.rows };
        let [alpha, beta] = scalars.map(|value| scalar(value, precision));
        routine!(
            self.blas,
            precision,
            cublasSgemm_v2
                | cublasDgemm_v2(
                    form_a as u32,
                    form_b as u32,
                    c.rows,
                    c.cols,
                    depth,
                    alpha,
                    at(a),
                    a.stride,
                    at(b),
                    b.stride,
                    beta,
                    at(c),
                    c.stride,
                )
        )
    }

    /// `c −= a·aᵀ`.
    pub fn syrk(self, c: Matrix<'a>, a: Matrix<'a>) -> Result<()> {
        let precision = c.entries.precision;
        routine!(
            self.blas,
            precision,
            cublasSsyrk_v2
                | cublasDsyrk_v2(
                    LOWER,
                    Form::Plain as u32,
                    c.rows,
                    a.cols,
                    scalar(-1, precision),
                    at(a),
                    a.stride,
                    scalar(1, precision),
                    at(c),
                    c.stride,
                )
        )
    }

    /// Multiplies `b` by `op(l)⁻¹`.
    pub fn trsm(self, b: Matrix<'a>, side: Side, (l, form): Operand<'a>) -> Result<()> {
        let precision = b.entries.precision;
        routine!(
            self.blas,
            precision,
            cublasStrsm_v2
                | cublasDtrsm_v2(
                    side as u32,
                    LOWER,
                    form as u32,
                    NON_UNIT,
                    b.rows,
                    b.cols,
                    scalar(1, precision),
                    at(l),
                    l.stride,
                    at(b),
                    b.stride,
                )
        )
    }

    /// Fills `to` from the first row of a matrix.
    pub fn copy_row(self, to: Array<'a>, from: Matrix<'a>) -> Result<()> {
        assert!(to.len == from.cols as usize);
        routine!(
            self.blas,
            to.precision,
            cublasScopy_v2 | cublasDcopy_v2(from.cols, at(from), from.stride, to.address, 1,)
        )
    }

    /// The numbers of workspace that [`Self::potrf`] needs for `a`.
    pub fn potrf_workspace(self, a: Matrix<'a>) -> Result<usize> {
        let mut len = 0;
        routine!(
            self.solver,
            a.entries.precision,
            cusolverDnSpotrf_bufferSize
                | cusolverDnDpotrf_bufferSize(LOWER, a.rows, at(a), a.stride, &mut len,)
        )?;
        Ok(len as usize)
    }

    /// Factors `a`. The integer in `status` becomes 0, or the failed pivot's number from 1.
    pub fn potrf(self, a: Matrix<'a>, workspace: Array<'a>, status: Array<'a>) -> Result<()> {
        let len = workspace.len.try_into().unwrap_or(i32::MAX);
        routine!(
            self.solver,
            a.entries.precision,
            cusolverDnSpotrf
                | cusolverDnDpotrf(
                    LOWER,
                    a.rows,
                    at(a),
                    a.stride,
                    workspace.address,
                    len,
                    status.address,
                )
        )
    }

    /// [`Self::potrf`] on each of `a`, with one status each. It destroys the upper triangles.
    pub fn potrf_batched(self, a: Batch<'a>, statuses: Array<'a>) -> Result<()> {
        assert!(a.table.len <= statuses.len);
        routine!(
            self.solver,
            a.precision,
            cusolverDnSpotrfBatched
                | cusolverDnDpotrfBatched(
                    LOWER,
                    a.rows,
                    a.table.address,
                    a.rows,
                    statuses.address,
                    a.table.len as i32,
                )
        )
    }

    /// [`Self::trsm`] on each of `b`.
    pub fn trsm_batched(
        self,
        b: Batch<'a>,
        side: Side,
        (l, form): (Batch<'a>, Form),
    ) -> Result<()> {
        assert!(b.table.len <= l.table.len);
        if b.table.len == 0 {
            return Ok(());
        }
        routine!(
            self.blas,
            b.precision,
            cublasStrsmBatched
                | cublasDtrsmBatched(
                    side as u32,
                    LOWER,
                    form as u32,
                    NON_UNIT,
                    b.rows,
                    b.cols,
                    scalar(1, b.precision),
                    l.table.address,
                    l.rows,
                    b.table.address,
                    b.rows,
                    b.table.len as i32,
                )
        )
    }

    /// `c −= op(a)·op(b)` with square `a`, on as many triples as the shortest table has.
    pub fn gemm_batched(
        self,
        c: Batch<'a>,
        (a, form_a): (Batch<'a>, Form),
        (b, form_b): (Batch<'a>, Form),
    ) -> Result<()> {
        let count = c.table.len.min(a.table.len).min(b.table.len);
        if count == 0 {
            return Ok(());
        }
        routine!(
            self.blas,
            c.precision,
            cublasSgemmBatched
                | cublasDgemmBatched(
                    form_a as u32,
                    form_b as u32,
                    c.rows,
                    c.cols,
                    a.cols,
                    scalar(-1, c.precision),
                    a.table.address,
                    a.rows,
                    b.table.address,
                    b.rows,
                    scalar(1, c.precision),
                    c.table.address,
                    c.rows,
                    count as i32,
                )
        )
    }
}
