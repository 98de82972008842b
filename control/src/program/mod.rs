//! The quadratic program of one solve, in distances w from the reference:
//!
//! ```text
//! minimize ½wᵀHw + gᵀw + constant   subject to   Mw = b,   Ĝw ≤ h
//! ```
//!
//! Ĝ has one signed row of G for each side. Here w also holds, after the primal vector, the
//! violation v of each soft side; H and g hold its penalties, and Ĝ its bound v ≥ 0.
//! Measuring from the reference keeps the objective free of cancellation.

mod kinds;
mod sides;
mod sizes;

pub(crate) use kinds::{Kinds, Link};
pub(crate) use sides::{Side, Sides, Softness};
pub(crate) use sizes::Sizes;

use crate::model::Model;
use crate::problem::at;
use crate::vector::{add, assign, dot, extend, greater, reset, with_room, zeros};
use crate::{Bounds, Error, Problem, Result, validate};
use sizes::Demands;
use tilechol_kernels::dense::Form::{Plain, Transposed};

/// A vector for x₀, and one laid out as the primal vector.
pub(crate) struct Trajectory {
    pub(crate) first: Vec<f64>,
    pub(crate) rest: Vec<f64>,
}

impl Trajectory {
    fn new(model: &Model) -> Result<Self> {
        Ok(Self { first: zeros(&[model.nx])?, rest: zeros(&[model.primal_len()])? })
    }

    fn check(
        model: &Model,
        names: [&str; 2],
        states: &[Vec<f64>],
        inputs: &[Vec<f64>],
    ) -> Result<()> {
        validate::vectors(names[0], states, model.horizon + 1, model.nx)?;
        validate::vectors(names[1], inputs, model.horizon, model.nu)
    }

    fn load(&mut self, model: &Model, states: &[Vec<f64>], inputs: &[Vec<f64>]) {
        copy_stage(&mut self.first, states, 0);
        for j in 0..model.horizon {
            copy_stage(&mut self.rest[model.input(j)], inputs, j);
            copy_stage(&mut self.rest[model.state(j + 1)], states, j + 1);
        }
    }
}

const REFERENCES: [&str; 2] = ["the state reference", "the input reference"];
const LINEAR_COSTS: [&str; 2] = ["the linear state cost", "the linear input cost"];

pub(crate) struct Program {
    pub(crate) model: Model,
    pub(crate) kinds: Kinds,
    pub(crate) sides: Sides,
    pub(crate) sizes: Sizes,
    pub(crate) reference: Trajectory,
    linear_cost: Trajectory,
    disturbance: Vec<f64>,
    pub(crate) initial: Vec<f64>,
    pub(crate) gradient: Vec<f64>,
    pub(crate) constant: f64,
    pub(crate) b: Vec<f64>,
    pub(crate) h: Vec<f64>,
    /// By kind: the magnitudes of the reference and x₀, of the data in distances, and of g.
    pub(crate) offsets: Vec<f64>,
    distances: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
}

