//! A long run of small factorizations on random workers, with failures in between.

use crate::common::{random_matrix, rng, small_matrices};
use crate::support::{LIVE_BYTES, diagonal_at, fingerprint, in_own_process, status, threads};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::sync::atomic::Ordering::Relaxed;
use tilechol::{Analysis, CancelToken, Error, Factor, SymmetricMatrix, Tiles};

const ROUNDS: usize = 10;
const FACTORIZATIONS: usize = 100_000;

/// One in this many factorizations starts with new threads and a new factor.
const RENEWAL: u32 = 100;

struct Case {
    matrix: SymmetricMatrix,
    analysis: Analysis,
    expected: Vec<f64>,
    factor: Option<Factor>,
}

impl Case {
    fn step(&mut self, token: &CancelToken, rng: &mut ChaCha8Rng) {
        let Self { matrix, analysis, expected, factor } = self;
        factor.take_if(|_| rng.random_ratio(1, RENEWAL));
        let factor = factor.get_or_insert_with(|| {
            Factor::new(&analysis.with_threads(rng.random_range(1..=8)).unwrap()).unwrap()
        });
        let mut values = matrix.values().to_vec();
        match rng.random_range(0..20) {
            0 => {
                let bad = rng.random_range(0..matrix.n());
                values[diagonal_at(matrix, bad)] = -1.0;
                let result = factor.refactor(&values);
                assert!(
                    matches!(result, Err(Error::NotPositiveDefinite { row, .. }) if row == bad)
                );
            }
            1 => {
                values[rng.random_range(0..matrix.values().len())] = f64::NAN;
                assert!(matches!(factor.refactor(&values), Err(Error::InvalidInput(_))));
            }
            2 => {
                token.cancel();
                assert!(matches!(factor.refactor(&values), Err(Error::Cancelled)));
                token.reset();
            }
            _ => {
                factor.refactor(&values).unwrap();
                assert_eq!(fingerprint(factor), *expected);
            }
        }
    }
}

fn cases(token: &CancelToken) -> Vec<Case> {
    let mut matrices: Vec<_> = small_matrices().into_iter().skip(1).map(|(_, q)| q).collect();
    // Independent dense blocks under an arrow: the least work that is worth sharing.
    matrices.push(random_matrix(244, 1, |i, j| 0.3 * f64::from(i / 60 == j / 60 || i >= 240)));
    let options = threads(4).cancel_token(token.clone());
    let strict = options.clone().tiles(Tiles::Uniform).tile_size(32).helping(false);
    let mut cases = Vec::new();
    for matrix in matrices {
        for options in [&options, &strict] {
            let analysis = Analysis::new(matrix.pattern(), options).unwrap();
            let analysis = analysis.with_threads(1).unwrap();
            let expected = fingerprint(&analysis.factor(matrix.values()).unwrap());
            cases.push(Case { matrix: matrix.clone(), analysis, expected, factor: None });
        }
    }
    cases
}

#[test]
fn a_hundred_thousand_factorizations_keep_every_bit_and_no_memory() {
    in_own_process(&[], || {
        let (token, mut rng) = (CancelToken::new(), rng(1));
        let mut cases = cases(&token);
        // An analysis keeps a table for each number of workers: make them all beforehand.
        for (case, count) in cases.iter().flat_map(|case| (1..=8).map(move |count| (case, count))) {
            let analysis = case.analysis.with_threads(count).unwrap();
            fingerprint(&analysis.factor(case.matrix.values()).unwrap());
        }
        let (mut usage, mut most_threads) = ([(0, 0); ROUNDS], 0);
        for usage in &mut usage {
            for _ in 0..FACTORIZATIONS / ROUNDS {
                let case = rng.random_range(0..cases.len());
                cases[case].step(&token, &mut rng);
            }
            most_threads = most_threads.max(status("Threads:"));
            cases.iter_mut().for_each(|case| case.factor = None);
            *usage = (LIVE_BYTES.load(Relaxed), status("VmRSS:"));
        }
        eprintln!("heap bytes and resident kB: {usage:?}; up to {most_threads} threads");
        assert!(most_threads > 8, "hardly any factorization ran in parallel");
        assert_eq!(usage[ROUNDS - 1].0, usage[0].0);
        // The C library's free lists settle within a few megabytes.
        assert!(usage[ROUNDS - 1].1 < usage[1].1 + 8192);
    });
}
