//! The matrix, the permuted matrix, the tiles and a close-up of the last ones, side by side.

use super::grid::{COLOURS, Grid};
use crate::error::{grouped, human_bytes};
use crate::symbolic::{Layout, SupernodeTree};
use crate::{Pattern, Result};

/// In pixels: the side of a picture, the space around it, and where it starts.
const SIDE: usize = 280;
const MARGIN: usize = 20;
const TOP: usize = 68;

/// The panels in the close-up, which is drawn if it magnifies at least so much.
const CLOSE_UP_PANELS: usize = 12;
const LEAST_MAGNIFICATION: usize = 3;

const FAINT: &str = r##"font-size="12" fill="#667085""##;

struct Picture {
    grid: Grid,
    caption: String,
    detail: String,
}

impl Picture {
    fn draw(&self, place: usize) -> String {
        let Self { grid, caption, detail } = self;
        let (x, side, bottom) = (MARGIN + place * (SIDE + MARGIN), grid.side, TOP + SIDE);
        let frame = format!(r#"x="{x}" y="{TOP}" width="{SIDE}" height="{SIDE}""#);
        let paths = (0..).zip(COLOURS).skip(1).filter_map(|(colour, fill)| {
            let runs = grid.runs(colour);
            let path: String =
                runs.map(|(y, run)| format!("M{} {y}h{}v1H{0}z", run.start, run.len())).collect();
            (!path.is_empty()).then(|| format!("<path fill=\"{fill}\" d=\"{path}\"/>\n"))
        });
        format!(
            "<rect {frame} fill=\"{}\" stroke=\"#d0d5dd\"/>\n\
             <svg {frame} viewBox=\"0 0 {side} {side}\" shape-rendering=\"crispEdges\">\n{}</svg>\n\
             <text x=\"{x}\" y=\"{}\" font-weight=\"bold\">{caption}</text>\n\
             <text x=\"{x}\" y=\"{}\" {FAINT}>{detail}</text>\n",
            COLOURS[0],
            paths.collect::<String>(),
            bottom + 20,
            bottom + 37,
        )
    }
}

fn pictures(pattern: &Pattern, tree: &SupernodeTree, layout: &Layout) -> Vec<Picture> {
    let count = |count: usize| grouped(count as u64);
    let mut pictures = vec![
        Picture {
            grid: Grid::of_entries(pattern, |index| index),
            caption: "The matrix".into(),
            detail: "darker is denser".into(),
        },
        Picture {
            grid: Grid::of_entries(pattern, |index| layout.position[index] as usize),
            caption: format!("Permuted: {}", tree.ordering),
            detail: format!("dense rows moved last: {}", count(tree.dense_rows)),
        },
        Picture {
            grid: Grid::of_tiles(layout, 0),
            caption: "The tiles of L".into(),
            detail: format!(
                "{} in {} panels",
                count(layout.tiles.len()),
                count(layout.panels.len())
            ),
        },
    ];
    let first = layout.panels.len().saturating_sub(CLOSE_UP_PANELS);
    let shown: usize = layout.panels[first..].iter().map(|panel| panel.width()).sum();
    if first > 0 && LEAST_MAGNIFICATION * shown <= layout.n() {
        pictures.push(Picture {
            grid: Grid::of_tiles(layout, first),
            caption: format!("Its last {} columns", count(shown)),
            detail: "a colour for each panel, a shade for each tile".into(),
        });
    }
    pictures
}

/// The whole drawing, headed by `name`.
pub(crate) fn svg(
    pattern: &Pattern,
    tree: &SupernodeTree,
    factor_bytes: u64,
    name: &str,
) -> Result<String> {
    let pictures = pictures(pattern, tree, &tree.layout(pattern)?);
    let (width, height) = (pictures.len() * (SIDE + MARGIN) + MARGIN, TOP + SIDE + 54);
    let figures = format!(
        "{} rows · {} entries in the lower triangle · {} in L · {} for the factor",
        grouped(pattern.n() as u64),
        grouped(pattern.row_idx().len() as u64),
        grouped(tree.nnz_l),
        human_bytes(factor_bytes),
    );
    let body: String = pictures.iter().enumerate().map(|(place, one)| one.draw(place)).collect();
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" style=\"max-width:100%;height:auto\" \
         font-family=\"sans-serif\" font-size=\"13\" fill=\"#1d2939\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n\
         <text x=\"{MARGIN}\" y=\"30\" font-size=\"17\" font-weight=\"bold\">{}</text>\n\
         <text x=\"{MARGIN}\" y=\"50\" {FAINT}>{figures}</text>\n{body}</svg>",
        escape(name),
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
