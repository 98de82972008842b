//! The selected inverse on the device: one task for each tile of X = Q⁻¹, from the last panel on.
//!
//! With R the rows below panel k, the block column k of X·L = L⁻ᵀ gives
//! `X[i,k] = −(Σⱼ X[i,j]·L[j,k])·L[k,k]⁻¹` for i and j in R, and then
//! `X[k,k] = (L[k,k]⁻ᵀ − X[R,k]ᵀ·L[R,k])·L[k,k]⁻¹`. Every tile read is one that L has.

use super::timetable::Timetable;
use super::{DeviceFactor, State, tile_of};
use crate::Result;
use crate::gpu::cuda::{Array, Form, Session, Side, Stream};
use crate::inverse::{Inverse, out_of_range};
use crate::symbolic::{Layout, Panel, cost};
use crate::workers::{Watch, Workers};
use tilechol_kernels::Real;
use tilechol_scheduler::{GraphBuilder, TaskGraph};

impl DeviceFactor {
    /// Fills the panels of `inverse`, which has the factor's layout and precision.
    pub fn invert<T: Real>(&self, inverse: &mut Inverse<T>, workers: &Workers) -> Result<()> {
        let layout = &self.skeleton.layout;
        if layout.n() == 0 {
            return Ok(());
        }
        let State { session, tiles, .. } = &*self.lock();
        let (l, streams, side) = (tiles.store, &tiles.streams, layout.panels[0].width());
        let (graph, tasks) = plan(layout);
        // What only this call needs is released with this session, after the streams have finished.
        let scratch = Session::open(self.device)?;
        let x = session.run(|| {
            scratch.check_available(l.part(0..layout.len).bytes() as u64, None)?;
            let x = scratch.array(layout.len, l.precision)?;
            let (ones, mut host) =
                (scratch.array(side, l.precision)?, scratch.pinned(side, l.precision)?);
            (0..side).for_each(|i| host.set(i, 1.0));
            session.run(|| streams[0].upload(&host, ones))?;
            let inversion = Inversion { layout, l, x, ones };
            let timetable = Timetable::new(&scratch, &graph, streams.len())?;
            timetable.issue(streams, workers, Watch::default(), &mut |stream, task| match tasks
                [task as usize]
            {
                (panel, 0) => inversion.diagonal(&streams[stream], panel),
                (panel, tile) => inversion.below(&streams[stream], panel, tile),
            })?;
            Ok(x)
        })?;
        self.read_panels(session, x, &mut inverse.store)?;
        // An entry that overflows spoils the diagonal entry of its column.
        for panel in layout.panels.iter().rev() {
            let overflows = |&j: &usize| !inverse.panel(panel).get(j, j).to_f64().is_finite();
            if let Some(j) = (0..panel.width()).rfind(overflows) {
                return Err(out_of_range::<T>(layout.order[panel.first as usize + j]));
            }
        }
        Ok(())
    }
}

/// The stored tile of X in the rows of one tile of `panel` and the columns of another, or its mirror.
fn crossing<'a>(layout: &'a Layout, panel: &Panel, i: u32, j: u32) -> (&'a Panel, u32) {
    let first_row = |tile: u32| layout.rows_of(panel)[panel.tile_rows(tile).start as usize];
    let (row, column) = (first_row(i.max(j)), first_row(i.min(j)));
    let owner = layout.panel(layout.panel_of[column as usize]);
    (owner, owner.tile_at(layout.rows_of(owner).partition_point(|&other| other < row) as u32))
}

/// The graph, and the panel and tile of each task.
fn plan(layout: &Layout) -> (TaskGraph, Vec<(&Panel, u32)>) {
    let (mut graph, mut tasks) = (GraphBuilder::new(), Vec::with_capacity(layout.tile_count));
    // Tiles are taken in reverse.
    let task_of =
        |(panel, tile): (&Panel, u32)| layout.tile_count as u32 - 1 - panel.first_tile - tile;
    for panel in layout.panels.iter().rev() {
        for i in (0..panel.tile_count()).rev() {
            let source = |j| if i == 0 { (panel, j) } else { crossing(layout, panel, i, j) };
            let cost = cost::update(panel.tile_rows(i).len(), panel.width(), panel.height(), false);
            graph.add(cost, (1..panel.tile_count()).map(source).map(task_of));
            tasks.push((panel, i));
        }
    }
    (graph.finish(), tasks)
}

struct Inversion<'a> {
    layout: &'a Layout,
    l: Array,
    x: Array,
    ones: Array,
}

impl Inversion<'_> {
    fn below(&self, stream: &Stream, panel: &Panel, i: u32) -> Result<()> {
        let target = tile_of(self.x, panel, i);
        stream.clear(target)?;
        for j in 1..panel.tile_count() {
            let (owner, tile) = crossing(self.layout, panel, i, j);
            let (x, l) = (tile_of(self.x, owner, tile), tile_of(self.l, panel, j));
            let form = if i > j { Form::Plain } else { Form::Transposed };
            if i == j {
                stream.symm(target, x, l)?;
            } else {
                stream.gemm(target, (x, form), (l, Form::Plain))?;
            }
        }
        stream.trsm(target, Side::Right, (tile_of(self.l, panel, 0), Form::Plain))
    }

    fn diagonal(&self, stream: &Stream, panel: &Panel) -> Result<()> {
        let (target, triangle) = (tile_of(self.x, panel, 0), tile_of(self.l, panel, 0));
        stream.clear(target)?;
        stream.copy_row(target.diagonal(), self.ones.as_row())?;
        stream.trsm(target, Side::Left, (triangle, Form::Transposed))?;
        if panel.tile_count() > 1 {
            let below = panel.block.in_rows(panel.block.cols..panel.block.rows);
            let (x, l) = (self.x.block(below), self.l.block(below));
            stream.gemm(target, (x, Form::Transposed), (l, Form::Plain))?;
        }
        stream.trsm(target, Side::Right, (triangle, Form::Plain))
    }
}
