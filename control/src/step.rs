//! The linear system of a Newton step, `[H + GᵀΣG, Mᵀ; M, 0]`, by the quickest method that is
//! accurate enough. A solve starts on the first *rung*, and climbs when a pivot or a step fails.

use crate::condensed::Condensed;
use crate::model::Model;
use crate::program::Program;
use crate::riccati::{Riccati, Updated};
use crate::serial::{Form, Serial};
use crate::vector::zeros;
use crate::{Device, Error, LastLevel, Method, Result, Settings};

/// Added to each input's cost, relative to its stiffness, so that an input without effect stays put.
const INPUT_REGULARIZATION: f64 = 1e-12;
/// The same for the states in the parallel recursion, which inverts the cost of each interval's
/// first state, and in a hardened one. For a singular cost it balances rounding against bias.
const STATE_REGULARIZATION: f64 = 1e-9;
/// The factor by which they grow when the last rung fails, and how far.
const STRENGTHENING: f64 = 30.0;
const GREATEST_STRENGTH: f64 = 1e15;
/// The most numbers of a serial recursion that is kept only in case condensing fails (128 MB).
const LARGEST_RESERVE: f64 = 16e6;
/// The flops that a stage of the serial recursion does in the time of condensing's fixed costs.
const CONDENSING_OVERHEAD: f64 = 12e3;
/// The most that an update may shrink a row's curvature. The next step corrects what that loses.
const GREATEST_FALL: f64 = 1e9;

enum Parallel {
    Condensed(Box<Condensed>),
    Riccati(Box<Updated>),
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Rung {
    Parallel,
    Serial(Form),
}

pub(crate) struct Step {
    parallel: Option<Parallel>,
    serial: Option<Serial>,
    pub(crate) rung: Rung,
    /// How many times the base regularization this solve has come to need.
    strength: f64,
    /// The diagonal of Σ, and the part of a stage's that is regularization.
    penalties: Vec<f64>,
    regularization: Vec<f64>,
}

impl Step {
    pub(crate) fn new(model: &Model, settings: &Settings) -> Result<Self> {
        let condenses = match settings.method {
            Method::Condensed => true,
            Method::Riccati => false,
            Method::Auto if settings.device != Device::Cpu => true,
            Method::Auto => {
                Condensed::flops(model) + CONDENSING_OVERHEAD * (model.horizon as f64)
                    < Serial::flops(model)
                    && Condensed::is_accurate(model)?
            }
        };
        let parallel = if condenses {
            Some(Parallel::Condensed(Box::new(Condensed::new(model, settings)?)))
        } else if settings.last_level == LastLevel::ConjugateGradients
            || settings
                .threads
                .map_or_else(|| Riccati::beats(model, Serial::time(model)), |count| count > 1)
        {
            Some(Parallel::Riccati(Box::new(Updated::new(model, settings, GREATEST_FALL)?)))
        } else {
            None
        };
        let has_serial = !condenses || Serial::numbers(model) <= LARGEST_RESERVE;
        Ok(Self {
            parallel,
            serial: has_serial.then(|| Serial::new(model)).transpose()?,
            rung: Rung::Parallel,
            strength: 1.0,
            penalties: zeros(&[model.rows_len()])?,
            regularization: zeros(&[model.nu + model.nx])?,
        })
    }

    pub(crate) fn method(&self) -> Method {
        match self.parallel {
            Some(Parallel::Condensed(_)) => Method::Condensed,
            _ => Method::Riccati,
        }
    }

    /// Takes the model's new matrices.
    pub(crate) fn reload(&mut self, model: &Model) {
        match &mut self.parallel {
            Some(Parallel::Condensed(condensed)) => condensed.reload(model),
            Some(Parallel::Riccati(riccati)) => riccati.reload(model),
            None => (),
        }
        self.serial.iter_mut().for_each(|serial| serial.reload(model));
    }

    /// Returns to the first rung.
    pub(crate) fn reset(&mut self) {
        self.rung =
            if self.parallel.is_some() { Rung::Parallel } else { Rung::Serial(Form::Explicit) };
        self.strength = 1.0;
    }

    /// Climbs a rung, if there is one.
    pub(crate) fn climb(&mut self) -> bool {
        self.rung = match self.rung {
            Rung::Parallel if self.serial.is_some() => Rung::Serial(Form::Explicit),
            Rung::Serial(Form::Explicit) => Rung::Serial(Form::Orthogonal),
            _ => return false,
        };
        true
    }

