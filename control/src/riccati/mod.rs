//! Solves a step's KKT system in time linear in the horizon, on all workers and SIMD lanes.
//!
//! Each interval of the horizon runs its own Riccati recursion, which leaves a small block
//! tridiagonal system in the multipliers between the intervals.

mod data;
mod factor;
mod layout;
mod schur;
mod solver;
mod substitution;
mod update;
mod updated;

pub use solver::KktSolver;
pub(crate) use updated::Updated;

use crate::model::Model;
use crate::{Error, Result, Settings};
use factor::Factor;
use layout::Layout;
use schur::Schur;
use substitution::{Share, Substitution};
use tilechol::Options;
use tilechol::internal::{Phase, Shared, Workers, check_numbers};
use tilechol_kernels::simd::prefetch;
use update::Update;

/// Its steps need refinement where the serial recursion's do not, which takes this much longer.
const REFINEMENT_COST: f64 = 1.5;

/// One worker's intervals.
struct Group {
    factor: Factor,
    substitution: Substitution,
    update: Update,
}

/// The factor of `[H + GᵀΣG + shift·I, Mᵀ; M, 0]`. Its callers check lengths and signs.
pub(crate) struct Riccati {
    layout: Layout,
    workers: Workers,
    groups: Vec<Shared<Group>>,
    factoring: Phase,
    forward: Phase,
    backward: Phase,
    updating: Phase,
    schur: Schur,
}

impl Riccati {
    pub(crate) fn new(model: &Model, settings: &Settings) -> Result<Self> {
        let layout = Layout::new(model, settings.threads);
        check_numbers::<f64>(layout.numbers(model), None)?;
        let group = |index| {
            let factor = Factor::new(model, layout, index)?;
            Ok(Shared::new(Group {
                substitution: Substitution::new(model, layout)?,
                update: Update::new(model, &factor)?,
                factor,
            }))
        };
        let workers = Workers::new(&Options::default().threads(layout.groups));
        let phase = |time| workers.phase(layout.groups, time * layout.groups as f64);
        let [factoring, sweep] = layout.group_times(model);
        Ok(Self {
            layout,
            groups: (0..layout.groups).map(group).collect::<Result<_>>()?,
            factoring: phase(factoring)?,
            forward: phase(sweep)?,
            backward: phase(sweep)?,
            updating: phase(factoring)?,
            schur: Schur::new(model, layout, settings.last_level, &workers)?,
            workers,
        })
    }

    /// Whether it should be faster on this machine's cores than that many nanoseconds on one.
    pub(crate) fn beats(model: &Model, time: f64) -> bool {
        let layout = Layout::new(model, None);
        layout.groups > 1 && REFINEMENT_COST * layout.time(model) < time
    }

    /// Factors with the diagonal of Σ given for every row of G.
    pub(crate) fn factor(&mut self, model: &Model, penalties: &[f64], shift: f64) -> Result<()> {
        self.sweep(model, Some((penalties, shift)), None)?;
        self.factor_schur(model, false)
    }

    /// Turns the right-hand sides into the solution.
    pub(crate) fn solve(
        &mut self,
        model: &Model,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        self.sweep(model, None, Some((primal, dual)))?;
        self.schur.solve()?;
        self.substitute_back(model, primal, dual)
    }

    /// Factors and solves, substituting forward with each panel while it is in cache.
    fn factor_and_solve(
        &mut self,
        model: &Model,
        penalties: &[f64],
        shift: f64,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        self.sweep(model, Some((penalties, shift)), Some((primal, dual)))?;
        self.factor_schur(model, true)?;
        self.substitute_back(model, primal, dual)
    }

