//! Kernels on many small matrices at once, one in each SIMD lane, at any size.
//!
//! Lanes never mix, except in the functions that say so: a failed lane leaves the others right.
//! Entries above the diagonal of a symmetric or triangular matrix are never written, and only
//! [`trmm`] reads them.
//! Shapes or instruction sets that do not match are a panic.

// Register blocks are arrays indexed by constants, which unroll more surely than iterators.
#![allow(clippy::needless_range_loop)]

mod block;
mod compiled;
mod movement;
mod product;
mod reflect;
mod stack;
mod triangular;
mod view;

pub use compiled::CompiledLanes;
pub(crate) use movement::transpose;
pub use stack::LaneStack;
pub use view::{LaneMut, LaneRef};

use crate::Real;
use crate::simd::MAX_LANES;
use movement::{Interleaving, Transfer};
use product::Product;
use reflect::Reflection;
use triangular::Triangular;

/// What happens to the old entries of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Write {
    /// They are replaced, unread.
    Replace,
    /// They are added to.
    Add,
}

/// A pivot that is not a positive normal number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FailedPivot {
    /// The first lane that has one.
    pub lane: usize,
    /// The first such column in that lane.
    pub column: usize,
}

#[inline]
fn assert_shape<T: Real>(a: LaneRef<'_, T>, rows: usize, cols: usize, like: LaneRef<'_, T>) {
    assert!(a.rows() == rows && a.cols() == cols && a.isa() == like.isa());
}

#[inline]
fn product<'a, T: Real>(
    c: LaneMut<'a, T>,
    write: Write,
    alpha: T,
    a: LaneRef<'a, T>,
    b: LaneRef<'a, T>,
    lower: bool,
) -> Product<'a, T> {
    let (c, b) = (c.target(), b.transposed());
    assert_shape(a, c.rows(), b.cols(), c);
    assert_shape(b, c.cols(), a.cols(), c);
    assert!(!lower || c.rows() >= c.cols());
    Product { c, a, b, alpha, start: (write == Write::Add).then_some(c), lower, triangular: false }
}

/// `C ← α·A·B` or `C += α·A·B`.
#[inline]
pub fn gemm<T: Real>(
    c: LaneMut<'_, T>,
    write: Write,
    alpha: T,
    a: LaneRef<'_, T>,
    b: LaneRef<'_, T>,
) {
    T::lane_product(a.isa(), &product(c, write, alpha, a, b, false));
}

/// [`gemm`] on and below the diagonal of C, which may be taller than wide.
#[inline]
pub fn gemm_lower<T: Real>(
    c: LaneMut<'_, T>,
    write: Write,
    alpha: T,
    a: LaneRef<'_, T>,
    b: LaneRef<'_, T>,
) {
    T::lane_product(a.isa(), &product(c, write, alpha, a, b, true));
}

/// `C ← C₀ + α·A·B` on and below the diagonal, without a copy of C₀.
#[inline]
pub fn gemm_lower_from<T: Real>(
    c: LaneMut<'_, T>,
    start: LaneRef<'_, T>,
    alpha: T,
    a: LaneRef<'_, T>,
    b: LaneRef<'_, T>,
) {
    assert_shape(start, c.rows(), c.cols(), a);
    let product = product(c, Write::Add, alpha, a, b, true);
    T::lane_product(a.isa(), &Product { start: Some(start), ..product });
}

/// [`gemm`] by a lower triangular L, skipping most of its zeros. These must be stored.
#[inline]
pub fn trmm<T: Real>(
    c: LaneMut<'_, T>,
    write: Write,
    alpha: T,
    a: LaneRef<'_, T>,
    l: LaneRef<'_, T>,
) {
    assert!(l.rows() >= l.cols());
    T::lane_product(
        a.isa(),
        &Product { triangular: true, ..product(c, write, alpha, a, l, false) },
    );
}

