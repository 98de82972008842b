//! The plans of a factor on a CUDA device. Making them needs no device.
//!
//! The layout is the processor's. Its *large* panels go to cuBLAS and cuSOLVER one by one. The
//! others are cut into *strips*, and each kernel takes all strips of one *level*. A kernel finds
//! its rows by itself, in tables far smaller than the processor's lists of addresses.

// Without the feature, `analyze` only counts them.
#![cfg_attr(not(feature = "cuda"), allow(dead_code))]

mod levels;
mod steps;
mod strips;
mod table;
mod timetable;

#[cfg(feature = "cuda")]
pub(crate) use steps::Batch;
pub(crate) use steps::{Dense, Large, Step};
pub(crate) use timetable::Timetable;

use crate::symbolic::{Layout, find_row};
use crate::{Pattern, Precision, Result};
use levels::Levels;
use std::ops::Range;
use steps::Planner;
use strips::Strips;
use table::Table;

/// The threads of every block, and the side of a tile. The kernels' `all.cuh` has the same two.
pub(crate) const THREADS: usize = 64;
pub(crate) const SIDE: usize = 32;

/// By default the driver has eight queues to a device: more streams would only share them.
const MOST_STREAMS: usize = 8;

/// The scratch takes this share of the store, and all streams' workspaces twice as much.
const SCRATCH_SHARE: usize = 16;

/// A smaller scratch would only add copies.
const LEAST_SCRATCH: usize = 1024;

/// The bytes of workspace that cuBLAS needs, and those that it recommends for most devices.
const BLAS_BYTES: (usize, usize) = (16 << 10, 4 << 20);

/// The driver keeps kilobytes for each node, so longer work is not made a graph.
const MOST_NODES: usize = 1 << 18;

/// The bytes of so many numbers.
pub(crate) fn bytes_of(len: usize, precision: Precision) -> usize {
    len.saturating_mul(if precision == Precision::F32 { 4 } else { 8 })
}

/// What the kernels read, in the host's memory or on the device.
pub(crate) struct Tables<T> {
    pub strips: T,
    pub rows: T,
    pub pieces: T,
    pub tiles: T,
    pub links: T,
    /// The place in the store of each of the pattern's canonical entries.
    pub places: T,
}

#[cfg(feature = "cuda")]
impl<T> Tables<T> {
    pub fn try_map<U>(self, change: impl Fn(&T) -> Result<U>) -> Result<Tables<U>> {
        Ok(Tables {
            strips: change(&self.strips)?,
            rows: change(&self.rows)?,
            pieces: change(&self.pieces)?,
            tiles: change(&self.tiles)?,
            links: change(&self.links)?,
            places: change(&self.places)?,
        })
    }
}

pub(crate) struct DevicePlan {
    pub precision: Precision,
    /// The matrix's rows and canonical entries, and the numbers of the store.
    pub n: usize,
    pub entries: usize,
    pub len: usize,
    pub strips: usize,
    pub levels: usize,
    pub large: Vec<Large>,
    /// The numbers of the scratch, through which the values come and L's diagonal goes, a part at a
    /// time. In between it holds partial sums, which take `sums_len` of them.
    pub scratch_len: usize,
    pub sums_len: usize,
    /// The strips that have each part of the diagonal.
    pub diagonal_strips: Vec<Range<usize>>,
    pub streams: usize,
    /// Each stream's numbers for a product, and its bytes for cuBLAS. Zero without large panels.
    pub product_len: usize,
    pub blas_bytes: usize,
    table_bytes: usize,
    pub factorization: Timetable,
    pub forward: Timetable,
    pub backward: Timetable,
    pub inversion: Timetable,
}

impl DevicePlan {
    /// Each stream's room for products starts at a multiple of this many numbers.
    pub const ALIGNMENT: usize = 64;

