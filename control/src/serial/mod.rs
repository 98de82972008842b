//! The Riccati recursion over the whole horizon, on one core.
//!
//! From the last stage to the first, M = H + GᵀΣG + FᵀP′F with F = [A B] is the Hessian of the
//! cost-to-go in (x, u), and eliminating u from it leaves P. Only the inputs are pivots, so the
//! cost of the states may be singular.
//!
//! A stage's *panel* has a column for each of (x, u). The inputs are eliminated from the last to
//! the first, and each one's column holds its multiples in the rows above its own. The states'
//! columns hold P, or U with P = UUᵀ in the [`Form::Orthogonal`].

mod block;
mod data;
mod explicit;
mod orthogonal;
mod substitution;

use crate::Result;
use crate::model::Model;
use crate::vector::zeros;
use block::Doubles;
use data::{Data, Shape};
use tilechol::internal::{check_numbers, cost};
use tilechol_kernels::simd::{Kernel, Vector};

/// How the cost-to-go is held.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Form {
    /// As P: the faster, but a penalty 10¹⁶ times the cost leaves nothing of the cost.
    Explicit,
    /// As a square root, made by Householder transformations: that limit becomes 10³².
    Orthogonal,
}

/// The factor of `[H + GᵀΣG, Mᵀ; M, 0]`.
pub(crate) struct Serial {
    data: Data,
    panels: Vec<f64>,
    /// Those of the pivots, in the order of the inputs.
    reciprocals: Vec<f64>,
    /// The form of the factor, if there is one, and its penalties.
    form: Option<Form>,
    penalties: Vec<f64>,
    /// Scratch with a column for each state and constraint of a stage, and one for each input.
    terms: Vec<f64>,
    /// For each stage, the padded columns of a substitution.
    columns: Vec<f64>,
}

/// Work on the factor, which is compiled for each instruction set and each small shape.
trait Pass {
    fn run<V: Doubles>(self, serial: &mut Serial, model: &Model, shape: Shape) -> bool;
}

/// A pass with its arguments. Unless they are zero, `NX` and `NU` are the model's sizes.
struct Call<'a, P, const NX: usize, const NU: usize>(P, &'a mut Serial, &'a Model);

impl<P: Pass, const NX: usize, const NU: usize> Kernel<f64> for Call<'_, P, NX, NU> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector<Element = f64>>(self) -> bool {
        let Self(pass, serial, model) = self;
        if const { NX > 0 && !V::FUSES } {
            // Unrolling the portable vectors would only lengthen the build.
            serial.run_general(model, pass)
        } else {
            let (nx, nu) = if NX == 0 { (model.nx, model.nu) } else { (NX, NU) };
            pass.run::<V>(serial, model, Shape::new(nx, nu, V::LANES))
        }
    }
}

impl Serial {
    pub(crate) fn new(model: &Model) -> Result<Self> {
        check_numbers::<f64>(Self::numbers(model), None)?;
        let shape = Shape::of(model);
        Ok(Self {
            data: Data::new(model)?,
            panels: zeros(&[model.horizon + 1, shape.width, shape.stride])?,
            reciprocals: zeros(&[model.horizon, model.nu])?,
            form: None,
            penalties: zeros(&[model.rows_len()])?,
            terms: zeros(&[shape.width + model.most_constraints() + 1, shape.stride])?,
            columns: zeros(&[model.horizon + 1, substitution::COLUMNS, shape.stride])?,
        })
    }

    /// About how many numbers it stores.
    pub(crate) fn numbers(model: &Model) -> f64 {
        let Shape { width, stride, .. } = Shape::of(model);
        let data = Data::stages(model) as f64 * (3 * width + model.most_constraints()) as f64;
        ((model.horizon + 1) as f64 * (width + substitution::COLUMNS) as f64 + data) * stride as f64
    }

    /// The flops of a factorization.
    pub(crate) fn flops(model: &Model) -> f64 {
        let (nx, nu, rows) = (model.nx as f64, model.nu as f64, model.most_constraints() as f64);
        let width = nx + nu;
        model.horizon as f64 * width * (2.0 * nx * nx + width * (nx + rows) + nu * width)
    }

    /// The nanoseconds of a factorization.
    pub(crate) fn time(model: &Model) -> f64 {
        Self::flops(model) / (2 * model.isa.lanes::<f64>()) as f64 * cost::LANE_PRODUCT
    }

    /// Takes the model's new matrices.
    pub(crate) fn reload(&mut self, model: &Model) {
        self.form = None;
        self.data.load(model);
    }

    /// Factors with the diagonal of Σ given for every row of G, and returns whether every pivot
    /// was sound. The stages after the last changed penalty keep their panels.
    pub(crate) fn factor(&mut self, model: &Model, penalties: &[f64], form: Form) -> bool {
        let last_change = |rows: std::ops::Range<usize>| {
            let mut pairs = self.penalties[rows.clone()].iter().zip(&penalties[rows.clone()]);
            pairs.rposition(|(old, new)| old != new).map(|at| model.stage_of(rows.start + at))
        };
        let last = if self.form == Some(form) {
            let primal_len = model.primal_len();
            last_change(0..primal_len).max(last_change(primal_len..penalties.len()))
        } else {
            Some(model.horizon)
        };
        let Some(last) = last else { return true };
        self.penalties.copy_from_slice(penalties);
        let sound = match form {
            Form::Explicit => self.run(model, explicit::Factor { last, penalties }),
            Form::Orthogonal => self.run_general(model, orthogonal::Factor { last, penalties }),
        };
        self.form = sound.then_some(form);
        sound
    }

    /// Turns the right-hand sides into the solution.
    pub(crate) fn solve(&mut self, model: &Model, primal: &mut [f64], dual: &mut [f64]) {
        if self.form == Some(Form::Orthogonal) {
            self.run_general(model, substitution::Solve::<true> { primal, dual });
        } else {
            self.run(model, substitution::Solve::<false> { primal, dual });
        }
    }

    /// Up to four states, counting the loops takes longer than their work unless it is unrolled.
    fn run<P: Pass>(&mut self, model: &Model, pass: P) -> bool {
        macro_rules! unrolled {
            ($(($nx:literal, $nu:literal))*) => {
                match (model.nx, model.nu) {
                    $(($nx, $nu) => model.isa.run(Call::<P, $nx, $nu>(pass, self, model)),)*
                    _ => self.run_general(model, pass),
                }
            };
        }
        unrolled!((1, 1)(2, 1)(3, 1)(4, 1)(2, 2)(3, 2)(4, 2))
    }

    fn run_general<P: Pass>(&mut self, model: &Model, pass: P) -> bool {
        model.isa.run(Call::<P, 0, 0>(pass, self, model))
    }
}
