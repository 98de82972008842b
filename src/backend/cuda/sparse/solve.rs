//! Forward and backward substitution on the device, panel by panel on one stream.
//!
//! The host permutes the right-hand sides as it copies them to pinned memory and back.

use super::{DeviceFactor, State, diagonal_of};
use crate::backend::cpu::{System, not_finite};
use crate::backend::cuda::library::{Array, Form, Pinned, Side, Stream, bytes_of};
use crate::plan::substitution::{self, Part};
use crate::symbolic::{Block, Layout, Panel, widen};
use crate::workers::Workers;
use crate::{Error, Precision, Result};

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
        let (layout, n) = (&self.plans.layout, self.plans.layout.n());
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
        let panels = 0..self.layout.panels.len() as u32;
        let forward =
            substitution::forward(self.layout, panels.clone()).filter(|_| system != System::Upper);
        let backward =
            substitution::backward(self.layout, panels).filter(|_| system != System::Lower);
        let mut parts = forward
            .map(|part| (part, Form::Plain))
            .chain(backward.map(|part| (part, Form::Transposed)));
        parts.try_for_each(|(part, form)| {
            workers.check_cancelled().and_then(|()| self.through(part, form))
        })
    }

    fn through(&self, part: Part, form: Form) -> Result<()> {
        let Self { layout, store, stream, x } = *self;
        let n = layout.n() as u32;
        let all = Block { offset: 0, rows: n, cols: (x.len / layout.n()) as u32, stride: n };
        let rows_of_x = |first: u32, count: u32| x.block(all.in_rows(first..first + count));
        let own = |panel: &Panel| rows_of_x(panel.first, panel.block.cols);
        match part {
            Part::Diagonal(panel) => {
                let panel = layout.panel(panel);
                stream.trsm(own(panel), Side::Left, (diagonal_of(store, panel), form))
            }
            // Rows that follow on are one product, so a band is.
            Part::Below { panel, rows } => {
                let (panel, mut top) = (layout.panel(panel), rows.start);
                layout.rows_of(panel)[widen(&rows)].chunk_by(|&a, &b| a + 1 == b).try_for_each(
                    |run| {
                        let (below, count) =
                            (rows_of_x(run[0], run.len() as u32), run.len() as u32);
                        let l = store.block(panel.block.in_rows(top..top + count));
                        top += count;
                        match form {
                            Form::Plain => stream.gemm(below, (l, form), (own(panel), Form::Plain)),
                            Form::Transposed => {
                                stream.gemm(own(panel), (l, form), (below, Form::Plain))
                            }
                        }
                    },
                )
            }
            Part::Panels(_) => Err(Error::Internal("the substitution lists single panels".into())),
        }
    }
}
