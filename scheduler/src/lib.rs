//! Static task scheduler of tilechol (internal). It knows no linear algebra.
//!
//! A [`TaskGraph`] is planned once into a [`Schedule`], which a [`Pool`] then runs any number of
//! times, recording finished tasks in a [`Progress`] table. `docs/scheduler.md` has the protocol.

mod backoff;
mod crew;
mod graph;
mod items;
mod ledger;
mod list_scheduling;
#[cfg(all(test, loom))]
mod models;
mod outcome;
mod overheads;
mod pool;
mod progress;
mod replay;
mod resources;
mod schedule;
mod sleep;
mod spacing;
mod streak;
mod sync;
mod tables;
mod tenure;
mod topology;
mod trace;

pub use graph::{GraphBuilder, Input, TaskGraph};
pub use outcome::{Control, RunError};
pub use overheads::Overheads;
pub use pool::Pool;
pub use progress::Progress;
pub use replay::replay;
pub use resources::{available_memory, available_shared_memory, default_workers};
pub use schedule::Schedule;
pub use topology::{Binding, Node, Placement, Topology};
pub use trace::{Event, Trace};

/// The most workers of a pool or a schedule; larger requests are reduced to it.
pub const MAX_WORKERS: usize = 4096;

/// `vec![value; len]`, unless the memory is refused.
fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, std::collections::TryReserveError> {
    let mut items = Vec::new();
    items.try_reserve_exact(len)?;
    items.resize(len, value);
    Ok(items)
}
