//! The matrix, the permuted matrix and the tiles, side by side.
//!
//! Each is binned on a grid, so the picture's size does not grow with the matrix.

use crate::symbolic::Layout;
use crate::{Analysis, Result};
use std::ops::Range;

/// The most cells along a side, and that side in pixels.
const CELLS: usize = 300;
const SIDE: usize = 300;
const MARGIN: usize = 20;
const TOP: usize = 64;

/// Colour 0 is the background. Entries take colour 1, and tiles alternate among the rest.
const COLOURS: [&str; 6] = ["#f4f5f7", "#27374d", "#1f6fb2", "#7db8e8", "#d9772b", "#f3bd8b"];

struct Grid {
    n: usize,
    side: usize,
    cells: Vec<u8>,
}

impl Grid {
    fn new(n: usize) -> Self {
        let side = n.clamp(1, CELLS);
        Self { n, side, cells: vec![0; side * side] }
    }

    fn cell(&self, index: usize) -> usize {
        index * self.side / self.n
    }

    fn of_entries(analysis: &Analysis, place: impl Fn(usize) -> usize) -> Self {
        let (pattern, mut grid) = (analysis.pattern(), Self::new(analysis.n()));
        let cell_of: Vec<usize> = (0..grid.n).map(|index| grid.cell(place(index))).collect();
        for (col, &x) in cell_of.iter().enumerate() {
            for y in pattern.row_idx()[pattern.column(col)].iter().map(|&row| cell_of[row as usize])
            {
                grid.cells[y * grid.side + x] = 1;
                grid.cells[x * grid.side + y] = 1;
            }
        }
        grid
    }

    fn of_tiles(layout: &Layout) -> Self {
        let mut grid = Self::new(layout.n());
        for (id, panel) in layout.panels.iter().enumerate() {
            let (left, right) =
                (grid.cell(panel.columns().start), grid.cell(panel.columns().end - 1));
            for (i, &row) in (0..).zip(layout.rows_of(panel)) {
                let y = grid.cell(row as usize);
                let colour = 2 + 2 * (id % 2) as u8 + (panel.tile_at(i) % 2) as u8;
                grid.cells[y * grid.side + left..=y * grid.side + right.min(y)].fill(colour);
            }
        }
        grid
    }

    /// The runs of one colour in each row of cells.
    fn runs(&self, colour: u8) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.cells.chunks(self.side).enumerate().flat_map(move |(y, row)| {
            let runs = row
                .chunk_by(u8::eq)
                .scan(0, |x, run| Some((run[0], std::mem::replace(x, *x + run.len())..*x)));
            runs.filter(move |(own, _)| *own == colour).map(move |(_, run)| (y, run))
        })
    }

    fn draw(&self, place: usize, caption: &str) -> String {
        let (x, side) = (MARGIN + place * (SIDE + MARGIN), self.side);
        let mut text = format!("<text x=\"{x}\" y=\"{}\">{caption}</text>\n", TOP - 8);
        text += &format!(
            "<svg x=\"{x}\" y=\"{TOP}\" width=\"{SIDE}\" height=\"{SIDE}\" viewBox=\"0 0 {side} {side}\" \
             shape-rendering=\"crispEdges\">\n<rect width=\"{side}\" height=\"{side}\" fill=\"{}\"/>\n",
            COLOURS[0]
        );
        for (colour, fill) in (0..).zip(COLOURS).skip(1) {
            let path: String = self
                .runs(colour)
                .map(|(y, run)| format!("M{} {y}h{}v1H{0}z", run.start, run.len()))
                .collect();
            if !path.is_empty() {
                text += &format!("<path fill=\"{fill}\" d=\"{path}\"/>\n");
            }
        }
        text + "</svg>\n"
    }
}

pub(crate) fn svg(analysis: &Analysis, name: &str) -> Result<String> {
    let layout = &analysis.prepared()?.skeleton.layout;
    let (width, height) = (3 * SIDE + 4 * MARGIN, TOP + SIDE + MARGIN);
    let title =
        format!("{}: {} rows, {} entries in L", escape(name), analysis.n(), analysis.nnz_l());
    let permuted = Grid::of_entries(analysis, |index| layout.position[index] as usize);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n\
         <text x=\"{MARGIN}\" y=\"26\" font-size=\"16\" font-weight=\"bold\">{title}</text>\n{}{}{}</svg>",
        Grid::of_entries(analysis, |index| index).draw(0, "The matrix"),
        permuted.draw(1, &format!("Permuted ({})", analysis.ordering())),
        Grid::of_tiles(layout)
            .draw(2, &format!("L: {} tiles in {} panels", layout.tile_count, layout.panels.len())),
    ))
}

/// Text as XML character data, without the characters that XML forbids.
fn escape(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.to_string(),
        other => other.to_string(),
    });
    escaped.collect()
}
