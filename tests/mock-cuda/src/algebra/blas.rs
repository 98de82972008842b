//! The BLAS operations as kernels. A matrix argument is its base and its leading dimension.

use super::kernel::{Base, Kernel, Operand};
use super::matrix::{Matrix, Real, combine, in_triangle};
use crate::status::*;

type Argument = (Base, i32);
/// An address and an increment.
type Vector = (u64, i32);

const ALPHA: Option<usize> = Some(0);
const BETA: Option<usize> = Some(1);

fn transposes(operation: u32) -> Outcome<bool> {
    require(operation <= 2, INVALID_VALUE, "unknown operation").map(|()| operation != 0)
}

pub fn is_lower(fill: u32) -> Outcome<bool> {
    require(fill <= 1, INVALID_VALUE, "fill mode is not lower or upper").map(|()| fill == 0)
}

fn is_left(side: u32) -> Outcome<bool> {
    require(side <= 1, INVALID_VALUE, "unknown side").map(|()| side == 0)
}

fn is_unit(diagonal: u32) -> Outcome<bool> {
    require(diagonal <= 1, INVALID_VALUE, "unknown diagonal type").map(|()| diagonal == 1)
}

/// The operand X for which op(X) is `rows` by `columns`.
fn operand(name: &str, x: Argument, transpose: bool, rows: i32, columns: i32) -> Outcome<Operand> {
    Operand::new(name, x.0, if transpose { (columns, rows) } else { (rows, columns) }, x.1)
}

/// C ← αP + βC.
fn accumulate<T: Real>(scalars: &[T], p: &Matrix<T>, c: &mut Matrix<T>) {
    c.update(|i, j, c| combine(scalars[0], p[(i, j)], scalars[1], c));
}

/// C ← α op(A) op(B) + βC.
pub fn gemm<T: Real>(
    [op_a, op_b]: [u32; 2],
    [m, n, k]: [i32; 3],
    scalars: [u64; 2],
    [a, b, c]: [Argument; 3],
    count: i32,
) -> Outcome<Kernel<T>> {
    let (ta, tb) = (transposes(op_a)?, transposes(op_b)?);
    let inputs = [(operand("A", a, ta, m, k)?, ALPHA), (operand("B", b, tb, k, n)?, ALPHA)];
    let kernel = Kernel::new(&scalars, &inputs, operand("C", c, false, m, n)?, move |s, x, c| {
        accumulate(s, &x[0].op(ta).times(&x[1].op(tb)), c);
    });
    Ok(Kernel { count, ..kernel })
}

/// C ← α op(A) op(A)ᵀ + βC, in one triangle.
pub fn syrk<T: Real>(
    [fill, op]: [u32; 2],
    [n, k]: [i32; 2],
    scalars: [u64; 2],
    [a, c]: [Argument; 2],
) -> Outcome<Kernel<T>> {
    let (lower, t) = (is_lower(fill)?, transposes(op)?);
    let inputs = [(operand("A", a, t, n, k)?, ALPHA)];
    Ok(Kernel::new(&scalars, &inputs, operand("C", c, false, n, n)?, move |s, x, c| {
        let p = x[0].op(t).times(&x[0].op(!t));
        c.update(|i, j, c| match in_triangle(lower, i, j) {
            true => combine(s[0], p[(i, j)], s[1], c),
            false => c,
        });
    }))
}

/// C ← αAB + βC or αBA + βC, with A symmetric.
pub fn symm<T: Real>(
    [side, fill]: [u32; 2],
    [m, n]: [i32; 2],
    scalars: [u64; 2],
    [a, b, c]: [Argument; 3],
) -> Outcome<Kernel<T>> {
    let (left, lower) = (is_left(side)?, is_lower(fill)?);
    let order = if left { m } else { n };
    let inputs =
        [(operand("A", a, false, order, order)?, ALPHA), (operand("B", b, false, m, n)?, ALPHA)];
    Ok(Kernel::new(&scalars, &inputs, operand("C", c, false, m, n)?, move |s, x, c| {
        let a = x[0].symmetric(lower);
        accumulate(s, &if left { a.times(&x[1]) } else { x[1].times(&a) }, c);
    }))
}

