//! What is done with a factor besides solving, against dense algebra and closed forms.

mod assembly;
#[path = "../common/mod.rs"]
mod common;
mod gradient;
mod intrinsic;
mod saved;
mod schur;
mod sparse_solve;
mod update;

use rand::Rng;
use rand::seq::index::sample;
use tilechol::{
    Analysis, Factor, Options, Result, SparseVectors, SymmetricMatrix, Tiles, Triangle,
};

fn factor(q: &SymmetricMatrix, options: &Options) -> Factor {
    Analysis::new(q.pattern(), options).unwrap().factor(q.values()).unwrap()
}

/// Every ordering, with tiles and workers in turn. The turn starts where `n` says.
fn settings(n: usize) -> impl Iterator<Item = Options> {
    common::orderings(n).into_iter().zip(n..).map(|(ordering, turn)| {
        let options = Options::default().ordering(ordering).threads(1 + turn % 3);
        match turn % 4 {
            0 => options,
            1 => options.tile_size(5).plan_for(8),
            2 => options.tiles(Tiles::Uniform).tile_size(16),
            _ => options.tile_size(16),
        }
    })
}

/// The whole matrix, given one triangle.
fn dense(q: &SymmetricMatrix) -> Vec<f64> {
    let mut whole = vec![0.0; q.n() * q.n()];
    for ((i, j), value) in q.pattern().entries().zip(q.values()) {
        whole[i + j * q.n()] += value;
        whole[j + i * q.n()] = whole[i + j * q.n()];
    }
    whole
}

fn from_entries(n: usize, entries: &[(usize, usize, f64)], triangle: Triangle) -> SymmetricMatrix {
    let (rows, cols): (Vec<_>, Vec<_>) = entries.iter().map(|&(i, j, _)| (i, j)).unzip();
    let values: Vec<f64> = entries.iter().map(|entry| entry.2).collect();
    SymmetricMatrix::from_triplets(n, &rows, &cols, &values, triangle).unwrap()
}

/// The nonzeros of a dense symmetric matrix's lower triangle.
fn from_dense(whole: &[f64]) -> SymmetricMatrix {
    let n = whole.len().isqrt();
    let entries = (0..n * n).map(|k| (k % n, k / n, whole[k])).filter(|e| e.0 >= e.1 && e.2 != 0.0);
    from_entries(n, &entries.collect::<Vec<_>>(), Triangle::Lower)
}

/// `count` dense vectors of up to four nonzeros each.
fn scattered(n: usize, count: usize, seed: u64) -> Vec<f64> {
    let (mut rng, mut vectors) = (common::rng(seed), vec![0.0; n * count]);
    for (k, vector) in vectors.chunks_mut(n.max(1)).enumerate() {
        let rows = sample(&mut rng, n, n.min((k + 1) % 5));
        rows.into_iter().for_each(|row| vector[row] = rng.random_range(-1.0..1.0));
    }
    vectors
}

fn sparse(n: usize, vectors: &[f64]) -> SparseVectors {
    SparseVectors::from_dense(n, vectors).unwrap()
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.expect_err(words).to_string();
    assert!(message.contains(words), "{message}");
}
