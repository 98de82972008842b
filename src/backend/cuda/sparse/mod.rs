//! A sparse factor that stays on the device: the plan's steps, on one stream for each worker.
//!
//! The device's store has the same offsets as the processor's. Tiles are uniform, so each is a
//! whole block of rows and columns, and every step is one library call on plain matrices.

mod inverse;
mod read;
mod solve;
mod timetable;
mod upload;

use super::library::{Array, Form, Matrix, Pinned, Session, Side, Stream, bytes_of};
use super::pivots::Pivots;
use crate::plan::Plans;
use crate::plan::factor::{Call, EntryMap, Update};
use crate::symbolic::Panel;
use crate::workers::{Watch, Workers};
use crate::{Error, Options, Precision, Result};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use timetable::Timetable;
use upload::{Source, Uploader};

/// By default the driver has eight queues to a device: more streams would only share them.
const MOST_STREAMS: usize = 8;

/// Its owner knows whether the last factorization succeeded.
pub(crate) struct DeviceFactor {
    plans: Arc<Plans>,
    device: usize,
    /// Calls from several threads take turns.
    state: Mutex<State>,
}

struct State {
    session: Session,
    tiles: Tiles,
    timetable: Timetable,
    uploader: Uploader,
    /// Right-hand sides in elimination order, on the device and on the host.
    columns: (Array, Pinned),
}

/// What the steps work on.
struct Tiles {
    store: Array,
    streams: Vec<Stream>,
    /// POTRF's, one for each stream.
    workspaces: Vec<Array>,
    pivots: Pivots,
}

/// A panel's diagonal block, in a store of the factor's layout.
fn diagonal_of(store: Array, panel: &Panel) -> Matrix {
    store.block(panel.block.in_rows(0..panel.block.cols))
}

impl DeviceFactor {
    /// Reserves all that factoring and solving need on the device of this number. The `plan` is
    /// asked for only once a factor of `n` rows and `bytes` is known to fit.
    pub fn new(
        device: usize,
        options: &Options,
        threads: usize,
        (n, bytes): (usize, u64),
        plan: &dyn Fn() -> Result<Arc<Plans>>,
    ) -> Result<Self> {
        let precision = options.precision;
        let session = Session::open(device)?;
        let columns = n * solve::columns_at_once(n, precision);
        let (plans, tiles, timetable, uploader, columns) = session.run(|| {
            let needed = bytes.saturating_add(bytes_of(columns, precision) as u64);
            session.check_available(needed, options.memory_limit)?;
            let plans = plan()?;
            let streams = threads.min(MOST_STREAMS);
            let timetable = Timetable::new(&session, &plans.factor.tasks.graph, streams)?;
            let streams = session.streams(timetable.stream_count)?;
            // The handles have taken memory of their own.
            session.check_available(needed, None)?;
            let tiles = Tiles::new(&session, &plans, streams, precision)?;
            let uploader = Uploader::new(&session, &plans.layout, precision)?;
            let columns = (session.array(columns, precision)?, session.pinned(columns, precision)?);
            Ok((plans, tiles, timetable, uploader, columns))
        })?;
        let state = Mutex::new(State { session, tiles, timetable, uploader, columns });
        Ok(Self { plans, device, state })
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Factors `values`, which `map` places, plus `shift` on the diagonal.
    pub fn factor(
        &mut self,
        (map, values): (&EntryMap, &[f64]),
        shift: f64,
        workers: &Workers,
        watch: Watch<'_>,
    ) -> Result<()> {
        if watch.trace.is_some() {
            return Err(Error::InvalidOption("tasks on a CUDA device cannot be traced".into()));
        }
        let (plans, source) = (&*self.plans, Source { map, values, shift });
        let State { session, tiles, timetable, uploader, .. } = &mut *self.lock();
        session.run(|| {
            timetable.issue(&tiles.streams, workers, watch, &mut |stream, task| {
                let mut steps = plans.factor.tasks.steps(task).iter();
                steps.try_for_each(|step| tiles.queue(plans, stream, step, uploader, source))
            })
        })?;
        let layout = &plans.layout;
        if layout.n() > 0 {
            session.run(|| tiles.pivots.download(&tiles.streams[0]))?;
        }
        for (id, panel) in layout.panels.iter().enumerate() {
            if let Some(column) = tiles.pivots.failure(id, panel.columns())? {
                return Err(Error::NotPositiveDefinite { row: layout.order[column] as usize });
            }
        }
        Ok(())
    }
}

impl Tiles {
    fn new(
        session: &Session,
        plans: &Plans,
        streams: Vec<Stream>,
        precision: Precision,
    ) -> Result<Self> {
        let (layout, store) = (&plans.layout, session.array(plans.factor.len, precision)?);
        let mut len = 0;
        for panel in &layout.panels {
            len = len.max(streams[0].potrf_workspace(diagonal_of(store, panel))?);
        }
        let workspaces =
            streams.iter().map(|_| session.array(len, precision)).collect::<Result<_>>()?;
        let pivots = Pivots::new(session, layout.n(), layout.panels.len(), precision)?;
        Ok(Self { store, streams, workspaces, pivots })
    }

    fn queue(
        &self,
        Plans { layout, factor: plan, .. }: &Plans,
        worker: usize,
        step: &Call,
        uploader: &mut Uploader,
        source: Source<'_>,
    ) -> Result<()> {
        let (stream, at) = (&self.streams[worker], |block| self.store.block(block));
        match *step {
            Call::Load(id) => {
                let region = &plan.regions[id];
                let tile = layout.tile(region.tiles.start);
                let first_column =
                    (tile.rows.start == 0).then_some(layout.panel(tile.panel).first as usize);
                uploader.load(source, id, at(region.block), first_column, stream)
            }
            Call::Clear(block) => stream.clear(at(block)),
            Call::Update(ref update)
                if [update.row_places, update.col_places] == [Update::ADJACENT; 2] =>
            {
                update.sources.clone().try_for_each(|panel| {
                    let (a, b) = update.operands(layout.panel(panel).block);
                    if update.is_lower() {
                        return stream.syrk(at(update.target), at(a));
                    }
                    stream.gemm(at(update.target), (at(a), Form::Plain), (at(b), Form::Transposed))
                })
            }
            Call::Add { target, source } => stream.geam(at(target), at(source)),
            Call::Factor { tile, first_column } if tile.rows == tile.cols => {
                let id = layout.panel_of[first_column as usize];
                stream.potrf(at(tile), self.workspaces[worker], self.pivots.status(id as usize))?;
                let diagonal = self.pivots.diagonal(layout.panel(id).columns());
                stream.copy_row(diagonal.as_row(), at(tile).diagonal())
            }
            Call::Solve { tile, panel } => {
                let triangle = diagonal_of(self.store, layout.panel(panel));
                stream.trsm(at(tile), Side::Right, (triangle, Form::Transposed))
            }
            _ => Err(Error::Internal(format!("{step:?} is no step on uniform tiles"))),
        }
    }
}
