//! An ordering with its tree of supernodes: all that can be said before anything large is built.

use super::forecast::Forecast;
use super::structure::inverse;
use super::supernodes::{Supernodes, find_supernodes};
use super::{Blocks, Cut, Entries, Layout, Shape, Structure, stride};
use crate::matrix::try_copied;
use crate::{Ordering, Pattern, Result};
use tilechol_orderings::Elimination;

pub(crate) struct SupernodeTree {
    pub ordering: Ordering,
    /// How many dense rows were moved last.
    pub dense_rows: usize,
    /// The original index of each column.
    pub order: Vec<u32>,
    /// The order that the caller has prescribed. `order` differs from it only by moving
    /// independent columns past each other, which leaves every entry of L as it is.
    pub prescribed: Option<Vec<u32>>,
    pub shapes: Vec<Shape>,
    /// The entries of the exact factor, without padding.
    pub nnz_l: u64,
    /// The sum of the squares of its column counts.
    pub flops: u64,
    pub forecast: Forecast,
    pub cut: Cut,
}

impl SupernodeTree {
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
                Blocks::uniform(pattern, &inverse(&elimination.order)?, cut.size).shapes(&cut);
            Supernodes { order: elimination.order, shapes }
        } else {
            find_supernodes(&elimination)
        };
        let forecast = Forecast::new(&shapes, &cut, pattern.row_idx().len());
        Ok(Self {
            ordering,
            dense_rows,
            order,
            prescribed: None,
            shapes,
            nnz_l,
            flops,
            forecast,
            cut,
        })
    }

    /// Predicted nanoseconds on the planned workers.
    pub fn time(&self) -> f64 {
        self.forecast.time(self.cut.workers)
    }

    /// The entries that the panels will take, padding included.
    pub fn stored_entries(&self) -> u64 {
        let panels = self.shapes.iter().flat_map(|&shape| self.cut.plain(shape).panels(shape));
        panels.fold(0u64, |sum, (width, height)| {
            sum.saturating_add((width * stride(width, height)) as u64)
        })
    }

    /// About the bytes of the plan, which only count when tiles are tiny: a step per pair of tiles.
    pub fn plan_bytes(&self) -> u64 {
        let tiles = |shape: &Shape| (shape.width + shape.below) as f64 / self.cut.size as f64;
        (self.shapes.iter().map(|shape| tiles(shape).powi(2)).sum::<f64>() * 128.0) as u64
    }

    /// The order of elimination as the caller sees it.
    pub fn visible_order(&self) -> &[u32] {
        self.prescribed.as_deref().unwrap_or(&self.order)
    }

    /// The rows of the supernodes, and the pattern's entries in each.
    pub fn structure<'a>(&self, pattern: &'a Pattern) -> Result<(Structure, Entries<'a>)> {
        let (order, cut) = (try_copied(&self.order)?, &self.cut);
        let mut structure = match cut.uniform {
            true => Blocks::uniform(pattern, &inverse(&order)?, cut.size).structure(order, cut)?,
            false => Structure::without_rows(order, try_copied(&self.shapes)?)?,
        };
        let entries = Entries::new(pattern, &structure)?;
        if !cut.uniform {
            structure.find_rows(&entries)?;
        }
        Ok((structure, entries))
    }

    pub fn layout(&self, pattern: &Pattern) -> Result<Layout> {
        Layout::new(self.structure(pattern)?.0, &self.cut)
    }
}
