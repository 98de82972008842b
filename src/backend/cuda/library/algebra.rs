//! Dense algebra queued on a stream. Every triangle is a lower one.

use super::{Array, Matrix, Stream, call};
use crate::{Precision, Result};
use cudarc::cublas::sys::{
    cublasDiagType_t, cublasFillMode_t, cublasOperation_t, cublasSideMode_t,
};
use cudarc::cusolver::sys::cublasFillMode_t as SolverFill;

const LOWER: cublasFillMode_t = cublasFillMode_t::CUBLAS_FILL_MODE_LOWER;
const SOLVER_LOWER: SolverFill = SolverFill::CUBLAS_FILL_MODE_LOWER;
const NON_UNIT: cublasDiagType_t = cublasDiagType_t::CUBLAS_DIAG_NON_UNIT;

/// How an operand enters a product.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::backend::cuda) enum Form {
    Plain,
    Transposed,
}

/// Where a triangle's inverse is applied.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) enum Side {
    Left,
    Right,
}

/// Matrices of `rows` × `cols` with no gap between columns, given by a table of their addresses.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Batch {
    pub table: Array,
    pub rows: i32,
    pub cols: i32,
    pub precision: Precision,
}

impl Form {
    fn raw(self) -> cublasOperation_t {
        match self {
            Self::Plain => cublasOperation_t::CUBLAS_OP_N,
            Self::Transposed => cublasOperation_t::CUBLAS_OP_T,
        }
    }
}

impl Side {
    fn raw(self) -> cublasSideMode_t {
        match self {
            Self::Left => cublasSideMode_t::CUBLAS_SIDE_LEFT,
            Self::Right => cublasSideMode_t::CUBLAS_SIDE_RIGHT,
        }
    }
}

/// Calls the f32 or the f64 form of a routine, as the precision of `$output` says.
macro_rules! routine {
    ($output:expr, $library:ident::{$single:ident, $double:ident} $arguments:tt) => {
        // SAFETY: rules 1 and 2. Operands come from `Array`, which checks their bounds, and the
        // libraries read host scalars before they return.
        unsafe {
            match $output.precision {
                Precision::F32 => call!($library::$single $arguments),
                Precision::F64 => call!($library::$double $arguments),
            }
        }
    };
}

impl Stream {
    /// `c −= op(a)·op(b)`.
    pub fn gemm(&self, c: Matrix, a: (Matrix, Form), b: (Matrix, Form)) -> Result<()> {
        let ((a, form_a), (b, form_b)) = (a, b);
        let depth = if form_a == Form::Plain { a.cols } else { a.rows };
        routine!(c, cublas::{cublasSgemm_v2, cublasDgemm_v2}(
            self.blas, form_a.raw(), form_b.raw(), c.rows, c.cols, depth,
            &-1.0, a.address as _, a.stride, b.address as _, b.stride,
            &1.0, c.address as _, c.stride,
        ))
    }

    /// `c −= a·aᵀ`.
    pub fn syrk(&self, c: Matrix, a: Matrix) -> Result<()> {
        routine!(c, cublas::{cublasSsyrk_v2, cublasDsyrk_v2}(
            self.blas, LOWER, Form::Plain.raw(), c.rows, a.cols,
            &-1.0, a.address as _, a.stride, &1.0, c.address as _, c.stride,
        ))
    }

    /// `c −= a·b` for a symmetric `a`.
    pub fn symm(&self, c: Matrix, a: Matrix, b: Matrix) -> Result<()> {
        routine!(c, cublas::{cublasSsymm_v2, cublasDsymm_v2}(
            self.blas, Side::Left.raw(), LOWER, c.rows, c.cols,
            &-1.0, a.address as _, a.stride, b.address as _, b.stride,
            &1.0, c.address as _, c.stride,
        ))
    }

