//! A sparse matrix that rank 0 holds.

use crate::common::{DenseFactor, assert_close, random_vector, small_matrices};
use crate::{assert_fails, place};
use tilechol::distributed::Factor;
use tilechol::distributed::mpi::topology::{Color, SimpleCommunicator};
use tilechol::distributed::mpi::traits::Communicator;
use tilechol::{Analysis, CancelToken, Device, Error, Options, Ordering, Precision};
use tilechol::{SymmetricMatrix, Tiles, generate};

fn factor(world: &SimpleCommunicator, q: &SymmetricMatrix, options: &Options) -> Factor {
    let is_root = world.rank() == 0;
    let mut factor = Factor::new(world, is_root.then(|| q.pattern()), options).unwrap();
    factor.refactor(if is_root { q.values() } else { &[] }).unwrap();
    factor
}

fn band() -> SymmetricMatrix {
    generate::arrowhead(280, 4, &[1.0, 1.0], 2, 5).unwrap()
}

pub fn any_factor(world: &SimpleCommunicator) -> Factor {
    factor(world, &band(), &Options::default())
}

/// The log-determinant, the solution for `rhs` and the inverse's diagonal, as rank 0 has them.
fn results(factor: &Factor, rhs: &[f64]) -> [Vec<f64>; 3] {
    let mut x = rhs.to_vec();
    factor.solve_in_place(&mut x).unwrap();
    [vec![factor.log_det().unwrap()], x, factor.inverse_diagonal().unwrap()]
}

/// Most of these matrices have fewer subtrees than there are ranks.
pub fn every_shape_matches_dense_algebra(world: &SimpleCommunicator) {
    let ordered = |ordering| Options::default().ordering(ordering);
    let variants = [
        (Options::default(), 1e-12),
        (ordered(Ordering::Metis).tile_size(5).threads(2), 1e-12),
        (ordered(Ordering::AdaptiveNd).precision(Precision::F32), 1e-4),
        (ordered(Ordering::LevelNd).tiles(Tiles::Uniform).tile_size(7), 1e-12),
        (ordered(Ordering::Amd).threads(3), 1e-12),
    ];
    for (seed, (name, q)) in small_matrices().into_iter().enumerate() {
        let rhs = random_vector(q.n() * [1, 3, 35][seed % 3], seed as u64);
        let expected = (world.rank() == 0).then(|| {
            let dense = DenseFactor::new(&q);
            let diagonal = dense.inverse().into_iter().step_by(q.n() + 1).collect();
            [vec![dense.log_det()], dense.solve(&rhs), diagonal]
        });
        for (options, tolerance) in &variants {
            let found = results(&factor(world, &q, options), &rhs);
            for (found, expected) in found.iter().zip(expected.iter().flatten()) {
                assert_close(found, expected, *tolerance, &(name, options));
            }
        }
    }
}

/// Its values and right-hand sides are long enough for messages to go in several pieces.
pub fn a_long_band_is_spread_and_matches_one_process(world: &SimpleCommunicator) {
    let (rank, ranks) = place(world);
    let q = generate::arrowhead(16_000, 40, &[1.0, 0.5], 6, 1).unwrap();
    let (options, rhs) = (Options::default().shift(0.5), random_vector(20 * q.n(), 2));
    let spread = factor(world, &q, &options);
    let found = results(&spread, &rhs);
    let analysis = Analysis::new(q.pattern(), &options).unwrap();
    let share = spread.usage().factor_bytes as f64 / analysis.factor_bytes() as f64;
    // An inner chunk has 7/19 of an end chunk's columns, and 5/3 of the memory for each.
    let end = if ranks == 1 { 1.0 } else { 1.0 / (2.0 + (ranks as f64 - 2.0) * 7.0 / 19.0) };
    let is_near = |expected: f64| (share / expected - 1.0).abs() < 0.15;
    assert!(is_near(end) || is_near(end * 35.0 / 57.0), "rank {rank} has {share} of the band");
    assert_eq!(spread.usage().bytes_sent > 0, ranks > 1);
    let hosts = std::env::var("TILECHOL_TEST_HOSTS").map_or(1, |list| list.split(',').count());
    let cores = usize::from(std::thread::available_parallelism().unwrap());
    assert!(spread.usage().threads <= (cores / (ranks / hosts).max(1)).max(1));
    if rank == 0 {
        let alone = analysis.factor(q.values()).unwrap();
        let mut x = rhs;
        alone.solve_in_place(&mut x).unwrap();
        let diagonal = alone.selected_inverse().unwrap().diagonal().unwrap();
        for (found, expected) in found.iter().zip([vec![alone.log_det().unwrap()], x, diagonal]) {
            assert_close(found, &expected, 1e-13, &"long band");
        }
    }
}

