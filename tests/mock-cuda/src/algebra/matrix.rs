//! Dense column-major matrices and the textbook loops on them, in the precision of the call.

use std::ops::{Add, Div, Index, IndexMut, Mul, Sub};

pub trait Real:
    Copy
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    const ZERO: Self;
    const ONE: Self;
    const NAN: Self;
    const BYTES: u64 = size_of::<Self>() as u64;
    fn sqrt(self) -> Self;
    fn load(bytes: &[u8]) -> Self;
    fn store(self, bytes: &mut [u8]);
}

macro_rules! real {
    ($($type:ty),*) => {$(
        impl Real for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const NAN: Self = <$type>::NAN;
            fn sqrt(self) -> Self {
                <$type>::sqrt(self)
            }
            fn load(bytes: &[u8]) -> Self {
                Self::from_ne_bytes(bytes.try_into().expect("one element"))
            }
            fn store(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_ne_bytes());
            }
        }
    )*};
}
real!(f32, f64);

#[derive(Clone)]
pub struct Matrix<T> {
    pub rows: usize,
    pub columns: usize,
    pub data: Vec<T>,
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.data[i + j * self.rows]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.data[i + j * self.rows]
    }
}

/// Whether (i, j) is in the lower or the upper triangle, diagonal included.
pub fn in_triangle(lower: bool, i: usize, j: usize) -> bool {
    if lower { i >= j } else { i <= j }
}

/// αx + βy, where a term whose factor is zero is not read, as in the BLAS.
pub fn combine<T: Real>(alpha: T, x: T, beta: T, y: T) -> T {
    let term = |factor, value| if factor == T::ZERO { T::ZERO } else { factor * value };
    term(alpha, x) + term(beta, y)
}

impl<T: Real> Matrix<T> {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, data: vec![T::ZERO; rows * columns] }
    }

    /// Replaces each entry x at (i, j) by `f(i, j, x)`.
    pub fn update(&mut self, f: impl Fn(usize, usize, T) -> T) {
        for j in 0..self.columns {
            for i in 0..self.rows {
                self[(i, j)] = f(i, j, self[(i, j)]);
            }
        }
    }

    /// The matrix or its transpose.
    pub fn op(&self, transpose: bool) -> Self {
        if !transpose {
            return self.clone();
        }
        let mut result = Self::zeros(self.columns, self.rows);
        result.update(|i, j, _| self[(j, i)]);
        result
    }

    /// The symmetric matrix of which one triangle is stored here.
    pub fn symmetric(&self, lower: bool) -> Self {
        let mut result = self.clone();
        result.update(|i, j, x| if in_triangle(lower, i, j) { x } else { self[(j, i)] });
        result
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut result = Self::zeros(self.rows, other.columns);
        for (j, sums) in result.data.chunks_mut(self.rows).enumerate() {
            for (k, column) in self.data.chunks(self.rows).enumerate() {
                let factor = other[(k, j)];
                sums.iter_mut().zip(column).for_each(|(sum, &x)| *sum = *sum + x * factor);
            }
        }
        result
    }

    /// B ← op(A)⁻¹B, for A one triangle of this matrix.
    pub fn solve(&self, lower: bool, transpose: bool, unit: bool, b: &mut Self) {
        let (a, lower, n) = (self.op(transpose), lower != transpose, self.rows);
        for x in b.data.chunks_mut(n) {
            for step in 0..n {
                let k = if lower { step } else { n - 1 - step };
                if !unit {
                    x[k] = x[k] / a[(k, k)];
                }
                for i in if lower { k + 1..n } else { 0..k } {
                    x[i] = x[i] - a[(i, k)] * x[k];
                }
            }
        }
    }

    /// Cholesky in one triangle. Returns 0, or the order of the first leading minor that is not
    /// positive definite; nothing is promised of the rest of the factor, which is then NaN.
    pub fn factor(&mut self, lower: bool) -> i32 {
        let (mut l, n, mut info) = (self.op(!lower), self.rows, 0);
        for j in 0..n {
            for k in 0..j {
                for i in j..n {
                    l[(i, j)] = l[(i, j)] - l[(i, k)] * l[(j, k)];
                }
            }
            let root = if l[(j, j)] > T::ZERO {
                l[(j, j)].sqrt()
            } else {
                info = if info == 0 { j as i32 + 1 } else { info };
                T::NAN
            };
            l[(j, j)] = root;
            (j + 1..n).for_each(|i| l[(i, j)] = l[(i, j)] / root);
        }
        *self = l.op(!lower);
        info
    }
}
