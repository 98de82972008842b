//! The Cholesky routines of `cusolverDn.h`. `info` is device memory, written when the work runs:
//! 0, the order of the first minor that is not positive definite, or -i for a bad i-th argument.

use super::handle::solver_handle;
use super::kernel::Base::{self, Array, One};
use super::kernel::{Kernel, Operand};
use super::matrix::{Matrix, Real, in_triangle};
use crate::host::Host;
use crate::model::{Handle, Id, Machine};
use crate::status::*;
use std::sync::Arc;

/// Elements of workspace for order `n`. The real figure is undocumented; this one grows with `n`
/// so that a workspace sized for a smaller tile is refused.
fn workspace_size(n: i32) -> i32 {
    n.saturating_add(1).saturating_mul(16)
}

/// Reports the first of (position after the handle, name, whether it is good) that is bad.
fn check(m: &mut Machine, handle: Handle, info: u64, arguments: &[(i32, &str, bool)]) -> Outcome {
    let Some(&(position, name, _)) = arguments.iter().find(|argument| !argument.2) else {
        return Ok(());
    };
    let report = move |memory: &mut crate::model::memory::Memory| {
        memory.device(Some(handle.context), info, 4)?.copy_from_slice(&(-position).to_ne_bytes());
        Ok(())
    };
    m.submit(handle.stream, Arc::new(report))?;
    misuse(INVALID_VALUE, format!("bad {name}"))
}

fn buffer_size(m: &mut Machine, id: Id, fill: u32, n: i32, lda: i32, size: Host<i32>) -> Outcome {
    solver_handle(m, id)?;
    super::blas::is_lower(fill)?;
    Operand::new("A", One(0), (n, n), lda)?;
    size.set(workspace_size(n))
}

/// `potrf` has a `workspace` (address and elements) and leaves the other triangle alone.
/// `potrfBatched` has none, and is documented to use the other triangle instead.
fn potrf<T: Real>(
    m: &mut Machine,
    id: Id,
    (fill, n): (u32, i32),
    (a, lda): (Base, i32),
    workspace: Option<(u64, i32)>,
    (info, count): (u64, i32),
) -> Outcome {
    let mut handle = solver_handle(m, id)?;
    let last = match workspace {
        Some((_, size)) => (6, "Lwork", size >= workspace_size(n)),
        None => (6, "batchSize", count >= 1),
    };
    let arguments = [(1, "uplo", fill <= 1), (2, "n", n >= 0), (4, "lda", lda >= n.max(1)), last];
    check(m, handle, info, &arguments)?;
    handle.workspace = workspace.map(|(address, size)| (address, size as u64 * T::BYTES));
    let lower = fill == 0;
    let compute = Box::new(move |_: &[T], _: &[Matrix<T>], a: &mut Matrix<T>| {
        if workspace.is_none() {
            a.update(|i, j, x| if in_triangle(lower, i, j) { x } else { T::NAN });
        }
        a.factor(lower)
    });
    let (output, info) = (Operand::new("A", a, (n, n), lda)?, Some(info));
    Kernel { scalars: vec![], inputs: vec![], output, count, info, compute }.submit(m, handle)
}

fn potrs<T: Real>(
    m: &mut Machine,
    id: Id,
    (fill, n, nrhs): (u32, i32, i32),
    [(a, lda), (b, ldb)]: [(u64, i32); 2],
    info: u64,
) -> Outcome {
    let handle = solver_handle(m, id)?;
    let arguments = [
        (1, "uplo", fill <= 1),
        (2, "n", n >= 0),
        (3, "nrhs", nrhs >= 0),
        (5, "lda", lda >= n.max(1)),
        (7, "ldb", ldb >= n.max(1)),
    ];
    check(m, handle, info, &arguments)?;
    let lower = fill == 0;
    let inputs = [(Operand::new("A", One(a), (n, n), lda)?, None)];
    let output = Operand::new("B", One(b), (n, nrhs), ldb)?;
    let kernel = Kernel::<T>::new(&[], &inputs, output, move |_, a, b| {
        if n > 0 {
            a[0].solve(lower, !lower, false, b);
            a[0].solve(lower, lower, false, b);
        }
    });
    Kernel { info: Some(info), ..kernel }.submit(m, handle)
}

macro_rules! routines {
    ($T:ty: $size:ident, $potrf:ident, $batched:ident, $potrs:ident) => {
        exports! { m;
            fn $size(id: Id, fill: u32, n: i32, _a: u64, lda: i32, size: Host<i32>) {
                buffer_size(m, id, fill, n, lda, size)
            }

            fn $potrf(
                id: Id, fill: u32, n: i32, a: u64, lda: i32, work: u64, size: i32, info: u64,
            ) {
                potrf::<$T>(m, id, (fill, n), (One(a), lda), Some((work, size)), (info, 1))
            }

            fn $batched(id: Id, fill: u32, n: i32, a: u64, lda: i32, info: u64, count: i32) {
                potrf::<$T>(m, id, (fill, n), (Array(a), lda), None, (info, count))
            }

            fn $potrs(
                id: Id, fill: u32, n: i32, nrhs: i32, a: u64, lda: i32, b: u64, ldb: i32, info: u64,
            ) {
                potrs::<$T>(m, id, (fill, n, nrhs), [(a, lda), (b, ldb)], info)
            }
        }
    };
}

routines!(f32: cusolverDnSpotrf_bufferSize, cusolverDnSpotrf, cusolverDnSpotrfBatched, cusolverDnSpotrs);
routines!(f64: cusolverDnDpotrf_bufferSize, cusolverDnDpotrf, cusolverDnDpotrfBatched, cusolverDnDpotrs);
