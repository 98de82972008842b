//! Bad input is named, nothing is lost, and nothing is allocated after set-up.

use crate::methods::{factored, methods};
use crate::oracle::*;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use tilechol::tridiagonal::{
    Batch, BlockMatrix, Blocks, Factor, Method, Pcg, Preconditioner, Shape,
};
use tilechol::{CancelToken, Error, Options, SymmetricMatrix, Triangle};

#[test]
fn impossible_shapes_and_options_are_refused() {
    assert_refused(Shape::uniform(0, 3), "at least one block");
    assert_refused(Shape::varying(&[]), "at least one block");
    assert_refused(Shape::varying(&[2, 0]), "block 1 has size 0");
    assert_refused(Shape::uniform(usize::MAX, 2), "more than");
    assert_refused(Shape::varying(&[usize::MAX, 2]), "more than");
    assert_refused(shape(2, 2, 0, false).with_arrow(usize::MAX), "more than");
    let (options, small) = (Options::default(), shape(50, 4, 0, false));
    assert_refused(
        Factor::<f64>::new(&shape(3, 2, 1, false), Method::Lanes, &options),
        "equal blocks",
    );
    assert_refused(
        Factor::<f64>::new(&small, Method::Auto, &options.clone().threads(0)),
        "threads",
    );
    assert_refused(Batch::<f64>::new(&small, usize::MAX, &options), "not enough memory");
    for huge in [shape(2, 1 << 29, 0, false), shape(1 << 22, 256, 0, false)] {
        assert_refused(Pcg::<f32>::new(&huge, Preconditioner::Jacobi), "not enough memory");
        for method in methods(&huge) {
            assert_refused(Factor::<f64>::new(&huge, method, &options), "not enough memory");
            assert_refused(
                Factor::<f64>::new(&small, method, &options.clone().memory_limit(999)),
                "999 bytes",
            );
        }
    }
}

#[test]
fn a_failed_pivot_is_named_in_the_callers_rows_and_the_right_hand_side_is_kept() {
    for shape in [shape(19, 2, 0, false), shape(6, 3, 2, true), shape(3, 17, 0, false)] {
        let (oracle, b) = (Oracle::new(&shape, 1), random(shape.n(), 2));
        let pivots = positions(&shape)
            .into_iter()
            .enumerate()
            .filter(|&(_, (array, i, j))| array % 3 == 0 && i == j);
        for (at, (_, row, _)) in pivots {
            let mut arrays = oracle.arrays.clone();
            *arrays.0.iter_mut().flatten().nth(at).unwrap() = -1.0;
            for method in methods(&shape) {
                let (mut factor, mut rhs) = (factored(&oracle, method, 2), b.clone());
                assert_refused(
                    factor.refactor_and_solve(arrays.blocks(), &mut rhs),
                    &format!("row {row} "),
                );
                assert!(matches!(factor.solve_in_place(&mut rhs), Err(Error::NotFactored)));
                assert_eq!(rhs, b);
                factor.refactor(oracle.arrays.blocks()).unwrap();
                assert_close(&[factor.log_det().unwrap()], &[oracle.log_det()], 1e-13, method);
            }
        }
    }
}

