//! Plans: the steps of an algorithm on a layout, as a graph of tasks.
//!
//! An algorithm (`left_looking`, `tree_reduction`, `substitution`, `selected_inversion`, `update`)
//! lists its steps in the order of its paper, and each step declares the blocks that it reads and
//! writes. Passes (`group`, `split`, `look_ahead`) decide which steps make a task, `graph` derives
//! the dependencies, and `verify` proves them enough. `factor`, `solve` and `inverse` put these
//! together. A plan fixes the order of every sum, so no result depends on who runs what.
//! `device` plans the same three for a GPU.

mod builder;
pub(crate) mod compact;
pub(crate) mod device;
pub(crate) mod factor;
mod graph;
mod group;
pub(crate) mod inverse;
mod left_looking;
mod links;
mod look_ahead;
pub(crate) mod reach;
pub(crate) mod replay;
pub(crate) mod selected_inversion;
pub(crate) mod solve;
mod split;
pub(crate) mod substitution;
mod tree_reduction;
pub(crate) mod update;
mod verify;

use crate::symbolic::{Entries, Layout};
use crate::workers::Workers;
use crate::{Pattern, Result};
use factor::{Division, EntryMap, FactorPlan, Style};
use inverse::InversePlan;
use once_cell::race::OnceBox;
use solve::{Columns, SolvePlan};

/// A layout with its plans. All but the factorization's are built on first use.
pub(crate) struct Plans {
    pub layout: Layout,
    pub factor: FactorPlan,
    solves: [OnceBox<SolvePlan>; 2],
    inverse: OnceBox<InversePlan>,
}

impl Plans {
    pub fn new(layout: Layout, style: Style) -> Result<Self> {
        let factor = Division::new(&layout, style)?.plan()?;
        Ok(Self::of(layout, factor))
    }

    /// With the map that loads a pattern's values, which other workers build meanwhile.
    pub fn with_map(
        layout: Layout,
        style: Style,
        (pattern, entries): (&Pattern, &Entries<'_>),
        workers: &Workers,
    ) -> Result<(Self, EntryMap)> {
        let (factor, map) =
            Division::new(&layout, style)?.plan_and_map(pattern, entries, workers)?;
        Ok((Self::of(layout, factor), map))
    }

    fn of(layout: Layout, factor: FactorPlan) -> Self {
        Self { layout, factor, solves: Default::default(), inverse: OnceBox::new() }
    }

    pub fn solve(&self, columns: Columns) -> Result<&SolvePlan> {
        let build = || SolvePlan::new(&self.layout, columns).map(Box::new);
        self.solves[columns as usize].get_or_try_init(build)
    }

    pub fn inverse(&self) -> Result<&InversePlan> {
        self.inverse.get_or_try_init(|| InversePlan::new(&self.layout).map(Box::new))
    }
}
