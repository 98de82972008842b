//! An ordering with the shape of its factor: all that can be said before anything large is built.

use super::entries::Entries;
use super::forecast::Forecast;
use super::layout::{inverse, stride};
use super::rows::find_rows;
use super::supernodes::{Supernodes, find_supernodes};
use super::{Blocks, Cut, EntryMap, Layout, Shape, Skeleton};
use crate::{Ordering, Pattern, Result};
use tilechol_orderings::Elimination;

pub(crate) struct Outline {
    pub ordering: Ordering,
    /// How many dense rows were moved last.
    pub dense_rows: usize,
    /// The original index of each column.
    pub order: Vec<u32>,
    pub shapes: Vec<Shape>,
    /// The entries of the exact factor, without padding.
    pub nnz_l: u64,
    /// The sum of the squares of its column counts.
    pub flops: u64,
    pub forecast: Forecast,
    pub cut: Cut,
}

impl Outline {
    pub(super) fn new(
        pattern: &Pattern,
        ordering: Ordering,
        dense_rows: usize,
        elimination: Elimination,
        cut: Cut,
    ) -> Result<Self> {
        let counts = elimination.counts.iter().map(|&count| u64::from(count));
        let nnz_l = counts.clone().sum();
        let flops = counts.fold(0u64, |sum, count| sum.saturating_add(count * count));
        let Supernodes { order, shapes } = if cut.uniform {
            // The tiles are listed, and a tile column has at least those of its longest column.
            let longest = elimination.counts.chunks(cut.size).filter_map(|run| run.iter().max());
            let tiles: u64 = longest.map(|&count| u64::from(count).div_ceil(cut.size as u64)).sum();
            crate::memory::check_available(tiles.saturating_mul(8), None)?;
            let shapes =
                Blocks::uniform(pattern, &inverse(&elimination.order), cut.size).shapes(&cut);
            Supernodes { order: elimination.order, shapes }
        } else {
            find_supernodes(&elimination)
        };
        let forecast = Forecast::new(&shapes, cut.size, pattern.row_idx().len());
        Ok(Self { ordering, dense_rows, order, shapes, nnz_l, flops, forecast, cut })
    }

    /// Predicted nanoseconds on the planned workers.
    pub fn time(&self) -> f64 {
        self.forecast.time(self.cut.workers)
    }

    /// The entries that the panels will take, padding included.
    pub fn stored_entries(&self) -> u64 {
        let panels = self.shapes.iter().flat_map(|&shape| self.cut.panels(shape));
        panels.fold(0u64, |sum, (width, height)| {
            sum.saturating_add((width * stride(width, height)) as u64)
        })
    }

    /// About the bytes of the plan, which only count when tiles are tiny: a step per pair of tiles.
    pub fn plan_bytes(&self) -> u64 {
        let tiles = |shape: &Shape| (shape.width + shape.below) as f64 / self.cut.size as f64;
        (self.shapes.iter().map(|shape| tiles(shape).powi(2)).sum::<f64>() * 128.0) as u64
    }

    /// The layout alone.
    pub fn layout(&self, pattern: &Pattern) -> Result<Layout> {
        Ok(self.layout_and_entries(pattern)?.0)
    }

    fn layout_and_entries<'a>(&self, pattern: &'a Pattern) -> Result<(Layout, Entries<'a>)> {
        let (order, cut) = (self.order.clone(), &self.cut);
        let mut layout = match cut.uniform {
            true => Blocks::uniform(pattern, &inverse(&order), cut.size).layout(order, cut)?,
            false => Layout::without_rows(order, self.shapes.clone(), cut)?,
        };
        let entries = Entries::new(pattern, &layout)?;
        if !cut.uniform {
            find_rows(&mut layout, &entries);
        }
        Ok((layout, entries))
    }

    /// Builds the layout, the plans and the map that loads the pattern's values.
    pub fn build(&self, pattern: &Pattern, tree_reduction: bool) -> Result<(Skeleton, EntryMap)> {
        let (layout, entries) = self.layout_and_entries(pattern)?;
        let skeleton = Skeleton::new(layout, tree_reduction, !self.cut.uniform)?;
        let entry_map = EntryMap::new(pattern, &entries, &skeleton.layout, &skeleton.plan.regions)?;
        Ok((skeleton, entry_map))
    }
}
