//! The problem as the caller states it. Nothing here is checked until a solver is built.

use crate::Matrix;

/// A linear-quadratic control problem over a horizon of N stages, from a given state x₀:
///
/// ```text
/// minimize    Σⱼ (½ x̃ⱼᵀQⱼx̃ⱼ + x̃ⱼᵀSⱼũⱼ + ½ ũⱼᵀRⱼũⱼ) + ½ x̃_Nᵀ Q_N x̃_N + Σⱼ qⱼᵀxⱼ + Σⱼ rⱼᵀuⱼ
/// subject to  xⱼ₊₁ = Aⱼxⱼ + Bⱼuⱼ + dⱼ                                  j = 0 … N−1
///             bounds on uⱼ, on xⱼ₊₁, on Cⱼxⱼ + Dⱼuⱼ and on C_N x_N
/// ```
///
/// where x̃ and ũ are the distances of the states and inputs from their references.
///
/// Each list holds one item, which serves every stage, or one for each stage. Lists other than
/// `a`, `b`, `q` and `r` may also be empty, which means zero or no limit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// N, the number of inputs to choose.
    pub horizon: usize,
    /// A: states × states.
    pub a: Vec<Matrix>,
    /// B: states × inputs.
    pub b: Vec<Matrix>,
    /// Q: states × states, symmetric. `[Q S; Sᵀ R]` must be positive semidefinite.
    pub q: Vec<Matrix>,
    /// R: inputs × inputs, symmetric.
    pub r: Vec<Matrix>,
    /// S: states × inputs.
    pub s: Vec<Matrix>,
    /// Q_N; the last Q if there is none.
    pub terminal_cost: Option<Matrix>,
    /// q, the linear costs of x₀ … x_N themselves: one for each is N + 1 items.
    pub linear_state_cost: Vec<Vec<f64>>,
    /// r, the linear costs of u₀ … u_N₋₁ themselves.
    pub linear_input_cost: Vec<Vec<f64>>,
    /// d, which is added to the next state.
    pub disturbance: Vec<Vec<f64>>,
    /// The references of x₀ … x_N: one for each is N + 1 items.
    pub state_reference: Vec<Vec<f64>>,
    /// The references of u₀ … u_N₋₁.
    pub input_reference: Vec<Vec<f64>>,
    /// The bounds on x₁ … x_N. The given state x₀ has none.
    pub state_bounds: Vec<Bounds>,
    /// The bounds on u₀ … u_N₋₁.
    pub input_bounds: Vec<Bounds>,
    /// The constraints of stages 0 … N−1. Stages may differ in their number of rows. A row of
    /// stage 0 that x₀ alone violates makes the problem infeasible.
    pub constraints: Vec<Constraints>,
    /// The constraints on x_N, which have no D.
    pub terminal_constraints: Option<Constraints>,
    /// K: inputs × states, such that A + BK is stable. It does not change the solution: the
    /// condensed method substitutes u = Kx + v, which keeps it accurate when A is unstable.
    pub feedback: Vec<Matrix>,
}

impl Problem {
    /// A time-invariant problem with no constraints. Set the fields to add to it.
    pub fn new(horizon: usize, a: Matrix, b: Matrix, q: Matrix, r: Matrix) -> Self {
        Self::time_varying(horizon, vec![a], vec![b], vec![q], vec![r])
    }

    /// Like [`Problem::new`], from lists of one matrix or of one for each stage.
    pub fn time_varying(
        horizon: usize,
        a: Vec<Matrix>,
        b: Vec<Matrix>,
        q: Vec<Matrix>,
        r: Vec<Matrix>,
    ) -> Self {
        Self {
            horizon,
            a,
            b,
            q,
            r,
            s: Vec::new(),
            terminal_cost: None,
            linear_state_cost: Vec::new(),
            linear_input_cost: Vec::new(),
            disturbance: Vec::new(),
            state_reference: Vec::new(),
            input_reference: Vec::new(),
            state_bounds: Vec::new(),
            input_bounds: Vec::new(),
            constraints: Vec::new(),
            terminal_constraints: None,
            feedback: Vec::new(),
        }
    }
}

/// Limits on each entry of a vector. They may be infinite, or equal.
///
/// With penalties they are *soft*: an entry that lies outside by v adds `linear·v + ½·quadratic·v²`
/// to the cost. An infinite penalty keeps its entry hard.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bounds {
    /// The least values.
    pub lower: Vec<f64>,
    /// The greatest values.
    pub upper: Vec<f64>,
    /// The L1 weight of each entry's violation; zero if only this list is empty.
    pub linear_penalty: Vec<f64>,
    /// The L2 weight of each entry's violation; zero if only this list is empty.
    pub quadratic_penalty: Vec<f64>,
}

impl Bounds {
    /// `lower ≤ · ≤ upper`.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self { lower, upper, linear_penalty: Vec::new(), quadratic_penalty: Vec::new() }
    }

    /// The same limits, made soft by these penalties.
    #[must_use]
    pub fn soft(self, linear_penalty: Vec<f64>, quadratic_penalty: Vec<f64>) -> Self {
        Self { linear_penalty, quadratic_penalty, ..self }
    }

    /// The linear and the quadratic penalty of entry `i`, if it is soft.
    pub(crate) fn penalties(&self, i: usize) -> Option<[f64; 2]> {
        let given = [self.linear_penalty.get(i), self.quadratic_penalty.get(i)];
        let weights = given.map(|weight| weight.copied().unwrap_or(0.0));
        (given != [None; 2] && weights.iter().all(|weight| weight.is_finite())).then_some(weights)
    }
}

/// Bounds on `C·x + D·u` at one stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constraints {
    /// C: rows × states.
    pub c: Matrix,
    /// D: rows × inputs; zero if there is none.
    pub d: Option<Matrix>,
    /// The limits of each row.
    pub bounds: Bounds,
}

impl Constraints {
    /// Keeps `c·x + d·u` within `bounds`.
    pub fn new(c: Matrix, d: Option<Matrix>, bounds: Bounds) -> Self {
        Self { c, d, bounds }
    }
}

/// The item of a list that serves `stage`; none if the list is empty.
pub(crate) fn at<T>(list: &[T], stage: usize) -> Option<&T> {
    list.get(if list.len() == 1 { 0 } else { stage })
}
