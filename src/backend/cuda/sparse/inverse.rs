//! Runs the steps of a selected inversion on the device. Tiles are uniform, so every part of
//! `X[R,R]` that a step reads is a whole tile.

use super::timetable::Timetable;
use super::{DeviceFactor, State, diagonal_of};
use crate::Result;
use crate::backend::cpu::{Inverse, out_of_range};
use crate::backend::cuda::library::{Array, Form, Matrix, Session, Side, Stream};
use crate::plan::selected_inversion::{Step, selected_inversion};
use crate::symbolic::{Layout, Panel};
use crate::workers::{Watch, Workers};
use tilechol_kernels::Real;

impl DeviceFactor {
    /// Fills the panels of `inverse`, which has the factor's layout and precision.
    pub fn invert<T: Real>(&self, inverse: &mut Inverse<T>, workers: &Workers) -> Result<()> {
        let layout = &self.plans.layout;
        if layout.n() == 0 {
            return Ok(());
        }
        let State { session, tiles, .. } = &*self.lock();
        let (l, streams, side) = (tiles.store, &tiles.streams, layout.panels[0].width());
        let tasks = &self.plans.inverse()?.tasks;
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
            let timetable = Timetable::new(&scratch, &tasks.graph, streams.len())?;
            timetable.issue(streams, workers, Watch::default(), &mut |stream, task| {
                tasks
                    .steps(task)
                    .iter()
                    .try_for_each(|step| inversion.queue(&streams[stream], step))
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

struct Inversion<'a> {
    layout: &'a Layout,
    l: Array,
    x: Array,
    ones: Array,
}

impl Inversion<'_> {
    fn queue(&self, stream: &Stream, step: &Step) -> Result<()> {
        let layout = self.layout;
        match step {
            Step::Below { panel, rows } => {
                let width = layout.panel(*panel).block.cols;
                let is_own = |&tile: &u32| {
                    (width + rows.start..width + rows.end).contains(&layout.tile(tile).rows.start)
                };
                layout.tiles_of(*panel).filter(is_own).try_for_each(|tile| self.below(stream, tile))
            }
            Step::Diagonal(panel) => self.diagonal(stream, layout.panel(*panel)),
            Step::Panels(panels) => selected_inversion(layout, panels.clone())
                .try_for_each(|step| self.queue(stream, &step)),
        }
    }

    /// The stored tile of X in the rows of one tile and the columns of another, or its mirror.
    fn crossing(&self, i: u32, j: u32) -> Matrix {
        let layout = self.layout;
        let rows = layout.rows_of(layout.panel(layout.tile(i).panel));
        let [row, column] =
            [i.max(j), i.min(j)].map(|tile| rows[layout.tile(tile).rows.start as usize]);
        let owner = layout.panel_of[column as usize];
        let place = layout.rows_of(layout.panel(owner)).partition_point(|&other| other < row);
        self.x.block(layout.block_of(layout.tile_at(owner, place as u32)))
    }

    fn below(&self, stream: &Stream, i: u32) -> Result<()> {
        let (target, panel) = (self.x.block(self.layout.block_of(i)), self.layout.tile(i).panel);
        stream.clear(target)?;
        for j in self.layout.tiles_of(panel).skip(1) {
            let (x, l) = (self.crossing(i, j), self.l.block(self.layout.block_of(j)));
            let form = if i > j { Form::Plain } else { Form::Transposed };
            if i == j {
                stream.symm(target, x, l)?;
            } else {
                stream.gemm(target, (x, form), (l, Form::Plain))?;
            }
        }
        stream.trsm(
            target,
            Side::Right,
            (diagonal_of(self.l, self.layout.panel(panel)), Form::Plain),
        )
    }

    fn diagonal(&self, stream: &Stream, panel: &Panel) -> Result<()> {
        let (target, triangle) = (diagonal_of(self.x, panel), diagonal_of(self.l, panel));
        stream.clear(target)?;
        stream.copy_row(target.diagonal(), self.ones.as_row())?;
        stream.trsm(target, Side::Left, (triangle, Form::Transposed))?;
        if panel.height() > panel.width() {
            let below = panel.block.in_rows(panel.block.cols..panel.block.rows);
            let (x, l) = (self.x.block(below), self.l.block(below));
            stream.gemm(target, (x, Form::Transposed), (l, Form::Plain))?;
        }
        stream.trsm(target, Side::Right, (triangle, Form::Plain))
    }
}
