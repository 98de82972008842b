//! A factor as a tree of stages: Schur complements and right-hand sides are summed up it, and
//! solutions and the inverse are handed down.
//!
//! A stage's *vector* has a number for each of its rows, column after column.

use super::Usage;
use super::host::{check_memory, share_cores};
use super::stage::{Stage, StagePlan};
use super::sweeps::Sweeps;
use super::wire::Wire;
use crate::backend::cpu::{Loader, System};
use crate::matrix::{try_filled, try_reserve};
use crate::workers::Workers;
use crate::{Device, Error, Options, Result};

pub(super) struct Tree {
    /// This rank's leaf, and its join if it has one.
    pub stages: Vec<Stage>,
    sweeps: Sweeps,
    options: Options,
    workers: Workers,
    /// `None` unless the last factorization succeeded.
    log_det: Option<f64>,
}

/// The options for this rank's stages.
pub(super) fn settle_options(wire: &Wire, options: &Options) -> Result<Options> {
    wire.agree(match options.device {
        Device::Cpu => Ok(()),
        Device::Cuda(_) => Err(Error::InvalidOption(
            "a factor across ranks is computed on processors; a batch can use a device".into(),
        )),
    })?;
    share_cores(wire, options)
}

impl Tree {
    /// Reserves the stages' memory, and tells each its children's boundaries.
    pub fn new(wire: Wire, stage_plans: Vec<StagePlan>, options: Options) -> Result<Self> {
        let bytes = |plan: &StagePlan| plan.bytes(plan.plans.factor.len, options.precision);
        check_memory(&wire, stage_plans.iter().map(bytes).sum(), options.memory_limit)?;
        let stages = stage_plans.into_iter().map(|plan| Stage::new(plan, options.precision));
        let mut stages: Vec<_> = wire.agree(stages.collect::<Result<_>>())?;
        let sweeps = Sweeps::new(wire);
        sweeps.up(|stage, mut boundaries: Vec<Vec<u32>>| {
            let Stage { plan, children, .. } = &mut stages[stage];
            for row in boundaries.iter_mut().flatten() {
                *row = plan.row_named(*row as usize) as u32;
            }
            *children = boundaries;
            Ok(plan.boundary().iter().map(|&row| plan.names[row as usize]).collect())
        })?;
        Ok(Self { stages, sweeps, workers: Workers::new(&options), options, log_det: None })
    }

    pub fn wire(&self) -> &Wire {
        &self.sweeps.wire
    }

    pub fn usage(&self) -> Usage {
        Usage {
            threads: self.workers.count(),
            factor_bytes: self.bytes(|plan| plan.plans.factor.len),
            bytes_sent: self.wire().bytes_sent(),
        }
    }

    fn bytes(&self, entries: impl Fn(&StagePlan) -> usize) -> u64 {
        let stage_plans = self.stages.iter().map(|stage| &stage.plan);
        stage_plans.map(|plan| plan.bytes(entries(plan), self.options.precision)).sum()
    }

    /// Forgets the matrix that it holds.
    pub fn clear(&mut self) {
        self.log_det = None;
    }

    /// Factors the sum of what the loaders, one for each stage, hold.
    pub fn factor(&mut self, loaders: &[impl Loader<f64> + Loader<f32>]) -> Result<()> {
        self.clear();
        self.sweeps.up(|stage, complements| {
            self.stages[stage].factor(
                &loaders[stage],
                complements,
                self.options.shift,
                &self.workers,
            )
        })?;
        // Every rank adds the shares in the same order, and so gets the same bits.
        let shares = self.wire().gather([self.stages.iter().map(Stage::log_det).sum::<f64>()]);
        self.log_det = Some(shares.as_flattened().iter().sum());
        Ok(())
    }

    pub fn log_det(&self) -> Result<f64> {
        self.log_det.ok_or(Error::NotFactored)
    }

    /// A vector of zeros for each stage.
    pub fn zeros(&self, columns: usize) -> Result<Vec<Vec<f64>>> {
        let zeros = |stage: &Stage| try_filled(0.0, stage.plan.names.len().saturating_mul(columns));
        self.wire().agree(self.stages.iter().map(zeros).collect::<Result<_>>())
    }

    /// Solves for the sum of all stages' vectors, and leaves the solution in each.
    pub fn solve(&self, vectors: &mut [Vec<f64>]) -> Result<()> {
        self.sweeps.up(|stage, owed| {
            let (stage, vector) = (&self.stages[stage], &mut vectors[stage]);
            let n = stage.plan.names.len();
            for (rows, owed) in stage.children.iter().zip(owed) {
                place_rows(vector, n, rows, &owed, |sum, term| *sum += term);
            }
            stage.solve(System::Lower, vector, &self.workers)?;
            take_rows(vector, n, stage.plan.boundary())
        })?;
        self.sweeps.down(|stage, known| {
            let (stage, vector) = (&self.stages[stage], &mut vectors[stage]);
            let n = stage.plan.names.len();
            place_rows(vector, n, stage.plan.boundary(), &known, |entry, x| *entry = x);
            stage.solve(System::Upper, vector, &self.workers)?;
            stage.children.iter().map(|rows| take_rows(vector, n, rows)).collect()
        })
    }

    /// The diagonal of L, as a vector for each stage.
    pub fn diagonal(&self) -> Result<Vec<Vec<f64>>> {
        self.log_det()?;
        let mut vectors = self.zeros(1)?;
        self.stages.iter().zip(&mut vectors).for_each(|(stage, vector)| stage.diagonal(vector));
        Ok(vectors)
    }

    /// The diagonal of the inverse, as a vector for each stage.
    pub fn inverse_diagonal(&self) -> Result<Vec<Vec<f64>>> {
        self.log_det()?;
        check_memory(self.wire(), self.bytes(|plan| plan.plans.layout.len), None)?;
        let mut diagonals = vec![Vec::new(); self.stages.len()];
        self.sweeps.down(|stage, known| {
            let (diagonal, messages) = self.stages[stage].invert(known, &self.workers)?;
            diagonals[stage] = diagonal;
            Ok(messages)
        })?;
        Ok(diagonals)
    }
}

/// Some rows of columns of `n` numbers.
pub(super) fn take_rows(columns: &[f64], n: usize, rows: &[u32]) -> Result<Vec<f64>> {
    let (mut taken, columns) = (Vec::new(), columns.chunks(n.max(1)));
    try_reserve(&mut taken, rows.len() * columns.len())?;
    columns.for_each(|column| taken.extend(rows.iter().map(|&row| column[row as usize])));
    Ok(taken)
}

/// The reverse of [`take_rows`].
pub(super) fn place_rows(
    columns: &mut [f64],
    n: usize,
    rows: &[u32],
    taken: &[f64],
    put: impl Fn(&mut f64, f64),
) {
    for (column, taken) in columns.chunks_mut(n.max(1)).zip(taken.chunks(rows.len().max(1))) {
        rows.iter().zip(taken).for_each(|(&row, &value)| put(&mut column[row as usize], value));
    }
}

/// How many columns of `n` finite numbers there are in `rhs`.
pub(super) fn count_columns(rhs: &[f64], n: usize) -> Result<usize> {
    if !rhs.len().is_multiple_of(n) {
        return Err(Error::InvalidInput(format!(
            "the right-hand sides have {} numbers, not whole columns of {n}",
            rhs.len()
        )));
    }
    crate::matrix::check_finite("rhs", rhs).map(|()| rhs.len() / n.max(1))
}
