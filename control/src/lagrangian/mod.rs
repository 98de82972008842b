//! The proximal augmented Lagrangian method of the Cyqlone solver.
//!
//! A *round* minimizes the cost plus the sides' penalties subject to the dynamics, by semismooth
//! Newton steps with an exact line search, and then moves the multipliers. The step's regularization
//! is the proximal term, centred where the round began. Few sides change between steps, so the
//! factor is updated. The first step takes its active sides from the last solution, shifted.

mod penalty;

use crate::Result;
use crate::budget::Budget;
use crate::iterate::{Triple, per_inequality};
use crate::program::Program;
use crate::vector::{add, assign, dot, greater, reset, with_room, zeros};
use crate::work::{Ending, Work};
use penalty::{HARD, Penalty, Piece};

/// The penalty of the first round, relative to its row's curvature, with and without a warm start.
const WARM_PENALTY: f64 = 1e6;
const COLD_PENALTY: f64 = 1e2;
/// A side's penalty grows by this factor, up to the greatest, when a round leaves more than the
/// given share of the last round's worst violation.
const GROWTH: f64 = 128.0;
const GREATEST_PENALTY: f64 = 1e11;
const ENOUGH_PROGRESS: f64 = 1e-2;
/// It also grows while its own violation exceeds this share of its size.
const LARGE_VIOLATION: f64 = 1e-4;
/// Its iterates come from outside the constraints, so it stops at this share of the tolerance.
const VIOLATION_SHARE: f64 = 0.25;
/// After this many steps the interior-point method would have been done, so it takes over.
const MOST_STEPS: usize = 20;

pub(crate) struct Lagrangian {
    penalties: Vec<Penalty>,
    /// The penalty that each kind of side starts with.
    sigmas: Vec<f64>,
    breakpoints: Vec<(f64, f64)>,
    /// The Newton step, negated; its third part is the change in the sides.
    direction: Triple,
    /// For each side: its weight in the factor, and scratch.
    weights: Vec<f64>,
    forces: Vec<f64>,
    /// The multiplier of each row in the last solution, and its x₀ and x₁.
    last: Vec<f64>,
    last_states: [Vec<f64>; 2],
    pub(crate) is_warm: bool,
}

impl Lagrangian {
    pub(crate) fn new(program: &Program) -> Result<Self> {
        let model = &program.model;
        Ok(Self {
            penalties: with_room(2 * model.rows_len())?,
            sigmas: zeros(&[program.kinds.len()])?,
            breakpoints: with_room(4 * model.rows_len())?,
            direction: Triple::new(program)?,
            weights: per_inequality(program)?,
            forces: per_inequality(program)?,
            last: zeros(&[model.rows_len()])?,
            last_states: [zeros(&[model.nx])?, zeros(&[model.nx])?],
            is_warm: false,
        })
    }

    /// Keeps the multipliers of each row, and the first two of the states, for the next start.
    pub(crate) fn remember(&mut self, multipliers: &[f64], states: &[f64]) {
        self.last.copy_from_slice(multipliers);
        let stages = states.chunks_exact(self.last_states[0].len());
        self.last_states.iter_mut().zip(stages).for_each(|(to, from)| to.copy_from_slice(from));
        self.is_warm = true;
    }

    /// The ending, or none if it has failed. The iterate is evaluated either way.
    pub(crate) fn solve(&mut self, work: &mut Work, budget: &mut Budget) -> Result<Option<Ending>> {
        self.start(work);
        let mut worst = f64::INFINITY;
        for steps in 0..MOST_STEPS {
            if steps > 0
                && let Some(status) = budget.spend()?
            {
                self.close_round(work);
                return Ok(Some(Ending::Unsolved(status)));
            }
            if !self.find_direction(work)? {
                break;
            }
            // The first step must be whole, to meet the dynamics.
            let crossing = self.crossing();
            let length = if steps == 0 || crossing == 0 { 1.0 } else { self.search(work) };
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            self.advance(work, length);
            if crossing == 0 {
                self.close_round(work);
                if let Some(Ending::Solved(residuals)) = work.solved()
                    && residuals.primal <= VIOLATION_SHARE * work.judge.tolerance
                {
                    return Ok(Some(Ending::Solved(residuals)));
                }
                worst = self.open_round(work, worst);
            }
        }
        self.close_round(work);
        Ok(None)
    }

    fn start(&mut self, Work { program, iterate, .. }: &mut Work) {
        let sides = &program.sides;
        iterate.reset(program);
        self.direction.reset(program);
        reset(&mut self.weights, sides.all.len());
        reset(&mut self.forces, sides.all.len());
        if self.is_warm {
            self.shift(program)
        } else {
            self.last.fill(0.0)
        }
        let share = if self.is_warm { WARM_PENALTY } else { COLD_PENALTY };
        // A penalty that is near enough stays the same from solve to solve, and with it the factor.
        for (kind, sigma) in self.sigmas.iter_mut().enumerate() {
            let wanted = share * program.sizes.curvature(kind);
            if !(0.5 * wanted..=2.0 * wanted).contains(sigma) {
                *sigma = wanted;
            }
        }
        self.penalties.clear();
        for (i, (side, h)) in sides.all.iter().zip(&program.h).enumerate() {
            let (z, softness) = (
                greater(0.0, side.sign * self.last[side.row]),
                *sides.soft.get(i).unwrap_or(&HARD),
            );
            let mut penalty = Penalty {
                trial: z,
                sigma: self.sigmas[side.kind],
                piece: Piece::Inactive,
                softness,
            };
            penalty.piece = penalty.located();
            penalty.trial -= penalty.sigma * h;
            self.forces[i] = penalty.multiplier();
            self.penalties.push(penalty);
        }
        program.scatter_sides(&mut iterate.residual.primal, &self.forces, &mut iterate.rows);
    }

