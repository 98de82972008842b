//! Everything that numeric work needs to know about a factor's structure.

use super::Layout;
use super::inverse_plan::InversePlan;
use super::plan::Plan;
use super::solve_plan::SolvePlan;
use crate::Result;
use std::sync::OnceLock;

pub(crate) struct Skeleton {
    pub layout: Layout,
    pub plan: Plan,
    pub solve_plan: SolvePlan,
    inverse_plan: OnceLock<InversePlan>,
}

impl Skeleton {
    /// Plans the factorization and the solves of a layout. With `flat_loads`, small panels are
    /// loaded several at a time as one vector; without, every region is one tile.
    pub fn new(layout: Layout, tree_reduction: bool, flat_loads: bool) -> Result<Self> {
        let plan = Plan::new(&layout, tree_reduction, flat_loads)?;
        let solve_plan = SolvePlan::new(&layout)?;
        Ok(Self { layout, plan, solve_plan, inverse_plan: OnceLock::new() })
    }

    /// The plan of the selected inversion, which is built on first use.
    pub fn inverse_plan(&self) -> Result<&InversePlan> {
        if let Some(plan) = self.inverse_plan.get() {
            return Ok(plan);
        }
        let plan = InversePlan::new(&self.layout)?;
        Ok(self.inverse_plan.get_or_init(|| plan))
    }
}