pub fn a_failed_pivot_on_any_rank_reaches_all(world: &SimpleCommunicator) {
    let (q, mut factor) = (band(), any_factor(world));
    let log_det = factor.log_det().unwrap();
    // A row of every block, so of every chunk and separator, and of the arrow.
    for bad in (1..q.n()).step_by(4) {
        let mut values = q.values().to_vec();
        values[q.pattern().entries().position(|entry| entry == (bad, bad)).unwrap()] = -1.0;
        let outcome = factor.refactor(&values);
        assert!(matches!(outcome, Err(Error::NotPositiveDefinite { row, .. }) if row == bad));
    }
    assert!(matches!(factor.log_det(), Err(Error::NotFactored)));
    assert!(matches!(factor.solve_in_place(&mut vec![1.0; q.n()]), Err(Error::NotFactored)));
    assert!(matches!(factor.inverse_diagonal(), Err(Error::NotFactored)));
    factor.refactor(q.values()).unwrap();
    assert_eq!(factor.log_det().unwrap(), log_det);
}

pub fn bad_arguments_fail_on_all_ranks(world: &SimpleCommunicator) {
    let (q, (rank, ranks)) = (band(), place(world));
    let on_last = |options: Options| if rank + 1 == ranks { options } else { Options::default() };
    let new = |options: Options| Factor::new(world, Some(q.pattern()), &on_last(options));
    assert_fails(Factor::new(world, None, &Options::default()), "rank 0 must give the pattern");
    assert_fails(new(Options::default().threads(0)), "threads must be");
    assert_fails(new(Options::default().device(Device::Cuda(0))), "on processors");
    assert_fails(new(Options::default().memory_limit(100)), "100 bytes available");

    let token = CancelToken::new();
    let mut factor = new(Options::default().cancel_token(token.clone())).unwrap();
    assert_fails(factor.refactor(&[1.0]), "length 1");
    assert_fails(factor.refactor(&vec![f64::NAN; q.values().len()]), "NaN");
    token.cancel();
    assert!(matches!(factor.refactor(q.values()), Err(Error::Cancelled)));
    token.reset();
    let tiny: Vec<f64> = q.values().iter().map(|value| value * 1e-200).collect();
    factor.refactor(&tiny).unwrap();
    assert_fails(factor.solve_in_place(&mut [1.0]), "whole columns of 282");
    assert_fails(factor.solve_in_place(&mut [f64::INFINITY; 282]), "rhs[0] is inf");
    assert_fails(factor.solve_in_place(&mut [1e200; 282]), "outside the range");
    factor.solve_in_place(&mut []).unwrap();
}

pub fn groups_of_ranks_work_apart(world: &SimpleCommunicator) {
    let parity = world.rank() % 2;
    let group = world.split_by_color(Color::with_value(parity)).unwrap();
    let q = generate::laplacian(&[9, 8 + parity as usize]).unwrap();
    let log_det = factor(&group, &q, &Options::default()).log_det().unwrap();
    assert_close(&[log_det], &[DenseFactor::new(&q).log_det()], 1e-13, &parity);
}
