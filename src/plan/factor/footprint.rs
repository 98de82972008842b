//! The entries that a factorization's calls use, for the verifier.

use super::FactorPlan;
use super::calls::{Call, Product, Update};
use crate::plan::compact::Pair;
use crate::plan::substitution::{Part, Step};
use crate::plan::verify::Accesses;
use crate::symbolic::{Layout, widen};

impl FactorPlan {
    /// The store, the reciprocals and then whatever a substitution uses, as one range.
    pub(super) fn addresses(&self, layout: &Layout) -> usize {
        self.len + layout.n() + self.branches.as_ref().map_or(0, |all| all.len + layout.n())
    }

    pub(super) fn footprint(&self, layout: &Layout, task: u32, accesses: &mut Accesses) {
        let reciprocals =
            |first: u32, count: u32| self.len + first as usize..self.len + (first + count) as usize;
        for call in self.tasks.steps(task) {
            match call {
                Call::Load(region) => accesses.write_block(self.regions[*region].block),
                Call::Clear(sum) => accesses.write(sum.offset..sum.offset + sum.span()),
                Call::Update(update) => self.update_footprint(layout, update, accesses),
                Call::Products(range) => {
                    for &Product { target, left, right } in &self.products[range.clone()] {
                        accesses.read(left as usize..left as usize + 1);
                        accesses.read(right as usize..right as usize + 1);
                        accesses.write(target as usize..target as usize + 1);
                    }
                }
                Call::Compact { panels, pairs } => {
                    let mut pairs = &self.pairs[*pairs..];
                    for panel in &layout.panels[widen(panels)] {
                        accesses.write_block(panel.block);
                        accesses.write(reciprocals(panel.first, panel.block.cols));
                        let targets = Pair::take(&mut pairs)
                            .iter()
                            .map(|pair| panel.block.offset + pair.distance());
                        targets.for_each(|target| accesses.write(target..target + 1));
                    }
                }
                Call::Add { target, source } => {
                    accesses.read_block(*source);
                    accesses.write_block(*target);
                }
                Call::Factor { tile, first_column } => {
                    accesses.write_block(*tile);
                    accesses.write(reciprocals(*first_column, tile.cols));
                }
                Call::Solve { tile, panel } => {
                    let panel = layout.panel(*panel);
                    accesses.read_block(panel.block.in_rows(0..tile.cols));
                    accesses.read(reciprocals(panel.first, tile.cols));
                    accesses.write_block(*tile);
                }
                Call::Substitute(step) => {
                    if let Step::Forward(Part::Panels(panels)) = step {
                        for panel in &layout.panels[widen(panels)] {
                            accesses.read_block(panel.block);
                            accesses.read(reciprocals(panel.first, panel.block.cols));
                        }
                    }
                    let branches = self.branches.as_ref().expect("the plan substitutes");
                    branches.footprint(layout, step, self.len + layout.n(), accesses);
                }
            }
        }
    }

    fn update_footprint(&self, layout: &Layout, update: &Update, accesses: &mut Accesses) {
        for source in update.sources.clone() {
            let (a, b) = update.operands(layout.panel(source).block);
            accesses.read_block(a);
            accesses.read_block(b);
        }
        let (rows, at) = (update.target.rows, |i, j| update.target_at(&self.places, i, j));
        for j in 0..update.target.cols {
            if update.row_places == Update::ADJACENT {
                accesses.write(at(0, j)..at(0, j) + rows as usize);
            } else {
                (0..rows).for_each(|i| accesses.write(at(i, j)..at(i, j) + 1));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::plan::factor::{Division, Style};
    use crate::plan::verify::tests::{assert_dropped_edges_are_caught, layouts};

    #[test]
    fn a_dropped_edge_is_caught() {
        for (layout, substitutes) in layouts().iter().zip([false, true]) {
            let style = Style { tree_reduction: true, lean: !substitutes, substitutes };
            let plan = Division::new(layout, style).unwrap().plan().unwrap();
            let footprint = |task, accesses: &mut _| plan.footprint(layout, task, accesses);
            assert_dropped_edges_are_caught(&plan.tasks.graph, plan.addresses(layout), &footprint);
        }
    }
}
