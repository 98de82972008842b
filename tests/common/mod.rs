//! Seeded test matrices, and dense algebra to check results against.

#![allow(dead_code)]

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol::{Options, Ordering, SymmetricMatrix, Tiles, Triangle, generate};

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn random_vector(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = rng(seed);
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn random_permutation(n: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..n).collect();
    order.shuffle(&mut rng(seed));
    order
}

/// A diagonally dominant matrix with each entry `i > j` present at `density(i, j)`.
pub fn random_matrix(
    n: usize,
    seed: u64,
    density: impl Fn(usize, usize) -> f64,
) -> SymmetricMatrix {
    let mut rng = rng(seed);
    let (mut rows, mut cols): (Vec<_>, Vec<_>) = (0..n).map(|i| (i, i)).unzip();
    let mut values = vec![1.0; n];
    for j in 0..n {
        for i in j + 1..n {
            if rng.random_bool(density(i, j)) {
                let value: f64 = rng.random_range(-1.0..1.0);
                values[i] += value.abs();
                values[j] += value.abs();
                rows.push(i);
                cols.push(j);
                values.push(value);
            }
        }
    }
    SymmetricMatrix::from_triplets(n, &rows, &cols, &values, Triangle::Lower).unwrap()
}

/// The same matrix with row `i` renamed `names[i]`.
pub fn renamed(matrix: &SymmetricMatrix, names: &[usize]) -> SymmetricMatrix {
    let entries =
        matrix.pattern().entries().map(|(i, j)| (names[i].max(names[j]), names[i].min(names[j])));
    let (rows, cols): (Vec<_>, Vec<_>) = entries.unzip();
    SymmetricMatrix::from_triplets(matrix.n(), &rows, &cols, matrix.values(), Triangle::Lower)
        .unwrap()
}

/// Well-conditioned matrices of every shape that the solver treats differently.
pub fn small_matrices() -> Vec<(&'static str, SymmetricMatrix)> {
    let arrow = |i: usize, j: usize| if i >= 140 { 1.0 } else { 0.6 * f64::from(i - j < 9) };
    vec![
        ("empty", random_matrix(0, 1, |_, _| 0.0)),
        ("single", random_matrix(1, 2, |_, _| 0.0)),
        ("diagonal", random_matrix(37, 3, |_, _| 0.0)),
        ("dense", random_matrix(131, 4, |_, _| 1.0)),
        ("disconnected", random_matrix(120, 5, |i, j| 0.3 * f64::from(i % 5 == j % 5))),
        ("path", random_matrix(90, 6, |i, j| f64::from(i == j + 1))),
        ("arrowhead", random_matrix(145, 7, arrow)),
        ("shuffled arrowhead", renamed(&random_matrix(145, 7, arrow), &random_permutation(145, 8))),
        ("dense rows first", random_matrix(110, 9, |i, j| f64::from(j < 3 || i / 4 == j / 4))),
        ("very sparse", random_matrix(200, 10, |_, _| 0.012)),
        ("random", random_matrix(170, 11, |_, _| 0.05)),
        ("grid", generate::laplacian(&[6, 5, 6]).unwrap()),
    ]
}

pub fn orderings(n: usize) -> Vec<Ordering> {
    use Ordering::*;
    vec![
        Auto,
        Natural,
        Rcm,
        Amd,
        Amf,
        Nd,
        Metis,
        LevelNd,
        AdaptiveNd,
        Given(random_permutation(n, 77)),
    ]
}

/// Every ordering with every tiling, at several tile sizes.
pub fn layouts(n: usize) -> Vec<Options> {
    let mut all = Vec::new();
    for ordering in orderings(n) {
        for tiles in [Tiles::Adaptive, Tiles::Uniform] {
            let options = Options::default().ordering(ordering.clone()).tiles(tiles);
            all.extend([5, 16, 43].map(|size| options.clone().tile_size(size)));
            all.push(options.clone().reuse(1).tile_size(9));
            all.push(options);
        }
    }
    all
}

/// The textbook Cholesky factor of a matrix given by one triangle, by rows.
pub struct DenseFactor(pub Vec<Vec<f64>>);

impl DenseFactor {
    pub fn new(matrix: &SymmetricMatrix) -> Self {
        let mut l: Vec<Vec<f64>> = (1..=matrix.n()).map(|len| vec![0.0; len]).collect();
        for ((i, j), value) in matrix.pattern().entries().zip(matrix.values()) {
            l[i.max(j)][i.min(j)] += value;
        }
        for i in 0..l.len() {
            for j in 0..=i {
                let rest = l[i][j] - dot(&l[i][..j], &l[j][..j]);
                l[i][j] = if i == j { rest.sqrt() } else { rest / l[j][j] };
            }
        }
        Self(l)
    }

    pub fn log_det(&self) -> f64 {
        self.0.iter().enumerate().map(|(i, row)| 2.0 * row[i].ln()).sum()
    }

    /// Solves for columns given end to end.
    pub fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let (l, mut all) = (&self.0, rhs.to_vec());
        for x in all.chunks_mut(l.len().max(1)) {
            for i in 0..l.len() {
                x[i] = (x[i] - dot(&l[i][..i], x)) / l[i][i];
            }
            for i in (0..l.len()).rev() {
                x[i] /= l[i][i];
                (0..i).for_each(|j| x[j] -= l[i][j] * x[i]);
            }
        }
        all
    }

    /// The inverse, column after column.
    pub fn inverse(&self) -> Vec<f64> {
        self.solve(&identity(self.0.len()))
    }
}

pub fn identity(n: usize) -> Vec<f64> {
    (0..n * n).map(|k| f64::from(k % (n + 1) == 0)).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Compares to within `tolerance` times the largest expected entry.
#[track_caller]
pub fn assert_close(got: &[f64], expected: &[f64], tolerance: f64, case: &dyn std::fmt::Debug) {
    assert_eq!(got.len(), expected.len(), "{case:?}");
    let scale = expected.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
    for (i, (got, expected)) in got.iter().zip(expected).enumerate() {
        assert!(
            (got - expected).abs() <= tolerance * scale,
            "entry {i}: {got} for {expected} in {case:?}"
        );
    }
}
