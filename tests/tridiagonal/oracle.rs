//! Seeded block matrices, and the same matrices as dense ones.

use crate::dense::{self, Matrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol::tridiagonal::{Blocks, Scalar, Shape};

pub fn random(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    // Exact in single precision too.
    (0..len).map(|_| rng.random_range(-1.0f32..1.0).into()).collect()
}

pub fn shape(count: usize, size: usize, arrow: usize, periodic: bool) -> Shape {
    let shape = Shape::uniform(count, size).unwrap().with_arrow(arrow).unwrap();
    if periodic { shape.with_periodic_coupling() } else { shape }
}

/// The four arrays of a matrix.
#[derive(Clone)]
pub struct Arrays<T>(pub [Vec<T>; 4]);

impl<T: Scalar> Arrays<T> {
    pub fn blocks(&self) -> Blocks<'_, T> {
        Blocks::new(&self.0[0], &self.0[1]).with_arrow(&self.0[2], &self.0[3])
    }
}

/// The array, row and column of every stored number, in the order of storage.
pub fn positions(shape: &Shape) -> Vec<(usize, usize, usize)> {
    let count = shape.block_count();
    let diagonal = (0..count).map(|k| (0, k, k));
    let below = (0..count - usize::from(!shape.is_periodic())).map(|k| (1, (k + 1) % count, k));
    let parts =
        diagonal.chain(below).chain((0..count).map(|k| (2, count, k))).chain([(3, count, count)]);
    let entries = |(array, i, j)| {
        shape
            .block_rows(j)
            .flat_map(move |col| shape.block_rows(i).map(move |row| (array, row, col)))
    };
    parts.flat_map(entries).collect()
}

/// A symmetric matrix as a list of entries that add up.
#[derive(Clone)]
pub struct Oracle {
    pub shape: Shape,
    pub arrays: Arrays<f64>,
    pub entries: Vec<(usize, usize, f64)>,
}

impl Oracle {
    /// Positive definite by diagonal dominance. What must not be read is NaN.
    pub fn new(shape: &Shape, seed: u64) -> Self {
        let positions = positions(shape);
        let values = random(positions.len(), seed);
        let mut sums = vec![0.0; shape.n()];
        for (&(array, i, j), value) in positions.iter().zip(&values) {
            if array % 3 != 0 || i > j {
                sums[i] += value.abs();
                sums[j] += value.abs();
            }
        }
        let mut arrays = Arrays([const { Vec::new() }; 4]);
        for (&(array, i, j), &value) in positions.iter().zip(&values) {
            arrays.0[array].push(match array % 3 == 0 {
                true if i == j => (sums[i] + 0.5).ceil(),
                true if i < j => f64::NAN,
                _ => value,
            });
        }
        Self::of(shape, arrays)
    }

    pub fn of(shape: &Shape, arrays: Arrays<f64>) -> Self {
        let mut entries = Vec::new();
        for ((array, i, j), &value) in positions(shape).into_iter().zip(arrays.0.iter().flatten()) {
            if array % 3 != 0 || i > j {
                entries.extend([(i, j, value), (j, i, value)]);
            } else if i == j {
                entries.push((i, i, value));
            }
        }
        Self { shape: shape.clone(), arrays, entries }
    }

    pub fn single(&self) -> Arrays<f32> {
        Arrays(
            self.arrays.0.each_ref().map(|array| array.iter().map(|&value| value as f32).collect()),
        )
    }

    /// Adds `weight·v·vᵀ` in the given rows. The arrays stay as they were.
    pub fn add_outer_product(&mut self, rows: &[usize], v: &[f64], weight: f64) {
        for (&i, a) in rows.iter().zip(v) {
            self.entries.extend(rows.iter().zip(v).map(|(&j, b)| (i, j, weight * a * b)));
        }
    }

    pub fn multiply(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.entries.iter().for_each(|&(i, j, value)| y[i] += value * x[j]);
        y
    }

    /// The dense factor.
    pub fn cholesky(&self) -> Matrix {
        let mut a = vec![vec![0.0; self.shape.n()]; self.shape.n()];
        self.entries.iter().for_each(|&(i, j, value)| a[i][j] += value);
        dense::cholesky(a)
    }

    pub fn inverse(&self) -> Matrix {
        let l = self.cholesky();
        (0..l.len()).map(|j| dense::solve(&l, dense::unit(l.len(), j))).collect()
    }

    pub fn log_det(&self) -> f64 {
        self.cholesky().iter().enumerate().map(|(i, row)| 2.0 * row[i].ln()).sum()
    }
}

#[track_caller]
pub fn assert_close<T: Copy + Into<f64>>(
    found: &[T],
    expected: &[f64],
    tolerance: f64,
    what: impl std::fmt::Debug,
) {
    assert_eq!(found.len(), expected.len());
    for (k, (&found, expected)) in found.iter().zip(expected).enumerate() {
        let found: f64 = found.into();
        assert!(
            (found - expected).abs() <= tolerance * expected.abs().max(1.0),
            "{what:?}: [{k}] is {found}, not {expected}"
        );
    }
}

#[track_caller]
pub fn assert_refused<T>(outcome: tilechol::Result<T>, words: &str) {
    let message = outcome.err().expect("an error").to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}
