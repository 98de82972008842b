//! The quadratic program of one solve, in distances w from the reference:
//!
//! ```text
//! minimize ½wᵀHw + gᵀw + constant   subject to   Mw = b,   Ĝw ≤ h
//! ```
//!
//! Ĝ has one *inequality* for each finite bound: a row of G, signed and scaled to unit size.
//! Measuring from the reference keeps the objective free of cancellation.

use crate::model::Model;
use crate::problem::at;
use crate::scales::Scales;
use crate::vector::{add, dot, norm, with_room, zeros};
use crate::{Bounds, Error, Problem, Result, validate};
use tilechol_kernels::dense::Form::{Plain, Transposed};

/// A bound this large stands for infinity, as it does in most solvers' files.
const INFINITE: f64 = 1e20;

/// `weight · (row of G) ≤ weight · bound`.
pub(super) struct Inequality {
    pub(super) row: usize,
    pub(super) weight: f64,
    bound: f64,
}

pub(super) struct Program {
    pub(super) model: Model,
    pub(super) inequalities: Vec<Inequality>,
    pub(super) scales: Scales,
    /// The reference of the primal vector.
    pub(super) reference: Vec<f64>,
    initial_reference: Vec<f64>,
    disturbance: Vec<f64>,
    /// The first entries of g, which belong to u₀. The rest are zero.
    pub(super) gradient: Vec<f64>,
    pub(super) constant: f64,
    pub(super) b: Vec<f64>,
    pub(super) h: Vec<f64>,
    /// The largest entry of x₀, the references and the disturbance: the scale of their rounding.
    pub(super) magnitude: f64,
}

impl Program {
    pub(super) fn new(problem: &Problem) -> Result<Self> {
        let model = Model::new(problem)?;
        let scales = Scales::new(&model)?;
        let inequalities = inequalities(problem, &model, &scales.rows)?;
        let mut program = Self {
            reference: zeros(&[model.primal_len()])?,
            initial_reference: zeros(&[model.nx])?,
            disturbance: zeros(&[model.dual_len()])?,
            gradient: zeros(&[model.nu])?,
            constant: 0.0,
            b: zeros(&[model.dual_len()])?,
            h: zeros(&[inequalities.len()])?,
            magnitude: 0.0,
            model,
            inequalities,
            scales,
        };
        program.set_references(&problem.state_reference, &problem.input_reference)?;
        program.set_disturbance(&problem.disturbance)?;
        Ok(program)
    }

    pub(super) fn set_references(
        &mut self,
        states: &[Vec<f64>],
        inputs: &[Vec<f64>],
    ) -> Result<()> {
        let model = &self.model;
        validate::vectors("the state reference", states, model.horizon + 1, model.nx)?;
        validate::vectors("the input reference", inputs, model.horizon, model.nu)?;
        copy_stage(&mut self.initial_reference, states, 0);
        for j in 0..model.horizon {
            copy_stage(&mut self.reference[model.input(j)], inputs, j);
            copy_stage(&mut self.reference[model.state(j + 1)], states, j + 1);
        }
        Ok(())
    }

    pub(super) fn set_disturbance(&mut self, disturbance: &[Vec<f64>]) -> Result<()> {
        validate::vectors("the disturbance", disturbance, self.model.horizon, self.model.nx)?;
        let stages = self.disturbance.chunks_exact_mut(self.model.nx);
        stages.enumerate().for_each(|(j, to)| copy_stage(to, disturbance, j));
        Ok(())
    }

    /// Computes g, b, h and the constant. `rows` is scratch.
    pub(super) fn start_from(&mut self, initial: &[f64], rows: &mut [f64]) -> Result<()> {
        let model = &self.model;
        validate::vector("the initial state", initial, model.nx)?;
        self.magnitude = norm(initial).max(norm(&self.reference)).max(norm(&self.disturbance));

        let (distance, product) = (&mut rows[..model.nx], &mut self.b[..model.nx]);
        distance.copy_from_slice(initial);
        add(distance, -1.0, &self.initial_reference);
        product.fill(0.0);
        model.q[0].add(product, Plain, distance);
        self.constant = 0.5 * dot(distance, product);
        self.gradient.fill(0.0);
        model.s[0].add(&mut self.gradient, Transposed, distance);

        self.b.copy_from_slice(&self.disturbance);
        model.add_dynamics(&mut self.b, &self.reference);
        model.a[0].add(&mut self.b[..model.nx], Plain, initial);
        self.b.iter_mut().for_each(|b| *b = -*b);

        model.rows(rows, &self.reference);
        model.c[0].add(&mut rows[model.constraints(0)], Plain, initial);
        for (h, inequality) in self.h.iter_mut().zip(&self.inequalities) {
            *h = inequality.weight * (inequality.bound - rows[inequality.row]);
        }
        if (self.constant + norm(&self.gradient) + norm(&self.b) + norm(&self.h)).is_finite() {
            return Ok(());
        }
        let message =
            "the initial state, references or disturbance are so large that they overflow";
        Err(Error::InvalidInput(message.into()))
    }

    /// `out = Ĝ·w`. `rows` is scratch.
    pub(super) fn gather(&self, out: &mut [f64], w: &[f64], rows: &mut [f64]) {
        self.model.rows(rows, w);
        for (out, inequality) in out.iter_mut().zip(&self.inequalities) {
            *out = inequality.weight * rows[inequality.row];
        }
    }

    /// `out += Ĝᵀ·z`. `rows` is scratch.
    pub(super) fn scatter(&self, out: &mut [f64], z: &[f64], rows: &mut [f64]) {
        rows.fill(0.0);
        for (z, inequality) in z.iter().zip(&self.inequalities) {
            rows[inequality.row] += inequality.weight * z;
        }
        self.model.add_rows_transposed(out, rows);
    }
}

fn copy_stage(to: &mut [f64], list: &[Vec<f64>], stage: usize) {
    match at(list, stage) {
        Some(values) => to.copy_from_slice(values),
        None => to.fill(0.0),
    }
}

fn inequalities(problem: &Problem, model: &Model, sizes: &[f64]) -> Result<Vec<Inequality>> {
    let mut list = with_room(2 * model.rows_len())?;
    let mut push = |bounds: Option<&Bounds>, first: usize| {
        let Some(Bounds { lower, upper }) = bounds else { return };
        for (row, (&lower, &upper)) in (first..).zip(lower.iter().zip(upper)) {
            let side = |sign: f64, bound| Inequality { row, weight: sign / sizes[row], bound };
            list.extend((lower > -INFINITE).then(|| side(-1.0, lower)));
            list.extend((upper < INFINITE).then(|| side(1.0, upper)));
        }
    };
    for j in 0..model.horizon {
        push(at(&problem.input_bounds, j), model.input(j).start);
        push(at(&problem.state_bounds, j), model.state(j + 1).start);
        push(at(&problem.constraints, j).map(|rows| &rows.bounds), model.constraints(j).start);
    }
    let terminal = problem.terminal_constraints.as_ref();
    push(terminal.map(|rows| &rows.bounds), model.constraints(model.horizon).start);
    list.shrink_to_fit();
    Ok(list)
}
