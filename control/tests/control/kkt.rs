//! The KKT solver against Gaussian elimination of the whole system.

use crate::oracle::Program;
use crate::random::{Kind, Random};
use tilechol_control::{KktSolver, LastLevel, Matrix, Problem, Settings};

const LAST_LEVELS: [LastLevel; 2] =
    [LastLevel::ParallelCyclicReduction, LastLevel::ConjugateGradients];

fn dense_solution(problem: &Problem, penalties: &[f64], shift: f64, rhs: &[f64]) -> Vec<f64> {
    let nx = problem.a[0].rows();
    let program = Program::new(problem, &vec![0.0; nx]);
    let mut system =
        rhs.iter().map(|&b| [vec![0.0; rhs.len()], vec![b]].concat()).collect::<Vec<_>>();
    // The program's variables start with x₀, which the system leaves out.
    let mut add = |i: usize, j: usize, value: f64| {
        if i >= nx && j >= nx {
            system[i - nx][j - nx] += value;
        }
    };
    program.hessian.iter().for_each(|&(i, j, value)| add(i, j, value));
    (0..program.n).for_each(|i| add(i, i, shift));
    for ((row, ..), penalty) in program.limits.iter().zip(penalties) {
        for &(i, a) in row {
            row.iter().for_each(|&(j, b)| add(i, j, a * penalty * b));
        }
    }
    for (i, (row, _)) in (program.n..).zip(&program.equations[nx..]) {
        for &(j, value) in row {
            add(i, j, value);
            add(j, i, value);
        }
    }
    eliminate(system)
}

/// Solves the system whose rows end with their right-hand sides, with partial pivoting.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let n = rows.len();
    for k in 0..n {
        let pivot = (k..n).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs())).unwrap();
        rows.swap(k, pivot);
        let (done, rest) = rows.split_at_mut(k + 1);
        for row in rest.iter_mut().filter(|row| row[k] != 0.0) {
            let factor = row[k] / done[k][k];
            row[k..].iter_mut().zip(&done[k][k..]).for_each(|(to, from)| *to -= factor * from);
        }
    }
    let mut x = vec![0.0; n];
    for (k, row) in rows.iter().enumerate().rev() {
        x[k] = (row[n] - (k + 1..n).map(|j| row[j] * x[j]).sum::<f64>()) / row[k];
    }
    x
}

fn solution(solver: &mut KktSolver, rhs: &[f64]) -> Vec<f64> {
    let mut solution = rhs.to_vec();
    let (primal, dual) = solution.split_at_mut(solver.primal_len());
    solver.solve_in_place(primal, dual).unwrap();
    solution
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], what: impl std::fmt::Debug) {
    let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= 1e-9 * size,
            "{what:?}: entry {i} is {found}, not {expected}"
        );
    }
}

/// Penalties from 0.01 to 1000, of which half are zero.
fn penalties(random: &mut Random, len: usize) -> Vec<f64> {
    (0..len).map(|_| random.below(2) as f64 * 10f64.powf(random.between(-2.0, 3.0))).collect()
}

fn assert_matches_dense(
    random: &mut Random,
    problem: &Problem,
    shift: f64,
    thread_counts: &[usize],
) {
    let sizes = KktSolver::new(problem, &Settings::default()).unwrap();
    let penalties = penalties(random, sizes.penalties_len());
    let rhs = random.vector(sizes.primal_len() + sizes.dual_len(), 1.0);
    let expected = dense_solution(problem, &penalties, shift, &rhs);
    for (&threads, last_level) in
        thread_counts.iter().flat_map(|t| LAST_LEVELS.map(|level| (t, level)))
    {
        let what =
            (problem.horizon, problem.b[0].rows(), problem.b[0].columns(), threads, last_level);
        let settings = Settings::default().threads(threads).last_level(last_level);
        let mut solver = KktSolver::new(problem, &settings).unwrap();
        let mut fused = rhs.clone();
        let (primal, dual) = fused.split_at_mut(sizes.primal_len());
        solver.refactor_and_solve(&penalties, shift, primal, dual).unwrap();
        assert_close(&fused, &expected, what);
        solver.refactor(&penalties, shift).unwrap();
        assert_close(&solution(&mut solver, &rhs), &expected, what);
    }
}

