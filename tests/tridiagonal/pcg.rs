//! Conjugate gradients and their preconditioners.

use crate::dense::{dot, eigenvalue_range};
use crate::oracle::*;
use crate::robots::robots;
use tilechol::Error;
use tilechol::tridiagonal::Preconditioner::{self, *};
use tilechol::tridiagonal::{Blocks, Pcg, Shape};

const ALL: [Preconditioner; 4] = [Jacobi, BlockJacobi, AdditiveStair, SymmetricStair];

fn prepared(oracle: &Oracle, preconditioner: Preconditioner) -> Pcg<f64> {
    let mut pcg = Pcg::new(&oracle.shape, preconditioner).unwrap();
    pcg.prepare(oracle.arrays.blocks()).unwrap();
    pcg
}

/// The least and greatest eigenvalue of M·A, as those of LᵀML for A = LLᵀ.
fn spectrum(oracle: &Oracle, pcg: &mut Pcg<f64>) -> [f64; 2] {
    let l = oracle.cholesky();
    let columns: Vec<Vec<_>> = (0..l.len()).map(|j| l.iter().map(|row| row[j]).collect()).collect();
    let mut image = vec![0.0; l.len()];
    let row = |column: &Vec<f64>| {
        pcg.precondition(column, &mut image).unwrap();
        columns.iter().map(|other| dot(other, &image)).collect()
    };
    eigenvalue_range(columns.iter().map(row).collect())
}

/// `cargo test --test tridiagonal stairs -- --nocapture` prints the figures of the manual.
#[test]
fn stairs_have_the_proven_spectra_on_robots() {
    for robot in robots() {
        let [diagonal, below, b] = robot.schur_complement();
        let oracle = Oracle::of(
            &shape(robot.knots, robot.states(), 0, false),
            Arrays([diagonal, below, vec![], vec![]]),
        );
        let [jacobi, block, additive, symmetric] = ALL.map(|preconditioner| {
            let mut pcg = prepared(&oracle, preconditioner);
            let [least, most] = spectrum(&oracle, &mut pcg);
            let iterations = pcg.solve(&b, &mut vec![0.0; b.len()], 1e-8, 10_000).unwrap().iterations;
            println!("{} {preconditioner:?}: [{least:.3e}, {most:.4}], condition {:.0}, {iterations} iterations", robot.name, most / least);
            assert!(least > 0.0);
            (most, most / least, iterations as f64)
        });
        assert!(additive.0 > 1.0 && additive.0 <= 9.0 / 8.0 + 1e-9);
        assert!(symmetric.0 <= 1.0 + 1e-9);
        let (condition, iterations) =
            (1.0 - symmetric.1 / additive.1, 1.0 - symmetric.2 / additive.2);
        println!(
            "{}: condition −{:.1}%, iterations −{:.1}%",
            robot.name,
            100.0 * condition,
            100.0 * iterations
        );
        assert!((0.30..0.35).contains(&condition) && iterations > 0.1);
        assert!(additive.2 < block.2 && block.2 <= jacobi.2);
    }
}

fn shapes() -> Vec<Shape> {
    let varying = Shape::varying(&[3, 1, 9, 4, 2]).unwrap();
    let uniform =
        (1..8).flat_map(|count| [shape(count, 3, 0, false), shape(count, 2, count % 3, true)]);
    uniform
        .chain([shape(27, 5, 0, false), shape(3, 33, 0, false)])
        .chain([varying.clone(), varying.with_arrow(2).unwrap().with_periodic_coupling()])
        .collect()
}

