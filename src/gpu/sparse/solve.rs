//! Forward and backward substitution on the device, panel by panel on one stream.
//!
//! The host permutes the right-hand sides as it copies them to pinned memory and back.

use super::{DeviceFactor, State, tile_of};
use crate::gpu::cuda::{Array, Form, Pinned, Side, Stream, bytes_of};
use crate::solve::{System, not_finite};
use crate::symbolic::{Block, Layout, Panel};
use crate::workers::Workers;
use crate::{Precision, Result};
use std::ops::Range;

/// Right-hand sides solved together, as far as they fit the bytes that every factor sets aside.
const MOST_COLUMNS: usize = 64;
const COLUMN_BYTES: usize = 64 << 20;

pub(super) fn columns_at_once(n: usize, precision: Precision) -> usize {
    (COLUMN_BYTES / bytes_of(n.max(1), precision)).clamp(1, MOST_COLUMNS)
}

impl DeviceFactor {
    /// Overwrites `rhs`, whole columns of `n` numbers in the original numbering, with the solutions.
    pub fn solve(&self, system: System, rhs: &mut [f64], workers: &Workers) -> Result<()> {
        if rhs.is_empty() {
            return Ok(());
        }
        let (layout, n) = (&self.skeleton.layout, self.skeleton.layout.n());
        let State { session, tiles, columns: (device, host), .. } = &mut *self.lock();
        let (stream, precision) = (&tiles.streams[0], device.precision);
        for (columns, first) in rhs.chunks_mut(device.len).zip((0..).step_by(device.len / n)) {
            let x = device.part(0..columns.len());
            let check = |host: &Pinned, loading| {
                let mut entries = places(layout, x.len).enumerate();
                let flaw = entries.find(|&(_, place)| !host.get(place).is_finite());
                let name = if precision == Precision::F32 { "f32" } else { "f64" };
                flaw.map_or(Ok(()), |(k, _)| Err(not_finite(loading, name, k % n, first + k / n)))
            };
            places(layout, x.len).zip(&*columns).for_each(|(place, &b)| host.set(place, b));
            check(host, true)?;
            session.run(|| {
                stream.upload(host, x)?;
                Sweep { layout, store: tiles.store, stream, x }.queue(system, workers)?;
                stream.download(x, host)
            })?;
            check(host, false)?;
            places(layout, x.len).zip(columns).for_each(|(place, x)| *x = host.get(place));
        }
        Ok(())
    }
}

/// Where each of the caller's `len` numbers goes.
fn places(layout: &Layout, len: usize) -> impl Iterator<Item = usize> {
    let column = |start: usize| layout.position.iter().map(move |&row| start + row as usize);
    (0..len).step_by(layout.n()).flat_map(column)
}

struct Sweep<'a> {
    layout: &'a Layout,
    store: Array,
    stream: &'a Stream,
    x: Array,
}

impl Sweep<'_> {
    fn queue(&self, system: System, workers: &Workers) -> Result<()> {
        let Self { layout, store, stream, x } = *self;
        let n = layout.n() as u32;
        let all = Block { offset: 0, rows: n, cols: (x.len / layout.n()) as u32, stride: n };
        let rows = |first: u32, count: u32| x.block(all.in_rows(first..first + count));
        let own = |panel: &Panel| rows(panel.first, panel.block.cols);
        // Part of a panel, and the rows of x that it meets.
        let operands = |panel: &Panel, run: Range<u32>| {
            let first = layout.rows_of(panel)[run.start as usize];
            (rows(first, run.len() as u32), store.block(panel.block.in_rows(run)))
        };
        for panel in layout.panels.iter().filter(|_| system != System::Upper) {
            workers.check_cancelled()?;
            stream.trsm(own(panel), Side::Left, (tile_of(store, panel, 0), Form::Plain))?;
            for (below, l) in runs(layout, panel).map(|run| operands(panel, run)) {
                stream.gemm(below, (l, Form::Plain), (own(panel), Form::Plain))?;
            }
        }
        for panel in layout.panels.iter().rev().filter(|_| system != System::Lower) {
            workers.check_cancelled()?;
            for (below, l) in runs(layout, panel).map(|run| operands(panel, run)) {
                stream.gemm(own(panel), (l, Form::Transposed), (below, Form::Plain))?;
            }
            stream.trsm(own(panel), Side::Left, (tile_of(store, panel, 0), Form::Transposed))?;
        }
        Ok(())
    }
}

/// A panel's tiles below the diagonal, joined where their rows follow on: a band is one product.
fn runs(layout: &Layout, panel: &Panel) -> impl Iterator<Item = Range<u32>> {
    let rows = layout.rows_of(panel);
    let mut tiles = (1..panel.tile_count()).map(|tile| panel.tile_rows(tile)).peekable();
    std::iter::from_fn(move || {
        let mut run = tiles.next()?;
        let follows =
            |next: &Range<u32>| rows[next.start as usize] == rows[next.start as usize - 1] + 1;
        while let Some(next) = tiles.next_if(follows) {
            run.end = next.end;
        }
        Some(run)
    })
}