    /// For at most as many streams as `threads`.
    pub fn new(
        layout: &Layout,
        pattern: &Pattern,
        precision: Precision,
        threads: usize,
    ) -> Result<(Self, Tables<Vec<u64>>)> {
        let (n, entries, strips) = (layout.n(), pattern.row_idx().len(), Strips::new(layout)?);
        let room = (layout.len / SCRATCH_SHARE).max(LEAST_SCRATCH);
        let Levels { all: levels, pieces, tiles, links, sums_len } = Levels::new(&strips, room)?;
        let ids = Vec::from_iter((0..layout.panels.len() as u32).filter(|&id| strips.is_large(id)));
        let large = Vec::from_iter(ids.iter().map(|&id| describe(&strips, id)));
        let planner = Planner { strips: &strips, levels: &levels, ids: &ids, large: &large };

        let factorization = planner.factorization()?;
        let steps =
            (0..factorization.graph.len() as u32).flat_map(|task| factorization.steps(task));
        let product_len = steps.map(|step| product_len(step, &large)).max().unwrap_or(0);
        let product_len = product_len.next_multiple_of(Self::ALIGNMENT);
        let blas_bytes = match large.len() {
            0 => 0,
            _ => (bytes_of(room, precision) / MOST_STREAMS)
                .next_multiple_of(256)
                .clamp(BLAS_BYTES.0, BLAS_BYTES.1),
        };
        let affordable = if large.is_empty() { 1 } else { 2 * room / product_len.max(1) };
        let streams = threads.min(MOST_STREAMS).min(affordable).max(1);

        let [strip_table, rows] = strips.tables()?;
        let (pieces, tiles, links) = (pieces.finish()?, tiles.finish()?, links.finish()?);
        let places = places(layout, pattern)?;
        let words = [&strip_table, &rows, &pieces, &tiles, &links, &places].map(Vec::len);
        let scratch_len = room.min(entries.max(n)).max(sums_len).max(1);
        let owners = |columns: Range<usize>| {
            strips.owner(columns.start as u32)..strips.owner(columns.end as u32 - 1) + 1
        };
        let plan = Self {
            precision,
            n,
            entries,
            len: layout.len,
            strips: strips.all.len(),
            levels: levels.len(),
            scratch_len,
            sums_len,
            diagonal_strips: parts(n, scratch_len).map(owners).collect(),
            streams,
            product_len,
            blas_bytes,
            table_bytes: 8 * words.iter().sum::<usize>(),
            factorization: Timetable::new(factorization, streams)?,
            forward: Timetable::new(planner.forward()?, streams)?,
            backward: Timetable::new(planner.backward()?, streams)?,
            inversion: Timetable::new(planner.inversion()?, streams)?,
            large,
        };
        Ok((plan, Tables { strips: strip_table, rows, pieces, tiles, links, places }))
    }

    /// The numbers of a right-hand side on the device: its rows, and then its partial sums.
    pub fn column_len(&self) -> usize {
        self.n + self.sums_len
    }

    /// All the device memory that a factor asks for, unless POTRF wants more than a product's room.
    pub fn device_bytes(&self) -> u64 {
        // An empty array takes one number.
        let numbers = self.len.max(1) + self.scratch_len + (self.streams * self.product_len).max(1);
        let others =
            self.table_bytes + self.streams * self.blas_bytes + 4 * self.large.len().max(1);
        (bytes_of(numbers, self.precision) + others) as u64
    }

    /// What a refactorization sends: one triangle's values, and the shift.
    pub fn uploaded_bytes(&self) -> u64 {
        bytes_of(self.entries + 1, self.precision) as u64
    }

    /// The kernels, library calls and copies of a refactorization.
    pub fn nodes(&self) -> usize {
        let copies = parts(self.entries, self.scratch_len).len() + 1 + self.diagonal_strips.len();
        // Each copy has its kernel. The store is cleared, and POTRF's statuses are fetched.
        self.factorization.steps().count() + 2 * copies + 1 + usize::from(!self.large.is_empty())
    }

    /// Whether work is replayed as graphs.
    pub fn is_replayed(&self) -> bool {
        self.nodes() <= MOST_NODES
    }
}

/// `0..len` in parts of at most `most`.
pub(crate) fn parts(len: usize, most: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    (0..len).step_by(most).map(move |start| start..len.min(start + most))
}

fn describe(strips: &Strips<'_>, id: u32) -> Large {
    let panel = strips.layout.panel(id);
    let below = strips.layout.rows_below(panel);
    let run =
        below.first().copied().filter(|&row| below.last() == Some(&(row + below.len() as u32 - 1)));
    let last_strip = strips.of_panel(id).end - 1;
    Large { block: panel.block, first: panel.first, last_strip, run }
}

/// The room that a step needs on its stream. POTRF is offered a tile's width of its panel.
fn product_len(step: &Step, large: &[Large]) -> usize {
    match step {
        Step::Large(number, Dense::Potrf) => SIDE * (large[*number].block.cols as usize + 1),
        Step::Large(number, Dense::Multiply(columns)) => {
            large[*number].below(columns.start).rows as usize * columns.len()
        }
        _ => 0,
    }
}

fn places(layout: &Layout, pattern: &Pattern) -> Result<Vec<u64>> {
    let mut table = Table::default();
    for (original, &own) in layout.position.iter().enumerate() {
        for &row in &pattern.row_idx()[pattern.column(original)] {
            let other = layout.position[row as usize];
            let (row, column) = (own.max(other), own.min(other));
            let panel = layout.panel(layout.panel_of[column as usize]);
            let place = find_row(layout.rows_of(panel), row) as u32;
            table.push([panel.block.at(place, column - panel.first)])?;
        }
    }
    table.finish()
}