#[test]
fn every_horizon_and_worker_count_matches_a_dense_solve() {
    let mut random = Random::new(1);
    for horizon in (1..=35).chain([47, 48, 49, 64, 65]) {
        let (nx, nu) = (1 + random.below(4), 1 + random.below(3));
        let kind = Kind { nx, nu, horizon, varying: horizon % 3 != 0, growth: 1.0 };
        let problem = random.constrained(kind, 1.0);
        assert_matches_dense(&mut random, &problem, 0.01 * (horizon % 2) as f64, &[1, 2, 3, 8]);
    }
}

#[test]
fn large_and_unstable_systems_match_a_dense_solve() {
    let mut random = Random::new(2);
    for (nx, nu, horizon, growth) in
        [(12, 4, 19, 1.3), (3, 1, 101, 1.5), (2, 2, 130, 3.0), (17, 5, 9, 2.0), (2, 9, 33, 0.2)]
    {
        let problem =
            random.constrained(Kind { nx, nu, horizon, varying: nx % 2 == 0, growth }, 1.0);
        assert_matches_dense(&mut random, &problem, 0.0, &[1, 2, 5]);
    }
}

#[test]
fn a_shift_makes_a_singular_cost_solvable() {
    let mut random = Random::new(3);
    let mut problem =
        random.unconstrained(Kind { nx: 4, nu: 2, horizon: 21, varying: false, growth: 1.1 });
    (problem.q, problem.s) = (vec![Matrix::diagonal(&[1.0, 0.0, 0.0, 0.0]).unwrap()], vec![]);
    problem.terminal_cost = None;
    assert_matches_dense(&mut random, &problem, 1e-4, &[1, 2]);
}

#[test]
fn an_updated_factor_matches_a_fresh_one() {
    let mut random = Random::new(4);
    let shapes = [(9, 3, 32, 2), (9, 2, 37, 3), (12, 4, 5, 1), (7, 1, 64, 8), (8, 3, 16, 1)];
    for ((nx, nu, horizon, threads), last_level) in
        shapes.into_iter().flat_map(|s| LAST_LEVELS.map(|level| (s, level)))
    {
        let problem = random.constrained(Kind { nx, nu, horizon, varying: true, growth: 1.2 }, 1.0);
        let settings = Settings::default().threads(threads).last_level(last_level);
        let [mut updated, mut fresh] =
            [(); 2].map(|()| KktSolver::new(&problem, &settings).unwrap());
        let (primal_len, len) = (fresh.primal_len(), fresh.penalties_len());
        let mut current = penalties(&mut random, len);
        let rhs = random.vector(primal_len + fresh.dual_len(), 1.0);
        updated.refactor(&current, 1e-3).unwrap();
        for round in 0..30 {
            // Any variable, any constraint, and those of the two ends, which share a slot.
            let ends = [0, primal_len - 1, primal_len, len - 1];
            let rows = [
                random.below(primal_len),
                ends[round % 4],
                primal_len + random.below(len - primal_len),
            ];
            for &row in rows.iter().cycle().skip(round).take(1 + round / 10) {
                current[row] = if current[row] == 0.0 { random.between(0.1, 100.0) } else { 0.0 };
            }
            let by_update = updated.update(&current).unwrap();
            assert!(by_update || round >= 10, "a single change was refactored");
            fresh.refactor(&current, 1e-3).unwrap();
            assert_close(
                &solution(&mut updated, &rhs),
                &solution(&mut fresh, &rhs),
                (horizon, round, last_level),
            );
        }
    }
}

#[test]
fn many_changes_and_steep_falls_are_refactored() {
    let mut random = Random::new(5);
    let problem =
        random.constrained(Kind { nx: 6, nu: 2, horizon: 20, varying: true, growth: 1.0 }, 1.0);
    let mut solver = KktSolver::new(&problem, &Settings::default()).unwrap();
    let rhs = random.vector(solver.primal_len() + solver.dual_len(), 1.0);
    let mut current = vec![1.0; solver.penalties_len()];
    solver.refactor(&current, 0.0).unwrap();
    assert!(solver.update(&current).unwrap());

    current = penalties(&mut random, current.len());
    current[45] = 1e12;
    assert!(!solver.update(&current).unwrap());
    // Each fall is mild, but together they would lose twelve digits.
    for penalty in [1e9, 1e6, 1e3, 0.0] {
        current[45] = penalty;
        solver.update(&current).unwrap();
    }
    assert_close(
        &solution(&mut solver, &rhs),
        &dense_solution(&problem, &current, 0.0, &rhs),
        "fall",
    );
}