/// B ← α op(A)⁻¹B or αB op(A)⁻¹.
pub fn trsm<T: Real>(
    [side, fill, op, diagonal]: [u32; 4],
    [m, n]: [i32; 2],
    alpha: u64,
    [a, b]: [Argument; 2],
    count: i32,
) -> Outcome<Kernel<T>> {
    let (left, lower) = (is_left(side)?, is_lower(fill)?);
    let (t, unit) = (transposes(op)?, is_unit(diagonal)?);
    let order = if left { m } else { n };
    let inputs = [(operand("A", a, false, order, order)?, ALPHA)];
    let kernel = Kernel::new(&[alpha], &inputs, operand("B", b, false, m, n)?, move |s, x, b| {
        // X op(A) = B is op(A)ᵀXᵀ = Bᵀ.
        let mut solution = b.op(!left);
        x[0].solve(lower, t == left, unit, &mut solution);
        *b = solution.op(!left);
        b.update(|_, _, x| combine(s[0], x, T::ZERO, x));
    });
    Ok(Kernel { count, ..kernel })
}

/// C ← α op(A) + β op(B). C may be A or B if that is not transposed and has C's leading dimension.
pub fn geam<T: Real>(
    [op_a, op_b]: [u32; 2],
    [m, n]: [i32; 2],
    scalars: [u64; 2],
    [a, b, c]: [Argument; 3],
) -> Outcome<Kernel<T>> {
    let output = operand("C", c, false, m, n)?;
    let mut inputs = Vec::new();
    let mut term = |name, x: Argument, op, scale| {
        let t = transposes(op)?;
        if x.0 == c.0 {
            let why = "in place needs no transpose and equal leading dimensions";
            return require(!t && x.1 == c.1, INVALID_VALUE, why).map(|()| None);
        }
        inputs.push((operand(name, x, t, m, n)?, scale));
        Ok(Some((inputs.len() - 1, t)))
    };
    let terms = [term("A", a, op_a, ALPHA)?, term("B", b, op_b, BETA)?];
    Ok(Kernel::new(&scalars, &inputs, output, move |s, x, c: &mut Matrix<T>| {
        let [a, b] = terms.map(|term| term.map_or_else(|| c.clone(), |(i, t)| x[i].op(t)));
        c.update(|i, j, _| combine(s[0], a[(i, j)], s[1], b[(i, j)]));
    }))
}

/// y ← α op(A) x + βy. As in the BLAS, an empty A leaves y unscaled.
pub fn gemv<T: Real>(
    op: u32,
    [m, n]: [i32; 2],
    scalars: [u64; 2],
    a: Argument,
    [x, y]: [Vector; 2],
) -> Outcome<Kernel<T>> {
    let t = transposes(op)?;
    let (rows, columns) = if t { (n, m) } else { (m, n) };
    let x = Operand::vector("x", x.0, columns, x.1)?;
    let y = Operand::vector("y", y.0, if columns == 0 { 0 } else { rows }, y.1)?;
    let inputs = [(operand("A", a, false, m, n)?, ALPHA), (x, ALPHA)];
    Ok(Kernel::new(&scalars, &inputs, y, move |s, x, y| {
        accumulate(s, &x[1].times(&x[0].op(!t)), y)
    }))
}

/// x ← op(A)⁻¹x.
pub fn trsv<T: Real>(modes: [u32; 3], n: i32, a: Argument, x: Vector) -> Outcome<Kernel<T>> {
    let (lower, t, unit) = (is_lower(modes[0])?, transposes(modes[1])?, is_unit(modes[2])?);
    let inputs = [(operand("A", a, false, n, n)?, None)];
    Ok(Kernel::new(&[], &inputs, Operand::vector("x", x.0, n, x.1)?, move |_, a, x| {
        a[0].solve(lower, t, unit, x);
    }))
}

/// y ← x.
pub fn copy<T: Real>(n: i32, x: Vector, y: Vector) -> Outcome<Kernel<T>> {
    let (x, y) = (Operand::vector("x", x.0, n, x.1)?, Operand::vector("y", y.0, n, y.1)?);
    Ok(Kernel::new(&[], &[(x, None)], y, |_, x: &[Matrix<T>], y| *y = x[0].clone()))
}

/// y ← αx + y.
pub fn axpy<T: Real>(n: i32, alpha: u64, x: Vector, y: Vector) -> Outcome<Kernel<T>> {
    let (x, y) = (Operand::vector("x", x.0, n, x.1)?, Operand::vector("y", y.0, n, y.1)?);
    Ok(Kernel::new(&[alpha], &[(x, ALPHA)], y, |s, x, y| accumulate(&[s[0], T::ONE], &x[0], y)))
}

/// x ← αx. A NaN stays one even for α = 0.
pub fn scal<T: Real>(n: i32, alpha: u64, x: Vector) -> Outcome<Kernel<T>> {
    let x = Operand::vector("x", x.0, n, x.1)?;
    Ok(Kernel::new(&[alpha], &[], x, |s: &[T], _, x| x.update(|_, _, x| s[0] * x)))
}
