//! Schur complements of trajectory optimization: a pendulum, a cart-pole and a seven-joint arm.
//!
//! Each robot is linearized by central differences along a straight line from its start to its
//! goal, as in the first step of a direct method. With costs Q and R, the multipliers of
//! x₊ = Ax + Bu satisfy a block tridiagonal system: D₀ = Q⁻¹, Dₖ₊₁ = AQ⁻¹Aᵀ + BR⁻¹Bᵀ + Q₊⁻¹ and
//! Eₖ = −AQ⁻¹.

use crate::dense::{self, Matrix};
use std::f64::consts::PI;

const GRAVITY: f64 = 9.81;

/// The joint accelerations, from positions, velocities and inputs.
type Dynamics = fn(&[f64], &[f64], &[f64]) -> Vec<f64>;

pub struct Robot {
    pub name: &'static str,
    accelerate: Dynamics,
    inputs: usize,
    start: Vec<f64>,
    goal: Vec<f64>,
    pub knots: usize,
    seconds: f64,
}

/// The costs of a position, a velocity and an input, and the factor on the last knot's.
const POSITION_COST: f64 = 1.0;
const VELOCITY_COST: f64 = 0.1;
const INPUT_COST: f64 = 0.01;
const FINAL_FACTOR: f64 = 100.0;

pub fn robots() -> [Robot; 3] {
    let (folded, reaching) =
        (vec![0.0, 0.5, 0.0, -1.2, 0.0, 0.8, 0.0], vec![1.5, -0.4, 0.6, 0.9, -0.7, -0.5, 1.0]);
    [
        Robot {
            name: "pendulum",
            accelerate: pendulum,
            inputs: 1,
            start: vec![0.0],
            goal: vec![PI],
            knots: 64,
            seconds: 4.0,
        },
        Robot {
            name: "cart-pole",
            accelerate: cart_pole,
            inputs: 1,
            start: vec![0.0; 2],
            goal: vec![0.0, PI],
            knots: 64,
            seconds: 2.0,
        },
        Robot {
            name: "arm",
            accelerate: arm,
            inputs: 7,
            start: folded,
            goal: reaching,
            knots: 32,
            seconds: 1.0,
        },
    ]
}

/// A unit mass on a unit rod, lightly damped.
fn pendulum(q: &[f64], v: &[f64], u: &[f64]) -> Vec<f64> {
    vec![u[0] - GRAVITY * q[0].sin() - 0.1 * v[0]]
}

/// A cart of 1 kg, and 0.2 kg on a rod of 0.5 m that hangs at angle 0.
fn cart_pole(q: &[f64], v: &[f64], u: &[f64]) -> Vec<f64> {
    let (cart, bob, rod) = (1.0, 0.2, 0.5);
    let (sin, cos) = q[1].sin_cos();
    let slide = (u[0] + bob * sin * (rod * v[1] * v[1] + GRAVITY * cos)) / (cart + bob * sin * sin);
    vec![slide, -(slide * cos + GRAVITY * sin) / rod]
}

type Point = [f64; 3];

