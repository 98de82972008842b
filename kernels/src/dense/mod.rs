//! Dense kernels on column-major views of any size. Shapes that do not match are a panic.
//!
//! A triangular factor comes with the reciprocals of its diagonal, which [`potrf`] writes. The
//! entries above the diagonal of a symmetric or triangular matrix are scratch: kernels may
//! overwrite them, and no result depends on them.

// Register blocks are arrays indexed by constants, which unroll more surely than iterators.
#![allow(clippy::needless_range_loop)]
#![allow(unconditional_panic, clippy::out_of_bounds_indexing, reason = "`unroll!` guards them")]
#![allow(
    clippy::absurd_extreme_comparisons,
    clippy::unnecessary_min_or_max,
    reason = "`unroll!` makes each index a constant"
)]

/// Repeats a body for each index below a constant of at most 8. The compiler leaves long loop
/// bodies rolled, and the register blocks that they index then go through memory. It also takes
/// twice as long over a kernel whose loops it must unroll itself.
macro_rules! unroll {
    ($index:ident < $count:expr, $body:block) => {
        unroll!($index < $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($index:ident < $count:expr, $body:block, $($value:literal)*) => {$(
        if const { $value < $count } {
            #[allow(non_upper_case_globals)]
            const $index: usize = $value;
            $body
        }
    )*};
}

/// [`unroll!`] over the vectors in a block's column.
macro_rules! unroll_vectors {
    ($index:ident < $count:expr, $body:block) => {
        unroll!($index < $count, $body, 0 1 2)
    };
}

mod block;
mod chain;
mod compiled;
mod fetch;
mod narrow;
mod packed;
mod peak;
mod product;
mod small;
mod target;
mod triangular;
mod vector;

pub use chain::{Link, factor_link};
pub use compiled::Compiled;
pub use fetch::{Fetch, Stream};
pub use narrow::trsm_narrow;
pub use peak::run_at_peak;

use crate::simd::Isa;
use crate::{MatMut, MatRef, Real};
use block::Operands;
use product::Product;
use std::ptr::null;
use target::Target;
use triangular::Triangular;
use vector::Sweep;

/// The depth and width that one pass covers: that much of B (half a megabyte) stays in cache.
pub const PASS: usize = 256;

/// Whether an operand is used as it is or transposed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// As it is.
    Plain,
    /// Transposed.
    Transposed,
}

/// `C += α·op(A)·op(B)`. A transposed A costs a copy.
pub fn gemm<T: Real>(
    isa: Isa,
    mut c: MatMut<'_, T>,
    alpha: T,
    (a, a_form): (MatRef<'_, T>, Form),
    (b, b_form): (MatRef<'_, T>, Form),
) {
    if a_form == Form::Transposed {
        return gemm_through_copy(isa, c, alpha, a, (b, b_form));
    }
    let (b_depth, b_cols) =
        if b_form == Form::Plain { (b.rows(), b.cols()) } else { (b.cols(), b.rows()) };
    assert!(a.rows() == c.rows() && a.cols() == b_depth && b_cols == c.cols());
    for depth in passes(a.cols()) {
        for cols in passes(c.cols()) {
            let a = a.block(0..a.rows(), depth.clone());
            let c = c.reborrow().block(0..a.rows(), cols.clone());
            let b = match b_form {
                Form::Plain => b.block(depth.clone(), cols),
                Form::Transposed => b.block(cols, depth.clone()),
            };
            T::multiply(isa, &product(c, alpha, a, (b, b_form)));
        }
    }
}

fn passes(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..len).step_by(PASS).map(move |start| start..len.min(start + PASS))
}

/// `C += α·Aᵀ·op(B)`, transposing a strip of A at a time.
fn gemm_through_copy<T: Real>(
    isa: Isa,
    mut c: MatMut<'_, T>,
    alpha: T,
    a: MatRef<'_, T>,
    (b, b_form): (MatRef<'_, T>, Form),
) {
    const ROWS: usize = 24;
    const DEPTH: usize = 128;
    assert!(
        a.cols() == c.rows() && a.rows() == if b_form == Form::Plain { b.rows() } else { b.cols() }
    );
    let mut room = [const { std::mem::MaybeUninit::<T>::uninit() }; ROWS * DEPTH];
    for start in (0..a.rows()).step_by(DEPTH) {
        let depth = start..a.rows().min(start + DEPTH);
        let b = match b_form {
            Form::Plain => b.block(depth.clone(), 0..b.cols()),
            Form::Transposed => b.block(0..b.rows(), depth.clone()),
        };
        for top in (0..c.rows()).step_by(ROWS) {
            let (rows, cols) = (top..c.rows().min(top + ROWS), 0..c.cols());
            for i in rows.clone() {
                for (to, &value) in room.chunks_exact_mut(ROWS).zip(&a.col(i)[depth.clone()]) {
                    to[i - top].write(value);
                }
            }
            // SAFETY: exactly these entries were just written.
            let strip =
                unsafe { MatRef::from_raw(room.as_ptr().cast(), rows.len(), depth.len(), ROWS) };
            gemm(isa, c.reborrow().block(rows, cols), alpha, (strip, Form::Plain), (b, b_form));
        }
    }
}

/// `C += α·A·Bᵀ` on and below the diagonal of C, which may be taller than wide.
pub fn gemm_lower<T: Real>(
    isa: Isa,
    mut c: MatMut<'_, T>,
    alpha: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
) {
    assert!(a.rows() == c.rows() && b.rows() == c.cols() && a.cols() == b.cols());
    for depth in passes(a.cols()) {
        for cols in passes(c.cols().min(c.rows())) {
            let rows = cols.start..c.rows();
            let (a, b) =
                (a.block(rows.clone(), depth.clone()), b.block(cols.clone(), depth.clone()));
            let mut product =
                product(c.reborrow().block(rows, cols), alpha, a, (b, Form::Transposed));
            product.target.lower = true;
            T::multiply(isa, &product);
        }
    }
}

/// `C += α·A·Aᵀ` on and below the diagonal.
pub fn syrk<T: Real>(isa: Isa, c: MatMut<'_, T>, alpha: T, a: MatRef<'_, T>) {
    gemm_lower(isa, c, alpha, a, a);
}

/// Where the rows and columns of a product go in its target; `None` leaves them in place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Places<'a> {
    /// Strictly ascending.
    pub rows: Option<&'a [u32]>,
    /// In any order.
    pub cols: Option<&'a [u32]>,
    /// Only the product's lower triangle is needed.
    pub lower: bool,
}

/// `C[places] −= A·op(B)` in one pass: the update of a sparse factorization or solve.
///
/// # Safety
/// The operands must fit each other, the lists must be as long as the product is tall and wide,
/// and every place must be inside C.
#[inline]
pub unsafe fn update<T: Real>(
    isa: Isa,
    c: MatMut<'_, T>,
    places: Places<'_>,
    a: MatRef<'_, T>,
    b: (MatRef<'_, T>, Form),
    fetch: &Fetch,
) {
    let product = product(c, -T::ONE, a, b);
    T::multiply(isa, &Product { target: product.target.at(places), fetch, ..product });
}

/// `C[places] −= Σ A·Bᵀ` over the pairs (A, B) in `terms`. How it rounds depends on the shapes.
///
/// # Safety
/// As [`update`] for each term; all have the same numbers of rows.
#[inline]
pub unsafe fn update_by_sum<'a, T: Real>(
    isa: Isa,
    mut c: MatMut<'_, T>,
    places: Places<'_>,
    terms: impl Iterator<Item = (MatRef<'a, T>, MatRef<'a, T>)> + Clone,
    fetch: &Fetch,
) {
    let Some((a, b)) = terms.clone().next() else { return };
    let target = product(c.reborrow(), -T::ONE, a, (b, Form::Transposed)).target.at(places);
    let depth = terms.clone().map(|(a, _)| a.cols()).sum();
    let mut terms = terms.map(|(a, b)| operands(a, (b, Form::Transposed)));
    if packed::pays(isa, &target, depth) {
        T::multiply_packed(isa, &target, (&mut terms, depth), Some(fetch));
    } else {
        terms.for_each(|operands| T::multiply(isa, &Product { target, operands, fetch }));
    }
}

#[inline]
fn product<T: Real>(
    mut c: MatMut<'_, T>,
    alpha: T,
    a: MatRef<'_, T>,
    (b, form): (MatRef<'_, T>, Form),
) -> Product<T> {
    let target = Target {
        c: c.as_mut_ptr(),
        stride: c.stride(),
        rows: a.rows(),
        cols: if form == Form::Plain { b.cols() } else { b.rows() },
        alpha,
        lower: false,
        row_places: null(),
        col_places: null(),
    };
    Product { target, operands: operands(a, (b, form)), fetch: null() }
}

#[inline]
fn operands<T: Real>(a: MatRef<'_, T>, (b, form): (MatRef<'_, T>, Form)) -> Operands<T> {
    let (b_step, b_across) = if form == Form::Plain { (1, b.stride()) } else { (b.stride(), 1) };
    let (a_step, depth) = (a.stride(), a.cols());
    Operands { a: a.as_ptr(), a_step, b: b.as_ptr(), b_step, b_across, depth, ahead: None }
}

/// Factors the top square of `a` as `L·Lᵀ`, and multiplies the rows below it by `L⁻ᵀ`.
///
/// # Errors
/// The first column whose pivot is not a positive normal number.
#[inline]
pub fn potrf<T: Real>(isa: Isa, a: MatMut<'_, T>, reciprocals: &mut [T]) -> Result<(), usize> {
    potrf_fetching(isa, a, reciprocals, &Fetch::default())
}

/// [`potrf`], fetching later work meanwhile.
///
/// # Errors
/// As [`potrf`].
#[inline]
pub fn potrf_fetching<T: Real>(
    isa: Isa,
    mut a: MatMut<'_, T>,
    reciprocals: &mut [T],
    fetch: &Fetch,
) -> Result<(), usize> {
    assert!(a.rows() >= a.cols() && reciprocals.len() == a.cols());
    let (x, x_stride, rows, cols) = (a.as_mut_ptr(), a.stride(), a.rows(), a.cols());
    let reciprocals = reciprocals.as_mut_ptr();
    T::forward(
        isa,
        &Triangular { x, x_stride, rows, cols, l: x, l_stride: x_stride, reciprocals, fetch },
        true,
    )
}

/// `X ← X·op(L)⁻¹` for a lower triangular L.
#[inline]
pub fn trsm<T: Real>(isa: Isa, x: MatMut<'_, T>, l: (MatRef<'_, T>, Form), reciprocals: &[T]) {
    trsm_fetching(isa, x, l, reciprocals, &Fetch::default());
}

/// [`trsm`], fetching later work meanwhile.
#[inline]
pub fn trsm_fetching<T: Real>(
    isa: Isa,
    mut x: MatMut<'_, T>,
    (l, form): (MatRef<'_, T>, Form),
    reciprocals: &[T],
    fetch: &Fetch,
) {
    assert!(l.rows() == x.cols() && l.cols() == x.cols() && reciprocals.len() == x.cols());
    let system = Triangular {
        x: x.as_mut_ptr(),
        x_stride: x.stride(),
        rows: x.rows(),
        cols: x.cols(),
        l: l.as_ptr(),
        l_stride: l.stride(),
        reciprocals: reciprocals.as_ptr().cast_mut(),
        fetch,
    };
    match form {
        Form::Plain => T::backward(isa, &system),
        // Without factoring, nothing can fail.
        Form::Transposed => _ = T::forward(isa, &system, false),
    }
}

/// `C += A`.
pub fn geadd<T: Real>(mut c: MatMut<'_, T>, a: MatRef<'_, T>) {
    assert!(a.rows() == c.rows() && a.cols() == c.cols());
    for j in 0..a.cols() {
        c.col_mut(j).iter_mut().zip(a.col(j)).for_each(|(sum, &term)| *sum += term);
    }
}

/// `out −= op(A)·v`.
#[inline]
pub fn gemv<T: Real>(isa: Isa, out: &mut [T], (matrix, form): (MatRef<'_, T>, Form), v: &[T]) {
    let transposed = form == Form::Transposed;
    let (out, v) = ((out.as_mut_ptr(), out.len()), (v.as_ptr().cast_mut(), v.len()));
    let (x, y) = if transposed { (out, v) } else { (v, out) };
    assert!(x.1 == matrix.cols() && y.1 == matrix.rows());
    T::sweep(isa, &Sweep { matrix, x: x.0, y: y.0, reciprocals: null(), transposed });
}

/// `v ← op(M)⁻¹·v` for `M = [L 0; B I]`, where `panel = [L; B]` and L is lower triangular.
#[inline]
pub fn trsv<T: Real>(
    isa: Isa,
    v: &mut [T],
    (panel, form): (MatRef<'_, T>, Form),
    reciprocals: &[T],
) {
    assert!(
        v.len() == panel.rows() && v.len() >= panel.cols() && reciprocals.len() == panel.cols()
    );
    let (v, transposed) = (v.as_mut_ptr(), form == Form::Transposed);
    T::sweep(
        isa,
        &Sweep { matrix: panel, x: v, y: v, reciprocals: reciprocals.as_ptr(), transposed },
    );
}
