//! The condensed control method, which forms its systems on the device.

use crate::common::*;
use crate::faults::fail_everywhere;
use crate::mock::*;
use tilechol::{Device, Result};
use tilechol_control::{Bounds, Constraints, Matrix, Method, Problem, Settings, Solver, Status};

fn matrix(rows: usize, columns: usize, seed: u64) -> Matrix {
    let values = random_vector(rows * columns, seed);
    Matrix::from_fn(rows, columns, |i, j| 0.5 * values[i + j * rows]).unwrap()
}

/// Four states and two inputs, with matrices for each of `stages`.
fn problem(horizon: usize, stages: u64) -> Problem {
    let each = |rows, columns, seed| (0..stages).map(move |t| matrix(rows, columns, seed + 10 * t));
    let [q, r] = [4, 2].map(|n| vec![Matrix::diagonal(&vec![1.0; n]).unwrap()]);
    let mut it =
        Problem::time_varying(horizon, each(4, 4, 1).collect(), each(4, 2, 2).collect(), q, r);
    let within = |len, limit: f64| Bounds::new(vec![-limit; len], vec![limit; len]);
    let rows = each(1, 4, 3).zip(each(1, 2, 4));
    it.constraints = rows.map(|(c, d)| Constraints::new(c, Some(d), within(1, 1.0))).collect();
    it.terminal_constraints = Some(Constraints::new(matrix(2, 4, 5), None, within(2, 0.01)));
    (it.input_bounds, it.state_bounds) = (vec![within(2, 2.0)], vec![within(4, 1.0)]);
    (it.feedback, it.state_reference) = (each(2, 4, 6).collect(), vec![vec![9.0; 4]]);
    it
}

fn solver(problem: &Problem, device: Device) -> Result<Solver> {
    Solver::new(problem, &Settings::default().method(Method::Condensed).threads(1).device(device))
}

gpu_test! { steering fn every_iteration_is_formed_on_the_device_and_matches_the_processor() {
    for (horizon, stages) in [(1, 1), (7, 1), (7, 7)] {
        let mut problem = problem(horizon, stages);
        let mut solvers = [Device::Cuda(0), Device::Cpu].map(|it| solver(&problem, it).unwrap());
        for _ in 0..2 {
            let before = ["graph_launches", "kernels.load_values"].map(count);
            let [got, expected] = solvers.each_mut().map(|it| it.solve(&[0.01; 4]).unwrap().clone());
            assert_eq!((got.status, got.iterations), (Status::Solved, expected.iterations));
            assert_close(&got.inputs, &expected.inputs, 1e-7, &(horizon, stages));
            // A wrong system would have handed the solve to the processor's Riccati recursion.
            assert!(count("graph_launches") - before[0] >= 4 * got.iterations as u64);
            assert!(got.iterations > 3 && count("kernels.load_values") == before[1]);
            problem.a[0] = matrix(4, 4, 99);
            solvers.iter_mut().for_each(|solver| solver.set_problem(&problem).unwrap());
        }
    }
}}

gpu_test! { steering fn a_failure_anywhere_leaks_nothing() {
    let mut problem = Problem::new(2, matrix(1, 1, 1), matrix(1, 1, 2), Matrix::diagonal(&[1.0]).unwrap(), Matrix::diagonal(&[1.0]).unwrap());
    problem.input_bounds = vec![Bounds::new(vec![1.0], vec![2.0])];
    fail_everywhere(|| Ok(solver(&problem, Device::Cuda(0))?.solve(&[1.0])?.inputs.clone()));
}}