/// `C ← α·A·Aᵀ` or `C += α·A·Aᵀ`, on and below the diagonal.
#[inline]
pub fn syrk<T: Real>(c: LaneMut<'_, T>, write: Write, alpha: T, a: LaneRef<'_, T>) {
    gemm_lower(c, write, alpha, a, a.transposed());
}

/// Factors the top square of `a` as `L·Lᵀ`, and multiplies the rows below it by `L⁻ᵀ`.
///
/// # Errors
/// The first failed pivot. The other lanes are finished all the same.
#[inline]
pub fn potrf<T: Real>(a: LaneMut<'_, T>) -> Result<(), FailedPivot> {
    let x = a.target();
    assert!(x.rows() >= x.cols());
    let valid = T::lane_triangular(x.isa(), &Triangular { x, l: x, factors: true });
    if valid { Ok(()) } else { Err(first_failure(x)) }
}

/// The first column of a factor whose pivot failed in `lane`.
pub fn failed_column<T: Real>(l: LaneRef<'_, T>, lane: usize) -> Option<usize> {
    let valid = T::MIN_POSITIVE.sqrt()..=T::MAX;
    (0..l.cols()).find(|&j| !valid.contains(&l.entry(j, j)[lane]))
}

#[cold]
fn first_failure<T: Real>(l: LaneRef<'_, T>) -> FailedPivot {
    let in_lane = |lane| failed_column(l, lane).map(|column| FailedPivot { lane, column });
    // MIN_POSITIVE is an even power of two, so the root of any smaller number rounds below its own.
    (0..l.lanes()).find_map(in_lane).expect("a failed pivot shows on the diagonal")
}

#[inline]
fn substitute<T: Real>(x: LaneRef<'_, T>, l: LaneRef<'_, T>) {
    assert_shape(l, x.cols(), x.cols(), x);
    T::lane_triangular(x.isa(), &Triangular { x, l, factors: false });
}

/// `X ← X·L⁻ᵀ` for a lower triangular L. On the transpose of X, that is `X ← L⁻¹·X`.
#[inline]
pub fn trsm_transposed<T: Real>(x: LaneMut<'_, T>, l: LaneRef<'_, T>) {
    substitute(x.target(), l);
}

/// `X ← X·L⁻¹` for a lower triangular L. On the transpose of X, that is `X ← L⁻ᵀ·X`.
#[inline]
pub fn trsm<T: Real>(x: LaneMut<'_, T>, l: LaneRef<'_, T>) {
    // With its rows and columns reversed, Lᵀ is lower triangular.
    substitute(x.target().reversed_cols(), l.reversed_cols().transposed().reversed_cols());
}

/// The transformations that [`update_factor`] made, to carry to more rows.
#[derive(Clone, Copy, Debug)]
pub struct Reflectors<'a, T> {
    vectors: LaneRef<'a, T>,
    weights: LaneRef<'a, T>,
    scales: LaneRef<'a, T>,
}

/// Turns L into the factor of `L·Lᵀ + Υ·Σ·Υᵀ` by hyperbolic Householder transformations.
///
/// L has n columns and may be taller than wide; Υ is as tall, and `weights` is Σ's diagonal as a
/// column, of any signs. The rows of Υ from n on become the Υ of what lies below L; its first n
/// rows and the n×3 `scratch` hold the reflectors.
///
/// # Errors
/// The first failed pivot. The other lanes are finished all the same.
#[inline]
pub fn update_factor<'a, T: Real>(
    l: LaneMut<'_, T>,
    upsilon: LaneMut<'a, T>,
    weights: LaneRef<'a, T>,
    scratch: LaneMut<'a, T>,
) -> Result<Reflectors<'a, T>, FailedPivot> {
    let (l, y, scales) = (l.target(), upsilon.target(), scratch.target());
    let vectors = y.block(0..l.cols(), 0..y.cols());
    assert_shape(y, l.rows(), weights.rows(), l);
    assert_shape(weights, y.cols(), 1, l);
    assert_shape(scales, l.cols(), 3, l);
    let valid =
        T::lane_reflection(l.isa(), &Reflection { l, y, vectors, weights, scales, creates: true });
    if valid { Ok(Reflectors { vectors, weights, scales }) } else { Err(first_failure(l)) }
}

