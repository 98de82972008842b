//! Textbook dense algebra on symmetric matrices, stored as lists of rows.

pub type Matrix = Vec<Vec<f64>>;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// L, row by row. It skips the zeros that start each row, which stay zeros.
pub fn cholesky(mut a: Matrix) -> Matrix {
    let starts: Vec<_> = a.iter().map(|row| row.iter().position(|&x| x != 0.0).unwrap()).collect();
    for i in 0..a.len() {
        for j in starts[i]..=i {
            let from = starts[i].max(starts[j]);
            let rest = a[i][j] - dot(&a[i][from..j], &a[j][from..j]);
            assert!(i != j || rest > 0.0, "the oracle's matrix is not positive definite");
            a[i][j] = if i == j { rest.sqrt() } else { rest / a[j][j] };
        }
        a[i][i + 1..].fill(0.0);
    }
    a
}

/// `(L·Lᵀ)⁻¹·x`.
pub fn solve(l: &Matrix, mut x: Vec<f64>) -> Vec<f64> {
    for i in 0..x.len() {
        x[i] = (x[i] - dot(&l[i][..i], &x)) / l[i][i];
    }
    for i in (0..x.len()).rev() {
        x[i] /= l[i][i];
        (0..i).for_each(|j| x[j] -= l[i][j] * x[i]);
    }
    x
}

pub fn unit(len: usize, one: usize) -> Vec<f64> {
    (0..len).map(|i| f64::from(i == one)).collect()
}

/// The least and the greatest eigenvalue: Householder tridiagonalization, then Sturm bisection.
pub fn eigenvalue_range(mut a: Matrix) -> [f64; 2] {
    let (mut diagonal, mut squares) = (Vec::new(), Vec::new());
    while let Some(mut v) = a.pop() {
        let n = a.len();
        diagonal.push(v[n]);
        v.truncate(n);
        let square = dot(&v, &v);
        squares.push(square);
        if square > 1e-200 {
            v[n - 1] += square.sqrt().copysign(v[n - 1]);
            let scale = 2.0 / dot(&v, &v);
            let p: Vec<_> = a.iter().map(|row| scale * dot(row, &v)).collect();
            let half = scale * dot(&p, &v) / 2.0;
            let w: Vec<_> = p.iter().zip(&v).map(|(p, v)| p - half * v).collect();
            for (i, row) in a.iter_mut().enumerate() {
                row.iter_mut()
                    .zip(v.iter().zip(&w))
                    .for_each(|(a, (vj, wj))| *a -= v[i] * wj + w[i] * vj);
            }
        }
    }
    let count_below = |x: f64| {
        let pivots = diagonal.iter().zip(&squares).scan(0.0, |carried, (d, square)| {
            let pivot = d - x - *carried;
            *carried = square / if pivot == 0.0 { f64::MIN_POSITIVE } else { pivot };
            Some(pivot)
        });
        pivots.filter(|&pivot| pivot < 0.0).count()
    };
    [1, diagonal.len()].map(|rank| {
        let halve = |(low, high): (f64, f64), _| match (low + high) / 2.0 {
            middle if count_below(middle) >= rank => (low, middle),
            middle => (middle, high),
        };
        (0..80).fold((-1e3, 1e3), halve).0
    })
}

#[test]
fn the_eigenvalues_of_a_full_matrix_have_their_closed_form() {
    // min(i, j), from 1, is the inverse of a second difference.
    let range =
        eigenvalue_range((1..=9).map(|i| (1..=9).map(|j| f64::from(i.min(j))).collect()).collect());
    let expected = [17.0, 1.0].map(|k| 0.25 / (k * std::f64::consts::PI / 38.0).sin().powi(2));
    crate::oracle::assert_close(&range, &expected, 1e-12, "range");
}