#[test]
fn every_preconditioner_solves_every_shape_in_both_precisions() {
    for (shape, preconditioner) in shapes().iter().flat_map(|shape| ALL.map(|p| (shape, p))) {
        let (oracle, x) = (Oracle::new(shape, 1), random(shape.n(), 2));
        let (b, mut found) = (oracle.multiply(&x), vec![0.0; x.len()]);
        let mut pcg = prepared(&oracle, preconditioner);
        assert!(spectrum(&oracle, &mut pcg)[0] > 0.0);
        assert!(pcg.solve(&b, &mut found, 1e-13, 200).unwrap().residual <= 1e-13);
        assert_close(&found, &x, 1e-11, (shape, preconditioner));

        let (mut pcg, mut found) =
            (Pcg::new(shape, preconditioner).unwrap(), vec![0.0f32; x.len()]);
        pcg.prepare(oracle.single().blocks()).unwrap();
        pcg.solve(&b.iter().map(|&b| b as f32).collect::<Vec<_>>(), &mut found, 1e-6, 200).unwrap();
        assert_close(&found, &x, 1e-4, (shape, preconditioner));
    }
}

#[test]
fn a_solve_that_runs_out_says_so_and_can_go_on() {
    let oracle = Oracle::new(&shape(30, 4, 0, false), 3);
    let (b, mut x, mut pcg) = (random(120, 4), vec![0.0; 120], prepared(&oracle, Jacobi));
    let cold = pcg.solve(&b, &mut x.clone(), 1e-12, 100).unwrap().iterations;
    let Err(Error::NotConverged { iterations: 6, residual, .. }) = pcg.solve(&b, &mut x, 1e-12, 6)
    else {
        panic!("six iterations are too few")
    };
    let squares = oracle.multiply(&x).iter().zip(&b).map(|(ax, b)| (b - ax).powi(2)).sum::<f64>();
    assert_close(
        &[residual / (squares / b.iter().map(|b| b * b).sum::<f64>()).sqrt()],
        &[1.0],
        1e-6,
        "residual",
    );
    assert!(pcg.solve(&b, &mut x, 1e-12, 100).unwrap().iterations < cold);
    assert_eq!(pcg.solve(&b, &mut x, 1e-12, 100).unwrap().iterations, 0);
    assert!(matches!(pcg.solve(&b, &mut x, 1e-30, 500), Err(Error::NotConverged { .. })));
}

#[test]
fn the_scale_of_the_right_hand_side_does_not_matter() {
    let (oracle, x) = (Oracle::new(&shape(9, 3, 0, false), 5), random(27, 6));
    let mut pcg = prepared(&oracle, SymmetricStair);
    for scale in [1e-250, 1e250] {
        let (b, mut found) =
            (oracle.multiply(&x).iter().map(|b| b * scale).collect::<Vec<_>>(), vec![0.0; 27]);
        pcg.solve(&b, &mut found, 1e-13, 100).unwrap();
        assert_close(&found.iter().map(|x| x / scale).collect::<Vec<_>>(), &x, 1e-11, scale);
    }
    let mut found = x;
    assert_eq!(pcg.solve(&[0.0; 27], &mut found, 1e-13, 100).unwrap().iterations, 0);
    assert_eq!(found, [0.0; 27]);
}

#[test]
fn bad_input_and_indefinite_matrices_are_named() {
    for preconditioner in ALL {
        let (mut pcg, mut x) =
            (Pcg::new(&shape(2, 1, 0, false), preconditioner).unwrap(), [0.0; 2]);
        assert_refused(pcg.solve(&[1.0; 2], &mut x, 1e-9, 9), "refactor");
        assert_refused(pcg.prepare(Blocks::new(&[1.0], &[0.0])), "diagonal has length 1");
        assert_refused(pcg.prepare(Blocks::new(&[1.0; 2], &[f64::NAN])), "below[0] is NaN");
        assert_refused(pcg.prepare(Blocks::new(&[1.0, -1.0], &[0.0])), "row 1");
        pcg.prepare(Blocks::new(&[1.0; 2], &[2.0])).unwrap();
        assert_refused(pcg.solve(&[1.0, -1.0], &mut x, 1e-9, 9), "row 1");
        assert_refused(pcg.solve(&[1.0], &mut x, 1e-9, 9), "b has length 1");
        assert_refused(pcg.solve(&[1.0; 2], &mut [0.0, f64::INFINITY], 1e-9, 9), "x[1] is inf");
        assert_refused(pcg.solve(&[1.0; 2], &mut x, f64::NAN, 9), "tolerance");
    }
}
