//! Brings a chain of masses and springs to rest in closed loop, and draws its trajectory.
//!
//! `cargo run --release -p tilechol-control --example mass_chain -- [FILE.svg]`

use std::error::Error;
use std::fmt::Write;
use std::time::Instant;
use tilechol_control::{Bounds, Matrix, Problem, Settings, Solver, Status};

const MASSES: usize = 6;
/// The masses that have an actuator.
const DRIVEN: [usize; 2] = [0, 3];
const TIME_STEP: f64 = 0.25;
const HORIZON: usize = 40;
const STEPS: usize = 160;
const POSITION_LIMIT: f64 = 1.6;
const FORCE_LIMIT: f64 = 0.5;

/// One step of unit masses and springs between two walls, by semi-implicit Euler.
/// The state is the positions, then the velocities.
fn advance(state: &[f64], forces: &[f64]) -> Vec<f64> {
    let (positions, mut next) = (&state[..MASSES], state.to_vec());
    for i in 0..MASSES {
        let neighbours: f64 =
            [i.wrapping_sub(1), i + 1].iter().filter_map(|&k| positions.get(k)).sum();
        let force = DRIVEN.iter().position(|&mass| mass == i).map_or(0.0, |k| forces[k]);
        next[MASSES + i] += TIME_STEP * (neighbours - 2.0 * positions[i] + force);
        next[i] += TIME_STEP * next[MASSES + i];
    }
    next
}

fn problem() -> tilechol_control::Result<Problem> {
    let (nx, nu) = (2 * MASSES, DRIVEN.len());
    let unit = |len: usize, k: usize| (0..len).map(|i| f64::from(i == k)).collect::<Vec<_>>();
    let a = Matrix::from_fn(nx, nx, |i, j| advance(&unit(nx, j), &vec![0.0; nu])[i])?;
    let b = Matrix::from_fn(nx, nu, |i, j| advance(&vec![0.0; nx], &unit(nu, j))[i])?;
    let (q, r) = (Matrix::diagonal(&vec![1.0; nx])?, Matrix::diagonal(&vec![0.1; nu])?);
    let within =
        |limits: Vec<f64>| Bounds::new(limits.iter().map(|limit| -limit).collect(), limits);
    let mut problem = Problem::new(HORIZON, a, b, q, r);
    problem.state_bounds =
        vec![within([[POSITION_LIMIT; MASSES], [f64::INFINITY; MASSES]].concat())];
    problem.input_bounds = vec![within(vec![FORCE_LIMIT; nu])];
    Ok(problem)
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).unwrap_or("mass_chain.svg".into());
    let mut solver = Solver::new(&problem()?, &Settings::default())?;
    let mut state = [[1.5, -0.5, 0.0, 1.0, -1.0, 0.5], [0.0; MASSES]].concat();
    let (mut positions, mut forces, mut iterations) = (Vec::new(), Vec::new(), 0);
    let start = Instant::now();
    for step in 0..STEPS {
        let solution = solver.solve(&state)?;
        if solution.status != Status::Solved {
            return Err(format!("step {step} ended as {:?}", solution.status).into());
        }
        iterations += solution.iterations;
        positions.push(state[..MASSES].to_vec());
        forces.push(solution.inputs[..DRIVEN.len()].to_vec());
        state = advance(&state, &forces[step]);
    }
    println!("{STEPS} solves and {iterations} iterations in {:.1?}", start.elapsed());

    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 720 480' font-family='sans-serif' \
         font-size='13'>\n<rect width='720' height='480' fill='white'/>\n",
    );
    plot(&mut svg, "Positions", 130.0, POSITION_LIMIT, &positions, &[0, 1, 2, 3, 4, 5])?;
    plot(&mut svg, "Forces", 360.0, FORCE_LIMIT, &forces, &DRIVEN)?;
    let seconds = (STEPS - 1) as f64 * TIME_STEP;
    writeln!(svg, "<text x='60' y='472'>0 s</text>")?;
    writeln!(svg, "<text x='700' y='472' text-anchor='end'>{seconds} s</text>\n</svg>")?;
    std::fs::write(&path, svg).map_err(|error| format!("{}: {error}", path.display()))?;
    println!("wrote {}", path.display());
    Ok(())
}

/// Draws one curve for each of `masses`, in its colour, between dashed limits.
fn plot(
    svg: &mut String,
    title: &str,
    middle: f64,
    limit: f64,
    samples: &[Vec<f64>],
    masses: &[usize],
) -> std::fmt::Result {
    const COLOURS: [&str; MASSES] =
        ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"];
    let y = |value: f64| middle - 90.0 * value / limit;
    writeln!(svg, "<text x='60' y='{}' font-weight='bold'>{title}</text>", y(limit) - 12.0)?;
    for level in [-limit, 0.0, limit] {
        writeln!(svg, "<path d='M60 {}H700' stroke='#999' stroke-dasharray='4'/>", y(level))?;
        writeln!(svg, "<text x='52' y='{}' text-anchor='end'>{level}</text>", y(level) + 4.0)?;
    }
    for (curve, &mass) in masses.iter().enumerate() {
        write!(
            svg,
            "<polyline fill='none' stroke='{}' stroke-width='1.5' points='",
            COLOURS[mass]
        )?;
        for (step, sample) in samples.iter().enumerate() {
            let x = 60.0 + 640.0 * step as f64 / (samples.len() - 1) as f64;
            write!(svg, "{x:.1},{:.1} ", y(sample[curve]))?;
        }
        writeln!(svg, "'/>")?;
    }
    Ok(())
}