    /// Runs down every interval, factoring or substituting forward or both.
    fn sweep(
        &mut self,
        model: &Model,
        matrix: Option<(&[f64], f64)>,
        rhs: Option<(&[f64], &[f64])>,
    ) -> Result<()> {
        let phase = if matrix.is_some() { &self.factoring } else { &self.forward };
        self.workers.run_parts(
            phase,
            &self.groups,
            &|_, Group { factor, substitution, .. }| {
                let [primal, dual] =
                    self.layout.extents(model, factor.data.first / self.layout.lanes);
                matrix.iter().for_each(|(penalties, _)| fetch(&penalties[primal.clone()]));
                if let Some((a, b)) = rhs {
                    fetch(&a[primal]);
                    fetch(&b[dual]);
                }
                for step in (0..self.layout.steps).rev() {
                    if let Some((penalties, shift)) = matrix {
                        factor.step(model, step, penalties, shift)?;
                    }
                    if let Some(rhs) = rhs {
                        substitution.forward(model, factor, step, rhs);
                    }
                }
                if matrix.is_some() {
                    factor.finish(model);
                }
                if rhs.is_some() {
                    substitution.finish_forward(model, factor);
                }
                Ok(())
            },
        )?;
        if rhs.is_some() {
            self.schur.assemble_terms(
                self.groups.iter_mut().map(|group| &group.get_mut().substitution.terms),
            );
        }
        Ok(())
    }

    /// A failed pivot is named by the multiplier's place in the whole system.
    fn factor_schur(&mut self, model: &Model, solves: bool) -> Result<()> {
        self.schur.assemble(self.groups.iter_mut().map(|group| &group.get_mut().factor.blocks));
        self.schur.factor(solves).map_err(|error| match error {
            Error::NotPositiveDefinite { row, .. } => {
                let stage = ((row / model.nx + 1) * self.layout.steps).min(model.horizon) - 1;
                Error::not_positive_definite(model.primal_len() + stage * model.nx + row % model.nx)
            }
            other => other,
        })
    }

    fn substitute_back(
        &mut self,
        model: &Model,
        primal: &mut [f64],
        mut dual: &mut [f64],
    ) -> Result<()> {
        let layout = self.layout;
        let (mut primal, mut last_state) =
            primal.split_at_mut(layout.extents(model, layout.groups - 1)[0].end);
        let shares = (0..layout.groups).map_while(|group| {
            let [primal_len, dual_len] = layout.extents(model, group).map(|extent| extent.len());
            let (primal, dual) =
                (primal.split_off_mut(..primal_len)?, dual.split_off_mut(..dual_len)?);
            Some(Share { primal, dual, last_state: std::mem::take(&mut last_state) })
        });
        let items = self.groups.iter_mut().map(Shared::get_mut).zip(shares);
        self.workers.run_items(
            &self.backward,
            items,
            |(Group { factor, substitution, .. }, share)| {
                substitution.backward(model, factor, &self.schur.multipliers);
                substitution.scatter(model, factor, share);
                Ok(())
            },
        )
    }

    /// Updates the factor to `penalties`, given for each interval the number of steps up to its
    /// last change.
    fn update(&mut self, model: &Model, penalties: &[f64], steps: &[usize]) -> Result<()> {
        let lanes = self.layout.lanes;
        self.workers.run_parts(
            &self.updating,
            &self.groups,
            &|_, Group { factor, update, .. }| {
                let steps = steps[factor.data.first..][..lanes].iter().max();
                update.run(model, factor, penalties, steps.copied().unwrap_or(0))
            },
        )?;
        if self.update_schur(steps) { Ok(()) } else { self.factor_schur(model, false) }
    }

    /// Passes each interval's change on to the Schur complement, if that is quicker than factoring
    /// it. Returns whether it was done.
    fn update_schur(&mut self, steps: &[usize]) -> bool {
        let (lanes, Self { groups, schur, .. }) = (self.layout.lanes, self);
        let mut changed = (0..steps.len()).filter(|&interval| steps[interval] > 0);
        let shares = changed.clone().map(|interval| {
            let rank = groups[interval / lanes].get_mut().update.rank_of(interval % lanes);
            schur.update_share(interval, rank)
        });
        shares.sum::<f64>() < 1.0
            && changed.all(|interval| {
                let update = &mut groups[interval / lanes].get_mut().update;
                let (vectors, weights) = update.change(interval % lanes);
                schur.update(interval, vectors, weights).is_ok()
            })
    }
}

/// Brings another core's numbers here in one stream. The lanes would read them a few at a time,
/// and wait for each.
fn fetch(values: &[f64]) {
    const PER_CACHE_LINE: usize = 8;
    values.iter().step_by(PER_CACHE_LINE).for_each(|value| prefetch(value));
}
