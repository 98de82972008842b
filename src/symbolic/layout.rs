//! Where each entry of the factor is stored.
//!
//! A *supernode* is cut into *panels*. A panel is one column-major matrix over its own columns and
//! its rows, which begin with those columns; so the panels of a supernode share the end of one row
//! list. A panel's rows are cut into *tiles*, the first of which holds the diagonal block.

use super::{cost, widen};
use crate::Result;
use crate::matrix::try_filled;
use std::ops::Range;

/// Entries in a cache line, in double precision.
const LINE: usize = 8;

/// Tile heights are multiples of the tallest register block.
const STRIP: usize = 24;

/// A supernode's size and place in the tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub width: u32,
    /// The rows under its diagonal block.
    pub below: u32,
    /// The supernode of the first of them, or `NO_PARENT`.
    pub parent: u32,
}

impl Shape {
    pub fn cost(&self) -> f64 {
        cost::supernode(self.width as usize, self.below as usize)
    }
}

/// How supernodes are cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    /// The greatest width of a panel.
    pub size: usize,
    /// Whether tiles are squares of that size.
    pub uniform: bool,
    /// The workers that there should be enough tiles for.
    pub workers: usize,
}

impl Cut {
    /// Wide enough to hide a product's stores; and a tile three times as tall stays in L2 cache.
    pub const ADAPTIVE_SIZE: usize = 128;

    /// The width and height of each panel of a supernode.
    pub fn panels(&self, shape: Shape) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (width, below) = (shape.width as usize, shape.below as usize);
        let step = match self.uniform || width <= self.size {
            true => self.size,
            false => {
                width.div_ceil(width.div_ceil(self.size)).next_multiple_of(LINE).min(self.size)
            }
        };
        let lefts =
            std::iter::successors(Some(width), move |&left| (left > step).then(|| left - step));
        lefts.map(move |left| (left.min(step), left + below))
    }

    fn tile_height(&self, width: usize, height: usize, grain: f64) -> usize {
        if self.uniform || height <= 2 * STRIP {
            return if self.uniform { self.size } else { height };
        }
        let for_cache = height.div_ceil(3 * self.size * self.size / width);
        let for_workers = (cost::body(width, height - width) / grain) as usize;
        let count = for_cache.max(for_workers.min(self.workers));
        height.div_ceil(count).max(width).max(2 * STRIP).next_multiple_of(STRIP)
    }
}

/// The distance between a panel's columns: whole cache lines where the padding is small, and an
/// odd number of them where the columns would otherwise compete for a few cache sets.
pub(super) fn stride(width: usize, height: usize) -> usize {
    const FIRST_LEVEL_CACHE: usize = 4096;
    match height.div_ceil(LINE) {
        _ if width < LINE / 2 || height < 3 * LINE => height,
        lines if width * height > FIRST_LEVEL_CACHE && lines % 4 == 0 => (lines + 1) * LINE,
        lines => lines * LINE,
    }
}

/// A column-major matrix inside the tile store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    pub offset: usize,
    pub rows: u32,
    pub cols: u32,
    pub stride: u32,
}

impl Block {
    /// The same columns, in `rows` only.
    #[inline]
    pub fn in_rows(self, rows: Range<u32>) -> Self {
        Self { offset: self.offset + rows.start as usize, rows: rows.end - rows.start, ..self }
    }

    /// Where entry (row, col) is stored.
    #[inline]
    pub fn at(&self, row: u32, col: u32) -> usize {
        self.offset + row as usize + col as usize * self.stride as usize
    }

