//! The heated copper cube of "Exploiting GPU/SIMD Architectures for Solving Linear-Quadratic MPC
//! Problems": the heat equation by finite differences and explicit Euler steps, with the
//! temperatures of the six faces as inputs.
//!
//! The constants are the paper's. It does not give its set point; the one here is a hot spot that
//! the faces cannot reproduce, so that their limits bind.

use std::f64::consts::PI;
use tilechol_control::{Bounds, Error, Matrix, Problem, Result};

/// Seconds between stages, and metres between grid points.
const TIME_STEP: f64 = 0.1;
const SPACING: f64 = 0.02;
/// Copper's conductivity over its density and specific heat, in m²/s.
const DIFFUSIVITY: f64 = 400.0 / (8960.0 * 386.0);
const FACES: usize = 6;
/// In kelvin.
pub const INITIAL_TEMPERATURE: f64 = 300.0;

/// The problem on `grid`³ interior points.
pub fn cube(grid: usize, horizon: usize) -> Result<Problem> {
    let too_large = || Error::InvalidInput(format!("a grid of {grid} is too large"));
    let points = grid.checked_pow(3).ok_or_else(too_large)?;
    let position = |point: usize| [point % grid, point / grid % grid, point / grid / grid];
    let flow = DIFFUSIVITY * TIME_STEP / (SPACING * SPACING);
    let a = Matrix::from_fn(points, points, |i, j| {
        match position(i).iter().zip(position(j)).map(|(p, q)| p.abs_diff(q)).sum() {
            0usize => 1.0 - 6.0 * flow,
            1 => flow,
            _ => 0.0,
        }
    })?;
    let b = Matrix::from_fn(points, FACES, |point, face| {
        if position(point)[face / 2] == face % 2 * (grid - 1) { flow } else { 0.0 }
    })?;
    let q = Matrix::diagonal(&vec![10.0 * SPACING * SPACING; points])?;
    let r = Matrix::diagonal(&[0.1 * SPACING * SPACING; FACES])?;

    let set_point = |point: usize| {
        let [x, y, z] = position(point).map(|p| (p + 1) as f64 / (grid + 1) as f64);
        350.0 + 200.0 * x * (PI * y).sin() * (PI * z * z).sin() + 50.0 * y
    };
    let mut problem = Problem::new(horizon, a, b, q, r);
    problem.state_reference = vec![(0..points).map(set_point).collect()];
    problem.state_bounds = vec![Bounds::new(vec![200.0; points], vec![550.0; points])];
    problem.input_bounds = vec![Bounds::new(vec![300.0; FACES], vec![500.0; FACES])];
    Ok(problem)
}
