//! The heated cube against Clarabel, both from the problem's data to its solution.
//!
//! `cargo bench -p tilechol-control --bench cube [-- GRID HORIZON]`
//!
//! Clarabel's crate factors with QDLDL. `cube.py` runs the faster factorizations of its Python
//! package on the file that this writes.

#[path = "../examples/heat_cube/cube.rs"]
mod cube;
#[allow(dead_code)]
#[path = "../tests/control/oracle.rs"]
mod oracle;

use std::time::Instant;
use tilechol_control::{Settings, Solver};

fn to_json(program: &oracle::Program, seconds: f64) -> String {
    let (p, a, b) = program.conic();
    let [p, a] = [p, a].map(|m| format!("[{:?}, {:?}, {:?}]", m.nzval, m.rowval, m.colptr));
    let equations = program.equations.len();
    format!(r#"{{"p": {p}, "a": {a}, "b": {b:?}, "equations": {equations}, "seconds": {seconds}}}"#)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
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

    let program = oracle::Program::new(&problem, &initial);
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/cube.json");
    std::fs::write(path, to_json(&program, seconds))?;
    println!("for cube.py: {path}");

    // Clarabel's own clock covers its set-up and its solve.
    let peer = program.clarabel(Default::default()).solution;
    println!(
        "Clarabel: {:?} in {} iterations, {:.3} s, objective {}",
        peer.status, peer.iterations, peer.solve_time, peer.obj_val
    );
    assert!((ours.objective / peer.obj_val - 1.0).abs() < 1e-6, "the objectives differ");
    println!("ratio: {:.0}×", peer.solve_time / seconds);
    Ok(())
}
