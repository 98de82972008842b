//! A block order as a layout of the sparse solver, and where each tile finds its values.
//!
//! Each block is one supernode, so a panel's columns lie in one block, and it has either all the
//! rows of a later block or none.

use crate::matrix::try_reserve;
use crate::memory::check_numbers;
use crate::plan::Plans;
use crate::plan::factor::Style;
use crate::symbolic::{self, Cut, Layout, Panel};
use crate::tridiagonal::shape::Part;
use crate::tridiagonal::{Scalar, Shape};
use crate::{Options, Result};
use std::ops::Range;
use std::sync::Arc;
use tilechol_kernels::copy::Copied;

/// How a piece gets its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// It is fill.
    Clear,
    Copy(Copied),
    /// A second coupling falls on it, transposed or not: the chain is periodic and very short.
    Add {
        transposed: bool,
    },
}

/// Rows of a tile that lie in one block, and their place in the caller's arrays.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub rows: Range<usize>,
    pub action: Action,
    pub array: usize,
    pub offset: usize,
    pub stride: usize,
}

impl Piece {
    pub fn is_fill(&self) -> bool {
        self.action == Action::Clear
    }

    pub fn is_transposed(&self) -> bool {
        matches!(self.action, Action::Copy(Copied::Transposed) | Action::Add { transposed: true })
    }
}

/// Lists laid end to end.
pub(super) struct Lists<T> {
    items: Vec<T>,
    starts: Vec<usize>,
}

impl<T> Lists<T> {
    fn new(count: usize, mut fill: impl FnMut(usize, &mut Vec<T>)) -> Self {
        let mut lists = Self { items: Vec::new(), starts: vec![0] };
        for list in 0..count {
            fill(list, &mut lists.items);
            lists.starts.push(lists.items.len());
        }
        lists
    }

    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

pub(in crate::tridiagonal) struct TilePlan {
    pub(super) shape: Shape,
    pub(super) plans: Arc<Plans>,
    /// For each region of the plan.
    pub(super) pieces: Lists<Piece>,
}

/// About the bytes that the layout and the plans take for each block, and for each row.
const PLAN_BYTES: (f64, f64) = (800.0, 40.0);

/// Refuses a shape whose plan and factor cannot fit, before anything of that size is built.
pub(in crate::tridiagonal) fn check_least_memory<T: Scalar>(
    shape: &Shape,
    limit: Option<u64>,
) -> Result<()> {
    let plan = PLAN_BYTES.0 * shape.block_count() as f64 + PLAN_BYTES.1 * shape.n() as f64;
    let [diagonal, below, arrow, tip] = shape.lengths().map(|len| len as f64);
    let entries = (diagonal + tip) / 2.0 + below + arrow;
    check_numbers::<T>(entries, limit)?;
    check_numbers::<T>(entries + plan / size_of::<T>() as f64, None)
}

impl TilePlan {
    pub fn new(
        shape: &Shape,
        order: &[usize],
        workers: usize,
        options: &Options,
    ) -> Result<Arc<Self>> {
        let cut = Cut::adaptive(options.tile_size, workers);
        let style =
            Style { tree_reduction: options.tree_reduction, lean: false, substitutes: true };
        let plans = Plans::new(layout(shape, order, &cut)?, style)?;
        let (layout, regions) = (&plans.layout, &plans.factor.regions);
        let pieces = Lists::new(regions.len(), |region, pieces| {
            let tile = layout.tile(regions[region].tiles.start);
            find_pieces(
                shape,
                layout,
                layout.panel(tile.panel),
                symbolic::widen(&tile.rows),
                pieces,
            );
        });
        Ok(Arc::new(Self { shape: shape.clone(), plans: Arc::new(plans), pieces }))
    }

    /// The numbers that a factor stores.
    pub fn entries(&self) -> usize {
        self.plans.factor.len + self.shape.n()
    }
}

/// The blocks of the factor, fill included.
pub(in crate::tridiagonal) fn eliminate(shape: &Shape, order: &[usize]) -> symbolic::Blocks {
    let (mut rank, mut starts) = (vec![0; order.len()], vec![0]);
    for (&block, place) in order.iter().zip(0u32..) {
        rank[block] = place;
        starts.push(starts[place as usize] + shape.size(block) as u32);
    }
    let mut below = vec![Vec::new(); order.len()];
    for (i, j) in shape.parts().map(|part| shape.place(part)).filter(|(i, j)| i != j) {
        below[rank[i].min(rank[j]) as usize].push(rank[i].max(rank[j]));
    }
    symbolic::Blocks::new(starts, below)
}

fn layout(shape: &Shape, order: &[usize], cut: &Cut) -> Result<Layout> {
    let mut rows = Vec::new();
    try_reserve(&mut rows, shape.n())?;
    rows.extend(order.iter().flat_map(|&block| shape.block_rows(block)).map(|row| row as u32));
    Layout::new(eliminate(shape, order).structure(rows, cut)?, cut)
}

/// The block that a row of the layout lies in, and its row there.
pub(super) fn block_and_row(shape: &Shape, layout: &Layout, row: u32) -> (usize, usize) {
    let original = layout.order[row as usize] as usize;
    let block = shape.block_of(original);
    (block, original - shape.block_rows(block).start)
}

/// The stored parts that make up the block in the rows of `i` and the columns of `j`, each with
/// whether it is stored transposed.
pub(super) fn parts_at(shape: &Shape, i: usize, j: usize) -> impl Iterator<Item = (Part, bool)> {
    let plain = shape.parts_of(j).filter(move |&part| shape.place(part).0 == i);
    let turned = shape.parts_of(i).skip(1).filter(move |&part| shape.place(part).0 == j);
    plain.map(|part| (part, false)).chain(turned.map(|part| (part, true)))
}

pub(super) fn find_pieces(
    shape: &Shape,
    layout: &Layout,
    panel: &Panel,
    tile: Range<usize>,
    pieces: &mut Vec<Piece>,
) {
    let (j, col) = block_and_row(shape, layout, panel.first);
    let mut top = tile.start;
    while top < tile.end {
        let (i, row) = block_and_row(shape, layout, layout.rows_of(panel)[top]);
        let bottom = tile.end.min(top + shape.size(i) - row);
        let (rows, first) = (top - tile.start..bottom - tile.start, pieces.len());
        for (part, transposed) in parts_at(shape, i, j) {
            let (array, range) = shape.locate(part);
            let stride = shape.size(shape.place(part).0);
            let offset =
                range.start + if transposed { col + row * stride } else { row + col * stride };
            let action = match transposed {
                _ if pieces.len() > first => Action::Add { transposed },
                true => Action::Copy(Copied::Transposed),
                false => Action::Copy(if top == 0 { Copied::Lower } else { Copied::Whole }),
            };
            pieces.push(Piece { rows: rows.clone(), action, array, offset, stride });
        }
        if pieces.len() == first {
            pieces.push(Piece { rows, action: Action::Clear, array: 0, offset: 0, stride: 0 });
        }
        top = bottom;
    }
}
