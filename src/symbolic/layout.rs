//! Where each entry of the factor is stored.
//!
//! A *supernode* is cut into *panels*. A panel is one column-major matrix over its own columns and
//! its rows, which begin with those columns; so the panels of a supernode share the end of one row
//! list. A panel's rows are cut into *tiles*, the first of which holds the diagonal block.

use super::tiling::{LINE, Tiling};
use super::{Cut, Shape, Shares, Structure, widen};
use crate::Result;
use crate::cost;
use crate::matrix::try_filled;
use crate::memory::Grow;
use std::ops::Range;

/// The share of its incoming updates that counts as time which a supernode has: cutting it finer
/// would slow them more than it shortens the critical path.
const INCOMING_SHARE: f64 = 0.25;

/// The distance between a panel's columns: whole cache lines where the padding is small, and an
/// odd number of them where the columns would otherwise compete for a few cache sets.
pub(crate) fn stride(width: usize, height: usize) -> usize {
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
}

#[derive(Clone, Debug)]
pub(crate) struct Tile {
    pub panel: u32,
    /// Counted in the panel.
    pub rows: Range<u32>,
}

pub(crate) struct Layout {
    /// The original index of each column.
    pub order: Vec<u32>,
    /// The column of each original index.
    pub position: Vec<u32>,
    pub shapes: Vec<Shape>,
    /// How the workers spread over the supernodes in a factorization.
    pub shares: Shares,
    /// The cost of the updates that each supernode takes from others, if it may be shared.
    pub incoming: Vec<f32>,
    /// Whether the factorization is too short, and too seldom done, to be divided.
    pub is_one_task: bool,
    pub panels: Vec<Panel>,
    pub tiles: Vec<Tile>,
    /// The panel of each column.
    pub panel_of: Vec<u32>,
    /// The row list of every supernode, one after another, each ascending.
    pub rows: Vec<u32>,
    pub cut: Cut,
    /// The entries that the panels take in the store.
    pub len: usize,
    pub tallest_panel: usize,
    /// How many leading panels are eliminated; see [`Structure::eliminated`].
    pub eliminated: u32,
    first_panels: Vec<u32>,
    first_tiles: Vec<u32>,
}

impl Layout {
    pub fn new(structure: Structure, cut: &Cut) -> Result<Self> {
        let shares = Shares::new(&structure.shapes, Shape::cost, cut.workers)?;
        let (incoming, links) = incoming_costs(&structure, &shares, cut)?;
        // A device divides the work by a plan of its own.
        let is_one_task = cut.device_width.is_some()
            || (!cut.uniform && cost::is_one_task(shares.total, links, cut.reuse));
        let Structure { order, position, shapes, supernode_of, rows, starts, eliminated } =
            structure;
        let mut layout = Self {
            tallest_panel: shapes.iter().map(Shape::height).max().unwrap_or(0),
            first_panels: try_filled(0, shapes.len() + 1)?,
            first_tiles: vec![0],
            panel_of: supernode_of,
            panels: Vec::new(),
            tiles: Vec::new(),
            cut: *cut,
            len: 0,
            eliminated: 0,
            order,
            position,
            shapes,
            shares,
            incoming,
            is_one_task,
            rows,
        };
        layout.panels.make_room(layout.shapes.len())?;
        for (supernode, &end) in starts[1..].iter().enumerate() {
            for (width, height) in layout.tiling(supernode).panels(layout.shapes[supernode]) {
                layout.push_panel(width, end - height..end)?;
            }
            layout.first_panels[supernode + 1] = layout.panels.len() as u32;
        }
        layout.tiles.make_room(layout.panels.len())?;
        layout.first_tiles.make_room(layout.panels.len())?;
        for supernode in 0..layout.shapes.len() {
            let height = layout.tiling(supernode).height;
            layout
                .panels_of(supernode as u32..supernode as u32 + 1)
                .try_for_each(|panel| layout.push_tiles(panel, height))?;
        }
        Ok(Self { eliminated: layout.first_panels[eliminated], ..layout })
    }

    #[inline]
    fn tiling(&self, supernode: usize) -> Tiling {
        let (shape, may_share) = (self.shapes[supernode], !self.cut.uniform && !self.is_one_task);
        if let Some(most) = self.cut.device_width {
            return self.cut.on_device(shape, most);
        }
        if !(may_share
            && self.shares.is_crowded(supernode)
            && shape.cost() >= cost::SHORTEST_SHARED)
        {
            return self.cut.plain(shape);
        }
        let work = shape.cost().max(INCOMING_SHARE * f64::from(self.incoming[supernode]));
        self.cut.shared(shape, work / f64::from(self.shares.workers[supernode]))
    }

    #[inline]
    fn push_panel(&mut self, width: usize, rows: Range<usize>) -> Result<()> {
        let (height, stride) = (rows.len(), stride(width, rows.len()));
        let offset =
            if stride.is_multiple_of(LINE) { self.len.next_multiple_of(LINE) } else { self.len };
        let block =
            Block { offset, rows: height as u32, cols: width as u32, stride: stride as u32 };
        let panel = Panel { block, first: self.rows[rows.start], rows_start: rows.start };
        self.panel_of[panel.columns()].fill(self.panels.len() as u32);
        self.len = offset + block.span();
        self.panels.try_push(panel)
    }

