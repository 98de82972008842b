//! What both optimization methods work on.

use crate::iterate::Iterate;
use crate::optimality::Judge;
use crate::program::Program;
use crate::step::Step;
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

    /// The ending, if the evaluated iterate is optimal.
    pub(crate) fn solved(&mut self) -> Option<Ending> {
        self.judge.accept(&self.program, &self.iterate).map(Ending::Solved)
    }
}