    /// Multiplies `b` by `op(l)⁻¹`.
    pub fn trsm(&self, b: Matrix, side: Side, (l, form): (Matrix, Form)) -> Result<()> {
        routine!(b, cublas::{cublasStrsm_v2, cublasDtrsm_v2}(
            self.blas, side.raw(), LOWER, form.raw(), NON_UNIT, b.rows, b.cols,
            &1.0, l.address as _, l.stride, b.address as _, b.stride,
        ))
    }

    /// `c += a`.
    pub fn geam(&self, c: Matrix, a: Matrix) -> Result<()> {
        routine!(c, cublas::{cublasSgeam, cublasDgeam}(
            self.blas, Form::Plain.raw(), Form::Plain.raw(), c.rows, c.cols,
            &1.0, c.address as _, c.stride, &1.0, a.address as _, a.stride,
            c.address as _, c.stride,
        ))
    }

    /// Fills a matrix of one row from the start of another.
    pub fn copy_row(&self, to: Matrix, from: Matrix) -> Result<()> {
        assert!(to.cols <= from.cols);
        routine!(to, cublas::{cublasScopy_v2, cublasDcopy_v2}(
            self.blas, to.cols, from.address as _, from.stride, to.address as _, to.stride,
        ))
    }

    /// The numbers of workspace that [`Self::potrf`] needs for `a`.
    pub fn potrf_workspace(&self, a: Matrix) -> Result<usize> {
        let mut len = 0;
        routine!(a, cusolver::{cusolverDnSpotrf_bufferSize, cusolverDnDpotrf_bufferSize}(
            self.solver, SOLVER_LOWER, a.rows, a.address as _, a.stride, &mut len,
        ))?;
        Ok(len as usize)
    }

    /// Factors `a`. The integer at `status` becomes 0, or the failed pivot's number from 1.
    pub fn potrf(&self, a: Matrix, workspace: Array, status: u64) -> Result<()> {
        routine!(a, cusolver::{cusolverDnSpotrf, cusolverDnDpotrf}(
            self.solver, SOLVER_LOWER, a.rows, a.address as _, a.stride,
            workspace.address as _, workspace.len as i32, status as _,
        ))
    }

    /// [`Self::potrf`] on each of `a`, with one status each. It destroys the upper triangles.
    pub fn potrf_batched(&self, a: Batch, statuses: u64) -> Result<()> {
        routine!(a, cusolver::{cusolverDnSpotrfBatched, cusolverDnDpotrfBatched}(
            self.solver, SOLVER_LOWER, a.rows, a.table.address as _, a.rows,
            statuses as _, a.table.len as i32,
        ))
    }

    /// [`Self::trsm`] on each of `b`.
    pub fn trsm_batched(&self, b: Batch, side: Side, (l, form): (Batch, Form)) -> Result<()> {
        assert!(b.table.len <= l.table.len);
        if b.table.len == 0 {
            return Ok(());
        }
        routine!(b, cublas::{cublasStrsmBatched, cublasDtrsmBatched}(
            self.blas, side.raw(), LOWER, form.raw(), NON_UNIT, b.rows, b.cols,
            &1.0, l.table.address as _, l.rows, b.table.address as _, b.rows, b.table.len as i32,
        ))
    }

    /// [`Self::gemm`] with square `a`, on as many triples as the shortest table has.
    pub fn gemm_batched(&self, c: Batch, a: (Batch, Form), b: (Batch, Form)) -> Result<()> {
        let ((a, form_a), (b, form_b)) = (a, b);
        let count = c.table.len.min(a.table.len).min(b.table.len);
        if count == 0 {
            return Ok(());
        }
        routine!(c, cublas::{cublasSgemmBatched, cublasDgemmBatched}(
            self.blas, form_a.raw(), form_b.raw(), c.rows, c.cols, a.cols,
            &-1.0, a.table.address as _, a.rows, b.table.address as _, b.rows,
            &1.0, c.table.address as _, c.rows, count as i32,
        ))
    }
}
