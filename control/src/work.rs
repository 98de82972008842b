//! What both optimization methods work on.

use crate::iterate::Iterate;
use crate::optimality::Judge;
use crate::program::Program;
use crate::step::Step;
use crate::vector::assign;
use crate::{Problem, Residuals, Result, Settings, Status};

pub(crate) struct Work {
    pub(crate) program: Program,
    pub(crate) step: Step,
    pub(crate) iterate: Iterate,
    pub(crate) judge: Judge,
}

/// How a method ends. The iterate is evaluated then.
pub(crate) enum Ending {
    Solved(Residuals),
    Unsolved(Status),
}

impl Work {
    pub(crate) fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        let program = Program::new(problem)?;
        Ok(Self {
            step: Step::new(&program.model, settings)?,
            iterate: Iterate::new(&program)?,
            judge: Judge::new(&program, settings.tolerance)?,
            program,
        })
    }

    /// Sets up the solve from x₀.
    pub(crate) fn start_from(&mut self, initial: &[f64]) -> Result<()> {
        self.step.reset();
        self.judge.reset();
        self.program.start_from(initial, self.judge.tolerance, &mut self.iterate.rows)
    }

    /// Moves a plant that starts at the origin to staying there, and gives the ending if the
    /// multipliers prove that optimal. It then gets inputs of zero, and not the tolerance's noise.
    pub(crate) fn rest(&mut self) -> Option<Ending> {
        if self.program.initial.iter().any(|&state| state != 0.0) {
            return None;
        }
        assign(&mut self.iterate.point.primal, -1.0, &self.program.reference.rest);
        self.iterate.settle(&self.program);
        self.solved()
    }

    /// The ending, if the evaluated iterate is optimal.
    pub(crate) fn solved(&mut self) -> Option<Ending> {
        self.judge.accept(&self.program, &self.iterate).map(Ending::Solved)
    }
}