    /// Cuts a panel into tiles that stay in cache and are no taller than about `tallest`.
    fn push_tiles(&mut self, id: u32, tallest: usize) -> Result<()> {
        let (panel, first) = (self.panel(id).clone(), self.tiles.len());
        let (cached, mut bottom) =
            (self.cut.cached_height(panel.width(), panel.height()), panel.height());
        while bottom > 0 {
            let top = match tallest < cached {
                true => self.aligned_top(&panel, bottom, tallest),
                false if bottom <= cached => 0,
                false => (bottom - 1) / cached * cached,
            };
            self.tiles.try_push(Tile { panel: id, rows: top as u32..bottom as u32 })?;
            bottom = top;
        }
        self.tiles[first..].reverse();
        self.first_tiles.try_push(self.tiles.len() as u32)
    }

    /// The top of a tile of about `height` rows, if possible where a later panel's columns begin.
    /// Counting from the bottom gives neighbouring panels the same cuts, so that a tile waits for
    /// one tile beside it and not for two; and it leaves an arrow's rows in tiles of their own.
    fn aligned_top(&self, panel: &Panel, bottom: usize, height: usize) -> usize {
        if bottom <= panel.width() || 2 * bottom < 3 * height {
            return 0;
        }
        let (rows, ideal) = (self.rows_of(panel), (bottom - height).max(panel.width()));
        let owner = self.panel(self.panel_of[rows[ideal] as usize]).columns();
        let ends =
            [owner.start, owner.end].map(|end| rows.partition_point(|&r| (r as usize) < end));
        let near =
            ends.into_iter().filter(|&end| end < bottom && end.abs_diff(ideal) <= height / 2);
        near.min_by_key(|end| end.abs_diff(ideal)).unwrap_or(ideal)
    }

    /// The order of the matrix.
    pub fn n(&self) -> usize {
        self.order.len()
    }

    #[inline]
    pub fn panel(&self, panel: u32) -> &Panel {
        &self.panels[panel as usize]
    }

    #[inline]
    pub fn tile(&self, tile: u32) -> &Tile {
        &self.tiles[tile as usize]
    }

    /// A tile's storage.
    #[inline]
    pub fn block_of(&self, tile: u32) -> Block {
        let Tile { panel, rows } = self.tile(tile);
        self.panel(*panel).block.in_rows(rows.clone())
    }

    /// The panels of a run of supernodes.
    #[inline]
    pub fn panels_of(&self, supernodes: Range<u32>) -> Range<u32> {
        self.first_panels[supernodes.start as usize]..self.first_panels[supernodes.end as usize]
    }

    #[inline]
    pub fn tiles_of(&self, panel: u32) -> Range<u32> {
        self.first_tiles[panel as usize]..self.first_tiles[panel as usize + 1]
    }

    /// Whether a panel is the only one of its supernode.
    #[inline]
    pub fn is_whole_supernode(&self, panel: u32) -> bool {
        let end = |id: u32| self.panels.get(id as usize).map(|panel| panel.row_range().end);
        end(panel.wrapping_sub(1)) != end(panel) && end(panel + 1) != end(panel)
    }

    /// The tile that holds a panel's `row`-th row.
    #[inline]
    pub fn tile_at(&self, panel: u32, row: u32) -> u32 {
        let tiles = self.tiles_of(panel);
        let later = &self.tiles[tiles.start as usize + 1..tiles.end as usize];
        tiles.start + later.partition_point(|tile| tile.rows.start <= row) as u32
    }

    /// The columns of a run of panels, which is not empty.
    #[inline]
    pub fn columns_of(&self, panels: &Range<u32>) -> Range<usize> {
        let panels = &self.panels[widen(panels)];
        panels[0].columns().start..panels[panels.len() - 1].columns().end
    }

    #[inline]
    pub fn rows_of(&self, panel: &Panel) -> &[u32] {
        &self.rows[panel.row_range()]
    }

    /// The rows under a panel's diagonal block.
    #[inline]
    pub fn rows_below(&self, panel: &Panel) -> &[u32] {
        &self.rows_of(panel)[panel.width()..]
    }

    /// The panel that has the first row under a panel's diagonal block.
    #[inline]
    pub fn parent(&self, panel: u32) -> Option<u32> {
        self.rows_below(self.panel(panel)).first().map(|&row| self.panel_of[row as usize])
    }

    /// The original indices of the eliminated columns, and of the others.
    pub fn split_order(&self) -> (&[u32], &[u32]) {
        let first_kept = self.panels.get(self.eliminated as usize);
        self.order.split_at(first_kept.map_or(self.n(), |panel| panel.first as usize))
    }
}

/// With the number of updates that they sum. Light subtrees, which are never shared, stay at zero.
fn incoming_costs(structure: &Structure, shares: &Shares, cut: &Cut) -> Result<(Vec<f32>, usize)> {
    let mut links = 0;
    let (mut costs, grain) =
        (try_filled(0.0, structure.shapes.len())?, cost::grain(shares.total, cut.workers));
    for (source, shape) in structure.shapes.iter().enumerate() {
        let rows = structure.rows_below(source);
        let mut end = rows.len();
        while let Some(&row) = rows[..end].last() {
            let target = structure.supernode_of[row as usize] as usize;
            if shares.subtree[target] <= grain && !shares.is_crowded(target) {
                break;
            }
            let first = structure.columns(target).start;
            let start = rows[..end].partition_point(|&row| (row as usize) < first);
            costs[target] +=
                cost::update(rows.len() - start, end - start, shape.width as usize, true) as f32;
            (end, links) = (start, links + 1);
        }
    }
    Ok((costs, links))
}