#[test]
fn every_value_that_is_not_finite_is_named() {
    for shape in [shape(11, 2, 0, false), shape(3, 2, 2, true)] {
        let oracle = Oracle::new(&shape, 3);
        for method in methods(&shape) {
            let mut factor = factored(&oracle, method, 1);
            for (array, name) in ["diagonal", "below", "arrow", "tip"].into_iter().enumerate() {
                for at in (0..oracle.arrays.0[array].len())
                    .filter(|&at| !oracle.arrays.0[array][at].is_nan())
                {
                    for bad in [f64::NAN, f64::INFINITY] {
                        let mut arrays = oracle.arrays.clone();
                        arrays.0[array][at] = bad;
                        assert_refused(
                            factor.refactor(arrays.blocks()),
                            &format!("{name}[{at}] is {bad}"),
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn wrong_lengths_overflow_and_cancellation_are_errors() {
    let (shape, token) = (shape(2, 1, 0, false), CancelToken::new());
    let blocks = Blocks::new(&[1e-200; 2], &[0.0]);
    for method in methods(&shape) {
        let mut factor =
            Factor::new(&shape, method, &Options::default().cancel_token(token.clone())).unwrap();
        assert!(matches!(factor.update(0, &[], &[]), Err(Error::NotFactored)));
        factor.refactor(blocks).unwrap();
        assert_refused(
            factor.refactor(Blocks::new(&[1.0; 2], &[])),
            "below has length 0, but needs 1",
        );
        assert_refused(factor.refactor(blocks.with_arrow(&[1.0], &[1.0])), "arrow has length 1");
        assert_refused(factor.solve_in_place(&mut [1.0; 3]), "whole columns of 2");
        assert_refused(factor.solve_in_place(&mut [1.0, f64::NAN]), "rhs[1] is NaN");
        assert_refused(factor.solve_in_place(&mut [1e200; 2]), "solution");
        assert_refused(factor.refactor_and_solve(blocks, &mut [1e200; 2]), "solution");
        token.cancel();
        assert!(matches!(factor.refactor(blocks), Err(Error::Cancelled)));
        token.reset();
    }
}

#[test]
fn a_sparse_matrix_is_cut_into_blocks_or_its_stray_entry_is_named() {
    let (rows, cols) = ([0usize, 1, 2, 3, 1, 2, 3, 3], [0usize, 1, 2, 3, 0, 0, 2, 0]);
    let matrix = |corner| {
        SymmetricMatrix::from_triplets(
            4,
            &rows,
            &cols,
            &[1.0, 2.0, 3.0, 4.0, 5.0, 0.0, 6.0, corner],
            Triangle::Lower,
        )
        .unwrap()
    };
    let ring = BlockMatrix::<f32>::from_sparse(&matrix(7.0), &shape(4, 1, 0, true)).unwrap();
    assert_eq!(
        (ring.diagonal(), ring.blocks().below()),
        (vec![1.0, 2.0, 3.0, 4.0], &[5.0, 0.0, 6.0, 7.0][..])
    );
    let arrow = BlockMatrix::<f64>::from_sparse(&matrix(7.0), &shape(1, 2, 2, false)).unwrap();
    assert_eq!(
        (arrow.blocks().arrow(), arrow.blocks().tip()),
        (&[0.0, 7.0, 0.0, 0.0][..], &[3.0, 6.0, 6.0, 4.0][..])
    );
    assert_refused(
        BlockMatrix::<f64>::from_sparse(&matrix(7.0), &shape(4, 1, 0, false)),
        "row 3, column 0 (from 0) lies outside",
    );
    assert_refused(
        BlockMatrix::<f32>::from_sparse(&matrix(1e60), &shape(2, 2, 0, false)),
        "too large",
    );
    assert_refused(
        BlockMatrix::<f64>::from_sparse(&matrix(0.0), &shape(3, 1, 0, false)),
        "has 4 rows",
    );
}

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

/// Counts each thread's allocations. The caller's thread is a worker, and runs every kind of task.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, first: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(first, layout) }
    }
}

#[track_caller]
fn assert_allocates_nothing(work: impl FnOnce() -> tilechol::Result<()>) {
    let before = ALLOCATIONS.get();
    work().unwrap();
    assert!(before > 0 && ALLOCATIONS.get() == before);
}

#[test]
fn nothing_is_allocated_after_set_up() {
    for (shape, threads) in
        [(shape(300, 8, 0, false), 1), (shape(300, 8, 0, false), 3), (shape(40, 30, 2, true), 2)]
    {
        let (oracle, options) = (Oracle::new(&shape, 4), Options::default().threads(threads));
        let (blocks, b, mut x) =
            (oracle.arrays.blocks(), random(shape.n(), 5), vec![1.0; shape.n()]);
        let rows = crate::update::touched_rows(&shape, 7).len();
        for method in methods(&shape) {
            let mut factor = Factor::new(&shape, method, &options).unwrap();
            assert_allocates_nothing(|| {
                factor.refactor(blocks)?;
                factor.solve_in_place(&mut x)?;
                factor.refactor_and_solve(blocks, &mut x)?;
                factor.update(7, &b[..6 * rows], &[1.0; 6])?;
                factor.log_det().map(drop)
            });
        }
        let (mut batch, mut pcg) = (
            Batch::new(&shape, 1, &options).unwrap(),
            Pcg::new(&shape, Preconditioner::default()).unwrap(),
        );
        assert_allocates_nothing(|| {
            batch.refactor(blocks)?;
            batch.solve_in_place(&mut x)?;
            pcg.prepare(blocks)?;
            pcg.solve(&b, &mut x, 1e-9, 99).map(drop)
        });
    }
}