    /// The entries from its first to the end of its last column's stride.
    pub fn span(&self) -> usize {
        self.cols as usize * self.stride as usize
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Panel {
    /// Its storage. What lies above the diagonal is scratch.
    pub block: Block,
    /// Its first column.
    pub first: u32,
    /// Where its rows start in the shared row lists.
    pub rows_start: usize,
    /// The number of its first tile among all tiles.
    pub first_tile: u32,
    /// The height of each of its tiles but the last.
    pub tile_height: u32,
}

impl Panel {
    #[inline]
    pub fn width(&self) -> usize {
        self.block.cols as usize
    }

    #[inline]
    pub fn height(&self) -> usize {
        self.block.rows as usize
    }

    #[inline]
    pub fn columns(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.width()
    }

    /// Its part of a list that runs parallel to the shared row lists.
    #[inline]
    pub fn row_range(&self) -> Range<usize> {
        self.rows_start..self.rows_start + self.height()
    }

    pub fn tile_count(&self) -> u32 {
        self.tile_at(self.block.rows - 1) + 1
    }

    /// Which of its tiles holds its `row`-th row.
    #[inline]
    pub fn tile_at(&self, row: u32) -> u32 {
        if row < self.tile_height { 0 } else { row / self.tile_height }
    }

    /// The rows of the panel that its `tile`-th tile covers.
    pub fn tile_rows(&self, tile: u32) -> Range<u32> {
        let top = tile * self.tile_height;
        top..self.block.rows.min(top + self.tile_height)
    }
}

pub(crate) struct Layout {
    /// The original index of each column.
    pub order: Vec<u32>,
    /// The column of each original index.
    pub position: Vec<u32>,
    pub shapes: Vec<Shape>,
    pub panels: Vec<Panel>,
    /// The panel of each column.
    pub panel_of: Vec<u32>,
    /// The row list of every supernode, one after another, each ascending.
    pub rows: Vec<u32>,
    pub cut: Cut,
    pub tile_count: usize,
    /// The entries that the panels take in the store.
    pub len: usize,
    /// How many leading panels are eliminated: all, unless the factorization is partial. The rest
    /// take their updates and give none, which leaves the Schur complement in them.
    pub eliminated: u32,
    first_panels: Vec<u32>,
}

impl Layout {
    /// Places every panel. The rows below each supernode are left for the caller to fill in.
    pub(super) fn without_rows(order: Vec<u32>, shapes: Vec<Shape>, cut: &Cut) -> Result<Self> {
        let row_count = shapes.iter().map(|shape| (shape.width + shape.below) as usize).sum();
        let mut layout = Self {
            position: inverse(&order),
            panel_of: Vec::with_capacity(order.len()),
            order,
            panels: Vec::with_capacity(shapes.len()),
            rows: try_filled(0, row_count)?,
            cut: *cut,
            tile_count: 0,
            len: 0,
            eliminated: 0,
            first_panels: vec![0],
            shapes: Vec::new(),
        };
        let grain = cost::grain(shapes.iter().map(Shape::cost).sum(), cut.workers);
        let mut rows_end = 0;
        for &shape in &shapes {
            rows_end += (shape.width + shape.below) as usize;
            for (width, height) in cut.panels(shape) {
                layout.push_panel(width, rows_end - height..rows_end, grain);
            }
            layout.first_panels.push(layout.panels.len() as u32);
        }
        Ok(Self { shapes, eliminated: layout.panels.len() as u32, ..layout })
    }

    /// The same panels, cut into tiles for another number of workers.
    pub fn recut(&self, workers: usize) -> Result<Self> {
        let mut layout = Self::without_rows(
            self.order.clone(),
            self.shapes.clone(),
            &Cut { workers, ..self.cut },
        )?;
        layout.rows.copy_from_slice(&self.rows);
        Ok(Self { eliminated: self.eliminated, ..layout })
    }

    fn push_panel(&mut self, width: usize, rows: Range<usize>, grain: f64) {
        let (height, first) = (rows.len(), self.panel_of.len() as u32);
        let stride = stride(width, height);
        let offset =
            if stride.is_multiple_of(LINE) { self.len.next_multiple_of(LINE) } else { self.len };
        let panel = Panel {
            block: Block { offset, rows: height as u32, cols: width as u32, stride: stride as u32 },
            first,
            rows_start: rows.start,
            first_tile: self.tile_count as u32,
            tile_height: self.cut.tile_height(width, height, grain) as u32,
        };
        self.rows[rows][..width].iter_mut().zip(first..).for_each(|(row, column)| *row = column);
        self.panel_of.resize(first as usize + width, self.panels.len() as u32);
        self.len = offset + panel.block.span();
        self.tile_count += panel.tile_count() as usize;
        self.panels.push(panel);
    }

    /// The order of the matrix.
    pub fn n(&self) -> usize {
        self.order.len()
    }

    #[inline]
    pub fn panel(&self, panel: u32) -> &Panel {
        &self.panels[panel as usize]
    }

    /// The panels of a run of supernodes.
    #[inline]
    pub fn panels_of(&self, supernodes: Range<u32>) -> Range<u32> {
        self.first_panels[supernodes.start as usize]..self.first_panels[supernodes.end as usize]
    }

    /// The supernode that has a column.
    #[cfg(feature = "mpi")]
    pub fn supernode_of(&self, column: u32) -> u32 {
        let panel = self.panel_of[column as usize];
        self.first_panels.partition_point(|&first| first <= panel) as u32 - 1
    }

    /// The columns of a run of panels, which is not empty.
    pub fn columns_of(&self, panels: &Range<u32>) -> Range<usize> {
        let panels = &self.panels[widen(panels)];
        panels[0].columns().start..panels[panels.len() - 1].columns().end
    }

    #[inline]
    pub fn rows_of(&self, panel: &Panel) -> &[u32] {
        &self.rows[panel.row_range()]
    }

    pub(super) fn range_below(&self, supernode: usize) -> Range<usize> {
        let last = self.panel(self.first_panels[supernode + 1] - 1);
        last.rows_start + last.width()..last.row_range().end
    }

    /// The rows under a supernode's diagonal block.
    pub fn rows_below(&self, supernode: usize) -> &[u32] {
        &self.rows[self.range_below(supernode)]
    }

    pub(super) fn rows_below_mut(&mut self, supernode: usize) -> &mut [u32] {
        let range = self.range_below(supernode);
        &mut self.rows[range]
    }
}

pub(super) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&original, new)| position[original as usize] = new);
    position
}
