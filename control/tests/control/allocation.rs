//! Nothing is allocated after set-up. With one thread, all the work is the counted caller's.

use crate::random::{Kind, Random};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use tilechol_control::{Algorithm, Bounds, KktSolver, LastLevel, Method, Settings, Solver, Status};

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

#[global_allocator]
static COUNTER: Counter = Counter;

struct Counter;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.with(|calls| calls.update(|count| count + 1));
        // SAFETY: the contract is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the contract is passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

const KIND: Kind = Kind { nx: 6, nu: 2, horizon: 40, varying: true, growth: 0.9 };

#[test]
fn the_kkt_solver_allocates_nothing_after_set_up() {
    let problem = Random::new(1).constrained(KIND, 2.0);
    for (threads, last_level) in
        [(1, LastLevel::default()), (3, LastLevel::default()), (2, LastLevel::ConjugateGradients)]
    {
        let settings = Settings::default().threads(threads).last_level(last_level);
        let mut solver = KktSolver::new(&problem, &settings).unwrap();
        let (mut primal, mut dual, mut penalties) =
            ([1.0; 320], [1.0; 240], vec![1.0; solver.penalties_len()]);
        assert!(CALLS.replace(0) > 0);
        solver.refactor_and_solve(&penalties, 0.0, &mut primal, &mut dual).unwrap();
        penalties[200] = 5.0;
        assert!(solver.update(&penalties).unwrap());
        solver.solve_in_place(&mut primal, &mut dual).unwrap();
        assert_eq!(CALLS.get(), 0, "{settings:?}");
    }
}

#[test]
fn the_solver_allocates_nothing_after_set_up_even_for_new_data() {
    let problem = Random::new(1).constrained(KIND, 2.0);
    let (mut other, slopes) = (problem.clone(), [vec![0.1; 6]]);
    other.a[3].values_mut().fill(0.0);
    let soft = [Bounds::new(vec![-0.1; 6], vec![0.1; 6]).soft(vec![1.0; 6], vec![2.0; 6])];
    for algorithm in [Algorithm::InteriorPoint, Algorithm::AugmentedLagrangian] {
        for (method, threads) in
            [(Method::Condensed, 1), (Method::Riccati, 1), (Method::Riccati, 2)]
        {
            let settings = Settings::default().algorithm(algorithm).method(method).threads(threads);
            let mut solver = Solver::new(&problem, &settings).unwrap();
            assert!(CALLS.replace(0) > 0);
            assert!(solver.solve(&[0.5; 6]).unwrap().iterations > 0);
            solver.set_problem(&other).unwrap();
            solver.set_bounds(&soft, &[]).unwrap();
            solver.set_linear_costs(&slopes, &[]).unwrap();
            assert_eq!(solver.solve(&[0.5; 6]).unwrap().status, Status::Solved);
            assert_eq!(CALLS.get(), 0, "{settings:?}");
        }
    }
}
