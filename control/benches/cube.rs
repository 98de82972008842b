//! The heated cube against Clarabel, both from the problem's data to its solution.
//!
//! `cargo bench -p tilechol-control --bench cube [-- GRID HORIZON]`

#[path = "../examples/heat_cube/cube.rs"]
mod cube;
#[allow(dead_code)]
#[path = "../tests/control/oracle.rs"]
mod oracle;

use std::time::Instant;
use tilechol_control::{Result, Settings, Solver};

fn main() -> Result<()> {
    let sizes: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let [grid, horizon] = sizes.try_into().unwrap_or([6, 50]);
    let problem = cube::cube(grid, horizon)?;
    let initial = vec![cube::INITIAL_TEMPERATURE; grid.pow(3)];

    let start = Instant::now();
    let mut solver = Solver::new(&problem, &Settings::default())?;
    let ours = solver.solve(&initial)?;
    let seconds = start.elapsed().as_secs_f64();
    println!(
        "tilechol: {:?} in {} iterations, {seconds:.3} s, objective {}",
        ours.status, ours.iterations, ours.objective
    );

    // Clarabel's own clock covers its set-up and its solve.
    let peer = oracle::Program::new(&problem, &initial).clarabel(Default::default()).solution;
    println!(
        "Clarabel: {:?} in {} iterations, {:.3} s, objective {}",
        peer.status, peer.iterations, peer.solve_time, peer.obj_val
    );
    assert!((ours.objective / peer.obj_val - 1.0).abs() < 1e-6, "the objectives differ");
    println!("ratio: {:.0}×", peer.solve_time / seconds);
    Ok(())
}