    /// Moves the last multipliers a stage earlier, unless x₀ is nearer to the last x₀ than to x₁.
    fn shift(&mut self, program: &Program) {
        let model = &program.model;
        let [stayed, moved] = self.last_states.each_ref().map(|state| {
            let entries = state.iter().zip(&program.initial).zip(&program.sizes.of[model.nu..]);
            entries.map(|((old, new), size)| ((old - new) / size).powi(2)).sum::<f64>()
        });
        if stayed <= moved {
            return;
        }
        self.last.copy_within(model.nu + model.nx..model.primal_len(), 0);
        for j in 1..model.horizon {
            let (from, to) = (model.constraints(j), model.constraints(j - 1));
            if from.len() == to.len() && !to.is_empty() {
                self.last.copy_within(from, to.start);
            }
        }
    }

    /// Solves for the Newton step. Returns whether the system could be factored.
    fn find_direction(&mut self, Work { program, iterate, step, .. }: &mut Work) -> Result<bool> {
        for (weight, penalty) in self.weights.iter_mut().zip(&self.penalties) {
            *weight = penalty.sigma * penalty.slope(penalty.piece);
        }
        while !step.factor(program, &self.weights, true)? {
            if !step.climb() {
                return Ok(false);
            }
        }
        let Triple { primal, dual, z } = &mut self.direction;
        assign(&mut primal[..program.model.primal_len()], -1.0, &iterate.residual.primal);
        assign(dual, -1.0, &iterate.residual.dual);
        step.solve(&program.model, primal, dual)?;
        program.gather_sides(z, primal, &mut iterate.rows);
        Ok(true)
    }

    /// How many sides a whole step takes to another piece.
    fn crossing(&self) -> usize {
        let moved = |(penalty, change): (&Penalty, &f64)| Penalty {
            trial: penalty.trial + penalty.sigma * change,
            ..*penalty
        };
        self.penalties
            .iter()
            .zip(&self.direction.z)
            .map(moved)
            .filter(|it| it.located() != it.piece)
            .count()
    }

    fn search(&mut self, work: &Work) -> f64 {
        self.breakpoints.clear();
        for (penalty, &change) in self.penalties.iter().zip(&self.direction.z) {
            penalty.list_breakpoints(change, &mut self.breakpoints);
        }
        let descent = -dot(&work.iterate.residual.primal, &self.direction.primal);
        // So near the minimum that rounding hides the descent, the whole step is as good as any.
        if descent > 0.0 { penalty::search(descent, &mut self.breakpoints) } else { 1.0 }
    }

    /// Takes the step. The gradient shrinks with it, but for the sides that change piece.
    fn advance(&mut self, Work { program, iterate, .. }: &mut Work, length: f64) {
        add(&mut iterate.point.primal, length, &self.direction.primal);
        add(&mut iterate.point.dual, length, &self.direction.dual);
        for residual in [&mut iterate.residual.primal, &mut iterate.residual.dual] {
            residual.iter_mut().for_each(|entry| *entry *= 1.0 - length);
        }
        let mut changed = false;
        for ((penalty, change), force) in
            self.penalties.iter_mut().zip(&self.direction.z).zip(&mut self.forces)
        {
            penalty.trial += length * penalty.sigma * change;
            *force = 0.0;
            if penalty.located() != penalty.piece {
                let assumed = penalty.multiplier();
                penalty.piece = penalty.located();
                (*force, changed) = (penalty.multiplier() - assumed, true);
            }
        }
        if changed {
            program.scatter_sides(&mut iterate.residual.primal, &self.forces, &mut iterate.rows);
        }
    }

    /// Takes the multipliers into the iterate, and evaluates it.
    fn close_round(&self, Work { program, iterate, .. }: &mut Work) {
        iterate.point.z.iter_mut().zip(&self.penalties).for_each(|(z, it)| *z = it.multiplier());
        iterate.settle(program);
    }

    /// Begins a round at the evaluated iterate, given the last one's worst violation. Returns this
    /// one's, as a share of its size.
    fn open_round(
        &mut self,
        Work { program, iterate, judge, .. }: &mut Work,
        last_worst: f64,
    ) -> f64 {
        let (sizes, first, mut worst) = (&program.sizes, program.model.primal_len(), 0.0);
        for (i, (penalty, side)) in self.penalties.iter_mut().zip(&program.sides.all).enumerate() {
            let (z, error) = (iterate.point.z[i], iterate.residual.z[i] - iterate.s[i]);
            if z > 0.0 {
                let violation = error.abs() / sizes.of[side.kind];
                worst = greater(worst, violation);
                let is_slow = violation
                    > (ENOUGH_PROGRESS * last_worst)
                        .min(LARGE_VIOLATION)
                        .max(0.01 * judge.tolerance);
                if is_slow && penalty.sigma < GREATEST_PENALTY * sizes.curvature(side.kind) {
                    penalty.sigma *= GROWTH;
                }
            }
            let excess = error + iterate.point.primal.get(first + i).unwrap_or(&0.0);
            penalty.trial = z + penalty.sigma * excess;
            penalty.piece = penalty.located();
            self.forces[i] = penalty.multiplier() - z;
        }
        program.scatter_sides(&mut iterate.residual.primal, &self.forces, &mut iterate.rows);
        worst
    }
}