    /// Whether the system is factored as it is given, but for the inputs' regularization.
    pub(crate) fn is_serial(&self) -> bool {
        self.rung != Rung::Parallel
    }

    pub(crate) fn strength(&self) -> f64 {
        self.strength
    }

    /// Makes the next factorization likelier to succeed, if anything is left to try.
    pub(crate) fn harden(&mut self) -> bool {
        if !self.climb() {
            self.strength *= STRENGTHENING;
        }
        self.strength <= GREATEST_STRENGTH
    }

    /// Goes to the last rung, with the states regularized too.
    pub(crate) fn steady(&mut self) {
        while self.climb() {}
        self.strength = STRENGTHENING;
    }

    /// Factors with these weights of the sides, and returns whether every pivot was sound. With
    /// `updates`, few are expected to have changed.
    pub(crate) fn factor(
        &mut self,
        program: &Program,
        weights: &[f64],
        updates: bool,
    ) -> Result<bool> {
        self.regularize(program);
        self.factor_regularized(program, weights, updates)
    }

    /// Factors with each variable held near its reference, by the weight at which its size has the
    /// typical cost.
    pub(crate) fn factor_restrained(&mut self, program: &Program) -> Result<bool> {
        self.regularization
            .iter_mut()
            .enumerate()
            .for_each(|(kind, to)| *to = program.sizes.curvature(kind));
        self.factor_regularized(program, &[], false)
    }

    fn factor_regularized(
        &mut self,
        program: &Program,
        weights: &[f64],
        updates: bool,
    ) -> Result<bool> {
        let model = &program.model;
        let (variables, rows) = self.penalties.split_at_mut(model.primal_len());
        variables
            .iter_mut()
            .zip(self.regularization.iter().cycle())
            .for_each(|(to, from)| *to = *from);
        rows.fill(0.0);
        program
            .sides
            .all
            .iter()
            .zip(weights)
            .for_each(|(side, weight)| self.penalties[side.row] += weight);
        let outcome = match (self.rung, &mut self.parallel, &mut self.serial) {
            (Rung::Serial(form), _, Some(serial)) => {
                return Ok(serial.factor(model, &self.penalties, form));
            }
            _ if !self.penalties.iter().sum::<f64>().is_finite() => return Ok(false),
            (_, Some(Parallel::Condensed(condensed)), _) => {
                condensed.factor(model, &self.penalties)
            }
            (_, Some(Parallel::Riccati(riccati)), _) if updates && riccati.is_factored() => {
                riccati.update(model, &self.penalties).map(drop)
            }
            (_, Some(Parallel::Riccati(riccati)), _) => {
                riccati.refactor(model, &self.penalties, 0.0)
            }
            (_, None, _) => Err(Error::NotFactored),
        };
        match outcome {
            Err(Error::NotPositiveDefinite { .. }) => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn regularize(&mut self, program: &Program) {
        let inverts_states = !self.is_serial() && self.method() == Method::Riccati;
        for (kind, to) in self.regularization.iter_mut().enumerate() {
            let share = match kind < program.model.nu {
                true => INPUT_REGULARIZATION,
                false if inverts_states || self.strength > 1.0 => STATE_REGULARIZATION,
                false => 0.0,
            };
            let stiffness = program.kinds.stiffness[kind];
            *to = self.strength
                * share
                * if stiffness > 0.0 { stiffness } else { program.sizes.curvature(kind) };
        }
    }

    /// Turns the right-hand sides into the solution. `primal` may go on beyond the primal vector.
    pub(crate) fn solve(
        &mut self,
        model: &Model,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        let primal = &mut primal[..model.primal_len()];
        match (self.rung, &mut self.parallel, &mut self.serial) {
            (Rung::Serial(_), _, Some(serial)) => serial.solve(model, primal, dual),
            (_, Some(Parallel::Condensed(condensed)), _) => condensed.solve(model, primal, dual)?,
            (_, Some(Parallel::Riccati(riccati)), _) => match riccati.solve(model, primal, dual) {
                // The direct last level failed after the iterative one: the step will be refused.
                Err(Error::NotPositiveDefinite { .. }) => primal.fill(f64::NAN),
                other => other?,
            },
            (_, None, _) => return Err(Error::NotFactored),
        }
        Ok(())
    }
}