impl Program {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let model = Model::new(problem)?;
        Self::check_vectors(&model, problem)?;
        let kinds = Kinds::new(&model)?;
        let mut program = Self {
            sides: Sides::new(&model, &kinds)?,
            sizes: Sizes::new(&kinds)?,
            reference: Trajectory::new(&model)?,
            linear_cost: Trajectory::new(&model)?,
            disturbance: zeros(&[model.dual_len()])?,
            initial: zeros(&[model.nx])?,
            gradient: with_room(Self::most_unknowns(&model))?,
            constant: 0.0,
            b: zeros(&[model.dual_len()])?,
            h: with_room(Self::most_inequalities(&model))?,
            offsets: zeros(&[kinds.variables()])?,
            distances: zeros(&[kinds.len()])?,
            slopes: zeros(&[kinds.variables()])?,
            model,
            kinds,
        };
        program.load_vectors(problem);
        Ok(program)
    }

    /// The length of w if every bound were there, and soft.
    pub(crate) fn most_unknowns(model: &Model) -> usize {
        model.primal_len() + 2 * model.rows_len()
    }

    /// The same for h.
    pub(crate) fn most_inequalities(model: &Model) -> usize {
        4 * model.rows_len()
    }

    fn check_vectors(model: &Model, p: &Problem) -> Result<()> {
        Trajectory::check(model, REFERENCES, &p.state_reference, &p.input_reference)?;
        Trajectory::check(model, LINEAR_COSTS, &p.linear_state_cost, &p.linear_input_cost)?;
        validate::vectors("the disturbance", &p.disturbance, model.horizon, model.nx)
    }

    fn load_vectors(&mut self, p: &Problem) {
        self.sides.load(&self.model, &self.kinds, p);
        self.reference.load(&self.model, &p.state_reference, &p.input_reference);
        self.linear_cost.load(&self.model, &p.linear_state_cost, &p.linear_input_cost);
        self.load_disturbance(&p.disturbance);
    }

    fn load_disturbance(&mut self, disturbance: &[Vec<f64>]) {
        let stages = self.disturbance.chunks_exact_mut(self.model.nx);
        stages.enumerate().for_each(|(j, to)| copy_stage(to, disturbance, j));
    }

    pub(crate) fn set_problem(&mut self, problem: &Problem) -> Result<()> {
        self.model.check_replacement(problem)?;
        Self::check_vectors(&self.model, problem)?;
        self.model.load(problem);
        self.kinds.load(&self.model);
        self.load_vectors(problem);
        Ok(())
    }

    pub(crate) fn set_bounds(&mut self, states: &[Bounds], inputs: &[Bounds]) -> Result<()> {
        let model = &self.model;
        validate::variable_bounds(states, inputs, model.horizon, (model.nx, model.nu))?;
        self.sides.load_variables(model, &self.kinds, states, inputs);
        Ok(())
    }

    pub(crate) fn set_references(
        &mut self,
        states: &[Vec<f64>],
        inputs: &[Vec<f64>],
    ) -> Result<()> {
        Trajectory::check(&self.model, REFERENCES, states, inputs)?;
        self.reference.load(&self.model, states, inputs);
        Ok(())
    }

    pub(crate) fn set_linear_costs(
        &mut self,
        states: &[Vec<f64>],
        inputs: &[Vec<f64>],
    ) -> Result<()> {
        Trajectory::check(&self.model, LINEAR_COSTS, states, inputs)?;
        self.linear_cost.load(&self.model, states, inputs);
        Ok(())
    }

    pub(crate) fn set_disturbance(&mut self, disturbance: &[Vec<f64>]) -> Result<()> {
        validate::vectors("the disturbance", disturbance, self.model.horizon, self.model.nx)?;
        self.load_disturbance(disturbance);
        Ok(())
    }

    /// Computes g, b, h, the constant and the sizes. `rows` is scratch.
    pub(crate) fn start_from(
        &mut self,
        initial: &[f64],
        tolerance: f64,
        rows: &mut [f64],
    ) -> Result<()> {
        validate::vector("the initial state", initial, self.model.nx)?;
        self.initial.copy_from_slice(initial);
        self.state_cost(&mut rows[..initial.len()]);
        self.state_constraints(rows);
        let total = |values: &[f64]| dot(values, values);
        if !(self.constant + total(&self.gradient) + total(&self.b) + total(&self.h)).is_finite() {
            let message = "the initial state, references, costs or disturbance are so large that they overflow";
            return Err(Error::InvalidInput(message.into()));
        }
        self.measure_data();
        self.fit_sizes();
        self.excuse_initial_state(tolerance, rows);
        Ok(())
    }

    fn state_cost(&mut self, product: &mut [f64]) {
        let Self { model, reference, linear_cost, gradient, .. } = self;
        let distance = &mut self.distances[model.nu..model.nu + model.nx];
        distance.copy_from_slice(&self.initial);
        add(distance, -1.0, &reference.first);
        product.fill(0.0);
        model.q[0].add(product, Plain, distance);
        self.constant = 0.5 * dot(distance, product)
            + dot(&linear_cost.first, &self.initial)
            + dot(&linear_cost.rest, &reference.rest);
        gradient.clear();
        gradient.extend_from_slice(&linear_cost.rest);
        gradient.extend(self.sides.soft.iter().map(|soft| soft.linear));
        model.s[0].add(gradient, Transposed, distance);
    }

    fn state_constraints(&mut self, rows: &mut [f64]) {
        let (model, reference) = (&self.model, &self.reference.rest);
        self.b.copy_from_slice(&self.disturbance);
        model.add_dynamics(&mut self.b, reference);
        model.a[0].add(&mut self.b, Plain, &self.initial);
        self.b.iter_mut().for_each(|b| *b = -*b);

        model.rows(rows, reference);
        model.c[0].add(&mut rows[model.constraints(0)], Plain, &self.initial);
        reset(&mut self.h, self.sides.inequalities());
        for (h, side) in self.h.iter_mut().zip(&self.sides.all) {
            *h = side.sign * (side.bound - rows[side.row]);
        }
    }

    /// Finds the offsets, the distances and the slopes. The distances start as those of x₀.
    fn measure_data(&mut self) {
        let (nu, width) = (self.model.nu, self.kinds.variables());
        self.offsets.fill(0.0);
        extend(&mut self.offsets, &self.reference.rest);
        extend(&mut self.offsets[nu..], &self.initial);
        self.slopes.fill(0.0);
        extend(&mut self.slopes, &self.gradient[..self.model.primal_len()]);
        for (kind, distance) in self.distances.iter_mut().enumerate() {
            *distance = if (nu..width).contains(&kind) { distance.abs() } else { 0.0 };
        }
        extend(&mut self.distances[nu..width], &self.b);
        for (side, &h) in self.sides.all.iter().zip(&self.h).filter(|(_, h)| **h < 0.0) {
            self.distances[side.kind] = greater(self.distances[side.kind], -h);
        }
    }

    fn fit_sizes(&mut self) {
        let (distances, slopes, sides) = (&self.distances, &self.slopes, &self.sides);
        self.sizes.fit(&self.kinds, self.model.nu, &Demands { distances, slopes, sides });
    }

    /// Whether only the penalties of soft sides, if any, make one trajectory better than another.
    pub(crate) fn is_costless(&self) -> bool {
        self.kinds.costs.iter().chain(&self.slopes).all(|&weight| weight == 0.0)
    }

    /// Fits the sizes again, knowing how far the states go when nothing is bounded. With a linear
    /// cost that may be anywhere, and says nothing.
    pub(crate) fn refit_sizes(&mut self, extents: &[f64]) {
        if self.linear_cost.rest.iter().all(|&slope| slope == 0.0) {
            for (kind, extent) in
                (self.model.nu..self.kinds.variables()).zip(&extents[self.model.nu..])
            {
                let ceiling = (self.sizes.cost / self.kinds.stiffness[kind]).sqrt();
                self.distances[kind] = greater(self.distances[kind], extent.min(ceiling));
            }
            self.fit_sizes();
        }
    }

    /// Lifts the sides that depend on x₀ alone, if it meets them within the tolerance. In a closed
    /// loop it lies on them, and a rounding error outside would make the problem infeasible.
    fn excuse_initial_state(&mut self, tolerance: f64, rows: &mut [f64]) {
        let first = self.model.constraints(0);
        if first.is_empty() {
            return;
        }
        let terms = &mut rows[first.clone()];
        terms.fill(0.0);
        self.model.c[0]
            .for_each(|i, j, c| terms[i] = greater(terms[i], (c * self.initial[j]).abs()));
        let mut has_input = |i: usize| terms[i] = f64::NAN;
        self.model.d[0].for_each(|i, _, d| {
            if d != 0.0 {
                has_input(i)
            }
        });
        for (side, h) in self.sides.all.iter().zip(&mut self.h).skip(self.sides.soft.len()) {
            if first.contains(&side.row) && -*h <= tolerance * rows[side.row] {
                *h = h.max(self.sizes.of[side.kind]);
            }
        }
    }

    /// `out = H·w`.
    pub(crate) fn curve(&self, out: &mut [f64], w: &[f64]) {
        let (primal, violations) = out.split_at_mut(self.model.primal_len());
        primal.fill(0.0);
        self.model.add_hessian(primal, w);
        for ((out, v), soft) in violations.iter_mut().zip(&w[primal.len()..]).zip(&self.sides.soft)
        {
            *out = soft.quadratic * v;
        }
    }

    /// `out = Ĝ·w` for the sides, with no violations. `rows` is scratch.
    pub(crate) fn gather_sides(&self, out: &mut [f64], w: &[f64], rows: &mut [f64]) {
        let rows = if rows.len() == self.model.primal_len() {
            w
        } else {
            self.model.rows(rows, w);
            rows
        };
        out.iter_mut()
            .zip(&self.sides.all)
            .for_each(|(out, side)| *out = side.sign * rows[side.row]);
    }

    /// `out = Ĝ·w`. `rows` is scratch.
    pub(crate) fn gather(&self, out: &mut [f64], w: &[f64], rows: &mut [f64]) {
        self.gather_sides(out, w, rows);
        let violations = &w[self.model.primal_len()..];
        add(out, -1.0, violations);
        assign(&mut out[self.sides.all.len()..], -1.0, violations);
    }

    /// `out += Ĝᵀ·z` for the sides, with no violations. `rows` is scratch.
    pub(crate) fn scatter_sides(&self, out: &mut [f64], z: &[f64], rows: &mut [f64]) {
        if rows.len() == self.model.primal_len() {
            return self.add_by_row(out, z);
        }
        rows.fill(0.0);
        self.add_by_row(rows, z);
        self.model.add_rows_transposed(out, rows);
    }

    /// `out += Ĝᵀ·z`. `rows` is scratch.
    pub(crate) fn scatter(&self, out: &mut [f64], z: &[f64], rows: &mut [f64]) {
        self.scatter_sides(out, z, rows);
        let violations = &mut out[self.model.primal_len()..];
        add(violations, -1.0, z);
        add(violations, -1.0, &z[self.sides.all.len()..]);
    }

    /// Adds each side's signed entry of `z` to that of its row.
    pub(crate) fn add_by_row(&self, rows: &mut [f64], z: &[f64]) {
        z.iter().zip(&self.sides.all).for_each(|(z, side)| rows[side.row] += side.sign * z);
    }
}

fn copy_stage(to: &mut [f64], list: &[Vec<f64>], stage: usize) {
    match at(list, stage) {
        Some(values) => to.copy_from_slice(values),
        None => to.fill(0.0),
    }
}