/// Transforms more rows `[B Υ]` of the factor that `reflectors` came from.
#[inline]
pub fn update_rows<T: Real>(
    b: LaneMut<'_, T>,
    upsilon: LaneMut<'_, T>,
    reflectors: Reflectors<'_, T>,
) {
    let Reflectors { vectors, weights, scales } = reflectors;
    let (l, y) = (b.target(), upsilon.target());
    assert_shape(l, y.rows(), vectors.rows(), vectors);
    assert_shape(y, l.rows(), vectors.cols(), vectors);
    T::lane_reflection(l.isa(), &Reflection { l, y, vectors, weights, scales, creates: false });
}

/// `C ← α·A` or `C += α·A`.
#[inline]
pub fn copy<T: Real>(c: LaneMut<'_, T>, write: Write, alpha: T, a: LaneRef<'_, T>) {
    copy_shifted(c, write, alpha, a, 0);
}

/// [`copy`] from lane l of A to lane `l + shift` of C. Lanes with no source receive zero.
#[inline]
pub fn copy_shifted<T: Real>(
    c: LaneMut<'_, T>,
    write: Write,
    alpha: T,
    a: LaneRef<'_, T>,
    shift: isize,
) {
    let c = c.target();
    assert_shape(a, c.rows(), c.cols(), c);
    assert!(shift.unsigned_abs() < c.lanes());
    T::lane_transfer(c.isa(), &Transfer { c, a: Some(a), alpha, adds: write == Write::Add, shift });
}

/// `C ← 0`.
#[inline]
pub fn clear<T: Real>(c: LaneMut<'_, T>) {
    let c = c.target();
    T::lane_transfer(c.isa(), &Transfer { c, a: None, alpha: T::ZERO, adds: false, shift: 0 });
}

/// Fills each lane of C from a column-major matrix of its shape, or with zeros for `None`.
#[inline]
pub fn pack<'a, T: Real>(c: LaneMut<'_, T>, mut source: impl FnMut(usize) -> Option<&'a [T]>) {
    let c = c.target();
    let mut runs = [std::ptr::null_mut(); MAX_LANES];
    for (lane, run) in runs[..c.lanes()].iter_mut().enumerate() {
        if let Some(matrix) = source(lane) {
            *run = matrix[..c.rows() * c.cols()].as_ptr().cast_mut();
        }
    }
    interleave(c, &runs, true);
}

/// Writes the lanes of A in turn, each to a column-major matrix of its shape, while there are any.
#[inline]
pub fn unpack<'a, T: Real>(a: LaneRef<'_, T>, targets: impl IntoIterator<Item = &'a mut [T]>) {
    let mut runs = [std::ptr::null_mut(); MAX_LANES];
    for (run, matrix) in runs[..a.lanes()].iter_mut().zip(targets) {
        *run = matrix[..a.rows() * a.cols()].as_mut_ptr();
    }
    interleave(a, &runs, false);
}

/// Moves the longest stretches of adjacent entries that the view has.
#[inline]
fn interleave<T: Real>(a: LaneRef<'_, T>, runs: &[*mut T; MAX_LANES], packs: bool) {
    let (rows, entries) = (a.rows(), a.rows() * a.cols());
    if entries == 0 {
        return;
    }
    let whole_columns = a.address(1, 0) == a.address(0, 0).wrapping_add(a.lanes());
    let len = if a.is_packed() {
        entries
    } else if whole_columns {
        rows
    } else {
        1
    };
    let (mut offset, mut vectors) = (0, a.address(0, 0));
    loop {
        T::lane_interleaving(a.isa(), &Interleaving { vectors, runs, offset, len, packs });
        offset += len;
        if offset == entries {
            return;
        }
        vectors = a.address(offset % rows, offset / rows);
    }
}
