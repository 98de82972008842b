//! The computing entry points of cuBLAS, with the arguments of `cublas_api.h`.

use super::blas;
use super::handle::blas_handle;
use super::kernel::Base::{Array, One, Strided};
use super::kernel::Kernel;
use crate::model::Id;

/// Exports each routine in f32 and f64; the handle is its first argument.
macro_rules! routines {
    ($($single:ident, $double:ident($($arg:ident: $type:ty),*) => $kernel:expr;)*) => {
        exports! { machine; $(
            fn $single(handle: Id, $($arg: $type),*) {
                let handle = blas_handle(machine, handle)?;
                Kernel::<f32>::submit($kernel?, machine, handle)
            }
            fn $double(handle: Id, $($arg: $type),*) {
                let handle = blas_handle(machine, handle)?;
                Kernel::<f64>::submit($kernel?, machine, handle)
            }
        )* }
    };
}

routines! {
    cublasScopy_v2, cublasDcopy_v2(n: i32, x: u64, incx: i32, y: u64, incy: i32)
        => blas::copy(n, (x, incx), (y, incy));

    cublasSaxpy_v2, cublasDaxpy_v2(n: i32, alpha: u64, x: u64, incx: i32, y: u64, incy: i32)
        => blas::axpy(n, alpha, (x, incx), (y, incy));

    cublasSscal_v2, cublasDscal_v2(n: i32, alpha: u64, x: u64, incx: i32)
        => blas::scal(n, alpha, (x, incx));

    cublasSgemv_v2, cublasDgemv_v2(
        op: u32, m: i32, n: i32, alpha: u64, a: u64, lda: i32, x: u64, incx: i32,
        beta: u64, y: u64, incy: i32
    ) => blas::gemv(op, [m, n], [alpha, beta], (One(a), lda), [(x, incx), (y, incy)]);

    cublasStrsv_v2, cublasDtrsv_v2(
        fill: u32, op: u32, diagonal: u32, n: i32, a: u64, lda: i32, x: u64, incx: i32
    ) => blas::trsv([fill, op, diagonal], n, (One(a), lda), (x, incx));

    cublasSgemm_v2, cublasDgemm_v2(
        op_a: u32, op_b: u32, m: i32, n: i32, k: i32, alpha: u64, a: u64, lda: i32,
        b: u64, ldb: i32, beta: u64, c: u64, ldc: i32
    ) => blas::gemm(
        [op_a, op_b], [m, n, k], [alpha, beta], [(One(a), lda), (One(b), ldb), (One(c), ldc)], 1,
    );

    cublasSgemmBatched, cublasDgemmBatched(
        op_a: u32, op_b: u32, m: i32, n: i32, k: i32, alpha: u64, a: u64, lda: i32,
        b: u64, ldb: i32, beta: u64, c: u64, ldc: i32, count: i32
    ) => blas::gemm(
        [op_a, op_b], [m, n, k], [alpha, beta],
        [(Array(a), lda), (Array(b), ldb), (Array(c), ldc)], count,
    );

    cublasSgemmStridedBatched, cublasDgemmStridedBatched(
        op_a: u32, op_b: u32, m: i32, n: i32, k: i32, alpha: u64, a: u64, lda: i32, sa: i64,
        b: u64, ldb: i32, sb: i64, beta: u64, c: u64, ldc: i32, sc: i64, count: i32
    ) => blas::gemm(
        [op_a, op_b], [m, n, k], [alpha, beta],
        [(Strided(a, sa), lda), (Strided(b, sb), ldb), (Strided(c, sc), ldc)], count,
    );

    cublasSsyrk_v2, cublasDsyrk_v2(
        fill: u32, op: u32, n: i32, k: i32, alpha: u64, a: u64, lda: i32,
        beta: u64, c: u64, ldc: i32
    ) => blas::syrk([fill, op], [n, k], [alpha, beta], [(One(a), lda), (One(c), ldc)]);

    cublasSsymm_v2, cublasDsymm_v2(
        side: u32, fill: u32, m: i32, n: i32, alpha: u64, a: u64, lda: i32, b: u64, ldb: i32,
        beta: u64, c: u64, ldc: i32
    ) => blas::symm(
        [side, fill], [m, n], [alpha, beta], [(One(a), lda), (One(b), ldb), (One(c), ldc)],
    );

    cublasStrsm_v2, cublasDtrsm_v2(
        side: u32, fill: u32, op: u32, diagonal: u32, m: i32, n: i32, alpha: u64,
        a: u64, lda: i32, b: u64, ldb: i32
    ) => blas::trsm([side, fill, op, diagonal], [m, n], alpha, [(One(a), lda), (One(b), ldb)], 1);

    cublasStrsmBatched, cublasDtrsmBatched(
        side: u32, fill: u32, op: u32, diagonal: u32, m: i32, n: i32, alpha: u64,
        a: u64, lda: i32, b: u64, ldb: i32, count: i32
    ) => blas::trsm(
        [side, fill, op, diagonal], [m, n], alpha, [(Array(a), lda), (Array(b), ldb)], count,
    );

    cublasSgeam, cublasDgeam(
        op_a: u32, op_b: u32, m: i32, n: i32, alpha: u64, a: u64, lda: i32,
        beta: u64, b: u64, ldb: i32, c: u64, ldc: i32
    ) => blas::geam(
        [op_a, op_b], [m, n], [alpha, beta], [(One(a), lda), (One(b), ldb), (One(c), ldc)],
    );
}
