//! The KKT solver against a sequential Riccati recursion on faer, on a time-varying problem.
//!
//! `cargo bench -p tilechol-control --features bench --bench kkt [-- STATES INPUTS HORIZON]`

#[allow(dead_code)]
#[path = "../../tests/control/random.rs"]
mod random;
mod sequential;

use random::{Kind, Random};
use sequential::Sequential;
use std::time::Instant;
use tilechol_control::{KktSolver, LastLevel, Result, Settings};

/// The contestants take turns, so that all meet the same noise.
const ROUNDS: usize = 15;
/// Calls in a turn: enough for the caches and the workers to be warm in most.
const CALLS: usize = 40;

/// Turns a right-hand side into the solution, or else times something that has none.
type Contestant<'a> = (String, Box<dyn FnMut(&mut [f64], &mut [f64]) + 'a>);

fn main() -> Result<()> {
    let sizes: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let [nx, nu, horizon] = sizes.try_into().unwrap_or([12, 4, 256]);
    let mut random = Random::new(1);
    let problem = random.unconstrained(Kind { nx, nu, horizon, varying: true, growth: 1.0 });
    let primal_len = horizon * (nx + nu);
    let penalties: &Vec<f64> = &(0..primal_len).map(|_| random.between(0.0, 10.0)).collect();
    let rhs = random.vector(primal_len + horizon * nx, 1.0);

    let mut sequential = Sequential::new(&problem);
    let run =
        move |primal: &mut _, dual: &mut _| sequential.factor_and_solve(penalties, primal, dual);
    let mut contestants: Vec<Contestant> =
        vec![("sequential Riccati on faer".into(), Box::new(run))];
    let [one, two] = [1, 2].map(|threads| Settings::default().threads(threads));
    let iterative = two.clone().last_level(LastLevel::ConjugateGradients);
    for (name, settings) in [("1 thread", &one), ("2 threads", &two), ("2 threads, CG", &iterative)]
    {
        let mut solver = KktSolver::new(&problem, settings)?;
        let run = move |primal: &mut _, dual: &mut _| {
            solver.refactor_and_solve(penalties, 0.0, primal, dual).unwrap()
        };
        contestants.push((format!("factor and solve, {name}"), Box::new(run)));
    }
    let mut solver = KktSolver::new(&problem, &two)?;
    solver.refactor(penalties, 0.0)?;
    let run = move |primal: &mut _, dual: &mut _| solver.solve_in_place(primal, dual).unwrap();
    contestants.push(("solve alone, 2 threads".into(), Box::new(run)));
    check(&mut contestants, &rhs, primal_len);

    let mut solver = KktSolver::new(&problem, &two)?;
    let run = move |_: &mut _, _: &mut _| solver.refactor(penalties, 0.0).unwrap();
    contestants.push(("factor alone, 2 threads".into(), Box::new(run)));
    for changes in [1, 16, 64] {
        let (mut solver, mut penalties) = (KktSolver::new(&problem, &two)?, penalties.clone());
        solver.refactor(&penalties, 0.0)?;
        let run = move |_: &mut _, _: &mut _| {
            let spread = penalties.iter_mut().skip(primal_len / changes * 3 / 5);
            spread
                .step_by(primal_len.div_ceil(changes))
                .for_each(|penalty| *penalty = 10.0 - *penalty);
            solver.update(&penalties).unwrap();
        };
        contestants.push((format!("update of {changes}, 2 threads"), Box::new(run)));
    }
    println!("{nx} states, {nu} inputs, horizon {horizon}: medians of {} calls", ROUNDS * CALLS);
    race(&mut contestants, &rhs, primal_len);
    Ok(())
}

/// All must give the first one's solution.
fn check(contestants: &mut [Contestant], rhs: &[f64], primal_len: usize) {
    let mut first = None;
    for (name, run) in contestants {
        let mut solution = rhs.to_vec();
        let (primal, dual) = solution.split_at_mut(primal_len);
        run(primal, dual);
        let expected = first.get_or_insert_with(|| solution.clone());
        assert!(
            solution.iter().zip(expected).all(|(a, b)| (a - *b).abs() < 1e-7),
            "{name} differs"
        );
    }
}

fn race(contestants: &mut [Contestant], rhs: &[f64], primal_len: usize) {
    let (mut times, mut work) = (vec![Vec::new(); contestants.len()], rhs.to_vec());
    for _ in 0..ROUNDS {
        for ((_, run), times) in contestants.iter_mut().zip(&mut times) {
            for _ in 0..CALLS {
                work.copy_from_slice(rhs);
                let ((primal, dual), start) = (work.split_at_mut(primal_len), Instant::now());
                run(primal, dual);
                times.push(start.elapsed().as_secs_f64());
            }
        }
    }
    let median =
        |times: &mut Vec<f64>| *times.select_nth_unstable_by(ROUNDS * CALLS / 2, f64::total_cmp).1;
    let medians: Vec<f64> = times.iter_mut().map(median).collect();
    for ((name, _), median) in contestants.iter().zip(&medians) {
        println!("{name:34} {:8.1} µs {:6.2}×", median * 1e6, medians[0] / median);
    }
}
