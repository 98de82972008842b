//! Heats a copper cube towards a set point through its six faces.
//!
//! `cargo run --release -p tilechol-control --example heat_cube -- [GRID [HORIZON [DEVICE]]]`

mod cube;

use std::process::ExitCode;
use std::time::Instant;
use tilechol_control::{Error, Result, Settings, Solver, Status};

fn main() -> ExitCode {
    match run() {
        Ok(Status::Solved) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}\nusage: heat_cube [GRID [HORIZON [cpu|cuda[:N]]]]");
            ExitCode::FAILURE
        }
    }
}

fn argument(position: usize, default: &str) -> String {
    std::env::args_os().nth(position).map_or(default.into(), |text| text.to_string_lossy().into())
}

fn count(text: &str) -> Result<usize> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| Error::InvalidOption(format!("{text:?} is not a positive whole number")))
}

fn run() -> Result<Status> {
    let (grid, horizon) = (count(&argument(1, "6"))?, count(&argument(2, "50"))?);
    let settings = Settings::default().device(argument(3, "cpu").parse()?);
    let problem = cube::cube(grid, horizon)?;
    let states = problem.a[0].rows();

    let start = Instant::now();
    let mut solver = Solver::new(&problem, &settings)?;
    println!("{states} states, 6 inputs, horizon {horizon}: {:?} steps", solver.method());
    let solution = solver.solve(&vec![cube::INITIAL_TEMPERATURE; states])?;
    println!(
        "{:?} after {} iterations, in {:.3?}",
        solution.status,
        solution.iterations,
        start.elapsed()
    );
    println!("objective {:.6}", solution.objective);
    for stage in [0, horizon / 2, horizon - 1] {
        println!("faces at stage {stage:3}: {:.1?} K", &solution.inputs[6 * stage..][..6]);
    }
    Ok(solution.status)
}
