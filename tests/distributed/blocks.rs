//! A block tridiagonal matrix of which each rank holds a part.

use crate::common::{DenseFactor, assert_close, random_vector, rng};
use crate::{assert_fails, place};
use rand::Rng;
use std::ops::Range;
use tilechol::distributed::BlockFactor;
use tilechol::distributed::mpi::topology::SimpleCommunicator;
use tilechol::tridiagonal::{Blocks, Shape};
use tilechol::{Error, Options, SymmetricMatrix, Triangle};

/// The diagonal, below, arrow and tip arrays of some blocks, with each number's row and column.
fn entries(shape: &Shape, blocks: Range<usize>) -> [Vec<(usize, usize, f64)>; 4] {
    let count = shape.block_count();
    let block = |array: usize, i: usize, j: usize| {
        let places =
            shape.block_rows(j).flat_map(move |col| shape.block_rows(i).map(move |row| (row, col)));
        places.map(move |(row, col)| match array {
            0 | 3 if row < col => (row, col, f64::NAN),
            0 | 3 if row == col => (row, col, 3.0 * shape.n() as f64),
            _ => (row, col, ((7 * row + 13 * col * col + array) as f64).sin()),
        })
    };
    let coupled = blocks.clone().filter(|&k| k + 1 < count || shape.is_periodic());
    [
        blocks.clone().flat_map(|k| block(0, k, k)).collect(),
        coupled.flat_map(|k| block(1, (k + 1) % count, k)).collect(),
        blocks.flat_map(|k| block(2, count, k)).collect(),
        block(3, count, count).collect(),
    ]
}

fn arrays(shape: &Shape, blocks: Range<usize>) -> [Vec<f64>; 4] {
    entries(shape, blocks).map(|array| array.into_iter().map(|entry| entry.2).collect())
}

fn view([diagonal, below, arrow, tip]: &[Vec<f64>; 4]) -> Blocks<'_, f64> {
    Blocks::new(diagonal, below).with_arrow(arrow, tip)
}

fn dense_factor(shape: &Shape) -> DenseFactor {
    let (mut rows, mut cols, mut values) = (vec![], vec![], vec![]);
    for (array, entries) in entries(shape, 0..shape.block_count()).into_iter().enumerate() {
        for (row, col, value) in entries.into_iter().filter(|entry| !entry.2.is_nan()) {
            rows.push(row.max(col));
            cols.push(row.min(col));
            // A lone periodic block gains its coupling and the transpose.
            values.push(if array == 1 && row == col { 2.0 * value } else { value });
        }
    }
    let n = shape.n();
    DenseFactor::new(
        &SymmetricMatrix::from_triplets(n, &rows, &cols, &values, Triangle::Lower).unwrap(),
    )
}

/// Even cases have balanced runs; odd ones random runs, of which many are empty.
pub fn every_shape_and_division_matches_dense_algebra(world: &SimpleCommunicator) {
    let ((rank, ranks), mut rng) = (place(world), rng(3));
    for case in 0..48 {
        let (count, largest) = [(1, 5), (2, 5), (3, 40), (5, 4), (9, 6), (23, 3)][case / 8];
        let sizes: Vec<usize> = (0..count).map(|_| rng.random_range(1..=largest)).collect();
        let shape = Shape::varying(&sizes).unwrap().with_arrow(case & 2).unwrap();
        let shape = if case & 4 == 0 { shape } else { shape.with_periodic_coupling() };
        let mut firsts: Vec<_> = (1..ranks).map(|_| rng.random_range(0..=count)).collect();
        firsts.extend([0, count]);
        firsts.sort();
        let own = match case % 2 {
            0 => BlockFactor::balanced_blocks(&shape, rank, ranks),
            _ => firsts[rank]..firsts[rank + 1],
        };
        let options = Options::default().tile_size([128, 2, 16][case % 3]).threads(1 + case % 2);
        let mut factor = BlockFactor::new(world, &shape, own.clone(), &options).unwrap();
        factor.refactor(view(&arrays(&shape, own.clone()))).unwrap();

        let rows: Vec<usize> = own.chain([count]).flat_map(|k| shape.block_rows(k)).collect();
        let local = |all: &[f64]| -> Vec<f64> {
            all.chunks(shape.n()).flat_map(|column| rows.iter().map(|&i| column[i])).collect()
        };
        let (dense, rhs) = (dense_factor(&shape), random_vector(2 * shape.n(), 4));
        let diagonal: Vec<f64> = dense.inverse().into_iter().step_by(shape.n() + 1).collect();
        let mut x = local(&rhs);
        factor.solve_in_place(&mut x).unwrap();
        assert_close(&[factor.log_det().unwrap()], &[dense.log_det()], 1e-13, &case);
        assert_close(&x, &local(&dense.solve(&rhs)), 1e-12, &case);
        assert_close(&factor.inverse_diagonal().unwrap(), &local(&diagonal), 1e-12, &case);
    }
}

pub fn a_fault_on_one_rank_reaches_all(world: &SimpleCommunicator) {
    let ((rank, ranks), options) = (place(world), Options::default());
    let shape = Shape::uniform(2 * ranks, 3).unwrap().with_arrow(1).unwrap();
    let (own, last) = (2 * rank..2 * rank + 2, ranks - 1);
    let gap = own.start..own.end - usize::from(rank == last);
    assert_fails(BlockFactor::new(world, &shape, gap, &options), "must follow each other");
    if ranks > 1 {
        let other = shape.clone().with_arrow(rank).unwrap();
        assert_fails(
            BlockFactor::new(world, &other, own.clone(), &options),
            "differ in their shapes",
        );
    }
    let huge = Shape::uniform(ranks, 10_000_000).unwrap();
    assert_fails(BlockFactor::new(world, &huge, rank..rank + 1, &options), "not enough memory");

    let mut factor = BlockFactor::new(world, &shape, own.clone(), &options).unwrap();
    let mut refactor = |spoil: fn(&mut [Vec<f64>; 4])| {
        let mut arrays = arrays(&shape, own.clone());
        if rank == last {
            spoil(&mut arrays);
        }
        factor.refactor(view(&arrays))
    };
    assert_fails(refactor(|arrays| arrays[1].push(0.0)), &format!("rank {last}: below has length"));
    assert_fails(refactor(|arrays| arrays[0][10] = f64::NAN), "diagonal[10] is NaN");
    assert_fails(refactor(|arrays| arrays[0][0] = f64::INFINITY), "diagonal[0] is inf");
    assert_fails(refactor(|arrays| arrays[2][1] = f64::INFINITY), "arrow[1] is inf");
    let outcome = refactor(|arrays| arrays[0][4] = -1.0);
    assert!(matches!(outcome, Err(Error::NotPositiveDefinite { row, .. }) if row == 6 * last + 1));
    refactor(|_| {}).unwrap();
    let mut uneven = vec![1.0; if rank == last { 8 } else { 7 }];
    assert_fails(factor.solve_in_place(&mut uneven), "whole columns of 7");
    if ranks > 1 {
        assert_fails(
            factor.solve_in_place(&mut vec![1.0; 7 * (rank + 1)]),
            "rank 0: rhs has length",
        );
    }
}
