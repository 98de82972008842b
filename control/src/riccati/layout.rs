//! Cuts the horizon into equal *intervals*: one for each lane of each worker's *group*.
//!
//! Slot p of the horizon holds (uₚ, xₚ) and the dynamics that leave it. Since x₀ is no unknown,
//! its place in slot 0 goes to the state after the last slot, and the intervals form a ring whose
//! link through slot 0 is zero. Slots past the horizon are padded with unit costs and no dynamics.

use crate::model::Model;
use std::ops::Range;
use tilechol::internal::cost;

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) groups: usize,
    pub(super) lanes: usize,
    /// The slots in an interval.
    pub(super) steps: usize,
    horizon: usize,
}

/// The stages whose input and state a slot holds. The dynamics go with the input.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) input: Option<usize>,
    pub(super) state: Option<usize>,
}

impl Layout {
    /// For the given number of workers, or else the number that should be fastest.
    pub(super) fn new(model: &Model, threads: Option<usize>) -> Self {
        let (horizon, lanes) = (model.horizon, model.isa.lanes::<f64>());
        let with = |workers: usize| {
            let steps = horizon.div_ceil(workers * lanes);
            Self { groups: horizon.div_ceil(steps * lanes), lanes, steps, horizon }
        };
        let fastest = || {
            let useful = cost::useful_workers(with(1).time(model));
            let candidates = (1..=tilechol_scheduler::default_workers().min(useful)).map(with);
            candidates.min_by(|a, b| a.time(model).total_cmp(&b.time(model)))
        };
        threads.map(with).or_else(fastest).unwrap_or_else(|| with(1))
    }

    pub(super) fn intervals(&self) -> usize {
        self.groups * self.lanes
    }

    pub(super) fn slot(&self, interval: usize, step: usize) -> Slot {
        let index = interval * self.steps + step;
        let state = if index == 0 { self.intervals() * self.steps } else { index };
        Slot {
            input: (index < self.horizon).then_some(index),
            state: (state <= self.horizon).then_some(state),
        }
    }

    /// The interval and the step that hold a stage.
    pub(super) fn place(&self, stage: usize) -> (usize, usize) {
        (stage / self.steps % self.intervals(), stage % self.steps)
    }

    /// Where a group's slots lie in the primal and the dual vector, x_N in slot 0 apart.
    pub(super) fn extents(&self, model: &Model, group: usize) -> [Range<usize>; 2] {
        let [first, end] = [group, group + 1].map(|group| group * self.lanes * self.steps);
        let start_of = |slot: usize| (slot * (model.nu + model.nx)).saturating_sub(model.nx);
        [
            start_of(first)..start_of(end).min(model.primal_len()),
            first * model.nx..end.min(self.horizon) * model.nx,
        ]
    }

    /// About how many numbers the factor and its data take.
    pub(super) fn numbers(&self, model: &Model) -> f64 {
        let (nx, width) = (model.nx as f64, (model.nu + model.nx) as f64);
        let slot = width * (2.0 * (width + nx) + model.most_constraints() as f64);
        self.intervals() as f64 * (self.steps as f64 + 4.0) * slot
    }

    /// The nanoseconds of factoring one group, and of one direction of a solve through it.
    pub(super) fn group_times(&self, model: &Model) -> [f64; 2] {
        let entries = ((model.nu + model.nx) as f64).powi(2);
        [slot_flops(model) / 2.0 * cost::LANE_PRODUCT, entries * cost::LANE_ENTRY]
            .map(|slot| self.steps as f64 * slot)
    }

    /// The nanoseconds of a factorization.
    pub(super) fn time(&self, model: &Model) -> f64 {
        let reduction = self.intervals() as f64 * block_flops(model) / 2.0 * cost::GATHERED_PRODUCT;
        self.group_times(model)[0] + reduction + cost::fork_and_join(self.groups)
    }
}

fn slot_flops(model: &Model) -> f64 {
    let (nx, width) = (model.nx as f64, (model.nu + model.nx) as f64);
    let rows = model.most_constraints() as f64;
    width * (3.0 * nx * nx + width * (2.0 * nx + rows + width / 3.0))
}

/// Of one block of the Schur complement in cyclic reduction.
fn block_flops(model: &Model) -> f64 {
    19.0 / 3.0 * (model.nx as f64).powi(3)
}

impl Slot {
    /// Where its input lies in the primal vector.
    pub(super) fn inputs(self, model: &Model) -> Option<Range<usize>> {
        self.input.map(|j| model.input(j))
    }

    /// Where its state lies in the primal vector.
    pub(super) fn states(self, model: &Model) -> Option<Range<usize>> {
        self.state.map(|j| model.state(j))
    }

    /// Where its dynamics lie in the dual vector.
    pub(super) fn dynamics(self, model: &Model) -> Option<Range<usize>> {
        self.input.map(|j| model.dynamics(j))
    }

    /// The stages whose constraints it holds: two where it joins u₀ and x_N.
    pub(super) fn stages(self) -> impl Iterator<Item = usize> {
        self.input.into_iter().chain(self.state.filter(|_| self.state != self.input))
    }
}
