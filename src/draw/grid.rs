//! Bins a matrix or its tiles on a grid of coloured cells, whose size does not grow with the matrix.

use crate::Pattern;
use crate::symbolic::Layout;
use std::ops::Range;

/// The most cells along a side.
const MOST_CELLS: usize = 280;

/// The background, four blues for entries by density, and two pairs of shades for tiles.
pub(super) const COLOURS: [&str; 9] = [
    "#f5f6f8", "#9dbfe0", "#5f95c9", "#2d66a3", "#123a66", "#d9662b", "#f2a672", "#1f8a80",
    "#7cc7bd",
];
const FIRST_TILE_COLOUR: u8 = 5;

/// A cell takes the next blue when its entries exceed each of these shares of its area.
const DENSITY_STEPS: [f64; 4] = [0.0, 0.01, 0.08, 0.4];

/// Panels of fewer cells all take one colour: alternating would only be noise.
const NARROWEST_TOLD_APART: usize = 2;

pub(super) struct Grid {
    /// The rows, and the columns, that it shows.
    window: Range<usize>,
    pub side: usize,
    /// The colour of each cell, row by row.
    cells: Vec<u8>,
}

impl Grid {
    fn new(window: Range<usize>) -> Self {
        let side = window.len().clamp(1, MOST_CELLS);
        Self { window, side, cells: vec![0; side * side] }
    }

    fn cell(&self, index: usize) -> usize {
        (index - self.window.start) * self.side / self.window.len()
    }

    /// Both triangles of a pattern, with row and column `i` at `place(i)`.
    pub fn of_entries(pattern: &Pattern, place: impl Fn(usize) -> usize) -> Self {
        let mut grid = Self::new(0..pattern.n());
        let cell_of: Vec<usize> = (0..pattern.n()).map(|index| grid.cell(place(index))).collect();
        let mut counts = vec![0u64; grid.cells.len()];
        for (col, &x) in cell_of.iter().enumerate() {
            for &row in &pattern.row_idx()[pattern.column(col)] {
                let y = cell_of[row as usize];
                counts[y * grid.side + x] += 1;
                counts[x * grid.side + y] += u64::from(row as usize != col);
            }
        }
        let area = (pattern.n() as f64 / grid.side as f64).powi(2);
        for (cell, count) in grid.cells.iter_mut().zip(counts) {
            *cell = DENSITY_STEPS.iter().filter(|&share| count as f64 > share * area).count() as u8;
        }
        grid
    }

    /// The tiles from panel `first` on. Panels alternate in colour, and their tiles in shade.
    pub fn of_tiles(layout: &Layout, first: usize) -> Self {
        let start = layout.panels.get(first).map_or(0, |panel| panel.columns().start);
        let mut grid = Self::new(start..layout.n());
        for (id, panel) in layout.panels.iter().enumerate().skip(first) {
            let (columns, rows) = (panel.columns(), layout.rows_of(panel));
            let (left, right) = (grid.cell(columns.start), grid.cell(columns.end - 1));
            let is_wide = columns.len() * MOST_CELLS >= NARROWEST_TOLD_APART * grid.window.len();
            let mut i = 0;
            while let Some(&row) = rows.get(i) {
                let y = grid.cell(row as usize);
                let tile = layout.tile_at(id as u32, i as u32) - layout.tiles_of(id as u32).start;
                let shade = 2 * (id % 2) as u8 + (tile % 2) as u8;
                let colour = FIRST_TILE_COLOUR + if is_wide { shade } else { 0 };
                grid.cells[y * grid.side..][left..=right.min(y)].fill(colour);
                i += rows[i..].partition_point(|&row| grid.cell(row as usize) == y);
            }
        }
        grid
    }

    /// The runs of one colour in each row of cells.
    pub fn runs(&self, colour: u8) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.cells.chunks(self.side).enumerate().flat_map(move |(y, row)| {
            let runs = row
                .chunk_by(u8::eq)
                .scan(0, |x, run| Some((run[0], std::mem::replace(x, *x + run.len())..*x)));
            runs.filter(move |(own, _)| *own == colour).map(move |(_, run)| (y, run))
        })
    }
}