fn cross(a: Point, b: Point) -> Point {
    std::array::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

/// `a + factor·b`.
fn plus(a: Point, factor: f64, b: Point) -> Point {
    std::array::from_fn(|i| a[i] + factor * b[i])
}

/// The length (m) and mass (kg) of each link. The mass is a ball at the link's end.
const LINKS: [(f64, f64); 7] =
    [(0.36, 5.0), (0.2, 5.0), (0.22, 3.5), (0.2, 3.5), (0.2, 2.5), (0.08, 1.8), (0.05, 1.0)];
/// A ball's moment of inertia for each kg, in m², and a motor's, in kg·m².
const BALL_INERTIA: f64 = 0.004;
const MOTOR_INERTIA: f64 = 0.1;

/// Newton–Euler inverse dynamics of an arm whose joints twist and bend in turn.
fn arm_torques(q: &[f64], v: &[f64], a: &[f64], gravity: f64) -> Vec<f64> {
    let mut frame = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let (mut spin, mut spin_rate, mut acceleration) = ([0.0; 3], [0.0; 3], [0.0, 0.0, gravity]);
    let mut links = Vec::new();
    for (k, (length, mass)) in LINKS.into_iter().enumerate() {
        let about = 2 - k % 2;
        let (axis, (sin, cos)) = (frame[about], q[k].sin_cos());
        for other in [(about + 1) % 3, (about + 2) % 3] {
            frame[other] = plus(frame[other].map(|x| x * cos), sin, cross(axis, frame[other]));
        }
        spin_rate = plus(plus(spin_rate, a[k], axis), v[k], cross(spin, axis));
        spin = plus(spin, v[k], axis);
        let reach = frame[2].map(|x| x * length);
        acceleration = plus(
            plus(acceleration, 1.0, cross(spin_rate, reach)),
            1.0,
            cross(spin, cross(spin, reach)),
        );
        links.push((axis, reach, mass, acceleration, spin_rate));
    }
    let (mut force, mut moment, mut torques) = ([0.0; 3], [0.0; 3], vec![0.0; LINKS.len()]);
    for (k, (axis, reach, mass, acceleration, spin_rate)) in links.into_iter().enumerate().rev() {
        force = plus(force, mass, acceleration);
        moment = plus(plus(moment, mass * BALL_INERTIA, spin_rate), 1.0, cross(reach, force));
        torques[k] = (0..3).map(|i| axis[i] * moment[i]).sum::<f64>() + MOTOR_INERTIA * a[k];
    }
    torques
}

fn arm(q: &[f64], v: &[f64], u: &[f64]) -> Vec<f64> {
    let rest = [0.0; 7];
    let inertia: Matrix = (0..7).map(|j| arm_torques(q, &rest, &dense::unit(7, j), 0.0)).collect();
    assert!((0..49).all(|k| (inertia[k / 7][k % 7] - inertia[k % 7][k / 7]).abs() < 1e-12));
    let bias = arm_torques(q, v, &rest, GRAVITY);
    dense::solve(&dense::cholesky(inertia), u.iter().zip(bias).map(|(u, bias)| u - bias).collect())
}

impl Robot {
    pub fn states(&self) -> usize {
        2 * self.start.len()
    }

    /// One semi-implicit Euler step from positions, velocities and inputs.
    fn step(&self, point: &[f64]) -> Vec<f64> {
        let (joints, h) = (self.start.len(), self.seconds / (self.knots - 1) as f64);
        let (q, v, u) = (&point[..joints], &point[joints..2 * joints], &point[2 * joints..]);
        let v: Vec<_> = (self.accelerate)(q, v, u).iter().zip(v).map(|(a, v)| v + h * a).collect();
        q.iter().zip(&v).map(|(q, v)| q + h * v).chain(v.iter().copied()).collect()
    }

    /// The state and input at a knot of the first guess.
    fn point(&self, knot: usize) -> Vec<f64> {
        let share = knot as f64 / (self.knots - 1) as f64;
        let ends = self.start.iter().zip(&self.goal);
        let positions = ends.clone().map(|(a, b)| a + share * (b - a));
        positions
            .chain(ends.map(|(a, b)| (b - a) / self.seconds))
            .chain(vec![0.0; self.inputs])
            .collect()
    }

    /// The columns of `[A B]`.
    fn linearize(&self, point: &[f64]) -> Matrix {
        const NUDGE: f64 = 1e-6;
        let nudged = |j: usize, by: f64| {
            let mut point = point.to_vec();
            point[j] += by;
            self.step(&point)
        };
        let slope = |(up, down): (f64, f64)| (up - down) / (2.0 * NUDGE);
        (0..point.len())
            .map(|j| nudged(j, NUDGE).into_iter().zip(nudged(j, -NUDGE)).map(slope).collect())
            .collect()
    }

    fn cost(&self, knot: usize, variable: usize) -> f64 {
        let factor = if knot + 1 == self.knots { FINAL_FACTOR } else { 1.0 };
        match variable / self.start.len() {
            0 => factor * POSITION_COST,
            1 => factor * VELOCITY_COST,
            _ => INPUT_COST,
        }
    }

    /// The diagonal blocks, the blocks below them, and the right-hand side.
    pub fn schur_complement(&self) -> [Vec<f64>; 3] {
        let n = self.states();
        let square = || (0..n).flat_map(|j| (0..n).map(move |i| (i, j)));
        // The cost pulls the state to the goal at rest: this is the step to its own minimum.
        let pull = |point: &[f64], i: usize| self.goal.get(i).unwrap_or(&0.0) - point[i];
        let mut diagonal: Vec<_> =
            square().map(|(i, j)| f64::from(i == j) / self.cost(0, i)).collect();
        let (mut below, mut rhs) =
            (Vec::new(), (0..n).map(|i| pull(&self.point(0), i)).collect::<Vec<_>>());
        for knot in 0..self.knots - 1 {
            let (here, next) = (self.point(knot), self.point(knot + 1));
            let (jacobian, reached) = (self.linearize(&here), self.step(&here));
            diagonal.extend(square().map(|(i, j)| {
                let terms =
                    (0..here.len()).map(|p| jacobian[p][i] * jacobian[p][j] / self.cost(knot, p));
                terms.sum::<f64>() + f64::from(i == j) / self.cost(knot + 1, i)
            }));
            below.extend(square().map(|(i, j)| -jacobian[j][i] / self.cost(knot, j)));
            rhs.extend((0..n).map(|i| {
                next[i] + pull(&next, i)
                    - reached[i]
                    - (0..n).map(|p| jacobian[p][i] * pull(&here, p)).sum::<f64>()
            }));
        }
        [diagonal, below, rhs]
    }
}
