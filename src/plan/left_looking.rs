//! The left-looking tile Cholesky factorization: Algorithm 1 of Abdul Fattah, Ltaief, Rue and
//! Keyes, *sTiles: An Accelerated Computational Framework for Sparse Factorizations of Structured
//! Matrices*.
//!
//! A tile is loaded, takes its updates and is finished, and never changes again. The blocks that
//! steps declare are the tiles, by their numbers, and then the partial sums.

use super::graph::Graph;
use super::links::{Link, Links};
use crate::Result;
use crate::cost;
use crate::memory::Grow;
use crate::symbolic::Layout;
use std::ops::Range;

/// An update declares only this many of its last sources. Those have read the same rows of the
/// others, so it waits for them all the same.
const MOST_DECLARED: usize = 16;

/// Lists the steps of some panels. The paper's neighbours of k are the links that reach it.
pub(super) fn left_looking(
    layout: &Layout,
    links: &Links,
    panels: Range<u32>,
    steps: &mut Vec<Step>,
) -> Result<()> {
    for k in panels {
        let diagonal = layout.tiles_of(k).start;
        for m in layout.tiles_of(k) {
            steps.try_push(Step::on(m, Operation::Load))?;
            for n in links.reaching(k) {
                // Line 3 for the diagonal tile, and line 8 for the others.
                Step::update(layout, m, n).into_iter().try_for_each(|step| steps.try_push(step))?;
            }
            if k < layout.eliminated {
                // Lines 5 and 11.
                let finish = if m == diagonal { Operation::Potrf } else { Operation::Trsm };
                steps.try_push(Step::on(m, finish))?;
            }
        }
    }
    Ok(())
}

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub tile: u32,
    /// What it writes: the tile, or a partial sum that stands in for it.
    pub block: u32,
    pub operation: Operation,
}

#[derive(Clone, Debug)]
pub(super) enum Operation {
    /// Writes the matrix's entries.
    Load,
    /// SYRK or GEMM, with these of the link's rows.
    Update {
        link: Link,
        rows: Range<u32>,
    },
    /// Factors the diagonal block, and solves the rest of the tile.
    Potrf,
    Trsm,
    /// Begins a partial sum.
    Clear,
    /// GEADD of a partial sum, which is complete once this panel is.
    Add {
        sum: u32,
        last_source: u32,
    },
}

impl Step {
    pub fn on(tile: u32, operation: Operation) -> Self {
        Self { tile, block: tile, operation }
    }

    /// The update of a tile by a link, if that has rows in it.
    #[inline]
    pub fn update(layout: &Layout, tile: u32, link: &Link) -> Option<Self> {
        let rows = link.rows_in(layout, tile);
        (!rows.is_empty()).then(|| Self::on(tile, Operation::Update { link: link.clone(), rows }))
    }

    /// Whether it is an update whose sources are among these panels.
    #[inline]
    pub fn is_update_by(&self, panels: &Range<u32>) -> bool {
        let by = |link: &Link| self.block == self.tile && panels.contains(&link.sources.start);
        matches!(&self.operation, Operation::Update { link, .. } if by(link))
    }

    #[inline]
    pub fn cost(&self, layout: &Layout) -> f64 {
        let tile = layout.block_of(self.tile);
        let (height, width) = (tile.rows as usize, tile.cols as usize);
        match &self.operation {
            Operation::Load | Operation::Clear => cost::pass(tile.rows, tile.cols),
            Operation::Add { .. } => 2.0 * cost::pass(tile.rows, tile.cols),
            Operation::Update { link, rows } => {
                cost::update(rows.len(), link.count as usize, link.depth(layout), rows.start == 0)
            }
            Operation::Potrf => cost::factor(width) + cost::solve(height - width, width),
            Operation::Trsm => cost::solve(height, width),
        }
    }

    #[inline]
    pub fn declare(&self, layout: &Layout, graph: &mut Graph) -> Result<()> {
        let tile = layout.block_of(self.tile);
        let (height, width) = (tile.rows as usize, tile.cols as usize);
        match &self.operation {
            Operation::Load | Operation::Clear | Operation::Potrf => {}
            Operation::Trsm => {
                let diagonal = layout.tiles_of(layout.tile(self.tile).panel).start;
                graph.reads(diagonal, width * width / 2)?;
            }
            Operation::Add { sum, .. } => graph.reads(*sum, height * width)?,
            Operation::Update { link, rows } => {
                if rows.start > 0 {
                    reads_rows(layout, link, &(0..link.count), graph)?;
                }
                reads_rows(layout, link, rows, graph)?;
            }
        }
        graph.writes(self.block, height * width)
    }
}

/// Declares the tiles of a link's sources that hold some of its rows.
#[inline]
fn reads_rows(layout: &Layout, link: &Link, rows: &Range<u32>, graph: &mut Graph) -> Result<()> {
    let declared = link.sources.clone().rev().take(MOST_DECLARED);
    let depth = link.depth(layout) / declared.len();
    for source in declared {
        let top = layout.panel(source).block.rows - link.from_end;
        let (mut row, end) = (top + rows.start, top + rows.end);
        let mut tile = layout.tile_at(source, row);
        while row < end {
            let bottom = layout.tile(tile).rows.end.min(end);
            graph.reads(tile, (bottom - row) as usize * depth)?;
            (row, tile) = (bottom, tile + 1);
        }
    }
    Ok(())
}
